//! Ends a block: gets ready for its last instruction, and fits the layout to each way on.

use smallvec::SmallVec;

use super::mover::{Fate, Mover};
use super::outlook::{prospect, scale};
use super::state::{DATA, Layout, RETURNS, State, Step};
use crate::Item;
use crate::function::{Block, Edge, End, Token};
use crate::price::Price;

/// The code of a block.
#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub entry: Layout,
    pub steps: Vec<Step>,
    /// Whether its branch goes to the first edge on zero.
    pub inverted: bool,
    /// One for each edge.
    pub exits: SmallVec<[Exit; 2]>,
    /// For one run, with the likely share of its exits and of the jumps that they will need.
    pub price: Price,
}

/// The code of an edge.
#[derive(Clone, Debug)]
pub(crate) struct Exit {
    /// Before the steps.
    pub layout: Layout,
    pub steps: Vec<Step>,
}

pub(super) struct Ending<'b, 'a> {
    pub mover: &'b mut Mover<'a>,
    pub at: usize,
    pub block: &'a Block,
    /// For each edge whose target has its layout, that layout by the names on this side.
    pub goals: &'b [Option<Layout>],
}

impl Ending<'_, '_> {
    /// The layout that the block had best end in, if there is one.
    pub fn aim(block: &Block, goals: &[Option<Layout>]) -> Option<Layout> {
        if let End::Leave { cells, .. } = &block.end {
            let mut layout = Layout::default();
            layout.stacks[DATA].extend_from_slice(cells);
            return Some(layout);
        }
        let known = block
            .edges
            .iter()
            .zip(goals)
            .filter(|(edge, goal)| goal.is_some() && edge.weight > block.weight / 4.0);
        known.max_by(|a, b| a.0.weight.total_cmp(&b.0.weight)).and_then(|(_, goal)| goal.clone())
    }

    /// Ends the block from the best of the states.
    pub fn run(&mut self, entry: Layout, states: &[State]) -> Outcome {
        let mut endings = Vec::new();
        states.iter().for_each(|state| self.get_ready(state, &mut endings));
        let judged = endings.into_iter().map(|state| (self.judge(&state), state));
        let ((_, price), state) =
            judged.min_by_key(|((score, _), _)| *score).expect("every state has an ending");
        let exits = (0..self.block.edges.len()).map(|position| {
            let layout = self.beyond(&state.layout, position);
            let steps = self.fit(layout.clone(), position).map(|fitted| self.mover.steps(&fitted));
            Exit { layout, steps: steps.unwrap_or_default() }
        });
        Outcome {
            exits: exits.collect(),
            entry,
            steps: self.mover.steps(&state),
            inverted: state.inverted,
            price,
        }
    }

    /// Adds the states in which the end's operands are in place.
    fn get_ready(&mut self, state: &State, endings: &mut Vec<State>) {
        let block = self.block;
        let takes = match &block.end {
            End::Unreachable => return endings.push(state.clone()),
            End::Leave { cells, by } => return endings.push(self.leave(state, cells, *by == Item::Return)),
            End::Jump => {
                let mut state = state.clone();
                self.goals[0].iter().for_each(|goal| self.mover.conform(&mut state, goal));
                return endings.push(state);
            }
            End::Branch | End::Switch { .. } => [block.end_operands(), &[]],
            End::CountDown { .. } => [&[], block.end_operands()],
        };
        let is_needed = |token| {
            block.edges.iter().any(|edge| edge.need(token).is_some() || edge.arguments.contains(&token))
        };
        let mut plain = state.clone();
        self.mover.bring(&mut plain, takes, |token| if is_needed(token) { Fate::Needed } else { Fate::Dead });
        endings.push(plain);
        for goal in self.goals.iter().take(2).flatten() {
            if let Some(goal) = self.before_end(&state.layout, goal) {
                let mut fitted = state.clone();
                self.mover.conform(&mut fitted, &goal);
                endings.push(fitted);
            }
        }
    }

