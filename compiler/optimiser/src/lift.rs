//! Translates the stack form into the value form, block by block.
//!
//! Locals and the return stack become parameters of every block. The data stack does so only within a block: between
//! blocks and across calls it is the dynamic stack, until [`promote`](crate::promote) finds its depths.

use std::sync::Arc;

use crossforth_ir::stack::{self, Step};
use crossforth_ir::value::{self, Edge, Instruction, Operand, Operands, Operation, Terminator, Values};
use crossforth_ir::{
    Binary, BlockId, Body, Diagnostic, FunctionId, Mark, Primitive, Signature, Site, SiteId, Span,
};

use crate::forth::return_depth;
use crate::references::replace_graphs;
use crate::service;

pub(crate) fn run(mut program: stack::Program) -> Result<value::Program, Diagnostic> {
    let mut sites = std::mem::take(&mut program.sites);
    let mut graphs = Vec::new();
    for function in &program.functions {
        if let Body::Graph(graph) = &function.body {
            graphs.push(lift_graph(&program, &mut sites, &function.name, graph)?);
        }
    }
    program.sites = sites;
    program.services.retain(|name, _| !service::FOR_STACK_FORM.contains(&&**name));
    Ok(replace_graphs(program, graphs))
}

struct Lifter<'a> {
    program: &'a stack::Program,
    sites: &'a mut Vec<Site>,
    word: &'a Arc<str>,
    graph: value::Graph,
    instructions: Vec<Instruction>,
    span: Span,
    /// The top of the data stack. The rest is on the dynamic stack.
    data: Vec<Operand>,
    /// The locals, then the return stack.
    frame: Operands,
}

fn lift_graph(
    program: &stack::Program,
    sites: &mut Vec<Site>,
    word: &Arc<str>,
    source: &stack::Graph,
) -> Result<value::Graph, Diagnostic> {
    let mut lifter = Lifter {
        program,
        sites,
        word,
        graph: value::Graph::default(),
        instructions: Vec::new(),
        span: Span::default(),
        data: Vec::new(),
        frame: Operands::new(),
    };
    for (index, (block, (depth, _))) in source.blocks.iter().zip(return_depth::ranges(source)).enumerate() {
        let mut parameters = Values::new();
        if index == 0 {
            lifter.frame = Operands::from_elem(Operand::number(0), source.locals as usize);
        } else {
            parameters = lifter.new_values(source.locals as usize + depth as usize);
            lifter.frame = parameters.iter().map(|&value| value.into()).collect();
        }
        let terminator = lifter.block(block)?;
        let (instructions, site) = (std::mem::take(&mut lifter.instructions), lifter.site());
        lifter.graph.blocks.push(value::Block { parameters, instructions, terminator, site });
    }
    Ok(lifter.graph)
}

