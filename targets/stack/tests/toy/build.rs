//! Builds programs in value form.

use crossforth_ir::value::{Block, Function, Graph, Instruction, Operand, Operation, Program, Terminator};
use crossforth_ir::{Binary, Body, FunctionId, Inlining, Origin, Primitive, Signature, Site, SiteId, Span};

/// Adds blocks to a graph, and instructions to the current one.
#[derive(Default)]
pub struct Builder {
    pub graph: Graph,
    pub current: usize,
}

impl Builder {
    /// Adds a block, and gives its parameters.
    pub fn block(&mut self, parameters: usize) -> Vec<Operand> {
        let parameters: Vec<_> = (0..parameters).map(|_| self.graph.new_value()).collect();
        let block = Block {
            parameters: parameters[..].into(),
            instructions: Vec::new(),
            terminator: Terminator::Unreachable,
            site: SiteId(0),
        };
        self.graph.blocks.push(block);
        parameters.into_iter().map(Operand::from).collect()
    }

    pub fn add(&mut self, operation: Operation, operands: &[Operand], results: usize) -> Vec<Operand> {
        let results: Vec<_> = (0..results).map(|_| self.graph.new_value()).collect();
        let instruction = Instruction {
            operation,
            operands: operands.into(),
            results: results[..].into(),
            site: SiteId(0),
        };
        self.graph.blocks[self.current].instructions.push(instruction);
        results.into_iter().map(Operand::from).collect()
    }

    pub fn binary(&mut self, binary: Binary, a: Operand, b: Operand) -> Operand {
        self.add(Operation::Primitive(Primitive::Binary(binary)), &[a, b], 1)[0]
    }

    /// Ends the current block, and goes on to the next.
    pub fn end(&mut self, terminator: Terminator) {
        self.graph.blocks[self.current].terminator = terminator;
        self.current += 1;
    }
}

pub fn function(name: &str, signature: Signature, body: Body<Graph>) -> Function {
    Function {
        name: name.into(),
        span: Span::default(),
        origin: Origin::User,
        comment: None,
        inlining: Inlining::ByCost,
        signature,
        body,
    }
}

/// A program that starts at its first function.
pub fn program(functions: Vec<Function>) -> Program {
    Program {
        functions,
        objects: Vec::new(),
        sites: vec![Site { span: Span::default(), word: "word".into(), inlined_at: None }],
        start: FunctionId(0),
        interrupts: Default::default(),
        routines: Default::default(),
        services: Default::default(),
        open_world: false,
        preemptive: false,
    }
}
