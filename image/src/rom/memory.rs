//! The raw image as words of a memory, and back.

use crate::Damage;

/// More than any target's memory, and little enough to hold.
const MAX_BYTES: u64 = 1 << 26;

/// The memory that a file describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    /// Bytes in a word, from 1 to 8.
    pub word_bytes: usize,
    /// Whether the processor takes a word's first byte as its most significant.
    pub big_endian: bool,
    /// Whether the file has each word's bytes the other way round.
    pub swapped: bool,
    /// Bytes in the target's own memory, if the image fills one.
    pub capacity: Option<usize>,
    /// Words to pad to, whatever the format and the capacity.
    pub depth: Option<usize>,
    /// The word to pad with.
    pub fill: u64,
    /// Files that share out each word's bytes.
    pub lanes: usize,
    /// The address of the first byte, in formats that have byte addresses.
    pub base: u32,
}

/// The contents of one file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rom {
    bytes: Vec<u8>,
    pub(super) word_bytes: usize,
    /// Bytes of the raw image that each word stands for.
    pub(super) stride: usize,
    pub(super) base: u32,
    big_endian: bool,
}

impl Rom {
    /// Pads the raw image and cuts it into lanes.
    pub(super) fn cut(raw: &[u8], geometry: &Geometry, fill_memory: bool) -> Result<Vec<Self>, String> {
        let &Geometry { word_bytes, lanes, big_endian, base, .. } = geometry;
        let needed = raw.len().div_ceil(word_bytes);
        let whole = geometry.capacity.filter(|_| fill_memory).map_or(0, |bytes| bytes.div_ceil(word_bytes));
        let depth = geometry.depth.unwrap_or(whole.max(needed));
        if depth < needed {
            return Err(format!("the image takes {needed} words, but the depth is {depth}"));
        }
        let size = (depth as u64).saturating_mul(word_bytes as u64);
        if size > MAX_BYTES || size + u64::from(base) > 1 << 32 {
            return Err(format!("{depth} words from address ${base:X} are more than a file can describe"));
        }
        let fill = bytes_of(geometry.fill, word_bytes, big_endian != geometry.swapped);
        let mut bytes = raw.to_vec();
        // A stream ends where it ends, unless it is to be rearranged.
        if fill_memory || geometry.depth.is_some() || geometry.swapped || lanes > 1 {
            bytes.extend((raw.len()..depth * word_bytes).map(|offset| fill[offset % word_bytes]));
        }
        if geometry.swapped {
            bytes.chunks_mut(word_bytes).for_each(<[u8]>::reverse);
        }
        let lane_bytes = word_bytes / lanes;
        let lane = |lane: usize| {
            let position = if big_endian { lanes - 1 - lane } else { lane };
            let bytes = bytes.chunks(lane_bytes).skip(position).step_by(lanes).flatten().copied().collect();
            Self { bytes, word_bytes: lane_bytes, stride: word_bytes, base, big_endian }
        };
        Ok((0..lanes).map(lane).collect())
    }

    /// The raw image that these lanes hold, the least significant first.
    pub fn join(mut lanes: Vec<Self>, geometry: &Geometry) -> Vec<u8> {
        if geometry.big_endian {
            lanes.reverse();
        }
        let depth = lanes.iter().map(Self::depth).max().unwrap_or(0);
        let mut raw = Vec::new();
        for index in 0..depth {
            let start = raw.len();
            for lane in &lanes {
                raw.extend(lane.bytes.chunks(lane.word_bytes).nth(index).unwrap_or_default());
            }
            if geometry.swapped {
                raw[start..].reverse();
            }
        }
        raw
    }

    pub(super) fn bytes(&self) -> Vec<u8> {
        self.bytes.clone()
    }

    pub(super) fn depth(&self) -> usize {
        self.bytes.len().div_ceil(self.word_bytes)
    }

    pub(super) fn width(&self) -> usize {
        self.word_bytes * 8
    }

    pub(super) fn words(&self) -> impl Iterator<Item = u64> {
        let append = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        self.bytes.chunks(self.word_bytes).map(move |bytes| match self.big_endian {
            true => bytes.iter().fold(0, append),
            false => bytes.iter().rev().fold(0, append),
        })
    }

