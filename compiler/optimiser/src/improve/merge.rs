//! Lets functions with the same code share it. Each keeps its own token.

use std::hash::{Hash, Hasher};

use crossforth_ir::value::{Graph, Operation, Program};
use crossforth_ir::{FunctionId, Inlining, SiteId};
use rustc_hash::{FxHashMap, FxHasher};

use super::World;
use super::calls::{Calls, graph_of, graph_of_mut};

/// Tells whether anything changed.
pub(super) fn run(program: &mut Program, _: &World) -> bool {
    let calls = Calls::of(program);
    let mut first_with: FxHashMap<u64, FunctionId> = FxHashMap::default();
    let mut twins = FxHashMap::default();
    for &id in &calls.bottom_up {
        let Some(graph) = graph_of_mut(program, id) else { continue };
        for instruction in graph.blocks.iter_mut().flat_map(|block| &mut block.instructions) {
            if let Operation::Call(callee) = &mut instruction.operation {
                *callee = twins.get(callee).copied().unwrap_or(*callee);
            }
        }
        let first = *first_with.entry(fingerprint(graph)).or_insert(id);
        let code = |id| {
            let function = program.function(id);
            (function.signature, function.origin, function.inlining, graph_of(program, id).map(without_sites))
        };
        if first != id && program.function(id).inlining != Inlining::Never && code(first) == code(id) {
            twins.insert(id, first);
        }
    }
    !twins.is_empty()
}

fn fingerprint(graph: &Graph) -> u64 {
    let mut hasher = FxHasher::default();
    for block in &graph.blocks {
        block.instructions.iter().for_each(|instruction| instruction.operation.hash(&mut hasher));
        block.operands().for_each(|operand| operand.hash(&mut hasher));
    }
    hasher.finish()
}

fn without_sites(graph: &Graph) -> Graph {
    let mut graph = graph.clone();
    for block in &mut graph.blocks {
        block.site = SiteId(0);
        block.instructions.iter_mut().for_each(|instruction| instruction.site = SiteId(0));
    }
    graph
}
