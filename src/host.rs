//! The files and the console that source uses while it is compiled.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crossforth_compiler::Environment;
use crossforth_image::Image;
use crossforth_targets::{Console, End, Session, Target};

use crate::keyboard::Keyboard;
use crate::observer::Observer;
use crate::{files, signals};

pub struct Host {
    pub observer: Observer,
    console: BufWriter<Box<dyn Write>>,
    keyboard: Keyboard,
    /// Whether what was printed last did not end its line.
    mid_line: bool,
}

impl Host {
    pub fn printing_to_stderr() -> Self {
        Self::printing_to(Box::new(io::stderr()))
    }

    pub fn printing_to_stdout() -> Self {
        Self::printing_to(Box::new(io::stdout()))
    }

    fn printing_to(console: Box<dyn Write>) -> Self {
        Self {
            observer: Observer::default(),
            console: BufWriter::new(console),
            keyboard: Keyboard::default(),
            mid_line: false,
        }
    }
}

/// Printing goes on quietly when nobody reads it any more.
impl Environment for Host {
    fn print(&mut self, text: &[u8]) {
        self.console.write_all(text).ok();
        self.mid_line = text.last().map_or(self.mid_line, |&last| last != b'\n');
    }

    fn end_line(&mut self) {
        if self.mid_line {
            self.print(b"\n");
        }
        self.console.flush().ok();
    }

    fn next_key(&mut self, wait: bool) -> Option<u8> {
        self.console.flush().ok();
        let key = if wait { self.keyboard.wait() } else { self.keyboard.ready() };
        self.keyboard.release();
        signals::obey_signal();
        key
    }

    fn take_key(&mut self) {
        self.keyboard.take();
    }

    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        files::contents(path)
    }

    fn write(&mut self, path: &Path, contents: &[u8]) -> io::Result<()> {
        std::fs::write(path, contents)
    }

    fn delete(&mut self, path: &Path) -> io::Result<()> {
        std::fs::remove_file(path)
    }

    fn rename(&mut self, old: &Path, new: &Path) -> io::Result<()> {
        std::fs::rename(old, new)
    }

    fn run(
        &mut self,
        session: &mut Session,
        (image, target): (&Image, &dyn Target),
        console: &mut dyn Console,
        limit: u64,
    ) -> End {
        self.observer.run(session, image, target, console, limit)
    }

    fn source_date(&mut self) -> Option<String> {
        std::env::var_os("SOURCE_DATE_EPOCH")
            .filter(|date| !date.is_empty())
            .map(|date| date.to_string_lossy().into())
    }

    fn clock(&mut self) -> Option<u64> {
        std::time::UNIX_EPOCH.elapsed().ok().map(|elapsed| elapsed.as_secs())
    }

    fn identify(&mut self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| path.to_owned())
    }
}
