//! The command line. It alone touches files and terminals.

mod backtrace;
mod board;
mod compile;
mod failure;
mod families;
mod files;
mod keyboard;
mod load;
mod number;
mod output;
mod report;
mod run;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A Forth cross compiler and metacompiler for stack processors.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Lists the targets
    Targets,
    /// Runs a program or an image in the emulator
    Run(run::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Targets => families::list(),
        Command::Run(arguments) => run::main(&arguments),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
