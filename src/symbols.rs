//! `crossforth symbols`

use crossforth_image::{Symbol, printable};
use serde::Serialize;

use crate::failure::Failure;
use crate::listing::{kind_name, size_in_bytes};
use crate::load::{Input, Loaded};
use crate::output::{self, HEADING};
use crate::report::JSON_VERSION;

/// What `symbols` takes.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossforth symbols crc.fs -t nige
  crossforth symbols crc.elf --json")]
pub struct Arguments {
    /// Prints JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: Input,
}

/// A symbol as JSON.
#[derive(Serialize)]
pub struct Described<'a> {
    name: &'a str,
    kind: &'static str,
    address: u32,
    bytes: u32,
    user: bool,
    file: Option<&'a str>,
    line: Option<u32>,
}

impl<'a> Described<'a> {
    /// Describes a symbol of an image.
    pub fn new(symbol: &'a Symbol, loaded: &'a Loaded) -> Self {
        let place = loaded.image.place(symbol.place);
        Self {
            name: &symbol.name,
            kind: kind_name(symbol.kind),
            address: symbol.address,
            bytes: size_in_bytes(symbol, &*loaded.target),
            user: symbol.user,
            file: place.map(|place| loaded.image.file_of(place)),
            line: place.map(|place| place.line),
        }
    }
}

/// Runs the command.
pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    let loaded = arguments.input.load()?;
    if loaded.image.symbols.is_empty() {
        return Err(Failure::Usage("a raw image has no symbols; use the source or the ELF file".into()));
    }
    if !arguments.json {
        return output::print(table(&loaded));
    }
    let target = &loaded.image.target.base;
    output::print(output::json(
        &serde_json::json!({ "version": JSON_VERSION, "target": target, "symbols": describe(&loaded) }),
    ))
}

fn describe(loaded: &Loaded) -> Vec<Described<'_>> {
    let mut symbols: Vec<_> = loaded.image.symbols.iter().collect();
    symbols.sort_by_key(|symbol| (symbol.kind.space(), symbol.address));
    symbols.into_iter().map(|symbol| Described::new(symbol, loaded)).collect()
}

/// Every symbol, code first, by address.
pub fn table(loaded: &Loaded) -> String {
    let mut text = format!("{HEADING}address   bytes  kind      {:<24} defined at{HEADING:#}\n", "name");
    for Described { name, kind, address, bytes, file, line, .. } in describe(loaded) {
        let place =
            file.zip(line).map_or(String::new(), |(file, line)| format!("{}:{line}", printable(file)));
        text += format!("{address:08X} {bytes:>6}  {kind:<9} {:<24} {place}", printable(name)).trim_end();
        text.push('\n');
    }
    text
}
