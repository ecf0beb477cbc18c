//! What arithmetic and byte accesses do to provenance.
//!
//! The user's addresses are final, so any result is right, and the only question is what the optimiser may still
//! assume. Provisional numbers are another matter: a result either is the same wherever the linker puts things, or
//! is marked as mangled, which is an error once it matters.

use std::hash::Hash;

use crossforth_ir::{Binary, Span};
use rustc_hash::FxHashMap;

use super::{DatumKind, Memory};
use crate::cell::{Cell, Provenance};
use crate::fault::{Fault, Outcome};

/// For each byte of a cell, least significant first: the provisional cell and the byte of it that this is.
type Parts = [Option<(Cell, u32)>; 4];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Mangling {
    span: Span,
    /// Whether the result cannot be zero, as with the difference of two tokens.
    nonzero: bool,
}

#[derive(Clone)]
struct Interned<T> {
    entries: Vec<T>,
    index: FxHashMap<T, u32>,
}

impl<T> Default for Interned<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), index: FxHashMap::default() }
    }
}

impl<T: Copy + Eq + Hash> Interned<T> {
    fn intern(&mut self, entry: T) -> u32 {
        *self.index.entry(entry).or_insert_with(|| {
            self.entries.push(entry);
            self.entries.len() as u32 - 1
        })
    }
}

/// The tables behind [`Provenance::Bytes`] and [`Provenance::Mangled`].
#[derive(Clone, Default)]
pub(crate) struct Origins {
    parts: Interned<Parts>,
    manglings: Interned<Mangling>,
}

impl Origins {
    fn mangled(&mut self, bits: u32, span: Span, nonzero: bool) -> Cell {
        Cell::new(bits, Provenance::Mangled(self.manglings.intern(Mangling { span, nonzero })))
    }

    /// Whether a cell is other than zero, if that is the same wherever things are placed.
    fn truth(&self, cell: Cell) -> Option<bool> {
        match cell.provenance() {
            Provenance::Plain | Provenance::Region(_) => Some(cell.bits != 0),
            Provenance::Datum(_) | Provenance::Token(_) | Provenance::Return(_) => Some(true),
            Provenance::Mangled(entry) => self.manglings.entries[entry as usize].nonzero.then_some(true),
            Provenance::Bytes(_) => None,
        }
    }

    /// Whether a branch on the cell is taken.
    pub fn decide(&self, cell: Cell) -> Outcome<bool> {
        self.truth(cell).ok_or_else(|| self.meaningless(cell, "decides a branch"))
    }

    /// The error for a provisional number that `does` something for which it must be final.
    #[cold]
    pub fn meaningless(&self, cell: Cell, does: &str) -> Box<Fault> {
        let what = match cell.provenance() {
            Provenance::Token(_) => "an execution token",
            Provenance::Return(_) => "a return address of the compile-time machine",
            Provenance::Datum(_) => "an address that the linker has yet to choose",
            Provenance::Bytes(_) => "a part of an execution token or of an unplaced address",
            _ => "a number computed from an execution token or an unplaced address",
        };
        let fault = Fault::fatal(format!("{what} {does}"))
            .note("code, string literals and library data get their addresses only when the image is linked")
            .help("store the token or the address as it is, and compute with it at run time");
        match cell.provenance() {
            Provenance::Mangled(entry) => {
                fault.also(self.manglings.entries[entry as usize].span, "computed here")
            }
            _ => fault,
        }
    }
}

fn is_symbol(cell: Cell) -> bool {
    matches!(cell.provenance(), Provenance::Datum(_) | Provenance::Token(_) | Provenance::Return(_))
}

impl Memory {
    /// A binary operation on cells that are not both plain.
    pub fn combine(&mut self, operation: Binary, a: Cell, b: Cell, span: Span) -> Cell {
        let (a, b) = if operation.commutes() && (a.is_plain() || a.is_final() && !b.is_final()) {
            (b, a)
        } else {
            (a, b)
        };
        let bits = operation.apply(self.model, a.bits, b.bits);
        if b.is_plain() {
            let all = self.model.mask();
            match (operation, b.bits) {
                (Binary::Add | Binary::Sub | Binary::Or | Binary::Xor | Binary::Shl | Binary::Shr, 0)
                | (Binary::Mul, 1) => return a,
                (Binary::And, mask) if mask == all => return a,
                (Binary::And | Binary::Mul, 0) => return Cell::ZERO,
                (Binary::Or, mask) if mask == all => return b,
                _ => {}
            }
            if let Some(result) = self.adjust_address(operation, a, b.bits, bits) {
                return result;
            }
        }
        if a.is_final() && b.is_final() {
            self.lose_regions(operation, a, b);
            return Cell::plain(bits);
        }
        self.combine_provisional(operation, a, b, bits, span)
    }

