//! The operations on processes, channels, alternatives and timers.

use crossforth_targets::{Console, Stop};

use super::Computer;
use super::links::is_external;
use super::memory::Trap;
use super::registers::Registers;
use super::scheduler::{
    ENABLING, HIGH, LOW, NOT_PROCESS, READY, TIME_NOT_SET, TIME_SET, WAITING, Wait, below,
};
use crate::isa::Operation;

/// In slot 0 during an ALT: no branch has been chosen.
const NONE_SELECTED: u32 = u32::MAX;

impl Computer {
    pub(super) fn operate_processes(
        &mut self,
        operation: Operation,
        console: &mut dyn Console,
    ) -> Result<(), Stop> {
        use Operation::*;
        let Registers { a, b, c, w, i } = self.registers;
        let junk = self.junk();
        let queue = (if matches!(operation, Sthf | Sthb | Saveh) { HIGH } else { LOW }) as usize;
        match operation {
            Ldpri => self.registers.push(self.priority()),
            Sthf | Stlf => self.scheduler.front[queue] = self.registers.pop(junk),
            Sthb | Stlb => self.scheduler.back[queue] = self.registers.pop(junk),
            Saveh | Savel => {
                self.memory.set_word(self.registers.pop(junk), self.scheduler.front[queue])?;
                self.memory.set_word(a.wrapping_add(4), self.scheduler.back[queue])?;
            }
            Startp => {
                self.set_below(a, below::INSTRUCTION, i.wrapping_add(b))?;
                self.schedule(a & !3 | self.priority())?;
                self.scramble();
            }
            Runp => {
                self.schedule(a)?;
                self.scramble();
            }
            Endp => self.end_process(a)?,
            Stoperr if !self.flags.error => self.deschedule_registers(),
            Stopp | Stoperr => self.wait(Wait::Stopped)?,
            In => self.receive(b, c, a)?,
            Out => self.send(b, c, a, console)?,
            Outbyte | Outword => {
                self.memory.set_word(w, a)?;
                let cycles = self.cycles;
                self.send(b, w, if operation == Outbyte { 1 } else { 4 }, console)?;
                self.cycles = cycles;
            }
            Resetch => {
                self.registers.a = self.memory.word(a)?;
                self.memory.set_word(a, NOT_PROCESS)?;
                self.links.reset(a);
            }
            Sttimer => {
                self.start_clocks(a);
                self.registers.pop(junk);
                self.alarm = 0;
            }
            Ldtimer => {
                self.links.host.note_progress();
                self.registers.push(self.clock(self.priority()));
            }
            Tin if self.is_past(self.priority(), a) => self.deschedule_registers(),
            Tin => {
                self.cycles += 26;
                self.set_below(w, below::STATE, WAITING)?;
                self.join_sleepers(a)?;
                self.wait(Wait::Time)?;
            }
            _ => self.operate_alternatives(operation)?,
        }
        Ok(())
    }

    fn end_process(&mut self, join: u32) -> Result<(), Trap> {
        let count = self.memory.word(join.wrapping_add(4))?;
        self.memory.set_word(join.wrapping_add(4), count.wrapping_sub(1))?;
        if count == 1 {
            self.enter_workspace(join & !3);
            self.scheduler.waiting.remove(&self.registers.w);
            self.registers.i = self.memory.word(join)?;
            self.deschedule_registers();
        } else {
            self.scheduler.priority = None;
        }
        Ok(())
    }

    /// Leaves the running process in a channel until its partner comes.
    pub(super) fn wait_in_channel(&mut self, channel: u32, message: u32, reason: Wait) -> Result<(), Trap> {
        self.memory.set_word(channel, self.descriptor())?;
        self.set_below(self.registers.w, below::STATE, message)?;
        self.wait(reason)
    }

    /// The process that waits in a channel, with its message or its ALT state.
    fn partner(&self, channel: u32, sending: bool) -> Result<Option<(u32, u32)>, Stop> {
        let partner = self.memory.word(channel)?;
        if partner == NOT_PROCESS {
            return Ok(None);
        }
        let clash = match self.scheduler.waiting.get(&(partner & !3)) {
            Some((_, Wait::ToSend(_))) if sending => "send",
            Some((_, Wait::ToReceive(_))) if !sending => "receive",
            _ => "",
        };
        if self.strict && !clash.is_empty() {
            let channel = self.channel_name(channel);
            return Err(Stop::Fault(format!("two processes {clash} on {channel} at the same time")));
        }
        Ok(Some((partner, self.get_below(partner, below::STATE)?)))
    }

    fn send(
        &mut self,
        channel: u32,
        message: u32,
        length: u32,
        console: &mut dyn Console,
    ) -> Result<(), Stop> {
        if is_external(channel) {
            return self.send_on_link(channel, message, length, console);
        }
        match self.partner(channel, true)? {
            Some((partner, ENABLING | WAITING | READY)) => self.make_ready(partner)?,
            Some((partner, buffer)) => return self.transfer(channel, partner, [message, buffer], length),
            None => {}
        }
        self.lengths.insert(channel, length);
        Ok(self.wait_in_channel(channel, message, Wait::ToSend(channel))?)
    }

