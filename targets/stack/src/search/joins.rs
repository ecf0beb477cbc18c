//! Chooses the layout where ways meet.
//!
//! A plain join takes whichever arriving layout the other ways can most cheaply be fitted to. A loop's header is
//! chosen by trial: the loop is scheduled with one design after another, climbing towards the cheapest.

use rustc_hash::FxHashSet;

use super::design::Design;
use super::ending::runs_on;
use super::outlook::prospect;
use super::state::{DATA, Layout, State};
use super::{Search, Slots};
use crate::function::{Edge, Token};

/// How many of the layouts that arrive at a join are considered.
const MOST_CANDIDATES: usize = 4;

/// A join of no more nodes than this is scheduled with each of them, to see which is best.
const LONGEST_SEQUEL: usize = 16;

/// The best design so far, and what is left to spend on trials.
struct Climb {
    arriving: Layout,
    best: Design,
    price: f64,
    tried: FxHashSet<Design>,
    trials: usize,
    nodes: usize,
}

impl Search<'_> {
    /// Gives a join its layout and the edges that have reached it their code. Gives the price of that.
    pub(super) fn settle(&mut self, at: usize) -> f64 {
        let mut entry = self.best_arrival(at);
        if !self.mover.function.blocks[at].body.is_empty() {
            entry = self.design(at, entry);
        }
        let price = self.admission(at, &entry);
        for (source, position) in std::mem::take(&mut self.arrivals[at]) {
            let fitted = self.fit(source, position, &entry);
            if let Some(outcome) = &mut self.outcomes[source] {
                outcome.exits[position].steps = self.mover.steps(&fitted);
            }
        }
        self.entries[at] = Some(entry);
        price
    }

    fn exit(&self, source: usize, position: usize) -> &Layout {
        &self.outcomes[source].as_ref().expect("an edge arrives from a scheduled block").exits[position]
            .layout
    }

    fn fit(&mut self, source: usize, position: usize, entry: &Layout) -> State {
        let blocks = &self.mover.function.blocks;
        let edge = &blocks[source].edges[position];
        let mut state = State::new(self.exit(source, position).clone());
        self.mover.conform(&mut state, &entry.renamed(|token| blocks[edge.target].source(edge, token)));
        state
    }

    /// The price of fitting every edge that has arrived to a layout.
    fn admission(&mut self, at: usize, entry: &Layout) -> f64 {
        let mut total = 0.0;
        for index in 0..self.arrivals[at].len() {
            let (source, position) = self.arrivals[at][index];
            let block = &self.mover.function.blocks[source];
            let inverted = self.outcomes[source].as_ref().is_some_and(|outcome| outcome.inverted);
            let price = self.fit(source, position, entry).price;
            let needs_jump = price > 0 && !runs_on(&block.end, inverted, position);
            let jump = if needs_jump { self.mover.context.tariff.jump } else { 0 };
            total += f64::from(price + jump) * f64::from(block.edges[position].weight);
        }
        total
    }

    fn best_arrival(&mut self, at: usize) -> Layout {
        let blocks = &self.mover.function.blocks;
        let mut candidates = Vec::new();
        for &(source, position) in &self.arrivals[at] {
            let layout = self.adopted(self.exit(source, position), &blocks[source].edges[position]);
            if candidates.len() < MOST_CANDIDATES && !candidates.contains(&layout) {
                candidates.push(layout);
            }
        }
        if candidates.len() == 1 {
            return candidates.remove(0);
        }
        let mut best = (f64::INFINITY, Layout::default());
        for layout in candidates {
            let admission = self.admission(at, &layout);
            let price = admission + if admission < best.0 { self.sequel(at, &layout) } else { 0.0 };
            if price < best.0 {
                best = (price, layout);
            }
        }
        best.1
    }

    /// What a join's layout will cost from there on.
    fn sequel(&mut self, at: usize, entry: &Layout) -> f64 {
        let block = &self.mover.function.blocks[at];
        if block.weight < self.effort.warm || !block.body.is_empty() || block.nodes.len() > LONGEST_SEQUEL {
            let (arguments, needs) = (block.parameters.clone(), block.needs.clone());
            let inward = Edge { target: at, arguments, weight: block.weight, needs };
            return f64::from(prospect(&self.mover, entry, &inward)) * f64::from(block.weight) / 2.0;
        }
        self.entries[at] = Some(entry.clone());
        let price = self.walk(&[at], self.effort.sketch_width, f64::INFINITY);
        self.entries[at] = None;
        price
    }

    /// A layout with just what an edge's target needs, each thing where it lies on that edge.
    fn adopted(&self, layout: &Layout, edge: &Edge) -> Layout {
        let target = &self.mover.function.blocks[edge.target];
        let mut homeless: Vec<(Token, Token)> =
            target.needs.iter().map(|need| (target.source(edge, need.token), need.token)).collect();
        let mut claim = |cell: Token| {
            homeless.iter().position(|&(source, _)| source == cell).map(|at| homeless.remove(at).1)
        };
        let stacks =
            layout.stacks.each_ref().map(|stack| stack.iter().filter_map(|&cell| claim(cell)).collect());
        let saved =
            layout.saved.iter().filter_map(|&(home, cell)| claim(cell).map(|token| (home, token))).collect();
        let mut adopted = Layout { stacks, saved };
        homeless.sort_by_key(|&(_, token)| std::cmp::Reverse(target.need(token).map(|need| need.distance)));
        for (_, token) in homeless {
            if self.limits.is_tight && self.limits.has_room(&adopted, 1) {
                adopted.save(adopted.vacancy(self.mover.function, token), token);
            } else {
                adopted.stacks[DATA].push(token);
            }
        }
        adopted
    }

    /// The layout for a loop's header.
    fn design(&mut self, at: usize, arriving: Layout) -> Layout {
        let function = self.mover.function;
        if !self.designs.contains_key(&at) {
            let design = self.climb(at, &arriving);
            self.designs.insert(at, design);
        }
        Some(self.designs[&at].over(function, &arriving))
            .filter(|layout| self.limits.has_room(layout, 0))
            .unwrap_or(arriving)
    }

    fn climb(&mut self, at: usize, arriving: &Layout) -> Design {
        let function = self.mover.function;
        let header = &function.blocks[at];
        let busy = self.busy[at].clone();
        let has_slots = self.limits.slots != Slots::None;
        let own =
            || header.body.iter().map(|&at| &function.blocks[at]).filter(|block| block.header == Some(at));
        let size: usize = own().map(|block| block.nodes.len() + 2).sum();
        // Where a loop spends its time in an inner loop or in calls, its own layout matters less.
        let is_leaf = own().count() == header.body.len()
            && own().flat_map(|block| &block.nodes).all(|node| node.call.is_none());
        let share = if is_leaf { 1 } else { 2 };
        let natural = Design::of(arriving, &busy);
        if self.effort.trial_nodes / share < 2 * size {
            return natural;
        }
        let spent = std::mem::take(&mut self.spent);
        let (trials, nodes) = (self.effort.trials / share, self.effort.trial_nodes / share);
        let mut climb = Climb {
            arriving: arriving.clone(),
            best: natural.clone(),
            price: f64::INFINITY,
            tried: FxHashSet::default(),
            trials,
            nodes,
        };
        for design in std::iter::once(natural).chain(Design::seeds(function, header, &busy, has_slots)) {
            self.attempt(at, design, &mut climb);
        }
        let mut before = f64::INFINITY;
        while climb.price < before && climb.trials > 0 {
            before = climb.price;
            for &token in &busy {
                climb.best.moving(token, has_slots).for_each(|design| self.attempt(at, design, &mut climb));
            }
            for &token in &busy {
                climb.best.exchanging(token).for_each(|design| self.attempt(at, design, &mut climb));
            }
        }
        self.spent = spent;
        climb.best
    }

    fn attempt(&mut self, at: usize, design: Design, climb: &mut Climb) {
        if climb.trials == 0 || self.spent > climb.nodes || !climb.tried.insert(design.clone()) {
            return;
        }
        let function = self.mover.function;
        let entry = design.over(function, &climb.arriving);
        if !self.limits.has_room(&entry, 0) {
            return;
        }
        climb.trials -= 1;
        let admission = self.admission(at, &entry);
        let body = &function.blocks[at].body;
        self.entries[at] = Some(entry);
        let price = admission + self.walk(body, self.effort.sketch_width, climb.price - admission);
        body.iter().for_each(|&block| self.entries[block] = None);
        body[1..].iter().for_each(|&block| self.arrivals[block].clear());
        if price < climb.price {
            (climb.best, climb.price) = (design, price);
        }
    }
}
