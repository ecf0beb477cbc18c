//! What the command line says about a compilation.

use std::path::PathBuf;

use crossforth_ir::Level;

/// How to compile.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// How hard to optimise.
    pub level: Level,
    /// The word that start-up calls, if not `main`.
    pub entry: Option<String>,
    /// What start-up pushes first.
    pub pushes: Vec<i64>,
    /// Constants that are defined before the user's source is read.
    pub defines: Vec<(String, i64)>,
    /// More folders for `include`.
    pub include_folders: Vec<PathBuf>,
    /// The passes after which the IR is printed.
    pub dump_after: Vec<String>,
    /// Whether the words in `T{ … }T` also run on the emulator, and a failed test lets the source go on.
    pub testing: bool,
    /// Whether the image is an interactive Forth system that holds the source's words.
    pub resident: bool,
    /// That system's [word sets](crate::WORD_SETS), if not as many as its memory allows.
    pub word_sets: Option<Vec<String>>,
    /// Whether images have marks at the [`Point`](crate::Point)s of the user's words.
    pub points: bool,
    /// When to give up on source that does not end.
    pub limits: Limits,
}

/// Bounds on what the source may do at compile time.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Steps of the compile-time machine.
    pub steps: u64,
    /// Cells on either stack. `evaluate`, `include` and `catch` nest one level for every 256.
    pub depth: usize,
    /// Megabytes of definitions and buffers.
    pub megabytes: u64,
    /// Cycles of one word in a test, on the emulator.
    pub test_cycles: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { steps: 1_500_000_000, depth: 1 << 18, megabytes: 256, test_cycles: 200_000_000 }
    }
}
