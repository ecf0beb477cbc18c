//! Keeps one `pause` far enough from the next.
//!
//! The hardware ignores a `pause` that starts less than six cycles after the last switch began. A task goes on just
//! after its own `pause`, two cycles into that time, so four cycles must pass before it reaches another.

use crossforth_ir::{AssemblyToken, Body, value};
use crossforth_stack::Item;

use super::machine::Instruction;
use crate::isa::Op;

const GAP: u32 = 4;

type Items = [(Item<Instruction>, crossforth_ir::SiteId)];

/// The `nop`s that must follow the item at `index`.
pub fn padding(program: &value::Program, items: &Items, index: usize) -> u32 {
    if ends_in_pause(program, &items[index].0) { owed(items, index + 1, GAP) } else { 0 }
}

fn ends_in_pause(program: &value::Program, item: &Item<Instruction>) -> bool {
    let Item::Inline(function) = item else { return false };
    let Body::Assembly(assembly) = &program.function(*function).body else { return false };
    matches!(assembly.tokens.last(), Some((AssemblyToken::Name(name), _)) if name == Op::Pause.name())
}

/// How many of `cycles` may still be left when control, from `index` on, meets what could be a `pause`.
fn owed(items: &Items, index: usize, cycles: u32) -> u32 {
    let Some((item, _)) = items.get(index).filter(|_| cycles > 0) else { return cycles };
    let after = |spent| owed(items, index + 1, cycles.saturating_sub(spent));
    let beyond_transfer = cycles.saturating_sub(2);
    let at_label = |label| {
        let place = items.iter().position(|(item, _)| *item == Item::Label(label));
        place.map_or(cycles, |place| owed(items, place, beyond_transfer))
    };
    match *item {
        Item::Label(_) | Item::Mark(_) => after(0),
        Item::Instruction(instruction) => after(instruction.cost().cycles),
        Item::Literal(_) | Item::Depth => after(1),
        Item::Fetch(_) | Item::Store(_) | Item::Switch(_) => 0,
        Item::Jump(label) => at_label(label),
        Item::BranchIfZero(label) => at_label(label).max(after(2)),
        Item::Inline(_) => cycles,
        // A return may be merged with the instruction before it, and then take no time.
        Item::Return => cycles.min(GAP - 2),
        _ => beyond_transfer,
    }
}