impl Lifter<'_> {
    fn site(&mut self) -> SiteId {
        if !self.sites.last().is_some_and(|site| site.span == self.span && Arc::ptr_eq(&site.word, self.word))
        {
            self.sites.push(Site { span: self.span, word: self.word.clone(), inlined_at: None });
        }
        SiteId::new(self.sites.len() - 1)
    }

    fn new_values(&mut self, count: usize) -> Values {
        (0..count).map(|_| self.graph.new_value()).collect()
    }

    fn emit(&mut self, operation: Operation, operands: Operands, outputs: usize) -> Operands {
        let (results, site) = (self.new_values(outputs), self.site());
        let defined = results.iter().map(|&value| value.into()).collect();
        self.instructions.push(Instruction { operation, operands, results, site });
        defined
    }

    fn binary(&mut self, binary: Binary, a: Operand, b: Operand) -> Operand {
        self.emit(Operation::Primitive(Primitive::Binary(binary)), Operands::from_slice(&[a, b]), 1)[0]
    }

    fn take(&mut self, count: usize) -> Operands {
        let missing = count.saturating_sub(self.data.len());
        let mut taken =
            if missing == 0 { Operands::new() } else { self.emit(Operation::Pop, Operands::new(), missing) };
        taken.extend(self.data.drain(self.data.len() + missing - count..));
        taken
    }

    fn pop(&mut self) -> Operand {
        self.take(1)[0]
    }

    fn flush(&mut self) {
        if !self.data.is_empty() {
            let cells = self.data.drain(..).collect();
            self.emit(Operation::Push, cells, 0);
        }
    }

    fn perform(&mut self, operation: Operation, signature: Signature) {
        let operands = self.take(signature.inputs as usize);
        if signature.dynamic {
            self.flush();
        }
        let results = self.emit(operation, operands, signature.outputs as usize);
        self.data.extend(results);
    }

    fn call(&mut self, callee: FunctionId) {
        self.perform(Operation::Call(callee), self.program.function(callee).signature);
    }

    fn step(&mut self, step: Step) -> Result<(), Diagnostic> {
        match step {
            Step::Literal(constant) => self.data.push(Operand::Constant(constant)),
            Step::Shuffle(shuffle) => {
                let taken = self.take(shuffle.inputs.into());
                self.data.extend(shuffle.outputs().iter().map(|&from| taken[usize::from(from)]));
            }
            Step::Primitive(primitive) => {
                let (inputs, outputs) = primitive.effect();
                self.perform(
                    Operation::Primitive(primitive),
                    Signature::fixed(inputs as u32, outputs as u32),
                );
            }
            Step::Call(callee) => self.call(callee),
            Step::Execute => {
                self.perform(
                    Operation::Execute(Signature::DYNAMIC),
                    Signature { inputs: 1, ..Signature::DYNAMIC },
                );
            }
            Step::Depth => self.perform(Operation::Depth, Signature { outputs: 1, ..Signature::DYNAMIC }),
            Step::Pick => self.call(service::find(self.program, service::PICK)?),
            Step::Roll => self.call(service::find(self.program, service::ROLL)?),
            Step::ToReturn => {
                let cell = self.pop();
                self.frame.push(cell);
            }
            Step::FromReturn => self.data.extend(self.frame.pop()),
            Step::CopyReturn(position) => {
                self.data.push(self.frame[self.frame.len() - 1 - usize::from(position)])
            }
            Step::GetLocal(local) => self.data.push(self.frame[local as usize]),
            Step::SetLocal(local) => self.frame[local as usize] = self.pop(),
            Step::Mark(mark) => {
                let signature =
                    Signature { inputs: mark.inputs() as u32, outputs: 0, dynamic: mark.exposes_stack() };
                self.perform(Operation::Mark(mark), signature);
            }
            Step::Catch | Step::Throw => unreachable!("exceptions are lowered before lifting"),
        }
        Ok(())
    }

    fn block(&mut self, block: &stack::Block) -> Result<Terminator, Diagnostic> {
        let uncaught = self.program.services.get(service::UNCAUGHT).map(|&id| Step::Call(id));
        let mut halts = false;
        for &(step, span) in &block.steps {
            self.span = span;
            self.step(step)?;
            halts |= matches!(step, Step::Mark(Mark::Exit | Mark::Uncaught)) || Some(step) == uncaught;
        }
        self.span = block.span;
        let terminator = match block.terminator {
            stack::Terminator::Jump(next) => Terminator::Jump(self.edge(next)),
            stack::Terminator::Branch { nonzero, zero } => {
                Terminator::Branch { condition: self.pop(), edges: [self.edge(nonzero), self.edge(zero)] }
            }
            stack::Terminator::Loop { again, done } => {
                let (_, limit) = self.advance(Operand::number(1));
                let condition = self.binary(Binary::Ne, self.frame[self.frame.len() - 1], limit);
                Terminator::Branch { condition, edges: [self.edge(again), self.edge(done)] }
            }
            stack::Terminator::PlusLoop { again, done } => {
                let step = self.pop();
                let (index, limit) = self.advance(step);
                let condition =
                    self.emit(Operation::CrossesLimit, Operands::from_slice(&[index, limit, step]), 1)[0];
                Terminator::Branch { condition, edges: [self.edge(done), self.edge(again)] }
            }
            stack::Terminator::Return | stack::Terminator::ReturnFromCaller if halts => {
                Terminator::Unreachable
            }
            stack::Terminator::Return | stack::Terminator::ReturnFromCaller => {
                Terminator::Return(Operands::new())
            }
        };
        self.flush();
        Ok(terminator)
    }

    /// Adds to the index of the innermost loop. Gives the old index and the limit.
    fn advance(&mut self, step: Operand) -> (Operand, Operand) {
        let top = self.frame.len() - 1;
        let index = self.frame[top];
        self.frame[top] = self.binary(Binary::Add, index, step);
        (index, self.frame[top - 1])
    }

    fn edge(&self, block: BlockId) -> Edge {
        Edge { block, arguments: self.frame.clone() }
    }
}
