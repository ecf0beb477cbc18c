//! Turns `execute` of a known token into a call.

use crossforth_ir::value::{Operand, Operation, Program};
use crossforth_ir::{Constant, FunctionId, Signature};

use super::calls::graph_of_mut;
use super::edit::{Emitter, rewrite};

/// Tells whether anything changed. If so, there may be traffic on the dynamic stack to promote.
pub(super) fn run(program: &mut Program) -> bool {
    let signatures: Vec<Signature> = program.functions.iter().map(|function| function.signature).collect();
    let mut changed = false;
    for id in program.function_ids() {
        let Some(graph) = graph_of_mut(program, id) else { continue };
        let mut instructions = graph.blocks.iter().flat_map(|block| &block.instructions);
        if !instructions.any(|step| matches!(step.operation, Operation::Execute(_))) {
            continue;
        }
        changed |= rewrite(graph, |emitter, _, instruction| {
            let (Operation::Execute(expected), [arguments @ .., Operand::Constant(Constant::Code(callee))]) =
                (instruction.operation, &instruction.operands[..])
            else {
                return false;
            };
            let results = call(emitter, *callee, signatures[callee.index()], expected, arguments);
            results.map(|results| emitter.define(&instruction.results, &results)).is_some()
        });
    }
    changed
}

/// Emits a call that has the `expected` signature, if the callee's own allows that.
fn call(
    emitter: &mut Emitter,
    callee: FunctionId,
    actual: Signature,
    expected: Signature,
    arguments: &[Operand],
) -> Option<Vec<Operand>> {
    let operands = |values: &[_]| values.iter().copied().map(Operand::Value).collect::<Vec<_>>();
    if !expected.dynamic {
        let (untouched, taken) = arguments.split_at(arguments.len().checked_sub(actual.inputs as usize)?);
        if actual.dynamic || untouched.len() as u32 + actual.outputs != expected.outputs {
            return None;
        }
        let results = emitter.operation(Operation::Call(callee), taken, actual.outputs);
        return Some([untouched, &operands(&results)].concat());
    }
    let pass_through_stack = |emitter: &mut Emitter, cells: &[Operand], wanted: u32| {
        if cells.len() as u32 == wanted {
            return cells.to_vec();
        }
        if !cells.is_empty() {
            emitter.operation(Operation::Push, cells, 0);
        }
        if wanted == 0 { Vec::new() } else { operands(&emitter.operation(Operation::Pop, &[], wanted)) }
    };
    let taken = pass_through_stack(emitter, arguments, actual.inputs);
    let results = emitter.operation(Operation::Call(callee), &taken, actual.outputs);
    Some(pass_through_stack(emitter, &operands(&results), expected.outputs))
}
