//! The front end and the linker: Forth source in, an image out. This crate names no processor and does no I/O.

mod cell;
mod compiler;
mod cross_check;
mod definition;
mod dictionary;
mod environment;
mod export;
mod fault;
mod glossary;
mod include;
mod input;
mod interpreter;
mod link;
mod machine;
mod memory;
mod numbers;
mod operands;
mod options;
mod points;
mod render;
mod report;
mod resident;
mod sources;
mod tether;
mod unknown;
mod words;

pub use compiler::{Compiler, Failed};
pub use crossforth_optimiser::PASSES;
pub use environment::Environment;
pub use glossary::GlossaryEntry;
pub use link::{Linked, Source};
pub use options::{Limits, Options};
pub use points::{Point, PointKind};
pub use resident::WORD_SETS;
pub use tether::{Halt, Link, Order, Prompt};
pub use words::testing::TestCounts;
