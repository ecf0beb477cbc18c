//! Graphs laid out flat, which is how the compile-time machine runs them fast.

use crossforth_ir::stack::{Graph, Shuffle, Step, Terminator};
use crossforth_ir::{Access, Binary, BlockId, Primitive, Span, Wide};

use crate::cell::{Cell, WordId};
use crate::dictionary::{Behaviour, Dictionary};

/// One operation. `frame` is the number of locals of the definition that calls.
#[derive(Clone, Copy, Debug)]
pub(super) enum Op {
    /// Returns to Rust.
    Stop,
    Literal(Cell),
    Drop,
    Dup,
    Swap,
    Over,
    Shuffle(Shuffle),
    Add,
    AddNumber(u32),
    Binary(Binary),
    BinaryNumber(Binary, u32),
    Wide(Wide),
    Load,
    Store,
    LoadByte,
    StoreByte,
    Device,
    Call {
        word: WordId,
        frame: u32,
    },
    /// Runs a word that has no graph.
    Native {
        word: WordId,
        frame: u32,
    },
    Execute {
        frame: u32,
    },
    Catch {
        frame: u32,
    },
    /// Executes a token in place of the running word: a deferred word has no frame.
    Transfer,
    Throw,
    Depth,
    Pick,
    Roll,
    ToReturn,
    FromReturn,
    CopyReturn(u8),
    /// Makes room for so many locals.
    Enter(u32),
    GetLocal(u32),
    SetLocal(u32),
    Jump(u32),
    JumpIfZero(u32),
    Loop(u32),
    PlusLoop(u32),
    Return,
    ReturnFromCaller,
}

/// The operations of every word that has run. Address 0 holds [`Op::Stop`].
pub(crate) struct Code {
    pub(super) ops: Vec<Op>,
    pub(super) spans: Vec<Span>,
    /// Where each word begins; 0 until it has run.
    pub(super) entries: Vec<u32>,
    /// Where each piece of code begins, in rising order.
    starts: Vec<u32>,
    /// Where the current block began: nothing before that may be fused with what follows.
    block_start: usize,
}

impl Code {
    pub fn new() -> Self {
        Self {
            ops: vec![Op::Stop],
            spans: vec![Span::default()],
            entries: Vec::new(),
            starts: vec![0],
            block_start: 0,
        }
    }

    /// Makes the next call of a word see its new behaviour. Gives the bytes of its old code, which stay in use.
    pub fn invalidate(&mut self, word: WordId) -> usize {
        let entry = self.entries.get_mut(word.index()).map_or(0, std::mem::take);
        let Ok(position @ 1..) = self.starts.binary_search(&entry) else { return 0 };
        let end = self.starts.get(position + 1).map_or(self.ops.len(), |&next| next as usize);
        2 * (end - entry as usize) * size_of::<(Op, Span)>()
    }

    fn push(&mut self, op: Op, span: Span) {
        self.ops.push(op);
        self.spans.push(span);
    }

    /// Lays out a word, and gives its entry.
    pub(super) fn add(&mut self, word: WordId, graph: Option<&Graph<Cell>>, dictionary: &Dictionary) -> u32 {
        let entry = self.ops.len() as u32;
        self.starts.push(entry);
        match graph {
            Some(graph) => self.add_graph(graph, dictionary),
            None => [Op::Native { word, frame: 0 }, Op::Return]
                .into_iter()
                .for_each(|op| self.push(op, Span::default())),
        }
        if let (Behaviour::Deferred { .. }, [.., execute, _]) =
            (&dictionary[word].behaviour, &mut self.ops[..])
        {
            *execute = Op::Transfer;
        }
        self.entries.resize(dictionary.words.len(), 0);
        // An unfinished word changes without notice.
        if !matches!(dictionary[word].behaviour, Behaviour::Unfinished) {
            self.entries[word.index()] = entry;
        }
        entry
    }

