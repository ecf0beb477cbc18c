//! Makes `pick` and `roll` static where their depth is a constant.

use crossforth_ir::value::{Instruction, Operand, Operands, Operation, Program, Values};

use crate::references::graphs_mut;
use crate::service;

/// Beyond this the service is shorter than the shuffle.
const DEEPEST: u32 = 20;

/// Says whether it changed anything.
pub(super) fn fold_constant_depths(program: &mut Program) -> bool {
    let call = |name| program.services.get(name).map(|&id| Operation::Call(id));
    let (pick, roll) = (call(service::PICK), call(service::ROLL));
    let mut changed = false;
    for graph in graphs_mut(program) {
        for index in 0..graph.blocks.len() {
            let reaches =
                |step: &Instruction| [pick, roll].contains(&Some(step.operation)) && step.operands.is_empty();
            if !graph.blocks[index].instructions.iter().any(reaches) {
                continue;
            }
            let mut written = Vec::new();
            for instruction in std::mem::take(&mut graph.blocks[index].instructions) {
                let Some(depth) = reaches(&instruction).then(|| take_depth(&mut written)).flatten() else {
                    written.push(instruction);
                    continue;
                };
                let results: Values = (0..=depth).map(|_| graph.new_value()).collect();
                let kept = &results[usize::from(Some(instruction.operation) == roll)..];
                let operands = kept.iter().chain(&results[..1]).map(|&value| Operand::from(value)).collect();
                let site = instruction.site;
                written.push(Instruction {
                    operation: Operation::Pop,
                    operands: Operands::new(),
                    results,
                    site,
                });
                written.push(Instruction {
                    operation: Operation::Push,
                    operands,
                    results: Values::new(),
                    site,
                });
                changed = true;
            }
            graph.blocks[index].instructions = written;
        }
    }
    changed
}

/// Takes back the last cell pushed, if it is a small number.
fn take_depth(written: &mut [Instruction]) -> Option<u32> {
    let push = written.iter_mut().rfind(|step| !matches!(step.operation, Operation::Primitive(_)))?;
    let depth = push
        .operands
        .last()?
        .as_number()
        .filter(|&depth| push.operation == Operation::Push && depth <= DEEPEST)?;
    push.operands.pop();
    Some(depth)
}
