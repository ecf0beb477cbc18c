//! The metacompiler: adds the Forth system of `stdlib/resident/` to a program.
//!
//! That system is read after the user's source, so it can tell what the program needs. It gives the compiler's words
//! code for the target, after which nothing that calls them is host-only. What is left for Rust is to list the names,
//! and to give the compiler's own data a place in the image.

mod tables;

use crossforth_ir::stack::Step;
use crossforth_ir::{Origin, Span};
use crossforth_targets::CodeSpace;
use rustc_hash::FxHashMap;

use crate::Compiler;
use crate::cell::{Cell, DatumId, Provenance, WordId};
use crate::dictionary::{Behaviour, HostFn, call};
use crate::fault::{Fault, Outcome};
use crate::link::{CODE_START, DICTIONARY_START};
use crate::memory::{DatumKind, Location};

/// The word sets that a resident system can have. It always has the first.
pub const WORD_SETS: [&str; 7] =
    ["core", "core-ext", "double", "exception", "locals", "set-does", "recognizers"];

/// With fewer bytes for code than this, a system has only Core unless more is asked for, and small buffers.
const ROOMY: u64 = 12 * 1024;

/// What the system's source has said so far.
#[derive(Default)]
pub(crate) struct Resident {
    /// The library words that get a header, oldest first.
    named: Vec<WordId>,
    /// What a word's name means at the prompt, where that is another word.
    at_prompt: FxHashMap<WordId, WordId>,
    /// Steps that become calls outside the family's own file.
    routines: Vec<(Step<Cell>, WordId)>,
    generator: Span,
    compile_comma: WordId,
}

const WORDS: [(&str, HostFn); 3] =
    [(":resident", define_for_prompt), ("(names)", add_names), ("(target-actions)", set_target_actions)];

/// `:resident NAME … ;`
fn define_for_prompt(compiler: &mut Compiler) -> Outcome {
    let (word, replacement) = (compiler.peek_replaced()?, compiler.begin_named_definition()?);
    compiler.resident.get_or_insert_default().at_prompt.insert(word, replacement);
    Ok(())
}

/// `(names) NAME …`, to the end of the line.
fn add_names(compiler: &mut Compiler) -> Outcome {
    while !compiler.rest().trim_ascii().is_empty() {
        let word = compiler.expect_word()?;
        compiler.resident.get_or_insert_default().named.push(word);
    }
    Ok(())
}

/// `( interpret-xt compile-xt postpone-xt translator -- )`
fn set_target_actions(compiler: &mut Compiler) -> Outcome {
    let translator = compiler.pop()?;
    for index in (0..3).rev() {
        let action =
            compiler.memory.fetch(compiler.memory.offset(translator, index * compiler.model.units))?;
        let action = compiler.word_of(action)?;
        compiler.dictionary[action].on_target = Some(compiler.pop_word()?);
    }
    Ok(())
}

