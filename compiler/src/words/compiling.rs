//! Colon definitions, and appending to them.

use std::sync::Arc;

use crossforth_ir::Span;
use crossforth_ir::stack::{Step, Terminator};

use super::control::still_open;
use super::{BuiltIn, compiling, immediate, word};
use crate::Compiler;
use crate::cell::{Cell, WordId};
use crate::definition::Definition;
use crate::dictionary::{Behaviour, call};
use crate::fault::{Fault, Outcome, code};
use crate::interpreter::{Meaning, Mode};

pub(super) const WORDS: &[BuiltIn] = &[
    word(":", "\"name\" --", |c| {
        let word = c.begin_named_definition()?;
        c.definition()?.reveals = Some(word);
        Ok(())
    }),
    word(":noname", "-- xt", |c| {
        c.check_no_definition()?;
        let word = c.begin_nameless(":noname".into())?;
        c.dictionary.latest = word;
        c.push(Cell::token(word))
    }),
    compiling(";", "--", semicolon),
    immediate("[:", "--", |c| {
        let outer = c.definitions.last().map(|outer| format!("{}[:", c.dictionary[outer.word].name));
        let compiling = c.is_compiling();
        c.begin_nameless(outer.as_deref().unwrap_or("[:").into())?;
        c.definition()?.quotation = Some(compiling);
        Ok(())
    }),
    compiling(";]", "-- xt", end_quotation),
    immediate("does>", "-- a-addr", does),
    word("opt:", "--", |c| {
        c.check_no_definition()?;
        let latest = c.dictionary.latest;
        let optimizer = c.begin_nameless(format!("{}.opt", c.dictionary[latest].name).into())?;
        c.dictionary[latest].optimizer = Some(optimizer);
        Ok(())
    }),
    compiling("recurse", "i*x -- j*x", |c| {
        let word = c.definition()?.word;
        c.append(call(word))
    }),
    compiling("recursive", "--", |c| {
        let word = c.definition()?.reveals;
        word.into_iter().for_each(|word| c.dictionary.reveal(word));
        Ok(())
    }),
    immediate("[", "--", |c| {
        c.set_compiling(false);
        Ok(())
    }),
    word("]", "--", |c| {
        c.set_compiling(true);
        Ok(())
    }),
    compiling("]]", "--", |c| {
        c.postponing = Some(c.span());
        Ok(())
    }),
    compiling("literal", "x --", |c| c.pop().and_then(|cell| c.append(Step::Literal(cell)))),
    compiling("2literal", "x1 x2 --", |c| {
        let (high, low) = (c.pop()?, c.pop()?);
        c.translate(Meaning::Double(low, high), Mode::Compile)
    }),
    word("compile,", "xt --", |c| c.pop_word().and_then(|word| c.compile_word(word))),
    compiling("postpone", "\"name\" --", |c| {
        c.expect_name()?;
        c.translate_parsed(Mode::Postpone)
    }),
    compiling("[compile]", "\"name\" --", |c| c.expect_word().and_then(|word| c.compile_word(word))),
    word("'", "\"name\" -- xt", |c| c.expect_token().and_then(|token| c.push(token))),
    compiling("[']", "\"name\" -- xt", |c| c.expect_token().and_then(|token| c.append(Step::Literal(token)))),
];

