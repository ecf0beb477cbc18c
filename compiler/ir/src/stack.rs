//! The stack form: Forth as it was written, in basic blocks.
//!
//! The return stack is the source's own. A call puts one cell on it, which `Return` takes, and a `do` loop keeps
//! its limit there with its index on top. Nothing promises that either stack is balanced.

use crate::{BlockId, Constant, FunctionId, Mark, Primitive, Span};

/// A program in stack form.
pub type Program = crate::Program<Graph>;

/// A function in stack form.
pub type Function = crate::Function<Graph>;

/// Rearranges the top of the data stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shuffle {
    /// Cells taken.
    pub inputs: u8,
    length: u8,
    outputs: [u8; 6],
}

impl Shuffle {
    /// `( a -- )`
    pub const DROP: Self = Self::new(1, &[]);
    /// `( a -- a a )`
    pub const DUP: Self = Self::new(1, &[0, 0]);
    /// `( a b -- b a )`
    pub const SWAP: Self = Self::new(2, &[1, 0]);
    /// `( a b -- a b a )`
    pub const OVER: Self = Self::new(2, &[0, 1, 0]);

    /// A shuffle that leaves at most six cells.
    pub const fn new(inputs: u8, outputs: &[u8]) -> Self {
        let mut padded = [0; 6];
        padded.split_at_mut(outputs.len()).0.copy_from_slice(outputs);
        Self { inputs, length: outputs.len() as u8, outputs: padded }
    }

    /// The cells left, top last, each as a position among those taken; 0 is the deepest.
    pub fn outputs(&self) -> &[u8] {
        &self.outputs[..usize::from(self.length)]
    }
}

/// One action. `L` is what a literal holds: the compile-time machine has richer cells than an image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step<L = Constant> {
    /// `( -- x )`
    Literal(L),
    /// See [`Shuffle`].
    Shuffle(Shuffle),
    /// See [`Primitive`].
    Primitive(Primitive),
    /// Calls a function.
    Call(FunctionId),
    /// `execute`. Given the token of `exit`, whose code is [`Terminator::ReturnFromCaller`], it returns.
    Execute,
    /// `catch`
    Catch,
    /// `throw`
    Throw,
    /// `depth`
    Depth,
    /// `pick`, which is static when its operand is known. The service `(pick)` does the rest.
    Pick,
    /// `roll`, likewise with the service `(roll)`.
    Roll,
    /// `>r`
    ToReturn,
    /// `r>`
    FromReturn,
    /// Copies a cell of the return stack: 0 is `r@` and `i`, 2 is `j`.
    CopyReturn(u8),
    /// Pushes a local. One that was never set holds zero.
    GetLocal(u32),
    /// Pops into a local.
    SetLocal(u32),
    /// See [`Mark`].
    Mark(Mark),
}

impl<L> Step<L> {
    /// The same step, with another kind of literal.
    pub fn map_literal<M>(self, change: impl FnOnce(L) -> M) -> Step<M> {
        match self {
            Self::Literal(literal) => Step::Literal(change(literal)),
            Self::Shuffle(shuffle) => Step::Shuffle(shuffle),
            Self::Primitive(primitive) => Step::Primitive(primitive),
            Self::Call(callee) => Step::Call(callee),
            Self::Execute => Step::Execute,
            Self::Catch => Step::Catch,
            Self::Throw => Step::Throw,
            Self::Depth => Step::Depth,
            Self::Pick => Step::Pick,
            Self::Roll => Step::Roll,
            Self::ToReturn => Step::ToReturn,
            Self::FromReturn => Step::FromReturn,
            Self::CopyReturn(position) => Step::CopyReturn(position),
            Self::GetLocal(local) => Step::GetLocal(local),
            Self::SetLocal(local) => Step::SetLocal(local),
            Self::Mark(mark) => Step::Mark(mark),
        }
    }
}

/// How a block ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Terminator {
    /// Goes on in another block.
    Jump(BlockId),
    /// Pops a flag.
    Branch {
        /// Where any other cell than zero leads.
        nonzero: BlockId,
        /// Where zero leads.
        zero: BlockId,
    },
    /// `loop`: adds one to the index. Limit and index stay on the return stack either way.
    Loop {
        /// The loop's first block.
        again: BlockId,
        /// Where the index reaching the limit leads.
        done: BlockId,
    },
    /// `+loop`: pops a step and adds it to the index. Limit and index stay on the return stack either way.
    PlusLoop {
        /// The loop's first block.
        again: BlockId,
        /// Where crossing the limit leads.
        done: BlockId,
    },
    /// `exit`: goes to the address on top of the return stack.
    Return,
    /// The whole of the function whose token `['] exit` gives: the definition that executes it returns.
    ReturnFromCaller,
}

impl Terminator {
    /// The blocks that may run next.
    pub fn successors(self) -> impl Iterator<Item = BlockId> {
        let pair = match self {
            Self::Jump(next) => [Some(next), None],
            Self::Branch { nonzero, zero } => [Some(nonzero), Some(zero)],
            Self::Loop { again, done } | Self::PlusLoop { again, done } => [Some(again), Some(done)],
            Self::Return | Self::ReturnFromCaller => [None, None],
        };
        pair.into_iter().flatten()
    }

    /// The same, leading to other blocks.
    pub fn retarget(self, mut change: impl FnMut(BlockId) -> BlockId) -> Self {
        match self {
            Self::Jump(next) => Self::Jump(change(next)),
            Self::Branch { nonzero, zero } => Self::Branch { nonzero: change(nonzero), zero: change(zero) },
            Self::Loop { again, done } => Self::Loop { again: change(again), done: change(done) },
            Self::PlusLoop { again, done } => Self::PlusLoop { again: change(again), done: change(done) },
            Self::Return | Self::ReturnFromCaller => self,
        }
    }
}

/// Steps that run in a row.
#[derive(Clone, Debug, PartialEq)]
pub struct Block<L = Constant> {
    /// The steps, each with the text that compiled it.
    pub steps: Vec<(Step<L>, Span)>,
    /// The way out.
    pub terminator: Terminator,
    /// The text that compiled the way out.
    pub span: Span,
}

/// A definition. Some blocks may be unreachable.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph<L = Constant> {
    /// The blocks, the entry first.
    pub blocks: Vec<Block<L>>,
    /// How many locals each activation has.
    pub locals: u32,
}
