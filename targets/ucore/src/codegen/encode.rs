//! From steps to bytes.

use std::collections::HashMap;

use crossforth_ir::{Constant, Diagnostic, value};
use crossforth_targets::{Generated, Label, Layout, PieceKind, Position, Reference};

use super::data::Table;
use super::step::{Routine, Step};
use crate::System;
use crate::board::Core;
use crate::isa::{Op, nibbles_for, push_nibbles};

/// What depends on addresses.
enum Item {
    Literal(Reference),
    /// A trap needs no gap after a literal, so a jump brings its own.
    Jump {
        op: Op,
        to: Reference,
        gap: bool,
    },
    Distance(Label),
    AddressByte(Label, u32),
    Table(Table),
}

pub(super) struct Encoder<'a> {
    core: &'a Core,
    layout: Layout<'a, Item>,
    /// Jumps at trap vectors, by where they go.
    stubs: HashMap<Reference, Label>,
}

impl<'a> Encoder<'a> {
    pub fn new(system: &'a System, program: &'a value::Program) -> Self {
        Self { core: &system.core, layout: Layout::new(system, program, 0), stubs: HashMap::new() }
    }

    pub fn labels(&mut self, count: u32) -> Label {
        self.layout.labels(count)
    }

    pub fn label(&mut self) -> Label {
        self.labels(1)
    }

    pub fn origin(&mut self, address: u32) {
        self.layout.origin(address);
    }

    pub fn pad_to_vector(&mut self) {
        self.layout.begin(PieceKind::Table("(padding)".into()));
        self.layout.align(self.core.trap_size, self.core.opcode(Op::Noop));
    }

    /// Adds a jump that calls may go through, if a trap reaches it.
    pub fn stub(&mut self, destination: Reference) {
        let label = self.label();
        self.stubs.insert(destination, label);
        self.routine(&Routine::support("trap", [Step::Label(label), Step::Jump(Op::Branch, destination)]));
    }

    pub fn table(&mut self, label: Label, table: Table) {
        self.layout.begin(PieceKind::Table("(data)".into()));
        self.layout.bind(label);
        self.layout.item(Item::Table(table));
    }

    pub fn routine(&mut self, routine: &Routine) {
        let (core, layout) = (self.core, &mut self.layout);
        layout.begin(routine.kind.clone());
        let mut gap = false;
        let first_entry = routine
            .steps
            .iter()
            .position(|(step, _)| matches!(step, Step::Distance(_) | Step::AddressByte(..)));
        for (position, &(step, site)) in routine.steps.iter().enumerate() {
            if let (PieceKind::Function(function), true) = (&routine.kind, first_entry == Some(position)) {
                layout.begin(PieceKind::TableOf(*function));
            }
            site.into_iter().for_each(|site| layout.site(site));
            match step {
                Step::Op(op) => layout.bytes(&[core.opcode(op)]),
                Step::Byte(byte) => layout.bytes(&[byte]),
                Step::Jump(op, to) => layout.item(Item::Jump { op, to, gap: std::mem::take(&mut gap) }),
                Step::Label(label) => layout.bind(label),
                Step::Mark(mark) => layout.mark(mark),
                Step::PauseHandler => {}
                Step::Distance(label) => layout.item(Item::Distance(label)),
                Step::AddressByte(label, shift) => layout.item(Item::AddressByte(label, shift)),
                Step::Literal(reference) => {
                    if let Reference::Constant(Constant::Number(cell)) = reference {
                        let mut bytes = Vec::new();
                        push_literal(core, cell, 0, &mut bytes);
                        layout.bytes(&bytes);
                    } else {
                        layout.item(Item::Literal(reference));
                    }
                    let mut rest = routine.steps[position + 1..].iter().map(|&(step, _)| step);
                    gap = matches!(rest.clone().next(), Some(Step::Jump(..)));
                    if !gap && rest.find(|step| !step.is_place()).is_none_or(|next| next.needs_gap(core)) {
                        layout.bytes(&[core.opcode(Op::Noop)]);
                    }
                }
            }
        }
    }

    pub fn finish(self) -> Result<Generated, Diagnostic> {
        let Self { core, layout, stubs } = self;
        let noop = core.opcode(Op::Noop);
        let (mut generated, _) = layout.finish(|item, at, bytes| {
            match *item {
                Item::Literal(reference) => push_literal(core, at.cell(reference), at.least, bytes),
                Item::Jump { op, to, gap } => {
                    let entry = stubs.get(&to).map_or(to, |&stub| stub.into());
                    match core.trap_to(at.destination(entry)).filter(|_| op == Op::Call && at.least <= 1) {
                        Some(trap) => bytes.push(trap),
                        None => push_jump(core, op, to, gap, at, bytes),
                    }
                }
                Item::Distance(label) => {
                    let distance = u8::try_from(at.address.wrapping_sub(at.destination(label)));
                    bytes.push(
                        distance
                            .map_err(|_| Diagnostic::error("internal error: a jump table is too short"))?,
                    );
                }
                Item::AddressByte(label, shift) => bytes.push((at.destination(label) >> shift) as u8),
                Item::Table(ref table) => table.encode(core, &at.data(), bytes),
            }
            Ok(())
        })?;
        generated.pieces.retain(|piece| piece.size > 0);
        for (address, run) in &generated.code {
            generated.raw.resize(*address as usize, noop);
            generated.raw.extend(run);
        }
        Ok(generated)
    }
}

fn push_literal(core: &Core, cell: u32, least: u32, bytes: &mut Vec<u8>) {
    let number = core.cell.signed(cell);
    push_nibbles(bytes, number, nibbles_for(number).max(least));
}

fn push_jump(core: &Core, op: Op, to: Reference, gap: bool, at: &Position, bytes: &mut Vec<u8>) {
    bytes.extend(gap.then(|| core.opcode(Op::Noop)));
    let (others, memory) = (1 + u32::from(gap), i64::from(core.program_mask) + 1);
    // The program counter wraps, so the short way round will do.
    let offset = |nibbles| (at.offset(to, nibbles + others) + memory / 2).rem_euclid(memory) - memory / 2;
    let mut nibbles = at.least.saturating_sub(others).max(1);
    while nibbles_for(offset(nibbles)) > nibbles {
        nibbles += 1;
    }
    push_nibbles(bytes, offset(nibbles), nibbles);
    bytes.push(core.opcode(op));
}
