//! The text that is being read, and parsing in it.

use std::ops::Range;
use std::sync::Arc;

use crossforth_ir::{FileId, Origin, Span};

use crate::Compiler;
use crate::cell::Cell;
use crate::fault::{Fault, Outcome, code};
use crate::limits::cost;
use crate::memory::DatumKind;

/// A file, or a string under `evaluate`.
#[derive(Clone, Default)]
pub(crate) struct Input {
    text: Arc<[u8]>,
    /// The part of the text that `source` gives.
    line: Range<usize>,
    pub file: Option<FileId>,
    /// Where Forth sees the line. A file's is made when it is first asked for.
    address: Option<Cell>,
    /// The word being interpreted; for a string, the word in a file that led to it.
    pub span: Span,
    /// The text that was parsed last.
    pub parsed: Range<usize>,
}

impl Input {
    pub fn file(file: FileId, text: Arc<str>) -> Self {
        let line = 0..text.find('\n').unwrap_or(text.len());
        Self {
            text: text.into(),
            line,
            file: Some(file),
            span: Span { file, start: 0, end: 0 },
            ..Self::default()
        }
    }

    pub fn string(text: Vec<u8>, address: Cell, span: Span) -> Self {
        Self { line: 0..text.len(), text: text.into(), address: Some(address), span, ..Self::default() }
    }

    /// Takes a text that begins with the present one.
    pub fn lengthen(&mut self, text: Arc<[u8]>) {
        self.text = text;
    }

    pub fn line(&self) -> &[u8] {
        &self.text[self.line.clone()]
    }

    /// Where the line lies in the text.
    pub fn line_start(&self) -> usize {
        self.line.start
    }

    /// Goes to the line of a file that begins at `start`.
    pub fn seek_line(&mut self, start: usize) -> bool {
        let Some(rest) = self.text.get(start..).filter(|rest| self.file.is_some() && !rest.is_empty()) else {
            return false;
        };
        self.line = start..start + rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len());
        (self.address, self.parsed) = (None, 0..0);
        true
    }

    /// The place of a part of the line.
    pub fn span_of(&self, part: &Range<usize>) -> Span {
        let at = |offset: usize| (self.line.start + offset) as u32;
        self.file.map_or(self.span, |file| Span { file, start: at(part.start), end: at(part.end) })
    }
}

fn is_blank(byte: u8) -> bool {
    byte <= b' '
}

