//! Guesses what a layout will cost from here on, from when each of its cells is used.
//!
//! Most cells above a given one are gone by the time that it is used. So each use is priced as an access past only
//! those that last longer. That is what makes parking a long-lived value on the return stack, or in a slot, look as
//! good as it is.

use smallvec::SmallVec;

use super::Limits;
use super::mover::Mover;
use super::state::{DATA, Layout, Progress, RETURNS, State, Strain};
use crate::function::{Block, Edge, End, Footing, Token};
use crate::price::Price;

/// Four to a node, so that an operand that is wanted on top can be used sooner than the one beneath it.
type Time = u32;

const TICKS: Time = 4;

/// How many of a cell's uses are priced.
const HORIZON: usize = 4;

/// How many cells of each stack are priced one by one.
const SIGHT: usize = 12;

/// How many cells a function keeps on the stacks when room is short.
const TIGHT_CELLS: usize = 4;

/// Where a token must be when the block ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Place {
    #[default]
    Nowhere,
    Stack(usize),
    Slot,
    /// Anywhere; it then has about so many uses.
    Free(f32),
}

#[derive(Clone, Copy, Debug, Default)]
struct Future {
    /// Its uses within the block, as a range of [`Outlook::uses`].
    uses: (u32, u32),
    place: Place,
    leaves_at: Time,
}

/// The future of every token in one block.
#[derive(Default)]
pub(super) struct Outlook {
    futures: Vec<Future>,
    touched: Vec<Token>,
    uses: Vec<(Token, Time)>,
    /// From each node on, the time of the first one that clears the data stack, and of the first that spoils slots.
    barriers: Vec<[Time; 2]>,
    is_tight: bool,
}

impl Outlook {
    /// Looks ahead through a block. `goal` is the layout that it had best end in.
    pub fn load(&mut self, mover: &Mover, limits: Limits, block: &Block, goal: Option<&Layout>) {
        self.futures.resize(mover.function.token_count(), Future::default());
        self.touched.drain(..).for_each(|token| self.futures[token.index()] = Future::default());
        self.is_tight = limits.is_tight;
        self.load_uses(block);
        self.load_places(block, goal);
        self.barriers.clear();
        self.barriers.resize(block.nodes.len() + 1, [Time::MAX; 2]);
        for (at, node) in block.nodes.iter().enumerate().rev() {
            let spoils = node.call.is_some_and(|call| !limits.slots_survive(call));
            let stops =
                [node.footing == Footing::Bare || node.call.is_some_and(|call| call.needs_room), spoils];
            let end = (at as Time + 1) * TICKS;
            self.barriers[at] =
                [0, 1].map(|kind| if stops[kind] { end } else { self.barriers[at + 1][kind] });
        }
    }

    fn load_uses(&mut self, block: &Block) {
        self.uses.clear();
        for (node, at) in block.nodes.iter().zip(0..) {
            for (&token, depth) in node.operands.iter().rev().zip(0..) {
                self.uses.push((token, at * TICKS + if node.commutes { 0 } else { (TICKS - 1).min(depth) }));
            }
        }
        if matches!(block.end, End::Branch | End::Switch { .. }) {
            self.uses.push((block.end_operands()[0], block.nodes.len() as Time * TICKS));
        }
        self.uses.sort_unstable();
        let mut start = 0;
        for run in self.uses.chunk_by(|a, b| a.0 == b.0) {
            self.touched.push(run[0].0);
            self.futures[run[0].0.index()].uses = (start, start + run.len() as u32);
            start += run.len() as u32;
        }
    }

    fn load_places(&mut self, block: &Block, goal: Option<&Layout>) {
        let end = (block.nodes.len() as Time + 1) * TICKS;
        for edge in &block.edges {
            for need in &edge.needs {
                let (mut uses, mut time) =
                    (need.uses * edge.weight / block.weight, end.saturating_add(need.distance));
                if let Future { place: Place::Free(earlier), leaves_at, .. } =
                    self.futures[need.token.index()]
                {
                    (uses, time) = (uses + earlier, time.min(leaves_at));
                }
                self.place(need.token, Place::Free(uses), time);
            }
        }
        if let Some(goal) = goal {
            goal.saved.iter().for_each(|&(_, token)| self.place(token, Place::Slot, end));
            for (side, stack) in goal.stacks.iter().enumerate() {
                stack
                    .iter()
                    .rev()
                    .zip(end + 1..)
                    .for_each(|(&token, time)| self.place(token, Place::Stack(side), time));
            }
        }
        if let End::CountDown { counter, .. } = block.end {
            self.place(counter, Place::Stack(RETURNS), end);
        }
    }

    fn place(&mut self, token: Token, place: Place, leaves_at: Time) {
        self.touched.push(token);
        let future = &mut self.futures[token.index()];
        (future.place, future.leaves_at) = (place, leaves_at);
    }

