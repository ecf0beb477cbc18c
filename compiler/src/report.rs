//! Turns faults into diagnostics, and keeps them for the caller.

use crossforth_ir::{Diagnostic, Severity, Span};

use crate::fault::{Fault, Kind, Outcome};
use crate::limits::cost;
use crate::{Compiler, Failed};

/// Places shown from either end of a long trace.
const SHOWN_PLACES: usize = 4;
/// Warnings that are kept, and errors. The others are only counted.
const MOST_OF_A_KIND: usize = 100;

impl Compiler<'_> {
    /// The warnings and errors so far, drawn for a terminal.
    pub fn take_messages(&mut self, colour: bool) -> String {
        self.environment.end_line();
        let diagnostics = std::mem::take(&mut self.diagnostics);
        let text: String =
            diagnostics.iter().map(|diagnostic| self.sources.render(diagnostic, colour)).collect();
        match std::mem::take(&mut self.diagnostics_left_out) {
            0 => text,
            more => format!("{text}note: {more} more messages are not shown\n"),
        }
    }

    /// Whether a warning waits among the messages.
    pub fn has_warnings(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Warning)
    }

    pub(crate) fn report(&mut self, diagnostic: Diagnostic) {
        self.charge(cost::MESSAGE);
        self.errors += usize::from(diagnostic.severity == Severity::Error);
        let same = |earlier: &Diagnostic| {
            earlier.message == diagnostic.message && earlier.labels == diagnostic.labels
        };
        if self.diagnostics.iter().any(same) {
            return;
        }
        let of_its_kind = self.diagnostics.iter().filter(|earlier| earlier.severity == diagnostic.severity);
        if of_its_kind.count() < MOST_OF_A_KIND {
            self.diagnostics.push(diagnostic);
        } else {
            self.diagnostics_left_out += 1;
        }
    }

    /// The diagnostic of a fault. Places inside the library are left out if the user's own explain it.
    pub(crate) fn explain(&self, fault: Fault) -> Diagnostic {
        let Fault { mut diagnostic, mut trace, .. } = fault;
        let is_users = |&(span, _): &(Span, &str)| !self.sources.is_library(span);
        if trace.iter().any(is_users) && !trace.iter().any(|place| !is_users(place) && place.1.is_empty()) {
            trace.retain(is_users);
        }
        trace.retain(|(span, _)| span.file.0 != 0);
        trace.dedup_by_key(|(span, _)| self.sources.place(*span));
        if trace.len() > 2 * SHOWN_PLACES {
            trace.drain(SHOWN_PLACES..trace.len() - SHOWN_PLACES);
        }
        let places = trace.into_iter().enumerate().map(|(index, (span, label))| {
            let passing = label.is_empty() || label.ends_with("from here");
            (
                span,
                if index == 0 && passing {
                    "here"
                } else if label.is_empty() {
                    "run from here"
                } else {
                    label
                }
                .to_owned(),
            )
        });
        diagnostic.labels.splice(0..0, places);
        diagnostic
    }

    /// Ends something that the caller asked for: reports its fault, and leaves the system ready to go on.
    pub(crate) fn conclude(&mut self, outcome: Outcome) -> Result<(), Failed> {
        if let Err(fault) = outcome {
            match fault.kind {
                Kind::Bye => self.ended = true,
                Kind::Reported => {}
                // What ended the run is always shown.
                _ => {
                    self.errors += 1;
                    self.diagnostics.push(self.explain(*fault));
                }
            }
            self.abandon_definitions();
        }
        if self.errors > 0 { Err(Failed) } else { Ok(()) }
    }
}
