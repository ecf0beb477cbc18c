//! Tidies a graph's shape: no unreachable or empty blocks, no chains of blocks, no parameters with one source.

use crossforth_ir::BlockId;
use crossforth_ir::flow::{Flow, sort_blocks};
use crossforth_ir::value::{Block, Graph, Operand, Terminator, Value, Values};

use super::edit::{Substitution, remove_parameters, rename, use_counts};

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph) -> bool {
    if graph.blocks.len() == 1 {
        return false;
    }
    let mut changed = sort_blocks(graph);
    changed |= remove_needless_parameters(graph);
    if skip_empty_blocks(graph) {
        sort_blocks(graph);
        remove_needless_parameters(graph);
        changed = true;
    }
    if merge_chains(graph) {
        sort_blocks(graph);
        changed = true;
    }
    changed
}

/// Numbers the values without gaps, so that tables of them stay small.
pub(super) fn renumber(graph: &mut Graph) {
    let mut names = vec![None; graph.value_count as usize];
    let mut count = 0;
    for block in &mut graph.blocks {
        rename(block, |value| {
            *names[value.index()].get_or_insert_with(|| {
                count += 1;
                Value(count - 1)
            })
        });
    }
    graph.value_count = count;
}

fn take_block(graph: &mut Graph, id: BlockId) -> Block {
    let block = graph.block_mut(id);
    let empty = Block {
        parameters: Values::new(),
        instructions: Vec::new(),
        terminator: Terminator::Unreachable,
        site: block.site,
    };
    std::mem::replace(block, empty)
}

/// Removes each parameter that is only ever given itself and one other operand, or that copies another parameter.
fn remove_needless_parameters(graph: &mut Graph) -> bool {
    if graph.blocks[1..].iter().all(|block| block.parameters.is_empty()) {
        return false;
    }
    let flow = Flow::of(graph);
    let mut same = Substitution::default();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &id in &flow.order[1..] {
            for (position, &parameter) in graph.block(id).parameters.iter().enumerate() {
                if !same.replaces(parameter)
                    && let Some(source) = equivalent(graph, &flow, &same, id, position)
                {
                    same.set(parameter, source);
                    changed = true;
                }
            }
        }
    }
    same.apply(graph) && remove_parameters(graph, |parameter| same.replaces(parameter))
}

fn equivalent(
    graph: &Graph,
    flow: &Flow,
    same: &Substitution,
    id: BlockId,
    position: usize,
) -> Option<Operand> {
    /// Only so many earlier parameters are compared with each, which keeps the time linear.
    const NEIGHBOURS: usize = 12;
    let parameters = &graph.block(id).parameters;
    let sources = |position: usize| {
        let itself = Operand::from(parameters[position]);
        let arguments = flow.incoming(id).iter().map(move |edge| edge.get(graph).arguments[position]);
        arguments.map(move |argument| Some(same.resolve(argument)).filter(|&source| source != itself))
    };
    let first = sources(position).flatten().next()?;
    if sources(position).flatten().all(|source| source == first) {
        return Some(first);
    }
    let mut earlier =
        (position.saturating_sub(NEIGHBOURS)..position).filter(|&other| !same.replaces(parameters[other]));
    earlier.find(|&other| sources(other).eq(sources(position))).map(|other| parameters[other].into())
}

/// Leads edges past blocks that only jump.
fn skip_empty_blocks(graph: &mut Graph) -> bool {
    let only_jumps =
        |block: &Block| block.instructions.is_empty() && matches!(block.terminator, Terminator::Jump(_));
    if !graph.blocks[1..].iter().any(only_jumps) {
        return false;
    }
    let uses = use_counts(graph);
    let is_skippable = |block: &Block| {
        let uses_here = |value: Value| block.operands().filter(|&operand| operand == value.into()).count();
        only_jumps(block)
            && block.parameters.iter().all(|&value| uses_here(value) == uses[value.index()] as usize)
    };
    let skippable: Vec<bool> = graph.blocks.iter().map(is_skippable).collect();
    let mut changed = false;
    for from in (0..graph.blocks.len()).rev() {
        for position in 0..graph.blocks[from].terminator.edges().len() {
            let edge = &graph.blocks[from].terminator.edges()[position];
            let skipped = graph.block(edge.block);
            let Terminator::Jump(onward) = &skipped.terminator else { continue };
            if !skippable[edge.block.index()] || skippable[onward.block.index()] && onward.block <= edge.block
            {
                continue;
            }
            let mut onward = onward.clone();
            for argument in &mut onward.arguments {
                if let Some(at) = skipped.parameters.iter().position(|&value| *argument == value.into()) {
                    *argument = edge.arguments[at];
                }
            }
            graph.blocks[from].terminator.edges_mut()[position] = onward;
            changed = true;
        }
    }
    changed
}

/// Appends each block that one jump alone leads to, to the block that jumps.
fn merge_chains(graph: &mut Graph) -> bool {
    let mut entries = vec![0u32; graph.blocks.len()];
    for edge in graph.blocks.iter().flat_map(|block| block.terminator.edges()) {
        entries[edge.block.index()] += 1;
    }
    let mut changed = false;
    for id in graph.block_ids() {
        while let Terminator::Jump(edge) = &graph.block(id).terminator
            && entries[edge.block.index()] == 1
            && edge.arguments.is_empty()
            && edge.block != id
        {
            let mut next = take_block(graph, edge.block);
            let block = graph.block_mut(id);
            block.instructions.append(&mut next.instructions);
            (block.terminator, block.site) = (next.terminator, next.site);
            changed = true;
        }
    }
    changed
}