impl Compiler<'_> {
    /// The place of the word being interpreted.
    pub(crate) fn span(&self) -> Span {
        self.input.span
    }

    /// Whose source is being read.
    pub(crate) fn origin(&self) -> Origin {
        if self.sources.is_library(self.span()) { Origin::Library } else { Origin::User }
    }

    /// `>in @`
    pub(crate) fn position(&self) -> usize {
        (self.memory.peek(self.known.to_in).bits as usize).min(self.input.line.len())
    }

    /// `>in !`, but not cut to the cell, so that a line may be of any length.
    pub(crate) fn set_position(&mut self, position: usize) {
        self.memory.poke(self.known.to_in, Cell::plain(position as u32));
    }

    /// What is left of the line.
    pub(crate) fn rest(&self) -> &[u8] {
        &self.input.line()[self.position()..]
    }

    /// The text that was parsed last.
    pub(crate) fn parsed(&self) -> &[u8] {
        &self.input.line()[self.input.parsed.clone()]
    }

    pub(crate) fn parsed_span(&self) -> Span {
        self.input.span_of(&self.input.parsed)
    }

    /// Reads `input` for the length of `action`.
    pub(crate) fn reading(&mut self, input: Input, action: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let position = self.memory.peek(self.known.to_in);
        let outer = std::mem::replace(&mut self.input, input);
        self.set_position(0);
        let outcome = action(self);
        self.input = outer;
        self.memory.poke(self.known.to_in, position);
        outcome
    }

    pub(crate) fn refill(&mut self) -> bool {
        let next = self.input.line.end + 1;
        let refilled = self.input.seek_line(next) || self.type_more() && self.input.seek_line(next);
        if refilled {
            self.set_position(0);
            self.charge(cost::HOST_WORD);
        }
        refilled
    }

    pub(crate) fn skip_line(&mut self) {
        self.set_position(self.input.line.len());
    }

    /// Parses up to a delimiter, and says whether there was one. A space stands for any blank.
    pub(crate) fn parse(&mut self, delimiter: u8) -> bool {
        let (start, rest) = (self.position(), self.rest());
        let found = rest.iter().position(|&byte| byte == delimiter || delimiter == b' ' && is_blank(byte));
        let end = start + found.unwrap_or(rest.len());
        self.input.parsed = start..end;
        self.charge((end - start) as u64);
        self.set_position(end + usize::from(found.is_some()));
        found.is_some()
    }

    /// Parses up to a character of several bytes.
    pub(crate) fn parse_to(&mut self, delimiter: char) {
        let (start, delimiter) = (self.position(), delimiter.to_string());
        let found = self.rest().windows(delimiter.len()).position(|bytes| bytes == delimiter.as_bytes());
        self.input.parsed = start..start + found.unwrap_or(self.rest().len());
        self.charge(self.input.parsed.len() as u64);
        self.set_position(self.input.parsed.end + found.map_or(0, |_| delimiter.len()));
    }

    /// Skips delimiters, then parses. False if nothing was left.
    pub(crate) fn parse_word(&mut self, delimiter: u8) -> bool {
        let is_delimiter = |&&byte: &&u8| byte == delimiter || delimiter == b' ' && is_blank(byte);
        let leading = self.rest().iter().take_while(is_delimiter).count();
        self.set_position(self.position() + leading);
        self.charge(leading as u64);
        self.parse(delimiter);
        !self.input.parsed.is_empty()
    }

    /// Parses a name on this line or a later one. False at the end of the input.
    pub(crate) fn parse_name_across_lines(&mut self) -> bool {
        while !self.parse_word(b' ') {
            if !self.refill() {
                return false;
            }
        }
        true
    }

    /// Parses a name that must be there.
    pub(crate) fn expect_name(&mut self) -> Outcome<String> {
        if !self.parse_word(b' ') {
            return Err(Fault::throw(code::NO_NAME, "a name must follow on the same line"));
        }
        Ok(String::from_utf8_lossy(self.parsed()).into_owned())
    }

    /// Parses text that a file must close on the same line.
    pub(crate) fn expect_text(&mut self, delimiter: u8) -> Outcome<Vec<u8>> {
        if !self.parse(delimiter) && self.input.file.is_some() {
            return Err(unclosed_text(delimiter));
        }
        Ok(self.parsed().to_vec())
    }

    /// Pushes a part of the line as `c-addr u`.
    pub(crate) fn push_input(&mut self, part: Range<usize>) -> Outcome {
        let (text, line) = (self.input.text.clone(), self.input.line.clone());
        let line = &text[line];
        let address = match self.input.address {
            Some(address) => self.memory.offset(address, part.start as u32),
            // A cell cannot reach across all of such a line.
            None if line.len() > self.model.sign_bit() as usize => {
                Cell::datum(self.new_text("the parsed text".into(), DatumKind::Host, &line[part.clone()])?)
            }
            None => {
                let address = Cell::datum(self.new_text("the input line".into(), DatumKind::Host, line)?);
                self.input.address = Some(address);
                self.memory.offset(address, part.start as u32)
            }
        };
        self.push_text(address, part.len())
    }

    pub(crate) fn push_parsed(&mut self) -> Outcome {
        self.push_input(self.input.parsed.clone())
    }
}

pub(crate) fn unclosed_text(delimiter: u8) -> Box<Fault> {
    Fault::throw(
        code::UNEXPECTED_END,
        format!("this string has no closing `{}` on its line", char::from(delimiter)),
    )
}
