//! A linked program: all that the emulators and the tools ever see of it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// How the names of the library's files begin, in [`Image::files`].
pub const LIBRARY_PREFIX: &str = "<library>/";

/// Enough to open the same target again.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TargetDescription {
    /// A named target.
    pub base: String,
    /// How this one differs, from a board file or an architecture file. Each family says which keys it has.
    pub settings: BTreeMap<String, i64>,
}

/// Which kind of address is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Space {
    /// Code, in bytes.
    Code,
    /// Data, in address units, as the program's own pointers count.
    Data,
}

/// What a stretch of memory holds when the entry word starts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// Code or data.
    pub space: Space,
    /// Its first address.
    pub address: u32,
    /// Its contents. An address unit wider than a byte takes whole bytes, the least significant first.
    pub bytes: Vec<u8>,
}

/// What a symbol names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SymbolKind {
    /// Instructions.
    Word,
    /// Bytes among the code that are not instructions: a jump table, pooled constants, the table that sets data memory.
    Table,
    /// Initialised data.
    Data,
    /// Data memory that starts undefined.
    Reserved,
}

impl SymbolKind {
    /// The kind of address that such a symbol has.
    pub fn space(self) -> Space {
        if matches!(self, Self::Word | Self::Table) { Space::Code } else { Space::Data }
    }
}

/// A word or a datum.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Symbol {
    /// Its name, which need not be unique.
    pub name: String,
    /// What it is. Words and tables have code addresses; the others have data addresses.
    pub kind: SymbolKind,
    /// Its first address.
    pub address: u32,
    /// Its length, in the same unit as its address.
    pub size: u32,
    /// Whether the user wrote it.
    pub user: bool,
    /// Its definition, in [`Image::places`].
    pub place: Option<u32>,
    /// The symbols that it calls or points at, in [`Image::symbols`].
    pub references: Vec<u32>,
    /// For data, the offsets of the cells that hold addresses or tokens.
    pub pointers: Vec<u32>,
    /// For a word, the most cells that it and its callees put on the data and the return stack, where that is known.
    pub depths: Option<(u32, u32)>,
    /// For a word, a checksum of what the back end was asked to make, which does not depend on where anything lies.
    pub fingerprint: Option<u32>,
}

impl Symbol {
    /// The checksum of a text, for [`Symbol::fingerprint`].
    pub fn fingerprint_of(text: &str) -> u32 {
        crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(text.as_bytes())
    }
}

/// A point in the source.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Place {
    /// The file, in [`Image::files`].
    pub file: u32,
    /// The line, from 1.
    pub line: u32,
    /// The column, from 1.
    pub column: u32,
    /// The definition that holds it.
    pub word: String,
    /// The call that this definition's code replaced, in [`Image::places`].
    pub inlined_at: Option<u32>,
}

/// A row of the line table. It holds up to the next row, or to the end of its word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Line {
    /// A code address.
    pub address: u32,
    /// Where the code came from, in [`Image::places`].
    pub place: u32,
}

/// Code addresses at which a run learns what the program is doing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Marks {
    /// Start-up is about to call the entry word.
    pub entry_call: Vec<u32>,
    /// The entry word has returned.
    pub entry_return: Vec<u32>,
    /// The program has ended.
    pub exit: Vec<u32>,
    /// Nothing caught a `throw`, whose code is on top of the data stack.
    pub uncaught: Vec<u32>,
    /// The number and the address of each point that a debugger or a coverage report asked for. No file holds these.
    #[serde(skip)]
    pub points: Vec<(u32, u32)>,
}

impl Marks {
    /// Whether the data stack at an address is as the source left it.
    pub fn expose_stack_at(&self, address: u32) -> bool {
        self.entry_call.contains(&address)
            || self.entry_return.contains(&address)
            || self.points.iter().any(|&(_, point)| point == address)
    }
}

/// A linked program. One that was read from a raw file has only `target`, `raw` and `segments`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Image {
    /// What it runs on.
    pub target: TargetDescription,
    /// What the chip is given: the `.bin` file. Emulators boot from this alone.
    pub raw: Vec<u8>,
    /// Code and initialised data at their run-time addresses.
    pub segments: Vec<Segment>,
    /// Words and data, each kind of address in rising order.
    pub symbols: Vec<Symbol>,
    /// Source files, by names that do not depend on the folder in which the build ran.
    pub files: Vec<String>,
    /// Points in those files.
    pub places: Vec<Place>,
    /// The line table, in rising order.
    pub lines: Vec<Line>,
    /// See [`Marks`].
    pub marks: Marks,
    /// What a back end tells its own emulator, such as where the data stack lies.
    pub notes: BTreeMap<String, u32>,
    /// Bytes of code space and address units of data space left free. Where the two share a memory, both count the same room.
    pub free: (u32, u32),
}

impl Image {
    /// The word that holds a code address.
    pub fn word_at(&self, address: u32) -> Option<&Symbol> {
        let holds = |symbol: &&Symbol| address.wrapping_sub(symbol.address) < symbol.size;
        self.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Word).find(holds)
    }

    /// Where the code at an address came from.
    pub fn place_at(&self, address: u32) -> Option<&Place> {
        let rows = self.lines_of(self.word_at(address)?);
        self.place(rows[..rows.partition_point(|line| line.address <= address)].last().map(|line| line.place))
    }

    /// The rows of the line table that lie in a word.
    pub fn lines_of(&self, word: &Symbol) -> &[Line] {
        let rows = &self.lines[self.lines.partition_point(|line| line.address < word.address)..];
        &rows[..rows.partition_point(|line| line.address.wrapping_sub(word.address) < word.size)]
    }

    /// An entry of [`Image::places`].
    pub fn place(&self, index: Option<u32>) -> Option<&Place> {
        self.places.get(index? as usize)
    }

    /// A place, and then each call that it was inlined at.
    pub fn inlining<'a>(&'a self, place: Option<&'a Place>) -> impl Iterator<Item = &'a Place> {
        std::iter::successors(place, |place| self.place(place.inlined_at)).take(self.places.len())
    }

    /// Whether a place lies in the library, and not in the user's source.
    pub fn is_library(&self, place: &Place) -> bool {
        self.file_of(place).starts_with(LIBRARY_PREFIX)
    }

    /// The name of a place's file.
    pub fn file_of(&self, place: &Place) -> &str {
        self.files.get(place.file as usize).map_or("?", String::as_str)
    }
}
