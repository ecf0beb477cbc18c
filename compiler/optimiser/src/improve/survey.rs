//! Surveys the whole program: the facts of every value, and which regions escape or are written.
//!
//! The two depend on each other. A record's size may lie in a cell that is safe only because every store is known
//! to land behind it, which is known only from that size. So the survey first supposes that nothing is written,
//! sees what the program would then do, and supposes that, until what it supposes covers what it sees.

use std::cell::RefCell;

use crossforth_ir::value::{Graph, Operation, Program, Terminator};
use crossforth_ir::{Access, BlockId, Constant, FunctionId, Inlining, Object, ObjectId, Primitive};

use super::World;
use super::calls::{Calls, graph_of};
use super::counters::Shape;
use super::effects::{Accesses, Effects, Target, intruders};
use super::fact::Fact;
use super::observe::Observer;
use super::ranges::{Facts, Ranges, Surroundings};
use super::regions::{Memory, Reach, Region};
use crate::references::assembly_constants;

/// After so many rounds, the survey supposes that all memory is unknown.
const MOST_ROUNDS: usize = 9;

/// What the survey found, as one graph's passes see it. It holds until that graph changes.
#[derive(Clone, Copy)]
pub(super) struct Findings<'a> {
    pub facts: Facts<'a>,
    pub accesses: &'a Accesses,
    pub effects: &'a Effects,
}

/// What a survey tells the next, to spare it rounds. It serves for as long as no call changes.
#[derive(Default)]
pub(super) struct Hints {
    regions: Vec<Region>,
    /// What each function returns, whatever its arguments and memory.
    results: Vec<Vec<Fact>>,
}

impl Hints {
    pub fn forget_regions(&mut self) {
        self.regions.clear();
    }
}

/// What the survey found.
pub(super) struct Survey {
    pub graphs: Vec<Option<Analysis>>,
    pub accesses: Vec<Accesses>,
    pub effects: Effects,
}

/// The facts of one graph, with all that they were derived from.
pub(super) struct Analysis {
    pub shape: Shape,
    pub ranges: Ranges,
    inputs: Vec<Fact>,
    loads: Vec<Load>,
}

/// A load's kind and address, and what it was supposed to give.
type Load = (Access, Fact, Option<Fact>);

impl Survey {
    /// Marks regions as escaping where later passes might hide the reason.
    pub fn of(program: &mut Program, world: &World, calls: &Calls, hints: &mut Hints) -> Self {
        let mut surveyor = Surveyor::new(program, world, calls, std::mem::take(&mut hints.results));
        let seen = surveyor.settle(std::mem::take(&mut hints.regions));
        let accesses = surveyor.accesses(&seen.regions);
        let Surveyor { graphs, results, .. } = surveyor;
        seen.lost.iter().for_each(|object| program.objects[object.index()].escapes = true);
        *hints = Hints { regions: seen.regions, results };
        Self { effects: Effects::of(program, calls, &accesses), graphs, accesses }
    }
}

/// What one round saw.
pub(super) struct Seen {
    pub regions: Vec<Region>,
    /// Regions that may be reached by an address that does not show it.
    pub lost: Vec<ObjectId>,
}

pub(super) struct Surveyor<'a> {
    pub program: &'a Program,
    pub calls: &'a Calls,
    pub memory: Memory<'a>,
    /// What is supposed of the regions.
    pub supposed: Vec<Region>,
    /// Whether a loop may run when a function is called.
    pub has_loop: Vec<bool>,
    world: &'a World<'a>,
    /// If not, every load is unknown.
    trusts_memory: bool,
    /// The regions that escape whatever the code does.
    given: Vec<Region>,
    graphs: Vec<Option<Analysis>>,
    results: Vec<Vec<Fact>>,
    loads: RefCell<Vec<Load>>,
}

