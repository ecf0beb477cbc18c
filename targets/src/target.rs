//! A processor family, and one configured processor of it.

use std::ops::Range;

use crossforth_image::{Image, Segment, Space, TargetDescription};
use crossforth_ir::{Assembly, Diagnostic, Level, Processor, value};

use crate::{Emulator, EmulatorOptions, Generated, Room};

/// A group of targets that share a back end.
pub trait Family: Sync {
    /// Its named targets, each with a one-line summary.
    fn targets(&self) -> &'static [(&'static str, &'static str)];

    /// Configures one of those targets.
    fn open(&self, description: &TargetDescription) -> Result<Box<dyn Target>, SettingError>;
}

/// A setting that a family does not have, or cannot obey.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SettingError {
    /// The key in [`TargetDescription::settings`].
    pub key: String,
    /// What is wrong with it.
    pub message: String,
}

impl SettingError {
    /// An error whose message is the key, and then `complaint`.
    pub fn about(key: &str, complaint: impl std::fmt::Display) -> Self {
        Self { key: key.into(), message: format!("`{key}` {complaint}") }
    }
}

/// Where code goes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CodeSpace {
    /// In a range of its own.
    Separate(Range<u64>),
    /// In the same memory, after the data.
    AfterData {
        /// How much higher a byte's data address is than its code address.
        alias: u32,
    },
}

/// The memory that the linker may use. What the back end keeps for vectors, loaders and stacks lies outside it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MemoryMap {
    /// Data memory, in address units. The user's dictionary begins at its start, which is aligned and not zero.
    pub data: Range<u64>,
    /// More data memory, whose addresses are cheap: the busiest library variables go there. May be empty.
    pub near_data: Range<u64>,
    /// Where code goes.
    pub code: CodeSpace,
}

/// The memory that the raw image fills, as the target's stock FPGA flow sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RawLayout {
    /// Bytes in one word of that memory.
    pub word_bytes: u32,
    /// Words in it; `None` if the raw image is a stream and fills no memory.
    pub depth: Option<u32>,
    /// Whether a word's first byte is its most significant.
    pub big_endian: bool,
}

impl RawLayout {
    /// The most bytes in a raw image.
    pub(crate) fn capacity(self) -> usize {
        self.depth.map_or(usize::MAX, |words| words as usize * self.word_bytes as usize)
    }
}

/// Where control goes after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// To the next one.
    Next,
    /// Elsewhere.
    Jump,
    /// Elsewhere or to the next one.
    Branch,
    /// To a word, which returns.
    Call,
    /// Back to the caller.
    Return,
}

/// One instruction, with any prefixes or literal nibbles that belong to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    /// Its bytes.
    pub length: u32,
    /// As the assembler takes it, but with `{}` in place of `destination` or `literal`.
    pub text: String,
    /// Where control goes.
    pub flow: Flow,
    /// The code address that it jumps to or calls.
    pub destination: Option<u32>,
    /// The cell that it pushes, or the data address that it reads or writes.
    pub literal: Option<u32>,
}

impl Decoded {
    /// An instruction that names no address and goes on to the next.
    pub fn plain(length: u32, text: impl Into<String>) -> Self {
        Self { length, text: text.into(), flow: Flow::Next, destination: None, literal: None }
    }
}

/// One configured processor on its board.
pub trait Target: Send + Sync {
    /// What opens this target again.
    fn description(&self) -> &TargetDescription;

    /// What the optimiser may know.
    fn processor(&self) -> &Processor;

    /// What the linker may use.
    fn memory_map(&self) -> MemoryMap;

    /// How the raw image is cut into words.
    fn raw_layout(&self) -> RawLayout;

    /// Its Forth files, by name. `runtime.fs` is read after the portable library; any of them can be `require`d.
    fn library(&self) -> &'static [(&'static str, &'static str)];

    /// Forth constants that are defined before the runtime is read, such as the console's addresses.
    fn constants(&self) -> Vec<(String, i64)>;

    /// Checks a `code` word where it is defined. Its addresses and tokens mean nothing yet.
    fn check_assembly(&self, assembly: &Assembly) -> Result<(), Diagnostic>;

    /// Makes the code, start-up included, and the raw image. Too large a program is no error here: the linker
    /// reports that from the sizes.
    fn generate(&self, program: &value::Program, room: &Room, level: Level) -> Result<Generated, Diagnostic>;

    /// The cell that is the execution token of the word at a code address.
    fn token_of(&self, address: u32) -> u32 {
        address
    }

    /// Refuses a raw image that is larger than the memory which it fills.
    fn check_size(&self, raw: &[u8]) -> Result<(), String> {
        let (bytes, base, capacity) = (raw.len(), &self.description().base, self.raw_layout().capacity());
        if bytes > capacity {
            return Err(format!("the image has {bytes} bytes, but the memory of `{base}` holds {capacity}"));
        }
        Ok(())
    }

    /// Takes the contents of a `.bin` file. Unless a family knows better, they are code from address 0.
    fn read_raw(&self, raw: Vec<u8>) -> Result<Image, String> {
        self.check_size(&raw)?;
        let segments = vec![Segment { space: Space::Code, address: 0, bytes: raw.clone() }];
        Ok(Image { target: self.description().clone(), raw, segments, ..Image::default() })
    }

    /// Decodes the instruction at the start of `bytes`, which are not empty and lie at `address`.
    fn disassemble(&self, bytes: &[u8], address: u32) -> Decoded;

    /// The processor just after reset, with the image loaded.
    fn emulator(&self, image: &Image, options: &EmulatorOptions) -> Result<Box<dyn Emulator>, String>;
}
