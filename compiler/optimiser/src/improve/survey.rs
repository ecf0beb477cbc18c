//! Surveys the whole program: the facts of every value, and which regions escape or are written.
//!
//! The two depend on each other. A record's size may lie in a cell that is safe only because every store is known
//! to land behind it, which is known only from that size. So the survey first supposes that nothing is written,
//! sees what the program would then do, and supposes that, until what it supposes covers what it sees.

use crossforth_ir::flow::edges_from;
use crossforth_ir::value::{Graph, Operand, Operation, Program, Terminator};
use crossforth_ir::{Access, Binary, BlockId, Constant, FunctionId, Inlining, ObjectId, Primitive};
use rustc_hash::FxHashMap;

use super::World;
use super::calls::{Calls, graph_of, symbols};
use super::counters::Shape;
use super::effects::{Accesses, Effects, Target, intruders, is_load};
use super::fact::{Bounds, Fact};
use super::ranges::{Facts, Ranges, Surroundings};
use super::regions::{Memory, Reach, Region};
use super::setting::Setting;

/// After so many rounds, the survey supposes that all memory is unknown.
const MOST_ROUNDS: usize = 8;

/// What the survey found in one graph. It holds until that graph changes.
pub(super) struct Findings {
    pub shape: Shape,
    pub ranges: Ranges,
    pub accesses: Accesses,
}

/// What the survey found.
pub(super) struct Survey {
    pub findings: Vec<Option<Findings>>,
    pub effects: Effects,
}

impl Survey {
    /// Regions that an access strays into are marked as escaping, since later passes may hide that access.
    pub fn of(program: &mut Program, world: &World, calls: &Calls) -> Self {
        let mut surveyor = Surveyor::new(program, world, calls);
        let seen = surveyor.settle();
        let findings = surveyor.findings();
        for object in seen.strays {
            program.objects[object.index()].escapes = true;
        }
        Self { effects: Effects::of(program, calls, &findings), findings }
    }
}

/// What one round saw.
struct Seen {
    regions: Vec<Region>,
    strays: Vec<ObjectId>,
    has_strayed_anywhere: bool,
    /// The facts of each function's arguments.
    arguments: Vec<Option<Vec<Fact>>>,
    /// Addresses that were passed for a parameter.
    passed: FxHashMap<(FunctionId, usize), Vec<ObjectId>>,
}

struct Surveyor<'a> {
    program: &'a Program,
    world: &'a World<'a>,
    calls: &'a Calls,
    memory: Memory<'a>,
    /// What is supposed of the regions. With none, every load is unknown.
    supposed: Option<Vec<Region>>,
    /// The regions that escape whatever the code does.
    given: Vec<Region>,
    shapes: Vec<Option<Shape>>,
    /// The latest facts, with the arguments that they are for.
    ranges: Vec<Option<(Ranges, Vec<Fact>)>>,
    /// What each function returns, whatever its arguments and memory.
    results: Vec<Vec<Fact>>,
    has_loads: Vec<bool>,
    has_loop: Vec<bool>,
}

impl Surroundings for Surveyor<'_> {
    fn loaded(&self, access: Access, address: Fact) -> Option<Fact> {
        let regions = self.supposed.as_ref()?;
        match self.memory.reach(regions, access, address) {
            Reach::Inside(place) => self.memory.contents(regions, access, place),
            _ => None,
        }
    }

    fn returned(&self, callee: FunctionId, position: usize) -> Option<Fact> {
        self.results[callee.index()].get(position).copied()
    }
}

impl<'a> Surveyor<'a> {
    fn new(program: &'a Program, world: &'a World, calls: &'a Calls) -> Self {
        let count = program.functions.len();
        let outside =
            |object: &crossforth_ir::Object| object.escapes || object.volatile || program.open_world;
        let mut surveyor = Self {
            program,
            world,
            calls,
            memory: Memory::new(&program.objects, world.setting(calls, program.start)),
            supposed: None,
            given: program
                .objects
                .iter()
                .map(|object| Region { escapes: outside(object), ..Region::default() })
                .collect(),
            shapes: (0..count).map(|_| None).collect(),
            ranges: (0..count).map(|_| None).collect(),
            results: vec![Vec::new(); count],
            has_loads: vec![false; count],
            has_loop: vec![true; count],
        };
        calls.bottom_up.iter().for_each(|&id| surveyor.prepare(id));
        surveyor
    }

