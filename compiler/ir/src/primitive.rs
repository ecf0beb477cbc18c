//! The operations that both forms of the IR share.

use crate::{Binary, Wide};

/// How much a load or a store moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Access {
    /// An aligned cell.
    Cell,
    /// A byte, zero-extended. Never occurs where memory is addressed by cell.
    Byte,
}

/// An operation with a fixed effect. Operands and results are in Forth's order, the top of the stack last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Primitive {
    /// `( a b -- x )`
    Binary(Binary),
    /// See [`Wide`].
    Wide(Wide),
    /// `( address -- x )`
    Load(Access),
    /// `( x address -- )`
    Store(Access),
    /// `io@ ( port -- x )`. Never removed, repeated or reordered; a plain load where devices lie in memory.
    PortIn,
    /// `io! ( x port -- )`, likewise.
    PortOut,
    /// `( x -- x )`, but the optimiser knows nothing of the result.
    Opaque,
}

impl Primitive {
    /// The numbers of operands and of results.
    pub fn effect(self) -> (usize, usize) {
        match self {
            Self::Binary(_) => (2, 1),
            Self::Wide(wide) => (wide.inputs(), 2),
            Self::Load(_) | Self::PortIn | Self::Opaque => (1, 1),
            Self::Store(_) | Self::PortOut => (2, 0),
        }
    }
}

/// A point in the code whose address the image records, so that a run can tell what is happening. It emits nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Mark {
    /// Start-up is about to call the entry word.
    EntryCall,
    /// The entry word has returned.
    EntryReturn,
    /// The program has ended.
    Exit,
    /// `( code -- )`: nothing caught a `throw`. The code is on top of the data stack at this point.
    Uncaught,
    /// A numbered place in the source, for the debugger and for coverage.
    Point(u32),
}

impl Mark {
    /// Whether the whole data stack must be as the source left it, as for a dynamic call.
    pub fn exposes_stack(self) -> bool {
        matches!(self, Self::EntryCall | Self::EntryReturn | Self::Point(_))
    }

    /// The number of operands.
    pub fn inputs(self) -> usize {
        usize::from(self == Self::Uncaught)
    }
}
