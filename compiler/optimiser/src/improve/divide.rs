//! Replaces division by a constant by multiplication with its reciprocal, or by shifts and additions.

use crossforth_ir::Binary::{Add, And, Lt, Mul, Shr, Sub, UGe, Xor};
use crossforth_ir::value::{Graph, Instruction, Operand, Operation};
use crossforth_ir::{Primitive, Wide};

use super::edit::{Emitter, ZERO, rewrite, use_counts};
use super::multiply::cycles_by;
use super::ranges::Facts;
use super::setting::Setting;

/// A way to divide numbers up to some bound by one divisor.
enum Method {
    /// The product with `factor`, which fits in a cell, shifted right.
    Narrow { factor: u32, shift: u32 },
    /// The high cell of the product with `factor`, shifted right.
    High { factor: u32, shift: u32 },
    /// The same for a factor with one more bit than a cell, which is implied.
    Long { factor: u32, shift: u32 },
    /// An estimate that is at most one too low, and is then corrected.
    Series(Series),
}

/// The sum of the dividend shifted right by each of `terms`; to which is then added itself shifted right by each of
/// `repeats`, as the digits of a reciprocal repeat; all shifted right by `shift`.
struct Series {
    terms: Vec<u32>,
    repeats: Vec<u32>,
    shift: u32,
}

pub(super) fn is_by_constant(instruction: &Instruction) -> bool {
    matches!(instruction.operation, Operation::Primitive(Primitive::Wide(Wide::UDivMod | Wide::DivMod)))
        && instruction.operands[1].as_number().is_some()
}

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, facts: Facts) -> bool {
    let (setting, uses) = (facts.setting, use_counts(graph));
    let (cell, costs) = (setting.cell, setting.costs);
    rewrite(graph, |emitter, (block, _), instruction| {
        let Operation::Primitive(Primitive::Wide(wide @ (Wide::UDivMod | Wide::DivMod))) =
            instruction.operation
        else {
            return false;
        };
        let Some(divisor) =
            instruction.operands[1].as_number().filter(|&divisor| divisor > 2 && divisor < cell.sign_bit())
        else {
            return false;
        };
        let (dividend, signed) = (instruction.operands[0], wide == Wide::DivMod);
        let (least, most) = facts.number_at(dividend, block).bounds(cell, signed);
        let is_remainder_used = uses[instruction.results[0].index()] > 0;
        let extra = if least < 0 { 6 * costs.simple } else { 0 }
            + if is_remainder_used { cycles_by(divisor, setting) + 2 * costs.simple } else { 0 };
        let cycles = |method: &Method| method.cycles(divisor, extra, setting);
        let cheapest = methods(divisor, most.max(!least) as u64, setting).into_iter().min_by_key(cycles);
        let dividing = costs.divide + if signed { 8 * costs.simple } else { 0 };
        let Some(method) = cheapest.filter(|method| cycles(method) < dividing) else { return false };
        // Floored, the quotient of the inverse is the inverse of the quotient.
        let sign = if least < 0 { emitter.binary(Lt, dividend, ZERO) } else { ZERO };
        let magnitude = emitter.binary(Xor, dividend, sign);
        let (quotient, remainder) = method.emit(emitter, magnitude, divisor);
        let quotient = emitter.binary(Xor, quotient, sign);
        let remainder = remainder
            .filter(|_| least >= 0)
            .unwrap_or_else(|| remainder_of(emitter, dividend, quotient, divisor));
        emitter.define(&instruction.results, &[remainder, quotient]);
        true
    })
}

fn remainder_of(emitter: &mut Emitter, dividend: Operand, quotient: Operand, divisor: u32) -> Operand {
    let product = emitter.with_number(Mul, quotient, divisor);
    emitter.binary(Sub, dividend, product)
}

/// The methods that are exact for every dividend up to `most`.
fn methods(divisor: u32, most: u64, setting: Setting) -> Vec<Method> {
    let (bits, wide_divisor, most) = (setting.cell.bits, u128::from(divisor), u128::from(most));
    // The reciprocal is rounded up, and its excess must never add up to a whole unit.
    let reciprocal = |shift: u32| {
        let factor = (1u128 << shift).div_ceil(wide_divisor);
        ((factor * wide_divisor - (1 << shift)) * most < 1 << shift).then_some((factor, shift))
    };
    let mut methods = Vec::new();
    if let Some((factor, shift)) =
        (0..bits).find_map(reciprocal).filter(|(factor, _)| (factor * most) >> bits == 0)
    {
        methods.push(Method::Narrow { factor: factor as u32, shift });
    }
    methods.extend((bits..=2 * bits).find_map(reciprocal).map(|(factor, shift)| match factor >> bits {
        0 => Method::High { factor: factor as u32, shift: shift - bits },
        _ => Method::Long { factor: factor as u32 & setting.cell.mask(), shift: shift - bits - 1 },
    }));
    methods.extend(
        (1..=bits).filter_map(|length| Series::new(divisor, most as u64, length, bits)).map(Method::Series),
    );
    methods
}

