//! The inner loop, and the operations that concern one process only.

use crossforth_targets::{Breakpoints, Console, Stop};

use super::Computer;
use super::memory::{Bus, Guards, Trap};
use super::registers::Registers;
use crate::board::Guard;
use crate::isa::{Chip, Direct, Operation};

/// Why the inner loop hands over. Only after `Deadline` and `Breakpoint` is no instruction under way.
pub enum Pause {
    Deadline,
    Breakpoint,
    Trap(Trap),
    /// A `j` or a `lend` has jumped, and the process may have to make way.
    Jumped,
    /// `adc` has overflowed.
    Overflow,
    /// `opr` has this operand.
    Operation(u32),
}

/// What the inner loop keeps in the host's registers.
struct Core<'a, const STRICT: bool> {
    registers: Registers,
    bus: Bus<'a>,
    guards: &'a mut Guards,
    cycles: u64,
    instructions: u64,
    chip: Chip,
    seed: u32,
    floor: u32,
    slice_end: u64,
}

/// What is left in an undefined register. It depends on the place alone, so that a polling loop repeats exactly.
#[inline(always)]
pub fn junk_at(address: u32, seed: u32) -> u32 {
    (address ^ seed).wrapping_mul(0x9E37_79B1)
}

impl<const STRICT: bool> Core<'_, STRICT> {
    #[inline(always)]
    fn junk(&self) -> u32 {
        if STRICT { junk_at(self.registers.i, self.seed) } else { self.registers.c }
    }

    #[inline(always)]
    fn fetch(&mut self) -> Result<u8, Trap> {
        let byte = self.bus.byte(self.registers.i)?;
        self.registers.i = self.registers.i.wrapping_add(1);
        self.instructions += 1;
        Ok(byte)
    }

    /// Executes an instruction with its prefixes, or as much of it as it can.
    #[inline(always)]
    fn execute(&mut self) -> Result<Option<Pause>, Trap> {
        let mut operand = 0;
        loop {
            let byte = self.fetch()?;
            operand |= u32::from(byte & 15);
            let (junk, function) = (self.junk(), Direct::of_byte(byte));
            let registers = &mut self.registers;
            let (slot, field) = (registers.slot(operand as i32), registers.a.wrapping_add(operand << 2));
            self.cycles += u64::from(function.cycles());
            match function {
                Direct::Pfix => {
                    operand <<= 4;
                    continue;
                }
                Direct::Nfix => {
                    operand = !operand << 4;
                    continue;
                }
                Direct::Ldc => registers.push(operand),
                Direct::Ldlp => registers.push(slot),
                Direct::Ldl => registers.push(self.bus.word(slot)?),
                Direct::Stl => self.bus.set_word(slot, registers.pop(junk))?,
                Direct::Ldnlp => registers.a = field,
                Direct::Ldnl => self.registers.a = self.load(field)?,
                Direct::Stnl => {
                    let word = registers.b;
                    registers.set(registers.c, junk, junk);
                    self.store(field, word)?;
                }
                Direct::Eqc => registers.a = u32::from(registers.a == operand),
                Direct::Adc => {
                    let (sum, overflowed) = (registers.a as i32).overflowing_add(operand as i32);
                    registers.a = sum as u32;
                    if overflowed {
                        return Ok(Some(Pause::Overflow));
                    }
                }
                Direct::Cj if registers.a != 0 => _ = registers.pop(junk),
                Direct::Cj => {
                    registers.i = registers.i.wrapping_add(operand);
                    self.cycles += 2;
                }
                Direct::J => {
                    // A short jump backwards may be one to itself.
                    let spins = operand >= 2u32.wrapping_neg();
                    return Ok((self.jump(operand) || spins).then_some(Pause::Jumped));
                }
                Direct::Ajw => self.adjust_workspace(slot)?,
                Direct::Call => self.call(operand)?,
                Direct::Opr => return self.operate(operand),
            }
            return Ok(None);
        }
    }

    #[inline(always)]
    fn operate(&mut self, code: u32) -> Result<Option<Pause>, Trap> {
        let Some(operation) = Operation::from_code(code) else { return Ok(Some(Pause::Operation(code))) };
        let junk = self.junk();
        let registers = &mut self.registers;
        match operation {
            Operation::Lb => registers.a = self.bus.byte(registers.a)?.into(),
            Operation::Sb => {
                self.bus.set_byte(registers.a, registers.b as u8)?;
                registers.set(registers.c, junk, junk);
            }
            Operation::Ret => (registers.i, registers.w) = (self.bus.word(registers.w)?, registers.slot(4)),
            Operation::Lend => return self.end_loop(),
            _ => match registers.calculate_common(operation, self.chip, junk) {
                Some(extra_cycles) => self.cycles += u64::from(extra_cycles),
                None => return Ok(Some(Pause::Operation(code))),
            },
        }
        self.cycles += u64::from(operation.cycles());
        Ok(None)
    }

    #[inline(always)]
    fn load(&self, address: u32) -> Result<u32, Trap> {
        let word = self.bus.word(address)?;
        if STRICT && address & 3 != 0 {
            return Err(Trap::Unaligned(address));
        }
        if STRICT && Guards::suspects(address, word) {
            self.guards.check_load(address)?;
        }
        Ok(word)
    }

    #[inline(always)]
    fn store(&mut self, address: u32, word: u32) -> Result<(), Trap> {
        if STRICT && address & 3 != 0 {
            return Err(Trap::Unaligned(address));
        }
        if STRICT && (Guards::suspects(address, self.bus.word(address)?) || Guards::suspects(address, word)) {
            self.guards.check_store(address, word)?;
        }
        self.bus.set_word(address, word)
    }

    #[inline(always)]
    fn adjust_workspace(&mut self, workspace: u32) -> Result<(), Trap> {
        if STRICT && workspace < self.floor {
            return Err(Trap::Guarded(Guard::WorkspaceFloor));
        }
        self.registers.w = workspace;
        Ok(())
    }

    #[inline(always)]
    fn call(&mut self, offset: u32) -> Result<(), Trap> {
        self.adjust_workspace(self.registers.slot(-4))?;
        let Registers { a, b, c, w, i } = self.registers;
        self.bus.write(w, [i, a, b, c].map(u32::to_le_bytes).as_flattened())?;
        self.registers.set(i, self.junk(), self.junk());
        self.registers.i = i.wrapping_add(offset);
        Ok(())
    }

    /// Takes a jump at which a process can lose its registers. True if its time is up.
    #[inline(always)]
    fn jump(&mut self, offset: u32) -> bool {
        self.scramble();
        self.registers.i = self.registers.i.wrapping_add(offset);
        self.cycles >= self.slice_end
    }

    #[inline(always)]
    fn scramble(&mut self) {
        if STRICT {
            let junk = self.junk();
            self.registers.set(junk, !junk, junk.swap_bytes());
        }
    }

    #[inline(always)]
    fn end_loop(&mut self) -> Result<Option<Pause>, Trap> {
        let Registers { a: back, b: index, .. } = self.registers;
        let count = self.bus.word(index.wrapping_add(4))?;
        self.bus.set_word(index.wrapping_add(4), count.wrapping_sub(1))?;
        self.cycles += u64::from(Operation::Lend.cycles());
        if count as i32 <= 1 {
            self.scramble();
            return Ok(None);
        }
        self.bus.set_word(index, self.bus.word(index)?.wrapping_add(1))?;
        self.cycles += 5;
        Ok(self.jump(back.wrapping_neg()).then_some(Pause::Jumped))
    }
}