    fn leave(&mut self, state: &State, cells: &[Token], returns: bool) -> State {
        let mut state = state.clone();
        let mut abandoned = state.layout.stacks[RETURNS].clone();
        let discards = returns && self.mover.context.traits.return_discards;
        let is_returned = |token: &Token| cells.contains(token) && !state.layout.stacks[DATA].contains(token);
        abandoned.truncate(if discards {
            abandoned.iter().take_while(|token| !is_returned(token)).count()
        } else {
            0
        });
        self.mover.arrange(&mut state, [cells, &abandoned]);
        state
    }

    /// The layout that the end turns into `goal`, if that has all that the other edges need.
    fn before_end(&self, now: &Layout, goal: &Layout) -> Option<Layout> {
        let mut layout = goal.clone();
        let made = match self.block.end {
            End::CountDown { counter, next } => {
                if layout.stacks[RETURNS].last() == Some(&next) {
                    layout.stacks[RETURNS].pop();
                }
                layout.stacks[RETURNS].push(counter);
                next
            }
            _ => {
                layout.stacks[DATA].extend_from_slice(self.block.end_operands());
                Token::JUNK
            }
        };
        if layout.holds(made) {
            return None;
        }
        for (position, edge) in self.block.edges.iter().enumerate() {
            for need in edge.needs.iter().filter(|need| need.token != made && now.holds(need.token)) {
                if !self.beyond(&layout, position).holds(need.token) {
                    let home = now.home_of(need.token).filter(|&home| layout.tenant_of(home).is_none())?;
                    layout.save(home, need.token);
                }
            }
        }
        Some(layout)
    }

    /// The layout on an edge.
    fn beyond(&self, layout: &Layout, position: usize) -> Layout {
        let mut layout = layout.clone();
        match self.block.end {
            End::Branch => {
                layout.stacks[DATA].pop();
                // The next block has a condition of its own, under the same token.
                layout.forget(Token::CONDITION);
            }
            End::Switch { .. } => drop(layout.stacks[DATA].pop()),
            End::CountDown { next, .. } => {
                layout.stacks[RETURNS].pop();
                layout.stacks[RETURNS].extend((position == 0).then_some(next));
            }
            _ => {}
        }
        layout
    }

    fn fit(&mut self, layout: Layout, position: usize) -> Option<State> {
        let goal = self.goals[position].as_ref()?;
        let mut state = State::new(layout);
        self.mover.conform(&mut state, goal);
        Some(state)
    }

    /// The price of an ending with and without the prospects of its edges.
    fn judge(&mut self, state: &State) -> (Price, Price) {
        let jumps =
            !matches!(self.block.end, End::Leave { by: Item::Return, .. } | End::Jump | End::Unreachable);
        let mut price = state.price
            + if jumps && state.ends_in_literal { self.mover.context.tariff.literal_gap } else { 0 };
        let mut prospects = 0;
        for (position, edge) in self.block.edges.iter().enumerate() {
            let share = edge.weight / self.block.weight;
            let layout = self.beyond(&state.layout, position);
            if self.goals[position].is_none() {
                prospects += scale(prospect(self.mover, &layout, edge), share);
            }
            let fitting = self.fit(layout, position).map_or(0, |fitted| fitted.price);
            let jump = self.jump_odds(edge, runs_on(&self.block.end, state.inverted, position), fitting > 0);
            price += scale(fitting + scale(self.mover.context.tariff.jump, jump), share);
        }
        (price + prospects, price)
    }

    /// How likely it is that an edge will need a jump of its own.
    fn jump_odds(&self, edge: &Edge, runs_on: bool, has_code: bool) -> f32 {
        let is_fast = self.mover.context.level != crossforth_ir::Level::Small;
        match (edge.target <= self.at, runs_on) {
            _ if self.mover.function.blocks[edge.target].ways_in == 1 || self.block.edges.len() == 1 => 0.0,
            (true, true) => 1.0,
            (false, true) => 0.75,
            // The code can lie just before the loop, which is then entered by a jump.
            (true, false) if has_code && is_fast => 0.25,
            (_, false) => f32::from(u8::from(has_code)),
        }
    }
}

/// Whether an edge is where a block's last instruction goes when it does not jump.
pub(crate) fn runs_on(end: &End, inverted: bool, position: usize) -> bool {
    match end {
        End::Branch => position == usize::from(inverted),
        End::CountDown { .. } => position == 1,
        _ => matches!(end, End::Jump),
    }
}
