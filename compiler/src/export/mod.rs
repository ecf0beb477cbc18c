//! Turns what the dictionary and memory hold into a program: everything that start-up or the user's data can reach.

mod data;
mod functions;
mod host_only;

use std::collections::{BTreeMap, VecDeque};

use crossforth_ir::stack::{self, Step};
use crossforth_ir::{
    Access, Constant, Diagnostic, FunctionId, Inlining, Mark, Object, ObjectId, Primitive, Span,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Compiler;
use crate::cell::{Cell, DatumId, WordId};
use crate::dictionary::{Behaviour, straight};
use crate::fault::Outcome;
pub(crate) use functions::{look_up_graph, support};

/// The name of the object that holds [`Request::probes`].
pub(crate) const PROBES: &str = "(probes)";

/// The name of the object from which a test's start-up takes its final numbers, so that one image serves many tests.
pub(crate) const ARGUMENTS: &str = "(arguments)";

/// What an image is for.
pub(crate) enum Purpose {
    /// The program that the user asked for.
    Program,
    /// The same inside a resident system, whose prompt is this word.
    Resident(WordId),
    /// One word of a test. Paths that need the compiler are linked to stubs, and no data is taken as constant.
    Test {
        /// The only tokens in data that need their code, if that is known.
        executed: Option<FxHashSet<WordId>>,
        /// How much of the heap must hold what it holds here, at least.
        heap_end: u32,
    },
}

pub(crate) struct Request {
    pub purpose: Purpose,
    pub entry: WordId,
    /// What start-up pushes first.
    pub pushes: Vec<Cell>,
    /// Cells whose final numbers the caller wants to know.
    pub probes: Vec<Cell>,
}

pub(crate) struct Exported {
    pub program: stack::Program,
    /// The target's `here` at start-up, if the program can use it.
    pub run_time_here: Option<u32>,
    pub warnings: Vec<Diagnostic>,
    /// The word behind each function but start-up.
    pub words: Vec<WordId>,
    /// The object of each datum, in rising order.
    pub data: Vec<(DatumId, ObjectId)>,
}

/// A function of the program, which may not have its code yet.
struct Slot {
    word: WordId,
    /// Whether its code is wanted, and not just its token.
    needed: bool,
    ticked: bool,
    function: Option<stack::Function>,
}

struct Exporter<'c, 'a> {
    compiler: &'c Compiler<'a>,
    purpose: &'c Purpose,
    /// If so, a deferred word may run `exit`, which must leave the word's caller.
    ticks_exit: bool,
    slots: Vec<Slot>,
    slot_of: FxHashMap<WordId, FunctionId>,
    waiting: VecDeque<FunctionId>,
    /// Deferred words and `>body`, whose code depends on what else is in the program.
    last: Vec<FunctionId>,
    host_only: host_only::Findings,
    objects: Vec<Object>,
    object_of_region: Vec<Option<ObjectId>>,
    object_of_datum: FxHashMap<DatumId, ObjectId>,
    unfilled: Vec<(ObjectId, Cell)>,
    /// The regions from this one on may be reached through plain numbers.
    escaping_from: usize,
    /// Objects that held an address in the compiler's memory.
    dangling: FxHashMap<ObjectId, DatumId>,
    /// Objects that code names.
    mentioned: FxHashSet<ObjectId>,
}

impl<'a> Compiler<'a> {
    /// Sets the target's `here` to the compiler's.
    pub(crate) fn update_dictionary_pointer(&mut self) -> Outcome {
        let here = self.memory.sections[self.placement.section()].pointer as u32 & self.model.mask();
        self.memory.store(Cell::datum(self.known.dictionary_pointer), Cell::plain(here))
    }

    /// Whether a word needs the compiler.
    pub(crate) fn is_host_only(&self, word: WordId) -> bool {
        let mut exporter = self.exporter(&Purpose::Program);
        exporter.needs_stub(exporter.on_target(word))
    }

    /// Two things change how code is exported, and only an export shows whether the program can reach them: `here`, and
    /// the token of `exit`. A program that has either is exported again, which costs little beside optimising it.
    pub(crate) fn export(&mut self, request: &Request) -> Outcome<Exported> {
        if self.options.points {
            self.points();
        }
        let exported = self.export_as_it_is(request, false)?;
        let ticks_exit =
            exported.words.iter().any(|&word| matches!(self.dictionary[word].behaviour, Behaviour::Exit));
        let lost_a_region = exported.run_time_here.is_some() && self.untrack_last_region();
        if ticks_exit || lost_a_region { self.export_as_it_is(request, ticks_exit) } else { Ok(exported) }
    }

    /// `allot` at run time extends the last region, and `here` reaches back into it. False if that changes nothing.
    fn untrack_last_region(&mut self) -> bool {
        let last = self.memory.sections[self.placement.section()].region;
        last.is_some_and(|last| !std::mem::replace(&mut self.memory.regions[last.index()].untracked, true))
    }

    fn exporter<'c>(&'c self, purpose: &'c Purpose) -> Exporter<'c, 'a> {
        Exporter {
            compiler: self,
            purpose,
            ticks_exit: false,
            slots: Vec::new(),
            slot_of: FxHashMap::default(),
            waiting: VecDeque::new(),
            last: Vec::new(),
            host_only: FxHashMap::default(),
            objects: Vec::new(),
            object_of_region: Vec::new(),
            object_of_datum: FxHashMap::default(),
            unfilled: Vec::new(),
            escaping_from: usize::MAX,
            dangling: FxHashMap::default(),
            mentioned: FxHashSet::default(),
        }
    }

    fn export_as_it_is(&self, request: &Request, ticks_exit: bool) -> Outcome<Exported> {
        let mut exporter = Exporter { ticks_exit, ..self.exporter(&request.purpose) };
        exporter.add_regions()?;
        let entry = exporter.root(request.entry, "the entry word")?;
        let start = exporter.start_up(entry, &request.pushes)?;
        exporter.add_probes(&request.probes)?;
        let mut interrupts = BTreeMap::new();
        for (&line, &handler) in &self.requests.interrupts {
            interrupts.insert(line, exporter.root(handler, "the interrupt handler")?);
        }
        let routines = self
            .requests
            .routines
            .iter()
            .map(|(&primitive, &word)| (primitive, exporter.function(word)))
            .collect();
        let services = self
            .requests
            .services
            .iter()
            .map(|(name, &word)| (name.clone(), exporter.function(word)))
            .collect();
        exporter.complete()?;

        exporter.slots.iter().try_for_each(|slot| self.check_resident_token(slot.word))?;
        let run_time_here = exporter.settle_escapes().filter(|_| self.resident.is_none());
        let warnings = exporter.dangling_warnings();
        let preemptive = exporter.slots.iter().any(|slot| slot.needed && self.dictionary[slot.word].preempts);
        let words = exporter.slots.iter().map(|slot| slot.word).collect();
        let mut data: Vec<_> = exporter.object_of_datum.into_iter().collect();
        data.sort_unstable();
        let mut functions: Vec<_> = exporter.slots.into_iter().filter_map(|slot| slot.function).collect();
        functions[entry.index()].inlining = Inlining::Never;
        functions.push(start);
        let program = stack::Program {
            start: FunctionId::new(functions.len() - 1),
            functions,
            objects: exporter.objects,
            sites: Vec::new(),
            interrupts,
            routines,
            services,
            open_world: !matches!(request.purpose, Purpose::Program),
            preemptive,
        };
        Ok(Exported { program, run_time_here, warnings, words, data })
    }
}

