//! The formats by name and by extension.

use std::path::Path;
use std::sync::LazyLock;

use clap::ValueEnum;
use clap::builder::PossibleValue;
use crossforth_image::rom;
use crossforth_targets::Target;
use serde::Deserialize;

use crate::failure::Failure;
use crate::{families, files};

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum Format {
    Elf,
    Rom(rom::Format),
    /// The raw image of a transputer that boots from a link.
    Btl,
    Map,
    Lst,
}

/// Every format, with its name and its extensions.
fn table() -> impl Iterator<Item = (Format, &'static str, &'static [&'static str])> {
    const OTHERS: [(Format, &str, &[&str]); 4] = [
        (Format::Elf, "elf", &["elf"]),
        (Format::Map, "map", &["map"]),
        (Format::Lst, "lst", &["lst"]),
        (Format::Btl, "btl", &["btl"]),
    ];
    OTHERS
        .into_iter()
        .chain(rom::FORMATS.iter().map(|&(format, name, extensions)| (Format::Rom(format), name, extensions)))
}

impl ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<Format>> = LazyLock::new(|| table().map(|(format, ..)| format).collect());
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(self.name().into())
    }
}

impl TryFrom<String> for Format {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        Self::from_str(&name, false).map_err(|_| {
            let known: Vec<_> = table().map(|(_, name, _)| name).collect();
            format!("there is no format `{name}`; the formats are {}", known.join(", "))
        })
    }
}

impl Format {
    /// The layout of a format that holds the raw image.
    pub fn rom(self) -> Option<rom::Format> {
        match self {
            Self::Rom(layout) => Some(layout),
            Self::Btl => Some(rom::Format::Bin),
            Self::Elf | Self::Map | Self::Lst => None,
        }
    }

    /// The usual extension.
    pub fn extension(self) -> &'static str {
        table().find(|entry| entry.0 == self).map_or("", |(.., extensions)| extensions[0])
    }

    /// As `--format` spells it.
    pub fn name(self) -> &'static str {
        table().find(|entry| entry.0 == self).map_or("", |(_, name, _)| name)
    }

    /// The first format that has a path's extension.
    pub fn by_extension(path: &Path) -> Option<Self> {
        let extension = files::extension(path);
        table().find(|(.., extensions)| extensions.contains(&&*extension)).map(|(format, ..)| format)
    }

    /// The format to write to a path.
    pub fn to_write(path: &Path, target: &dyn Target) -> Result<Self, Failure> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let ask = |what: &str| Err(Failure::Usage(format!("{}: {what}", path.display())));
        match (Self::by_extension(path), families::is_ucore(&target.description().base)) {
            (Some(Self::Rom(rom::Format::XilinxMem)), true) => Ok(Self::Rom(rom::Format::UcoreMem)),
            (Some(Self::Rom(rom::Format::XilinxMem)), false) => ask(
                "`.mem` is ambiguous; choose `--format xilinx-mem`, `lattice-mem`, `readmemh` or `readmemb`",
            ),
            (_, true) if name == "program.vhd" => Ok(Self::Rom(rom::Format::UcoreVhdl)),
            (Some(format), _) => Ok(format),
            (None, _) => ask("the extension names no format; choose one with `--format`"),
        }
    }
}
