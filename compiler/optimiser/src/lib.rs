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
mod restack;
mod service;
mod sweep;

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

const EARLY_PASSES: &[&str] = &["source", "returns", "expand", "shortcut", "exceptions", "lift", "promote"];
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
    program: stack::Program,
    processor: &Processor,
    options: &Options,
    log: &mut Log,
) -> Result<value::Program, Diagnostic> {
    run_passes(program, processor, &mut Context { options, log, stages: None })
}

/// The program after each pass, by the pass's name and in a form that the compile-time machine can run. They must all
/// behave alike, so the first that does not shows which pass is at fault.
pub fn stages(
    program: stack::Program,
    processor: &Processor,
    level: Level,
) -> Result<Vec<(String, stack::Program)>, Diagnostic> {
    let (options, log) = (&Options { level, ..Options::default() }, &mut Log::default());
    let mut stages = Vec::new();
    run_passes(program, processor, &mut Context { options, log, stages: Some(&mut stages) })?;
    Ok(stages)
}

fn run_passes(
    mut program: stack::Program,
    processor: &Processor,
    context: &mut Context,
) -> Result<value::Program, Diagnostic> {
    let level = context.options.level;

    forth::normalise(&mut program);
    sweep::run(&mut program);
    context.after_stack_pass("source", &program);
    forth::returns::resolve(&mut program, processor.cell)?;
    sweep::run(&mut program);
    context.after_stack_pass("returns", &program);
    forth::expand::inline_words(&mut program);
    context.after_stack_pass("expand", &program);
    forth::shortcut::known_branches(&mut program, processor.cell);
    context.log.warnings.extend(forth::warnings::check(&program));
    sweep::run(&mut program);
    context.after_stack_pass("shortcut", &program);
    forth::exceptions::lower(&mut program)?;
    context.after_stack_pass("exceptions", &program);

    let mut program = lift::run(program)?;
    sweep::run(&mut program);
    context.after("lift", &program);
    promote::run(&mut program);
    context.after("promote", &program);
    improve::run(&mut program, Stage::BeforeLegalising, processor, level, context);
    legalise::run(&mut program, processor.cell)?;
    sweep::run(&mut program);
    context.after("legalise", &program);
    improve::run(&mut program, Stage::AfterLegalising, processor, level, context);
    sweep::run(&mut program);
    adapters::add(&mut program, processor);
    context.after("final", &program);
    Ok(program)
}
