//! Reshapes a graph for selection.
//!
//! The pointer of the data stack becomes one more value, which dynamic functions take and give as their topmost cell.
//! So it needs no place of its own, and every process has one for nothing.

use crossforth_ir::value::{
    Block, Edge, Graph, Instruction, Operand, Operands, Operation, Terminator, Value,
};
use crossforth_ir::{Access, Binary, BlockId, Primitive, SiteId, value};
use crossforth_targets::known_cell;

use crate::board::STACK_BASE;

/// How a function reaches the data stack.
pub struct DataStack<'a> {
    pub program: &'a value::Program,
    /// Where the empty stack of the main process points.
    pub base: u32,
    /// Whether the function begins with that empty stack and is not given a pointer.
    pub starts_empty: bool,
    /// Whether the deepest cell taken is read even if it is dropped, which shows an underflow where it happens.
    pub reads_dropped: bool,
}

/// One block's instructions, as they are rewritten.
struct Rewriter<'a> {
    graph: &'a mut Graph,
    instructions: Vec<Instruction>,
    site: SiteId,
    /// The top of the stack lies `offset` bytes from `pointer`.
    pointer: Operand,
    offset: u32,
}

impl Rewriter<'_> {
    fn add(&mut self, primitive: Primitive, operands: &[Operand], results: &[Value]) {
        let operation = Operation::Primitive(primitive);
        let instruction =
            Instruction { operation, operands: operands.into(), results: results.into(), site: self.site };
        self.instructions.push(instruction);
    }

    fn top(&mut self) -> Operand {
        match self.pointer.as_number() {
            Some(pointer) => Operand::number(pointer.wrapping_add(self.offset)),
            None if self.offset == 0 => self.pointer,
            None => {
                let sum = self.graph.new_value();
                self.add(
                    Primitive::Binary(Binary::Add),
                    &[self.pointer, Operand::number(self.offset)],
                    &[sum],
                );
                sum.into()
            }
        }
    }

    fn rewrite(&mut self, mut instruction: Instruction, stack: &DataStack) {
        self.site = instruction.site;
        match instruction.operation {
            Operation::Push => {
                for operand in instruction.operands {
                    self.offset = self.offset.wrapping_sub(4);
                    let address = self.top();
                    self.add(Primitive::Store(Access::Cell), &[operand, address], &[]);
                }
            }
            Operation::Pop => {
                for (position, &result) in instruction.results.iter().enumerate().rev() {
                    let address = self.top();
                    let always_read = position == 0 && stack.reads_dropped;
                    self.add(
                        if always_read { Primitive::PortIn } else { Primitive::Load(Access::Cell) },
                        &[address],
                        &[result],
                    );
                    self.offset = self.offset.wrapping_add(4);
                }
            }
            Operation::Depth => {
                let (top, base, bytes) = (self.top(), self.graph.new_value(), self.graph.new_value());
                self.add(Primitive::Load(Access::Cell), &[Operand::number(STACK_BASE)], &[base]);
                self.add(Primitive::Binary(Binary::Sub), &[base.into(), top], &[bytes]);
                self.add(
                    Primitive::Binary(Binary::Sar),
                    &[bytes.into(), Operand::number(2)],
                    &instruction.results,
                );
            }
            Operation::Mark(mark) if mark.exposes_stack() => {
                instruction.operands.push(self.top());
                self.instructions.push(instruction);
            }
            _ => {
                if is_dynamic_call(&instruction, stack.program) {
                    instruction.operands.push(self.top());
                    let pointer = self.graph.new_value();
                    instruction.results.push(pointer);
                    (self.pointer, self.offset) = (pointer.into(), 0);
                }
                self.instructions.push(instruction);
            }
        }
    }
}

pub fn is_dynamic_call(instruction: &Instruction, program: &value::Program) -> bool {
    match instruction.operation {
        Operation::Call(callee) => program.function(callee).signature.dynamic,
        Operation::Execute(signature) => signature.dynamic,
        _ => false,
    }
}

