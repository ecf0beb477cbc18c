//! A hardware stack: circular RAM on `j1`, a shift register on the others.

use crossforth_targets::Junk;

use crate::isa::Core;

/// The cells under T, or the return stack. Either kind is kept as a ring.
pub struct Stack {
    cells: [u32; 256],
    pointer: u8,
    /// The pointer's bits.
    mask: u8,
    /// How far under the top a shift register's last cell lies.
    last: u8,
    /// What a pop shifts into that cell.
    filler: u32,
    /// Pushes less pops.
    pub depth: i32,
}

impl Stack {
    pub fn circular(cells: u32) -> Self {
        Self { cells: [0; 256], pointer: 0, mask: (cells - 1) as u8, last: 0, filler: 0, depth: 0 }
    }

    pub fn shifting(cells: u32, filler: u32) -> Self {
        Self { cells: [0; 256], pointer: 0, mask: 0xFF, last: (cells - 1) as u8, filler, depth: 0 }
    }

    pub fn fill(&mut self, junk: &mut Junk, mask: u32) {
        self.cells.fill_with(|| junk.cell() & mask);
    }

    #[inline(always)]
    pub fn top(&self) -> u32 {
        self.cells[usize::from(self.pointer)]
    }

    pub fn pointer(&self) -> u8 {
        self.pointer
    }

    /// Where the cell so far under the top is kept.
    #[inline(always)]
    pub fn position(&self, under: u8) -> usize {
        usize::from(self.pointer.wrapping_sub(under) & self.mask)
    }

    pub fn cell(&self, under: u8) -> u32 {
        self.cells[self.position(under)]
    }

    /// Moves by `delta`, and then sets the top if there is something to write.
    #[inline(always)]
    pub fn update(&mut self, core: Core, delta: i8, written: Option<u32>) {
        if delta != 0 && core == Core::J1 {
            self.pointer = self.pointer.wrapping_add_signed(delta) & self.mask;
            self.depth = self.depth.wrapping_add(delta.into());
        } else if delta == 1 {
            let second = self.cells[usize::from(self.pointer.wrapping_sub(1))];
            self.pointer = self.pointer.wrapping_add(1);
            self.cells[usize::from(self.pointer)] = second;
            self.depth = self.depth.wrapping_add(1);
        } else if delta == -1 {
            self.pointer = self.pointer.wrapping_sub(1);
            self.cells[usize::from(self.pointer.wrapping_sub(self.last))] = self.filler;
            self.depth = self.depth.wrapping_sub(1);
        }
        if let Some(cell) = written {
            self.cells[usize::from(self.pointer)] = cell;
        }
    }
}
