//! The address space.

use std::collections::BTreeMap;

use super::Computer;
use super::tasks::TASKS;
use crate::board::Board;
use crate::isa::{LOCALS, PC_MASK};

const ON_CHIP: u32 = 0x3_FFFF;
const DRAM: u32 = 0xFC_0000;
const PALETTE: u32 = 0x3_B800;
const SHAPES: u32 = 0x3_C000;
const USER_AREA: u32 = 0x3_E000;
const USER_BYTES: u32 = 0x800;
const TASK_REGISTERS: u32 = 0x3_F000;
const IO_REGISTERS: u32 = 0x3_F800;

pub struct Memory {
    /// SRAM, and then each task's user area.
    bytes: Vec<u8>,
    /// The cells of DRAM that were written, by address.
    dram: BTreeMap<u32, u32>,
    /// What the other cells of DRAM hold.
    blank_dram: u32,
    /// The entries of the palette and of the character shapes that were written, by address.
    video: BTreeMap<u32, u32>,
    /// While the program is watched for idleness, what each written byte of `bytes` held at first.
    originals: Option<BTreeMap<usize, u8>>,
}

impl Memory {
    pub fn new(board: &Board, raw: &[u8], undefined: &mut impl FnMut() -> u32) -> Self {
        let mut bytes = vec![0; (board.sram_bytes + TASKS as u32 * USER_BYTES) as usize];
        bytes.as_chunks_mut().0.fill_with(|| undefined().to_be_bytes());
        bytes[..raw.len()].copy_from_slice(raw);
        Self {
            bytes,
            dram: BTreeMap::new(),
            blank_dram: undefined(),
            video: BTreeMap::new(),
            originals: None,
        }
    }

    /// Begins or ends the record that [`Memory::is_unchanged`] needs.
    pub fn record_changes(&mut self, on: bool) {
        self.originals = on.then(BTreeMap::new);
    }

    /// Whether all memory is as it was when the record began.
    pub fn is_unchanged(&self) -> bool {
        self.originals
            .as_ref()
            .is_some_and(|originals| originals.iter().all(|(&at, &byte)| self.bytes[at] == byte))
    }

    fn set(&mut self, index: usize, byte: u8) {
        let original = std::mem::replace(&mut self.bytes[index], byte);
        if let Some(originals) = &mut self.originals {
            originals.entry(index).or_insert(original);
        }
    }

    /// The cell of DRAM that holds an access, its address, and the shift and the mask of the access within it.
    fn dram_lane(&self, address: u32, width: u32) -> (u32, u32, u32, u32) {
        let home = address & 0xFF_FFFC;
        let shift = 8 * (4 - width - (address & 3 & !(width - 1)));
        (self.dram.get(&home).copied().unwrap_or(self.blank_dram), home, shift, u32::MAX >> (32 - 8 * width))
    }
}

fn video_entry(address: u32) -> u32 {
    if address < SHAPES { PALETTE | address & 0x1FE } else { address & !1 }
}

impl Computer {
    pub(super) fn is_local(address: u32) -> bool {
        (LOCALS..PALETTE).contains(&address) && address & 0x80 == 0
    }

    pub(super) fn is_user_area(address: u32) -> bool {
        (USER_AREA..TASK_REGISTERS).contains(&address)
    }

