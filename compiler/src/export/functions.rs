//! The code of each exported word.

use crossforth_ir::stack::{self, Block, Graph, Shuffle, Step, Terminator};
use crossforth_ir::{
    Assembly, AssemblyToken, Binary, BlockId, Body, CellModel, Constant, FunctionId, Inlining, Origin,
    Primitive, Signature, Span,
};

use super::{Exporter, Slot};
use crate::cell::{Cell, Provenance, WordId};
use crate::dictionary::{AssemblyPiece, Behaviour, Word, call, straight};
use crate::fault::{Outcome, code};

/// A function that no word stands for.
pub(crate) fn support(name: &str, graph: Graph) -> stack::Function {
    stack::Function {
        name: name.into(),
        span: Span::default(),
        origin: Origin::Library,
        comment: None,
        inlining: Inlining::ByCost,
        signature: Signature::DYNAMIC,
        body: Body::Graph(graph),
    }
}

/// `( key -- value )`, or `otherwise` with a cell that is no key of the table.
pub(crate) fn look_up_graph(
    table: impl IntoIterator<Item = (Constant, Constant)>,
    otherwise: &[Step],
) -> Graph {
    let (mut blocks, span) = (Vec::new(), Span::default());
    for (key, value) in table {
        let equal = Step::Primitive(Primitive::Binary(Binary::Eq));
        let mut test = straight([Step::Shuffle(Shuffle::DUP), Step::Literal(key), equal], span);
        let (nonzero, zero) = (BlockId::new(blocks.len() + 1), BlockId::new(blocks.len() + 2));
        test.blocks[0].terminator = Terminator::Branch { nonzero, zero };
        blocks.extend(test.blocks);
        blocks.extend(straight([Step::Shuffle(Shuffle::DROP), Step::Literal(value)], span).blocks);
    }
    blocks.extend(straight(otherwise.iter().copied(), span).blocks);
    Graph { blocks, locals: 0 }
}

fn throwing(code: i32, model: CellModel) -> [Step; 2] {
    [Step::Literal(Constant::Number(model.wrap(code.into()))), Step::Throw]
}

/// Stands for a word whose token a test carries about but never runs.
pub(super) fn unused_token(word: &Word, model: CellModel) -> stack::Function {
    support(&word.name, straight(throwing(code::UNSUPPORTED, model), word.span))
}

impl Exporter<'_, '_> {
    /// The word whose code the target runs for this one.
    pub(super) fn on_target(&self, word: WordId) -> WordId {
        let word = self.compiler.dictionary.resolve(word);
        self.compiler.dictionary[word].on_target.unwrap_or(word)
    }

    fn slot(&mut self, word: WordId, needed: bool) -> FunctionId {
        let word = self.on_target(word);
        let function = *self.slot_of.entry(word).or_insert_with(|| {
            self.slots.push(Slot { word, needed: false, ticked: false, function: None });
            FunctionId::new(self.slots.len() - 1)
        });
        if needed && !std::mem::replace(&mut self.slots[function.index()].needed, true) {
            self.waiting.push_back(function);
        }
        function
    }

    pub(super) fn function(&mut self, word: WordId) -> FunctionId {
        self.slot(word, true)
    }

    pub(super) fn token(&mut self, word: WordId, needed: bool) -> Constant {
        let function = self.slot(word, needed);
        self.slots[function.index()].ticked = true;
        Constant::Code(function)
    }

    pub(super) fn library_call(&mut self, name: &str) -> Outcome<Step> {
        Ok(Step::Call(self.function(self.compiler.library_word(name)?)))
    }

    fn function_of(&self, word: WordId, body: Body<Graph>) -> stack::Function {
        let Word { ref name, span, origin, ref comment, inlining, ref behaviour, .. } =
            self.compiler.dictionary[word];
        let (comment, signature) = match *behaviour {
            Behaviour::Assembly(signature, _) => (comment.clone(), signature),
            // The comment of an immediate word is usually that of the code which it compiles.
            Behaviour::Colon(_) if !self.compiler.dictionary[word].immediate => {
                (comment.clone(), Signature::DYNAMIC)
            }
            _ => (None, Signature::DYNAMIC),
        };
        stack::Function { name: name.clone(), span, origin, comment, inlining, signature, body }
    }

    /// `None` for a function whose code must wait until the rest is known.
    pub(super) fn translate(&mut self, function: FunctionId) -> Outcome<Option<stack::Function>> {
        let word = self.slots[function.index()].word;
        let entry = &self.compiler.dictionary[word];
        let body = match entry.behaviour {
            _ if self.needs_stub(word) => return self.host_only_stub(word).map(Some),
            _ if word == self.compiler.known.to_body
                || matches!(entry.behaviour, Behaviour::Deferred { .. }) =>
            {
                self.last.push(function);
                return Ok(None);
            }
            Behaviour::Assembly(_, ref pieces) => Body::Assembly(self.assembly(pieces)?),
            Behaviour::Arena(arena) => {
                Body::Graph(straight(self.arena(arena).map(Step::Literal), entry.span))
            }
            _ => Body::Graph(self.graph(word)?),
        };
        Ok(Some(self.function_of(word, body)))
    }

