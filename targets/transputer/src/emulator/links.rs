//! The four links and the Event pin, and booting from a link. Only the host's link leads anywhere.

use std::collections::VecDeque;

use crossforth_targets::{Console, Junk, Stop};

use super::Computer;
use super::host::Host;
use super::memory::Trap;
use super::scheduler::{LOW, NOT_PROCESS, Wait};
use crate::board::{EVENT, LINK_INPUTS, LINK_OUTPUTS};

/// The most cycles that a strict host lets a message wait.
const LONGEST_DELAY: u32 = 64;

/// Whether a channel word stands for hardware.
pub fn is_external(channel: u32) -> bool {
    (LINK_OUTPUTS..=EVENT).contains(&channel)
}

/// A message on its way through a link.
#[derive(Clone, Copy)]
struct Transfer {
    process: u32,
    /// The part of the buffer that has yet to be filled.
    address: u32,
    remaining: u32,
    /// The first cycle at which it can be complete.
    due: u64,
}

/// The hardware behind one channel word.
#[derive(Clone, Copy, Default)]
struct Port {
    transfer: Option<Transfer>,
    /// A process in an ALT.
    watcher: Option<u32>,
}

pub struct Links {
    pub host: Host,
    host_link: u32,
    ports: [Port; 9],
    /// The cycles at which the Event pin will be raised.
    events: VecDeque<u64>,
    event_pending: bool,
    /// Makes the host slow.
    delays: Option<Junk>,
}

impl Links {
    pub fn new(host: Host, host_link: u32, events: &[u64], delays: Option<Junk>) -> Self {
        let events = events.iter().copied().collect();
        Self { host, host_link, ports: Default::default(), events, event_pending: false, delays }
    }

    pub fn host_input(&self) -> u32 {
        LINK_INPUTS + 4 * self.host_link
    }

    fn host_output(&self) -> u32 {
        LINK_OUTPUTS + 4 * self.host_link
    }

    fn port(&mut self, channel: u32) -> Option<&mut Port> {
        self.ports.get_mut((channel.wrapping_sub(LINK_OUTPUTS) / 4) as usize)
    }

    pub fn has_byte(&self, channel: u32) -> bool {
        channel == self.host_input() && !self.host.outgoing.is_empty()
            || channel == EVENT && self.event_pending
    }

    pub fn watch(&mut self, channel: u32, watcher: Option<u32>) {
        if let Some(port) = self.port(channel) {
            port.watcher = watcher;
        }
    }

    pub fn reset(&mut self, channel: u32) {
        if let Some(port) = self.port(channel) {
            *port = Port::default();
        }
    }
}

impl Computer {
    /// Does what the chip's microcode does with the first bytes from a link.
    pub(super) fn boot_from_link(&mut self) -> Result<(), Stop> {
        loop {
            let mut take = |count: usize| {
                let outgoing = &mut self.links.host.outgoing;
                let bytes = (count <= outgoing.len()).then(|| outgoing.drain(..count).collect::<Vec<u8>>());
                bytes.ok_or_else(|| Stop::Fault("the boot file ends within its first stage".into()))
            };
            let word =
                |bytes: Vec<u8>| bytes.into_iter().rev().fold(0, |word, byte| word << 8 | u32::from(byte));
            match take(1)?[0] {
                0 => self.memory.set_word(word(take(4)?), word(take(4)?))?,
                // A peek: the host has no use for the answer.
                1 => _ = self.memory.word(word(take(4)?))?,
                length => {
                    let start = self.board.chip.mem_start();
                    self.memory.bus().write(start, &take(length.into())?)?;
                    self.start((start + u32::from(length)).next_multiple_of(4) | LOW, start);
                    self.registers.c = self.links.host_input();
                    return Ok(());
                }
            }
        }
    }

