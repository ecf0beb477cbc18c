//! Stack comments, such as `a b -- c | 0`.

use chumsky::prelude::*;

use crate::Signature;

/// What a stack comment says of the data stack: the items of each alternative, on either side of the dashes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StackComment<'a> {
    /// What the word takes.
    pub inputs: Vec<Vec<&'a str>>,
    /// What it leaves.
    pub outputs: Vec<Vec<&'a str>>,
}

impl<'a> StackComment<'a> {
    /// Reads the text between the parentheses. `None` if it is prose, or speaks of another stack.
    pub fn parse(text: &'a str) -> Option<Self> {
        let words: Vec<&str> = text.split_whitespace().collect();
        if words.first().is_some_and(|word| word.ends_with(':')) {
            return None;
        }
        grammar().parse(&words).into_output()
    }

    /// Whether it leaves the number of cells open, as `i*x` and `x1 .. xn` do.
    pub fn is_open(&self) -> bool {
        let open = |item: &&str| {
            item.contains("..")
                || item.contains(['…', '|'])
                || item.chars().all(|c| c == '?')
                || is_repeated(item)
        };
        self.inputs.iter().chain(&self.outputs).flatten().any(open)
    }

    /// Whether it lists alternatives with `|`.
    pub fn has_alternatives(&self) -> bool {
        self.inputs.len() > 1 || self.outputs.len() > 1
    }
}

/// `i*x` is any number of cells, but `a*b` is a product.
fn is_repeated(item: &str) -> bool {
    item.split_once('*').is_some_and(|(count, what)| {
        count.is_empty()
            || what.is_empty()
            || matches!((count, what), ("i" | "j" | "k" | "n" | "u", "x") | ("x", "i" | "j" | "n"))
    })
}

fn grammar<'t, 'a: 't>() -> impl Parser<'t, &'t [&'a str], StackComment<'a>> {
    let word = |test: fn(&str) -> bool| any().filter(move |word: &&'a str| test(word));
    let dashes = word(|word| matches!(word, "--" | "---"));
    // Text that the word parses, as in `"<spaces>name"`, is on no stack.
    let parsed = word(|word| word.len() > 1 && word.starts_with('"') && word.ends_with('"')).repeated();
    let item = word(|word| !matches!(word, "--" | "---" | "|" | ";") && !word.ends_with(':'));
    let items = parsed.ignore_then(item.then_ignore(parsed).repeated().collect::<Vec<_>>());
    let side = items.separated_by(just("|")).at_least(1).collect::<Vec<_>>();
    // Another stack or a remark may follow: `x -- ; R: -- x`.
    let remark = word(|word| word == ";" || word.ends_with(':')).then(any().repeated()).or_not();
    side.then_ignore(dashes)
        .then(side)
        .then_ignore(remark)
        .map(|(inputs, outputs)| StackComment { inputs, outputs })
}

/// The signature that a stack comment declares, where `d`, `ud2` and their like count as two cells.
/// `None` if it is no stack comment, or declares no one effect.
pub fn parse_stack_comment(text: &str) -> Option<Signature> {
    let comment = StackComment::parse(text).filter(|comment| !comment.is_open())?;
    let cells = |side: &[Vec<&str>]| {
        let mut counts =
            side.iter().map(|items| items.iter().map(|item| 1 + u32::from(is_double(item))).sum::<u32>());
        counts.next().filter(|&first| counts.all(|count| count == first))
    };
    // In `( a b c d -- )`, `d` is only the next letter.
    let lettered = comment.inputs.iter().chain(&comment.outputs).flatten().any(|&item| item == "c")
        && comment.inputs.iter().flatten().any(|&item| item == "b");
    if lettered && !comment.has_alternatives() {
        return Some(Signature::fixed(comment.inputs[0].len() as u32, comment.outputs[0].len() as u32));
    }
    Some(Signature::fixed(cells(&comment.inputs)?, cells(&comment.outputs)?))
}

fn is_double(item: &str) -> bool {
    matches!(item.trim_end_matches(|c: char| c.is_ascii_digit() || c == '\''), "d" | "ud" | "xd" | "+d")
}
