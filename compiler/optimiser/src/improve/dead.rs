//! Removes instructions and block parameters whose results nothing needs.

use crossforth_ir::value::{Graph, Instruction, Operand, Operation, Value};

use super::edit::{is_pure, remove_parameters};

/// Tells whether anything changed. Loads stay: only the pass that knows what they read may remove them.
pub(super) fn run(graph: &mut Graph) -> bool {
    let needed = needed_values(graph, |_| true);
    let mut changed = remove_parameters(graph, |parameter| !needed[parameter.index()]);
    for block in &mut graph.blocks {
        let count = block.instructions.len();
        block.instructions.retain(|step| is_needed(step, &needed));
        changed |= block.instructions.len() < count;
    }
    changed
}

fn is_needed(instruction: &Instruction, needed: &[bool]) -> bool {
    !(is_pure(instruction) || instruction.operation == Operation::Depth)
        || instruction.results.iter().any(|result| needed[result.index()])
}

/// Which values matter. An operand of a call counts only if `passes_on` says so of the call and its position.
pub(super) fn needed_values(graph: &Graph, passes_on: impl Fn((&Instruction, usize)) -> bool) -> Vec<bool> {
    let mut needed = vec![false; graph.value_count as usize];
    // A walk backwards misses only what is needed round a cycle.
    let has_cycles = graph.blocks.len() > 1;
    loop {
        let mut grew = false;
        let mut need = |needed: &mut [bool], operand: Operand| {
            if let Operand::Value(Value(index)) = operand {
                grew |= !std::mem::replace(&mut needed[index as usize], true);
            }
        };
        for block in graph.blocks.iter().rev() {
            block.terminator.operands().iter().for_each(|&operand| need(&mut needed, operand));
            for edge in block.terminator.edges() {
                for (parameter, &argument) in graph.block(edge.block).parameters.iter().zip(&edge.arguments) {
                    if needed[parameter.index()] {
                        need(&mut needed, argument);
                    }
                }
            }
            for instruction in block.instructions.iter().rev() {
                if is_needed(instruction, &needed) {
                    let operands = instruction.operands.iter().enumerate();
                    let passed = operands.filter(|&(position, _)| passes_on((instruction, position)));
                    passed.for_each(|(_, &operand)| need(&mut needed, operand));
                }
            }
        }
        if !(grew && has_cycles) {
            return needed;
        }
    }
}
