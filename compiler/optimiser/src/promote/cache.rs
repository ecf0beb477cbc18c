//! Keeps the top of the dynamic stack in values for as long as nothing needs it in its place.
//!
//! Each block starts with as many cells cached as all its predecessors can supply. In a function with a static effect
//! that is all of them, and no `Push` or `Pop` remains. A cell is never popped unless the source would pop it.

use crossforth_ir::flow::sort_blocks;
use crossforth_ir::value::{
    Block, Edge, Graph, Instruction, Operand, Operands, Operation, Terminator, Value, Values,
};
use crossforth_ir::{BlockId, SiteId};

use super::effects::Effect;
use crate::improve::{Substitution, clear_leftovers};

pub(super) fn rewrite(graph: &mut Graph, own: Effect, functions: &[Effect]) {
    end_at_calls_that_never_return(graph, functions);
    sort_blocks(graph);
    let cached = cached_counts(graph, own, functions);
    let mut popped = Substitution::default();
    for (index, &count) in cached.iter().enumerate() {
        let extra: Values = (0..count).map(|_| graph.new_value()).collect();
        let block = &mut graph.blocks[index];
        block.parameters.insert_from_slice(0, &extra);
        let instructions = std::mem::take(&mut block.instructions);
        let mut terminator = std::mem::replace(&mut block.terminator, Terminator::Unreachable);
        let site = block.site;
        let mut cache = Cache { graph, cells: operands(&extra), written: Vec::new(), site };
        instructions.into_iter().for_each(|instruction| cache.pass(instruction, functions, &mut popped));
        cache.site = site;
        match &mut terminator {
            Terminator::Unreachable => {}
            Terminator::Return(results) => results.insert_from_slice(0, &cache.leave(own.gives)),
            Terminator::Jump(edge) => {
                edge.arguments.insert_from_slice(0, &cache.leave(cached[edge.block.index()]))
            }
            other => {
                other.edges_mut().iter_mut().for_each(|edge| cache.branch(edge, cached[edge.block.index()]))
            }
        }
        let written = cache.written;
        (graph.blocks[index].instructions, graph.blocks[index].terminator) = (written, terminator);
    }
    popped.apply(graph);
    clear_leftovers(graph);
}

fn operands(values: &[Value]) -> Operands {
    values.iter().map(|&value| Operand::from(value)).collect()
}

fn end_at_calls_that_never_return(graph: &mut Graph, functions: &[Effect]) {
    for block in &mut graph.blocks {
        if let Some(last) = block.instructions.iter().position(|step| !Effect::of(step, functions).returns) {
            block.instructions.truncate(last + 1);
            block.terminator = Terminator::Unreachable;
        }
    }
}

/// How many cells each block starts with.
fn cached_counts(graph: &Graph, own: Effect, functions: &[Effect]) -> Vec<u32> {
    let mut wanted = vec![0; graph.blocks.len()];
    if own.dynamic {
        // A loop's cells are fetched ahead of it, or it would pop and push them on every turn.
        let certain = certain_pops(graph, functions);
        for (index, block) in graph.blocks.iter().enumerate() {
            let heads =
                block.terminator.edges().iter().map(|edge| edge.block.index()).filter(|&head| head <= index);
            heads.for_each(|head| wanted[head] = certain[head]);
        }
    }
    let mut counts = vec![u32::MAX; graph.blocks.len()];
    counts[0] = own.takes;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (index, block) in graph.blocks.iter().enumerate() {
            let effects = block.instructions.iter().map(|instruction| Effect::of(instruction, functions));
            let left = effects.fold(counts[index], |count, effect| {
                if effect.dynamic { 0 } else { count.saturating_sub(effect.takes) + effect.gives }
            });
            for next in block.terminator.edges().iter().map(|edge| edge.block.index()) {
                let offered = left.max(wanted[next]);
                changed |= offered < counts[next] && next <= index;
                counts[next] = counts[next].min(offered);
            }
        }
    }
    counts
}

/// How many of the cells under each block's start are popped on every path from it, before anything needs the stack.
fn certain_pops(graph: &Graph, functions: &[Effect]) -> Vec<u32> {
    let mut pops = vec![0; graph.blocks.len()];
    // The second round carries what a loop's head pops to the blocks that jump back to it.
    for (index, block) in std::iter::repeat_n(graph.blocks.iter().enumerate().rev(), 2).flatten() {
        let after = block.terminator.edges().iter().map(|edge| pops[edge.block.index()]).min().unwrap_or(0);
        let effects = block.instructions.iter().rev().map(|instruction| Effect::of(instruction, functions));
        pops[index] = effects.fold(after, |count: u32, effect| {
            if effect.dynamic { 0 } else { count.saturating_sub(effect.gives) + effect.takes }
        });
    }
    pops
}

/// The cells that lie, in thought, on top of the dynamic stack, and the instructions written so far.
struct Cache<'a> {
    graph: &'a mut Graph,
    cells: Operands,
    written: Vec<Instruction>,
    site: SiteId,
}

impl Cache<'_> {
    fn new_values(&mut self, count: usize) -> Values {
        (0..count).map(|_| self.graph.new_value()).collect()
    }

    fn take(&mut self, count: u32) -> Operands {
        let results = self.new_values((count as usize).saturating_sub(self.cells.len()));
        self.cells.insert_from_slice(0, &operands(&results));
        if !results.is_empty() {
            self.written.push(Instruction {
                operation: Operation::Pop,
                operands: Operands::new(),
                results,
                site: self.site,
            });
        }
        self.cells.drain(self.cells.len() - count as usize..).collect()
    }

    /// Takes the top cells, and puts the rest in their place.
    fn leave(&mut self, count: u32) -> Operands {
        let taken = self.take(count);
        if !self.cells.is_empty() {
            let operands = std::mem::take(&mut self.cells);
            self.written.push(Instruction {
                operation: Operation::Push,
                operands,
                results: Values::new(),
                site: self.site,
            });
        }
        taken
    }

    /// `popped` learns the cell that each result of a `Pop` is.
    fn pass(&mut self, mut instruction: Instruction, functions: &[Effect], popped: &mut Substitution) {
        self.site = instruction.site;
        let effect = Effect::of(&instruction, functions);
        let taken = if effect.dynamic { self.leave(0) } else { self.take(effect.takes) };
        match instruction.operation {
            Operation::Push => self.cells.extend(instruction.operands),
            Operation::Pop => {
                instruction.results.iter().zip(taken).for_each(|(&result, cell)| popped.set(result, cell))
            }
            _ => {
                let given = self.new_values(effect.gives as usize);
                self.cells.extend(operands(&given));
                instruction.operands.insert_from_slice(0, &taken);
                instruction.results.insert_from_slice(0, &given);
                self.written.push(instruction);
            }
        }
    }

    /// Passes `count` cells along one of several edges, through a block of its own if that takes any instruction.
    fn branch(&mut self, edge: &mut Edge, count: u32) {
        let mut side =
            Cache { graph: self.graph, cells: self.cells.clone(), written: Vec::new(), site: self.site };
        edge.arguments.insert_from_slice(0, &side.leave(count));
        let instructions = side.written;
        if !instructions.is_empty() {
            let detour = Edge { block: BlockId::new(self.graph.blocks.len()), arguments: Operands::new() };
            let terminator = Terminator::Jump(std::mem::replace(edge, detour));
            self.graph.blocks.push(Block {
                parameters: Values::new(),
                instructions,
                terminator,
                site: self.site,
            });
        }
    }
}
