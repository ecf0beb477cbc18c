//! From lines to the image.

use std::collections::{BTreeMap, BTreeSet};

use crossforth_ir::{Diagnostic, FunctionId};
use crossforth_targets::{Addresses, Generated, Label, Layout, PieceKind};

use super::line::{Line, Operand, Unit};
use super::peephole::separate;
use super::routines::Routine;
use crate::emulator::{DOZE_NOTE, FETCH_END_NOTE, FETCH_START_NOTE};
use crate::isa::{Core, Instruction};

/// Puts a jump to `start` in word 0, and the units from `origin` on.
pub fn encode(
    core: Core,
    mut layout: Layout<Line>,
    start: FunctionId,
    origin: u32,
    units: Vec<Unit>,
    routines: &BTreeMap<Routine, Label>,
) -> Result<Generated, Diagnostic> {
    layout.begin(PieceKind::Support("(reset)".into()));
    layout.item(Line::Fixed(Instruction::Jump(Operand::Known(start.into()))));
    layout.origin(origin);
    let mut pool = BTreeMap::new();
    for unit in units {
        layout.begin(unit.kind);
        for (line, site) in separate(core, unit.lines) {
            site.into_iter().for_each(|site| layout.site(site));
            if let Some(Instruction::Literal(Operand::Pooled(cell))) = line.instruction() {
                pool.entry(cell).or_insert_with(|| layout.labels(1));
            }
            match line {
                Line::Label(label) => layout.bind(label),
                Line::Mark(mark) => layout.mark(mark),
                _ => layout.item(line),
            }
        }
    }
    add_pool(&mut layout, &pool);
    let (generated, addresses) = layout.finish(|&line, at, bytes| {
        let resolve = |operand| match operand {
            Operand::Known(reference) => at.cell(reference),
            Operand::Routine(routine) => at.cell(routines[&routine]),
            Operand::Pooled(cell) => at.cell(pool[&cell]),
        };
        let word = match line {
            Line::Word(reference) => Some(at.cell(reference) as u16),
            _ => line.instruction().and_then(|instruction| core.encode(instruction.map(resolve))),
        };
        // An address only fails to fit in a program that is too large, which the linker reports.
        bytes.extend(word.unwrap_or_default().to_le_bytes());
        Ok(())
    })?;
    let (raw, notes) = (addresses.memory_contents(&generated), notes(core, routines, &addresses));
    Ok(Generated { raw, notes, ..generated })
}

/// The wide constants of `j1b`.
fn add_pool(layout: &mut Layout<Line>, pool: &BTreeMap<u32, Label>) {
    if pool.is_empty() {
        return;
    }
    layout.begin(PieceKind::Table("(constants)".into()));
    layout.align(4, 0);
    for (cell, &label) in pool {
        layout.bind(label);
        layout.bytes(&cell.to_le_bytes());
    }
}

/// Tells the emulator where the routines lie that it watches.
fn notes(core: Core, routines: &BTreeMap<Routine, Label>, addresses: &Addresses) -> BTreeMap<String, u32> {
    let address = |routine| routines.get(&routine).map(|&label| addresses.cell(label));
    let mut notes = BTreeMap::from_iter(address(Routine::Doze).map(|start| (DOZE_NOTE.into(), start)));
    let starts: BTreeSet<u32> =
        [Routine::Fetch, Routine::FetchAndKeep].into_iter().filter_map(address).collect();
    if let (Core::J1a, Some(&first), Some(&last)) = (core, starts.first(), starts.last()) {
        notes.extend([(FETCH_START_NOTE.into(), first), (FETCH_END_NOTE.into(), last + 2)]);
    }
    notes
}
