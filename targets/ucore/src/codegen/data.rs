//! Start-up. No loader fills data memory, so the program does, zeros included.
//!
//! A little data is stored by plain code. More is unpacked from a table in program memory, which is a series of runs:
//! a byte with the number of cells less one, a byte with the width of each, and the cells, most significant byte
//! first. Zeros have no width.

use std::collections::BTreeMap;

use crossforth_ir::{Constant, Object, value};
use crossforth_targets::{Label, known_cell};

use super::encode::Encoder;
use super::step::{Routine, Step, number, shift_left};
use crate::board::Core;
use crate::isa::Op;

const LONGEST_RUN: usize = 256;
const RUN_HEADER: usize = 2;

/// Undefined cells between two objects are cleared, unless they are more than this.
const LONGEST_GAP: u32 = 4096;

/// Cells that are set in one go.
struct Region {
    /// In cells.
    start: u32,
    cells: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Run {
    cells: usize,
    width: usize,
}

/// How a region is packed.
pub(super) struct Table {
    start: u32,
    runs: Vec<Run>,
}

/// Cells by their numbers, from address units by their addresses.
fn cells_of(core: &Core, runs: &[(u32, Vec<u32>)]) -> BTreeMap<u32, u32> {
    let mut cells = BTreeMap::new();
    for (start, units) in runs {
        for (address, unit) in (*start..).zip(units) {
            *cells.entry(address / core.cell.units).or_default() |=
                unit << core.cell.unit_shift(address % core.cell.units);
        }
    }
    cells
}

/// An object's first value, with the widest that a token can be in place of each.
fn widest_contents(core: &Core, program: &value::Program, object: &Object) -> Option<(u32, Vec<u32>)> {
    let mut units = object.contents.clone()?;
    for relocation in &object.relocations {
        let cell = match known_cell(program, relocation.target) {
            Some(cell) => cell.wrapping_add(relocation.addend),
            None if relocation.addend == 0 => core.program_mask,
            None => u32::MAX,
        };
        for (unit, position) in units.iter_mut().skip(relocation.offset as usize).zip(0..core.cell.units) {
            *unit = core.cell.unit_of(cell & core.cell.mask(), position);
        }
    }
    Some((object.address?, units))
}

fn regions(core: &Core, program: &value::Program) -> Vec<Region> {
    let contents: Vec<_> =
        program.objects.iter().filter_map(|object| widest_contents(core, program, object)).collect();
    let mut regions: Vec<Region> = Vec::new();
    for (position, cell) in cells_of(core, &contents) {
        match regions.last_mut() {
            Some(Region { start, cells }) if position - *start - cells.len() as u32 <= LONGEST_GAP => {
                cells.resize((position - *start) as usize, 0);
                cells.push(cell);
            }
            _ => regions.push(Region { start: position, cells: vec![cell] }),
        }
    }
    regions
}

impl Table {
    /// The shortest table for a region.
    fn of(region: &Region) -> Self {
        let widths: Vec<usize> =
            region.cells.iter().map(|cell| 4 - cell.leading_zeros() as usize / 8).collect();
        // For each position: the bytes that the rest takes, and its first run.
        let mut best = vec![(0, Run { cells: 0, width: 0 }); widths.len() + 1];
        for start in (0..widths.len()).rev() {
            let runs =
                widths[start..].iter().take(LONGEST_RUN).scan(Run { cells: 0, width: 0 }, |run, &width| {
                    *run = Run { cells: run.cells + 1, width: run.width.max(width) };
                    Some((RUN_HEADER + run.cells * run.width + best[start + run.cells].0, *run))
                });
            best[start] = runs.min_by_key(|&(bytes, _)| bytes).unwrap_or(best[start]);
        }
        let starts = std::iter::successors(Some(0), |&start| Some(start + best[start].1.cells));
        Self {
            start: region.start,
            runs: starts.take_while(|&start| start < widths.len()).map(|start| best[start].1).collect(),
        }
    }

    fn size(&self) -> u32 {
        self.runs.iter().map(|run| RUN_HEADER + run.cells * run.width).sum::<usize>() as u32
    }

