//! Searches for a function's cheapest code.
//!
//! Blocks are scheduled in order, each from the layout that the code before it happened to leave. Only where ways
//! meet is there a layout to choose: see [`joins`]. With those settled a second, wider search goes over every block,
//! which now knows where it is heading.

mod beam;
mod call;
mod conform;
mod design;
mod ending;
mod joins;
mod mover;
mod outlook;
mod prepare;
mod state;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) use ending::{Outcome, runs_on};
pub(crate) use state::{DATA, Layout, RETURNS, Step};

use crate::context::Context;
use crate::function::{Call, Edge, Function, Token};
use crate::price::Price;
use beam::Beam;
use design::Design;
use ending::Ending;
use mover::Mover;
use outlook::{Outlook, prospect};
use state::Stack;

/// A block that runs so many times less than the busiest gets no wide search.
const COLD: f32 = 12.0;

/// The slots that a function may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slots {
    None,
    Static,
    /// So many of the hardware's.
    Frame(u32),
}

/// What a function must make do with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub slots: Slots,
    /// Whether it keeps as little as it can on the stacks.
    pub is_tight: bool,
    /// How many shuffles it is worth to hold one cell less across a recursive call.
    pub recursion_toll: Price,
    /// If more cells than this outlast a recursive call, they wait on the stack in memory.
    pub most_held: usize,
}

impl Limits {
    fn slots_survive(self, call: Call) -> bool {
        !call.reenters || self.slots != Slots::Static
    }

    fn has_room(self, layout: &Layout, more: usize) -> bool {
        match self.slots {
            Slots::None => layout.saved.len() + more == 0,
            Slots::Static => true,
            Slots::Frame(count) => layout.saved.len() + more <= count as usize,
        }
    }
}

/// How hard to search.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// States kept at each step while layouts are chosen.
    pub sketch_width: usize,
    /// States kept at each step of the second search; zero for none.
    pub final_width: usize,
    /// How many layouts may be tried for one loop.
    pub trials: usize,
    /// How many nodes may be scheduled in those trials.
    pub trial_nodes: usize,
    /// The least weight of a block that gets more than a sketch.
    pub warm: f32,
}

/// The code of each block.
pub(crate) fn search(context: &Context, function: &Function, limits: Limits, effort: Effort) -> Vec<Outcome> {
    let count = function.blocks.len();
    let mut search = Search {
        mover: Mover::new(context, function),
        outlook: Outlook::default(),
        limits,
        effort,
        entries: vec![None; count],
        arrivals: vec![Vec::new(); count],
        outcomes: vec![None; count],
        designs: FxHashMap::default(),
        busy: function
            .blocks
            .iter()
            .map(|block| design::busy_values(function, block, limits.is_tight))
            .collect(),
        known: FxHashMap::default(),
        spent: 0,
    };
    let mut entry = Layout::default();
    entry.stacks[DATA].extend_from_slice(&function.blocks[0].parameters);
    search.entries[0] = Some(entry);
    let all: Vec<usize> = (0..count).collect();
    let has_joins = function.blocks.iter().any(|block| block.ways_in > 1);
    let widths =
        [if has_joins || effort.final_width == 0 { effort.sketch_width } else { 0 }, effort.final_width];
    let passes = widths.into_iter().filter(|&width| width > 0).map(|width| {
        let price = search.walk(&all, width, f64::INFINITY);
        (price, search.outcomes.iter_mut().filter_map(Option::take).collect())
    });
    passes.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, outcomes)| outcomes).unwrap_or_default()
}

/// All that the code of a block depends on.
#[derive(PartialEq, Eq, Hash)]
struct Problem {
    at: usize,
    width: usize,
    entry: Layout,
    goals: SmallVec<[Option<Layout>; 2]>,
}

struct Search<'a> {
    mover: Mover<'a>,
    outlook: Outlook,
    limits: Limits,
    effort: Effort,
    /// The layout that each block begins with, once that is settled.
    entries: Vec<Option<Layout>>,
    /// For a join whose layout is not settled, the edges that have reached it: each a block and a position.
    arrivals: Vec<Vec<(usize, usize)>>,
    outcomes: Vec<Option<Outcome>>,
    /// What was chosen for each loop's header.
    designs: FxHashMap<usize, Design>,
    /// For each loop's header, the values that the loop works on.
    busy: Vec<Vec<Token>>,
    /// Trials meet the same block with the same layouts again and again.
    known: FxHashMap<Problem, Outcome>,
    /// How many nodes have been scheduled.
    spent: usize,
}

