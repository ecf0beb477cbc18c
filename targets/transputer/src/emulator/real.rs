//! The T800's arithmetic: IEEE 754, but for its own rules about NaNs and errors.

use std::cmp::Ordering;

use rustc_apfloat::ieee::{Double, Quad, Single};
use rustc_apfloat::{Float, FloatConvert, Round, Status, StatusAnd};

/// An entry of the floating-point stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Real {
    pub bits: u64,
    pub is_double: bool,
}

/// A result, and whether making it set the error flag.
pub type Checked = (Real, bool);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

/// The NaNs that invalid operations give, in single precision.
mod nan {
    pub const ZERO_BY_ZERO: u32 = 0x7FC0_0000;
    pub const INFINITY_BY_INFINITY: u32 = 0x7FA0_0000;
    pub const ZERO_TIMES_INFINITY: u32 = 0x7F90_0000;
    pub const OPPOSITE_INFINITIES: u32 = 0x7F88_0000;
    pub const NEGATIVE_ROOT: u32 = 0x7F84_0000;
    pub const NARROWED: u32 = 0x7F82_0000;
    pub const REMAINDER_OF_INFINITY: u32 = 0x7F80_4000;
    pub const REMAINDER_BY_ZERO: u32 = 0x7F80_2000;
}

/// How many more fraction bits a double has.
const EXTRA_BITS: u32 = 29;

/// Evaluates an expression with `$float` as the type of a number's format.
macro_rules! in_format_of {
    ($real:expr, $float:ident => $body:expr) => {
        if $real.is_double {
            type $float = Double;
            $body
        } else {
            type $float = Single;
            $body
        }
    };
}

fn pack<F: Float>(number: F) -> Real {
    Real { bits: number.to_bits() as u64, is_double: F::BITS == 64 }
}

/// A result that is rounded down to the largest number has overflowed too, if its exact exponent is too high.
fn checked<F: Float>(result: StatusAnd<F>, exact_exponent: impl Fn() -> i32) -> Checked {
    let failed = result.status.intersects(Status::OVERFLOW | Status::DIV_BY_ZERO | Status::INVALID_OP);
    (pack(result.value), failed || result.value.is_largest() && exact_exponent() > F::MAX_EXP)
}

impl Arithmetic {
    fn apply<F: Float>(self, left: F, right: F, round: Round) -> StatusAnd<F> {
        match self {
            Self::Add => left.add_r(right, round),
            Self::Subtract => left.sub_r(right, round),
            Self::Multiply => left.mul_r(right, round),
            Self::Divide => left.div_r(right, round),
            Self::Remainder => left.ieee_rem(right),
        }
    }
}

impl Real {
    pub fn single(bits: u32) -> Self {
        Self { bits: bits.into(), is_double: false }
    }

    pub fn from_integer(integer: i64, is_double: bool, round: Round) -> Self {
        in_format_of!(Self { bits: 0, is_double }, F => pack(F::from_i128_r(integer.into(), round).value))
    }

    fn unpack<F: Float>(self) -> F {
        F::from_bits(self.bits.into())
    }

    fn sign_bit(self) -> u64 {
        if self.is_double { 1 << 63 } else { 1 << 31 }
    }

    fn is_negative(self) -> bool {
        self.bits & self.sign_bit() != 0
    }

    pub fn with_sign(self, negative: bool) -> Self {
        Self { bits: self.magnitude() | if negative { self.sign_bit() } else { 0 }, ..self }
    }

    fn magnitude(self) -> u64 {
        self.bits & !self.sign_bit()
    }

    /// The same number, exactly; of a NaN, only that it is one.
    pub fn to_f64(self) -> f64 {
        if self.is_double { f64::from_bits(self.bits) } else { f32::from_bits(self.bits as u32).into() }
    }

    pub fn is_finite(self) -> bool {
        self.to_f64().is_finite()
    }

    pub fn is_nan(self) -> bool {
        self.to_f64().is_nan()
    }

    fn invalid(self, nan: u32) -> Checked {
        (if self.is_double { Self::single(nan).widened() } else { Self::single(nan) }, true)
    }

    /// Sign and magnitude decide, for NaNs too.
    pub fn compare(self, other: Self) -> Ordering {
        let key = |real: Self| {
            if real.is_negative() { -(real.magnitude() as i64) } else { real.magnitude() as i64 }
        };
        key(self).cmp(&key(other))
    }

