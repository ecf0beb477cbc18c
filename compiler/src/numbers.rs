//! Numeric literals.

use logos::Logos;

/// The shapes of a number. A point anywhere after the first digit makes it a double.
#[derive(Logos, Clone, Copy)]
enum Shape {
    #[regex(r"(-?[#&]|[#&]-)[0-9][0-9.]*")]
    Decimal,
    #[regex(r"(-?\$|\$-)[0-9a-fA-F][0-9a-fA-F.]*")]
    Dollar,
    #[regex(r"-?0[xX][0-9a-fA-F][0-9a-fA-F.]*", priority = 9)]
    ZeroX,
    #[regex(r"(-?%|%-)[01][01.]*")]
    Binary,
    #[regex(r"'[^ ]'?")]
    Character,
    #[regex(r"[-+]?[0-9a-zA-Z][0-9a-zA-Z.]*")]
    InBase,
}

/// A literal, before it is cut to the cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Number {
    /// Saturates far beyond any double cell.
    pub value: i128,
    pub cells: u32,
}

/// Reads a literal.
pub(crate) fn parse(text: &[u8], base: u32) -> Option<Number> {
    let text = str::from_utf8(text).ok()?;
    let mut lexer = Shape::lexer(text);
    let shape = lexer.next()?.ok().filter(|_| lexer.remainder().is_empty())?;
    let mut digits = text.trim_start_matches(['-', '+', '#', '&', '$', '%']);
    let radix = match shape {
        Shape::Character => {
            return text.chars().nth(1).map(|c| Number { value: u32::from(c).into(), cells: 1 });
        }
        Shape::Decimal => 10,
        Shape::Dollar => 16,
        Shape::Binary => 2,
        // In a high enough base, `x` is a digit.
        Shape::ZeroX if base <= 33 => {
            digits = &digits[2..];
            16
        }
        Shape::ZeroX | Shape::InBase => base,
    };
    let magnitude = digits.chars().filter(|&c| c != '.').try_fold(0i128, |sum, c| {
        let digit = c.to_digit(36).filter(|&digit| digit < radix)?;
        Some(sum.saturating_mul(radix.into()).saturating_add(digit.into()))
    })?;
    let value = if text.contains('-') { -magnitude } else { magnitude };
    Some(Number { value, cells: 1 + u32::from(digits.contains('.')) })
}
