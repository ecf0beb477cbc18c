//! Where every cell is at one point of the code, and how the code got there.

use smallvec::SmallVec;

use crate::function::{Function, Token};
use crate::price::Price;

/// The data stack, in a pair.
pub(crate) const DATA: usize = 0;

/// The return stack, in a pair.
pub(crate) const RETURNS: usize = 1;

/// A function's own cells on one stack, the top one last.
pub(crate) type Stack = SmallVec<[Token; 8]>;

/// A slot, before those that are never in use together are merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Home(pub u32);

/// What lies where.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Layout {
    pub stacks: [Stack; 2],
    /// In order of slot.
    pub saved: SmallVec<[(Home, Token); 4]>,
}

impl Clone for Layout {
    /// The search spends much of its time here, and the derived clone goes cell by cell.
    fn clone(&self) -> Self {
        let stacks = [Stack::from_slice(&self.stacks[DATA]), Stack::from_slice(&self.stacks[RETURNS])];
        Self { stacks, saved: SmallVec::from_slice(&self.saved) }
    }
}

impl Layout {
    pub fn cells(&self) -> impl Iterator<Item = Token> {
        self.stacks[DATA].iter().chain(&self.stacks[RETURNS]).copied()
    }

    pub fn is_stacked(&self, token: Token) -> bool {
        self.stacks[DATA].contains(&token) || self.stacks[RETURNS].contains(&token)
    }

    pub fn holds(&self, token: Token) -> bool {
        self.is_stacked(token) || self.home_of(token).is_some()
    }

    pub fn home_of(&self, token: Token) -> Option<Home> {
        self.saved.iter().find(|(_, saved)| *saved == token).map(|&(home, _)| home)
    }

    pub fn tenant_of(&self, home: Home) -> Option<Token> {
        self.saved.iter().find(|(taken, _)| *taken == home).map(|&(_, token)| token)
    }

    pub fn save(&mut self, home: Home, token: Token) {
        match self.saved.binary_search_by_key(&home, |&(home, _)| home) {
            Ok(at) => self.saved[at].1 = token,
            Err(at) => self.saved.insert(at, (home, token)),
        }
    }

    /// A free slot for a token: that of its kin if possible, so that an edge need not move it.
    pub fn vacancy(&self, function: &Function, token: Token) -> Home {
        let mut home = Home(function.kin(token).0);
        while self.tenant_of(home).is_some() {
            home.0 += function.token_count() as u32;
        }
        home
    }

    /// Frees a token's slots, and makes junk of its cells.
    pub fn forget(&mut self, token: Token) {
        self.saved.retain(|(_, saved)| *saved != token);
        self.stacks.iter_mut().flatten().filter(|cell| **cell == token).for_each(|cell| *cell = Token::JUNK);
    }

    /// The same places, with other contents.
    pub fn renamed(&self, rename: impl Fn(Token) -> Token) -> Self {
        let mut layout = self.clone();
        layout.stacks.iter_mut().flatten().for_each(|token| *token = rename(*token));
        layout.saved.iter_mut().for_each(|(_, token)| *token = rename(*token));
        layout
    }
}

/// Which nodes of a block are done: all before `next`, and those after it whose bit is set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Progress {
    pub next: u32,
    ahead: u32,
}

impl Progress {
    pub fn has_done(self, node: u32) -> bool {
        node < self.next || self.ahead.checked_shr(node - self.next).is_some_and(|bits| bits & 1 != 0)
    }

    pub fn after(self, node: u32) -> Self {
        let ahead = self.ahead | 1 << (node - self.next);
        Self { next: self.next + ahead.trailing_ones(), ahead: ahead >> ahead.trailing_ones() }
    }
}

/// One step of the code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Shuffle(u8),
    Literal(Token),
    Fetch(Home),
    Store(Home),
    /// Moves so many cells to the stack in memory.
    Stash(u32),
    Unstash(u32),
    Node {
        node: u32,
        choice: u16,
    },
}

/// What is amiss in a layout.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Strain {
    /// For each stack, a bit for each depth whose cell serves no use.
    pub litter: [u8; 2],
    /// Whether any cell will be in the way of another.
    pub is_tangled: bool,
}

/// The end of some code: a layout, and the price of reaching it.
#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    pub layout: Layout,
    pub progress: Progress,
    pub price: Price,
    /// What the nodes that are done would have cost at best. It makes states that have done different nodes comparable.
    pub due: Price,
    /// The price beyond what was due, with an estimate of what the layout will cost from here on.
    pub score: Price,
    /// The last step, as a position in the trail counted from one.
    pub trail: u32,
    pub strain: Strain,
    pub ends_in_literal: bool,
    /// Whether the condition's cell is zero when the condition holds.
    pub inverted: bool,
}

impl State {
    pub fn new(layout: Layout) -> Self {
        Self { layout, ..Self::default() }
    }
}
