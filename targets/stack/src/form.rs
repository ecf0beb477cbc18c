//! Machine code with its effect on both stacks.

use smallvec::SmallVec;

use crate::{Cells, Cost};

/// The names of some cells, the top one last.
pub(crate) type Names = SmallVec<[u8; 8]>;

/// What a form takes from one stack and what it leaves there.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Effect {
    pub takes: Names,
    pub leaves: Names,
}

impl Effect {
    fn parse(text: &str) -> Self {
        let names = |side: &str| side.bytes().filter(|name| *name != b' ').collect();
        let (takes, leaves) = text.split_once("--").unwrap_or_default();
        Self { takes: names(takes), leaves: names(leaves) }
    }
}

/// A sequence of instructions, with what it does and costs.
#[derive(Clone, Debug)]
pub struct Form<I> {
    pub(crate) data: Effect,
    pub(crate) returns: Effect,
    pub(crate) code: SmallVec<[I; 2]>,
    pub(crate) cost: Cost,
    pub(crate) scratch: Cells,
    pub(crate) begins_with_literal: bool,
}

impl<I> Form<I> {
    /// Code whose `effect` is a stack comment of one-letter names; after a `|` comes that of the return stack.
    ///
    /// In a shuffle the names mean nothing: `a b -- b a`, `a -- | -- a`. In a primitive's form `a b c` are the operands
    /// in Forth's order, `x y` the results, and `_` is a useless cell that the scheduler will drop. So a reversed
    /// subtraction is `b a -- x`, one that keeps an operand `a b -- a x`, a store that leaves its address `a b -- b`,
    /// an increment `a -- x`, and an addition to the top of the return stack `| a -- x`.
    pub fn new(effect: &str, code: impl IntoIterator<Item = I>, cost: Cost) -> Self {
        let (data, returns) = effect.split_once('|').unwrap_or((effect, ""));
        Self {
            data: Effect::parse(data),
            returns: Effect::parse(returns),
            code: code.into_iter().collect(),
            cost,
            scratch: Cells::default(),
            begins_with_literal: false,
        }
    }

    /// Says how many cells it needs for a moment, beyond the larger of the depths before and after it.
    pub fn scratch(self, data: u32, returns: u32) -> Self {
        Self { scratch: Cells::new(data, returns), ..self }
    }

    /// Says that it begins with a literal: see [`Traits::literal_gap`](crate::Traits::literal_gap).
    pub fn begins_with_literal(self) -> Self {
        Self { begins_with_literal: true, ..self }
    }
}