    fn assembly(&mut self, pieces: &[(AssemblyPiece, Span)]) -> Outcome<Assembly> {
        let tokens = pieces.iter().map(|(piece, span)| match piece {
            AssemblyPiece::Name(name) => Ok((AssemblyToken::Name(name.clone()), *span)),
            AssemblyPiece::Value(cell) => Ok((AssemblyToken::Value(self.literal(*cell, *span)?), *span)),
        });
        Ok(Assembly { tokens: tokens.collect::<Outcome<_>>()? })
    }

    fn graph(&mut self, word: WordId) -> Outcome<Graph> {
        let source = self.compiler.marked_graph(word).or_else(|| self.compiler.graph_of(word));
        let source = source.unwrap_or_else(|| straight([], Span::default()).into());
        let mut blocks = Vec::with_capacity(source.blocks.len());
        for block in &source.blocks {
            let mut steps = Vec::with_capacity(block.steps.len());
            self.add_steps(&block.steps, None, &mut steps)?;
            blocks.push(Block { steps, terminator: block.terminator, span: block.span });
        }
        Ok(Graph { blocks, locals: source.locals })
    }

    /// `used_at` is the place of the call, when `source` is the expansion of a library word.
    fn add_steps(
        &mut self,
        mut source: &[(Step<Cell>, Span)],
        used_at: Option<Span>,
        steps: &mut Vec<(Step, Span)>,
    ) -> Outcome {
        let dictionary = &self.compiler.dictionary;
        while let [(step, span), rest @ ..] = source {
            let (mut step, span) = (*step, used_at.unwrap_or(*span));
            let replaced = self.compiler.resident_step(source);
            (step, source) = replaced.map_or((step, rest), |(step, taken)| (step, &source[taken..]));
            if let (Step::Literal(token), [(next, _), rest @ ..]) = (step, source)
                && *next == call(self.compiler.known.to_body)
                && let Some(body) = token.as_token().and_then(|word| dictionary[word].body())
            {
                (step, source) = (Step::Literal(body), rest);
            }
            let step = match step {
                Step::Literal(cell) => Step::Literal(self.literal(cell, span)?),
                Step::Call(callee) => {
                    let callee = self.on_target(WordId(callee.0));
                    if let Some(expansion) =
                        dictionary[callee].expansion().filter(|_| !dictionary[callee].preempts)
                    {
                        self.add_steps(expansion, Some(span), steps)?;
                        continue;
                    }
                    if self.ticks_exit
                        && dictionary[callee].origin == Origin::User
                        && let Behaviour::Deferred { body } = dictionary[callee].behaviour
                    {
                        let fetch = self.compiler.fetch_steps(body, 1).into_iter().map(|step| (step, span));
                        self.add_steps(&fetch.collect::<Vec<_>>(), None, steps)?;
                        Step::Execute
                    } else {
                        Step::Call(self.function(callee))
                    }
                }
                other => other.map_literal(|_| unreachable!("literals are matched above")),
            };
            steps.push((step, span));
        }
        Ok(())
    }

    /// Throws, and names the word.
    fn host_only_stub(&mut self, word: WordId) -> Outcome<stack::Function> {
        let entry = &self.compiler.dictionary[word];
        if self.is_test() {
            return Ok(unused_token(entry, self.compiler.model));
        }
        let [address, length] = self.text(entry.name.as_bytes(), entry.span).map(Step::Literal);
        let graph = straight([address, length, self.library_call("(host-only)")?], entry.span);
        Ok(stack::Function { span: entry.span, ..support(&entry.name, graph) })
    }

    pub(super) fn translate_last(&mut self, function: FunctionId) -> Outcome<stack::Function> {
        let word = self.slots[function.index()].word;
        let graph = match self.compiler.dictionary[word].behaviour {
            Behaviour::Deferred { body } => match self.fixed_action(word, body) {
                Some(action) => {
                    straight([Step::Call(self.function(action))], self.compiler.dictionary[word].span)
                }
                None => self.graph(word)?,
            },
            _ => self.body_lookup()?,
        };
        Ok(self.function_of(word, Body::Graph(graph)))
    }

    /// What a deferred word runs, if nothing in the program can change that.
    fn fixed_action(&self, word: WordId, body: Cell) -> Option<WordId> {
        let Provenance::Datum(datum) = body.provenance() else { return None };
        let cell = &self.compiler.memory.data[datum.index()];
        let action = cell.cells[0]
            .as_token()
            .filter(|_| !cell.volatile && !self.object_of_datum.contains_key(&datum))?;
        (action != word && !matches!(self.compiler.dictionary[action].behaviour, Behaviour::Exit))
            .then_some(action)
    }

    /// `>body` at run time: compares the token with that of each ticked word that has a body.
    fn body_lookup(&mut self) -> Outcome<Graph> {
        let (dictionary, span) = (&self.compiler.dictionary, Span::default());
        let ticked = self.slots.iter().enumerate().filter(|(_, slot)| slot.ticked);
        let bodies =
            ticked.filter_map(|(index, slot)| Some((FunctionId::new(index), dictionary[slot.word].body()?)));
        let bodies: Vec<_> = bodies.filter(|&(_, body)| self.compiler.memory.can_reach_image(body)).collect();
        let pair = |(function, body)| Ok((Constant::Code(function), self.literal(body, span)?));
        let table = bodies.into_iter().map(pair).collect::<Outcome<Vec<_>>>()?;
        Ok(look_up_graph(table, &throwing(code::NOT_CREATED, self.compiler.model)))
    }
}
