//! What is known of a cell: an interval, some of its bits, and the region that it points into.

use crossforth_ir::{Binary, CellModel, ObjectId, Wide};

/// The least and the greatest of some numbers.
pub(super) type Bounds = (i64, i64);

/// A set of cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fact {
    /// If there is one, the rest describes the offset from its start.
    pub region: Option<ObjectId>,
    /// The interval wraps round the cell, so it serves signed and unsigned numbers alike. It starts at a signed one.
    low: i64,
    high: i64,
    pub zeros: u32,
    pub ones: u32,
    /// Whether the bounds may be far from any cell that occurs. They are tight if only constants and counters made them.
    pub is_loose: bool,
}

/// The bounds of all signed or all unsigned cells.
pub(super) fn extremes(cell: CellModel, signed: bool) -> Bounds {
    let least = if signed { -i64::from(cell.sign_bit()) } else { 0 };
    (least, least + i64::from(cell.mask()))
}

fn low_bits(count: u32) -> u32 {
    ((1u64 << count) - 1) as u32
}

impl Fact {
    pub fn any(cell: CellModel) -> Self {
        let (low, high) = extremes(cell, true);
        Self { region: None, low, high, zeros: 0, ones: 0, is_loose: true }
    }

    pub fn exactly(cell: CellModel, number: u32) -> Self {
        let signed = cell.signed(number);
        Self {
            region: None,
            low: signed,
            high: signed,
            zeros: !number & cell.mask(),
            ones: number,
            is_loose: false,
        }
    }

    pub fn between(cell: CellModel, bounds: Bounds) -> Self {
        Self::new(cell, bounds, 0, 0)
    }

    /// Combines an interval with known bits, each sharpening the other.
    fn new(cell: CellModel, (low, high): Bounds, zeros: u32, ones: u32) -> Self {
        let mut fact =
            Self { zeros: zeros & cell.mask(), ones: ones & cell.mask() & !zeros, ..Self::any(cell) };
        if high.checked_sub(low).is_some_and(|width| width < i64::from(cell.mask())) {
            fact.low = cell.signed(cell.wrap(low));
            fact.high = fact.low + (high - low);
        }
        let open_sign = cell.sign_bit() & !(fact.zeros | fact.ones);
        let by_bits =
            (cell.signed(fact.ones | open_sign), cell.signed(!fact.zeros & cell.mask() & !open_sign));
        let (low, high) = overlap(cell, (fact.low, fact.high), by_bits);
        fact.low = cell.signed(cell.wrap(low));
        fact.high = fact.low + (high - low);
        if let Some((low, high)) = fact.view(cell, false) {
            let common = cell.mask() & !low_bits(64 - (low ^ high).leading_zeros());
            fact.zeros = fact.zeros & !common | !low as u32 & common;
            fact.ones = fact.ones & !common | low as u32 & common;
        }
        fact.loose_if(true)
    }

    pub fn within(self, region: Option<ObjectId>) -> Self {
        Self { region, ..self }
    }

    pub fn loose_if(self, is_loose: bool) -> Self {
        Self { is_loose: is_loose && self.low != self.high, ..self }
    }

    /// The one cell, or the one offset.
    pub fn single(self, cell: CellModel) -> Option<u32> {
        (self.low == self.high).then(|| cell.wrap(self.low))
    }

    /// The bounds as signed or unsigned numbers, unless the interval wraps round for those.
    pub fn view(self, cell: CellModel, signed: bool) -> Option<Bounds> {
        let (least, greatest) = extremes(cell, signed);
        let turn = if self.low < least { 1 << cell.bits } else { 0 };
        (self.high + turn <= greatest).then_some((self.low + turn, self.high + turn))
    }

    pub fn bounds(self, cell: CellModel, signed: bool) -> Bounds {
        self.view(cell, signed).unwrap_or(extremes(cell, signed))
    }

    pub fn is_natural(self, cell: CellModel) -> bool {
        self.bounds(cell, true).0 >= 0
    }

    pub fn may_be(self, cell: CellModel, number: u32) -> bool {
        let above_low = i64::from(cell.wrap(i64::from(number) - self.low));
        above_low <= self.high - self.low && number & self.zeros == 0 && number & self.ones == self.ones
    }

    /// What is true of a cell of either set.
    pub fn join(self, cell: CellModel, other: Self) -> Self {
        if self == other {
            return self;
        }
        if self.region != other.region {
            return Self::any(cell);
        }
        let hulls =
            turns(cell).map(|turn| (self.low.min(other.low + turn), self.high.max(other.high + turn)));
        let hull = hulls.into_iter().min_by_key(|(low, high)| high - low).unwrap_or(hulls[0]);
        let joined = Self::new(cell, hull, self.zeros & other.zeros, self.ones & other.ones);
        joined.within(self.region).loose_if(self.is_loose || other.is_loose)
    }

