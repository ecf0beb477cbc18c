//! Assembly, code that only the target runs, and what else the source says about the image.

use std::sync::Arc;

use crossforth_ir::stack::Step;
use crossforth_ir::{
    Assembly, AssemblyToken, Constant, Inlining, Origin, Signature, Span, parse_stack_comment,
};

use super::{BuiltIn, compiling, word};
use crate::Compiler;
use crate::cell::{Cell, Provenance, WordId};
use crate::dictionary::{AssemblyPiece, Behaviour};
use crate::fault::{Fault, Outcome, code};
use crate::interpreter::{Meaning, Mode};
use crate::memory::DatumKind;

pub(super) const WORDS: &[BuiltIn] = &[
    word("code", "\"name\" --", |c| {
        let word = c.assemble_named()?;
        c.dictionary.reveal(word);
        Ok(())
    }),
    compiling(";code", "--", |c| {
        let definer = c.definition()?.word;
        let action = c.assemble(format!("{}.does", c.dictionary[definer].name).into(), c.span())?;
        c.append(Step::Literal(Cell::token(action)))?;
        c.compile_library("set-does>")?;
        c.run_library(";")
    }),
    word("code-target", "\"name\" --", |c| {
        let replaced = c.peek_replaced()?;
        c.assemble_named().and_then(|word| c.replace_on_target(replaced, word))
    }),
    word(":target", "\"name\" --", |c| {
        let replaced = c.peek_replaced()?;
        c.begin_named_definition().and_then(|word| c.replace_on_target(replaced, word))
    }),
    word("inline", "--", |c| c.change_latest(|latest| latest.inlining = Inlining::Always)),
    word("noinline", "--", |c| c.change_latest(|latest| latest.inlining = Inlining::Never)),
    word("headerless", "--", |c| c.change_latest(|latest| latest.headerless = true)),
    word("volatile", "--", |c| {
        match c.latest_data()? {
            Provenance::Region(region) => c.memory.regions[region.index()].volatile = true,
            Provenance::Datum(datum) => c.memory.data[datum.index()].volatile = true,
            _ => {}
        }
        Ok(())
    }),
    word("interrupt-handler", "xt line --", |c| {
        let (line, handler) = (c.pop_number()?, c.pop_word()?);
        c.requests.interrupts.insert(line, handler);
        Ok(())
    }),
    word("service", "--", |c| {
        let latest = c.dictionary.latest;
        c.requests.services.insert(c.dictionary[latest].name.clone(), latest);
        Ok(())
    }),
    word("preemptive-code", "--", |c| c.change_latest(|latest| latest.preempts = true)),
    word("(scratch)", "--", |c| {
        if let Provenance::Datum(datum) = c.latest_data()? {
            c.memory.data[datum.index()].kind = DatumKind::Scratch;
        }
        Ok(())
    }),
];

