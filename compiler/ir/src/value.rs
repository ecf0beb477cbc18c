//! The value form: static single assignment, with block parameters.
//!
//! Every cell whose place on a stack is known has become a [`Value`], and a back end keeps it where it likes. The
//! rest lie on the *dynamic stack*, which `Push` and `Pop` reach. A function that holds either, or `Depth`, a mark
//! that exposes the stack or a dynamic call, is itself dynamic. The return stack belongs to the back end alone.
//!
//! A back end is promised more than a pass is:
//! - no primitive that has a routine, but for shifts by a constant; no `CrossesLimit`;
//! - every shift count is below the cell width;
//! - every block is reachable, every object has its address, and only assembly is still `Inlining::Always`.
//!
//! It keeps calls, stores and port accesses in order, and the loads among them. A call that a `Return` of just its
//! results follows is a tail call.

use smallvec::SmallVec;

use crate::{BlockId, Constant, FunctionId, Mark, Primitive, Signature, SiteId};

/// A program in value form.
pub type Program = crate::Program<Graph>;

/// A function in value form.
pub type Function = crate::Function<Graph>;

crate::index_type! {
    /// A cell that is defined once, as a block's parameter or an instruction's result.
    pub Value
}

/// What an instruction reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Operand {
    /// A value whose definition dominates this use.
    Value(Value),
    /// A constant.
    Constant(Constant),
}

impl Operand {
    /// A plain number, already cut to the cell.
    pub const fn number(cell: u32) -> Self {
        Self::Constant(Constant::Number(cell))
    }

    /// The value, if this is one.
    pub fn as_value(self) -> Option<Value> {
        match self {
            Self::Value(value) => Some(value),
            Self::Constant(_) => None,
        }
    }

    /// The plain number, if this is one.
    pub fn as_number(self) -> Option<u32> {
        match self {
            Self::Constant(Constant::Number(cell)) => Some(cell),
            _ => None,
        }
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Self::Value(value)
    }
}

/// A short list of operands, the top of the stack last.
pub type Operands = SmallVec<[Operand; 3]>;

/// A short list of values, the top of the stack last.
pub type Values = SmallVec<[Value; 4]>;

/// What an instruction does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// See [`Primitive`].
    Primitive(Primitive),
    /// Calls a function, with operands and results as its signature says.
    Call(FunctionId),
    /// Calls the token that is the last operand, after the signature's inputs.
    Execute(Signature),
    /// Puts its operands on the dynamic stack.
    Push,
    /// Takes its results from the dynamic stack.
    Pop,
    /// Gives the number of cells on the dynamic stack.
    Depth,
    /// `( index limit step -- flag )`: see [`loop_crosses_limit`](crate::loop_crosses_limit).
    CrossesLimit,
    /// See [`Mark`].
    Mark(Mark),
}

/// An operation with its operands and results.
#[derive(Clone, Debug, PartialEq)]
pub struct Instruction {
    /// What it does.
    pub operation: Operation,
    /// What it reads.
    pub operands: Operands,
    /// What it defines. Any of them may be unused.
    pub results: Values,
    /// Where it came from.
    pub site: SiteId,
}

/// A transfer of control.
#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    /// Where to.
    pub block: BlockId,
    /// What that block's parameters become, all at once.
    pub arguments: Operands,
}

/// How a block ends.
#[derive(Clone, Debug, PartialEq)]
pub enum Terminator {
    /// Goes on in another block.
    Jump(Edge),
    /// Tests a cell.
    Branch {
        /// The cell.
        condition: Operand,
        /// Where it leads: first if it is not zero, second if it is.
        edges: [Edge; 2],
    },
    /// Jumps through a table.
    Switch {
        /// Always a valid position in `edges`.
        index: Operand,
        /// The table.
        edges: Vec<Edge>,
    },
    /// Returns the signature's outputs.
    Return(Operands),
    /// Is never reached: the call before it does not return.
    Unreachable,
}

impl Terminator {
    /// The ways on.
    pub fn edges(&self) -> &[Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_ref(edge),
            Self::Branch { edges, .. } => edges,
            Self::Switch { edges, .. } => edges,
            Self::Return(_) | Self::Unreachable => &[],
        }
    }

    /// The ways on, to change them.
    pub fn edges_mut(&mut self) -> &mut [Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_mut(edge),
            Self::Branch { edges, .. } => edges,
            Self::Switch { edges, .. } => edges,
            Self::Return(_) | Self::Unreachable => &mut [],
        }
    }

    /// What it reads itself, apart from its edges' arguments.
    pub fn operands(&self) -> &[Operand] {
        match self {
            Self::Branch { condition: operand, .. } | Self::Switch { index: operand, .. } => {
                std::slice::from_ref(operand)
            }
            Self::Return(operands) => operands,
            Self::Jump(_) | Self::Unreachable => &[],
        }
    }

    /// What it reads itself, to change it.
    pub fn operands_mut(&mut self) -> &mut [Operand] {
        match self {
            Self::Branch { condition: operand, .. } | Self::Switch { index: operand, .. } => {
                std::slice::from_mut(operand)
            }
            Self::Return(operands) => operands,
            Self::Jump(_) | Self::Unreachable => &mut [],
        }
    }
}

/// Instructions that run in a row.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// What its edges pass. For the entry block, the signature's inputs.
    pub parameters: Values,
    /// The instructions.
    pub instructions: Vec<Instruction>,
    /// The way out.
    pub terminator: Terminator,
    /// Where the way out came from.
    pub site: SiteId,
}

impl Block {
    /// Everything that it reads, edges' arguments included.
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        let inside = self.instructions.iter().flat_map(|instruction| &instruction.operands);
        let passed = self.terminator.edges().iter().flat_map(|edge| &edge.arguments);
        inside.chain(self.terminator.operands()).chain(passed).copied()
    }

    /// Changes everything that it reads, edges' arguments included.
    pub fn map_operands(&mut self, mut change: impl FnMut(Operand) -> Operand) {
        let mut change_all =
            |operands: &mut [Operand]| operands.iter_mut().for_each(|operand| *operand = change(*operand));
        self.instructions.iter_mut().for_each(|instruction| change_all(&mut instruction.operands));
        change_all(self.terminator.operands_mut());
        self.terminator.edges_mut().iter_mut().for_each(|edge| change_all(&mut edge.arguments));
    }
}

/// A function's blocks. The graph need not be reducible.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Graph {
    /// The blocks, the entry first.
    pub blocks: Vec<Block>,
    /// Every value's number is below this.
    pub value_count: u32,
}

impl Graph {
    /// One block.
    pub fn block(&self, id: BlockId) -> &Block {
        &self.blocks[id.index()]
    }

    /// One block, to change it.
    pub fn block_mut(&mut self, id: BlockId) -> &mut Block {
        &mut self.blocks[id.index()]
    }

    /// Every block's id.
    pub fn block_ids(&self) -> impl Iterator<Item = BlockId> + use<> {
        (0..self.blocks.len()).map(BlockId::new)
    }

    /// A value that nothing defines yet.
    pub fn new_value(&mut self) -> Value {
        self.value_count += 1;
        Value(self.value_count - 1)
    }
}
