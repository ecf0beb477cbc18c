//! Schedules the nodes of one block by beam search: over their order, their forms, the shuffles between them, and
//! what to park on the return stack or in a slot.

use smallvec::SmallVec;

use super::Limits;
use super::mover::{Fate, Gathering, Mover};
use super::outlook::Outlook;
use super::state::{DATA, Layout, Progress, RETURNS, State, Step};
use crate::function::{Block, Call, Choice, Footing, Node, Token};
use crate::price::Price;

/// How far ahead of its turn a node may run.
const LOOKAHEAD: u32 = 12;

/// How many moves in a row may be made only because they improve the outlook.
const MOST_PREPARATIONS: usize = 6;

pub(super) struct Beam<'b, 'a> {
    pub mover: &'b mut Mover<'a>,
    pub outlook: &'b Outlook,
    pub limits: Limits,
    pub block: &'a Block,
    pub width: usize,
}

impl Beam<'_, '_> {
    /// The best states in which every node is done.
    pub fn run(&mut self, entry: Layout) -> Vec<State> {
        let (mut states, mut next) = (Vec::new(), Vec::new());
        let mut first = State::new(entry);
        first.layout.saved.retain(|(_, token)| self.outlook.is_needed(*token, Progress::default()));
        self.offer(first, &mut states);
        for _ in &self.block.nodes {
            self.prepare(&mut states);
            for state in states.drain(..) {
                for node in self.candidates(&state) {
                    self.expand(&state, node, &mut next);
                }
            }
            self.select(&mut next);
            std::mem::swap(&mut states, &mut next);
        }
        states
    }

    fn unit(&self) -> Price {
        self.mover.context.shuffler.unit
    }

    fn offer(&self, mut state: State, states: &mut Vec<State>) {
        state.score = state.price - state.due + self.outlook.estimate(self.mover, &state);
        admit(state, states);
    }

    fn select(&self, states: &mut Vec<State>) {
        let mut ranks: SmallVec<[(Price, u32, usize); 64]> =
            states.iter().enumerate().map(|(at, state)| (state.score, !state.progress.next, at)).collect();
        ranks.sort_unstable();
        let worst = ranks[0].0 + self.unit() * (2 + self.width.ilog2() as Price);
        let last = ranks
            .iter()
            .take(self.width)
            .take_while(|rank| rank.0 <= worst)
            .last()
            .copied()
            .unwrap_or_default();
        let mut positions = 0..;
        states.retain(|state| (state.score, !state.progress.next, positions.next().unwrap_or(0)) <= last);
    }

    /// The next node, and those after it that are ready and would use a cell while it is at hand.
    fn candidates(&self, state: &State) -> SmallVec<[u32; 4]> {
        let Progress { next, .. } = state.progress;
        let [data, returns] = &state.layout.stacks;
        let is_at_hand =
            |token: &Token| data.iter().rev().take(2).chain(returns.last()).any(|cell| cell == token);
        let early = (next + 1..(next + LOOKAHEAD).min(self.block.nodes.len() as u32)).filter(|&at| {
            let node = &self.block.nodes[at as usize];
            !state.progress.has_done(at)
                && node.after.iter().all(|&earlier| state.progress.has_done(earlier))
                && (node.operands.iter().any(is_at_hand) || self.joins_top(state, node))
        });
        std::iter::once(next).chain(early.take(1 + self.width.ilog2() as usize)).collect()
    }

    /// Whether a node's result is used together with the top of the stack.
    fn joins_top(&self, state: &State, node: &Node) -> bool {
        let distance = |token: Option<&Token>| self.outlook.distance(*token?, state.progress);
        let result = distance(node.results.last());
        result.is_some() && result == distance(state.layout.stacks[DATA].last())
    }

    fn expand(&mut self, state: &State, at: u32, states: &mut Vec<State>) {
        let node = &self.block.nodes[at as usize];
        match (node.footing, node.call) {
            (Footing::Beneath, _) => self.perform(state.clone(), at, 0, states),
            (Footing::Top, None) => self.expand_choices(state, at, states),
            (_, call) => self.expand_call(state, at, call.unwrap_or_default(), states),
        }
    }

