//! The run queues, the two priorities and the clocks.

use std::collections::BTreeMap;

use crossforth_targets::Junk;

use super::fpu::Fpu;
use super::memory::Trap;
use super::registers::Registers;
use super::{Computer, Flags};
use crate::board::{INTERRUPT_SAVE, TIMER_QUEUES};
use crate::isa::MIN_INT;

/// In a channel or at the head of a queue: no process.
pub const NOT_PROCESS: u32 = MIN_INT;
pub const HIGH: u32 = 0;
pub const LOW: u32 = 1;

/// The words below a workspace pointer, as offsets in bytes.
pub mod below {
    pub const INSTRUCTION: u32 = 4;
    pub const NEXT: u32 = 8;
    /// The address of a message, or the state of an ALT.
    pub const STATE: u32 = 12;
    pub const TIMER_NEXT: u32 = 16;
    pub const TIME: u32 = 20;
}

pub const ENABLING: u32 = MIN_INT + 1;
pub const WAITING: u32 = MIN_INT + 2;
pub const READY: u32 = MIN_INT + 3;
pub const TIME_SET: u32 = MIN_INT + 1;
pub const TIME_NOT_SET: u32 = MIN_INT + 2;

const MICROSECONDS_PER_TICK: [u64; 2] = [1, 64];
const MICROSECONDS_PER_SLICE: u64 = 1024;

/// What a process that is on no queue waits for.
#[derive(Clone, Copy, Debug)]
pub enum Wait {
    ToSend(u32),
    ToReceive(u32),
    Alternatives,
    Time,
    Stopped,
}

#[derive(Clone)]
struct Interrupted {
    registers: Registers,
    flags: Flags,
    fpu: Fpu,
}

/// Which process runs, and which come next. A process is known by its descriptor: workspace or priority.
pub struct Scheduler {
    /// The priority of the running process; none while all wait.
    pub priority: Option<u32>,
    /// By priority.
    pub front: [u32; 2],
    pub back: [u32; 2],
    /// By workspace, with the instruction that waits.
    pub waiting: BTreeMap<u32, (u32, Wait)>,
    interrupted: Option<Interrupted>,
    /// The cycle from which the running low-priority process has had its time.
    slice_end: u64,
    clock_origin: u32,
    clocks_started_at: Option<u64>,
}

impl Scheduler {
    /// As after reset. Without junk, the queues are empty.
    pub fn new(mut junk: Option<&mut Junk>) -> Self {
        let mut word = || junk.as_mut().map_or(NOT_PROCESS, |junk| junk.cell());
        Self {
            priority: None,
            front: [word(), word()],
            back: [word(), word()],
            waiting: BTreeMap::new(),
            interrupted: None,
            slice_end: u64::MAX,
            clock_origin: word(),
            clocks_started_at: None,
        }
    }

    pub fn slice_end(&self) -> u64 {
        if self.priority == Some(LOW) { self.slice_end } else { u64::MAX }
    }

    pub fn has_queued_process(&self) -> bool {
        self.front != [NOT_PROCESS; 2] || self.interrupted.is_some()
    }
}

/// The address of one of the words [`below`] a process.
pub fn word_below(process: u32, offset: u32) -> u32 {
    (process & !3).wrapping_sub(offset)
}

impl Computer {
    pub(super) fn priority(&self) -> u32 {
        self.scheduler.priority.unwrap_or(LOW)
    }

    pub(super) fn descriptor(&self) -> u32 {
        self.registers.w | self.priority()
    }

    pub(super) fn get_below(&self, process: u32, offset: u32) -> Result<u32, Trap> {
        self.memory.word(word_below(process, offset))
    }

    pub(super) fn set_below(&mut self, process: u32, offset: u32, word: u32) -> Result<(), Trap> {
        self.memory.set_word(word_below(process, offset), word)
    }

    pub(super) fn enter_workspace(&mut self, workspace: u32) {
        self.registers.w = workspace;
        self.floor = self.guards.floor_below(workspace);
    }

