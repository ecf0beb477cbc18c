//! Replaces each call of a word marked `inline` by its code, at every level.

use crossforth_ir::stack::{Function, Graph, Program, Step, Terminator};
use crossforth_ir::{BlockId, Body, FunctionId, Inlining, Origin};

use super::{Writer, shift_local, steps};
use crate::references::{Calls, Code, graph_of};

/// Words that are inlined into each other can double in size with each definition. This many steps ends that.
const LARGEST_INLINED: usize = 10_000;

pub(crate) fn inline_words(program: &mut Program) {
    // A word is ready once its own calls are expanded, so one that is recursive keeps its call.
    let mut ready = vec![false; program.functions.len()];
    for index in Calls::of(program).bottom_up() {
        let function = &program.functions[index];
        let Some(graph) = graph_of(function) else { continue };
        if graph.callees().any(|callee| ready[callee.index()]) {
            program.functions[index].body = Body::Graph(expand(program, graph, &ready));
        }
        let is_service = program.services.values().any(|&service| service == FunctionId::new(index));
        let function = &mut program.functions[index];
        if function.inlining == Inlining::Always {
            function.inlining = Inlining::ByCost;
            ready[index] = !is_service
                && graph_of(function).is_some_and(|graph| steps(graph).count() <= LARGEST_INLINED);
        }
    }
}

fn expand(program: &Program, graph: &Graph, ready: &[bool]) -> Graph {
    let mut writer = Writer::new(graph.blocks.len(), graph.locals, graph.blocks[0].span);
    for (index, block) in graph.blocks.iter().enumerate() {
        writer.current = BlockId::new(index);
        for &(step, span) in &block.steps {
            writer.span = span;
            match step {
                Step::Call(callee) if ready[callee.index()] => splice(&mut writer, program.function(callee)),
                _ => writer.write([step]),
            }
        }
        writer.span = block.span;
        writer.end(block.terminator);
    }
    writer.finish()
}

/// The library's steps take the place of the call, since that is the line that a user wants to hear of.
fn splice(writer: &mut Writer, callee: &Function) {
    let Some(graph) = graph_of(callee) else { return };
    let first_local = writer.new_locals(graph.locals);
    writer.clear_locals(first_local, graph.locals);
    let mut places = vec![writer.current];
    places.extend(graph.blocks[1..].iter().map(|_| writer.new_block()));
    let after = if graph.blocks.len() == 1 { writer.current } else { writer.new_block() };
    for (block, &place) in graph.blocks.iter().zip(&places) {
        writer.current = place;
        for &(step, span) in &block.steps {
            if callee.origin == Origin::User {
                writer.span = span;
            }
            writer.write([shift_local(step, first_local)]);
        }
        writer.end(match block.terminator {
            Terminator::Return => Terminator::Jump(after),
            other => other.retarget(|next| places[next.index()]),
        });
    }
    writer.current = after;
}
