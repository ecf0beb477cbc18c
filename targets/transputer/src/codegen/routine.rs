//! A function in the back end's own form: blocks of instructions over variables.

use crossforth_ir::{BlockId, FunctionId, SiteId};

use super::code::{Code, Op, Variable};

/// How a block ends. Nothing is in the registers before its code, or after its jump.
#[derive(Clone, Debug)]
pub enum Exit {
    Jump(BlockId),
    /// Two ways to test one condition: the code of each gives zero exactly when control goes to its block.
    Branch([(Code, BlockId); 2]),
    /// `lend`, on a counter and the count in the next slot.
    Loop {
        index: Variable,
        count: Variable,
        again: BlockId,
        done: BlockId,
    },
    /// The code gives a position among the blocks. With a `table`, it gives the address from there instead.
    Switch {
        code: Code,
        table: Option<u32>,
        blocks: Vec<BlockId>,
    },
    /// The code gives the results that travel in registers. The others, and the arguments of a tail call, are in the
    /// variables that the block's moves set.
    Return(Code),
    TailCall(FunctionId),
    Unreachable,
}

impl Exit {
    pub fn successors(&self) -> Vec<BlockId> {
        match self {
            Self::Jump(next) => vec![*next],
            Self::Branch([(_, first), (_, second)]) => vec![*first, *second],
            Self::Loop { again, done, .. } => vec![*again, *done],
            Self::Switch { blocks, .. } => blocks.clone(),
            Self::Return(_) | Self::TailCall(_) | Self::Unreachable => Vec::new(),
        }
    }

    pub fn retarget(&mut self, change: impl Fn(BlockId) -> BlockId) {
        let blocks = match self {
            Self::Jump(next) => vec![next],
            Self::Branch([(_, first), (_, second)]) => vec![first, second],
            Self::Loop { again, done, .. } => vec![again, done],
            Self::Switch { blocks, .. } => blocks.iter_mut().collect(),
            Self::Return(_) | Self::TailCall(_) | Self::Unreachable => Vec::new(),
        };
        blocks.into_iter().for_each(|block| *block = change(*block));
    }

    /// Its code, of which one alternative runs.
    pub fn codes(&self) -> impl Iterator<Item = &Code> {
        let codes = match self {
            Self::Branch([(first, _), (second, _)]) => [Some(first), Some(second)],
            Self::Switch { code, .. } | Self::Return(code) => [Some(code), None],
            _ => [None, None],
        };
        codes.into_iter().flatten()
    }

    pub fn codes_mut(&mut self) -> impl Iterator<Item = &mut Code> {
        let codes = match self {
            Self::Branch([(first, _), (second, _)]) => [Some(first), Some(second)],
            Self::Switch { code, .. } | Self::Return(code) => [Some(code), None],
            _ => [None, None],
        };
        codes.into_iter().flatten()
    }
}

/// Gives a variable what one instruction pushes.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub to: Variable,
    pub from: Op,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub body: Code,
    /// These follow the body, all at once.
    pub moves: Vec<Move>,
    pub exit: Exit,
    /// Where the moves and the exit came from.
    pub site: SiteId,
    /// How many loops are around it.
    pub depth: u32,
    /// Its position in reverse postorder.
    pub rank: u32,
}

impl Block {
    /// How often it is guessed to run.
    pub fn weight(&self) -> u64 {
        1 << (3 * self.depth.min(8))
    }

    pub fn ops(&self) -> impl Iterator<Item = Op> {
        let moves = self.moves.iter().flat_map(|each| [each.from, Op::Store(each.to)]);
        self.body.ops().chain(moves).chain(self.exit.codes().flat_map(Code::ops))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Routine {
    /// The entry is the first.
    pub blocks: Vec<Block>,
    /// The slots above the return address, in which arguments arrive, the top of the stack first.
    pub arguments: Vec<Variable>,
    /// The lowest slots are kept for arguments that do not fit in the registers, and for inline assembly.
    pub reserved_slots: u32,
    pub variable_count: u32,
    /// The most cells that it puts on the data stack itself, unless a loop may add to it.
    pub pushes: Option<u32>,
}

impl Routine {
    pub fn new_variable(&mut self) -> Variable {
        self.variable_count += 1;
        Variable::new(self.variable_count as usize - 1)
    }

    pub fn ops(&self) -> impl Iterator<Item = Op> {
        self.blocks.iter().flat_map(Block::ops)
    }
}
