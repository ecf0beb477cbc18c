//! The three cores in software, one instruction a cycle.

mod devices;
mod hazards;
mod stack;

use std::ops::Range;

use crossforth_image::Image;
use crossforth_targets::{Breakpoints, Console, Emulator, EmulatorOptions, Junk, Stop};

use self::devices::Devices;
use self::hazards::Needs;
use self::stack::Stack;
use crate::board::Board;
use crate::isa::{Actions, Alu, CODE_LIMIT, Core, FETCH_BIT, Operation};
use crate::routines::DOZE_CYCLES;

pub use self::hazards::{FETCH_END_NOTE, FETCH_START_NOTE};

/// A note of an image: where its waiting routine lies.
pub const DOZE_NOTE: &str = "doze";

const CORES: [Core; 3] = [Core::J1, Core::J1a, Core::J1b];
const PC_MASK: u32 = CODE_LIMIT - 2;
/// On `j1`, the addresses from here on are ports.
const FIRST_PORT: u32 = 0x4000;
/// What a pop shifts into the last cell of a stack, on `j1a` and `j1b`.
const FILLER: u32 = 0x55AA_55AA;

/// What is constant in each copy of the inner loop.
#[derive(Clone, Copy)]
struct Mode {
    core: Core,
    strict: bool,
    /// A sprint calls nothing, so the registers can stay in the host's. It ends before any instruction that is rare.
    sprinting: bool,
}

