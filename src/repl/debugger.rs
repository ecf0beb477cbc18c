//! The debugger's prompt.

use crossforth_compiler::Halt;
use crossforth_image::{Space, printable};
use crossforth_targets::End;

use super::lines::Lines;
use super::stepper::{Pace, Stepper, Stops};
use crate::backtrace::backtrace;
use crate::output::HEADING;
use crate::{disasm, number, run, signals};

const HELP: &str = "\
  step, s       runs one word of source, and goes into your own definitions
  next, n       runs one word of source
  finish        runs until this definition returns
  stepi, si     runs one instruction
  continue, c   runs on
  backtrace, bt    .s    locals    see
  print NAME|ADDR [COUNT]    break WORD|FILE:LINE    watch NAME|ADDR    unbreak
  abort         gives the line up, and undoes it
An empty line repeats the last step.
";

/// Cells that `print` shows, at most.
const MOST_CELLS: u32 = 1024;

/// What a line at the debugger's prompt asks for.
enum Reply {
    Show(String),
    Resume(Pace),
    Abort,
    Unknown,
}

/// Runs a word, and talks with the user whenever it stops.
pub struct Debugger<'a> {
    pub stepper: &'a mut Stepper,
    pub stops: &'a mut Stops,
    pub lines: &'a mut Lines,
}

