//! `crossforth build`

use std::path::{Path, PathBuf};

use crossforth_image::rom::{self, Geometry, Names};
use crossforth_image::{Image, SymbolKind, elf};

use crate::board::Board;
use crate::failure::Failure;
use crate::formats::Format;
use crate::geometry::{RomOptions, lane_paths};
use crate::load::{LoadOptions, Loaded};
use crate::report::Sizes;
use crate::{disasm, files, output, size, symbols};

/// What `build` takes.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossforth build blink.fs -t j1a                       writes blink.elf
  crossforth build blink.fs -t j1a -o nuc.hex -o blink.lst
  crossforth build blink.elf -o rom.mem --format xilinx-mem --lanes 2")]
pub struct Arguments {
    /// Source files, read in order as one program; or an image to convert
    #[arg(required_unless_present = "resident", value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A file to write, in the format of its extension; may repeat [default: the last file's name, with .elf]
    #[arg(short, long, value_name = "OUT")]
    output: Vec<PathBuf>,
    /// The format, whatever the extension; give it once, or once for each output
    #[arg(long, value_name = "FORMAT")]
    format: Vec<Format>,
    /// The name of the Verilog module or VHDL entity
    #[arg(long, value_name = "NAME", default_value = "rom", value_parser = identifier)]
    module: String,
    /// Writes the sizes as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    options: LoadOptions,
}

fn identifier(name: &str) -> Result<String, &'static str> {
    let is_part = |part: &str| !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric());
    let is_legal = name.starts_with(|c: char| c.is_ascii_alphabetic()) && name.split('_').all(is_part);
    is_legal.then(|| name.into()).ok_or("write a letter, then letters, digits and single underscores")
}

/// Runs the command.
pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    // Here the options of memory files shape only what is written.
    let reading = LoadOptions { rom: RomOptions::default(), ..arguments.options.clone() };
    let loaded = reading.load(&arguments.files, None)?;
    let board = arguments.options.target.is_given().then(|| arguments.options.target.board()).transpose()?;
    let board_rom = board.as_ref().map(|board| board.rom.clone()).unwrap_or_default();
    let geometry = arguments.options.rom.geometry(&board_rom, &*loaded.target)?;
    let mut written = Vec::new();
    for (path, format) in outputs(arguments, board)? {
        let format = format.map_or_else(|| Format::to_write(&path, &*loaded.target), Ok)?;
        let lanes = render(&loaded, format, &geometry, &arguments.module)
            .map_err(|message| Failure::Usage(format!("{}: {message}", path.display())))?;
        written.extend(lane_paths(&path, lanes.len()).into_iter().zip(lanes));
    }
    if let Some(path) = &arguments.report {
        written.push((path.clone(), output::json(&Sizes::of(&loaded.image)).into()));
    }
    files::protect(&loaded.inputs, written.iter().map(|(path, _)| path))?;
    files::write_all(&written)
}

/// The files to write, with their formats where those are stated.
fn outputs(arguments: &Arguments, board: Option<Board>) -> Result<Vec<(PathBuf, Option<Format>)>, Failure> {
    let stem = arguments.files.last().map_or("resident".into(), files::stem);
    let named = |&format: &Format| (Path::new(&stem).with_added_extension(format.extension()), Some(format));
    let of_board = board.map_or(Vec::new(), |board| board.outputs);
    Ok(match (&arguments.output[..], &arguments.format[..]) {
        ([], []) if of_board.is_empty() => vec![named(&Format::Elf)],
        ([], []) => of_board.into_iter().map(|output| (output.file, output.format)).collect(),
        ([], formats) => formats.iter().map(named).collect(),
        (paths, formats) if paths.len() == formats.len() => {
            paths.iter().cloned().zip(formats.iter().copied().map(Some)).collect()
        }
        (paths, formats @ ([] | [_])) => {
            // Among several outputs, one `--format` is meant for the memory files.
            let is_memory =
                |path: &Path| Format::by_extension(path).is_none_or(|format| format.rom().is_some());
            paths
                .iter()
                .map(|path| (path.clone(), formats.first().copied().filter(|_| is_memory(path))))
                .collect()
        }
        _ => return Err(Failure::Usage("give `--format` once, or once for each `-o`".into())),
    })
}

/// The contents of a file, or of the file of each lane.
fn render(
    loaded: &Loaded,
    format: Format,
    geometry: &Geometry,
    module: &str,
) -> Result<Vec<Vec<u8>>, String> {
    let Loaded { image, target, .. } = loaded;
    let plain = |text: String| anstream::adapter::strip_str(&text).to_string().into_bytes();
    match (format, format.rom()) {
        (Format::Btl, _) if target.raw_layout().depth.is_some() => {
            Err("`btl` is for a transputer that boots from a link, and this target boots from memory".into())
        }
        (_, Some(layout)) => rom::write(
            layout,
            &image.raw,
            geometry,
            &Names { module: module.into(), words: word_offsets(image) },
        ),
        (Format::Map, _) => Ok(vec![plain(symbols::table(loaded) + "\n" + &size::summary(loaded))]),
        (Format::Lst, _) => Ok(vec![plain(disasm::text(loaded, |_| true))]),
        _ => Ok(vec![elf::write(image, target.processor().cell.big_endian)?]),
    }
}

/// The words whose addresses are also their offsets in the raw image.
fn word_offsets(image: &Image) -> Vec<(usize, String)> {
    let words = image.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Word);
    let offsets = words.map(|word| (word.address as usize, word.name.clone()));
    offsets.filter(|&(offset, _)| offset < image.raw.len()).collect()
}
