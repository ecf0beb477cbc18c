//! Where a loop keeps the values that it works on, and the other places that are worth a try.

use super::state::{DATA, Layout, RETURNS, Stack};
use crate::function::{Block, End, Footing, Function, Token};

/// In a [`Design`], the values that are kept in slots.
const SLOTS: usize = 2;

/// The values on the data stack, on the return stack and in slots. Whatever else the loop carries lies beneath them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Design([Stack; 3]);

/// The values that a loop works on, the busiest first.
pub(super) fn busy_values(function: &Function, header: &Block, is_tight: bool) -> Vec<Token> {
    if header.body.is_empty() {
        return Vec::new();
    }
    let mut uses = vec![0.0; header.needs.len()];
    let mut count = |token: &Token, weight: f32| {
        if let Ok(at) = header.needs.binary_search_by_key(token, |need| need.token) {
            uses[at] += weight;
        }
    };
    let mut disturbs_all = is_tight;
    for block in header.body.iter().map(|&at| &function.blocks[at]) {
        let operands = block.nodes.iter().flat_map(|node| &node.operands).chain(block.end_operands());
        let within = block.edges.iter().filter(|edge| header.body.binary_search(&edge.target).is_ok());
        operands.chain(within.flat_map(|edge| &edge.arguments)).for_each(|token| count(token, block.weight));
        disturbs_all |= block.nodes.iter().any(|node| {
            node.footing != Footing::Top || node.call.is_some_and(|call| call.reenters || call.needs_room)
        });
    }
    header.parameters.iter().for_each(|token| count(token, header.weight));
    let mut ranked: Vec<_> =
        header.needs.iter().zip(uses).filter(|(_, uses)| disturbs_all || *uses > 0.0).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranked.into_iter().map(|(need, _)| need.token).collect()
}

impl Design {
    /// The places that the busy values have in a layout.
    pub fn of(layout: &Layout, busy: &[Token]) -> Self {
        let among =
            |cells: &mut dyn Iterator<Item = Token>| cells.filter(|token| busy.contains(token)).collect();
        let mut design = Self([
            among(&mut layout.stacks[DATA].iter().copied()),
            among(&mut layout.stacks[RETURNS].iter().copied()),
            among(&mut layout.saved.iter().map(|&(_, token)| token)),
        ]);
        design.0[SLOTS].sort_unstable();
        design
    }

    /// Designs to start from: the busiest values on the data stack, a counter or the next on the return stack, and
    /// the rest in slots or beneath.
    pub fn seeds(function: &Function, header: &Block, busy: &[Token], has_slots: bool) -> Vec<Self> {
        let counts_down = |token: &Token| {
            let mut ends = header.body.iter().map(|&at| &function.blocks[at].end);
            ends.any(|end| matches!(end, End::CountDown { counter, .. } if counter == token))
        };
        let (counters, others): (Vec<Token>, Vec<Token>) = busy.iter().partition(|token| counts_down(token));
        let seed = |(data, returns): (usize, usize)| {
            let mut design = Self::default();
            for (rank, &token) in others.iter().enumerate() {
                let place = match rank.checked_sub(data) {
                    None => DATA,
                    Some(rank) if rank + counters.len() < returns => RETURNS,
                    Some(_) if has_slots => SLOTS,
                    Some(_) => DATA,
                };
                design.0[place].insert(0, token);
            }
            design.0[RETURNS].extend_from_slice(&counters);
            design.0[SLOTS].sort_unstable();
            design
        };
        [(2, 1), (3, 1), (2, 0), (1, 1), (0, 0)].into_iter().map(seed).collect()
    }

    /// The designs in which one value lies elsewhere, near the top of a stack or in a slot.
    pub fn moving(&self, token: Token, has_slots: bool) -> impl Iterator<Item = Self> + use<> {
        let mut rest = self.clone();
        rest.0.iter_mut().for_each(|cells| cells.retain(|cell| *cell != token));
        let heights = [DATA, RETURNS].map(|side| rest.0[side].len());
        let on = move |side: usize, reach: usize| {
            (0..=heights[side].min(reach)).map(move |depth| (side, heights[side] - depth))
        };
        let in_slot = has_slots.then(|| (SLOTS, rest.0[SLOTS].partition_point(|&cell| cell < token)));
        on(DATA, 3).chain(on(RETURNS, 1)).chain(in_slot).map(move |(place, at)| {
            let mut design = rest.clone();
            design.0[place].insert(at, token);
            design
        })
    }

    /// The designs in which a value on a stack has changed places with one that lies elsewhere.
    pub fn exchanging(&self, token: Token) -> impl Iterator<Item = Self> + use<> {
        let design = self.clone();
        let home = self.0.iter().position(|cells| cells.contains(&token));
        let others: Stack = [DATA, RETURNS]
            .into_iter()
            .filter(|&side| Some(side) != home)
            .flat_map(|side| self.0[side].iter().rev().take(3).copied())
            .collect();
        others.into_iter().map(move |other| {
            let mut design = design.clone();
            for cell in design.0.iter_mut().flatten() {
                *cell = if *cell == token {
                    other
                } else if *cell == other {
                    token
                } else {
                    *cell
                };
            }
            design.0[SLOTS].sort_unstable();
            design
        })
    }

    /// A layout with these values in their places, and all others as in `arriving`.
    pub fn over(&self, function: &Function, arriving: &Layout) -> Layout {
        let mut layout = arriving.clone();
        let is_placed = |token: Token| self.0.iter().any(|cells| cells.contains(&token));
        for side in [DATA, RETURNS] {
            layout.stacks[side].retain(|token| !is_placed(*token));
            layout.stacks[side].extend_from_slice(&self.0[side]);
        }
        layout.saved.retain(|(_, token)| !is_placed(*token) || self.0[SLOTS].contains(token));
        for &token in &self.0[SLOTS] {
            if layout.home_of(token).is_none() {
                layout.save(layout.vacancy(function, token), token);
            }
        }
        layout
    }
}
