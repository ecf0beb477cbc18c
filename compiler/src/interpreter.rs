//! The text interpreter: parse a name, ask the recognizers, then interpret, compile or postpone.

use crossforth_ir::stack::{Shuffle, Step};
use crossforth_ir::{Diagnostic, Origin};

use crate::cell::{Cell, WordId};
use crate::dictionary::{Behaviour, Name};
use crate::fault::{Fault, Kind, Outcome, code};
use crate::limits::cost;
use crate::memory::DatumKind;
use crate::operands::name_of_text;
use crate::{Compiler, numbers};

/// Errors after which a file is given up.
const MOST_ERRORS: usize = 20;

/// What is done with a recognized word; also the place of that action in a translator.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Interpret,
    Compile,
    Postpone,
}

/// What the built-in recognizers find.
pub(crate) enum Meaning {
    Name(WordId),
    Cell(Cell),
    Double(Cell, Cell),
    Text(Vec<u8>),
}

impl Compiler<'_> {
    /// Interprets the input to its end.
    pub(crate) fn interpret(&mut self) -> Outcome {
        while self.parse_name_across_lines() {
            let span = self.parsed_span();
            self.input.span = span;
            if let Err(mut fault) = self.spend(cost::WORD_OF_SOURCE).and_then(|()| self.interpret_parsed()) {
                if self.input.file.is_none() {
                    return Err(fault);
                }
                // A fault in what the word parsed needs no second place.
                if !matches!(fault.trace[..], [(only, _)] if only.file == span.file && only.start > span.start)
                {
                    fault.passes(span, "");
                }
                self.recover(fault)?;
            }
        }
        Ok(())
    }

    /// Goes on after a fault, where the errors that follow are still worth reading.
    fn recover(&mut self, fault: Box<Fault>) -> Outcome {
        if self.machine.catching > 0 || !matches!(fault.kind, Kind::Throw(_)) || self.errors >= MOST_ERRORS {
            return Err(fault);
        }
        if self.options.testing && self.tests.is_open() {
            return self.fail_test_by(*fault);
        }
        let (unknown, mismatch) = (fault.is(code::UNKNOWN_WORD), fault.is(code::CONTROL_MISMATCH));
        let in_definition =
            self.mode() == Mode::Compile && !self.definitions.is_empty() && !self.follows_colon();
        if !(in_definition && (unknown || mismatch)) {
            return Err(fault);
        }
        let repeated = self.diagnostics.iter().any(|earlier| earlier.message == fault.diagnostic.message);
        // The unknown word may have been a control word, or may have parsed the rest of its line.
        let follows = self.definitions.iter().any(|definition| definition.broken)
            && (mismatch || repeated || self.is_line_of_last_error());
        if !follows {
            self.report(self.explain(*fault));
        }
        self.definitions.iter_mut().for_each(|definition| definition.broken = true);
        Ok(())
    }

    fn is_line_of_last_error(&self) -> bool {
        let last = self.diagnostics.last().and_then(|last| last.labels.first());
        last.is_some_and(|(span, _)| {
            span.file == self.span().file && span.start as usize >= self.input.line_start()
        })
    }

    pub(crate) fn mode(&self) -> Mode {
        match self.postponing {
            Some(_) => Mode::Postpone,
            None if self.is_compiling() => Mode::Compile,
            None => Mode::Interpret,
        }
    }

    pub(crate) fn interpret_parsed(&mut self) -> Outcome {
        let mode = self.mode();
        match self.parsed() {
            b"[[" if mode == Mode::Postpone => {
                self.postponing = None;
                Ok(())
            }
            b"\\" | b"(" if mode == Mode::Postpone => self.translate_parsed(Mode::Compile),
            _ => self.translate_parsed(mode),
        }
    }

    /// Recognizes the name that was just parsed, and acts on it.
    pub(crate) fn translate_parsed(&mut self, mode: Mode) -> Outcome {
        let name = Name::from_slice(self.parsed());
        if self.origin() == Origin::User && self.has_own_recognizers() {
            self.push_parsed()?;
            self.run_library("rec-forth")?;
            if self.stack.last() != Some(&Cell::ZERO) {
                return self.run_translator(mode);
            }
            self.pop()?;
        } else if let Some(meaning) = self.recognize(&name)? {
            return self.translate(meaning, mode);
        }
        Err(self.unknown_word(&name))
    }

    fn has_own_recognizers(&self) -> bool {
        self.memory.peek(self.known.recognizer) != Cell::token(self.known.sequence)
            || !matches!(&self.dictionary[self.known.sequence].behaviour,
                Behaviour::Sequence(recognizers) if *recognizers == self.known.built_in_recognizers)
    }

    fn recognize(&mut self, name: &[u8]) -> Outcome<Option<Meaning>> {
        match self.find(name).map(Meaning::Name).or_else(|| self.recognize_number(name)) {
            None => Ok(self.recognize_text(name)?.or_else(|| self.recognize_tick(name))),
            found => Ok(found),
        }
    }

    /// Looks a name up among the locals, then in the search order.
    pub(crate) fn find(&self, name: &[u8]) -> Option<WordId> {
        let locals = self.definitions.last().map_or(&[][..], |definition| &definition.locals);
        self.dictionary.words_passed.update(|passed| passed + locals.len() as u64);
        let local = locals
            .iter()
            .rev()
            .find(|&&local| self.dictionary[local].name.as_bytes().eq_ignore_ascii_case(name));
        local.copied().or_else(|| self.dictionary.search(name, &self.dictionary.order.lists, self.origin()))
    }

    /// Parses a name that must be defined, and gives its name token.
    pub(crate) fn expect_word(&mut self) -> Outcome<WordId> {
        let name = self.expect_name()?;
        self.find(name.as_bytes()).ok_or_else(|| self.unknown_word(name.as_bytes()))
    }

    pub(crate) fn recognize_number(&mut self, text: &[u8]) -> Option<Meaning> {
        let number = numbers::parse(text, self.memory.peek(self.known.base).bits)?;
        self.check_width(number.value, number.cells, &String::from_utf8_lossy(text));
        let cell = |shift: u32| Cell::plain(self.model.wrap((number.value >> shift) as i64));
        Some(if number.cells == 1 {
            Meaning::Cell(cell(0))
        } else {
            Meaning::Double(cell(0), cell(self.model.bits))
        })
    }

    /// Warns if a number fits its cells neither signed nor unsigned.
    pub(crate) fn check_width(&mut self, value: i128, cells: u32, text: &str) {
        let bits = cells * self.model.bits;
        if !(-(1 << (bits - 1))..1 << bits).contains(&value)
            && (self.origin() == Origin::User || self.including.is_empty())
        {
            let warning = Diagnostic::warning(format!("`{text}` does not fit in {bits} bits"));
            self.report(warning.at(self.span(), format!("this becomes {}", value & ((1 << bits) - 1))));
        }
    }

    /// `"text"`. If it is the name that was just parsed, it may go on past a blank.
    pub(crate) fn recognize_text(&mut self, name: &[u8]) -> Outcome<Option<Meaning>> {
        if name.first() != Some(&b'"') {
            return Ok(None);
        }
        if self.parsed() != name {
            let (text, length) = crate::words::strings::unescape(&name[1..])?;
            return Ok((length == Some(name.len() - 1)).then_some(Meaning::Text(text)));
        }
        self.set_position(self.input.parsed.start + 1);
        Ok(Some(Meaning::Text(self.expect_escaped_text()?)))
    }

    /// `` `word ``
    pub(crate) fn recognize_tick(&self, name: &[u8]) -> Option<Meaning> {
        let word = self.find(name.strip_prefix(b"`")?)?;
        Some(Meaning::Cell(Cell::token(self.dictionary.resolve(word))))
    }

    pub(crate) fn translate(&mut self, meaning: Meaning, mode: Mode) -> Outcome {
        match (meaning, mode) {
            (Meaning::Name(word), Mode::Interpret) => self.interpret_word(word),
            (Meaning::Name(word), Mode::Compile) if self.dictionary[word].immediate => self.execute(word),
            (Meaning::Name(word), Mode::Compile) => self.compile_word(word),
            (Meaning::Name(word), Mode::Postpone) => self.postpone_word(word),
            (Meaning::Cell(cell), Mode::Interpret) => self.push(cell),
            (Meaning::Cell(cell), Mode::Compile) => self.append(Step::Literal(cell)),
            (Meaning::Cell(cell), Mode::Postpone) => {
                self.append(Step::Literal(cell))?;
                self.compile_library("literal")
            }
            (Meaning::Double(low, high), _) => {
                self.translate(Meaning::Cell(low), mode)?;
                self.translate(Meaning::Cell(high), mode)
            }
            (Meaning::Text(text), _) => {
                let address = match mode {
                    Mode::Interpret => {
                        Cell::datum(self.new_text(name_of_text(&text), DatumKind::Initialised, &text)?)
                    }
                    _ => self.literal_text(&text)?,
                };
                self.translate(Meaning::Double(address, Cell::plain(text.len() as u32)), mode)
            }
        }
    }

    fn interpret_word(&mut self, word: WordId) -> Outcome {
        if self.dictionary[word].compile_only {
            if self.use_parked_cells(word).is_some() {
                return Ok(());
            }
            return Err(self.outside_definition(word));
        }
        if self.is_typed() {
            return self.run_typed(word);
        }
        if self.options.testing && self.tests.is_open() { self.cross_check(word) } else { self.execute(word) }
    }

    /// The error for a word that was interpreted, and may only be compiled.
    fn outside_definition(&self, word: WordId) -> Box<Fault> {
        let name = &self.dictionary[word].name;
        let fault = Fault::throw(code::COMPILE_ONLY, format!("`{name}` works only inside a definition"));
        match self.definitions.last() {
            Some(_) => fault.help("`[` has left the definition: go back into it with `]`"),
            None if &**name == ";" => fault.help("the definition has ended already, or its `:` is missing"),
            None => {
                fault.help("wrap the phrase in `[: … ;] execute`, or use `[if] … [then]` for a condition")
            }
        }
    }

    /// Outside a definition, `>r` and its kin have a stack of their own, as they seem to in Gforth.
    fn use_parked_cells(&mut self, word: WordId) -> Option<()> {
        let Behaviour::Steps(steps) = &self.dictionary[word].behaviour else { return None };
        for step in steps.iter() {
            match *step {
                Step::ToReturn => self.parked.push(self.stack.pop()?),
                Step::FromReturn => self.stack.push(self.parked.pop()?),
                Step::CopyReturn(position) => self.stack.push(*self.parked.iter().nth_back(position.into())?),
                Step::Shuffle(Shuffle::DROP) => drop(self.stack.pop()?),
                Step::Shuffle(Shuffle::SWAP) => self.stack.last_chunk_mut::<2>()?.swap(0, 1),
                _ => return None,
            }
        }
        Some(())
    }

    fn postpone_word(&mut self, word: WordId) -> Outcome {
        let meant = self.dictionary.resolve(word);
        match self.dictionary[word].behaviour {
            _ if self.dictionary[word].immediate => self.compile_word(meant),
            // Its frame is gone by the time the postponed code runs, so its value is compiled.
            Behaviour::Local { cells, .. } => {
                self.compile_word(word)?;
                self.compile_library(if cells == 1 { "literal" } else { "2literal" })
            }
            _ => {
                self.append(Step::Literal(Cell::token(meant)))?;
                self.compile_library("compile,")
            }
        }
    }
}
