//! `T{ … -> … }T`

use std::rc::Rc;

use crossforth_ir::{Diagnostic, Span, stack};
use crossforth_targets::MemoryConsole;
use rustc_hash::FxHashMap;

use super::{BuiltIn, word};
use crate::Compiler;
use crate::cell::{Cell, Provenance, WordId};
use crate::fault::{Fault, Outcome};
use crate::link::Product;
use crate::memory::{DatumKind, Location};

/// How the tests went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TestCounts {
    /// Tests that ran.
    pub tests: u64,
    /// Tests that failed.
    pub failed: u64,
    /// Tests in which a word ran on the emulator.
    pub on_target: u64,
}

/// The test that is under way.
#[derive(Default)]
struct Test {
    /// Its `T{`, if it had one.
    opened: Option<Span>,
    /// The stack at that point.
    underneath: Vec<Cell>,
    actual: Vec<Cell>,
    failed: bool,
    on_target: bool,
}

#[derive(Default)]
pub(crate) struct Tests {
    current: Test,
    counts: TestCounts,
    /// What passes through the console, while a word's run is recorded.
    pub console: Option<MemoryConsole>,
    /// The last program and image of each word, by the depth of the stack.
    pub linked: FxHashMap<(WordId, usize), (stack::Program, Rc<Product>)>,
}

impl Tests {
    pub fn is_open(&self) -> bool {
        self.current.opened.is_some()
    }

    pub fn ran_on_target(&mut self) {
        self.current.on_target = true;
    }

    fn end(&mut self) {
        let Test { failed, on_target, .. } = std::mem::take(&mut self.current);
        self.counts.tests += 1;
        self.counts.failed += u64::from(failed);
        self.counts.on_target += u64::from(on_target);
    }
}

pub(super) const WORDS: &[BuiltIn] = &[
    word("t{", "--", |c| {
        if c.tests.current.failed {
            c.tests.end();
        }
        c.tests.current = Test { opened: Some(c.span()), underneath: c.stack.clone(), ..Test::default() };
        c.spend(c.stack.len() as u64)
    }),
    word("->", "i*x --", |c| {
        c.tests.current.actual = std::mem::take(&mut c.stack);
        Ok(())
    }),
    word("}t", "i*x --", compare),
    word("testing", "\"text\" --", |c| {
        c.skip_line();
        c.run_library("verbose")?;
        let verbose = c.pop().and_then(|address| c.memory.fetch(address))?;
        if verbose == Cell::ZERO { Ok(()) } else { c.print(&[c.input.line(), b"\n"].concat()) }
    }),
];

pub(super) fn install(compiler: &mut Compiler) -> Outcome {
    for name in ["verbose", "#errors"] {
        let datum = compiler.new_datum(name.into(), DatumKind::Host, compiler.model.units as usize)?;
        compiler.define_variable(name, Location::Datum(datum, 0));
    }
    Ok(())
}

/// A test may use up what lay on the stack before it, or leave that alone.
fn compare(compiler: &mut Compiler) -> Outcome {
    let expected = std::mem::take(&mut compiler.stack);
    let Test { underneath, actual, .. } = &compiler.tests.current;
    let same = |one: &[Cell], other: &[Cell]| {
        one.len() == other.len()
            && one.iter().zip(other).all(|(a, b)| a == b || a.is_final() && b.is_final() && a.bits == b.bits)
    };
    if !same(actual, &expected) {
        let own = actual.strip_prefix(&underneath[..]);
        compiler.stack = own.map(|_| underneath.clone()).unwrap_or_default();
        let actual = own.unwrap_or(actual);
        if !same(actual, &expected) {
            let problem =
                if actual.len() == expected.len() { "wrong result" } else { "wrong number of results" };
            let failure = Diagnostic::error(format!(
                "{problem} at compile time, for {}",
                compiler.target.description().base
            ))
            .note(format!("expected {}", compiler.describe(&expected)))
            .note(format!("actual   {}", compiler.describe(actual)));
            compiler.fail_test(failure)?;
        }
    }
    compiler.tests.end();
    Ok(())
}

impl Compiler<'_> {
    /// How the tests have gone so far.
    pub fn test_counts(&self) -> TestCounts {
        let (counts, open) = (self.tests.counts, u64::from(self.tests.current.failed));
        TestCounts { tests: counts.tests + open, failed: counts.failed + open, ..counts }
    }

    /// Cells as a stack comment would show them.
    pub(crate) fn describe(&self, cells: &[Cell]) -> String {
        let one = |cell: &Cell| match cell.provenance() {
            Provenance::Token(word) => format!("`{} ", self.dictionary[word].name),
            Provenance::Datum(datum) => {
                format!("{}+{} ", self.memory.data[datum.index()].name, self.memory.datum_offset(*cell))
            }
            _ => format!("{} ", self.model.signed(cell.bits)),
        };
        format!("( {})", cells.iter().map(one).collect::<String>())
    }

    /// Fails the test under way. Outside `crossforth test` that is an error like any other.
    pub(crate) fn fail_test(&mut self, mut failure: Diagnostic) -> Outcome {
        if failure.labels.is_empty() {
            let end = self.span();
            let opened = self
                .tests
                .current
                .opened
                .filter(|opened| opened.file == end.file && opened.start <= end.start);
            failure = failure.at(Span { start: opened.unwrap_or(end).start, ..end }, "this test fails");
        }
        if !std::mem::replace(&mut self.tests.current.failed, true) {
            self.run_library("#errors")?;
            let counter = self.pop()?;
            let errors = self.memory.fetch(counter)?;
            self.memory.store(counter, self.memory.offset(errors, 1))?;
        }
        if !self.options.testing {
            self.report(failure);
            return Ok(());
        }
        let text = self.sources.render(&failure, false);
        self.environment.end_line();
        self.print(text.as_bytes())
    }

    /// Fails the test under way because of a `throw`, and skips the rest of it.
    pub(crate) fn fail_test_by(&mut self, fault: Fault) -> Outcome {
        let failure = self.explain(fault).note(format!("the target is {}", self.target.description().base));
        self.fail_test(failure)?;
        self.abandon_definitions();
        self.stack = std::mem::take(&mut self.tests.current.underneath);
        self.tests.end();
        while self.parse_name_across_lines() && !self.parsed().eq_ignore_ascii_case(b"}t") {
            if self.parsed().eq_ignore_ascii_case(b"t{") {
                self.set_position(self.input.parsed.start);
                break;
            }
        }
        Ok(())
    }
}