    /// Puts a process at the back of its queue.
    pub(super) fn schedule(&mut self, process: u32) -> Result<(), Trap> {
        let queue = (process & 1) as usize;
        self.scheduler.waiting.remove(&(process & !3));
        if self.scheduler.front[queue] == NOT_PROCESS {
            self.scheduler.front[queue] = process & !3;
        } else {
            self.set_below(self.scheduler.back[queue], below::NEXT, process & !3)?;
        }
        self.scheduler.back[queue] = process & !3;
        self.wants_high |= process & 1 == HIGH;
        Ok(())
    }

    /// Takes the running process off the processor.
    pub(super) fn wait(&mut self, reason: Wait) -> Result<(), Trap> {
        self.set_below(self.registers.w, below::INSTRUCTION, self.registers.i)?;
        self.scheduler.waiting.insert(self.registers.w, (self.instruction_start, reason));
        self.scheduler.priority = None;
        Ok(())
    }

    /// Sends the running process to the back of its queue, if its time is up.
    pub(super) fn timeslice(&mut self) -> Result<(), Trap> {
        if self.cycles >= self.scheduler.slice_end() {
            self.schedule(self.descriptor())?;
            self.wait(Wait::Stopped)?;
        }
        Ok(())
    }

    /// Lets the process run whose turn it is, if there is any.
    pub(super) fn dispatch(&mut self) -> Result<(), Trap> {
        let has_high = self.scheduler.front[HIGH as usize] != NOT_PROCESS;
        match (self.scheduler.priority, std::mem::take(&mut self.wants_high)) {
            (Some(LOW), true) if has_high => {
                self.interrupt()?;
                self.start_first(HIGH)
            }
            (Some(_), _) => Ok(()),
            (None, _) if has_high => self.start_first(HIGH),
            (None, _) => match self.scheduler.interrupted.take() {
                Some(Interrupted { registers, flags, fpu }) => {
                    (self.registers, self.flags, self.fpu) = (registers, flags, fpu);
                    self.scheduler.priority = Some(LOW);
                    self.enter_workspace(registers.w);
                    Ok(())
                }
                None if self.scheduler.front[LOW as usize] != NOT_PROCESS => self.start_first(LOW),
                None => Ok(()),
            },
        }
    }

    fn interrupt(&mut self) -> Result<(), Trap> {
        let registers @ Registers { a, b, c, i, .. } = self.registers;
        let saved = [self.descriptor(), i, a, b, c].map(u32::to_le_bytes);
        self.scheduler.interrupted =
            Some(Interrupted { registers, flags: self.flags, fpu: self.fpu.clone() });
        self.fpu.round_to_nearest();
        self.memory.bus().write(INTERRUPT_SAVE, saved.as_flattened())
    }

    fn start_first(&mut self, priority: u32) -> Result<(), Trap> {
        let queue = priority as usize;
        let workspace = self.scheduler.front[queue];
        let is_last = workspace == self.scheduler.back[queue];
        self.scheduler.front[queue] =
            if is_last { NOT_PROCESS } else { self.get_below(workspace, below::NEXT)? };
        self.start(workspace | priority, self.get_below(workspace, below::INSTRUCTION)?);
        Ok(())
    }

    /// Gives the processor to a process.
    pub(super) fn start(&mut self, process: u32, instruction: u32) {
        self.scheduler.priority = Some(process & 1);
        self.scheduler.waiting.remove(&(process & !3));
        self.enter_workspace(process & !3);
        self.registers.i = instruction;
        self.deschedule_registers();
        if process & 1 == LOW {
            let slice = self.cycles_in(MICROSECONDS_PER_SLICE);
            self.scheduler.slice_end = (self.cycles / slice + 2) * slice;
        }
    }

    /// Loses what does not survive a descheduling point.
    pub(super) fn deschedule_registers(&mut self) {
        self.scramble();
        if self.strict {
            self.fpu.scramble(self.junk());
        }
    }

    pub(super) fn cycles_in(&self, microseconds: u64) -> u64 {
        (u128::from(microseconds) * u128::from(self.board.clock_hz)).div_ceil(1_000_000) as u64
    }

