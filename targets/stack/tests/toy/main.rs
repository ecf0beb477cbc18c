//! The scheduler's code, run on made-up processors, must do what the value form says.

mod build;
mod depths;
mod emulator;
mod machine;
mod quality;
mod random;
mod world;

use crossforth_ir::value::{Edge, Operand, Operation, Program, Terminator};
use crossforth_ir::{BlockId, Body, Constant, FunctionId, Level, Primitive, Signature, verify};
use crossforth_stack::schedule;

use build::Builder;
use emulator::Emulator;
use machine::Toy;
use world::Reference;

fn ticked(program: &Program) -> Vec<FunctionId> {
    let blocks = program.functions.iter().flat_map(|function| match &function.body {
        Body::Graph(graph) => &graph.blocks[..],
        Body::Assembly(_) => &[],
    });
    let token = |operand| match operand {
        Operand::Constant(Constant::Code(function)) => Some(function),
        _ => None,
    };
    blocks.flat_map(|block| block.operands()).filter_map(token).collect()
}

/// Checks one program, and gives the number of events that were compared.
fn check(toy: &Toy, program: &Program, level: Level) -> usize {
    verify(program).unwrap();
    let (expected, finishes) = Reference::run(program);
    let scheduled = schedule(toy, program, level).unwrap();
    let ticked = ticked(program);
    let mut emulator = Emulator {
        ticked: &ticked,
        most_events: expected.events.len(),
        ..Emulator::new(toy, program, &scheduled)
    };
    let finished = emulator.call(program.start).is_ok();
    if !finishes {
        emulator.world.events.truncate(expected.events.len());
    }
    assert_eq!(emulator.world.events, expected.events);
    assert!(finished || !finishes);
    if let Some(&(data, returns)) = scheduled.depths.get(&program.start) {
        assert!(emulator.deepest.data <= data && emulator.deepest.returns <= returns + 1);
    }
    expected.events.len()
}

/// `CROSSFORTH_SEEDS=FROM..TO` runs other seeds.
#[test]
fn random_programs_keep_their_meaning() {
    let seeds = std::env::var("CROSSFORTH_SEEDS").unwrap_or_else(|_| "0..200".into());
    let (from, to) = seeds.split_once("..").unwrap();
    let seeds = from.parse::<u64>().unwrap()..to.parse().unwrap();
    let mut events = 0;
    for seed in seeds.clone() {
        let program = random::random_program(seed);
        let level = [Level::Direct, Level::Fast, Level::Small][seed as usize / 2 % 3];
        let outcome = std::panic::catch_unwind(|| check(&Toy::new(seed % 2 == 0), &program, level));
        events += outcome.unwrap_or_else(|_| panic!("seed {seed}:\n{program}"));
    }
    assert!(events > 10 * seeds.count(), "the programs do too little to judge by");
}

#[test]
fn two_ways_of_a_switch_may_pass_one_value_under_two_names() {
    let edge = |block, argument: Operand| Edge { block: BlockId(block), arguments: [argument][..].into() };
    let mut builder = Builder::default();
    let [_, alias, passed] = [0, 1, 1].map(|parameters| builder.block(parameters));
    let input = builder.add(Operation::Primitive(Primitive::PortIn), &[Operand::number(0)], 1)[0];
    builder.end(Terminator::Jump(edge(1, input)));
    builder.end(Terminator::Switch {
        index: input,
        edges: [input, alias[0], input, input].map(|value| edge(2, value)).into(),
    });
    builder.add(Operation::Primitive(Primitive::PortOut), &[passed[0], Operand::number(1)], 0);
    builder.end(Terminator::Return(Default::default()));
    let main = build::function("main", Signature::fixed(0, 0), Body::Graph(builder.graph));
    assert_eq!(check(&Toy::new(true), &build::program(vec![main]), Level::Fast), 2);
}
