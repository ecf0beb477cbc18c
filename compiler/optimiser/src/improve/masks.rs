//! Drops masks whose effect nothing sees, and puts off those that only code after a loop sees.

use crossforth_ir::loops::Loops;
use crossforth_ir::value::{Graph, Instruction, Operand, Operation, Value};
use crossforth_ir::{Access, Binary, BlockId, CellModel, Primitive};
use rustc_hash::FxHashMap;

use super::edit::formula;
use super::setting::Setting;

/// An operation that leaves some bits of its operand as they are.
struct Mask {
    source: Operand,
    untouched: u32,
    depth: u32,
    /// Whether a use that needs it runs at least as often as it does.
    is_needed: bool,
}

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    let cell = setting.cell;
    let as_mask = |instruction: &Instruction| match formula(instruction)? {
        (Binary::And, source, bits) => Some((source, bits.as_number()?)),
        (Binary::Or | Binary::Xor, source, bits) => Some((source, !bits.as_number()?)),
        _ => None,
    };
    if !graph.blocks.iter().flat_map(|block| &block.instructions).any(|step| as_mask(step).is_some()) {
        return false;
    }
    let (loops, demands) = (Loops::of(graph), demands(graph, cell));
    let mut masks = FxHashMap::default();
    for id in graph.block_ids() {
        for instruction in &graph.block(id).instructions {
            if let Some((source, untouched)) = as_mask(instruction) {
                masks.insert(
                    instruction.results[0],
                    Mask { source, untouched, depth: loops.depth(id), is_needed: false },
                );
            }
        }
    }
    each_use(graph, cell, &demands, |operand, demand, blocks| {
        if let Some(mask) = operand.as_value().and_then(|value| masks.get_mut(&value)) {
            mask.is_needed |=
                demand & !mask.untouched != 0 && blocks.iter().all(|&block| loops.depth(block) >= mask.depth);
        }
    });
    let mut changed = false;
    each_use(graph, cell, &demands, |operand, demand, _| {
        while let Some(mask) = operand.as_value().and_then(|value| masks.get(&value))
            && !mask.is_needed
            && demand & !mask.untouched == 0
        {
            *operand = mask.source;
            changed = true;
        }
    });
    changed
}

/// The bits of each value that can make a difference.
fn demands(graph: &mut Graph, cell: CellModel) -> Vec<u32> {
    /// A shift in a loop may spread a demand by one bit in each walk.
    const MOST_WALKS: usize = 8;
    let demands = vec![std::cell::Cell::new(0); graph.value_count as usize];
    for walks in 1.. {
        let mut grew = false;
        walk(
            graph,
            cell,
            |value| demands[value.index()].get(),
            |operand, demand, _| {
                if let Some(known) = operand
                    .as_value()
                    .map(|value| &demands[value.index()])
                    .filter(|known| demand & !known.get() != 0)
                {
                    known.set(if walks < MOST_WALKS { known.get() | demand } else { cell.mask() });
                    grew = true;
                }
            },
        );
        if !grew {
            break;
        }
    }
    demands.into_iter().map(std::cell::Cell::into_inner).collect()
}

fn each_use(
    graph: &mut Graph,
    cell: CellModel,
    demands: &[u32],
    visit: impl FnMut(&mut Operand, u32, [BlockId; 2]),
) {
    walk(graph, cell, |value| demands[value.index()], visit);
}

/// Shows each use, last first, with the bits that it demands and the blocks that it lies between.
fn walk(
    graph: &mut Graph,
    cell: CellModel,
    demand: impl Fn(Value) -> u32,
    mut visit: impl FnMut(&mut Operand, u32, [BlockId; 2]),
) {
    for id in (0..graph.blocks.len()).rev().map(BlockId::new) {
        for position in 0..graph.block(id).terminator.edges().len() {
            let to = graph.block(id).terminator.edges()[position].block;
            let parameters = graph.block(to).parameters.clone();
            let arguments = &mut graph.block_mut(id).terminator.edges_mut()[position].arguments;
            arguments
                .iter_mut()
                .zip(parameters)
                .for_each(|(argument, parameter)| visit(argument, demand(parameter), [id, to]));
        }
        let block = graph.block_mut(id);
        block.terminator.operands_mut().iter_mut().for_each(|operand| visit(operand, cell.mask(), [id; 2]));
        for instruction in block.instructions.iter_mut().rev() {
            let of_first = match (formula(instruction), instruction.operation) {
                (Some((binary, _, b)), _) => {
                    through(cell, binary, b.as_number(), demand(instruction.results[0]))
                }
                (_, Operation::Primitive(Primitive::Store(Access::Byte))) => [0xFF, cell.mask()],
                _ => [cell.mask(); 2],
            };
            for (position, operand) in instruction.operands.iter_mut().enumerate() {
                visit(operand, of_first.get(position).copied().unwrap_or(cell.mask()), [id; 2]);
            }
        }
    }
}

/// The bits of its operands that some bits of an operation's result depend on.
fn through(cell: CellModel, binary: Binary, number: Option<u32>, demand: u32) -> [u32; 2] {
    let up_to_highest = u32::MAX.checked_shr(demand.leading_zeros()).unwrap_or(0);
    let first = match (binary, number) {
        (Binary::And, Some(bits)) => demand & bits,
        (Binary::And | Binary::Or | Binary::Xor, _) => return [demand; 2],
        (Binary::Add | Binary::Sub | Binary::Mul, _) => return [up_to_highest; 2],
        (Binary::Shl, Some(count)) => Binary::Shr.apply(cell, demand, count),
        (Binary::Shl, None) => up_to_highest,
        (Binary::Shr, Some(count)) => Binary::Shl.apply(cell, demand, count),
        (Binary::Sar, Some(count)) => Binary::Shl.apply(cell, demand, count) | cell.sign_bit(),
        _ => cell.mask(),
    };
    [first, cell.mask()]
}
