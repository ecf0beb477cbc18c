//! Gives each counted loop the cheapest test that ends it at the same turn.

use crossforth_ir::Binary::{Add, Eq, Lt, Sub, ULt};
use crossforth_ir::BlockId;
use crossforth_ir::value::{Graph, Operand, Operation, Terminator};

use super::counters::{Condition, Test};
use super::edit::{Emitter, rewrite};
use super::fact::extremes;
use super::ranges::Facts;

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, facts: Facts) -> bool {
    let mut changed = rewrite(graph, |emitter, (block, _), instruction| {
        let flag = match instruction.operands[..] {
            [index, limit, step] if instruction.operation == Operation::CrossesLimit => {
                crossing(emitter, facts, block, [index, limit, step])
            }
            _ => None,
        };
        flag.map(|flag| emitter.define(&instruction.results, &[flag])).is_some()
    });
    for (each, counting) in facts.shape.counted_loops() {
        let Some(test) = counting.test.filter(|test| test.condition != Condition::Differs) else { continue };
        let mut emitter = Emitter::at_end(graph, test.exit.from);
        let Some((flag, ends_if_true)) = simpler_test(&mut emitter, facts, each.header, &test) else {
            continue;
        };
        if let Terminator::Branch { condition, edges } = &mut graph.block_mut(test.exit.from).terminator {
            *condition = flag;
            if ends_if_true != (test.exit.position == 0) {
                edges.swap(0, 1);
            }
            changed = true;
        }
    }
    changed
}

/// The test of `+loop` for a step whose sign is known.
fn crossing(
    emitter: &mut Emitter,
    facts: Facts,
    block: BlockId,
    [index, limit, step]: [Operand; 3],
) -> Option<Operand> {
    let (least, most) = facts.number_at(step, block).bounds(facts.setting.cell, true);
    if least >= 0 {
        let next = emitter.binary(Add, index, step);
        let beyond = emitter.binary(Sub, next, limit);
        return Some(emitter.binary(ULt, beyond, step));
    }
    (most <= 0).then(|| {
        let (above, stride) =
            (emitter.binary(Sub, index, limit), emitter.binary(Sub, Operand::number(0), step));
        emitter.binary(ULt, above, stride)
    })
}

/// A flag to test instead, and whether the loop ends when it is true.
fn simpler_test(
    emitter: &mut Emitter,
    facts: Facts,
    header: BlockId,
    test: &Test,
) -> Option<(Operand, bool)> {
    let (cell, counter) = (facts.setting.cell, test.counter);
    let ahead = facts.difference(test.limit, counter.start, header);
    if let Some(step) = counter.step.as_number() {
        let stride = cell.signed(step).abs();
        if let Some((repeats, _)) = facts
            .repeats(header)
            .filter(|(least, most)| least == most && (most + 1) * stride <= cell.mask().into())
            && (counter.start.as_value().is_none()
                || test.condition == Condition::DoesNotCross && ahead.single(cell).is_some())
        {
            // A test for equality lets later passes count in any way that they like.
            let offset = if test.condition == Condition::DoesNotCross { step } else { test.offset };
            let tested = emitter.with_number(Add, counter.value.into(), offset);
            let travelled = i64::from(offset) + repeats * cell.signed(step);
            let end = match ahead.single(cell) {
                Some(ahead) if counter.start.as_value().is_some() => {
                    emitter.with_number(Add, test.limit, cell.wrap(travelled - i64::from(ahead)))
                }
                _ => emitter.with_number(Add, counter.start, cell.wrap(travelled)),
            };
            return Some((emitter.binary(Eq, tested, end), true));
        }
        let is_hit = stride.count_ones() == 1 && ahead.zeros.trailing_ones() >= stride.trailing_zeros();
        if test.condition == Condition::DoesNotCross && test.offset == 0 && is_hit {
            let is_ascending = cell.signed(step) > 0;
            let tested = emitter.with_number(Add, counter.value.into(), if is_ascending { step } else { 0 });
            return Some((emitter.binary(Eq, tested, test.limit), true));
        }
    }
    if test.condition != Condition::DoesNotCross || test.offset != 0 {
        return None;
    }
    // An index that starts on the near side of the limit and cannot overflow need only be compared with it.
    let (least, most) = facts.number_at(counter.step, header).bounds(cell, true);
    [true, false].into_iter().find_map(|signed| {
        let [start, limit] =
            [counter.start, test.limit].map(|bound| facts.number_at(bound, header).bounds(cell, signed));
        let (lowest, highest) = extremes(cell, signed);
        let ascends = least >= 0 && start.1 < limit.0 && limit.1 - 1 + most <= highest;
        let descends = most <= 0 && start.0 >= limit.1 && limit.0 + least >= lowest;
        (ascends || descends).then(|| {
            let next = emitter.binary(Add, counter.value.into(), counter.step);
            (emitter.binary(if signed { Lt } else { ULt }, next, test.limit), !ascends)
        })
    })
}
