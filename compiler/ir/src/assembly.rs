//! The text of a `code … end-code` word, which only its back end can read.

use crate::{Constant, Span};

/// One blank-delimited piece of assembly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AssemblyToken {
    /// A mnemonic or a label, in lower case. A label is defined by its name and a colon.
    Name(String),
    /// A number, or what the Forth between `[` and `]` left.
    Value(Constant),
}

/// A word in assembly, without its comments. Line ends mean nothing. It returns by its own instruction, unless
/// its function is [`Inlining::Always`](crate::Inlining::Always): then it is copied into each caller and runs off its end.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Assembly {
    /// The tokens in order.
    pub tokens: Vec<(AssemblyToken, Span)>,
}
