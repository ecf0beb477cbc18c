//! Follows return addresses through a word and through the bound words that it calls.
//!
//! Each such call makes an *activation*, whose return address is a symbol. Symbols move over both stacks and through
//! locals and variables, and a return to one becomes a jump to the step after its call. A block is copied once for each
//! arrangement of symbols that reaches it, so every return in the copy has one destination. At run time a zero stands
//! where the address would be.

use std::collections::{BTreeMap, VecDeque};

use crossforth_ir::stack::{Graph, Program, Step, Terminator};
use crossforth_ir::{Access, Binary, BlockId, Body, Constant, Diagnostic, FunctionId, Primitive, Span};
use rustc_hash::FxHashMap;

use super::return_depth::{self, Use};
use super::{DROP, DUP, Writer, number, shift_local};
use crate::references::graph_of;

/// More copies of one block than this mean that a loop moves a stack.
const MOST_COPIES: u32 = 32;
const MOST_BLOCKS: usize = 100_000;

/// What is known of the whole program.
pub(super) struct Setting<'a> {
    pub program: &'a Program,
    /// The function whose token `['] exit` gives.
    pub exit: Option<FunctionId>,
    pub exit_is_ticked: bool,
    /// For each word that must be traced in its callers, where it leaves its frame.
    pub bound: Vec<Option<Span>>,
}

/// How data on the return stack is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Precision {
    /// Cell by cell.
    Exact,
    /// As runs of unknown length, which are trusted to be empty at a return. The result must check that as it runs.
    Uncounted,
}

/// Why a word cannot stand alone.
#[derive(Clone, Debug)]
pub(super) enum Failure {
    /// It needs its caller's part of the return stack, or leaves something there.
    LeavesFrame(Span),
    TooManyPaths,
    Refused(Diagnostic),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Cell {
    Data,
    /// Any number of cells of data, on the return stack.
    Run,
    /// The return address of an activation.
    Address(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Holder {
    Local(u32),
    Variable(Constant),
}

/// Where the return addresses are.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct State {
    /// The data stack from its deepest address up.
    data: Vec<Cell>,
    returns: Vec<Cell>,
    held: BTreeMap<Holder, Cell>,
    /// Where the traced word's own return address was last touched.
    touched: Option<Span>,
}

impl State {
    fn push(&mut self, cell: Cell) {
        if cell != Cell::Data || !self.data.is_empty() {
            self.data.push(cell);
        }
    }

    fn pop(&mut self) -> Cell {
        self.data.pop().unwrap_or(Cell::Data)
    }

    fn hold(&mut self, holder: Holder) {
        match self.pop() {
            Cell::Data => self.held.remove(&holder),
            address => self.held.insert(holder, address),
        };
    }

    fn recall(&mut self, holder: Holder) {
        self.push(self.held.get(&holder).copied().unwrap_or(Cell::Data));
    }

    /// Takes cells that are computed with, and leaves others.
    fn compute(&mut self, inputs: usize, outputs: usize, span: Span) -> Result<(), Failure> {
        if (0..inputs).any(|_| self.pop() != Cell::Data) {
            return Err(refusal("a return address is used as data", span, "this needs the address itself"));
        }
        (0..outputs).for_each(|_| self.push(Cell::Data));
        Ok(())
    }

    /// Passes a step that may use any of the data stack.
    fn expose(&mut self, span: Span) -> Result<(), Failure> {
        self.compute(self.data.len(), 0, span)
    }

    /// A cell of the return stack, counted from the top.
    fn peek_return(&mut self, position: usize, span: Span) -> Result<Cell, Failure> {
        let mut cells = self.returns.iter().rev().enumerate();
        match cells.find(|&(depth, &cell)| depth == position || cell == Cell::Run) {
            None => Err(Failure::LeavesFrame(self.touched.unwrap_or(span))),
            Some((_, Cell::Run)) => Ok(Cell::Data),
            Some((_, &cell)) => {
                if cell == Cell::Address(0) {
                    self.touched = Some(span);
                }
                Ok(cell)
            }
        }
    }
}

fn refusal(message: &str, span: Span, label: &str) -> Failure {
    let note = "a return address may be moved, dropped and returned to, but it has no value to compute with";
    Failure::Refused(Diagnostic::error(message).at(span, label).note(note))
}

/// A step of an activation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Point {
    activation: usize,
    block: BlockId,
    step: usize,
}

struct Activation<'a> {
    function: FunctionId,
    graph: &'a Graph,
    first_local: u32,
    /// Where its return address leads; `None` for the traced word.
    resume: Option<Point>,
}