    /// The uses of a token that are still to come within the block.
    fn pending(&self, token: Token, progress: Progress) -> Pending {
        let (start, end) = self.futures[token.index()].uses;
        let mut uses = &self.uses[start as usize..end as usize];
        if uses.len() > 8 {
            uses = &uses[uses.partition_point(|&(_, time)| time / TICKS < progress.next)..];
        }
        let mut pending = Pending::default();
        for &(_, time) in uses {
            if pending.count == pending.times.len() {
                pending.last = uses[uses.len() - 1].1;
                break;
            } else if !progress.has_done(time / TICKS) {
                (pending.times[pending.count], pending.last) = (time, time);
                pending.count += 1;
            }
        }
        pending
    }

    pub fn is_needed(&self, token: Token, progress: Progress) -> bool {
        let Future { uses: (start, end), place, .. } = self.futures[token.index()];
        if !matches!(place, Place::Nowhere) {
            return true;
        }
        let mut uses = self.uses[start as usize..end as usize].iter().rev().map(|(_, time)| time / TICKS);
        uses.find(|&node| node < progress.next || !progress.has_done(node))
            .is_some_and(|node| node >= progress.next)
    }

    /// Whether a token has more than one use left.
    pub fn is_shared(&self, token: Token, progress: Progress) -> bool {
        self.pending(token, progress).count + usize::from(self.futures[token.index()].place != Place::Nowhere)
            > 1
    }

    /// How many nodes on a token is next used, if that is within the block.
    pub fn distance(&self, token: Token, progress: Progress) -> Option<u32> {
        let pending = self.pending(token, progress);
        (pending.count > 0).then(|| pending.times[0] / TICKS - progress.next)
    }

    /// What a result adds to the least that its block can cost: its copies, and its way to where it must end.
    pub fn upkeep(&self, mover: &Mover, token: Token) -> Price {
        let context = mover.context;
        let future = self.futures[token.index()];
        let (leaves, trip) = match future.place {
            Place::Nowhere => (0, 0),
            Place::Stack(RETURNS) => (1, context.price_of(context.basics.to_returns)),
            Place::Slot => (1, context.tariff.store),
            Place::Stack(_) | Place::Free(_) => (1, 0),
        };
        let uses = (future.uses.1 - future.uses.0 + leaves).min(HORIZON as u32 + 1);
        trip + context.price_of(context.basics.dup) * (uses as Price - 1).abs()
    }

    /// Gives a state its score and its strain.
    pub fn judge(&self, mover: &Mover, state: &mut State) {
        let layout = &state.layout;
        let mut strain = Strain::default();
        let mut total = state.price - state.due;
        let marks = layout.cells().fold(0u64, |marks, token| marks | 1 << (token.0 % 64));
        let cells = layout.stacks[DATA].len() + layout.stacks[RETURNS].len();
        for side in [DATA, RETURNS] {
            total +=
                self.stack_estimate(mover, state, side, marks.count_ones() as usize != cells, &mut strain);
        }
        for &(_, token) in &layout.saved {
            total += self.slot_estimate(mover, state, token);
        }
        if self.is_tight && cells > TIGHT_CELLS {
            total += (cells - TIGHT_CELLS) as Price
                * 4
                * (mover.context.tariff.store + mover.context.tariff.fetch);
            strain.is_tangled = true;
        }
        (state.score, state.strain) = (total, strain);
    }

    fn slot_estimate(&self, mover: &Mover, state: &State, token: Token) -> Price {
        let (fetch, future) = (mover.context.tariff.fetch, self.futures[token.index()]);
        let pending = self.pending(token, state.progress);
        let is_spoilt = pending.last.max(future.leaves_at) >= self.barriers[state.progress.next as usize][1];
        let afterwards = match future.place {
            Place::Nowhere | Place::Slot => 0,
            Place::Stack(side) => {
                fetch + side as Price * mover.context.price_of(mover.context.basics.to_returns)
            }
            Place::Free(uses) => scale(fetch, uses),
        };
        fetch * (pending.count as Price + 2 * Price::from(is_spoilt)) + afterwards
    }

    fn stack_estimate(
        &self,
        mover: &Mover,
        state: &State,
        side: usize,
        may_repeat: bool,
        strain: &mut Strain,
    ) -> Price {
        let (stack, other) = (&state.layout.stacks[side][..], &state.layout.stacks[1 - side][..]);
        let mut ends = [0; SIGHT];
        let mut total = 0;
        for depth in 0..stack.len().min(SIGHT) {
            let at = stack.len() - 1 - depth;
            let mut cell = Cell { token: stack[at], side, sooner: 0, is_last: true };
            if may_repeat {
                let copies = |cells: &[Token]| cells.iter().filter(|&&token| token == stack[at]).count();
                let elsewhere = copies(other);
                cell.sooner = copies(&stack[at + 1..]) + if side == RETURNS { elsewhere } else { 0 };
                cell.is_last = copies(&stack[..at]) == 0 && (side == RETURNS || elsewhere == 0);
            }
            let (price, end) = self.cell_estimate(mover, state, cell, &ends[..depth], strain);
            (total, ends[depth]) = (total + price, end);
        }
        total + stack.len().saturating_sub(SIGHT) as Price * mover.context.access[side].take.at(SIGHT / 2)
    }