    pub fn combine(self, arithmetic: Arithmetic, other: Self, round: Round) -> Checked {
        if self.is_nan() || other.is_nan() {
            return (self.propagate_nan(arithmetic, other), true);
        }
        let (result, failed) = in_format_of!(self, F => {
            let (left, right) = (self.unpack::<F>(), other.unpack::<F>());
            let wide = |number: F| -> Quad { number.convert(&mut false).value };
            checked(arithmetic.apply(left, right, round), || {
                arithmetic.apply(wide(left), wide(right), Round::TowardZero).value.ilogb()
            })
        });
        if !result.is_nan() {
            return (result, failed || !self.is_finite() || !other.is_finite());
        }
        self.invalid(match (arithmetic, self.is_finite()) {
            (Arithmetic::Add | Arithmetic::Subtract, _) => nan::OPPOSITE_INFINITIES,
            (Arithmetic::Multiply, _) => nan::ZERO_TIMES_INFINITY,
            (Arithmetic::Divide, true) => nan::ZERO_BY_ZERO,
            (Arithmetic::Divide, false) => nan::INFINITY_BY_INFINITY,
            (Arithmetic::Remainder, true) => nan::REMAINDER_BY_ZERO,
            (Arithmetic::Remainder, false) => nan::REMAINDER_OF_INFINITY,
        })
    }

    fn propagate_nan(self, arithmetic: Arithmetic, other: Self) -> Self {
        // Any NaN's magnitude is above that of every number.
        let takes_other = other.magnitude() > self.magnitude();
        let nan = if takes_other { other } else { self };
        match arithmetic {
            Arithmetic::Subtract if takes_other => nan.with_sign(!nan.is_negative()),
            Arithmetic::Multiply | Arithmetic::Divide => {
                nan.with_sign(self.is_negative() != other.is_negative())
            }
            _ => nan,
        }
    }

    /// Times a power of two.
    pub fn scaled(self, exponent: i32, round: Round) -> Checked {
        let factor = in_format_of!(self, F => pack(F::from_u128(1).value.scalbn(exponent)));
        self.combine(Arithmetic::Multiply, factor, round)
    }

    pub fn whole(self, round: Round) -> Checked {
        if !self.is_finite() {
            return (self, true);
        }
        in_format_of!(self, F => (pack(self.unpack::<F>().round_to_integral(round).value), false))
    }

    /// The low bits of the greatest integer that is not above this number.
    pub fn low_word(self) -> u32 {
        self.to_f64().floor().rem_euclid(2f64.powi(32)) as u32
    }

    pub fn fits_integer(self, bits: i32) -> bool {
        let limit = 2f64.powi(bits - 1);
        (-limit..limit).contains(&self.to_f64())
    }

    pub fn root(self, round: Round) -> Checked {
        let number = self.to_f64();
        if number < 0.0 {
            return self.invalid(nan::NEGATIVE_ROOT);
        }
        if !number.is_finite() || number == 0.0 {
            return (self, !number.is_finite());
        }
        let nearest = if self.is_double { number.sqrt() } else { (number as f32).sqrt().into() };
        // Scaling keeps the error of the square from underflowing.
        let scale = if number < 1.0 { 2f64.powi(256) } else { 1.0 };
        let excess = (nearest * scale).mul_add(nearest * scale, -number * scale * scale);
        let step = match round {
            Round::TowardPositive if excess < 0.0 => 1,
            Round::TowardNegative | Round::TowardZero if excess > 0.0 => -1,
            _ => 0,
        };
        let bits = if self.is_double { nearest.to_bits() } else { (nearest as f32).to_bits().into() };
        (Self { bits: bits.wrapping_add_signed(step), ..self }, false)
    }

    pub fn widened(self) -> Self {
        let of_nan = f64::INFINITY.to_bits() | self.magnitude() << EXTRA_BITS;
        let bits = if self.is_nan() { of_nan } else { self.to_f64().to_bits() };
        if self.is_double { self } else { Self { bits, is_double: true }.with_sign(self.is_negative()) }
    }

    pub fn narrowed(self, round: Round) -> Checked {
        if self.is_nan() {
            return (Self::single(nan::NARROWED), true);
        }
        let wide = self.widened().unpack::<Double>();
        let (result, failed) = checked::<Single>(wide.convert_r(round, &mut false), || wide.ilogb());
        (result, failed || !self.is_finite())
    }

    /// A double with the bits cut off that a single has no room for.
    pub fn truncated(self) -> Self {
        let exponent = match (self.magnitude() >> 52) as u32 {
            0 => 0,
            biased => biased.wrapping_sub(1023 - 127) & 0xFF,
        };
        Self::single(exponent << 23 | (self.bits >> EXTRA_BITS) as u32 & 0x7F_FFFF)
            .with_sign(self.is_negative())
    }
}
