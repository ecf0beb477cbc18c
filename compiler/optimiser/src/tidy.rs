//! Clears away the scaffolding that lifting and promotion leave: parameters that pass one value or none that is
//! used, and jumps that nothing else shares.

use crossforth_ir::value::{Graph, Operand, Operation, Terminator, Value};
use crossforth_ir::{BlockId, Primitive};

use crate::order::{positions, postorder, rearrange};

/// Values that stand for other operands.
pub(crate) struct Aliases(Vec<Option<Operand>>);

impl Aliases {
    pub fn new(graph: &Graph) -> Self {
        Self(vec![None; graph.value_count as usize])
    }

    pub fn set(&mut self, value: Value, operand: Operand) {
        self.0[value.index()] = Some(self.resolve(operand));
    }

    fn get(&self, operand: Operand) -> Option<Operand> {
        *self.0.get(operand.as_value()?.index())?
    }

    fn resolve(&self, mut operand: Operand) -> Operand {
        while let Some(next) = self.get(operand) {
            operand = next;
        }
        operand
    }

    fn apply(&self, graph: &mut Graph) {
        graph.blocks.iter_mut().for_each(|block| block.map_operands(|operand| self.resolve(operand)));
    }
}

pub(crate) fn run(graph: &mut Graph, mut aliases: Aliases) {
    aliases.0.resize(graph.value_count as usize, None);
    sort_blocks(graph);
    let entrances = entrances(graph);
    alias_redundant_parameters(graph, &entrances, &mut aliases);
    aliases.apply(graph);
    remove_unused(graph, &entrances);
    join_blocks(graph, &entrances);
    sort_blocks(graph);
}

/// Leaves the reachable blocks, in reverse postorder: only an edge that closes a loop leads backwards.
pub(crate) fn sort_blocks(graph: &mut Graph) {
    let mut order = postorder(graph.blocks.len(), [0], |block| {
        graph.blocks[block].terminator.edges().iter().rev().map(|edge| edge.block.index())
    });
    order.reverse();
    let places = positions(graph.blocks.len(), &order);
    rearrange(&mut graph.blocks, &order);
    for edge in graph.blocks.iter_mut().flat_map(|block| block.terminator.edges_mut()) {
        edge.block = BlockId::new(places[edge.block.index()]);
    }
}

/// For each block, the edges that lead to it: a block and a position among its edges.
type Entrances = [Vec<(usize, usize)>];

fn entrances(graph: &Graph) -> Vec<Vec<(usize, usize)>> {
    let mut entrances = vec![Vec::new(); graph.blocks.len()];
    for (from, block) in graph.blocks.iter().enumerate() {
        for (position, edge) in block.terminator.edges().iter().enumerate() {
            entrances[edge.block.index()].push((from, position));
        }
    }
    entrances
}

/// What each edge passes for one parameter.
fn arguments(graph: &Graph, entrances: &[(usize, usize)], parameter: usize) -> impl Iterator<Item = Operand> {
    entrances
        .iter()
        .map(move |&(from, position)| graph.blocks[from].terminator.edges()[position].arguments[parameter])
}

fn alias_redundant_parameters(graph: &Graph, entrances: &Entrances, aliases: &mut Aliases) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (block, entrances) in graph.blocks.iter().zip(entrances).skip(1) {
            for (position, &parameter) in block.parameters.iter().enumerate() {
                if aliases.get(parameter.into()).is_some() {
                    continue;
                }
                let mut others = arguments(graph, entrances, position)
                    .map(|argument| aliases.resolve(argument))
                    .filter(|&argument| argument != parameter.into());
                if let Some(only) = others.next().filter(|&first| others.all(|other| other == first)) {
                    aliases.set(parameter, only);
                    changed = true;
                }
            }
        }
    }
}

fn is_pure(operation: Operation) -> bool {
    matches!(
        operation,
        Operation::Primitive(Primitive::Binary(_) | Primitive::Wide(_)) | Operation::CrossesLimit
    )
}

fn remove_unused(graph: &mut Graph, entrances: &Entrances) {
    #[derive(Clone, Copy)]
    enum Source {
        Other,
        Parameter(usize, usize),
        Pure(usize, usize),
    }
    let mut sources = vec![Source::Other; graph.value_count as usize];
    let mut pending: Vec<Operand> = graph.blocks[0].parameters.iter().map(|&value| value.into()).collect();
    for (index, block) in graph.blocks.iter().enumerate() {
        for (position, parameter) in block.parameters.iter().enumerate() {
            sources[parameter.index()] = Source::Parameter(index, position);
        }
        for (position, instruction) in block.instructions.iter().enumerate() {
            if is_pure(instruction.operation) {
                instruction
                    .results
                    .iter()
                    .for_each(|result| sources[result.index()] = Source::Pure(index, position));
            } else {
                pending.extend(&instruction.operands);
            }
        }
        pending.extend(block.terminator.operands());
    }
    let mut used = vec![false; sources.len()];
    while let Some(operand) = pending.pop() {
        let Some(value) =
            operand.as_value().filter(|value| !std::mem::replace(&mut used[value.index()], true))
        else {
            continue;
        };
        match sources[value.index()] {
            Source::Parameter(block, position) => {
                pending.extend(arguments(graph, &entrances[block], position))
            }
            Source::Pure(block, position) => {
                pending.extend(&graph.blocks[block].instructions[position].operands)
            }
            Source::Other => {}
        }
    }

    for (index, entrances) in entrances.iter().enumerate() {
        let block = &mut graph.blocks[index];
        block.instructions.retain(|step| {
            !is_pure(step.operation) || step.results.iter().any(|result| used[result.index()])
        });
        let parameters = block.parameters.clone();
        block.parameters.retain(|parameter| used[parameter.index()]);
        for &(from, position) in entrances {
            let mut kept = parameters.iter().map(|parameter| used[parameter.index()]);
            graph.blocks[from].terminator.edges_mut()[position]
                .arguments
                .retain(|_| kept.next() == Some(true));
        }
    }
}

/// A block with one entrance has no parameters left, so it can follow a jump to it directly.
fn join_blocks(graph: &mut Graph, entrances: &Entrances) {
    for index in 0..graph.blocks.len() {
        while let Terminator::Jump(edge) = &graph.blocks[index].terminator
            && entrances[edge.block.index()].len() == 1
        {
            let next = edge.block.index();
            let next = &mut graph.blocks[next];
            let terminator = std::mem::replace(&mut next.terminator, Terminator::Unreachable);
            let (instructions, site) = (std::mem::take(&mut next.instructions), next.site);
            let block = &mut graph.blocks[index];
            block.instructions.extend(instructions);
            (block.terminator, block.site) = (terminator, site);
        }
    }
}
