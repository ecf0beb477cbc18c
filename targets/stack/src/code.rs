//! What the scheduler gives back.

use std::collections::BTreeMap;

use crossforth_ir::{Constant, Diagnostic, FunctionId, Mark, SiteId};

crossforth_ir::index_type! {
    /// A place in one function's code.
    pub Label
}

/// A cell of memory that holds a temporary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    /// One of the [`Scheduled::slots`] cells that the family reserves. Lower numbers are the busier.
    Static(u32),
    /// One of the cells that the hardware gives each call.
    Frame(u32),
}

/// One step of a function's code. `I` is the family's instruction.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Item<I> {
    /// From a [`Form`](crate::Form).
    Instruction(I),
    /// `( -- x )`
    Literal(Constant),
    /// `( -- x )`
    Fetch(Slot),
    /// `( x -- )`
    Store(Slot),
    /// `( -- n )`: the number of cells that were on the data stack.
    Depth,
    /// Something jumps here.
    Label(Label),
    /// Goes to a label.
    Jump(Label),
    /// `( x -- )`
    BranchIfZero(Label),
    /// If the top of the return stack is not zero, decrements it and jumps; else pops it.
    CountDown(Label),
    /// `( index -- )`: goes to that one of the labels.
    Switch(Vec<Label>),
    /// Calls a function.
    Call(FunctionId),
    /// Jumps to a function, which returns for this one. Nothing of this one's is on the return stack.
    TailCall(FunctionId),
    /// `( token -- )`
    Execute,
    /// `( token -- )`, as a tail call.
    TailExecute,
    /// The place for a copy of an assembly function that is always inlined.
    Inline(FunctionId),
    /// Returns.
    Return,
    /// Its address is to be recorded. If a label or the function's end follows, the family puts a no-op between.
    Mark(Mark),
    /// Calls that one of the [`Scheduled::shared`] subroutines.
    CallShared(u32),
}

impl<I> Item<I> {
    /// The same item for any other family, or else the instruction that it is.
    pub(crate) fn without_instruction<J>(self) -> Result<Item<J>, I> {
        Ok(match self {
            Self::Instruction(instruction) => return Err(instruction),
            Self::Literal(constant) => Item::Literal(constant),
            Self::Fetch(slot) => Item::Fetch(slot),
            Self::Store(slot) => Item::Store(slot),
            Self::Depth => Item::Depth,
            Self::Label(label) => Item::Label(label),
            Self::Jump(label) => Item::Jump(label),
            Self::BranchIfZero(label) => Item::BranchIfZero(label),
            Self::CountDown(label) => Item::CountDown(label),
            Self::Switch(labels) => Item::Switch(labels),
            Self::Call(callee) => Item::Call(callee),
            Self::TailCall(callee) => Item::TailCall(callee),
            Self::Execute => Item::Execute,
            Self::TailExecute => Item::TailExecute,
            Self::Inline(function) => Item::Inline(function),
            Self::Return => Item::Return,
            Self::Mark(mark) => Item::Mark(mark),

            Self::CallShared(number) => Item::CallShared(number),
        })
    }

    /// The labels that it may jump to.
    pub(crate) fn targets(&self) -> &[Label] {
        match self {
            Self::Jump(label) | Self::BranchIfZero(label) | Self::CountDown(label) => {
                std::slice::from_ref(label)
            }
            Self::Switch(labels) => labels,
            _ => &[],
        }
    }

    pub(crate) fn targets_mut(&mut self) -> &mut [Label] {
        match self {
            Self::Jump(label) | Self::BranchIfZero(label) | Self::CountDown(label) => {
                std::slice::from_mut(label)
            }
            Self::Switch(labels) => labels,
            _ => &mut [],
        }
    }

    /// Whether the item after it may run next.
    pub(crate) fn falls_through(&self) -> bool {
        !matches!(
            self,
            Self::Jump(_) | Self::Switch(_) | Self::TailCall(_) | Self::TailExecute | Self::Return
        )
    }
}

/// A function's code, entered at its first item.
#[derive(Clone, Debug)]
pub struct Code<I> {
    /// The items, each with where it came from.
    pub items: Vec<(Item<I>, SiteId)>,
    /// Every label's number is below this.
    pub labels: u32,
}

/// A program's code.
#[derive(Clone, Debug)]
pub struct Scheduled<I> {
    /// The code of each of the program's functions; `None` for one in assembly.
    pub functions: Vec<Option<Code<I>>>,
    /// How many cells of data memory the static slots take.
    pub slots: u32,
    /// How many cells the stack of [`Machine::stash`](crate::Machine::stash) must hold. It begins empty.
    pub stash: u32,
    /// Subroutines made of code that was repeated, each with a function that it came from.
    pub shared: Vec<(FunctionId, Code<I>)>,
    /// For [`Generated::depths`](crossforth_targets::Generated::depths).
    pub depths: BTreeMap<FunctionId, (u32, u32)>,
    /// For [`Generated::warnings`](crossforth_targets::Generated::warnings).
    pub warnings: Vec<Diagnostic>,
}
