//! Schedules the nodes of one block by beam search: over their order, their forms, the shuffles between them, and
//! what to park on the return stack or in a slot.

use smallvec::SmallVec;

use super::Limits;
use super::mover::{Fate, Gathering, Mover};
use super::outlook::Outlook;
use super::state::{DATA, Layout, Progress, State, Step};
use crate::function::{Block, Choice, Footing, Node, Token};
use crate::price::Price;

/// How far ahead of its turn a node may run.
const LOOKAHEAD: u32 = 12;

pub(super) struct Beam<'b, 'a> {
    pub mover: &'b mut Mover<'a>,
    pub outlook: &'b Outlook,
    pub limits: Limits,
    pub block: &'a Block,
    pub width: usize,
}

/// A choice for a node, with its price but for that of a plan.
struct Way {
    index: usize,
    price: Price,
    approach: Approach,
}

enum Approach {
    /// So many operands are on top, and the others are supplied.
    InPlace(usize),
    Gather(Gathering),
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

    pub(super) fn unit(&self) -> Price {
        self.mover.context.shuffler.unit
    }

    pub(super) fn offer(&self, mut state: State, states: &mut Vec<State>) {
        if !states.iter().any(|other| is_like(other, &state) && other.price <= state.price) {
            self.outlook.judge(self.mover, &mut state);
            admit(state, states);
        }
    }