impl Compiler<'_> {
    /// Reads the system, and gives the word that shows the prompt.
    pub(crate) fn add_resident_system(&mut self) -> Outcome<WordId> {
        let has_bodies = self.has_word_set("core-ext")
            || self.users_words().any(|word| self.dictionary[word].body().is_some());
        let mut flags: Vec<_> =
            WORD_SETS.iter().map(|set| (format!("({set}?)"), self.has_word_set(set))).collect();
        flags.extend([
            ("(small?)".into(), self.is_small()),
            ("(exceptions?)".into(), self.has_word_set("exception") || self.uses_catch()),
            ("(built-in-bodies?)".into(), has_bodies),
        ]);
        for (name, flag) in flags {
            self.define_constant(&name, "-- flag", Cell::plain(self.model.flag(flag)));
        }
        for (name, action) in WORDS {
            self.define_built_in(name, "", Behaviour::Host(action));
        }
        let start = self.define_address(DICTIONARY_START, DatumKind::Scratch);
        self.define_address(CODE_START, DatumKind::Scratch);
        let names = self.define_address("(built-in-names)", DatumKind::Initialised);
        let bodies = self.define_address("(built-in-bodies)", DatumKind::Initialised);
        self.require_library("resident/system.fs")?;

        self.memory.store(Cell::datum(self.known.dictionary_pointer), Cell::datum(start))?;
        self.move_compilers_data_to_target()?;
        self.fill_tables(names, bodies)?;
        self.choose_routines()?;
        self.library_word("(resident)")
    }

    /// Bytes of memory that can hold code.
    pub(crate) fn code_room(&self) -> u64 {
        let map = self.target.memory_map();
        match map.code {
            CodeSpace::Separate(code) => code.end - code.start,
            CodeSpace::AfterData { .. } => map.data.end - map.data.start,
        }
    }

    pub(crate) fn is_small(&self) -> bool {
        self.code_room() < ROOMY
    }

    fn has_word_set(&self, name: &str) -> bool {
        let is_chosen = |sets: &Vec<String>| sets.iter().any(|set| set == name);
        self.options.word_sets.as_ref().map_or(!self.is_small(), is_chosen)
    }

    fn users_words(&self) -> impl Iterator<Item = WordId> {
        self.dictionary.revealed.iter().copied().filter(|&word| self.dictionary[word].origin == Origin::User)
    }

    fn uses_catch(&self) -> bool {
        let token = self.library_word("catch").map(|word| Step::Literal(Cell::token(word))).ok();
        self.dictionary.words.iter().any(|word| match &word.behaviour {
            Behaviour::Colon(graph) => {
                let mut steps = graph.blocks.iter().flat_map(|block| &block.steps);
                steps.any(|&(step, _)| step == Step::Catch || Some(step) == token)
            }
            _ => false,
        })
    }

    fn define_address(&mut self, name: &str, kind: DatumKind) -> DatumId {
        let datum = self.memory.add_datum(name.into(), Span::default(), Origin::Library, kind, 0);
        self.define_constant(name, "-- addr", Cell::datum(datum));
        datum
    }

    fn library_constant(&mut self, name: &str) -> Outcome<Cell> {
        self.run_library(name)?;
        self.pop()
    }

    /// No more source is read, so the image can have `state`, `>in`, and the recognizers as they are now.
    fn move_compilers_data_to_target(&mut self) -> Outcome {
        self.memory.poke(self.known.to_in, Cell::ZERO);
        for variable in [self.known.state, self.known.to_in, self.known.recognizer] {
            if let Location::Datum(datum, _) = variable {
                self.memory.data[datum.index()].kind = DatumKind::Initialised;
            }
        }
        let is_token = |cell: &Cell| matches!(cell.provenance(), Provenance::Token(_));
        let translators = self.memory.data.iter_mut().filter(|datum| datum.kind == DatumKind::Host);
        for datum in translators.filter(|datum| datum.cells.len() == 3 && datum.cells.iter().all(is_token)) {
            datum.kind = DatumKind::Initialised;
        }
        let (does, room) =
            (self.library_word("(try-recognizers)")?, self.library_constant("(#recognizers)")?.bits);
        for word in (0..self.dictionary.words.len()).map(WordId::new) {
            let Behaviour::Sequence(members) = &self.dictionary[word].behaviour else { continue };
            let mut cells = vec![Cell::plain(members.len() as u32)];
            cells.extend(members.iter().map(|&member| Cell::token(member)));
            cells.resize(cells.len().max(room as usize + 1), Cell::ZERO);
            let (name, size) = (self.dictionary[word].name.clone(), cells.len() as u32 * self.model.units);
            let datum =
                self.memory.add_datum(name, Span::default(), Origin::Library, DatumKind::Initialised, size);
            self.memory.data[datum.index()].cells = cells;
            self.dictionary[word].behaviour =
                Behaviour::Created { body: Cell::datum(datum), does: Some(does) };
        }
        Ok(())
    }

    /// Code that is made on the target knows nothing of how the optimiser lowers exceptions, so it must not lower any.
    fn choose_routines(&mut self) -> Outcome {
        let (execute, compile_comma) = (self.library_word("(execute)")?, self.library_word("compile,")?);
        let mut routines =
            vec![(Step::Throw, self.library_word("(throw)")?), (Step::Catch, self.library_word("(catch)")?)];
        let is_native = self.graph_of(execute).is_some_and(
            |graph| matches!(&graph.blocks[..], [block] if matches!(block.steps[..], [(Step::Execute, _)])),
        );
        routines.extend((!is_native).then_some((Step::Execute, execute)));
        let generator = self.dictionary[execute].span;
        let resident = self.resident.get_or_insert_default();
        (resident.routines, resident.generator, resident.compile_comma) =
            (routines, generator, compile_comma);
        Ok(())
    }

    /// What the image of a resident system has in place of the first steps of some code, and how many those are.
    pub(crate) fn resident_step(&self, steps: &[(Step<Cell>, Span)]) -> Option<(Step<Cell>, usize)> {
        let resident = self.resident.as_ref()?;
        match *steps {
            // `postpone >r`, and the like.
            [(Step::Literal(token), _), (next, _), ..] if next == call(resident.compile_comma) => {
                let replacement = *resident.at_prompt.get(&token.as_token()?)?;
                let is_compiler = self.dictionary[replacement].immediate;
                Some(if is_compiler {
                    (call(replacement), 2)
                } else {
                    (Step::Literal(Cell::token(replacement)), 1)
                })
            }
            [(step, span), ..] if span.file != resident.generator.file => {
                resident.routines.iter().find(|routine| routine.0 == step).map(|routine| (call(routine.1), 1))
            }
            _ => None,
        }
    }

    /// The optimiser gives every token another calling convention if it may be that of `exit`.
    pub(crate) fn check_resident_token(&self, word: WordId) -> Outcome {
        if self.resident.is_none() || !matches!(self.dictionary[word].behaviour, Behaviour::Exit) {
            return Ok(());
        }
        Err(Fault::fatal("a resident system cannot hold the token of `exit`")
            .help("return a flag from the word that is executed, and `exit` on that"))
    }
}
