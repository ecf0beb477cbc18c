//! How a family describes its processor to the scheduler.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::{Add, Mul};

use crossforth_ir::{Binary, Constant, Primitive, Processor};

use crate::Form;

/// What some code takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// Cycles to run it.
    pub cycles: u32,
    /// Bytes to hold it.
    pub bytes: u32,
}

impl Cost {
    /// So many cycles and so many bytes.
    pub const fn new(cycles: u32, bytes: u32) -> Self {
        Self { cycles, bytes }
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.cycles + other.cycles, self.bytes + other.bytes)
    }
}

impl Mul<u32> for Cost {
    type Output = Self;

    fn mul(self, times: u32) -> Self {
        Self::new(self.cycles * times, self.bytes * times)
    }
}

/// A number of cells on each stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cells {
    /// On the data stack.
    pub data: u32,
    /// On the return stack.
    pub returns: u32,
}

impl Cells {
    /// So many on the data stack and so many on the return stack.
    pub const fn new(data: u32, returns: u32) -> Self {
        Self { data, returns }
    }

    /// The larger number on each stack.
    pub(crate) fn max(self, other: Self) -> Self {
        Self::new(self.data.max(other.data), self.returns.max(other.returns))
    }
}

impl Add for Cells {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.data + other.data, self.returns + other.returns)
    }
}

/// What the [`Item`](crate::Item)s that every processor has are like on this one. Costs are typical ones.
#[derive(Clone, Debug)]
pub struct Traits {
    /// `Jump`
    pub jump: Cost,
    /// `BranchIfZero`
    pub branch: Cost,
    /// `CountDown` when it jumps, if the processor has it.
    pub count_down: Option<Cost>,
    /// `Call`, without the return.
    pub call: Cost,
    /// `Return`, when it cannot be merged with the instruction before it.
    pub exit: Cost,
    /// `Fetch`
    pub fetch_slot: Cost,
    /// `Store`
    pub store_slot: Cost,
    /// What it adds when code that ends in a literal comes just before code that begins with one. Where this is not
    /// zero, slot accesses, jumps, branches and calls are taken to begin with a literal. The family fills the gap.
    pub literal_gap: Cost,
    /// How many [`Slot::Frame`](crate::Slot::Frame)s each call has.
    pub frame_slots: u32,
    /// Whether `Return` itself discards what the function left on the return stack.
    pub return_discards: bool,
    /// The most cells that a `Literal`, `Fetch`, `Store`, `Depth`, `Switch`, jump or call needs for a moment, beyond
    /// the larger of the depths before and after it.
    pub scratch: Cells,
    /// Cells that taking an interrupt uses before the handler's own, with the return address.
    pub interrupt: Cells,
}

/// A primitive that code is wanted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Request {
    /// What to compute.
    pub primitive: Primitive,
    /// The operands `a`, `b` and `c`, where they are constants.
    pub constants: [Option<Constant>; 3],
    /// Whether the results `x` and `y` are used. A form may leave out one that is not.
    pub used: [bool; 2],
}

impl Request {
    /// An operand, if it is a plain number.
    pub fn number(&self, operand: usize) -> Option<u32> {
        match self.constants[operand] {
            Some(Constant::Number(number)) => Some(number),
            _ => None,
        }
    }
}

/// A processor with a data stack and a return stack.
pub trait Machine {
    /// One of its instructions, or anything else that the family wants to find in the output.
    type Instruction: Copy + Debug + Eq + Hash;

    /// Its cell and the depths of its stacks.
    fn processor(&self) -> &Processor;

    /// What the items are like.
    fn traits(&self) -> Traits;

    /// Every single instruction that only moves, copies or drops cells. `dup`, `drop`, `swap`, `>r` and `r>` must be
    /// among them. Sequences are found by search.
    fn shuffles(&self) -> Vec<Form<Self::Instruction>>;

    /// What `Item::Literal` costs.
    fn literal(&self, constant: Constant) -> Cost;

    /// Every way to compute a primitive; never asked of `Opaque`.
    ///
    /// A form that takes a constant operand from the stack gets it as a literal; one that leaves it out has it built
    /// in. Forms with a shuffle before or after them are of no use. The scheduler itself also tries commuted
    /// operands, `-k +` for `k -`, the opposite comparison with its flag inverted, and `x k+1 >=` for `k x <`. So a
    /// comparison needs no forms if its opposite has some.
    fn forms(&self, request: &Request) -> Vec<Form<Self::Instruction>>;

    /// More ways to compute a comparison that is only branched on: `x` need merely be nonzero if it holds and zero if
    /// not. The scheduler itself also tries the opposite test with the arms swapped, and `xor` and `-` for `<>`.
    fn tests(&self, _comparison: Binary, _request: &Request) -> Vec<Form<Self::Instruction>> {
        Vec::new()
    }

    /// Code that moves so many cells from the data stack to a stack in memory, and code that brings them back. A
    /// processor with shallow stacks needs it for recursion: see [`Scheduled::stash`](crate::Scheduled::stash).
    fn stash(&self, _cells: u32) -> Option<[Form<Self::Instruction>; 2]> {
        None
    }

    /// Whether the family wants [`Scheduled::shared`](crate::Scheduled::shared) subroutines where bytes count.
    fn shares_code(&self) -> bool {
        false
    }

    /// Whether a return takes no room after this instruction.
    fn merges_return(&self, _instruction: Self::Instruction) -> bool {
        false
    }
}
