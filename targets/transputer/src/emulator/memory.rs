//! ROM and RAM, which meet at the lowest address, and the guard words in them.

use std::collections::BTreeMap;

use crossforth_targets::{StackFault, Stop};

use crate::board::{Guard, WORDS_BELOW};
use crate::isa::MIN_INT;

/// An access that would go wrong on a chip.
#[derive(Clone, Copy, Debug)]
pub enum Trap {
    NoMemory(u32),
    ReadOnly(u32),
    Unaligned(u32),
    Guarded(Guard),
}

impl From<Trap> for Stop {
    fn from(trap: Trap) -> Self {
        Self::Fault(match trap {
            Trap::NoMemory(address) => format!("there is no memory at ${address:X}"),
            Trap::ReadOnly(address) => format!("a store to ${address:X}, which is ROM"),
            Trap::Unaligned(address) => format!("a cell access at ${address:X}, which is not aligned"),
            Trap::Guarded(Guard::WorkspaceFloor) => "return stack overflow: the workspace is used up".into(),
            Trap::Guarded(Guard::StackFloor) => "data stack overflow".into(),
            Trap::Guarded(Guard::StackCeiling) => StackFault::DataUnderflow.to_string(),
        })
    }
}

/// All memory, as a value that the inner loop can keep in registers.
pub struct Bus<'a> {
    bytes: &'a mut [u8],
    start: u32,
}

impl Bus<'_> {
    #[inline(always)]
    fn index(&self, address: u32) -> usize {
        address.wrapping_sub(self.start) as usize
    }

    #[inline(always)]
    pub fn byte(&self, address: u32) -> Result<u8, Trap> {
        self.bytes.get(self.index(address)).copied().ok_or(Trap::NoMemory(address))
    }

    /// Like the chip, this ignores the two low bits of the address.
    #[inline(always)]
    pub fn word(&self, address: u32) -> Result<u32, Trap> {
        let index = self.index(address & !3);
        match self.bytes.get(index..index + 4) {
            Some(&[a, b, c, d]) => Ok(u32::from_le_bytes([a, b, c, d])),
            _ => Err(Trap::NoMemory(address)),
        }
    }

    #[inline(always)]
    pub fn set_byte(&mut self, address: u32, byte: u8) -> Result<(), Trap> {
        self.write(address, &[byte])
    }

    #[inline(always)]
    pub fn set_word(&mut self, address: u32, word: u32) -> Result<(), Trap> {
        self.write(address & !3, &word.to_le_bytes())
    }

    pub fn read(&self, address: u32, length: u32) -> Result<&[u8], Trap> {
        let index = self.index(address);
        let missing = if index < self.bytes.len() { self.start + self.bytes.len() as u32 } else { address };
        self.bytes.get(index..index + length as usize).ok_or(Trap::NoMemory(missing))
    }

    #[inline(always)]
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Trap> {
        let index = self.index(address);
        let place = self.bytes.get_mut(index..index + bytes.len()).ok_or(Trap::NoMemory(address))?;
        if address < MIN_INT {
            return Err(Trap::ReadOnly(address));
        }
        place.copy_from_slice(bytes);
        Ok(())
    }
}

/// The ROM, which may be empty, followed by the RAM.
pub struct Memory {
    bytes: Vec<u8>,
    start: u32,
}

impl Memory {
    pub fn new(rom: &[u8], mut ram: Vec<u8>) -> Self {
        ram.splice(..0, rom.iter().copied());
        Self { bytes: ram, start: MIN_INT - rom.len() as u32 }
    }

    #[inline(always)]
    pub fn bus(&mut self) -> Bus<'_> {
        Bus { bytes: &mut self.bytes, start: self.start }
    }

    /// Everything from an address upwards.
    pub fn from(&self, address: u32) -> &[u8] {
        self.bytes.get(address.wrapping_sub(self.start) as usize..).unwrap_or_default()
    }

    pub fn word(&self, address: u32) -> Result<u32, Trap> {
        let bytes = self.from(address & !3).first_chunk().ok_or(Trap::NoMemory(address))?;
        Ok(u32::from_le_bytes(*bytes))
    }

    pub fn set_word(&mut self, address: u32, word: u32) -> Result<(), Trap> {
        self.bus().set_word(address, word)
    }

    /// Sets a byte from outside, in ROM too.
    pub fn patch(&mut self, address: u32, byte: u8) -> bool {
        self.bytes.get_mut(address.wrapping_sub(self.start) as usize).map(|place| *place = byte).is_some()
    }
}

/// The guard words that are laid. Each holds a telltale value, so most accesses need not look here.
#[derive(Default)]
pub struct Guards(BTreeMap<u32, Guard>);

impl Guards {
    /// Whether a word may be a guard.
    #[inline(always)]
    pub fn suspects(address: u32, word: u32) -> bool {
        word ^ address ^ Guard::PATTERN < 4
    }

    #[cold]
    pub fn check_load(&self, address: u32) -> Result<(), Trap> {
        match self.0.get(&address) {
            Some(&guard @ Guard::StackCeiling) => Err(Trap::Guarded(guard)),
            _ => Ok(()),
        }
    }

    /// Takes note of a store that may lay, lift or break a guard.
    #[cold]
    pub fn check_store(&mut self, address: u32, word: u32) -> Result<(), Trap> {
        if !Self::suspects(address, word) {
            return self.0.get(&address).map_or(Ok(()), |&guard| Err(Trap::Guarded(guard)));
        }
        match Guard::ALL.get((word ^ address ^ Guard::PATTERN) as usize) {
            Some(&guard) => self.0.insert(address, guard),
            None => self.0.remove(&address),
        };
        Ok(())
    }

    /// The lowest that a workspace pointer may go from here.
    pub fn floor_below(&self, workspace: u32) -> u32 {
        let floor = self.0.range(..workspace).rev().find(|&(_, &guard)| guard == Guard::WorkspaceFloor);
        floor.map_or(0, |(address, _)| address + 4 * (1 + WORDS_BELOW))
    }
}
