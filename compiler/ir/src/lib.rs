//! The intermediate representation: what the front end, the optimiser and the back ends say to each other.
//!
//! A [`Program`] comes in two forms. The [`stack`] form is Forth as written, cut into basic blocks. The
//! [`value`] form names every cell, so that shuffles, `>r` and locals are gone. Nothing here names a processor.

mod arithmetic;
mod assembly;
mod cell;
mod comment;
mod diagnostic;
pub mod flow;
pub mod loops;
mod primitive;
mod print;
mod processor;
mod program;
mod source;
pub mod stack;
pub mod value;
mod verify;

pub use arithmetic::{Binary, Wide, loop_crosses_limit};
pub use assembly::{Assembly, AssemblyToken};
pub use cell::CellModel;
pub use comment::{StackComment, parse_stack_comment};
pub use diagnostic::{Diagnostic, Severity};
pub use primitive::{Access, Mark, Primitive};
pub use processor::{Costs, Level, Processor, StackDepths};
pub use program::{
    BlockId, Body, Constant, Function, FunctionId, Inlining, Object, ObjectId, Origin, Program, Relocation,
    Signature,
};
pub use source::{FileId, Site, SiteId, Span};
pub use verify::verify;

/// Defines a `u32` that indexes one particular table.
#[macro_export]
macro_rules! index_type {
    ($(#[$doc:meta])* $visibility:vis $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name(pub u32);

        impl $name {
            /// The id of the entry at `index`.
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// The position in the table.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
