//! Moves that no node asks for yet, but that would be dearer later.

use super::beam::{Beam, admit};
use super::mover::{Fate, Mover};
use super::state::{DATA, RETURNS, State};
use crate::function::Token;

/// How many such moves may come in a row.
const MOST_MOVES: usize = 6;

/// The most cells that such a move reorders.
const MOST_REORDERED: u32 = 3;

impl Beam<'_, '_> {
    /// Adds the states that improve on these.
    pub(super) fn prepare(&mut self, states: &mut Vec<State>) {
        let mut fresh = Vec::new();
        let mut first = 0;
        for _ in 0..MOST_MOVES {
            states[first..].iter().for_each(|state| self.improve(state, &mut fresh));
            if fresh.is_empty() {
                break;
            }
            first = states.len();
            self.select(&mut fresh);
            fresh.drain(..).for_each(|state| admit(state, states));
        }
        if first > 0 {
            self.select(states);
        }
        if self.width > 1 {
            fresh.extend(states.iter().filter_map(|state| self.lead(state)));
            fresh.into_iter().for_each(|state| admit(state, states));
        }
    }

    fn improve(&mut self, state: &State, fresh: &mut Vec<State>) {
        let (litter, is_tangled) = (state.strain.litter, state.strain.is_tangled);
        if litter == [0; 2] && !is_tangled {
            return;
        }
        let context = self.mover.context;
        let heights = state.layout.stacks.each_ref().map(|stack| stack.len() as u32);
        for (shuffle, index) in context.shuffler.shuffles.iter().zip(0..) {
            let (takes, drops) = (shuffle.takes, shuffle.drops);
            let is_possible = shuffle.copies == 0
                && takes[DATA] <= heights[DATA]
                && takes[RETURNS] <= heights[RETURNS]
                && (drops[DATA] & !litter[DATA]) | (drops[RETURNS] & !litter[RETURNS]) == 0;
            if is_possible
                && (drops != [0; 2] || (is_tangled && takes[DATA] + takes[RETURNS] <= MOST_REORDERED))
            {
                self.consider(state, fresh, |mover, state| mover.shuffle(state, index));
            }
        }
        if let Some(&top) = state.layout.stacks[DATA].last()
            && is_tangled
            && top != Token::CONDITION
            && litter[DATA] & 1 == 0
            && self.limits.has_room(&state.layout, 1)
            && self.mover.supply_price(&state.layout, top).is_none()
        {
            let home = state.layout.vacancy(self.mover.function, top);
            self.consider(state, fresh, |mover, state| mover.store(state, home));
        }
    }

    fn consider(&mut self, state: &State, fresh: &mut Vec<State>, act: impl FnOnce(&mut Mover, &mut State)) {
        let mut next = state.clone();
        act(self.mover, &mut next);
        self.outlook.judge(self.mover, &mut next);
        if next.score < state.score {
            fresh.push(next);
        }
    }

    /// Pushes the operands that are to lie under what the next node begins to compute.
    fn lead(&mut self, state: &State) -> Option<State> {
        let (outlook, progress) = (self.outlook, state.progress);
        let lead = &self.block.nodes[progress.next as usize].lead;
        let is_at_hand = |&token: &Token| state.layout.holds(token) || self.mover.function.is_constant(token);
        if lead.is_empty()
            || state.layout.stacks[DATA].ends_with(lead) && !outlook.is_shared(lead[0], progress)
            || !lead.iter().all(is_at_hand)
        {
            return None;
        }
        let fate = |token| {
            let stays = if lead.contains(&token) {
                outlook.is_shared(token, progress)
            } else {
                outlook.is_needed(token, progress)
            };
            if stays { Fate::Needed } else { Fate::Dead }
        };
        let gathering = self.mover.gather(&state.layout, [lead, &[]], fate)?;
        let mut next = state.clone();
        self.mover.carry_out(&mut next, &gathering, 0, lead);
        // The outlook cannot see the `swap` that this saves.
        next.due += self.unit() / 4;
        outlook.judge(self.mover, &mut next);
        Some(next)
    }
}
