//! The top of a stack in one machine word.

/// Stands for all the cells that hold the same thing. Between 1 and 15.
pub(crate) type Tag = u8;

/// The tag of cells that nothing needs.
pub(crate) const LITTER: Tag = 15;

/// Tags, four bits each, the top one lowest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Pile(pub u64);

impl Pile {
    pub fn len(self) -> u32 {
        (67 - self.0.leading_zeros()) / 4
    }

    pub fn at(self, depth: u8) -> Tag {
        (self.0 >> (4 * depth)) as Tag & 15
    }

    pub fn pushed(self, tag: Tag) -> Self {
        Self(self.0 << 4 | u64::from(tag))
    }

    pub fn top(self, cells: u32) -> Self {
        Self(self.0 & ((1 << (4 * cells)) - 1))
    }

    pub fn under(self, cells: u32) -> Self {
        Self(self.0 >> (4 * cells))
    }

    /// This pile on top of another.
    pub fn on(self, lower: Self) -> Self {
        Self(lower.0 << (4 * self.len()) | self.0)
    }

    /// How many cells, from the bottom, two piles agree on.
    pub fn shared(self, other: Self) -> u32 {
        let height = self.len().min(other.len());
        height - Self(self.under(self.len() - height).0 ^ other.under(other.len() - height).0).len()
    }

    pub fn census(self) -> Census {
        let (mut rest, mut counts) = (self.0, 0);
        while rest != 0 {
            counts += 1 << (4 * (rest & 15));
            rest >>= 4;
        }
        Census(counts)
    }
}

/// How many cells bear each tag, in four bits a tag. No count reaches 8.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Census(pub u64);

const ONES: u64 = u64::MAX / 15;

impl Census {
    pub fn count(self, tag: Tag) -> u32 {
        u32::from(Pile(self.0).at(tag))
    }

    pub fn with(self, tag: Tag) -> Self {
        Self(self.0 + (1 << (4 * tag)))
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    /// One for each tag that occurs.
    pub fn present(self) -> u64 {
        (self.0 | self.0 >> 1 | self.0 >> 2) & ONES
    }

    /// The number of cells that this has and `other` lacks.
    pub fn beyond(self, other: Self) -> u32 {
        let differences = (self.0 | ONES << 3) - other.0;
        let not_negative = (differences >> 3) & ONES;
        ((differences & (not_negative * 7)).wrapping_mul(ONES) >> 60) as u32
    }
}