    fn fate(&self, choice: &Choice, progress: Progress, clings: bool) -> impl Fn(Token) -> Fate {
        move |token| match self.outlook.is_needed(token, progress) {
            false => Fate::Dead,
            true if choice.leaves.iter().any(|leaves| leaves.contains(&token)) => Fate::Dead,
            true if clings => Fate::Stacked,
            true => Fate::Needed,
        }
    }

    /// Whether it may pay to keep a copy of an operand that could be supplied again.
    fn may_cling(&self, layout: &Layout, choice: &Choice, progress: Progress) -> bool {
        choice.takes[DATA].iter().any(|&token| {
            self.mover.supply_price(layout, token).is_some_and(|price| {
                let is_wanted_soon =
                    || self.outlook.distance(token, progress).is_some_and(|distance| distance < 8);
                (layout.is_stacked(token) && self.outlook.is_needed(token, progress))
                    || (price > self.unit() * 3 / 2 && is_wanted_soon())
            })
        })
    }

    fn expand_choices(&mut self, state: &State, at: u32, states: &mut Vec<State>) {
        let node = &self.block.nodes[at as usize];
        let progress = state.progress.after(at);
        let drop = self.mover.context.price_of(self.mover.context.basics.drop);
        let mut options = SmallVec::<[(usize, Price, Gathering); 8]>::new();
        // A test's two senses do not compete here: which is better depends on the branch.
        let mut least = [Price::MAX / 2; 2];
        let slack = if self.width > 2 { self.unit() * 3 / 2 } else { self.unit() / 2 };
        for (index, choice) in node.choices.iter().enumerate() {
            let litter =
                choice.leaves.iter().flatten().filter(|&&token| !self.outlook.is_needed(token, progress));
            let price = choice.price + drop * litter.count() as Price;
            let least = &mut least[usize::from(choice.inverts)];
            if price > *least + slack {
                continue;
            }
            let takes = [&choice.takes[DATA][..], &choice.takes[RETURNS][..]];
            let Some(gathering) = self.mover.gather(&state.layout, takes, self.fate(choice, progress, false))
            else {
                continue;
            };
            let price = price + gathering.supplies;
            *least = (*least).min(price + gathering.plans[0].price);
            options.push((index, price, gathering));
            if self.may_cling(&state.layout, choice, progress) {
                let gathering = self.mover.gather(&state.layout, takes, self.fate(choice, progress, true));
                options.extend(gathering.map(|gathering| (index, price - self.unit(), gathering)));
            }
        }
        if options.is_empty() {
            return self.expand_far(state, at, states);
        }
        for (index, price, gathering) in &options {
            let choice = &node.choices[*index];
            let limit = least[usize::from(choice.inverts)] + slack - price;
            for plan in (0..gathering.plans.len()).take_while(|&plan| gathering.plans[plan].price <= limit) {
                let mut state = state.clone();
                self.mover.carry_out(&mut state, gathering, plan, &choice.takes[DATA]);
                self.perform(state, at, *index, states);
            }
        }
    }

    /// Digs for operands that are out of the search's reach, with and without first moving what covers them to slots.
    fn expand_far(&mut self, state: &State, at: u32, states: &mut Vec<State>) {
        let choice = &self.block.nodes[at as usize].choices[0];
        let takes = [&choice.takes[DATA][..], &choice.takes[RETURNS][..]];
        let (outlook, progress) = (self.outlook, state.progress.after(at));
        let fate = |token| if outlook.is_needed(token, progress) { Fate::Needed } else { Fate::Dead };
        let mut uncovered = state.clone();
        while self.mover.gather(&uncovered.layout, takes, fate).is_none() && self.uncover(&mut uncovered) {}
        let is_different = uncovered.trail != state.trail;
        for mut state in std::iter::once(state.clone()).chain(is_different.then_some(uncovered)) {
            self.mover.bring(&mut state, takes, fate);
            self.perform(state, at, 0, states);
        }
    }

    /// Takes a cell off the higher stack, if that can be done.
    fn uncover(&mut self, state: &mut State) -> bool {
        let basics = self.mover.context.basics;
        let [data, returns] = &state.layout.stacks;
        if data.len() + returns.len() == 0 || !self.limits.has_room(&state.layout, 1) {
            return false;
        }
        if returns.len() > data.len() {
            self.mover.shuffle(state, basics.from_returns);
        }
        let top = state.layout.stacks[DATA][state.layout.stacks[DATA].len() - 1];
        if self.outlook.is_needed(top, state.progress)
            && self.mover.supply_price(&state.layout, top).is_none()
        {
            let home = state.layout.vacancy(self.mover.function, top);
            self.mover.store(state, home);
        } else {
            self.mover.shuffle(state, basics.drop);
        }
        true
    }

