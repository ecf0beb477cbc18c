//! The one definition of arithmetic, used by the compile-time machine and by constant folding.

use crate::CellModel;

/// An operation `( a b -- x )`. Comparisons give all ones or zero. `invert` is `-1 xor`, and `negate` is `0 swap -`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Binary {
    /// `+`
    Add,
    /// `-`
    Sub,
    /// `*`
    Mul,
    /// `and`
    And,
    /// `or`
    Or,
    /// `xor`
    Xor,
    /// `lshift`. A count of the cell width or more shifts everything out, here and in the next two.
    Shl,
    /// `rshift`
    Shr,
    /// `arshift`
    Sar,
    /// `=`
    Eq,
    /// `<>`
    Ne,
    /// `<`
    Lt,
    /// `>=`
    Ge,
    /// `u<`
    ULt,
    /// `u>=`
    UGe,
}

impl Binary {
    /// The result for two cells.
    #[inline(always)]
    pub fn apply(self, cell: CellModel, a: u32, b: u32) -> u32 {
        let result = match self {
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::Shl => a.checked_shl(b).unwrap_or(0),
            Self::Shr => a.checked_shr(b).unwrap_or(0),
            Self::Sar => (cell.signed(a) >> b.min(32)) as u32,
            Self::Eq => cell.flag(a == b),
            Self::Ne => cell.flag(a != b),
            Self::Lt => cell.flag(cell.signed(a) < cell.signed(b)),
            Self::Ge => cell.flag(cell.signed(a) >= cell.signed(b)),
            Self::ULt => cell.flag(a < b),
            Self::UGe => cell.flag(a >= b),
        };
        result & cell.mask()
    }

    /// Whether the operands may change places.
    pub fn commutes(self) -> bool {
        matches!(self, Self::Add | Self::Mul | Self::And | Self::Or | Self::Xor | Self::Eq | Self::Ne)
    }

    /// For a comparison, the one that gives the opposite flag.
    pub fn negated(self) -> Option<Self> {
        match self {
            Self::Eq => Some(Self::Ne),
            Self::Ne => Some(Self::Eq),
            Self::Lt => Some(Self::Ge),
            Self::Ge => Some(Self::Lt),
            Self::ULt => Some(Self::UGe),
            Self::UGe => Some(Self::ULt),
            _ => None,
        }
    }
}

/// An operation with two results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Wide {
    /// `um* ( u1 u2 -- low high )`
    UMul,
    /// `m* ( n1 n2 -- low high )`
    SMul,
    /// `um/mod ( low high u -- remainder quotient )`
    UmDivMod,
    /// `u/mod ( u1 u2 -- remainder quotient )`
    UDivMod,
    /// `/mod ( n1 n2 -- remainder quotient )`, floored
    DivMod,
}

impl Wide {
    /// The number of operands.
    pub fn inputs(self) -> usize {
        if self == Self::UmDivMod { 3 } else { 2 }
    }

    /// The two results, the top one last. `None` for a zero divisor or a quotient that does not fit: a target
    /// then gives any two cells, but does not hang or trap.
    pub fn apply(self, cell: CellModel, operands: &[u32]) -> Option<[u32; 2]> {
        let (a, b) = (operands[0], operands[1]);
        let halves = |product: i64| [cell.wrap(product), cell.wrap(product >> cell.bits)];
        match self {
            Self::UMul => Some(halves((u64::from(a) * u64::from(b)) as i64)),
            Self::SMul => Some(halves(cell.signed(a) * cell.signed(b))),
            Self::UmDivMod => {
                let (dividend, divisor) = (u64::from(b) << cell.bits | u64::from(a), u64::from(operands[2]));
                (b < operands[2]).then(|| [(dividend % divisor) as u32, (dividend / divisor) as u32])
            }
            Self::UDivMod => Some([a.checked_rem(b)?, a / b]),
            Self::DivMod => {
                let (dividend, divisor) = (cell.signed(a), cell.signed(b));
                let rounds_down = dividend.checked_rem(divisor)? != 0 && (dividend < 0) != (divisor < 0);
                let quotient = dividend / divisor - i64::from(rounds_down);
                let fits = quotient < i64::from(cell.sign_bit());
                fits.then(|| [cell.wrap(dividend - quotient * divisor), cell.wrap(quotient)])
            }
        }
    }
}

/// Whether `+loop` ends: adding `step` takes `index` across the line between `limit - 1` and `limit`.
#[inline]
pub fn loop_crosses_limit(cell: CellModel, index: u32, limit: u32, step: u32) -> bool {
    let before = index.wrapping_sub(limit);
    (before ^ before.wrapping_add(step)) & (before ^ step) & cell.sign_bit() != 0
}
