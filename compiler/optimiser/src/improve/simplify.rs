//! Folds constants, applies the laws in [`algebra`](super::algebra), and computes nothing twice.
//!
//! One walk rebuilds every block. Each instruction is asked for anew, so a law may answer with any operand that is
//! at hand, or ask for other instructions in turn.

use crossforth_ir::flow::Flow;
use crossforth_ir::value::{Graph, Instruction, Operand, Operands, Operation, Terminator, Value, Values};
use crossforth_ir::{Binary, BlockId, Constant, Primitive, SiteId, Wide, loop_crosses_limit};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::edit::{Formula, Substitution, ZERO, compute, formula, use_counts};
use super::setting::Setting;

/// Tells whether anything changed. It leaves dead instructions and blocks behind.
pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    let flow = Flow::of(graph);
    let mut simplifier = Simplifier {
        setting,
        flow: &flow,
        block: BlockId(0),
        site: SiteId(0),
        output: Vec::new(),
        formulas: vec![None; graph.value_count as usize],
        homes: vec![BlockId(0); graph.value_count as usize],
        uses: use_counts(graph),
        same: Substitution::default(),
        computed: FxHashMap::default(),
        computed_wide: FxHashMap::default(),
        name: None,
        changed: false,
    };
    let mut reached = vec![false; graph.blocks.len()];
    reached[0] = true;
    for &id in &flow.order {
        simplifier.block = id;
        simplifier.take_arguments(graph, &reached);
        let block = graph.block_mut(id);
        simplifier.output.reserve(block.instructions.len());
        block.instructions.drain(..).for_each(|instruction| simplifier.instruction(instruction));
        simplifier.site = block.site;
        simplifier.terminator(&mut block.terminator);
        std::mem::swap(&mut block.instructions, &mut simplifier.output);
        // Code that only a cycle with several entries reaches comes before the block that leads there.
        reached[id.index()] |= flow.incoming(id).iter().any(|edge| flow.goes_back(edge.from, id));
        if reached[id.index()] {
            block.terminator.edges().iter().for_each(|edge| reached[edge.block.index()] = true);
        }
    }
    graph.value_count = simplifier.formulas.len() as u32;
    simplifier.changed
}

/// The state of the walk.
pub(super) struct Simplifier<'a> {
    pub setting: Setting<'a>,
    flow: &'a Flow,
    block: BlockId,
    site: SiteId,
    output: Vec<Instruction>,
    formulas: Vec<Option<Formula>>,
    homes: Vec<BlockId>,
    uses: Vec<u32>,
    same: Substitution,
    computed: FxHashMap<Formula, (BlockId, Value)>,
    computed_wide: FxHashMap<(Wide, Operands), (BlockId, Values)>,
    /// The instruction being rebuilt, which keeps its result's name if it comes out the same.
    name: Option<(Formula, Value)>,
    changed: bool,
}