    fn expand_call(&mut self, state: &State, at: u32, call: Call, states: &mut Vec<State>) {
        let node = &self.block.nodes[at as usize];
        let progress = state.progress.after(at);
        let slots_survive = self.limits.slots_survive(call);
        let lasts =
            |token: Token| self.outlook.is_needed(token, progress) && !self.mover.function.is_constant(token);
        let mut state = state.clone();
        let held = Held::new(&state.layout, lasts, slots_survive);
        let in_slots = |sides: usize| {
            let count = held.stacks[..sides].iter().map(|stack| stack.len()).sum();
            (slots_survive && count > 0 && self.limits.has_room(&held.layout(), count))
                .then(|| held.in_slots(self.mover, sides))
        };
        let goals = match in_slots(2) {
            Some(goal) if call.needs_room => [Some(goal), None],
            _ if node.footing == Footing::Bare => [Some(held.on_returns()), in_slots(1)],
            _ if held.reloads => [Some(held.layout()), Some(held.on_returns())],
            _ => {
                if !slots_survive {
                    state.layout.saved.retain(|(_, token)| !self.outlook.is_needed(*token, progress));
                }
                return self.expand_choices(&state, at, states);
            }
        };
        for mut goal in goals.into_iter().flatten() {
            let mut state = state.clone();
            goal.stacks[DATA].extend_from_slice(&node.operands);
            self.mover.conform(&mut state, &goal);
            self.perform(state, at, 0, states);
        }
    }

    /// Does a node whose operands are in place.
    fn perform(&mut self, mut state: State, at: u32, index: usize, states: &mut Vec<State>) {
        let node = &self.block.nodes[at as usize];
        let choice = &node.choices[index];
        for (stack, takes) in state.layout.stacks.iter_mut().zip(&choice.takes) {
            debug_assert!(stack.ends_with(takes));
            stack.truncate(stack.len() - takes.len());
        }
        if let Some(call) = node.call {
            state.price += self.recursion_toll(&state.layout, call);
        }
        if node.footing == Footing::Beneath {
            state.layout.stacks[DATA].insert_from_slice(0, &choice.leaves[DATA]);
        } else {
            state
                .layout
                .stacks
                .iter_mut()
                .zip(&choice.leaves)
                .for_each(|(stack, leaves)| stack.extend_from_slice(leaves));
        }
        let still_ends_in_literal = state.ends_in_literal && choice.code.is_empty();
        let step = Step::Node { node: at, choice: index as u16 };
        self.mover.record(&mut state, step, choice.price, choice.begins_with_literal);
        state.ends_in_literal = still_ends_in_literal;
        state.inverted |= choice.inverts;
        state.progress = state.progress.after(at);
        state.due += node.least
            + node.results.iter().map(|&token| self.outlook.upkeep(self.mover, token)).sum::<Price>();
        if !state.layout.saved.is_empty() {
            state.layout.saved.retain(|(_, token)| self.outlook.is_needed(*token, state.progress));
        }
        self.offer(state, states);
    }

    /// How deep a program can recur depends on the stack that each level takes more of.
    fn recursion_toll(&self, layout: &Layout, call: Call) -> Price {
        let cells = layout.stacks[DATA].len().max(layout.stacks[RETURNS].len() + 1);
        if call.recurs { (cells as Price - 1) * self.unit() * self.limits.recursion_toll } else { 0 }
    }

    /// Adds the states that single moves lead to, where those moves will be dearer later.
    fn prepare(&mut self, states: &mut Vec<State>) {
        let mut fresh: SmallVec<[State; 4]> = SmallVec::new();
        let mut first = 0;
        for _ in 0..MOST_PREPARATIONS {
            let count = states.len();
            for state in &states[first..] {
                self.prepare_one(state, &mut fresh);
            }
            fresh.drain(..).for_each(|state| admit(state, states));
            first = count;
            if first == states.len() {
                break;
            }
        }
        if states.len() > self.width {
            self.select(states);
        }
    }

