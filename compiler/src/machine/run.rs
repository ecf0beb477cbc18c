//! The machine's inner loop.

use crossforth_ir::{Binary, Span, loop_crosses_limit};

use super::code::Op;
use crate::Compiler;
use crate::cell::{Cell, Provenance, WordId};
use crate::fault::{Fault, Kind, Outcome, code};

/// Return addresses that an error's trace looks at.
const TRACED_CALLS: usize = 200;
/// The steps that a slow operation counts as, beyond its own: one on double cells, one on addresses, and one that
/// takes a provisional number apart.
const WIDE_STEPS: i64 = 4;
const ADDRESS_STEPS: i64 = 2;
const MANGLING_STEPS: i64 = 8;

/// What changes at nearly every step.
struct Registers {
    /// The operation after the one that is running.
    next: usize,
    /// Where the running definition's locals begin.
    frame: u32,
    fuel: i64,
}

/// Only an address in one of the user's regions takes the short way to memory.
#[inline(always)]
fn access_steps(address: Cell) -> i64 {
    if matches!(address.provenance(), Provenance::Region(_)) { 0 } else { ADDRESS_STEPS }
}

#[cold]
fn return_underflow() -> Box<Fault> {
    Fault::throw(code::RETURN_UNDERFLOW, "return stack underflow at compile time")
}

#[cold]
fn unbalanced_return() -> Box<Fault> {
    Fault::throw(code::RETURN_IMBALANCE, "the return stack is not as the call left it")
        .help("match each `>r` with an `r>`, and use `unloop` before `exit` inside a `do` loop")
}

