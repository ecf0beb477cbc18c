//! The passes that make the value form faster or smaller.

mod algebra;
mod calls;
mod comparisons;
mod dead;
mod edit;
mod flow;
mod inline;
mod loops;
mod setting;
mod signatures;
mod simplify;
mod single;
mod thread;
mod tidy;
mod tokens;

use crossforth_ir::value::{Graph, Program};
use crossforth_ir::{FunctionId, Level, Processor};

use calls::{Calls, graph_of_mut};
use setting::Setting;

/// The names of the passes.
pub(crate) const PASSES: &[&str] = &["simplify", "inline", "tokens", "signatures", "thread"];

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
    for _ in 0..3 {
        improver.whole("inline", inline::run);
        if stage == Stage::AfterLegalising || !improver.whole("tokens", |program, _| tokens::run(program)) {
            break;
        }
        improver.driver.promote(improver.program);
        improver.each_graph("simplify", |_, _| true);
    }
    improver.whole("signatures", signatures::run);
    improver.each_graph("thread", thread::run);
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
