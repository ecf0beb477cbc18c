//! The three cores in software, one instruction a cycle.

mod devices;
mod execute;
mod hazards;
mod stack;

use std::ops::Range;

use crossforth_image::Image;
use crossforth_targets::{Breakpoints, Console, Emulator, EmulatorOptions, Junk, Stop};

use self::devices::Devices;
use self::hazards::Needs;
use self::stack::Stack;
use crate::board::Board;
use crate::isa::{Alu, CODE_LIMIT, Core, FETCH_BIT};

pub use self::hazards::{FETCH_END_NOTE, FETCH_START_NOTE};

/// A note of an image: where its waiting routine lies.
pub const DOZE_NOTE: &str = "doze";

const PC_MASK: u32 = CODE_LIMIT - 2;
/// What a pop shifts into the last cell of a stack, on `j1a` and `j1b`.
const FILLER: u32 = 0x55AA_55AA;

pub struct Chip {
    board: Board,
    strict: bool,
    /// Every ALU instruction, by its low 13 bits.
    decoded: Box<[(Alu, Needs); 0x2000]>,
    /// A power of two of words.
    memory: Vec<u16>,
    /// Changes with every store that changes memory.
    memory_sum: u64,
    /// In bytes.
    pc: u32,
    /// The word at `pc`, which was read before the last instruction could store there.
    fetched: u16,
    t: u32,
    /// T as the last instruction found it.
    previous_t: u32,
    data: Stack,
    returns: Stack,
    /// Which cells of the return stack a call put there.
    pushed_by_call: [bool; 256],
    /// What the data stack's counter has counted without a cell moving.
    counter_skew: u32,
    cycles: u64,
    /// The cycle just after the last store, and what that store replaced.
    last_store: (u64, u32),
    /// The cycle just after the last read strobe.
    after_strobe: u64,
    latched_port: u32,
    /// The first cycle in which a store has an effect.
    writable_from: u64,
    /// The routines through which compiled code fetches on `j1a`.
    fetch_routines: Range<u32>,
    /// The word that moves the stacks to memory and back. It cannot know where the return stack ends.
    task_switch: Range<u32>,
    /// The instruction of the waiting routine that latches the cycle counter.
    doze: u32,
    /// Whether the image is a resident system, which watches its own stacks.
    resident: bool,
    cycle_limit: u64,
    devices: Devices,
}

impl Chip {
    pub fn new(board: &Board, image: &Image, options: &EmulatorOptions) -> Self {
        let (core, mask) = (board.core, board.core.cell().mask());
        let stock = if core == Core::J1a { FETCH_BIT } else { CODE_LIMIT * core.cell().units / 2 };
        let mut bytes = vec![0; board.memory.next_power_of_two().max(stock) as usize];
        let (mut data, mut returns) = match core {
            Core::J1 => (Stack::circular(board.stacks.data - 1), Stack::circular(board.stacks.returns)),
            _ => {
                let filler = FILLER & mask;
                (
                    Stack::shifting(board.stacks.data - 1, filler),
                    Stack::shifting(board.stacks.returns, filler),
                )
            }
        };
        let mut junk = options.strict.then(|| Junk::new(options.seed));
        if let Some(junk) = &mut junk {
            junk.fill(&mut bytes);
            data.fill(junk, mask);
            returns.fill(junk, mask);
        }
        bytes.iter_mut().zip(&image.raw).for_each(|(byte, loaded)| *byte = *loaded);
        let memory: Vec<u16> = bytes.chunks(2).map(|pair| u16::from_le_bytes([pair[0], pair[1]])).collect();
        let task_switch =
            image.symbols.iter().find(|symbol| !symbol.user && symbol.name == "(exchange-stacks)");
        let note = |name: &str| image.notes.get(name).copied().unwrap_or(0);
        Self {
            board: board.clone(),
            strict: options.strict,
            decoded: Box::new(std::array::from_fn(|bits| {
                let alu = core.decode_alu(bits as u16);
                (alu, Needs::of(alu, core))
            })),
            fetched: memory[0],
            memory,
            memory_sum: 0,
            pc: 0,
            t: 0,
            previous_t: 0,
            data,
            returns,
            pushed_by_call: [false; 256],
            counter_skew: 0,
            cycles: 0,
            last_store: (u64::MAX, 0),
            after_strobe: u64::MAX,
            latched_port: 0,
            writable_from: if core == Core::J1a { u64::MAX } else { 0 },
            task_switch: task_switch.map_or(0..0, |word| word.address..word.address + word.size),
            fetch_routines: note(FETCH_START_NOTE)..note(FETCH_END_NOTE),
            doze: image.notes.get(DOZE_NOTE).map_or(u32::MAX, |start| start + 2),
            resident: image.notes.contains_key("resident"),
            cycle_limit: 0,
            devices: Devices::new(board, junk),
        }
    }

