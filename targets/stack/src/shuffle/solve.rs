//! Solves one puzzle by A* search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Census, MOST_CELLS, Move, Pile, Plan, Puzzle, Shuffle, Shuffler, Tag};
use crate::price::Price;

/// The search gives up after it has expanded this many positions.
const PATIENCE: usize = 300;

/// How many answers an open puzzle gets.
const MOST_PLANS: usize = 4;

/// A position that the search has reached, and how.
struct Visit {
    piles: [Pile; 2],
    held: Census,
    price: Price,
    from: Option<(u32, Move)>,
}

pub(super) struct Search<'a> {
    shuffler: &'a Shuffler,
    puzzle: Puzzle,
    needed: Census,
    most_litter: u32,
    /// No dearer plan is wanted.
    limit: Price,
    visits: Vec<Visit>,
    cheapest: FxHashMap<[Pile; 2], Price>,
    /// Among equal bounds, the position that has come furthest goes first.
    open: BinaryHeap<(Reverse<Price>, Price, Reverse<u32>)>,
}

impl<'a> Search<'a> {
    pub fn new(shuffler: &'a Shuffler, puzzle: Puzzle) -> Self {
        /// Positions that few searches go beyond.
        const ROOM: usize = 200;
        let needed = census(puzzle.goal).plus(puzzle.keep.unwrap_or_default());
        // A passing copy can save a move, but makes the space much larger.
        let spare = u32::from(needed.beyond(Census::default()) <= 3);
        let most_litter = census(puzzle.start).beyond(needed).max(spare);
        let cheapest = FxHashMap::with_capacity_and_hasher(ROOM, Default::default());
        Self {
            shuffler,
            puzzle,
            needed,
            most_litter,
            limit: Price::MAX,
            visits: Vec::with_capacity(ROOM),
            cheapest,
            open: BinaryHeap::with_capacity(ROOM),
        }
    }

    pub fn run(mut self) -> Vec<Plan> {
        let mut plans: Vec<Plan> = Vec::new();

        self.reach(Visit { piles: self.puzzle.start, held: census(self.puzzle.start), price: 0, from: None });
        for _ in 0..PATIENCE {
            let Some((Reverse(bound), price, Reverse(index))) = self.open.pop() else { break };
            let Visit { piles, held, .. } = self.visits[index as usize];
            if bound > self.limit {
                break;
            } else if self.cheapest[&piles] < price {
                continue;
            } else if !self.is_goal(piles, held) {
                self.expand(index);
                continue;
            }
            plans.push(Plan { moves: self.moves_to(index), price: bound });
            if self.puzzle.keep.is_none() || plans.len() == MOST_PLANS {
                break;
            }
        }
        plans
    }

    /// How much dearer than the best a plan may be: it may leave the other cells in a better order.
    fn slack(&self) -> Price {
        if self.puzzle.keep.is_some() { self.shuffler.unit } else { 0 }
    }

    fn is_goal(&self, piles: [Pile; 2], held: Census) -> bool {
        let goal = self.puzzle.goal;
        if self.puzzle.keep.is_none() {
            return piles == goal;
        }
        (0..2).all(|side| piles[side].top(goal[side].len()) == goal[side]) && self.needed.beyond(held) == 0
    }

    fn expand(&mut self, index: u32) {
        let Visit { piles, held, price, .. } = self.visits[index as usize];
        let heights = piles.map(Pile::len);
        let is_precious = |tag: Tag| {
            held.count(tag) == 1 && self.needed.count(tag) > 0 && self.puzzle.supplies.count(tag) == 0
        };
        let precious = piles
            .map(|pile| (0..4).fold(0, |bits, depth| bits | u8::from(is_precious(pile.at(depth))) << depth));
        let room = self.needed.beyond(held) + self.most_litter - held.beyond(self.needed);
        for (shuffle, number) in self.shuffler.shuffles.iter().zip(0..) {
            let Shuffle { takes, drops, dropped, copies, .. } = *shuffle;
            if price + shuffle.price <= self.limit
                && takes[0] <= heights[0]
                && takes[1] <= heights[1]
                && (drops[0] & precious[0]) | (drops[1] & precious[1]) == 0
                && copies <= room + dropped
            {
                let from = Some((index, Move::Shuffle(number)));
                let piles = shuffle.apply(piles);
                let held = if copies + dropped == 0 { held } else { census(piles) };
                self.reach(Visit { piles, held, price: price + shuffle.price, from });
            }
        }
        let mut supplied = self.puzzle.supplies.present();
        while supplied != 0 {
            let tag = (supplied.trailing_zeros() / 4) as Tag;
            supplied &= supplied - 1;
            let price = price + self.shuffler.unit * self.puzzle.supplies.count(tag) as Price;
            self.reach(Visit {
                piles: [piles[0].pushed(tag), piles[1]],
                held: held.with(tag),
                price,
                from: Some((index, Move::Supply(tag))),
            });
        }
    }

    fn reach(&mut self, visit: Visit) {
        let held = visit.held;
        let lost = self.needed.present() & !(held.present() | self.puzzle.supplies.present());
        let litter = held.beyond(self.needed);
        if lost != 0
            || litter > self.most_litter
            || visit.piles[0].len() + visit.piles[1].len() > MOST_CELLS + 1
        {
            return;
        }
        let moves = litter
            .div_ceil(self.shuffler.most_drops)
            .max(self.needed.beyond(held))
            .max(self.moves_to_order(visit.piles));
        let moves = if self.puzzle.keep.is_some() { moves.max(litter) } else { moves };
        let bound = visit.price + self.shuffler.unit * moves as Price;
        if bound > self.limit {
            return;
        }
        let cheapest = self.cheapest.entry(visit.piles).or_insert(Price::MAX);
        if visit.price < *cheapest {
            *cheapest = visit.price;
            if self.is_goal(visit.piles, held) {
                self.limit = self.limit.min(bound + self.slack());
            }
            self.open.push((Reverse(bound), visit.price, Reverse(self.visits.len() as u32)));
            self.visits.push(visit);
        }
    }

    /// How many moves it takes at least to get at the deepest cell that matters, and back.
    fn moves_to_order(&self, piles: [Pile; 2]) -> u32 {
        let on_side = |side: usize| {
            let (pile, goal, reach) = (piles[side], self.puzzle.goal[side], self.shuffler.reach[side]);
            if self.puzzle.keep.is_some() {
                return u32::from(pile.top(goal.len()) != goal);
            }
            let shared = pile.shared(goal);
            match (pile.len() - shared, goal.len() - shared) {
                (0, moves) | (moves, 0) => moves,
                (down, up) => down.saturating_sub(reach) + 1 + up.saturating_sub(reach),
            }
        };
        on_side(0).max(on_side(1))
    }

    fn moves_to(&self, index: u32) -> SmallVec<[Move; 8]> {
        let from = |index: u32| self.visits[index as usize].from;
        let steps = std::iter::successors(from(index), |&(earlier, _)| from(earlier));
        let mut moves: SmallVec<_> = steps.map(|(_, step)| step).collect();
        moves.reverse();
        moves
    }
}

fn census([data, returns]: [Pile; 2]) -> Census {
    data.census().plus(returns.census())
}
