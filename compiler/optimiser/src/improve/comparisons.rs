//! The laws of comparisons and flags that simplification applies.

use crossforth_ir::Binary::{self, Add, And, Eq, Ge, Lt, Ne, Or, Sub, UGe, ULt, Xor};
use crossforth_ir::value::Operand;

use super::edit::ZERO;
use super::simplify::Simplifier;

/// A test of whether a value is among `count` cells from `first` on, wrapping round.
#[derive(Clone, Copy)]
struct Window {
    value: Operand,
    first: u64,
    count: u64,
}

impl Simplifier<'_> {
    /// Whether an operand is surely all ones or zero.
    pub fn is_flag(&self, operand: Operand) -> bool {
        let is_comparison =
            |operand| self.formula(operand).is_some_and(|(binary, ..)| binary.negated().is_some());
        match self.formula(operand) {
            Some((And | Or | Xor, a, b)) => is_comparison(a) && is_comparison(b),
            _ => is_comparison(operand),
        }
    }

    /// The opposite of a comparison's flag.
    pub fn opposite(&mut self, flag: Operand) -> Option<Operand> {
        let (binary, a, b) = self.private_formula(flag)?;
        Some(self.binary(binary.negated()?, a, b))
    }

    pub fn equality(&mut self, binary: Binary, a: Operand, b: Operand) -> Option<Operand> {
        let cell = self.setting.cell;
        if a == b {
            return Some(Operand::number(cell.flag(binary == Eq)));
        }
        if self.is_flag(a) && (b == ZERO || b == Operand::number(cell.mask())) {
            return if (binary == Ne) == (b == ZERO) { Some(a) } else { self.opposite(a) };
        }
        for (sum, other) in [(a, b), (b, a)] {
            if let Some((Add, x, y)) = self.formula(sum).filter(|&(_, x, y)| x == other || y == other) {
                return Some(self.binary(binary, if x == other { y } else { x }, ZERO));
            }
        }
        match self.private_formula(a)? {
            (Sub | Xor, x, y) if b == ZERO => Some(self.binary(binary, x, y)),
            (Add, x, offset) => self.setting.fold(Sub, b, offset).map(|other| self.binary(binary, x, other)),
            (Xor, x, bits) => self.setting.fold(Xor, b, bits).map(|other| self.binary(binary, x, other)),
            (And, _, bit) if bit == b && bit.as_number()?.is_power_of_two() => {
                Some(self.binary(binary.negated()?, a, ZERO))
            }
            _ => None,
        }
    }

    pub fn order(&mut self, binary: Binary, a: Operand, b: Operand) -> Option<Operand> {
        let cell = self.setting.cell;
        let is_less = matches!(binary, Lt | ULt);
        let least = if matches!(binary, Lt | Ge) { cell.sign_bit() } else { 0 };
        let greatest = least.wrapping_sub(1) & cell.mask();
        if a == b || b == Operand::number(least) || a == Operand::number(greatest) {
            return Some(Operand::number(cell.flag(!is_less)));
        }
        // A back end can turn the test round only if the bound is a number that it may add one to.
        let settled = |x: Operand| {
            self.setting.number(x).filter(|_| !self.setting.tracks_regions).map_or(x, Operand::number)
        };
        if (settled(a), settled(b)) != (a, b) {
            return Some(self.binary(binary, settled(a), settled(b)));
        }
        match (a.as_number(), b.as_number()) {
            (Some(number), _) => Some(self.with_number(binary.negated()?, b, number.wrapping_add(1))),
            (_, Some(1)) if least == 0 => Some(self.binary(if is_less { Eq } else { Ne }, a, ZERO)),
            _ => None,
        }
    }

    fn window(&self, flag: Operand) -> Option<Window> {
        let cell = self.setting.cell;
        let (binary, value, bound) = self.private_formula(flag)?;
        let (bound, half) = (u64::from(bound.as_number()?), u64::from(cell.sign_bit()));
        let (first, count) = match binary {
            Lt | Ge => (half, bound ^ half),
            ULt | UGe => (0, bound),
            Eq | Ne => (bound, 1),
            _ => return None,
        };
        let window = Window { value, first, count };
        Some(if matches!(binary, Lt | ULt | Eq) { window } else { self.outside(window) })
    }

    fn outside(&self, Window { value, first, count }: Window) -> Window {
        let cells = 1 << self.setting.cell.bits;
        Window { value, first: (first + count) % cells, count: cells - count }
    }

    /// Joins two tests of one value against constants, such as `x 0< x 63 > or`, into one.
    pub fn range_test(&mut self, binary: Binary, a: Operand, b: Operand) -> Option<Operand> {
        let (a, b) = (self.window(a)?, self.window(b)?);
        let (a, b, test) = match binary {
            And => (a, b, ULt),
            Or => (self.outside(a), self.outside(b), UGe),
            _ => return None,
        };
        let cells = 1u64 << self.setting.cell.bits;
        let overlap = |a: Window, b: Window| {
            let skipped = (b.first + cells - a.first) % cells;
            (skipped < a.count).then(|| (b.first, b.count.min(a.count - skipped)))
        };
        let (first, count) = match (overlap(a, b), overlap(b, a)) {
            (Some(both), None) | (None, Some(both)) if a.value == b.value && both.1 < cells => both,
            _ => return None,
        };
        let position = self.with_number(Sub, a.value, first as u32);
        Some(self.with_number(test, position, count as u32))
    }

    /// Something simpler to branch on, and whether it is zero just when the condition is not.
    pub fn simpler_condition(&mut self, condition: Operand) -> Option<(Operand, bool)> {
        match self.formula(condition)? {
            (Ne, x, ZERO) | (Sub, ZERO, x) => Some((x, false)),
            (Eq, x, ZERO) => Some((x, true)),
            (And, x, bits) if self.is_flag(x) && bits.as_number().is_some() => Some((x, false)),
            (Xor, x, ones) if self.is_flag(x) && ones.as_number() == Some(self.setting.cell.mask()) => {
                Some((x, true))
            }
            _ => None,
        }
    }
}
