//! How deep a word's own cells lie on the return stack.

use crossforth_ir::stack::{Block, Graph, Step, Terminator};

/// How a word uses the return stack, if its callees leave that alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Use {
    /// Every step has one depth, and the return address is only returned to.
    Balanced,
    /// The depth depends on the path, and some path may well be balanced.
    Varying,
    /// Some step reaches the return address whichever way it is come to, or some return cannot find it.
    Addresses,
}

/// The cells that a block needs on the return stack, and how many more it leaves.
fn traffic(block: &Block) -> (i64, i64) {
    let (mut needed, mut depth) = (0, 0);
    for (step, _) in &block.steps {
        match *step {
            Step::ToReturn => depth += 1,
            Step::FromReturn => depth -= 1,
            Step::CopyReturn(position) => needed = needed.max(i64::from(position) + 1 - depth),
            _ => {}
        }
        needed = needed.max(-depth);
    }
    if matches!(block.terminator, Terminator::Loop { .. } | Terminator::PlusLoop { .. }) {
        needed = needed.max(2 - depth);
    }
    (needed, depth)
}

/// Stands for any depth that a loop can pile up.
const ENDLESS: i64 = 1 << 40;

/// The least and the greatest depth at the start of each block. The blocks are sorted.
pub(crate) fn ranges(graph: &Graph) -> Vec<(i64, i64)> {
    let mut ranges = vec![(ENDLESS, -ENDLESS); graph.blocks.len()];
    ranges[0] = (0, 0);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (index, block) in graph.blocks.iter().enumerate() {
            let (_, added) = traffic(block);
            let moved = |depth: i64| if depth.abs() == ENDLESS { depth } else { depth + added };
            let (least, most) = (moved(ranges[index].0), moved(ranges[index].1));
            for next in block.terminator.successors() {
                let (range, loops) = (&mut ranges[next.index()], next.index() <= index);
                if least < range.0 {
                    range.0 = if loops { -ENDLESS } else { least };
                    changed |= loops;
                }
                if most > range.1 {
                    range.1 = if loops { ENDLESS } else { most };
                    changed |= loops;
                }
            }
        }
    }
    ranges
}

pub(super) fn classify(graph: &Graph) -> Use {
    let mut found = Use::Balanced;
    for (block, (least, most)) in graph.blocks.iter().zip(ranges(graph)) {
        let (needed, added) = traffic(block);
        if most < needed || block.terminator == Terminator::Return && least + added > 0 {
            return Use::Addresses;
        }
        if least != most {
            found = Use::Varying;
        }
    }
    found
}
