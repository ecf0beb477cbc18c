//! Gets the caller's values out of the way of a call.

use super::beam::Beam;
use super::mover::Mover;
use super::state::{DATA, Layout, RETURNS, Stack, State, Step};
use crate::function::{Call, Footing, Token};
use crate::price::Price;

impl Beam<'_, '_> {
    pub(super) fn expand_call(&mut self, state: &State, at: u32, call: Call, states: &mut Vec<State>) {
        let node = &self.block.nodes[at as usize];
        let progress = state.progress.after(at);
        let slots_survive = self.limits.slots_survive(call);
        let lasts =
            |token: Token| self.outlook.is_needed(token, progress) && !self.mover.function.is_constant(token);
        let mut state = state.clone();
        let held = Held::new(&state.layout, lasts, slots_survive);
        if call.recurs && held.stacks[DATA].len() + held.stacks[RETURNS].len() > self.limits.most_held {
            return self.stash_around(state, at, &held, states);
        }
        let in_slots = |sides: usize| {
            let count = held.stacks[..sides].iter().map(|stack| stack.len()).sum();
            (slots_survive && count > 0 && self.limits.has_room(&held.layout(), count))
                .then(|| held.in_slots(self.mover, sides))
        };
        // A constant that lay under a recursive call would take a cell at every level.
        let holds_constant = || state.layout.cells().any(|token| self.mover.function.is_constant(token));
        let goals = match in_slots(2) {
            Some(goal) if call.needs_room => [Some(goal), None],
            _ if node.footing == Footing::Bare => [Some(held.on_returns()), in_slots(1)],
            _ if held.reloads || call.recurs && holds_constant() => {
                [Some(held.layout()), Some(held.on_returns())]
            }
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

    fn stash_around(&mut self, mut state: State, at: u32, held: &Held, states: &mut Vec<State>) {
        let cells: Stack =
            held.stacks[DATA].iter().chain(held.stacks[RETURNS].iter().rev()).copied().collect();
        let operands = &self.block.nodes[at as usize].operands;
        let mut goal = held.saved.clone();
        goal.stacks[DATA].extend(operands.iter().chain(&cells).copied());
        self.mover.conform(&mut state, &goal);
        let (count, tariff) = (cells.len() as u32, &self.mover.context.tariff);
        let (away, back) = (tariff.store * (count as Price + 2), tariff.fetch * (count as Price + 2));
        state.layout.stacks[DATA].truncate(operands.len());
        self.mover.record(&mut state, Step::Stash(count), away, true);
        self.apply(&mut state, at, 0);
        state.layout.stacks[DATA].extend_from_slice(&cells);
        self.mover.record(&mut state, Step::Unstash(count), back, true);
        self.offer(state, states);
    }

    /// How deep a program can recur depends on the stack that each level takes more of.
    pub(super) fn recursion_toll(&self, layout: &Layout, call: Call) -> Price {
        let cells = layout.stacks[DATA].len().max(layout.stacks[RETURNS].len() + 1);
        if call.recurs { (cells as Price - 1) * self.unit() * self.limits.recursion_toll } else { 0 }
    }
}

/// The values that must outlast a call, each in one place.
struct Held {
    stacks: [Stack; 2],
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
