//! What the optimiser may know of a processor.

use crate::CellModel;

/// How hard to optimise, and for what.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    /// `-O0`: direct translation.
    Direct,
    /// `-O1`: the cheap passes.
    Cheap,
    /// `-O2`: the fastest code.
    #[default]
    Fast,
    /// `-Os`: the smallest code.
    Small,
}

/// Cells that the hardware's stacks hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StackDepths {
    /// The data stack, with its top registers.
    pub data: u32,
    /// The return stack.
    pub returns: u32,
}

/// A processor, as numbers.
#[derive(Clone, Debug)]
pub struct Processor {
    /// Its cell.
    pub cell: CellModel,
    /// Whether values live on the same data stack that dynamic words use. If so, any word can be executed as it is.
    /// If not, a token must point at a function with exactly the signature that `execute` names.
    pub values_on_data_stack: bool,
    /// The limits of its stacks, if they are in hardware.
    pub stack_depths: Option<StackDepths>,
    /// Typical costs.
    pub costs: Costs,
}

/// Typical cycles, with the operands at hand. For a primitive that has a routine, the cycles of that routine.
#[derive(Clone, Debug)]
pub struct Costs {
    /// An addition or a logical operation, with its share of shuffles or slot traffic left out.
    pub simple: u32,
    /// Making a small constant.
    pub literal: u32,
    /// Making the address of a datum.
    pub address_literal: u32,
    /// A conditional branch.
    pub branch: u32,
    /// A call and its return.
    pub call: u32,
    /// A jump through a table.
    pub switch: u32,
    /// `@`
    pub load: u32,
    /// `!`
    pub store: u32,
    /// `c@`
    pub byte_load: u32,
    /// `c!`
    pub byte_store: u32,
    /// A shift by a constant, less the cycles for each bit.
    pub shift: u32,
    /// What each bit of a shift adds.
    pub shift_per_bit: u32,
    /// `*`
    pub multiply: u32,
    /// `um*`
    pub wide_multiply: u32,
    /// `u/mod`
    pub divide: u32,
    /// Whether a counter that runs down to zero is cheaper than comparing with a limit.
    pub counts_down: bool,
    /// Whether a loop with a fixed number of turns gets an index that steps by one in no more bytes.
    pub counts_up: bool,
    /// Whether `<` is cheaper than `u<`.
    pub prefers_signed_order: bool,
    /// Whether `- 0<` is cheaper than either.
    pub prefers_sign_tests: bool,
    /// Whether `arshift` is cheaper than `rshift`.
    pub prefers_signed_shift: bool,
    /// How many values a loop can keep at hand before they cost as much as variables.
    pub values_at_hand: u32,
    /// How many typical words of Forth take as many bytes as a call, or as a function's entry and return.
    pub call_words: u32,
    /// By how many typical words of Forth a program may grow for the sake of speed: about a third of the memory.
    pub spare_words: u32,
}

impl Costs {
    /// A plain stack processor with a multiplier. A back end states how it differs: `Costs { …, ..Costs::PLAIN }`.
    pub const PLAIN: Self = Self {
        simple: 1,
        literal: 1,
        address_literal: 2,
        branch: 2,
        call: 3,
        switch: 6,
        load: 2,
        store: 2,
        byte_load: 2,
        byte_store: 2,
        shift: 2,
        shift_per_bit: 0,
        multiply: 2,
        wide_multiply: 2,
        divide: 40,
        counts_down: false,
        counts_up: false,
        prefers_signed_order: false,
        prefers_sign_tests: false,
        prefers_signed_shift: false,
        values_at_hand: 4,
        call_words: 1,
        spare_words: 2400,
    };
}
