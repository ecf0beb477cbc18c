//! Finds the loops that `lend` can count: it steps by one, and its count must be known to be positive.

use crossforth_ir::loops::{Loop, Loops};
use crossforth_ir::value::{Graph, Operand, Terminator, Value};
use crossforth_ir::{Binary, BlockId};

use super::trees::Trees;

#[derive(Clone, Copy)]
pub struct Counted {
    /// The block whose branch `lend` replaces.
    pub tester: BlockId,
    /// The block that jumps into the loop.
    pub entry: BlockId,
    /// The block that only jumps back.
    pub latch: BlockId,
    pub done: BlockId,
    /// The header's parameter that counts, and what it becomes after a turn.
    pub counter: Value,
    pub next: Value,
    pub start: u32,
    pub turns: u32,
    /// Whether the body reads the counter.
    pub is_read: bool,
}

pub fn find(graph: &Graph, loops: &Loops, trees: &Trees, each: &Loop) -> Option<Counted> {
    let (&[entry], &[back]) = (&each.entries[..], &each.latches[..]) else { return None };
    let &[into_latch] = loops.flow.incoming(back.from) else { return None };
    let Terminator::Branch { condition, edges } = &graph.block(into_latch.from).terminator else {
        return None;
    };
    let (latch, done) = (graph.block(back.from), edges[1 - into_latch.position].block);
    if !latch.instructions.is_empty() || loops.contains(each, done) {
        return None;
    }
    let (mut comparison, next, limit) = match trees.binary(*condition)? {
        (Binary::Add, ..) => (Binary::Ne, condition.as_value()?, 0),
        (comparison, next, limit) if trees.uses(condition.as_value()?) == 1 => {
            (comparison, next.as_value()?, limit.as_number()?)
        }
        _ => return None,
    };
    if into_latch.position == 1 {
        comparison = comparison.negated()?;
    }
    let (Binary::Add, Operand::Value(counter), step) = trees.binary(next.into())? else { return None };
    let position = graph.block(each.header).parameters.iter().position(|&parameter| parameter == counter)?;
    let passed = &back.get(graph).arguments;
    // `lend` steps the counter before the moves on the way back could copy it.
    if passed[position] != next.into() || passed.contains(&counter.into()) {
        return None;
    }
    let (start, step) = (entry.get(graph).arguments[position].as_number()?, step.as_number()? as i32);
    let distance = match comparison {
        Binary::Ne => i64::from(limit.wrapping_sub(start) as i32),
        Binary::Lt if step == 1 => i64::from(limit as i32) - i64::from(start as i32),
        Binary::ULt if step == 1 => i64::from(limit) - i64::from(start),
        _ => return None,
    };
    let is_read = trees.uses(counter) > 1 || trees.uses(next) > 2;
    let turns = distance.checked_div(step.into()).filter(|turns| turns * i64::from(step) == distance)?;
    let is_countable = (step == 1 || !is_read) && (1..=i32::MAX.into()).contains(&turns);
    let (tester, entry, latch) = (into_latch.from, entry.from, back.from);
    is_countable.then_some(Counted {
        tester,
        entry,
        latch,
        done,
        counter,
        next,
        start,
        turns: turns as u32,
        is_read,
    })
}
