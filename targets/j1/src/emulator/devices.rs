//! What lies behind the ports: the serial line, the pins, and the clock of `j1b`.

use std::collections::BTreeMap;

use crossforth_targets::{Console, Junk, Stop};

use crate::board::{Board, CLOCK_PORT, CYCLES_LOW_PORT};
use crate::isa::Core;

const CYCLES_HIGH_PORT: u32 = 0x1018;
const MILLISECONDS_PORT: u32 = 0x101C;
const BAUD_PORT: u32 = 0x1008;

pub struct Devices {
    board: Board,
    /// In strict mode.
    junk: Option<Junk>,
    /// What was last written to the ports that read back.
    pins: BTreeMap<u32, u32>,
    latched_cycles: u64,
    /// Until this cycle the transmitter may be busy, unless a poll has said that it is not.
    sending_until: u64,
    /// How many more polls find it busy.
    busy_polls: u32,
    /// The byte that was taken last.
    received: u32,
    /// Whether a byte waits to be taken.
    arrived: bool,
    /// Polls that found the transmitter ready since anything else happened. From the second on, they look for a key.
    idle_polls: u64,
    /// The processor's state at the last of those whose number was a power of two.
    remembered: Option<u64>,
}

impl Devices {
    pub fn new(board: &Board, junk: Option<Junk>) -> Self {
        Self {
            board: board.clone(),
            junk,
            pins: BTreeMap::new(),
            latched_cycles: 0,
            sending_until: 0,
            busy_polls: 0,
            received: 0,
            arrived: false,
            idle_polls: 0,
            remembered: None,
        }
    }

    /// `j1a` gives each device one address bit, and does not look at the others.
    fn selects(&self, port: u32, device: u32) -> bool {
        port == device || self.board.core == Core::J1a && device.is_power_of_two() && port & device != 0
    }

    fn reads_back(&self, port: u32) -> bool {
        match self.board.core {
            Core::J1 => false,
            Core::J1a => port < 0x100 && port.is_power_of_two(),
            Core::J1b => port < 0x200 || port == BAUD_PORT,
        }
    }

    fn note_progress(&mut self) {
        (self.idle_polls, self.remembered) = (0, None);
    }

    pub fn write(
        &mut self,
        port: u32,
        cell: u32,
        cycles: u64,
        console: &mut dyn Console,
    ) -> Result<(), Stop> {
        if self.selects(port, self.board.console_data) {
            if let Some(junk) = &mut self.junk {
                if cycles < self.sending_until {
                    return Err(Stop::Fault("a byte was written while the transmitter may be busy".into()));
                }
                self.sending_until = cycles + 10 * u64::from(self.board.clock_hz / self.board.baud);
                self.busy_polls = junk.below(8).saturating_sub(5);
            }
            console.write(cell as u8);
            self.note_progress();
        } else if self.board.core == Core::J1b && port == CLOCK_PORT {
            self.latched_cycles = cycles;
        } else if self.reads_back(port) {
            self.pins.insert(port, cell);
        }
        Ok(())
    }

    /// Announces a read, which takes the byte if the port is the console's.
    pub fn strobe(&mut self, port: u32, console: &mut dyn Console) -> Result<(), Stop> {
        if !self.selects(port, self.board.console_data) {
            return Ok(());
        }
        if self.junk.is_some() && !self.arrived {
            return Err(Stop::Fault("the console was read before its status showed a byte".into()));
        }
        self.received = console.wait().ok_or(Stop::InputEnded)?.into();
        console.take();
        self.arrived = false;
        self.note_progress();
        Ok(())
    }

    /// `state` sums up the processor's registers and memory.
    pub fn read(
        &mut self,
        port: u32,
        cycles: u64,
        state: u64,
        console: &mut dyn Console,
    ) -> Result<u32, Stop> {
        let data = self.selects(port, self.board.console_data).then_some(self.received);
        if self.selects(port, self.board.console_status) {
            return Ok(self.status(cycles, state, console)? | data.unwrap_or(0));
        }
        Ok(data.unwrap_or_else(|| self.read_other(port, cycles)))
    }

    fn read_other(&mut self, port: u32, cycles: u64) -> u32 {
        if self.reads_back(port) {
            return self.pins.get(&port).copied().unwrap_or(0);
        }
        if self.board.core != Core::J1b {
            return 0;
        }
        // Time passes, so a loop that looks at the clock does more than wait for a key.
        self.remembered = None;
        match port {
            CLOCK_PORT => self.board.clock_hz,
            CYCLES_LOW_PORT => self.latched_cycles as u32,
            CYCLES_HIGH_PORT => (self.latched_cycles >> 32) as u32,
            MILLISECONDS_PORT => (cycles / u64::from(self.board.clock_hz / 1000)) as u32,
            _ => self.junk.as_mut().map_or(0, Junk::cell),
        }
    }

    fn status(&mut self, cycles: u64, state: u64, console: &mut dyn Console) -> Result<u32, Stop> {
        let busy = self.busy_polls > 0 && cycles < self.sending_until;
        if busy {
            self.busy_polls -= 1;
        } else {
            (self.sending_until, self.busy_polls) = (0, 0);
            self.look_for_input(state, console)?;
        }
        let transmitter = match self.board.core {
            Core::J1 => u32::from(busy) << 1,
            _ => u32::from(!busy),
        };
        let noise = if self.board.core == Core::J1a {
            self.junk.as_mut().map_or(0, |junk| junk.cell() & 0x1C)
        } else {
            0
        };
        Ok(transmitter | noise | if self.arrived { self.board.arrived_bit() } else { 0 })
    }

    /// A program that comes back to the same state, poll after poll, can do nothing but wait for a key.
    fn look_for_input(&mut self, state: u64, console: &mut dyn Console) -> Result<(), Stop> {
        self.idle_polls += 1;
        if self.arrived || self.junk.is_some() && self.idle_polls == 1 {
            return Ok(());
        }
        if self.remembered == Some(state) {
            console.wait().ok_or(Stop::InputEnded)?;
            self.arrived = true;
        } else {
            self.arrived = console.ready().is_some();
        }
        if self.idle_polls.is_power_of_two() {
            self.remembered = Some(state);
        }
        Ok(())
    }
}