    pub(super) fn send_on_link(
        &mut self,
        channel: u32,
        message: u32,
        length: u32,
        console: &mut dyn Console,
    ) -> Result<(), Stop> {
        if !self.is_alone() {
            self.links.host.note_progress();
        }
        self.begin_transfer(channel, message, length, Wait::ToSend(channel))?;
        if channel == self.links.host_output() {
            self.links.host.listen(self.memory.bus().read(message, length)?, console)?;
            self.links.host.note_poll(self.memory.from(LINK_OUTPUTS), console)?;
            if let Some(Port { transfer: Some(transfer), .. }) = self.links.port(channel) {
                transfer.remaining = 0;
            }
        }
        Ok(())
    }

    pub(super) fn receive_on_link(&mut self, channel: u32, buffer: u32, length: u32) -> Result<(), Stop> {
        self.begin_transfer(channel, buffer, length, Wait::ToReceive(channel))
    }

    fn begin_transfer(&mut self, channel: u32, address: u32, length: u32, reason: Wait) -> Result<(), Stop> {
        let (name, process) = (self.link_name(channel), self.descriptor());
        let is_input = channel >= LINK_INPUTS;
        if is_input != matches!(reason, Wait::ToReceive(_)) {
            return Err(Stop::Fault(format!("{name} only goes the other way")));
        }
        if self.strict && self.memory.word(channel)? != NOT_PROCESS {
            return Err(Stop::Fault(format!("{name} is not idle: it is in use, or was never initialised")));
        }
        self.count_words(address, length);
        let delay = self.links.delays.as_mut().map_or(0, |junk| junk.below(LONGEST_DELAY));
        let due = self.cycles + u64::from(delay);
        if let Some(port) = self.links.port(channel) {
            port.transfer = Some(Transfer { process, address, remaining: length, due });
        }
        self.alarm = 0;
        Ok(self.wait_in_channel(channel, address, reason)?)
    }

    pub(super) fn link_name(&self, channel: u32) -> &'static str {
        let names = [
            "the output of link 0",
            "the output of link 1",
            "the output of link 2",
            "the output of link 3",
            "the input of link 0",
            "the input of link 1",
            "the input of link 2",
            "the input of link 3",
        ];
        names.get((channel.wrapping_sub(LINK_OUTPUTS) / 4) as usize).unwrap_or(&"the Event pin")
    }

    /// Moves what can be moved, and gives the cycle at which there will be more to do.
    pub(super) fn serve_links(&mut self) -> Result<Option<u64>, Trap> {
        while self.links.events.pop_front_if(|&mut cycle| cycle <= self.cycles).is_some() {
            self.links.event_pending = true;
        }
        let mut next = self.links.events.front().copied();
        for channel in [self.links.host_output(), self.links.host_input(), EVENT] {
            let mut port = self.links.port(channel).map(std::mem::take).unwrap_or_default();
            if let Some(watcher) = port.watcher.take_if(|_| self.links.has_byte(channel)) {
                self.make_ready(watcher)?;
            }
            if let Some(transfer) = &mut port.transfer {
                self.fill(channel, transfer)?;
                if transfer.remaining == 0 && transfer.due <= self.cycles {
                    self.memory.set_word(channel, NOT_PROCESS)?;
                    self.schedule(transfer.process)?;
                    port.transfer = None;
                } else if transfer.remaining == 0 {
                    next = next.into_iter().chain([transfer.due]).min();
                }
            }
            if let Some(place) = self.links.port(channel) {
                *place = port;
            }
        }
        Ok(next)
    }

    fn fill(&mut self, channel: u32, transfer: &mut Transfer) -> Result<(), Trap> {
        if channel == EVENT && transfer.remaining != 0 && std::mem::take(&mut self.links.event_pending) {
            transfer.remaining = 0;
        }
        while channel == self.links.host_input() && transfer.remaining != 0 {
            let Some(byte) = self.links.host.outgoing.pop_front() else { break };
            self.memory.bus().set_byte(transfer.address, byte)?;
            (transfer.address, transfer.remaining) =
                (transfer.address.wrapping_add(1), transfer.remaining - 1);
        }
        Ok(())
    }
}