    fn prepare(&mut self, id: FunctionId) {
        let function = self.program.function(id);
        let Some(graph) = graph_of(self.program, id) else {
            for symbol in symbols(function) {
                if let Constant::Data { object, .. } = symbol {
                    self.given[object.index()].escapes = true;
                }
            }
            return;
        };
        let (shape, setting) = (Shape::of(graph), self.world.setting(self.calls, id));
        self.has_loads[id.index()] = graph.blocks.iter().flat_map(|block| &block.instructions).any(is_load);
        self.has_loop[id.index()] = !shape.loops.all.is_empty()
            || self.calls[id].callees.iter().any(|callee| self.has_loop[callee.index()]);
        if function.signature.outputs > 0
            && function.inlining != Inlining::Never
            && !self.calls[id].is_recursive
        {
            let ranges = Ranges::of(graph, &shape, setting, &[], self);
            let facts = ranges.with(&shape, setting);
            let returns =
                shape.loops.flow.order.iter().filter_map(|&block| match &graph.block(block).terminator {
                    Terminator::Return(results) => {
                        Some(results.iter().map(|&result| facts.at(result, block)).collect())
                    }
                    _ => None,
                });
            let join = |all: Vec<Fact>, one: Vec<Fact>| {
                all.iter().zip(one).map(|(a, b)| a.join(setting.cell, b)).collect()
            };
            self.results[id.index()] = returns.reduce(join).unwrap_or_default();
        }
        self.shapes[id.index()] = Some(shape);
    }

    fn settle(&mut self) -> Seen {
        let cell = self.world.processor.cell;
        let mut supposed = self.given.clone();
        self.spread_escapes(&mut supposed);
        let mut has_widened = false;
        for round in 0..MOST_ROUNDS {
            self.supposed = Some(supposed.clone());
            let seen = self.round();
            let mut is_covered = true;
            for ((old, new), object) in supposed.iter_mut().zip(&seen.regions).zip(&self.program.objects) {
                let grown = grow(
                    *old,
                    *new,
                    object.size,
                    |old, new| {
                        if old.contains(cell, new) {
                            old
                        } else if round < 2 {
                            old.join(cell, new)
                        } else {
                            old.widen(cell, new)
                        }
                    },
                    round,
                );
                is_covered &= std::mem::replace(old, grown) == grown;
            }
            if is_covered && has_widened {
                // What was seen is true now, and sharper than what was supposed.
                self.supposed = Some(seen.regions);
                return self.last_round();
            }
            if is_covered {
                return seen;
            }
            has_widened |= round >= 2;
        }
        self.supposed = None;
        self.last_round()
    }

    /// A round whose suppositions are true. The regions are left as both those and the round have them.
    fn last_round(&mut self) -> Seen {
        let seen = self.round();
        let regions = self.supposed.get_or_insert_with(|| seen.regions.clone());
        let cell = self.world.processor.cell;
        for (old, new) in regions.iter_mut().zip(&seen.regions) {
            *old = grow(*old, *new, 0, |old, new| old.join(cell, new), 0);
        }
        seen
    }

    fn round(&mut self) -> Seen {
        let mut seen = Seen {
            regions: self.given.clone(),
            strays: Vec::new(),
            has_strayed_anywhere: false,
            arguments: vec![None; self.program.functions.len()],
            passed: FxHashMap::default(),
        };
        for &id in self.calls.bottom_up.iter().rev() {
            let (Some(graph), Some(shape)) = (graph_of(self.program, id), &self.shapes[id.index()]) else {
                continue;
            };
            let setting = self.world.setting(self.calls, id);
            let inputs = seen.arguments[id.index()].take().unwrap_or_default();
            for (position, _) in inputs.iter().enumerate().filter(|(_, fact)| fact.region.is_none()) {
                seen.passed
                    .remove(&(id, position))
                    .into_iter()
                    .flatten()
                    .for_each(|object| seen.escape(Some(object)));
            }
            let earlier = self.ranges[id.index()]
                .take()
                .filter(|(_, before)| *before == inputs && !self.has_loads[id.index()]);
            let ranges = earlier
                .map_or_else(|| Ranges::of(graph, shape, setting, &inputs, self), |(ranges, _)| ranges);
            for &block in &shape.loops.flow.order {
                self.observe(&mut seen, id, graph, block, ranges.with(shape, setting));
            }
            self.ranges[id.index()] = Some((ranges, inputs));
        }
        self.spread_escapes(&mut seen.regions);
        seen
    }

    /// Whatever an escaped region points at escapes too.
    fn spread_escapes(&self, regions: &mut [Region]) {
        let mut pending: Vec<usize> = (0..regions.len()).filter(|&index| regions[index].escapes).collect();
        while let Some(index) = pending.pop() {
            for object in self.pointed_at(ObjectId::new(index)) {
                if !std::mem::replace(&mut regions[object.index()].escapes, true) {
                    pending.push(object.index());
                }
            }
        }
    }

