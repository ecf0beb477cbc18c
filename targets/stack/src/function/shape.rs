//! Puts a graph in the shape that the search likes best.

use crossforth_ir::BlockId;
use crossforth_ir::flow::sort_blocks;
use crossforth_ir::value::{Block, Edge, Graph, Operand, Operation, Program, Terminator};

/// The graph with its blocks in reverse postorder, each as long as it can be, and with parameters only where ways meet.
pub(super) fn reshape(program: &Program, graph: &Graph) -> Graph {
    let mut graph = graph.clone();
    if graph.blocks.len() > 1 {
        copy_returns(&mut graph);
        sort_blocks(&mut graph);
        // Two ways of a switch can turn out to be one, once their arguments are replaced.
        while replace_parameters(&mut graph) {}
        join_chains(&mut graph);
        sort_blocks(&mut graph);
    }
    graph.blocks.iter_mut().for_each(|block| merge_pushes(program, block));
    graph
}

/// The ways on from a block, each once.
pub(super) fn distinct_edges(terminator: &Terminator) -> Vec<&Edge> {
    let mut edges: Vec<&Edge> = terminator.edges().iter().collect();
    if matches!(terminator, Terminator::Switch { .. }) {
        edges.sort_by_key(|edge| (edge.block, &edge.arguments));
        edges.dedup();
    }
    edges
}

/// Gives each way into a bare return its own, which is no longer than a jump and need agree with no other.
fn copy_returns(graph: &mut Graph) {
    for id in graph.block_ids() {
        if matches!(graph.block(id).terminator, Terminator::Switch { .. }) {
            continue;
        }
        for position in 0..graph.block(id).terminator.edges().len() {
            let edge = &graph.block(id).terminator.edges()[position];
            let target = graph.block(edge.block);
            if target.instructions.is_empty() && matches!(target.terminator, Terminator::Return(_)) {
                let mut copy = Block { parameters: Default::default(), ..target.clone() };
                copy.map_operands(|operand| {
                    let parameter =
                        target.parameters.iter().position(|&parameter| operand == parameter.into());
                    parameter.map_or(operand, |at| edge.arguments[at])
                });
                let block = BlockId::new(graph.blocks.len());
                graph.blocks.push(copy);
                graph.block_mut(id).terminator.edges_mut()[position] =
                    Edge { block, arguments: Default::default() };
            }
        }
    }
}

fn ways_in(graph: &Graph) -> Vec<u32> {
    let mut ways_in = vec![0; graph.blocks.len()];
    let edges = graph.blocks.iter().flat_map(|block| distinct_edges(&block.terminator));
    edges.for_each(|edge| ways_in[edge.block.index()] += 1);
    ways_in
}

/// Where a block has one way in, replaces its parameters by their arguments. Tells whether there were any.
fn replace_parameters(graph: &mut Graph) -> bool {
    let ways_in = ways_in(graph);
    let mut aliases: Vec<Option<Operand>> = vec![None; graph.value_count as usize];
    let resolve = |aliases: &[Option<Operand>], mut operand: Operand| {
        while let Some(alias) = operand.as_value().and_then(|value| aliases[value.index()]) {
            operand = alias;
        }
        operand
    };
    for id in graph.block_ids() {
        for position in 0..graph.block(id).terminator.edges().len() {
            let edge = &mut graph.block_mut(id).terminator.edges_mut()[position];
            if ways_in[edge.block.index()] == 1 {
                let (target, arguments) = (edge.block, std::mem::take(&mut edge.arguments));
                for (parameter, argument) in graph.block_mut(target).parameters.drain(..).zip(arguments) {
                    aliases[parameter.index()] = Some(resolve(&aliases, argument));
                }
            }
        }
    }
    graph.blocks.iter_mut().for_each(|block| block.map_operands(|operand| resolve(&aliases, operand)));
    aliases.iter().any(Option::is_some)
}

/// Where the one way into a block is a jump, appends the block there.
fn join_chains(graph: &mut Graph) {
    let ways_in = ways_in(graph);
    for id in graph.block_ids() {
        while let Terminator::Jump(Edge { block: next, .. }) = graph.block(id).terminator
            && ways_in[next.index()] == 1
        {
            let next = graph.block_mut(next);
            let (instructions, site) = (std::mem::take(&mut next.instructions), next.site);
            let terminator = std::mem::replace(&mut next.terminator, Terminator::Unreachable);
            let block = graph.block_mut(id);
            block.instructions.extend(instructions);
            (block.terminator, block.site) = (terminator, site);
        }
    }
}

/// Whether nothing but its operands may lie on the dynamic stack when an operation runs.
pub(super) fn exposes_stack(program: &Program, operation: Operation) -> bool {
    match operation {
        Operation::Call(callee) => program.function(callee).signature.dynamic,
        Operation::Execute(signature) => signature.dynamic,
        Operation::Push | Operation::Depth => true,
        Operation::Mark(mark) => mark.exposes_stack(),
        Operation::Primitive(_) | Operation::Pop | Operation::CrossesLimit => false,
    }
}

/// Makes the cells of a `Push` the first operands of the next thing that needs them pushed, so that the stack is
/// cleared for both at once. A call between them must not be dynamic, so it cannot tell.
fn merge_pushes(program: &Program, block: &mut Block) {
    let mut pending: Option<usize> = None;
    for at in 0..block.instructions.len() {
        let operation = block.instructions[at].operation;
        if exposes_stack(program, operation) {
            if let Some(push) = pending {
                let pushed = std::mem::take(&mut block.instructions[push].operands);
                block.instructions[at].operands.insert_from_slice(0, &pushed);
            }
            pending = (operation == Operation::Push).then_some(at);
        } else if operation == Operation::Pop {
            pending = None;
        }
    }
    if let (Some(push), Terminator::Return(results)) = (pending, &mut block.terminator) {
        results.insert_from_slice(0, &std::mem::take(&mut block.instructions[push].operands));
    }
    block.instructions.retain(|step| step.operation != Operation::Push || !step.operands.is_empty());
}
