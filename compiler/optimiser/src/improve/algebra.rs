//! The laws of arithmetic that simplification applies.
//!
//! They lead to one form, which the other passes rely on: a constant is the second operand of an operation that
//! commutes, a constant is added and never subtracted, and a sum adds its constant last.

use crossforth_ir::Binary::{self, Add, And, Eq, Ge, Lt, Mul, Ne, Or, Sar, Shl, Shr, Sub, UGe, ULt, Xor};
use crossforth_ir::Wide;
use crossforth_ir::value::Operand;

use super::edit::ZERO;
use super::simplify::Simplifier;

const ONE: Operand = Operand::number(1);

fn is_constant(operand: Operand) -> bool {
    matches!(operand, Operand::Constant(_))
}

impl Simplifier<'_> {
    /// The result of an operation, by the simplest means.
    pub fn binary(&mut self, binary: Binary, a: Operand, b: Operand) -> Operand {
        if let Some(constant) = self.setting.fold(binary, a, b) {
            return constant;
        }
        if binary.commutes() && is_constant(a) && (!is_constant(b) || a.as_number().is_some()) {
            return self.binary(binary, b, a);
        }
        let simpler = match binary {
            Add => self.sum(a, b),
            Sub => self.difference(a, b),
            Mul => self.product(a, b),
            And | Or | Xor => self.logic(binary, a, b),
            Shl | Shr | Sar => self.shift(binary, a, b),
            Eq | Ne => self.equality(binary, a, b),
            Lt | Ge | ULt | UGe => self.order(binary, a, b),
        };
        simpler.unwrap_or_else(|| self.emit((binary, a, b)))
    }

    pub fn with_number(&mut self, binary: Binary, a: Operand, number: u32) -> Operand {
        self.binary(binary, a, Operand::number(number & self.setting.cell.mask()))
    }

    /// `(a inner b) outer c`
    fn nested(
        &mut self,
        a: Operand,
        inner: Binary,
        b: Operand,
        outer: Binary,
        c: Operand,
    ) -> Option<Operand> {
        let first = self.binary(inner, a, b);
        Some(self.binary(outer, first, c))
    }

    /// An operand's own operation and first operand, if its second is a number.
    pub fn by_number(&self, operand: Operand) -> Option<(Binary, Operand, u32)> {
        let (binary, a, b) = self.formula(operand)?;
        Some((binary, a, b.as_number()?))
    }

    /// Splits an operand that nothing else reads into a value and the constant that is added to it.
    fn private_offset(&self, operand: Operand) -> Option<(Operand, Operand)> {
        match self.private_formula(operand)? {
            (Add, x, offset) if is_constant(offset) && !is_constant(x) && self.is_nearby(operand) => {
                Some((x, offset))
            }
            _ => None,
        }
    }

    fn sum(&mut self, a: Operand, b: Operand) -> Option<Operand> {
        if b == ZERO {
            return Some(a);
        }
        if a == b {
            return Some(self.with_number(Shl, a, 1));
        }
        if is_constant(b) {
            return match self.formula(a)? {
                (Add, x, c) => self.setting.fold(Add, c, b).map(|total| self.binary(Add, x, total)),
                (Sub, c, x) => self.setting.fold(Add, c, b).map(|total| self.binary(Sub, total, x)),
                (Xor, x, ones) if ones.as_number() == Some(self.setting.cell.mask()) => {
                    self.nested(b, Add, ones, Sub, x)
                }
                _ => None,
            };
        }
        for (one, other) in [(a, b), (b, a)] {
            match self.formula(one) {
                Some((Sub, x, y)) if y == other => return Some(x),
                Some((Sub, ZERO, x)) => return Some(self.binary(Sub, other, x)),
                Some((And, flag, ONE)) if self.is_flag(flag) && self.private_formula(one).is_some() => {
                    return Some(self.binary(Sub, other, flag));
                }
                _ => {}
            }
        }
        if let Some((x, offset)) = self.private_offset(a) {
            return self.nested(x, Add, b, Add, offset);
        }
        let (y, offset) = self.private_offset(b)?;
        self.nested(a, Add, y, Add, offset)
    }

    fn difference(&mut self, a: Operand, b: Operand) -> Option<Operand> {
        if let Some(number) = b.as_number() {
            return Some(self.with_number(Add, a, number.wrapping_neg()));
        }
        if a == b {
            return Some(ZERO);
        }
        match (self.formula(a), self.formula(b)) {
            (Some((Add, x, y)), _) if x == b || y == b => Some(if x == b { y } else { x }),
            (Some((Sub, x, y)), _) if x == b => Some(self.binary(Sub, ZERO, y)),
            (_, Some((Add, x, y))) if x == a || y == a => {
                Some(self.binary(Sub, ZERO, if x == a { y } else { x }))
            }
            (_, Some((Sub, x, y))) if x == a => Some(y),
            (_, Some((Sub, ZERO, y))) => Some(self.binary(Add, a, y)),
            (Some((Add, x, c)), Some((Add, y, d))) if x == y => Some(self.binary(Sub, c, d)),
            (Some((Add, x, c)), Some((Add, y, d))) if c == d => Some(self.binary(Sub, x, y)),
            (Some((Add, x, c)), _) if is_constant(b) => {
                self.setting.fold(Sub, c, b).map(|offset| self.binary(Add, x, offset))
            }
            (_, Some((Add, y, d))) if is_constant(a) => {
                self.setting.fold(Sub, a, d).map(|start| self.binary(Sub, start, y))
            }
            _ if is_constant(a) || is_constant(b) => None,
            _ => match (self.private_offset(a), self.private_offset(b)) {
                (Some((x, offset)), _) => self.nested(x, Sub, b, Add, offset),
                (_, Some((y, offset))) if offset.as_number().is_some() => self.nested(a, Sub, y, Sub, offset),
                _ => None,
            },
        }
    }

    fn product(&mut self, a: Operand, b: Operand) -> Option<Operand> {
        let factor = b.as_number()?;
        match self.by_number(a) {
            _ if factor == 0 => Some(ZERO),
            _ if factor == self.setting.cell.mask() => Some(self.binary(Sub, ZERO, a)),
            _ if factor.is_power_of_two() => Some(self.with_number(Shl, a, factor.trailing_zeros())),
            Some((Mul, x, inner)) => Some(self.with_number(Mul, x, inner.wrapping_mul(factor))),
            Some((Shl, x, count)) => Some(self.with_number(Mul, x, factor << count)),
            _ => self.scale_offset(Mul, a, b),
        }
    }

    /// `(x + c) * k` is `x * k + c * k`, whose constant may join another.
    fn scale_offset(&mut self, binary: Binary, a: Operand, b: Operand) -> Option<Operand> {
        let (x, offset) = self.private_offset(a)?;
        let scaled = self.setting.fold(binary, Operand::number(offset.as_number()?), b)?;
        self.nested(x, binary, b, Add, scaled)
    }

    fn logic(&mut self, binary: Binary, a: Operand, b: Operand) -> Option<Operand> {
        let ones = self.setting.cell.mask();
        if a == b {
            return Some(if binary == Xor { ZERO } else { a });
        }
        let Some(number) = b.as_number() else {
            return match (self.formula(a), self.formula(b)) {
                (Some((Xor, x, y)), _) if binary == Xor && (x == b || y == b) => {
                    Some(if x == b { y } else { x })
                }
                (_, Some((Xor, x, y))) if binary == Xor && (x == a || y == a) => {
                    Some(if x == a { y } else { x })
                }
                _ => self.range_test(binary, a, b),
            };
        };
        match (binary, number, self.by_number(a)) {
            (And, 0, _) => Some(ZERO),
            (_, 0, _) => Some(a),
            (And, ..) if number == ones => Some(a),
            (Or, ..) if number == ones => Some(b),
            (_, _, Some((inner, x, other))) if inner == binary => {
                Some(self.with_number(binary, x, binary.apply(self.setting.cell, number, other)))
            }
            (Xor, ..) if number == ones => self.opposite(a),
            _ => None,
        }
    }

    fn shift(&mut self, binary: Binary, a: Operand, b: Operand) -> Option<Operand> {
        let cell = self.setting.cell;
        if a == ZERO || b == ZERO {
            return Some(a);
        }
        let count = b.as_number()?;
        if count >= cell.bits {
            return Some(if binary == Sar { self.with_number(Sar, a, cell.bits - 1) } else { ZERO });
        }
        let is_private = self.private_formula(a).is_some();
        match (self.by_number(a), binary) {
            (Some((inner, x, first)), _) if inner == binary && is_private => {
                Some(self.with_number(binary, x, first + count))
            }
            (Some((Shr | Sar, x, first)), Shl) | (Some((Shl, x, first)), Shr)
                if first == count && is_private =>
            {
                Some(self.with_number(And, x, binary.apply(cell, cell.mask(), count)))
            }
            (Some((Mul, x, factor)), Shl) if is_private => Some(self.with_number(Mul, x, factor << count)),
            (_, Shl) => self.scale_offset(Shl, a, b),
            _ => None,
        }
    }

    /// The results of a wide operation that needs none. The high half of a product may be wrong if it is unused.
    pub fn wide_law(&mut self, wide: Wide, operands: &[Operand], is_high_used: bool) -> Option<[Operand; 2]> {
        let cell = self.setting.cell;
        let numbers: Option<smallvec::SmallVec<[u32; 3]>> =
            operands.iter().map(|cell| cell.as_number()).collect();
        if let Some(numbers) = numbers {
            return wide.apply(cell, &numbers).map(|results| results.map(Operand::number));
        }
        let (mut a, mut b) = (operands[0], operands[operands.len() - 1]);
        if matches!(wide, Wide::UMul | Wide::SMul) {
            if !is_high_used && self.setting.may_need_routines {
                return Some([self.binary(Mul, a, b), ZERO]);
            }
            if a.as_number().is_some() {
                (a, b) = (b, a);
            }
        }
        let number = b.as_number()?;
        let is_signed = matches!(wide, Wide::SMul | Wide::DivMod);
        let right = if is_signed { Sar } else { Shr };
        let count = number.trailing_zeros();
        match wide {
            Wide::UMul | Wide::SMul if number == 0 => Some([ZERO, ZERO]),
            _ if !number.is_power_of_two() || is_signed && number == cell.sign_bit() => None,
            Wide::UDivMod | Wide::DivMod => {
                Some([self.with_number(And, a, number - 1), self.with_number(right, a, count)])
            }
            Wide::UMul if number == 1 => Some([a, ZERO]),
            Wide::SMul if number == 1 => Some([a, self.binary(Lt, a, ZERO)]),
            _ => None,
        }
    }
}
