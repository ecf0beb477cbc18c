//! Recognizers, under Gforth's names. A translator is the address of its three actions, in the compiler's memory.

use std::rc::Rc;
use std::sync::Arc;

use crossforth_ir::Span;
use crossforth_ir::stack::Step;

use super::{BuiltIn, word};
use crate::Compiler;
use crate::cell::{Cell, WordId};
use crate::dictionary::Behaviour;
use crate::fault::{Fault, Outcome, code};
use crate::interpreter::{Meaning, Mode};
use crate::memory::DatumKind;

pub(super) const WORDS: &[BuiltIn] = &[
    word("rec-name", "c-addr u -- nt translator | 0", |c| {
        answer(c, |c, name| Ok(c.find(name).map(Meaning::Name)))
    }),
    word("rec-number", "c-addr u -- n translator | d translator | 0", |c| {
        answer(c, |c, name| Ok(c.recognize_number(name)))
    }),
    word("rec-string", "c-addr u -- c-addr2 u2 translator | 0", |c| {
        answer(c, |c, name| c.recognize_text(name))
    }),
    word("rec-tick", "c-addr u -- xt translator | 0", |c| answer(c, |c, name| Ok(c.recognize_tick(name)))),
    word("translate:", "interpret-xt compile-xt postpone-xt \"name\" --", |c| {
        let (actions, (name, span)) = (c.pop_cells(3)?, c.parse_new_name()?);
        let translator = c.new_translator(name.clone(), actions)?;
        c.define_as(name, span, Behaviour::Steps([Step::Literal(translator)].into())).map(drop)
    }),
    word("interpreting", "i*x translator -- j*x", |c| c.run_translator(Mode::Interpret)),
    word("compiling", "i*x translator -- j*x", |c| c.run_translator(Mode::Compile)),
    word("postponing", "i*x translator -- j*x", |c| c.run_translator(Mode::Postpone)),
    word("rec-sequence:", "xtu ... xt1 u \"name\" --", |c| {
        let recognizers = c.pop_recognizers()?;
        c.use_memory(size_of_val(&recognizers[..]))?;
        c.define(Behaviour::Sequence(recognizers)).map(drop)
    }),
    word("get-recs", "xt -- xtu ... xt1 u", |c| {
        let recognizers = c.pop_sequence()?.1;
        c.stack.extend(recognizers.iter().map(|&recognizer| Cell::token(recognizer)));
        c.push_number(recognizers.len() as i64)
    }),
    word("set-recs", "xtu ... xt1 u xt --", |c| {
        let sequence = c.pop_sequence()?.0;
        c.dictionary[sequence].behaviour = Behaviour::Sequence(c.pop_recognizers()?);
        Ok(())
    }),
];

/// Takes from the stack what a built-in recognizer left there.
type PopMeaning = fn(&mut Compiler) -> Outcome<Meaning>;

const TRANSLATORS: [(&str, PopMeaning); 4] = [
    ("translate-name", |c| c.pop_name().map(Meaning::Name)),
    ("translate-cell", |c| c.pop().map(Meaning::Cell)),
    ("translate-dcell", |c| c.pop_cells(2).map(|cells| Meaning::Double(cells[0], cells[1]))),
    ("translate-string", |c| c.pop_text().map(Meaning::Text)),
];

pub(super) fn install(compiler: &mut Compiler) -> Outcome {
    for (name, pop_meaning) in TRANSLATORS {
        let actions = [Mode::Interpret, Mode::Compile, Mode::Postpone].into_iter().map(|mode| {
            let action =
                move |c: &mut Compiler| pop_meaning(c).and_then(|meaning| c.translate(meaning, mode));
            compiler
                .add_word(name.into(), Span::default(), Behaviour::Closure(Rc::new(action)))
                .map(Cell::token)
        });
        let actions = actions.collect::<Outcome<_>>()?;
        let translator = compiler.new_translator(name.into(), actions)?;
        compiler.define_constant(name, "-- translator", translator);
    }
    compiler.define_constant("translate-none", "-- 0", Cell::ZERO);
    let recognizers =
        ["rec-tick", "rec-string", "rec-number", "rec-name"].map(|name| compiler.library_word(name));
    compiler.known.built_in_recognizers = recognizers.into_iter().collect::<Outcome<_>>()?;
    let sequence = Behaviour::Sequence(compiler.known.built_in_recognizers.clone());
    compiler.known.sequence = compiler.add_word("rec-forth".into(), Span::default(), sequence)?;
    compiler.memory.poke(compiler.known.recognizer, Cell::token(compiler.known.sequence));
    let body = compiler.memory.address_of(compiler.known.recognizer);
    compiler.define_built_in("rec-forth", "c-addr u -- i*x translator | 0", Behaviour::Deferred { body });
    Ok(())
}