impl Computer {
    /// Runs the present process until the deadline, or until it does something uncommon.
    pub(super) fn sprint<const STRICT: bool>(&mut self, breakpoints: &Breakpoints, deadline: u64) -> Pause {
        let mut core = Core::<STRICT> {
            registers: self.registers,
            bus: self.memory.bus(),
            guards: &mut self.guards,
            cycles: self.cycles,
            instructions: self.instructions,
            chip: self.board.chip,
            seed: self.seed,
            floor: self.floor,
            slice_end: self.scheduler.slice_end(),
        };
        let mut start;
        let pause = loop {
            start = core.registers.i;
            if breakpoints.contains(start) {
                break Pause::Breakpoint;
            }
            if core.cycles >= deadline {
                break Pause::Deadline;
            }
            match core.execute() {
                Ok(None) => {}
                Ok(Some(pause)) => break pause,
                Err(trap) => break Pause::Trap(trap),
            }
        };
        (self.registers, self.cycles, self.instructions) = (core.registers, core.cycles, core.instructions);
        self.instruction_start = start;
        pause
    }

    /// Does an operation that the inner loop leaves alone.
    pub(super) fn operate(&mut self, code: u32, console: &mut dyn Console) -> Result<(), Stop> {
        use Operation::*;
        let chip = self.board.chip;
        let operation = Operation::from_code(code)
            .filter(|operation| operation.is_on(chip))
            .ok_or_else(|| Stop::Fault(format!("the {} has no operation ${code:X}", chip.name())))?;
        self.cycles += u64::from(operation.cycles());
        let junk = self.junk();
        if let Some(outcome) = self.registers.calculate(operation, junk) {
            self.cycles += u64::from(outcome.extra_cycles);
            return if outcome.error { self.set_error() } else { Ok(()) };
        }
        let Registers { a, b, c, w, .. } = self.registers;
        match operation {
            Gajw => {
                self.registers.a = w;
                self.enter_workspace(a & !3);
            }
            Testerr => {
                self.cycles += u64::from(self.flags.error);
                self.registers.push(u32::from(!std::mem::take(&mut self.flags.error)));
            }
            Clrhalterr | Sethalterr => self.flags.halt_on_error = operation == Sethalterr,
            Testhalterr => self.registers.push(self.flags.halt_on_error.into()),
            Postnormsn => self.registers.post_normalise(self.memory.word(w)?),
            Move => {
                if self.strict && (a == 0 || b.abs_diff(c) < a) {
                    return Err(Stop::Fault("`move` needs two blocks that are apart and not empty".into()));
                }
                self.copy(c, b, a)?;
                self.scramble();
            }
            Move2dinit => {
                self.move_2d = [a, b, c];
                self.scramble();
            }
            Move2dall => self.move_rows(|_| true)?,
            Move2dnonzero => self.move_rows(|byte| byte != 0)?,
            Move2dzero => self.move_rows(|byte| byte == 0)?,
            _ if operation as u8 > Wsubdb as u8 => self.operate_fpu(operation)?,
            _ => self.operate_processes(operation, console)?,
        }
        Ok(())
    }

