//! The passes that make the value form faster or smaller, and their order. `docs/optimisations.md` lists them.
//!
//! The analyses are in [`calls`], [`counters`], [`ranges`] and [`survey`], with the files that those use; [`edit`] and
//! [`single`] hold what the passes share. Every other file is a pass.

mod algebra;
mod branches;
mod bytes;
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
mod merge;
mod multiply;
mod narrow;
mod observe;
mod ranges;
mod recompute;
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
mod trips;
mod unroll;
mod variables;

use crossforth_ir::flow::sort_blocks;
use crossforth_ir::value::{Graph, Instruction, Program};
use crossforth_ir::{FunctionId, Level, Processor};

use crate::references::graphs_mut;
use calls::{Calls, graph_of, graph_of_mut};
use counters::Shape;
pub(crate) use edit::Substitution;
use effects::{Accesses, is_load};
use ranges::{Facts, Ranges};
use setting::{Allowance, Setting};
use survey::{Findings, Hints, Survey};
use unroll::Budget;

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
    "bytes",
    "sign-tests",
    "induction",
    "pair",
    "multiply",
    "masks",
    "branches",
    "sink",
    "recompute",
    "merge",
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
    let tracks_regions = stage == Stage::BeforeLegalising;
    let allowance = Allowance((processor.costs.spare_words / if tracks_regions { 2 } else { 8 }).into());
    let world = World { processor, level, stage, addresses, tracks_regions, allowance };
    let mut improver = Improver { program, world, driver, hints: Hints::default() };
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
            self.hints = Hints::default();
            changed |= self.narrow();
            if self.whole("tokens", |program, _| tokens::run(program)) {
                self.driver.promote(self.program);
                self.hints = Hints::default();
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
        if self.has(switch::compares_with_number) {
            self.surveyed("switch", |graph, found| switch::run(graph, found.facts));
        }
        if self.is_for_speed() {
            self.each_graph("rotate", rotate::run);
        }
        self.surveyed("exits", |graph, found| exits::run(graph, found.facts));
        if self.is_for_speed() {
            self.world.allowance.0.update(|left| left + self.world.processor.costs.spare_words / 2);
            // Once its inner loop is gone, a loop may be short enough itself.
            let _ = self.unroll("flatten", unroll::flatten) && self.unroll("flatten", unroll::flatten);
        }
    }

    fn memory(&mut self) {
        let has_loads = self.has(is_load);
        let mut has_moved = false;
        if has_loads {
            self.surveyed("forward", forward::run);
            has_moved = self.surveyed("variables", variables::run);
        }
        if has_moved {
            // Values have sharper facts than variables had.
            self.hints.forget_regions();
        }
        if self.is_for_speed() {
            graphs_mut(self.program)
                .filter(|graph| graph.blocks.len() > 1)
                .for_each(|graph| _ = edit::add_preheaders(graph));
            has_moved |= self.surveyed("hoist", hoist::run);
            graphs_mut(self.program).for_each(|graph| _ = tidy::run(graph));
        }
        if has_moved && has_loads {
            self.surveyed("forward", forward::run);
        }
        self.narrow();
    }

    fn arithmetic(&mut self) {
        let costs = &self.world.processor.costs;
        if self.is_for_speed() {
            if self.has(divide::is_by_constant) {
                self.surveyed("divide", |graph, found| divide::run(graph, found.facts));
            }
            if costs.multiply > 8 * costs.simple && self.has(multiply::is_by_value) {
                self.surveyed("few-bits", |graph, found| multiply::by_few_bits(graph, found.facts));
            }
            self.unroll("unroll", unroll::widen);
            if self.has(bytes::is_byte_access) && self.surveyed("bytes", bytes::run) {
                self.surveyed("forward", forward::run);
            }
        }
        if costs.prefers_sign_tests && self.has(narrow::orders_values) {
            self.surveyed("sign-tests", |graph, found| narrow::sign_tests(graph, found.facts));
        }
        self.world.tracks_regions = false;
        self.each_graph("masks", masks::run);
        self.each_graph("induction", induction::run);
        if self.is_for_speed() {
            // Where counting down is one instruction, there is no test to save.
            if !costs.counts_down {
                self.unroll("pair", unroll::pair);
            }
            self.each_graph("multiply", multiply::by_constants);
        }
    }

    fn finish(&mut self) {
        self.whole("inline", inline::run);
        self.whole("signatures", signatures::run);
        self.each_graph("narrow", |graph, setting| {
            let shape = Shape::of(graph);
            narrow::run(
                graph,
                Ranges::local(graph, &shape, setting).with(&shape, setting),
                &Accesses::default(),
            )
        });
        self.each_graph("thread", thread::run);
        self.each_graph("masks", masks::run);
        self.each_graph("branches", branches::run);
        self.each_graph("sink", sink::run);
        if self.is_for_speed() {
            // It comes last, as simplifying would undo it.
            self.whole("recompute", |program, _| {
                graphs_mut(program).fold(false, |changed, graph| recompute::run(graph) | changed)
            });
        }
        if self.world.level == Level::Small {
            self.whole("merge", merge::run);
        }
    }

    fn narrow(&mut self) -> bool {
        self.surveyed("narrow", |graph, found| narrow::run(graph, found.facts, found.accesses))
    }
}

