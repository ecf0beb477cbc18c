//! The 32 hardware tasks.

use super::Computer;
use super::stacks::{LiveState, Registers, Stacks};
use crate::isa::{BEQ, Op, PC_MASK};

pub const TASKS: usize = 32;
/// Cycles from the start of one switch until another can start.
const SETTLING_CYCLES: u64 = 6;
/// Cycles that a store takes.
const STORE_CYCLES: u64 = 3;

/// A task's entries in the three tables of the multitasking unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entries {
    control: u32,
    pc_override: u32,
    virtual_interrupt: u32,
}

pub struct Tasks {
    enabled: bool,
    pub current: usize,
    /// Whether the instruction that is starting can switch.
    pub live: bool,
    interval: u32,
    count: u32,
    settled_at: u64,
    /// Before this cycle, a switch would load what the tables held before the last store to them.
    stale_until: u64,
    entries: [Entries; TASKS],
    /// The place of the running task holds spare stacks.
    frozen: Vec<(Registers, Box<Stacks>)>,
    /// One bit for each task that has run.
    started: u32,
}

/// All that decides what the tasks will do.
#[derive(Debug, PartialEq, Eq)]
pub struct TaskState {
    switching: [u64; 5],
    entries: [Entries; TASKS],
    tasks: Vec<LiveState>,
}

impl Tasks {
    /// Reset leaves the tables, the frozen registers and the interval as they were.
    pub fn new(undefined: &mut impl FnMut() -> u32) -> Self {
        let entries = std::array::from_fn(|_| Entries {
            control: undefined() & 0xFFFF,
            pc_override: undefined() & PC_MASK,
            virtual_interrupt: undefined() & PC_MASK,
        });
        let mut frozen_task = |_| {
            let (pc, depth) = (undefined() & PC_MASK, undefined() as i32 & 0xFF);
            (Registers { pc, depth, top: undefined(), ..Registers::default() }, Stacks::new(undefined))
        };
        let frozen = (0..TASKS).map(&mut frozen_task).collect();
        Self {
            enabled: false,
            current: 0,
            live: false,
            interval: undefined() & 0xFFFF,
            count: 0,
            settled_at: 0,
            stale_until: 0,
            entries,
            frozen,
            started: 1,
        }
    }

    fn next(&self) -> usize {
        self.entries[self.current].control as usize % TASKS
    }

    pub fn can_switch(&self) -> bool {
        self.enabled && self.next() != self.current
    }

    pub fn read(&self, address: u32) -> u32 {
        let entries = &self.entries[address as usize / 4 % TASKS];
        match (address >> 9 & 3, address >> 2 & 15) {
            (0, 0) => self.enabled.into(),
            (0, 1) => self.current as u32,
            (0, 2) => self.interval,
            (1, _) => entries.control,
            (2, _) => entries.pc_override,
            _ => 0,
        }
    }
}

impl Computer {
    pub(super) fn write_task_register(&mut self, address: u32, value: u32) {
        let (tasks, done) = (&mut self.tasks, self.cycles + STORE_CYCLES);
        let entries = &mut tasks.entries[address as usize / 4 % TASKS];
        match (address >> 9 & 3, address >> 2 & 15) {
            (0, 0) => tasks.enabled = value & 1 != 0,
            (0, 2) => tasks.interval = value & 0xFFFF,
            (0, _) => {}
            (1, _) => (entries.control, tasks.stale_until) = (value & 0xFFFF, done + 2),
            (2, _) => entries.pc_override = value & PC_MASK,
            _ => (entries.virtual_interrupt, tasks.stale_until) = (value & PC_MASK, done + 1),
        }
        self.horizon = 0;
    }

    /// Counts the instruction or the interrupt that is starting, and says whether the task's time is up.
    pub(super) fn count_instruction(&mut self) -> bool {
        let tasks = &mut self.tasks;
        tasks.live = tasks.can_switch() && self.cycles >= tasks.settled_at;
        let over =
            tasks.live && tasks.interval != 0 && tasks.count >= tasks.interval && !self.devices.blocked;
        tasks.count = if tasks.live { (tasks.count + 1) & 0xFFFF } else { 0 };
        over
    }

    pub(super) fn pause(&mut self) {
        if self.tasks.live {
            self.switch(true);
        } else if self.tasks.entries[self.tasks.next()].virtual_interrupt != 0 {
            self.hazard("a `pause` that does not switch pushes a frame, as a virtual interrupt waits for the next task");
            self.call(self.tasks.frozen[self.tasks.next()].0.pc, self.registers.pc);
            self.cycles += 1;
        }
    }

    pub(super) fn preempt(&mut self) {
        if self.tasks.entries[self.tasks.next()].virtual_interrupt != 0 {
            self.hazard("a virtual interrupt met a pre-emption, and may never return");
        }
        let [displaced, ..] = self.instruction_at(self.registers.pc);
        let op = Op::of(displaced);
        let spoils_call =
            displaced >= BEQ || op.operand_bytes() > 0 || matches!(op, Op::Jmp | Op::Jsr | Op::Catch);
        self.switch(!spoils_call);
        self.cycles += 2;
    }

    /// Goes to the next task. Its virtual interrupt is called, or else jumped to.
    fn switch(&mut self, calls: bool) {
        if self.cycles < self.tasks.stale_until {
            self.hazard("tasks switched too soon after a store to their control registers");
        }
        let Entries { pc_override, virtual_interrupt, .. } = self.exchange_tasks();
        if pc_override != 0 {
            self.jump(pc_override);
        }
        if virtual_interrupt != 0 && calls {
            self.call(self.registers.pc, virtual_interrupt);
            self.cycles += 1;
        } else if virtual_interrupt != 0 {
            self.jump(virtual_interrupt);
        }
    }

    /// Freezes the running task and thaws the next, whose entries it gives and clears.
    pub(super) fn exchange_tasks(&mut self) -> Entries {
        let tasks = &mut self.tasks;
        let next = tasks.next();
        for task in [tasks.current, next] {
            let (registers, stacks) = &mut tasks.frozen[task];
            std::mem::swap(registers, &mut self.registers);
            std::mem::swap(stacks, &mut self.stacks);
        }
        (tasks.current, tasks.settled_at) = (next, self.cycles + SETTLING_CYCLES);
        tasks.started |= 1 << next;
        let cleared = Entries { pc_override: 0, virtual_interrupt: 0, ..tasks.entries[next] };
        std::mem::replace(&mut tasks.entries[next], cleared)
    }

    pub(super) fn task_state(&self) -> TaskState {
        let tasks = &self.tasks;
        let state_of = |task: usize| match &tasks.frozen[task] {
            _ if task == tasks.current => self.stacks.live_state(&self.registers),
            (registers, stacks) => stacks.live_state(registers),
        };
        let count = if tasks.interval == 0 { 0 } else { tasks.count };
        let settling = tasks.settled_at.saturating_sub(self.cycles);
        TaskState {
            switching: [
                tasks.enabled.into(),
                tasks.current as u64,
                tasks.interval.into(),
                count.into(),
                settling,
            ],
            entries: tasks.entries,
            tasks: (0..TASKS).filter(|task| tasks.started >> task & 1 != 0).map(state_of).collect(),
        }
    }

    /// Moves the times of the last switch and store along with the clock.
    pub(super) fn delay_tasks(&mut self, cycles: u64) {
        self.tasks.settled_at += cycles;
        self.tasks.stale_until += cycles;
    }
}
