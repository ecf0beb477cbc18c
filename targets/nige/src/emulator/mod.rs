//! The machine in software, exact to the cycle.
//!
//! Instructions run in a tight loop that knows nothing of time, tasks or the console, until the cycle count reaches
//! `horizon`. Whatever needs more care lowers the horizon, and is then seen to by `attend`, between two instructions.

mod devices;
mod execute;
mod idle;
mod memory;
mod stacks;
mod tasks;

use crossforth_image::Image;
use crossforth_targets::{Breakpoints, Console, Emulator, EmulatorOptions, Junk, Stop, is_resident};

use crate::board::Board;
use crate::isa::{PC_MASK, line};
use devices::Devices;
use idle::Watch;
use memory::Memory;
use stacks::{Registers, Stacks};
use tasks::Tasks;

/// A resident system takes a depth within so many cells of 256 for an underflow.
const RESIDENT_SLACK: i32 = 28;

pub struct Computer {
    registers: Registers,
    stacks: Box<Stacks>,
    carry: bool,
    cycles: u64,
    instructions: u64,
    horizon: u64,
    /// The number of the instruction that still sees the return address of a frame that has gone, and that address.
    stale_return: (u64, u32),
    /// The number of the instruction after which a `retrap` calls its vector.
    retrap_after: Option<u64>,
    memory: Memory,
    devices: Devices,
    tasks: Tasks,
    watch: Watch,
    board: Board,
    strict: bool,
    /// Cells that may be taken from an empty data stack. The resident system reports that itself.
    slack: i32,
    junk: Junk,
    /// A hazard that strict mode met.
    fault: Option<String>,
}

impl Computer {
    pub fn new(board: Board, image: &Image, options: &EmulatorOptions) -> Self {
        let mut junk = Junk::new(options.seed);
        let mut undefined = || if options.strict { junk.cell() } else { 0 };
        Self {
            registers: Registers::default(),
            stacks: Stacks::new(&mut undefined),
            carry: false,
            cycles: 0,
            instructions: 0,
            horizon: 0,
            stale_return: (u64::MAX, 0),
            retrap_after: None,
            memory: Memory::new(&board, &image.raw, &mut undefined),
            devices: Devices::new(&board, options),
            tasks: Tasks::new(&mut undefined),
            watch: Watch::default(),
            board,
            strict: options.strict,
            slack: if is_resident(image) { RESIDENT_SLACK } else { 0 },
            junk,
            fault: None,
        }
    }

    /// Stops a strict run after this instruction. Otherwise the machine goes on, as the chip does.
    #[cold]
    fn hazard(&mut self, what: impl std::fmt::Display) {
        if self.strict {
            self.fault.get_or_insert_with(|| what.to_string());
            self.horizon = 0;
        }
    }

    /// Runs at least one instruction, and more until the horizon or a breakpoint. Gives the address of the last.
    fn burst<const STRICT: bool>(&mut self, breakpoints: &Breakpoints) -> u32 {
        loop {
            let address = self.registers.pc;
            self.execute::<STRICT>();
            if self.cycles >= self.horizon || breakpoints.contains(self.registers.pc) {
                return address;
            }
        }
    }

    /// Does all that happens after the instruction at `last`, so that `pc` is at the one that really runs next.
    fn attend(&mut self, last: u32, console: &mut dyn Console, cycle_limit: u64) -> Option<Stop> {
        if self.fault.is_none() {
            self.exchange(console);
            self.displace();
        }
        if let Some(fault) = self.fault.take() {
            self.registers.pc = last;
            return Some(Stop::Fault(fault));
        }
        let stop = self.look_for_idleness(console, cycle_limit);
        let careful = self.tasks.can_switch() || self.retrap_after.is_some();
        self.horizon =
            if careful { 0 } else { self.next_event().min(self.watch.next_look()).min(cycle_limit) };
        stop
    }

    /// Takes the interrupts and the pre-emptions that come before the next instruction.
    fn displace(&mut self) {
        loop {
            self.advance_devices();
            let preempted = self.count_instruction();
            if let Some(line) = self.devices.take_interrupt() {
                self.enter(line::vector(line));
            } else if self.retrap_after.take_if(|after| *after <= self.instructions).is_some() {
                self.enter(line::vector(0));
            } else if preempted {
                self.preempt();
            } else {
                return;
            }
        }
    }

    fn enter(&mut self, vector: u32) {
        self.call(self.registers.pc, vector);
        self.cycles += 2;
    }
}

impl Emulator for Computer {
    fn run(&mut self, console: &mut dyn Console, breakpoints: &Breakpoints, cycle_limit: u64) -> Stop {
        self.horizon = self.horizon.min(cycle_limit);
        loop {
            if breakpoints.contains(self.registers.pc) {
                self.watch.forget();
                return Stop::Breakpoint;
            }
            if self.cycles >= cycle_limit {
                return Stop::CycleLimit;
            }
            let last =
                if self.strict { self.burst::<true>(breakpoints) } else { self.burst::<false>(breakpoints) };
            if let Some(stop) = self.attend(last, console, cycle_limit) {
                return stop;
            }
        }
    }

    fn step(&mut self, console: &mut dyn Console) -> Option<Stop> {
        let address = self.registers.pc;
        if self.strict {
            self.execute::<true>()
        } else {
            self.execute::<false>()
        }
        self.attend(address, console, u64::MAX)
    }

    fn pc(&self) -> u32 {
        self.registers.pc
    }

    fn set_pc(&mut self, address: u32) {
        self.watch.forget();
        self.registers.pc = address & PC_MASK;
    }

    fn cycles(&self) -> u64 {
        self.cycles
    }

    fn instructions(&self) -> u64 {
        self.instructions
    }

    fn data_stack(&self) -> Vec<u32> {
        self.stacks.data_cells(&self.registers)
    }

    fn call_stack(&self) -> Vec<u32> {
        self.stacks.live_frames(&self.registers).skip(1).map(|frame| frame.return_address).collect()
    }

    fn read_cell(&self, address: u32) -> Option<u32> {
        self.peek(address, 4)
    }

    fn write_cell(&mut self, address: u32, cell: u32) -> bool {
        self.watch.forget();
        self.poke(address, 4, cell)
    }

    fn read_code(&self, address: u32) -> Option<u8> {
        self.peek(address, 1).map(|byte| byte as u8)
    }

    fn write_code(&mut self, address: u32, byte: u8) -> bool {
        self.watch.forget();
        self.poke(address, 1, byte.into())
    }
}
