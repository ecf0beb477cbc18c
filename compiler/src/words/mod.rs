//! The words that are built in, a file for each subject. The rest are in the library.

mod calendar;
mod compiling;
mod console;
mod control;
mod data;
mod defining;
pub(crate) mod files;
mod locals;
mod parsing;
mod primitives;
mod recognizers;
mod search;
pub(crate) mod sections;
pub(crate) mod strings;
mod target_code;
pub(crate) mod testing;

use crate::Compiler;
use crate::dictionary::{Behaviour, HostFn};
use crate::fault::Outcome;

/// A word that is written in Rust.
pub(crate) struct BuiltIn {
    name: &'static str,
    effect: &'static str,
    immediate: bool,
    compile_only: bool,
    action: HostFn,
}

const fn word(name: &'static str, effect: &'static str, action: HostFn) -> BuiltIn {
    BuiltIn { name, effect, immediate: false, compile_only: false, action }
}

const fn immediate(name: &'static str, effect: &'static str, action: HostFn) -> BuiltIn {
    BuiltIn { immediate: true, ..word(name, effect, action) }
}

/// An immediate word that makes sense only inside a definition. Its effect is that of the code it compiles.
const fn compiling(name: &'static str, effect: &'static str, action: HostFn) -> BuiltIn {
    BuiltIn { compile_only: true, ..immediate(name, effect, action) }
}

/// Words on one subject.
pub(crate) struct Subject {
    pub title: &'static str,
    words: &'static [BuiltIn],
    /// Adds the words that are not plain Rust functions.
    more: HostFn,
}

const fn subject(title: &'static str, words: &'static [BuiltIn]) -> Subject {
    Subject { title, words, more: |_| Ok(()) }
}

pub(crate) const SUBJECTS: &[Subject] = &[
    Subject { more: primitives::install, ..subject("Primitives", &[]) },
    subject("Control structures", control::WORDS),
    subject("Compiling", compiling::WORDS),
    subject("Defining", defining::WORDS),
    subject("Locals", locals::WORDS),
    Subject { more: data::install, ..subject("Data space", data::WORDS) },
    Subject { more: parsing::install, ..subject("Parsing", parsing::WORDS) },
    subject("Strings and characters in source", strings::WORDS),
    subject("Names and word lists", search::WORDS),
    Subject { more: recognizers::install, ..subject("Recognizers", recognizers::WORDS) },
    subject("Files", files::WORDS),
    subject("Console", console::WORDS),
    subject("Date", calendar::WORDS),
    subject("Sections and scopes", sections::WORDS),
    subject("Code for the target", target_code::WORDS),
    Subject { more: testing::install, ..subject("Testing", testing::WORDS) },
];

/// Defines every built-in word.
pub(crate) fn install(compiler: &mut Compiler) -> Outcome {
    for subject in SUBJECTS {
        for built_in in subject.words {
            let word =
                compiler.define_built_in(built_in.name, built_in.effect, Behaviour::Host(built_in.action));
            let word = &mut compiler.dictionary[word];
            (word.immediate, word.compile_only) = (built_in.immediate, built_in.compile_only);
        }
        (subject.more)(compiler)?;
        compiler.known.subject_ends.push(compiler.dictionary.words.len());
    }
    compiler.known.to_body = compiler.library_word(">body")?;
    Ok(())
}
