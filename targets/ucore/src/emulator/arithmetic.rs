//! The adder, the multiplier, and the steps that division, roots, logarithms and floating point are made of.

use super::Computer;
use crate::isa::Op;

/// `number / 2^bits`, to nearest, ties to even.
fn rounded(number: i128, bits: u32) -> u32 {
    ((number + (1 << (bits - 1)) - 1 + (number >> bits & 1)) >> bits) as u32
}

impl<const STRICT: bool> Computer<STRICT> {
    /// Sets carry and overflow. The hardware never reports an overflow if `first` is zero.
    #[inline(always)]
    pub(super) fn add(&mut self, first: u32, other: u32, carry: bool) -> u32 {
        let wide = u64::from(first) + u64::from(other) + u64::from(carry);
        let sum = wide as u32 & self.mask;
        self.status.carry = wide > u64::from(self.mask);
        self.status.overflow = ((first ^ sum) & (other ^ sum) & self.sign != 0) & (first != 0);
        sum
    }

    #[inline(always)]
    pub(super) fn subtract(&mut self, minuend: u32, subtrahend: u32) -> u32 {
        self.add(minuend, subtrahend ^ self.mask, true)
    }

    /// Puts a double number in the two top registers.
    #[inline(always)]
    pub(super) fn set_double(&mut self, double: u64) {
        self.second = double as u32 & self.mask;
        self.top = (double >> self.core.cell.bits) as u32 & self.mask;
    }

    fn signed(&self, cell: u32) -> i64 {
        self.core.cell.signed(cell)
    }

    /// A cell doubled, with a bit shifted in.
    #[inline(always)]
    fn doubled(&self, cell: u32, bit: bool) -> u32 {
        (cell << 1 | u32::from(bit)) & self.mask
    }

    #[inline]
    pub(super) fn shift(&mut self, arithmetic: bool) {
        let (cell, count, bits) = (self.second, self.signed(self.top), i64::from(self.core.cell.bits));
        let extended = if arithmetic { self.signed(cell) as u64 } else { cell.into() };
        if !self.core.multiplier {
            return self.shift_by_one(extended, count);
        }
        if count.abs() >= bits {
            (self.second, self.top) = (0, if count.abs() == bits { cell } else { 0 });
        } else if count >= 0 {
            self.set_double(extended << count);
        } else {
            self.set_double(extended << (bits + count));
            std::mem::swap(&mut self.second, &mut self.top);
        }
        self.status.carry = self.top & if count >= 0 { 1 } else { self.sign } != 0;
    }

    fn shift_by_one(&mut self, extended: u64, count: i64) {
        let cell = self.second;
        let (shifted, out) = match count {
            0 => (cell, false),
            1.. => (cell << 1, cell >= self.sign),
            _ => ((extended >> 1) as u32, cell & 1 != 0),
        };
        if count.abs() <= 1 {
            self.replace_both(shifted & self.mask);
            self.status.carry = out;
        } else {
            (self.second, self.top) = (shifted & self.mask, self.core.cell.wrap(count - count.signum()));
            self.repeat();
        }
    }

    fn multiply_step(&mut self) {
        let (high, low) = (self.second, self.top);
        let addend = if high >= self.sign { *self.data.third() } else { 0 };
        let double = (u64::from(high) << self.core.cell.bits | u64::from(low)) << 1;
        self.set_double(double.wrapping_add(addend.into()));
        std::mem::swap(&mut self.second, &mut self.top);
    }

    /// Tries to take the divisor from the partial remainder. Gives the remainder, the quotient so far, and whether
    /// the remainder is too wide.
    #[inline(always)]
    fn trial_subtraction(&mut self) -> (u32, u32, bool) {
        let partial = u64::from(self.status.carry) << self.core.cell.bits | u64::from(self.top);
        let difference = partial.checked_sub((*self.data.third()).into());
        let remainder = difference.unwrap_or(self.top.into());
        (
            remainder as u32 & self.mask,
            self.doubled(self.second, difference.is_some()),
            remainder > self.mask.into(),
        )
    }

    #[inline]
    pub(super) fn divide_step(&mut self) {
        let (remainder, quotient, too_wide) = self.trial_subtraction();
        (self.second, self.top) = (quotient, self.doubled(remainder, self.second >= self.sign));
        self.status.carry = remainder >= self.sign;
        self.status.overflow |= too_wide;
    }

    fn begin_division(&mut self, signed: bool) {
        let (low, mut high, mut divisor) = (*self.data.third(), self.second, self.top);
        self.status.carry = false;
        self.status.overflow = !signed && divisor == 0 && low | high != 0;
        if signed {
            self.status.divisor_negative = divisor >= self.sign;
            self.status.dividend_negative = high >= self.sign;
            divisor = self.signed(divisor).unsigned_abs() as u32;
            high = high.wrapping_add(divisor & self.flag(high >= self.sign)) & self.mask;
        } else if low | high | divisor == 0 {
            divisor = 1;
        }
        (*self.data.third(), self.second, self.top) = (divisor, low, high);
    }

