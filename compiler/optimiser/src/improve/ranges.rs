//! Finds a [`Fact`] for every value of a graph.
//!
//! A branch sharpens the facts of what it tested, in the blocks that it alone leads to. A counted loop bounds its
//! counters outright. Whatever else goes round a cycle is widened until it settles, and then computed once more.

use crossforth_ir::flow::EdgeId;
use crossforth_ir::value::{Graph, Instruction, Operand, Operation, Terminator, Value};
use crossforth_ir::{Access, Binary, BlockId, CellModel, Constant, FunctionId, Primitive};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::counters::{Condition, Counting, Shape, Test};
use super::fact::{Bounds, Fact, extremes};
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
type Overlay = SmallVec<[(Value, Fact); 4]>;

/// The facts of a graph's values.
pub(super) struct Ranges {
    facts: Vec<Fact>,
    /// Sharper facts, each with the block from which on it holds.
    refinements: FxHashMap<Value, SmallVec<[(BlockId, Fact); 2]>>,
    /// For the header of a counted loop, how often its test lets it go round again.
    repeats: FxHashMap<BlockId, Bounds>,
    /// The facts of the counters on the edge from a loop's test that stays in the loop.
    past_tests: FxHashMap<BlockId, (usize, Overlay)>,
}

/// A graph with all that is needed to ask about its values.
#[derive(Clone, Copy)]
pub(super) struct Facts<'a> {
    pub ranges: &'a Ranges,
    pub shape: &'a Shape,
    pub setting: Setting<'a>,
}

/// What the edges that close cycles have brought to a parameter, and how often that grew.
type Carried = FxHashMap<Value, (Fact, u32)>;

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
            refinements: FxHashMap::default(),
            repeats: FxHashMap::default(),
            past_tests: FxHashMap::default(),
        };
        for (parameter, &fact) in graph.blocks[0].parameters.iter().zip(inputs) {
            ranges.facts[parameter.index()] = fact;
        }
        let mut walker =
            Walker { ranges, graph, shape, setting, around, carried: Carried::default(), open: Vec::new() };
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
}

