//! Instructions as the inner loop wants them: decoded once, with all decided that does not depend on the stacks.

use super::Computer;
use super::hazards::Needs;
use crate::isa::{Actions, Alu, Core, FETCH_BIT, Instruction, Operation};

/// What the inner loop does at one address.
#[derive(Clone, Copy)]
pub struct Plan {
    pub kind: Kind,
    /// A literal, a destination, or the cells that an ALU instruction must find on the data stack.
    pub number: u16,
    pub alu: Alu,
}

/// Each common way in which an ALU instruction moves cells has a kind, and so its own copy of the loop's code. It is
/// named after a word that moves them so, and takes any operation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// The word has not run since it was last written.
    Unknown,
    /// Only the full definition runs it.
    Careful,
    Literal,
    Jump,
    Branch,
    Call,
    /// On `j1a`: the address has the fetch bit.
    Fetch,
    Keep,
    Drop,
    Swap,
    Dup,
    KeepAndExit,
    DropAndExit,
    ToR,
    DupToR,
    FromR,
    SetR,
    DropR,
    Store,
    StoreAndKeep,
    OtherAlu,
}

impl Kind {
    const SHAPED: [Self; 13] = {
        use Kind::*;
        [
            Keep,
            Drop,
            Swap,
            Dup,
            KeepAndExit,
            DropAndExit,
            ToR,
            DupToR,
            FromR,
            SetR,
            DropR,
            Store,
            StoreAndKeep,
        ]
    };

    /// The instruction, with the fields that this kind fixes.
    #[inline(always)]
    pub fn shape(self, alu: Alu) -> Alu {
        let (actions, data, returns) = match self {
            Self::Keep => (Actions::NONE, 0, 0),
            Self::Drop => (Actions::NONE, -1, 0),
            Self::Swap => (Actions::T_TO_N, 0, 0),
            Self::Dup => (Actions::T_TO_N, 1, 0),
            Self::KeepAndExit => (Actions::EXIT, 0, -1),
            Self::DropAndExit => (Actions::EXIT, -1, -1),
            Self::ToR => (Actions::T_TO_R, -1, 1),
            Self::DupToR => (Actions::T_TO_R, 0, 1),
            Self::FromR => (Actions::T_TO_N, 1, -1),
            Self::SetR => (Actions::T_TO_R, 0, 0),
            Self::DropR => (Actions::NONE, 0, -1),
            Self::Store => (Actions::STORE, -1, 0),
            Self::StoreAndKeep => (Actions::STORE, 0, 0),
            _ => return alu,
        };
        Alu::new(alu.operation, actions, data, returns)
    }
}

impl Plan {
    pub const UNKNOWN: Self = Self::of(Kind::Unknown, 0);
    const CAREFUL: Self = Self::of(Kind::Careful, 0);

    const fn of(kind: Kind, number: u32) -> Self {
        Self { kind, number: number as u16, alu: Alu::NOOP }
    }
}

impl Computer {
    /// The plan for the word at `pc`.
    pub(super) fn plan(&self) -> Plan {
        let core = self.board.core;
        match core.decode(self.memory.word(self.pc)) {
            _ if core == Core::J1a && self.pc & FETCH_BIT != 0 => {
                if self.memory.is_fitted(self.pc) {
                    Plan::of(Kind::Fetch, 0)
                } else {
                    Plan::CAREFUL
                }
            }
            Instruction::Literal(number) => Plan::of(Kind::Literal, number),
            Instruction::Jump(address) if address == self.pc => Plan::CAREFUL,
            Instruction::Jump(address) => Plan::of(Kind::Jump, address),
            Instruction::Branch(address) => Plan::of(Kind::Branch, address),
            Instruction::Call(address) => Plan::of(Kind::Call, address),
            Instruction::Alu(alu) if self.needs_care(alu) => Plan::CAREFUL,
            Instruction::Alu(alu) => {
                let kind =
                    Kind::SHAPED.into_iter().find(|kind| kind.shape(alu) == alu).unwrap_or(Kind::OtherAlu);
                Plan { kind, number: Needs::of(alu, core).data as u16, alu }
            }
        }
    }

    fn needs_care(&self, alu: Alu) -> bool {
        matches!(alu.operation, Operation::Depth | Operation::Port)
            || alu.actions.has(Actions::WRITE.with(Actions::STROBE))
            || alu.actions.has(Actions::T_TO_R) && self.task_switch.contains(&self.pc)
            || alu.data == -2
            || alu.returns == -2
    }
}