    fn pointed_at(&self, object: ObjectId) -> impl Iterator<Item = ObjectId> {
        self.program.object(object).relocations.iter().filter_map(|relocation| match relocation.target {
            Constant::Data { object, .. } => Some(object),
            _ => None,
        })
    }

    fn observe(&self, seen: &mut Seen, id: FunctionId, graph: &Graph, block: BlockId, facts: Facts) {
        let region = |operand: Operand| facts.at(operand, block).region;
        for instruction in &graph.block(block).instructions {
            let operands = &instruction.operands;
            match instruction.operation {
                Operation::Primitive(Primitive::Binary(binary)) => {
                    let (a, b, result) =
                        (region(operands[0]), region(operands[1]), region(instruction.results[0].into()));
                    if result.is_none() && binary.negated().is_none() && !(binary == Binary::Sub && a == b) {
                        seen.escape(a);
                        seen.escape(b);
                    }
                }
                Operation::Primitive(Primitive::Load(access)) => {
                    self.access(seen, access, facts.at(operands[0], block), None, facts);
                    let loaded = region(instruction.results[0].into());
                    if let Some(object) = region(operands[0]).filter(|_| {
                        loaded.is_none() && !self.is_plain_constant(access, facts.at(operands[0], block))
                    }) {
                        self.pointed_at(object).for_each(|target| seen.escape(Some(target)));
                    }
                }
                Operation::Primitive(Primitive::Store(access)) => {
                    seen.escape(region(operands[0]));
                    self.access(
                        seen,
                        access,
                        facts.at(operands[1], block),
                        Some(facts.number_at(operands[0], block)),
                        facts,
                    );
                }
                Operation::Call(callee) => {
                    let arguments: Vec<Fact> =
                        operands.iter().map(|&operand| facts.at(operand, block)).collect();
                    self.call(seen, callee, arguments, facts.setting);
                }
                Operation::CrossesLimit => {}
                _ => operands.iter().for_each(|&operand| seen.escape(region(operand))),
            }
        }
        for (edge, to) in edges_from(graph, block) {
            for (&parameter, &argument) in graph.block(to).parameters.iter().zip(&edge.get(graph).arguments) {
                seen.escape(
                    region(argument).filter(|&object| facts.at(parameter.into(), to).region != Some(object)),
                );
            }
        }
        if let Terminator::Return(results) = &graph.block(block).terminator {
            for (position, &result) in results.iter().enumerate() {
                let promised = self
                    .returned(id, position)
                    .filter(|_| !self.calls[id].is_exposed)
                    .and_then(|fact| fact.region);
                seen.escape(region(result).filter(|&object| promised != Some(object)));
            }
        }
    }

    /// Whether a load surely gives something other than an address.
    fn is_plain_constant(&self, access: Access, address: Fact) -> bool {
        let Some(regions) = &self.supposed else { return false };
        let Reach::Inside(place) = self.memory.reach(regions, access, address) else { return false };
        self.memory.constant(regions, access, place).is_some()
    }

    fn access(&self, seen: &mut Seen, access: Access, address: Fact, stored: Option<Fact>, facts: Facts) {
        let cell = facts.setting.cell;
        match self.memory.reach(self.supposed.as_ref().unwrap_or(&self.given), access, address) {
            Reach::Inside(place) => {
                let Some(stored) = stored else { return };
                let kept = Fact::exactly(cell, if access == Access::Byte { 255 } else { cell.mask() });
                let mut new = Region { written: Some((place.start, place.end)), ..Region::default() };
                new.stored[access as usize] = Some(Fact::binary(cell, Binary::And, stored, kept));
                let region = &mut seen.regions[place.object.index()];
                *region = grow(*region, new, 0, |old, new| old.join(cell, new), 0);
            }
            Reach::Astray(object, offsets) => self.stray(seen, object, offsets),
            Reach::Unknown => {
                seen.escape(address.region);
                if let Some(number) = address.single(cell).filter(|_| address.region.is_none()) {
                    self.memory
                        .objects_at((number.into(), i64::from(number) + 1))
                        .for_each(|object| seen.escape(Some(object)));
                }
            }
        }
    }

    fn stray(&self, seen: &mut Seen, object: ObjectId, offsets: Option<Bounds>) {
        let is_news = offsets.is_some()
            || self.program.object(object).address.is_some()
                && !std::mem::replace(&mut seen.has_strayed_anywhere, true);
        for reached in self.memory.neighbours(object, offsets).take_while(|_| is_news).chain([object]) {
            seen.escape(Some(reached));
            seen.strays.push(reached);
        }
    }

