//! The three cores in software, one instruction a cycle.
//!
//! [`execute`] defines every instruction. [`sprint`] runs the common ones faster, from what [`plan`] has decoded.

mod devices;
mod execute;
mod hazards;
mod memory;
mod plan;
mod sprint;
mod stack;

use std::ops::Range;

use crossforth_image::Image;
use crossforth_targets::{Breakpoints, Console, Emulator, EmulatorOptions, Junk, Stop, is_resident};

use crate::board::Board;
use crate::isa::{Alu, CODE_LIMIT, Core};
use devices::Devices;
use memory::Memory;
use plan::Kind;
use stack::Stack;

pub use hazards::{FETCH_END_NOTE, FETCH_START_NOTE};

/// A note of an image: where its waiting routine lies.
pub const DOZE_NOTE: &str = "doze";

const PC_MASK: u32 = CODE_LIMIT - 2;
/// On `j1`, the addresses from here on are ports.
const FIRST_PORT: u32 = 0x4000;
/// What a pop shifts into the last cell of a stack, on `j1a` and `j1b`.
const FILLER: u32 = 0x55AA_55AA;

pub struct Computer {
    board: Board,
    strict: bool,
    memory: Memory,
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
    /// The cycle just after the last store.
    after_store: u64,
    /// The cell that it replaced.
    replaced: u32,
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

impl Computer {
    pub fn new(board: &Board, image: &Image, options: &EmulatorOptions) -> Self {
        let (core, mask) = (board.core, board.core.cell().mask());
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
        let memory = Memory::new(board, &image.raw, junk.as_mut());
        if let Some(junk) = &mut junk {
            data.fill(junk, mask);
            returns.fill(junk, mask);
        }
        let task_switch =
            image.symbols.iter().find(|symbol| !symbol.user && symbol.name == "(exchange-stacks)");
        let note = |name: &str| image.notes.get(name).copied().unwrap_or(0);
        Self {
            board: board.clone(),
            strict: options.strict,
            fetched: memory.word(0),
            memory,
            pc: 0,
            t: 0,
            previous_t: 0,
            data,
            returns,
            pushed_by_call: [false; 256],
            counter_skew: 0,
            cycles: 0,
            after_store: u64::MAX,
            replaced: 0,
            after_strobe: u64::MAX,
            latched_port: 0,
            writable_from: if core == Core::J1a { u64::MAX } else { 0 },
            task_switch: task_switch.map_or(0..0, |word| word.address..word.address + word.size),
            fetch_routines: note(FETCH_START_NOTE)..note(FETCH_END_NOTE),
            doze: image.notes.get(DOZE_NOTE).map_or(u32::MAX, |start| start + 2),
            resident: is_resident(image),
            cycle_limit: 0,
            devices: Devices::new(board, junk),
        }
    }

    fn go_to(&mut self, address: u32) {
        self.pc = address & PC_MASK;
        self.fetched = self.memory.word(self.pc);
    }

    /// Lets a task switch take a cell from an empty return stack. It gets the filler, which it will not put back.
    fn drain_return_stack(&mut self, alu: Alu) {
        if self.task_switch.contains(&self.pc) && self.returns.depth == 0 && alu.returns == -1 {
            self.returns.update(self.board.core, 1, Some(FILLER & self.board.core.cell().mask()));
        }
    }

    /// Whether a data address, with or without the fetch bit, lies in RAM.
    fn holds(&self, address: u32) -> bool {
        address & !self.board.core.alias() < self.board.memory
    }
}

impl Emulator for Computer {
    fn run(&mut self, console: &mut dyn Console, breakpoints: &Breakpoints, cycle_limit: u64) -> Stop {
        self.cycle_limit = cycle_limit;
        loop {
            self.sprint(breakpoints);
            if breakpoints.contains(self.pc) {
                return Stop::Breakpoint;
            }
            if self.cycles >= cycle_limit {
                return Stop::CycleLimit;
            }
            if self.memory.plan(self.pc).kind == Kind::Unknown {
                *self.memory.plan(self.pc) = self.plan();
            } else if let Err(stop) = self.execute(console) {
                return stop;
            }
        }
    }

    fn step(&mut self, console: &mut dyn Console) -> Option<Stop> {
        self.cycle_limit = self.cycles + 1;
        self.execute(console).err()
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
        self.holds(address).then(|| self.memory.load(self.board.core, address))
    }

    fn write_cell(&mut self, address: u32, cell: u32) -> bool {
        if self.holds(address) {
            self.memory.store(self.board.core, address, cell);
            self.go_to(self.pc);
        }
        self.holds(address)
    }

    fn read_code(&self, address: u32) -> Option<u8> {
        self.holds(address).then(|| self.memory.word(address).to_le_bytes()[address as usize % 2])
    }

    fn write_code(&mut self, address: u32, byte: u8) -> bool {
        let Some(cell) = self.read_cell(address) else { return false };
        let shift = 8 * (address % self.board.core.cell().units);
        self.write_cell(address, cell & !(0xFF << shift) | u32::from(byte) << shift)
    }
}
