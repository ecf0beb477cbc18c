//! The files that FPGA flows and programmers take. They hold the raw image and nothing else.

mod binary;
mod hdl;
mod lists;
mod memory;
mod records;
mod statements;

use crate::{Damage, decode_text};
use memory::Loader;
pub use memory::{Geometry, Rom};

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// The bytes alone.
    Bin,
    /// For Verilog's `$readmemh`, and for icebram.
    Readmemh,
    /// For Verilog's `$readmemb`.
    Readmemb,
    /// Intel HEX with byte addresses.
    Ihex,
    /// Intel HEX with word addresses, for Quartus.
    IhexWords,
    /// Motorola S-records.
    Srec,
    /// Xilinx coefficients.
    Coe,
    /// Altera's memory initialisation file.
    Mif,
    /// For Xilinx's updatemem.
    XilinxMem,
    /// Lattice's memory file.
    LatticeMem,
    /// Gowin's memory initialisation file.
    Gowin,
    /// A ROM module.
    Verilog,
    /// A ROM entity.
    Vhdl,
    /// uCore's `program.mem`.
    UcoreMem,
    /// uCore's `program.vhd`.
    UcoreVhdl,
    /// uCore's program RAM entity, with its contents.
    UcoreRam,
    /// uCore's EEPROM image.
    UcoreEeprom,
}

/// Every format, with its name and its extensions, the usual one first. An extension that stands twice means the first
/// of its formats.
pub const FORMATS: &[(Format, &str, &[&str])] = &[
    (Format::Bin, "bin", &["bin"]),
    (Format::Readmemh, "readmemh", &["hex", "memh", "vmem", "readmemh"]),
    (Format::Readmemb, "readmemb", &["memb", "readmemb"]),
    (Format::Ihex, "ihex", &["ihex", "ihx", "mcs"]),
    (Format::IhexWords, "ihex-words", &["hex"]),
    (Format::Srec, "srec", &["srec", "s19", "s28", "s37", "mot"]),
    (Format::Coe, "coe", &["coe"]),
    (Format::Mif, "mif", &["mif"]),
    (Format::XilinxMem, "xilinx-mem", &["mem"]),
    (Format::LatticeMem, "lattice-mem", &["mem"]),
    (Format::Gowin, "gowin", &["mi"]),
    (Format::Verilog, "verilog", &["v"]),
    (Format::Vhdl, "vhdl", &["vhd", "vhdl"]),
    (Format::UcoreMem, "ucore-mem", &["mem"]),
    (Format::UcoreVhdl, "ucore-vhdl", &["vhd"]),
    (Format::UcoreRam, "ucore-ram", &["vhd"]),
    (Format::UcoreEeprom, "ucore-eeprom", &["eep", "eeprom"]),
];

impl Format {
    /// Whether the format describes a whole memory, so that it is padded to the full depth unasked.
    fn fills_memory(self) -> bool {
        use Format::*;
        !matches!(self, Bin | Ihex | Srec | UcoreMem | UcoreVhdl | UcoreEeprom)
    }

    /// Whether [`read`] takes it.
    pub fn is_readable(self) -> bool {
        !matches!(self, Self::Verilog | Self::Vhdl | Self::UcoreVhdl | Self::UcoreRam)
    }

    /// Tells a text format from its contents. A list of words that begins with an address counts as `addressed`.
    pub fn recognise(bytes: &[u8], addressed: Self) -> Self {
        let text = decode_text(bytes).to_ascii_lowercase();
        let is_comment =
            |line: &&str| line.is_empty() || ["//", "--"].iter().any(|mark| line.starts_with(mark));
        let first = text.lines().map(str::trim).find(|line| !is_comment(line)).unwrap_or_default();
        match first.as_bytes() {
            [b':', ..] if records::counts_words(&text) => Self::IhexWords,
            [b':', ..] => Self::Ihex,
            [b's', b'0'..=b'9', ..] => Self::Srec,
            [b'#', ..] if text.contains("#file_format") => Self::Gowin,
            [b'#', ..] => Self::LatticeMem,
            [b'@', ..] => addressed,
            _ if first.contains(':') && !first.contains('/') => Self::UcoreMem,
            _ if lists::is_binary(&text) => Self::Readmemb,
            _ => Self::Readmemh,
        }
    }
}

/// What an HDL file calls things.
#[derive(Clone, Debug, Default)]
pub struct Names {
    /// The module or entity.
    pub module: String,
    /// Words of the program, each with its offset in the raw image, in rising order.
    pub words: Vec<(usize, String)>,
}

/// The contents of the file of each lane, the least significant first.
pub fn write(format: Format, raw: &[u8], geometry: &Geometry, names: &Names) -> Result<Vec<Vec<u8>>, String> {
    let lanes = Rom::cut(raw, geometry, format.fills_memory())?;
    let write_lane = |rom: &Rom| {
        let text = match format {
            Format::Bin => return Ok(rom.bytes()),
            Format::UcoreEeprom => return binary::write_eeprom(&rom.bytes()),
            Format::Readmemh => lists::write_readmemh(rom),
            Format::Readmemb => lists::write_readmemb(rom),
            Format::XilinxMem => lists::write_xilinx(rom),
            Format::LatticeMem => lists::write_lattice(rom),
            Format::Gowin => lists::write_gowin(rom),
            Format::UcoreMem => lists::write_ucore(rom),
            Format::Ihex => records::write_ihex(rom),
            Format::IhexWords => records::write_ihex_words(rom),
            Format::Srec => records::write_srec(rom),
            Format::Coe => statements::write_coe(rom),
            Format::Mif => statements::write_mif(rom),
            Format::Verilog => hdl::write_verilog(rom, names),
            Format::Vhdl => hdl::write_vhdl(rom, names),
            Format::UcoreVhdl => hdl::write_ucore_rom(rom),
            Format::UcoreRam => hdl::write_ucore_ram(rom),
        };
        Ok(text.into_bytes())
    };
    lanes.iter().map(write_lane).collect()
}

/// Reads the file of one lane. [`Rom::join`] makes the raw image of them.
pub fn read(format: Format, bytes: &[u8], geometry: &Geometry) -> Result<Rom, Damage> {
    let mut loader = Loader::new(geometry);
    let text = || decode_text(bytes);
    match format {
        Format::Bin => return Ok(loader.whole(bytes)),
        Format::UcoreEeprom => return Ok(loader.whole(binary::read_eeprom(bytes)?)),
        Format::Readmemh | Format::Readmemb | Format::XilinxMem => {
            lists::read_words(format, &text(), &mut loader)
        }
        Format::LatticeMem | Format::Gowin | Format::UcoreMem => {
            lists::read_rows(format, &text(), &mut loader)
        }
        Format::Ihex | Format::IhexWords => records::read_ihex(format, &text(), &mut loader),
        Format::Srec => records::read_srec(&text(), &mut loader),
        Format::Coe => statements::read_coe(&text(), &mut loader),
        Format::Mif => statements::read_mif(&text(), &mut loader),
        Format::Verilog | Format::Vhdl | Format::UcoreVhdl | Format::UcoreRam => {
            Err("HDL files are only written; use the ELF file or a memory file".into())
        }
    }
    .map_err(|message| Damage::Line(loader.line, message))?;
    loader.finish()
}
