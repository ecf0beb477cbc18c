//! The text of the files that an image names.

use std::path::PathBuf;

use crossforth_image::{Image, LIBRARY_PREFIX, Place, decode_text, printable};
use crossforth_targets::Target;

/// A source file that was found.
pub struct Source {
    /// Where; none for the library.
    pub path: Option<PathBuf>,
    pub lines: Vec<String>,
}

/// What is known of each of [`Image::files`].
#[derive(Default)]
pub struct Sources(pub Vec<Option<Source>>);

impl Sources {
    /// The files as the compiler read them.
    pub fn compiled(sources: Vec<crossforth_compiler::Source>) -> Self {
        let lines = |text: &str| text.lines().map(String::from).collect();
        Self(sources.into_iter().map(|source| Some(Source { lines: lines(&source.text), path: source.path })).collect())
    }

    /// Looks for an image's files in the library, and in these folders.
    pub fn find(image: &Image, target: &dyn Target, folders: &[PathBuf]) -> Self {
        let source = |path, text: &str| Source { path, lines: text.lines().map(String::from).collect() };
        let find = |name: &String| match name.strip_prefix(LIBRARY_PREFIX) {
            Some(name) => {
                let mut library = target.library().iter().chain(crossforth_stdlib::FILES);
                library.find(|file| file.0 == name).map(|file| source(None, file.1))
            }
            None => {
                let path = folders.iter().map(|folder| folder.join(name)).find(|path| path.is_file())?;
                let text = decode_text(&std::fs::read(&path).ok()?);
                Some(source(Some(path), &text))
            }
        };
        Self(image.files.iter().map(find).collect())
    }

    /// The line that holds a place, without its indentation.
    pub fn line(&self, place: &Place) -> Option<String> {
        let source = self.0.get(place.file as usize)?.as_ref()?;
        let line = source.lines.get((place.line as usize).checked_sub(1)?)?;
        Some(printable(&line.trim().replace('\t', " ").chars().take(200).collect::<String>()))
    }
}

/// The place of the code at an address, looking through library words that were inlined into the user's.
pub fn user_place(image: &Image, address: u32) -> Option<&Place> {
    let innermost = image.place_at(address);
    image.inlining(innermost).find(|place| !image.is_library(place)).or(innermost)
}
