//! Strings and characters in source. A string holds UTF-8, whatever the file's encoding.

use crossforth_ir::stack::Step;

use super::{BuiltIn, compiling, immediate, word};
use crate::Compiler;
use crate::cell::Cell;
use crate::definition::Awaits;
use crate::fault::{Fault, Outcome, code};
use crate::input::unclosed_text;
use crate::interpreter::{Meaning, Mode};

pub(super) const WORDS: &[BuiltIn] = &[
    immediate("s\"", "\"text\" -- c-addr u", |c| c.expect_text(b'"').and_then(|text| string(c, text))),
    immediate("s\\\"", "\"text\" -- c-addr u", |c| c.expect_escaped_text().and_then(|text| string(c, text))),
    immediate("c\"", "\"text\" -- c-addr", |c| {
        let text = counted(&c.expect_text(b'"')?)?;
        let address = c.literal_text(&text)?;
        c.translate(Meaning::Cell(address), c.mode())
    }),
    immediate(".\"", "\"text\" --", |c| c.expect_text(b'"').and_then(|text| print(c, text))),
    immediate(".\\\"", "\"text\" --", |c| c.expect_escaped_text().and_then(|text| print(c, text))),
    immediate(".(", "\"text)\" --", |c| {
        let text = c.expect_text(b')')?;
        c.print(&text)
    }),
    compiling("sliteral", "c-addr u --", |c| {
        c.pop_text().and_then(|text| c.translate(Meaning::Text(text), Mode::Compile))
    }),
    immediate("abort\"", "x \"text\" --", abort),
    word("char", "\"name\" -- xchar", |c| first_character(c).and_then(|character| c.push(character))),
    compiling("[char]", "\"name\" -- xchar", |c| {
        first_character(c).and_then(|character| c.append(Step::Literal(character)))
    }),
];

fn string(compiler: &mut Compiler, text: Vec<u8>) -> Outcome {
    compiler.translate(Meaning::Text(text), compiler.mode())
}

fn print(compiler: &mut Compiler, text: Vec<u8>) -> Outcome {
    match text[..] {
        _ if !compiler.is_compiling() => string(compiler, text).and_then(|()| compiler.run_library("type")),
        [character] => {
            compiler.append(Step::Literal(Cell::plain(character.into())))?;
            compiler.compile_library("emit")
        }
        _ => string(compiler, text).and_then(|()| compiler.compile_library("type")),
    }
}

fn abort(compiler: &mut Compiler) -> Outcome {
    let text = compiler.expect_text(b'"')?;
    if !compiler.is_compiling() {
        if !compiler.pop_flag()? {
            return Ok(());
        }
        return string(compiler, text).and_then(|()| compiler.run_library("(abort)"));
    }
    compiler.branch_forward(Awaits::Origin, "abort\"")?;
    string(compiler, text)?;
    compiler.compile_library("(abort)")?;
    compiler.then("abort\"")
}

fn first_character(compiler: &mut Compiler) -> Outcome<Cell> {
    compiler.expect_name()?;
    let name = compiler.parsed();
    let decoded = name.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
    let character = decoded.map_or(name[0].into(), u32::from);
    compiler.check_width(character.into(), 1, &decoded.unwrap_or_default().to_string());
    Ok(Cell::plain(character & compiler.model.mask()))
}

/// The text after its length.
pub(super) fn counted(text: &[u8]) -> Outcome<Vec<u8>> {
    let too_long = |_| Fault::throw(code::TEXT_TOO_LONG, "a counted string holds at most 255 characters");
    Ok([&[u8::try_from(text.len()).map_err(too_long)?], text].concat())
}

impl Compiler<'_> {
    /// Parses up to a `"` that no backslash hides.
    pub(crate) fn expect_escaped_text(&mut self) -> Outcome<Vec<u8>> {
        let (text, length) = unescape(self.rest())?;
        match length {
            Some(length) => self.set_position(self.position() + length),
            None if self.input.file.is_some() => return Err(unclosed_text(b'"')),
            None => self.skip_line(),
        }
        Ok(text)
    }
}

/// What the source up to a closing `"` stands for, and its length with that quote if there is one.
pub(crate) fn unescape(source: &[u8]) -> Outcome<(Vec<u8>, Option<usize>)> {
    let (mut text, mut rest) = (Vec::new(), source);
    loop {
        rest = match rest {
            [] | [b'\\'] => return Ok((text, None)),
            [b'"', after @ ..] => return Ok((text, Some(source.len() - after.len()))),
            [b'\\', letter, after @ ..] => escape(*letter, after, &mut text)?,
            [byte, after @ ..] => {
                text.push(*byte);
                after
            }
        };
    }
}

/// Appends what a backslash and `letter` stand for, and gives the source after that.
fn escape<'a>(letter: u8, after: &'a [u8], text: &mut Vec<u8>) -> Outcome<&'a [u8]> {
    let bad = || {
        Fault::throw(
            code::BAD_NUMBER,
            format!("`\\{}` begins no escape that is known", letter.escape_ascii()),
        )
    };
    let digits = |radix: u32, most: usize| {
        let digits = after.iter().take(most).map_while(|&digit| char::from(digit).to_digit(radix));
        digits.fold((0u32, 0usize), |(number, count), digit| (number * radix + digit, count + 1))
    };
    let (byte, taken) = match letter {
        b'a' => (7, 0),
        b'b' => (8, 0),
        b'e' => (27, 0),
        b'f' => (12, 0),
        b'l' | b'n' => (10, 0),
        b'q' | b'"' => (34, 0),
        b'r' => (13, 0),
        b't' => (9, 0),
        b'v' => (11, 0),
        b'z' => (0, 0),
        b'\\' | b'\'' => (letter.into(), 0),
        b'm' => {
            text.push(b'\r');
            (10, 0)
        }
        b'x' => Some(digits(16, 2)).filter(|&(_, count)| count > 0).ok_or_else(bad)?,
        b'0'..=b'7' => {
            let (low, count) = digits(8, 2);
            (u32::from(letter - b'0') << (3 * count) | low, count)
        }
        b'u' | b'U' => {
            let (number, count) = digits(16, if letter == b'u' { 4 } else { 8 });
            text.extend(char::from_u32(number).filter(|_| count > 0).ok_or_else(bad)?.to_string().bytes());
            return Ok(&after[count..]);
        }
        _ => return Err(bad()),
    };
    text.push(byte as u8);
    Ok(&after[taken..])
}
