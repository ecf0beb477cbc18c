//! Finds the cheapest ways to rearrange the tops of the two stacks, from whatever instructions the processor has.
//!
//! A [`Puzzle`] knows cells only by tags, given in order of depth, so the same few puzzles come up all over a
//! program. Each is solved once, by A* search.

mod pile;

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) use pile::{Census, LITTER, Pile, Tag};

use crate::Form;
use crate::erased::Opcode;
use crate::price::{Price, Tariff};

/// The most cells that a puzzle may begin or end with.
pub(crate) const MOST_CELLS: u32 = 6;

/// The search gives up after it has expanded this many positions.
const PATIENCE: usize = 300;

/// How many answers an open puzzle gets.
const MOST_PLANS: usize = 4;

/// An instruction that only moves cells.
pub(crate) struct Shuffle {
    pub form: Form<Opcode>,
    pub price: Price,
    /// How many cells it takes from the data stack and from the return stack.
    pub takes: [u32; 2],
    /// What it leaves on each, the top last, as depths among the cells taken: those of the data stack lie on top.
    pub leaves: [SmallVec<[u8; 8]>; 2],
    /// For each stack, a bit for each depth whose cell it drops.
    pub drops: [u8; 2],
    /// How many more copies it leaves than it took.
    pub copies: u32,
}

impl Shuffle {
    fn new(form: Form<Opcode>, price: Price) -> Self {
        let taken: Vec<u8> =
            form.data.takes.iter().rev().chain(form.returns.takes.iter().rev()).copied().collect();
        let depth =
            |name: &u8| taken.iter().position(|taken| taken == name).expect("a shuffle makes no cell") as u8;
        let leaves: [SmallVec<_>; 2] =
            [&form.data, &form.returns].map(|effect| effect.leaves.iter().map(depth).collect());
        let kept = leaves.iter().flatten().fold(0u32, |bits, &depth: &u8| bits | 1u32 << depth);
        let takes = [&form.data, &form.returns].map(|effect| effect.takes.len() as u32);
        let dropped = !kept & ((1 << taken.len()) - 1);
        Self {
            drops: [dropped & ((1 << takes[0]) - 1), dropped >> takes[0]].map(|bits| bits as u8),
            copies: (leaves[0].len() + leaves[1].len()) as u32 - kept.count_ones(),
            price,
            takes,
            leaves,
            form,
        }
    }

    fn apply(&self, [data, returns]: [Pile; 2]) -> [Pile; 2] {
        let taken = data.top(self.takes[0]).on(returns.top(self.takes[1]));
        let leave = |pile: Pile, side: usize| {
            self.leaves[side]
                .iter()
                .fold(pile.under(self.takes[side]), |pile, &depth| pile.pushed(taken.at(depth)))
        };
        [leave(data, 0), leave(returns, 1)]
    }
}

/// One step of a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    /// That one of [`Shuffler::shuffles`].
    Shuffle(u8),
    /// Pushes a constant or the contents of a slot.
    Supply(Tag),
}

/// A rearrangement that is wanted. Pairs are the data stack and the return stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Puzzle {
    pub start: [Pile; 2],
    pub goal: [Pile; 2],
    /// If set, the goal is only the tops, and these cells must lie somewhere beneath.
    pub keep: Option<Census>,
    /// For each tag that can be supplied, the price of that in shuffles.
    pub supplies: Census,
}

/// An answer to a puzzle.
#[derive(Debug)]
pub(crate) struct Plan {
    pub moves: SmallVec<[Move; 8]>,
    /// With the price of dropping whatever litter it leaves.
    pub price: Price,
}

/// The processor's shuffles, and the puzzles solved so far.
pub(crate) struct Shuffler {
    pub shuffles: Vec<Shuffle>,
    /// The price of the cheapest shuffle.
    pub unit: Price,
    /// The most cells that one shuffle takes from each stack.
    reach: [u32; 2],
    /// The most cells that one shuffle drops.
    most_drops: u32,
    solved: Rc<Solved>,
}

type Solved = RefCell<FxHashMap<Puzzle, Rc<[Plan]>>>;

/// All that the answers to puzzles depend on.
type Rules = Vec<(Price, [u32; 2], [SmallVec<[u8; 8]>; 2])>;

thread_local! {
    /// `crossforth test` makes thousands of small builds, which meet the same puzzles.
    static SOLVED: RefCell<FxHashMap<Rules, Rc<Solved>>> = RefCell::default();
}

impl Shuffler {
    pub fn new(forms: Vec<Form<Opcode>>, tariff: &Tariff) -> Self {
        let shuffles: Vec<_> = forms
            .into_iter()
            .map(|form| {
                let price = tariff.price(form.cost);
                Shuffle::new(form, price)
            })
            .collect();
        let unit = shuffles.iter().map(|shuffle| shuffle.price).min().unwrap_or(1).max(1);
        let reach = [0, 1].map(|side| shuffles.iter().map(|shuffle| shuffle.takes[side]).max().unwrap_or(1));
        let rules =
            shuffles.iter().map(|shuffle| (shuffle.price, shuffle.takes, shuffle.leaves.clone())).collect();
        let solved = SOLVED.with_borrow_mut(|solved| solved.entry(rules).or_default().clone());
        let drops = |shuffle: &Shuffle| shuffle.drops[0].count_ones() + shuffle.drops[1].count_ones();
        let most_drops = shuffles.iter().map(drops).fold(1, u32::max);
        Self { shuffles, unit, reach, most_drops, solved }
    }

