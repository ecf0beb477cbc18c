//! `crossforth repl`

mod debugger;
mod lines;
mod stepper;

use std::io;
use std::path::{Path, PathBuf};

use crossforth_compiler::{Compiler, Environment, Halt, Link, Linked, Order, Point, Prompt};
use crossforth_targets::{Console, Target};

use crate::board::TargetOptions;
use crate::compile::{CompileOptions, read_all};
use crate::failure::Failure;
use crate::host::Host;
use crate::load::Loaded;
use crate::output::{self, COMMENT};
use crate::sources::Sources;
use crate::{disasm, families, signals};
use debugger::Debugger;
use lines::Lines;
use stepper::{Stepper, Stops};

const HELP: &str = "\
Words that you type run on the target. Ctrl-C stops one; `bye` or Ctrl-D leaves.
  .s  words  ADDR COUNT dump   the stack, the dictionary, memory
  see WORD     locate WORD     a word's machine code; its source
  cycles                       the cycles of the last line that ran on the target
  debug WORD                   runs WORD step by step
  break WORD   break FILE:LINE stops there
  ADDR watch                   stops when that cell changes
  unbreak                      forgets all breakpoints and watches
If a word of yours has a command's name, put `/` before the command.
";

/// What `repl` takes.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossforth repl -t j1b
  crossforth repl crc.fs -t ucore27
  echo '6 7 * .' | crossforth repl -t t800")]
pub struct Arguments {
    /// Source files to read first
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    target: TargetOptions,
    #[command(flatten)]
    compile: CompileOptions,
}

/// Runs the command.
pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    arguments.compile.refuse_resident("repl")?;
    let (target, sources) = (arguments.target.board()?.target, read_all(&arguments.files)?);
    let mut repl = Repl {
        target: &*target,
        files: Host::printing_to_stdout(),
        lines: Lines::open(),
        stops: Stops::default(),
        running: None,
        cycles: None,
        last_cycles: 0,
    };
    if repl.lines.is_interactive() {
        let (version, name) = (env!("CARGO_PKG_VERSION"), &target.description().base);
        repl.lines
            .say(&format!("crossforth {version}, tethered to an emulated {name}. Type `help` or `bye`.\n"));
    }
    let mut compiler = Compiler::new(&*target, &mut repl, arguments.compile.for_compiler());
    let loaded = sources.iter().try_for_each(|(path, contents)| compiler.load(path, contents));
    arguments.compile.show_messages(&mut compiler)?;
    loaded.map_err(|_| Failure::Reported)?;
    compiler.converse();
    repl.lines.close();
    signals::obey_signal();
    repl.lines.terminal.check_output()
}

/// The world outside the compiler: the user, and the emulator.
struct Repl<'a> {
    target: &'a dyn Target,
    files: Host,
    lines: Lines,
    stops: Stops,
    running: Option<Stepper>,
    /// What the line under way has taken, if any of it ran on the target.
    cycles: Option<u64>,
    last_cycles: u64,
}

impl Repl<'_> {
    fn loaded(&self, program: Linked) -> Result<Loaded, String> {
        let target = families::open(self.target.description()).map_err(|error| error.message)?;
        Ok(Loaded {
            target,
            image: program.image,
            sources: Sources::compiled(program.sources),
            inputs: Vec::new(),
        })
    }
}

