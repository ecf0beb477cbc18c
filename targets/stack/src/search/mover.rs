//! Takes steps, and brings operands to the top of the stack.

use std::rc::Rc;

use smallvec::SmallVec;

use super::state::{DATA, Home, Layout, RETURNS, State, Step};
use crate::context::Context;
use crate::function::{Function, Token};
use crate::price::Price;
use crate::shuffle::{Census, LITTER, MOST_CELLS, Move, Pile, Plan, Puzzle, Tag};

/// The steps of all the states of one search. Each names the one before it, so states share their past.
pub(crate) struct Mover<'a> {
    pub context: &'a Context<'a>,
    pub function: &'a Function,
    trail: Vec<(u32, Step)>,
}

/// The token that each tag of a puzzle stands for.
#[derive(Clone, Default)]
pub(super) struct Tags(SmallVec<[Token; 14]>);

impl Tags {
    pub fn find(&self, token: Token) -> Option<Tag> {
        self.0.iter().position(|&tagged| tagged == token).map(|at| at as Tag + 1)
    }

    pub fn fresh(&mut self, token: Token) -> Tag {
        self.0.push(token);
        self.0.len() as Tag
    }

    pub fn of(&mut self, token: Token) -> Tag {
        self.find(token).unwrap_or_else(|| self.fresh(token))
    }

    pub fn iter(&self) -> impl Iterator<Item = (Tag, Token)> {
        (1..).zip(self.0.iter().copied())
    }
}

/// Ways to have some operands on top: one of the plans, and then the last operands are supplied.
pub(super) struct Gathering {
    pub plans: Rc<[Plan]>,
    pub tags: Tags,
    /// How many of the operands on the data stack the plans see to.
    pub arranged: usize,
    /// The price of supplying the others.
    pub supplies: Price,
}

/// What is to become of a token once it has been an operand or been passed over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Dead,
    /// It must still be somewhere.
    Needed,
    /// It must still be on a stack, even if it could be supplied again.
    Stacked,
}

/// How deep in each stack it can pay to fetch a copy of what could be supplied.
const NEAR: [usize; 2] = [3, 1];

impl<'a> Mover<'a> {
    pub fn new(context: &'a Context<'a>, function: &'a Function) -> Self {
        Self { context, function, trail: Vec::new() }
    }

    /// Forgets the steps of every state.
    pub fn forget(&mut self) {
        self.trail.clear();
    }

    /// The steps that led to a state.
    pub fn steps(&self, state: &State) -> Vec<Step> {
        let entry = |position: u32| position.checked_sub(1).map(|at| self.trail[at as usize]);
        let mut steps: Vec<_> = std::iter::successors(entry(state.trail), |&(earlier, _)| entry(earlier))
            .map(|(_, step)| step)
            .collect();
        steps.reverse();
        steps
    }

    pub fn record(&mut self, state: &mut State, step: Step, price: Price, begins_with_literal: bool) {
        self.trail.push((state.trail, step));
        state.trail = self.trail.len() as u32;
        state.price += price;
        if begins_with_literal && state.ends_in_literal {
            state.price += self.context.tariff.literal_gap;
        }
        state.ends_in_literal = matches!(step, Step::Literal(_));
    }

    pub fn shuffle(&mut self, state: &mut State, index: u8) {
        let shuffle = &self.context.shuffler.shuffles[usize::from(index)];
        let mut taken = SmallVec::<[Token; 8]>::new();
        for (stack, &takes) in state.layout.stacks.iter_mut().zip(&shuffle.takes) {
            (0..takes)
                .for_each(|_| taken.push(stack.pop().expect("a shuffle stays within the function's cells")));
        }
        for (stack, leaves) in state.layout.stacks.iter_mut().zip(&shuffle.leaves) {
            leaves.iter().for_each(|&depth| stack.push(taken[usize::from(depth)]));
        }
        self.record(state, Step::Shuffle(index), shuffle.price, shuffle.form.begins_with_literal);
    }

