//! A prompt whose words run on the target.
//!
//! The compiler stays here, and owns the state: the stack, and its model of data memory. For each word that is typed it
//! links a whole program, loads that, calls the word, and reads back what changed. So the code is as good as a build's,
//! a small memory never fills with old code, and a failed line is undone by dropping it.
//!
//! What comes back is bare numbers, and any may be a pointer, so a pointer's number must never change. The user's data
//! does not move anyway. Other data is pinned where it is first linked, and tokens are handles: see [`tokens`].

mod commands;
mod remote;
mod tokens;

use std::collections::BTreeSet;

use crossforth_ir::FileId;

use crate::cell::{Cell, Provenance, WordId};
use crate::fault::{Fault, Kind, Outcome};
use crate::input::Input;
use crate::machine::Machine;
use crate::{Compiler, Linked, Point};

/// Why the target did not come back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The program said `bye`.
    Bye,
    /// It failed or was stopped, and the user has been told.
    Failed,
}

/// All that the prompt asks of a target. An emulator or a serial line may lie behind it.
pub trait Link {
    /// Starts a program, and holds it just before it calls its entry word.
    fn load(&mut self, program: Linked, points: &[Point]) -> Result<(), Halt>;

    /// The cell at a data address.
    fn read(&mut self, address: u32) -> u32;

    /// Sets the cell at a data address.
    fn write(&mut self, address: u32, cell: u32);

    /// Lets the entry word run, and gives the data stack that it leaves, top last.
    fn call(&mut self) -> Result<Vec<u32>, Halt>;
}

/// A command that the compiler has parsed, and that the prompt's owner carries out.
pub enum Order<'a> {
    /// Show the entry word of this program.
    See(&'a str, Box<Linked>),
    /// Stop at this word or `file:line`. The flag says whether a word has that name.
    Break(&'a str, bool, &'a [Point]),
    /// Stop when the cell at this address changes.
    Watch(u32),
    /// Forget all breakpoints and watches.
    Unbreak,
    /// Stop as soon as the next word begins.
    Step,
    /// Tell the cycles of the last line.
    Cycles,
    /// Explain the commands.
    Help,
}

/// The user's side of a conversation.
pub trait Prompt {
    /// The next line, or `None` at the end. `names` can be completed; `continued` says that something is still open.
    fn next_line(&mut self, continued: bool, names: Vec<String>) -> Option<String>;

    /// A line is done. It left this many cells, unless it was undone or was the last.
    fn answer(&mut self, messages: &str, depth: Option<usize>);

    /// Carries out a command, or says why not.
    fn obey(&mut self, order: Order) -> Result<(), String>;

    /// Whether programs need their [`Point`]s.
    fn is_debugging(&self) -> bool;

    /// The target.
    fn link(&mut self) -> &mut dyn Link;
}

/// What lasts from line to line, besides the compiler's own state.
#[derive(Clone, Default)]
pub(crate) struct Tether {
    /// The text that is being typed.
    typing: Option<FileId>,
    /// The words whose handles the target may hold.
    ticked: BTreeSet<WordId>,
    /// The addresses that the target has written. An image does not set them all.
    written: BTreeSet<u32>,
}

impl Compiler<'_> {
    /// Interprets the lines of [`Environment::prompt`](crate::Environment::prompt), until they end or one says `bye`.
    pub fn converse(&mut self) {
        while !self.ended
            && let Some(line) = self.ask(false)
        {
            self.machine.fuel = self.options.limits.steps.try_into().unwrap_or(i64::MAX);
            let succeeded = self.or_undo(|compiler| {
                let file = compiler.sources.add("prompt".into(), line.as_str().into(), false);
                compiler.tether.typing = Some(file);
                let outcome = compiler.reading(Input::file(file, line.into()), Self::interpret_typed);
                let flushed = compiler.flush_files();
                let outcome = outcome.and(flushed);
                let is_sound = outcome.as_ref().err().is_none_or(|fault| fault.kind == Kind::Bye);
                compiler.conclude(outcome).is_ok() && is_sound
            });
            let (messages, depth) =
                (self.take_messages(true), (succeeded && !self.ended).then_some(self.stack.len()));
            if let Ok(prompt) = self.prompt() {
                prompt.answer(&messages, depth);
            }
        }
    }

    fn prompt(&mut self) -> Outcome<&mut dyn Prompt> {
        self.environment.prompt().ok_or_else(|| Fault::fatal("there is no prompt"))
    }

    fn ask(&mut self, continued: bool) -> Option<String> {
        let words = self.dictionary.revealed.iter().map(|&word| &self.dictionary[word]);
        let names = words.filter(|word| !word.internal).map(|word| word.name.to_string());
        let names = names.chain(commands::names()).collect();
        Some(self.prompt().ok()?.next_line(continued, names)? + "\n")
    }

    /// Does `action`, and puts everything back if that gives false.
    fn or_undo(&mut self, action: impl FnOnce(&mut Self) -> bool) -> bool {
        let data = (self.stack.clone(), self.memory.clone(), self.texts.clone(), self.placement.clone());
        let words =
            (self.dictionary.clone(), self.requests.clone(), self.included.clone(), self.tether.clone());
        let parsing =
            (self.conditionals.clone(), self.next_name.clone(), self.parked.clone(), self.bytes_used);
        if action(self) {
            return true;
        }
        (self.stack, self.memory, self.texts, self.placement) = data;
        (self.dictionary, self.requests, self.included, self.tether) = words;
        (self.conditionals, self.next_name, self.parked, self.bytes_used) = parsing;
        // These know words by numbers that will be given out again.
        (self.machine, self.points, self.errors) = (Machine::new(0), Default::default(), 0);
        false
    }

    /// Interprets a line, and those after it while a definition is open.
    fn interpret_typed(&mut self) -> Outcome {
        loop {
            while self.parse_word(b' ') {
                let span = self.parsed_span();
                self.input.span = span;
                self.command().unwrap_or_else(|| self.interpret_parsed()).map_err(|mut fault| {
                    fault.passes(span, "");
                    fault
                })?;
            }
            if self.definitions.is_empty() && self.postponing.is_none() {
                return Ok(());
            }
            if !self.refill() {
                return self.check_nothing_is_open();
            }
        }
    }

    /// Whether the word being interpreted was typed, outside any definition.
    pub(crate) fn is_typed(&self) -> bool {
        self.tether.typing.is_some() && self.tether.typing == self.input.file && self.definitions.is_empty()
    }

    /// Adds another line to the text that is being typed, if that is what is being read.
    pub(crate) fn type_more(&mut self) -> bool {
        let Some(file) = self.input.file.filter(|&file| Some(file) == self.tether.typing) else {
            return false;
        };
        let Some(line) = self.ask(true) else { return false };
        let text = format!("{}{line}", self.sources.file(file).text);
        self.sources.add("prompt".into(), text.as_str().into(), false);
        self.sources.files.swap_remove(file.index());
        self.input.lengthen(text.into_bytes().into());
        true
    }

    /// The number that the target knows a cell by.
    fn number_on_target(&mut self, cell: Cell) -> Outcome<u32> {
        match cell.provenance() {
            Provenance::Token(word) => Ok(tokens::handle(self.model, word)),
            Provenance::Datum(datum) if self.memory.can_reach_image(cell) => {
                Ok(self.pin(datum)?.wrapping_add(self.memory.datum_offset(cell)) & self.model.mask())
            }
            _ => Ok(cell.bits),
        }
    }
}
