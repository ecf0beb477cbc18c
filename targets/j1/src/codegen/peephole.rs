//! Improves a few neighbouring instructions at a time. A label or a mark between two keeps them apart.

use crossforth_targets::Label;
use rustc_hash::{FxHashMap, FxHashSet};

use super::effect::Effects;
use super::line::{Line, Lines, Operand};
use super::routines::Routine;
use crate::isa::{Actions, Alu, Core, Instruction, Operation};

pub struct Peephole<'a> {
    pub core: Core,
    pub effects: &'a Effects,
    /// Whether a word more may buy a cycle less.
    pub fast: bool,
}

const FETCH: Alu = Alu::new(Operation::Memory, Actions::NONE, 0, 0);

impl Peephole<'_> {
    /// The first line stays where it is, since it may be a routine's label.
    pub fn improve(&self, mut lines: Lines) -> Lines {
        loop {
            let before = lines.clone();
            self.shorten_jumps(&mut lines);
            lines = self.combine(remove_unreachable(lines));
            if lines == before {
                return lines;
            }
        }
    }

    /// A jump to a jump or to a return becomes a copy of it. So does an instruction that runs into a shared `exit`.
    fn shorten_jumps(&self, lines: &mut Lines) {
        let mut at_label: FxHashMap<Label, (usize, Line)> = FxHashMap::default();
        let mut next = (lines.len(), Line::NOOP);
        let mut following = vec![next; lines.len()];
        for (index, &(line, _)) in lines.iter().enumerate().rev() {
            following[index] = next;
            match line {
                Line::Label(label) => drop(at_label.insert(label, next)),
                _ => next = (index, line),
            }
        }
        let final_line = |mut operand: Operand| {
            // Jumps may go round in a circle.
            for _ in 0..8 {
                match at_label.get(&operand.as_label()?)? {
                    (_, Line::Free(Instruction::Jump(next))) if next.as_label().is_some() => operand = *next,
                    &(index, line) => return Some((operand, index, line)),
                }
            }
            None
        };
        for (index, (line, _)) in lines.iter_mut().enumerate() {
            *line = match (*line, line.instruction().and_then(Instruction::operand).and_then(final_line)) {
                (Line::Free(Instruction::Jump(_)), Some((_, goal, _))) if goal == following[index].0 => {
                    Line::NOOP
                }
                (Line::Free(Instruction::Jump(_)), Some((_, _, goal))) if goal.leaves() => goal,
                (Line::Fixed(Instruction::Jump(_)), _) => *line,
                (Line::Free(Instruction::Jump(_)), Some((label, ..))) => Line::Free(Instruction::Jump(label)),
                (Line::Free(Instruction::Branch(_)), Some((label, ..))) => {
                    Line::Free(Instruction::Branch(label))
                }
                (_, _) if following[index].1 == Line::EXIT && following[index].0 > index + 1 => {
                    line.with_exit(self.core).unwrap_or(*line)
                }
                _ => *line,
            };
        }
    }

    fn combine(&self, lines: Lines) -> Lines {
        let mut done: Lines = Vec::with_capacity(lines.len());
        for line in lines {
            done.push(line);
            while let Some((taken, replacement)) = self.rewrite(&done) {
                let site = done[done.len() - taken].1;
                done.truncate(done.len() - taken);
                done.extend(replacement.into_iter().map(|line| (line, site)));
            }
        }
        done
    }

    /// How many of the last lines to replace, and with what.
    fn rewrite(&self, done: &Lines) -> Option<(usize, Vec<Line>)> {
        let back = |count: usize| done.len().checked_sub(count).map(|index| done[index].0);
        let alu = |count: usize| match back(count) {
            Some(Line::Free(Instruction::Alu(alu))) => Some(alu),
            _ => None,
        };
        let is_late_fetch = |count: usize| {
            self.core == Core::J1b && alu(count).is_some_and(|alu| alu.operation == Operation::Memory)
        };
        let last = back(1)?;
        if is_late_fetch(1) {
            // Any instruction that starts with the address in T serves to read the memory.
            let keeps_t =
                alu(3).is_some_and(|alu| alu.operation == Operation::T && !alu.actions.has(Actions::STORE));
            return (keeps_t && alu(2) == Some(Alu::NOOP)).then(|| (2, vec![last]));
        }
        if alu(2) == Some(Alu::NOOP) {
            return Some((2, vec![last]));
        }
        if last == Line::EXIT {
            return back(2)?.with_exit(self.core).map(|line| (2, vec![line]));
        }
        if self.fast && matches!(last, Line::Free(Instruction::Jump(Operand::Routine(Routine::Execute)))) {
            return Some((1, vec![Line::alu(Alu::TO_R), Line::EXIT]));
        }
        let second = alu(1)?;
        let (plain, exits) = second.without_exit().map_or((second, false), |plain| (plain, true));
        if let (Some(Line::Free(Instruction::Literal(_))), true) = (back(2), is_late_fetch(3)) {
            // The literal takes the no-op's place, and the operands come the other way round.
            let actions = match (plain.actions, plain.data, plain.returns) {
                (Actions::NONE, -1, 0) => second.actions,
                (Actions::NONE, 0, 0) => second.actions.with(Actions::T_TO_N),
                _ => return None,
            };
            let fetch_under = Line::alu(Alu { actions: Actions::T_TO_N, ..FETCH });
            let fits = plain.operation.commutes() && alu(3) == Some(FETCH) && alu(4) == Some(Alu::NOOP);
            return fits.then_some((4, vec![back(2)?, fetch_under, Line::alu(Alu { actions, ..second })]));
        }
        // A fetch on `j1b` may lean on the instruction before it, which must then keep its T: so wait for the next line.
        let fused = self
            .effects
            .fuse(alu(2)?, plain)
            .filter(|_| self.core != Core::J1b || plain.operation != Operation::T || exits)?;
        Some((2, vec![Line::alu(if exits { fused.with_exit()? } else { fused })]))
    }
}

