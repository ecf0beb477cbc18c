//! One instruction.

use crossforth_targets::StackFault;

use super::Computer;
use super::stacks::{CATCHES, Catch};
use crate::isa::{self, BEQ, BRA, Op, PC_MASK, RETURN, line};

fn flag(truth: bool) -> u32 {
    0u32.wrapping_sub(truth.into())
}

impl Computer {
    #[inline(always)]
    pub(super) fn execute<const STRICT: bool>(&mut self) {
        let address = self.registers.pc;
        let [first, operand @ ..] = self.instruction_at(address);
        self.instructions += 1;
        if first >= BEQ {
            return self.branch::<STRICT>(address, first, operand[0]);
        }
        let op = Op::of(first);
        if STRICT && self.registers.depth + self.slack < op.takes() {
            self.hazard(StackFault::DataUnderflow);
        }
        self.registers.pc = address + 1;
        if first < RETURN {
            self.operate(op, operand);
            self.cycles += u64::from(op.cycles());
        } else {
            self.operate_and_return(op, operand);
            self.cycles += u64::from(op.cycles().max(2));
        }
    }

    #[inline(always)]
    fn branch<const STRICT: bool>(&mut self, address: u32, first: u8, second: u8) {
        if STRICT && first < BRA && self.registers.depth + self.slack < 1 {
            self.hazard(StackFault::DataUnderflow);
        }
        let taken = first >= BRA || self.pop() == 0;
        self.registers.pc = if taken { isa::branch_destination(address, first, second) } else { address + 2 };
        if isa::is_poisoned(first) {
            self.obey_poison(Op::of(first));
        }
        self.cycles += 2;
    }

    #[cold]
    fn obey_poison(&mut self, op: Op) {
        if op == Op::Retrap {
            self.hazard("a branch by -1280 to -1025 bytes also drops a call frame");
            self.drop_frame();
        } else if self.tasks.live {
            self.hazard("a branch by -768 to -513 bytes also changes the task's number");
            let registers = self.registers;
            self.exchange_tasks();
            self.registers = registers;
        }
    }

    fn operate_and_return(&mut self, op: Op, operand: [u8; 4]) {
        if !op.can_return() {
            self.hazard("this instruction does not work with the return bit");
        }
        match op {
            Op::RFetch | Op::RFrom => {
                self.copy_return();
                self.leave();
            }
            Op::ToR => {
                self.leave();
                *self.top_return() = self.pop();
            }
            // These act once the frame has gone.
            Op::StoreL | Op::StoreW | Op::StoreB | Op::Throw => {
                if op != Op::Throw && Self::is_local(self.registers.top) {
                    self.hazard("a store with the return bit writes the caller's local");
                }
                self.leave();
                self.operate(op, operand);
            }
            Op::Pause => {
                self.leave();
                let destination = self.registers.pc;
                self.pause();
                self.registers.pc = destination;
            }
            Op::Unblock => {
                self.leave();
                self.unblock();
            }
            Op::Trap | Op::Retrap => self.leave(),
            _ => {
                self.operate(op, operand);
                self.leave();
            }
        }
    }

    #[inline(always)]
    fn leave(&mut self) {
        self.registers.pc = self.drop_frame();
        if self.stale_return.0 == self.instructions {
            self.hazard("a return straight after its frame was dropped still goes to that frame's address");
            self.registers.pc = self.stale_return.1;
        }
    }

    #[inline(always)]
    pub(super) fn jump(&mut self, destination: u32) {
        self.registers.pc = destination & PC_MASK;
        if destination >= self.board.sound_bytes() && !Self::is_user_area(destination) {
            self.hazard(format_args!("a jump to ${destination:x}, where there is no code"));
        }
    }

