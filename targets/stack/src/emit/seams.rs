//! Joins the shuffles that have come to lie side by side where two pieces meet.

use crossforth_ir::SiteId;

use crate::Item;
use crate::erased::Opcode;
use crate::shuffle::Shuffler;

/// Appends `tail` to `items`.
pub(super) fn sew(
    shuffler: &Shuffler,
    items: &mut Vec<(Item<Opcode>, SiteId)>,
    tail: Vec<(Item<Opcode>, SiteId)>,
) {
    let mut tail = tail.into_iter().peekable();
    while let (Some(&(Item::Instruction(first), _)), Some(&(Item::Instruction(second), site))) =
        (items.last(), tail.peek())
        && let Some(joined) = shuffler.join(first, second)
    {
        items.pop();
        tail.next();
        items.extend(joined.iter().map(|&opcode| (Item::Instruction(opcode), site)));
    }
    items.extend(tail);
}
