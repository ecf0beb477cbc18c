//! From the value form to an image of the memory.
//!
//! Word 0 jumps to the start-up code. On `j1` and `j1a` the data comes next, then the scheduler's slots, then the code.
//! On `j1b` the code comes next, and the data has the upper part of the memory, which cannot hold code.

use std::collections::{BTreeMap, BTreeSet};

use crossforth_ir::{Assembly, Body, Diagnostic, FunctionId, Inlining, Level, value};
use crossforth_stack::{Code, Item, Slot};
use crossforth_targets::{Addresses, Generated, Label, Layout, Piece, PieceKind, Room};

use crate::System;
use crate::assembler::{assemble, assemble_text};
use crate::effect::Effects;
use crate::emulator::{DOZE_NOTE, FETCH_END_NOTE, FETCH_START_NOTE};
use crate::isa::{CODE_LIMIT, Core, Instruction};
use crate::line::{Line, Lines, Operand, Symbolic, Unit};
use crate::machine::Selector;
use crate::peephole::{Peephole, separate};
use crate::routines::{Routine, STORE};
use crate::share::{DEEPEST_NESTING, fall_through, share};

struct Generator<'a> {
    system: &'a System,
    selector: &'a Selector<'a>,
    peephole: Peephole<'a>,
    layout: Layout<'a, Line>,
    /// The data address of the first slot.
    slots: u32,
    routines: BTreeMap<Routine, Label>,
    pool: BTreeMap<u32, Label>,
}

pub fn generate(
    system: &System,
    program: &value::Program,
    room: &Room,
    level: Level,
) -> Result<Generated, Diagnostic> {
    let (core, fast) = (system.board.core, level == Level::Fast);
    let effects = Effects::of(core);
    let units = core.cell().units;
    let stash = if core == Core::J1b { room.data.next_multiple_of(4) } else { room.code + core.alias() };
    let selector = Selector { core, processor: &system.processor, program, effects, fast, stash };
    let scheduled = crossforth_stack::schedule(&selector, program, level)?;
    let stash_bytes = if scheduled.stash > 0 { (scheduled.stash + 1) * units } else { 0 };
    let slot_bytes = stash_bytes + scheduled.slots * units;
    let origin = if core == Core::J1b { room.code } else { room.code + slot_bytes };
    let mut generator = Generator {
        system,
        selector: &selector,
        peephole: Peephole { core, effects, fast },
        layout: Layout::new(system, program, 0),
        slots: stash + stash_bytes,
        routines: BTreeMap::new(),
        pool: BTreeMap::new(),
    };
    let mut units = Vec::new();
    for (id, code) in program.function_ids().zip(&scheduled.functions) {
        units.extend(generator.function(id, code.as_ref())?);
    }
    generator.add_routines(&mut units);
    let mut depths = scheduled.depths;
    if level == Level::Small && is_within_reach(&units) {
        let used = depths.values().map(|depth| depth.1).max().unwrap_or(0);
        let spare = system.board.stacks.returns.saturating_sub(used).min(DEEPEST_NESTING);
        let added = share(core, program, &mut units, spare, || generator.layout.labels(1));
        depths.values_mut().for_each(|depth| depth.1 += added);
        units = fall_through(units);
    }
    let mut generated = generator.place(units, origin)?;
    if slot_bytes > 0 {
        generated.pieces.push(Piece {
            kind: PieceKind::Reserved("(slots)".into()),
            address: stash,
            size: slot_bytes,
        });
    }
    Ok(Generated {
        data_end: u64::from(stash) + u64::from(slot_bytes),
        depths,
        warnings: scheduled.warnings,
        ..generated
    })
}

/// Whether sharing could make the code fit. It takes too long on a program that is far too large.
fn is_within_reach(units: &[Unit]) -> bool {
    units.iter().map(|unit| unit.lines.len()).sum::<usize>() < 2 * CODE_LIMIT as usize
}

