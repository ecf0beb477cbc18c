//! Why interpretation stopped.

use crossforth_ir::{Diagnostic, Span};

use crate::cell::Cell;

/// The result of anything that interprets.
pub(crate) type Outcome<T = ()> = Result<T, Box<Fault>>;

/// The standard's throw codes.
pub(crate) mod code {
    pub const ABORT: i32 = -1;
    pub const ABORT_WITH_TEXT: i32 = -2;
    pub const UNDERFLOW: i32 = -4;
    pub const RETURN_UNDERFLOW: i32 = -6;
    pub const DICTIONARY_FULL: i32 = -8;
    pub const BAD_ADDRESS: i32 = -9;
    pub const DIVISION_BY_ZERO: i32 = -10;
    pub const OUT_OF_RANGE: i32 = -11;
    pub const WRONG_TYPE: i32 = -12;
    pub const UNKNOWN_WORD: i32 = -13;
    pub const COMPILE_ONLY: i32 = -14;
    pub const NO_NAME: i32 = -16;
    pub const TEXT_TOO_LONG: i32 = -18;
    pub const READ_ONLY: i32 = -20;
    pub const UNSUPPORTED: i32 = -21;
    pub const CONTROL_MISMATCH: i32 = -22;
    pub const MISALIGNED: i32 = -23;
    pub const BAD_NUMBER: i32 = -24;
    pub const RETURN_IMBALANCE: i32 = -25;
    pub const NESTED_DEFINITION: i32 = -29;
    pub const NOT_CREATED: i32 = -31;
    pub const WRONG_NAME: i32 = -32;
    pub const FILE_IO: i32 = -37;
    pub const NO_FILE: i32 = -38;
    pub const UNEXPECTED_END: i32 = -39;
    pub const ORDER_OVERFLOW: i32 = -49;
    pub const ORDER_UNDERFLOW: i32 = -50;

    /// What a code means, for one that the program threw itself.
    pub fn meaning(code: i64) -> Option<&'static str> {
        Some(match code {
            -4 => "stack underflow",
            -8 => "dictionary overflow",
            -9 => "invalid memory address",
            -10 => "division by zero",
            -11 => "result out of range",
            -13 => "undefined word",
            -17 => "pictured numeric output overflow",
            -21 => "unsupported operation",
            -24 => "invalid numeric argument",
            -37 => "file I/O failed",
            -38 => "no such file",
            -59 => "the heap is full, and `set-heap-size` makes it larger",
            -77 => "malformed extended character",
            _ => return None,
        })
    }
}

/// What may be done about a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// `catch` receives this code.
    Throw(Cell),
    /// Nothing catches it.
    Fatal,
    /// Only the target can run this: a device or assembly.
    NeedsTarget,
    /// `bye`: the source ends here, and all is well.
    Bye,
    /// It follows from an error that was reported already.
    Reported,
}

/// A throw or an error on its way out.
#[derive(Debug)]
pub(crate) struct Fault {
    pub kind: Kind,
    /// Its labels come after those of the trace.
    pub diagnostic: Diagnostic,
    /// The places that it has passed, innermost first, each with what happened there.
    pub trace: Vec<(Span, &'static str)>,
}

impl Fault {
    #[cold]
    pub fn new(kind: Kind, message: impl Into<String>) -> Box<Self> {
        Self::of(kind, Diagnostic::error(message))
    }

    /// An error that `catch` receives as `code`.
    #[cold]
    pub fn throw(code: i32, message: impl Into<String>) -> Box<Self> {
        Self::new(Kind::Throw(Cell::plain(code as u32)), message)
    }

    #[cold]
    pub fn fatal(message: impl Into<String>) -> Box<Self> {
        Self::new(Kind::Fatal, message)
    }

    /// A diagnostic whose labels stay as they are.
    pub fn of(kind: Kind, diagnostic: Diagnostic) -> Box<Self> {
        Box::new(Self { kind, diagnostic, trace: Vec::new() })
    }

    #[cold]
    pub fn underflow() -> Box<Self> {
        Self::throw(code::UNDERFLOW, "stack underflow at compile time")
    }

    pub fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.diagnostic.help = Some(help.into());
        self
    }

    pub fn note(mut self: Box<Self>, note: impl Into<String>) -> Box<Self> {
        self.diagnostic.notes.push(note.into());
        self
    }

    /// Adds a place that explains the fault.
    pub fn also(mut self: Box<Self>, span: Span, label: impl Into<String>) -> Box<Self> {
        self.diagnostic.labels.push((span, label.into()));
        self
    }

    /// Says where the fault is, when that is not the word being interpreted.
    pub fn at(mut self: Box<Self>, span: Span, label: &'static str) -> Box<Self> {
        self.trace.push((span, label));
        self
    }

    /// Records a place on the way out. A deep recursion shows only its innermost calls.
    pub fn passes(&mut self, span: Span, label: &'static str) {
        if self.trace.len() < 64 && self.trace.iter().all(|&(seen, _)| seen != span) {
            self.trace.push((span, label));
        }
    }

    pub fn is(&self, code: i32) -> bool {
        self.kind == Kind::Throw(Cell::plain(code as u32))
    }
}

impl From<Diagnostic> for Box<Fault> {
    fn from(mut diagnostic: Diagnostic) -> Self {
        let first = (!diagnostic.labels.is_empty()).then(|| diagnostic.labels.remove(0));
        let trace = first.iter().map(|&(span, _)| (span, "")).collect();
        diagnostic
            .notes
            .extend(first.map(|(_, label)| label).filter(|label| !matches!(&**label, "" | "here")));
        Box::new(Fault { kind: Kind::Fatal, diagnostic, trace })
    }
}
