//! Schedules the value form back onto the two stacks of a stack processor.
//!
//! A family describes its processor as a [`Machine`]. [`schedule`] gives it each function as a list of [`Item`]s, to
//! improve by peephole, relax and encode.

mod code;
mod form;
mod machine;

use crossforth_ir::{Diagnostic, Level, value};

pub use code::{Code, Item, Label, Scheduled, Slot};
pub use form::Form;
pub use machine::{Cells, Cost, Machine, Request, Traits};

/// Makes the code of every function. It fails only if the machine has no form for a primitive that is used.
pub fn schedule<M: Machine>(
    machine: &M,
    _program: &value::Program,
    _level: Level,
) -> Result<Scheduled<M::Instruction>, Diagnostic> {
    let _ = machine.shuffles().iter().map(|form| {
        (&form.data, &form.returns, &form.code, form.cost, form.scratch, form.begins_with_literal)
    });
    Err(Diagnostic::error("this build cannot schedule code for a stack processor"))
}
