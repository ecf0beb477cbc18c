//! Moves the test of a `begin … while … repeat` loop to its end, so that a turn takes one branch and no jump.

use crossforth_ir::value::{Graph, Terminator};

use super::edit::{add_preheaders, duplicate};
use super::setting::{Setting, block_size};
use super::single::restore;

/// The largest header that is copied.
const LARGEST: u32 = 24;

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, _: Setting) -> bool {
    if graph.blocks.len() < 3 {
        return false;
    }
    let loops = add_preheaders(graph);
    let mut changed = false;
    for each in &loops.all {
        let exits = loops.exits(graph, each);
        let is_tested_last =
            each.latches.iter().any(|latch| exits.iter().any(|exit| exit.from == latch.from));
        let header = graph.block(each.header);
        let is_tested_first = matches!(header.terminator, Terminator::Branch { .. })
            && exits.iter().any(|exit| exit.from == each.header);
        if is_tested_first && !is_tested_last && block_size(header) <= LARGEST {
            let guard = duplicate(graph, &[each.header])[&each.header];
            each.entries[0].get_mut(graph).block = guard;
            changed = true;
        }
    }
    if changed {
        restore(graph);
    }
    changed || !loops.all.is_empty()
}
