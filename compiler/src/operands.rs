//! The data stack, as words in Rust use it.

use std::sync::Arc;

use crate::Compiler;
use crate::cell::{Cell, DatumId, WordId};
use crate::fault::{Fault, Outcome, code};
use crate::memory::DatumKind;

impl Compiler<'_> {
    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Outcome<Cell> {
        self.stack.pop().ok_or_else(Fault::underflow)
    }

    /// Never fails, but ends most words well.
    #[inline(always)]
    pub(crate) fn push(&mut self, cell: Cell) -> Outcome {
        self.stack.push(cell);
        Ok(())
    }

    /// Pops a cell whose number must be final.
    #[inline]
    pub(crate) fn pop_number(&mut self) -> Outcome<u32> {
        let cell = self.pop()?;
        if !cell.is_final() {
            return Err(self.memory.origins.meaningless(cell, "is used as a plain number"));
        }
        self.memory.let_escape(cell);
        Ok(cell.bits)
    }

    pub(crate) fn pop_signed(&mut self) -> Outcome<i64> {
        self.pop_number().map(|bits| self.model.signed(bits))
    }

    pub(crate) fn pop_double(&mut self) -> Outcome<u64> {
        Ok(u64::from(self.pop_number()?) << self.model.bits | u64::from(self.pop_number()?))
    }

    pub(crate) fn pop_flag(&mut self) -> Outcome<bool> {
        let flag = self.pop()?;
        self.memory.origins.decide(flag)
    }

    /// Pops a name token.
    pub(crate) fn pop_name(&mut self) -> Outcome<WordId> {
        let token = self.pop()?;
        self.word_of(token)
    }

    /// Pops an execution token.
    pub(crate) fn pop_word(&mut self) -> Outcome<WordId> {
        self.pop_name().map(|word| self.dictionary.resolve(word))
    }

    /// Pops `count` cells; the top one comes last.
    pub(crate) fn pop_cells(&mut self, count: usize) -> Outcome<Vec<Cell>> {
        let first = self.stack.len().checked_sub(count).ok_or_else(Fault::underflow)?;
        Ok(self.stack.split_off(first))
    }

    /// Pops `c-addr u`.
    pub(crate) fn pop_text(&mut self) -> Outcome<Vec<u8>> {
        let (length, address) = (self.pop_number()?, self.pop()?);
        self.read_text(address, length)
    }

    pub(crate) fn pop_string(&mut self) -> Outcome<String> {
        Ok(String::from_utf8_lossy(&self.pop_text()?).into_owned())
    }

    pub(crate) fn read_text(&mut self, address: Cell, length: u32) -> Outcome<Vec<u8>> {
        let text = self.memory.read_text(address, length);
        self.spend_on_units(length, text)
    }

    pub(crate) fn push_number(&mut self, number: i64) -> Outcome {
        self.push(Cell::plain(self.model.wrap(number)))
    }

    pub(crate) fn push_double(&mut self, number: i64) -> Outcome {
        self.push_number(number)?;
        self.push_number(number >> self.model.bits)
    }

    pub(crate) fn push_flag(&mut self, truth: bool) -> Outcome {
        self.push(Cell::plain(self.model.flag(truth)))
    }

    /// Pushes `c-addr u`.
    pub(crate) fn push_text(&mut self, address: Cell, length: usize) -> Outcome {
        self.push(address)?;
        self.push_number(length as i64)
    }

    /// Adds a datum of `size` address units, at the place of the word being interpreted.
    pub(crate) fn new_datum(&mut self, name: Arc<str>, kind: DatumKind, size: usize) -> Outcome<DatumId> {
        self.use_memory(100 + size * size_of::<Cell>() / self.model.units as usize)?;
        Ok(self.memory.add_datum(name, self.span(), self.origin(), kind, size as u32))
    }

    /// Keeps text where Forth can address it.
    pub(crate) fn new_text(&mut self, name: Arc<str>, kind: DatumKind, text: &[u8]) -> Outcome<DatumId> {
        if text.len() > (self.model.mask() - Cell::DATUM_BASE) as usize {
            let message =
                format!("a text of {} characters is too long for a {}-bit cell", text.len(), self.model.bits);
            return Err(Fault::throw(code::TEXT_TOO_LONG, message));
        }
        let datum = self.new_datum(name, kind, text.len())?;
        self.memory.fill_datum(datum, text);
        Ok(datum)
    }

    /// The address of a string literal.
    pub(crate) fn literal_text(&mut self, text: &[u8]) -> Outcome<Cell> {
        if let Some(&datum) = self.texts.get(text) {
            return Ok(Cell::datum(datum));
        }
        let datum = self.new_text(name_of_text(text), DatumKind::Text, text)?;
        self.texts.insert(text.to_vec(), datum);
        Ok(Cell::datum(datum))
    }
}

/// The symbol of a string: how it begins, in quotes.
pub(crate) fn name_of_text(text: &[u8]) -> Arc<str> {
    let text = String::from_utf8_lossy(text);
    let start: String = text.chars().take(24).map(|c| if c.is_control() { '.' } else { c }).collect();
    format!("\"{start}\"").into()
}
