//! One compilation: its state, and how it starts.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossforth_ir::stack::Step;
use crossforth_ir::{CellModel, Diagnostic, Origin, Primitive, Span};
use crossforth_targets::Target;
use rustc_hash::FxHashMap;

use crate::cell::{Cell, DatumId, WordId};
use crate::definition::Definition;
use crate::dictionary::{Behaviour, Dictionary, FORTH, Word};
use crate::fault::{Fault, Outcome};
use crate::input::Input;
use crate::machine::Machine;
use crate::memory::{DatumKind, Location, Memory};
use crate::points::Points;
use crate::resident::Resident;
use crate::sources::Sources;
use crate::tether::Tether;
use crate::words::files::OpenFile;
use crate::words::sections::Placement;
use crate::words::testing::Tests;
use crate::{Environment, Options, words};

/// There is no result. [`Compiler::take_messages`] says why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Failed;

/// The words and variables that Rust itself uses.
pub(crate) struct Known {
    pub state: Location,
    pub to_in: Location,
    pub base: Location,
    /// The target's `here`.
    pub dictionary_pointer: DatumId,
    /// Lies just past the room that the target's `allot` has.
    pub dictionary_end: DatumId,
    pub to_body: WordId,
    /// The token that `rec-forth` runs.
    pub recognizer: Location,
    /// The sequence that `rec-forth` begins with.
    pub sequence: WordId,
    pub built_in_recognizers: Vec<WordId>,
    /// For each subject of built-in words, the number of words up to its end.
    pub subject_ends: Vec<usize>,
}

/// What the source asks of the image besides its words and data.
#[derive(Clone, Default)]
pub(crate) struct Requests {
    pub interrupts: BTreeMap<u32, WordId>,
    pub routines: BTreeMap<Primitive, WordId>,
    pub services: BTreeMap<Arc<str>, WordId>,
    /// In address units, if the source chose it.
    pub heap_size: Option<u32>,
}

/// A Forth system that compiles for one target.
pub struct Compiler<'a> {
    pub(crate) target: &'a dyn Target,
    pub(crate) environment: &'a mut dyn Environment,
    pub(crate) options: Options,
    pub(crate) model: CellModel,
    pub(crate) known: Known,
    pub(crate) stack: Vec<Cell>,
    /// What `>r` has taken outside any definition.
    pub(crate) parked: Vec<Cell>,
    pub(crate) machine: Machine,
    pub(crate) memory: Memory,
    pub(crate) dictionary: Dictionary,
    /// A quotation lies above the definition that holds it.
    pub(crate) definitions: Vec<Definition>,
    /// Where `]]` began, while it lasts.
    pub(crate) postponing: Option<Span>,
    /// The `[if]`s that await their `[then]`.
    pub(crate) conditionals: Vec<Span>,
    /// The name that the next defining word takes, instead of parsing one.
    pub(crate) next_name: Option<Arc<str>>,
    pub(crate) placement: Placement,
    pub(crate) requests: Requests,
    /// Once the resident system has been added.
    pub(crate) resident: Option<Resident>,
    /// Compiled strings, so that each is in the image once.
    pub(crate) texts: FxHashMap<Vec<u8>, DatumId>,
    pub(crate) sources: Sources,
    /// What is being read; the inputs that it interrupts wait on Rust's stack.
    pub(crate) input: Input,
    /// Every file that was included, for `require`.
    pub(crate) included: Vec<PathBuf>,
    /// The files that are being read, outermost first.
    pub(crate) including: Vec<PathBuf>,
    pub(crate) open_files: Vec<Option<OpenFile>>,
    /// What the File-Access words have read.
    pub(crate) data_files: BTreeSet<PathBuf>,
    pub(crate) tests: Tests,
    pub(crate) points: Points,
    pub(crate) tether: Tether,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// How many more there were than are kept.
    pub(crate) diagnostics_left_out: usize,
    pub(crate) errors: usize,
    /// Whether the source said `bye`.
    pub(crate) ended: bool,
    pub(crate) bytes_used: u64,
}

