//! `crossforth run`

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use crossforth_image::printable;
use crossforth_targets::{Emulator, EmulatorOptions, End, Session};
use serde::Serialize;

use crate::backtrace::backtrace;
use crate::failure::Failure;
use crate::listing::Listing;
use crate::load::{Input, Loaded};
use crate::profile::{Profile, ProfileOptions, Tracker};
use crate::report::Sizes;
use crate::terminal::{Terminal, Watch};
use crate::{files, number, output, signals};

/// What `run` takes.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossforth run hello.fs -t j1
  crossforth run crc.fs -t t800 --entry bench --push 1234 --report figures.json
  crossforth run nuc.hex -t j1a --max-cycles 1000 --trace")]
pub struct Arguments {
    /// Stops after N cycles
    #[arg(long, value_name = "N", value_parser = number::parse::<u64>)]
    max_cycles: Option<u64>,
    /// Stops when the instruction at ADDR is about to execute; may repeat
    #[arg(long, value_name = "ADDR", value_parser = number::parse::<u32>)]
    stop_at: Vec<u32>,
    /// Puts COUNT data cells from ADDR in the report; may repeat
    #[arg(long, value_name = "ADDR:COUNT", value_parser = parse_dump)]
    dump: Vec<(u32, u32)>,
    /// Is the unkindest legal chip; the default for source and ELF files
    #[arg(long, overrides_with = "lenient")]
    strict: bool,
    /// Forgives what a stock simulator forgives; the default for other images
    #[arg(long, overrides_with = "strict")]
    lenient: bool,
    /// Seeds the junk that a strict run finds in undefined registers and memory
    #[arg(long, value_name = "N", default_value = "0", value_parser = number::parse::<u64>)]
    seed: u64,
    /// Raises the external interrupt pin at these cycles
    #[arg(long, value_name = "CYCLE,…", value_delimiter = ',', value_parser = number::parse::<u64>)]
    interrupt_at: Vec<u64>,
    /// Prints each instruction, with its word and the stack, to stderr
    #[arg(long)]
    trace: bool,
    /// Writes sizes, cycles and results as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    profile: ProfileOptions,
    #[command(flatten)]
    input: Input,
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    sizes: Sizes,
    stop: &'static str,
    cycles: u64,
    instructions: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    entry_cycles: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stack: Option<Vec<u32>>,
    memory: Vec<Dump>,
}

#[derive(Serialize)]
struct Dump {
    at: u32,
    cells: Vec<u32>,
}

fn parse_dump(text: &str) -> Result<(u32, u32), String> {
    let (address, count) =
        text.split_once(':').ok_or("write an address, a colon and a count, as in `0x100:4`")?;
    Ok((number::parse(address)?, number::parse(count)?))
}

/// Runs the command.
pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    let loaded = arguments.input.load()?;
    files::protect(&loaded.inputs, arguments.report.iter().chain(&arguments.profile.flamegraph))?;
    if !arguments.dump.is_empty() && arguments.report.is_none() {
        output::note("warning: `--dump` does nothing without `--report FILE`\n");
    }
    let mut interrupts_at = arguments.interrupt_at.clone();
    interrupts_at.sort_unstable();
    let strict = arguments.strict || !arguments.lenient && !loaded.image.symbols.is_empty();
    let options = EmulatorOptions { strict, seed: arguments.seed, interrupts_at };
    let mut session = Session::start(&*loaded.target, &loaded.image, &options).map_err(Failure::Usage)?;
    session.stop_at(&arguments.stop_at);

    let mut profile = arguments.profile.start();
    let end = run(arguments, &loaded, &mut session, profile.as_mut())?;
    profile.map_or(Ok(()), |profile| arguments.profile.finish(&profile))?;
    let Some(end) = end else {
        signals::obey_signal();
        return Ok(());
    };
    // A program that spins would only count cycles up to the limit.
    let (end, cycles) = match (end, arguments.max_cycles) {
        (End::Spinning, Some(limit)) => (End::CycleLimit, limit.max(session.emulator.cycles())),
        (end, _) => (end, session.emulator.cycles()),
    };
    if let Some(path) = &arguments.report {
        let dumps = arguments.dump.iter().map(|&(at, count)| dump(&loaded, &*session.emulator, at, count));
        let report = Report {
            sizes: Sizes::of(&loaded.image),
            stop: stop_name(&end),
            cycles,
            instructions: session.emulator.instructions(),
            entry_cycles: session.entry_cycles,
            memory: dumps.collect::<Result<_, _>>()?,
            stack: session.stack.take(),
        };
        files::write(path, output::json(&report))?;
    }
    let place = backtrace(&loaded.image, &loaded.sources, &*session.emulator);
    let place = if session.is_deadlocked() { String::new() } else { place };
    if end == End::Spinning {
        output::note(format_args!("note: the program has halted in an endless loop{place}\n"));
    }
    complaint(&end, cycles).map_or(Ok(()), |message| Err(Failure::Program(message + &place)))
}

