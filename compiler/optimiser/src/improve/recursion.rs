//! Makes recursion cheaper. A function's call of itself becomes a jump where it returns that call's results, or
//! their sum with another cell.

use crossforth_ir::value::{Block, Graph, Operand, Operation, Program, Terminator, Values};
use crossforth_ir::{Binary, BlockId, Body, FunctionId, Inlining};

use super::calls::{Calls, graph_of_mut};
use super::edit::{Emitter, ZERO, add_block, formula, jump};
use super::inline::{call_sites, splice};
use super::setting::{Allowance, Setting, graph_size};
use super::{World, clean};

/// A call that is the last of its block.
struct TailCall {
    block: BlockId,
    position: usize,
    /// What is added to its one result.
    addend: Option<Operand>,
}

/// Tells whether anything changed.
pub(super) fn run(program: &mut Program, world: &World) -> bool {
    let calls = Calls::of(program);
    let mut changed = false;
    for &id in calls.bottom_up.iter().filter(|&&id| calls[id].callees.contains(&id)) {
        let (setting, is_dynamic) = (world.setting(&calls, id), program.function(id).signature.dynamic);
        let Some(graph) = graph_of_mut(program, id) else { continue };
        let mut tails: Vec<TailCall> =
            graph.block_ids().filter_map(|block| tail_call(graph, block, id)).collect();
        tails.retain(|tail| {
            tail.addend.is_none()
                || setting.is_for_speed() && setting.costs.call > 4 * setting.costs.simple && !is_dynamic
        });
        if !tails.is_empty() {
            make_loop(graph, &tails);
            clean(graph, setting);
            changed = true;
        }
        changed |= setting.is_for_speed() && !is_dynamic && unfold(program, id, setting, &world.allowance);
    }
    changed
}

/// Inlines a small function into itself once, which saves every other level of calls.
fn unfold(program: &mut Program, id: FunctionId, setting: Setting, allowance: &Allowance) -> bool {
    const LARGEST: u32 = 60;
    let is_allowed = program.function(id).inlining != Inlining::Never;
    let Body::Graph(graph) = &mut program.functions[id.index()].body else { return false };
    let sites: Vec<_> = call_sites(graph).filter(|site| site.2 == id).collect();
    let growth = graph_size(graph) * sites.len() as u32;
    if !is_allowed || growth == 0 || growth > LARGEST || !allowance.spend(growth) {
        return false;
    }
    let original = graph.clone();
    sites
        .into_iter()
        .rev()
        .for_each(|(block, position, _)| splice(graph, block, position, &original, &mut program.sites));
    clean(graph, setting);
    true
}

/// What a block returns, at once or by way of a block that does nothing else.
fn returned(graph: &Graph, block: &Block) -> Option<Vec<Operand>> {
    match &block.terminator {
        Terminator::Return(results) => Some(results.to_vec()),
        Terminator::Jump(edge) => {
            let next = graph.block(edge.block);
            let Terminator::Return(results) = &next.terminator else { return None };
            let passed = |&result: &Operand| {
                next.parameters
                    .iter()
                    .position(|&value| result == value.into())
                    .map_or(result, |at| edge.arguments[at])
            };
            next.instructions.is_empty().then(|| results.iter().map(passed).collect())
        }
        _ => None,
    }
}

fn tail_call(graph: &Graph, id: BlockId, function: FunctionId) -> Option<TailCall> {
    let block = graph.block(id);
    let position = block.instructions.iter().rposition(|step| step.operation == Operation::Call(function))?;
    let results: Vec<Operand> =
        block.instructions[position].results.iter().map(|&value| value.into()).collect();
    let returned = returned(graph, block)?;
    let addend = match (&block.instructions[position + 1..], &results[..]) {
        ([], _) if returned == results => None,
        ([sum], &[result]) => match formula(sum)? {
            (Binary::Add, a, b) if (a == result) != (b == result) && returned == [sum.results[0].into()] => {
                Some(if a == result { b } else { a })
            }
            _ => return None,
        },
        _ => return None,
    };
    Some(TailCall { block: id, position, addend })
}

fn make_loop(graph: &mut Graph, tails: &[TailCall]) {
    let (header, total) = (BlockId::new(graph.blocks.len()), graph.new_value());
    for tail in tails {
        let block = graph.block_mut(tail.block);
        let arguments = block.instructions[tail.position].operands.clone();
        block.instructions.truncate(tail.position);
        let sum =
            Emitter::at_end(graph, tail.block).binary(Binary::Add, total.into(), tail.addend.unwrap_or(ZERO));
        graph.block_mut(tail.block).terminator = jump(header, arguments.into_iter().chain([sum]));
    }
    for id in graph.block_ids().filter(|_| tails.iter().any(|tail| tail.addend.is_some())) {
        if let Terminator::Return(results) = graph.block(id).terminator.clone() {
            let sum = Emitter::at_end(graph, id).binary(Binary::Add, total.into(), results[0]);
            graph.block_mut(id).terminator = Terminator::Return([sum][..].into());
        }
    }
    let inputs: Values = (0..graph.blocks[0].parameters.len()).map(|_| graph.new_value()).collect();
    let enter = jump(header, inputs.iter().map(|&input| input.into()).chain([ZERO]));
    add_block(graph, inputs, enter, graph.blocks[0].site);
    graph.blocks.swap(0, header.index());
    graph.block_mut(header).parameters.push(total);
}
