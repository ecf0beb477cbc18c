//! Random programs: any graph, many live values, recursion, tokens, the dynamic stack, tasks and interrupts.

use crossforth_ir::value::{Edge, Graph, Operand, Operation, Program, Terminator};
use crossforth_ir::{
    Access, Assembly, Binary, BlockId, Body, Constant, FunctionId, Inlining, Mark, Primitive, Signature, Wide,
};
use fastrand::Rng;

use crate::build::{Builder, function, program};

const BINARIES: [Binary; 13] = {
    use Binary::*;
    [Eq, Ne, Lt, Ge, ULt, UGe, Add, Add, Sub, Sub, Mul, And, Xor]
};

/// The last function is assembly, and switches tasks.
pub fn random_program(seed: u64) -> Program {
    let mut rng = Rng::with_seed(seed);
    let is_dynamic = rng.u8(..3) == 0;
    let mut signatures = vec![Signature { dynamic: is_dynamic, ..Signature::fixed(0, 0) }];
    for _ in 0..rng.usize(1..5) {
        let most = if rng.u8(..8) == 0 { 10 } else { 4 };
        signatures.push(Signature {
            inputs: rng.u32(..most),
            outputs: rng.u32(..most),
            dynamic: is_dynamic && rng.bool(),
        });
    }
    signatures.extend([Signature::fixed(0, 0); 2]);
    let recurs = rng.bool();
    let mut functions = Vec::new();
    for (index, &signature) in signatures.iter().enumerate() {
        let callable = if recurs { 1 } else { index + 1 }..signatures.len();
        let callees = callable
            .map(|at| (FunctionId::new(at), signatures[at]))
            .filter(|(_, callee)| signature.dynamic || !callee.dynamic);
        let body = match index + 1 == signatures.len() {
            true => Body::Assembly(Assembly::default()),
            false => Body::Graph(
                Maker {
                    rng: &mut rng,
                    signature,
                    callees: callees.collect(),
                    builder: Builder::default(),
                    pool: Vec::new(),
                }
                .graph(),
            ),
        };
        functions.push(function(&format!("f{index}"), signature, body));
    }
    functions[signatures.len() - 1].inlining = if rng.bool() { Inlining::Always } else { Inlining::Never };
    let interrupts =
        (rng.u8(..5) == 0).then_some((0, FunctionId::new(signatures.len() - 2))).into_iter().collect();
    Program { interrupts, preemptive: rng.u8(..5) == 0, ..program(functions) }
}

struct Maker<'a> {
    rng: &'a mut Rng,
    signature: Signature,
    callees: Vec<(FunctionId, Signature)>,
    builder: Builder,
    /// The values that may be used here.
    pool: Vec<Operand>,
}