impl Series {
    /// One that starts from the first `length` digits of the reciprocal, if that can be made close enough.
    fn new(divisor: u32, most: u64, length: u32, bits: u32) -> Option<Self> {
        /// Quantities are counted in units of one over this.
        const ONE: u128 = 1 << 64;
        let shift = divisor.ilog2();
        let digits = (1u128 << (shift + length)) / u128::from(divisor);
        let terms: Vec<u32> = (1..=length).filter(|place| digits >> (length - place) & 1 != 0).collect();
        let is_periodic =
            ((1u128 << length) - 1).is_multiple_of(u128::from(divisor >> divisor.trailing_zeros()));
        // The sum is the dividend times `share`, less at most `loss` for the bits that were shifted out.
        let mut share: u128 = terms.iter().map(|&place| ONE >> place).sum();
        let mut loss = terms.len() as u128 * ONE;
        let mut repeats = Vec::new();
        let exact = (ONE << shift).div_ceil(divisor.into());
        while (exact - share) * u128::from(most) + loss > ONE << shift {
            let distance =
                Some(length << repeats.len()).filter(|&distance| is_periodic && distance < bits)?;
            share += share >> distance;
            loss += (loss >> distance) + 1 + ONE;
            repeats.push(distance);
        }
        (!terms.is_empty() && !divisor.is_power_of_two()).then_some(Self { terms, repeats, shift })
    }

    /// The terms as shifts, each of the one before.
    fn gaps(&self) -> impl Iterator<Item = u32> {
        self.terms.iter().zip([0].iter().chain(&self.terms)).map(|(place, before)| place - before)
    }
}

impl Method {
    /// `extra` is what the sign and the remainder add.
    fn cycles(&self, divisor: u32, extra: u32, setting: Setting) -> u32 {
        let costs = setting.costs;
        let wide = costs.wide_multiply + 2 * costs.literal + costs.simple;
        match self {
            Self::Narrow { factor, shift } => {
                cycles_by(*factor, setting) + setting.shift_cycles(*shift) + extra
            }
            Self::High { shift, .. } => wide + setting.shift_cycles(*shift) + extra,
            Self::Long { shift, .. } => {
                wide + setting.shift_cycles(1) + 5 * costs.simple + setting.shift_cycles(*shift) + extra
            }
            Self::Series(series) => {
                let additions = series.gaps().chain(series.repeats.iter().copied());
                let estimate: u32 =
                    additions.map(|count| setting.shift_cycles(count) + 2 * costs.simple).sum();
                estimate
                    + setting.shift_cycles(series.shift)
                    + extra.max(cycles_by(divisor, setting))
                    + 10 * costs.simple
            }
        }
    }

    /// The quotient, and the remainder if that comes with it.
    fn emit(&self, emitter: &mut Emitter, dividend: Operand, divisor: u32) -> (Operand, Option<Operand>) {
        let high = |emitter: &mut Emitter, factor: u32| -> Operand {
            emitter.primitive(Primitive::Wide(Wide::UMul), &[dividend, Operand::number(factor)])[1].into()
        };
        let (scaled, shift) = match *self {
            Self::Narrow { factor, shift } => (emitter.with_number(Mul, dividend, factor), shift),
            Self::High { factor, shift } => (high(emitter, factor), shift),
            Self::Long { factor, shift } => {
                let part = high(emitter, factor);
                let rest = emitter.binary(Sub, dividend, part);
                let half = emitter.with_number(Shr, rest, 1);
                (emitter.binary(Add, half, part), shift)
            }
            Self::Series(ref series) => {
                let (mut term, mut sum) = (dividend, ZERO);
                for gap in series.gaps() {
                    term = emitter.with_number(Shr, term, gap);
                    sum = emitter.binary(Add, sum, term);
                }
                for &distance in &series.repeats {
                    let tail = emitter.with_number(Shr, sum, distance);
                    sum = emitter.binary(Add, sum, tail);
                }
                let estimate = emitter.with_number(Shr, sum, series.shift);
                let left = remainder_of(emitter, dividend, estimate, divisor);
                let is_low = emitter.with_number(UGe, left, divisor);
                let excess = emitter.with_number(And, is_low, divisor);
                return (emitter.binary(Sub, estimate, is_low), Some(emitter.binary(Sub, left, excess)));
            }
        };
        (emitter.with_number(Shr, scaled, shift), None)
    }
}
