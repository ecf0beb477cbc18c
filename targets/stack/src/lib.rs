//! Schedules the value form back onto the two stacks of a stack processor.
//!
//! A family describes its processor as a [`Machine`]. [`schedule`] gives it each function as a list of [`Item`]s, to
//! improve by peephole, relax and encode. `docs/scheduler.md` tells how.

mod code;
mod context;
mod emit;
mod erased;
mod form;
mod function;
mod machine;
mod price;
mod program;
mod search;
mod select;
mod shuffle;

use crossforth_ir::{Diagnostic, Level, value};

pub use code::{Code, Item, Label, Scheduled, Slot};
pub use form::Form;
pub use machine::{Cells, Cost, Machine, Request, Traits};

/// Makes the code of every function. It fails only if the machine has no form for a primitive that is used.
pub fn schedule<M: Machine>(
    machine: &M,
    program: &value::Program,
    level: Level,
) -> Result<Scheduled<M::Instruction>, Diagnostic> {
    let erased = erased::Erased::new(machine);
    let Scheduled { functions, slots, stash, shared, depths, warnings } =
        program::schedule(&context::Context::new(&erased, program, level)?)?;
    let functions = functions.into_iter().map(|code| code.map(|code| erased.restore(code))).collect();
    let shared = shared.into_iter().map(|(host, code)| (host, erased.restore(code))).collect();
    Ok(Scheduled { functions, slots, stash, shared, depths, warnings })
}
