//! What every back end implements, and what they share. This crate knows nothing of the front end or the optimiser.

mod addresses;
mod assembler;
mod console;
mod deadlock;
mod emulator;
mod generated;
mod junk;
mod layout;
mod session;
mod settings;
mod target;

pub use addresses::{Addresses, Label, Reference};
pub use assembler::{AssemblyReader, Statement};
pub use console::MemoryConsole;
pub use emulator::{Breakpoints, Console, Emulator, EmulatorOptions, Stop};
pub use generated::{Generated, Piece, PieceKind, Room};
pub use junk::Junk;
pub use layout::{Layout, Position};
pub use session::{End, Session};
pub use settings::Settings;
pub use target::{CodeSpace, Decoded, Family, Flow, MemoryMap, RawLayout, SettingError, Target};
