//! Small cases whose best code is plain to see.

use crossforth_ir::value::{Edge, Operand, Operation, Terminator};
use crossforth_ir::{Binary, BlockId, Body, Level, Primitive, Signature};
use crossforth_stack::{Item, schedule};

use crate::build::{Builder, function, program};
use crate::machine::{Instruction, Toy};

/// The code of one function, with an instruction shown as its effect.
fn listing(is_roomy: bool, signature: Signature, builder: Builder) -> Vec<String> {
    let program = program(vec![function("word", signature, Body::Graph(builder.graph))]);
    let code = schedule(&Toy::new(is_roomy), &program, Level::Fast).unwrap().functions.remove(0).unwrap();
    let show = |(item, _): (Item<Instruction>, _)| match item {
        Item::Instruction(instruction) => instruction.effect.to_string(),
        item => format!("{item:?}").split('(').take(1).collect(),
    };
    code.items.into_iter().map(show).collect()
}

fn edge(block: u32, arguments: &[Operand]) -> Edge {
    Edge { block: BlockId(block), arguments: arguments.into() }
}

fn permutation(is_roomy: bool, inputs: u32, order: &[usize]) -> Vec<String> {
    let mut builder = Builder::default();
    let cells = builder.block(inputs as usize);
    builder.end(Terminator::Return(order.iter().map(|&at| cells[at]).collect()));
    listing(is_roomy, Signature::fixed(inputs, order.len() as u32), builder)
}

#[test]
fn a_shuffle_is_made_of_what_the_processor_has() {
    assert_eq!(permutation(true, 3, &[1, 2, 0]), ["a b c -- b c a", "Return"]);
    assert_eq!(permutation(false, 3, &[0, 1, 2, 0]), ["a b c -- a b a c", "a b -- b a", "Return"]);
}

#[test]
fn a_form_that_keeps_its_operand_saves_the_copy() {
    let mut builder = Builder::default();
    let cells = builder.block(2);
    let sum = builder.binary(Binary::Add, cells[1], cells[0]);
    builder.end(Terminator::Return([cells[0], sum][..].into()));
    assert_eq!(listing(false, Signature::fixed(2, 2), builder), ["a b -- a x", "Return"]);
}

#[test]
fn a_counter_goes_on_the_return_stack() {
    let mut builder = Builder::default();
    let start = builder.block(2);
    let turn = builder.block(2);
    builder.block(0);
    builder.end(Terminator::Jump(edge(1, &start)));
    let read = builder.add(Operation::Primitive(Primitive::PortIn), &[Operand::number(3)], 1)[0];
    let sum = builder.binary(Binary::Xor, turn[0], read);
    let next = builder.binary(Binary::Sub, turn[1], Operand::number(1));
    builder.end(Terminator::Branch { condition: turn[1], edges: [edge(1, &[sum, next]), edge(2, &[])] });
    builder.end(Terminator::Return([sum][..].into()));
    let expected = ["a -- | -- a", "Label", "Literal", "a -- x", "a b -- x", "CountDown", "Return"];
    assert_eq!(listing(true, Signature::fixed(2, 1), builder), expected);
}

#[test]
fn a_loop_on_a_comparison_ends_in_one_branch() {
    let mut builder = Builder::default();
    let start = builder.block(2);
    let turn = builder.block(1);
    builder.block(0);
    builder.end(Terminator::Jump(edge(1, &start[1..])));
    let next = builder.binary(Binary::Add, turn[0], Operand::number(1));
    let condition = builder.binary(Binary::Ne, next, start[0]);
    builder.end(Terminator::Branch { condition, edges: [edge(1, &[next]), edge(2, &[])] });
    builder.end(Terminator::Return([start[0], next][..].into()));
    let expected = ["Label", "a -- x", "a b -- a b x", "BranchIfZero", "Return"];
    assert_eq!(listing(false, Signature::fixed(2, 2), builder), expected);
}
