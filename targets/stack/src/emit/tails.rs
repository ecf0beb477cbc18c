//! Merges the ends of pieces that are alike, to save bytes; or copies a short piece to where it is jumped to, to save cycles.

use rustc_hash::FxHashMap;

use super::order::{Piece, reachable};
use super::seams::sew;
use crate::context::Context;
use crate::{Item, Label};

/// The most that is copied, as a number of jumps' worth of bytes.
const MOST_COPIED: u32 = 8;

/// Says whether it changed anything.
pub(super) fn merge(context: &Context, pieces: &mut Vec<Piece>, entry: Label) -> bool {
    let mut positions = FxHashMap::default();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for label in reachable(pieces, entry) {
        let piece = &pieces[label.index()];
        // What runs on into the same place, or leaves in the same way. A bare return is no more than a jump to one.
        let length = if piece.items.last().is_some_and(|(item, _)| *item == Item::Return) { 2 } else { 1 };
        let ending: Vec<_> = piece.items.iter().rev().take(length).map(|(item, _)| item).collect();
        if ending.len() == length && !ending.iter().any(|item| matches!(item, Item::Mark(_))) {
            let at = *positions.entry((piece.next, ending)).or_insert(groups.len());
            groups.resize(groups.len().max(at + 1), Vec::new());
            groups[at].push(label.index());
        }
    }
    let count = pieces.len();
    groups.iter().filter(|group| group.len() > 1).for_each(|group| merge_group(context, pieces, group));
    pieces.len() > count
}

fn merge_group(context: &Context, pieces: &mut Vec<Piece>, group: &[usize]) {
    let first = &pieces[group[0]];
    let alike = |other: &usize| {
        let pairs = first.items.iter().rev().zip(pieces[*other].items.iter().rev());
        pairs.take_while(|(a, b)| a.0 == b.0 && !matches!(a.0, Item::Mark(_))).count()
    };
    let length = group[1..].iter().map(alike).min().unwrap_or(0);
    let items = first.items[first.items.len() - length..].to_vec();
    let new_jumps = group
        .iter()
        .filter(|&&at| first.next.is_none() && pieces[at].items.len() > length)
        .count()
        .saturating_sub(1);
    let saved = context.bytes(items.iter().map(|(item, _)| item)) * (group.len() as u32 - 1);
    if saved <= context.traits.jump.bytes * new_jumps as u32 {
        return;
    }
    let (tail, label) = (Piece { items, ..first.clone() }, Label::new(pieces.len()));
    pieces.push(tail);
    for &at in group {
        let piece = &mut pieces[at];
        piece.items.truncate(piece.items.len() - length);
        (piece.next, piece.weight) = (Some(label), piece.runs);
    }
}

/// Replaces a jump in a loop by a copy of the piece that it leads to, if that mostly jumps on anyway. Says whether it
/// changed anything.
pub(super) fn copy(context: &Context, pieces: &mut [Piece], order: &[Label]) -> bool {
    let mut changed = false;
    for (at, label) in order.iter().enumerate() {
        let piece = &pieces[label.index()];
        let Some(next) = piece.next.filter(|next| order.get(at + 1) != Some(next) && next != label) else {
            continue;
        };
        let target = &pieces[next.index()];
        let items = || target.items.iter().map(|(item, _)| item);
        let is_worth_it = piece.weight >= 0.4
            && piece.items.last().is_none_or(|(item, _)| item.targets().is_empty())
            && target.weight < target.runs / 4.0
            && !items().any(|item| matches!(item, Item::Mark(_) | Item::Inline(_)))
            && context.bytes(items()) <= MOST_COPIED * context.traits.jump.bytes;
        if is_worth_it {
            let Piece { items, next, weight, runs, .. } = target.clone();
            let piece = &mut pieces[label.index()];
            sew(&context.shuffler, &mut piece.items, items);
            (piece.next, piece.weight) = (next, piece.weight * weight / runs);
            changed = true;
        }
    }
    changed
}
