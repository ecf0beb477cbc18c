//! What is wrong with a file that was to be read.

/// A fault in a file, and where it lies.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Damage {
    /// In a text file, whose lines count from 1.
    #[error("line {0}: {1}")]
    Line(usize, String),
    /// In a binary file, whose bytes count from 0.
    #[error("byte {0}: {1}")]
    Byte(usize, String),
}
