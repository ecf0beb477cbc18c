//! The shape of a target's cell.

/// How wide a cell is and how it lies in memory. Cells travel as `u32`, with the bits above the width clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CellModel {
    /// The width, from 16 to 32.
    pub bits: u32,
    /// Address units in a cell: 1 where memory is addressed by cell, else its number of bytes.
    pub units: u32,
    /// Whether the most significant byte has the lowest address.
    pub big_endian: bool,
}

impl CellModel {
    /// All ones, which is also the true flag.
    #[inline]
    pub fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits)
    }

    /// The most negative number.
    #[inline]
    pub fn sign_bit(self) -> u32 {
        1 << (self.bits - 1)
    }

    /// Cuts a number to a cell.
    #[inline]
    pub fn wrap(self, number: i64) -> u32 {
        number as u32 & self.mask()
    }

    /// Reads a cell as two's complement.
    #[inline]
    pub fn signed(self, cell: u32) -> i64 {
        let unused = 32 - self.bits;
        i64::from((cell << unused) as i32 >> unused)
    }

    /// A well-formed flag.
    #[inline]
    pub fn flag(self, truth: bool) -> u32 {
        if truth { self.mask() } else { 0 }
    }

    /// Bytes that one address unit takes in a file.
    pub fn bytes_per_unit(self) -> u32 {
        if self.units == 1 { self.bits.div_ceil(8) } else { 1 }
    }

    /// How far left the address unit at `position` lies within its cell.
    #[inline]
    pub fn unit_shift(self, position: u32) -> u32 {
        8 * if self.big_endian { self.units - 1 - position } else { position }
    }

    /// The address unit at `position` of a cell in memory.
    #[inline]
    pub fn unit_of(self, cell: u32, position: u32) -> u32 {
        if self.units == 1 { cell } else { cell >> self.unit_shift(position) & 0xFF }
    }
}
