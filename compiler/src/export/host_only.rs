//! Which words need the compiler, and so cannot run on the target.

use crossforth_ir::stack::Step;
use crossforth_ir::{FunctionId, Span};
use rustc_hash::FxHashMap;

use super::Exporter;
use crate::cell::{Cell, DatumId, Provenance, WordId};
use crate::dictionary::Behaviour;
use crate::fault::{Fault, Outcome};
use crate::memory::DatumKind;

/// Why a word needs the compiler.
#[derive(Clone, Copy)]
pub(super) enum Need {
    /// It is a part of the compiler.
    Itself,
    Calls(WordId, Span),
    Addresses(DatumId, Span),
}

/// What is known so far of each word.
pub(super) type Findings = FxHashMap<WordId, Option<Need>>;

impl Exporter<'_, '_> {
    /// The function of a word that must be able to run on the target.
    pub(super) fn root(&mut self, word: WordId, role: &str) -> Outcome<FunctionId> {
        let word = self.on_target(word);
        if !self.is_test() && self.need_of(word).is_some() {
            return Err(self.chain_of_calls(word, role));
        }
        Ok(self.function(word))
    }

    /// Whether the image holds a stub in a word's place.
    pub(super) fn needs_stub(&mut self, word: WordId) -> bool {
        if self.is_test() { self.is_part_of_compiler(word) } else { self.need_of(word).is_some() }
    }

    fn is_part_of_compiler(&self, word: WordId) -> bool {
        match self.compiler.dictionary[word].behaviour {
            Behaviour::Host(_) => word != self.compiler.known.to_body,
            Behaviour::Deferred { body } => self.host_buffer(body).is_some(),
            Behaviour::Closure(_) | Behaviour::Sequence(_) | Behaviour::Local { .. } => true,
            Behaviour::Unfinished | Behaviour::Broken => true,
            _ => false,
        }
    }

    pub(super) fn host_buffer(&self, cell: Cell) -> Option<DatumId> {
        match cell.provenance() {
            Provenance::Datum(datum) if self.compiler.memory.data[datum.index()].kind == DatumKind::Host => {
                Some(datum)
            }
            _ => None,
        }
    }

    fn need_of(&mut self, word: WordId) -> Option<Need> {
        if let Some(&found) = self.host_only.get(&word) {
            return found;
        }
        // A recursive call adds no need of its own.
        self.host_only.insert(word, None);
        let need = if self.is_part_of_compiler(word) { Some(Need::Itself) } else { self.need_in_code(word) };
        self.host_only.insert(word, need);
        need
    }

    fn need_in_code(&mut self, word: WordId) -> Option<Need> {
        let graph = self.compiler.graph_of(word)?;
        graph.blocks.iter().find_map(|block| {
            block.steps.iter().enumerate().find_map(|(index, &(step, span))| {
                let runs_next = matches!(block.steps.get(index + 1), Some((Step::Execute | Step::Catch, _)));
                let callee = match step {
                    Step::Call(callee) => WordId(callee.0),
                    Step::Literal(cell) if runs_next => cell.as_token()?,
                    Step::Literal(cell) => {
                        return self.host_buffer(cell).map(|buffer| Need::Addresses(buffer, span));
                    }
                    _ => return None,
                };
                let callee = self.on_target(callee);
                self.need_of(callee).map(|_| Need::Calls(callee, span))
            })
        })
    }

    /// The error for a root that is host-only. The chain ends where it enters the library.
    fn chain_of_calls(&mut self, root: WordId, role: &str) -> Box<Fault> {
        let (dictionary, mut word, mut labels) = (&self.compiler.dictionary, root, Vec::new());
        let culprit = loop {
            let (name, is_library) =
                (&dictionary[word].name, self.compiler.sources.is_library(dictionary[word].span));
            match self.need_of(word).filter(|_| !is_library) {
                Some(Need::Calls(callee, span)) => {
                    labels.push((span, format!("`{name}` calls `{}`", dictionary[callee].name)));
                    word = callee;
                }
                Some(Need::Addresses(buffer, span)) => {
                    let buffer = self.compiler.memory.data[buffer.index()].describe();
                    labels.push((span, format!("`{name}` uses {buffer}")));
                    break buffer;
                }
                _ => break format!("`{name}`"),
            }
        };
        let message =
            format!("{role} `{}` needs {culprit}, which exists only at compile time", dictionary[root].name);
        let mut fault = Fault::fatal(message)
            .note("the image holds no compiler: no dictionary, no input stream and no files")
            .help("do this work outside any definition, while the source is read, or build with --resident");
        fault.diagnostic.labels = labels.into_iter().rev().collect();
        fault
    }
}
