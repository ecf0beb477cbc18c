//! Words that define words.

use std::rc::Rc;
use std::sync::Arc;

use crossforth_ir::stack::Step;
use crossforth_ir::{Binary, Origin, Primitive, Span};

use super::primitives::{FETCH, STORE};
use super::{BuiltIn, immediate, word};
use crate::Compiler;
use crate::cell::{Cell, Provenance, WordId};
use crate::dictionary::{Behaviour, Word};
use crate::fault::{Fault, Outcome, code};
use crate::interpreter::{Meaning, Mode};
use crate::limits::cost;
use crate::memory::{DatumKind, SectionKind};

pub(super) const WORDS: &[BuiltIn] = &[
    word("create", "\"name\" --", |c| c.create(c.placement.kind, DatumKind::Initialised, 0)),
    word("variable", "\"name\" --", |c| c.variable(c.model.units)),
    word("2variable", "\"name\" --", |c| c.variable(2 * c.model.units)),
    word("cvariable", "\"name\" --", |c| c.variable(1)),
    word("buffer:", "u \"name\" --", |c| {
        let size = c.pop_number()?;
        c.create(SectionKind::Uninitialised, DatumKind::Buffer, size)
    }),
    word("constant", "x \"name\" --", |c| constant(c, 1)),
    word("2constant", "x1 x2 \"name\" --", |c| constant(c, 2)),
    word("value", "x \"name\" --", |c| value(c, 1)),
    word("2value", "x1 x2 \"name\" --", |c| value(c, 2)),
    word("defer", "\"name\" --", defer),
    immediate("to", "i*x \"name\" --", to),
    immediate("is", "xt \"name\" --", to),
    immediate("+to", "n \"name\" --", |c| {
        let word = c.expect_word()?;
        c.translate(Meaning::Name(word), c.mode())?;
        c.perform(&[Step::Primitive(Primitive::Binary(Binary::Add))])?;
        c.assign(word)
    }),
    immediate("action-of", "\"name\" -- xt", |c| {
        let word = c.expect_word().map(|word| c.dictionary.resolve(word))?;
        let Behaviour::Deferred { body } = c.dictionary[word].behaviour else {
            return Err(c.wrong_kind(word, "a deferred word"));
        };
        c.perform(&[Step::Literal(body), FETCH])
    }),
    word(">body", "xt -- a-addr", |c| {
        let word = c.pop_word().map(|word| &c.dictionary[word])?;
        let message = || format!("`{}` has no body: `create` did not make it", word.name);
        c.push(word.body().ok_or_else(|| Fault::throw(code::NOT_CREATED, message()))?)
    }),
    word("set-does>", "xt --", |c| c.pop_word().and_then(|action| c.set_does(action))),
    word("set-optimizer", "xt --", |c| {
        let optimizer = c.pop_word()?;
        c.change_latest(|latest| latest.optimizer = Some(optimizer))
    }),
    word("immediate", "--", |c| c.change_latest(|latest| latest.immediate = true)),
    word("compile-only", "--", |c| c.change_latest(|latest| latest.compile_only = true)),
    word("alias", "xt \"name\" --", |c| {
        c.pop_word().and_then(|meant| c.define(Behaviour::Alias(meant)).map(drop))
    }),
    word("synonym", "\"new\" \"old\" --", |c| {
        let ((name, span), old) = (c.parse_new_name()?, c.expect_word()?);
        let Word { immediate, compile_only, .. } = c.dictionary[old];
        c.define_as(name, span, Behaviour::Alias(c.dictionary.resolve(old)))?;
        c.change_latest(|new| (new.immediate, new.compile_only) = (immediate, compile_only))
    }),
    word("nextname", "c-addr u --", |c| {
        c.next_name = Some(c.pop_string()?.into());
        Ok(())
    }),
    word("noname", "--", |c| {
        c.next_name = Some("".into());
        Ok(())
    }),
    word("latestxt", "-- xt", |c| c.push(Cell::token(c.dictionary.resolve(c.dictionary.latest)))),
    word("latest", "-- nt", |c| c.push(Cell::token(c.dictionary.latest))),
    word("(unset-defer)", "--", |_| {
        Err(Fault::throw(code::UNSUPPORTED, "a deferred word runs before `is` has given it an action"))
    }),
    word("marker", "\"name\" --", marker),
    word("forget", "\"name\" --", forget),
];

