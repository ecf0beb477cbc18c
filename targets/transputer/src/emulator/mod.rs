//! Both chips in software, with a host on one link.
//!
//! An inner loop runs the common instructions of one process. Everything else happens between its sprints: rare
//! operations, changes of process, and whatever the clocks and links have made due.

mod execute;
mod fpu;
mod host;
mod inspect;
mod links;
mod memory;
mod processes;
mod real;
mod registers;
mod scheduler;

use crossforth_image::Image;
use crossforth_targets::{Breakpoints, Console, Emulator, EmulatorOptions, Junk, Stop, is_resident};
use rustc_hash::FxHashMap;

use crate::board::{Board, Guard, LINK_OUTPUTS, ROM_ENTRY, TIMER_QUEUES};
use execute::Pause;
use fpu::Fpu;
use host::Host;
use links::Links;
use memory::{Guards, Memory, Trap};
use registers::Registers;
use scheduler::{HIGH, LOW, NOT_PROCESS, Scheduler};

/// Between two looks for a key, while one process waits for it and others run or sleep.
const KEY_POLL_MICROSECONDS: u64 = 1000;

#[derive(Clone, Copy, Default)]
struct Flags {
    error: bool,
    halt_on_error: bool,
}

pub struct Computer {
    board: Board,
    /// For its symbols and marks.
    image: Image,
    strict: bool,
    seed: u32,
    registers: Registers,
    /// The first prefix of the instruction that ran last.
    instruction_start: u32,
    flags: Flags,
    fpu: Fpu,
    /// Rows, and the strides of destination and source.
    move_2d: [u32; 3],
    memory: Memory,
    guards: Guards,
    /// The lowest that the workspace pointer may go.
    floor: u32,
    scheduler: Scheduler,
    /// Whether a high-priority process was scheduled by the last instruction.
    wants_high: bool,
    /// The length of the message that waits in each channel.
    lengths: FxHashMap<u32, u32>,
    links: Links,
    /// The cycle at which clocks and links next need a look.
    alarm: u64,
    cycles: u64,
    instructions: u64,
    no_breakpoints: Option<Breakpoints>,
}

impl Computer {
    /// The chip at the first instruction of an image.
    pub fn new(board: Board, image: &Image, options: &EmulatorOptions) -> Result<Self, String> {
        let mut junk = options.strict.then(|| Junk::new(options.seed));
        let mut ram = vec![0; board.ram_size as usize];
        match &mut junk {
            Some(junk) => junk.fill(&mut ram),
            None => ram[..(TIMER_QUEUES + 8 - LINK_OUTPUTS) as usize]
                .chunks_mut(4)
                .for_each(|word| word.copy_from_slice(&NOT_PROCESS.to_le_bytes())),
        }
        let (rom, boot_file) = image.raw.split_at(if board.boots_from_rom() { image.raw.len() } else { 0 });
        if rom.len() != board.rom_size as usize {
            return Err(format!("the image has {} bytes, but the ROM has {}", rom.len(), board.rom_size));
        }
        let seed = junk.as_mut().map_or(0, Junk::cell);
        let mut chip = Self {
            board,
            image: Image { raw: Vec::new(), segments: Vec::new(), ..image.clone() },
            strict: options.strict,
            seed,
            registers: Registers::default(),
            instruction_start: 0,
            flags: Flags { error: seed & 1 != 0, halt_on_error: seed & 2 != 0 },
            fpu: Fpu::new(seed & 4 != 0),
            move_2d: [0; 3],
            memory: Memory::new(rom, ram),
            guards: Guards::default(),
            floor: 0,
            scheduler: Scheduler::new(junk.as_mut()),
            wants_high: false,
            lengths: FxHashMap::default(),
            links: Links::new(Host::new(boot_file), board.host_link, &options.interrupts_at, junk),
            alarm: 0,
            cycles: 0,
            instructions: 0,
            no_breakpoints: None,
        };
        match chip.reset() {
            Err(Stop::Fault(message)) => Err(message),
            _ => Ok(chip),
        }
    }

    fn reset(&mut self) -> Result<(), Stop> {
        // Only an image with symbols is known to keep its stacks where the board says.
        if self.strict && !self.image.symbols.is_empty() {
            let is_resident = is_resident(&self.image);
            let is_watched = |&(_, guard): &(u32, Guard)| !(is_resident && guard == Guard::StackCeiling);
            for (address, guard) in self.board.guards().filter(is_watched) {
                let word = guard.word_at(address);
                self.guards.check_store(address, word)?;
                self.memory.set_word(address, word)?;
            }
        }
        if !self.board.boots_from_rom() {
            return self.boot_from_link();
        }
        self.start(self.board.chip.mem_start() | LOW, ROM_ENTRY);
        Ok(())
    }

    fn junk(&self) -> u32 {
        if self.strict { execute::junk_at(self.registers.i, self.seed) } else { self.registers.c }
    }

    fn scramble(&mut self) {
        if self.strict {
            let junk = self.junk();
            self.registers.set(junk, !junk, junk.swap_bytes());
        }
    }

    /// Looks at the clocks and links, and sets the alarm.
    fn serve(&mut self, console: &mut dyn Console) -> Result<(), Trap> {
        let due = [self.wake_sleepers(HIGH)?, self.wake_sleepers(LOW)?];
        if self.links.host.owes_key
            && let Some(key) = console.ready()
        {
            self.links.host.give_key(key, console);
        }
        self.alarm = due.into_iter().chain([self.serve_links()?]).flatten().min().unwrap_or(u64::MAX);
        Ok(())
    }

