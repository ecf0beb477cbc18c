//! The linker's product, and the files that hold it. This crate knows no compiler and no instruction set.

mod damage;
pub mod elf;
mod model;
pub mod rom;
mod text;

pub use damage::Damage;
pub use model::{
    Image, LIBRARY_PREFIX, Line, Marks, Place, Segment, Space, Symbol, SymbolKind, TargetDescription,
};
pub use text::{decode_text, printable};