impl Generator<'_> {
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

    /// Adds the routines that the code calls, and those that they call. The two that fetch come last, side by side.
    fn add_routines(&mut self, units: &mut Vec<Unit>) {
        let called = |unit: &Unit| -> Vec<Routine> {
            let operands = unit.lines.iter().filter_map(|line| line.0.instruction()?.operand());
            operands
                .filter_map(
                    |operand| if let Operand::Routine(routine) = operand { Some(routine) } else { None },
                )
                .collect()
        };
        let mut wanted: BTreeSet<Routine> = units.iter().flat_map(called).collect();
        while let Some(routine) = wanted.pop_last() {
            let label = self.layout.labels(1);
            self.routines.insert(routine, label);
            let body = self.text(&format!("{} exit", routine.body(self.selector.core)));
            let lines = [Line::Label(label)].into_iter().chain(body).map(|line| (line, None)).collect();
            let unit = Unit { kind: PieceKind::Support(routine.name()), lines: self.peephole.improve(lines) };
            wanted.extend(called(&unit).into_iter().filter(|routine| !self.routines.contains_key(routine)));
            units.push(unit);
        }
    }

    fn place(mut self, units: Vec<Unit>, origin: u32) -> Result<Generated, Diagnostic> {
        let (core, program) = (self.selector.core, self.selector.program);
        self.layout.begin(PieceKind::Support("(reset)".into()));
        self.layout.item(Line::Fixed(Instruction::Jump(Operand::Known(program.start.into()))));
        self.layout.origin(origin);
        for unit in units {
            self.layout.begin(unit.kind);
            for (line, site) in separate(core, unit.lines) {
                site.into_iter().for_each(|site| self.layout.site(site));
                self.add_line(line);
            }
        }
        if !self.pool.is_empty() {
            self.layout.begin(PieceKind::Table("(constants)".into()));
            self.layout.align(4, 0);
            for (cell, &label) in &self.pool {
                self.layout.bind(label);
                self.layout.bytes(&cell.to_le_bytes());
            }
        }
        let (routines, pool) = (&self.routines, &self.pool);
        let (mut generated, addresses) = self.layout.finish(|&line, at, bytes| {
            let word = match line.instruction() {
                Some(instruction) => {
                    let resolved = instruction.map(|operand| match operand {
                        Operand::Known(reference) => at.cell(reference),
                        Operand::Routine(routine) => at.cell(routines[&routine]),
                        Operand::Pooled(cell) => at.cell(pool[&cell]),
                    });
                    // An address only fails to fit in a program that is too large, which the linker reports.
                    core.encode(resolved).unwrap_or_default()
                }
                None => {
                    if let Line::Word(reference) = line {
                        at.cell(reference) as u16
                    } else {
                        0
                    }
                }
            };
            bytes.extend(word.to_le_bytes());
            Ok(())
        })?;
        generated.raw = raw_image(self.system, &generated, &addresses);
        let fetching =
            [Routine::Fetch, Routine::FetchAndKeep].into_iter().filter_map(|routine| routines.get(&routine));
        let starts: BTreeSet<u32> = fetching.map(|&label| addresses.cell(label)).collect();
        if let (Core::J1a, Some(&first), Some(&last)) = (core, starts.first(), starts.last()) {
            generated.notes.extend([(FETCH_START_NOTE.into(), first), (FETCH_END_NOTE.into(), last + 2)]);
        }
        generated
            .notes
            .extend(routines.get(&Routine::Doze).map(|&label| (DOZE_NOTE.into(), addresses.cell(label))));
        Ok(generated)
    }

    fn add_line(&mut self, line: Line) {
        if let Some(Instruction::Literal(Operand::Pooled(cell))) = line.instruction() {
            self.pool.entry(cell).or_insert_with(|| self.layout.labels(1));
        }
        match line {
            Line::Label(label) => self.layout.bind(label),
            Line::Mark(mark) => self.layout.mark(mark),
            _ => self.layout.item(line),
        }
    }
}

fn raw_image(system: &System, generated: &Generated, addresses: &Addresses) -> Vec<u8> {
    let board = &system.board;
    let data = addresses.data().into_iter().map(|(address, units)| {
        (address.wrapping_sub(board.core.alias()), units.into_iter().map(|unit| unit as u8).collect())
    });
    let mut raw = Vec::new();
    for (address, bytes) in generated.code.iter().cloned().chain(data) {
        let (start, end) = (address as usize, address as usize + bytes.len());
        if end <= board.memory as usize {
            raw.resize(raw.len().max(end.next_multiple_of(board.core.cell().units as usize)), 0);
            raw[start..end].copy_from_slice(&bytes);
        }
    }
    raw
}
