//! The ELF file, which holds the whole of an [`Image`].
//!
//! Other tools find what they expect: a section for each segment, a symbol table and DWARF line tables. ELF has no
//! place for the rest (the target, references, stack depths, marks), so a note holds that as JSON, and it is the note
//! that we read back.

mod dwarf;
mod read;
mod write;

use std::collections::BTreeMap;

use crc::{CRC_32_ISO_HDLC, Crc};
use serde::{Deserialize, Serialize};

use crate::{Image, Line, Marks, Place, Space, Symbol, TargetDescription};
pub use read::read;
pub use write::write;

/// The first bytes of every ELF file.
pub const MAGIC: &[u8] = b"\x7FELF";

const NOTE_SECTION: &str = ".note.crossforth";
const NOTE_OWNER: &str = "crossforth";
/// The note's type. It changes when an older reader would misread the note; added keys do not change it.
const NOTE_VERSION: u32 = 0x4346_0001;
const RAW_SECTION: &str = ".image";
const CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// The note's description: this as JSON, after the CRC of that JSON.
#[derive(Serialize, Deserialize)]
struct Note {
    target: TargetDescription,
    /// The CRC of each section that is read back.
    checksums: BTreeMap<String, u32>,
    /// Each segment's section, space and address.
    segments: Vec<(String, Space, u32)>,
    symbols: Vec<Symbol>,
    files: Vec<String>,
    places: Vec<Place>,
    lines: Vec<Line>,
    marks: Marks,
    notes: BTreeMap<String, u32>,
    free: (u32, u32),
}

/// A section name for each segment: `.text`, `.data`, `.text.1` and so on.
fn section_names(image: &Image) -> Vec<String> {
    let name = |(index, segment): (usize, &crate::Segment)| {
        let stem = if segment.space == Space::Code { ".text" } else { ".data" };
        match image.segments[..index].iter().filter(|earlier| earlier.space == segment.space).count() {
            0 => stem.to_owned(),
            earlier => format!("{stem}.{earlier}"),
        }
    };
    image.segments.iter().enumerate().map(name).collect()
}