    /// The price of a cell's uses, and when it goes. `above` has those times for the cells above it.
    fn cell_estimate(
        &self,
        mover: &Mover,
        state: &State,
        cell: Cell,
        above: &[Time],
        strain: &mut Strain,
    ) -> (Price, Time) {
        let context = mover.context;
        let (access, future) = (&context.access[cell.side], &self.futures[cell.token.index()]);
        let supply = mover.supply_price(&state.layout, cell.token);
        let pending = self.pending(cell.token, state.progress);
        let own = pending.count.saturating_sub(cell.sooner).min(if cell.is_last { HORIZON } else { 1 });
        let leaves = match future.place {
            Place::Nowhere => false,
            Place::Slot | Place::Free(_) if supply.is_some() => false,
            _ => pending.count >= cell.sooner && (cell.is_last || own == 0),
        };
        let cover = |time: Time| above.iter().filter(|&&end| end > time).count();
        if own == 0 && !leaves {
            strain.litter[cell.side] |= 1u8.unbounded_shl(above.len() as u32);
            return (
                access.remove.at(cover((state.progress.next + 2) * TICKS)) + context.shuffler.unit / 8,
                0,
            );
        }
        let (mut total, mut end) = (0, if cell.is_last { pending.last } else { 0 });
        for at in cell.sooner..cell.sooner + own {
            let time = pending.times[at];
            let depth = cover(time);
            strain.is_tangled |= depth > 0;
            total += match (leaves || at + 1 < cell.sooner + own, supply) {
                (true, Some(supply)) => (access.copy.at(depth) - supply).min(0),
                (true, None) => access.copy.at(depth),
                (false, supply) => access.take.at(depth) - supply.unwrap_or(0),
            };
            end = end.max(time);
        }
        if leaves {
            end = future.leaves_at;
            let depth = cover(end);
            strain.is_tangled |= depth > 0;
            let take = access.take.at(depth);
            total += match future.place {
                Place::Stack(RETURNS) if cell.side == RETURNS && depth == 0 => 0,
                Place::Stack(RETURNS) => take + context.price_of(context.basics.to_returns),
                Place::Slot => take + context.tariff.store,
                Place::Free(uses) => {
                    later(take, access.copy.at(depth) - context.price_of(context.basics.dup), uses)
                }
                _ => take,
            } - supply.unwrap_or(0);
        }
        if cell.side == DATA && end >= self.barriers[state.progress.next as usize][0] {
            total += context.access[DATA].take.at(1)
                + context.price_of(context.basics.to_returns)
                + context.access[RETURNS].take.at(0);
            strain.is_tangled = true;
        }
        (total, end)
    }
}

/// The first few uses that a token has left in a block, and the last.
#[derive(Default)]
struct Pending {
    times: [Time; HORIZON],
    count: usize,
    last: Time,
}

/// One copy of a token on a stack. Each copy serves one use, but for the last, which serves all that are left.
#[derive(Clone, Copy)]
struct Cell {
    token: Token,
    side: usize,
    /// How many copies are used before it.
    sooner: usize,
    is_last: bool,
}

pub(super) fn scale(price: Price, factor: f32) -> Price {
    (price as f32 * factor) as Price
}

/// The price of uses in later blocks, whose order is less sure.
fn later(take: Price, copy: Price, uses: f32) -> Price {
    scale(take, uses.min(1.0)) + scale(copy, (uses - 1.0).max(0.0))
}

/// What a layout will cost beyond an edge, if it is left as it is.
pub(super) fn prospect(mover: &Mover, layout: &Layout, edge: &Edge) -> Price {
    let context = mover.context;
    let mut total = 0;
    for (side, stack) in layout.stacks.iter().enumerate() {
        let access = &context.access[side];
        let mut above = SmallVec::<[u32; 16]>::new();
        for (at, &token) in stack.iter().enumerate().rev() {
            let Some(need) = edge.need(token).filter(|_| !stack[..at].contains(&token)) else {
                total += access.remove.at(above.len().min(1));
                continue;
            };
            let depth = above.iter().filter(|&&end| end > need.distance).count();
            let copy = access.copy.at(depth) - context.price_of(context.basics.dup);
            total += later(access.take.at(depth), copy, need.uses);
            above.push(need.distance.saturating_add(scale(4, need.uses - 1.0).max(0) as u32));
        }
    }
    let fetched = layout.saved.iter().filter(|(_, token)| !layout.is_stacked(*token));
    total
        + fetched
            .filter_map(|&(_, token)| edge.need(token))
            .map(|need| scale(context.tariff.fetch, need.uses))
            .sum::<Price>()
}