    fn receive(&mut self, channel: u32, buffer: u32, length: u32) -> Result<(), Stop> {
        if is_external(channel) {
            return self.receive_on_link(channel, buffer, length);
        }
        if let Some((partner, message)) = self.partner(channel, false)? {
            return self.transfer(channel, partner, [message, buffer], length);
        }
        self.lengths.insert(channel, length);
        Ok(self.wait_in_channel(channel, buffer, Wait::ToReceive(channel))?)
    }

    fn transfer(
        &mut self,
        channel: u32,
        partner: u32,
        [from, to]: [u32; 2],
        length: u32,
    ) -> Result<(), Stop> {
        if let Some(other) = self.lengths.remove(&channel).filter(|&other| self.strict && other != length) {
            let channel = self.channel_name(channel);
            return Err(Stop::Fault(format!(
                "the two ends of {channel} disagree: {other} bytes and {length}"
            )));
        }
        self.copy(from, to, length)?;
        self.memory.set_word(channel, NOT_PROCESS)?;
        self.deschedule_registers();
        Ok(self.schedule(partner)?)
    }

    fn operate_alternatives(&mut self, operation: Operation) -> Result<(), Trap> {
        use Operation::*;
        let Registers { a, b, c, w, i } = self.registers;
        let junk = self.junk();
        match operation {
            Alt | Talt => {
                self.set_below(w, below::STATE, ENABLING)?;
                if operation == Talt {
                    self.set_below(w, below::TIMER_NEXT, TIME_NOT_SET)?;
                }
            }
            Enbs if a != 0 => self.set_below(w, below::STATE, READY)?,
            Enbs => {}
            Enbc | Enbt => {
                match (a, operation) {
                    (0, _) => {}
                    (_, Enbc) => self.enable_channel(b)?,
                    _ => self.enable_timer(b)?,
                }
                self.registers.set(a, c, junk);
            }
            Altwt | Taltwt => self.await_alternatives(operation == Taltwt)?,
            Diss | Disc | Dist => {
                let ready = b != 0
                    && match operation {
                        Disc => self.disable_channel(c)?,
                        Dist => self.disable_timer(c)?,
                        _ => true,
                    };
                let selected = ready && self.memory.word(w)? == NONE_SELECTED;
                if selected {
                    self.memory.set_word(w, a)?;
                }
                self.registers.set(selected.into(), if operation == Diss { c } else { junk }, junk);
            }
            _ => self.registers.i = i.wrapping_add(self.memory.word(w)?),
        }
        Ok(())
    }

    /// Whether a sender is at the other end of a channel.
    fn has_sender(&self, channel: u32) -> Result<bool, Trap> {
        if is_external(channel) {
            return Ok(self.links.has_byte(channel));
        }
        Ok(![NOT_PROCESS, self.descriptor()].contains(&self.memory.word(channel)?))
    }

    fn enable_channel(&mut self, channel: u32) -> Result<(), Trap> {
        if self.has_sender(channel)? {
            self.cycles += 2;
            return self.set_below(self.registers.w, below::STATE, READY);
        }
        self.links.watch(channel, Some(self.descriptor()));
        self.memory.set_word(channel, self.descriptor())
    }

    fn disable_channel(&mut self, channel: u32) -> Result<bool, Trap> {
        self.links.watch(channel, None);
        if self.memory.word(channel)? == self.descriptor() {
            self.memory.set_word(channel, NOT_PROCESS)?;
        }
        self.has_sender(channel)
    }

    fn enable_timer(&mut self, time: u32) -> Result<(), Trap> {
        let workspace = self.registers.w;
        let is_first = self.get_below(workspace, below::TIMER_NEXT)? == TIME_NOT_SET;
        if is_first || self.get_below(workspace, below::TIME)?.wrapping_sub(time) as i32 > 0 {
            self.set_below(workspace, below::TIME, time)?;
        }
        self.set_below(workspace, below::TIMER_NEXT, TIME_SET)
    }

    fn disable_timer(&mut self, time: u32) -> Result<bool, Trap> {
        self.leave_sleepers()?;
        Ok(self.is_past(self.priority(), time))
    }

    fn await_alternatives(&mut self, timed: bool) -> Result<(), Trap> {
        let workspace = self.registers.w;
        self.memory.set_word(workspace, NONE_SELECTED)?;
        self.deschedule_registers();
        if self.get_below(workspace, below::STATE)? == READY {
            return Ok(());
        }
        if timed && self.get_below(workspace, below::TIMER_NEXT)? == TIME_SET {
            let time = self.get_below(workspace, below::TIME)?;
            if self.is_past(self.priority(), time) {
                return self.set_below(workspace, below::STATE, READY);
            }
            self.join_sleepers(time)?;
        }
        self.cycles += if timed { 33 } else { 12 };
        self.set_below(workspace, below::STATE, WAITING)?;
        self.wait(Wait::Alternatives)
    }
}