struct Tracer<'a> {
    setting: &'a Setting<'a>,
    precision: Precision,
    writer: Writer,
    activations: Vec<Activation<'a>>,
    activation_at: FxHashMap<Point, usize>,
    copies: FxHashMap<(Point, State), BlockId>,
    copy_counts: FxHashMap<Point, u32>,
    pending: VecDeque<(Point, State, BlockId)>,
    overgrown: bool,
}

/// The code of a word with its return addresses resolved.
pub(super) fn trace(setting: &Setting, function: FunctionId, precision: Precision) -> Result<Graph, Failure> {
    let word = setting.program.function(function);
    let graph = graph_of(word).expect("only graphs are traced");
    let mut tracer = Tracer {
        setting,
        precision,
        writer: Writer::new(1, graph.locals, word.span),
        activations: vec![Activation { function, graph, first_local: 0, resume: None }],
        activation_at: FxHashMap::default(),
        copies: FxHashMap::default(),
        copy_counts: FxHashMap::default(),
        pending: VecDeque::new(),
        overgrown: false,
    };
    tracer.enter(0, State::default());

    // Where a loop moves the return stack, some paths fail only because they cannot happen. So all are followed.
    let mut failure = None;
    while let Some((point, state, block)) = tracer.pending.pop_front() {
        tracer.writer.current = block;
        if let Err(found) = tracer.follow(point, state)
            && !matches!(failure, Some(Failure::LeavesFrame(_)))
        {
            failure = Some(found);
        }
        if tracer.overgrown {
            return Err(Failure::TooManyPaths);
        }
    }
    failure.map_or_else(|| Ok(tracer.writer.finish()), Err)
}

