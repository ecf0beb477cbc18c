//! Puts a function's pieces in the order that needs the fewest jumps.

use crossforth_ir::{Level, SiteId};

use super::seams::sew;
use super::tails;
use crate::context::Context;
use crate::erased::Opcode;
use crate::{Code, Item, Label};

/// Items that run in a row. A piece's label is its position in the list of pieces.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub items: Vec<(Item<Opcode>, SiteId)>,
    /// Where control goes from its end, if it gets there.
    pub next: Option<Label>,
    /// How often it does.
    pub weight: f32,
    /// How often it runs.
    pub runs: f32,
    pub site: SiteId,
}

pub(super) fn lay_out(context: &Context, mut pieces: Vec<Piece>) -> Code<Opcode> {
    let mut entry = skip_empty(&mut pieces);
    if context.level == Level::Small {
        while tails::merge(context, &mut pieces, entry) {
            entry = skip_empty(&mut pieces);
        }
    }
    let mut order = chain(&pieces, entry);
    if context.level == Level::Fast && tails::copy(context, &mut pieces, &order) {
        order = chain(&pieces, entry);
    }
    let labels = pieces.len() as u32;
    let mut is_target = vec![false; pieces.len()];
    for (at, &label) in order.iter().enumerate() {
        let piece = &mut pieces[label.index()];
        if let Some(next) = piece.next.filter(|next| order.get(at + 1) != Some(next)) {
            piece.items.push((Item::Jump(next), piece.site));
        }
        piece
            .items
            .iter()
            .rev()
            .take(2)
            .flat_map(|(item, _)| item.targets())
            .for_each(|label| is_target[label.index()] = true);
    }
    let mut items = Vec::with_capacity(pieces.iter().map(|piece| piece.items.len() + 1).sum());
    for label in order {
        let piece = &mut pieces[label.index()];
        if is_target[label.index()] {
            items.push((Item::Label(label), piece.items.first().map_or(piece.site, |&(_, site)| site)));
        }
        sew(&context.shuffler, &mut items, std::mem::take(&mut piece.items));
    }
    Code { items, labels }
}

/// Makes every jump to a piece with no items go where that leads. Gives the entry.
fn skip_empty(pieces: &mut [Piece]) -> Label {
    let mut ends: Vec<Label> = (0..pieces.len()).map(Label::new).collect();
    let resolve = |ends: &[Label], mut label: Label| {
        while ends[label.index()] != label {
            label = ends[label.index()];
        }
        label
    };
    for (at, piece) in pieces.iter().enumerate().rev() {
        if let Some(next) = piece.next.filter(|_| piece.items.is_empty()) {
            ends[at] = resolve(&ends, next);
        }
    }
    for piece in pieces {
        let jumps = piece.items.last_mut().map(|(item, _)| item.targets_mut()).unwrap_or_default();
        jumps.iter_mut().chain(&mut piece.next).for_each(|label| *label = resolve(&ends, *label));
    }
    resolve(&ends, Label(0))
}

/// The pieces that can be reached, in the order that they are first met.
pub(super) fn reachable(pieces: &[Piece], entry: Label) -> Vec<Label> {
    let mut seen = vec![false; pieces.len()];
    let (mut found, mut pending) = (Vec::new(), vec![entry]);
    while let Some(label) = pending.pop() {
        if !std::mem::replace(&mut seen[label.index()], true) {
            let piece = &pieces[label.index()];
            found.push(label);
            pending.extend(
                piece.items.last().into_iter().flat_map(|(item, _)| item.targets()).rev().chain(&piece.next),
            );
        }
    }
    found
}

/// Lets the busiest ways run on first, as Pettis and Hansen do.
fn chain(pieces: &[Piece], entry: Label) -> Vec<Label> {
    let found = reachable(pieces, entry);
    let mut ways: Vec<(Label, Label)> =
        found.iter().filter_map(|&from| Some((from, pieces[from.index()].next?))).collect();
    ways.sort_by(|a, b| pieces[b.0.index()].weight.total_cmp(&pieces[a.0.index()].weight));
    let mut follower = vec![None; pieces.len()];
    let mut is_follower = vec![false; pieces.len()];
    // For the first and the last piece of a chain, the piece at its other end.
    let mut other_end: Vec<Label> = (0..pieces.len()).map(Label::new).collect();
    for (from, to) in ways {
        if to != entry && !is_follower[to.index()] && other_end[from.index()] != to {
            (follower[from.index()], is_follower[to.index()]) = (Some(to), true);
            let (first, last) = (other_end[from.index()], other_end[to.index()]);
            (other_end[first.index()], other_end[last.index()]) = (last, first);
        }
    }
    let firsts = found.into_iter().filter(|label| !is_follower[label.index()]);
    firsts.flat_map(|first| std::iter::successors(Some(first), |label| follower[label.index()])).collect()
}
