//! The whole-program optimiser: stack form in, value form out. It knows processors only as numbers.

mod adapters;
mod context;
mod forth;
mod improve;
mod legalise;
mod lift;
mod order;
mod promote;
mod references;
mod service;
mod sweep;
mod tidy;

use crossforth_ir::{Diagnostic, Level, Processor, stack, value};

use crate::context::Context;
use crate::improve::Stage;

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

const EARLY_PASSES: &[&str] = &["source", "returns", "expand", "exceptions", "shortcut", "lift", "promote"];
const LATE_PASSES: &[&str] = &["legalise", "final"];

/// The names of the passes.
pub const PASSES: &[&str] = &{
    let mut names = [""; EARLY_PASSES.len() + improve::PASSES.len() + LATE_PASSES.len()];
    let (early, rest) = names.split_at_mut(EARLY_PASSES.len());
    let (middle, late) = rest.split_at_mut(improve::PASSES.len());
    early.copy_from_slice(EARLY_PASSES);
    middle.copy_from_slice(improve::PASSES);
    late.copy_from_slice(LATE_PASSES);
    names
};

/// Makes a program ready for the linker.
pub fn optimise(
    mut program: stack::Program,
    processor: &Processor,
    options: &Options,
    log: &mut Log,
) -> Result<value::Program, Diagnostic> {
    let context = &mut Context { options, log };

    forth::normalise(&mut program);
    sweep::run(&mut program);
    context.dump("source", &program);
    forth::returns::resolve(&mut program, processor.cell)?;
    context.dump("returns", &program);
    forth::expand::inline_words(&mut program);
    sweep::run(&mut program);
    context.dump("expand", &program);
    forth::exceptions::lower(&mut program)?;
    context.dump("exceptions", &program);
    forth::shortcut::known_branches(&mut program, processor.cell);
    context.dump("shortcut", &program);

    let mut program = lift::run(program)?;
    sweep::run(&mut program);
    context.after("lift", &program);
    promote::run(&mut program);
    context.after("promote", &program);
    improve::run(&mut program, Stage::BeforeLegalising, processor, options.level, context);
    legalise::run(&mut program, processor.cell)?;
    program.routines.clear();
    program.services.clear();
    sweep::run(&mut program);
    context.after("legalise", &program);
    improve::run(&mut program, Stage::AfterLegalising, processor, options.level, context);
    sweep::run(&mut program);
    adapters::add(&mut program, processor);
    context.after("final", &program);
    Ok(program)
}
