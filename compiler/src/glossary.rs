//! The list of words, taken from the dictionary itself so that it cannot drift.

use crossforth_image::LIBRARY_PREFIX;

use crate::Compiler;
use crate::cell::WordId;
use crate::dictionary::{Behaviour, FORTH};
use crate::words::SUBJECTS;

/// A word that source can use.
#[derive(Clone, Debug)]
pub struct GlossaryEntry {
    /// Its subject if it is built in, or else its file.
    pub group: String,
    /// Its name.
    pub name: String,
    /// Its stack comment, without the parentheses.
    pub effect: String,
    /// Whether it runs while a definition is compiled.
    pub immediate: bool,
    /// Whether it needs the compiler.
    pub host_only: bool,
}

impl Compiler<'_> {
    /// Every word that the user's source would find now, in the order of definition.
    pub fn glossary(&self) -> Vec<GlossaryEntry> {
        let found = |&word: &WordId| {
            self.dictionary.search(
                self.dictionary[word].name.as_bytes(),
                &[FORTH],
                crossforth_ir::Origin::User,
            ) == Some(word)
        };
        let entry = |id: WordId| {
            let word = &self.dictionary[id];
            let group = match SUBJECTS.get(self.known.subject_ends.partition_point(|&end| end <= id.index()))
            {
                Some(subject) => subject.title.into(),
                None if word.span.file.0 == 0 => "Constants of the target".into(),
                None => self.sources.portable_name(word.span.file).trim_start_matches(LIBRARY_PREFIX).into(),
            };
            let comment =
                word.comment.as_ref().or(self.dictionary[self.dictionary.resolve(id)].comment.as_ref());
            let effect = match (comment, &word.behaviour) {
                (Some((text, _)), _) => text,
                (None, Behaviour::Created { does: None, .. }) => "-- a-addr",
                (None, Behaviour::Value { cells: 1, .. }) => "-- x",
                (None, Behaviour::Steps(steps)) if steps.len() == 1 => "-- x",
                _ => "",
            }
            .to_owned();
            GlossaryEntry {
                group,
                name: word.name.to_string(),
                effect,
                immediate: word.immediate,
                host_only: self.is_host_only(id),
            }
        };
        self.dictionary.revealed.iter().copied().filter(found).map(entry).collect()
    }
}
