//! Repeats the body of a counted loop, to save its counting and testing.

use crossforth_ir::flow::EdgeId;
use crossforth_ir::loops::Loop;
use crossforth_ir::value::{Edge, Graph, Instruction, Operation, Terminator};
use crossforth_ir::{Binary, BlockId, Costs, Primitive};
use rustc_hash::FxHashSet;

use super::bytes::is_byte_access;
use super::counters::{Condition, Counting, Test};
use super::edit::{Emitter, duplicate, instructions_of, is_pure, split_edge};
use super::ranges::Facts;
use super::setting::{Allowance, block_size, size};
use super::single::restore;

/// A loop of more turns stays a loop.
const MOST_TURNS: u32 = 8;
/// How much a loop may grow when it is unrolled in full; and one that is entered again and again.
const LARGEST_FLAT: u32 = 130;
const LARGEST_HOT_FLAT: u32 = 300;
/// A loop that cannot have so many turns gains less from pairs of them than it costs to find the odd one.
const FEWEST_PAIRED: i64 = 12;
/// The size that a loop's body may grow to.
const LARGEST_BODY: u32 = 120;
/// What counting and testing add to a loop's size.
const OVERHEAD: u32 = 6;

/// What may be spent on one function.
#[derive(Clone, Copy)]
pub(super) struct Budget<'a> {
    pub allowance: &'a Allowance,
    /// Whether the function is likely to run many times.
    pub is_repeated: bool,
}

/// Removes short loops altogether.
pub(super) fn flatten(graph: &mut Graph, facts: Facts, budget: Budget) -> bool {
    transform(graph, facts, |graph, body| {
        let turns = body.turns.filter(|&turns| turns <= MOST_TURNS)?;
        let is_hot = budget.is_repeated || facts.shape.loops.depth(body.each.header) > 1;
        let (size, largest) =
            if is_hot { (body.flat_size(graph), LARGEST_HOT_FLAT) } else { (body.size, LARGEST_FLAT) };
        let growth = (turns - 1) * size;
        (growth <= largest && budget.allowance.spend(growth)).then(|| body.unroll(graph, turns, turns))
    })
}

/// Makes each turn of a longer loop do the work of several.
pub(super) fn widen(graph: &mut Graph, facts: Facts, budget: Budget) -> bool {
    transform(graph, facts, |graph, body| {
        let turns = body.turns?;
        // Bytes are cheaper where their places in their cells are known.
        let has_bytes = instructions_of(graph, body.each).any(is_byte_access);
        let unit = if has_bytes { facts.cell().units } else { 1 };
        let worthwhile = 20 * overhead(facts.setting.costs) / body.cycles.max(1) + unit;
        let most = (LARGEST_BODY / body.size.max(1)).min(turns / 2).min(worthwhile).min(8);
        let worth = |factor: &u32| (factor.is_multiple_of(unit), 2 * factor / (2 + turns % factor));
        let factor = (2..=most).max_by_key(worth)?;
        budget
            .allowance
            .spend((factor - 1 + turns % factor) * body.size)
            .then(|| body.unroll(graph, turns, factor))
    })
}

/// Makes a small loop whose number of turns is not known test only every other turn.
pub(super) fn pair(graph: &mut Graph, facts: Facts, budget: Budget) -> bool {
    let (cell, costs) = (facts.cell(), facts.setting.costs);
    transform(graph, facts, |graph, body| {
        let Test { counter, condition, .. } = body.test;
        let stride = cell.signed(counter.step.as_number()?).unsigned_abs() as u32;
        let may_be_long = facts.repeats(body.each.header).is_none_or(|(_, most)| most >= FEWEST_PAIRED);
        // Beside a call or a device, whose time is not in `cycles`, the test is too little to save.
        let is_quick = body.cycles <= 8 * overhead(costs) && !instructions_of(graph, body.each).any(may_wait);
        let pays = body.turns.is_none() && may_be_long && is_quick;
        let is_possible = condition == Condition::Differs
            && stride.is_power_of_two()
            && body.each.latches[..] == [body.test.onward()];
        (pays && is_possible && budget.allowance.spend(2 * body.size)).then(|| body.pair(graph, stride))
    })
}

fn may_wait(instruction: &Instruction) -> bool {
    use Operation::{Call, Execute};
    use Primitive::{PortIn, PortOut};
    matches!(instruction.operation, Call(_) | Execute(_) | Operation::Primitive(PortIn | PortOut))
}

/// The cycles of counting and testing.
fn overhead(costs: &Costs) -> u32 {
    costs.branch + 3 * costs.simple + 2 * costs.literal
}

