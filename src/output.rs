//! Text for people: coloured on a terminal unless `NO_COLOR` is set, and quiet when a pipe closes.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use anstyle::{AnsiColor, Style};

use crate::failure::Failure;

pub const GOOD: Style = AnsiColor::Green.on_default();
pub const BAD: Style = AnsiColor::Red.on_default();
pub const COMMENT: Style = AnsiColor::Cyan.on_default();
pub const HEADING: Style = Style::new().bold();

/// Writes to stdout.
pub fn print(text: impl Display) -> Result<(), Failure> {
    let mut stdout = anstream::stdout();
    let written = stdout.write_all(text.to_string().as_bytes()).and_then(|()| stdout.flush());
    written.or_else(|error| failure(&error).map_or(Ok(()), Err))
}

/// What to tell of an error in writing to stdout.
pub fn failure(error: &std::io::Error) -> Option<Failure> {
    (error.kind() != ErrorKind::BrokenPipe)
        .then(|| Failure::Usage(format!("cannot write to stdout: {error}")))
}

/// Writes to stderr. There is nowhere to tell of a failure to do so.
pub fn note(text: impl Display) {
    anstream::stderr().write_all(text.to_string().as_bytes()).ok();
}

/// A value as indented JSON, with a closing line break.
pub fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("every key is a string") + "\n"
}
