//! Telling what changed from what only moved.

use std::collections::HashMap;

use crossforth_image::{Image, Space, Symbol, SymbolKind};
use similar::DiffTag;

use super::changes;
use crate::listing::{Entry, Listing, Row, value_of};

/// How far outside a symbol a pointer to it may lie: the optimiser folds indices and bounds into addresses.
const REACH: u32 = 64;

/// A symbol's address before and after, and its size.
type Move = (u32, u32, u32);

/// Whether the program or its data's layout is another, on the same target. If not, only the back end can have changed.
pub fn was_edited(old: &Image, new: &Image) -> bool {
    let outline = |image: &Image| {
        let own = image.symbols.iter().filter(|symbol| symbol.place.is_some());
        let extent =
            |symbol: &Symbol| symbol.fingerprint.map_or((symbol.address, symbol.size), |print| (print, 0));
        own.filter(|symbol| symbol.fingerprint.is_some() || symbol.kind.space() == Space::Data)
            .map(extent)
            .collect::<Vec<_>>()
    };
    old.target == new.target && outline(old) != outline(new)
}

/// Whether the back end was asked for the same thing both times, whatever instructions the addresses called for.
/// What it adds by itself, such as the table that sets data memory, is taken to be the same while its size is.
pub fn made_alike(old: &Symbol, new: &Symbol) -> bool {
    match old.fingerprint {
        Some(_) => old.fingerprint == new.fingerprint,
        None => old.place.is_none() && !old.user && old.kind.space() == Space::Code && old.size == new.size,
    }
}

/// Whether two entries differ in nothing but where they, and what they refer to, lie.
pub fn only_moved((old, before): (&Listing, &Entry), (new, after): (&Listing, &Entry)) -> bool {
    let names = |listing: &Listing, symbol: &Symbol| {
        let mut names: Vec<_> = listing.references(symbol).map(|symbol| symbol.name.clone()).collect();
        names.sort();
        names
    };
    if names(old, &before.symbol) != names(new, &after.symbol) {
        return false;
    }
    let mut moves = Vec::new();
    for first in old.references(&before.symbol).chain(namesakes(old, &before.symbol)) {
        let candidates = new.references(&after.symbol).chain(namesakes(new, &after.symbol));
        for second in candidates.filter(|second| (&second.name, second.kind) == (&first.name, first.kind)) {
            moves.push((old.pointer_to(first), new.pointer_to(second), first.size));
            moves.push((first.address, second.address, first.size));
        }
    }
    if before.symbol.kind == SymbolKind::Table {
        return same_table(&before.bytes, &after.bytes, &moves);
    }
    let mut pairs = before.rows.iter().zip(&after.rows);
    before.rows.len() == after.rows.len()
        && (before.symbol.kind == SymbolKind::Word || before.symbol.size == after.symbol.size)
        && pairs.all(|(first, second)| same_row(first, second, &moves))
}

/// A symbol, and its tables or its word.
fn namesakes<'a>(listing: &'a Listing, symbol: &'a Symbol) -> impl Iterator<Item = &'a Symbol> {
    listing.image.symbols.iter().filter(|other| other.name == symbol.name)
}

fn same_row(first: &Row, second: &Row, moves: &[Move]) -> bool {
    let (Some(old), Some(new)) = (&first.operand, &second.operand) else {
        return first.text() == second.text();
    };
    let followed = |&(from, to, size): &Move| {
        old.value.wrapping_sub(from).wrapping_add(REACH) <= size.saturating_add(2 * REACH)
            && old.value.wrapping_sub(from) == new.value.wrapping_sub(to)
    };
    let same_literal = || old.value == new.value || moves.iter().any(followed);
    first.text() == second.text()
        || first.template == second.template && !old.is_destination && same_literal()
}

/// Only the back end knows a table's layout, so every size of entry, byte order and address unit is tried.
fn same_table(before: &[u8], after: &[u8], moves: &[Move]) -> bool {
    let explained_with = |(width, big_endian): (usize, bool)| {
        before.chunks(width).zip(after.chunks(width)).all(|(old, new)| {
            let mask = u32::MAX >> (32 - 8 * old.len());
            let change = value_of(new, big_endian).wrapping_sub(value_of(old, big_endian)) & mask;
            let mut distances = moves.iter().map(|&(from, to, _)| to.wrapping_sub(from) as i32);
            change == 0 || distances.any(|by| [by, by / 2].iter().any(|&by| by as u32 & mask == change))
        })
    };
    let layouts = [(1, false), (2, false), (2, true), (4, false), (4, true)];
    before.len() == after.len() && layouts.into_iter().any(explained_with)
}

/// Aims the jumps of `before` at the addresses that their destinations have in `after`.
pub fn follow_destinations(before: &mut Entry, after: &Entry) {
    let shape = |row: &Row| match &row.operand {
        Some(operand) if operand.is_destination => row.template.clone(),
        _ => row.text(),
    };
    let shapes = |entry: &Entry| entry.rows.iter().map(shape).collect::<Vec<_>>();
    let operations = changes::operations(&shapes(before), &shapes(after));
    let kept =
        operations.iter().filter(|operation| matches!(operation.tag(), DiffTag::Equal | DiffTag::Replace));
    let pairs = kept.flat_map(|operation| operation.old_range().zip(operation.new_range()));
    let moved: HashMap<u32, u32> =
        pairs.map(|(old, new)| (before.rows[old].address, after.rows[new].address)).collect();
    let operands = before.rows.iter_mut().filter_map(|row| row.operand.as_mut());
    for operand in operands.filter(|operand| operand.is_destination) {
        operand.value = moved.get(&operand.value).copied().unwrap_or(operand.value);
    }
}