    /// Where the byte `offset` after an on-chip address lies, if that is in SRAM or the user area. Both wrap.
    fn index_of(&self, address: u32, offset: u32) -> Option<usize> {
        let user_area = self.board.sram_bytes + self.tasks.current as u32 * USER_BYTES;
        match address & ON_CHIP {
            address @ ..LOCALS => Some(((address + offset) % self.board.sram_bytes) as usize),
            address @ USER_AREA..TASK_REGISTERS => {
                Some((user_area + (address + offset) % USER_BYTES) as usize)
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn instruction_at(&mut self, address: u32) -> [u8; 5] {
        match self.memory.bytes.get(address as usize..address as usize + 5) {
            Some(&[a, b, c, d, e]) if address + 5 <= self.board.sound_bytes() => [a, b, c, d, e],
            _ => self.far_instruction_at(address),
        }
    }

    #[cold]
    fn far_instruction_at(&mut self, address: u32) -> [u8; 5] {
        if address >= self.board.sound_bytes() && !Self::is_user_area(address) {
            self.hazard("the program ran into memory that holds no code");
        }
        self.registers.pc &= PC_MASK;
        std::array::from_fn(|offset| {
            self.index_of(address, offset as u32).map_or(0, |at| self.memory.bytes[at])
        })
    }

    /// Reads memory, but no device.
    pub(super) fn peek(&self, address: u32, width: u32) -> Option<u32> {
        if address & DRAM != 0 {
            let (cell, _, shift, mask) = self.memory.dram_lane(address, width);
            return Some(cell >> shift & mask);
        }
        let byte = |offset| Some(u32::from(self.memory.bytes[self.index_of(address, offset)?]));
        (0..width).try_fold(0, |cell, offset| Some(cell << 8 | byte(offset)?))
    }

    /// Writes memory, but no device.
    pub(super) fn poke(&mut self, address: u32, width: u32, value: u32) -> bool {
        if address & DRAM != 0 {
            let (cell, home, shift, mask) = self.memory.dram_lane(address, width);
            let changed = cell & !(mask << shift) | (value & mask) << shift;
            if changed != cell {
                self.memory.dram.insert(home, changed);
                self.memory.record_changes(false);
            }
            return true;
        }
        for (offset, &byte) in (0..).zip(&value.to_be_bytes()[4 - width as usize..]) {
            let Some(index) = self.index_of(address, offset) else { return false };
            self.memory.set(index, byte);
        }
        true
    }

    #[inline(always)]
    pub(super) fn load<const WIDTH: usize>(&mut self, address: u32) -> u32 {
        if address > self.board.sound_bytes() - WIDTH as u32 {
            return self.far_load(address, WIDTH as u32);
        }
        let mut cell = [0; 4];
        cell[4 - WIDTH..].copy_from_slice(&self.memory.bytes[address as usize..][..WIDTH]);
        u32::from_be_bytes(cell)
    }

    #[inline(always)]
    pub(super) fn store<const WIDTH: usize>(&mut self) {
        let (address, value) = (self.pop(), self.pop());
        if address > self.board.sound_bytes() - WIDTH as u32 || self.memory.originals.is_some() {
            return self.far_store(address, WIDTH as u32, value);
        }
        self.memory.bytes[address as usize..][..WIDTH].copy_from_slice(&value.to_be_bytes()[4 - WIDTH..]);
    }

    fn check_address(&mut self, address: u32, width: u32) {
        if address > 0xFF_FFFF || (self.board.sram_bytes..LOCALS).contains(&address) {
            self.hazard(format_args!("there is no memory at ${address:x}"));
        } else if address < LOCALS && address + width > self.board.sound_bytes() {
            self.hazard(format_args!(
                "${address:x} is in the SRAM that stores to locals and devices overwrite"
            ));
        } else if address & DRAM != 0 && !address.is_multiple_of(width) {
            self.hazard(format_args!("${address:x} is in DRAM and is not aligned"));
        }
    }

    /// A local of the present call, or a cell of the environment of the present `catch`.
    fn frame_cell(&mut self, address: u32) -> Option<&mut u32> {
        let index = (address as usize & 0x7F) / 4;
        match address & 0x83 {
            0 => self.frame().locals.get_mut(index),
            0x80 => self.catch().environment.get_mut(index),
            _ => None,
        }
    }

    #[inline(never)]
    fn far_load(&mut self, address: u32, width: u32) -> u32 {
        if self.strict {
            self.check_address(address, width);
        }
        self.peek(address, width).unwrap_or_else(|| match address & ON_CHIP {
            ..PALETTE => self.frame_cell(address).map_or(0, |cell| *cell),
            address @ PALETTE..USER_AREA => {
                self.memory.video.get(&video_entry(address)).copied().unwrap_or(0)
            }
            TASK_REGISTERS..IO_REGISTERS => self.tasks.read(address),
            _ => self.read_device(IO_REGISTERS | address & 0xFF),
        })
    }

    #[inline(never)]
    fn far_store(&mut self, address: u32, width: u32, value: u32) {
        if self.strict {
            self.check_address(address, width);
        }
        if address & DRAM == 0 && address & ON_CHIP >= LOCALS && !self.strict {
            // SRAM takes the store too. A strict run may not look at that part of it.
            let within_cell = width.min(4 - address % 4);
            self.poke(address % self.board.sram_bytes, within_cell, value >> (8 * (width - within_cell)));
        }
        if self.poke(address, width, value) {
            return;
        }
        match address & ON_CHIP {
            ..PALETTE => self.frame_cell(address).into_iter().for_each(|cell| *cell = value),
            address @ PALETTE..USER_AREA => {
                self.memory.video.insert(video_entry(address), value & 0xFFFF);
                self.memory.record_changes(false);
            }
            TASK_REGISTERS..IO_REGISTERS => self.write_task_register(address, value),
            _ => self.write_device(IO_REGISTERS | address & 0xFF, value),
        }
    }
}
