//! Moves a computation down to the only path that needs it, such as the way out of a loop.

use crossforth_ir::BlockId;
use crossforth_ir::flow::{EdgeId, Flow, edges_from};
use crossforth_ir::loops::Loops;
use crossforth_ir::value::{Graph, Operand, Terminator};
use rustc_hash::FxHashSet;

use super::edit::{Definitions, is_pure, split_edge};
use super::setting::Setting;

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    if graph.blocks.len() == 1 {
        return false;
    }
    split_edges(graph, setting);
    let loops = Loops::of(graph);
    let flow = &loops.flow;
    // The last block that dominates all uses seen so far. A walk backwards sees all before the definition.
    let mut needed_in: Vec<Option<BlockId>> = vec![None; graph.value_count as usize];
    let mut sunk = vec![Vec::new(); graph.blocks.len()];
    for &id in flow.order.iter().rev() {
        let block = graph.block_mut(id);
        let passed = block.terminator.edges().iter().flat_map(|edge| &edge.arguments);
        note(&mut needed_in, flow, block.terminator.operands().iter().chain(passed), id);
        let mut kept = Vec::with_capacity(block.instructions.len());
        for instruction in block.instructions.drain(..).rev() {
            let uses = instruction.results.iter().filter_map(|result| needed_in[result.index()]);
            let values = instruction.operands.iter().filter_map(|operand| operand.as_value()).count();
            // With two values to keep instead of one, moving would crowd the stack.
            let mut home = uses
                .reduce(|a, b| flow.common_dominator(a, b))
                .filter(|_| is_pure(&instruction) && values <= 1)
                .unwrap_or(id);
            while loops.around(home).is_some_and(|each| !loops.contains(each, id)) {
                home = flow.dominator(home);
            }
            note(&mut needed_in, flow, instruction.operands.iter(), home);
            if home == id { kept.push(instruction) } else { sunk[home.index()].push(instruction) }
        }
        block.instructions.extend(kept.into_iter().rev());
    }
    for (block, sunk) in graph.blocks.iter_mut().zip(sunk) {
        block.instructions.splice(0..0, sunk.into_iter().rev());
    }
    true
}

fn note<'a>(
    needed_in: &mut [Option<BlockId>],
    flow: &Flow,
    operands: impl Iterator<Item = &'a Operand>,
    block: BlockId,
) {
    for value in operands.filter_map(|operand| operand.as_value()) {
        let known = &mut needed_in[value.index()];
        *known = Some(known.map_or(block, |other| flow.common_dominator(other, block)));
    }
}

/// Makes room for code on the edges of branches that pass values.
fn split_edges(graph: &mut Graph, setting: Setting) {
    let (loops, definitions) = (Loops::of(graph), Definitions::of(graph));
    let mut outlives_loop = FxHashSet::default();
    for &id in &loops.flow.order {
        let is_left = |&operand: &Operand| {
            loops.around(definitions.home(operand)).is_some_and(|each| !loops.contains(each, id))
        };
        outlives_loop.extend(graph.block(id).operands().filter(is_left));
    }
    let is_wanted = |&(edge, to): &(EdgeId, BlockId)| {
        let Terminator::Branch { condition, edges } = &graph.block(edge.from).terminator else {
            return false;
        };
        let arguments = &edges[edge.position].arguments;
        if !loops.flow.goes_back(edge.from, to) {
            let leaves_loop = loops.depth(to) < loops.depth(edge.from);
            return !arguments.is_empty() && (leaves_loop || setting.is_for_speed());
        }
        // A counter that is needed after its loop would otherwise be copied before its step, in every turn.
        arguments.iter().map(|&next| definitions.without_offset(next)).any(|(counter, step)| {
            let counts_down =
                setting.costs.counts_down && counter == *condition && step == setting.cell.mask();
            let is_needed =
                outlives_loop.contains(&counter) || edges[1 - edge.position].arguments.contains(&counter);
            step != 0 && is_needed && !counts_down
        })
    };
    let edges = loops.flow.order.iter().flat_map(|&id| edges_from(graph, id));
    let wanted: Vec<_> = edges.filter(is_wanted).collect();
    wanted.into_iter().for_each(|(edge, _)| _ = split_edge(graph, edge));
}
