//! The inner loop. It runs the instructions that touch only the stacks and plain memory, with the processor's registers
//! in the host's, and stops before any other: one that reaches a device, meets a hazard, or has no plan yet.
//! [`Computer::execute`] then runs that one, and is the definition that this must agree with.

use crossforth_targets::Breakpoints;

use super::execute::{calculate, return_address};
use super::hazards::Needs;
use super::plan::Kind;
use super::{Computer, FIRST_PORT, PC_MASK};
use crate::isa::{Actions, Core, Operation};

const CORES: [Core; 3] = [Core::J1, Core::J1a, Core::J1b];

#[derive(Clone, Copy)]
struct Registers {
    pc: u32,
    t: u32,
    previous_t: u32,
    cycles: u64,
}

/// What an instruction makes of the program counter and of T.
type Outcome = Option<(u32, u32)>;

impl Computer {
    /// Runs until a breakpoint, the cycle limit, or an instruction that is not for this loop.
    pub(super) fn sprint(&mut self, breakpoints: &Breakpoints) {
        let is_stale = self.fetched != self.memory.word(self.pc);
        if is_stale || self.cycles < self.writable_from || self.strict && !self.fits(Needs::NOTHING) {
            return;
        }
        match (self.board.core, self.strict) {
            (Core::J1, false) => self.sprint_as::<0, false>(breakpoints),
            (Core::J1, true) => self.sprint_as::<0, true>(breakpoints),
            (Core::J1a, false) => self.sprint_as::<1, false>(breakpoints),
            (Core::J1a, true) => self.sprint_as::<1, true>(breakpoints),
            (Core::J1b, false) => self.sprint_as::<2, false>(breakpoints),
            (Core::J1b, true) => self.sprint_as::<2, true>(breakpoints),
        }
    }

    #[inline(never)]
    fn sprint_as<const CORE: usize, const STRICT: bool>(&mut self, breakpoints: &Breakpoints) {
        let mut now =
            Registers { pc: self.pc & PC_MASK, t: self.t, previous_t: self.previous_t, cycles: self.cycles };
        let limit = self.cycle_limit;
        while now.cycles < limit && !breakpoints.contains(now.pc) {
            let Some((pc, t)) = self.stride::<STRICT>(CORES[CORE], now) else { break };
            now = Registers { pc: pc & PC_MASK, t, previous_t: now.t, cycles: now.cycles + 1 };
        }
        (self.t, self.previous_t, self.cycles) = (now.t, now.previous_t, now.cycles);
        self.go_to(now.pc);
    }

    /// Runs one instruction, or else changes nothing. In strict mode both depths are, and stay, within their stacks.
    #[inline(always)]
    fn stride<const STRICT: bool>(&mut self, core: Core, now: Registers) -> Outcome {
        let Registers { pc, t, .. } = now;
        let number = u32::from(self.memory.plan(pc).number);
        match self.memory.plan(pc).kind {
            Kind::Unknown | Kind::Careful => None,
            Kind::Literal => {
                unless(STRICT && self.data.depth >= self.board.stacks.data as i32)?;
                self.data.update(core, 1, Some(t));
                Some((pc + 2, number))
            }
            Kind::Jump => Some((number, t)),
            Kind::Branch => {
                unless(STRICT && self.data.depth < 1)?;
                let n = self.data.top();
                self.data.update(core, -1, None);
                Some((if t == 0 { number } else { pc + 2 }, n))
            }
            Kind::Call => {
                unless(STRICT && self.returns.depth >= self.board.stacks.returns as i32)?;
                self.returns.update(core, 1, Some(return_address(core, pc)));
                self.pushed_by_call[self.returns.position(0)] = true;
                Some((number, t))
            }
            Kind::Fetch => {
                unless(core != Core::J1a || STRICT && !self.fits(Needs::FETCH))?;
                let next = self.returns.top();
                self.data.update(core, 1, Some(t));
                self.returns.update(core, -1, None);
                Some((next, self.memory.word(pc).into()))
            }
            Kind::Keep => self.stride_alu::<STRICT>(core, Kind::Keep, now),
            Kind::Drop => self.stride_alu::<STRICT>(core, Kind::Drop, now),
            Kind::Swap => self.stride_alu::<STRICT>(core, Kind::Swap, now),
            Kind::Dup => self.stride_alu::<STRICT>(core, Kind::Dup, now),
            Kind::KeepAndExit => self.stride_alu::<STRICT>(core, Kind::KeepAndExit, now),
            Kind::DropAndExit => self.stride_alu::<STRICT>(core, Kind::DropAndExit, now),
            Kind::ToR => self.stride_alu::<STRICT>(core, Kind::ToR, now),
            Kind::DupToR => self.stride_alu::<STRICT>(core, Kind::DupToR, now),
            Kind::FromR => self.stride_alu::<STRICT>(core, Kind::FromR, now),
            Kind::SetR => self.stride_alu::<STRICT>(core, Kind::SetR, now),
            Kind::DropR => self.stride_alu::<STRICT>(core, Kind::DropR, now),
            Kind::Store => self.stride_alu::<STRICT>(core, Kind::Store, now),
            Kind::StoreAndKeep => self.stride_alu::<STRICT>(core, Kind::StoreAndKeep, now),
            Kind::OtherAlu => self.stride_alu::<STRICT>(core, Kind::OtherAlu, now),
        }
    }