    /// `data` is all initialised data, as runs of address units.
    pub fn encode(&self, core: &Core, data: &[(u32, Vec<u32>)], bytes: &mut Vec<u8>) {
        let known = cells_of(core, data);
        let mut cells = (self.start..).map(|position| known.get(&position).copied().unwrap_or(0));
        for run in &self.runs {
            bytes.extend([(run.cells - 1) as u8, run.width as u8]);
            cells
                .by_ref()
                .take(run.cells)
                .for_each(|cell| bytes.extend(&cell.to_be_bytes()[4 - run.width..]));
        }
    }

    /// Code that unpacks the table at a label.
    fn loader(&self, core: &Core, table: Label, encoder: &mut Encoder) -> Vec<Step> {
        let [run, cell, byte, test] = [(); 4].map(|()| encoder.label());
        let ops = |ops: &[Op]| ops.iter().copied().map(Step::Op).collect::<Vec<_>>();
        let next = |label: Label| vec![Step::Jump(Op::Next, label.into())];
        // ( place -- byte place' )
        let read = vec![Step::Op(Op::PLoad), number(1), Step::Op(Op::Add)];
        [
            vec![number(self.start * core.cell.units), Step::Literal(table.into())],
            vec![number(self.runs.len() as u32 - 1), Step::Op(Op::RPush), Step::Label(run)],
            read.clone(),
            read.clone(),
            ops(&[Op::Rot, Op::RPush]),
            // ( address width place )
            vec![Step::Label(cell), Step::Op(Op::Over), Step::Op(Op::RPush), number(0), Step::Op(Op::Swap)],
            vec![Step::Jump(Op::Branch, test.into()), Step::Label(byte)],
            // ( address width cell place )
            read,
            ops(&[Op::Rot]),
            shift_left(core, 8).collect(),
            ops(&[Op::Rot, Op::Or, Op::Swap]),
            vec![Step::Label(test)],
            next(byte),
            ops(&[Op::RPush, Op::Rot, Op::Store]),
            vec![number(core.cell.units)],
            ops(&[Op::Add, Op::Swap, Op::RPop]),
            next(cell),
            ops(&[Op::Swap, Op::Drop]),
            next(run),
            ops(&[Op::Drop, Op::Drop]),
        ]
        .concat()
    }
}

/// Code that clears a region, if it holds zeros, and stores each of the other cells.
fn plain_stores(core: &Core, region: &Region, encoder: &mut Encoder) -> Vec<Step> {
    let (units, again) = (core.cell.units, encoder.label());
    let mut steps = Vec::new();
    let clears = region.cells.iter().filter(|cell| **cell == 0).count() > 2;
    if clears {
        steps.extend([
            number(region.cells.len() as u32 - 1),
            Step::Op(Op::RPush),
            number(region.start * units),
        ]);
        steps.extend([Step::Label(again), number(0), Step::Op(Op::Swap), Step::Op(Op::Store), number(units)]);
        steps.extend([Step::Op(Op::Add), Step::Jump(Op::Next, again.into()), Step::Op(Op::Drop)]);
    }
    for (position, &cell) in (region.start..).zip(&region.cells).filter(|(_, cell)| !clears || **cell != 0) {
        steps.extend([number(cell), number(position * units), Step::Op(Op::Store), Step::Op(Op::Drop)]);
    }
    steps
}

/// Adds the code at `boot`, which sets data memory and goes on to the program.
pub(super) fn start_up(core: &Core, program: &value::Program, boot: Label, encoder: &mut Encoder) {
    let mut relocations = program.objects.iter().flat_map(|object| &object.relocations);
    let holds_tokens = relocations.any(|relocation| matches!(relocation.target, Constant::Code(_)));
    let size = |steps: &[Step]| Routine::support("", steps.iter().copied()).estimate(core);
    let (mut steps, mut tables) = (vec![Step::Label(boot)], Vec::new());
    for region in regions(core, program) {
        let (table, label) = (Table::of(&region), encoder.label());
        let (loader, stores) = (table.loader(core, label, encoder), plain_stores(core, &region, encoder));
        if holds_tokens || size(&loader) + table.size() < size(&stores) {
            steps.extend(loader);
            tables.push((label, table));
        } else {
            steps.extend(stores);
        }
    }
    steps.push(Step::Jump(Op::Branch, program.start.into()));
    encoder.routine(&Routine::support("set-data", steps));
    tables.into_iter().for_each(|(label, table)| encoder.table(label, table));
}