    #[inline(always)]
    fn operate(&mut self, op: Op, operand: [u8; 4]) {
        let (a, b) = (self.registers.second, self.registers.top);
        let number = u32::from_be_bytes(operand);
        match op {
            Op::Nop | Op::Unblock | Op::Spare3E | Op::Spare3F => {}
            Op::Drop => _ = self.pop(),
            Op::Dup => self.push(b),
            Op::Swap => self.give_two(b, a),
            Op::Over => self.push(a),
            Op::Nip => self.give(b),
            Op::Rot => {
                let third = std::mem::replace(self.third(), a);
                self.give_two(b, third);
            }
            Op::ToR => {
                self.pop();
                self.push_return(b);
            }
            Op::RFetch => self.copy_return(),
            Op::RFrom => {
                self.copy_return();
                self.drop_return();
            }
            Op::Depth => {
                if self.registers.depth > 0xFF {
                    self.hazard("data stack overflow: `depth` counts 255 cells at most");
                }
                self.push(self.registers.depth as u32 & 0xFF);
            }
            Op::Add => self.add_two(b, false),
            Op::Sub => self.add_two(!b, true),
            Op::AddX => self.add_two(b, self.carry),
            Op::SubX => self.add_two(!b, self.carry),
            Op::Negate => (self.registers.top, self.carry) = (!b).overflowing_add(1),
            Op::Inc => (self.registers.top, self.carry) = b.overflowing_add(1),
            Op::Dec => (self.registers.top, self.carry) = b.overflowing_add(u32::MAX),
            Op::Eq => self.give(flag(a == b)),
            Op::Ne => self.give(flag(a != b)),
            Op::Lt => self.give(flag((a as i32) < b as i32)),
            Op::Gt => self.give(flag(a as i32 > b as i32)),
            Op::ULt => self.give(flag(a < b)),
            Op::UGt => self.give(flag(a > b)),
            Op::And => self.give(a & b),
            Op::Or => self.give(a | b),
            Op::Xor => self.give(a ^ b),
            Op::ZeroEq => self.registers.top = flag(b == 0),
            Op::ZeroNe => self.registers.top = flag(b != 0),
            Op::ZeroLt => self.registers.top = flag((b as i32) < 0),
            Op::ZeroGt => self.registers.top = flag(b as i32 > 0),
            Op::Invert => self.registers.top = !b,
            Op::Asr => self.registers.top = (b as i32 >> 1) as u32,
            Op::Lsl => self.registers.top = b << 1,
            Op::Lsr => self.registers.top = b >> 1,
            Op::XByte => self.registers.top = b as i8 as u32,
            Op::XWord => self.registers.top = b as i16 as u32,
            Op::MultS => self.give_product((i64::from(a as i32) * i64::from(b as i32)) as u64),
            Op::MultU => self.give_product(u64::from(a) * u64::from(b)),
            Op::DivS => {
                let (a, b) = (a as i32, b as i32);
                self.give_division(a.checked_rem(b).map(|remainder| (remainder as u32, (a / b) as u32)));
            }
            Op::DivU => self.give_division(a.checked_rem(b).map(|remainder| (remainder, a / b))),
            Op::FetchL => self.registers.top = self.load::<4>(b),
            Op::FetchW => self.registers.top = self.load::<2>(b),
            Op::FetchB => self.registers.top = self.load::<1>(b),
            Op::StoreL => self.store::<4>(),
            Op::StoreW => self.store::<2>(),
            Op::StoreB => self.store::<1>(),
            Op::IfDup if b == 0 => {}
            Op::IfDup => self.push(b),
            Op::Zero => self.push(0),
            Op::LitB => self.literal(number >> 24, 1),
            Op::LitW => self.literal(number >> 16, 2),
            Op::LitL => self.literal(number, 4),
            Op::Jmp => {
                self.pop();
                self.jump(b);
            }
            Op::Jsl => self.call(self.registers.pc + 3, number >> 8),
            Op::Jsr => {
                self.pop();
                self.call(self.registers.pc, b);
            }
            Op::Pause => self.pause(),
            Op::Catch => self.begin_catch(),
            Op::Throw => self.throw(),
            Op::ResetSp => self.reset_pointers(),
            Op::Trap => self.registers.pc = line::vector(0),
            Op::Retrap => self.retrap(),
        }
    }

    /// Replaces the top two cells by one.
    #[inline(always)]
    fn give(&mut self, result: u32) {
        self.pop();
        self.registers.top = result;
    }

    #[inline(always)]
    fn give_two(&mut self, second: u32, top: u32) {
        (self.registers.second, self.registers.top) = (second, top);
    }

    #[inline(always)]
    fn give_product(&mut self, product: u64) {
        self.give_two(product as u32, (product >> 32) as u32);
    }

    fn give_division(&mut self, results: Option<(u32, u32)>) {
        let (remainder, quotient) = results.unwrap_or_else(|| (self.junk.cell(), self.junk.cell()));
        self.give_two(remainder, quotient);
    }

    #[inline(always)]
    fn add_two(&mut self, addend: u32, carry: bool) {
        let sum = u64::from(self.registers.second) + u64::from(addend) + u64::from(carry);
        self.carry = sum >> 32 != 0;
        self.give(sum as u32);
    }

    #[inline(always)]
    fn literal(&mut self, cell: u32, bytes: u32) {
        self.registers.pc += bytes;
        self.push(cell);
    }

    #[inline(always)]
    fn copy_return(&mut self) {
        if self.registers.returns <= 0 {
            self.hazard(StackFault::ReturnUnderflow);
        }
        let cell = *self.top_return();
        self.push(cell);
    }

    #[cold]
    fn begin_catch(&mut self) {
        let (environment, before) = (self.catch().environment, self.registers);
        self.registers.catches = before.catches.wrapping_add(1);
        if self.registers.catches >= CATCHES {
            self.hazard("exception stack overflow: only a `throw` ends one of its 15 frames");
        }
        *self.catch() =
            Catch { frames: before.frames, handler: before.pc + 1, depth: before.depth, environment };
        self.pop();
        self.call(before.pc, before.top);
    }

    #[cold]
    fn throw(&mut self) {
        if self.registers.top == 0 {
            self.pop();
            return;
        }
        if self.registers.catches == 0 {
            self.hazard("the instruction `throw` has no `catch` to go to");
        }
        let Catch { frames, handler, depth, .. } = *self.catch();
        (self.registers.pc, self.registers.depth, self.registers.frames) = (handler, depth, frames);
        self.registers.catches = self.registers.catches.wrapping_sub(1);
        self.registers.returns = self.frame().returns.wrapping_add(1);
        self.unblock();
    }

    #[cold]
    fn reset_pointers(&mut self) {
        self.stale_return = (self.instructions + 1, self.frame().return_address);
        let registers = &mut self.registers;
        (registers.depth, registers.returns, registers.frames, registers.catches) = (0, 0, 0, 0);
    }

    #[cold]
    fn retrap(&mut self) {
        self.hazard("the instruction `retrap` is broken in the hardware");
        self.drop_frame();
        self.registers.pc += 1;
        (self.retrap_after, self.horizon) = (Some(self.instructions + 1), 0);
    }
}
