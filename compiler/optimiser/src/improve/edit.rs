//! Small ways to read and change a graph, shared by the passes.

use crossforth_ir::flow::EdgeId;
use crossforth_ir::loops::{Loop, Loops};
use crossforth_ir::value::{Block, Edge, Graph, Instruction, Operand, Operation, Terminator, Value, Values};
use crossforth_ir::{Binary, BlockId, Constant, Primitive, SiteId};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

pub(super) const ZERO: Operand = Operand::number(0);

/// An operation on two cells, with its operands.
pub(super) type Formula = (Binary, Operand, Operand);

/// What an instruction computes, if it is an operation on two cells.
pub(super) fn formula(instruction: &Instruction) -> Option<Formula> {
    match instruction.operation {
        Operation::Primitive(Primitive::Binary(binary)) => {
            Some((binary, instruction.operands[0], instruction.operands[1]))
        }
        _ => None,
    }
}

pub(super) fn compute(result: Value, (binary, a, b): Formula, site: SiteId) -> Instruction {
    let operation = Operation::Primitive(Primitive::Binary(binary));
    Instruction { operation, operands: smallvec![a, b], results: smallvec![result], site }
}

/// An instruction that only gives another name to an operand. The next simplification removes it.
pub(super) fn copy(result: Value, source: Operand, site: SiteId) -> Instruction {
    compute(result, (Binary::Add, source, ZERO), site)
}

/// Whether an instruction does nothing but compute its results from its operands.
pub(super) fn is_pure(instruction: &Instruction) -> bool {
    matches!(
        instruction.operation,
        Operation::Primitive(Primitive::Binary(_) | Primitive::Wide(_)) | Operation::CrossesLimit
    )
}

pub(super) fn jump(block: BlockId, arguments: impl IntoIterator<Item = Operand>) -> Terminator {
    Terminator::Jump(Edge { block, arguments: arguments.into_iter().collect() })
}

/// Everything that a block defines.
pub(super) fn definitions(block: &Block) -> impl Iterator<Item = Value> {
    block.parameters.iter().chain(block.instructions.iter().flat_map(|step| &step.results)).copied()
}

/// The instructions of a loop, each after those that define its operands.
pub(super) fn instructions_of<'a>(graph: &'a Graph, each: &'a Loop) -> impl Iterator<Item = &'a Instruction> {
    each.blocks.iter().flat_map(|&block| &graph.block(block).instructions)
}

/// Changes the name of everything that a block defines or reads.
pub(super) fn rename(block: &mut Block, mut name: impl FnMut(Value) -> Value) {
    let results = block.instructions.iter_mut().flat_map(|step| &mut step.results);
    block.parameters.iter_mut().chain(results).for_each(|value| *value = name(*value));
    block.map_operands(|operand| operand.as_value().map_or(operand, |value| name(value).into()));
}

/// Keeps the items whose positions pass a test.
pub(super) fn keep_positions<A: smallvec::Array>(
    list: &mut smallvec::SmallVec<A>,
    keep: impl Fn(usize) -> bool,
) {
    let mut position = 0;
    list.retain(|_| {
        position += 1;
        keep(position - 1)
    });
}

/// Takes parameters out of every block but the entry, with the arguments that they are given.
pub(super) fn remove_parameters(graph: &mut Graph, unwanted: impl Fn(Value) -> bool) -> bool {
    if !graph.blocks[1..].iter().flat_map(|block| &block.parameters).any(|&value| unwanted(value)) {
        return false;
    }
    let before: Vec<Values> = graph.blocks.iter().map(|block| block.parameters.clone()).collect();
    for (index, block) in graph.blocks.iter_mut().enumerate() {
        block.parameters.retain(|value| index == 0 || !unwanted(*value));
        for edge in block.terminator.edges_mut() {
            keep_positions(&mut edge.arguments, |position| !unwanted(before[edge.block.index()][position]));
        }
    }
    true
}

/// How often each value is read.
pub(super) fn use_counts(graph: &Graph) -> Vec<u32> {
    let mut counts = vec![0; graph.value_count as usize];
    for block in &graph.blocks {
        block.operands().filter_map(Operand::as_value).for_each(|value| counts[value.index()] += 1);
    }
    counts
}

