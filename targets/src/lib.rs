//! What every back end implements, and what they share. This crate knows nothing of the front end or the optimiser.

mod addresses;
mod assembler;
mod code_words;
mod console;
mod deadlock;
mod emulator;
mod generated;
mod junk;
mod layout;
mod session;
mod settings;
mod target;

pub use addresses::{Addresses, Label, Reference, known_cell};
pub use assembler::{AssemblyReader, Statement, assembly_of};
pub use code_words::{Syntax, ending_warnings, only_copied};
pub use console::MemoryConsole;
pub use emulator::{Breakpoints, Console, Emulator, EmulatorOptions, StackFault, Stop, is_resident};
pub use generated::{Generated, Piece, PieceKind, Room};
pub use junk::Junk;
pub use layout::{Layout, Position};
pub use session::{End, Session};
pub use settings::Settings;
pub use target::{CodeSpace, Decoded, Family, Flow, MemoryMap, RawLayout, SettingError, Target};