impl Debugger<'_> {
    /// Runs the word until it returns.
    pub fn run(&mut self) -> Result<(), Halt> {
        if std::mem::take(&mut self.stops.at_once) {
            // A word of the library has no source to step through.
            let has_points = !self.stepper.loaded.image.marks.points.is_empty();
            self.stepper.pace = if has_points { Pace::Word(usize::MAX) } else { Pace::Instruction };
        }
        loop {
            self.stepper.arm(self.stops);
            let stepper = &mut *self.stepper;
            let end = self.lines.terminal.drive(
                u64::MAX,
                stepper.session.emulator.cycles(),
                &mut |console, limit| (stepper.advance(console, limit), stepper.session.emulator.cycles()),
            );
            let news = std::mem::take(&mut self.stepper.news);
            if !news.is_empty() {
                self.lines.say(&news);
            }
            match end {
                Some(End::StopAt) if self.stepper.has_returned() => return Ok(()),
                Some(End::StopAt) => {
                    let position = self.position();
                    self.lines.say(&position);
                    self.stepper.pace = self.converse(false).ok_or(Halt::Failed)?;
                }
                Some(End::Exit) => return Err(Halt::Bye),
                end => return Err(self.fail(end)),
            }
        }
    }

    fn fail(&mut self, end: Option<End>) -> Halt {
        let message = match &end {
            None if signals::take_interrupt() => "interrupted".into(),
            None => return Halt::Bye,
            Some(End::Spinning) => "the word is in an endless loop".into(),
            Some(end) => run::complaint(end, 0)
                .unwrap_or_else(|| "the word waits for a key, and the input has ended".into()),
        };
        let (image, emulator) = (&self.stepper.loaded.image, &*self.stepper.session.emulator);
        let mut under_way =
            emulator.call_stack().into_iter().map(|address| address.wrapping_sub(1)).chain([emulator.pc()]);
        let is_users = under_way.any(|address| image.word_at(address).is_some_and(|word| word.user));
        let message = message + &self.backtrace();
        self.lines.complain(message);
        if is_users && matches!(end, Some(End::Fault(_))) {
            if self.lines.is_interactive() {
                self.lines.say("In the debugger: `help` lists its commands, and any other line leaves it.\n");
            }
            self.converse(true);
        }
        Halt::Failed
    }

    /// Takes commands until one says how to go on. After a fault there is no going on, and Forth is let through.
    fn converse(&mut self, faulted: bool) -> Option<Pace> {
        loop {
            let line = self.lines.read("debug> ")?;
            match self.reply(&line).unwrap_or_else(|complaint| Reply::Show(complaint + "\n")) {
                Reply::Show(text) => self.lines.say(&text),
                Reply::Resume(pace) => return Some(pace),
                Reply::Abort => return None,
                Reply::Unknown if faulted || line.trim() == "bye" => {
                    self.lines.unread = Some(line);
                    return None;
                }
                Reply::Unknown => self.lines.say("that is no command of the debugger; `help` lists them\n"),
            }
        }
    }

    fn reply(&mut self, line: &str) -> Result<Reply, String> {
        let (depth, loaded) = (self.stepper.depth(), &self.stepper.loaded);
        Ok(match line.split_whitespace().collect::<Vec<_>>()[..] {
            [] => Reply::Resume(self.stepper.pace),
            ["step" | "s"] => Reply::Resume(Pace::Word(usize::MAX)),
            ["next" | "n"] => Reply::Resume(Pace::Word(depth)),
            ["finish"] => Reply::Resume(Pace::Word(depth.saturating_sub(1))),
            ["stepi" | "si"] => Reply::Resume(Pace::Instruction),
            ["continue" | "c"] => Reply::Resume(Pace::Continue),
            ["abort" | "quit" | "q"] => Reply::Abort,
            ["backtrace" | "bt"] => Reply::Show(self.backtrace().trim_start_matches('\n').to_owned() + "\n"),
            [".s"] => Reply::Show(self.stack() + "\n"),
            ["locals"] => Reply::Show(self.locals().trim_start().to_owned() + "\n"),
            ["see"] => {
                let word = loaded.image.word_at(self.stepper.session.emulator.pc());
                Reply::Show(disasm::text(loaded, |symbol| Some(symbol) == word))
            }
            ["print", place] => Reply::Show(self.cells(place, 1)?),
            ["print", place, count] => Reply::Show(self.cells(place, number::parse(count)?)?),
            ["break", place] => {
                let is_word =
                    loaded.image.symbols.iter().any(|symbol| symbol.name.eq_ignore_ascii_case(place));
                self.stops.add_breakpoint(place, is_word, &self.stepper.points)?;
                Reply::Show(String::new())
            }
            ["watch", place] => {
                let address = self.address_of(place)?;
                self.stops.watches.push(address);
                Reply::Show(String::new())
            }
            ["unbreak"] => {
                *self.stops = Stops::default();
                Reply::Show(String::new())
            }
            ["help"] => Reply::Show(HELP.into()),
            _ => Reply::Unknown,
        })
    }

    /// What runs next, and what it will find.
    fn position(&self) -> String {
        let stepper = &*self.stepper;
        let Some(point) =
            stepper.point.map(|point| &stepper.points[point]).filter(|_| stepper.pace != Pace::Instruction)
        else {
            return run::trace_line(&stepper.loaded, &*stepper.session.emulator) + &self.locals() + "\n";
        };
        let line = printable(
            &point.text.lines().nth(point.line as usize - 1).unwrap_or_default().replace('\t', " "),
        );
        let indent = point.column as usize - 1;
        let next: String = line.chars().skip(indent).take_while(|&c| c != ' ').map(|_| '^').collect();
        let (word, path) = (printable(&point.word), point.path.display());
        let heading = format!("{HEADING}in `{word}` at {path}:{}:{}{HEADING:#}", point.line, point.column);
        format!("{heading}  {}{}\n  {line}\n  {:indent$}{next}\n", self.stack(), self.locals(), "")
    }

    fn signed(&self, cell: u32) -> i64 {
        self.stepper.loaded.target.processor().cell.signed(cell)
    }

    fn stack(&self) -> String {
        let stack = self.stepper.session.emulator.data_stack();
        format!("( {})", stack.into_iter().map(|cell| format!("{} ", self.signed(cell))).collect::<String>())
    }

    fn locals(&self) -> String {
        let locals = self.stepper.locals().iter();
        locals.map(|(name, value)| format!("  {}={}", printable(name), self.signed(*value))).collect()
    }

    fn backtrace(&self) -> String {
        backtrace(&self.stepper.loaded.image, &self.stepper.loaded.sources, &*self.stepper.session.emulator)
    }

    fn address_of(&self, place: &str) -> Result<u32, String> {
        let mut symbols = self.stepper.loaded.image.symbols.iter();
        let datum = symbols
            .rfind(|symbol| symbol.kind.space() == Space::Data && symbol.name.eq_ignore_ascii_case(place));
        let address = datum.map(|datum| datum.address).or_else(|| number::parse(place).ok());
        address.ok_or_else(|| format!("`{place}` is neither data nor an address"))
    }

    fn cells(&self, place: &str, count: u32) -> Result<String, String> {
        let (start, units) = (self.address_of(place)?, self.stepper.loaded.target.processor().cell.units);
        let cells = (0..count.min(MOST_CELLS)).map(|index| {
            let cell = self.stepper.session.emulator.read_cell(start.wrapping_add(index * units));
            cell.map_or(" ?".into(), |cell| format!(" {}", self.signed(cell)))
        });
        Ok(format!("${start:X}:{}\n", cells.collect::<String>()))
    }
}