    /// Finds the process to run, and lets time pass while there is none.
    fn settle(&mut self, console: &mut dyn Console, cycle_limit: u64) -> Result<(), Stop> {
        loop {
            if self.cycles >= self.alarm || self.links.host.owes_key {
                self.serve(console)?;
            }
            self.dispatch()?;
            if self.scheduler.priority.is_some() {
                return Ok(());
            }
            if self.alarm == u64::MAX && self.links.host.owes_key {
                let key = console.wait().ok_or(Stop::InputEnded)?;
                self.links.host.give_key(key, console);
                self.alarm = 0;
            } else if self.alarm == u64::MAX {
                return Err(Stop::Fault(self.report_deadlock()));
            } else if self.cycles >= cycle_limit {
                return Err(Stop::CycleLimit);
            } else {
                self.cycles = self.deadline(cycle_limit).max(self.cycles);
            }
        }
    }

    fn deadline(&self, cycle_limit: u64) -> u64 {
        let next_look = self.links.host.owes_key.then(|| self.cycles + self.cycles_in(KEY_POLL_MICROSECONDS));
        cycle_limit.min(self.alarm).min(next_look.unwrap_or(u64::MAX))
    }

    /// Runs the present process, at most until the deadline.
    fn advance(
        &mut self,
        console: &mut dyn Console,
        breakpoints: &Breakpoints,
        deadline: u64,
    ) -> Result<(), Stop> {
        let sprint = if self.strict { Self::sprint::<true> } else { Self::sprint::<false> };
        let outcome = match sprint(self, breakpoints, deadline) {
            Pause::Deadline => Ok(()),
            Pause::Breakpoint => Err(Stop::Breakpoint),
            Pause::Trap(trap) => Err(trap.into()),
            Pause::Overflow => self.set_error(),
            Pause::Operation(code) => self.operate(code, console),
            Pause::Jumped if self.is_spinning() => Err(Stop::Spinning),
            Pause::Jumped => self.timeslice().map_err(Stop::from),
        };
        if matches!(outcome, Err(Stop::Fault(_))) {
            self.registers.i = self.instruction_start;
        }
        outcome
    }

    /// Whether nothing but the running process could ever do anything.
    fn is_alone(&self) -> bool {
        self.alarm == u64::MAX && !self.links.host.owes_key && !self.scheduler.has_queued_process()
    }

    fn is_spinning(&self) -> bool {
        let jumps_to_itself = self.memory.from(self.registers.i).starts_with(&[0x60, 0x0E]);
        jumps_to_itself && (self.is_alone() || self.priority() == HIGH)
    }
}

impl Emulator for Computer {
    fn run(&mut self, console: &mut dyn Console, breakpoints: &Breakpoints, cycle_limit: u64) -> Stop {
        loop {
            let outcome = self.settle(console, cycle_limit);
            if let Err(stop) =
                outcome.and_then(|()| self.advance(console, breakpoints, self.deadline(cycle_limit)))
            {
                return stop;
            }
            if self.cycles >= cycle_limit {
                return Stop::CycleLimit;
            }
        }
    }

    fn step(&mut self, console: &mut dyn Console) -> Option<Stop> {
        if self.scheduler.priority.is_none()
            && let Err(stop) = self.settle(console, u64::MAX)
        {
            return Some(stop);
        }
        let none = self.no_breakpoints.take().unwrap_or_else(|| std::iter::empty().collect());
        let outcome = self.advance(console, &none, self.cycles + 1);
        self.no_breakpoints = Some(none);
        outcome.and_then(|()| self.settle(console, u64::MAX)).err()
    }

    fn pc(&self) -> u32 {
        if self.scheduler.priority.is_some() { self.registers.i } else { self.instruction_start }
    }

    fn set_pc(&mut self, address: u32) {
        self.start(self.descriptor(), address);
    }

    fn cycles(&self) -> u64 {
        self.cycles
    }

    fn instructions(&self) -> u64 {
        self.instructions
    }

    /// Compiled code has its stack pointer in A at the marks around the entry word. Elsewhere, most of what Forth
    /// calls the stack is in workspace slots, and this gives the three registers.
    fn data_stack(&self) -> Vec<u32> {
        let Registers { a, b, c, i, .. } = self.registers;
        let (marks, stack) = (&self.image.marks, self.board.data_stack());
        if !marks.expose_stack_at(i) {
            return vec![c, b, a];
        }
        (a.max(stack.start)..stack.end)
            .step_by(4)
            .rev()
            .filter_map(|address| self.read_cell(address))
            .collect()
    }

    fn call_stack(&self) -> Vec<u32> {
        self.unwind(self.registers.w, self.pc()).into_iter().rev().collect()
    }

    fn read_cell(&self, address: u32) -> Option<u32> {
        self.memory.word(address).ok()
    }

    fn write_cell(&mut self, address: u32, cell: u32) -> bool {
        self.memory.set_word(address, cell).is_ok()
    }

    fn read_code(&self, address: u32) -> Option<u8> {
        self.memory.from(address).first().copied()
    }

    fn write_code(&mut self, address: u32, byte: u8) -> bool {
        self.memory.patch(address, byte)
    }
}