    fn end_division(&mut self, signed: bool) {
        let (mut remainder, mut quotient, _) = self.trial_subtraction();
        let status = self.status;
        self.status.overflow |= self.second >= self.sign;
        if signed && status.divisor_negative {
            quotient = (!quotient).wrapping_add(u32::from(remainder == 0)) & self.mask;
            remainder = remainder.wrapping_sub(*self.data.third()) & self.flag(remainder != 0);
        }
        if signed && self.second | self.top == 0 {
            self.status.overflow |= status.dividend_negative;
        } else if signed {
            self.status.overflow |=
                (quotient >= self.sign) != (status.divisor_negative != status.dividend_negative);
        }
        self.pop();
        (self.second, self.top) = (remainder, quotient);
    }

    fn root_step(&mut self, bits: u32) {
        let root = *self.data.third();
        let remainder = (self.top << bits | self.second >> (self.core.cell.bits - bits)) & self.mask;
        let difference = remainder.wrapping_sub(root << bits | 1) & self.mask;
        let fits = difference < self.sign;
        *self.data.third() = self.doubled(root, fits);
        (self.second, self.top) =
            (self.second << bits & self.mask, if fits { difference } else { remainder });
    }

    fn logarithm_step(&mut self) {
        let (square, bits) = (i128::from(self.second).pow(2), self.core.cell.bits);
        let doubles = square >> (2 * bits - 1) != 0;
        self.second = rounded(square, bits - 1 + u32::from(doubles)) & self.mask;
        self.top = self.doubled(self.top, doubles);
    }

    fn least_exponent(&self) -> i64 {
        -1 << (self.core.exponent_bits - 1)
    }

    fn normalise(&mut self) {
        let (least, sign) = (self.core.cell.wrap(self.least_exponent()), self.sign);
        let is_done = |mantissa: u32, exponent| (mantissa ^ mantissa << 1) & sign != 0 || exponent == least;
        if self.second == 0 {
            self.top = least;
        } else if !is_done(self.second, self.top) {
            (self.second, self.top) =
                (self.doubled(self.second, false), self.top.wrapping_sub(1) & self.mask);
            if !is_done(self.second, self.top) {
                self.repeat();
            }
        }
    }

    fn pack(&mut self) {
        let (mantissa, exponent, least) = (self.second, self.signed(self.top), self.least_exponent());
        let (sign, field) = (mantissa & self.sign, (1 << self.core.exponent_bits) - 1);
        self.status.overflow = mantissa != 0 && exponent >= -least;
        self.status.underflow = mantissa != 0 && exponent < least;
        self.replace_both(if mantissa == 0 || exponent == least {
            mantissa & !field
        } else if self.status.underflow {
            sign
        } else if self.status.overflow {
            if sign == 0 { self.sign - 1 } else { sign | field }
        } else {
            sign | mantissa << 1 & (self.sign - 1) & !field | (exponent - least) as u32
        });
    }

    fn unpack(&mut self) {
        let (real, field) = (self.top, (1 << self.core.exponent_bits) - 1);
        let (stored, half) = ((real & (self.sign - 1) & !field) >> 1, 1 << (self.core.exponent_bits - 2));
        self.top = match (real & field, real >= self.sign) {
            (0, _) => real,
            (_, false) => self.sign >> 1 | stored | half,
            (_, true) => self.sign | stored | (half - 1),
        };
        self.push(self.core.cell.wrap(i64::from(real & field) + self.least_exponent()));
    }

    /// The arithmetic that compiled code seldom uses.
    pub(super) fn calculate(&mut self, op: Op) {
        let (second, top, carry) = (self.second, self.top, self.status.carry);
        match op {
            Op::Adc => {
                self.pop();
                self.top = self.add(second, top, carry);
            }
            Op::AddSat => {
                let sum = self.add(second, top, false);
                let limit = self.sign - u32::from(sum >= self.sign);
                self.replace_both(if self.status.overflow { limit } else { sum });
            }
            Op::PAdd | Op::PAdc => {
                let sum = self.add(second, top, carry && op == Op::PAdc);
                self.push(sum);
            }
            Op::PSub | Op::PSSub => {
                let difference =
                    if op == Op::PSub { self.subtract(second, top) } else { self.subtract(top, second) };
                self.push(difference);
            }
            Op::PAnd => self.push(second & top),
            Op::POr => self.push(second | top),
            Op::PXor => self.push(second ^ top),
            Op::Src => {
                (self.top, self.status.carry) = (top >> 1 | self.sign & self.flag(carry), top & 1 != 0)
            }
            Op::Slc => (self.top, self.status.carry) = (self.doubled(top, carry), top >= self.sign),
            Op::UMult => self.multiply_step(),
            Op::SMult => self.set_double((self.signed(second) * self.signed(top)) as u64),
            Op::MultL => self.status.overflow = self.pop() != self.flag(second >= self.sign),
            Op::FMult => {
                let product = i128::from(self.signed(second)) * i128::from(top);
                self.replace_both(rounded(product, self.core.cell.bits) & self.mask);
            }
            Op::UDivS | Op::SDivS => self.begin_division(op == Op::SDivS),
            Op::UDivL | Op::SDivL => self.end_division(op == Op::SDivL),
            Op::SqrtS => self.root_step(2),
            Op::Sqrt0 => self.root_step(1),
            Op::LogS => self.logarithm_step(),
            Op::Norm => self.normalise(),
            Op::Float => self.pack(),
            Op::Integ => self.unpack(),
            _ => unreachable!("{op:?} is no arithmetic"),
        }
    }
}