impl<'a> Compiler<'a> {
    /// A system that holds the library and the target's runtime.
    pub fn new(target: &'a dyn Target, environment: &'a mut dyn Environment, options: Options) -> Self {
        let model = target.processor().cell;
        let mut memory = Memory::new(model, target.memory_map().data);
        let mut datum = |name: &str, kind, size| {
            memory.add_datum(name.into(), Span::default(), Origin::Library, kind, size)
        };
        let known = Known {
            state: Location::Datum(datum("state", DatumKind::Host, model.units), 0),
            to_in: Location::Datum(datum(">in", DatumKind::Host, model.units), 0),
            base: Location::Datum(datum("base", DatumKind::Initialised, model.units), 0),
            dictionary_pointer: datum("(dp)", DatumKind::Initialised, model.units),
            dictionary_end: datum(crate::link::DICTIONARY_END, DatumKind::Scratch, 0),
            to_body: WordId(0),
            recognizer: Location::Datum(datum("rec-forth", DatumKind::Host, model.units), 0),
            sequence: WordId(0),
            built_in_recognizers: Vec::new(),
            subject_ends: Vec::new(),
        };
        memory.poke(known.base, Cell::plain(10));
        let mut compiler = Self {
            target,
            environment,
            machine: Machine::new(i64::MAX as u64),
            options,
            model,
            known,
            stack: Vec::new(),
            parked: Vec::new(),
            memory,
            dictionary: Dictionary::new(),
            definitions: Vec::new(),
            postponing: None,
            conditionals: Vec::new(),
            next_name: None,
            placement: Placement::default(),
            requests: Requests::default(),
            resident: None,
            texts: FxHashMap::default(),
            sources: Sources::new(),
            input: Input::default(),
            included: Vec::new(),
            including: Vec::new(),
            open_files: Vec::new(),
            data_files: BTreeSet::new(),
            tests: Tests::default(),
            points: Points::default(),
            tether: Tether::default(),
            diagnostics: Vec::new(),
            diagnostics_left_out: 0,
            errors: 0,
            ended: false,
            bytes_used: 0,
        };
        // The user's limits are for the user's source.
        let limits = std::mem::take(&mut compiler.options.limits);
        let outcome = compiler.boot();
        let _ = compiler.conclude(outcome);
        (compiler.options.limits, compiler.bytes_used) = (limits, 0);
        compiler.machine.fuel = limits.steps.try_into().unwrap_or(i64::MAX);
        compiler
    }

    fn boot(&mut self) -> Outcome {
        words::install(self)?;
        self.require_library("prelude.fs")?;
        for (name, number) in self.target.constants() {
            self.define_number(&name, number, Origin::Library);
        }
        self.require_library("runtime.fs")?;
        for (name, number) in self.options.defines.clone() {
            self.check_width(number.into(), 1, &format!("-D {name}={number}"));
            self.define_number(&name, number, Origin::User);
        }
        Ok(())
    }

    /// Interprets a file. Nothing is read after an error, or after `bye`.
    pub fn load(&mut self, path: &Path, contents: &[u8]) -> Result<(), Failed> {
        let outcome =
            if self.errors > 0 || self.ended { Ok(()) } else { self.include_contents(path, contents) };
        let outcome = outcome.and_then(|()| self.check_nothing_is_open());
        let flushed = self.flush_files();
        self.conclude(outcome.and(flushed))
    }

    /// The data stack at compile time, top last.
    pub fn stack(&self) -> Vec<u32> {
        self.stack.iter().map(|cell| cell.bits).collect()
    }

    /// Adds a word that has no source.
    pub(crate) fn define_built_in(&mut self, name: &str, effect: &str, behaviour: Behaviour) -> WordId {
        let word = Word::new(name.into(), Span::default(), Origin::Library, behaviour);
        let word = self.dictionary.add(Word { comment: Some((effect.into(), Span::default())), ..word });
        self.dictionary.reveal(word);
        word
    }

    pub(crate) fn define_constant(&mut self, name: &str, effect: &str, cell: Cell) -> WordId {
        self.define_built_in(name, effect, Behaviour::Steps([Step::Literal(cell)].into()))
    }

    fn define_number(&mut self, name: &str, number: i64, origin: Origin) {
        let word = self.define_constant(name, "-- x", Cell::plain(self.model.wrap(number)));
        self.dictionary[word].origin = origin;
        self.dictionary[word].internal &= origin == Origin::Library;
    }

    /// The library's word of that name, whatever the user has defined since.
    pub(crate) fn library_word(&self, name: &str) -> Outcome<WordId> {
        let found = self.dictionary.search(name.as_bytes(), &[FORTH], Origin::Library);
        found
            .map(|word| self.dictionary.resolve(word))
            .ok_or_else(|| Fault::fatal(format!("the library has no `{name}`")))
    }

    pub(crate) fn run_library(&mut self, name: &str) -> Outcome {
        self.execute(self.library_word(name)?)
    }

    /// Counts memory against the limit.
    pub(crate) fn use_memory(&mut self, bytes: usize) -> Outcome {
        self.bytes_used += bytes as u64;
        let megabytes = self.options.limits.megabytes;
        if self.bytes_used >> 20 < megabytes {
            return Ok(());
        }
        Err(Fault::fatal(format!("the source has used more than {megabytes} MB at compile time"))
            .help("if this is no endless loop, raise the limit with --max-memory"))
    }

    pub(crate) fn is_compiling(&self) -> bool {
        self.memory.peek(self.known.state).bits != 0
    }

    pub(crate) fn set_compiling(&mut self, compiling: bool) {
        self.memory.poke(self.known.state, Cell::plain(self.model.flag(compiling)));
    }
}
