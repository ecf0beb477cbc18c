//! Chooses the layout where ways meet.
//!
//! A plain join takes whichever arriving layout the other ways can most cheaply be fitted to. A loop's header is
//! chosen by trial: the loop is scheduled with one design after another, climbing towards the cheapest.

use rustc_hash::FxHashSet;

use super::design::{Design, busy_values};
use super::ending::runs_on;
use super::outlook::prospect;
use super::state::{DATA, Layout, State};
use super::{Search, Slots};
use crate::function::{Edge, Token};

/// How many of the layouts that arrive at a join are considered.
const MOST_CANDIDATES: usize = 6;

/// The best design so far, and what is left to spend on trials.
struct Climb {
    arriving: Layout,
    best: Design,
    price: f64,
    tried: FxHashSet<Design>,
    trials: usize,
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
        let block = &blocks[at];
        let inward = Edge {
            target: at,
            arguments: block.parameters.clone(),
            weight: block.weight,
            needs: block.needs.clone(),
        };
        let priced = candidates.into_iter().map(|layout| {
            let prospect = f64::from(prospect(&self.mover, &layout, &inward)) * f64::from(block.weight);
            (self.admission(at, &layout) + prospect / 2.0, layout)
        });
        priced.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, layout)| layout).expect("a join has a way in")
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
        let busy = busy_values(function, header, self.limits.is_tight);
        let has_slots = self.limits.slots != Slots::None;
        let size: usize = header.body.iter().map(|&at| function.blocks[at].nodes.len() + 2).sum();
        let natural = Design::of(arriving, &busy);
        let trials = self.effort.trial_nodes / size;
        if trials < 2 {
            return natural;
        }
        let mut climb = Climb {
            arriving: arriving.clone(),
            best: natural.clone(),
            price: f64::INFINITY,
            tried: FxHashSet::default(),
            trials,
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
        climb.best
    }

    fn attempt(&mut self, at: usize, design: Design, climb: &mut Climb) {
        if climb.trials == 0 || !climb.tried.insert(design.clone()) {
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
