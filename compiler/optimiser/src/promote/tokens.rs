//! Gives `execute` a static signature where every token in the program has the same one.

use crossforth_ir::Signature;
use crossforth_ir::value::{Instruction, Operand, Operands, Operation, Program, Values};

use super::effects::Effect;
use crate::references::{graphs, graphs_mut, named_in_assembly, ticked};

const DYNAMIC_EXECUTE: Operation = Operation::Execute(Signature::DYNAMIC);

/// Says whether it changed anything.
pub(super) fn fix_signatures(program: &mut Program, effects: &[Effect]) -> bool {
    let mut instructions =
        graphs(program).flat_map(|graph| &graph.blocks).flat_map(|block| &block.instructions);
    if program.open_world || !instructions.any(|instruction| instruction.operation == DYNAMIC_EXECUTE) {
        return false;
    }
    drop(instructions);
    let Some(signature) = common_signature(program, effects) else { return false };
    for graph in graphs_mut(program) {
        for index in 0..graph.blocks.len() {
            let mut written = Vec::new();
            for instruction in std::mem::take(&mut graph.blocks[index].instructions) {
                if instruction.operation != DYNAMIC_EXECUTE {
                    written.push(instruction);
                    continue;
                }
                let mut new_values = |count| (0..count).map(|_| graph.new_value()).collect::<Values>();
                let (inputs, outputs) = (new_values(signature.inputs), new_values(signature.outputs));
                let read =
                    |values: &Values| values.iter().map(|&value| Operand::from(value)).collect::<Operands>();
                let (mut operands, pushed, site) = (read(&inputs), read(&outputs), instruction.site);
                operands.extend(instruction.operands);
                written.extend([
                    Instruction {
                        operation: Operation::Pop,
                        operands: Operands::new(),
                        results: inputs,
                        site,
                    },
                    Instruction {
                        operation: Operation::Execute(signature),
                        operands,
                        results: outputs,
                        site,
                    },
                    Instruction {
                        operation: Operation::Push,
                        operands: pushed,
                        results: Values::new(),
                        site,
                    },
                ]);
            }
            graph.blocks[index].instructions = written;
        }
    }
    true
}

/// A word that takes nothing and never returns suits any signature.
fn common_signature(program: &Program, effects: &[Effect]) -> Option<Signature> {
    let mut signatures = ticked(program)
        .chain(named_in_assembly(program))
        .map(|id| (program.function(id).signature, effects[id.index()].returns))
        .filter(|&(signature, returns)| returns || signature != Signature::fixed(0, 0))
        .map(|(signature, _)| signature);
    signatures.next().filter(|&first| !first.dynamic && signatures.all(|signature| signature == first))
}
