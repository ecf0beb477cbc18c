//! Moves a word's cells from the return stack to a stack in memory, where their number may vary.

use crossforth_ir::stack::{Graph, Program, Step, Terminator};
use crossforth_ir::{BlockId, Diagnostic};

use super::{Writer, number};
use crate::service;

pub(super) fn move_return_stack(program: &Program, graph: &Graph) -> Result<Graph, Diagnostic> {
    let call = |name| service::find(program, name).map(Step::Call);
    let (push, pop, copy) =
        (call(service::TO_AUXILIARY)?, call(service::FROM_AUXILIARY)?, call(service::COPY_AUXILIARY)?);
    let mut writer = Writer::new(graph.blocks.len(), graph.locals, graph.blocks[0].span);
    let depth_at_entry = writer.new_locals(1);
    writer.write([call(service::AUXILIARY_DEPTH)?, Step::SetLocal(depth_at_entry)]);
    for (index, block) in graph.blocks.iter().enumerate() {
        writer.current = BlockId::new(index);
        for &(step, span) in &block.steps {
            writer.span = span;
            match step {
                Step::ToReturn => writer.write([push]),
                Step::FromReturn => writer.write([pop]),
                Step::CopyReturn(position) => writer.write([number(position.into()), copy]),
                _ => writer.write([step]),
            }
        }
        writer.span = block.span;
        let mut terminator = block.terminator;
        match terminator {
            Terminator::Return => {
                writer.write([Step::GetLocal(depth_at_entry), call(service::CHECK_AUXILIARY)?])
            }
            // Index and limit come back to the return stack just for the test.
            Terminator::Loop { .. } | Terminator::PlusLoop { .. } => {
                writer.write([pop, pop, Step::ToReturn, Step::ToReturn]);
                let test = writer.current;
                terminator = terminator.retarget(|next| {
                    writer.current = writer.new_block();
                    writer.write([Step::FromReturn, Step::FromReturn, push, push]);
                    writer.end(Terminator::Jump(next));
                    writer.current
                });
                writer.current = test;
            }
            _ => {}
        }
        writer.end(terminator);
    }
    Ok(writer.finish())
}