    fn prepare_one(&mut self, state: &State, fresh: &mut SmallVec<[State; 4]>) {
        let context = self.mover.context;
        let mut consider = |this: &mut Self, act: &dyn Fn(&mut Mover, &mut State)| {
            let mut next = state.clone();
            act(this.mover, &mut next);
            next.score = next.price - next.due + this.outlook.estimate(this.mover, &next);
            if next.score < state.score {
                fresh.push(next);
            }
        };
        for (shuffle, index) in context.shuffler.shuffles.iter().zip(0..) {
            if self.is_worth_trying(state, shuffle) {
                consider(self, &|mover, state| mover.shuffle(state, index));
            }
        }
        let [data, returns] = &state.layout.stacks;
        if let Some(&top) = data.last()
            && (data.len() + returns.len() > 2)
            && top != Token::CONDITION
            && self.limits.has_room(&state.layout, 1)
            && self.outlook.is_needed(top, state.progress)
            && self.mover.supply_price(&state.layout, top).is_none()
        {
            let home = state.layout.vacancy(self.mover.function, top);
            consider(self, &|mover, state| mover.store(state, home));
        }
    }

    /// Whether a shuffle can be done, makes no copy, and drops only what can be spared.
    fn is_worth_trying(&self, state: &State, shuffle: &crate::shuffle::Shuffle) -> bool {
        let [data, returns] = &state.layout.stacks;
        let takes = shuffle.takes.map(|cells| cells as usize);
        let Some(dropped) =
            shuffle.drops.filter(|_| takes[DATA] <= data.len() && takes[RETURNS] <= returns.len())
        else {
            return false;
        };
        let taken = || data.iter().rev().take(takes[DATA]).chain(returns.iter().rev().take(takes[RETURNS]));
        let is_spare = |token: Token| {
            !self.outlook.is_needed(token, state.progress)
                || self.mover.supply_price(&state.layout, token).is_some()
                || (dropped.count_ones() == 1
                    && state.layout.cells().filter(|&cell| cell == token).count() > 1)
        };
        taken().enumerate().all(|(depth, &token)| dropped >> depth & 1 == 0 || is_spare(token))
    }
}

/// Adds a state, unless one like it is as cheap.
fn admit(state: State, states: &mut Vec<State>) {
    let is_like = |other: &&mut State| {
        other.progress == state.progress && other.inverted == state.inverted && other.layout == state.layout
    };
    match states.iter_mut().find(is_like) {
        Some(other) if other.price > state.price => *other = state,
        Some(_) => {}
        None => states.push(state),
    }
}

/// The values that must outlast a call, each in one place.
struct Held {
    stacks: [super::state::Stack; 2],
    saved: Layout,
    /// Whether some had to leave their slots.
    reloads: bool,
}

impl Held {
    fn new(layout: &Layout, lasts: impl Fn(Token) -> bool, slots_survive: bool) -> Self {
        let mut held = Layout::default();
        if slots_survive {
            held.saved.extend(layout.saved.iter().copied().filter(|&(_, token)| lasts(token)));
        }
        let stacked = [RETURNS, DATA]
            .into_iter()
            .flat_map(|side| layout.stacks[side].iter().map(move |&token| (side, token)));
        let mut reloads = false;
        for (side, token) in stacked.chain(layout.saved.iter().map(|&(_, token)| (DATA, token))) {
            if lasts(token) && !held.holds(token) {
                reloads |= !layout.is_stacked(token);
                held.stacks[side].push(token);
            }
        }
        Self { stacks: std::mem::take(&mut held.stacks), saved: held, reloads }
    }

    fn layout(&self) -> Layout {
        Layout { stacks: self.stacks.clone(), ..self.saved.clone() }
    }

    fn on_returns(&self) -> Layout {
        let mut layout = self.layout();
        let data = std::mem::take(&mut layout.stacks[DATA]);
        layout.stacks[RETURNS].extend(data.into_iter().rev());
        layout
    }

    /// With the cells of the data stack, or of both stacks, in slots.
    fn in_slots(&self, mover: &Mover, sides: usize) -> Layout {
        let mut layout = self.layout();
        for side in 0..sides {
            for token in std::mem::take(&mut layout.stacks[side]) {
                layout.save(layout.vacancy(mover.function, token), token);
            }
        }
        layout
    }
}