/// Turns all use of the data stack into loads, stores and arguments.
pub fn thread_stack_pointer(graph: &mut Graph, stack: &DataStack) {
    for id in graph.block_ids() {
        let pointer = if id == BlockId(0) && stack.starts_empty {
            Operand::number(stack.base)
        } else {
            let pointer = graph.new_value();
            graph.block_mut(id).parameters.push(pointer);
            pointer.into()
        };
        let (instructions, site) =
            (std::mem::take(&mut graph.block_mut(id).instructions), graph.block(id).site);
        let mut rewriter = Rewriter { graph, instructions: Vec::new(), site, pointer, offset: 0 };
        instructions.into_iter().for_each(|instruction| rewriter.rewrite(instruction, stack));
        let (top, instructions) = (rewriter.top(), rewriter.instructions);
        let block = graph.block_mut(id);
        block.instructions = instructions;
        block.terminator.edges_mut().iter_mut().for_each(|edge| edge.arguments.push(top));
        if let Terminator::Return(results) = &mut block.terminator {
            results.push(top);
        }
    }
}

/// Makes every data address a number, and the token of an `execute` its deepest argument.
pub fn settle_operands(graph: &mut Graph, program: &value::Program) {
    for block in &mut graph.blocks {
        block.map_operands(|operand| match operand {
            Operand::Constant(constant) => known_cell(program, constant).map_or(operand, Operand::number),
            _ => operand,
        });
        let executes =
            |instruction: &&mut Instruction| matches!(instruction.operation, Operation::Execute(_));
        block.instructions.iter_mut().filter(executes).for_each(|execute| execute.operands.rotate_right(1));
    }
}

/// Replaces each jump to a block that only returns, since results cannot stay in registers over a jump.
pub fn copy_returns(graph: &mut Graph) {
    for id in graph.block_ids() {
        let Terminator::Jump(edge) = &graph.block(id).terminator else { continue };
        let next = graph.block(edge.block);
        if let (Terminator::Return(results), []) = (&next.terminator, &next.instructions[..]) {
            let passed = |&result: &Operand| {
                let position = next.parameters.iter().position(|&parameter| result == parameter.into());
                position.map_or(result, |position| edge.arguments[position])
            };
            graph.block_mut(id).terminator = Terminator::Return(results.iter().map(passed).collect());
        }
    }
}

fn forwarder(parameters: value::Values, edge: Edge, site: SiteId) -> Block {
    Block { parameters, instructions: Vec::new(), terminator: Terminator::Jump(edge), site }
}

/// Leaves arguments only on jumps, so that the moves which pass them always have a block to be in.
pub fn split_edges(graph: &mut Graph) {
    for id in graph.block_ids() {
        let (count, site) = (graph.blocks.len(), graph.block(id).site);
        let terminator = &mut graph.block_mut(id).terminator;
        if matches!(terminator, Terminator::Jump(_)) {
            continue;
        }
        let mut passed: Vec<Edge> = Vec::new();
        for edge in terminator.edges_mut().iter_mut().filter(|edge| !edge.arguments.is_empty()) {
            let position = passed.iter().position(|other| other == edge).unwrap_or_else(|| {
                passed.push(edge.clone());
                passed.len() - 1
            });
            *edge = Edge { block: BlockId::new(count + position), arguments: Operands::new() };
        }
        graph.blocks.extend(passed.into_iter().map(|edge| forwarder(Default::default(), edge, site)));
    }
}

/// Puts a block in front whose parameters stand for the slots that the arguments arrive in, and are used only to be
/// passed on. A tail call or a return can then overwrite those slots.
pub fn separate_entry(graph: &mut Graph) {
    let parameters: value::Values =
        (0..graph.blocks[0].parameters.len()).map(|_| graph.new_value()).collect();
    let arguments = parameters.iter().map(|&parameter| parameter.into()).collect();
    let edge = Edge { block: BlockId::new(graph.blocks.len()), arguments };
    let site = graph.blocks[0].instructions.first().map_or(graph.blocks[0].site, |first| first.site);
    let entry = std::mem::replace(&mut graph.blocks[0], forwarder(parameters, edge, site));
    graph.blocks.push(entry);
}