impl Compiler<'_> {
    pub(crate) fn definition(&mut self) -> Outcome<&mut Definition> {
        self.definitions.last_mut().ok_or_else(|| {
            Fault::throw(code::COMPILE_ONLY, "there is no definition to compile into")
                .help("begin one with `:` or `:noname`; a table of words is built with `' word ,`")
        })
    }

    pub(crate) fn append(&mut self, step: Step<Cell>) -> Outcome {
        let span = self.span();
        self.definition()?.append(step, span);
        self.use_memory(4 * size_of::<(Step<Cell>, Span)>())
    }

    pub(crate) fn append_all(&mut self, steps: &[Step<Cell>]) -> Outcome {
        steps.iter().try_for_each(|&step| self.append(step))
    }

    /// `compile,`
    pub(crate) fn compile_word(&mut self, word: WordId) -> Outcome {
        let word = self.dictionary.resolve(word);
        if let Some(optimizer) = self.dictionary[word].optimizer {
            self.push(Cell::token(word))?;
            return self.execute(optimizer);
        }
        match self.dictionary[word].behaviour {
            Behaviour::Steps(ref steps) => self.append_all(&steps.clone()),
            Behaviour::Exit => self.split(|_| Terminator::Return),
            Behaviour::Created { body, does } => {
                self.append(Step::Literal(body))?;
                does.map_or(Ok(()), |does| self.nested(|compiler| compiler.compile_word(does)))
            }
            Behaviour::Value { body, cells } => self.append_all(&self.fetch_steps(body, cells)),
            Behaviour::Local { first, cells } => {
                self.check_local(word)?;
                (first..first + cells).try_for_each(|local| self.append(Step::GetLocal(local)))
            }
            _ => self.append(call(word)),
        }
    }

    pub(crate) fn compile_library(&mut self, name: &str) -> Outcome {
        self.compile_word(self.library_word(name)?)
    }

    fn expect_token(&mut self) -> Outcome<Cell> {
        self.expect_word().map(|word| Cell::token(self.dictionary.resolve(word)))
    }

    pub(super) fn check_no_definition(&self) -> Outcome {
        let Some(open) = self.definitions.last().map(|open| &self.dictionary[open.word]) else {
            return Ok(());
        };
        Err(Fault::throw(code::NESTED_DEFINITION, format!("a definition begins inside `{}`", open.name))
            .also(open.span, "this one has no `;` yet"))
    }

    /// Parses a name, and begins a definition of it that nothing will reveal.
    pub(crate) fn begin_named_definition(&mut self) -> Outcome<WordId> {
        self.check_no_definition()?;
        let (name, span) = self.parse_new_name()?;
        let word = self.begin_definition(name, span)?;
        self.dictionary.latest = word;
        Ok(word)
    }

    fn begin_nameless(&mut self, description: Arc<str>) -> Outcome<WordId> {
        self.begin_definition(description, self.span())
    }

    fn begin_definition(&mut self, name: Arc<str>, span: Span) -> Outcome<WordId> {
        let word = self.add_word(name, span, Behaviour::Unfinished)?;
        self.dictionary[word].comment = self.stack_comment_ahead();
        self.definitions.push(Definition::new(word, None));
        self.set_compiling(true);
        Ok(word)
    }

    /// The comment that comes next on the line, which stays to be parsed.
    pub(super) fn stack_comment_ahead(&self) -> Option<(Arc<str>, Span)> {
        let rest = self.rest().trim_ascii_start();
        let inside =
            rest.strip_prefix(b"(").filter(|inside| inside.first().is_some_and(u8::is_ascii_whitespace))?;
        let length = inside.iter().position(|&byte| byte == b')')?;
        let start = self.input.line().len() - rest.len();
        let text = String::from_utf8_lossy(inside[..length].trim_ascii());
        Some((text.into(), self.input.span_of(&(start..start + length + 2))))
    }

    /// Gives the innermost definition its code, and hands back what else it knew.
    fn end_definition(&mut self, closer: &str) -> Outcome<(WordId, Option<WordId>)> {
        let span = self.span();
        self.definition()?;
        let Some(mut definition) = self.definitions.pop() else { return Err(Fault::underflow()) };
        let (word, reveals, broken) = (definition.word, definition.reveals, definition.broken);
        let open = definition.control.pop().map(|control| still_open(&control, closer));
        let graph = definition.finish(span).filter(|_| open.is_none() && !broken);
        let fault = open.or_else(|| {
            graph.is_none().then(|| Fault::throw(code::CONTROL_MISMATCH, "a branch leads nowhere"))
        });
        self.dictionary[word].behaviour =
            graph.map_or(Behaviour::Broken, |graph| Behaviour::Colon(graph.into()));
        match fault.filter(|_| !broken) {
            Some(fault) if self.machine.catching > 0 => {
                self.set_compiling(false);
                return Err(fault);
            }
            Some(fault) => self.report(self.explain(*fault.at(span, "the definition ends here"))),
            None => {}
        }
        Ok((word, reveals))
    }

    /// Drops the definitions that an error left open.
    pub(crate) fn abandon_definitions(&mut self) {
        for definition in std::mem::take(&mut self.definitions) {
            self.dictionary[definition.word].behaviour = Behaviour::Broken;
        }
        self.postponing = None;
        self.set_compiling(false);
    }

    /// The error for whatever a file leaves open.
    pub(crate) fn check_nothing_is_open(&mut self) -> Outcome {
        let unexpected_end = |message: String| Fault::throw(code::UNEXPECTED_END, message);
        if let Some(span) = self.postponing {
            return Err(unexpected_end("`]]` has no `[[`".into())
                .at(span, "this is still open at the end of the file"));
        }
        if let Some(open) = self.definitions.last() {
            let (word, closer) =
                (&self.dictionary[open.word], if open.quotation.is_some() { ";]" } else { ";" });
            let fault = unexpected_end(format!("the definition of `{}` has no `{closer}`", word.name));
            return Err(fault.at(word.span, "this is still open at the end of the file"));
        }
        Ok(())
    }
}