impl Search<'_> {
    /// Schedules some blocks, the first of which has its layout, and gives their price. Stops once that passes `bound`.
    fn walk(&mut self, blocks: &[usize], width: usize, bound: f64) -> f64 {
        let function = self.mover.function;
        let mut total = 0.0;
        let hottest = blocks.iter().map(|&at| function.blocks[at].weight).fold(0.0, f32::max);
        for &at in blocks {
            if self.entries[at].is_none() {
                total += self.settle(at);
            }
            let block = &function.blocks[at];
            let is_cold = block.weight * COLD < hottest || block.weight < self.effort.warm;
            let outcome =
                self.schedule(at, if is_cold { width.min(self.effort.sketch_width) } else { width });
            total += f64::from(outcome.price) * f64::from(block.weight);
            for ((position, edge), exit) in block.edges.iter().enumerate().zip(&outcome.exits) {
                if blocks.binary_search(&edge.target).is_err() {
                    let is_fitted =
                        self.entries[edge.target].is_some() && function.blocks[edge.target].ways_in > 1;
                    let prospect = if is_fitted { 0 } else { prospect(&self.mover, &exit.layout, edge) };
                    total += f64::from(prospect) * f64::from(edge.weight);
                } else if function.blocks[edge.target].ways_in == 1 {
                    self.entries[edge.target] = Some(exit.layout.clone());
                } else if self.entries[edge.target].is_none() {
                    self.arrivals[edge.target].push((at, position));
                }
            }
            self.outcomes[at] = Some(outcome);
            if total > bound {
                break;
            }
        }
        total
    }

    fn schedule(&mut self, at: usize, width: usize) -> Outcome {
        let blocks = &self.mover.function.blocks;
        let block = &blocks[at];
        let goal = |edge: &Edge| {
            let target = &blocks[edge.target];
            let entry = self.entries[edge.target].as_ref().filter(|_| target.ways_in > 1);
            entry.map(|entry| entry.renamed(|token| target.source(edge, token)))
        };
        let entry = self.entries[at].clone().expect("a block is scheduled after a way into it");
        let mut problem = Problem { at, width, entry, goals: block.edges.iter().map(goal).collect() };
        let bed = self.remove_bed(&mut problem);
        let mut outcome = match self.known.get(&problem) {
            Some(outcome) => outcome.clone(),
            None => {
                let outcome = self.solve(&problem);
                self.known.insert(problem, outcome.clone());
                outcome
            }
        };
        for layout in outcome.exits.iter_mut().map(|exit| &mut exit.layout).chain([&mut outcome.entry]) {
            layout.stacks.iter_mut().zip(&bed).for_each(|(stack, bed)| stack.insert_from_slice(0, bed));
        }
        outcome
    }

    /// Takes out the cells at the bottom of each stack that a block's loop only carries along.
    fn remove_bed(&self, problem: &mut Problem) -> [Stack; 2] {
        let blocks = &self.mover.function.blocks;
        let Some(header) = blocks[problem.at].header else { return Default::default() };
        [DATA, RETURNS].map(|side| {
            let edges = &blocks[problem.at].edges;
            let is_idle = |&(at, &token): &(usize, &Token)| {
                let is_sole = |layout: &Layout| {
                    layout.cells().filter(|&cell| cell == token).count() == 1
                        && layout.home_of(token).is_none()
                };
                blocks[header].need(token).is_some()
                    && !self.busy[header].contains(&token)
                    && !edges.iter().any(|edge| edge.arguments.contains(&token))
                    && problem
                        .goals
                        .iter()
                        .flatten()
                        .all(|goal| goal.stacks[side].get(at) == Some(&token) && is_sole(goal))
            };
            let height = problem.entry.stacks[side].iter().enumerate().take_while(is_idle).count();
            problem.goals.iter_mut().flatten().for_each(|goal| drop(goal.stacks[side].drain(..height)));
            problem.entry.stacks[side].drain(..height).collect()
        })
    }

    fn solve(&mut self, Problem { at, width, entry, goals }: &Problem) -> Outcome {
        let block = &self.mover.function.blocks[*at];
        self.spent += block.nodes.len() + 2;
        self.mover.forget();
        self.outlook.load(&self.mover, self.limits, block, Ending::aim(block, goals).as_ref());
        let mut beam = Beam {
            mover: &mut self.mover,
            outlook: &self.outlook,
            limits: self.limits,
            block,
            width: *width,
        };
        let states = beam.run(entry.clone());
        Ending { mover: &mut self.mover, at: *at, block, goals }.run(entry.clone(), &states)
    }
}
