//! Stdin, a byte at a time.

use std::collections::VecDeque;
use std::io::IsTerminal;
use std::time::Duration;

use crate::signals::signalled;

/// How long a pipe may keep its next byte before the target sees an idle line. A script's input is thus seen at the
/// same cycle in every run, and a pipe that stays silent does not stop the program.
const PIPE_PATIENCE: Duration = Duration::from_millis(500);
/// Looks at an idle line that are answered without asking the system again.
const LOOKS_PER_POLL: u32 = 2000;
const CTRL_D: u8 = 4;

/// Stdin. A terminal hands over each key as it is typed, from the first look until [`Keyboard::release`] or the drop.
#[derive(Default)]
pub struct Keyboard {
    bytes: VecDeque<u8>,
    ended: bool,
    idle_looks: u32,
    unbuffered: Option<system::Unbuffered>,
}

impl Keyboard {
    /// The next byte, if it is there now.
    pub fn ready(&mut self) -> Option<u8> {
        if self.bytes.is_empty() && !self.ended {
            if self.idle_looks.is_multiple_of(LOOKS_PER_POLL) {
                let patient = self.idle_looks == 0 && !std::io::stdin().is_terminal();
                self.fill(if patient { PIPE_PATIENCE } else { Duration::ZERO });
            }
            self.idle_looks = if self.bytes.is_empty() { self.idle_looks % LOOKS_PER_POLL + 1 } else { 0 };
        }
        self.bytes.front().copied()
    }

    /// The next byte; none if the input ends or a signal comes first.
    pub fn wait(&mut self) -> Option<u8> {
        while self.bytes.is_empty() && !self.ended && !signalled() {
            self.fill(Duration::from_millis(100));
            self.idle_looks = 0;
        }
        self.bytes.front().copied()
    }

    /// Removes the next byte.
    pub fn take(&mut self) {
        self.bytes.pop_front();
    }

    /// Whether the next look may keep us waiting.
    pub fn may_block(&self) -> bool {
        self.bytes.is_empty() && !self.ended && self.idle_looks == 0
    }

    /// Gives a terminal back as it was found.
    pub fn release(&mut self) {
        if self.unbuffered.take().is_some() {
            self.ended = false;
        }
    }

    fn fill(&mut self, patience: Duration) {
        if self.unbuffered.is_none() {
            self.unbuffered = system::Unbuffered::enter();
        }
        let mut buffer = [0; 4096];
        let Some(count) = system::read(&mut buffer, patience) else { return };
        let is_end = |&byte: &u8| byte == CTRL_D && self.unbuffered.is_some();
        let kept = buffer[..count].iter().position(is_end).unwrap_or(count);
        self.bytes.extend(&buffer[..kept]);
        self.ended = count == 0 || kept < count;
    }
}

#[cfg(unix)]
mod system {
    use std::time::Duration;

    use rustix::event::{PollFd, PollFlags, poll};
    use rustix::io::Errno;
    use rustix::termios::{LocalModes, OptionalActions, SpecialCodeIndex, Termios, tcgetattr, tcsetattr};

    /// The number of bytes read, which is 0 at the end; none if nothing came in time.
    pub fn read(buffer: &mut [u8], patience: Duration) -> Option<usize> {
        let stdin = std::io::stdin();
        let ready = poll(&mut [PollFd::new(&stdin, PollFlags::IN)], patience.try_into().ok().as_ref());
        if matches!(ready, Ok(0) | Err(Errno::INTR)) {
            return None;
        }
        match rustix::io::read(&stdin, buffer) {
            Err(Errno::INTR | Errno::AGAIN) => None,
            count => Some(count.unwrap_or(0)),
        }
    }

    /// A terminal without line editing or echo. Holds the settings to go back to.
    pub struct Unbuffered(Termios);

    impl Unbuffered {
        pub fn enter() -> Option<Self> {
            let original = tcgetattr(std::io::stdin()).ok()?;
            let mut changed = original.clone();
            changed.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
            changed.special_codes[SpecialCodeIndex::VMIN] = 1;
            changed.special_codes[SpecialCodeIndex::VTIME] = 0;
            tcsetattr(std::io::stdin(), OptionalActions::Now, &changed).ok()?;
            Some(Self(original))
        }
    }

    impl Drop for Unbuffered {
        fn drop(&mut self) {
            tcsetattr(std::io::stdin(), OptionalActions::Now, &self.0).ok();
        }
    }
}

/// Elsewhere a terminal hands over whole lines, and every look waits for one.
#[cfg(not(unix))]
mod system {

    pub fn read(buffer: &mut [u8], _patience: std::time::Duration) -> Option<usize> {
        Some(std::io::Read::read(&mut std::io::stdin(), buffer).unwrap_or(0))
    }

    pub enum Unbuffered {}

    impl Unbuffered {
        pub fn enter() -> Option<Self> {
            None
        }
    }
}
