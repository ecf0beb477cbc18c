//! Replaces multiplications by shifts and additions, where the processor's own takes longer.

use crossforth_ir::Binary::{self, Add, And, Mul, Shl, Sub};
use crossforth_ir::BlockId;
use crossforth_ir::value::{Edge, Graph, Instruction, Operand, Terminator};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::edit::{Emitter, ZERO, add_block, formula, jump, rewrite, split_at};
use super::ranges::Facts;
use super::setting::Setting;

/// Shifts the product so far to the left, and then adds or subtracts something.
#[derive(Clone, Copy)]
enum Step {
    Shift(u32),
    /// The multiplicand.
    WithOriginal(u32, Binary),
    /// The product so far, as it was before the shift.
    WithItself(u32, Binary),
}

/// The cheapest way found to multiply by a constant.
#[derive(Clone, Default)]
pub(super) struct Chain {
    steps: Vec<Step>,
    pub cycles: u32,
}

impl Chain {
    pub fn of(factor: u32, setting: Setting) -> Self {
        Self::search(factor.into(), setting, &mut FxHashMap::default())
    }

    fn search(factor: u64, setting: Setting, known: &mut FxHashMap<u64, Self>) -> Self {
        /// Once so many factors are known, only the plainest steps are tried.
        const PATIENCE: usize = 200;
        if factor <= 1 {
            return Self::default();
        }
        if let Some(chain) = known.get(&factor) {
            return chain.clone();
        }
        let strip = |even: u64| (even >> even.trailing_zeros(), even.trailing_zeros());
        let mut ways = Vec::new();
        if factor.is_multiple_of(2) {
            ways.push((strip(factor).0, Step::Shift(strip(factor).1)));
        } else {
            for (even, binary) in [(factor - 1, Add), (factor + 1, Sub)] {
                ways.push((strip(even).0, Step::WithOriginal(strip(even).1, binary)));
            }
            for count in (1..factor.ilog2()).filter(|_| known.len() < PATIENCE) {
                let divisors = [((1 << count) + 1, Add), ((1 << count) - 1, Sub)].into_iter();
                let dividing = divisors.filter(|&(divisor, _)| divisor > 1 && factor.is_multiple_of(divisor));
                ways.extend(
                    dividing.map(|(divisor, binary)| (factor / divisor, Step::WithItself(count, binary))),
                );
            }
        }
        let chains =
            ways.into_iter().map(|(rest, step)| Self::search(rest, setting, known).then(step, setting));
        let best = chains.min_by_key(|chain| chain.cycles).unwrap_or_default();
        known.insert(factor, best.clone());
        best
    }

    fn then(mut self, step: Step, setting: Setting) -> Self {
        let simple = setting.costs.simple;
        self.cycles += match step {
            Step::Shift(count) => setting.shift_cycles(count),
            Step::WithItself(count, _) => setting.shift_cycles(count) + 2 * simple,
            Step::WithOriginal(count, _) => {
                setting.shift_cycles(count) + 2 * simple + u32::from(!self.steps.is_empty())
            }
        };
        self.steps.push(step);
        self
    }

    pub fn emit(&self, emitter: &mut Emitter, original: Operand) -> Operand {
        self.steps.iter().fold(original, |product, &step| {
            let (Step::Shift(count) | Step::WithOriginal(count, _) | Step::WithItself(count, _)) = step;
            let shifted = emitter.with_number(Shl, product, count);
            match step {
                Step::Shift(_) => shifted,
                Step::WithOriginal(_, binary) => emitter.binary(binary, shifted, original),
                Step::WithItself(_, binary) => emitter.binary(binary, shifted, product),
            }
        })
    }
}

/// The cycles of a multiplication by a constant, as it will be done.
pub(super) fn cycles_by(factor: u32, setting: Setting) -> u32 {
    let magnitude = setting.cell.signed(factor).unsigned_abs() as u32;
    let chain =
        Chain::of(magnitude, setting).cycles + if magnitude == factor { 0 } else { setting.costs.simple };
    chain.min(setting.costs.multiply + setting.costs.literal)
}

/// Replaces multiplications by constants, and tells whether there were any.
pub(super) fn by_constants(graph: &mut Graph, setting: Setting) -> bool {
    rewrite(graph, |emitter, _, instruction| {
        let Some((Mul, original, factor)) = formula(instruction) else { return false };
        let Some(factor) = factor.as_number() else { return false };
        if cycles_by(factor, setting) >= setting.costs.multiply + setting.costs.literal {
            return false;
        }
        let magnitude = setting.cell.signed(factor).unsigned_abs() as u32;
        let product = if factor == 0 { ZERO } else { Chain::of(magnitude, setting).emit(emitter, original) };
        let signed = if magnitude == factor { product } else { emitter.binary(Sub, ZERO, product) };
        emitter.define(&instruction.results, &[signed]);
        true
    })
}

pub(super) fn is_by_value(instruction: &Instruction) -> bool {
    matches!(formula(instruction), Some((Mul, _, Operand::Value(_))))
}

/// In loops, replaces each multiplication whose one operand has few bits by a test of each bit.
pub(super) fn by_few_bits(graph: &mut Graph, facts: Facts) -> bool {
    const MOST_BITS: u32 = 8;
    let (cell, costs) = (facts.setting.cell, facts.setting.costs);
    let mut changed = false;
    for id in graph.block_ids().filter(|&id| facts.shape.loops.depth(id) > 0) {
        for position in (0..graph.block(id).instructions.len()).rev() {
            let Some((Mul, a, b @ Operand::Value(_))) = formula(&graph.block(id).instructions[position])
            else {
                continue;
            };
            let bits =
                |operand| u32::BITS - (!facts.number_at(operand, id).zeros & cell.mask()).leading_zeros();
            let (multiplicand, multiplier) = if bits(a) < bits(b) { (b, a) } else { (a, b) };
            let count = bits(multiplier);
            if (1..=MOST_BITS).contains(&count)
                && count * (costs.branch + costs.literal + 4 * costs.simple) < costs.multiply
            {
                expand(graph, id, position, [multiplicand, multiplier], count);
                changed = true;
            }
        }
    }
    changed
}

fn expand(
    graph: &mut Graph,
    id: BlockId,
    position: usize,
    [multiplicand, multiplier]: [Operand; 2],
    bits: u32,
) {
    let (product, after) = split_at(graph, id, position);
    let (mut current, mut sum) = (id, ZERO);
    for bit in (0..bits).rev() {
        let mut emitter = Emitter::at_end(graph, current);
        let doubled = emitter.with_number(Shl, sum, 1);
        let condition = emitter.with_number(And, multiplier, 1 << bit);
        let merged = graph.new_value();
        let join = add_block(graph, smallvec![merged], Terminator::Unreachable, product.site);
        let adding = add_block(graph, smallvec![], Terminator::Unreachable, product.site);
        let added = Emitter::at_end(graph, adding).binary(Add, doubled, multiplicand);
        graph.block_mut(adding).terminator = jump(join, [added]);
        let edges = [
            Edge { block: adding, arguments: smallvec![] },
            Edge { block: join, arguments: smallvec![doubled] },
        ];
        graph.block_mut(current).terminator = Terminator::Branch { condition, edges };
        (current, sum) = (join, merged.into());
    }
    graph.block_mut(current).terminator = jump(after, [sum]);
}
