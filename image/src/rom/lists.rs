//! Formats that list words between blanks, after a header or none.

use super::memory::{Loader, number};
use super::{Format, Rom};

/// No comment and no address, since icebram takes neither.
pub fn write_readmemh(rom: &Rom) -> String {
    rom.hex_words().map(|word| word + "\n").collect()
}

pub fn write_readmemb(rom: &Rom) -> String {
    rom.words().map(|word| format!("{word:0width$b}\n", width = rom.width())).collect()
}

pub fn write_xilinx(rom: &Rom) -> String {
    format!("@{:08X}\n{}", rom.base, write_readmemh(rom))
}

pub fn write_lattice(rom: &Rom) -> String {
    let (depth, width, words) = (rom.depth(), rom.width(), write_readmemh(rom));
    format!("#Format=Hex\n#Depth={depth}\n#Width={width}\n#AddrRadix=3\n#DataRadix=3\n#Data\n{words}")
}

pub fn write_gowin(rom: &Rom) -> String {
    let rows: String =
        rom.hex_words().enumerate().map(|(index, word)| format!("{index:X}:{word}\n")).collect();
    format!("#File_format=AddrHex\n#Address_depth={}\n#Data_width={}\n{rows}", rom.depth(), rom.width())
}

pub fn write_ucore(rom: &Rom) -> String {
    const ROW: usize = 16;
    let mut words: Vec<String> = rom.hex_words().collect();
    words.resize(words.len().next_multiple_of(ROW), "00".repeat(rom.word_bytes));
    let row = |(index, words): (usize, &[String])| format!("{:04X} : {}\r\n", index * ROW, words.join(" "));
    words.chunks(ROW).enumerate().map(row).collect()
}

/// The tokens between Verilog's comments, each with its line.
fn tokens(text: &str) -> Result<Vec<(usize, &str)>, usize> {
    let (mut tokens, mut line, mut rest) = (Vec::new(), 1, text);
    while let Some(first) = rest.chars().next() {
        let length = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if let Some(comment) = rest.strip_prefix("/*") {
            comment.find("*/").ok_or(line)? + 4
        } else if first.is_whitespace() {
            first.len_utf8()
        } else {
            let end = rest.char_indices().skip(1).find(|&(_, c)| c.is_whitespace() || c == '/');
            let length = end.map_or(rest.len(), |(offset, _)| offset);
            tokens.push((line, &rest[..length]));
            length
        };
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    Ok(tokens)
}

/// Whether the words are whole bytes of binary digits, and too long or too plain to be hexadecimal.
pub fn is_binary(text: &str) -> bool {
    let tokens = tokens(text).unwrap_or_default();
    let is_bits = |token: &str| token.starts_with('@') || token.bytes().all(|byte| b"01_".contains(&byte));
    tokens.first().is_some_and(|(_, token)| token.len() >= 8)
        && tokens.iter().all(|(_, token)| is_bits(token))
}

/// Refuses a last word that is shorter than all the others, which are alike.
fn check_last(words: &[(usize, &str)], loader: &mut Loader) -> Result<(), String> {
    let [(_, first), others @ .., (line, last)] = words else { return Ok(()) };
    if last.len() < first.len()
        && !others.is_empty()
        && others.iter().all(|(_, word)| word.len() == first.len())
    {
        loader.line = *line;
        return Err(format!("the last word, `{}`, is cut short", crate::printable(last)));
    }
    Ok(())
}

/// Reads words among `@` addresses.
pub fn read_words(format: Format, text: &str, loader: &mut Loader) -> Result<(), String> {
    let radix = if format == Format::Readmemb { 2 } else { 16 };
    let text = text.replace("@ ", "@");
    let tokens = tokens(&text).map_err(|line| {
        loader.line = line;
        "this comment is never closed"
    })?;
    let words: Vec<_> = tokens.iter().copied().filter(|(_, token)| !token.starts_with('@')).collect();
    check_last(&words, loader)?;
    loader.infer_width(words.iter().map(|&(_, word)| word), radix);
    let mut index = 0;
    for (line, token) in tokens {
        loader.line = line;
        match token.strip_prefix('@') {
            Some(address) if format == Format::XilinxMem => {
                index = loader.offset_of(number(address, 16)?)? / loader.word_bytes() as u64;
            }
            Some(address) => index = number(address, 16)?,
            None => {
                // A simulator's dump has x and z where nothing was ever stored.
                let is_unknown = token.chars().all(|digit| "xXzZ_".contains(digit));
                loader.store_digits(index, if is_unknown { "0" } else { token }, radix)?;
                index += 1;
            }
        }
    }
    Ok(())
}

/// Reads `#key=value` lines, and rows of words that may begin with `address :`.
pub fn read_rows(format: Format, text: &str, loader: &mut Loader) -> Result<(), String> {
    let (mut radix, mut depth, mut index, mut words) = (16, None, 0, Vec::new());
    for (line, row) in (1..).zip(text.lines()) {
        loader.line = line;
        let row = row.split("//").next().unwrap_or_default().trim();
        if let Some(header) = row.strip_prefix('#') {
            let Some((key, value)) = header.split_once('=') else { continue };
            match (&*key.trim().to_lowercase(), value.trim()) {
                ("format" | "file_format", kind) => {
                    radix = if kind.eq_ignore_ascii_case("bin") { 2 } else { 16 }
                }
                ("depth" | "address_depth", count) => depth = Some(number(count, 10)?),
                ("width" | "data_width", bits) => loader.set_width(number(bits, 10)?)?,
                _ => {}
            }
            continue;
        }
        let (address, row) = row.split_once(':').map_or((None, row), |(address, row)| (Some(address), row));
        index = address.map_or(Ok(index), |address| number(address.trim(), 16))?;
        let count = row.split_whitespace().count();
        if address.is_some() && count == 0 || format == Format::UcoreMem && !count.is_multiple_of(16) {
            return Err("this row is cut short".into());
        }
        for word in row.split_whitespace() {
            if let Some(depth) = depth.filter(|&depth| index >= depth) {
                return Err(format!("there are more words than the depth, {depth}"));
            }
            loader.store_digits(index, word, radix)?;
            words.push((line, word));
            index += 1;
        }
    }
    check_last(&words, loader)?;
    // Lattice's tools take missing words as zeros, so there only an unfinished line tells of a cut.
    match depth.filter(|&depth| loader.depth() < depth && (format == Format::Gowin || !text.ends_with('\n')))
    {
        Some(depth) => Err(format!("the file ends after {} of its {depth} words", loader.depth())),
        None => Ok(()),
    }
}