fn semicolon(compiler: &mut Compiler) -> Outcome {
    if compiler.definition()?.quotation.is_some() {
        let word = compiler.definition()?.word;
        return Err(Fault::throw(code::NESTED_DEFINITION, "`;` comes while a quotation is still open")
            .also(compiler.dictionary[word].span, "this needs its `;]` first"));
    }
    if let (_, Some(word)) = compiler.end_definition(";")? {
        compiler.dictionary.reveal(word);
        compiler.dictionary.latest = word;
        compiler.dictionary[word].immediate |= compiler.placement.defines_compiler_words;
    }
    compiler.set_compiling(false);
    Ok(())
}

fn end_quotation(compiler: &mut Compiler) -> Outcome {
    let Some(compiling) = compiler.definition()?.quotation else {
        return Err(Fault::throw(code::CONTROL_MISMATCH, "`;]` has no `[:` before it"));
    };
    let (word, first_part) = compiler.end_definition(";]")?;
    compiler.set_compiling(compiling);
    compiler.translate(Meaning::Cell(Cell::token(first_part.unwrap_or(word))), compiler.mode())
}

/// What follows becomes a definition of its own, which the part before hands to `set-does>`.
fn does(compiler: &mut Compiler) -> Outcome {
    if !compiler.is_compiling() {
        compiler.check_no_definition()?;
        let action = begin_action(compiler, compiler.dictionary.latest)?;
        return compiler.set_does(action);
    }
    let &mut Definition { word, quotation, .. } = compiler.definition()?;
    let action = WordId::new(compiler.dictionary.words.len());
    compiler.append_all(&[Step::Literal(Cell::token(action)), call(compiler.library_word("set-does>")?)])?;
    let (_, reveals) = compiler.end_definition("does>")?;
    begin_action(compiler, word)?;
    let definition = compiler.definition()?;
    (definition.reveals, definition.quotation) = (reveals.or(quotation.map(|_| word)), quotation);
    Ok(())
}

fn begin_action(compiler: &mut Compiler, definer: WordId) -> Outcome<WordId> {
    let action = compiler.begin_nameless(format!("{}.does", compiler.dictionary[definer].name).into())?;
    // Some authors count the body's address in the comment and some do not, so it cannot be checked.
    compiler.dictionary[action].comment = None;
    Ok(action)
}
