//! The passes that make the value form faster or smaller.

mod algebra;
mod calls;
mod comparisons;
mod counters;
mod dead;
mod divide;
mod edit;
mod effects;
mod exits;
mod fact;
mod forward;
mod hoist;
mod induction;
mod inline;
mod linear;
mod masks;
mod multiply;
mod narrow;
mod ranges;
mod recursion;
mod regions;
mod rotate;
mod setting;
mod signatures;
mod simplify;
mod single;
mod sink;
mod survey;
mod switch;
mod thread;
mod tidy;
mod tokens;
mod unroll;
mod variables;

use std::cell::Cell;

use crossforth_ir::value::{Graph, Program};
use crossforth_ir::{FunctionId, Level, Processor};

use calls::{Calls, graph_of_mut};
use counters::Shape;
use edit::add_preheaders;
use effects::{Accesses, Effects};
use ranges::{Facts, Ranges};
use setting::Setting;
use survey::Survey;

/// The names of the passes.
pub(crate) const PASSES: &[&str] = &[
    "simplify",
    "inline",
    "narrow",
    "tokens",
    "signatures",
    "recursion",
    "thread",
    "switch",
    "rotate",
    "exits",
    "flatten",
    "forward",
    "variables",
    "hoist",
    "divide",
    "few-bits",
    "unroll",
    "induction",
    "multiply",
    "masks",
    "sink",
];

/// Which of its two turns the improver takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Every primitive may occur. Routines and services count as reachable, with their signatures fixed.
    BeforeLegalising,
    /// The program is as a back end needs it, and stays so.
    AfterLegalising,
}

/// What the passes need from the pipeline around them.
pub(crate) trait Driver {
    /// Turns traffic on the dynamic stack into values again, now that more calls are known.
    fn promote(&mut self, program: &mut Program);

    /// Says that a pass is over.
    fn passed(&mut self, pass: &str, program: &Program);
}

/// Improves a program. Functions and objects keep their numbers, and unreachable ones stay.
pub(crate) fn run(
    program: &mut Program,
    stage: Stage,
    processor: &Processor,
    level: Level,
    driver: &mut dyn Driver,
) {
    if level == Level::Direct {
        return;
    }
    let addresses = program.objects.iter().map(|object| object.address.filter(|_| object.pinned)).collect();
    let world =
        World { processor, level, stage, addresses, tracks_regions: stage == Stage::BeforeLegalising };
    let mut improver = Improver { program, world, driver };
    improver.each_graph("simplify", |_, _| true);
    match (level, stage) {
        (Level::Cheap, _) => improver.cheaply(),
        (_, Stage::BeforeLegalising) => {
            improver.calls();
            improver.control();
            improver.memory();
            improver.arithmetic();
        }
        (_, Stage::AfterLegalising) => improver.finish(),
    }
}

impl Improver<'_> {
    fn cheaply(&mut self) {
        self.whole("inline", inline::run);
        self.each_graph("thread", thread::run);
    }

    /// Inlining shows which memory never changes, that shows tokens, and those are more calls to inline.
    fn calls(&mut self) {
        const ROUNDS: usize = 4;
        self.whole("inline", inline::run);
        for _ in 0..ROUNDS {
            let mut changed = self.whole("signatures", signatures::run);
            changed |=
                self.surveyed("narrow", |graph, facts, accesses, _| narrow::run(graph, facts, accesses));
            if self.whole("tokens", |program, _| tokens::run(program)) {
                self.driver.promote(self.program);
                changed |= self.each_graph("simplify", |_, _| true);
            }
            if !(changed && self.whole("inline", inline::run)) {
                break;
            }
        }
        self.whole("recursion", recursion::run);
    }

    fn control(&mut self) {
        self.each_graph("thread", thread::run);
        self.each_graph("switch", switch::run);
        if self.is_for_speed() {
            self.each_graph("rotate", rotate::run);
        }
        self.surveyed("exits", |graph, facts, _, _| exits::run(graph, facts));
        let allowance = Cell::new(600);
        for _ in 0..2 {
            if !(self.is_for_speed()
                && self.locally("flatten", |graph, facts| unroll::flatten(graph, facts, &allowance)))
            {
                break;
            }
        }
    }

    fn memory(&mut self) {
        self.surveyed("forward", forward::run);
        self.surveyed("variables", variables::run);
        if self.is_for_speed() {
            self.surveyed("hoist", hoist::run);
            self.surveyed("forward", forward::run);
        }
        self.surveyed("narrow", |graph, facts, accesses, _| narrow::run(graph, facts, accesses));
    }

    fn arithmetic(&mut self) {
        if self.is_for_speed() {
            self.surveyed("divide", |graph, facts, _, _| divide::run(graph, facts));
            self.surveyed("few-bits", |graph, facts, _, _| multiply::by_few_bits(graph, facts));
        }
        self.world.tracks_regions = false;
        if self.is_for_speed() {
            let allowance = Cell::new(600);
            self.locally("unroll", |graph, facts| unroll::widen(graph, facts, &allowance));
        }
        self.each_graph("masks", masks::run);
        self.each_graph("induction", induction::run);
        if self.is_for_speed() {
            self.each_graph("multiply", multiply::by_constants);
        }
    }

    fn finish(&mut self) {
        self.whole("inline", inline::run);
        self.whole("signatures", signatures::run);
        self.locally("narrow", |graph, facts| narrow::run(graph, facts, &Accesses::default()));
        self.each_graph("thread", thread::run);
        self.each_graph("masks", masks::run);
        self.each_graph("sink", sink::run);
    }
}

