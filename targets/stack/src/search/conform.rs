//! Turns one layout into just another.

use super::mover::{Fate, Mover, Tags};
use super::state::{DATA, Home, Layout, RETURNS, Stack, State};
use crate::function::Token;
use crate::shuffle::{LITTER, MOST_CELLS, Pile, Puzzle};

impl Mover<'_> {
    /// Makes the layout `goal`. Every value in that must be somewhere.
    pub fn conform(&mut self, state: &mut State, goal: &Layout) {
        while let Some((home, token)) = next_store(&state.layout, goal) {
            let is_needed = |layout: &Layout, token: Token, filled: Option<Home>| {
                let is_owed = |&(home, owed): &(Home, Token)| {
                    owed == token && Some(home) != filled && layout.tenant_of(home) != Some(token)
                };
                goal.is_stacked(token) || goal.saved.iter().any(is_owed)
            };
            if let Some(tenant) = state.layout.tenant_of(home) {
                let homes = state.layout.saved.iter().filter(|(_, saved)| *saved == tenant).count();
                let is_last_copy =
                    homes == 1 && !state.layout.is_stacked(tenant) && !self.function.is_constant(tenant);
                if is_last_copy && is_needed(&state.layout, tenant, None) {
                    self.supply(state, tenant);
                }
                state.layout.saved.retain(|(taken, _)| *taken != home);
            }
            let before = state.layout.clone();
            let fate = |cell| if is_needed(&before, cell, Some(home)) { Fate::Needed } else { Fate::Dead };
            self.bring(state, [&[token], &[]], fate);
            self.store(state, home);
        }
        self.arrange(state, [&goal.stacks[DATA], &goal.stacks[RETURNS]]);
        state.layout.saved.clone_from(&goal.saved);
    }

    /// Makes the two stacks just `goal`.
    pub(super) fn arrange(&mut self, state: &mut State, goal: [&[Token]; 2]) {
        let layout = &state.layout;
        let is_supplied = |at: &usize| {
            let token = goal[DATA][*at];
            !layout.is_stacked(token)
                && !goal[DATA][..*at].contains(&token)
                && !goal[RETURNS].contains(&token)
        };
        let arranged = goal[DATA].len() - (0..goal[DATA].len()).rev().take_while(is_supplied).count();
        let (data, supplied) = goal[DATA].split_at(arranged);
        let goal = [data, goal[RETURNS]];
        if !self.arrange_by_search(state, goal) {
            self.arrange_in_turn(state, goal);
        }
        supplied.iter().for_each(|&token| self.supply(state, token));
    }

    /// Does nothing, and says so, if too many cells are out of place.
    fn arrange_by_search(&mut self, state: &mut State, goal: [&[Token]; 2]) -> bool {
        let stacks = &state.layout.stacks;
        let mut settled = [DATA, RETURNS].map(|side| shared(&stacks[side], goal[side]));
        if (0..2).all(|side| settled[side] == stacks[side].len() && settled[side] == goal[side].len()) {
            return true;
        }
        let loose = |settled: [usize; 2], [data, returns]: [&[Token]; 2]| {
            data.len() - settled[DATA] + returns.len() - settled[RETURNS]
        };
        let wanted: Stack = (0..2).flat_map(|side| &goal[side][settled[side]..]).copied().collect();
        for token in wanted {
            let top = |side: usize| {
                stacks[side].iter().rposition(|&cell| cell == token).map(|at| {
                    (settled[side].saturating_sub(at + 1) + usize::from(at < settled[side]), side, at)
                })
            };
            let is_supplied = self.supply_price(&state.layout, token).is_some();
            if let Some((digs, side, at)) = top(DATA).into_iter().chain(top(RETURNS)).min()
                && (digs <= 1 || !is_supplied)
            {
                settled[side] = settled[side].min(at);
            }
        }
        if loose(settled, goal).max(loose(settled, [&stacks[DATA], &stacks[RETURNS]])) > MOST_CELLS as usize {
            return false;
        }
        let mut tags = Tags::default();
        let piles = |cells: [&[Token]; 2], tag: &mut dyn FnMut(Token) -> u8| {
            [DATA, RETURNS].map(|side| {
                cells[side][settled[side]..]
                    .iter()
                    .fold(Pile::default(), |pile, &token| pile.pushed(tag(token)))
            })
        };
        let goal = piles(goal, &mut |token| tags.of(token));
        let start = piles([&stacks[DATA], &stacks[RETURNS]], &mut |token| tags.find(token).unwrap_or(LITTER));
        let supplies = self.supplies(&state.layout, &tags);
        let plans = self.context.shuffler.solve(Puzzle { start, goal, keep: None, supplies });
        plans.first().map(|plan| self.follow(state, plan, &tags)).is_some()
    }

    /// Arranges any number of cells. The two stacks, top to top, are one tape, along which `>r` and `r>` move; it is
    /// put right from one end, until what is left is small enough to search.
    fn arrange_in_turn(&mut self, state: &mut State, goal: [&[Token]; 2]) {
        let wanted: Vec<Token> = goal[DATA].iter().chain(goal[RETURNS].iter().rev()).copied().collect();
        let basics = self.context.basics;
        while state.layout.stacks[DATA].last().is_some_and(|top| !wanted.contains(top)) {
            self.shuffle(state, basics.drop);
        }
        let count = |cells: &[Token], token: Token| cells.iter().filter(|&&cell| cell == token).count();
        while !self.arrange_by_search(state, goal) {
            let stacks = &state.layout.stacks;
            let tape: Vec<Token> = stacks[DATA].iter().chain(stacks[RETURNS].iter().rev()).copied().collect();
            let at = shared(&tape, &wanted);
            let is_spare = |place: usize| count(&tape[at..], tape[place]) > count(&wanted[at..], tape[place]);
            let Some(&token) = wanted.get(at).filter(|_| at == tape.len() || !is_spare(at)) else {
                if at == tape.len() {
                    return self.seek(state, goal[DATA].len());
                }
                self.act_at(state, at, basics.drop);
                continue;
            };
            if let Some(ahead) = tape[at..].iter().position(|&cell| cell == token) {
                if count(&tape[at..], token) < count(&wanted[at..], token) {
                    self.act_at(state, at + ahead, basics.dup);
                }
                (at + 1..=at + ahead).rev().for_each(|place| self.act_at(state, place, basics.swap));
            } else if self.supply_price(&state.layout, token).is_some() {
                self.seek(state, at);
                self.supply(state, token);
            } else {
                let source =
                    tape[..at].iter().rposition(|&cell| cell == token).expect("a needed value is somewhere");
                self.act_at(state, source, basics.dup);
                (source + 2..=at).for_each(|place| self.act_at(state, place, basics.swap));
            }
        }
    }

    /// Shuffles with that place of the tape on top of the data stack.
    fn act_at(&mut self, state: &mut State, place: usize, shuffle: u8) {
        self.seek(state, place + 1);
        self.shuffle(state, shuffle);
    }

    /// Moves along the tape until the data stack has that height.
    fn seek(&mut self, state: &mut State, height: usize) {
        let basics = self.context.basics;
        while state.layout.stacks[DATA].len() != height {
            let is_high = state.layout.stacks[DATA].len() > height;
            self.shuffle(state, if is_high { basics.to_returns } else { basics.from_returns });
        }
    }
}

fn shared(a: &[Token], b: &[Token]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// The slot to fill next: the one whose token is easiest to get at.
fn next_store(layout: &Layout, goal: &Layout) -> Option<(Home, Token)> {
    let effort = |&(_, token): &(Home, Token)| {
        let depth = |side: usize| {
            layout.stacks[side].iter().rev().position(|&cell| cell == token).map(|depth| 2 * depth + side)
        };
        depth(DATA).or(depth(RETURNS)).unwrap_or(usize::MAX)
    };
    goal.saved
        .iter()
        .copied()
        .filter(|&(home, token)| layout.tenant_of(home) != Some(token))
        .min_by_key(effort)
}
