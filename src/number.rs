//! Numbers on the command line.

/// Reads a number that is decimal, `0x…` or `$…`, with an optional minus sign.
pub fn parse<N: TryFrom<i128>>(text: &str) -> Result<N, String> {
    let (sign, magnitude) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let hexadecimal = ["0x", "0X", "$"].iter().find_map(|prefix| magnitude.strip_prefix(prefix));
    let number =
        hexadecimal.map_or_else(|| magnitude.parse(), |digits| u64::from_str_radix(digits, 16)).map_err(
            |_| format!("`{text}` is not a number: write it in decimal, or in hexadecimal after `0x` or `$`"),
        )?;
    N::try_from(sign * i128::from(number)).map_err(|_| format!("{text} is out of range"))
}
