//! The compile-time machine: it runs any word, with the target's cell, on a model of the target's memory.
//!
//! Its return stack is real, so `r> drop` means what it does on a chip. A return address also says where the
//! caller's locals lie, so locals are freed however a definition is left.

mod code;
mod run;

use std::rc::Rc;

use crossforth_ir::stack::{Graph, Step, Terminator};
use crossforth_ir::{Access, Primitive, Span, Wide};

pub(crate) use code::Code;

use crate::Compiler;
use crate::cell::{Cell, Provenance, WordId};
use crate::dictionary::{Behaviour, call, straight};
use crate::fault::{Fault, Kind, Outcome, code as throw_code};
use crate::limits::cost;

pub(crate) struct Machine {
    pub code: Code,
    pub returns: Vec<Cell>,
    locals: Vec<Cell>,
    /// Where the locals of a word that Rust calls begin.
    frame_end: u32,
    /// Steps left.
    pub fuel: i64,
    pub nesting: usize,
    /// How many `catch`es are waiting.
    pub catching: usize,
    /// The words that ran by their tokens, while that is recorded.
    pub executed: Option<rustc_hash::FxHashSet<WordId>>,
}

impl Machine {
    pub fn new(steps: u64) -> Self {
        Self {
            code: Code::new(),
            returns: Vec::new(),
            locals: Vec::new(),
            frame_end: 0,
            fuel: steps.try_into().unwrap_or(i64::MAX),
            nesting: 0,
            catching: 0,
            executed: None,
        }
    }
}