    /// The cheapest shuffle that has just this effect, written as for [`Form::new`].
    pub fn find(&self, effect: &str) -> Option<u8> {
        let wanted = Shuffle::new(Form::new(effect, [], crate::Cost::default()), 0);
        let is_alike = |shuffle: &Shuffle| shuffle.takes == wanted.takes && shuffle.leaves == wanted.leaves;
        let matches = self.shuffles.iter().zip(0..).filter(|(shuffle, _)| is_alike(shuffle));
        matches.min_by_key(|(shuffle, _)| shuffle.price).map(|(_, index)| index)
    }

    /// If two forms are shuffles that undo each other, or that one shuffle can replace, the code for both.
    pub fn join(&self, first: Opcode, second: Opcode) -> Option<&[Opcode]> {
        const START: [Pile; 2] = [Pile(0x123_4567), Pile(0x89A_BCDE)];
        let find = |opcode: Opcode| self.shuffles.iter().find(|shuffle| shuffle.form.code[..] == [opcode]);
        let (first, second) = (find(first)?, find(second)?);
        let end = second.apply(first.apply(START));
        if end == START {
            return Some(&[]);
        }
        let is_as_good =
            |shuffle: &&Shuffle| shuffle.apply(START) == end && shuffle.price < first.price + second.price;
        self.shuffles.iter().find(is_as_good).map(|shuffle| &shuffle.form.code[..])
    }

    /// The best plans, the cheapest first; none if the puzzle is too hard.
    pub fn solve(&self, puzzle: Puzzle) -> Rc<[Plan]> {
        let mut solved = self.solved.borrow_mut();
        solved.entry(puzzle).or_insert_with(|| Search::new(self, puzzle).run().into()).clone()
    }
}

/// A position that the search has reached, and how.
struct Visit {
    piles: [Pile; 2],
    price: Price,
    from: Option<(u32, Move)>,
}

struct Search<'a> {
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
    fn new(shuffler: &'a Shuffler, puzzle: Puzzle) -> Self {
        let needed = census(puzzle.goal).plus(puzzle.keep.unwrap_or_default());
        // A passing copy can save a move, but makes the space much larger.
        let spare = u32::from(needed.beyond(Census::default()) <= 3);
        let most_litter = census(puzzle.start).beyond(needed).max(spare);
        let cheapest = FxHashMap::with_capacity_and_hasher(128, Default::default());
        Self {
            shuffler,
            puzzle,
            needed,
            most_litter,
            limit: Price::MAX,
            visits: Vec::new(),
            cheapest,
            open: BinaryHeap::new(),
        }
    }

    fn run(mut self) -> Vec<Plan> {
        let mut plans: Vec<Plan> = Vec::new();

        self.reach(Visit { piles: self.puzzle.start, price: 0, from: None });
        for _ in 0..PATIENCE {
            let Some((Reverse(bound), price, Reverse(index))) = self.open.pop() else { break };
            let piles = self.visits[index as usize].piles;
            if bound > self.limit {
                break;
            } else if self.cheapest[&piles] < price {
                continue;
            } else if !self.is_goal(piles) {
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

    fn is_goal(&self, piles: [Pile; 2]) -> bool {
        let goal = self.puzzle.goal;
        if self.puzzle.keep.is_none() {
            return piles == goal;
        }
        (0..2).all(|side| piles[side].top(goal[side].len()) == goal[side])
            && self.needed.beyond(census(piles)) == 0
    }

    fn expand(&mut self, index: u32) {
        let Visit { piles, price, .. } = self.visits[index as usize];
        let heights = piles.map(Pile::len);
        let held = census(piles);
        let is_precious = |tag: Tag| {
            held.count(tag) == 1 && self.needed.count(tag) > 0 && self.puzzle.supplies.count(tag) == 0
        };
        let precious = piles
            .map(|pile| (0..4).fold(0, |bits, depth| bits | u8::from(is_precious(pile.at(depth))) << depth));
        let room = self.needed.beyond(held) + self.most_litter - held.beyond(self.needed);
        for (shuffle, number) in self.shuffler.shuffles.iter().zip(0..) {
            let Shuffle { takes, drops, copies, .. } = *shuffle;
            if takes[0] <= heights[0]
                && takes[1] <= heights[1]
                && (drops[0] & precious[0]) | (drops[1] & precious[1]) == 0
                && copies <= room + drops[0].count_ones() + drops[1].count_ones()
            {
                let from = Some((index, Move::Shuffle(number)));
                self.reach(Visit { piles: shuffle.apply(piles), price: price + shuffle.price, from });
            }
        }
        let mut supplied = self.puzzle.supplies.present();
        while supplied != 0 {
            let tag = (supplied.trailing_zeros() / 4) as Tag;
            supplied &= supplied - 1;
            let price = price + self.shuffler.unit * self.puzzle.supplies.count(tag) as Price;
            self.reach(Visit {
                piles: [piles[0].pushed(tag), piles[1]],
                price,
                from: Some((index, Move::Supply(tag))),
            });
        }
    }

    fn reach(&mut self, visit: Visit) {
        let held = census(visit.piles);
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
            if self.is_goal(visit.piles) {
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
