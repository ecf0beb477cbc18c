//! Makes code smaller by giving each run of instructions that occurs several times one home.
//!
//! On a J1 a call takes one word and the return none, so even two instructions are worth sharing. The run that saves
//! most is taken first. A run may call a word only as its last step, which becomes a jump: so the cell that sharing
//! adds to the return stack is never there while another word runs, and recursion gets no dearer.
//!
//! The scheduler has an outliner too, which the other families use. It works on items, before the peephole has fused
//! instructions, and cannot know that a port read or a `j1b` fetch leans on the instruction before it. Nor does it nest
//! subroutines, share tails that use the return stack, or reuse a word that already is the run. With it in place of
//! this one, the benchmarks are 1 to 2% larger and a resident system 3 to 7%.

use crossforth_ir::{Origin, value};
use crossforth_targets::{Label, PieceKind};
use rustc_hash::FxHashMap;

use super::line::{Line, Lines, Operand, Unit};
use super::routines::Routine;
use crate::isa::{Actions, Core, Instruction, Operation};

/// The most cells that sharing adds to the return stack.
pub const DEEPEST_NESTING: u32 = 2;
const LONGEST_RUN: usize = 24;

/// Where a run begins: a unit, and a line of it.
type Place = (usize, usize);

struct Run {
    length: usize,
    places: Vec<Place>,
    /// The unit that consists of just this run, if there is one.
    home: Option<usize>,
    /// `None` if it uses the caller's return stack, so that it can only be jumped to.
    callable: Option<Callable>,
    saved_words: isize,
}

#[derive(Clone, Copy)]
struct Callable {
    /// How many cells a call of it puts on the return stack.
    nesting: u32,
    /// Whether it calls no word.
    is_leaf: bool,
}

struct Sharing<'a> {
    core: Core,
    program: &'a value::Program,
    units: &'a mut Vec<Unit>,
    /// The homes that are called. Nothing more is taken out of them, but for their tails.
    homes: FxHashMap<Operand, Callable>,
    deepest: u32,
}

/// Adds at most `deepest` cells to the return stack, and gives how many it did.
pub fn share(
    core: Core,
    program: &value::Program,
    units: &mut Vec<Unit>,
    deepest: u32,
    mut new_label: impl FnMut() -> Label,
) -> u32 {
    for unit in units.iter_mut().filter(|unit| unit.is_program()) {
        unit.lines = split_exits(&unit.lines);
    }
    let mut sharing = Sharing { core, program, units, homes: FxHashMap::default(), deepest };
    while let Some(run) = sharing.best_run() {
        sharing.replace(&run, &mut new_label);
    }
    let added = sharing.homes.into_values().map(|home| home.nesting).max().unwrap_or(0);
    for unit in units.iter_mut().filter(|unit| unit.is_program()) {
        unit.lines = join_exits(core, &unit.lines);
    }
    added
}

fn split_exits(lines: &Lines) -> Lines {
    let split = |line: Line| match line {
        Line::Free(Instruction::Alu(alu)) if line != Line::EXIT => alu.without_exit().map(Line::alu),
        Line::Free(Instruction::Jump(callee)) if callee.as_label().is_none() => {
            Some(Line::Free(Instruction::Call(callee)))
        }
        _ => None,
    };
    let parts = |&(line, site)| {
        split(line).map_or(vec![(line, site)], |first| vec![(first, site), (Line::EXIT, site)])
    };
    lines.iter().flat_map(parts).collect()
}

fn with_exit(core: Core, line: Line) -> Option<Line> {
    match line {
        Line::Free(Instruction::Call(callee)) => Some(Line::Free(Instruction::Jump(callee))),
        _ => line.with_exit(core),
    }
}

fn join_exits(core: Core, lines: &Lines) -> Lines {
    let mut joined: Lines = Vec::new();
    for &(line, site) in lines {
        match joined
            .last_mut()
            .filter(|_| line == Line::EXIT)
            .and_then(|last| Some((with_exit(core, last.0)?, last)))
        {
            Some((merged, last)) => last.0 = merged,
            None => joined.push((line, site)),
        }
    }
    joined
}

