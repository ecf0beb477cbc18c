//! Moves what a loop computes the same in every turn to just before it.

use crossforth_ir::loops::Loop;
use crossforth_ir::value::{Graph, Instruction, Operand, Operation, Value};
use crossforth_ir::{Binary, BlockId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::edit::{formula, instructions_of, is_pure};
use super::effects::{Accesses, Effect, Effects, is_load};
use super::ranges::Facts;
use super::regions::Place;
use super::setting::Setting;
use super::survey::Findings;
use super::variables::pressure;

/// Tells whether anything changed. Each loop must have a preheader.
pub(super) fn run(graph: &mut Graph, Findings { facts, accesses, effects }: Findings) -> bool {
    let shape = facts.shape;
    let steps = accesses
        .iter()
        .map(|(&(block, position), target)| (&graph.block(block).instructions[position], target.place));
    let loads: FxHashMap<Value, Place> =
        steps.filter(|(step, _)| is_load(step)).map(|(step, place)| (step.results[0], place)).collect();
    let writes: Vec<Writes> =
        shape.loops.all.iter().map(|each| Writes::of(graph, each, accesses, effects)).collect();
    let mut moved_to: FxHashMap<Value, BlockId> = FxHashMap::default();
    for (each, writes) in shape.loops.all.iter().zip(writes) {
        let is_outside = |operand: Operand| {
            let moved = operand.as_value().and_then(|value| moved_to.get(&value));
            !shape.loops.contains(each, moved.copied().unwrap_or(shape.definitions.home(operand)))
        };
        let certain: Vec<BlockId> =
            each.blocks.iter().copied().filter(|&block| each.always_runs(&shape.loops.flow, block)).collect();
        let mut invariant = FxHashSet::default();
        for instruction in certain.iter().flat_map(|&block| &graph.block(block).instructions) {
            let place = instruction.results.first().and_then(|result| loads.get(result));
            // A load that is made too early must still be of an address that exists.
            let is_movable = is_pure(instruction)
                || place.is_some_and(|&place| {
                    !writes.may_change(place) && instruction.operands[0].as_value().is_none()
                });
            let is_known = |&operand: &Operand| {
                is_outside(operand) || operand.as_value().is_some_and(|value| invariant.contains(&value))
            };
            if is_movable && instruction.operands.iter().all(is_known) {
                invariant.extend(instruction.results.iter().copied());
            }
        }
        leave_lone_loads(graph, facts, each, &mut invariant);
        if !is_worth_keeping(graph, facts.setting, each, &invariant) {
            continue;
        }
        let mut moved = Vec::new();
        for &block in &certain {
            let is_invariant = |step: &mut Instruction| defines_any(step, &invariant);
            moved.extend(graph.block_mut(block).instructions.extract_if(.., is_invariant));
        }
        moved_to.extend(invariant.into_iter().map(|value| (value, each.preheader())));
        graph.block_mut(each.preheader()).instructions.append(&mut moved);
    }
    !moved_to.is_empty()
}

/// Keeping a value across a call costs about as much as a cheap instruction, and a recursion pays in depth as well.
fn is_worth_keeping(graph: &Graph, setting: Setting, each: &Loop, invariant: &FxHashSet<Value>) -> bool {
    let is_costly =
        |step: &Instruction| defines_any(step, invariant) && setting.cycles(step) > 10 * setting.costs.simple;
    instructions_of(graph, each).any(is_costly)
        || !instructions_of(graph, each).any(|step| matches!(step.operation, Operation::Call(_)))
}

fn defines_any(instruction: &Instruction, values: &FxHashSet<Value>) -> bool {
    instruction.results.iter().any(|result| values.contains(result))
}

/// Where values crowd each other, a variable is as cheap to load as to keep, unless more can be moved with it or
/// it may go into an address or a limit.
fn leave_lone_loads(graph: &Graph, facts: Facts, each: &Loop, invariant: &mut FxHashSet<Value>) {
    let leads_on = |step: &&Instruction| {
        defines_any(step, invariant) || matches!(formula(step), Some((Binary::Add, ..)))
    };
    let useful: FxHashSet<Operand> = instructions_of(graph, each)
        .filter(leads_on)
        .flat_map(|step| step.operands.iter().copied())
        .collect();
    let mut room = facts.setting.costs.values_at_hand.saturating_sub(pressure(graph, facts.shape, each));
    for result in instructions_of(graph, each).filter(|step| is_load(step)).map(|step| step.results[0]) {
        if invariant.contains(&result) && !useful.contains(&result.into()) {
            match room.checked_sub(1) {
                Some(left) => room = left,
                None => _ = invariant.remove(&result),
            }
        }
    }
}

/// What a loop may write.
#[derive(Default)]
struct Writes {
    places: Vec<Place>,
    of_calls: Effect,
}

impl Writes {
    fn of(graph: &Graph, each: &Loop, accesses: &Accesses, effects: &Effects) -> Self {
        let mut writes = Self::default();
        for &block in &each.blocks {
            for (position, instruction) in graph.block(block).instructions.iter().enumerate() {
                effects.of_call(instruction).into_iter().for_each(|effect| writes.of_calls.extend(effect));
                writes.places.extend(
                    accesses
                        .get(&(block, position))
                        .filter(|_| !is_load(instruction))
                        .map(|target| target.place),
                );
            }
        }
        writes
    }

    fn may_change(&self, place: Place) -> bool {
        self.of_calls.writes.contains(place.object)
            || self.places.iter().any(|written| written.overlaps(place))
    }
}
