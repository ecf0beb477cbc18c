//! What every assembler does with the tokens of a `code` word: labels, operands and errors.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crossforth_ir::{Assembly, AssemblyToken, CellModel, Constant, Diagnostic, Span};

use crate::{Label, Reference};

/// What comes next in a `code` word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statement<'a> {
    /// `name:` puts a label here.
    Label(Label),
    /// A name that is no label's.
    Mnemonic(&'a str),
    /// A number, an address, a token or the name of a label.
    Operand(Reference),
}

/// Reads a `code` word from left to right. Its errors point at the token that was read last.
pub struct AssemblyReader<'a> {
    rest: &'a [(AssemblyToken, Span)],
    labels: BTreeMap<&'a str, Label>,
    cell: CellModel,
    mnemonic: &'a str,
    span: Span,
}

impl<'a> AssemblyReader<'a> {
    /// Finds the labels. `make_labels` is told how many there are and gives the first, as
    /// [`Layout::labels`](crate::Layout::labels) does; a mere check can give `Label(0)`.
    pub fn new(
        assembly: &'a Assembly,
        cell: CellModel,
        make_labels: impl FnOnce(u32) -> Label,
    ) -> Result<Self, Diagnostic> {
        let mut places = BTreeMap::new();
        for (token, span) in &assembly.tokens {
            let Some(name) = defined_label(token) else { continue };
            if let Some(first) = places.insert(name, *span) {
                let error = Diagnostic::error(format!("the label `{name}` is defined twice"));
                return Err(error.at(*span, "defined again here").at(first, "first defined here"));
            }
        }
        let first = make_labels(places.len() as u32);
        let labels = places.into_keys().zip(0..).map(|(name, number)| (name, first.plus(number))).collect();
        Ok(Self { rest: &assembly.tokens, labels, cell, mnemonic: "", span: Span::default() })
    }

    /// Takes the next token; `None` at the end.
    pub fn statement(&mut self) -> Option<Statement<'a>> {
        let statement = self.peek()?;
        self.advance();
        if let Statement::Mnemonic(name) = statement {
            self.mnemonic = name;
        }
        Some(statement)
    }

    /// The next token, which stays.
    pub fn peek(&self) -> Option<Statement<'a>> {
        let (token, _) = self.rest.first()?;
        Some(match (token, defined_label(token)) {
            (_, Some(name)) => Statement::Label(self.labels[name]),
            (AssemblyToken::Value(constant), _) => Statement::Operand((*constant).into()),
            (AssemblyToken::Name(name), _) => match self.labels.get(name.as_str()) {
                Some(&label) => Statement::Operand(label.into()),
                None => Statement::Mnemonic(name),
            },
        })
    }

    /// Takes the next token if it is this name.
    pub fn accept(&mut self, name: &str) -> bool {
        let found = self.peek() == Some(Statement::Mnemonic(name));
        if found {
            self.advance();
        }
        found
    }

    /// Takes the operand of the last mnemonic: a label, a number, an address or a token.
    pub fn operand(&mut self) -> Result<Reference, Diagnostic> {
        match self.peek() {
            Some(Statement::Operand(reference)) => {
                self.advance();
                Ok(reference)
            }
            Some(Statement::Mnemonic(name)) => {
                self.advance();
                let error =
                    self.error(format!("`{}` needs an operand, and `{name}` is no label", self.mnemonic));
                Err(error.help(format!("define it with `{name}:`, or write Forth between `[` and `]`")))
            }
            _ => Err(self.error(format!("`{}` needs an operand", self.mnemonic))),
        }
    }

    /// Takes an operand that must be a plain number in a range, read as signed or else as unsigned.
    pub fn number(&mut self, range: RangeInclusive<i64>) -> Result<i64, Diagnostic> {
        let readings = match self.operand()? {
            Reference::Constant(Constant::Number(cell)) => vec![self.cell.signed(cell), i64::from(cell)],
            _ => Vec::new(),
        };
        readings.into_iter().find(|number| range.contains(number)).ok_or_else(|| {
            self.error(format!(
                "`{}` takes a number from {} to {}",
                self.mnemonic,
                range.start(),
                range.end()
            ))
        })
    }

    /// Where the last token stands.
    pub fn span(&self) -> Span {
        self.span
    }

    /// An error at the last token.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.span, "here")
    }

    /// The error for a last mnemonic that is none of `known`.
    pub fn unknown(&self, known: impl IntoIterator<Item = impl AsRef<str>>) -> Diagnostic {
        let error = self.error(format!("`{}` is no instruction of this processor", self.mnemonic));
        let distances =
            known.into_iter().map(|name| (strsim::osa_distance(name.as_ref(), self.mnemonic), name));
        match distances.min_by_key(|&(distance, _)| distance) {
            Some((distance, name)) if distance <= self.mnemonic.len().div_ceil(3) => {
                error.help(format!("did you mean `{}`?", name.as_ref()))
            }
            _ => error,
        }
    }

    fn advance(&mut self) {
        if let Some(((_, span), rest)) = self.rest.split_first() {
            (self.span, self.rest) = (*span, rest);
        }
    }
}

/// The tokens of assembly that is part of a back end. Numbers are decimal, and `\` begins a comment.
pub fn assembly_of(text: &str) -> Assembly {
    let words = text.lines().flat_map(|line| line.split_whitespace().take_while(|&word| word != "\\"));
    let token = |word: &str| match word.parse::<i64>() {
        Ok(number) => AssemblyToken::Value(Constant::Number(number as u32)),
        Err(_) => AssemblyToken::Name(word.into()),
    };
    Assembly { tokens: words.map(|word| (token(word), Span::default())).collect() }
}

fn defined_label(token: &AssemblyToken) -> Option<&str> {
    match token {
        AssemblyToken::Name(name) => name.strip_suffix(':').filter(|name| !name.is_empty()),
        AssemblyToken::Value(_) => None,
    }
}