    pub(super) fn select(&self, states: &mut Vec<State>) {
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

    pub(super) fn expand_choices(&mut self, state: &State, at: u32, states: &mut Vec<State>) {
        let (options, least) = self.options(state, at);
        if options.is_empty() {
            return self.expand_far(state, at, states);
        }
        for Way { index, price, approach } in &options {
            let choice = &self.block.nodes[at as usize].choices[*index];
            let limit = least[usize::from(choice.inverts)] + self.slack() - price;
            match approach {
                Approach::InPlace(there) if limit >= 0 => {
                    let mut state = state.clone();
                    choice.takes[DATA][*there..]
                        .iter()
                        .for_each(|&token| self.mover.supply(&mut state, token));
                    self.perform(state, at, *index, states);
                }
                Approach::InPlace(_) => {}
                Approach::Gather(gathering) => {
                    for plan in
                        (0..gathering.plans.len()).filter(|&plan| gathering.plans[plan].price <= limit)
                    {
                        let mut state = state.clone();
                        self.mover.carry_out(&mut state, gathering, plan, &choice.takes[DATA]);
                        self.perform(state, at, *index, states);
                    }
                }
            }
        }
    }

    /// How much dearer than the cheapest a way to do a node may be, and still be tried.
    fn slack(&self) -> Price {
        if self.width > 3 { self.unit() * 3 / 2 } else { self.unit() / 2 }
    }

    /// The promising ways to do a node, and the price of the cheapest. A test's two senses do not compete here: which
    /// is better depends on the branch.
    fn options(&self, state: &State, at: u32) -> (SmallVec<[Way; 4]>, [Price; 2]) {
        let (layout, progress) = (&state.layout, state.progress.after(at));
        let drop = self.mover.context.price_of(self.mover.context.basics.drop);
        let (mut ways, mut distant) =
            (SmallVec::<[Way; 4]>::new(), SmallVec::<[(usize, Price, Price); 16]>::new());
        let mut least = [Price::MAX / 2; 2];
        let choices = &self.block.nodes[at as usize].choices;
        let supplies = |tokens: &[Token]| -> Price {
            tokens
                .iter()
                .filter(|&&token| !layout.is_stacked(token))
                .filter_map(|&token| self.mover.supply_price(layout, token))
                .sum()
        };
        for (index, choice) in choices.iter().enumerate() {
            let litter =
                choice.leaves.iter().flatten().filter(|&&token| !self.outlook.is_needed(token, progress));
            let price = choice.price + drop * litter.count() as Price;
            let supplied = price + supplies(&choice.takes[DATA]);
            match self.mover.in_place(layout, choice.operands(), self.fate(choice, progress, false)) {
                Some(there) => {
                    least[usize::from(choice.inverts)] = supplied.min(least[usize::from(choice.inverts)]);
                    ways.push(Way { index, price: supplied, approach: Approach::InPlace(there) });
                }
                None => distant.push((index, price, supplied + self.unit())),
            }
        }
        distant.sort_by_key(|&(_, _, bound)| bound);
        for (index, price, bound) in distant {
            let (choice, least) = (&choices[index], &mut least[usize::from(choices[index].inverts)]);
            if bound <= *least + self.slack()
                && let Some(gathering) =
                    self.mover.gather(layout, choice.operands(), self.fate(choice, progress, false))
            {
                let price = price + gathering.supplies;
                *least = (*least).min(price + gathering.plans[0].price);
                ways.push(Way { index, price, approach: Approach::Gather(gathering) });
            }
        }
        for way in 0..ways.len() {
            let (index, choice) = (ways[way].index, &choices[ways[way].index]);
            if self.may_cling(layout, choice, progress)
                && let Some(gathering) =
                    self.mover.gather(layout, choice.operands(), self.fate(choice, progress, true))
            {
                let price = choice.price + gathering.supplies - 2 * self.unit();
                ways.push(Way { index, price, approach: Approach::Gather(gathering) });
            }
        }
        (ways, least)
    }

    /// Digs for operands that are out of the search's reach, with and without first moving what covers them to slots.
    fn expand_far(&mut self, state: &State, at: u32, states: &mut Vec<State>) {
        let choice = &self.block.nodes[at as usize].choices[0];
        let takes = choice.operands();
        let (outlook, progress) = (self.outlook, state.progress.after(at));
        let fate = |token| if outlook.is_needed(token, progress) { Fate::Needed } else { Fate::Dead };
        let mut uncovered = state.clone();
        let may_save = self.block.nodes[at as usize].call.is_none_or(|call| self.limits.slots_survive(call));
        while may_save
            && self.mover.gather(&uncovered.layout, takes, fate).is_none()
            && self.uncover(&mut uncovered)
        {}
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

    pub(super) fn perform(&mut self, mut state: State, at: u32, index: usize, states: &mut Vec<State>) {
        self.apply(&mut state, at, index);
        self.offer(state, states);
    }

    /// Does a node whose operands are in place.
    pub(super) fn apply(&mut self, state: &mut State, at: u32, index: usize) {
        let node = &self.block.nodes[at as usize];
        let choice = &node.choices[index];
        debug_assert!(node.results.iter().all(|&token| token == Token::JUNK || !state.layout.holds(token)));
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
        self.mover.record(state, step, choice.price, choice.begins_with_literal);
        state.ends_in_literal = still_ends_in_literal;
        state.inverted |= choice.inverts;
        state.progress = state.progress.after(at);
        state.due += node.least
            + node.results.iter().map(|&token| self.outlook.upkeep(self.mover, token)).sum::<Price>();
        if !state.layout.saved.is_empty() {
            state.layout.saved.retain(|(_, token)| self.outlook.is_needed(*token, state.progress));
            let survive = node.call.is_none_or(|call| self.limits.slots_survive(call));
            assert!(
                survive || state.layout.saved.is_empty(),
                "a value is kept in a slot that a call may overwrite"
            );
        }
    }
}

fn is_like(a: &State, b: &State) -> bool {
    a.progress == b.progress && a.inverted == b.inverted && a.layout == b.layout
}

/// Adds a state, unless one like it is as cheap.
pub(super) fn admit(state: State, states: &mut Vec<State>) {
    match states.iter_mut().find(|other| is_like(other, &state)) {
        Some(other) if other.price > state.price => *other = state,
        Some(_) => {}
        None => states.push(state),
    }
}
