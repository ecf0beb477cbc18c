//! The library words that passes insert calls to. `stdlib/services.fs` says what each does.

use crossforth_ir::{Diagnostic, FunctionId, Program};

pub(crate) const PICK: &str = "(pick)";
pub(crate) const ROLL: &str = "(roll)";
pub(crate) const UNCAUGHT: &str = "(uncaught)";
pub(crate) const UNWIND: &str = "(unwind)";
pub(crate) const TO_AUXILIARY: &str = "(>aux)";
pub(crate) const FROM_AUXILIARY: &str = "(aux>)";
pub(crate) const COPY_AUXILIARY: &str = "(aux@)";
pub(crate) const AUXILIARY_DEPTH: &str = "(aux-depth@)";
pub(crate) const SET_AUXILIARY_DEPTH: &str = "(aux-depth!)";
pub(crate) const CHECK_AUXILIARY: &str = "(aux-balanced)";

/// Those that no pass on the value form needs.
pub(crate) const FOR_STACK_FORM: &[&str] = &[
    UNCAUGHT,
    UNWIND,
    TO_AUXILIARY,
    FROM_AUXILIARY,
    COPY_AUXILIARY,
    AUXILIARY_DEPTH,
    SET_AUXILIARY_DEPTH,
    CHECK_AUXILIARY,
];

pub(crate) fn find<G>(program: &Program<G>, name: &str) -> Result<FunctionId, Diagnostic> {
    let missing = || Diagnostic::error(format!("the library lacks the service `{name}`"));
    program.services.get(name).copied().ok_or_else(missing)
}
