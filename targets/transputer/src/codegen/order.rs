//! Puts a routine's blocks in a row, so that loops stay together and cheap tests fall through.

use crossforth_ir::BlockId;

use super::code::{Op, Scales};
use super::routine::{Block, Exit, Routine};
use super::slots::Frame;

/// Drops the moves that change nothing, and leads jumps past the blocks that this leaves empty.
pub fn skip_empty_blocks(routine: &mut Routine, frame: &Frame) {
    for block in &mut routine.blocks {
        block
            .moves
            .retain(|each| !matches!(each.from, Op::Load(from) if frame.slot(from) == frame.slot(each.to)));
    }
    let onwards = |&id: &BlockId| match &routine.blocks[id.index()] {
        Block { body, moves, exit: Exit::Jump(next), .. } if body.steps.is_empty() && moves.is_empty() => {
            Some(*next)
        }
        _ => None,
    };
    // Empty blocks may form a ring.
    let last_of = |id| std::iter::successors(Some(id), onwards).take(8).last().unwrap_or(id);
    let ends: Vec<BlockId> = (0..routine.blocks.len()).map(BlockId::new).map(last_of).collect();
    routine.blocks.iter_mut().for_each(|block| block.exit.retarget(|id| ends[id.index()]));
}

/// The blocks that can be reached, each after all that lead forward to it.
pub fn arrange(routine: &Routine, scales: Scales) -> Vec<BlockId> {
    let block = |id: BlockId| &routine.blocks[id.index()];
    let forward = |id: BlockId| {
        block(id).exit.successors().into_iter().filter(move |&to| block(to).rank > block(id).rank)
    };
    let mut waits_for = vec![0u32; routine.blocks.len()];
    let mut reached = vec![false; routine.blocks.len()];
    let (mut pending, mut ready) = (vec![BlockId(0)], vec![BlockId(0)]);
    let mut all = vec![BlockId(0)];
    while let Some(id) = pending.pop() {
        forward(id).for_each(|to| waits_for[to.index()] += 1);
        let is_new = |to: &BlockId| !std::mem::replace(&mut reached[to.index()], true);
        let found: Vec<BlockId> = block(id).exit.successors().into_iter().filter(is_new).collect();
        all.extend(&found);
        pending.extend(found);
    }
    // Skipping empty blocks can leave one that is entered only from behind.
    ready.splice(..0, all.into_iter().skip(1).filter(|id| waits_for[id.index()] == 0));
    let mut order: Vec<BlockId> = Vec::new();
    loop {
        let urgency = |&position: &usize| {
            let candidate = block(ready[position]);
            (ready[position] == BlockId(0), !matches!(candidate.exit, Exit::Unreachable), candidate.depth)
        };
        let Some(position) = (ready.len().saturating_sub(16)..ready.len()).max_by_key(urgency) else {
            return order;
        };
        let id = ready.remove(position);
        order.push(id);
        let mut next: Vec<BlockId> = forward(id).collect();
        next.reverse();
        // What the cheaper test does not jump to should come next, and so be the last to become ready.
        if let Exit::Branch([(first, _), (second, to)]) = &block(id).exit {
            let second_falls_through = scales.price(first) < scales.price(second);
            next.sort_by_key(|next| (next == to) == second_falls_through);
        }
        for to in next {
            waits_for[to.index()] -= 1;
            ready.extend((waits_for[to.index()] == 0).then_some(to));
        }
    }
}
