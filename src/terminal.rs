//! The target's console on stdin and stdout, and a run in front of a user.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use crossforth_targets::{Console, Emulator, End, Session};

use crate::failure::Failure;
use crate::keyboard::Keyboard;
use crate::{output, signals};

/// Cycles between two looks at the world outside the emulator.
const SLICE: u64 = 1 << 20;
const QUIET_TIME: Duration = Duration::from_secs(2);
const REDRAW_TIME: Duration = Duration::from_millis(200);

/// Something that looks at the processor before every instruction.
pub type Watch<'a> = &'a mut dyn FnMut(&dyn Emulator);

/// Runs up to a cycle limit, and gives the cycles since reset as well.
type Slice<'a> = &'a mut dyn FnMut(&mut dyn Console, u64) -> (End, u64);

/// Stdin and stdout.
#[derive(Default)]
pub struct Terminal {
    pub keyboard: Keyboard,
    /// Whether the last byte written left a line unfinished.
    pub mid_line: bool,
    unsent: Vec<u8>,
    /// Why output was lost.
    failure: Option<Failure>,
    /// When the progress line is next drawn; none while the program is talking to a user.
    progress_due: Option<Instant>,
    progress_shown: bool,
}

impl Terminal {
    /// Runs a session to its end. None if a signal came or stdout closed first.
    pub fn run(&mut self, session: &mut Session, cycle_limit: u64, mut watch: Option<Watch>) -> Option<End> {
        self.drive(cycle_limit, session.emulator.cycles(), &mut |console, limit| {
            let end = match &mut watch {
                Some(watch) => session.run_watched(console, limit, watch),
                None => session.run(console, limit),
            };
            (end, session.emulator.cycles())
        })
    }

    /// The same for any way of running, which is asked for a slice at a time.
    pub fn drive(&mut self, cycle_limit: u64, mut cycles: u64, slice: Slice) -> Option<End> {
        self.progress_due = std::io::stderr().is_terminal().then(|| Instant::now() + QUIET_TIME);
        let end = loop {
            if signals::signalled() {
                break None;
            }
            let limit = cycle_limit.min(cycles.saturating_add(SLICE));
            let end;
            (end, cycles) = slice(self, limit);
            self.flush();
            if end != End::CycleLimit || limit == cycle_limit {
                break Some(end).filter(|_| !signals::signalled());
            }
            self.show_progress(cycles);
        };
        self.hide_progress();
        self.keyboard.release();
        end
    }

    /// Sends what the target has written.
    pub fn flush(&mut self) {
        let Some(&last) = self.unsent.last() else { return };
        self.hide_progress();
        let mut stdout = std::io::stdout();
        if let Err(error) = stdout.write_all(&self.unsent).and_then(|()| stdout.flush()) {
            self.failure = output::failure(&error);
            signals::give_up();
        }
        self.mid_line = last != b'\n';
        self.unsent.clear();
    }

    /// Fails if output was lost, other than to a closed pipe.
    pub fn check_output(&mut self) -> Result<(), Failure> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Finishes the target's last line on a screen, so that a message starts on its own.
    pub fn finish_line(&mut self) {
        self.flush();
        if self.mid_line && std::io::stdout().is_terminal() {
            self.write(b'\n');
            self.flush();
        }
    }

    fn show_progress(&mut self, cycles: u64) {
        // Drawing returns to the start of the line, and would wipe out a prompt.
        let in_the_way = self.mid_line && std::io::stdout().is_terminal();
        if self.progress_due.is_some_and(|due| due <= Instant::now()) && !in_the_way {
            output::note(format_args!("\rrunning: {:>8} million cycles (Ctrl-C stops)", cycles / 1_000_000));
            self.progress_due = Some(Instant::now() + REDRAW_TIME);
            self.progress_shown = true;
        }
    }

    fn hide_progress(&mut self) {
        if std::mem::take(&mut self.progress_shown) {
            output::note(format_args!("\r{:50}\r", ""));
        }
    }
}

impl Console for Terminal {
    fn write(&mut self, byte: u8) {
        self.unsent.push(byte);
    }

    fn ready(&mut self) -> Option<u8> {
        if self.keyboard.may_block() {
            self.flush();
        }
        self.keyboard.ready()
    }

    fn wait(&mut self) -> Option<u8> {
        self.flush();
        self.keyboard.wait()
    }

    fn take(&mut self) {
        if self.progress_due.is_some() && std::io::stdin().is_terminal() {
            self.hide_progress();
            self.progress_due = Some(Instant::now() + QUIET_TIME);
        }
        self.keyboard.take();
    }
}