impl Compiler<'_> {
    fn latest_data(&self) -> Outcome<Provenance> {
        let latest = &self.dictionary[self.dictionary.latest];
        let body = latest.body().filter(|_| latest.origin == self.origin());
        body.map(Cell::provenance)
            .ok_or_else(|| Fault::throw(code::NOT_CREATED, "the latest word has no data"))
    }

    /// The word whose name comes next, which stays to be parsed.
    pub(crate) fn peek_replaced(&mut self) -> Outcome<WordId> {
        let position = self.position();
        let word = self.expect_word()?;
        self.set_position(position);
        Ok(self.dictionary.resolve(word))
    }

    fn replace_on_target(&mut self, replaced: WordId, replacement: WordId) -> Outcome {
        let entry = &mut self.dictionary[replaced];
        match entry.behaviour {
            Behaviour::Steps(ref steps) if let [Step::Primitive(primitive)] = steps[..] => {
                self.requests.routines.insert(primitive, replacement);
            }
            Behaviour::Colon(_) | Behaviour::Host(_) | Behaviour::Assembly(..) | Behaviour::Broken => {
                entry.on_target = Some(replacement);
            }
            _ => {
                let message = format!(
                    "`{}` is compiled in place, so it cannot have other code on the target",
                    entry.name
                );
                return Err(Fault::throw(code::UNSUPPORTED, message));
            }
        }
        Ok(())
    }

    /// Reads `NAME ( effect ) … end-code`.
    fn assemble_named(&mut self) -> Outcome<WordId> {
        self.check_no_definition()?;
        let (name, span) = self.parse_new_name()?;
        self.dictionary.latest = self.assemble(name, span)?;
        Ok(self.dictionary.latest)
    }

    /// Reads `( effect ) … end-code`.
    fn assemble(&mut self, name: Arc<str>, span: Span) -> Outcome<WordId> {
        let comment = self.stack_comment_ahead();
        // Only a target's own library knows how its back end hands over the whole stack.
        let takes_all = |text: &str| self.origin() == Origin::Library && text.trim() == "i*x -- j*x";
        let declared = |text| parse_stack_comment(text).or(takes_all(text).then_some(Signature::DYNAMIC));
        let Some(signature) = comment.as_ref().and_then(|(text, _)| declared(text)) else {
            return Err(Fault::fatal(format!(
                "`{name}` needs a stack comment with one fixed effect after its name"
            ))
            .at(span, "")
            .help("the compiler cannot infer the effect of assembly: write it as in `( a b -- c )`"));
        };
        let pieces = self.read_assembly()?;
        let token = |(piece, span): &(AssemblyPiece, Span)| match piece {
            AssemblyPiece::Name(name) => (AssemblyToken::Name(name.clone()), *span),
            AssemblyPiece::Value(cell) => (AssemblyToken::Value(placeholder(*cell)), *span),
        };
        // The library's own is checked when it is linked.
        if self.origin() == Origin::User {
            self.target.check_assembly(&Assembly { tokens: pieces.iter().map(token).collect() })?;
        }
        let word = self.add_word(name, span, Behaviour::Assembly(signature, pieces.into()))?;
        self.dictionary[word].comment = comment;
        Ok(word)
    }

    fn read_assembly(&mut self) -> Outcome<Vec<(AssemblyPiece, Span)>> {
        let mut pieces = Vec::new();
        while self.parse_name_across_lines() {
            let (name, span) = (self.parsed().to_ascii_lowercase(), self.parsed_span());
            match &name[..] {
                b"end-code" => return Ok(pieces),
                b"\\" => self.skip_line(),
                b"(" => self.skip_comment()?,
                b"[" => {
                    pieces.extend(self.operands()?.into_iter().map(|cell| (AssemblyPiece::Value(cell), span)))
                }
                // Under `hex`, a mnemonic such as `add` is still no number.
                _ => pieces.push(
                    match (!name[0].is_ascii_alphabetic()).then(|| self.number_as_typed()).flatten() {
                        Some(cell) => (AssemblyPiece::Value(cell), span),
                        None => (AssemblyPiece::Name(String::from_utf8_lossy(&name).into_owned()), span),
                    },
                ),
            }
        }
        Err(Fault::throw(code::UNEXPECTED_END, "this has no `end-code`"))
    }

    fn number_as_typed(&mut self) -> Option<Cell> {
        let typed = self.parsed().to_vec();
        match self.recognize_number(&typed) {
            Some(Meaning::Cell(cell)) => Some(cell),
            _ => None,
        }
    }

    /// What the Forth up to `]` leaves.
    fn operands(&mut self) -> Outcome<Vec<Cell>> {
        let (depth, opened) = (self.stack.len(), self.parsed_span());
        while self.parse_word(b' ') {
            if self.parsed() == b"]" {
                return self.pop_cells(self.stack.len().saturating_sub(depth));
            }
            self.translate_parsed(Mode::Interpret)?;
        }
        Err(Fault::throw(code::UNEXPECTED_END, "this has no `]` on its line").at(opened, ""))
    }
}

/// Stands for a cell while assembly is only checked.
fn placeholder(cell: Cell) -> Constant {
    match cell.provenance() {
        Provenance::Plain | Provenance::Region(_) => Constant::Number(cell.bits),
        Provenance::Token(_) => Constant::Code(Default::default()),
        _ => Constant::Data { object: Default::default(), offset: 0 },
    }
}
