//! From the scheduler's items to lines, with the routines that they call.

use std::collections::{BTreeMap, BTreeSet};

use crossforth_ir::{Assembly, Body, Diagnostic, FunctionId, Inlining};
use crossforth_stack::{Code, Item, Slot};
use crossforth_targets::{Label, Layout, PieceKind, only_copied};

use super::line::{Line, Lines, Operand, Symbolic, Unit};
use super::machine::Selector;
use super::peephole::Peephole;
use super::routines::{Routine, STORE};
use crate::assembler::{assemble, assemble_text};
use crate::isa::{Core, Instruction};

pub struct Lowering<'a, 'l> {
    selector: &'a Selector<'a>,
    peephole: Peephole<'a>,
    /// Only to make labels.
    layout: &'a mut Layout<'l, Line>,
    /// The data address of the first slot.
    slots: u32,
}

impl<'a, 'l> Lowering<'a, 'l> {
    pub fn new(selector: &'a Selector<'a>, layout: &'a mut Layout<'l, Line>, slots: u32) -> Self {
        let peephole = Peephole { core: selector.core, effects: selector.effects, fast: selector.fast };
        Self { selector, peephole, layout, slots }
    }

    /// `codes` has an entry for each function.
    pub fn functions(&mut self, codes: &[Option<Code<Symbolic>>]) -> Result<Vec<Unit>, Diagnostic> {
        let program = self.selector.program;
        let copied = only_copied(program);
        let mut units = Vec::new();
        for (id, code) in program.function_ids().zip(codes).filter(|(id, _)| !copied.contains(id)) {
            units.extend(self.function(id, code.as_ref())?);
        }
        Ok(units)
    }

    fn text(&mut self, text: &str) -> Vec<Line> {
        assemble_text(self.selector.core, text, |count| self.layout.labels(count))
    }

    fn assembly(&mut self, assembly: &Assembly) -> Result<Vec<Line>, Diagnostic> {
        let selector = self.selector;
        assemble(
            selector.core,
            assembly,
            |count| self.layout.labels(count),
            |constant| selector.settle(constant),
        )
    }

    fn function(
        &mut self,
        id: FunctionId,
        code: Option<&Code<Symbolic>>,
    ) -> Result<Option<Unit>, Diagnostic> {
        let (program, core) = (self.selector.program, self.selector.core);
        let function = program.function(id);
        let mut lines: Lines = Vec::new();
        if id == program.start && core == Core::J1a {
            // Memory is locked until a port is written. T is zero, which selects no device.
            lines.extend(self.text("t,n->io[t]").into_iter().map(|line| (line, None)));
        }
        let stash = self.selector.stash;
        if id == program.start && self.slots != stash {
            let empty = format!("{} {stash} {STORE} drop", stash + core.cell().units);
            lines.extend(self.text(&empty).into_iter().map(|line| (line, None)));
        }
        match (&function.body, code) {
            (Body::Assembly(assembly), _) => {
                lines.extend(self.assembly(assembly)?.into_iter().map(|line| (line, None)));
                if function.inlining == Inlining::Always {
                    lines.push((Line::EXIT, None));
                }
            }
            (_, Some(code)) => {
                let first = self.layout.labels(code.labels);
                for (item, site) in &code.items {
                    lines.extend(self.item(item, first)?.into_iter().map(|line| (line, Some(*site))));
                }
                lines = self.peephole.improve(lines);
            }
            (_, None) => return Ok(None),
        }
        Ok(Some(Unit { kind: PieceKind::Function(id), lines }))
    }

    fn item(&mut self, item: &Item<Symbolic>, first: Label) -> Result<Vec<Line>, Diagnostic> {
        let (selector, core) = (self.selector, self.selector.core);
        let label = |label: &crossforth_stack::Label| first.plus(label.0);
        let function = |id: &FunctionId| Operand::Known((*id).into());
        let address = |slot: &Slot| {
            let (Slot::Static(number) | Slot::Frame(number)) = slot;
            self.slots + number * core.cell().units
        };
        let one = |instruction| vec![Line::Free(instruction)];
        Ok(match item {
            Item::Instruction(instruction) => one(*instruction),
            Item::Literal(constant) => selector.push(*constant).into_iter().map(Line::Free).collect(),
            Item::Fetch(slot) => self.text(&selector.fetch_from(address(slot))),
            Item::Store(slot) => self.text(&format!("{} {STORE} drop", address(slot))),
            Item::Depth => self.text(if core == Core::J1 { "depth 255 and" } else { "depth" }),
            Item::Label(name) => vec![Line::Label(label(name))],
            Item::Jump(name) => one(Instruction::Jump(Operand::label(label(name)))),
            Item::BranchIfZero(name) => one(Instruction::Branch(Operand::label(label(name)))),
            Item::CountDown(_) | Item::CallShared(_) => {
                return Err(Diagnostic::error(
                    "internal error: the scheduler made an item that a J1 does not ask for",
                ));
            }
            Item::Switch(names) => self.switch(names.iter().map(label)),
            Item::Call(callee) => one(Instruction::Call(function(callee))),
            Item::TailCall(callee) => one(Instruction::Jump(function(callee))),
            Item::Execute => one(Instruction::Call(Operand::Routine(Routine::Execute))),
            Item::TailExecute => one(Instruction::Jump(Operand::Routine(Routine::Execute))),
            Item::Inline(callee) => match &selector.program.function(*callee).body {
                Body::Assembly(assembly) => self.assembly(assembly)?,
                Body::Graph(_) => one(Instruction::Call(function(callee))),
            },
            Item::Return => vec![Line::EXIT],
            Item::Mark(mark) => vec![Line::Mark(*mark)],
        })
    }

    fn switch(&mut self, arms: impl Iterator<Item = Label>) -> Vec<Line> {
        let mut lines = if self.selector.fast {
            self.text(&format!("{} table + >r exit table:", self.selector.core.double()))
        } else {
            self.text("call switch")
        };
        lines.extend(arms.map(|arm| Line::Fixed(Instruction::Jump(Operand::label(arm)))));
        lines
    }

    /// Adds the routines that the code calls, and those that they call, and gives their labels. The two that fetch
    /// come last, side by side.
    pub fn add_routines(&mut self, units: &mut Vec<Unit>) -> BTreeMap<Routine, Label> {
        let called = |unit: &Unit| -> Vec<Routine> {
            let operands = unit.lines.iter().filter_map(|line| line.0.instruction()?.operand());
            operands
                .filter_map(
                    |operand| if let Operand::Routine(routine) = operand { Some(routine) } else { None },
                )
                .collect()
        };
        let mut routines = BTreeMap::new();
        let mut wanted: BTreeSet<Routine> = units.iter().flat_map(called).collect();
        while let Some(routine) = wanted.pop_last() {
            let label = self.layout.labels(1);
            routines.insert(routine, label);
            let body = self.text(&format!("{} exit", routine.body(self.selector.core)));
            let lines = [Line::Label(label)].into_iter().chain(body).map(|line| (line, None)).collect();
            let unit = Unit { kind: PieceKind::Support(routine.name()), lines: self.peephole.improve(lines) };
            wanted.extend(called(&unit).into_iter().filter(|routine| !routines.contains_key(routine)));
            units.push(unit);
        }
        routines
    }
}
