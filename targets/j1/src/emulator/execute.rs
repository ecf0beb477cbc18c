//! What each instruction does, with all its devices and hazards.

use crossforth_targets::{Console, Stop};

use super::hazards::{self, Needs};
use super::memory::scramble;
use super::stack::Stack;
use super::{Computer, FIRST_PORT, PC_MASK};
use crate::codegen::routines::DOZE_CYCLES;
use crate::isa::{Actions, Alu, CODE_LIMIT, Core, FETCH_BIT, Operation};

/// The result of an operation that reads nothing but T and N, not yet cut to a cell.
#[inline(always)]
pub fn calculate(core: Core, operation: Operation, t: u32, n: u32) -> Option<u32> {
    let cell = core.cell();
    Some(match operation {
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
        Operation::R | Operation::Memory | Operation::Port | Operation::Depth => return None,
    })
}

/// What a call at `pc` pushes.
#[inline(always)]
pub fn return_address(core: Core, pc: u32) -> u32 {
    if core == Core::J1 { pc + 2 } else { (pc + 2) & PC_MASK }
}

impl Computer {
    /// Runs one instruction. One that fails leaves `pc` at itself.
    pub(super) fn execute(&mut self, console: &mut dyn Console) -> Result<(), Stop> {
        let (core, word, t) = (self.board.core, self.fetched, self.t);
        let destination = u32::from(word) * 2;
        if core == Core::J1a && self.pc & FETCH_BIT != 0 {
            self.require(Needs::FETCH)?;
            self.check_address(self.pc)?;
            self.push(word.into());
            self.go_to(self.returns.top());
            self.returns.update(core, -1, None);
        } else if word >= 0x8000 {
            self.require(Needs::LITERAL)?;
            self.push(u32::from(word & 0x7FFF));
            self.go_to(self.pc + 2);
        } else if word >= 0x6000 {
            self.execute_alu(core.decode_alu(word), console)?;
        } else if word >= 0x4000 {
            self.require(Needs::CALL)?;
            self.returns.update(core, 1, Some(return_address(core, self.pc)));
            self.pushed_by_call[self.returns.position(0)] = true;
            self.go_to(destination);
        } else if word >= 0x2000 {
            self.require(Needs::BRANCH)?;
            self.t = self.data.top();
            self.data.update(core, -1, None);
            self.go_to(if t == 0 { destination } else { self.pc + 2 });
        } else if destination == self.pc {
            return Err(Stop::Spinning);
        } else {
            self.go_to(destination);
        }
        self.previous_t = t;
        self.cycles += 1;
        Ok(())
    }

    fn push(&mut self, cell: u32) {
        self.data.update(self.board.core, 1, Some(self.t));
        self.t = cell;
    }

    /// Whether a cell looks like a return address.
    fn follows_call(&self, cell: u32) -> bool {
        (2..CODE_LIMIT).contains(&cell) && self.memory.word(cell - 2) >> 13 == 2
    }

    fn execute_alu(&mut self, alu: Alu, console: &mut dyn Console) -> Result<(), Stop> {
        let core = self.board.core;
        let needs = Needs::of(alu, core);
        if self.require(needs).is_err() {
            self.drain_return_stack(alu);
            self.require(needs)?;
        }
        let (t, n, r) = (self.t, self.data.top(), self.returns.top());
        let result = core.cell().mask()
            & match calculate(core, alu.operation, t, n) {
                Some(result) => result,
                None => self.read(alu.operation, console)?,
            };
        let next = if alu.actions.has(Actions::EXIT) { r } else { self.pc + 2 } & PC_MASK;
        let fetched = self.memory.word(next);
        if alu.actions.has(Actions::STORE) {
            self.execute_store(result, console)?;
        } else if alu.actions.has(Actions::WRITE.with(Actions::STROBE)) {
            self.access_port(alu.actions, n, console)?;
        }
        if self.strict && alu.actions.has(Actions::T_TO_R) {
            if self.fetches_code(core, self.pc, t) {
                return Err(hazards::no_data_address(t));
            }
            let written = self.returns.position(-alu.returns as u8);
            self.pushed_by_call[written] = self.task_switch.contains(&self.pc) && self.follows_call(t);
        }
        if core != Core::J1 && alu.data == -2 {
            self.counter_skew = self.counter_skew.wrapping_sub(2);
        }
        self.data.update(core, alu.data, alu.actions.has(Actions::T_TO_N).then_some(t));
        self.returns.update(core, alu.returns, alu.actions.has(Actions::T_TO_R).then_some(t));
        (self.t, self.pc, self.fetched) = (result, next, fetched);
        Ok(())
    }

    /// The result of an operation that reads something else.
    fn read(&mut self, operation: Operation, console: &mut dyn Console) -> Result<u32, Stop> {
        let (core, t) = (self.board.core, self.t);
        match operation {
            Operation::R => Ok(self.returns.top()),
            Operation::Depth => self.read_counters(),
            Operation::Port => self.read_announced_port(console),
            _ if core == Core::J1 && t >= FIRST_PORT => {
                self.devices.strobe(t, console)?;
                self.read_port(t, console)
            }
            _ => {
                let address = if core == Core::J1 { t } else { self.previous_t };
                self.check_address(address)?;
                match self.after_store == self.cycles {
                    true if self.strict => Err(hazards::fetch_after_store()),
                    true if core == Core::J1 => Ok(self.replaced),
                    _ => Ok(self.memory.load(core, address)),
                }
            }
        }
    }

    fn execute_store(&mut self, new_t: u32, console: &mut dyn Console) -> Result<(), Stop> {
        let core = self.board.core;
        let (address, cell) = (if core == Core::J1 { new_t } else { self.t }, self.data.top());
        if core == Core::J1 && self.t >= FIRST_PORT {
            if self.strict && address < FIRST_PORT {
                return Err(hazards::port_store_hits_memory(address));
            }
            self.devices.write(self.t, cell, self.cycles, console)?;
        }
        if self.cycles < self.writable_from {
            return if self.strict { Err(hazards::store_while_locked()) } else { Ok(()) };
        }
        if core != Core::J1 || address < FIRST_PORT {
            self.check_address(address)?;
            (self.after_store, self.replaced) = (self.cycles + 1, self.memory.store(core, address, cell));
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
        let registers = scramble(self.memory.sum() ^ u64::from(self.pc) << 32 ^ u64::from(self.t));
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
        Ok(if self.board.core == Core::J1 { u32::from(self.returns.pointer()) << 8 | data } else { data })
    }
}