impl Compiler<'_> {
    pub(super) fn run(&mut self, word: WordId) -> Outcome {
        let (depth, frame) = (self.machine.returns.len(), self.machine.frame_end);
        // The zero stops a word that tries to leave a caller which it does not have.
        self.machine.returns.extend([Cell::ZERO, Cell::new(0, Provenance::Return(frame))]);
        let mut registers = Registers { next: self.entry_of(word), frame, fuel: self.machine.fuel };
        let mut outcome = self.run_ops(&mut registers);
        if outcome.is_ok() && self.machine.returns.len() != depth + 1 {
            outcome = Err(unbalanced_return());
        }
        if let Err(fault) = &mut outcome {
            self.trace_calls(fault, registers.next, depth);
        }
        self.machine.returns.truncate(depth);
        (self.machine.fuel, self.machine.frame_end) = (registers.fuel, frame);
        outcome
    }

    #[cold]
    fn trace_calls(&self, fault: &mut Fault, next: usize, depth: usize) {
        let returns = self.machine.returns.iter().skip(depth).rev().take(TRACED_CALLS);
        let callers = returns.filter(|cell| matches!(cell.provenance(), Provenance::Return(_)));
        for after in
            [next].into_iter().chain(callers.map(|cell| cell.bits as usize)).filter(|&after| after > 0)
        {
            fault.passes(self.machine.code.spans[after - 1], "called from here");
        }
    }

    /// The place to blame for a result: the running step, or if that is the library's, the user's word.
    fn blamed(&self, next: usize) -> Span {
        Some(self.machine.code.spans[next - 1])
            .filter(|&span| !self.sources.is_library(span))
            .unwrap_or(self.span())
    }

    #[inline(always)]
    fn top<const N: usize>(&mut self) -> Outcome<&mut [Cell; N]> {
        self.stack.last_chunk_mut().ok_or_else(Fault::underflow)
    }

    #[inline(always)]
    fn binary(&mut self, operation: Binary, b: Cell, registers: &mut Registers) -> Outcome {
        let model = self.model;
        let [top] = self.top()?;
        let a = *top;
        let offsets_region = operation == Binary::Add && matches!(a.provenance(), Provenance::Region(_));
        if b.is_plain() && (a.is_plain() || offsets_region) {
            top.bits = operation.apply(model, a.bits, b.bits);
        } else if operation == Binary::Add && a.is_plain() && b.is_final() {
            *top = b.with_bits(operation.apply(model, a.bits, b.bits));
        } else {
            let result = self.memory.combine(operation, a, b, self.blamed(registers.next));
            registers.fuel -= if result.is_final() { ADDRESS_STEPS } else { MANGLING_STEPS };
            *self.top()? = [result];
        }
        Ok(())
    }

    #[inline(always)]
    fn pop_truth(&mut self) -> Outcome<bool> {
        let flag = self.pop()?;
        if flag.is_plain() { Ok(flag.bits != 0) } else { self.memory.origins.decide(flag) }
    }

    #[inline(always)]
    fn call(&mut self, word: WordId, frame: u32, registers: &mut Registers) -> Outcome {
        self.check_limits(registers.fuel)?;
        self.machine.returns.push(Cell::new(registers.next as u32, Provenance::Return(registers.frame)));
        registers.frame += frame;
        registers.next = self.entry_of(word);
        Ok(())
    }

    #[inline(always)]
    fn leave(&mut self, registers: &mut Registers) -> Outcome {
        let address = self.machine.returns.pop().ok_or_else(return_underflow)?;
        let Provenance::Return(frame) = address.provenance() else { return Err(unbalanced_return()) };
        (registers.next, registers.frame) = (address.bits as usize, frame);
        Ok(())
    }

    #[inline(always)]
    fn jump(&mut self, to: u32, registers: &mut Registers) -> Outcome {
        self.check_limits(registers.fuel)?;
        registers.next = to as usize;
        Ok(())
    }

    /// Leaves the loop for Rust that may run words of its own.
    #[inline(always)]
    fn call_out(
        &mut self,
        frame: u32,
        registers: &mut Registers,
        action: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        (self.machine.fuel, self.machine.frame_end) = (registers.fuel, registers.frame + frame);
        let outcome = action(self);
        registers.fuel = self.machine.fuel;
        outcome
    }

    /// Adds to a loop's index, and says whether the loop ends.
    #[inline(always)]
    fn step_loop(&mut self, step: u32) -> Outcome<bool> {
        let model = self.model;
        let [limit, index] = self.machine.returns.last_chunk_mut().ok_or_else(return_underflow)?;
        let before = *index;
        let comparable = before.is_final() && limit.is_final()
            || matches!(before.provenance(), Provenance::Datum(_)) && before.same_provenance(*limit);
        if !comparable {
            let culprit = if before.is_final() { *limit } else { before };
            return Err(self.memory.origins.meaningless(culprit, "bounds a loop"));
        }
        index.bits = before.bits.wrapping_add(step) & model.mask();
        Ok(loop_crosses_limit(model, before.bits, limit.bits, step))
    }

    /// Pops `u`, and gives the position of the cell that `u pick` means.
    fn pop_position(&mut self) -> Outcome<usize> {
        let below = self.pop_number()? as usize;
        self.stack.len().checked_sub(below + 1).ok_or_else(Fault::underflow)
    }

    #[inline(always)]
    fn run_ops(&mut self, registers: &mut Registers) -> Outcome {
        loop {
            let op = self.machine.code.ops[registers.next];
            registers.next += 1;
            registers.fuel -= 1;
            match op {
                Op::Stop => return Ok(()),
                Op::Literal(cell) => self.stack.push(cell),
                Op::Drop => drop(self.pop()?),
                Op::Dup => {
                    let [top] = *self.top()?;
                    self.stack.push(top);
                }
                Op::Swap => self.top::<2>()?.swap(0, 1),
                Op::Over => {
                    let [second, _] = *self.top()?;
                    self.stack.push(second);
                }
                Op::Shuffle(shuffle) => {
                    let first =
                        self.stack.len().checked_sub(shuffle.inputs.into()).ok_or_else(Fault::underflow)?;
                    registers.fuel -= i64::from(shuffle.inputs / 2);
                    let mut taken = [Cell::ZERO; 6];
                    taken.iter_mut().zip(&self.stack[first..]).for_each(|(slot, &cell)| *slot = cell);
                    self.stack.truncate(first);
                    self.stack.extend(shuffle.outputs().iter().map(|&position| taken[usize::from(position)]));
                }
                Op::Add => {
                    let operand = self.pop()?;
                    self.binary(Binary::Add, operand, registers)?;
                }
                Op::AddNumber(operand) => self.binary(Binary::Add, Cell::plain(operand), registers)?,
                Op::Binary(operation) => {
                    let operand = self.pop()?;
                    self.binary(operation, operand, registers)?;
                }
                Op::BinaryNumber(operation, operand) => {
                    self.binary(operation, Cell::plain(operand), registers)?
                }
                Op::Wide(operation) => {
                    registers.fuel -= WIDE_STEPS;
                    self.wide(operation, self.blamed(registers.next))?;
                }
                Op::Load => {
                    let address = self.stack.last_mut().ok_or_else(Fault::underflow)?;
                    registers.fuel -= access_steps(*address);
                    *address = self.memory.fetch(*address)?;
                }
                Op::LoadByte => {
                    let address = self.stack.last_mut().ok_or_else(Fault::underflow)?;
                    registers.fuel -= access_steps(*address);
                    *address = self.memory.fetch_unit(*address)?;
                    if !address.is_plain() {
                        registers.fuel -= MANGLING_STEPS;
                    }
                }
                Op::Store => {
                    let (address, cell) = (self.pop()?, self.pop()?);
                    registers.fuel -= access_steps(address);
                    self.memory.store(address, cell)?;
                }
                Op::StoreByte => {
                    let (address, byte) = (self.pop()?, self.pop()?);
                    registers.fuel -= access_steps(address);
                    self.memory.store_unit(address, byte)?;
                    if !byte.is_plain() {
                        registers.fuel -= MANGLING_STEPS;
                    }
                }
                Op::Device => {
                    return Err(Fault::new(
                        Kind::NeedsTarget,
                        "ports cannot be read or written at compile time",
                    )
                    .help("use `io@` and `io!` inside a definition that the entry word calls"));
                }
                Op::Call { word, frame } => self.call(word, frame, registers)?,
                Op::Native { word, frame } => {
                    self.call_out(frame, registers, |compiler| compiler.run_native(word))?
                }
                Op::Execute { frame } => {
                    let word = self.pop_executed()?;
                    self.call(word, frame, registers)?;
                }
                Op::Transfer => {
                    let entry = self.pop_executed().map(|word| self.entry_of(word))?;
                    self.jump(entry as u32, registers)?;
                }
                Op::Catch { frame } => self.call_out(frame, registers, Self::catch)?,
                Op::Throw => {
                    let [code] = *self.top()?;
                    if self.pop_truth()? {
                        return Err(self.thrown(code));
                    }
                }
                Op::Depth => self.stack.push(Cell::plain(self.stack.len() as u32 & self.model.mask())),
                Op::Pick => {
                    let position = self.pop_position()?;
                    self.stack.push(self.stack[position]);
                }
                Op::Roll => {
                    let position = self.pop_position()?;
                    registers.fuel -= (self.stack.len() - position) as i64 / 8;
                    self.stack[position..].rotate_left(1);
                }
                Op::ToReturn => {
                    let cell = self.pop()?;
                    self.machine.returns.push(cell);
                }
                Op::FromReturn => self.stack.push(self.machine.returns.pop().ok_or_else(return_underflow)?),
                Op::CopyReturn(position) => {
                    let cell =
                        self.machine.returns.iter().nth_back(position.into()).ok_or_else(return_underflow)?;
                    self.stack.push(*cell);
                }
                Op::Enter(count) => {
                    let (first, end) = (registers.frame as usize, (registers.frame + count) as usize);
                    if self.machine.locals.len() < end {
                        self.use_memory(size_of::<Cell>() * (end - self.machine.locals.len()))?;
                        self.machine.locals.resize(end, Cell::ZERO);
                    }
                    registers.fuel -= i64::from(count / 8);
                    self.machine.locals[first..end].fill(Cell::ZERO);
                }
                Op::GetLocal(local) => {
                    self.stack.push(self.machine.locals[(registers.frame + local) as usize])
                }
                Op::SetLocal(local) => {
                    self.machine.locals[(registers.frame + local) as usize] = self.pop()?
                }
                Op::Jump(to) => self.jump(to, registers)?,
                Op::JumpIfZero(to) => {
                    if !self.pop_truth()? {
                        self.jump(to, registers)?;
                    }
                }
                Op::Loop(again) => {
                    if !self.step_loop(1)? {
                        self.jump(again, registers)?;
                    }
                }
                Op::PlusLoop(again) => {
                    let step = self.pop_number()?;
                    if !self.step_loop(step)? {
                        self.jump(again, registers)?;
                    }
                }
                Op::Return => {
                    // A word that pushes its own return address again loops with no jump.
                    self.check_limits(registers.fuel)?;
                    self.leave(registers)?;
                }
                Op::ReturnFromCaller => {
                    self.machine.returns.pop();
                    self.leave(registers)?;
                }
            }
        }
    }
}
