//! The passes that make the value form faster or smaller.

use crossforth_ir::value::Program;
use crossforth_ir::{Level, Processor};

/// The names of the passes.
pub(crate) const PASSES: &[&str] = &["simplify"];

/// Which of its two turns the improver takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Every primitive may occur. Routines and services count as reachable, with their signatures fixed.
    BeforeLegalising,
    /// The program is as a back end needs it, and stays so.
    AfterLegalising,
}

/// What the passes need from the pipeline around them.
pub(crate) trait Driver {
    /// Turns traffic on the dynamic stack into values again, now that more calls are known.
    fn promote(&mut self, program: &mut Program);

    /// Says that a pass is over.
    fn passed(&mut self, pass: &str, program: &Program);
}

/// Improves a program. Functions and objects keep their numbers, and unreachable ones stay.
pub(crate) fn run(
    program: &mut Program,
    _stage: Stage,
    _processor: &Processor,
    _level: Level,
    driver: &mut dyn Driver,
) {
    driver.passed("simplify", program);
}
