//! Finds the cheapest ways to rearrange the tops of the two stacks, from whatever instructions the processor has.
//!
//! A [`Puzzle`] knows cells only by tags, given in order of depth, so the same few puzzles come up all over a
//! program. Each is solved once, by A* search.

mod pile;
mod solve;

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) use pile::{Census, LITTER, Pile, Tag};

use crate::Form;
use crate::erased::Opcode;
use crate::price::{Price, Tariff};

/// The most cells that a puzzle may begin or end with.
pub(crate) const MOST_CELLS: u32 = 6;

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
    pub dropped: u32,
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
            dropped: dropped.count_ones(),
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
        let most_drops = shuffles.iter().map(|shuffle| shuffle.dropped).fold(1, u32::max);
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
        solved.entry(puzzle).or_insert_with(|| solve::Search::new(self, puzzle).run().into()).clone()
    }
}