    /// Each word in upper-case hexadecimal, at its full width.
    pub(super) fn hex_words(&self) -> impl Iterator<Item = String> {
        self.words().map(|word| format!("{word:0digits$X}", digits = 2 * self.word_bytes))
    }
}

pub(super) fn bytes_of(word: u64, count: usize, big_endian: bool) -> Vec<u8> {
    if big_endian { word.to_be_bytes()[8 - count..].to_vec() } else { word.to_le_bytes()[..count].to_vec() }
}

/// A memory that a reader is filling.
pub(super) struct Loader {
    rom: Rom,
    /// The line being read, for any message.
    pub line: usize,
}

impl Loader {
    pub fn new(geometry: &Geometry) -> Self {
        let &Geometry { word_bytes, lanes, big_endian, base, .. } = geometry;
        let rom =
            Rom { bytes: Vec::new(), word_bytes: word_bytes / lanes, stride: word_bytes, base, big_endian };
        Self { rom, line: 1 }
    }

    pub fn whole(self, bytes: &[u8]) -> Rom {
        Rom { bytes: bytes.to_vec(), ..self.rom }
    }

    pub fn word_bytes(&self) -> usize {
        self.rom.word_bytes
    }

    pub fn depth(&self) -> u64 {
        self.rom.depth() as u64
    }

    /// Takes the width that the file states.
    pub fn set_width(&mut self, bits: u64) -> Result<(), String> {
        if !(8..=64).contains(&bits) || !bits.is_multiple_of(8) {
            return Err(format!("a width of {bits} bits is not 1 to 8 whole bytes"));
        }
        self.rom.word_bytes = bits as usize / 8;
        Ok(())
    }

    /// Takes the width that the words show, if all have the same number of digits and these make whole bytes.
    pub fn infer_width<'a>(&mut self, words: impl Iterator<Item = &'a str>, radix: u32) {
        let mut widths = words.map(|word| word.replace('_', "").len() as u64 * u64::from(radix.ilog2()));
        if let Some(first) = widths.next().filter(|&first| radix != 10 && widths.all(|width| width == first))
        {
            self.set_width(first).ok();
        }
    }

    /// Stores the word that `digits` spell.
    pub fn store_digits(&mut self, index: u64, digits: &str, radix: u32) -> Result<(), String> {
        let bits = self.rom.width() as u32;
        let word = match digits.strip_prefix('-').filter(|_| radix == 10) {
            Some(magnitude) => number(magnitude, radix)?.wrapping_neg() & u64::MAX >> (64 - bits),
            None => number(digits, radix)?,
        };
        if word.checked_shr(bits).unwrap_or(0) != 0 {
            return Err(format!("`{digits}` does not fit a word of {bits} bits; `--width` sets that"));
        }
        self.store_word(index, word)
    }

    pub fn store_word(&mut self, index: u64, word: u64) -> Result<(), String> {
        let bytes = bytes_of(word, self.rom.word_bytes, self.rom.big_endian);
        self.store(index.saturating_mul(bytes.len() as u64), &bytes)
    }

    /// The offset in the image of a byte address.
    pub fn offset_of(&self, address: u64) -> Result<u64, String> {
        let below = || format!("address ${address:X} lies below the base, ${:X}", self.rom.base);
        address.checked_sub(self.rom.base.into()).ok_or_else(below)
    }

    pub fn store(&mut self, offset: u64, bytes: &[u8]) -> Result<(), String> {
        if offset > MAX_BYTES {
            return Err(format!(
                "byte ${offset:X} is beyond any target's memory; `--base` sets the first address"
            ));
        }
        let range = offset as usize..offset as usize + bytes.len();
        self.rom.bytes.resize(range.end.max(self.rom.bytes.len()), 0);
        self.rom.bytes[range].copy_from_slice(bytes);
        Ok(())
    }

    pub fn finish(self) -> Result<Rom, Damage> {
        let empty = Damage::Line(self.line, "the file holds no words".into());
        Some(self.rom).filter(|rom| !rom.bytes.is_empty()).ok_or(empty)
    }
}

/// Reads a number, in which `_` may group the digits.
pub(super) fn number(digits: &str, radix: u32) -> Result<u64, String> {
    u64::from_str_radix(&digits.replace('_', ""), radix).map_err(|_| {
        let shown: String = digits.chars().take(24).collect();
        format!("`{}` is not a number in base {radix}", crate::printable(&shown))
    })
}