pub(super) fn add_block(
    graph: &mut Graph,
    parameters: Values,
    terminator: Terminator,
    site: SiteId,
) -> BlockId {
    graph.blocks.push(Block { parameters, instructions: Vec::new(), terminator, site });
    BlockId::new(graph.blocks.len() - 1)
}

/// Takes an instruction out of its block, and moves what follows it to a new block whose parameters are its results.
/// The old block is left without a way out.
pub(super) fn split_at(graph: &mut Graph, id: BlockId, position: usize) -> (Instruction, BlockId) {
    let block = graph.block_mut(id);
    let rest = block.instructions.split_off(position + 1);
    let removed = block.instructions.remove(position);
    let terminator = std::mem::replace(&mut block.terminator, Terminator::Unreachable);
    let site = std::mem::replace(&mut block.site, removed.site);
    let after = add_block(graph, removed.results.clone(), terminator, site);
    graph.block_mut(after).instructions = rest;
    (removed, after)
}

/// Adds a block that passes its parameters on to `target`.
pub(super) fn add_forwarder(graph: &mut Graph, target: BlockId) -> BlockId {
    let parameters: Values = (0..graph.block(target).parameters.len()).map(|_| graph.new_value()).collect();
    let terminator = jump(target, parameters.iter().map(|&value| value.into()));
    add_block(graph, parameters, terminator, graph.block(target).site)
}

/// Gives each loop a single entry, which is a jump, and tells what the loops are then.
pub(super) fn add_preheaders(graph: &mut Graph) -> Loops {
    let loops = Loops::of(graph);
    let count = graph.blocks.len();
    for each in &loops.all {
        if each.entries.len() > 1 || !matches!(graph.block(each.preheader()).terminator, Terminator::Jump(_))
        {
            let preheader = add_forwarder(graph, each.header);
            each.entries.iter().for_each(|entry| entry.get_mut(graph).block = preheader);
        }
    }
    if graph.blocks.len() == count { loops } else { Loops::of(graph) }
}

/// Puts an empty block on an edge.
pub(super) fn split_edge(graph: &mut Graph, edge: EdgeId) -> BlockId {
    let onward = Terminator::Jump(edge.get(graph).clone());
    let block = add_block(graph, Values::new(), onward, graph.block(edge.from).site);
    *edge.get_mut(graph) = Edge { block, arguments: smallvec![] };
    block
}

/// Copies blocks with the edges among them, and tells where each copy is. The copies define the same values again,
/// until [`restore`](super::single::restore) tells them apart.
pub(super) fn duplicate(graph: &mut Graph, blocks: &[BlockId]) -> FxHashMap<BlockId, BlockId> {
    let copies: FxHashMap<_, _> =
        blocks.iter().copied().zip((graph.blocks.len()..).map(BlockId::new)).collect();
    for &id in blocks {
        let mut block = graph.block(id).clone();
        for edge in block.terminator.edges_mut() {
            edge.block = copies.get(&edge.block).copied().unwrap_or(edge.block);
        }
        graph.blocks.push(block);
    }
    copies
}

/// Operands that stand in for values.
#[derive(Default)]
pub(crate) struct Substitution(Vec<Option<Operand>>);

impl Substitution {
    pub fn set(&mut self, value: Value, operand: Operand) {
        if self.0.len() <= value.index() {
            self.0.resize(value.index() + 1, None);
        }
        self.0[value.index()] = Some(self.resolve(operand));
    }

    pub fn replaces(&self, value: Value) -> bool {
        matches!(self.0.get(value.index()), Some(Some(_)))
    }

    pub fn resolve(&self, mut operand: Operand) -> Operand {
        while let Some(&Some(next)) = operand.as_value().and_then(|value| self.0.get(value.index())) {
            operand = next;
        }
        operand
    }

    /// Changes every use, and tells whether there was anything to replace.
    pub fn apply(&self, graph: &mut Graph) -> bool {
        if !self.0.is_empty() {
            graph.blocks.iter_mut().for_each(|block| block.map_operands(|operand| self.resolve(operand)));
        }
        !self.0.is_empty()
    }
}

