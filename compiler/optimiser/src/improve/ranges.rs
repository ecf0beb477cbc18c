//! Finds a [`Fact`] for every value of a graph.
//!
//! A branch sharpens the facts of what it tested, in the blocks that it alone leads to. A counted loop bounds its
//! counters outright. Whatever else goes round a cycle is widened until it settles, and then computed once more.

use crossforth_ir::flow::EdgeId;
use crossforth_ir::value::{Graph, Instruction, Operand, Operation, Terminator, Value};
use crossforth_ir::{Access, Binary, BlockId, CellModel, Constant, FunctionId, Primitive};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::counters::Shape;
use super::fact::{Bounds, Fact};
use super::setting::Setting;

/// After so many walks, whatever still changes is given up.
const MOST_WALKS: usize = 10;
/// How many of a value's sharpened facts are searched for one that applies.
const MOST_REFINEMENTS: usize = 24;

/// What is known beyond one graph.
pub(super) trait Surroundings {
    fn loaded(&self, _access: Access, _address: Fact) -> Option<Fact> {
        None
    }

    fn returned(&self, _callee: FunctionId, _position: usize) -> Option<Fact> {
        None
    }
}

impl Surroundings for () {}

/// Facts that hold on one edge.
pub(super) type Overlay = Vec<(Value, Fact)>;

/// The facts of a graph's values.
pub(super) struct Ranges {
    facts: Vec<Fact>,
    /// Sharper facts, each with the block from which on it holds and the position of its value's previous one.
    refinements: Vec<(BlockId, Fact, Option<u32>)>,
    latest_refinements: Vec<Option<u32>>,
    /// For the header of a counted loop, how often its test lets it go round again.
    repeats: FxHashMap<BlockId, Bounds>,
}

/// A graph with all that is needed to ask about its values.
#[derive(Clone, Copy)]
pub(super) struct Facts<'a> {
    pub ranges: &'a Ranges,
    pub shape: &'a Shape,
    pub setting: Setting<'a>,
}

/// What the edges that close cycles have brought to a parameter.
type Carried = FxHashMap<Value, Fact>;

impl Ranges {
    /// The facts that a graph shows by itself.
    pub fn local(graph: &Graph, shape: &Shape, setting: Setting) -> Self {
        Self::of(graph, shape, setting, &[], &())
    }

    /// `inputs` are the facts of the first parameters.
    pub fn of(
        graph: &Graph,
        shape: &Shape,
        setting: Setting,
        inputs: &[Fact],
        around: &dyn Surroundings,
    ) -> Self {
        let mut ranges = Self {
            facts: vec![Fact::any(setting.cell); graph.value_count as usize],
            refinements: Vec::new(),
            latest_refinements: vec![None; graph.value_count as usize],
            repeats: FxHashMap::default(),
        };
        for (parameter, &fact) in graph.blocks[0].parameters.iter().zip(inputs) {
            ranges.facts[parameter.index()] = fact;
        }
        let mut walker = Walker {
            ranges,
            graph,
            shape,
            setting,
            around,
            carried: Carried::default(),
            open: Vec::new(),
            overlays: vec![Default::default(); graph.blocks.len()],
        };
        walker.settle();
        walker.ranges
    }

    pub fn with<'a>(&'a self, shape: &'a Shape, setting: Setting<'a>) -> Facts<'a> {
        Facts { ranges: self, shape, setting }
    }
}

struct Walker<'a> {
    ranges: Ranges,
    graph: &'a Graph,
    shape: &'a Shape,
    setting: Setting<'a>,
    around: &'a dyn Surroundings,
    carried: Carried,
    /// The parameters that the last walk only guessed, by block and position.
    open: Vec<(BlockId, usize)>,
    /// What taking each edge of a block's branch proves.
    overlays: Vec<[Overlay; 2]>,
}

