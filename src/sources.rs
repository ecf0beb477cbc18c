//! The text of the files that an image names.

use std::path::PathBuf;

use crossforth_image::{Image, LIBRARY_PREFIX, Place, decode_text, printable};
use crossforth_targets::Target;

/// The lines of each of [`Image::files`] that was found.
#[derive(Default)]
pub struct Sources(Vec<Option<Vec<String>>>);

fn lines(text: &str) -> Vec<String> {
    text.lines().map(String::from).collect()
}

impl Sources {
    /// The files as the compiler read them.
    pub fn compiled(sources: Vec<crossforth_compiler::Source>) -> Self {
        Self(sources.iter().map(|source| Some(lines(&source.text))).collect())
    }

    /// Looks for an image's files in the library, and in these folders.
    pub fn find(image: &Image, target: &dyn Target, folders: &[PathBuf]) -> Self {
        let find = |name: &String| match name.strip_prefix(LIBRARY_PREFIX) {
            Some(name) => {
                let mut library = target.library().iter().chain(crossforth_stdlib::FILES);
                library.find(|file| file.0 == name).map(|file| lines(file.1))
            }
            None => {
                let path = folders.iter().map(|folder| folder.join(name)).find(|path| path.is_file())?;
                Some(lines(&decode_text(&std::fs::read(path).ok()?)))
            }
        };
        Self(image.files.iter().map(find).collect())
    }

    /// The line that holds a place, without its indentation.
    pub fn line(&self, place: &Place) -> Option<String> {
        let source = self.0.get(place.file as usize)?.as_ref()?;
        let line = source.get((place.line as usize).checked_sub(1)?)?;
        Some(printable(&line.trim().replace('\t', " ").chars().take(200).collect::<String>()))
    }
}

/// The place of the code at an address, looking through library words that were inlined into the user's.
pub fn user_place(image: &Image, address: u32) -> Option<&Place> {
    let innermost = image.place_at(address);
    image.inlining(innermost).find(|place| !image.is_library(place)).or(innermost)
}