/// An innermost loop with a test on a counter.
struct Body<'a> {
    each: &'a Loop,
    counting: &'a Counting,
    test: Test,
    /// How often it runs, if that is always the same.
    turns: Option<u32>,
    size: u32,
    cycles: u32,
}

/// Offers each loop to `change`.
fn transform(graph: &mut Graph, facts: Facts, change: impl Fn(&mut Graph, Body) -> Option<()>) -> bool {
    let mut changed = false;
    for (each, counting) in facts.shape.counted_loops().filter(|(each, _)| each.is_innermost) {
        let Some(test) = counting.test else { continue };
        let header = graph.block(each.header);
        // A loop that does nothing is there to take time.
        if each.blocks.len() == 1
            && header.instructions.len() <= 2
            && counting.counters.len() == header.parameters.len()
        {
            continue;
        }
        let repeats = facts.repeats(each.header).filter(|(least, most)| least == most);
        let turns = repeats.and_then(|(repeats, _)| u32::try_from(repeats + 1).ok());
        let blocks = || each.blocks.iter().map(|&block| graph.block(block));
        let size = blocks().map(block_size).sum::<u32>().saturating_sub(OVERHEAD);
        let cycles = blocks().map(|block| facts.setting.block_cycles(block)).sum();
        changed |= change(graph, Body { each, counting, test, turns, size, cycles }).is_some();
    }
    if changed {
        restore(graph);
    }
    changed
}

impl Body<'_> {
    /// The size of a turn once what is computed from constant counters has become constants.
    fn flat_size(&self, graph: &Graph) -> u32 {
        let counters = self.counting.counters.iter();
        let constant =
            counters.filter(|counter| counter.start.as_value().or(counter.step.as_value()).is_none());
        let mut folded: FxHashSet<_> = constant.map(|counter| counter.value).collect();
        let mut total = self.size + OVERHEAD;
        for instruction in instructions_of(graph, self.each) {
            let values = || instruction.operands.iter().filter_map(|operand| operand.as_value());
            if is_pure(instruction) && values().all(|value| folded.contains(&value)) {
                folded.extend(instruction.results.iter().copied());
                total -= size(instruction);
            } else {
                total += values().filter(|value| folded.contains(value)).count() as u32;
            }
        }
        total.min(self.size)
    }

    /// Copies the loop's blocks as one turn that leads on to `next`. Gives its start, and its edge past the test.
    fn add_turn(&self, graph: &mut Graph, next: BlockId) -> (BlockId, EdgeId) {
        let copies = duplicate(graph, &self.each.blocks);
        for latch in &self.each.latches {
            EdgeId { from: copies[&latch.from], ..*latch }.get_mut(graph).block = next;
        }
        (copies[&self.each.header], EdgeId { from: copies[&self.test.exit.from], ..self.test.onward() })
    }

    fn add_untested_turns(&self, graph: &mut Graph, count: u32, next: BlockId) -> BlockId {
        (0..count).fold(next, |next, _| {
            let (start, onward) = self.add_turn(graph, next);
            always_take(graph, onward);
            start
        })
    }

    /// Puts copies without a test before the loop's own blocks, which remain the last of each group of turns.
    fn unroll(&self, graph: &mut Graph, turns: u32, factor: u32) {
        let header = self.add_untested_turns(graph, factor - 1, self.each.header);
        let first = self.add_untested_turns(graph, turns % factor, header);
        self.each.latches.iter().for_each(|latch| latch.get_mut(graph).block = header);
        self.each.entries[0].get_mut(graph).block = first;
        if factor == turns {
            always_take(graph, self.test.exit);
        }
    }

    /// Does two turns for each test, after a single one if their number is odd.
    fn pair(&self, graph: &mut Graph, stride: u32) {
        let header = self.add_untested_turns(graph, 1, self.each.header);
        let (single, _) = self.add_turn(graph, header);
        self.each.latches[0].get_mut(graph).block = header;
        let arguments = self.each.entries[0].get(graph).arguments.clone();
        let gate = split_edge(graph, self.each.entries[0]);
        let mut emitter = Emitter::at_end(graph, gate);
        let first = emitter.with_number(Binary::Add, self.test.counter.start, self.test.offset);
        let distance = emitter.binary(Binary::Xor, self.test.limit, first);
        let condition = emitter.with_number(Binary::And, distance, stride);
        let edges = [header, single].map(|block| Edge { block, arguments: arguments.clone() });
        graph.block_mut(gate).terminator = Terminator::Branch { condition, edges };
    }
}

fn always_take(graph: &mut Graph, edge: EdgeId) {
    graph.block_mut(edge.from).terminator = Terminator::Jump(edge.get(graph).clone());
}
