//! The serial port, the clocks and the interrupt controller.
//!
//! Input is paced. A byte is sent to the machine when it looks for one: when it reads the status twice with nothing
//! to wait for but input, or when only line 1 can end its idleness. A busy program that takes bytes by interrupt
//! alone gets them at a typist's rate.

use std::collections::{BTreeMap, VecDeque};

use crossforth_targets::{Console, EmulatorOptions};

use super::Computer;
use crate::board::{Board, RESET_DIVIDER};
use crate::isa::{self, line};

/// Registers that read back, with the bits that they keep and their values after reset. They serve the screen and the
/// SD card, which are not emulated.
const SETTINGS: [(u32, u32, u32); 9] = [
    (0x00, 0xFF_FFFF, 0x4_0000),
    (0x08, 0xFFFF, 0),
    (0x0C, 0x1F, 0x19),
    (0x3C, 0xF, 0),
    (0x4C, 0xF, 2),
    (0x50, 0xF, 7),
    (0x54, 0xF, 7),
    (0x58, 0xFF, 47),
    (0x5C, 0xFF, 80),
];
/// Programs wait for this flag before they draw. Here it is up for one millisecond in every frame.
const VERTICAL_BLANK: u32 = 0x3_F848;
const FRAME: u64 = 17;
/// In strict mode a byte takes up to so many cycles to leave or to arrive. The chip takes far longer, to no purpose here.
const LONGEST_TRANSFER: u32 = 48;
/// With its start bit and its stop bit.
const BITS_A_BYTE: u64 = 10;
/// Milliseconds between bytes that the program did not look for.
const TYPING_PAUSE: u64 = 10;
/// Milliseconds before the first of them, in which the program can start.
const FIRST_PAUSE: u64 = 50;

pub struct Devices {
    /// Whether an interrupt is being served.
    pub blocked: bool,
    mask: u32,
    /// The lines that have had an edge.
    pending: u32,
    divider: u32,
    received: u8,
    /// While the receive flag is up, the cycle at which it falls.
    flag_falls: Option<u64>,
    /// A byte on its way in, and the cycle at which it is there.
    arriving: Option<(u8, u64)>,
    /// While the transmitter is busy, the cycle at which it is done.
    sent_at: Option<u64>,
    outgoing: Option<u8>,
    /// Reads of the status that showed nothing to wait for but input, since the last byte went either way.
    quiet_reads: u32,
    /// Whether the program has ever looked for input.
    polls: bool,
    next_typed: u64,
    next_millisecond: u64,
    key_presses: VecDeque<u64>,
    settings: BTreeMap<u32, u32>,
}

/// What of the devices a program can change.
#[derive(Debug, PartialEq, Eq)]
pub struct DeviceState([u32; 4], BTreeMap<u32, u32>);

impl Devices {
    pub fn new(board: &Board, options: &EmulatorOptions) -> Self {
        Self {
            blocked: false,
            mask: 1 << line::RECEIVED | 1 << line::SENT | 1 << line::KEYBOARD,
            pending: 0,
            divider: RESET_DIVIDER,
            received: 0,
            flag_falls: None,
            arriving: None,
            sent_at: None,
            outgoing: None,
            quiet_reads: 0,
            polls: false,
            next_typed: FIRST_PAUSE * board.millisecond(),
            next_millisecond: board.millisecond(),
            key_presses: options.interrupts_at.iter().copied().collect(),
            settings: SETTINGS.iter().map(|&(offset, _, value)| (offset, value)).collect(),
        }
    }

    pub fn is_enabled(&self, line: u32) -> bool {
        self.mask >> line & 1 != 0
    }

    fn raise(&mut self, line: u32) {
        self.pending |= self.mask & 1 << line;
    }

    /// The lowest pending line, unless one is being served. The others are lost.
    pub fn take_interrupt(&mut self) -> Option<u32> {
        if self.blocked || self.pending == 0 {
            return None;
        }
        self.blocked = true;
        Some(std::mem::take(&mut self.pending).trailing_zeros())
    }

    /// Whether the port can be sent a byte.
    fn is_listening(&self) -> bool {
        self.arriving.is_none() && self.flag_falls.is_none()
    }

    pub fn state(&self) -> DeviceState {
        DeviceState([self.blocked.into(), self.mask, self.pending, self.divider], self.settings.clone())
    }

    /// The next cycle at which the port or the keyboard changes.
    pub fn next_change(&self) -> Option<u64> {
        let falls = self.flag_falls.filter(|&at| at != u64::MAX);
        let times = [falls, self.arriving.map(|(_, at)| at), self.sent_at, self.key_presses.front().copied()];
        times.into_iter().flatten().min()
    }
}

impl Computer {
    pub(super) fn next_event(&self) -> u64 {
        self.devices.next_change().unwrap_or(u64::MAX).min(self.devices.next_millisecond)
    }

    pub(super) fn unblock(&mut self) {
        (self.devices.blocked, self.horizon) = (false, 0);
    }