impl Compiler<'_> {
    pub(super) fn parse_new_name(&mut self) -> Outcome<(Arc<str>, Span)> {
        match self.next_name.take() {
            Some(name) => Ok((name, self.span())),
            None => Ok((self.expect_name()?.into(), self.parsed_span())),
        }
    }

    /// Adds a word that cannot be found yet.
    pub(crate) fn add_word(&mut self, name: Arc<str>, span: Span, behaviour: Behaviour) -> Outcome<WordId> {
        self.use_memory(3 * size_of::<Word>() + 2 * name.len())?;
        self.spend(cost::NEW_WORD)?;
        Ok(self.dictionary.add(Word::new(name, span, self.origin(), behaviour)))
    }

    pub(super) fn define_as(&mut self, name: Arc<str>, span: Span, behaviour: Behaviour) -> Outcome<WordId> {
        let word = self.add_word(name, span, behaviour)?;
        self.dictionary[word].comment =
            self.stack_comment_ahead().filter(|_| self.origin() == Origin::Library);
        self.dictionary.reveal(word);
        self.dictionary.latest = word;
        Ok(word)
    }

    /// Parses a name, and defines it.
    pub(super) fn define(&mut self, behaviour: Behaviour) -> Outcome<WordId> {
        let (name, span) = self.parse_new_name()?;
        self.define_as(name, span, behaviour)
    }

    pub(super) fn change_latest(&mut self, change: impl FnOnce(&mut Word)) -> Outcome {
        let (origin, latest) = (self.origin(), self.dictionary.latest);
        if self.dictionary[latest].origin != origin {
            return Err(Fault::throw(
                code::NOT_CREATED,
                "there is no latest word to change: define one first",
            ));
        }
        change(&mut self.dictionary[latest]);
        let stale_code = self.machine.code.invalidate(latest);
        self.use_memory(stale_code)
    }

    pub(super) fn set_does(&mut self, action: WordId) -> Outcome {
        let latest = &self.dictionary[self.dictionary.latest];
        let Some(body) = latest.body().filter(|_| latest.origin == self.origin()) else {
            let fault = Fault::throw(code::NOT_CREATED, "`does>` needs a word that `create` has just made");
            return Err(if latest.origin == Origin::User {
                fault.also(latest.span, "the latest word")
            } else {
                fault
            });
        };
        let behaviour = Behaviour::Created { body, does: Some(action) };
        self.change_latest(|latest| (latest.behaviour, latest.optimizer) = (behaviour, None))
    }

    /// The user's data goes into a section; the library's is placed by the linker.
    fn create(&mut self, section: SectionKind, kind: DatumKind, size: u32) -> Outcome {
        let (name, span) = self.parse_new_name()?;
        let body = if self.origin() == Origin::Library {
            let datum = self.new_datum(name.clone(), kind, size as usize)?;
            self.placement.library_datum = Some(datum);
            Cell::datum(datum)
        } else {
            let section = self.placement.section_of(section);
            self.memory.align(section, span)?;
            let body = self.memory.begin_region(section, name.clone(), span);
            self.memory.allot(section, size.into(), span)?;
            body
        };
        self.define_as(name, span, Behaviour::Created { body, does: None }).map(drop)
    }

    fn variable(&mut self, size: u32) -> Outcome {
        self.create(self.placement.variables, DatumKind::Initialised, size)?;
        // The memory may have been used before.
        if let Some(body) = self.dictionary[self.dictionary.latest].body().filter(|body| body.is_final()) {
            for offset in 0..size {
                self.memory.poke(self.memory.ram_location(body.bits + offset), Cell::ZERO);
            }
        }
        Ok(())
    }

    /// Parses a name, and defines a word whose cells the linker places.
    fn define_holder(&mut self, cells: u32, behaviour: impl FnOnce(Cell) -> Behaviour) -> Outcome<WordId> {
        let (name, span) = self.parse_new_name()?;
        let datum =
            self.new_datum(name.clone(), DatumKind::Initialised, (cells * self.model.units) as usize)?;
        self.memory.data[datum.index()].span = span;
        self.define_as(name, span, behaviour(Cell::datum(datum)))
    }

    fn cell_address(&self, body: Cell, index: u32) -> Step<Cell> {
        Step::Literal(self.memory.offset(body, index * self.model.units))
    }

    /// `@` or `2@` of a known address.
    pub(crate) fn fetch_steps(&self, body: Cell, cells: u32) -> Vec<Step<Cell>> {
        (0..cells).rev().flat_map(|index| [self.cell_address(body, index), FETCH]).collect()
    }

    /// Compiles steps, or outside a definition runs them.
    fn perform(&mut self, steps: &[Step<Cell>]) -> Outcome {
        if self.is_compiling() {
            return self.append_all(steps);
        }
        let word = self.add_word("to".into(), Span::default(), Behaviour::Steps(steps.into()))?;
        self.execute(word)
    }

    fn assign(&mut self, word: WordId) -> Outcome {
        let word = self.dictionary.resolve(word);
        let (body, cells) = match self.dictionary[word].behaviour {
            Behaviour::Value { body, cells } => (body, cells),
            Behaviour::Deferred { body } => (body, 1),
            Behaviour::Local { first, cells } if self.mode() == Mode::Compile => {
                return (first..first + cells).rev().try_for_each(|local| self.append(Step::SetLocal(local)));
            }
            _ => return Err(self.wrong_kind(word, "a value, a deferred word or a local")),
        };
        let steps: Vec<_> = (0..cells).flat_map(|index| [self.cell_address(body, index), STORE]).collect();
        self.perform(&steps)
    }

    fn wrong_kind(&self, word: WordId, wanted: &str) -> Box<Fault> {
        let word = &self.dictionary[word];
        let fault = Fault::throw(code::WRONG_NAME, format!("`{}` is not {wanted}", word.name))
            .at(self.parsed_span(), "");
        if word.origin == Origin::User { fault.also(word.span, "it is defined here") } else { fault }
    }
}

