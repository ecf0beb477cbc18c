//! The registers, the console, the timer and the interrupt pin.

use std::collections::VecDeque;

use crossforth_targets::{Console, EmulatorOptions, Stop};

use super::Computer;

/// The cell that announces a character on the umbilical.
const EMIT_MESSAGE: u32 = 0x107;

/// Cycles from the raising of the pin until the flag register shows it, and until the core acts on it.
const FLAG_DELAY: u64 = 2;
const INTERRUPT_DELAY: u64 = 3;

/// A program that has looked in vain so often, with no output between, is taken to be waiting for a key.
const PATIENCE: u32 = 20_000;

/// The most times running that a strict console is busy.
const LONGEST_DELAY: u32 = 3;

#[derive(Default)]
pub(super) struct Devices {
    /// When the pin is raised. It stays so until the handler returns.
    pin_at: VecDeque<u64>,
    serving: bool,
    interrupt_mask: u32,
    /// The cycle from which the mask counts.
    mask_from: u64,
    semaphore: bool,
    ctrl: u32,
    timer_phase: u64,
    character_follows: bool,
    delays: u32,
    vain_reads: u32,
}

impl Devices {
    pub fn new(options: &EmulatorOptions, timer_phase: u32) -> Self {
        Self {
            pin_at: options.interrupts_at.iter().copied().collect(),
            timer_phase: timer_phase.into(),
            ..Self::default()
        }
    }
}

impl<const STRICT: bool> Computer<STRICT> {
    /// The cycle from which an interrupt is pending, unless the program masks it.
    fn pending_from(&self) -> Option<u64> {
        let raised =
            self.devices.pin_at.front().filter(|_| self.devices.interrupt_mask & self.core.flags.pin != 0)?;
        Some(raised.saturating_add(INTERRUPT_DELAY).max(self.devices.mask_from))
    }

    /// The cycle at which an interrupt will be taken, unless the program prevents it.
    pub(super) fn next_interrupt(&self) -> Option<u64> {
        self.pending_from().filter(|_| self.status.enabled && !self.status.in_service)
    }

    /// Takes an interrupt that is due, or else brings the horizon to the next.
    pub(super) fn take_interrupt(&mut self) -> bool {
        let Some(due) = self.next_interrupt() else { return false };
        if due > self.cycles {
            self.horizon = self.horizon.min(due);
            return false;
        }
        self.devices.serving = true;
        let status = self.status_register();
        self.first_cycle();
        self.push(status);
        self.push_return(self.pc, true);
        self.status.in_service = true;
        self.pc = self.core.trap_size;
        true
    }

    /// Lets the pin fall, as a device would that the handler has served.
    pub(super) fn end_interrupt(&mut self) {
        if std::mem::take(&mut self.devices.serving) {
            self.devices.pin_at.pop_front();
        }
    }

    pub(super) fn flags(&self) -> u32 {
        let (devices, bits) = (&self.devices, self.core.flags);
        let raised = devices.pin_at.front().is_some_and(|at| at.saturating_add(FLAG_DELAY) < self.cycles);
        let flags = [
            (raised, bits.pin),
            (true, bits.host),
            (devices.semaphore, bits.semaphore),
            (devices.ctrl & bits.ctrl_bit_out != 0, bits.bit_out),
        ];
        flags.into_iter().filter(|(set, _)| *set).fold(0, |flags, (_, bit)| flags | bit)
    }

    fn ticks(&self) -> u64 {
        (self.cycles - 1 + self.devices.timer_phase) / self.core.cycles_per_tick
    }

    pub(super) fn time(&self) -> u32 {
        self.ticks() as u32 & self.mask
    }

    /// The cycle in which the timer will have advanced by so many ticks.
    pub(super) fn cycle_after_ticks(&self, ticks: u32) -> u64 {
        (self.ticks() + u64::from(ticks)) * self.core.cycles_per_tick - self.devices.timer_phase
    }

    /// Passes over whole rounds of a loop that does nothing until a given cycle.
    pub(super) fn idle(&mut self, until: u64, cycles: u64, instructions: u64) {
        let rounds = (until.min(self.horizon).saturating_sub(self.cycles) / cycles).saturating_sub(1);
        self.cycles += rounds * cycles;
        self.instructions += rounds * instructions;
    }