    pub(super) fn start_clocks(&mut self, time: u32) {
        (self.scheduler.clock_origin, self.scheduler.clocks_started_at) = (time, Some(self.cycles));
    }

    fn ticks(&self, priority: u32) -> u64 {
        let cycles = self.scheduler.clocks_started_at.map_or(0, |start| self.cycles - start);
        let microseconds = u128::from(cycles) * 1_000_000 / u128::from(self.board.clock_hz);
        microseconds as u64 / MICROSECONDS_PER_TICK[priority as usize]
    }

    pub(super) fn clock(&self, priority: u32) -> u32 {
        self.scheduler.clock_origin.wrapping_add(self.ticks(priority) as u32)
    }

    pub(super) fn is_past(&self, priority: u32, time: u32) -> bool {
        self.clock(priority).wrapping_sub(time) as i32 > 0
    }

    /// The word that points at the first sleeper of which `stops` is true, or at the end of the timer queue.
    fn find_sleeper(&self, stops: impl Fn(u32, u32) -> bool) -> Result<u32, Trap> {
        let mut link = TIMER_QUEUES + 4 * self.priority();
        // A queue that the program has overwritten may be a ring.
        for _ in 0..self.board.ram_size / 4 {
            let sleeper = self.memory.word(link)?;
            if sleeper == NOT_PROCESS || stops(sleeper, self.get_below(sleeper, below::TIME)?) {
                break;
            }
            link = word_below(sleeper, below::TIMER_NEXT);
        }
        Ok(link)
    }

    /// Puts the running process in the timer queue, behind those that wake no later.
    pub(super) fn join_sleepers(&mut self, time: u32) -> Result<(), Trap> {
        let workspace = self.registers.w;
        let link = self.find_sleeper(|_, other| other.wrapping_sub(time) as i32 > 0)?;
        self.set_below(workspace, below::TIME, time)?;
        self.set_below(workspace, below::TIMER_NEXT, self.memory.word(link)?)?;
        self.memory.set_word(link, workspace)?;
        self.alarm = 0;
        Ok(())
    }

    pub(super) fn leave_sleepers(&mut self) -> Result<(), Trap> {
        let workspace = self.registers.w;
        let link = self.find_sleeper(|sleeper, _| sleeper == workspace)?;
        if self.memory.word(link)? == workspace {
            self.memory.set_word(link, self.get_below(workspace, below::TIMER_NEXT)?)?;
            self.set_below(workspace, below::TIMER_NEXT, TIME_NOT_SET)?;
        }
        Ok(())
    }

    /// Wakes the sleepers whose time is past, and gives the cycle at which the next one's will be.
    pub(super) fn wake_sleepers(&mut self, priority: u32) -> Result<Option<u64>, Trap> {
        let Some(started_at) = self.scheduler.clocks_started_at else { return Ok(None) };
        let head = TIMER_QUEUES + 4 * priority;
        loop {
            let sleeper = self.memory.word(head)?;
            if sleeper == NOT_PROCESS {
                return Ok(None);
            }
            let time = self.get_below(sleeper, below::TIME)?;
            if !self.is_past(priority, time) {
                let ticks = self.ticks(priority) + u64::from(time.wrapping_sub(self.clock(priority))) + 1;
                return Ok(Some(
                    started_at + self.cycles_in(ticks * MICROSECONDS_PER_TICK[priority as usize]),
                ));
            }
            self.memory.set_word(head, self.get_below(sleeper, below::TIMER_NEXT)?)?;
            self.set_below(sleeper, below::TIMER_NEXT, TIME_SET)?;
            self.make_ready(sleeper | priority)?;
        }
    }

    /// Tells a process in an ALT, or one that sleeps, that it can go on.
    pub(super) fn make_ready(&mut self, process: u32) -> Result<(), Trap> {
        let state = self.get_below(process, below::STATE)?;
        self.set_below(process, below::STATE, READY)?;
        if state == WAITING { self.schedule(process) } else { Ok(()) }
    }
}
