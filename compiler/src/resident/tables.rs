//! The headers and the bodies of the cross-compiled words, as `stdlib/resident/` reads them.

use std::sync::Arc;

use crossforth_ir::stack::Step;
use crossforth_ir::{Diagnostic, Origin, parse_stack_comment};
use rustc_hash::FxHashSet;

use crate::Compiler;
use crate::cell::{Cell, DatumId, WordId};
use crate::dictionary::{Behaviour, FORTH};
use crate::fault::Outcome;

const LONGEST_NAME: usize = 31;

/// The kinds of word. The lower numbers say how many cells a word needs.
const MOST_INPUTS: u32 = 3;
const SINGLE_VALUE: u32 = 4;
const DOUBLE_VALUE: u32 = 5;
const IMMEDIATE: u32 = 6;
const COMPILE_ONLY: u32 = 7;

struct Header {
    name: Arc<str>,
    word: WordId,
    kind: u32,
}

impl Compiler<'_> {
    pub(super) fn fill_tables(&mut self, names: DatumId, bodies: DatumId) -> Outcome {
        let named = self.resident.as_ref().map(|resident| resident.named.clone()).unwrap_or_default();
        let mut with_body: Vec<WordId> = self.users_words().collect();
        if self.has_word_set("core-ext") || self.has_word_set("recognizers") {
            with_body.extend(
                named
                    .iter()
                    .filter(|&&word| matches!(self.dictionary[word].behaviour, Behaviour::Deferred { .. })),
            );
            with_body.extend(self.has_word_set("recognizers").then_some(self.known.sequence));
        }
        with_body.retain(|&word| self.dictionary[word].body().is_some());
        for &word in &with_body {
            self.append_cell(bodies, Cell::token(word))?;
            self.append_cell(bodies, self.dictionary[word].body().unwrap_or_default())?;
        }
        self.append_cell(bodies, Cell::ZERO)?;

        let mut words: Vec<WordId> = named.into_iter().chain(self.named_users_words()).collect();
        words.reverse();
        let mut seen = FxHashSet::default();
        words.retain(|&word| seen.insert(self.dictionary[word].name.to_ascii_lowercase()));
        for word in words {
            let header = self.header_of(word, with_body.contains(&self.dictionary.resolve(word)));
            self.append_header(names, &header)?;
        }
        self.append_cell(names, Cell::ZERO)
    }

    /// The user's words that can be found when the source ends, oldest first.
    fn named_users_words(&mut self) -> Vec<WordId> {
        let is_searched = |list: u32| list == FORTH || self.dictionary.order.lists.contains(&list);
        let is_named = |&word: &WordId| {
            let entry = &self.dictionary[word];
            let is_marker = matches!(entry.behaviour, Behaviour::Closure(_));
            is_searched(entry.wordlist) && !entry.headerless && !entry.name.is_empty() && !is_marker
        };
        let mut words: Vec<WordId> = self.users_words().filter(is_named).collect();
        words.retain(|&word| {
            let entry = &self.dictionary[word];
            let reason = if entry.name.len() > LONGEST_NAME {
                format!("its name has more than {LONGEST_NAME} characters")
            } else if self.takes_callers_cells(self.meaning_at_prompt(word)) {
                "it uses its caller's return stack".into()
            } else {
                return true;
            };
            let warning = Diagnostic::warning(format!("`{}` cannot be used at the prompt", entry.name));
            self.report(warning.at(entry.span, reason).help("mark it `headerless`"));
            false
        });
        words
    }

    /// Whether it looks at the return stack before it has put anything there. The optimiser refuses subtler cases.
    fn takes_callers_cells(&self, word: WordId) -> bool {
        let Some(graph) = self.graph_of(word) else { return false };
        let mut steps = graph.blocks.iter().flat_map(|block| &block.steps).map(|step| step.0);
        let first =
            steps.find(|step| matches!(step, Step::ToReturn | Step::FromReturn | Step::CopyReturn(_)));
        first.is_some_and(|step| step != Step::ToReturn)
    }

    fn meaning_at_prompt(&self, word: WordId) -> WordId {
        let word = self.dictionary.resolve(word);
        self.resident.as_ref().and_then(|resident| resident.at_prompt.get(&word).copied()).unwrap_or(word)
    }

    fn header_of(&self, named: WordId, has_body: bool) -> Header {
        let word = self.meaning_at_prompt(named);
        let (entry, meant) = (&self.dictionary[named], &self.dictionary[word]);
        let kind = match meant.behaviour {
            _ if entry.immediate || meant.immediate && word != self.dictionary.resolve(named) => {
                if entry.compile_only { COMPILE_ONLY } else { IMMEDIATE }
            }
            Behaviour::Value { cells: 2, .. } if has_body => DOUBLE_VALUE,
            Behaviour::Value { .. } | Behaviour::Deferred { .. } if has_body => SINGLE_VALUE,
            // The user's stack comments are not always right.
            _ if meant.origin == Origin::User => 0,
            _ => {
                let signature = meant.comment.as_ref().and_then(|comment| parse_stack_comment(&comment.0));
                signature.map_or(0, |signature| signature.inputs.min(MOST_INPUTS))
            }
        };
        Header { name: entry.name.clone(), word, kind }
    }

    fn append_cell(&mut self, table: DatumId, cell: Cell) -> Outcome {
        let end = self.memory.data[table.index()].size.next_multiple_of(self.model.units);
        self.memory.resize_datum(table, end + self.model.units);
        self.memory.store(self.memory.offset(Cell::datum(table), end), cell)
    }

    fn append_header(&mut self, table: DatumId, header: &Header) -> Outcome {
        self.append_cell(table, Cell::token(header.word))?;
        let (start, length) = (self.memory.data[table.index()].size, header.name.len() as u32);
        self.memory.resize_datum(table, start + 1 + length);
        let units = [header.kind << 5 | length].into_iter().chain(header.name.bytes().map(u32::from));
        units.zip(start..).try_for_each(|(unit, offset)| {
            self.memory.store_unit(self.memory.offset(Cell::datum(table), offset), Cell::plain(unit))
        })
    }
}