    fn add_graph(&mut self, graph: &Graph<Cell>, dictionary: &Dictionary) {
        let first = self.ops.len();
        if graph.locals > 0 {
            self.push(Op::Enter(graph.locals), Span::default());
        }
        let mut starts = Vec::with_capacity(graph.blocks.len());
        for (index, block) in graph.blocks.iter().enumerate() {
            self.block_start = self.ops.len();
            starts.push(self.ops.len() as u32);
            for &(step, span) in &block.steps {
                self.add_step(step, span, graph.locals, dictionary);
            }
            let (op, otherwise) = match block.terminator {
                Terminator::Jump(next) => (None, Some(next)),
                Terminator::Branch { nonzero, zero } => (Some(Op::JumpIfZero(zero.0)), Some(nonzero)),
                Terminator::Loop { again, done } => (Some(Op::Loop(again.0)), Some(done)),
                Terminator::PlusLoop { again, done } => (Some(Op::PlusLoop(again.0)), Some(done)),
                Terminator::Return => (Some(Op::Return), None),
                Terminator::ReturnFromCaller => (Some(Op::ReturnFromCaller), None),
            };
            let jump = otherwise.filter(|&next| next != BlockId::new(index + 1)).map(|next| Op::Jump(next.0));
            op.into_iter().chain(jump).for_each(|op| self.push(op, block.span));
        }
        for op in &mut self.ops[first..] {
            if let Op::Jump(to) | Op::JumpIfZero(to) | Op::Loop(to) | Op::PlusLoop(to) = op {
                *to = starts[*to as usize];
            }
        }
    }

    fn add_step(&mut self, step: Step<Cell>, span: Span, frame: u32, dictionary: &Dictionary) {
        let op = match step {
            Step::Literal(cell) => Op::Literal(cell),
            Step::Shuffle(Shuffle::DROP) => Op::Drop,
            Step::Shuffle(Shuffle::DUP) => Op::Dup,
            Step::Shuffle(Shuffle::SWAP) => Op::Swap,
            Step::Shuffle(Shuffle::OVER) => Op::Over,
            Step::Shuffle(shuffle) => Op::Shuffle(shuffle),
            Step::Primitive(Primitive::Binary(operation)) => self.binary(operation),
            Step::Primitive(Primitive::Wide(operation)) => Op::Wide(operation),
            Step::Primitive(Primitive::Load(Access::Cell)) => Op::Load,
            Step::Primitive(Primitive::Load(Access::Byte)) => Op::LoadByte,
            Step::Primitive(Primitive::Store(Access::Cell)) => Op::Store,
            Step::Primitive(Primitive::Store(Access::Byte)) => Op::StoreByte,
            Step::Primitive(Primitive::PortIn | Primitive::PortOut) => Op::Device,
            Step::Primitive(Primitive::Opaque) => return,
            Step::Mark(mark) if mark.inputs() == 0 => return,
            Step::Mark(_) | Step::Throw => Op::Throw,
            Step::Call(callee) => {
                let word = WordId(callee.0);
                if let Some(steps) = dictionary[word].expansion() {
                    return steps.iter().for_each(|&(step, _)| self.add_step(step, span, frame, dictionary));
                }
                match dictionary[word].behaviour {
                    Behaviour::Host(_) => Op::Native { word, frame },
                    _ => Op::Call { word, frame },
                }
            }
            Step::Execute => Op::Execute { frame },
            Step::Catch => Op::Catch { frame },
            Step::Depth => Op::Depth,
            Step::Pick => Op::Pick,
            Step::Roll => Op::Roll,
            Step::ToReturn => Op::ToReturn,
            Step::FromReturn => Op::FromReturn,
            Step::CopyReturn(position) => Op::CopyReturn(position),
            Step::GetLocal(local) => Op::GetLocal(local),
            Step::SetLocal(local) => Op::SetLocal(local),
        };
        self.push(op, span);
    }

    /// Takes a plain literal just before the operation into it.
    fn binary(&mut self, operation: Binary) -> Op {
        match self.ops[self.block_start..].last() {
            Some(&Op::Literal(operand)) if operand.is_plain() => {
                self.ops.pop();
                self.spans.pop();
                match operation {
                    Binary::Add => Op::AddNumber(operand.bits),
                    _ => Op::BinaryNumber(operation, operand.bits),
                }
            }
            _ if operation == Binary::Add => Op::Add,
            _ => Op::Binary(operation),
        }
    }
}
