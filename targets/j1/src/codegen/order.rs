//! Orders the units so that jumps between them can go.

use std::collections::HashMap;

use super::line::{Line, Operand, Unit};
use crate::isa::{Actions, Instruction};

/// Puts a unit that ends in a jump just before the unit that it jumps to, and removes the jump.
pub fn fall_through(units: Vec<Unit>) -> Vec<Unit> {
    let mut free: HashMap<Operand, usize> = units
        .iter()
        .enumerate()
        .filter(|unit| unit.1.is_program())
        .filter_map(|(index, unit)| Some((unit.entry()?, index)))
        .collect();
    let mut next: Vec<Option<usize>> = vec![None; units.len()];
    let mut is_first = vec![true; units.len()];
    for (index, unit) in units.iter().enumerate() {
        // A word keeps at least one instruction, so that its token is its own.
        let [.., (Line::Free(last), _), (Line::Free(Instruction::Jump(goal)), _)] = unit.lines[..] else {
            continue;
        };
        // The jump also keeps a store apart from a fetch.
        if matches!(last, Instruction::Alu(alu) if alu.actions.has(Actions::STORE)) {
            continue;
        }
        let leads_back =
            |goal: &usize| std::iter::successors(Some(*goal), |&unit| next[unit]).any(|unit| unit == index);
        if free.get(&goal).is_some_and(|goal| !leads_back(goal)) {
            next[index] = free.remove(&goal);
            next[index].into_iter().for_each(|goal| is_first[goal] = false);
        }
    }
    let firsts = (0..units.len()).filter(|&index| is_first[index]);
    let order = firsts.flat_map(|first| std::iter::successors(Some(first), |&unit| next[unit]));
    let mut units: Vec<Option<Unit>> = units.into_iter().map(Some).collect();
    let take = |index: usize| {
        let mut unit = units[index].take()?;
        unit.lines.truncate(unit.lines.len() - usize::from(next[index].is_some()));
        Some(unit)
    };
    order.filter_map(take).collect()
}
