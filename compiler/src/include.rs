//! Finds source files and reads them.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossforth_image::{LIBRARY_PREFIX, decode_text};
use crossforth_ir::Origin;

use crate::Compiler;
use crate::cell::Cell;
use crate::fault::{Fault, Outcome, code};
use crate::input::Input;
use crate::sources::SourceFile;

/// How often a file may be open at once. More than once is fine if a guard ends the cycle.
const MOST_REENTRIES: usize = 4;

impl Compiler<'_> {
    pub(crate) fn library_text(&self, name: &str) -> Option<&'static str> {
        let mut files = self.target.library().iter().chain(crossforth_stdlib::FILES);
        files.find(|&&(known, _)| known == name).map(|&(_, text)| text)
    }

    pub(crate) fn require_library(&mut self, name: &str) -> Outcome {
        let text =
            self.library_text(name).ok_or_else(|| Fault::fatal(format!("the library has no `{name}`")))?;
        let path = PathBuf::from(format!("{LIBRARY_PREFIX}{name}"));
        if self.included.contains(&path) {
            return Ok(());
        }
        // The library is read in its own setting, whatever the user's is.
        let (order, base) = (std::mem::take(&mut self.dictionary.order), self.memory.peek(self.known.base));
        self.memory.poke(self.known.base, Cell::plain(10));
        let outcome = self.interpret_file(&path, path.clone(), text.into(), true);
        self.dictionary.order = order;
        self.memory.poke(self.known.base, base);
        outcome
    }

    pub(crate) fn include_contents(&mut self, path: &Path, contents: &[u8]) -> Outcome {
        let identity = self.environment.identify(path);
        self.use_memory(size_of::<SourceFile>() + path.as_os_str().len() + contents.len())?;
        self.interpret_file(path, identity, decode_text(contents).into(), false)
    }

    fn interpret_file(&mut self, path: &Path, identity: PathBuf, text: Arc<str>, library: bool) -> Outcome {
        if self.including.iter().filter(|open| **open == identity).count() >= MOST_REENTRIES {
            return Err(Fault::fatal(format!("`{}` includes itself without end", path.display()))
                .help("`require` reads a file only once"));
        }
        if !self.included.contains(&identity) {
            self.included.push(identity.clone());
        }
        self.including.push(identity);
        let file = self.sources.add(path.to_owned(), text.clone(), library);
        let outcome = self.reading(Input::file(file, text), |compiler| {
            if compiler.rest().starts_with(b"#!") {
                compiler.skip_line();
            }
            compiler.interpret().map(|()| compiler.warn_of_open_conditionals())
        });
        self.including.pop();
        outcome.map_err(|mut fault| {
            fault.passes(self.span(), "included from here");
            fault
        })
    }

    /// The folder of the file that is being read.
    pub(crate) fn source_folder(&self) -> PathBuf {
        self.sources.file(self.span().file).path.parent().map(Path::to_owned).unwrap_or_default()
    }

    /// `included`, or `required` if `once`.
    pub(crate) fn include(&mut self, name: &str, once: bool) -> Outcome {
        let name = name.replace('\\', "/");
        if self.origin() == Origin::Library {
            return self.require_library(&name);
        }
        let in_library = self.library_text(&name).is_some();
        let mut folders = vec![self.source_folder(), PathBuf::new()];
        folders.extend(self.options.include_folders.iter().cloned());
        folders.dedup();
        for path in folders.iter().map(|folder| folder.join(name.trim_start_matches("./"))) {
            let identity = self.environment.identify(&path);
            // A user's `tasks.fs` that requires `tasks.fs` means the library's.
            if in_library && self.including.contains(&identity) {
                continue;
            }
            match self.read_file(&path) {
                Ok(_) if once && self.included.contains(&identity) => return Ok(()),
                Ok(contents) => return self.include_contents(&path, &contents),
                Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
                Err(error) => {
                    return Err(Fault::throw(
                        code::FILE_IO,
                        format!("cannot read `{}`: {error}", path.display()),
                    ));
                }
            }
        }
        if in_library {
            return self.require_library(&name);
        }
        let shown = |folder: &PathBuf| {
            if folder.as_os_str().is_empty() { ".".into() } else { folder.display().to_string() }
        };
        let searched: Vec<String> = folders.iter().map(|folder| format!("`{}`", shown(folder))).collect();
        Err(Fault::throw(code::NO_FILE, format!("there is no file `{name}` to include"))
            .note(format!("it is not in {} or the library", searched.join(", ")))
            .help("-I adds a folder to look in"))
    }
}
