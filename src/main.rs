//! The command line. It alone touches files and terminals.

mod backtrace;
mod board;
mod build;
mod compile;
mod coverage;
mod diff;
mod disasm;
mod failure;
mod families;
mod files;
mod formats;
mod geometry;
mod golden;
mod host;
mod keyboard;
mod listing;
mod load;
mod number;
mod observer;
mod output;
mod profile;
mod repl;
mod report;
mod run;
mod signals;
mod size;
mod sources;
mod symbols;
mod terminal;
mod test;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use failure::Failure;

/// A Forth cross compiler and metacompiler for stack processors.
#[derive(Parser)]
#[command(
    version,
    after_help = "Examples:
  crossforth run hello.fs -t j1                compiles `main` and runs it in the emulator
  crossforth build blink.fs -t j1a -o nuc.hex  writes the image for the FPGA flow
  crossforth test crc.fs -t all                runs the T{ … -> … }T tests on every target
  crossforth repl -t ucore32                   gives a prompt, tethered to the emulator

Exit status: 0 success, 1 the program is at fault, 2 wrong usage or a file that cannot be read or written."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Lists the targets
    Targets,
    /// Compiles a program, and writes its image in any format
    Build(build::Arguments),
    /// Runs a program or an image in the emulator
    Run(run::Arguments),
    /// Runs the T{ … -> … }T tests, at compile time and on the target
    Test(test::Arguments),
    /// Gives a Forth prompt and a debugger, tethered to the emulator
    Repl(repl::Arguments),
    /// Lists the machine code beside the source
    Disasm(disasm::Arguments),
    /// Lists the words and data of an image
    Symbols(symbols::Arguments),
    /// Shows bytes and worst-case stack depths by word, and what is free
    Size(size::Arguments),
    /// Compares two builds, word by word
    Diff(diff::Arguments),
    /// Compares each program with its recorded image and output
    Golden(golden::Arguments),
    /// Prints the completion script for a shell
    #[command(
        after_help = "Example:\n  crossforth completions bash > ~/.local/share/bash-completion/completions/crossforth"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), env!("CARGO_BIN_NAME"), &mut script);
    output::print(String::from_utf8_lossy(&script))
}

/// Source may nest `evaluate` and calls deeply. Only the part of this stack that is used takes memory.
const STACK_BYTES: usize = 1 << 30;

fn main() -> ExitCode {
    match std::thread::Builder::new().stack_size(STACK_BYTES).spawn(run_command) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => run_command(),
    }
}

fn run_command() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Targets => families::list(),
        Command::Build(arguments) => build::main(&arguments),
        Command::Run(arguments) => run::main(&arguments),
        Command::Test(arguments) => test::main(&arguments),
        Command::Repl(arguments) => repl::main(&arguments),
        Command::Disasm(arguments) => disasm::main(&arguments),
        Command::Symbols(arguments) => symbols::main(&arguments),
        Command::Size(arguments) => size::main(&arguments),
        Command::Diff(arguments) => diff::main(&arguments),
        Command::Golden(arguments) => golden::main(&arguments),
        Command::Completions { shell } => completions(shell),
    };
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
