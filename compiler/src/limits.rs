//! Ends source that would run for ever.
//!
//! The limit counts steps and not time, so that a program compiles on every computer or on none. To bound the time all
//! the same, work that is done in Rust counts as the steps that take about as long, and whatever grows is counted
//! against the limit on memory.

use crate::Compiler;
use crate::fault::{Fault, Outcome};

/// What work counts as, in steps.
pub(crate) mod cost {
    /// A word that is written in Rust.
    pub const HOST_WORD: u64 = 16;
    pub const WORD_OF_SOURCE: u64 = 60;
    pub const CAUGHT_THROW: u64 = 128;
    pub const NEW_WORD: u64 = 200;
    pub const EVALUATE: u64 = 200;
    pub const MESSAGE: u64 = 1000;
    /// Looking for a file, or reading or writing one, whatever its length.
    pub const FILE: u64 = 10_000;
    /// Bytes of a file that one step reads or writes.
    pub const FILE_BYTES_PER_STEP: u64 = 4;
    /// An address unit that is read, written or both.
    pub const UNIT: u64 = 3;
    /// A character on the console, so that endless printing ends before it fills a disk.
    pub const CHARACTER: u64 = 100;
    /// An entry that a search passes: a word, a region or an open control structure.
    pub const ENTRY: u64 = 2;
}

/// Stack cells that one level of `evaluate`, `include` or `catch` counts as.
const CELLS_PER_NESTING: usize = 256;
/// Each level takes some of Rust's stack, which no flag makes larger.
const DEEPEST_NESTING: usize = 100_000;

impl Compiler<'_> {
    /// Counts work, and leaves it to the next [`Self::spend`] to look at the limit.
    pub(crate) fn charge(&mut self, steps: u64) {
        self.machine.fuel -= steps as i64;
    }

    /// Counts work against the limits, with that of the searches since the last time.
    pub(crate) fn spend(&mut self, steps: u64) -> Outcome {
        let passed = self.dictionary.words_passed.take() + std::mem::take(&mut self.memory.regions_passed);
        self.charge(steps + cost::ENTRY * passed);
        self.check_limits(self.machine.fuel)
    }

    /// Counts work on `length` address units. If it failed, it cannot have gone further than all of memory.
    pub(crate) fn spend_on_units<T>(&mut self, length: u32, outcome: Outcome<T>) -> Outcome<T> {
        let most =
            if outcome.is_ok() { u64::MAX } else { self.memory.allottable_end() - self.memory.range.start };
        self.charge(cost::UNIT * most.min(length.into()));
        outcome.and_then(|result| self.spend(0).map(|()| result))
    }

    /// Counts the reading or the writing of a whole file.
    pub(crate) fn charge_for_file(&mut self, bytes: usize) {
        self.charge(cost::FILE + bytes as u64 / cost::FILE_BYTES_PER_STEP);
    }

    /// Does something that may come back to the interpreter, within the limit on nesting.
    pub(crate) fn nested(&mut self, action: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let most = (self.options.limits.depth / CELLS_PER_NESTING).min(DEEPEST_NESTING);
        if self.machine.nesting >= most {
            return Err(nested_too_deep(most));
        }
        self.machine.nesting += 1;
        let outcome = action(self);
        self.machine.nesting -= 1;
        outcome
    }

    #[inline(always)]
    pub(crate) fn check_limits(&self, fuel: i64) -> Outcome {
        let deepest = self.stack.len().max(self.machine.returns.len());
        if fuel < 0 || deepest > self.options.limits.depth { Err(self.over_limit(fuel)) } else { Ok(()) }
    }

    #[cold]
    fn over_limit(&self, fuel: i64) -> Box<Fault> {
        let limits = self.options.limits;
        if fuel < 0 {
            return Fault::fatal(format!(
                "the source is still running at compile time after {} steps",
                limits.steps
            ))
            .help("if this is no endless loop, raise the limit with --max-steps");
        }
        let which = if self.stack.len() > limits.depth { "data" } else { "return" };
        Fault::fatal(format!("the {which} stack holds more than {} cells at compile time", limits.depth))
            .help("if this is no endless loop or recursion, raise the limit with --max-depth")
    }
}

#[cold]
fn nested_too_deep(most: usize) -> Box<Fault> {
    let fault = Fault::fatal(format!("`evaluate`, `include` or `catch` nest more than {most} deep"));
    match most {
        DEEPEST_NESTING => fault.note("--max-depth raises this limit no further"),
        _ => fault.help("if the recursion does end, raise the limit with --max-depth"),
    }
}
