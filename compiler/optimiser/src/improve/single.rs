//! Restores single assignment.
//!
//! A pass that copies blocks, or that turns a variable into a value, may define a value in several places, as if it
//! were a register. That keeps such passes short, and lets one of them make many changes for one repair.

use crossforth_ir::BlockId;
use crossforth_ir::flow::{Flow, sort_blocks};
use crossforth_ir::value::{Graph, Operand, Value};
use rustc_hash::FxHashMap;

use super::edit::{ZERO, definitions};

/// Gives each definition a name of its own, and passes the right one to each use through block parameters.
pub(super) fn restore(graph: &mut Graph) {
    sort_blocks(graph);
    let mut counts = vec![0u32; graph.value_count as usize];
    graph.blocks.iter().flat_map(definitions).for_each(|value| counts[value.index()] += 1);
    let mut names =
        Names { counts, at_end: FxHashMap::default(), wanted: Vec::new(), value_count: graph.value_count };
    graph.block_ids().for_each(|id| names.rename_in(graph, id));
    let flow = Flow::of(graph);
    while let Some((id, original, parameter)) = names.wanted.pop() {
        if id == BlockId(0) {
            // Only a path that is never taken comes here without a definition.
            graph.blocks.iter_mut().for_each(|block| {
                block.map_operands(|operand| if operand == parameter.into() { ZERO } else { operand });
            });
            names.at_end.insert((id, original), ZERO);
            continue;
        }
        graph.block_mut(id).parameters.push(parameter);
        for edge in flow.incoming(id) {
            let argument = names.read(edge.from, original);
            edge.get_mut(graph).arguments.push(argument);
        }
    }
    graph.value_count = names.value_count;
}

struct Names {
    /// How often each of the original values is defined.
    counts: Vec<u32>,
    /// The latest name of an original value in a block.
    at_end: FxHashMap<(BlockId, Value), Operand>,
    /// Parameters still to be added: to which block, for which original value, and by what name.
    wanted: Vec<(BlockId, Value, Value)>,
    value_count: u32,
}

impl Names {
    fn rename_in(&mut self, graph: &mut Graph, id: BlockId) {
        let block = graph.block_mut(id);
        block.parameters.iter_mut().for_each(|value| self.rename_definition(id, value));
        for instruction in &mut block.instructions {
            self.rename_uses(id, &mut instruction.operands);
            instruction.results.iter_mut().for_each(|value| self.rename_definition(id, value));
        }
        self.rename_uses(id, block.terminator.operands_mut());
        block.terminator.edges_mut().iter_mut().for_each(|edge| self.rename_uses(id, &mut edge.arguments));
    }

    fn rename_definition(&mut self, id: BlockId, value: &mut Value) {
        if self.counts[value.index()] > 1 {
            *value = self.fresh(id, *value);
        }
    }

    fn rename_uses(&mut self, id: BlockId, operands: &mut [Operand]) {
        for operand in operands {
            if let Some(value) = operand.as_value().filter(|value| self.counts[value.index()] > 1) {
                *operand = self.read(id, value);
            }
        }
    }

    fn fresh(&mut self, id: BlockId, original: Value) -> Value {
        let name = Value(self.value_count);
        self.value_count += 1;
        self.at_end.insert((id, original), name.into());
        name
    }

    fn read(&mut self, id: BlockId, original: Value) -> Operand {
        if let Some(&name) = self.at_end.get(&(id, original)) {
            return name;
        }
        let parameter = self.fresh(id, original);
        self.wanted.push((id, original, parameter));
        parameter.into()
    }
}
