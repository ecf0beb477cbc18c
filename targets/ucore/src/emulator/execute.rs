//! What each instruction does.

use crossforth_targets::{Console, Emulator, StackFault, Stop};

use super::memory::Width;
use super::{Computer, Instruction};
use crate::isa::{LITERAL, Meaning, Op, first_nibble, next_nibble};

impl<const STRICT: bool> Computer<STRICT> {
    /// What every cycle does to the status. Gives what was there: the sample, and whether a literal came just before.
    #[inline(always)]
    pub(super) fn first_cycle(&mut self) -> (u64, bool) {
        let before = (self.status.sample, self.status.literal);
        self.status.sample = if before.1 { before.0 } else { self.top.into() };
        self.status.literal = false;
        self.cycles += 1;
        before
    }

    #[inline(always)]
    pub(super) fn second_cycle(&mut self) {
        if !self.status.literal {
            self.status.sample = self.top.into();
        }
        self.cycles += 1;
    }

    #[inline(always)]
    pub(super) fn nip(&mut self) {
        self.top = self.pop();
    }

    #[inline(always)]
    pub(super) fn flag(&self, truth: bool) -> u32 {
        if truth { self.mask } else { 0 }
    }

    /// Replaces the two top items.
    #[inline(always)]
    pub(super) fn replace_both(&mut self, result: u32) {
        self.pop();
        self.top = result;
    }

    #[inline(always)]
    fn jump(&mut self, destination: u32, relative: bool) {
        self.pc = destination.wrapping_add(if relative { self.pc } else { 0 }) & self.core.program_mask;
    }

    #[inline(always)]
    fn exit(&mut self) {
        self.pc = self.pop_return() & self.core.program_mask;
    }

    /// Makes the present instruction run again, as those do that take a cycle for each bit.
    pub(super) fn repeat(&mut self) {
        self.jump(u32::MAX, true);
    }

    #[inline(always)]
    pub(super) fn execute(&mut self, console: &mut dyn Console) {
        let Instruction { meaning, byte, operands } = self.program[self.pc as usize];
        if STRICT && self.data.depth < i32::from(operands) && !self.may_underflow {
            return self.fault(StackFault::DataUnderflow);
        }
        self.jump(1, true);
        self.instructions += 1;
        let before = self.first_cycle();
        match meaning {
            Meaning::Nibble => {
                self.status.literal = true;
                if before.1 {
                    self.top = next_nibble(self.top, byte) & self.mask;
                } else {
                    self.push(first_nibble(byte) & self.mask);
                }
            }
            Meaning::Op(op) => self.operate(op, before, console),
            Meaning::Trap => {
                self.push_return(self.pc, true);
                self.pc = self.core.vector_of(byte);
            }
            Meaning::Added | Meaning::Nothing => self.unknown(meaning, byte),
        }
    }

    #[cold]
    fn unknown(&mut self, meaning: Meaning, byte: u8) {
        if meaning == Meaning::Added {
            self.fault(format_args!(
                "opcode ${byte:02X} was added to this core, and the emulator cannot know what it does"
            ));
        } else if STRICT && self.core.set.meanings[usize::from(byte)] != meaning {
            self.fault("this address is outside the program");
        } else if STRICT {
            self.fault(format_args!("opcode ${byte:02X} is no instruction of this core"));
        }
    }

    #[inline(always)]
    fn operate(&mut self, op: Op, before: (u64, bool), console: &mut dyn Console) {
        let (second, top, relative) = (self.second, self.top, before.1);
        match op {
            Op::Noop => {}
            Op::Drop => drop(self.pop()),
            Op::Dup => self.push(top),
            Op::Over => self.push(second),
            Op::Swap => (self.second, self.top) = (top, second),
            Op::Rot => (self.second, self.top) = (top, std::mem::replace(self.data.third(), second)),
            Op::RPush => {
                self.pop();
                self.push_return(top, false);
            }
            Op::RPop => {
                self.push(self.returns.top);
                self.pop_return();
            }
            Op::RTor => {
                self.need_returns(1);
                self.push(self.returns.top);
            }
            Op::Index => {
                self.need_returns(2);
                self.second_cycle();
                self.push(self.ram[self.returns.second()].wrapping_sub(self.returns.top) & self.mask);
            }
            Op::Local => self.top = self.local(top),
            Op::Branch => {
                self.pop();
                self.jump(top, relative);
                if relative && top == self.mask - 1 {
                    self.spin();
                }
            }
            Op::QBranch => {
                self.pop();
                self.second_cycle();
                if self.pop() == 0 {
                    self.jump(top, relative);
                }
            }
            Op::Next => {
                self.pop();
                if self.returns.top == 0 {
                    self.pop_return();
                } else {
                    self.need_returns(1);
                    self.returns.top -= 1;
                    self.jump(top, relative);
                }
            }
            Op::Call => {
                self.pop();
                self.push_return(self.pc, true);
                self.jump(top, relative);
            }
            Op::Exit => self.exit(),
            Op::NzExit => {
                if self.pop() != 0 {
                    self.exit();
                }
            }
            Op::Not => self.top ^= self.mask,
            Op::ZEqu => self.top = self.flag(top == 0),
            Op::ZLess => self.top = self.flag(top >= self.sign),
            Op::And => self.replace_both(second & top),
            Op::Or => self.replace_both(second | top),
            Op::Xor => self.replace_both(second ^ top),
            Op::Add => {
                self.pop();
                self.top = self.add(second, top, false);
            }
            Op::Sub => {
                self.pop();
                self.top = self.subtract(second, top);
            }
            Op::SSub => {
                self.pop();
                self.top = self.subtract(top, second);
            }
            Op::Less => {
                let negative = self.subtract(second, top) >= self.sign;
                self.replace_both(self.flag(negative != self.status.overflow));
            }
            Op::OvflQ => self.push(self.flag(self.status.overflow)),
            Op::CarryQ => self.push(self.flag(self.status.carry)),
            Op::Fetch => self.top = self.load(Width::Cell, before, console).unwrap_or(top),
            Op::Load => self.load_under(Width::Cell, before, console),
            Op::CLoad => self.load_under(Width::Byte, before, console),
            Op::Store => self.store(Width::Cell, before, console),
            Op::CStore => self.store(Width::Byte, before, console),
            Op::MShift => self.shift(false),
            Op::MAShift => self.shift(true),
            Op::UMult if self.core.multiplier => self.set_double(u64::from(second) * u64::from(top)),
            Op::Div => self.divide_step(),
            _ => self.operate_rarely(op, before, console),
        }
    }

