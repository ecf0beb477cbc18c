//! What a program does that can be seen, and the meaning of the value form.

use crossforth_ir::value::{Operand, Operation, Program, Terminator};
use crossforth_ir::{Body, Constant, FunctionId, Mark, Primitive};

use crate::machine::CELL;

/// Cells that lie on the data stack before the program starts.
pub const BEDDING: usize = 64;

/// The run has been cut short.
pub struct Stopped;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct World {
    memory: [u32; 8],
    calls: u32,
    /// Every store, port access and mark, in order.
    pub events: Vec<[u32; 3]>,
}

pub fn cell(constant: Constant) -> u32 {
    match constant {
        Constant::Number(number) => number,
        Constant::Code(function) => function.0 + 1,
        Constant::Data { offset, .. } => offset,
    }
}

impl World {
    /// Whether a call just gives zeros. Many do, or a random recursion would never come back.
    pub fn skips_call(&mut self) -> bool {
        self.calls += 1;
        self.calls > 2 && !self.calls.is_multiple_of(3)
    }

    pub fn compute(&mut self, primitive: Primitive, operands: &[u32]) -> Vec<u32> {
        let (first, last) = (operands[0], operands[primitive.effect().0 - 1]);
        match primitive {
            Primitive::Binary(binary) => vec![binary.apply(CELL, first, last)],
            Primitive::Wide(wide) => wide.apply(CELL, operands).unwrap_or([first, last]).to_vec(),
            Primitive::Load(_) => vec![self.memory[last as usize % 8]],
            Primitive::Opaque => vec![first],
            Primitive::PortIn => {
                self.events.push([0, 0, last]);
                vec![(self.events.len() as u32).wrapping_mul(40503) >> 5 & 3]
            }
            Primitive::Store(_) | Primitive::PortOut => {
                self.events.push([1, first, last]);
                self.memory[last as usize % 8] = first;
                vec![]
            }
        }
    }

    /// `stack` is the whole data stack, with the mark's operand.
    pub fn mark(&mut self, mark: Mark, stack: &[u32]) {
        let depth = if mark.exposes_stack() { stack.len() as u32 } else { 0 };
        self.events.push([2, depth, if mark == Mark::Exit { 0 } else { stack[stack.len() - 1] }]);
    }
}

/// Runs the value form.
pub struct Reference<'a> {
    pub program: &'a Program,
    pub world: World,
    stack: Vec<u32>,
    fuel: u32,
}

impl<'a> Reference<'a> {
    pub fn run(program: &'a Program) -> (World, bool) {
        let mut this =
            Self { program, world: World::default(), stack: (0..BEDDING as u32).collect(), fuel: 300 };
        let finished = this.call(program.start, Vec::new()).is_ok();
        (this.world, finished)
    }

    fn call(&mut self, id: FunctionId, mut arguments: Vec<u32>) -> Result<Vec<u32>, Stopped> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Stopped)?;
        if self.world.skips_call() {
            return Ok(vec![0; self.program.function(id).signature.outputs as usize]);
        }
        let Body::Graph(graph) = &self.program.function(id).body else { return Ok(Vec::new()) };
        let mut values = vec![0; graph.value_count as usize];
        let read = |values: &[u32], operand: &Operand| match *operand {
            Operand::Value(value) => values[value.index()],
            Operand::Constant(constant) => cell(constant),
        };
        let read_all = |values: &[u32], operands: &[Operand]| {
            operands.iter().map(|operand| read(values, operand)).collect()
        };
        let mut block = &graph.blocks[0];
        loop {
            self.fuel = self.fuel.checked_sub(1).ok_or(Stopped)?;
            block.parameters.iter().zip(arguments).for_each(|(value, cell)| values[value.index()] = cell);
            for step in &block.instructions {
                let results =
                    self.operate(step.operation, read_all(&values, &step.operands), step.results.len())?;
                step.results.iter().zip(results).for_each(|(value, cell)| values[value.index()] = cell);
            }
            let edge = match &block.terminator {
                Terminator::Jump(edge) => edge,
                Terminator::Branch { condition, edges } => &edges[usize::from(read(&values, condition) == 0)],
                Terminator::Switch { index, edges } => &edges[read(&values, index) as usize],
                Terminator::Return(results) => return Ok(read_all(&values, results)),
                Terminator::Unreachable => return Err(Stopped),
            };
            (block, arguments) = (graph.block(edge.block), read_all(&values, &edge.arguments));
        }
    }

    fn operate(
        &mut self,
        operation: Operation,
        mut operands: Vec<u32>,
        results: usize,
    ) -> Result<Vec<u32>, Stopped> {
        match operation {
            Operation::Primitive(primitive) => return Ok(self.world.compute(primitive, &operands)),
            Operation::Call(callee) => return self.call(callee, operands),
            Operation::Execute(_) => return self.call(FunctionId(operands.pop().unwrap() - 1), operands),
            Operation::Pop if self.stack.len() <= results => return Err(Stopped),
            Operation::Pop => return Ok(self.stack.split_off(self.stack.len() - results)),
            Operation::Depth => return Ok(vec![self.stack.len() as u32]),
            Operation::Push => self.stack.append(&mut operands),
            Operation::Mark(mark) => {
                self.world.mark(mark, if mark == Mark::Uncaught { &operands } else { &self.stack })
            }
            Operation::CrossesLimit => unreachable!("no back end sees it"),
        }
        Ok(Vec::new())
    }
}