impl Maker<'_> {
    fn graph(mut self) -> Graph {
        let count = self.rng.usize(1..8);
        let dominators: Vec<usize> =
            (0..count).map(|at| self.rng.usize(at.saturating_sub(3)..at.max(1))).collect();
        let sizes: Vec<_> = (0..count)
            .map(|at| if at == 0 { self.signature.inputs as usize } else { self.rng.usize(..4) })
            .collect();
        let mut pools: Vec<_> = sizes.into_iter().map(|size| self.builder.block(size)).collect();
        for at in 0..count {
            self.pool = [if at == 0 { &[][..] } else { &pools[dominators[at]] }, &pools[at]].concat();
            let most = if self.rng.u8(..8) == 0 { 30 } else { 8 };
            (0..self.rng.usize(..most)).for_each(|_| self.instruction());
            pools[at] = self.pool.clone();
            let above: Vec<_> =
                std::iter::successors(Some(at), |&at| (at > 0).then(|| dominators[at])).collect();
            let targets: Vec<_> = (1..count).filter(|&target| above.contains(&dominators[target])).collect();
            let terminator = self.terminator(at, &targets);
            self.builder.end(terminator);
        }
        self.builder.graph
    }

    fn operand(&mut self) -> Operand {
        let count = self.pool.len();
        match self.rng.u8(..10) {
            0..4 if count > 0 => self.pool[self.rng.usize(count.saturating_sub(3)..count)],
            4..8 if count > 0 => self.pool[self.rng.usize(..count)],
            _ => Operand::number([0, 1, 1, 2, 500, 0x7FFF, 0x8000, 0xFFFF][self.rng.usize(..8)]),
        }
    }

    fn operands(&mut self, count: usize) -> Vec<Operand> {
        (0..count).map(|_| self.operand()).collect()
    }

    fn add(&mut self, operation: Operation, inputs: usize, outputs: usize) -> Vec<Operand> {
        let operands = self.operands(inputs);
        self.builder.add(operation, &operands, outputs)
    }

    fn primitive(&mut self, primitive: Primitive) -> Vec<Operand> {
        self.add(Operation::Primitive(primitive), primitive.effect().0, primitive.effect().1)
    }

    fn call(&mut self, (callee, signature): (FunctionId, Signature)) -> Vec<Operand> {
        let mut operands = self.operands(signature.inputs as usize);
        let by_token = self.rng.u8(..4) == 0;
        operands.extend(by_token.then_some(Operand::Constant(Constant::Code(callee))));
        let operation = if by_token { Operation::Execute(signature) } else { Operation::Call(callee) };
        self.builder.add(operation, &operands, signature.outputs as usize)
    }

    fn instruction(&mut self) {
        let (cells, kind) =
            (self.rng.usize(..4), self.rng.usize(..if self.signature.dynamic { 30 } else { 24 }));
        let results = match kind {
            0..13 => self.primitive(Primitive::Binary(BINARIES[kind])),
            13 => {
                self.primitive(Primitive::Wide([Wide::UMul, Wide::SMul, Wide::UmDivMod, Wide::DivMod][cells]))
            }
            14 => self.primitive(Primitive::Load(Access::Cell)),
            15 => self.primitive(Primitive::Store(Access::Cell)),
            16 => self.primitive(Primitive::PortIn),
            17 => self.primitive(Primitive::Opaque),
            18 => self.add(Operation::Mark(Mark::Uncaught), 1, 0),
            19..22 => self.primitive(Primitive::PortOut),
            22..24 => {
                self.rng.choice(self.callees.clone()).map(|callee| self.call(callee)).unwrap_or_default()
            }
            24..26 => self.add(Operation::Push, cells, 0),
            26..28 => self.add(Operation::Pop, 0, cells),
            28 => self.add(Operation::Depth, 0, 1),
            _ => self.add(Operation::Mark(Mark::EntryCall), 0, 0),
        };
        self.pool.extend(results);
    }

    fn edge(&mut self, targets: &[usize]) -> Edge {
        let block = BlockId::new(targets[self.rng.usize(..targets.len())]);
        Edge { block, arguments: self.operands(self.builder.graph.block(block).parameters.len()).into() }
    }

    fn terminator(&mut self, at: usize, targets: &[usize]) -> Terminator {
        let onward: Vec<_> = targets.iter().copied().filter(|&target| target > at).collect();
        let kind = self.rng.usize(..12);
        if onward.is_empty() || kind == 0 {
            let alike = self.callees.iter().find(|(_, callee)| callee.outputs == self.signature.outputs);
            let results = alike.copied().filter(|_| kind.is_multiple_of(2)).map(|callee| self.call(callee));
            return Terminator::Return(
                results.unwrap_or_else(|| self.operands(self.signature.outputs as usize)).into(),
            );
        }
        let mut edges = [self.edge(targets), self.edge(&onward)];
        let small = self.primitive(Primitive::PortIn)[0];
        let condition = match kind {
            1 => return Terminator::Jump(self.edge(&onward)),
            2 => {
                return Terminator::Switch {
                    index: small,
                    edges: [&edges[..], &[edges[1].clone(), self.edge(targets)]].concat(),
                };
            }
            3..6 => {
                let counter = if kind == 3 { self.operand() } else { small };
                let next = self.builder.binary(Binary::Sub, counter, Operand::number(1));
                edges[0].arguments.iter_mut().take(1).for_each(|argument| *argument = next);
                counter
            }
            6 => self.operand(),
            _ => {
                let (a, b) = (if kind > 8 { small } else { self.operand() }, self.operand());
                self.builder.binary(BINARIES[self.rng.usize(..6)], a, b)
            }
        };
        if kind > 4 && self.rng.bool() {
            edges.reverse();
        }
        Terminator::Branch { condition, edges }
    }
}