/// Runs a built-in recognizer as a Forth word.
fn answer(
    compiler: &mut Compiler,
    recognize: fn(&mut Compiler, &[u8]) -> Outcome<Option<Meaning>>,
) -> Outcome {
    let name = compiler.pop_text()?;
    let (cells, translator) = match recognize(compiler, &name)? {
        None => return compiler.push(Cell::ZERO),
        Some(Meaning::Name(word)) => (vec![Cell::token(word)], 0),
        Some(Meaning::Cell(cell)) => (vec![cell], 1),
        Some(Meaning::Double(low, high)) => (vec![low, high], 2),
        Some(Meaning::Text(text)) => (vec![compiler.literal_text(&text)?, Cell::plain(text.len() as u32)], 3),
    };
    compiler.stack.extend(cells);
    compiler.run_library(TRANSLATORS[translator].0)
}

impl Compiler<'_> {
    fn new_translator(&mut self, name: Arc<str>, actions: Vec<Cell>) -> Outcome<Cell> {
        let datum = self.new_datum(name, DatumKind::Host, 3 * self.model.units as usize)?;
        self.memory.data[datum.index()].cells = actions;
        Ok(Cell::datum(datum))
    }

    /// Pops a translator, and does one of its actions.
    pub(crate) fn run_translator(&mut self, mode: Mode) -> Outcome {
        let translator = self.pop()?;
        if translator == Cell::ZERO {
            return Err(Fault::throw(code::UNKNOWN_WORD, "no recognizer knows this word"));
        }
        let action = self.memory.fetch(self.memory.offset(translator, mode as u32 * self.model.units));
        let action = action.and_then(|action| self.word_of(action)).map_err(|_| {
            Fault::throw(
                code::WRONG_TYPE,
                "a recognizer left something other than a translator on top of the stack",
            )
            .help(
                "end with a word that `translate:` made, such as `translate-cell`, or with `translate-none`",
            )
        })?;
        self.execute(action)
    }

    /// `( c-addr u -- i*x translator | 0 )`: the answer of the first recognizer that has one.
    pub(crate) fn try_recognizers(&mut self, recognizers: &[WordId]) -> Outcome {
        let name = self.pop_cells(2)?;
        for &recognizer in recognizers.iter().rev() {
            self.stack.extend(&name);
            self.execute(recognizer)?;
            if self.stack.pop_if(|translator| *translator == Cell::ZERO).is_none() {
                return Ok(());
            }
        }
        self.push(Cell::ZERO)
    }

    fn pop_recognizers(&mut self) -> Outcome<Vec<WordId>> {
        let count = self.pop_number()?;
        self.pop_cells(count as usize)?.into_iter().map(|token| self.word_of(token)).collect()
    }

    /// Pops the token of a sequence, or of a deferred word that runs one.
    fn pop_sequence(&mut self) -> Outcome<(WordId, Vec<WordId>)> {
        let mut word = self.pop_word()?;
        if let Behaviour::Deferred { body } = self.dictionary[word].behaviour {
            word = self.memory.fetch(body).and_then(|token| self.word_of(token))?;
        }
        match &self.dictionary[word].behaviour {
            Behaviour::Sequence(recognizers) => Ok((word, recognizers.clone())),
            _ => Err(Fault::throw(
                code::WRONG_TYPE,
                format!("`{}` is not a sequence of recognizers", self.dictionary[word].name),
            )),
        }
    }
}