    #[inline(never)]
    fn operate_rarely(&mut self, op: Op, before: (u64, bool), console: &mut dyn Console) {
        let top = self.top;
        match op {
            Op::QDup if top == 0 => {}
            Op::QDup => self.push(top),
            Op::CFetch => self.top = self.load(Width::Byte, before, console).unwrap_or(top),
            Op::WLoad => self.load_under(Width::Half, before, console),
            Op::WStore => self.store(Width::Half, before, console),
            Op::PlusSt => self.add_to_memory(),
            Op::PLoad => {
                self.second_cycle();
                self.push(top);
                self.second = self.program[(top & self.core.program_mask) as usize].byte.into();
            }
            Op::PStore => self.store_program(),
            Op::PLoop => {
                self.need_returns(1);
                let (step, count) = (self.pop().wrapping_sub(1) & self.mask, self.returns.top);
                let goes_on = (count >= step) != (step >= self.sign);
                self.returns.top = count.wrapping_sub(step) & self.flag(goes_on);
            }
            Op::TimeQ => self.test_time(),
            Op::FlagQ => self.top = self.flag(top & self.flags() != 0),
            _ => self.change_status(op, before),
        }
    }

    fn change_status(&mut self, op: Op, before: (u64, bool)) {
        let bits = self.core.status;
        match op {
            Op::StSet => {
                let (cell, settable) =
                    (self.pop(), bits.carry | bits.overflow | bits.enabled | bits.in_service);
                let status = self.status_register();
                self.set_status_register(if cell < self.sign {
                    status | cell & settable
                } else {
                    status & (cell | !settable)
                });
            }
            Op::DiPush => {
                let after = self.status;
                (self.status.sample, self.status.literal) = before;
                self.push_return(self.status_register(), false);
                self.status = after;
                self.status.in_service = true;
            }
            Op::DiPop => self.status.in_service = self.pop_return() & bits.in_service != 0,
            Op::IRet => {
                let (saved, enabled) = (self.pop(), self.status.enabled);
                self.set_status_register(saved);
                self.status.enabled = enabled;
                self.end_interrupt();
                self.exit();
            }
            _ => return self.calculate(op),
        }
        // An interrupt may have become possible.
        self.horizon = 0;
    }

    /// `( address -- x address )`
    #[inline(always)]
    fn load_under(&mut self, width: Width, before: (u64, bool), console: &mut dyn Console) {
        if let Some(cell) = self.load(width, before, console) {
            self.push(self.top);
            self.second = cell;
        }
    }

    fn store_program(&mut self) {
        let (byte, address) = (self.second as u8, self.top & self.core.program_mask);
        self.nip();
        self.second_cycle();
        if self.core.writable_program {
            self.write_code(address, byte);
        } else if STRICT {
            self.fault("`pst` writes program memory only while the core boots");
        }
    }

    fn meaning_at(&self, offset: i32) -> Meaning {
        self.program[(self.pc.wrapping_add_signed(offset) & self.core.program_mask) as usize].meaning
    }

    /// Whether a pause handler does nothing but return.
    pub(super) fn is_busy_wait(&self, address: u32) -> bool {
        self.program[address as usize].meaning == Meaning::Op(Op::Exit)
    }

    /// After a jump back by two bytes: if that was to the jump's own offset, only an interrupt can end it.
    #[cold]
    fn spin(&mut self) {
        if self.program[self.pc as usize].byte != LITERAL | -2i8 as u8 {
            return;
        }
        match self.next_interrupt() {
            Some(due) => self.idle(due, 2, 2),
            None => self.halt(Stop::Spinning),
        }
    }

    /// `time?`. Idle time is skipped in the loop `begin dup time? until`.
    fn test_time(&mut self) {
        let ahead = self.top.wrapping_sub(self.time()) & self.mask;
        let reached = ahead.wrapping_sub(1) & self.sign != 0;
        self.top = self.flag(reached);
        let waits = [-2, 1].map(|offset| self.meaning_at(offset)) == [Op::Dup, Op::QBranch].map(Meaning::Op)
            && self.program[self.pc as usize].byte == LITERAL | -4i8 as u8;
        if waits && !reached {
            self.idle(self.cycle_after_ticks(ahead), 5, 4);
        }
    }
}