    /// What is true of a cell of both sets.
    pub fn meet(self, cell: CellModel, other: Self) -> Self {
        if self.region != other.region {
            return self;
        }
        let both = overlap(cell, (self.low, self.high), (other.low, other.high));
        Self::new(cell, both, self.zeros | other.zeros, self.ones | other.ones)
            .within(self.region)
            .loose_if(self.is_loose)
    }

    pub fn contains(self, cell: CellModel, other: Self) -> bool {
        let is_inside = |turn: i64| self.low <= other.low + turn && other.high + turn <= self.high;
        self == Self::any(cell)
            || self.region == other.region
                && (self.high - self.low == i64::from(cell.mask()) || turns(cell).into_iter().any(is_inside))
                && self.zeros & !other.zeros | self.ones & !other.ones == 0
    }

    /// A join that gives up each bound that moves, so that a few of them reach a fixed point.
    pub fn widen(self, cell: CellModel, other: Self) -> Self {
        self.widen_to(cell, other, extremes(cell, true))
    }

    /// The same, but a bound first stops where a few such numbers can still be added without overflow.
    pub fn widen_gently(self, cell: CellModel, other: Self) -> Self {
        let (least, greatest) = extremes(cell, true);
        self.widen_to(cell, other, (least / 8, greatest / 8))
    }

    fn widen_to(self, cell: CellModel, other: Self, stops: Bounds) -> Self {
        let joined = self.join(cell, other);
        let ((least, greatest), (low, high)) = (extremes(cell, true), joined.bounds(cell, true));
        let before = self.bounds(cell, true);
        let low = [before.0, 0, -1, stops.0].into_iter().find(|&stop| stop <= low).unwrap_or(least);
        let high = [before.1, 0, 1, stops.1].into_iter().find(|&stop| stop >= high).unwrap_or(greatest);
        let kept = low_bits((joined.zeros | joined.ones).trailing_ones());
        Self::new(cell, (low, high), joined.zeros & kept, joined.ones & kept).within(joined.region)
    }

    /// The set without one cell, as far as an interval can say that.
    pub fn without(self, cell: CellModel, number: u32) -> Self {
        let (low, high) = (
            self.low + i64::from(cell.wrap(self.low) == number),
            self.high - i64::from(cell.wrap(self.high) == number),
        );
        let is_everything = self.high - self.low == i64::from(cell.mask());
        let all_others = (i64::from(number) + 1, i64::from(number) + i64::from(cell.mask()));
        let bounds = if is_everything { all_others } else { (low, high) };
        if low > high { self } else { Self::new(cell, bounds, self.zeros, self.ones).loose_if(self.is_loose) }
    }

    /// The result of an operation on plain numbers.
    pub fn binary(cell: CellModel, binary: Binary, a: Self, b: Self) -> Self {
        if let (Some(a), Some(b)) = (a.single(cell), b.single(cell)) {
            return Self::exactly(cell, binary.apply(cell, a, b));
        }
        let is_even = matches!(binary, Binary::Add | Binary::Sub | Binary::Mul | Binary::Shl);
        Self::of_sets(cell, binary, a, b).loose_if(!is_even || a.is_loose || b.is_loose)
    }

    fn of_sets(cell: CellModel, binary: Binary, a: Self, b: Self) -> Self {
        let all = extremes(cell, true);
        match binary {
            Binary::Add | Binary::Sub | Binary::Xor if a == Self::any(cell) || b == Self::any(cell) => {
                Self::any(cell)
            }
            Binary::Add => Self::sum(cell, (a.low + b.low, a.high + b.high), a, (b.zeros, b.ones), 0),
            Binary::Sub => Self::sum(cell, (a.low - b.high, a.high - b.low), a, (b.ones, b.zeros), 1),
            Binary::Mul => {
                let zeros = low_bits((a.zeros.trailing_ones() + b.zeros.trailing_ones()).min(32));
                Self::new(cell, product((a.low, a.high), (b.low, b.high)).unwrap_or(all), zeros, 0)
            }
            Binary::And => {
                let most = a.bounds(cell, false).1.min(b.bounds(cell, false).1);
                Self::new(cell, (0, most), a.zeros | b.zeros, a.ones & b.ones).or_flag(cell, a, b)
            }
            Binary::Or => Self::new(cell, all, a.zeros & b.zeros, a.ones | b.ones).or_flag(cell, a, b),
            Binary::Xor if b.ones == cell.mask() => Self::binary(cell, Binary::Sub, b, a),
            Binary::Xor => {
                let (zeros, ones) =
                    (a.zeros & b.zeros | a.ones & b.ones, a.zeros & b.ones | a.ones & b.zeros);
                Self::new(cell, all, zeros, ones).or_flag(cell, a, b)
            }
            Binary::Shl | Binary::Shr | Binary::Sar => {
                let (least, most) = b.bounds(cell, false);
                let by = |count: i64| a.shifted(cell, binary, count as u32);
                let counts = least.min(cell.bits.into())..most.min(cell.bits.into());
                counts.clone().map(by).fold(by(counts.end), |all, one| all.join(cell, one))
            }
            _ => match Self::decide(cell, binary, a, b) {
                Some(truth) => Self::exactly(cell, cell.flag(truth)),
                None => Self::between(cell, (-1, 0)),
            },
        }
    }

