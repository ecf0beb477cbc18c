//! Trims the signatures of functions whose calls are all known: no parameter that is unused or always the same
//! constant, and no result that no caller reads.

use crossforth_ir::value::{Operand, Operation, Program, Terminator, Values};
use crossforth_ir::{FunctionId, Inlining};

use super::calls::{Calls, empty_unreachable, graph_of, graph_of_mut};
use super::dead::needed_values;
use super::edit::{Substitution, ZERO, keep_positions};
use super::{World, clean};

/// What the calls of a function pass for one parameter.
#[derive(Clone, Copy, PartialEq)]
enum Passed {
    Nothing,
    Always(Operand),
    Various,
}

/// What one function's calls have in common.
struct Summary {
    arguments: Vec<Passed>,
    keeps_input: Vec<bool>,
    keeps_output: Vec<bool>,
}

/// Tells whether anything changed.
pub(super) fn run(program: &mut Program, world: &World) -> bool {
    let calls = Calls::of(program);
    let mut summaries = summarise(program, &calls);
    for summary in &mut summaries {
        summary.take_if(|summary| summary.keeps_input.iter().chain(&summary.keeps_output).all(|&kept| kept));
    }
    if summaries.iter().all(Option::is_none) {
        return false;
    }
    empty_unreachable(program, &calls);
    for &id in &calls.bottom_up {
        if trim(program, id, &summaries)
            && let Some(graph) = graph_of_mut(program, id)
        {
            clean(graph, world.setting(&calls, id));
        }
    }
    true
}

fn summarise(program: &Program, calls: &Calls) -> Vec<Option<Summary>> {
    let blank = |id: FunctionId| {
        let function = program.function(id);
        let (inputs, outputs) = (function.signature.inputs as usize, function.signature.outputs as usize);
        let is_fixed =
            calls[id].is_exposed || function.inlining == Inlining::Never || function.signature.dynamic;
        graph_of(program, id).filter(|_| calls[id].is_reachable && !is_fixed).map(|_| Summary {
            arguments: vec![Passed::Nothing; inputs],
            keeps_input: vec![true; inputs],
            keeps_output: vec![false; outputs],
        })
    };
    let mut summaries: Vec<Option<Summary>> = program.function_ids().map(blank).collect();
    for &id in &calls.bottom_up {
        let Some(graph) = graph_of(program, id) else { continue };
        let inputs = &graph.blocks[0].parameters;
        let is_handed_round = |operation: Operation, position: usize, operand: Operand| {
            operation == Operation::Call(id) && operand == inputs[position].into()
        };
        let needed =
            needed_values(graph, |(step, at)| !is_handed_round(step.operation, at, step.operands[at]));
        if let Some(summary) = &mut summaries[id.index()] {
            summary.keeps_input = inputs.iter().map(|input| needed[input.index()]).collect();
        }
        for instruction in graph.blocks.iter().flat_map(|block| &block.instructions) {
            let Operation::Call(callee) = instruction.operation else { continue };
            let Some(summary) = &mut summaries[callee.index()] else { continue };
            for (kept, result) in summary.keeps_output.iter_mut().zip(&instruction.results) {
                *kept |= needed[result.index()];
            }
            for (position, (passed, &operand)) in
                summary.arguments.iter_mut().zip(&instruction.operands).enumerate()
            {
                *passed = match (*passed, operand) {
                    _ if is_handed_round(instruction.operation, position, operand) => *passed,
                    (Passed::Nothing, Operand::Constant(_)) => Passed::Always(operand),
                    (Passed::Always(earlier), _) if earlier == operand => *passed,
                    _ => Passed::Various,
                };
            }
        }
    }
    for summary in summaries.iter_mut().flatten() {
        for (kept, passed) in summary.keeps_input.iter_mut().zip(&summary.arguments) {
            *kept &= !matches!(passed, Passed::Always(_));
        }
    }
    summaries
}

/// Fits a function to its own new signature and to its callees'.
fn trim(program: &mut Program, id: FunctionId, summaries: &[Option<Summary>]) -> bool {
    let Some(graph) = graph_of_mut(program, id) else { return false };
    // What is dropped is at most read by code that is itself dead.
    let mut dropped = Substitution::default();
    let mut drop_values = |values: &mut Values, keeps: &[bool], passed: &[Passed]| {
        for (position, &value) in values.iter().enumerate().filter(|&(position, _)| !keeps[position]) {
            let constant =
                if let Some(&Passed::Always(constant)) = passed.get(position) { constant } else { ZERO };
            dropped.set(value, constant);
        }
        keep_positions(values, |position| keeps[position]);
    };
    let mut changed = false;
    for instruction in graph.blocks.iter_mut().flat_map(|block| &mut block.instructions) {
        if let Operation::Call(callee) = instruction.operation
            && let Some(summary) = &summaries[callee.index()]
        {
            keep_positions(&mut instruction.operands, |position| summary.keeps_input[position]);
            drop_values(&mut instruction.results, &summary.keeps_output, &[]);
            changed = true;
        }
    }
    let own = summaries[id.index()].as_ref();
    if let Some(summary) = own {
        drop_values(&mut graph.blocks[0].parameters, &summary.keeps_input, &summary.arguments);
        for block in &mut graph.blocks {
            if let Terminator::Return(results) = &mut block.terminator {
                keep_positions(results, |position| summary.keeps_output[position]);
            }
        }
    }
    dropped.apply(graph);
    if let Some(summary) = own {
        let count = |keeps: &[bool]| keeps.iter().filter(|&&kept| kept).count() as u32;
        let signature = &mut program.functions[id.index()].signature;
        (signature.inputs, signature.outputs) = (count(&summary.keeps_input), count(&summary.keeps_output));
    }
    changed || own.is_some()
}