impl Surroundings for Surveyor<'_> {
    fn loaded(&self, access: Access, address: Fact) -> Option<Fact> {
        let contents = self.contents(access, address);
        self.loads.borrow_mut().extend(address.region.map(|_| (access, address, contents)));
        contents
    }

    fn returned(&self, callee: FunctionId, position: usize) -> Option<Fact> {
        self.results[callee.index()].get(position).copied()
    }
}

impl<'a> Surveyor<'a> {
    fn new(program: &'a Program, world: &'a World, calls: &'a Calls, results: Vec<Vec<Fact>>) -> Self {
        let count = program.functions.len();
        let given = |object: &Object| Region {
            escapes: object.escapes || object.volatile || program.open_world,
            ..Region::default()
        };
        let knows_results = results.len() == count;
        let mut surveyor = Self {
            program,
            calls,
            memory: Memory::new(&program.objects, world.setting(calls, program.start)),
            supposed: Vec::new(),
            has_loop: vec![true; count],
            world,
            trusts_memory: false,
            given: program.objects.iter().map(given).collect(),
            graphs: (0..count).map(|_| None).collect(),
            results: if knows_results { results } else { vec![Vec::new(); count] },
            loads: RefCell::default(),
        };
        for &id in &calls.bottom_up {
            let (function, usage) = (program.function(id), &calls[id]);
            let Some(graph) = graph_of(program, id) else {
                let named = assembly_constants(function).filter_map(|symbol| {
                    if let Constant::Data { object, .. } = symbol { Some(object) } else { None }
                });
                named.for_each(|object| surveyor.given[object.index()].escapes = true);
                continue;
            };
            let closes_cycle =
                |from: BlockId| graph.block(from).terminator.edges().iter().any(|edge| edge.block <= from);
            surveyor.has_loop[id.index()] = graph.block_ids().any(closes_cycle)
                || usage.callees.iter().any(|callee| surveyor.has_loop[callee.index()]);
            if !knows_results
                && function.signature.outputs > 0
                && function.inlining != Inlining::Never
                && !usage.is_recursive
                && usage.calls > 0
            {
                surveyor.find_results(id, graph);
            }
        }
        surveyor
    }

    fn contents(&self, access: Access, address: Fact) -> Option<Fact> {
        match self.trusts_memory.then(|| self.memory.reach(&self.supposed, access, address))? {
            Reach::Inside(place) => {
                self.memory.contents(&self.supposed, access, place).map(|fact| fact.loose_if(true))
            }
            _ => None,
        }
    }

    /// Brings a graph's facts up to date.
    fn analyse(&mut self, id: FunctionId, graph: &Graph, inputs: Vec<Fact>) {
        let still_holds = |&(access, address, contents): &Load| self.contents(access, address) == contents;
        let is_current =
            |earlier: &Analysis| earlier.inputs == inputs && earlier.loads.iter().all(still_holds);
        if !self.graphs[id.index()].as_ref().is_some_and(is_current) {
            let shape =
                self.graphs[id.index()].take().map_or_else(|| Shape::of(graph), |earlier| earlier.shape);
            let ranges = Ranges::of(graph, &shape, self.world.setting(self.calls, id), &inputs, self);
            self.graphs[id.index()] = Some(Analysis { shape, ranges, inputs, loads: self.loads.take() });
        }
    }