/// Also removes the labels that nothing names.
fn remove_unreachable(mut lines: Lines) -> Lines {
    let named: FxHashSet<Label> = lines.iter().filter_map(|line| line.0.label_named()).collect();
    let (mut reachable, mut first) = (true, true);
    lines.retain(|&(line, _)| {
        if let (Line::Label(label), false) = (line, std::mem::take(&mut first)) {
            reachable |= named.contains(&label);
            return named.contains(&label);
        }
        let keep = reachable || !matches!(line, Line::Free(_));
        reachable = keep && !line.leaves();
        keep
    });
    lines
}

/// Adds the no-ops that must be there: between a store and a fetch, and between a mark and another way to its address.
pub fn separate(core: Core, lines: Lines) -> Lines {
    let mut done = Vec::with_capacity(lines.len());
    let mut previous = Line::NOOP;
    let alu = |line: Line| match line.instruction() {
        Some(Instruction::Alu(alu)) => alu,
        _ => Alu::NOOP,
    };
    for (line, site) in lines {
        let is_compiled = matches!(line, Line::Free(_)) || matches!(previous, Line::Free(_));
        let collides = alu(previous).actions.has(Actions::STORE) && alu(line).operation == Operation::Memory;
        if collides && is_compiled && core == Core::J1
            || matches!((previous, line), (Line::Mark(_), Line::Label(_)))
        {
            done.push((Line::NOOP, site));
            previous = Line::NOOP;
        }
        if !matches!(line, Line::Label(_)) {
            previous = line;
        }
        done.push((line, site));
    }
    let is_empty = done.iter().all(|line| matches!(line.0, Line::Label(_)));
    done.extend((is_empty || matches!(previous, Line::Mark(_))).then_some((Line::NOOP, None)));
    done
}