impl Simplifier<'_> {
    pub fn formula(&self, operand: Operand) -> Option<Formula> {
        self.formulas[operand.as_value()?.index()]
    }

    /// The formula of an operand that nothing else reads, so that a law which takes it apart leaves no copy.
    pub fn private_formula(&self, operand: Operand) -> Option<Formula> {
        self.formula(operand)
            .filter(|_| operand.as_value().is_some_and(|value| self.uses[value.index()] <= 1))
    }

    /// Whether an operand was computed in this block. Taking apart one from further up might move work into a loop.
    pub fn is_nearby(&self, operand: Operand) -> bool {
        operand.as_value().is_some_and(|value| self.homes[value.index()] == self.block)
    }

    /// The result of an operation that no law improves.
    pub fn emit(&mut self, wanted: Formula) -> Operand {
        let (binary, a, b) = wanted;
        let key = if binary.commutes() && b < a { (binary, b, a) } else { wanted };
        if let Some(&(home, value)) = self.computed.get(&key)
            && self.flow.dominates(home, self.block)
        {
            return value.into();
        }
        let value = match self.name.take_if(|(original, _)| *original == wanted) {
            Some((_, value)) => value,
            None => self.new_value(),
        };
        self.formulas[value.index()] = Some(wanted);
        self.homes[value.index()] = self.block;
        self.computed.insert(key, (self.block, value));
        self.output.push(compute(value, wanted, self.site));
        value.into()
    }

    fn new_value(&mut self) -> Value {
        self.formulas.push(None);
        self.homes.push(self.block);
        self.uses.push(0);
        Value::new(self.uses.len() - 1)
    }

    fn replace(&mut self, value: Value, operand: Operand) {
        if operand == value.into() {
            return;
        }
        if let Operand::Value(other) = operand {
            self.uses[other.index()] += self.uses[value.index()];
        }
        self.same.set(value, operand);
        self.changed = true;
    }

    fn resolve(&self, operands: &mut [Operand]) {
        operands.iter_mut().for_each(|operand| *operand = self.same.resolve(*operand));
    }

    /// A parameter is a constant if every edge that can still be taken passes the same one.
    fn take_arguments(&mut self, graph: &Graph, reached: &[bool]) {
        let (flow, id) = (self.flow, self.block);
        if flow.incoming(id).iter().any(|edge| flow.goes_back(edge.from, id)) {
            return;
        }
        for (position, &parameter) in graph.block(id).parameters.iter().enumerate() {
            let sources = flow.incoming(id).iter().filter(|edge| reached[edge.from.index()]);
            let edges = sources.flat_map(|edge| graph.block(edge.from).terminator.edges());
            let mut arguments = edges.filter(|edge| edge.block == id).map(|edge| edge.arguments[position]);
            if let Some(first @ Operand::Constant(_)) = arguments.next()
                && arguments.all(|other| other == first)
            {
                self.replace(parameter, first);
            }
        }
    }

    fn instruction(&mut self, mut instruction: Instruction) {
        self.resolve(&mut instruction.operands);
        self.site = instruction.site;
        if let Some(original @ (binary, a, b)) = formula(&instruction) {
            self.name = Some((original, instruction.results[0]));
            let result = self.binary(binary, a, b);
            self.name = None;
            return self.replace(instruction.results[0], result);
        }
        let results = match instruction.operation {
            Operation::Primitive(Primitive::Wide(wide)) => Some(self.wide(wide, &instruction)),
            Operation::CrossesLimit => self.crosses_limit(&instruction.operands).map(|flag| smallvec![flag]),
            _ => None,
        };
        match results {
            Some(results) => {
                instruction.results.iter().zip(results).for_each(|(&old, new)| self.replace(old, new))
            }
            None => self.output.push(instruction),
        }
    }

    fn wide(&mut self, wide: Wide, instruction: &Instruction) -> Operands {
        let is_high_used = self.uses[instruction.results[1].index()] > 0;
        if let Some(results) = self.wide_law(wide, &instruction.operands, is_high_used) {
            return results.into_iter().collect();
        }
        let mut instruction = instruction.clone();
        let mut wide = wide;
        if wide == Wide::UmDivMod && instruction.operands[1] == ZERO && self.setting.may_need_routines {
            wide = Wide::UDivMod;
            instruction.operation = Operation::Primitive(Primitive::Wide(wide));
            instruction.operands.remove(1);
            self.changed = true;
        }
        let key = (wide, instruction.operands.clone());
        let earlier = self.computed_wide.get(&key).filter(|(home, _)| self.flow.dominates(*home, self.block));
        if let Some((_, results)) = earlier {
            return results.iter().map(|&value| value.into()).collect();
        }
        let results = instruction.results.clone();
        self.output.push(instruction);
        self.computed_wide.insert(key, (self.block, results.clone()));
        results.into_iter().map(Operand::from).collect()
    }

    fn crosses_limit(&mut self, operands: &[Operand]) -> Option<Operand> {
        let (cell, index, limit, step) =
            (self.setting.cell, operands[0], operands[1], operands[2].as_number()?);
        if let (Some(index), Some(limit)) = (index.as_number(), limit.as_number()) {
            return Some(Operand::number(cell.flag(loop_crosses_limit(cell, index, limit, step))));
        }
        let last = match cell.signed(step) {
            1 => self.binary(Binary::Add, index, operands[2]),
            -1 => index,
            _ => return None,
        };
        Some(self.binary(Binary::Eq, last, limit))
    }

    fn terminator(&mut self, terminator: &mut Terminator) {
        self.resolve(terminator.operands_mut());
        terminator.edges_mut().iter_mut().for_each(|edge| self.resolve(&mut edge.arguments));
        if let Terminator::Branch { condition, edges } = terminator {
            while let Some((simpler, is_opposite)) = self.simpler_condition(*condition) {
                *condition = simpler;
                if is_opposite {
                    edges.swap(0, 1);
                }
                self.changed = true;
            }
        }
        let taken = match &*terminator {
            Terminator::Branch { condition, edges } => match condition {
                Operand::Constant(Constant::Code(_)) => edges.first(),
                _ if edges[0] == edges[1] => edges.first(),
                _ => self.setting.number(*condition).map(|cell| &edges[usize::from(cell == 0)]),
            },
            Terminator::Switch { index, edges } => {
                index.as_number().and_then(|index| edges.get(index as usize))
            }
            _ => None,
        };
        if let Some(edge) = taken {
            *terminator = Terminator::Jump(edge.clone());
            self.changed = true;
        }
    }
}