    fn call(&self, seen: &mut Seen, callee: FunctionId, arguments: Vec<Fact>, setting: Setting) {
        let usage = &self.calls[callee];
        let is_followed = !usage.is_exposed
            && !usage.is_recursive
            && self.shapes[callee.index()].is_some()
            && self.program.function(callee).inlining != Inlining::Never;
        for (position, argument) in arguments.iter().enumerate() {
            let Some(object) = argument.region else { continue };
            if self.has_loop[callee.index()] {
                self.check_length(seen, object, &arguments[position..], setting);
            }
            if is_followed {
                seen.passed.entry((callee, position)).or_default().push(object)
            } else {
                seen.escape(Some(object))
            }
        }
        if is_followed {
            let all = &mut seen.arguments[callee.index()];
            let joined = all
                .take()
                .map(|all| all.iter().zip(&arguments).map(|(a, &b)| a.join(setting.cell, b)).collect());
            *all = joined.or(Some(arguments));
        }
    }

    /// By Forth's custom the number after an address is a length, as for `fill` and `move`. One that overruns the
    /// region shows that the program means its neighbours too. For a variable, it may be a number of cells.
    fn check_length(&self, seen: &mut Seen, object: ObjectId, arguments: &[Fact], setting: Setting) {
        let (cell, size) = (setting.cell, i64::from(self.program.object(object).size));
        let Some(length) = arguments.iter().take(3).find(|fact| fact.region.is_none()) else { return };
        let (start, (least, most)) = (arguments[0].bounds(cell, true).0, length.bounds(cell, true));
        let unit = if size <= cell.units.into() && most != size { cell.units.into() } else { 1 };
        if least > 0 && start >= 0 && start + least * unit > size {
            self.stray(seen, object, Some((start, start + most * unit)));
        }
    }

    fn findings(mut self) -> Vec<Option<Findings>> {
        let regions = self.supposed.take().unwrap_or_default();
        let mut shared = vec![false; regions.len()];
        for id in intruders(self.program, self.calls) {
            if let (Some(graph), Some(shape), Some((ranges, _))) =
                (graph_of(self.program, id), &self.shapes[id.index()], &self.ranges[id.index()])
            {
                let facts = ranges.with(shape, self.world.setting(self.calls, id));
                accesses(graph, facts)
                    .filter_map(|(_, _, address)| address.region)
                    .for_each(|object| shared[object.index()] = true);
            }
        }
        let found =
            self.program.function_ids().zip(self.shapes).zip(self.ranges).map(|((id, shape), ranges)| {
                let (graph, shape, (ranges, _)) = (graph_of(self.program, id)?, shape?, ranges?);
                let target = |(position, access, address)| {
                    let Reach::Inside(place) = self.memory.reach(&regions, access, address) else {
                        return None;
                    };
                    let is_private = !regions[place.object.index()].escapes && !shared[place.object.index()];
                    let constant = self.memory.constant(&regions, access, place);
                    (is_private || !self.memory.is_written(&regions, place))
                        .then_some((position, Target { place, constant }))
                };
                let accesses = accesses(graph, ranges.with(&shape, self.world.setting(self.calls, id)))
                    .filter_map(target)
                    .collect();
                Some(Findings { shape, ranges, accesses })
            });
        found.collect()
    }
}

impl Seen {
    fn escape(&mut self, object: Option<ObjectId>) {
        if let Some(object) = object {
            self.regions[object.index()].escapes = true;
        }
    }
}

/// Each load and store of a graph, with its block and position and what is known of its address.
fn accesses(graph: &Graph, facts: Facts) -> impl Iterator<Item = ((BlockId, usize), Access, Fact)> {
    facts.shape.loops.flow.order.iter().flat_map(move |&id| {
        graph.block(id).instructions.iter().enumerate().filter_map(move |(position, step)| {
            match step.operation {
                Operation::Primitive(Primitive::Load(access) | Primitive::Store(access)) => {
                    Some(((id, position), access, facts.at(*step.operands.last()?, id)))
                }
                _ => None,
            }
        })
    })
}

/// What covers both of two accounts of a region. In a late round, a written part that still grows becomes all.
fn grow(old: Region, new: Region, size: u32, combine: impl Fn(Fact, Fact) -> Fact, round: usize) -> Region {
    let written = either(old.written, new.written, |old, new| {
        let hull = (old.0.min(new.0), old.1.max(new.1));
        if hull != old && round > 3 { (0, size.into()) } else { hull }
    });
    let stored = [0, 1].map(|access| either(old.stored[access], new.stored[access], &combine));
    Region { escapes: old.escapes || new.escapes, written, stored }
}

fn either<T: Copy>(a: Option<T>, b: Option<T>, combine: impl Fn(T, T) -> T) -> Option<T> {
    a.zip(b).map(|(a, b)| combine(a, b)).or(a).or(b)
}
