//! What the linker gives a back end, and what it gets back.

use std::collections::BTreeMap;

use crossforth_ir::{Diagnostic, FunctionId, Mark, SiteId};

/// Where a back end may put things. Every object of the program already has its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Room {
    /// The first free code address, aligned to a cell.
    pub code: u32,
    /// The first free data address, for the back end's own temporaries. Where code follows data, this is the same
    /// place as `code`, and the back end shares it out.
    pub data: u32,
}

/// What a piece of the output is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PieceKind {
    /// A function's instructions.
    Function(FunctionId),
    /// Instructions that were taken out of this function and others, which now share them.
    PartOf(FunctionId),
    /// Bytes among the code that belong to a function but are not instructions.
    TableOf(FunctionId),
    /// Instructions of the back end's own: vectors, start-up, loaders.
    Support(String),
    /// Bytes of the back end's own among the code.
    Table(String),
    /// Data memory of the back end's own, which starts undefined.
    Reserved(String),
}

/// A stretch of the output.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece {
    /// What it is.
    pub kind: PieceKind,
    /// Its first address.
    pub address: u32,
    /// Its length in bytes, or in address units if it is reserved.
    pub size: u32,
}

/// A program in machine code.
#[derive(Clone, Debug, Default)]
pub struct Generated {
    /// The `.bin` file. It brings up code and data alike, with the relocations of both applied.
    pub raw: Vec<u8>,
    /// The code at its run-time addresses.
    pub code: Vec<(u32, Vec<u8>)>,
    /// Every byte of `code` lies in one of these. Assembly that is only ever inlined has none.
    pub pieces: Vec<Piece>,
    /// Just past the last code address used, however far beyond the memory that is. Where code follows data, it
    /// covers the back end's temporaries too.
    pub code_end: u64,
    /// Just past the last data address used, likewise. Ignored where code follows data.
    pub data_end: u64,
    /// Code addresses at which the source of the instructions changes.
    pub lines: Vec<(u32, SiteId)>,
    /// Where the marks fell. Control reaches such an address only by passing its mark.
    pub marks: Vec<(Mark, u32)>,
    /// The most cells that a function and its callees put on the data and the return stack, where that is known.
    pub depths: BTreeMap<FunctionId, (u32, u32)>,
    /// For the emulator: see [`Image::notes`](crossforth_image::Image::notes).
    pub notes: BTreeMap<String, u32>,
    /// Such as a worst-case depth beyond the hardware's.
    pub warnings: Vec<Diagnostic>,
}