impl Compiler<'_> {
    /// Runs a word to its end.
    pub(crate) fn execute(&mut self, word: WordId) -> Outcome {
        let word = self.dictionary.resolve(word);
        self.nested(|compiler| match compiler.dictionary[word].behaviour {
            Behaviour::Host(_) => compiler.run_native(word),
            _ => compiler.run(word),
        })
    }

    /// What a word does, as a graph; `None` if only Rust or only the target can run it.
    pub(crate) fn graph_of(&self, word: WordId) -> Option<Rc<Graph<Cell>>> {
        let (entry, load) = (&self.dictionary[word], Step::Primitive(Primitive::Load(Access::Cell)));
        let steps = match entry.behaviour {
            Behaviour::Colon(ref graph) => return Some(graph.clone()),
            Behaviour::Exit => {
                let mut graph = straight([], entry.span);
                graph.blocks[0].terminator = Terminator::ReturnFromCaller;
                return Some(graph.into());
            }
            Behaviour::Steps(ref steps) => steps.to_vec(),
            Behaviour::Created { body, does } => {
                [Step::Literal(body)].into_iter().chain(does.map(call)).collect()
            }
            Behaviour::Value { body, cells } => self.fetch_steps(body, cells),
            Behaviour::Deferred { body } => vec![Step::Literal(body), load, Step::Execute],
            Behaviour::Alias(meant) => vec![call(meant)],
            _ => return None,
        };
        Some(straight(steps, entry.span).into())
    }

    #[inline(always)]
    fn entry_of(&mut self, word: WordId) -> usize {
        match self.machine.code.entries.get(word.index()) {
            Some(&entry) if entry != 0 => entry as usize,
            _ => self.lay_out(word),
        }
    }

    #[cold]
    fn lay_out(&mut self, word: WordId) -> usize {
        let graph = self.graph_of(word);
        self.machine.code.add(word, graph.as_deref(), &self.dictionary) as usize
    }

    fn run_native(&mut self, word: WordId) -> Outcome {
        self.spend(cost::HOST_WORD)?;
        let entry = &self.dictionary[word];
        if entry.on_target.is_none()
            && !matches!(entry.behaviour, Behaviour::Arena(_) | Behaviour::Assembly(..))
            && word != self.known.to_body
        {
            self.memory.touch_host();
        }
        let name = &entry.name;
        match entry.behaviour {
            Behaviour::Host(action) => action(self),
            Behaviour::Closure(ref action) => action.clone()(self),
            Behaviour::Sequence(ref recognizers) => self.try_recognizers(&recognizers.clone()),
            Behaviour::Arena(arena) => {
                let size = self.arena_size(arena);
                let address = self.memory.settle(arena, size, self.span())?;
                self.push_text(address, size as usize)
            }
            Behaviour::Assembly(..) => Err(Fault::new(
                Kind::NeedsTarget,
                format!("`{name}` is written in assembly, and cannot run at compile time"),
            )
            .help("call it from the entry word, or inside `T{ … }T` under `crossforth test`")),
            Behaviour::Broken => Err(Fault::new(Kind::Reported, "")),
            Behaviour::Local { .. } => Err(Fault::throw(
                throw_code::COMPILE_ONLY,
                format!("the local `{name}` has no value at compile time"),
            )),
            _ => Err(Fault::fatal(format!("`{name}` runs before its definition has ended"))),
        }
    }

    /// The word whose token this is.
    pub(crate) fn word_of(&self, token: Cell) -> Outcome<WordId> {
        token.as_token().ok_or_else(|| match token.provenance() {
            Provenance::Bytes(_) | Provenance::Mangled(_) => {
                self.memory.origins.meaningless(token, "is used as a token")
            }
            _ => Fault::throw(
                throw_code::BAD_ADDRESS,
                format!("{} is not an execution token", self.model.signed(token.bits)),
            )
            .note("at compile time a token comes only from `'`, `:noname`, `find` and their like"),
        })
    }

    fn pop_executed(&mut self) -> Outcome<WordId> {
        let word = self.pop_word()?;
        if let Some(executed) = &mut self.machine.executed {
            executed.insert(word);
        }
        Ok(word)
    }

    fn catch(&mut self) -> Outcome {
        let token = self.pop()?;
        let (depth, definitions) = (self.stack.len(), self.definitions.len());
        let (compiling, postponing) = (self.is_compiling(), self.postponing);
        self.push(token)?;
        self.machine.catching += 1;
        let outcome = self.pop_executed().and_then(|word| self.execute(word));
        self.machine.catching -= 1;
        match outcome.map_err(|fault| (fault.kind, fault)) {
            Ok(()) => self.push(Cell::ZERO),
            Err((Kind::Throw(code), _)) => {
                self.stack.resize(depth, Cell::ZERO);
                if self.definitions.len() > definitions {
                    self.definitions.truncate(definitions);
                    self.set_compiling(compiling);
                    self.postponing = postponing;
                }
                self.spend(cost::CAUGHT_THROW)?;
                self.push(code.with_bits(code.bits & self.model.mask()))
            }
            Err((_, fault)) => Err(fault),
        }
    }

    /// The fault of a `throw` by the program.
    #[cold]
    fn thrown(&mut self, code: Cell) -> Box<Fault> {
        let number = self.model.signed(code.bits);
        let message = match number as i32 {
            _ if self.machine.catching > 0 => String::new(),
            throw_code::ABORT => "the source aborts".into(),
            throw_code::ABORT_WITH_TEXT => self.abort_text().unwrap_or_else(|_| "the source aborts".into()),
            _ => match throw_code::meaning(number) {
                Some(meaning) => format!("uncaught `throw` of {number} at compile time: {meaning}"),
                None => format!("uncaught `throw` of {number} at compile time"),
            },
        };
        Fault::new(Kind::Throw(code), message)
    }

    fn abort_text(&mut self) -> Outcome<String> {
        self.run_library("(abort-text)")?;
        self.pop_string()
    }

    fn wide(&mut self, operation: Wide, span: Span) -> Outcome {
        let first = self.stack.len().checked_sub(operation.inputs()).ok_or_else(Fault::underflow)?;
        let mut operands = [Cell::ZERO; 3];
        operands[..operation.inputs()].copy_from_slice(&self.stack[first..]);
        self.stack.truncate(first);
        let Some(results) = operation.apply(self.model, &operands.map(|cell| cell.bits)) else {
            return Err(match operands[operation.inputs() - 1].bits {
                0 => Fault::throw(throw_code::DIVISION_BY_ZERO, "division by zero at compile time"),
                _ => Fault::throw(throw_code::OUT_OF_RANGE, "the quotient does not fit in a cell"),
            });
        };
        let plain = operands.iter().all(|cell| cell.is_plain());
        for bits in results {
            let result = if plain { Cell::plain(bits) } else { self.memory.derive(&operands, bits, span) };
            self.stack.push(result);
        }
        Ok(())
    }
}
