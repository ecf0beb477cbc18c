//! Gives each counted loop the cheapest test that ends it at the same turn.

use crossforth_ir::Binary::{Add, Eq, Lt, Sub, ULt};
use crossforth_ir::loops::Loop;
use crossforth_ir::value::{Graph, Operand, Operation};
use crossforth_ir::{BlockId, Constant};

use super::counters::{Condition, Test, add_counter};
use super::edit::{Emitter, ZERO, copy, formula, rewrite, use_counts};
use super::fact::{Fact, extremes};
use super::ranges::Facts;

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, facts: Facts) -> bool {
    let uses = use_counts(graph);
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
        let emitter = &mut Emitter::at_end(graph, test.exit.from);
        let simpler = equality(emitter, facts, each.header, &test).map(|flag| (flag, true));
        let Some((flag, ends_if_true)) = simpler.or_else(|| order(graph, facts, each, &test, &uses)) else {
            continue;
        };
        let is_opposite = ends_if_true != (test.exit.position == 0);
        let condition =
            if is_opposite { Emitter::at_end(graph, test.exit.from).binary(Eq, flag, ZERO) } else { flag };
        graph.block_mut(test.exit.from).terminator.operands_mut()[0] = condition;
        changed = true;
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

/// A test for equality that ends the loop, which lets later passes count in any way that they like.
fn equality(emitter: &mut Emitter, facts: Facts, header: BlockId, test: &Test) -> Option<Operand> {
    let (cell, counter) = (facts.cell(), test.counter);
    let step = counter.step.as_number()?;
    let (ahead, stride) = (facts.difference(test.limit, counter.start, header), cell.signed(step).abs());
    let crosses = test.condition == Condition::DoesNotCross;
    if let Some((repeats, _)) = facts
        .repeats(header)
        .filter(|(least, most)| least == most && (most + 1) * stride <= cell.mask().into())
        && (counter.start.as_value().is_none() || crosses && ahead.single(cell).is_some())
    {
        let offset = if crosses { step } else { test.offset };
        let tested = emitter.with_number(Add, counter.value.into(), offset);
        let travelled = i64::from(offset) + repeats * cell.signed(step);
        let end = match ahead.single(cell) {
            Some(ahead) if counter.start.as_value().is_some() => {
                emitter.with_number(Add, test.limit, cell.wrap(travelled - i64::from(ahead)))
            }
            _ => emitter.with_number(Add, counter.start, cell.wrap(travelled)),
        };
        return Some(emitter.binary(Eq, tested, end));
    }
    let is_hit = stride.count_ones() == 1 && ahead.zeros.trailing_ones() >= stride.trailing_zeros();
    (crosses && test.offset == 0 && is_hit).then(|| {
        let tested =
            emitter.with_number(Add, counter.value.into(), if cell.signed(step) > 0 { step } else { 0 });
        emitter.binary(Eq, tested, test.limit)
    })
}

/// An index of `+loop` that starts on the near side of the limit and cannot overflow need only be compared with it.
/// Gives the flag, and whether the loop ends when that is true.
fn order(graph: &mut Graph, facts: Facts, each: &Loop, test: &Test, uses: &[u32]) -> Option<(Operand, bool)> {
    let (cell, counter) = (facts.setting.cell, test.counter);
    let (least, most) = facts.number_at(counter.step, each.header).bounds(cell, true);
    let comparison = |base: Operand| {
        let moved = |bound| {
            Fact::binary(cell, Add, facts.number_at(bound, each.header), facts.number_at(base, each.header))
        };
        [true, false].into_iter().find_map(|signed| {
            let ([start, limit], (lowest, highest)) = (
                [counter.start, test.limit].map(|bound| moved(bound).bounds(cell, signed)),
                extremes(cell, signed),
            );
            let ascends = least >= 0 && start.1 < limit.0 && limit.1 - 1 + most <= highest;
            let descends = most <= 0 && start.0 >= limit.1 && limit.0 + least >= lowest;
            (ascends || descends).then_some((if signed { Lt } else { ULt }, descends && !ascends))
        })
    };
    if test.condition != Condition::DoesNotCross || test.offset != 0 {
        return None;
    }
    // Besides its step and its test, an index may only go into one address. Then that address can do the counting.
    let address = each.blocks.iter().filter(|_| uses[counter.value.index()] == 3).find_map(|&block| {
        graph.block(block).instructions.iter().enumerate().find_map(|(position, step)| match formula(step)? {
            (Add, index, base @ Operand::Constant(Constant::Data { .. }))
                if index == counter.value.into() && base != counter.step =>
            {
                Some((block, position, base, comparison(base)?))
            }
            _ => None,
        })
    });
    let (tested, base, (binary, ends_if_true)) = match address {
        None => (counter.value.into(), ZERO, comparison(ZERO)?),
        Some((block, position, base, comparison)) => {
            let start = Emitter::at_end(graph, each.preheader()).binary(Add, counter.start, base);
            let pointer = add_counter(graph, each, start, counter.step);
            let sum = &mut graph.block_mut(block).instructions[position];
            *sum = copy(sum.results[0], pointer, sum.site);
            (pointer, base, comparison)
        }
    };
    let mut emitter = Emitter::at_end(graph, test.exit.from);
    let (next, limit) = (emitter.binary(Add, tested, counter.step), emitter.binary(Add, test.limit, base));
    Some((emitter.binary(binary, next, limit), ends_if_true))
}