impl Sharing<'_> {
    fn line(&self, (unit, index): Place, offset: usize) -> Option<Line> {
        self.units[unit].lines.get(index + offset).map(|line| line.0)
    }

    fn shareable(&self, place: Place, offset: usize) -> Option<Line> {
        self.line(place, offset).filter(|line| match line {
            Line::Free(Instruction::Call(callee)) => *callee != Operand::Routine(Routine::Switch),
            Line::Free(Instruction::Literal(_) | Instruction::Alu(_)) => !line.leaves(),
            _ => false,
        })
    }

    /// Whether the line reads what the instruction just before it asked for.
    fn leans_back(&self, line: Option<Line>) -> bool {
        let Some(Instruction::Alu(alu)) = line.and_then(Line::instruction) else { return false };
        alu.operation == Operation::Port || alu.operation == Operation::Memory && self.core == Core::J1b
    }

    /// Lengthens every group of equal runs by one line at a time, for as long as two of them stay equal.
    fn best_run(&self) -> Option<Run> {
        let compiled = self.units.iter().enumerate().filter(|unit| unit.1.is_program());
        let places =
            compiled.flat_map(|(unit, lines)| (0..lines.lines.len()).map(move |index| (unit, index)));
        let mut groups =
            vec![places.filter(|&place| !self.leans_back(self.line(place, 0))).collect::<Vec<_>>()];
        let mut best: Option<Run> = None;
        for length in 1..=LONGEST_RUN {
            groups = groups.iter().flat_map(|group| self.partition(group, length - 1)).collect();
            for run in groups.iter().filter(|_| length > 1).filter_map(|group| self.weigh(group, length)) {
                if run.saved_words > best.as_ref().map_or(0, |best| best.saved_words) {
                    best = Some(run);
                }
            }
        }
        best
    }

    fn partition(&self, group: &[Place], offset: usize) -> Vec<Vec<Place>> {
        let (mut numbers, mut parts) = (FxHashMap::default(), Vec::<Vec<Place>>::new());
        for &place in group {
            let Some(line) = self.shareable(place, offset) else { continue };
            let number = *numbers.entry(line).or_insert(parts.len());
            parts.resize(parts.len().max(number + 1), Vec::new());
            parts[number].push(place);
        }
        parts.retain(|part| part.len() > 1);
        parts
    }

    fn callable(&self, lines: &[Line]) -> Option<Callable> {
        let (mut depth, mut nesting, mut is_leaf) = (0, 1, true);
        for (index, line) in lines.iter().enumerate() {
            let is_last = index + 1 == lines.len();
            match line.instruction()? {
                Instruction::Alu(alu) => {
                    let written = alu.actions.has(Actions::T_TO_R);
                    let reaches_under =
                        alu.operation == Operation::R && depth == 0 || alu.returns > 0 && !written;
                    depth += alu.returns;
                    if reaches_under || depth < i8::from(written) {
                        return None;
                    }
                }
                Instruction::Call(callee) => {
                    let word = Callable { nesting: 0, is_leaf: callee.is_leaf() };
                    let inner = self.homes.get(&callee).copied().unwrap_or(word);
                    if !inner.is_leaf && !is_last {
                        return None;
                    }
                    (nesting, is_leaf) = (nesting.max(inner.nesting + u32::from(!is_last)), inner.is_leaf);
                }
                _ => {}
            }
        }
        (depth == 0 && nesting <= self.deepest).then_some(Callable { nesting, is_leaf })
    }

    fn entry(&self, unit: usize) -> Operand {
        self.units[unit].entry().unwrap_or(Operand::number(0))
    }

    fn weigh(&self, group: &[Place], length: usize) -> Option<Run> {
        let lines: Vec<Line> = (0..length).filter_map(|offset| self.line(group[0], offset)).collect();
        let callable = self.callable(&lines);
        let is_tail = |place: Place| self.line(place, length) == Some(Line::EXIT);
        let mut places: Vec<Place> = Vec::new();
        for &place in group {
            let overlaps = places.last().is_some_and(|last| last.0 == place.0 && last.1 + length > place.1);
            let may_call = || callable.is_some() && !self.homes.contains_key(&self.entry(place.0));
            if !overlaps && !self.leans_back(self.line(place, length)) && (is_tail(place) || may_call()) {
                places.push(place);
            }
        }
        let begins_unit = |&(unit, index): &Place| {
            index == usize::from(!matches!(self.units[unit].kind, PieceKind::Function(_)))
        };
        let home = places.iter().position(|place| begins_unit(place) && is_tail(*place));
        let home = home.map(|position| places.remove(position).0);
        let exit_words = usize::from(with_exit(self.core, *lines.last()?).is_none());
        let saved: usize =
            places.iter().map(|&place| length - 1 + usize::from(is_tail(place)) * exit_words).sum();
        let saved_words = saved as isize - if home.is_some() { 0 } else { (length + exit_words) as isize };
        Some(Run { length, places, home, callable, saved_words })
    }

    fn replace(&mut self, run: &Run, new_label: &mut impl FnMut() -> Label) {
        let home = run.home.unwrap_or_else(|| {
            let (unit, index) = run.places[0];
            let mut lines = vec![(Line::Label(new_label()), None)];
            lines.extend(&self.units[unit].lines[index..index + run.length]);
            lines.push((Line::EXIT, lines[run.length].1));
            // It counts as the user's code if any of the user's words has it.
            let owners = run.places.iter().filter_map(|place| match self.units[place.0].kind {
                PieceKind::Function(function) | PieceKind::PartOf(function) => Some(function),
                _ => None,
            });
            let owner = owners.min_by_key(|&function| self.program.function(function).origin != Origin::User);
            self.units.push(Unit { kind: PieceKind::PartOf(owner.unwrap_or_default()), lines });
            self.units.len() - 1
        });
        let entry = self.entry(home);
        for &(unit, index) in run.places.iter().rev() {
            let lines = &mut self.units[unit].lines;
            // A run that cannot be called is jumped to, and takes the `exit` after it along.
            let (line, replaced) = if run.callable.is_some() {
                (Instruction::Call(entry), run.length)
            } else {
                (Instruction::Jump(entry), run.length + 1)
            };
            lines.splice(index..index + replaced, [(Line::Free(line), lines[index].1)]);
        }
        self.homes.extend(run.callable.map(|callable| (entry, callable)));
    }
}
