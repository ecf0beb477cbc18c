//! Programs must fit the hardware's stacks, or the user must be told.

use crossforth_ir::value::{Function, Operand, Operation, Program, Terminator};
use crossforth_ir::{Binary, Body, FunctionId, Level, Primitive, Signature};
use crossforth_stack::schedule;

use crate::build::{Builder, function, program};
use crate::check;
use crate::machine::Toy;

/// Reads `held` cells, calls `callee` if there is one, and then writes their sum.
fn holder(name: &str, held: usize, callee: Option<usize>) -> Function {
    let mut builder = Builder::default();
    builder.block(0);
    let port = Operand::number(5);
    let cells: Vec<_> =
        (0..held).map(|_| builder.add(Operation::Primitive(Primitive::PortIn), &[port], 1)[0]).collect();
    if let Some(callee) = callee {
        builder.add(Operation::Call(FunctionId::new(callee)), &[], 0);
    }
    let mut sum = builder.add(Operation::Primitive(Primitive::PortIn), &[port], 1)[0];
    for cell in cells.into_iter().rev() {
        sum = builder.binary(Binary::Add, cell, sum);
    }
    builder.add(Operation::Primitive(Primitive::PortOut), &[sum, port], 0);
    builder.end(Terminator::Return(Default::default()));
    function(name, Signature::fixed(0, 0), Body::Graph(builder.graph))
}

fn chain(length: usize, held: usize) -> Program {
    program(
        (0..length).map(|at| holder(&format!("w{at}"), held, (at + 1 < length).then_some(at + 1))).collect(),
    )
}

#[test]
fn temporaries_stay_on_the_stacks_while_they_fit() {
    let scheduled = schedule(&Toy::new(false), &chain(4, 2), Level::Fast).unwrap();
    assert_eq!(scheduled.slots, 0);
    assert_eq!(scheduled.depths[&FunctionId(3)].1, 1);
    assert_eq!(scheduled.depths[&FunctionId(0)].1, 3);
}

#[test]
fn temporaries_go_to_memory_where_they_would_not_fit() {
    for (program, level) in
        [(chain(12, 5), Level::Fast), (chain(1, 40), Level::Small), (chain(3, 30), Level::Direct)]
    {
        let toy = Toy::new(false);
        let scheduled = schedule(&toy, &program, level).unwrap();
        let (data, returns) = scheduled.depths[&program.start];
        assert!(data <= 17 && returns <= 17, "{data} and {returns} cells");
        assert_eq!(scheduled.warnings, []);
        check(&toy, &program, level);
    }
}

#[test]
fn calls_that_nest_too_deeply_are_named() {
    assert_eq!(schedule(&Toy::new(false), &chain(18, 1), Level::Fast).unwrap().warnings, []);
    let warnings = schedule(&Toy::new(false), &chain(19, 1), Level::Fast).unwrap().warnings;
    assert_eq!(warnings[0].message, "the return stack may need 18 cells, but this processor has 17");
    assert!(warnings[0].notes[0].ends_with("w16 > w17 > w18"));
}

#[test]
fn recursion_has_no_depth_and_raises_no_alarm() {
    let program =
        program(vec![holder("start", 1, Some(1)), holder("again", 2, Some(1)), holder("leaf", 1, None)]);
    let scheduled = schedule(&Toy::new(false), &program, Level::Fast).unwrap();
    assert_eq!(scheduled.depths.keys().collect::<Vec<_>>(), [&FunctionId(2)]);
    assert_eq!(scheduled.warnings, []);
}

#[test]
fn a_recursion_keeps_its_temporaries_in_memory_if_they_are_many() {
    let recursion = |held| program(vec![holder("start", 0, Some(1)), holder("again", held, Some(1))]);
    let stash = |is_roomy, held| schedule(&Toy::new(is_roomy), &recursion(held), Level::Fast).unwrap().stash;
    assert_eq!([stash(false, 2), stash(true, 5)], [0, 0]);
    assert!(stash(false, 5) >= 5 * 17);
}
