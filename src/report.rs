//! The figures that `--report` writes.

use crossforth_image::{Image, Space};
use serde::Serialize;

/// The version of every JSON document that the commands write. Keys may be added without a change of it.
pub const JSON_VERSION: u32 = 1;

/// What `build` and `run` say of an image.
#[derive(Serialize)]
pub struct Sizes {
    version: u32,
    pub code_bytes: usize,
    pub data_bytes: usize,
    pub program_bytes: u32,
}

impl Sizes {
    /// Measures an image.
    pub fn of(image: &Image) -> Self {
        let bytes_in = |space| {
            let segments = image.segments.iter().filter(|segment| segment.space == space);
            segments.map(|segment| segment.bytes.len()).sum()
        };

        let program = image.symbols.iter().filter(|symbol| symbol.user && symbol.kind.space() == Space::Code);
        Self {
            version: JSON_VERSION,
            code_bytes: bytes_in(Space::Code),
            data_bytes: bytes_in(Space::Data),
            program_bytes: program.map(|symbol| symbol.size).sum(),
        }
    }
}
