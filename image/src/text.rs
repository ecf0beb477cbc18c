//! Text as people save it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8, UTF-16 or else Windows-1252. Every line then ends in a line feed, and a closing Ctrl-Z is gone.
pub fn decode_text(bytes: &[u8]) -> String {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    text.trim_end_matches(['\x1A', '\0']).replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// A name with its control characters spelled out, so that it stays on its line and cannot steer a terminal.
pub fn printable(name: &str) -> String {
    let spell = |c: char| if c.is_control() { c.escape_unicode().to_string() } else { c.to_string() };
    name.chars().map(spell).collect()
}
