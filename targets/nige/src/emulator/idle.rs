//! Notices that the program only waits, and skips the wait.
//!
//! Now and then the machine's state is noted, and the next instructions are watched. If the same state comes round
//! again, with nothing sent and no event between, the program will repeat that round until the next event. Whole rounds
//! are then skipped, so the counts of cycles and instructions stay exact. With no event to come, the run ends.

use crossforth_targets::{Console, Stop};

use super::Computer;
use super::devices::DeviceState;
use super::stacks::Registers;
use super::tasks::TaskState;
use crate::isa::line;

/// The cycles between two looks double from the first of these to the second, while the program is busy.
const SHORTEST_GAP: u64 = 1 << 7;
const LONGEST_GAP: u64 = 1 << 22;
/// A look lasts this part of the gap before it, or long enough to find the last round again, and `SHORTEST_LOOK` cycles more.
const GAP_PER_LOOK: u64 = 64;
const SHORTEST_LOOK: u64 = 64;

#[derive(Debug, PartialEq, Eq)]
struct State(bool, DeviceState, TaskState);

struct Start {
    cycles: u64,
    instructions: u64,
    registers: Registers,
    /// Noted when the registers first come round, which in a busy program they seldom do.
    state: Option<State>,
}

#[derive(Default)]
pub struct Watch {
    /// Whether the round reads the serial status.
    pub reads_status: bool,
    /// Whether it reads the millisecond counter.
    pub reads_time: bool,
    start: Option<Start>,
    /// When the next look begins, or the present one ends.
    until: u64,
    gap: u64,
    /// The cycles of the last round that was found.
    round: u64,
    /// Whether that was since the last event.
    idle: bool,
}

impl Watch {
    /// Something happened that a round may not hold.
    pub fn forget(&mut self) {
        if self.start.take().is_some() {
            self.until += self.gap;
        }
    }

    /// An event has come. A program that was idle is likely to be so again.
    pub fn look_soon(&mut self, now: u64) {
        self.forget();
        if std::mem::take(&mut self.idle) {
            (self.gap, self.until) = (SHORTEST_GAP, now + SHORTEST_GAP);
        }
    }

    pub fn next_look(&self) -> u64 {
        if self.start.is_some() { 0 } else { self.until }
    }
}

impl Computer {
    pub(super) fn look_for_idleness(&mut self, console: &mut dyn Console, cycle_limit: u64) -> Option<Stop> {
        let watch = &mut self.watch;
        if self.cycles >= watch.until && watch.start.is_none() {
            watch.gap = (2 * watch.gap).clamp(SHORTEST_GAP, LONGEST_GAP);
            watch.until = self.cycles + SHORTEST_LOOK + (3 * watch.round).max(watch.gap / GAP_PER_LOOK);
            self.begin_round(None);
            return None;
        }
        if self.cycles >= watch.until {
            watch.forget();
        }
        let Some(start) = &self.watch.start else {
            self.memory.record_changes(false);
            return None;
        };
        if start.registers != self.registers || start.state.is_some() && !self.memory.is_unchanged() {
            return None;
        }
        let state = State(self.carry, self.devices.state(), self.task_state());
        match &start.state {
            None => self.begin_round(Some(state)),
            Some(before) if *before == state => {
                let round = (self.cycles - start.cycles, self.instructions - start.instructions);
                return self.wait(round, console, cycle_limit);
            }
            Some(_) => {}
        }
        None
    }

    fn begin_round(&mut self, state: Option<State>) {
        self.memory.record_changes(state.is_some());
        let (cycles, instructions, registers) = (self.cycles, self.instructions, self.registers);
        self.watch.start = Some(Start { cycles, instructions, registers, state });
        (self.watch.reads_status, self.watch.reads_time) = (false, false);
    }

    /// The program repeats a round of so many cycles and instructions until something happens.
    fn wait(
        &mut self,
        (cycles, instructions): (u64, u64),
        console: &mut dyn Console,
        limit: u64,
    ) -> Option<Stop> {
        self.watch.forget();
        (self.watch.idle, self.watch.round, self.watch.until) = (true, cycles, self.cycles);
        let ticks = self.devices.is_enabled(line::MILLISECOND) && !self.devices.blocked;
        let timed = ticks || self.watch.reads_time || self.devices.next_change().is_some();
        if self.awaits_input(self.watch.reads_status, timed) {
            match if timed { console.ready() } else { console.wait() } {
                Some(byte) => {
                    self.accept(byte, console);
                    return None;
                }
                None if !timed => return Some(Stop::InputEnded),
                None => {}
            }
        } else if !timed {
            return Some(Stop::Spinning);
        }
        let rounds = self.next_event().min(limit).saturating_sub(self.cycles + 1) / cycles;
        self.cycles += rounds * cycles;
        self.instructions += rounds * instructions;
        self.delay_tasks(rounds * cycles);
        None
    }
}