    pub fn is_flag(self) -> bool {
        self.region.is_none() && self.low >= -1 && self.high <= 0
    }

    fn or_flag(self, cell: CellModel, a: Self, b: Self) -> Self {
        if a.is_flag() && b.is_flag() { self.meet(cell, Self::between(cell, (-1, 0))) } else { self }
    }

    /// A bit of a sum is known if both addends' are, and the least and the greatest sum carry alike into it.
    fn sum(cell: CellModel, bounds: Bounds, a: Self, (zeros, ones): (u32, u32), carry: u32) -> Self {
        let greatest = (!a.zeros).wrapping_add(!zeros).wrapping_add(carry);
        let least = a.ones.wrapping_add(ones).wrapping_add(carry);
        let known_carries = !(greatest ^ a.zeros ^ zeros) | (least ^ a.ones ^ ones);
        let known = (a.zeros | a.ones) & (zeros | ones) & known_carries;
        Self::new(cell, bounds, !greatest & known, least & known)
    }

    fn shifted(self, cell: CellModel, binary: Binary, count: u32) -> Self {
        if count >= cell.bits && binary != Binary::Sar {
            return Self::exactly(cell, 0);
        }
        let shift = |bits: u32| binary.apply(cell, bits, count);
        let bounds = if binary == Binary::Shl {
            product((self.low, self.high), (1 << count, 1 << count)).unwrap_or(extremes(cell, true))
        } else {
            let (low, high) = self.bounds(cell, binary == Binary::Sar);
            (low >> count, high >> count)
        };
        Self::new(cell, bounds, shift(self.zeros) | !shift(cell.mask()), shift(self.ones))
    }

    /// The outcome of a comparison, if it is always the same.
    fn decide(cell: CellModel, binary: Binary, a: Self, b: Self) -> Option<bool> {
        if matches!(binary, Binary::Eq | Binary::Ne) {
            let differ = a.zeros & b.ones | a.ones & b.zeros != 0
                || !Self::binary(cell, Binary::Sub, a, b).may_be(cell, 0);
            return differ.then_some(binary == Binary::Ne);
        }
        let signed = matches!(binary, Binary::Lt | Binary::Ge);
        let (a, b) = (a.bounds(cell, signed), b.bounds(cell, signed));
        (a.1 < b.0 || a.0 >= b.1).then_some((a.1 < b.0) == matches!(binary, Binary::Lt | Binary::ULt))
    }

    /// What two plain numbers are, given that a comparison of them holds.
    pub fn assume(cell: CellModel, binary: Binary, a: Self, b: Self) -> (Self, Self) {
        let signed = matches!(binary, Binary::Lt | Binary::Ge);
        let (least, greatest) = extremes(cell, signed);
        let cut = |fact: Self, (low, high): Bounds| {
            if low > high { fact } else { fact.meet(cell, Self::between(cell, (low, high))) }
        };
        let (first, second) = (a.bounds(cell, signed), b.bounds(cell, signed));
        let apart =
            |one: Self, other: Self| other.single(cell).map_or(one, |number| one.without(cell, number));
        match binary {
            Binary::Eq => (a.meet(cell, b), a.meet(cell, b)),
            Binary::Ne => (apart(a, b), apart(b, a)),
            Binary::Lt | Binary::ULt => (cut(a, (least, second.1 - 1)), cut(b, (first.0 + 1, greatest))),
            _ => (cut(a, (second.0, greatest)), cut(b, (least, first.1))),
        }
    }

