//! Formats with a grammar of `key = value;` statements: COE and MIF.

use chumsky::prelude::*;

use super::Rom;
use super::memory::{Loader, number};

pub fn write_coe(rom: &Rom) -> String {
    let words = rom.hex_words().collect::<Vec<_>>().join(",\n");
    format!("memory_initialization_radix=16;\nmemory_initialization_vector=\n{words};\n")
}

pub fn write_mif(rom: &Rom) -> String {
    let rows: String =
        rom.hex_words().enumerate().map(|(index, word)| format!("{index:X} : {word};\n")).collect();
    let (depth, width) = (rom.depth(), rom.width());
    format!(
        "DEPTH = {depth};\nWIDTH = {width};\nADDRESS_RADIX = HEX;\nDATA_RADIX = HEX;\nCONTENT BEGIN\n{rows}END;\n"
    )
}

type Errors<'a> = extra::Err<Simple<'a, char>>;

/// A name or a number, and its offset in the text.
type Token<'a> = (&'a str, usize);

/// The words for an address, or for a range of them.
type Row<'a> = ((Token<'a>, Option<Token<'a>>), Vec<Token<'a>>);

fn token<'a>() -> impl Parser<'a, &'a str, Token<'a>, Errors<'a>> + Clone {
    let characters = any().filter(|c: &char| c.is_ascii_alphanumeric() || *c == '_').repeated().at_least(1);
    just('-').or_not().then(characters).to_slice().map_with(|text, extra| {
        let span: SimpleSpan = extra.span();
        (text, span.start)
    })
}

fn coe<'a>() -> impl Parser<'a, &'a str, Vec<(Token<'a>, Vec<Token<'a>>)>, Errors<'a>> {
    // A semicolon ends a statement, and the rest of its line is a comment unless another statement stands there.
    let comment = just(';').then(none_of('\n').repeated()).padded();
    let values = token().padded().then_ignore(just(',').or_not()).repeated().at_least(1).collect();
    let key = token().padded().then_ignore(just('='));
    let end = just(';').then(key.clone().not().then(none_of('\n').repeated()).or_not());
    key.then(values).then_ignore(end.padded()).padded_by(comment.repeated()).repeated().at_least(1).collect()
}

fn mif<'a>() -> impl Parser<'a, &'a str, (Vec<(Token<'a>, Token<'a>)>, Vec<Row<'a>>), Errors<'a>> {
    let line_comment = just("--").then(none_of('\n').repeated()).ignored();
    let block_comment = none_of('%').repeated().delimited_by(just('%'), just('%'));
    let blank = choice((text::whitespace().at_least(1), line_comment, block_comment)).repeated().boxed();
    let token = token().then_ignore(blank.clone()).boxed();
    let sign = |sign: &'static str| just(sign).then(blank.clone());
    let keyword = |word: &'static str| token.clone().filter(move |(text, _)| text.eq_ignore_ascii_case(word));

    let setting = token.clone().then_ignore(sign("=")).then(token.clone()).then_ignore(sign(";"));
    let range = token.clone().then_ignore(sign("..")).then(token.clone().map(Some));
    let addresses = range.delimited_by(sign("["), sign("]")).or(token.clone().map(|address| (address, None)));
    let row =
        addresses.then(token.clone().repeated().at_least(1).collect().delimited_by(sign(":"), sign(";")));
    let begin = keyword("content").then(keyword("begin"));
    let content = row.repeated().collect().delimited_by(begin, keyword("end").then(sign(";")));
    blank.clone().ignore_then(setting.repeated().collect()).then(content)
}

/// Finds the lines of offsets in a text.
struct Lines(Vec<usize>);

impl Lines {
    fn of(text: &str) -> Self {
        Self(text.trim_end().match_indices('\n').map(|(offset, _)| offset).collect())
    }

    /// Makes a token's line the one that any message names.
    fn visit<'a>(&self, (text, offset): Token<'a>, loader: &mut Loader) -> &'a str {
        loader.line = 1 + self.0.partition_point(|&end| end < offset);
        text
    }

    fn complain(&self, errors: &[Simple<char>], ending: &str, loader: &mut Loader) -> String {
        self.visit(("", errors.first().map_or(0, |error| error.span().start)), loader);
        match errors.first().and_then(Simple::found) {
            Some(found) => format!("{found:?} was not expected here"),
            None => format!("the file ends without its closing `{ending}`"),
        }
    }
}

pub fn read_coe(text: &str, loader: &mut Loader) -> Result<(), String> {
    let lines = Lines::of(text);
    let statements =
        coe().parse(text).into_result().map_err(|errors| lines.complain(&errors, ";", loader))?;
    let mut radix = None;
    for (key, values) in statements {
        match &*lines.visit(key, loader).to_lowercase() {
            "memory_initialization_radix" => {
                let stated = values[0].0.parse().ok().filter(|radix| [2, 10, 16].contains(radix));
                radix = Some(stated.ok_or("the radix must be 2, 10 or 16")?);
            }
            "memory_initialization_vector" => {
                let radix = radix.ok_or("`memory_initialization_radix` must come first")?;
                loader.infer_width(values.iter().map(|&(digits, _)| digits), radix);
                for (index, &value) in (0..).zip(&values) {
                    let digits = lines.visit(value, loader);
                    loader.store_digits(index, digits, radix)?;
                }
            }
            other => return Err(format!("`{other}` is not a key of a memory's COE file")),
        }
    }
    Ok(())
}

pub fn read_mif(text: &str, loader: &mut Loader) -> Result<(), String> {
    /// Bounds the work that overlapping ranges can ask for.
    const MAX_STORES: u64 = 1 << 24;
    let lines = Lines::of(text);
    let parsed = mif().parse(text).into_result();
    let (settings, rows) = parsed.map_err(|errors| lines.complain(&errors, "END;", loader))?;
    let (mut depth, mut address_radix, mut data_radix, mut stores) = (u64::MAX, 16, 16, 0);
    for (key, (value, _)) in settings {
        match &*lines.visit(key, loader).to_uppercase() {
            "DEPTH" => depth = number(value, 10)?,
            "WIDTH" => loader.set_width(number(value, 10)?)?,
            "ADDRESS_RADIX" => address_radix = radix_named(value)?,
            "DATA_RADIX" => data_radix = radix_named(value)?,
            other => return Err(format!("`{other}` is not a key of a MIF file")),
        }
    }
    for ((first, last), words) in rows {
        let first = number(lines.visit(first, loader), address_radix)?;
        let last = match last {
            Some((last, _)) => number(last, address_radix)?,
            None => first.saturating_add(words.len() as u64 - 1),
        };
        if first > last || last >= depth {
            return Err(format!("these addresses do not lie within the depth, {depth}"));
        }
        stores = (last - first).saturating_add(stores);
        if stores > MAX_STORES {
            return Err("this range is beyond any target's memory".into());
        }
        for (index, (digits, _)) in (first..=last).zip(words.iter().cycle()) {
            loader.store_digits(index, digits, data_radix)?;
        }
    }
    Ok(())
}

fn radix_named(name: &str) -> Result<u32, String> {
    match &*name.to_uppercase() {
        "BIN" => Ok(2),
        "OCT" => Ok(8),
        "DEC" | "UNS" => Ok(10),
        "HEX" => Ok(16),
        _ => Err(format!("`{name}` is no radix; there are BIN, OCT, DEC, UNS and HEX")),
    }
}