    /// `core` and `kind` are constants in each copy, so most of the tests vanish.
    #[inline(always)]
    fn stride_alu<const STRICT: bool>(&mut self, core: Core, kind: Kind, now: Registers) -> Outcome {
        let Registers { pc, t, previous_t, cycles } = now;
        let plan = *self.memory.plan(pc);
        let alu = kind.shape(plan.alu);
        let [writes_n, writes_r, exits] =
            [Actions::T_TO_N, Actions::T_TO_R, Actions::EXIT].map(|action| alu.actions.has(action));
        if STRICT {
            let (data, returns, stacks) = (self.data.depth, self.returns.depth, self.board.stacks);
            unless(data < plan.number.into() || alu.data > 0 && data >= stacks.data as i32)?;
            let takes = i32::from(exits).max(i32::from(writes_r) - i32::from(alu.returns));
            unless(takes > 0 && returns < takes || alu.returns > 0 && returns >= stacks.returns as i32)?;
            unless(writes_r && self.fetches_code(core, pc, t))?;
        }
        let result = match calculate(core, alu.operation, t, self.data.top()) {
            Some(result) => result & core.cell().mask(),
            None if alu.operation == Operation::R => {
                unless(STRICT && self.returns.depth < 1)?;
                self.returns.top()
            }
            None => {
                let address = if core == Core::J1 { t } else { previous_t };
                unless(
                    core == Core::J1a || self.after_store == cycles || !self.is_plain_memory(core, address),
                )?;
                self.memory.load(core, address)
            }
        };
        let next = if exits { self.returns.top() } else { pc + 2 };
        if alu.actions.has(Actions::STORE) {
            let address = if core == Core::J1 { result } else { t };
            unless(!self.is_plain_memory(core, t) || !self.is_plain_memory(core, address))?;
            // The next instruction has been read already, and runs in its old form.
            unless(self.memory.may_share_cell(address, next & PC_MASK))?;
            (self.after_store, self.replaced) =
                (cycles + 1, self.memory.store(core, address, self.data.top()));
        }
        self.data.update(core, alu.data, writes_n.then_some(t));
        self.returns.update(core, alu.returns, writes_r.then_some(t));
        if STRICT && writes_r {
            self.pushed_by_call[self.returns.position(0)] = false;
        }
        Some((next, result))
    }

    #[inline(always)]
    fn is_plain_memory(&self, core: Core, address: u32) -> bool {
        (core != Core::J1 || address < FIRST_PORT) && self.memory.is_fitted(address)
    }
}

/// Leaves the instruction to the full definition if something is so.
#[inline(always)]
fn unless(condition: bool) -> Option<()> {
    (!condition).then_some(())
}

#[cfg(test)]
mod tests {
    use crossforth_image::{Image, TargetDescription};
    use crossforth_targets::{Emulator, EmulatorOptions, Junk, MemoryConsole, Stop};

    use super::*;
    use crate::board::Board;

    /// Instructions of every class and with any fields, whose addresses lie among themselves.
    fn random_program(junk: &mut Junk) -> Vec<u8> {
        const WORDS: u32 = 64;
        let mut word = |_| match junk.below(16) {
            0..7 => 0x8000 | junk.below(2 * WORDS),
            7 => junk.below(3) << 13 | u32::from(junk.below(8) == 0) << 12 | junk.below(WORDS),
            8 => 0x6040,
            _ => 0x6000 | junk.below(0x2000),
        };
        (0..WORDS).flat_map(|index| (word(index) as u16).to_le_bytes()).collect()
    }

    fn state(computer: &Computer) -> impl PartialEq + std::fmt::Debug + use<> {
        let registers = (computer.pc, computer.fetched, computer.t, computer.previous_t, computer.cycles);
        (registers, computer.data_stack(), computer.call_stack(), computer.memory.sum())
    }

    #[test]
    fn a_run_agrees_with_single_steps() {
        let (mut junk, no_breakpoints) = (Junk::new(1), Breakpoints::from_iter([]));
        let mut cycles = 0;
        for seed in 0..1800 {
            let core = CORES[seed as usize % 3];
            let board =
                Board::new(core, &TargetDescription { base: "j1".into(), settings: [].into() }).unwrap();
            let mut image = Image { raw: random_program(&mut junk), ..Image::default() };
            image.notes.extend((seed % 4 == 0).then(|| ("resident".into(), 1)));
            let options = EmulatorOptions { strict: seed % 2 == 0, seed, ..EmulatorOptions::default() };
            let [mut running, mut stepping] = [(); 2].map(|()| Computer::new(&board, &image, &options));
            let ran = running.run(&mut MemoryConsole::default(), &no_breakpoints, 500);
            let stepped = (0..500).find_map(|_| stepping.step(&mut MemoryConsole::default()));
            assert_eq!(ran, stepped.unwrap_or(Stop::CycleLimit), "seed {seed}");
            assert_eq!(state(&running), state(&stepping), "seed {seed}");
            cycles += running.cycles;
        }
        assert!(cycles > 100_000, "the programs ran only {cycles} cycles");
    }
}
