//! A cell at compile time: a number that may know what it points into.

use crossforth_ir::index_type;

index_type! {
    /// An entry of the dictionary.
    pub(crate) WordId
}

index_type! {
    /// A stretch of the user's data, whose address is final.
    pub(crate) RegionId
}

index_type! {
    /// Data that the linker places, or a buffer of the compiler's.
    pub(crate) DatumId
}

/// What a cell is, beyond its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Provenance {
    Plain,
    /// An address in the user's data. The number is final.
    Region(RegionId),
    /// An address whose number is provisional: [`Cell::DATUM_BASE`] plus the offset.
    Datum(DatumId),
    /// An execution token or a name token.
    Token(WordId),
    /// A return address of the compile-time machine, with the place of its locals.
    Return(u32),
    /// Holds single bytes of provisional cells; an entry of `Origins`.
    Bytes(u32),
    /// Computed from a provisional number, and so meaningless; an entry of `Origins`.
    Mangled(u32),
}

/// A number and its provenance, packed so that the machine tests for plain numbers with one comparison.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Cell {
    pub bits: u32,
    tag: u32,
}

const KIND_BITS: u32 = 3;

impl Cell {
    pub const ZERO: Self = Self::plain(0);
    /// The provisional address of every datum: aligned, and far enough from zero for small negative offsets.
    pub const DATUM_BASE: u32 = 0x100;

    #[inline(always)]
    pub const fn plain(bits: u32) -> Self {
        Self { bits, tag: 0 }
    }

    #[inline(always)]
    pub fn new(bits: u32, provenance: Provenance) -> Self {
        let (kind, index) = match provenance {
            Provenance::Plain => (0, 0),
            Provenance::Region(region) => (1, region.0),
            Provenance::Datum(datum) => (2, datum.0),
            Provenance::Token(word) => (3, word.0),
            Provenance::Return(frame) => (4, frame),
            Provenance::Bytes(entry) => (5, entry),
            Provenance::Mangled(entry) => (6, entry),
        };
        Self { bits, tag: index << KIND_BITS | kind }
    }

    /// The start of a datum.
    pub fn datum(datum: DatumId) -> Self {
        Self::new(Self::DATUM_BASE, Provenance::Datum(datum))
    }

    /// The token of a word. Its number only shows when it is printed.
    pub fn token(word: WordId) -> Self {
        Self::new(word.0 % 0x7FFF + 1, Provenance::Token(word))
    }

    #[inline(always)]
    pub fn provenance(self) -> Provenance {
        let index = self.tag >> KIND_BITS;
        match self.tag % (1 << KIND_BITS) {
            0 => Provenance::Plain,
            1 => Provenance::Region(RegionId(index)),
            2 => Provenance::Datum(DatumId(index)),
            3 => Provenance::Token(WordId(index)),
            4 => Provenance::Return(index),
            5 => Provenance::Bytes(index),
            _ => Provenance::Mangled(index),
        }
    }

    #[inline(always)]
    pub fn is_plain(self) -> bool {
        self.tag == 0
    }

    /// Whether the number is the one that the target will see.
    #[inline(always)]
    pub fn is_final(self) -> bool {
        self.tag % (1 << KIND_BITS) <= 1
    }

    #[inline(always)]
    pub fn same_provenance(self, other: Self) -> bool {
        self.tag == other.tag
    }

    /// Another number with the same provenance.
    #[inline(always)]
    pub fn with_bits(self, bits: u32) -> Self {
        Self { bits, ..self }
    }

    pub fn as_token(self) -> Option<WordId> {
        match self.provenance() {
            Provenance::Token(word) => Some(word),
            _ => None,
        }
    }

    /// As memory holds it: an integer, so that untouched memory costs nothing.
    #[inline(always)]
    pub fn pack(self) -> u64 {
        u64::from(self.tag) << 32 | u64::from(self.bits)
    }

    #[inline(always)]
    pub fn unpack(packed: u64) -> Self {
        Self { bits: packed as u32, tag: (packed >> 32) as u32 }
    }
}