impl Walker<'_> {
    fn facts(&self) -> Facts<'_> {
        self.ranges.with(self.shape, self.setting)
    }

    fn settle(&mut self) {
        let cell = self.setting.cell;
        for walks in 1.. {
            self.walk();
            let brought: Vec<_> = self
                .open
                .iter()
                .map(|&(id, at)| (self.graph.block(id).parameters[at], self.passed(id, at, true)))
                .collect();
            let mut is_settled = true;
            for &(parameter, fact) in &brought {
                let (guess, Some(fact)) = (self.ranges.facts[parameter.index()], fact) else { continue };
                let is_wrong = !guess.contains(cell, fact);
                if is_wrong || walks >= MOST_WALKS {
                    let growths = self.carried.get(&parameter).map_or(0, |carried| carried.1);
                    let wider = match growths {
                        _ if walks >= MOST_WALKS => Fact::any(cell),
                        0 => guess.join(cell, fact),
                        _ => guess.widen(cell, fact),
                    };
                    self.carried.insert(parameter, (wider, growths + 1));
                }
                is_settled &= !is_wrong;
            }
            if is_settled {
                if self.carried.values().any(|carried| carried.1 > 1) {
                    self.carried = brought
                        .into_iter()
                        .filter_map(|(parameter, fact)| Some((parameter, (fact?, 0))))
                        .collect();
                    // A parameter that the settled walk bounded by its counter has nothing carried to go by.
                    self.walk_trusting_only_carried();
                }
                return;
            }
        }
    }

    /// The last walk, which guesses nothing.
    fn walk_trusting_only_carried(&mut self) {
        for counter in self.shape.countings.iter().flat_map(|counting| &counting.counters) {
            self.carried.entry(counter.value).or_insert((self.ranges.facts[counter.value.index()], 0));
        }
        self.walk();
    }

    /// The join of what a parameter is given by the edges that close cycles, or by the others.
    fn passed(&self, id: BlockId, position: usize, round_cycles: bool) -> Option<Fact> {
        let (facts, flow) = (self.facts(), &self.shape.loops.flow);
        let edges = flow.incoming(id).iter().filter(|edge| flow.goes_back(edge.from, id) == round_cycles);
        let passed =
            edges.map(|&edge| facts.on_edge(self.graph, edge, edge.get(self.graph).arguments[position]));
        passed.reduce(|all, one| all.join(self.setting.cell, one))
    }

    fn walk(&mut self) {
        self.ranges.refinements.clear();
        self.ranges.repeats.clear();
        self.ranges.past_tests.clear();
        self.open.clear();
        let flow = &self.shape.loops.flow;
        for &id in &flow.order {
            let mut forward = flow.incoming(id).iter().filter(|edge| !flow.dominates(id, edge.from));
            if let (Some(&edge), None) = (forward.next(), forward.next()) {
                for (value, fact) in self.facts().overlay(self.graph, edge) {
                    self.ranges.refinements.entry(value).or_default().push((id, fact));
                }
            }
            self.parameters(id);
            self.graph
                .block(id)
                .instructions
                .iter()
                .for_each(|instruction| self.instruction(id, instruction));
        }
    }

    fn parameters(&mut self, id: BlockId) {
        let flow = &self.shape.loops.flow;
        let is_in_cycle = flow.incoming(id).iter().any(|edge| flow.goes_back(edge.from, id));
        let counted =
            self.shape.counting_at(id).map(|counting| self.counters(id, counting)).unwrap_or_default();
        for (position, &parameter) in self.graph.block(id).parameters.iter().enumerate() {
            let Some(entering) = self.passed(id, position, false) else { return };
            self.ranges.facts[parameter.index()] = match counted.iter().find(|(value, _)| *value == parameter)
            {
                Some(&(_, bound)) => bound,
                None => {
                    self.open.extend(is_in_cycle.then_some((id, position)));
                    self.carried
                        .get(&parameter)
                        .map_or(entering, |carried| carried.0.join(self.setting.cell, entering))
                }
            };
        }
    }

    /// The facts of those counters of a loop that its test bounds.
    fn counters(&mut self, header: BlockId, counting: &Counting) -> Overlay {
        let (cell, facts) = (self.setting.cell, self.facts());
        let Some(test) = &counting.test else { return Overlay::new() };
        let Some(travel) = facts.travel(header, test) else { return Overlay::new() };
        let advance = |start: Fact, amounts: Fact| facts.binary(Binary::Add, start, amounts);
        let along = |sign: i64| {
            Fact::between(cell, if sign > 0 { (0, travel.distance.1) } else { (-travel.distance.1, 0) })
        };
        let mut own = advance(facts.at(test.counter.start, header), along(travel.direction));
        own = travel.end.map_or(own, |end| own.meet(cell, advance(end, along(-travel.direction))));
        let Some(step) = test.counter.step.as_number() else {
            return smallvec::smallvec![(test.counter.value, own)];
        };
        let stride = cell.signed(step).abs();
        let repeats = (travel.distance.0 / stride, travel.distance.1 / stride);
        let after = |turns: i64| -> Overlay {
            let bounded = counting.counters.iter().map(|counter| {
                let amounts = facts.binary(
                    Binary::Mul,
                    facts.at(counter.step, header),
                    Fact::between(cell, (0, turns)),
                );
                let fact = advance(facts.at(counter.start, header), amounts);
                (counter.value, if counter.value == test.counter.value { fact.meet(cell, own) } else { fact })
            });
            bounded.collect()
        };
        let (always, past_test) = (after(repeats.1), after((repeats.1 - 1).max(0)));
        self.ranges.repeats.insert(header, repeats);
        self.ranges.past_tests.insert(test.exit.from, (test.onward().position, past_test));
        always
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

/// How far a loop's tested counter can get from its start.
struct Travel {
    /// The loop goes round again as often as its step fits into this.
    distance: Bounds,
    direction: i64,
    /// The start moved by the distance.
    end: Option<Fact>,
}

impl Facts<'_> {
    fn cell(self) -> CellModel {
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
        let refinements = self.ranges.refinements.get(&value).map_or(&[][..], |list| list);
        let mut nearest = refinements.iter().rev().take(MOST_REFINEMENTS);
        let found = nearest.find(|(from, _)| self.shape.loops.flow.dominates(*from, block));
        found.map_or(self.ranges.facts[value.index()], |&(_, fact)| fact)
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

    pub fn on_edge(self, graph: &Graph, edge: EdgeId, operand: Operand) -> Fact {
        if operand.as_value().is_none() {
            return self.at(operand, edge.from);
        }
        self.overlaid(&self.overlay(graph, edge), operand, edge.from)
    }

    fn overlaid(self, overlay: &Overlay, operand: Operand, block: BlockId) -> Fact {
        let found = overlay.iter().rev().find(|(value, _)| operand == (*value).into());
        found.map_or_else(|| self.at(operand, block), |&(_, fact)| fact)
    }

    /// What taking an edge proves.
    fn overlay(self, graph: &Graph, edge: EdgeId) -> Overlay {
        let mut overlay = Overlay::new();
        if let Some((_, counters)) =
            self.ranges.past_tests.get(&edge.from).filter(|past| past.0 == edge.position)
        {
            let sharpen = |&(value, fact): &(Value, Fact)| {
                (value, self.at(value.into(), edge.from).meet(self.cell(), fact))
            };
            overlay.extend(counters.iter().map(sharpen));
        }
        if let Terminator::Branch { condition, .. } = graph.block(edge.from).terminator {
            self.assume(&mut overlay, edge.from, condition, edge.position == 0, 2);
        }
        overlay
    }

    fn assume(self, overlay: &mut Overlay, block: BlockId, condition: Operand, truth: bool, depth: u32) {
        let cell = self.cell();
        let mut compare = |binary: Binary, a: Operand, b: Operand| {
            let [first, second] = [a, b].map(|operand| self.plain(self.overlaid(overlay, operand, block)));
            let (first, second) = Fact::assume(cell, binary, first, second);
            self.learn(overlay, block, a, first);
            self.learn(overlay, block, b, second);
        };
        compare(if truth { Binary::Ne } else { Binary::Eq }, condition, Operand::number(0));
        match self.shape.definitions.formula(condition) {
            Some((binary @ (Binary::And | Binary::Or), a, b))
                if depth > 0 && truth == (binary == Binary::And) =>
            {
                self.assume(overlay, block, a, truth, depth - 1);
                self.assume(overlay, block, b, truth, depth - 1);
            }
            Some((binary, a, b)) => {
                if let Some(opposite) = binary.negated() {
                    compare(if truth { binary } else { opposite }, a, b);
                }
            }
            None => {}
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
            let after =
                before.meet(cell, Fact::binary(cell, Binary::Sub, number, shift).within(before.region));
            overlay.extend((after != before).then_some((value, after)));
        }
    }

    /// `a - b`, which may be better known than either.
    pub fn difference(self, a: Operand, b: Operand, block: BlockId) -> Fact {
        let (cell, definitions) = (self.cell(), &self.shape.definitions);
        let ((first, first_offset), (second, second_offset)) =
            (definitions.without_offset(a), definitions.without_offset(b));
        let between = match (definitions.formula(first), definitions.formula(second)) {
            _ if first == second => Fact::exactly(cell, 0),
            (Some((Binary::Add, x, length) | (Binary::Add, length, x)), _) if x == second => {
                self.number_at(length, block)
            }
            (_, Some((Binary::Add, x, length) | (Binary::Add, length, x))) if x == first => {
                Fact::binary(cell, Binary::Sub, Fact::exactly(cell, 0), self.number_at(length, block))
            }
            _ => Fact::any(cell),
        };
        let offset = Fact::exactly(cell, first_offset.wrapping_sub(second_offset) & cell.mask());
        let direct = self.plain(self.binary(Binary::Sub, self.at(a, block), self.at(b, block)));
        direct.meet(cell, Fact::binary(cell, Binary::Add, between, offset))
    }

    fn travel(self, header: BlockId, test: &Test) -> Option<Travel> {
        let cell = self.cell();
        let plus =
            |fact: Fact, number: i64| self.binary(Binary::Add, fact, Fact::exactly(cell, cell.wrap(number)));
        let (least, most) = self.number_at(test.counter.step, header).bounds(cell, true);
        let direction = if least >= 0 { 1 } else { (most <= 0).then_some(-1)? };
        let stride = test.counter.step.as_number().map(|step| cell.signed(step).abs());
        let mut offset = i64::from(test.offset);
        let Condition::Ordered { signed, below, inclusive } = test.condition else {
            // An ascending `+loop` ends one short of its limit.
            offset += i64::from(test.condition == Condition::DoesNotCross && direction > 0);
            let ahead = plus(self.difference(test.limit, test.counter.start, header), -offset);
            let distance = if direction > 0 {
                ahead
            } else {
                Fact::binary(cell, Binary::Sub, Fact::exactly(cell, 0), ahead)
            };
            let is_hit = |stride: i64| match distance.single(cell) {
                Some(exact) => i64::from(exact) % stride == 0,
                None => stride.count_ones() == 1 && distance.zeros.trailing_ones() >= stride.trailing_zeros(),
            };
            let end = Some(plus(self.at(test.limit, header), -offset));
            let ends = stride != Some(0)
                && (test.condition == Condition::DoesNotCross || stride.is_some_and(is_hit));
            return ends.then_some(Travel { distance: distance.view(cell, false)?, direction, end });
        };
        let stride = stride.filter(|&stride| stride > 0 && below == (direction > 0))?;
        // Mirrored, a descending loop is an ascending one.
        let mirror = |(low, high): Bounds| if below { (low, high) } else { (-high, -low) };
        let first = mirror(plus(self.number_at(test.counter.start, header), offset).bounds(cell, signed));
        let limit = mirror(self.number_at(test.limit, header).bounds(cell, signed));
        let beyond = stride - i64::from(!inclusive);
        let distance = ((limit.0 - first.1 + beyond).max(0), (limit.1 - first.0 + beyond).max(0));
        (limit.1 + beyond <= mirror(extremes(cell, signed)).1).then_some(Travel {
            distance,
            direction,
            end: None,
        })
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
