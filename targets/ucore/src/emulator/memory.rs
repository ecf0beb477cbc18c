//! Loads and stores.

use crossforth_targets::Console;

use super::Computer;

/// The SRAM of the stock board, which repeats through the external addresses.
pub(super) const EXTERNAL_CELLS: usize = 2048;
const EXTERNAL_CYCLES: u64 = 13;

/// How many bytes an access moves, if less than a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Width {
    Cell,
    Byte,
    Half,
}

impl<const STRICT: bool> Computer<STRICT> {
    /// The place of an address, and its offset in bits within that cell. A load takes a second cycle.
    #[inline(always)]
    fn place(&mut self, address: u32, width: Width, is_load: bool) -> (&mut u32, u32) {
        let units = self.core.cell.units;
        let alignment = match width {
            Width::Cell => units,
            Width::Half => 2,
            Width::Byte => 1,
        };
        let shift = 8 * (address & (units - 1) & !(alignment - 1));
        if address >= self.core.ram_size || (STRICT && address & (alignment - 1) != 0) {
            return (self.unusual_place(address, is_load), shift);
        }
        if is_load {
            self.second_cycle();
        }
        (&mut self.ram[(address >> (units >> 1)) as usize], shift)
    }

    #[cold]
    fn unusual_place(&mut self, address: u32, is_load: bool) -> &mut u32 {
        let (what, size) = (if is_load { "load from" } else { "store to" }, self.core.ram_size);
        if STRICT && address < size {
            self.fault(format_args!("{what} the misaligned address ${address:X}"));
        } else if STRICT {
            self.fault(format_args!(
                "{what} ${address:X}, outside the internal RAM, which ends at ${size:X}"
            ));
        }
        let address = address & u32::MAX >> (32 - self.core.data_address_bits);
        let cell = (address / self.core.cell.units) as usize;
        if address >= self.core.external {
            self.cycles += EXTERNAL_CYCLES - 1;
            return &mut self.external_ram[cell % EXTERNAL_CELLS];
        }
        if is_load {
            self.second_cycle();
        }
        &mut self.ram[cell]
    }

    /// What lies at the address on top of the stack. `None` if the access pauses.
    #[inline(always)]
    pub(super) fn load(
        &mut self,
        width: Width,
        before: (u64, bool),
        console: &mut dyn Console,
    ) -> Option<u32> {
        if width == Width::Cell && self.top >= self.core.registers.window {
            return self.read_register(before, console);
        }
        let (&mut cell, shift) = self.place(self.top, width, true);
        Some(match width {
            Width::Cell => cell,
            Width::Byte => cell >> shift & 0xFF,
            Width::Half => cell >> shift & 0xFFFF,
        })
    }

    /// `( x address -- address )`
    #[inline(always)]
    pub(super) fn store(&mut self, width: Width, before: (u64, bool), console: &mut dyn Console) {
        let (cell, address) = (self.second, self.top);
        if width == Width::Cell && address >= self.core.registers.window {
            return self.write_register(before, console);
        }
        self.nip();
        let (place, shift) = self.place(address, width, false);
        *place = match width {
            Width::Cell => cell,
            Width::Byte => *place & !(0xFF << shift) | (cell & 0xFF) << shift,
            Width::Half => *place & !(0xFFFF << shift) | (cell & 0xFFFF) << shift,
        };
    }

    /// `( n address -- address )`
    pub(super) fn add_to_memory(&mut self) {
        let (addend, address) = (self.second, self.top);
        if address >= self.core.registers.window {
            if STRICT {
                self.fault("`+st` on a register, where it leaves its operand on the stack");
            }
            return;
        }
        let old = *self.place(address, Width::Cell, true).0;
        *self.place(address, Width::Cell, false).0 = self.add(addend, old, false);
        self.nip();
    }
}
