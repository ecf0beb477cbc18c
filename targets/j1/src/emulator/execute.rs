//! What each instruction does.

use crossforth_targets::{Breakpoints, Console, Stop};

use super::hazards::{self, Needs};
use super::stack::Stack;
use super::{Chip, PC_MASK, scramble};
use crate::isa::{Actions, CODE_LIMIT, Core, FETCH_BIT, Operation};
use crate::routines::DOZE_CYCLES;

const CORES: [Core; 3] = [Core::J1, Core::J1a, Core::J1b];
/// On `j1`, the addresses from here on are ports.
const FIRST_PORT: u32 = 0x4000;

/// What is constant in each copy of the inner loop.
#[derive(Clone, Copy)]
pub struct Mode {
    pub core: Core,
    pub strict: bool,
    /// A sprint calls nothing, so the registers can stay in the host's. It ends before any instruction that is rare.
    sprinting: bool,
}

impl Mode {
    /// Comes before the instruction has changed anything.
    #[inline(always)]
    pub fn leave_sprint(self) -> Result<(), Stop> {
        if self.sprinting { Err(Stop::CycleLimit) } else { Ok(()) }
    }

    #[inline(always)]
    pub fn fail<T>(self, fault: impl FnOnce() -> Stop) -> Result<T, Stop> {
        self.leave_sprint()?;
        Err(fault())
    }
}

impl Chip {
    /// Whether a cell looks like a return address.
    #[inline(always)]
    fn follows_call(&self, cell: u32) -> bool {
        (2..CODE_LIMIT).contains(&cell) && self.memory[self.index(cell - 2)] >> 13 == 2
    }

    /// Runs one instruction. One that fails leaves `pc` at itself.
    #[inline(always)]
    fn execute(&mut self, mode: Mode, console: &mut dyn Console) -> Result<(), Stop> {
        let (core, word, t) = (mode.core, self.fetched, self.t);
        let circular = core == Core::J1;
        let destination = u32::from(word) * 2;
        if core == Core::J1a && self.pc & FETCH_BIT != 0 {
            self.require(mode, Needs::FETCH)?;
            self.check_address(mode, self.pc)?;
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
            self.check_fetch_address(mode)?;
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
                self.check_address(mode, address)?;
                let follows_store = self.last_store.0 == self.cycles;
                if strict && follows_store {
                    return mode.fail(hazards::fetch_after_store);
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
                return mode.fail(|| hazards::port_store_hits_memory(address));
            }
            mode.leave_sprint()?;
            self.devices.write(self.t, cell, self.cycles, console)?;
        }
        if self.cycles < self.writable_from {
            return if strict { mode.fail(hazards::store_while_locked) } else { Ok(()) };
        }
        if core != Core::J1 || address < FIRST_PORT {
            self.check_address(mode, address)?;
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
    pub(super) fn sprint<const CORE: usize, const STRICT: bool>(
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

    pub(super) fn execute_any(&mut self, console: &mut dyn Console) -> Option<Stop> {
        self.execute(Mode { core: self.board.core, strict: self.strict, sprinting: false }, console).err()
    }
}
