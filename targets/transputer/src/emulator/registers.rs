//! The registers of the running process, and the operations that need nothing else.

use crate::isa::{Chip, MIN_INT, Operation};

/// What an interrupt saves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Registers {
    pub a: u32,
    pub b: u32,
    pub c: u32,
    pub w: u32,
    pub i: u32,
}

/// What a calculation did besides changing the registers.
#[derive(Clone, Copy, Default)]
pub struct Outcome {
    /// Cycles beyond the operation's fewest.
    pub extra_cycles: u32,
    pub error: bool,
}

fn highest_bit(word: u32) -> u32 {
    word.checked_ilog2().unwrap_or(0)
}

fn double(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

fn signed(word: u32) -> i64 {
    i64::from(word as i32)
}

impl Registers {
    #[inline(always)]
    pub fn push(&mut self, word: u32) {
        (self.a, self.b, self.c) = (word, self.a, self.b);
    }

    #[inline(always)]
    pub fn pop(&mut self, junk: u32) -> u32 {
        let top = self.a;
        (self.a, self.b, self.c) = (self.b, self.c, junk);
        top
    }

    #[inline(always)]
    pub fn set(&mut self, a: u32, b: u32, c: u32) {
        (self.a, self.b, self.c) = (a, b, c);
    }

    /// The address of a workspace slot.
    #[inline(always)]
    pub fn slot(&self, index: i32) -> u32 {
        self.w.wrapping_add((index as u32) << 2)
    }

    /// Puts a result in the place of A and B.
    #[inline(always)]
    fn binary(&mut self, result: u32, junk: u32) {
        self.set(result, self.c, junk);
    }

    #[inline(always)]
    fn long(&mut self, result: u64, junk: u32) {
        self.set(result as u32, (result >> 32) as u32, junk);
    }

    /// Does one of the operations that compiled code is mostly made of, and gives its extra cycles.
    #[inline(always)]
    pub fn calculate_common(&mut self, operation: Operation, chip: Chip, junk: u32) -> Option<u32> {
        use Operation::*;
        let Self { a, b, c, .. } = *self;
        let mut extra_cycles = 0;
        match operation {
            Rev => self.set(b, a, c),
            Bsub | Sum => self.binary(b.wrapping_add(a), junk),
            Diff => self.binary(b.wrapping_sub(a), junk),
            Wsub => self.binary(a.wrapping_add(b << 2), junk),
            Gt => self.binary(u32::from(b as i32 > a as i32), junk),
            And => self.binary(b & a, junk),
            Or => self.binary(b | a, junk),
            Xor => self.binary(b ^ a, junk),
            Not => self.a = !a,
            Bcnt => self.a = a << 2,
            Mint => self.push(MIN_INT),
            Dup if chip == Chip::T800 => self.push(a),
            Ldpi => self.a = a.wrapping_add(self.i),
            Gcall => (self.a, self.i) = (self.i, a),
            Prod => {
                extra_cycles = highest_bit(a);
                if chip == Chip::T800 && a >= MIN_INT {
                    extra_cycles = highest_bit(a.wrapping_neg()) + 1;
                }
                self.binary(b.wrapping_mul(a), junk);
            }
            Shl | Shr => {
                extra_cycles = a;
                let shifted = if operation == Shl { b.checked_shl(a) } else { b.checked_shr(a) };
                self.binary(shifted.unwrap_or(0), junk);
            }
            _ => return None,
        }
        Some(extra_cycles)
    }

    /// Does any other operation that touches only the registers and the error flag.
    pub fn calculate(&mut self, operation: Operation, junk: u32) -> Option<Outcome> {
        use Operation::*;
        let Self { a, b, c, .. } = *self;
        let carry = c & 1;
        let mut outcome = Outcome::default();
        let mut checked = |exact: Option<i64>| {
            outcome.error = exact.is_none_or(|exact| i32::try_from(exact).is_err());
            exact.map_or(junk, |exact| exact as u32)
        };
        match operation {
            Add => self.binary(checked(Some(signed(b) + signed(a))), junk),
            Sub => self.binary(checked(Some(signed(b) - signed(a))), junk),
            Mul => self.binary(checked(Some(signed(b) * signed(a))), junk),
            Div => self.binary(checked((b as i32).checked_div(a as i32).map(i64::from)), junk),
            Rem => self.binary(checked(signed(b).checked_rem(signed(a))), junk),
            Ladd => self.set(checked(Some(signed(b) + signed(a) + i64::from(carry))), junk, junk),
            Lsub => self.set(checked(Some(signed(b) - signed(a) - i64::from(carry))), junk, junk),
            Fmul => {
                let product = signed(b) * signed(a);
                let (whole, rest) = (product >> 31, product & 0x7FFF_FFFF);
                let rounds_up = rest + (whole & 1) > 1 << 30;
                self.binary(checked(Some(whole + i64::from(rounds_up))), junk);
                outcome.extra_cycles = if rounds_up { 5 } else { 0 };
            }
            Lsum => self.long(u64::from(b) + u64::from(a) + u64::from(carry), junk),
            Ldiff => {
                let difference = i64::from(b) - i64::from(a) - i64::from(carry);
                self.set(difference as u32, u32::from(difference < 0), junk);
            }
            Lmul => self.long(u64::from(b) * u64::from(a) + u64::from(c), junk),
            Ldiv if c >= a => {
                outcome.error = true;
                self.set(junk, !junk, junk);
            }
            Ldiv => {
                self.set((double(c, b) / u64::from(a)) as u32, (double(c, b) % u64::from(a)) as u32, junk)
            }
            Lshl | Lshr => {
                let shift = if operation == Lshl { u64::checked_shl } else { u64::checked_shr };
                self.long(shift(double(c, b), a).unwrap_or(0), junk);
                outcome.extra_cycles = if a < 32 { a } else { a - 31 };
            }
            Norm => {
                let places = double(b, a).leading_zeros();
                self.long(double(b, a).checked_shl(places).unwrap_or(0), places);
                outcome.extra_cycles = match places {
                    ..32 => places + 2,
                    64 => 0,
                    _ => places - 29,
                };
            }
            Xdble => self.set(a, (a as i32 >> 31) as u32, b),
            Wcnt => self.set((a as i32 >> 2) as u32, a & 3, b),
            Xword => self.binary(if b < a { b } else { b.wrapping_sub(a << 1) }, junk),
            Csngl => {
                outcome.error = b != (a as i32 >> 31) as u32;
                self.binary(a, junk);
            }
            Cword | Csub0 | Ccnt1 => {
                outcome.error = match operation {
                    Cword => !(-i64::from(a)..i64::from(a)).contains(&signed(b)),
                    Csub0 => b >= a,
                    _ => b == 0 || b > a,
                };
                self.binary(b, junk);
            }
            Seterr => outcome.error = true,
            Testpranal => self.push(0),
            Wsubdb => self.binary(a.wrapping_add(b << 3), junk),
            Bitcnt => {
                outcome.extra_cycles = highest_bit(a);
                self.binary(b.wrapping_add(a.count_ones()), junk);
            }
            Bitrevword => self.a = a.reverse_bits(),
            Bitrevnbits => {
                outcome.extra_cycles = a;
                self.binary(b.reverse_bits().checked_shr(32u32.wrapping_sub(a)).unwrap_or(0), junk);
            }
            Crcword | Crcbyte => {
                let step = |pair: u64, _| pair << 1 ^ if pair >> 63 == 1 { double(c, 0) } else { 0 };
                let steps = if operation == Crcword { 32 } else { 8 };
                self.binary(((0..steps).fold(double(b, a), step) >> 32) as u32, junk);
            }
            Ldinf => self.push(INFINITY),
            Cflerr => outcome.error = a & INFINITY == INFINITY,
            Unpacksn => self.unpack(),
            Roundsn => self.set(self.rounded(), junk, junk),
            _ => return None,
        }
        Some(outcome)
    }

    fn unpack(&mut self) {
        let (exponent, fraction) = (self.a >> 23 & 0xFF, self.a << 9 >> 1);
        let (kind, exponent, fraction) = match (exponent, fraction) {
            (0, 0) => (0, 0, 0),
            (0, _) => (1, 1, fraction),
            (0xFF, 0) => (2, exponent, fraction),
            (0xFF, _) => (3, exponent, fraction),
            _ => (1, exponent, fraction | MIN_INT),
        };
        self.set(fraction, exponent, self.b << 2 | kind);
    }

    fn rounded(&self) -> u32 {
        if self.c as i32 >= 0xFF {
            return INFINITY;
        }
        let packed = self.c << 23 | self.b << 1 >> 9;
        let rest = double(self.b & 0xFF, self.a);
        packed.wrapping_add(u32::from(rest + u64::from(packed & 1) > double(0x80, 0)))
    }

    /// `postnormsn`, given the exponent in the workspace.
    pub fn post_normalise(&mut self, exponent: u32) {
        match exponent.wrapping_sub(self.c) as i32 {
            ..=-32 => self.set(0, 0, 0),
            exponent @ ..=0 => self.long(double(self.b, self.a) >> (1 - exponent) | u64::from(self.a), 0),
            exponent => self.c = exponent.min(0xFF) as u32,
        }
    }
}

/// In single precision.
const INFINITY: u32 = 0x7F80_0000;
