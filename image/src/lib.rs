//! The linker's product, and the files that hold it. This crate knows no processor and no compiler.

mod model;

pub use model::{Image, Line, Marks, Place, Segment, Space, Symbol, SymbolKind, TargetDescription};