impl Mode {
    /// Comes before the instruction has changed anything.
    #[inline(always)]
    fn leave_sprint(self) -> Result<(), Stop> {
        if self.sprinting { Err(Stop::CycleLimit) } else { Ok(()) }
    }
}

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

    /// Whether a cell looks like a return address.
    #[inline(always)]
    fn follows_call(&self, cell: u32) -> bool {
        (2..CODE_LIMIT).contains(&cell) && self.memory[self.index(cell - 2)] >> 13 == 2
    }

    /// Runs one instruction. One that fails leaves `pc` at itself.
    #[inline(always)]
    fn execute(&mut self, mode: Mode, console: &mut dyn Console) -> Result<(), Stop> {
        let Mode { core, strict, .. } = mode;
        let (word, t, circular) = (self.fetched, self.t, core == Core::J1);
        let destination = u32::from(word) * 2;
        if core == Core::J1a && self.pc & FETCH_BIT != 0 {
            self.require(mode, Needs::FETCH)?;
            self.check_address(strict, self.pc)?;
            self.push(core, word.into());
            self.go_to(self.returns.top());
            self.returns.update(circular, -1, None);
        } else if word >= 0x8000 {
            self.require(mode, Needs::LITERAL)?;
            self.push(core, u32::from(word & 0x7FFF));
            self.go_to(self.pc + 2);
        } else if word >= 0x6000 {
            self.execute_alu(mode, console)?;
        } else if word >= 0x4000 {
            self.require(mode, Needs::CALL)?;
            let next = if circular { self.pc + 2 } else { (self.pc + 2) & PC_MASK };
            self.returns.update(circular, 1, Some(next));
            self.pushed_by_call[usize::from(self.returns.pointer)] = true;
            self.go_to(destination);
        } else if word >= 0x2000 {
            self.require(mode, Needs::BRANCH)?;
            self.t = self.data.top();
            self.data.update(circular, -1, None);
            self.go_to(if t == 0 { destination } else { self.pc + 2 });
        } else if destination == self.pc {
            return Err(Stop::Spinning);
        } else {
            self.go_to(destination);
        }
        if core == Core::J1b {
            self.previous_t = t;
        }
        self.cycles += 1;
        Ok(())
    }

    #[inline(always)]
    fn execute_alu(&mut self, mode: Mode, console: &mut dyn Console) -> Result<(), Stop> {
        let Mode { core, strict, .. } = mode;
        let (alu, needs) = self.decoded[usize::from(self.fetched & 0x1FFF)];
        if self.require(mode, needs).is_err() {
            mode.leave_sprint()?;
            self.drain_return_stack(alu);
            self.require(mode, needs)?;
        }
        let (t, n, r) = (self.t, self.data.top(), self.returns.top());
        let result = self.compute(mode, alu.operation, console)? & core.cell().mask();
        let next = if alu.actions.has(Actions::EXIT) { r } else { self.pc + 2 } & PC_MASK;
        let fetched = self.memory[self.index(next)];
        if alu.actions.has(Actions::STORE) {
            self.execute_store(mode, result, console)?;
        } else if alu.actions.has(Actions::WRITE.with(Actions::STROBE)) {
            mode.leave_sprint()?;
            self.access_port(alu.actions, n, console)?;
        }
        if strict && alu.actions.has(Actions::T_TO_R) {
            self.check_fetch_address(core)?;
            let written = self.returns.position(-alu.returns as u8);
            self.pushed_by_call[written] = self.task_switch.contains(&self.pc) && self.follows_call(t);
        }
        if core != Core::J1 && alu.data == -2 {
            self.counter_skew = self.counter_skew.wrapping_sub(2);
        }
        self.data.update(core == Core::J1, alu.data, alu.actions.has(Actions::T_TO_N).then_some(t));
        self.returns.update(core == Core::J1, alu.returns, alu.actions.has(Actions::T_TO_R).then_some(t));
        (self.t, self.pc, self.fetched) = (result, next, fetched);
        Ok(())
    }

    #[inline(always)]
    fn compute(&mut self, mode: Mode, operation: Operation, console: &mut dyn Console) -> Result<u32, Stop> {
        let Mode { core, strict, .. } = mode;
        let (t, n, cell) = (self.t, self.data.top(), core.cell());
        Ok(match operation {
            Operation::T => t,
            Operation::N => n,
            Operation::Add => t.wrapping_add(n),
            Operation::And => t & n,
            Operation::Or => t | n,
            Operation::Xor => t ^ n,
            Operation::Invert => !t,
            Operation::Equal => cell.flag(n == t),
            Operation::Less => cell.flag(cell.signed(n) < cell.signed(t)),
            Operation::UnsignedLess => cell.flag(n < t),
            Operation::ShiftRight => n >> (t & (cell.bits - 1)),
            Operation::ShiftLeft => n << (t & (cell.bits - 1)),
            Operation::Decrement => t.wrapping_sub(1),
            Operation::Halve => (cell.signed(t) >> 1) as u32,
            Operation::Double => t << 1,
            Operation::Subtract => n.wrapping_sub(t),
            Operation::R => self.returns.top(),
            Operation::Depth => {
                mode.leave_sprint()?;
                self.read_counters()?
            }
            Operation::Port => {
                mode.leave_sprint()?;
                self.read_announced_port(console)?
            }
            Operation::Memory if core == Core::J1 && t >= FIRST_PORT => {
                mode.leave_sprint()?;
                self.devices.strobe(t, console)?;
                self.read_port(t, console)?
            }
            Operation::Memory => {
                let address = if core == Core::J1 { t } else { self.previous_t };
                self.check_address(strict, address)?;
                let follows_store = self.last_store.0 == self.cycles;
                if strict && follows_store {
                    return Err(hazards::fetch_after_store());
                }
                if follows_store && core == Core::J1 { self.last_store.1 } else { self.load(core, address) }
            }
        })
    }

    #[inline(always)]
    fn execute_store(&mut self, mode: Mode, new_t: u32, console: &mut dyn Console) -> Result<(), Stop> {
        let Mode { core, strict, .. } = mode;
        let (address, cell) = (if core == Core::J1 { new_t } else { self.t }, self.data.top());
        if core == Core::J1 && self.t >= FIRST_PORT {
            if strict && address < FIRST_PORT {
                return Err(hazards::port_store_hits_memory(address));
            }
            mode.leave_sprint()?;
            self.devices.write(self.t, cell, self.cycles, console)?;
        }
        if self.cycles < self.writable_from {
            return if strict { Err(hazards::store_while_locked()) } else { Ok(()) };
        }
        if core != Core::J1 || address < FIRST_PORT {
            self.check_address(strict, address)?;
            self.last_store = (self.cycles + 1, self.store(core, address, cell));
        }
        Ok(())
    }

    fn access_port(&mut self, actions: Actions, cell: u32, console: &mut dyn Console) -> Result<(), Stop> {
        self.latched_port = self.t & 0xFFFF;
        if actions.has(Actions::STROBE) {
            self.after_strobe = self.cycles + 1;
            return self.devices.strobe(self.latched_port, console);
        }
        if self.pc == self.doze {
            self.skip_idle_turns(cell);
        }
        self.writable_from = self.writable_from.min(self.cycles + 2);
        self.devices.write(self.latched_port, cell, self.cycles, console)
    }

    /// Every turn of the waiting loop but its last changes nothing but the time.
    fn skip_idle_turns(&mut self, deadline: u32) {
        let remaining = u64::try_from(deadline.wrapping_sub(self.cycles as u32) as i32).unwrap_or(0);
        self.cycles += remaining.min(self.cycle_limit - self.cycles - 1) / DOZE_CYCLES * DOZE_CYCLES;
    }

    fn read_announced_port(&mut self, console: &mut dyn Console) -> Result<u32, Stop> {
        if self.strict && self.after_strobe != self.cycles {
            return Err(hazards::read_without_strobe());
        }
        let port = if self.board.core == Core::J1b { self.previous_t & 0xFFFF } else { self.latched_port };
        self.read_port(port, console)
    }

    fn read_port(&mut self, port: u32, console: &mut dyn Console) -> Result<u32, Stop> {
        let live = |stack: &Stack, cells: i32, sum: u64| {
            (0..cells.clamp(0, 255) as u8)
                .fold(sum, |sum, under| scramble(sum ^ u64::from(stack.cell(under))))
        };
        let registers = scramble(self.memory_sum ^ u64::from(self.pc) << 32 ^ u64::from(self.t));
        let state = live(&self.returns, self.returns.depth, live(&self.data, self.data.depth - 1, registers));
        self.devices.read(port, self.cycles, state, console)
    }

    fn read_counters(&mut self) -> Result<u32, Stop> {
        let mask = self.board.depth_mask();
        if self.data.depth < 0 {
            // A stack that has underflowed is emptied by dropping cells until the counter comes round to zero.
            self.data.depth %= mask as i32 + 1;
        }
        if self.strict && self.data.depth > mask as i32 {
            return Err(hazards::counter_wraps(self.data.depth));
        }
        let data = (self.data.depth as u32).wrapping_add(self.counter_skew) & mask;
        Ok(if self.board.core == Core::J1 { u32::from(self.returns.pointer) << 8 | data } else { data })
    }

    /// Stops before a breakpoint, the cycle limit, or an instruction that is rare or fails.
    fn sprint<const CORE: usize, const STRICT: bool>(
        &mut self,
        console: &mut dyn Console,
        breakpoints: &Breakpoints,
    ) {
        let mode = Mode { core: CORES[CORE], strict: STRICT, sprinting: true };
        while self.cycles < self.cycle_limit
            && !breakpoints.contains(self.pc)
            && self.execute(mode, console).is_ok()
        {}
    }

    fn execute_any(&mut self, console: &mut dyn Console) -> Option<Stop> {
        self.execute(Mode { core: self.board.core, strict: self.strict, sprinting: false }, console).err()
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