impl Walker<'_> {
    fn facts(&self) -> Facts<'_> {
        self.ranges.with(self.shape, self.setting)
    }

    fn settle(&mut self) {
        let cell = self.setting.cell;
        for walks in 1.. {
            self.walk();
            let passed_back = |&(id, position): &(BlockId, usize)| {
                Some((self.graph.block(id).parameters[position], self.passed(id, position, true)?))
            };
            let brought: Carried = self.open.iter().filter_map(passed_back).collect();
            let mut is_settled = true;
            for (&parameter, &fact) in &brought {
                let guess = self.ranges.facts[parameter.index()];
                if walks >= MOST_WALKS || !guess.contains(cell, fact) {
                    self.carried.insert(
                        parameter,
                        if walks < MOST_WALKS { guess.widen_gently(cell, fact) } else { Fact::any(cell) },
                    );
                    is_settled &= guess.contains(cell, fact);
                }
            }
            if is_settled {
                return self.sharpen(brought);
            }
        }
    }

    /// What the settled walk brought round is true, and may be sharper than what was widened.
    fn sharpen(&mut self, brought: Carried) {
        if brought.iter().any(|(parameter, fact)| {
            self.carried.get(parameter).is_some_and(|wide| !fact.contains(self.setting.cell, *wide))
        }) {
            self.carried = brought;
            // The walk must guess nothing, even of a counter that it fails to bound this time.
            for counter in self.shape.countings.iter().flat_map(|counting| &counting.counters) {
                self.carried.entry(counter.value).or_insert(self.ranges.facts[counter.value.index()]);
            }
            self.walk();
        }
    }

    fn overlay(&self, edge: EdgeId) -> &[(Value, Fact)] {
        self.overlays[edge.from.index()].get(edge.position).map_or(&[], |overlay| overlay)
    }

    /// The join of what a parameter is given by the edges that close cycles, or by the others.
    fn passed(&self, id: BlockId, position: usize, round_cycles: bool) -> Option<Fact> {
        let (facts, flow) = (self.facts(), &self.shape.loops.flow);
        let edges = flow.incoming(id).iter().filter(|edge| flow.goes_back(edge.from, id) == round_cycles);
        let passed = edges.map(|&edge| {
            facts.overlaid(self.overlay(edge), edge.get(self.graph).arguments[position], edge.from)
        });
        passed.reduce(|all, one| all.join(self.setting.cell, one))
    }

    fn walk(&mut self) {
        self.ranges.refinements.clear();
        self.ranges.latest_refinements.fill(None);
        self.ranges.repeats.clear();
        self.overlays.iter_mut().flatten().for_each(Vec::clear);
        self.open.clear();
        let flow = &self.shape.loops.flow;
        for &id in &flow.order {
            let mut forward = flow.incoming(id).iter().filter(|edge| !flow.dominates(id, edge.from));
            if let (Some(edge), None) = (forward.next(), forward.next()) {
                for &(value, fact) in
                    self.overlays[edge.from.index()].get(edge.position).into_iter().flatten()
                {
                    let previous = self.ranges.latest_refinements[value.index()]
                        .replace(self.ranges.refinements.len() as u32);
                    self.ranges.refinements.push((id, fact, previous));
                }
            }
            self.parameters(id);
            self.graph
                .block(id)
                .instructions
                .iter()
                .for_each(|instruction| self.instruction(id, instruction));
            self.branch(id);
        }
    }

    fn branch(&mut self, id: BlockId) {
        let Terminator::Branch { condition, .. } = self.graph.block(id).terminator else { return };
        let facts = self.ranges.with(self.shape, self.setting);
        for (overlay, truth) in self.overlays[id.index()].iter_mut().zip([true, false]) {
            // A loop's header has left the bounds of its counters here.
            overlay
                .iter_mut()
                .for_each(|(value, fact)| *fact = facts.at((*value).into(), id).meet(facts.cell(), *fact));
            facts.assume(overlay, id, condition, truth, 2);
        }
    }

    fn parameters(&mut self, id: BlockId) {
        let flow = &self.shape.loops.flow;
        let is_in_cycle = flow.incoming(id).iter().any(|edge| flow.goes_back(edge.from, id));
        let counted = self.counters(id).unwrap_or_default();
        for (position, &parameter) in self.graph.block(id).parameters.iter().enumerate() {
            let Some(entering) = self.passed(id, position, false) else { return };
            self.ranges.facts[parameter.index()] = match counted.iter().find(|(value, _)| *value == parameter)
            {
                Some(&(_, bound)) => bound,
                None => {
                    self.open.extend(is_in_cycle.then_some((id, position)));
                    self.carried
                        .get(&parameter)
                        .map_or(entering, |carried| carried.join(self.setting.cell, entering))
                }
            };
        }
    }

    /// The facts of those counters of a loop that its test bounds.
    fn counters(&mut self, header: BlockId) -> Option<Overlay> {
        let counting = self.shape.counting_at(header)?;
        let (trips, onward) = (self.facts().trips(header, counting)?, counting.test?.onward());
        self.ranges.repeats.extend(trips.repeats.map(|repeats| (header, repeats)));
        self.overlays[onward.from.index()][onward.position] = trips.past_test;
        Some(trips.counters)
    }

    fn instruction(&mut self, id: BlockId, instruction: &Instruction) {
        let (cell, facts) = (self.setting.cell, self.facts());
        let operand = |position: usize| facts.at(instruction.operands[position], id);
        let known: SmallVec<[Option<Fact>; 2]> = match instruction.operation {
            Operation::Primitive(Primitive::Binary(binary)) => {
                [Some(facts.binary(binary, operand(0), operand(1)))][..].into()
            }
            Operation::Primitive(Primitive::Wide(wide)) => {
                let operands: SmallVec<[Fact; 3]> =
                    (0..wide.inputs()).map(|at| facts.plain(operand(at))).collect();
                Fact::wide(cell, wide, &operands).map(Some).into()
            }
            Operation::Primitive(Primitive::Load(access)) => {
                let byte = (access == Access::Byte).then(|| Fact::between(cell, (0, 255)));
                [self.around.loaded(access, operand(0)).or(byte)][..].into()
            }
            Operation::CrossesLimit => [Some(Fact::between(cell, (-1, 0)))][..].into(),
            Operation::Call(callee) => {
                (0..instruction.results.len()).map(|at| self.around.returned(callee, at)).collect()
            }
            _ => SmallVec::new(),
        };
        for (result, fact) in instruction.results.iter().zip(known) {
            self.ranges.facts[result.index()] = fact.unwrap_or(Fact::any(cell));
        }
    }
}