impl Prompt for Repl<'_> {
    fn next_line(&mut self, continued: bool, names: Vec<String>) -> Option<String> {
        self.lines.complete_with(names);
        self.lines.read(if continued { "  " } else { "> " })
    }

    fn answer(&mut self, messages: &str, depth: Option<usize>) {
        let cycles = self.cycles.take();
        (self.last_cycles, self.stops.at_once) = (cycles.unwrap_or(self.last_cycles), false);
        self.lines.terminal.flush();
        if !messages.is_empty() {
            self.lines.terminal.finish_line();
            output::note(messages);
        }
        if let Some(depth) = depth.filter(|_| self.lines.is_interactive()) {
            let depth = if depth == 0 { String::new() } else { format!(" <{depth}>") };
            let cycles = cycles.map_or(String::new(), |cycles| format!("  {cycles} cycles"));
            output::print(format_args!(" ok{depth}{COMMENT}{cycles}{COMMENT:#}\n")).ok();
            self.lines.terminal.mid_line = false;
        }
    }

    fn obey(&mut self, order: Order) -> Result<(), String> {
        match order {
            Order::See(name, program) => {
                let is_part = |other: &str| {
                    other.strip_prefix(name).is_some_and(|rest| matches!(rest, "" | "/part" | "/table"))
                };
                let listing = disasm::text(&self.loaded(*program)?, |symbol| is_part(&symbol.name));
                self.lines.say(&listing);
            }
            Order::Break(place, is_word, points) => self.stops.add_breakpoint(place, is_word, points)?,
            Order::Watch(address) => self.stops.watches.push(address),
            Order::Unbreak => self.stops = Stops::default(),
            Order::Step => self.stops.at_once = true,
            Order::Cycles => self.lines.say(&format!("{} cycles\n", self.cycles.unwrap_or(self.last_cycles))),
            Order::Help => self.lines.say(HELP),
        }
        Ok(())
    }

    fn is_debugging(&self) -> bool {
        self.stops.at_once || !self.stops.breakpoints.is_empty() || !self.stops.watches.is_empty()
    }

    fn link(&mut self) -> &mut dyn Link {
        self
    }
}

impl Link for Repl<'_> {
    fn load(&mut self, program: Linked, points: &[Point]) -> Result<(), Halt> {
        let started = self.loaded(program).and_then(|loaded| Stepper::start(loaded, points.to_vec()));
        self.running = Some(started.map_err(|message| self.lines.complain(message))?);
        Ok(())
    }

    fn read(&mut self, address: u32) -> u32 {
        self.running.as_ref().and_then(|running| running.session.emulator.read_cell(address)).unwrap_or(0)
    }

    fn write(&mut self, address: u32, cell: u32) {
        if let Some(running) = &mut self.running {
            running.session.emulator.write_cell(address, cell);
        }
    }

    fn call(&mut self) -> Result<Vec<u32>, Halt> {
        let stepper = self.running.as_mut().ok_or(Halt::Failed)?;
        Debugger { stepper, stops: &mut self.stops, lines: &mut self.lines }.run()?;
        *self.cycles.get_or_insert(0) += stepper.session.entry_cycles.unwrap_or(0);
        stepper.session.stack.take().ok_or(Halt::Failed)
    }
}

/// The compiler shares the target's console.
impl Environment for Repl<'_> {
    fn print(&mut self, text: &[u8]) {
        text.iter().for_each(|&byte| self.lines.terminal.write(byte));
    }

    fn end_line(&mut self) {
        self.lines.terminal.flush();
    }

    fn next_key(&mut self, wait: bool) -> Option<u8> {
        if wait { self.lines.terminal.wait() } else { self.lines.terminal.ready() }
    }

    fn take_key(&mut self) {
        self.lines.terminal.take();
    }

    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        self.files.read(path)
    }

    fn write(&mut self, path: &Path, contents: &[u8]) -> io::Result<()> {
        self.files.write(path, contents)
    }

    fn delete(&mut self, path: &Path) -> io::Result<()> {
        self.files.delete(path)
    }

    fn rename(&mut self, old: &Path, new: &Path) -> io::Result<()> {
        self.files.rename(old, new)
    }

    fn identify(&mut self, path: &Path) -> PathBuf {
        self.files.identify(path)
    }

    fn source_date(&mut self) -> Option<String> {
        self.files.source_date()
    }

    fn clock(&mut self) -> Option<u64> {
        self.files.clock()
    }

    fn prompt(&mut self) -> Option<&mut dyn Prompt> {
        Some(self)
    }
}
