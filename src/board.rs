//! Choosing the target: by name, or by a board file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crossforth_image::{TargetDescription, decode_text};
use crossforth_targets::Target;
use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use crate::failure::Failure;
use crate::formats::Format;
use crate::geometry::RomOptions;
use crate::{families, files};

const BOARD_VERSION: u32 = 1;

/// The options that choose a target.
#[derive(clap::Args, Clone)]
pub struct TargetOptions {
    /// A name from `crossforth targets`, or a board file (.toml)
    #[arg(short, long, value_name = "TARGET")]
    pub target: Option<String>,
    /// uCore: takes widths and opcodes from the core's own architecture_pkg.vhd
    #[arg(long, value_name = "FILE.vhd")]
    pub arch: Option<PathBuf>,
    /// The target to take if none is named.
    #[arg(skip)]
    pub described: Option<TargetDescription>,
}

/// A target, and how a board wants its files.
pub struct Board {
    pub target: Box<dyn Target>,
    pub outputs: Vec<Output>,
    pub rom: RomOptions,
    /// The board file and the architecture file, if there are any.
    pub inputs: Vec<PathBuf>,
}

/// A file that `build` writes when it is given no `-o`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Output {
    pub file: PathBuf,
    pub format: Option<Format>,
}

/// The keys of a board file that are the same for every family. All others are the family's settings.
#[derive(Default, Deserialize)]
struct BoardFile {
    base: Option<String>,
    arch: Option<PathBuf>,
    #[serde(default)]
    output: Vec<Output>,
    #[serde(default)]
    rom: RomOptions,
    #[serde(skip)]
    settings: BTreeMap<String, i64>,
    /// Each key's `file:line`.
    #[serde(skip)]
    places: BTreeMap<String, String>,
}

const COMMON_KEYS: [&str; 5] = ["version", "base", "arch", "output", "rom"];

impl TargetOptions {
    /// Whether a target was named at all.
    pub fn is_given(&self) -> bool {
        self.target.is_some() || self.arch.is_some()
    }

    /// Opens the one target that was asked for, with what its board file says.
    pub fn board(&self) -> Result<Board, Failure> {
        if !self.is_given() {
            let missing =
                || Failure::Usage("choose a target with `-t`; `crossforth targets` lists them".into());
            let target = families::open(self.described.as_ref().ok_or_else(missing)?);
            let target = target.map_err(|error| Failure::Usage(error.message))?;
            return Ok(Board { target, outputs: Vec::new(), rom: RomOptions::default(), inputs: Vec::new() });
        }
        let path = self.target.as_ref().map(PathBuf::from).filter(|path| files::extension(path) == "toml");
        let file = match &path {
            Some(path) => read_board(path)?,
            None => BoardFile { base: self.target.clone(), ..BoardFile::default() },
        };
        let mut description =
            TargetDescription { base: file.base.unwrap_or("ucore32".into()), ..Default::default() };
        let arch = self.arch.clone().or(file.arch);
        if let Some(arch) = &arch {
            description.settings = families::read_architecture(arch, &description.base)?;
        }
        description.settings.extend(file.settings);
        let target = families::open(&description).map_err(|error| {
            let place =
                file.places.get(&error.key).cloned().or(path.as_ref().map(|path| path.display().to_string()));
            Failure::Usage(place.map_or(String::new(), |place| place + ": ") + &error.message)
        })?;
        Ok(Board {
            target,
            outputs: file.output,
            rom: file.rom,
            inputs: path.into_iter().chain(arch).collect(),
        })
    }

    /// Opens every target for `-t all`, and else the one. Each comes with the name to show for it.
    pub fn open_all(&self) -> Result<Vec<(String, Board)>, Failure> {
        if self.target.as_deref() == Some("all") {
            let open = |name: &str| Self { target: Some(name.into()), ..self.clone() }.board();
            return families::names().map(|name| Ok((name.into(), open(name)?))).collect();
        }
        let board = self.board()?;
        let name = self.target.as_ref().map_or_else(|| board.target.description().base.clone(), files::stem);
        Ok(vec![(name, board)])
    }
}

fn read_board(path: &Path) -> Result<BoardFile, Failure> {
    let text = decode_text(&files::read(path)?);
    let place = |offset: usize| {
        let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        format!("{}: line {line}", path.display())
    };
    let fail = |offset: usize, message: &str| Failure::Usage(format!("{}: {message}", place(offset)));
    let explain = |error: toml::de::Error| fail(error.span().map_or(0, |span| span.start), error.message());

    let table = DeTable::parse(&text).map_err(explain)?;
    if let Some(version) = table.get_ref().get("version")
        && integer(version.get_ref()) != Some(BOARD_VERSION.into())
    {
        return Err(fail(
            version.span().start,
            &format!("this crossforth reads board files of version {BOARD_VERSION}"),
        ));
    }
    let mut file = BoardFile::deserialize(Deserializer::from(table.clone())).map_err(explain)?;
    for (key, value) in flatten("", table.get_ref()) {
        let offset = value.span().start;
        file.places.insert(key.clone(), place(offset));
        if !COMMON_KEYS.contains(&key.as_str()) {
            let complaint =
                format!("`{key}` is none of {}, and not a setting's whole number", COMMON_KEYS.join(", "));
            file.settings.insert(key, integer(value.get_ref()).ok_or_else(|| fail(offset, &complaint))?);
        }
    }
    if file.base.is_none() {
        return Err(fail(0, "a board file names the target that it starts from, as in `base = \"j1a\"`"));
    }
    file.arch = file.arch.map(|arch| path.with_file_name("").join(arch));
    Ok(file)
}

/// Every value under its dotted key.
fn flatten<'a, 'i>(prefix: &str, table: &'a DeTable<'i>) -> Vec<(String, &'a Spanned<DeValue<'i>>)> {
    let entries = table.iter().flat_map(|(key, value)| {
        let key = format!("{prefix}{}", key.get_ref());
        match value.get_ref().as_table().filter(|table| !table.is_empty() && !COMMON_KEYS.contains(&&*key)) {
            Some(table) => flatten(&(key + "."), table),
            None => vec![(key, value)],
        }
    });
    entries.collect()
}

fn integer(value: &DeValue) -> Option<i64> {
    match value {
        DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix()).ok(),
        other => other.as_bool().map(i64::from),
    }
}
