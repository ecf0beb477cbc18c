//! How often a counted loop goes round, and what that says of its counters.

use crossforth_ir::value::{Graph, Operand, Terminator};
use crossforth_ir::{Binary, BlockId};

use super::counters::{Condition, Counter, Counting, Test};
use super::fact::{Bounds, Fact, extremes};
use super::ranges::{Facts, Overlay};

/// What a loop's test proves.
pub(super) struct Trips {
    /// How often it lets the loop go round again, if the step is a constant.
    pub repeats: Option<Bounds>,
    /// The facts of the counters that it bounds.
    pub counters: Overlay,
    /// Their facts on the edge from the test that stays in the loop.
    pub past_test: Overlay,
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
    pub fn trips(self, header: BlockId, counting: &Counting) -> Option<Trips> {
        let (cell, test) = (self.cell(), counting.test.as_ref()?);
        let travel = self.travel(header, test)?;
        let is_loose = self.difference(test.limit, test.counter.start, header).is_loose;
        let up_to = |most: i64| Fact::between(cell, (most.min(0), most.max(0))).loose_if(is_loose);
        let advance = |start: Fact, amounts: Fact| self.binary(Binary::Add, start, amounts);
        let farthest = travel.direction * travel.distance.1;
        let mut own = advance(self.at(test.counter.start, header), up_to(farthest));
        own = travel.end.map_or(own, |end| own.meet(cell, advance(end, up_to(-farthest))));
        let Some(stride) = test.counter.step.as_number().map(|step| cell.signed(step).abs()) else {
            return Some(Trips {
                repeats: None,
                counters: [(test.counter.value, own)][..].into(),
                past_test: Overlay::new(),
            });
        };
        let after = |turns: i64| {
            let bound = |counter: &Counter| {
                let amounts = self.binary(Binary::Mul, self.at(counter.step, header), up_to(turns));
                let fact = advance(self.at(counter.start, header), amounts);
                (counter.value, if counter.value == test.counter.value { fact.meet(cell, own) } else { fact })
            };
            counting.counters.iter().map(bound).collect()
        };
        let (least, most) = (travel.distance.0 / stride, travel.distance.1 / stride);
        Some(Trips {
            repeats: Some((least, most)),
            counters: after(most),
            past_test: after((most - 1).max(0)),
        })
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
        let by_formula = Fact::binary(cell, Binary::Add, between, offset);
        direct.meet(cell, by_formula).loose_if(direct.is_loose && by_formula.is_loose)
    }

    /// For a test that ends its loop at one cell, whatever it compares by: how far that cell is beyond the limit.
    pub fn overshoot(self, graph: &Graph, header: BlockId, test: &Test) -> Option<u32> {
        let Condition::Ordered { signed, below, inclusive } = test.condition else {
            return (test.condition == Condition::Differs).then_some(0);
        };
        let (cell, direction) = (self.cell(), if below { 1 } else { -1 });
        if test.counter.step.as_number()? != cell.wrap(direction) {
            return None;
        }
        let (first, limit) = self.ascending_bounds(header, test, signed, below);
        let beyond = i64::from(inclusive);
        let can_end = limit.1 + beyond <= mirrored(extremes(cell, signed), below).1;
        let starts_short = first.1 <= limit.0 + beyond || self.is_guarded(graph, header, test);
        (can_end && starts_short).then(|| cell.wrap(direction * beyond))
    }

    /// Whether the way into a loop has passed the loop's own test, one step before the first.
    fn is_guarded(self, graph: &Graph, header: BlockId, test: &Test) -> bool {
        /// How many of the blocks that dominate the loop are searched.
        const FARTHEST: usize = 4;
        let (flow, definitions) = (&self.shape.loops.flow, &self.shape.definitions);
        let (base, offset) = definitions.without_offset(test.counter.start);
        let step = test.counter.step.as_number().unwrap_or(0);
        let before_first = (base, offset.wrapping_add(test.offset).wrapping_sub(step) & self.cell().mask());
        let dominators = std::iter::successors(Some(header), |&id| Some(flow.dominator(id)));
        dominators.take(FARTHEST).any(|id| {
            let mut entries = flow.incoming(id).iter().filter(|edge| !flow.dominates(id, edge.from));
            let (Some(edge), None) = (entries.next(), entries.next()) else { return false };
            let Terminator::Branch { condition, .. } = graph.block(edge.from).terminator else {
                return false;
            };
            self.shape.readings(condition, edge.position == 0).any(|(tested, limit, condition)| {
                (definitions.without_offset(tested), limit, condition)
                    == (before_first, test.limit, test.condition)
            })
        })
    }

    /// The bounds of the first cell that is tested and of the limit, as if the loop ascended.
    fn ascending_bounds(self, header: BlockId, test: &Test, signed: bool, below: bool) -> (Bounds, Bounds) {
        let offset = Fact::exactly(self.cell(), test.offset);
        let first = self.binary(Binary::Add, self.number_at(test.counter.start, header), offset);
        [first, self.number_at(test.limit, header)]
            .map(|fact| mirrored(fact.bounds(self.cell(), signed), below))
            .into()
    }

    fn travel(self, header: BlockId, test: &Test) -> Option<Travel> {
        let cell = self.cell();
        let plus =
            |fact: Fact, number: i64| self.binary(Binary::Add, fact, Fact::exactly(cell, cell.wrap(number)));
        let (least, most) = self.number_at(test.counter.step, header).bounds(cell, true);
        let direction = if least >= 0 { 1 } else { (most <= 0).then_some(-1)? };
        let stride = test.counter.step.as_number().map(|step| cell.signed(step).abs());
        let Condition::Ordered { signed, below, inclusive } = test.condition else {
            // An ascending `+loop` ends one short of its limit.
            let offset = i64::from(test.offset)
                + i64::from(test.condition == Condition::DoesNotCross && direction > 0);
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
        let (first, limit) = self.ascending_bounds(header, test, signed, below);
        let beyond = stride - i64::from(!inclusive);
        let distance = ((limit.0 - first.1 + beyond).max(0), (limit.1 - first.0 + beyond).max(0));
        // The start and the distance may each be anywhere in their bounds, but together they stop at the limit.
        let last = direction * (first.0 + distance.1) - i64::from(test.offset);
        let region = self.at(test.counter.start, header).region;
        let origin = region.map_or(Some(0), |region| self.setting.addresses[region.index()]);
        let end = origin
            .filter(|_| first.1 <= first.0 + distance.1)
            .map(|origin| Fact::exactly(cell, cell.wrap(last - i64::from(origin))).within(region));
        let can_end = limit.1 + beyond <= mirrored(extremes(cell, signed), below).1;
        can_end.then_some(Travel { distance, direction, end })
    }
}

/// Mirrored, a descending loop is an ascending one.
fn mirrored((low, high): Bounds, ascends: bool) -> Bounds {
    if ascends { (low, high) } else { (-high, -low) }
}
