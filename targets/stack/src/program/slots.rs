//! Numbers the slots, so that those which are never in use together are the same cell.

use std::collections::BTreeMap;

use crossforth_ir::FunctionId;

use super::calls::CallGraph;
use crate::erased::Opcode;
use crate::{Code, Item, Slot};

/// Numbers the static slots of a program, and says how many there are.
///
/// A slot that is in use during a call lies above all those of the callee. None is, if the call may lead back.
pub(super) fn number_static(graph: &CallGraph, functions: &mut [Option<Code<Opcode>>]) -> u32 {
    let mut tops = vec![0; graph.len()];
    for group in &graph.groups {
        let callees = group.iter().flat_map(|&node| graph.callees(node));
        let mut top = callees.map(|&callee| tops[callee]).max().unwrap_or(0);
        for &node in group {
            if let Some(Some(code)) = functions.get_mut(node)
                && code.items.iter().any(|(item, _)| matches!(item, Item::Store(Slot::Static(_))))
            {
                top = top.max(number(code, |callee| tops[graph.node(callee)]));
            }
        }
        group.iter().for_each(|&node| tops[node] = top);
    }
    tops.into_iter().max().unwrap_or(0)
}

/// Numbers a function's slots, and gives one more than the highest. `floor` is the least number for a slot that is in
/// use during a call.
pub(super) fn number(code: &mut Code<Opcode>, floor: impl Fn(Option<FunctionId>) -> u32) -> u32 {
    let lives = lives(code, floor);
    let mut busiest: Vec<_> = lives.iter().collect();
    busiest.sort_by_key(|(_, life)| std::cmp::Reverse(life.fetches.len()));
    let mut numbers = BTreeMap::new();
    for (&slot, life) in busiest {
        let taken: Vec<u32> = life.rivals.iter().filter_map(|rival| numbers.get(rival).copied()).collect();
        numbers.insert(slot, (life.floor..).find(|number| !taken.contains(number)).unwrap_or_default());
    }
    for (item, _) in &mut code.items {
        if let Item::Fetch(Slot::Static(slot) | Slot::Frame(slot))
        | Item::Store(Slot::Static(slot) | Slot::Frame(slot)) = item
        {
            *slot = numbers[slot];
        }
    }
    numbers.values().max().map_or(0, |highest| highest + 1)
}

/// What is known of one slot.
#[derive(Default)]
struct Life {
    fetches: Vec<usize>,
    /// The slots that are written while it is in use, or the other way round.
    rivals: Vec<u32>,
    floor: u32,
}

fn lives(code: &Code<Opcode>, floor: impl Fn(Option<FunctionId>) -> u32) -> BTreeMap<u32, Life> {
    let mut lives = BTreeMap::<u32, Life>::new();
    let mut jumps_to = vec![Vec::new(); code.labels as usize];
    for (at, (item, _)) in code.items.iter().enumerate() {
        item.targets().iter().for_each(|label| jumps_to[label.index()].push(at));
        match *item {
            Item::Fetch(Slot::Static(slot) | Slot::Frame(slot)) => {
                lives.entry(slot).or_default().fetches.push(at)
            }
            Item::Store(Slot::Static(slot) | Slot::Frame(slot)) => _ = lives.entry(slot).or_default(),
            _ => {}
        }
    }
    let mut seen_for = vec![None; code.items.len()];
    let mut rivalries = Vec::new();
    for (&slot, life) in &mut lives {
        let mut pending = life.fetches.clone();
        while let Some(at) = pending.pop() {
            if seen_for[at].replace(slot) == Some(slot) {
                continue;
            }
            match code.items[at].0 {
                Item::Store(Slot::Static(other) | Slot::Frame(other)) if other == slot => continue,
                Item::Store(Slot::Static(other) | Slot::Frame(other)) => {
                    rivalries.extend([(slot, other), (other, slot)])
                }
                Item::Call(callee) | Item::Inline(callee) => life.floor = life.floor.max(floor(Some(callee))),
                Item::Execute => life.floor = life.floor.max(floor(None)),
                Item::Label(label) => pending.extend(&jumps_to[label.index()]),
                _ => {}
            }
            pending.extend(at.checked_sub(1).filter(|&before| code.items[before].0.falls_through()));
        }
    }
    rivalries.sort_unstable();
    rivalries.dedup();
    rivalries.into_iter().for_each(|(slot, rival)| lives.entry(slot).or_default().rivals.push(rival));
    lives
}