impl Tracer<'_> {
    /// The block that holds the code from `point` on, for this state.
    fn copy_of(&mut self, point: Point, state: State) -> BlockId {
        let key = (point, State { touched: None, ..state.clone() });
        *self.copies.entry(key).or_insert_with(|| {
            let count = self.copy_counts.entry(point).or_default();
            *count += 1;
            let block = self.writer.new_block();
            self.overgrown |= *count > MOST_COPIES || block.index() > MOST_BLOCKS;
            self.pending.push_back((point, state, block));
            block
        })
    }

    fn jump(&mut self, point: Point, state: State) {
        let block = self.copy_of(point, state);
        self.writer.end(Terminator::Jump(block));
    }

    fn enter(&mut self, activation: usize, mut state: State) {
        let Activation { graph, first_local, .. } = self.activations[activation];
        self.writer.write([number(0), Step::ToReturn]);
        self.writer.clear_locals(first_local, graph.locals);
        let own = Holder::Local(first_local)..Holder::Local(first_local + graph.locals);
        state.held.retain(|holder, _| !own.contains(holder));
        state.returns.push(Cell::Address(activation));
        // A path that skips a `>r` but not its `r>` cannot happen, and must not seem to take the address.
        if self.precision == Precision::Uncounted && return_depth::classify(graph) == Use::Varying {
            state.returns.push(Cell::Run);
        }
        self.jump(Point { activation, block: BlockId(0), step: 0 }, state);
    }

    /// Copies the rest of a block.
    fn follow(&mut self, point: Point, mut state: State) -> Result<(), Failure> {
        let Activation { graph, first_local, .. } = self.activations[point.activation];
        let block = &graph.blocks[point.block.index()];
        for (index, &(step, span)) in block.steps.iter().enumerate().skip(point.step) {
            self.writer.span = span;
            match step {
                Step::Call(callee) if Some(callee) == self.setting.exit => return self.leave(state),
                Step::Call(callee) if self.is_traced(callee, &state) => {
                    let activation = self.activate(callee, Point { step: index + 1, ..point })?;
                    self.enter(activation, state);
                    return Ok(());
                }
                Step::Execute => self.leave_if_exit(&state)?,
                _ => {}
            }
            let step = shift_local(step, first_local);
            self.apply(step, &mut state)?;
            self.writer.write([step]);
        }

        self.writer.span = block.span;
        match block.terminator {
            Terminator::Return | Terminator::ReturnFromCaller => return self.leave(state),
            Terminator::Jump(_) => {}
            Terminator::Branch { .. } => state.compute(1, 0, block.span)?,
            Terminator::Loop { .. } | Terminator::PlusLoop { .. } => {
                for position in 0..2 {
                    let parameter = state.peek_return(position, block.span)?;
                    state.push(parameter);
                }
                let steps = usize::from(matches!(block.terminator, Terminator::PlusLoop { .. }));
                state.compute(2 + steps, 0, block.span)?;
            }
        }
        let terminator =
            block.terminator.retarget(|block| self.copy_of(Point { block, step: 0, ..point }, state.clone()));
        self.writer.end(terminator);
        Ok(())
    }

    /// An ordinary word is traced too while a return address lies on the data stack, where it might move it.
    fn is_traced(&self, callee: FunctionId, state: &State) -> bool {
        let is_graph = matches!(self.setting.program.function(callee).body, Body::Graph(_));
        is_graph && (self.setting.bound[callee.index()].is_some() || !state.data.is_empty())
    }

    fn activate(&mut self, function: FunctionId, resume: Point) -> Result<usize, Failure> {
        if let Some(&known) = self.activation_at.get(&resume) {
            return Ok(known);
        }
        let word = self.setting.program.function(function);
        let caller = |&activation: &usize| self.activations[activation].resume.map(|point| point.activation);
        if std::iter::successors(Some(resume.activation), caller)
            .any(|open| self.activations[open].function == function)
        {
            let error = match self.setting.bound[function.index()] {
                Some(span) => Diagnostic::error(format!(
                    "`{}` uses its return address, so it cannot be recursive",
                    word.name
                ))
                .at(self.writer.span, "it calls itself here")
                .at(span, "this reaches beyond the word's own cells on the return stack"),
                None => {
                    Diagnostic::error(format!("a return address cannot be followed through `{}`", word.name))
                        .at(self.writer.span, "this call is recursive, and the address is on the data stack")
                }
            };
            return Err(Failure::Refused(error));
        }
        let graph = graph_of(word).expect("only graphs are traced");
        let first_local = self.writer.new_locals(graph.locals);
        self.activations.push(Activation { function, graph, first_local, resume: Some(resume) });
        self.activation_at.insert(resume, self.activations.len() - 1);
        Ok(self.activations.len() - 1)
    }

    /// Returns to the address on top of the return stack.
    fn leave(&mut self, mut state: State) -> Result<(), Failure> {
        let span = self.writer.span;
        let leaves_frame = Failure::LeavesFrame(state.touched.unwrap_or(span));
        state.returns.pop_if(|cell| *cell == Cell::Run);
        let activation = match state.returns.pop() {
            None => return Err(leaves_frame),
            Some(Cell::Address(activation)) => activation,
            Some(Cell::Data | Cell::Run) => {
                let error = Diagnostic::error("the top of the return stack is not a return address")
                    .at(span, "this would return to a cell of data")
                    .help("match each `>r` with `r>`, put `unloop` before `exit` in a loop, and run tokens with `execute`");
                return Err(Failure::Refused(error));
            }
        };
        self.writer.write([Step::FromReturn, DROP]);
        state.held.retain(|_, cell| *cell != Cell::Address(activation));
        match self.activations[activation].resume {
            Some(point) => self.jump(point, state),
            None if state.returns.is_empty() && state.data.is_empty() => self.writer.end(Terminator::Return),
            None => return Err(leaves_frame),
        }
        Ok(())
    }

    /// Before `execute`: returns if the token is that of `exit`, and there is an address to return to.
    fn leave_if_exit(&mut self, state: &State) -> Result<(), Failure> {
        let Some(exit) = self.setting.exit else { return Ok(()) };
        if !self.setting.exit_is_ticked || state.returns.last() == Some(&Cell::Data) {
            return Ok(());
        }
        self.writer.write([
            DUP,
            Step::Literal(Constant::Code(exit)),
            Step::Primitive(Primitive::Binary(Binary::Eq)),
        ]);
        let other_token = self.writer.branch();
        self.writer.write([DROP]);
        let mut state = state.clone();
        state.pop();
        self.leave(state)?;
        self.writer.current = other_token;
        Ok(())
    }

    /// Moves the symbols as a step does.
    fn apply(&self, step: Step, state: &mut State) -> Result<(), Failure> {
        let span = self.writer.span;
        let variable = match self.writer.last_step() {
            Some(Step::Literal(address @ Constant::Data { .. })) => Some(Holder::Variable(address)),
            _ => None,
        };
        match (step, variable) {
            (Step::Literal(_) | Step::Depth, _) => state.push(Cell::Data),
            (Step::Shuffle(shuffle), _) => {
                let taken: Vec<_> = (0..shuffle.inputs).map(|_| state.pop()).collect();
                shuffle
                    .outputs()
                    .iter()
                    .for_each(|&from| state.push(taken[taken.len() - 1 - usize::from(from)]));
            }
            (Step::Primitive(Primitive::Store(Access::Cell)), Some(variable)) => {
                state.pop();
                state.hold(variable);
            }
            (Step::Primitive(Primitive::Load(Access::Cell)), Some(variable)) => {
                state.pop();
                state.recall(variable);
            }
            (Step::Primitive(primitive), _) => {
                state.compute(primitive.effect().0, primitive.effect().1, span)?
            }
            (Step::Call(callee), _) => match self.setting.program.function(callee).signature {
                signature if signature.dynamic => state.expose(span)?,
                signature => state.compute(signature.inputs as usize, signature.outputs as usize, span)?,
            },
            (Step::Pick | Step::Roll, _) => self.reach(step, state)?,
            (Step::Execute | Step::Catch, _) => state.expose(span)?,
            (Step::Throw, _) => state.compute(1, 0, span)?,
            (Step::Mark(mark), _) => state.compute(mark.inputs(), 0, span)?,
            (Step::ToReturn, _) => match (state.pop(), self.precision) {
                (Cell::Data, Precision::Uncounted) if state.returns.last() == Some(&Cell::Run) => {}
                (Cell::Data, Precision::Uncounted) => state.returns.push(Cell::Run),
                (cell, _) => state.returns.push(cell),
            },
            (Step::FromReturn, _) => {
                let cell = state.peek_return(0, span)?;
                state.returns.pop_if(|top| *top != Cell::Run);
                state.push(cell);
            }
            (Step::CopyReturn(position), _) => {
                let cell = state.peek_return(position.into(), span)?;
                state.push(cell);
            }
            (Step::GetLocal(local), _) => state.recall(Holder::Local(local)),
            (Step::SetLocal(local), _) => state.hold(Holder::Local(local)),
        }
        Ok(())
    }

    /// `pick` or `roll`.
    fn reach(&self, step: Step, state: &mut State) -> Result<(), Failure> {
        let Some(Step::Literal(Constant::Number(depth))) = self.writer.last_step() else {
            return state.expose(self.writer.span);
        };
        state.pop();
        let mut cells = std::mem::take(&mut state.data);
        let cell = match cells.len().checked_sub(depth as usize + 1) {
            None => Cell::Data,
            Some(position) if step == Step::Roll => cells.remove(position),
            Some(position) => cells[position],
        };
        cells.into_iter().chain([cell]).for_each(|cell| state.push(cell));
        Ok(())
    }
}