/// Where each value of a graph is defined, and by what formula.
pub(super) struct Definitions(Vec<(BlockId, Option<Formula>)>);

impl Definitions {
    pub fn of(graph: &Graph) -> Self {
        let mut table = vec![(BlockId(0), None); graph.value_count as usize];
        for (id, block) in graph.block_ids().zip(&graph.blocks) {
            block.parameters.iter().for_each(|value| table[value.index()] = (id, None));
            for instruction in &block.instructions {
                instruction
                    .results
                    .iter()
                    .for_each(|value| table[value.index()] = (id, formula(instruction)));
            }
        }
        Self(table)
    }

    /// The block that defines an operand. For a constant, the entry.
    pub fn home(&self, operand: Operand) -> BlockId {
        operand.as_value().map_or(BlockId(0), |value| self.0[value.index()].0)
    }

    /// An operand as another, and the number that is added to that.
    pub fn without_offset(&self, operand: Operand) -> (Operand, u32) {
        match self.formula(operand) {
            Some((Binary::Add, source, Operand::Constant(Constant::Number(offset)))) => (source, offset),
            _ => (operand, 0),
        }
    }

    /// An address as a base and an offset, which can be compared with those of another in the same region.
    pub fn address(&self, operand: Operand) -> (Operand, u32) {
        match (operand, self.formula(operand)) {
            (Operand::Constant(Constant::Data { offset, .. }), _) => (ZERO, offset),
            (_, Some((Binary::Add, index, Operand::Constant(Constant::Data { offset, .. })))) => {
                (index, offset)
            }
            _ => self.without_offset(operand),
        }
    }

    pub fn formula(&self, operand: Operand) -> Option<Formula> {
        self.0.get(operand.as_value()?.index())?.1
    }
}

/// Appends new instructions to a list.
pub(super) struct Emitter<'a> {
    pub value_count: &'a mut u32,
    pub instructions: &'a mut Vec<Instruction>,
    pub site: SiteId,
}

impl<'a> Emitter<'a> {
    /// One that writes just before a block's terminator.
    pub fn at_end(graph: &'a mut Graph, id: BlockId) -> Self {
        let block = &mut graph.blocks[id.index()];
        Self { value_count: &mut graph.value_count, instructions: &mut block.instructions, site: block.site }
    }

    pub fn operation(&mut self, operation: Operation, operands: &[Operand], outputs: u32) -> Values {
        let results: Values = (*self.value_count..*self.value_count + outputs).map(Value).collect();
        *self.value_count += outputs;
        let site = self.site;
        self.instructions.push(Instruction {
            operation,
            operands: operands.into(),
            results: results.clone(),
            site,
        });
        results
    }

    pub fn primitive(&mut self, primitive: Primitive, operands: &[Operand]) -> Values {
        self.operation(Operation::Primitive(primitive), operands, primitive.effect().1 as u32)
    }

    pub fn binary(&mut self, binary: Binary, a: Operand, b: Operand) -> Operand {
        self.primitive(Primitive::Binary(binary), &[a, b])[0].into()
    }

    pub fn with_number(&mut self, binary: Binary, a: Operand, number: u32) -> Operand {
        self.binary(binary, a, Operand::number(number))
    }

    /// Defines values that already have uses.
    pub fn define(&mut self, results: &[Value], sources: &[Operand]) {
        let copies = results.iter().zip(sources).map(|(&result, &source)| copy(result, source, self.site));
        self.instructions.extend(copies);
    }
}

/// Offers each instruction, with its block and position, to `replace`, which may emit others instead and say so.
pub(super) fn rewrite(
    graph: &mut Graph,
    mut replace: impl FnMut(&mut Emitter, (BlockId, usize), &Instruction) -> bool,
) -> bool {
    let mut changed = false;
    for id in graph.block_ids() {
        let old = std::mem::take(&mut graph.block_mut(id).instructions);
        let mut emitter = Emitter::at_end(graph, id);
        emitter.instructions.reserve(old.len());
        for (position, instruction) in old.into_iter().enumerate() {
            emitter.site = instruction.site;
            if replace(&mut emitter, (id, position), &instruction) {
                changed = true;
            } else {
                emitter.instructions.push(instruction);
            }
        }
    }
    changed
}
