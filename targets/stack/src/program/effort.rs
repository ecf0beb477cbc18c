//! Shares the search's time out among the code that runs most.

use crossforth_ir::Level;
use crossforth_ir::value::Program;

use super::calls::CallGraph;
use crate::function::{Block, Function};
use crate::search::Effort;

/// Code that runs less often than this, by the guess of eight turns to a loop, is not worth a wide search.
const WARM: f32 = 2.0;

/// How many nodes may be scheduled in the trials of all of a small program's loops.
const TRIAL_NODES: usize = 3000;

const LEAST: Effort =
    Effort { sketch_width: 1, final_width: 0, trials: 4, trial_nodes: 100, warm: f32::INFINITY };

/// The effort for each function.
pub(super) fn efforts(
    program: &Program,
    graph: &CallGraph,
    functions: &[Option<Function>],
    level: Level,
) -> Vec<Effort> {
    let warm: Vec<f32> = match level {
        Level::Direct | Level::Cheap => return vec![LEAST; functions.len()],
        Level::Fast => frequencies(program, graph, functions).into_iter().map(|runs| WARM / runs).collect(),
        Level::Small => vec![0.0; functions.len()],
    };
    let warm_blocks = |at: usize| {
        let (blocks, warm) = (functions[at].iter().flat_map(|function| &function.blocks), warm[at]);
        blocks.filter(move |block| block.weight >= warm)
    };
    let all = || (0..functions.len()).flat_map(warm_blocks);
    let nodes: usize = all().map(|block: &Block| block.nodes.len() + 1).sum();
    let loops = all().filter(|block| !block.body.is_empty()).count();
    let (sketch_width, final_width, least_nodes) = match nodes {
        0..=600 => (2, 8, 400),
        601..=3000 => (2, 4, 300),
        _ => (1, 0, LEAST.trial_nodes),
    };
    let trial_nodes = (TRIAL_NODES / (loops + 1)).max(least_nodes);
    let effort = |at: usize| match warm_blocks(at).next() {
        Some(_) => {
            Effort { sketch_width, final_width, trials: trial_nodes / 25, trial_nodes, warm: warm[at] }
        }
        None => Effort { sketch_width, ..LEAST },
    };
    (0..functions.len()).map(effort).collect()
}

/// About how often each function runs.
fn frequencies(program: &Program, graph: &CallGraph, functions: &[Option<Function>]) -> Vec<f32> {
    let mut runs = vec![0.0f32; graph.len()];
    program.interrupts.values().for_each(|handler| runs[handler.index()] = WARM);
    for &node in graph.groups.iter().flatten().rev() {
        let own = (runs[node].max(1.0) * if graph.is_recursive(node) { 8.0 } else { 1.0 }).min(1e6);
        match functions.get(node) {
            Some(function) => {
                let calls = function.iter().flat_map(Function::calls);
                calls.for_each(|(callee, weight)| runs[graph.node(callee)] += own * weight);
            }
            None => graph.callees(node).iter().for_each(|&callee| runs[callee] += own),
        }
        runs[node] = own;
    }
    runs
}
