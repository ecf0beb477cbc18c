//! Code before it has addresses.

use crossforth_ir::{Constant, Mark, SiteId};
use crossforth_targets::{Label, PieceKind, Reference};

use super::routines::Routine;
use crate::isa::{Actions, Alu, Core, Instruction, LARGEST_LITERAL, Operation};

/// What an instruction pushes, or where it goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Known(Reference),
    Routine(Routine),
    /// The address of a cell among the code that holds this number.
    Pooled(u32),
}

impl Operand {
    pub fn number(number: u32) -> Self {
        Self::Known(Constant::Number(number).into())
    }

    pub fn label(label: Label) -> Self {
        Self::Known(label.into())
    }

    /// Whether a call of it is over without any word having run: it is a routine, or a fetch on `j1a`.
    pub fn is_leaf(self) -> bool {
        match self {
            Self::Routine(routine) => !matches!(routine, Routine::Execute | Routine::Switch),
            other => matches!(other, Self::Known(Reference::Constant(Constant::Number(_)))),
        }
    }

    pub fn as_label(self) -> Option<Label> {
        match self {
            Self::Known(Reference::Label(label)) => Some(label),
            _ => None,
        }
    }
}

/// An instruction whose operand may still be symbolic.
pub type Symbolic = Instruction<Operand>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Line {
    /// An instruction that may be changed, moved or removed.
    Free(Symbolic),
    /// One that stays as it is: the user's assembly, or an entry of a jump table.
    Fixed(Symbolic),
    /// Sixteen bits of data.
    Word(Reference),
    Label(Label),
    Mark(Mark),
}

impl Line {
    pub const NOOP: Self = Self::alu(Alu::NOOP);
    pub const EXIT: Self = Self::alu(Alu::EXIT);

    pub const fn alu(alu: Alu) -> Self {
        Self::Free(Instruction::Alu(alu))
    }

    pub fn instruction(self) -> Option<Symbolic> {
        match self {
            Self::Free(instruction) | Self::Fixed(instruction) => Some(instruction),
            _ => None,
        }
    }

    /// Whether the line after this one is never the next to run.
    pub fn leaves(self) -> bool {
        match self {
            Self::Free(Instruction::Jump(_)) => true,
            Self::Free(Instruction::Alu(alu)) => alu.actions.has(Actions::EXIT),
            _ => false,
        }
    }

    /// One line that does this one and then returns.
    pub fn with_exit(self, core: Core) -> Option<Self> {
        match self {
            // The caller may go on with a fetch, which must not follow a store directly.
            Self::Free(Instruction::Alu(alu)) if alu.actions.has(Actions::STORE) && core == Core::J1 => None,
            Self::Free(Instruction::Alu(alu)) => alu.with_exit().map(Self::alu),
            Self::Free(Instruction::Call(callee)) if callee.is_leaf() => {
                Some(Self::Free(Instruction::Jump(callee)))
            }
            _ => None,
        }
    }

    pub fn label_named(self) -> Option<Label> {
        match self {
            Self::Word(Reference::Label(label)) => Some(label),
            _ => self.instruction()?.operand()?.as_label(),
        }
    }
}

/// Lines, each with where it came from.
pub type Lines = Vec<(Line, Option<SiteId>)>;

/// A function or a routine.
pub struct Unit {
    pub kind: PieceKind,
    pub lines: Lines,
}

impl Unit {
    /// Whether it is code of the program, and no routine.
    pub fn is_program(&self) -> bool {
        !matches!(self.kind, PieceKind::Support(_))
    }

    /// What calls it.
    pub fn entry(&self) -> Option<Operand> {
        match (&self.kind, self.lines.first()) {
            (PieceKind::Function(function), _) => Some(Operand::Known((*function).into())),
            (_, Some((Line::Label(label), _))) => Some(Operand::label(*label)),
            _ => None,
        }
    }
}

/// The instructions that push any cell.
pub fn literal(core: Core, cell: u32) -> Vec<Symbolic> {
    let push = |number: u32| Instruction::Literal(Operand::number(number));
    let apply =
        |operation: Operation, delta: i8| Instruction::Alu(Alu::new(operation, Actions::NONE, delta, 0));
    let (inverse, zeros) = (!cell & core.cell().mask(), cell.trailing_zeros());
    if cell <= LARGEST_LITERAL {
        vec![push(cell)]
    } else if inverse <= LARGEST_LITERAL {
        vec![push(inverse), apply(Operation::Invert, 0)]
    } else if cell >> zeros <= LARGEST_LITERAL {
        vec![push(cell >> zeros), push(zeros), apply(Operation::ShiftLeft, -1)]
    } else {
        vec![
            Instruction::Literal(Operand::Pooled(cell)),
            Instruction::Alu(Alu::NOOP),
            apply(Operation::Memory, 0),
        ]
    }
}
