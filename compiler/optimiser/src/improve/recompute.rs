//! Computes a sum anew in the one arm that needs it again, so that the other way need not keep it and drop it.

use crossforth_ir::loops::Loops;
use crossforth_ir::value::{Graph, Operand, Terminator, Value};
use crossforth_ir::{Binary, BlockId};
use smallvec::SmallVec;

use super::edit::{Definitions, compute};

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph) -> bool {
    if graph.blocks.len() == 1 {
        return false;
    }
    let (loops, definitions) = (Loops::of(graph), Definitions::of(graph));
    let (flow, readers) = (&loops.flow, readers(graph, &loops.flow.order));
    let is_kept_until = |operand: Operand, arm: BlockId| {
        operand.as_value().is_none_or(|value| {
            loops.around(arm).is_some_and(|each| !loops.contains(each, definitions.home(operand)))
                || readers[value.index()].last().is_some_and(|&last| flow.rank(last) >= flow.rank(arm))
        })
    };
    let mut changed = false;
    for (value, readers) in (0..).map(Value).zip(&readers) {
        let (&[home, arm], Some(sum @ (Binary::Add | Binary::Sub, a, b))) =
            (&readers[..], definitions.formula(value.into()))
        else {
            continue;
        };
        let Terminator::Branch { edges, .. } = &graph.block(home).terminator else { continue };
        let is_arm = home == definitions.home(value.into())
            && matches!(flow.incoming(arm), [edge] if edge.from == home);
        let is_passed = edges.iter().any(|edge| edge.arguments.contains(&value.into()));
        if is_arm && !is_passed && is_kept_until(a, arm) && is_kept_until(b, arm) {
            let again = graph.new_value();
            let block = graph.block_mut(arm);
            block.map_operands(|operand| if operand == value.into() { again.into() } else { operand });
            let site = block.instructions.first().map_or(block.site, |step| step.site);
            block.instructions.insert(0, compute(again, sum, site));
            changed = true;
        }
    }
    changed
}

/// The blocks that read each value, in the order given.
fn readers(graph: &Graph, order: &[BlockId]) -> Vec<SmallVec<[BlockId; 2]>> {
    let mut readers = vec![SmallVec::new(); graph.value_count as usize];
    for &id in order {
        for value in graph.block(id).operands().filter_map(Operand::as_value) {
            if readers[value.index()].last() != Some(&id) {
                readers[value.index()].push(id);
            }
        }
    }
    readers
}