impl Exporter<'_, '_> {
    fn is_test(&self) -> bool {
        matches!(self.purpose, Purpose::Test { .. })
    }

    fn start_up(&mut self, entry: FunctionId, pushes: &[Cell]) -> Outcome<stack::Function> {
        let mut steps = vec![self.library_call("(boot)")?];
        let is_reused = self.is_test() && !self.compiler.is_typed();
        let arguments = (is_reused && !pushes.is_empty()).then(|| self.add_arguments(pushes.len()));
        let mut pushing = Vec::new();
        for (index, &cell) in (0..).zip(pushes) {
            pushing.extend(match arguments.filter(|_| cell.is_final()) {
                Some(object) => {
                    let address = Constant::Data { object, offset: index * self.compiler.model.units };
                    [Step::Literal(address), Step::Primitive(Primitive::Load(Access::Cell))]
                }
                None => {
                    [Step::Literal(self.stored(cell, Span::default())?), Step::Primitive(Primitive::Opaque)]
                }
            });
        }
        // A test stops at the mark to set the arguments; a program's cycles are counted from it.
        pushing.insert(if is_reused { 0 } else { pushing.len() }, Step::Mark(Mark::EntryCall));
        steps.extend(pushing);
        steps.extend([Step::Call(entry), Step::Mark(Mark::EntryReturn)]);
        steps.push(match *self.purpose {
            Purpose::Resident(prompt) => Step::Call(self.function(prompt)),
            _ => self.library_call("bye")?,
        });
        Ok(functions::support("(start)", straight(steps, Span::default())))
    }

    /// Exports until nothing more is asked for.
    fn complete(&mut self) -> Outcome {
        loop {
            while let Some((object, address)) = self.unfilled.pop() {
                self.fill(object, address)?;
            }
            if let Some(function) = self.waiting.pop_front() {
                self.slots[function.index()].function = self.translate(function)?;
                continue;
            }
            let size = (self.slots.iter().filter(|slot| slot.ticked).count(), self.objects.len());
            for function in self.last.clone() {
                self.slots[function.index()].function = Some(self.translate_last(function)?);
            }
            let is_settled =
                size == (self.slots.iter().filter(|slot| slot.ticked).count(), self.objects.len());
            if is_settled && self.waiting.is_empty() {
                break;
            }
        }
        for slot in self.slots.iter_mut().filter(|slot| slot.function.is_none()) {
            slot.function =
                Some(functions::unused_token(&self.compiler.dictionary[slot.word], self.compiler.model));
        }
        Ok(())
    }
}
