//! The text of every file that was read.

use std::cell::OnceCell;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use crossforth_ir::{FileId, Span};

/// A source file, as UTF-8 with line feeds.
pub(crate) struct SourceFile {
    /// As the user would name it; for the library, its name there.
    pub path: PathBuf,
    pub text: Arc<str>,
    pub library: bool,
    line_starts: OnceCell<Vec<u32>>,
}

/// File 0 is empty, and stands for the words that are built in.
pub(crate) struct Sources {
    pub files: Vec<SourceFile>,
}

impl Sources {
    pub fn new() -> Self {
        let mut sources = Self { files: Vec::new() };
        sources.add("built-in".into(), "".into(), true);
        sources
    }

    pub fn add(&mut self, path: PathBuf, text: Arc<str>, library: bool) -> FileId {
        self.files.push(SourceFile { path, text, library, line_starts: OnceCell::new() });
        FileId::new(self.files.len() - 1)
    }

    pub fn file(&self, file: FileId) -> &SourceFile {
        &self.files[file.index()]
    }

    pub fn is_library(&self, span: Span) -> bool {
        self.file(span.file).library
    }

    /// Both count from 1; the column in characters.
    pub fn line_and_column(&self, span: Span) -> (u32, u32) {
        let file = self.file(span.file);
        let starts = file.line_starts.get_or_init(|| {
            [0].into_iter().chain(file.text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect()
        });
        let line = starts.partition_point(|&start| start <= span.start);
        let before = file.text.get(starts[line - 1] as usize..span.start as usize).unwrap_or_default();
        (line as u32, before.chars().count() as u32 + 1)
    }

    /// The line in which a span begins, and those after it.
    pub fn lines_from(&self, span: Span) -> impl Iterator<Item = &str> {
        let text = &self.file(span.file).text;
        let line_end = text.bytes().take(span.start as usize).rposition(|byte| byte == b'\n');
        text[line_end.map_or(0, |end| end + 1)..].lines()
    }

    /// `file:line:column`
    pub fn place(&self, span: Span) -> String {
        let (line, column) = self.line_and_column(span);
        format!("{}:{line}:{column}", self.file(span.file).path.display())
    }

    /// The name that an image gives a file: relative to the first source, so that the build's folder leaves no trace.
    pub fn portable_name(&self, file: FileId) -> String {
        let file = self.file(file);
        let first = self.files.iter().find(|file| !file.library).and_then(|first| first.path.parent());
        let relative = match first.map(|folder| file.path.strip_prefix(folder)) {
            _ if file.library => &file.path,
            Some(Ok(relative)) if relative.is_relative() => relative,
            _ => Path::new(file.path.file_name().unwrap_or_default()),
        };
        let parts = relative.components().filter(|part| *part != Component::CurDir);
        parts.map(|part| part.as_os_str().to_string_lossy()).collect::<Vec<_>>().join("/")
    }
}
