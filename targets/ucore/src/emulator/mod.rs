//! uCore in software, exact to the cycle.
//!
//! An instruction and its second cycle run as one. The loop looks at nothing but breakpoints until the cycle count
//! reaches a *horizon*; whatever is rare (the limit, the interrupt pin, a fault) brings the horizon nearer.

mod arithmetic;
mod devices;
mod execute;
mod memory;
mod stacks;

use crossforth_image::Image;
use crossforth_targets::{Breakpoints, Console, Emulator, EmulatorOptions, Junk, Stop, is_resident};

use crate::board::Core;
use crate::isa::Meaning;
use devices::Devices;
use stacks::{DataStack, ReturnStack};

/// A byte of program memory, decoded.
#[derive(Clone, Copy)]
struct Instruction {
    meaning: Meaning,
    byte: u8,
    operands: u8,
}

/// The status register.
#[derive(Clone, Copy, Default)]
struct Status {
    carry: bool,
    overflow: bool,
    enabled: bool,
    in_service: bool,
    literal: bool,
    divisor_negative: bool,
    dividend_negative: bool,
    underflow: bool,
    /// The cell that the bits `neg` and `zero` describe, or [`Status::BOTH`].
    sample: u64,
}

impl Status {
    /// Negative and zero at once, which only a store to the register can make.
    const BOTH: u64 = 1 << 32;
}

/// The processor and its memories. `STRICT` turns on the checks.
struct Computer<const STRICT: bool> {
    core: Core,
    mask: u32,
    sign: u32,
    program: Vec<Instruction>,
    /// By cell.
    ram: Vec<u32>,
    external_ram: Vec<u32>,
    pc: u32,
    top: u32,
    second: u32,
    data: DataStack,
    returns: ReturnStack,
    status: Status,
    devices: Devices,
    junk: Junk,
    /// A resident system reports an underflow of the data stack itself.
    may_underflow: bool,
    cycles: u64,
    instructions: u64,
    horizon: u64,
    stop: Option<Stop>,
}

/// The processor just after a load over the umbilical.
pub(crate) fn start(core: &Core, image: &Image, options: &EmulatorOptions) -> Box<dyn Emulator> {
    if options.strict {
        Box::new(Computer::<true>::new(core, image, options))
    } else {
        Box::new(Computer::<false>::new(core, image, options))
    }
}

impl<const STRICT: bool> Computer<STRICT> {
    fn new(core: &Core, image: &Image, options: &EmulatorOptions) -> Self {
        let mask = core.cell.mask();
        let mut junk = Junk::new(options.seed);
        let mut undefined =
            |cells: u32| (0..cells).map(|_| if STRICT { junk.cell() & mask } else { 0 }).collect::<Vec<_>>();
        let registers = undefined(3);
        let unloaded = Instruction { meaning: Meaning::Nothing, byte: 0, operands: 0 };
        let mut computer = Self {
            core: core.clone(),
            mask,
            sign: core.cell.sign_bit(),
            program: vec![unloaded; core.program_mask as usize + 1],
            ram: undefined(core.external / core.cell.units),
            external_ram: vec![0; memory::EXTERNAL_CELLS],
            pc: 0,
            top: registers[0],
            second: registers[1],
            data: DataStack::new(core, undefined(core.data_bank() << core.bank_bits)),
            returns: ReturnStack::new(core, registers[2]),
            status: Status { sample: 1, ..Status::default() },
            devices: Devices::new(options, if STRICT { junk.below(core.cycles_per_tick as u32) } else { 0 }),
            junk,
            may_underflow: is_resident(image),
            cycles: 0,
            instructions: 0,
            horizon: 0,
            stop: None,
        };
        for (address, &byte) in (0..).zip(&image.raw) {
            computer.write_code(address, byte);
        }
        computer
    }

    /// Ends the run after this instruction.
    #[cold]
    fn halt(&mut self, stop: Stop) {
        self.stop.get_or_insert(stop);
        self.horizon = 0;
    }

    #[cold]
    #[inline(never)]
    fn fault(&mut self, message: impl std::fmt::Display) {
        self.halt(Stop::Fault(message.to_string()));
    }