fn constant(compiler: &mut Compiler, cells: usize) -> Outcome {
    let steps = compiler.pop_cells(cells)?.into_iter().map(Step::Literal).collect();
    compiler.define(Behaviour::Steps(steps)).map(drop)
}

fn value(compiler: &mut Compiler, cells: u32) -> Outcome {
    let word = compiler.define_holder(cells, |body| Behaviour::Value { body, cells })?;
    let Some(body) = compiler.dictionary[word].body() else { return Ok(()) };
    (0..cells).try_for_each(|index| {
        let cell = compiler.pop()?;
        compiler.memory.store(compiler.memory.offset(body, index * compiler.model.units), cell)
    })
}

fn defer(compiler: &mut Compiler) -> Outcome {
    let unset = Cell::token(compiler.library_word("(unset-defer)")?);
    let word = compiler.define_holder(1, |body| Behaviour::Deferred { body })?;
    compiler.dictionary[word].body().map_or(Ok(()), |body| compiler.memory.store(body, unset))
}

fn to(compiler: &mut Compiler) -> Outcome {
    let word = compiler.expect_word()?;
    compiler.assign(word)
}

fn marker(compiler: &mut Compiler) -> Outcome {
    let (revealed, order) = (compiler.dictionary.revealed.len(), compiler.dictionary.order.clone());
    let (included, latest) = (compiler.included.len(), compiler.dictionary.latest);
    let pointers: Vec<u64> = compiler.memory.sections.iter().map(|section| section.pointer).collect();
    let restore = move |compiler: &mut Compiler| {
        compiler.dictionary.forget(revealed);
        (compiler.dictionary.order, compiler.dictionary.latest) = (order.clone(), latest);
        compiler.included.truncate(included);
        for (section, &pointer) in pointers.iter().enumerate() {
            if pointer < compiler.memory.sections[section].pointer {
                compiler.memory.give_back(section, pointer);
            }
        }
        Ok(())
    };
    compiler.define(Behaviour::Closure(Rc::new(restore))).map(drop)
}

fn forget(compiler: &mut Compiler) -> Outcome {
    let word = compiler.expect_word()?;
    let revealed = &compiler.dictionary.revealed;
    let is_users = compiler.dictionary[word].origin == Origin::User;
    let Some(first) = revealed.iter().rposition(|&known| known == word).filter(|_| is_users) else {
        return Err(compiler.wrong_kind(word, "a word of your own"));
    };
    let bodies: Vec<Cell> =
        revealed[first..].iter().filter_map(|&word| compiler.dictionary[word].body()).collect();
    for body in bodies {
        if let Provenance::Region(region) = body.provenance() {
            let section = compiler.memory.regions[region.index()].section;
            if u64::from(body.bits) < compiler.memory.sections[section].pointer {
                compiler.memory.give_back(section, body.bits.into());
            }
        }
    }
    compiler.dictionary.forget(first);
    Ok(())
}