    fn facts(&self, id: FunctionId) -> Option<Facts<'_>> {
        let analysis = self.graphs[id.index()].as_ref()?;
        Some(analysis.ranges.with(&analysis.shape, self.world.setting(self.calls, id)))
    }

    fn find_results(&mut self, id: FunctionId, graph: &Graph) {
        self.analyse(id, graph, Vec::new());
        let Some(facts) = self.facts(id) else { return };
        let returns =
            facts.shape.loops.flow.order.iter().filter_map(|&block| match &graph.block(block).terminator {
                Terminator::Return(results) => {
                    Some(results.iter().map(|&result| facts.at(result, block)).collect())
                }
                _ => None,
            });
        let join = |all: Vec<Fact>, one: Vec<Fact>| {
            all.iter().zip(one).map(|(a, b)| a.join(facts.setting.cell, b)).collect()
        };
        self.results[id.index()] = returns.reduce(join).unwrap_or_default();
    }

    /// Gives a true account of the regions, which agrees with the graphs' facts.
    fn settle(&mut self, first_guess: Vec<Region>) -> Seen {
        /// From this round on, what still grows is widened.
        const WIDENING: usize = 2;
        let cell = self.world.processor.cell;
        self.supposed = self.given.clone();
        self.supposed.iter_mut().zip(first_guess).for_each(|(given, guess)| *given = given.join(cell, guess));
        self.memory.spread_escapes(&mut self.supposed);
        self.trusts_memory = true;
        for round in 0..MOST_ROUNDS {
            let mut seen = self.round();
            // While it is supposed that too little is written, an index may seem to be what it never is. So a stray
            // access counts only once all else is settled.
            if self.covers(&seen) && self.covers(self.with_lost(&mut seen)) {
                if round <= WIDENING {
                    return seen;
                }
                // What was seen is true now, and sharper than what was supposed.
                self.supposed = seen.regions;
                let mut last = self.round();
                last.regions
                    .iter_mut()
                    .zip(&self.supposed)
                    .for_each(|(new, &old)| *new = new.join(cell, old));
                self.with_lost(&mut last);
                return last;
            }
            for ((old, &new), object) in
                self.supposed.iter_mut().zip(&seen.regions).zip(&self.program.objects)
            {
                *old = if round < WIDENING {
                    old.join(cell, new)
                } else {
                    old.widen(cell, new, (round > WIDENING + 1).then_some(object.size))
                };
            }
        }
        self.trusts_memory = false;
        let mut last = self.round();
        self.with_lost(&mut last);
        last
    }

    fn covers(&self, seen: &Seen) -> bool {
        self.supposed.iter().zip(&seen.regions).all(|(old, &new)| old.covers(self.world.processor.cell, new))
    }

    fn with_lost<'s>(&self, seen: &'s mut Seen) -> &'s Seen {
        seen.lost.iter().for_each(|object| seen.regions[object.index()].escapes = true);
        self.memory.spread_escapes(&mut seen.regions);
        seen
    }

    fn round(&mut self) -> Seen {
        let mut observer = Observer::new(self.given.clone(), self.program.functions.len());
        for &id in self.calls.bottom_up.iter().rev() {
            let Some(graph) = graph_of(self.program, id) else { continue };
            self.analyse(id, graph, observer.take_inputs(id));
            self.facts(id).into_iter().for_each(|facts| observer.graph(self, id, graph, facts));
        }
        self.memory.spread_escapes(&mut observer.seen.regions);
        observer.seen
    }

    /// The targets of each graph's accesses.
    fn accesses(&self, regions: &[Region]) -> Vec<Accesses> {
        let of = |id| {
            graph_of(self.program, id)
                .zip(self.facts(id))
                .into_iter()
                .flat_map(|(graph, facts)| accesses(graph, facts))
        };
        let mut shared = vec![false; regions.len()];
        let touched = intruders(self.program, self.calls)
            .into_iter()
            .flat_map(of)
            .filter_map(|(_, _, address)| address.region);
        touched.for_each(|object| shared[object.index()] = true);
        let target = |(position, access, address)| {
            let Reach::Inside(place) = self.memory.reach(regions, access, address) else { return None };
            let is_private = !regions[place.object.index()].escapes && !shared[place.object.index()];
            let has_whole_cells = is_private && self.memory.has_whole_cells(place);
            let target =
                Target { place, constant: self.memory.constant(regions, access, place), has_whole_cells };
            (is_private || !self.memory.is_written(regions, place)).then_some((position, target))
        };
        self.program.function_ids().map(|id| of(id).filter_map(target).collect()).collect()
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