    fn status_register(&self) -> u32 {
        let (status, bits) = (self.status, self.core.status);
        let flags = [
            (status.carry, bits.carry),
            (status.overflow, bits.overflow),
            (status.enabled, bits.enabled),
            (status.in_service, bits.in_service),
            (status.literal, bits.literal),
            (status.sample >= u64::from(self.sign), bits.negative),
            (status.sample as u32 == 0, bits.zero),
            (status.divisor_negative, bits.divisor),
            (status.dividend_negative, bits.dividend),
            (status.underflow, bits.underflow),
        ];
        flags.into_iter().filter(|(set, _)| *set).map(|(_, bit)| bit).sum()
    }

    fn set_status_register(&mut self, cell: u32) {
        let (bits, has) = (self.core.status, |bit| cell & bit != 0);
        self.status = Status {
            carry: has(bits.carry),
            overflow: has(bits.overflow),
            enabled: has(bits.enabled),
            in_service: has(bits.in_service),
            literal: has(bits.literal),
            divisor_negative: has(bits.divisor),
            dividend_negative: has(bits.dividend),
            underflow: has(bits.underflow),
            sample: match (has(bits.negative), has(bits.zero)) {
                (true, true) => Status::BOTH,
                (true, false) => self.sign.into(),
                (false, true) => 0,
                (false, false) => 1,
            },
        };
    }

    /// Executes instructions up to the horizon, and at least one. True if a breakpoint came first.
    #[inline(never)]
    fn run_to_horizon(&mut self, console: &mut dyn Console, breakpoints: Option<&Breakpoints>) -> bool {
        loop {
            let address = self.pc;
            self.execute(console);
            if self.cycles >= self.horizon {
                if self.stop.is_some() {
                    self.pc = address;
                }
                return false;
            }
            if breakpoints.is_some_and(|breakpoints| breakpoints.contains(self.pc)) {
                return true;
            }
        }
    }
}

impl<const STRICT: bool> Emulator for Computer<STRICT> {
    fn run(&mut self, console: &mut dyn Console, breakpoints: &Breakpoints, cycle_limit: u64) -> Stop {
        loop {
            if breakpoints.contains(self.pc) {
                return Stop::Breakpoint;
            }
            if self.cycles >= cycle_limit {
                return Stop::CycleLimit;
            }
            self.horizon = cycle_limit;
            if !self.take_interrupt() && self.run_to_horizon(console, Some(breakpoints)) {
                return Stop::Breakpoint;
            }
            if let Some(stop) = self.stop.take() {
                return stop;
            }
        }
    }

    fn step(&mut self, console: &mut dyn Console) -> Option<Stop> {
        self.horizon = 0;
        if !self.take_interrupt() {
            self.run_to_horizon(console, None);
        }
        self.stop.take()
    }

    fn pc(&self) -> u32 {
        self.pc
    }

    fn set_pc(&mut self, address: u32) {
        self.pc = address & self.core.program_mask;
        self.status.literal = false;
    }

    fn cycles(&self) -> u64 {
        self.cycles
    }

    fn instructions(&self) -> u64 {
        self.instructions
    }

    fn data_stack(&self) -> Vec<u32> {
        self.data.contents([self.second, self.top])
    }

    fn call_stack(&self) -> Vec<u32> {
        self.return_addresses()
    }

    fn read_cell(&self, address: u32) -> Option<u32> {
        self.ram.get((address / self.core.cell.units) as usize).copied()
    }

    fn write_cell(&mut self, address: u32, cell: u32) -> bool {
        self.ram
            .get_mut((address / self.core.cell.units) as usize)
            .map(|place| *place = cell & self.mask)
            .is_some()
    }

    fn read_code(&self, address: u32) -> Option<u8> {
        (address < self.core.program_size).then(|| self.program[address as usize].byte)
    }

    fn write_code(&mut self, address: u32, byte: u8) -> bool {
        let meaning = self.core.set.meanings[usize::from(byte)];
        let operands = if let Meaning::Op(op) = meaning { op.row().operands } else { 0 };
        let inside = address < self.core.program_size;
        if inside {
            self.program[address as usize] = Instruction { meaning, byte, operands };
        }
        inside
    }
}