/// What holds for the whole program.
struct World<'a> {
    processor: &'a Processor,
    level: Level,
    stage: Stage,
    addresses: Vec<Option<u32>>,
    tracks_regions: bool,
    allowance: Allowance,
}

impl World<'_> {
    /// Runs a pass on each reachable graph, and cleans those that it changes.
    fn change_graphs(
        &self,
        program: &mut Program,
        calls: &Calls,
        pass: impl Fn(FunctionId, &mut Graph, Setting) -> bool,
    ) -> bool {
        let mut changed = false;
        for &id in &calls.bottom_up {
            let setting = self.setting(calls, id);
            if let Some(graph) = graph_of_mut(program, id)
                && pass(id, graph, setting)
            {
                clean(graph, setting);
                changed = true;
            }
        }
        changed
    }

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
    hints: Hints,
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

    /// Whether the program has some kind of instruction, without which a survey would be wasted.
    fn has(&self, is_wanted: fn(&Instruction) -> bool) -> bool {
        let graphs =
            Calls::of(self.program).bottom_up.into_iter().filter_map(|id| graph_of(self.program, id));
        graphs.flat_map(|graph| &graph.blocks).flat_map(|block| &block.instructions).any(is_wanted)
    }

    fn unroll(&mut self, name: &str, pass: fn(&mut Graph, Facts, Budget) -> bool) -> bool {
        self.whole(name, |program, world| {
            let calls = Calls::of(program);
            let is_repeated = inline::repeated_functions(program, &calls);
            world.change_graphs(program, &calls, |id, graph, setting| {
                let Some(shape) =
                    (graph.blocks.len() > 1 && world.allowance.0.get() > 0).then(|| Shape::of(graph))
                else {
                    return false;
                };
                let budget = Budget { allowance: &world.allowance, is_repeated: is_repeated[id.index()] };
                let is_counted = shape.countings.iter().any(|counting| counting.test.is_some());
                is_counted && pass(graph, Ranges::local(graph, &shape, setting).with(&shape, setting), budget)
            })
        })
    }

    /// Surveys the program, and runs a pass on each graph with what was found.
    fn surveyed(&mut self, name: &str, pass: impl Fn(&mut Graph, Findings) -> bool) -> bool {
        let mut hints = std::mem::take(&mut self.hints);
        let changed = self.whole(name, |program, world| {
            let calls = Calls::of(program);
            let Survey { graphs, accesses, effects } = Survey::of(program, world, &calls, &mut hints);
            world.change_graphs(program, &calls, |id, graph, setting| {
                let Some(analysis) = &graphs[id.index()] else { return false };
                let facts = analysis.ranges.with(&analysis.shape, setting);
                pass(graph, Findings { facts, accesses: &accesses[id.index()], effects: &effects })
            })
        });
        self.hints = hints;
        changed
    }

    fn each_graph(&mut self, name: &str, pass: impl Fn(&mut Graph, Setting) -> bool) -> bool {
        self.whole(name, |program, world| {
            world.change_graphs(program, &Calls::of(program), |_, graph, setting| pass(graph, setting))
        })
    }
}

/// Clears away the parameters, blocks and values that do nothing.
pub(crate) fn clear_leftovers(graph: &mut Graph) {
    tidy::run(graph);
    dead::run(graph);
}

/// Simplifies a graph and clears away what is left over, as every other pass expects.
fn clean(graph: &mut Graph, setting: Setting) {
    /// Each round can uncover more, but little is left after so many.
    const ROUNDS: usize = 6;
    clear_leftovers(graph);
    for _ in 0..ROUNDS {
        if !simplify::run(graph, setting) {
            break;
        }
        sort_blocks(graph);
        dead::run(graph);
        tidy::run(graph);
    }
    if tidy::run(graph) {
        dead::run(graph);
    }
    tidy::renumber(graph);
}
