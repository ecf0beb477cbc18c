//! `crossforth disasm`

use std::fmt::Write;

use crossforth_image::{Symbol, SymbolKind, printable};

use crate::failure::Failure;
use crate::listing::{self, Entry, Listing, Row};
use crate::load::{Input, Loaded};
use crate::output::{self, COMMENT, HEADING};
use crate::sources::user_place;

/// What `disasm` takes.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossforth disasm crc.fs -t j1b --word crc16
  crossforth disasm nuc.hex -t j1a")]
pub struct Arguments {
    /// Lists only this word or datum; may repeat
    #[arg(short, long, value_name = "NAME")]
    word: Vec<String>,
    /// Leaves out the library's words
    #[arg(long)]
    user: bool,
    #[command(flatten)]
    input: Input,
}

/// Runs the command.
pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    let loaded = arguments.input.load()?;
    for name in &arguments.word {
        if !loaded.image.symbols.iter().any(|symbol| symbol.name.eq_ignore_ascii_case(name)) {
            return Err(absent(name));
        }
    }
    let is_named = |symbol: &Symbol| arguments.word.iter().any(|name| symbol.name.eq_ignore_ascii_case(name));
    let wanted =
        |symbol: &Symbol| (symbol.user || !arguments.user) && (arguments.word.is_empty() || is_named(symbol));
    output::print(text(&loaded, wanted))
}

/// The complaint about a name that an image lacks.
pub fn absent(name: &str) -> Failure {
    Failure::Usage(format!("`{name}` is not in the image: it is undefined, unused, or inlined everywhere"))
}

/// The listing of the wanted symbols, beside their source.
pub fn text(loaded: &Loaded, wanted: impl Fn(&Symbol) -> bool) -> String {
    let entries = Listing { image: &loaded.image, target: &*loaded.target }.entries();
    let entries = entries.iter().filter(|entry| wanted(&entry.symbol));
    entries.map(|entry| entry_text(loaded, entry)).collect::<Vec<_>>().join("\n")
}

fn entry_text(loaded: &Loaded, entry: &Entry) -> String {
    let Entry { symbol, rows, .. } = entry;
    let (name, kind) = (printable(&symbol.name), listing::kind_name(symbol.kind));
    let bytes = listing::size_in_bytes(symbol, &*loaded.target);
    let mut text = format!("{HEADING}{name}:{HEADING:#}  {kind} at ${:X}, {bytes} bytes\n", symbol.address);
    let mut shown_line = None;
    for (row, count) in listing::runs(rows) {
        let place = user_place(&loaded.image, row.address).filter(|_| symbol.kind == SymbolKind::Word);
        if let Some(place) = place.filter(|place| shown_line != Some((place.file, place.line))) {
            let (file, source) =
                (loaded.image.file_of(place), loaded.sources.line(place).unwrap_or_default());
            let comment = format!("\\ {}:{}  {source}", printable(file), place.line);
            writeln!(text, "  {COMMENT}{}{COMMENT:#}", comment.trim_end()).ok();
            shown_line = Some((place.file, place.line));
        }
        writeln!(text, "{}", row_text(loaded, row, symbol.kind)).ok();
        if count > 1 {
            writeln!(text, "  ... {count} times").ok();
        }
    }
    text
}

fn row_text(loaded: &Loaded, row: &Row, kind: SymbolKind) -> String {
    let Row { address, bytes, label, operand, .. } = row;
    let named = operand.as_ref().filter(|operand| operand.name.is_some() && !operand.is_destination);
    let named = named.filter(|_| row.template.contains("{}"));
    let text = row.text() + &named.map_or(String::new(), |operand| format!("  ( ${:X} )", operand.value));
    if kind != SymbolKind::Word {
        return format!("  {address:04X}  {text}");
    }
    // Where instructions are words and not bytes, data sheets show them as words.
    let layout = loaded.target.raw_layout();
    let unit = if layout.word_bytes > 1 && layout.depth.is_some() && !layout.big_endian { 2 } else { 1 };
    let digits = |bytes: &[u8]| format!("{:01$X}", listing::value_of(bytes, false), 2 * bytes.len());
    let code = bytes.chunks(unit).map(digits).collect::<Vec<_>>().join(" ");
    let label = label.as_ref().map_or(String::new(), |label| format!("{label}:"));
    format!("  {address:04X}  {code:<14} {label:<4} {text}")
}
