//! The options that shape a memory file.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use crossforth_image::rom::Geometry;
use crossforth_targets::Target;
use serde::Deserialize;

use crate::failure::Failure;
use crate::number;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum ByteOrder {
    Little,
    Big,
}

/// How a memory file differs from what the target's stock flow takes. A board file's `[rom]` table has the same keys.
#[derive(clap::Args, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(next_help_heading = "Memory files")]
pub struct RomOptions {
    /// Bits in a word: 8, 16, … 64
    #[arg(long, value_name = "BITS", value_parser = number::parse::<usize>)]
    width: Option<usize>,
    /// Words to pad to
    #[arg(long, value_name = "WORDS", value_parser = number::parse::<usize>)]
    depth: Option<usize>,
    /// The word to pad with [default: 0]
    #[arg(long, value_name = "WORD", value_parser = number::parse::<u64>)]
    fill: Option<u64>,
    /// Which end of a word has the lowest address [default: as the processor has it]
    #[arg(long, value_name = "ORDER")]
    byte_order: Option<ByteOrder>,
    /// Splits each word over N files, NAME.0.EXT holding the least significant bytes
    #[arg(long, value_name = "N", value_parser = number::parse::<usize>)]
    lanes: Option<usize>,
    /// The address of the first byte, for ihex, srec and xilinx-mem [default: 0]
    #[arg(long, value_name = "ADDR", value_parser = number::parse::<u32>)]
    base: Option<u32>,
}

impl RomOptions {
    /// The memory that these options describe, or else the board's, or else the target's own.
    pub fn geometry(&self, board: &Self, target: &dyn Target) -> Result<Geometry, Failure> {
        let layout = target.raw_layout();
        let width = self.width.or(board.width).unwrap_or(8 * layout.word_bytes as usize);
        let (fill, lanes) = (self.fill.or(board.fill).unwrap_or(0), self.lanes.or(board.lanes).unwrap_or(1));
        let complaint = if !(8..=64).contains(&width) || !width.is_multiple_of(8) {
            format!("a width of {width} bits is not 1 to 8 whole bytes")
        } else if !(width / 8).is_multiple_of(lanes) {
            format!("a word of {width} bits cannot be split into {lanes} lanes of whole bytes")
        } else if fill.checked_shr(width as u32).unwrap_or(0) != 0 {
            format!("the fill value ${fill:X} does not fit a word of {width} bits")
        } else {
            let order = self.byte_order.or(board.byte_order);
            return Ok(Geometry {
                word_bytes: width / 8,
                big_endian: layout.big_endian,
                swapped: order.is_some_and(|order| (order == ByteOrder::Big) != layout.big_endian),
                capacity: layout.depth.map(|depth| depth as usize * layout.word_bytes as usize),
                depth: self.depth.or(board.depth),
                fill,
                lanes,
                base: self.base.or(board.base).unwrap_or(0),
            });
        };
        Err(Failure::Usage(complaint))
    }
}

/// The file of each lane: `rom.0.hex`, `rom.1.hex` and so on, or the path itself if there is one lane.
pub fn lane_paths(path: &Path, lanes: usize) -> Vec<PathBuf> {
    let extension = path.extension().unwrap_or_default();
    let of_lane = |lane: usize| path.with_extension(lane.to_string()).with_added_extension(extension);
    if lanes == 1 { vec![path.to_owned()] } else { (0..lanes).map(of_lane).collect() }
}
