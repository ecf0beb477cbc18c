//! Turns accesses to bytes of private memory into accesses to cells, where a byte's place in its cell is known.
//!
//! Stores that fill a cell become one. And a processor that reaches bytes only through cells is spared working out
//! which byte is meant.

use crossforth_ir::Binary::{And, Or, Shl, Shr, Sub};
use crossforth_ir::value::{Graph, Instruction, Operand, Operation};
use crossforth_ir::{Access, BlockId, Primitive};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::edit::{Emitter, ZERO, rewrite};
use super::regions::Place;
use super::survey::Findings;

/// A byte that is stored: its position in its cell, and its contents.
type Lane = (u32, Operand);

/// Stores to one cell, with nothing between them that could tell their order.
struct Run {
    /// The cell's address, as a base and an offset.
    cell: (Operand, u32),
    place: Place,
    positions: SmallVec<[usize; 4]>,
    lanes: SmallVec<[Lane; 4]>,
}

pub(super) fn is_byte_access(instruction: &Instruction) -> bool {
    matches!(
        instruction.operation,
        Operation::Primitive(Primitive::Load(Access::Byte) | Primitive::Store(Access::Byte))
    )
}

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, found: Findings) -> bool {
    let setting = found.facts.setting;
    let (cell, costs) = (setting.cell, setting.costs);
    // The last store of a run does the work of all.
    let mut merged: FxHashMap<(BlockId, usize), SmallVec<[Lane; 4]>> = FxHashMap::default();
    for id in graph.block_ids() {
        for run in runs(graph, found, id).into_iter().filter(|run| pays(found, &run.lanes)) {
            merged.extend(run.positions.iter().map(|&position| ((id, position), SmallVec::new())));
            merged.insert((id, run.positions[run.positions.len() - 1]), run.lanes);
        }
    }
    rewrite(graph, |emitter, at, instruction| {
        let Some((lane, _)) = lane(found, at, instruction) else { return false };
        let (address, shift) = (instruction.operands[instruction.operands.len() - 1], cell.unit_shift(lane));
        if let Some(lanes) = merged.get(&at) {
            if !lanes.is_empty() {
                let aligned = emitter.with_number(Sub, address, lane);
                store(emitter, found, aligned, lanes);
            }
            return true;
        }
        if instruction.results.is_empty()
            || costs.load + setting.shift_cycles(shift) + costs.literal + costs.simple >= costs.byte_load
        {
            return false;
        }
        let aligned = emitter.with_number(Sub, address, lane);
        let whole = emitter.primitive(Primitive::Load(Access::Cell), &[aligned])[0];
        let shifted = emitter.with_number(Shr, whole.into(), shift);
        let byte = emitter.with_number(And, shifted, 0xFF);
        emitter.define(&instruction.results, &[byte]);
        true
    })
}

/// For an access to a byte whose whole cell is private, its position in the cell.
fn lane(found: Findings, at: (BlockId, usize), instruction: &Instruction) -> Option<(u32, Place)> {
    let cell = found.facts.setting.cell;
    let target =
        found.accesses.get(&at).filter(|target| is_byte_access(instruction) && target.has_whole_cells)?;
    let (address, low_bits) = (found.facts.number_at(*instruction.operands.last()?, at.0), cell.units - 1);
    ((address.zeros | address.ones) & low_bits == low_bits).then_some((address.ones & low_bits, target.place))
}

fn runs(graph: &Graph, found: Findings, id: BlockId) -> Vec<Run> {
    let (mut done, mut open): (Vec<Run>, Option<Run>) = (Vec::new(), None);
    for (position, instruction) in graph.block(id).instructions.iter().enumerate() {
        if let Some((lane, place)) =
            lane(found, (id, position), instruction).filter(|_| instruction.results.is_empty())
        {
            let (base, offset) = found.facts.shape.definitions.address(instruction.operands[1]);
            let cell = (base, offset.wrapping_sub(lane) & found.facts.setting.cell.mask());
            let is_apart = |run: &mut Run| {
                run.cell != cell
                    || run.place.object != place.object
                    || run.lanes.iter().any(|other| other.0 == lane)
            };
            done.extend(open.take_if(is_apart));
            let run = open.get_or_insert_with(|| Run {
                cell,
                place,
                positions: SmallVec::new(),
                lanes: SmallVec::new(),
            });
            run.positions.push(position);
            run.lanes.push((lane, instruction.operands[0]));
        } else {
            let object = found.accesses.get(&(id, position)).map(|target| target.place.object);
            let is_call = found.effects.of_call(instruction).is_some();
            done.extend(open.take_if(|run| is_call || object == Some(run.place.object)));
        }
    }
    done.extend(open);
    done
}

fn pays(found: Findings, lanes: &[Lane]) -> bool {
    let setting = found.facts.setting;
    let (cell, costs, count) = (setting.cell, setting.costs, lanes.len() as u32);
    let placing = |&(lane, byte): &Lane| match byte {
        Operand::Value(_) => costs.literal + 3 * costs.simple + setting.shift_cycles(cell.unit_shift(lane)),
        Operand::Constant(_) => 0,
    };
    let keeping =
        if count < cell.units { costs.load + 2 * costs.address_literal + 4 * costs.simple } else { 0 };
    let apart = count * (costs.byte_store + costs.literal + costs.simple);
    costs.store + costs.address_literal + keeping + lanes.iter().map(placing).sum::<u32>() < apart
}

fn store(emitter: &mut Emitter, found: Findings, address: Operand, lanes: &[Lane]) {
    let cell = found.facts.setting.cell;
    let (mut contents, mut kept) = (ZERO, cell.mask());
    for &(lane, byte) in lanes {
        let cut = emitter.with_number(And, byte, 0xFF);
        let placed = emitter.with_number(Shl, cut, cell.unit_shift(lane));
        contents = emitter.binary(Or, contents, placed);
        kept &= !(0xFF << cell.unit_shift(lane));
    }
    if kept != 0 {
        let before = emitter.primitive(Primitive::Load(Access::Cell), &[address])[0];
        let others = emitter.with_number(And, before.into(), kept);
        contents = emitter.binary(Or, others, contents);
    }
    emitter.primitive(Primitive::Store(Access::Cell), &[contents, address]);
}