    /// The price of pushing a token that is a constant or in a slot.
    pub fn supply_price(&self, layout: &Layout, token: Token) -> Option<Price> {
        let literal = self.function.constant(token).map(|(_, price)| price);
        literal.or_else(|| layout.home_of(token).map(|_| self.context.tariff.fetch))
    }

    pub fn supply(&mut self, state: &mut State, token: Token) {
        let (step, price) = match self.function.constant(token) {
            Some((_, price)) => (Step::Literal(token), price),
            None => (
                Step::Fetch(state.layout.home_of(token).expect("a needed value is somewhere")),
                self.context.tariff.fetch,
            ),
        };
        state.layout.stacks[DATA].push(token);
        self.record(state, step, price, true);
    }

    /// Moves the top of the data stack to a slot.
    pub fn store(&mut self, state: &mut State, home: Home) {
        let token = state.layout.stacks[DATA].pop().expect("there is a cell to store");
        state.layout.save(home, token);
        self.record(state, Step::Store(home), self.context.tariff.store, true);
    }

    pub(super) fn follow(&mut self, state: &mut State, plan: &Plan, tags: &Tags) {
        for &step in &plan.moves {
            match step {
                Move::Shuffle(index) => self.shuffle(state, index),
                Move::Supply(tag) => self.supply(state, tags.0[usize::from(tag) - 1]),
            }
        }
    }

    /// The prices, in shuffles, of supplying the tagged tokens.
    pub(super) fn supplies(&self, layout: &Layout, tags: &Tags) -> Census {
        let unit = self.context.shuffler.unit;
        let shuffles = |token| {
            self.supply_price(layout, token).map_or(0, |price| ((price + unit - 1) / unit).clamp(1, 4))
        };
        Census(tags.iter().map(|(tag, token)| (shuffles(token) as u64) << (4 * tag)).sum())
    }

    /// Whether operands need nothing but to be supplied, as far as a glance tells; if so, how many are there already.
    pub(super) fn in_place(
        &self,
        layout: &Layout,
        takes: [&[Token]; 2],
        fate: impl Fn(Token) -> Fate,
    ) -> Option<usize> {
        let [data, returns] = &layout.stacks;
        let is_absent = |token: &&Token| !layout.is_stacked(**token);
        let (there, absent) =
            takes[DATA].split_at(takes[DATA].len() - takes[DATA].iter().rev().take_while(is_absent).count());
        let rests = [data.strip_suffix(there)?, returns.strip_suffix(takes[RETURNS])?];
        let is_spare = |&token: &Token| {
            fate(token) == Fate::Dead
                || rests.iter().any(|rest| rest.contains(&token))
                || self.supply_price(layout, token).is_some()
        };
        let repeats = (1..absent.len()).any(|at| absent[..at].contains(&absent[at]));
        (!repeats && there.iter().chain(takes[RETURNS]).all(is_spare)).then_some(there.len())
    }