    /// Offsets and alignment.
    fn adjust_address(&self, operation: Binary, address: Cell, operand: u32, bits: u32) -> Option<Cell> {
        let aligned = match address.provenance() {
            Provenance::Region(_) => true,
            Provenance::Datum(datum) => self.data[datum.index()].kind != DatumKind::Text,
            _ => return None,
        };
        match operation {
            Binary::Add | Binary::Sub => Some(address.with_bits(bits)),
            Binary::And if aligned && operand < self.model.units => Some(Cell::plain(bits)),
            Binary::And if aligned && operand ^ self.model.mask() < self.model.units => {
                Some(address.with_bits(bits))
            }
            _ => None,
        }
    }

    fn lose_regions(&mut self, operation: Binary, a: Cell, b: Cell) {
        match (operation, a.provenance(), b.provenance()) {
            _ if operation.negated().is_some() => {}
            (Binary::Sub, Provenance::Region(one), Provenance::Region(other)) => {
                // Such a distance lets one pointer walk over all the regions between.
                if one != other {
                    let (first, end) = (one.min(other).index(), one.max(other).index() + 1);
                    let known = self.regions[first].untracked_until.clamp(first, end);
                    self.regions[known..end].iter_mut().for_each(|region| region.untracked = true);
                    self.regions[first].untracked_until = self.regions[first].untracked_until.max(end);
                }
            }
            _ => [a, b].into_iter().for_each(|cell| self.let_escape(cell)),
        }
    }

    fn combine_provisional(&mut self, operation: Binary, a: Cell, b: Cell, bits: u32, span: Span) -> Cell {
        let same_symbol = is_symbol(a) && a.same_provenance(b);
        let equal = match () {
            () if same_symbol => Some(a.bits == b.bits),
            () if [a, b].iter().all(|&cell| is_symbol(cell) || cell.is_final()) => Some(false),
            () if b == Cell::ZERO => self.origins.truth(a).map(|truth| !truth),
            () => None,
        };
        match (operation, equal) {
            (Binary::Eq, Some(equal)) => Cell::plain(self.model.flag(equal)),
            (Binary::Ne, Some(equal)) => Cell::plain(self.model.flag(!equal)),
            (Binary::Xor, Some(true)) => Cell::ZERO,
            (Binary::Sub, _) if same_symbol => Cell::plain(bits),
            (Binary::Lt | Binary::ULt, _) if same_symbol => Cell::plain(self.model.flag(a.bits < b.bits)),
            (Binary::Ge | Binary::UGe, _) if same_symbol => Cell::plain(self.model.flag(a.bits >= b.bits)),
            (Binary::Sub | Binary::Xor, Some(false)) => self.origins.mangled(bits, span, true),
            (Binary::Or, _) if [a, b].iter().any(|&cell| self.origins.truth(cell) == Some(true)) => {
                self.origins.mangled(bits, span, true)
            }
            _ => self.derive(&[a, b], bits, span),
        }
    }

    /// A result that has no meaning as an address.
    pub fn derive(&mut self, operands: &[Cell], bits: u32, span: Span) -> Cell {
        operands.iter().for_each(|&cell| self.let_escape(cell));
        // The first mangling is the one to show.
        let earlier = operands.iter().find_map(|cell| match cell.provenance() {
            Provenance::Mangled(entry) => Some(self.origins.manglings.entries[entry as usize].span),
            _ => None,
        });
        if operands.iter().all(|cell| cell.is_final()) {
            return Cell::plain(bits);
        }
        self.origins.mangled(bits, earlier.unwrap_or(span), false)
    }

    /// Notes that an address now exists as a plain number.
    pub fn let_escape(&mut self, cell: Cell) {
        if let Provenance::Region(region) = cell.provenance() {
            self.regions[region.index()].escapes = true;
        }
    }

    fn parts_of(&mut self, cell: Cell) -> Parts {
        self.let_escape(cell);
        match cell.provenance() {
            Provenance::Plain | Provenance::Region(_) => [None; 4],
            Provenance::Bytes(entry) => self.origins.parts.entries[entry as usize],
            _ => [0, 1, 2, 3].map(|byte| (byte < self.model.units).then_some((cell, byte))),
        }
    }

    fn join_parts(&mut self, parts: Parts) -> Cell {
        match parts {
            [None, None, None, None] => Cell::ZERO,
            [Some((whole, 0)), ..] if parts == self.parts_of(whole) => whole,
            _ => Cell::new(0, Provenance::Bytes(self.origins.parts.intern(parts))),
        }
    }

    /// One byte of a cell, counted from the least significant.
    pub(super) fn byte_of(&mut self, cell: Cell, byte: u32) -> Cell {
        let part = self.parts_of(cell)[byte as usize];
        self.join_parts([part, None, None, None]).with_bits(cell.bits >> (8 * byte) & 0xFF)
    }

    /// The provenance of `cell` once one of its bytes is the low byte of `unit`.
    pub(super) fn with_byte(&mut self, cell: Cell, byte: u32, unit: Cell) -> Cell {
        let mut parts = self.parts_of(cell);
        parts[byte as usize] = self.parts_of(unit)[0];
        self.join_parts(parts)
    }
}