impl Facts<'_> {
    pub fn cell(self) -> CellModel {
        self.setting.cell
    }

    /// Whether an operand is older than the facts.
    pub fn knows(self, operand: Operand) -> bool {
        operand.as_value().is_none_or(|value| value.index() < self.ranges.facts.len())
    }

    /// What an operand is in a block.
    pub fn at(self, operand: Operand, block: BlockId) -> Fact {
        let value = match operand {
            Operand::Value(value) => value,
            Operand::Constant(constant) => return self.setting.fact(constant),
        };
        let (ranges, mut next) = (self.ranges, self.ranges.latest_refinements[value.index()]);
        for _ in 0..MOST_REFINEMENTS {
            let Some((from, fact, previous)) = next.map(|position| ranges.refinements[position as usize])
            else {
                break;
            };
            if self.shape.loops.flow.dominates(from, block) {
                return fact;
            }
            next = previous;
        }
        ranges.facts[value.index()]
    }

    /// What an operand is in a block, as a plain number.
    pub fn number_at(self, operand: Operand, block: BlockId) -> Fact {
        self.plain(self.at(operand, block))
    }

    /// How often a counted loop's test lets it go round again.
    pub fn repeats(self, header: BlockId) -> Option<Bounds> {
        self.ranges.repeats.get(&header).copied()
    }

    /// An address as a plain number.
    pub fn plain(self, fact: Fact) -> Fact {
        let Some(region) = fact.region else { return fact };
        let start = self.setting.addresses[region.index()].map(|address| Fact::exactly(self.cell(), address));
        start.map_or(Fact::any(self.cell()), |start| {
            Fact::binary(self.cell(), Binary::Add, fact.within(None), start)
        })
    }

    pub fn binary(self, binary: Binary, a: Fact, b: Fact) -> Fact {
        let of_offsets = || Fact::binary(self.cell(), binary, a.within(None), b.within(None));
        match (binary, a.region, b.region) {
            (_, None, None) => Fact::binary(self.cell(), binary, a, b),
            (Binary::Add | Binary::Sub, region, None) | (Binary::Add, None, region) => {
                of_offsets().within(region)
            }
            (Binary::Sub | Binary::Eq | Binary::Ne, first, second) if first == second => of_offsets(),
            _ => Fact::binary(self.cell(), binary, self.plain(a), self.plain(b)),
        }
    }

    fn overlaid(self, overlay: &[(Value, Fact)], operand: Operand, block: BlockId) -> Fact {
        let found = overlay.iter().rev().find(|(value, _)| operand == (*value).into());
        found.map_or_else(|| self.at(operand, block), |&(_, fact)| fact)
    }

    /// Notes what follows from a condition's being true or false.
    fn assume(self, overlay: &mut Overlay, block: BlockId, condition: Operand, truth: bool, depth: u32) {
        let cell = self.cell();
        let formula = self.shape.definitions.formula(condition);
        let (binary, a, b) = match formula.and_then(|(binary, a, b)| Some((binary, binary.negated()?, a, b)))
        {
            Some((binary, opposite, a, b)) => {
                overlay
                    .extend(condition.as_value().map(|flag| (flag, Fact::exactly(cell, cell.flag(truth)))));
                (if truth { binary } else { opposite }, a, b)
            }
            None => (if truth { Binary::Ne } else { Binary::Eq }, condition, Operand::number(0)),
        };
        let [first, second] = [a, b].map(|operand| self.plain(self.overlaid(overlay, operand, block)));
        let (first, second) = Fact::assume(cell, binary, first, second);
        self.learn(overlay, block, a, first);
        self.learn(overlay, block, b, second);
        if let Some((binary @ (Binary::And | Binary::Or), a, b)) = formula
            && depth > 0
            && truth == (binary == Binary::And)
        {
            self.assume(overlay, block, a, truth, depth - 1);
            self.assume(overlay, block, b, truth, depth - 1);
        }
    }

    /// Notes what an operand is as a plain number, and so what it was before a constant was added.
    fn learn(self, overlay: &mut Overlay, block: BlockId, operand: Operand, number: Fact) {
        let (cell, (source, offset)) = (self.cell(), self.shape.definitions.without_offset(operand));
        for (operand, offset) in
            [(operand, 0), (source, offset)].into_iter().take(1 + usize::from(offset != 0))
        {
            let (Some(value), before) = (operand.as_value(), self.overlaid(overlay, operand, block)) else {
                continue;
            };
            let Some(start) = before.region.map_or(Some(0), |region| self.setting.addresses[region.index()])
            else {
                continue;
            };
            let shift = Fact::exactly(cell, start.wrapping_add(offset) & cell.mask());
            let known = if shift.ones == 0 { number } else { Fact::binary(cell, Binary::Sub, number, shift) };
            let after = before.meet(cell, known.within(before.region));
            overlay.extend((after != before).then_some((value, after)));
        }
    }
}

impl Setting<'_> {
    pub fn fact(self, constant: Constant) -> Fact {
        match constant {
            Constant::Data { object, offset } if self.tracks_regions => {
                Fact::exactly(self.cell, offset).within(Some(object))
            }
            _ => self
                .number(Operand::Constant(constant))
                .map_or(Fact::any(self.cell), |cell| Fact::exactly(self.cell, cell)),
        }
    }
}
