//! Places in the source.

use std::sync::Arc;

crate::index_type! {
    /// A source file, in the front end's list.
    pub FileId
}

/// A range of bytes in a source file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    /// The file.
    pub file: FileId,
    /// The first byte.
    pub start: u32,
    /// Just past the last byte.
    pub end: u32,
}

crate::index_type! {
    /// An entry of [`Program::sites`](crate::Program::sites).
    pub SiteId
}

/// Where an instruction came from, through any inlining.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    /// The text that was compiled.
    pub span: Span,
    /// The definition that holds that text.
    pub word: Arc<str>,
    /// The call that was replaced by that definition's code.
    pub inlined_at: Option<SiteId>,
}
