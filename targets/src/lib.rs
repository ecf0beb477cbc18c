//! What every back end implements, and what they share. This crate knows nothing of the front end or the optimiser.

mod emulator;
mod generated;
mod target;

pub use emulator::{Breakpoints, Console, Emulator, EmulatorOptions, Stop};
pub use generated::{Generated, Piece, PieceKind, Room};
pub use target::{CodeSpace, Decoded, Family, Flow, MemoryMap, RawLayout, SettingError, Target};