    /// Gives up the present instruction, which has changed nothing, and calls the pause handler in its place.
    fn pause(&mut self, before: (u64, bool)) {
        (self.status.sample, self.status.literal) = before;
        self.first_cycle();
        self.push_return(self.pc.wrapping_sub(1) & self.core.program_mask, true);
        self.pc = self.core.pause_vector;
    }

    fn console_is_busy(&mut self) -> bool {
        let busy = STRICT && self.devices.delays < LONGEST_DELAY && self.junk.below(4) == 0;
        self.devices.delays = if busy { self.devices.delays + 1 } else { 0 };
        busy
    }

    fn receive(&mut self, console: &mut dyn Console) -> Option<u32> {
        if self.console_is_busy() {
            return None;
        }
        let only_waits = self.is_busy_wait(self.core.pause_vector) && self.next_interrupt().is_none();
        let waits = only_waits || self.devices.vain_reads >= PATIENCE;
        let Some(byte) = (if waits { console.wait() } else { console.ready() }) else {
            if waits {
                self.halt(Stop::InputEnded);
            } else if self.next_interrupt().is_none() {
                self.devices.vain_reads += 1;
            }
            return None;
        };
        console.take();
        self.devices.vain_reads = 0;
        Some(byte.into())
    }

    /// Reads the register whose address is on top of the stack. `before` is what the first cycle found in the status.
    #[cold]
    pub(super) fn read_register(&mut self, before: (u64, bool), console: &mut dyn Console) -> Option<u32> {
        let (address, registers) = (self.top, &self.core.registers);
        Some(if address == registers.status {
            let sample = std::mem::replace(&mut self.status.sample, before.0);
            let status = self.status_register();
            self.status.sample = sample;
            status
        } else if address == registers.dsp {
            if STRICT && self.data.depth > self.core.data_bank() as i32 {
                self.fault("the data stack is too deep for its pointer to tell the depth");
            }
            self.data.pointer()
        } else if address == registers.rsp {
            self.returns.pointer() * self.core.cell.units
        } else if address == registers.int {
            if self.pending_from().is_some_and(|from| from < self.cycles) { self.core.flags.pin } else { 0 }
        } else if address == registers.flags {
            self.flags()
        } else if address == registers.version {
            self.core.version
        } else if address == registers.debug {
            let cell = self.receive(console);
            if cell.is_none() && self.stop.is_none() {
                self.pause(before);
            }
            return cell;
        } else if address == registers.time {
            self.time()
        } else if address == registers.ctrl {
            self.devices.ctrl
        } else {
            self.check_assigned(address);
            0
        })
    }

    /// `( x address -- address )`
    #[cold]
    pub(super) fn write_register(&mut self, before: (u64, bool), console: &mut dyn Console) {
        let (cell, address, registers) = (self.second, self.top, self.core.registers.clone());
        let sets = cell < self.sign;
        let bitwise = |old: u32| if sets { old | cell } else { old & cell };
        let pauses = if address == registers.flags {
            let taken = sets && cell & self.flags() != 0;
            let semaphore = self.core.flags.semaphore;
            self.devices.semaphore = bitwise(self.flags()) & semaphore != 0;
            taken
        } else {
            address == registers.debug && self.console_is_busy()
        };
        if pauses {
            return self.pause(before);
        }
        self.nip();
        if address == registers.status {
            self.set_status_register(cell);
            self.horizon = 0;
        } else if address == registers.dsp {
            self.data.set_pointer(cell);
        } else if address == registers.rsp {
            self.returns.set_pointer(cell / self.core.cell.units);
        } else if address == registers.int {
            self.devices.interrupt_mask =
                bitwise(self.devices.interrupt_mask) & ((1 << self.core.interrupts) - 1);
            self.devices.mask_from = self.cycles + 1;
            self.horizon = 0;
        } else if address == registers.ctrl {
            self.devices.ctrl = bitwise(self.devices.ctrl) & self.core.flags.ctrl;
        } else if address == registers.debug {
            if self.devices.character_follows {
                console.write(cell as u8);
                self.devices.vain_reads = 0;
            }
            self.devices.character_follows = !self.devices.character_follows && cell == EMIT_MESSAGE;
        } else {
            self.check_assigned(address);
        }
    }

    /// A register that the user added to the core reads as zero and ignores what is written.
    fn check_assigned(&mut self, address: u32) {
        if STRICT && address < self.core.registers.lowest {
            let address = self.core.cell.signed(address);
            self.fault(format_args!("there is no register at address {address}"));
        }
    }
}
