//! Reads a core's `architecture_pkg.vhd`.
//!
//! The file is read as VHDL, and not by the comments that guide uForth through it, so expressions have their values.
//! Only constants matter. One that cannot be evaluated is an error only if the core is not described without it.

use std::collections::BTreeMap;

use chumsky::prelude::*;
use crossforth_image::{TargetDescription, decode_text};
use logos::Logos;

use super::presets::{self, BOARD};
use super::{Core, NO_OPCODE, PLAIN_CONSTANT};

/// Why an architecture file cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArchitectureError {
    /// The line at fault, from 1, unless the fault is that something is missing.
    pub line: Option<u32>,
    /// What is wrong.
    pub message: String,
}

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[ \t\r\n\f\u{a0}\u{feff}]+")]
#[logos(skip(r"--[^\r\n]*", allow_greedy = true))]
#[logos(skip r"/\*([^*]|\*+[^*/])*\*+/")]
enum Token<'a> {
    #[regex("[a-z][a-z0-9_]*")]
    Name(&'a str),
    #[regex(r"[0-9][0-9_]*(#[0-9a-z_]*#|\.[0-9_]+)?(e[+-]?[0-9]+)?")]
    Number(&'a str),
    #[regex(r#"[box]?"[^"\r\n]*""#)]
    Bits(&'a str),
    #[regex("'[^\r\n]'")]
    Character(&'a str),
    #[regex(r":=|\*\*|/=|<=|>=|=>|[-+*/(),:;=<>&'.]")]
    Symbol(&'a str),
    Other,
}

/// A value, or why there is none. True is -1, as in Forth.
type Value = Result<i64, String>;

struct Declaration {
    line: u32,
    value: Value,
}

type Declarations = BTreeMap<String, Declaration>;

/// The settings that describe the core of an `architecture_pkg.vhd`. They leave nothing to the named target.
pub fn read_architecture(vhdl: &[u8]) -> Result<BTreeMap<String, i64>, ArchitectureError> {
    let declarations = declarations(&decode_text(vhdl).to_ascii_lowercase());
    if declarations.is_empty() {
        let message = "this is no architecture file of uCore: it declares no constants".into();
        return Err(ArchitectureError { line: None, message });
    }
    let base = "ucore32".to_owned();
    let stock = presets::preset(&base).unwrap_or_default();
    let mut settings = BTreeMap::new();
    for (name, Declaration { line, value }) in &declarations {
        let describes_core = stock.contains_key(name) || name.starts_with("op_");
        match value {
            Ok(value) if describes_core => drop(settings.insert(name.clone(), *value)),
            Ok(value) => drop(settings.insert(format!("{PLAIN_CONSTANT}{name}"), *value)),
            Err(why) if describes_core && name != "umbilical_rate" => {
                let message = format!("cannot read the value of `{name}`: {why}");
                return Err(ArchitectureError { line: Some(*line), message });
            }
            Err(_) => {}
        }
    }
    if let Some(name) = presets::required_numbers().find(|name| !settings.contains_key(*name)) {
        return Err(ArchitectureError {
            line: None,
            message: format!("the constant `{name}` is not declared"),
        });
    }
    let opcodes = stock.keys().filter(|name| name.starts_with("op_")).map(|name| (name.as_str(), NO_OPCODE));
    let absent =
        presets::switches().map(|switch| (switch, 0)).chain(BOARD.map(|(name, _, absent)| (name, absent)));
    for (name, value) in absent.chain(opcodes) {
        settings.entry(name.to_owned()).or_insert(value);
    }
    let description = TargetDescription { base, settings };
    match Core::new(&description) {
        Ok(_) => Ok(description.settings),
        Err(error) => Err(ArchitectureError {
            line: declarations.get(&error.key).map(|declaration| declaration.line),
            message: error.message,
        }),
    }
}

fn declarations(text: &str) -> Declarations {
    let lexed = Token::lexer(text).spanned().map(|(token, span)| (token.unwrap_or(Token::Other), span.start));
    let (mut tokens, starts): (Vec<_>, Vec<_>) = lexed.unzip();
    let body = tokens.windows(2).position(|pair| pair == [Token::Name("package"), Token::Name("body")]);
    tokens.truncate(body.unwrap_or(tokens.len()));
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let mut found = Declarations::new();
    for at in (0..tokens.len()).filter(|&at| tokens[at] == Token::Name("constant")) {
        let rest = &tokens[at + 1..];
        let end = rest.iter().position(|token| matches!(token, Token::Symbol(";") | Token::Name("constant")));
        let statement = &rest[..end.unwrap_or(rest.len())];
        let assignment = statement.iter().position(|token| *token == Token::Symbol(":="));
        let value = match assignment {
            _ if end.is_none_or(|end| rest[end] != Token::Symbol(";")) => Err("a `;` is missing".into()),
            None => Err("it has no `:=`".into()),
            Some(assignment) => evaluate(&statement[assignment + 1..], &found),
        };
        let line = line_ends.partition_point(|&end| end < starts[at]) as u32 + 1;
        for names in statement.chunks(2) {
            if let Token::Name(name) = names[0] {
                found.entry(name.to_owned()).or_insert(Declaration { line, value: value.clone() });
            }
            if names.get(1) != Some(&Token::Symbol(",")) {
                break;
            }
        }
    }
    found
}

fn evaluate(tokens: &[Token], known: &Declarations) -> Value {
    // The grammar recurses at each parenthesis.
    const MOST_PARENTHESES: usize = 40;
    if tokens.iter().filter(|token| **token == Token::Symbol("(")).count() > MOST_PARENTHESES {
        return Err("the expression is too long".into());
    }
    expression(known)
        .parse(tokens)
        .into_output()
        .unwrap_or_else(|| Err("it is no expression of numbers".into()))
}

fn expression<'t>(known: &'t Declarations) -> impl Parser<'t, &'t [Token<'t>], Value> {
    let one_of = |words: &'static [&'static str]| {
        select! { Token::Name(word) | Token::Symbol(word) => word }.filter(move |word| words.contains(word))
    };
    recursive(|expression| {
        let arguments = expression.clone().separated_by(one_of(&[","])).collect::<Vec<Value>>();
        let name = select! { Token::Name(name) => name }
            .then(arguments.delimited_by(one_of(&["("]), one_of(&[")"])).or_not())
            .map(move |(name, arguments)| match arguments {
                Some(arguments) => function(name, &arguments.into_iter().collect::<Result<Vec<_>, _>>()?),
                None => named(name, known),
            });
        let literal = select! {
            Token::Number(text) => number(text).ok_or_else(|| format!("`{text}` is no number that fits")),
            Token::Bits(text) => bits(text).ok_or_else(|| format!("{text} is no string of bits")),
            Token::Character("'0'") => Ok(0),
            Token::Character("'1'") => Ok(-1),
        };
        let primary = choice((literal, name, expression.delimited_by(one_of(&["("]), one_of(&[")"]))));
        let prefixed = one_of(&["not", "abs"]).or_not().then(primary).map(|(prefix, value)| match prefix {
            Some(prefix) => function(prefix, &[value?]),
            None => value,
        });
        let chain = |operand: Boxed<'t, 't, &'t [Token<'t>], Value, extra::Default>, operators| {
            let further = one_of(operators).then(operand.clone()).repeated();
            operand.foldl(further, |left, (operator, right)| operate(operator, left?, right?)).boxed()
        };
        let term = chain(chain(prefixed.boxed(), &["**"]), &["*", "/", "mod", "rem"]);
        let signed = one_of(&["+", "-"]).or_not().then(term);
        let signed = signed.map(|(sign, value)| operate(sign.unwrap_or("+"), 0, value?));
        let relation = chain(chain(signed.boxed(), &["+", "-"]), &["=", "/=", "<", "<=", ">", ">="]);
        chain(relation, &["and", "or", "xor"])
    })
}

fn named(name: &str, known: &Declarations) -> Value {
    match (name, known.get(name)) {
        ("true", _) => Ok(-1),
        ("false", _) => Ok(0),
        (_, Some(Declaration { value: Ok(value), .. })) => Ok(*value),
        (_, Some(Declaration { line, .. })) => {
            Err(format!("`{name}`, in line {line}, has no readable value"))
        }
        (_, None) => Err(format!("`{name}` is not declared before it in this file")),
    }
}

/// A decimal or based number. A fraction is dropped.
fn number(text: &str) -> Option<i64> {
    let text = text.replace('_', "");
    let (base, digits, exponent) = match text.split('#').collect::<Vec<_>>()[..] {
        [base, digits, exponent] => {
            (base.parse().ok().filter(|base| (2..=16).contains(base))?, digits, exponent)
        }
        _ => return text.parse::<f64>().ok().filter(|real| *real < 1e15).map(|real| real as i64),
    };
    let exponent = exponent.strip_prefix('e').map_or(Some(0), |exponent| exponent.parse().ok())?;
    i64::from_str_radix(digits, base).ok()?.checked_mul(i64::from(base).checked_pow(exponent)?)
}

fn bits(text: &str) -> Option<i64> {
    let (prefix, digits) = text.trim_end_matches('"').split_once('"')?;
    let base = match prefix {
        "x" => 16,
        "o" => 8,
        _ => 2,
    };
    i64::from_str_radix(&digits.replace('_', ""), base).ok().filter(|_| !digits.starts_with(['+', '-']))
}

/// The operators and conversions of VHDL, and the functions of uCore's `functions_pkg.vhd`.
fn function(name: &str, arguments: &[i64]) -> Value {
    match (name, arguments) {
        ("not", &[flag @ -1..=0]) => Ok(!flag),
        ("abs", &[number]) => Ok(number.saturating_abs()),
        ("log2", &[number @ (0..)]) => Ok(i64::from((number as u64).next_power_of_two().ilog2())),
        ("exp2", &[number]) => operate("**", 2, number),
        ("ceiling", &[number @ (0..), step @ (1..)]) => Ok((number as u64).div_ceil(step as u64) as i64),
        ("max", &[first, second]) => Ok(first.max(second)),
        ("min", &[first, second]) => Ok(first.min(second)),
        ("to_integer" | "unsigned" | "std_logic_vector", &[number]) => Ok(number),
        ("to_unsigned", &[number @ (0..), width @ 1..63]) => Ok(number % (1 << width)),
        _ => Err(format!("`{name}` is no function that crossforth can evaluate")),
    }
}

fn operate(operator: &str, left: i64, right: i64) -> Value {
    let flag = |truth: bool| Some(-i64::from(truth));
    let result = match operator {
        "+" => left.checked_add(right),
        "-" => left.checked_sub(right),
        "*" => left.checked_mul(right),
        "/" => left.checked_div(right),
        "rem" => left.checked_rem(right),
        "mod" => left
            .checked_rem(right)
            .map(|rest| if rest != 0 && (rest < 0) != (right < 0) { rest + right } else { rest }),
        "**" => u32::try_from(right).ok().and_then(|power| left.checked_pow(power)),
        "and" => Some(left & right),
        "or" => Some(left | right),
        "xor" => Some(left ^ right),
        "=" => flag(left == right),
        "/=" => flag(left != right),
        "<" => flag(left < right),
        "<=" => flag(left <= right),
        ">" => flag(left > right),
        _ => flag(left >= right),
    };
    result.ok_or_else(|| format!("{left} {operator} {right} has no value"))
}
