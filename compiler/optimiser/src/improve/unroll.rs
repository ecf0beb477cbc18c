//! Repeats the body of a loop whose number of turns is known, to save its counting and testing.

use crossforth_ir::BlockId;
use crossforth_ir::flow::EdgeId;
use crossforth_ir::loops::Loop;
use crossforth_ir::value::{Graph, Terminator};

use super::bytes::is_byte_access;
use super::counters::Test;
use super::edit::duplicate;
use super::ranges::Facts;
use super::setting::{Allowance, block_size};
use super::single::restore;

/// A loop of more turns stays a loop.
const MOST_TURNS: u32 = 8;
/// The size that a loop may have when it is unrolled in full.
const LARGEST_FLAT: u32 = 130;
/// The size that a loop's body may grow to.
const LARGEST_BODY: u32 = 120;
/// What counting and testing add to a loop's size.
const OVERHEAD: u32 = 6;

/// Removes short loops altogether. `allowance` is how much the program may still grow.
pub(super) fn flatten(graph: &mut Graph, facts: Facts, allowance: &Allowance) -> bool {
    transform(graph, facts, allowance, |Body { turns, size, .. }| {
        (turns <= MOST_TURNS && (turns - 1) * size <= LARGEST_FLAT).then_some(turns)
    })
}

/// Makes each turn of a longer loop do the work of several.
pub(super) fn widen(graph: &mut Graph, facts: Facts, allowance: &Allowance) -> bool {
    let costs = facts.setting.costs;
    let overhead = costs.branch + 3 * costs.simple + 2 * costs.literal;
    transform(graph, facts, allowance, |Body { turns, size, cycles, has_bytes }| {
        // Bytes are cheaper where their places in their cells are known.
        let unit = if has_bytes { facts.setting.cell.units } else { 1 };
        let most =
            (LARGEST_BODY / size.max(1)).min(turns / 2).min(20 * overhead / cycles.max(1) + unit).min(8);
        let worth = |factor: &u32| (factor.is_multiple_of(unit), 2 * factor / (2 + turns % factor));
        (2..=most).max_by_key(worth)
    })
}

/// How often a loop's body runs, and what it is like.
struct Body {
    turns: u32,
    size: u32,
    cycles: u32,
    has_bytes: bool,
}

/// `choose` says how many turns are to be made into one.
fn transform(
    graph: &mut Graph,
    facts: Facts,
    allowance: &Allowance,
    choose: impl Fn(Body) -> Option<u32>,
) -> bool {
    let mut changed = false;
    for (each, counting) in facts.shape.counted_loops().filter(|(each, _)| each.is_innermost) {
        let (Some(test), Some((least, most))) = (counting.test, facts.repeats(each.header)) else { continue };
        let Some(turns) = u32::try_from(most + 1).ok().filter(|_| least == most) else { continue };
        let blocks = || each.blocks.iter().map(|&block| graph.block(block));
        let size = blocks().map(block_size).sum::<u32>().saturating_sub(OVERHEAD);
        // A loop that does nothing is there to take time.
        let is_idle = blocks().all(|block| block.instructions.len() <= 2)
            && each.blocks.len() == 1
            && counting.counters.len() == graph.block(each.header).parameters.len();
        let cycles = blocks().map(|block| facts.setting.block_cycles(block)).sum();
        let has_bytes = blocks().flat_map(|block| &block.instructions).any(is_byte_access);
        let Some(factor) = choose(Body { turns, size, cycles, has_bytes }) else { continue };
        if is_idle || !allowance.spend((factor - 1 + turns % factor) * size) {
            continue;
        }
        unroll(graph, each, &test, turns, factor);
        changed = true;
    }
    if changed {
        restore(graph);
    }
    changed
}

/// Puts copies without a test before the loop's own blocks, which remain the last of each group of turns.
fn unroll(graph: &mut Graph, each: &Loop, test: &Test, turns: u32, factor: u32) {
    let add_turn = |graph: &mut Graph, next: BlockId| {
        let copies = duplicate(graph, &each.blocks);
        for latch in &each.latches {
            EdgeId { from: copies[&latch.from], ..*latch }.get_mut(graph).block = next;
        }
        always_take(graph, EdgeId { from: copies[&test.exit.from], ..test.onward() });
        copies[&each.header]
    };
    let header = (1..factor).fold(each.header, |next, _| add_turn(graph, next));
    let first = (0..turns % factor).fold(header, |next, _| add_turn(graph, next));
    each.latches.iter().for_each(|latch| latch.get_mut(graph).block = header);
    each.entries[0].get_mut(graph).block = first;
    if factor == turns {
        always_take(graph, test.exit);
    }
}

fn always_take(graph: &mut Graph, edge: EdgeId) {
    graph.block_mut(edge.from).terminator = Terminator::Jump(edge.get(graph).clone());
}
