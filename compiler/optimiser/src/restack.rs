//! The value form back in stack form, one local for each value, so that the compile-time machine can run it.

use crossforth_ir::stack::{self, Shuffle, Step, Terminator};
use crossforth_ir::value::{self, Edge, Operand, Operation, Value};
use crossforth_ir::{Binary, BlockId, Body, Primitive, Signature, Span};

use crate::forth::{DROP, Writer, number};
use crate::references::{graphs, replace_graphs};

pub(crate) fn program(program: &value::Program) -> stack::Program {
    let restacked = graphs(program).map(|graph| restack(program, graph)).collect();
    let mut result = replace_graphs(program.clone(), restacked);
    let graphs = result.functions.iter_mut().filter(|function| matches!(function.body, Body::Graph(_)));
    graphs.for_each(|function| function.signature = Signature::DYNAMIC);
    result.sites.clear();
    result
}

fn restack(program: &value::Program, graph: &value::Graph) -> stack::Graph {
    let mut writer = Writer::new(graph.blocks.len(), graph.value_count, Span::default());
    for (index, block) in graph.blocks.iter().enumerate() {
        // Edges leave their arguments on the stack, as callers do.
        writer.current = BlockId::new(index);
        set(&mut writer, &block.parameters);
        for instruction in &block.instructions {
            writer.span = program.site(instruction.site).span;
            get(&mut writer, &instruction.operands);
            perform(&mut writer, instruction.operation);
            set(&mut writer, &instruction.results);
        }
        writer.span = program.site(block.site).span;
        leave(&mut writer, &block.terminator);
    }
    writer.finish()
}

fn get(writer: &mut Writer, operands: &[Operand]) {
    writer.write(operands.iter().map(|&operand| match operand {
        Operand::Value(value) => Step::GetLocal(value.0),
        Operand::Constant(constant) => Step::Literal(constant),
    }));
}

fn set(writer: &mut Writer, values: &[Value]) {
    writer.write(values.iter().rev().map(|value| Step::SetLocal(value.0)));
}

fn perform(writer: &mut Writer, operation: Operation) {
    match operation {
        Operation::Primitive(primitive) => writer.write([Step::Primitive(primitive)]),
        Operation::Call(callee) => writer.write([Step::Call(callee)]),
        Operation::Execute(_) => writer.write([Step::Execute]),
        Operation::Push | Operation::Pop => {}
        Operation::Depth => writer.write([Step::Depth]),
        Operation::Mark(mark) => writer.write([Step::Mark(mark)]),
        Operation::CrossesLimit => {
            let (again, done, after) = (writer.new_block(), writer.new_block(), writer.new_block());
            writer.write([Step::Shuffle(Shuffle::new(3, &[2, 0, 1])), Step::ToReturn, Step::ToReturn]);
            writer.end(Terminator::PlusLoop { again, done });
            for (block, comparison) in [(again, Binary::Ne), (done, Binary::Eq)] {
                writer.current = block;
                writer.write([Step::FromReturn, DROP, Step::FromReturn, DROP]);
                writer.write([number(0), number(0), Step::Primitive(Primitive::Binary(comparison))]);
                writer.join(after);
            }
        }
    }
}

fn follow(writer: &mut Writer, edge: &Edge) {
    get(writer, &edge.arguments);
    writer.end(Terminator::Jump(edge.block));
}

fn leave(writer: &mut Writer, terminator: &value::Terminator) {
    match terminator {
        value::Terminator::Jump(edge) => follow(writer, edge),
        value::Terminator::Branch { condition, edges } => {
            get(writer, &[*condition]);
            let zero = writer.branch();
            follow(writer, &edges[0]);
            writer.current = zero;
            follow(writer, &edges[1]);
        }
        value::Terminator::Switch { index, edges } => {
            for (position, edge) in edges.iter().enumerate() {
                get(writer, &[*index]);
                writer.write([number(position as u32), Step::Primitive(Primitive::Binary(Binary::Eq))]);
                let other = writer.branch();
                follow(writer, edge);
                writer.current = other;
            }
            fail(writer);
        }
        value::Terminator::Return(results) => get(writer, results),
        value::Terminator::Unreachable => fail(writer),
    }
}

/// For where control was promised never to come.
fn fail(writer: &mut Writer) {
    writer.write([number(1), Step::Throw]);
}