/// What holds for the whole program.
struct World<'a> {
    processor: &'a Processor,
    level: Level,
    stage: Stage,
    addresses: Vec<Option<u32>>,
    tracks_regions: bool,
}

impl World<'_> {
    fn setting(&self, calls: &Calls, id: FunctionId) -> Setting<'_> {
        Setting {
            cell: self.processor.cell,
            costs: &self.processor.costs,
            level: self.level,
            addresses: &self.addresses,
            tracks_regions: self.tracks_regions,
            may_need_routines: self.stage == Stage::BeforeLegalising && !calls[id].serves_routine,
        }
    }
}

struct Improver<'a> {
    program: &'a mut Program,
    world: World<'a>,
    driver: &'a mut dyn Driver,
}

impl Improver<'_> {
    /// Runs a pass on the whole program, and tells whether it changed anything.
    fn whole(&mut self, name: &str, pass: impl FnOnce(&mut Program, &World) -> bool) -> bool {
        let changed = pass(self.program, &self.world);
        self.driver.passed(name, self.program);
        changed
    }

    fn is_for_speed(&self) -> bool {
        self.world.level == Level::Fast
    }

    /// Runs a pass on each graph, with what that graph shows of its values.
    fn locally(&mut self, name: &str, pass: impl Fn(&mut Graph, Facts) -> bool) -> bool {
        self.each_graph(name, |graph, setting| {
            let shape = Shape::of(graph);
            pass(graph, Ranges::local(graph, &shape, setting).with(&shape, setting))
        })
    }

    /// Surveys the program, and runs a pass on each graph with what was found.
    fn surveyed(
        &mut self,
        name: &str,
        pass: impl Fn(&mut Graph, Facts, &Accesses, &Effects) -> bool,
    ) -> bool {
        self.whole(name, |program, world| {
            let calls = Calls::of(program);
            for &id in &calls.bottom_up {
                graph_of_mut(program, id).map(add_preheaders);
            }
            let survey = Survey::of(program, world, &calls);
            let mut changed = false;
            for &id in &calls.bottom_up {
                let (Some(graph), Some(found)) = (graph_of_mut(program, id), &survey.findings[id.index()])
                else {
                    continue;
                };
                let setting = world.setting(&calls, id);
                if pass(graph, found.ranges.with(&found.shape, setting), &found.accesses, &survey.effects) {
                    clean(graph, setting);
                    changed = true;
                } else {
                    tidy::run(graph);
                }
            }
            changed
        })
    }

    /// Runs a pass on each reachable graph, and cleans those that it changes.
    fn each_graph(&mut self, name: &str, pass: impl Fn(&mut Graph, Setting) -> bool) -> bool {
        self.whole(name, |program, world| {
            let calls = Calls::of(program);
            let mut changed = false;
            for &id in &calls.bottom_up {
                let setting = world.setting(&calls, id);
                if let Some(graph) = graph_of_mut(program, id)
                    && pass(graph, setting)
                {
                    clean(graph, setting);
                    changed = true;
                }
            }
            changed
        })
    }
}

/// Simplifies a graph and clears away what is left over, as every other pass expects.
fn clean(graph: &mut Graph, setting: Setting) {
    /// Each round can uncover more, but little is left after so many.
    const ROUNDS: usize = 6;
    tidy::run(graph);
    dead::run(graph);
    for _ in 0..ROUNDS {
        if !simplify::run(graph, setting) {
            break;
        }
        tidy::compact(graph);
        dead::run(graph);
        tidy::run(graph);
    }
    if tidy::run(graph) {
        dead::run(graph);
    }
    tidy::renumber(graph);
}
