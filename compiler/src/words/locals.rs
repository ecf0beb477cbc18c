//! Locals. One is visible wherever every path has passed its declaration.

use std::sync::Arc;

use crossforth_ir::Span;
use crossforth_ir::stack::Step;

use super::{BuiltIn, compiling, word};
use crate::Compiler;
use crate::cell::{Cell, WordId};
use crate::dictionary::Behaviour;
use crate::fault::{Fault, Outcome, code};

pub(super) const WORDS: &[BuiltIn] = &[
    compiling("{:", "i*x \"names :}\" --", |c| braces(c, ":}")),
    compiling("{", "i*x \"names }\" --", |c| braces(c, "}")),
    compiling("locals|", "i*x \"names |\" --", |c| {
        while let Some((name, span)) = c.next_local_name("|")? {
            c.declare_local(name, span, 1)?;
        }
        Ok(())
    }),
    word("(local)", "c-addr u --", |c| match c.pop_string()? {
        name if name.is_empty() => Ok(()),
        name => c.declare_local(name.into(), c.span(), 1),
    }),
];

impl Compiler<'_> {
    /// Declares a local, and compiles the taking of its value from the stack.
    fn declare_local(&mut self, name: Arc<str>, span: Span, cells: u32) -> Outcome {
        let first = self.definition()?.local_cells;
        let local = self.add_word(name, span, Behaviour::Local { first, cells })?;
        let definition = self.definition()?;
        definition.local_cells += cells;
        definition.locals.push(local);
        (first..first + cells).rev().try_for_each(|cell| self.append(Step::SetLocal(cell)))
    }

    /// Refuses the token of a local that has been carried out of its scope.
    pub(super) fn check_local(&mut self, local: WordId) -> Outcome {
        if self.definition()?.locals.contains(&local) {
            return Ok(());
        }
        Err(Fault::throw(
            code::WRONG_NAME,
            format!("the local `{}` is not in scope", self.dictionary[local].name),
        ))
    }

    /// The next name of a declaration, or `None` at its `closer`.
    fn next_local_name(&mut self, closer: &str) -> Outcome<Option<(Arc<str>, Span)>> {
        while self.parse_name_across_lines() {
            match self.parsed() {
                b"\\" => self.skip_line(),
                b"(" => self.skip_comment()?,
                b";" => break,
                name if name == closer.as_bytes() => return Ok(None),
                name => return Ok(Some((String::from_utf8_lossy(name).into(), self.parsed_span()))),
            }
        }
        Err(Fault::throw(code::UNEXPECTED_END, format!("this list of locals has no `{closer}`")))
    }
}

/// `{: taken | zeroed -- comment :}`
fn braces(compiler: &mut Compiler, closer: &str) -> Outcome {
    let (mut declared, mut zeroed, mut cells, mut in_comment) = (Vec::new(), false, 1, false);
    while let Some((name, span)) = compiler.next_local_name(closer)? {
        match &*name.to_ascii_lowercase() {
            _ if in_comment => {}
            "--" => in_comment = true,
            "|" => zeroed = true,
            "w:" | "c:" => {}
            "d:" => cells = 2,
            "f:" | "w^" | "c^" | "d^" | "f^" | "xt:" => {
                let message = format!("a local is one cell or, after `d:`, two; `{name}` is not supported");
                return Err(Fault::throw(code::UNSUPPORTED, message).at(span, ""));
            }
            _ => declared.push((name, span, std::mem::replace(&mut cells, 1), zeroed)),
        }
    }
    for (name, span, cells, zeroed) in declared.into_iter().rev() {
        if zeroed {
            (0..cells).try_for_each(|_| compiler.append(Step::Literal(Cell::ZERO)))?;
        }
        compiler.declare_local(name, span, cells)?;
    }
    Ok(())
}