    pub(super) fn set_error(&mut self) -> Result<(), Stop> {
        if !std::mem::replace(&mut self.flags.error, true) && self.flags.halt_on_error {
            return Err(Stop::Fault("the processor halted: Error was set while HaltOnError was on".into()));
        }
        Ok(())
    }

    /// Copies a block, and counts the cycles of its words.
    pub(super) fn copy(&mut self, from: u32, to: u32, length: u32) -> Result<(), Trap> {
        let mut bus = self.memory.bus();
        let block = bus.read(from, length)?.to_vec();
        bus.write(to, &block)?;
        self.count_words(to, length);
        Ok(())
    }

    pub(super) fn count_words(&mut self, address: u32, length: u32) {
        self.cycles += 2 * (u64::from(address & 3) + u64::from(length)).div_ceil(4);
    }

    fn move_rows(&mut self, wanted: impl Fn(u8) -> bool) -> Result<(), Trap> {
        let Registers { a: length, b: mut to, c: mut from, .. } = self.registers;
        let [rows, to_stride, from_stride] = self.move_2d;
        // More rows than bytes of memory can only repeat themselves.
        for _ in 0..rows.min(self.board.ram_size) {
            let mut bus = self.memory.bus();
            for (offset, byte) in (0..).zip(bus.read(from, length)?.to_vec()) {
                if wanted(byte) {
                    bus.set_byte(to.wrapping_add(offset), byte)?;
                }
            }
            self.count_words(to, length);
            self.cycles += 23;
            (from, to) = (from.wrapping_add(from_stride), to.wrapping_add(to_stride));
        }
        self.scramble();
        Ok(())
    }
}