    /// The results of a wide operation on plain numbers. A divisor that may be zero leaves nothing known.
    pub fn wide(cell: CellModel, wide: Wide, operands: &[Self]) -> [Self; 2] {
        let signed = matches!(wide, Wide::SMul | Wide::DivMod);
        let (a, b) = (operands[0].bounds(cell, signed), operands[operands.len() - 1].bounds(cell, signed));
        let any = Self::any(cell);
        match wide {
            Wide::UMul | Wide::SMul => {
                let high = product(a, b)
                    .map(|(low, high)| Self::between(cell, (low >> cell.bits, high >> cell.bits)));
                [Self::binary(cell, Binary::Mul, operands[0], operands[1]), high.unwrap_or(any)]
            }
            _ if b.0 <= 0 => [any; 2],
            Wide::UmDivMod if operands[1].bounds(cell, false).1 >= b.0 => [any; 2],
            Wide::UmDivMod => [Self::between(cell, (0, b.1 - 1)), any],
            Wide::UDivMod | Wide::DivMod => {
                let remainder = if a.0 >= 0 { a.1.min(b.1 - 1) } else { b.1 - 1 };
                let quotient = (
                    a.0.div_euclid(b.0).min(a.0.div_euclid(b.1)),
                    a.1.div_euclid(b.0).max(a.1.div_euclid(b.1)),
                );
                [Self::between(cell, (0, remainder)), Self::between(cell, quotient)]
            }
        }
    }
}

/// The amounts by which one interval may be moved to meet another.
fn turns(cell: CellModel) -> [i64; 3] {
    [0, 1 << cell.bits, -1 << cell.bits]
}

/// An interval that holds what two have in common.
fn overlap(cell: CellModel, a: Bounds, b: Bounds) -> Bounds {
    let pieces = turns(cell).map(|turn| (a.0.max(b.0 + turn), a.1.min(b.1 + turn)));
    let mut pieces = pieces.into_iter().filter(|(low, high)| low <= high);
    match (pieces.next(), pieces.next()) {
        (Some(only), None) => only,
        (Some(_), Some(_)) if b.1 - b.0 < a.1 - a.0 => b,
        _ => a,
    }
}

fn product(a: Bounds, b: Bounds) -> Option<Bounds> {
    let corners =
        [a.0.checked_mul(b.0)?, a.0.checked_mul(b.1)?, a.1.checked_mul(b.0)?, a.1.checked_mul(b.1)?];
    Some((corners.into_iter().min()?, corners.into_iter().max()?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use Binary::*;

    /// A fact that was built from some cells, with one of them.
    fn sample(random: &mut fastrand::Rng, cell: CellModel) -> (Fact, u32) {
        let edges = [0, cell.sign_bit(), 1 << random.u32(..cell.bits), random.u32(..)];
        let mut near = edges[random.usize(..4)];
        let mut cells = [0; 3];
        for one in &mut cells {
            near = if random.u8(..5) == 0 { edges[random.usize(..4)] } else { near };
            let spread = 1 << random.u32(..12);
            *one = cell.wrap(i64::from(near) + random.i64(-spread..spread));
        }
        let facts = cells.map(|one| Fact::exactly(cell, one));
        match random.u8(..4) {
            0 => (facts[0], cells[0]),
            1 => (facts[0].join(cell, facts[1]).widen(cell, facts[2]), cells[random.usize(..3)]),
            _ => (facts[0].join(cell, facts[1]).join(cell, facts[2]), cells[random.usize(..3)]),
        }
    }

    #[test]
    fn facts_hold_of_every_result() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..30_000 {
            let cell = CellModel { bits: [16, 27, 32][round % 3], units: 1, big_endian: false };
            let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| sample(&mut random, cell));
            assert!(a.may_be(cell, x) && (!b.contains(cell, a) || b.may_be(cell, x)), "{a:?} {b:?} {x}");
            for binary in [Add, Sub, Mul, And, Or, Xor, Shl, Shr, Sar, Eq, Ne, Lt, Ge, ULt, UGe] {
                let result = binary.apply(cell, x, y);
                assert!(
                    Fact::binary(cell, binary, a, b).may_be(cell, result),
                    "{binary:?} {a:?} {b:?} {x} {y}"
                );
                if binary.negated().is_some() && result != 0 {
                    let (first, second) = Fact::assume(cell, binary, a, b);
                    assert!(
                        first.may_be(cell, x) && second.may_be(cell, y),
                        "{binary:?} {a:?} {b:?} {x} {y}"
                    );
                }
            }
            for wide in [Wide::UMul, Wide::SMul, Wide::UmDivMod, Wide::UDivMod, Wide::DivMod] {
                let Some(results) = wide.apply(cell, &[x, y, z]) else { continue };
                let facts = Fact::wide(cell, wide, &[a, b, c][..wide.inputs()]);
                assert!(
                    facts[0].may_be(cell, results[0]) && facts[1].may_be(cell, results[1]),
                    "{wide:?} {a:?} {b:?}"
                );
            }
        }
    }
}