    /// Where in `memory` the word at an address is.
    #[inline(always)]
    fn index(&self, address: u32) -> usize {
        (address as usize / 2) & (self.memory.len() - 1)
    }

    #[inline(always)]
    fn load(&self, core: Core, address: u32) -> u32 {
        let index = self.index(address);
        match core {
            Core::J1b => u32::from(self.memory[index & !1]) | u32::from(self.memory[index | 1]) << 16,
            _ => self.memory[index].into(),
        }
    }

    /// Gives the cell that was replaced.
    #[inline(always)]
    fn store(&mut self, core: Core, address: u32, cell: u32) -> u32 {
        let (index, old) = (self.index(address), self.load(core, address));
        let index = if core == Core::J1b { index & !1 } else { index };
        self.memory[index] = cell as u16;
        if core == Core::J1b {
            self.memory[index | 1] = (cell >> 16) as u16;
        }
        let change = u64::from(cell).wrapping_sub(old.into());
        self.memory_sum = self.memory_sum.wrapping_add(change.wrapping_mul(scramble(index as u64 + 1)));
        old
    }

    #[inline(always)]
    fn go_to(&mut self, address: u32) {
        self.pc = address & PC_MASK;
        self.fetched = self.memory[self.index(self.pc)];
    }

    #[inline(always)]
    fn push(&mut self, core: Core, cell: u32) {
        self.data.update(core == Core::J1, 1, Some(self.t));
        self.t = cell;
    }

    /// Lets a task switch take a cell from an empty return stack. It gets the filler, which it will not put back.
    #[cold]
    fn drain_return_stack(&mut self, alu: Alu) {
        if self.task_switch.contains(&self.pc) && self.returns.depth == 0 && alu.returns == -1 {
            self.returns.update(false, 1, Some(FILLER & self.board.core.cell().mask()));
        }
    }

    /// Whether a data address, with or without the fetch bit, lies in RAM.
    fn holds(&self, address: u32) -> bool {
        address & !self.board.core.alias() < self.board.memory
    }
}

#[inline(always)]
fn scramble(number: u64) -> u64 {
    let product = number.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    product ^ product >> 29
}

impl Emulator for Chip {
    fn run(&mut self, console: &mut dyn Console, breakpoints: &Breakpoints, cycle_limit: u64) -> Stop {
        self.cycle_limit = cycle_limit;
        let sprint = match (self.board.core, self.strict) {
            (Core::J1, false) => Self::sprint::<0, false>,
            (Core::J1, true) => Self::sprint::<0, true>,
            (Core::J1a, false) => Self::sprint::<1, false>,
            (Core::J1a, true) => Self::sprint::<1, true>,
            (Core::J1b, false) => Self::sprint::<2, false>,
            (Core::J1b, true) => Self::sprint::<2, true>,
        };
        loop {
            sprint(self, console, breakpoints);
            if breakpoints.contains(self.pc) {
                return Stop::Breakpoint;
            }
            if self.cycles >= cycle_limit {
                return Stop::CycleLimit;
            }
            if let Some(stop) = self.execute_any(console) {
                return stop;
            }
        }
    }

    fn step(&mut self, console: &mut dyn Console) -> Option<Stop> {
        self.cycle_limit = self.cycles + 1;
        self.execute_any(console)
    }

    fn pc(&self) -> u32 {
        self.pc
    }

    fn set_pc(&mut self, address: u32) {
        self.go_to(address);
    }

    fn cycles(&self) -> u64 {
        self.cycles
    }

    fn instructions(&self) -> u64 {
        self.cycles
    }

    fn data_stack(&self) -> Vec<u32> {
        let depth = self.data.depth.clamp(0, self.board.stacks.data as i32) as u8;
        (0..depth)
            .rev()
            .map(|under| under.checked_sub(1).map_or(self.t, |under| self.data.cell(under)))
            .collect()
    }

    fn call_stack(&self) -> Vec<u32> {
        let depth = self.returns.depth.clamp(0, self.board.stacks.returns as i32) as u8;
        let calls = (0..depth).rev().filter(|&under| self.pushed_by_call[self.returns.position(under)]);
        calls.map(|under| self.returns.cell(under)).collect()
    }

    fn read_cell(&self, address: u32) -> Option<u32> {
        self.holds(address).then(|| self.load(self.board.core, address))
    }

    fn write_cell(&mut self, address: u32, cell: u32) -> bool {
        if self.holds(address) {
            self.store(self.board.core, address, cell);
            self.go_to(self.pc);
        }
        self.holds(address)
    }

    fn read_code(&self, address: u32) -> Option<u8> {
        self.holds(address).then(|| self.memory[self.index(address)].to_le_bytes()[address as usize % 2])
    }

    fn write_code(&mut self, address: u32, byte: u8) -> bool {
        let Some(cell) = self.read_cell(address) else { return false };
        let shift = 8 * (address % self.board.core.cell().units);
        self.write_cell(address, cell & !(0xFF << shift) | u32::from(byte) << shift)
    }
}