    /// Lets happen what is due.
    pub(super) fn advance_devices(&mut self) {
        let now = self.cycles;
        if now < self.next_event() {
            return;
        }
        self.watch.look_soon(now);
        let devices = &mut self.devices;
        devices.flag_falls.take_if(|at| *at <= now);
        if let Some((byte, at)) = devices.arriving.take_if(|(_, at)| *at <= now) {
            // The real flag is a pulse as long as a bit. The lenient one waits until the byte is read.
            devices.flag_falls =
                Some(if self.strict { at + u64::from(devices.divider) + 1 } else { u64::MAX });
            (devices.received, devices.quiet_reads) = (byte, 0);
            devices.raise(line::RECEIVED);
        }
        if devices.sent_at.take_if(|at| *at <= now).is_some() {
            devices.raise(line::SENT);
        }
        while devices.key_presses.pop_front_if(|at| *at <= now).is_some() {
            devices.raise(line::KEYBOARD);
        }
        if devices.next_millisecond <= now {
            devices.next_millisecond = (now + 1).next_multiple_of(self.board.millisecond());
            devices.raise(line::MILLISECOND);
        }
    }

    /// Passes bytes between the port and the console.
    pub(super) fn exchange(&mut self, console: &mut dyn Console) {
        let devices = &mut self.devices;
        if let Some(byte) = devices.outgoing.take() {
            console.write(byte);
        }
        let looks = devices.quiet_reads >= 2;
        devices.polls |= looks;
        let typed = self.cycles >= devices.next_typed && !devices.polls && devices.is_enabled(line::RECEIVED);
        if (looks || typed) && devices.is_listening() {
            devices.quiet_reads = devices.quiet_reads.min(1);
            devices.next_typed = self.cycles + TYPING_PAUSE * self.board.millisecond();
            if let Some(byte) = console.ready() {
                self.accept(byte, console);
            }
        }
    }

    /// Starts the console's next byte on its way.
    pub(super) fn accept(&mut self, byte: u8, console: &mut dyn Console) {
        console.take();
        let delay = if self.strict { self.junk.below(LONGEST_TRANSFER) } else { 0 };
        self.devices.arriving = Some((byte, self.cycles + u64::from(delay)));
        self.devices.next_typed = self.cycles + TYPING_PAUSE * self.board.millisecond();
        self.watch.forget();
    }

    /// Whether a program that is idle is waiting for a byte. If it waits for a time too, only its own looks say so.
    pub(super) fn awaits_input(&self, reads_status: bool, timed: bool) -> bool {
        let interrupts = self.devices.is_enabled(line::RECEIVED) && !self.devices.blocked;
        self.devices.is_listening() && (reads_status || interrupts && !timed && !self.devices.polls)
    }

    pub(super) fn read_device(&mut self, address: u32) -> u32 {
        let devices = &mut self.devices;
        match address {
            isa::SERIAL_RECEIVED => {
                if devices.flag_falls.take_if(|at| *at == u64::MAX).is_some() {
                    self.watch.forget();
                }
                devices.received.into()
            }
            isa::SERIAL_STATUS => {
                self.watch.reads_status = true;
                if devices.is_listening() && devices.sent_at.is_none() {
                    (devices.quiet_reads, self.horizon) = (devices.quiet_reads + 1, 0);
                }
                u32::from(devices.flag_falls.is_some()) | u32::from(devices.sent_at.is_none()) << 1
            }
            isa::CYCLE_COUNTER => {
                self.watch.forget();
                self.cycles as u32
            }
            isa::MILLISECONDS => {
                self.watch.reads_time = true;
                (self.cycles / self.board.millisecond()) as u32
            }
            VERTICAL_BLANK => {
                self.watch.reads_time = true;
                (self.cycles / self.board.millisecond()).is_multiple_of(FRAME).into()
            }
            isa::INTERRUPT_MASK => devices.mask | 1,
            _ => devices.settings.get(&(address & 0xFF)).copied().unwrap_or(0),
        }
    }

    /// Starts a byte on its way out. A handler that feeds the port counts on its real pace, so then it has that.
    fn send(&mut self, byte: u8) {
        let has_handler = self.peek(line::vector(line::SENT), 1).is_some_and(|code| code as u8 >= isa::BRA);
        let time = if has_handler && self.devices.is_enabled(line::SENT) {
            Some(BITS_A_BYTE * (u64::from(self.devices.divider) + 1))
        } else {
            self.strict.then(|| 4 + u64::from(self.junk.below(LONGEST_TRANSFER)))
        };
        (self.devices.outgoing, self.devices.quiet_reads) = (Some(byte), 0);
        self.devices.sent_at = time.map(|time| self.cycles + time);
        self.watch.forget();
    }

    pub(super) fn write_device(&mut self, address: u32, value: u32) {
        self.horizon = 0;
        let devices = &mut self.devices;
        match address {
            isa::SERIAL_SEND if devices.sent_at.is_some() => {
                self.hazard("a byte was written to the serial port while it was busy, and is lost");
            }
            isa::SERIAL_SEND => self.send(value as u8),
            isa::SERIAL_DIVIDER => devices.divider = value,
            isa::INTERRUPT_MASK => {
                // Enabling a line whose source is high makes an edge.
                let high = u32::from(devices.flag_falls.is_some()) << line::RECEIVED
                    | u32::from(devices.sent_at.is_none()) << line::SENT;
                devices.pending |= high & value & !devices.mask;
                devices.mask = value & 0xFFFE;
            }
            _ => {
                let setting = SETTINGS.iter().find(|&&(offset, ..)| offset == address & 0xFF);
                devices.settings.extend(setting.map(|&(offset, bits, _)| (offset, value & bits)));
            }
        }
    }
}
