//! Strings and blocks of memory.

use super::Memory;
use crate::cell::{Cell, DatumId};
use crate::fault::Outcome;

impl Memory {
    /// The characters at an address.
    pub fn read_text(&mut self, address: Cell, length: u32) -> Outcome<Vec<u8>> {
        (0..length).map(|index| Ok(self.fetch_unit(self.offset(address, index))?.bits as u8)).collect()
    }

    pub fn write_text(&mut self, address: Cell, text: &[u8]) -> Outcome {
        (0..).zip(text).try_for_each(|(index, &byte)| {
            self.store_unit(self.offset(address, index), Cell::plain(byte.into()))
        })
    }

    pub fn fill(&mut self, address: Cell, length: u32, byte: u8) -> Outcome {
        (0..length)
            .try_for_each(|index| self.store_unit(self.offset(address, index), Cell::plain(byte.into())))
    }

    /// Sets the contents of a new datum.
    pub fn fill_datum(&mut self, datum: DatumId, text: &[u8]) {
        let model = self.model;
        for (cell, bytes) in self.data[datum.index()].cells.iter_mut().zip(text.chunks(model.units as usize))
        {
            let placed =
                (0..).zip(bytes).map(|(position, &byte)| u32::from(byte) << model.unit_shift(position));
            *cell = Cell::plain(placed.sum());
        }
    }

    /// `cmove`, or `cmove>` if `downwards`. Whole cells keep their provenance.
    pub fn copy(&mut self, from: Cell, to: Cell, length: u32, downwards: bool) -> Outcome {
        let units = self.model.units;
        let by_cell = (from.bits | to.bits | length).is_multiple_of(units);
        let step = if by_cell { units } else { 1 };
        for done in (0..length).step_by(step as usize) {
            let offset = if downwards { length - step - done } else { done };
            let (from, to) = (self.offset(from, offset), self.offset(to, offset));
            if by_cell {
                let cell = self.fetch(from)?;
                self.store(to, cell)?;
            } else {
                let unit = self.fetch_unit(from)?;
                self.store_unit(to, unit)?;
            }
        }
        Ok(())
    }
}
