//! Words that read the source themselves: comments, conditionals and the input stream.

use crossforth_ir::{Diagnostic, Span};

use super::{BuiltIn, immediate, word};
use crate::Compiler;
use crate::cell::Cell;
use crate::fault::{Fault, Outcome, code};
use crate::input::Input;
use crate::limits::cost;
use crate::memory::DatumKind;

pub(super) const WORDS: &[BuiltIn] = &[
    immediate("(", "\"text)\" --", |c| c.skip_comment()),
    immediate("\\", "\"text\" --", line_comment),
    immediate("\\g", "\"text\" --", line_comment),
    word("source", "-- c-addr u", |c| c.push_input(0..c.input.line().len())),
    word("source-id", "-- 0 | -1 | fileid", |c| {
        c.push_number(c.input.file.map_or(-1, |file| 0x4000 + i64::from(file.0)))
    }),
    word("refill", "-- flag", |c| {
        let refilled = c.refill();
        c.push_flag(refilled)
    }),
    word("parse", "xchar \"text\" -- c-addr u", |c| {
        match c.pop_number()? {
            delimiter @ ..0x80 => drop(c.parse(delimiter as u8)),
            extended => c.parse_to(char::from_u32(extended).unwrap_or('\n')),
        }
        c.push_parsed()
    }),
    word("parse-name", "\"name\" -- c-addr u", |c| {
        c.parse_word(b' ');
        c.push_parsed()
    }),
    word("word", "char \"text\" -- c-addr", counted_word),
    word("evaluate", "i*x c-addr u -- j*x", |c| {
        let input = c.pop_input()?;
        let shown = String::from_utf8_lossy(&input.line()[..input.line().len().min(80)]).into_owned();
        c.reading(input, Compiler::interpret).map_err(|fault| match fault.diagnostic.notes.is_empty() {
            true => fault.note(format!("this happened in `evaluate` of `{}`", shown.trim())),
            false => fault,
        })
    }),
    word("execute-parsing", "i*x c-addr u xt -- j*x", |c| {
        let (word, input) = (c.pop_word()?, c.pop_input()?);
        c.reading(input, |c| c.execute(word))
    }),
    word("save-input", "-- x1 ... xn n", |c| {
        c.push_number(c.input.file.map_or(0, |file| file.0.into()))?;
        c.push_double(c.input.line_start() as i64)?;
        c.push_double(c.position() as i64)?;
        c.push_number(SAVED_CELLS as i64)
    }),
    word("restore-input", "x1 ... xn n -- flag", restore_input),
    immediate("[if]", "flag --", |c| {
        let taken = c.pop_flag()?;
        c.begin_conditional(taken)
    }),
    immediate("[ifdef]", "\"name\" --", |c| {
        c.is_next_defined().and_then(|defined| c.begin_conditional(defined))
    }),
    immediate("[ifundef]", "\"name\" --", |c| {
        c.is_next_defined().and_then(|defined| c.begin_conditional(!defined))
    }),
    immediate("[else]", "--", |c| c.skip_conditional(false)),
    immediate("[then]", "--", end_conditional),
    immediate("[endif]", "--", end_conditional),
    immediate("[defined]", "\"name\" -- flag", |c| {
        c.is_next_defined().and_then(|defined| c.push_flag(defined))
    }),
    immediate("[undefined]", "\"name\" -- flag", |c| {
        c.is_next_defined().and_then(|defined| c.push_flag(!defined))
    }),
];

const SAVED_CELLS: usize = 5;

pub(super) fn install(compiler: &mut Compiler) -> Outcome {
    compiler.define_variable("state", compiler.known.state);
    compiler.define_variable(">in", compiler.known.to_in);
    Ok(())
}

impl Compiler<'_> {
    /// Skips to `)`, which in a file may be lines away.
    pub(super) fn skip_comment(&mut self) -> Outcome {
        let opened = self.parsed_span();
        while !self.parse(b')') && self.input.file.is_some() {
            if !self.refill() {
                return Err(
                    Fault::throw(code::UNEXPECTED_END, "this comment has no closing `)`").at(opened, "")
                );
            }
        }
        Ok(())
    }

    fn pop_input(&mut self) -> Outcome<Input> {
        let (length, address) = (self.pop_number()?, self.pop()?);
        self.spend(cost::EVALUATE)?;
        Ok(Input::string(self.read_text(address, length)?, address, self.span()))
    }

    fn is_next_defined(&mut self) -> Outcome<bool> {
        self.expect_name().map(|name| self.find(name.as_bytes()).is_some())
    }

    fn begin_conditional(&mut self, taken: bool) -> Outcome {
        self.conditionals.push(self.span());
        self.use_memory(size_of::<Span>())?;
        if taken { Ok(()) } else { self.skip_conditional(true) }
    }

    /// Skips to the matching `[then]`, or `[else]` if that ends the skipping too.
    fn skip_conditional(&mut self, to_else: bool) -> Outcome {
        let mut depth = 0usize;
        while self.parse_name_across_lines() {
            match (&*self.parsed().to_ascii_lowercase(), depth) {
                (b"[if]" | b"[ifdef]" | b"[ifundef]", _) => depth += 1,
                (b"[else]", 0) if to_else => return Ok(()),
                (b"[then]" | b"[endif]", 0) => return end_conditional(self),
                (b"[then]" | b"[endif]", _) => depth -= 1,
                _ => {}
            }
        }
        Err(Fault::throw(code::UNEXPECTED_END, "the text that this skips has no `[then]`"))
    }

    /// An `[if]` that was taken does no harm without its `[then]`, and programs rely on that.
    pub(crate) fn warn_of_open_conditionals(&mut self) {
        let file = self.input.file;
        while let Some(span) = self.conditionals.pop_if(|span| Some(span.file) == file) {
            self.report(
                Diagnostic::warning("this conditional has no `[then]` in its file")
                    .at(span, "it reaches to the end"),
            );
        }
    }
}

fn end_conditional(compiler: &mut Compiler) -> Outcome {
    compiler.conditionals.pop();
    Ok(())
}

/// A string under `evaluate` may hold several lines.
fn line_comment(compiler: &mut Compiler) -> Outcome {
    let after_blank = compiler.position().checked_sub(1).map(|blank| compiler.input.line()[blank]);
    if after_blank != Some(b'\n') {
        compiler.parse(b'\n');
    }
    Ok(())
}

fn counted_word(compiler: &mut Compiler) -> Outcome {
    let delimiter = compiler.pop_number()? as u8;
    compiler.parse_word(delimiter);
    let text = [&super::strings::counted(compiler.parsed())?[..], b" "].concat();
    let buffer = compiler.new_text("the buffer of `word`".into(), DatumKind::Host, &text)?;
    compiler.push(Cell::datum(buffer))
}

fn restore_input(compiler: &mut Compiler) -> Outcome {
    let count = compiler.pop_number()? as usize;
    if count != SAVED_CELLS {
        compiler.pop_cells(count)?;
        return compiler.push_flag(true);
    }
    let (position, line, file) =
        (compiler.pop_double()?, compiler.pop_double()? as usize, compiler.pop_number()?);
    let restored = file == compiler.input.file.map_or(0, |file| file.0)
        && (line == compiler.input.line_start() || compiler.input.seek_line(line));
    if restored {
        compiler.set_position(position as usize);
        compiler.charge(compiler.input.line().len() as u64);
    }
    compiler.push_flag(!restored)
}