fn run(
    arguments: &Arguments,
    loaded: &Loaded,
    session: &mut Session,
    profile: Option<&mut Profile>,
) -> Result<Option<End>, Failure> {
    let mut tracker = profile.map(|profile| Tracker::new(profile, &loaded.image, &*loaded.target));
    let is_watched = arguments.trace || tracker.is_some();
    let mut stderr = BufWriter::new(std::io::stderr());
    let mut watch = |emulator: &dyn Emulator| {
        if let Some(tracker) = &mut tracker {
            tracker.see(emulator);
        }
        if arguments.trace
            && !signals::signalled()
            && writeln!(stderr, "{}", trace_line(loaded, emulator)).is_err()
        {
            signals::give_up();
        }
    };
    let mut terminal = Terminal::default();
    let end = terminal.run(
        session,
        arguments.max_cycles.unwrap_or(u64::MAX),
        is_watched.then_some(&mut watch as Watch),
    );
    terminal.finish_line();
    if let Some(tracker) = &mut tracker {
        tracker.charge(&*session.emulator);
    }
    terminal.check_output().map(|()| end)
}

/// The cycle count, the next instruction with its address and word, and the data stack.
pub fn trace_line(loaded: &Loaded, emulator: &dyn Emulator) -> String {
    let pc = emulator.pc();
    let word = loaded.image.word_at(pc);
    let bytes: Vec<u8> = (0..16).map_while(|offset| emulator.read_code(pc.wrapping_add(offset))).collect();
    let text = if bytes.is_empty() {
        "?".into()
    } else {
        let decoded = loaded.target.disassemble(&bytes, pc);
        Listing { image: &loaded.image, target: &*loaded.target }.instruction(word, pc, decoded).text()
    };
    let word = printable(word.map_or("", |word| &word.name));
    let cell = loaded.target.processor().cell;
    let stack: String = emulator.data_stack().iter().map(|&item| format!("{} ", cell.signed(item))).collect();
    format!("{:>8}  {pc:04X}  {word:<16} {text:<28} ( {stack})", emulator.cycles())
}

fn dump(loaded: &Loaded, emulator: &dyn Emulator, at: u32, count: u32) -> Result<Dump, Failure> {
    let units = loaded.target.processor().cell.units;
    let outside = |address| Failure::Usage(format!("--dump: address ${address:X} is outside the memory"));
    if count > 1 << 24 {
        return Err(Failure::Usage(format!("--dump: no target has {count} cells of memory")));
    }
    let addresses = (0..count).map(|index| at.wrapping_add(index * units));
    let cells = addresses.map(|address| emulator.read_cell(address).ok_or_else(|| outside(address)));
    Ok(Dump { at, cells: cells.collect::<Result<_, _>>()? })
}

/// What the report calls an end.
pub fn stop_name(end: &End) -> &'static str {
    match end {
        End::Exit | End::Spinning => "exit",
        End::StopAt => "stop-at",
        End::CycleLimit => "max-cycles",
        End::InputEnded => "input",
        End::Uncaught(_) | End::Fault(_) => "fault",
    }
}

/// What is wrong, if the program is at fault for its end.
pub fn complaint(end: &End, cycles: u64) -> Option<String> {
    match end {
        End::Exit | End::StopAt | End::InputEnded | End::Spinning => None,
        End::CycleLimit => {
            Some(format!("still running after {cycles} cycles; `--max-cycles` sets the limit"))
        }
        End::Uncaught(code) => Some(format!("uncaught throw {code}")),
        End::Fault(message) => Some(message.clone()),
    }
}
