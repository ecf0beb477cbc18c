//! The whole-program optimiser: stack form in, value form out. It knows processors only as numbers.

mod context;

use crossforth_ir::{Diagnostic, Level, Processor, stack, value};

/// How to optimise.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// How hard, and for what.
    pub level: Level,
    /// The passes after which the IR is printed, from [`PASSES`].
    pub dump_after: Vec<String>,
}

/// What the optimiser has to say besides its result.
#[derive(Clone, Debug, Default)]
pub struct Log {
    /// Warnings about the source.
    pub warnings: Vec<Diagnostic>,
    /// The IR that was asked for.
    pub dump: String,
}

/// The names of the passes.
pub const PASSES: &[&str] = &[];

/// Makes a program ready for the linker.
pub fn optimise(
    _program: stack::Program,
    _processor: &Processor,
    _options: &Options,
    _log: &mut Log,
) -> Result<value::Program, Diagnostic> {
    Err(Diagnostic::error("the optimiser has no passes"))
}
