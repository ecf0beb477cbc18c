//! `crossforth run`

use crate::failure::Failure;

/// What `run` takes.
#[derive(clap::Args)]
pub struct Arguments {}

/// Runs the command.
pub fn main(_arguments: &Arguments) -> Result<(), Failure> {
    Err(Failure::Usage("there is no emulator".into()))
}