    /// The ways to bring `takes` to the tops of the stacks, if they are within reach.
    pub(super) fn gather(
        &self,
        layout: &Layout,
        takes: [&[Token]; 2],
        fate: impl Fn(Token) -> Fate,
    ) -> Option<Gathering> {
        let mut window = [0; 2];
        let mut arranged = 0;
        for (side, operands) in takes.iter().enumerate() {
            for (at, &token) in operands.iter().enumerate() {
                let place = self.nearest(layout, token, side, operands.len() - 1 - at);
                if let Some((stack, depth)) = place {
                    window[stack] = window[stack].max(depth + 1);
                }
                let is_supplied =
                    place.is_none() && !operands[..at].contains(&token) && fate(token) != Fate::Stacked;
                if side == DATA && !is_supplied {
                    arranged = at + 1;
                }
            }
        }
        let goal = [&takes[DATA][..arranged], takes[RETURNS]];
        let mut cells = goal[DATA].len() + goal[RETURNS].len();
        if cells.max(window[DATA] + window[RETURNS]) > MOST_CELLS as usize {
            return None;
        }
        let mut tags = Tags::default();
        let goal = goal
            .map(|tokens| tokens.iter().fold(Pile::default(), |pile, &token| pile.pushed(tags.of(token))));
        let (operands, supplies) = (tags.0.len() as Tag, self.supplies(layout, &tags));
        let parts = [DATA, RETURNS]
            .map(|side| layout.stacks[side].split_at(layout.stacks[side].len() - window[side]));
        let mut keep = Census::default();
        for (tag, token) in tags.iter() {
            let is_safe = match fate(token) {
                Fate::Dead => true,
                Fate::Needed if supplies.count(tag) > 0 => true,
                _ => parts.iter().any(|(beneath, _)| beneath.contains(&token)),
            };
            if !is_safe {
                (keep, cells) = (keep.with(tag), cells + 1);
            }
        }
        let start = parts.map(|(_, near)| {
            near.iter().fold(Pile::default(), |pile, &token| {
                pile.pushed(match tags.find(token) {
                    Some(tag) if tag <= operands => tag,
                    _ if fate(token) == Fate::Dead => LITTER,
                    _ => {
                        let tag = tags.fresh(token);
                        (keep, cells) = (keep.with(tag), cells + 1);
                        tag
                    }
                })
            })
        });
        if cells > MOST_CELLS as usize {
            return None;
        }
        let plans = self.context.shuffler.solve(Puzzle { start, goal, keep: Some(keep), supplies });
        let supplies =
            takes[DATA][arranged..].iter().filter_map(|&token| self.supply_price(layout, token)).sum();
        (!plans.is_empty()).then_some(Gathering { plans, tags, arranged, supplies })
    }

    /// The stack and the depth of the copy to use for an operand that is wanted at `depth` of `side`.
    fn nearest(&self, layout: &Layout, token: Token, side: usize, depth: usize) -> Option<(usize, usize)> {
        let at = |side: usize| {
            layout.stacks[side].iter().rev().position(|&cell| cell == token).map(|depth| (side, depth))
        };
        if layout.stacks[side].iter().nth_back(depth) == Some(&token) {
            return Some((side, depth));
        }
        let place = match (at(DATA), at(RETURNS)) {
            (Some(data), Some(returns)) => Some(if data.1 <= returns.1 + 1 { data } else { returns }),
            (data, returns) => data.or(returns),
        };
        place.filter(|&(side, depth)| depth < NEAR[side] || self.supply_price(layout, token).is_none())
    }

    pub(super) fn carry_out(
        &mut self,
        state: &mut State,
        gathering: &Gathering,
        plan: usize,
        takes: &[Token],
    ) {
        self.follow(state, &gathering.plans[plan], &gathering.tags);
        takes[gathering.arranged..].iter().for_each(|&token| self.supply(state, token));
    }

    /// Brings `takes` to the tops of the stacks, wherever they are.
    pub(super) fn bring(&mut self, state: &mut State, takes: [&[Token]; 2], fate: impl Fn(Token) -> Fate) {
        if let Some(gathering) = self.gather(&state.layout, takes, &fate) {
            return self.carry_out(state, &gathering, 0, takes[DATA]);
        }
        let mut goal = state.layout.clone();
        for &token in takes.iter().flat_map(|operands| operands.iter().rev()) {
            let Some((side, depth)) = self.nearest(&goal, token, DATA, 0) else { continue };
            let stack = &mut goal.stacks[side];
            let at = stack.len() - 1 - depth;
            stack.remove(at);
            if fate(token) != Fate::Dead && !goal.holds(token) && !self.function.is_constant(token) {
                goal.stacks[side].insert(at, token);
            }
        }
        for (stack, operands) in goal.stacks.iter_mut().zip(takes) {
            stack.extend_from_slice(operands);
        }
        self.arrange(state, [&goal.stacks[DATA], &goal.stacks[RETURNS]]);
    }
}
