//! Why a command did not succeed, and the exit status that says so.

use std::process::ExitCode;

use crate::output::{self, BAD};

/// A command's bad end.
#[derive(Debug)]
pub enum Failure {
    /// The user's program is at fault.
    Program(String),
    /// The user's program is at fault, and the details have been printed.
    Reported,
    /// Wrong usage, or a file that cannot be read or written.
    Usage(String),
}

impl Failure {
    /// Prints the message and gives the exit status.
    pub fn report(self) -> ExitCode {
        if let Self::Program(message) | Self::Usage(message) = &self {
            output::note(format_args!("{BAD}error{BAD:#}: {message}\n"));
        }
        ExitCode::from(if matches!(self, Self::Usage(_)) { 2 } else { 1 })
    }
}
