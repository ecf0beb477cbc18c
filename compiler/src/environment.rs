//! The world outside, as the compiler sees it. The compiler itself touches no file and no terminal.

use std::io;
use std::path::{Path, PathBuf};

use crossforth_image::Image;
use crossforth_targets::{Console, End, Session, Target};

use crate::Prompt;

/// Files and the compile-time console. All but printing may be left out, and then fail.
pub trait Environment {
    /// Takes what words print at compile time.
    fn print(&mut self, text: &[u8]);

    /// Ends the line that was being printed, if there is one, so that a message can follow.
    fn end_line(&mut self) {}

    /// The next byte of console input, which stays until [`Environment::take_key`]. `None` if there is none.
    fn next_key(&mut self, _wait: bool) -> Option<u8> {
        None
    }

    /// Removes that byte.
    fn take_key(&mut self) {}

    /// A file's contents.
    fn read(&mut self, _path: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }

    /// Replaces a file's contents.
    fn write(&mut self, _path: &Path, _contents: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Deletes a file.
    fn delete(&mut self, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Gives a file another name.
    fn rename(&mut self, _old: &Path, _new: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// One path for all the names of a file.
    fn identify(&mut self, path: &Path) -> PathBuf {
        path.to_owned()
    }

    /// The variable `SOURCE_DATE_EPOCH`, which stands in for the clock in a reproducible build.
    fn source_date(&mut self) -> Option<String> {
        None
    }

    /// The seconds since 1970.
    fn clock(&mut self) -> Option<u64> {
        None
    }

    /// Runs a word of a test on the emulator, from just before its call.
    fn run(
        &mut self,
        session: &mut Session,
        _program: (&Image, &dyn Target),
        console: &mut dyn Console,
        cycle_limit: u64,
    ) -> End {
        session.run(console, cycle_limit)
    }

    /// The user, for [`Compiler::converse`](crate::Compiler::converse).
    fn prompt(&mut self) -> Option<&mut dyn Prompt> {
        None
    }
}

/// No files and no input: what is printed is collected.
impl Environment for Vec<u8> {
    fn print(&mut self, text: &[u8]) {
        self.extend(text);
    }
}
