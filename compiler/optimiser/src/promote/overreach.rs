//! Finds the words that must stay dynamic although all their paths have one effect.
//!
//! A static word is passed every cell that any of its paths needs. But `: tidy  if swap then ;` may rightly be called
//! with nothing under a false flag, and popping two cells for it would be an underflow that the source does not have.
//! So where a caller takes such cells from the dynamic stack, they must be known to be there: the caller has put them
//! there, or the word's stack comment names them.

use crossforth_ir::flow::reverse_postorder;
use crossforth_ir::value::{Function, Graph, Operation, Program};
use crossforth_ir::{Origin, Signature, parse_stack_comment};

use super::effects::{Effect, measure};
use crate::references::{Calls, graph_of, ticked};

pub(super) fn find(program: &Program, calls: &Calls, effects: &[Effect]) -> Vec<usize> {
    // If start-up itself is short of cells, some comment names more than its word is given.
    let start = graph_of(program.function(program.start));
    let trusts_comments = start.is_none_or(|start| measure(start, effects).takes == 0);
    let mut certain = vec![0; effects.len()];
    for index in calls.bottom_up() {
        let (function, takes) = (&program.functions[index], effects[index].takes);
        let graph = graph_of(function).filter(|_| takes > 0 && function.origin == Origin::User);
        let reach = graph.map_or(takes, |graph| certain_reach(graph, effects, &certain));
        certain[index] =
            if reach < takes && trusts_comments && declares(function, takes) { takes } else { reach };
    }
    let overreaches = |index: usize, present: u32| certain[index].max(present) < effects[index].takes;
    if !(0..effects.len()).any(|index| overreaches(index, 0)) {
        return Vec::new();
    }

    let mut is_found = vec![false; effects.len()];
    let mut callers: Vec<usize> = (0..effects.len()).filter(|&index| effects[index].dynamic).collect();
    let mut tokens = Some(ticked(program));
    while let Some(caller) = callers.pop() {
        let Some(graph) = graph_of(&program.functions[caller]) else { continue };
        let mut called = Vec::new();
        for (operation, present) in cells_present(graph, effects) {
            match operation {
                Operation::Call(callee) => called.push((callee.index(), present)),
                Operation::Execute(Signature { dynamic: true, .. }) => {
                    called.extend(tokens.take().into_iter().flatten().map(|token| (token.index(), 0)));
                }
                _ => {}
            }
        }
        for (callee, present) in called {
            if overreaches(callee, present) && !std::mem::replace(&mut is_found[callee], true) {
                callers.push(callee);
            }
        }
    }
    (0..effects.len()).filter(|&index| is_found[index]).collect()
}

fn declares(function: &Function, takes: u32) -> bool {
    // The comment after `does>` often leaves out the address of the body.
    let unnamed = u32::from(function.name.ends_with(".does"));
    let declared = function.comment.as_ref().and_then(|(text, _)| parse_stack_comment(text));
    declared.is_some_and(|declared| declared.inputs + unnamed >= takes + function.signature.inputs)
}

/// How many cells a static graph needs whichever way it goes. `certain` has the same for its callees.
fn certain_reach(graph: &Graph, effects: &[Effect], certain: &[u32]) -> u32 {
    let mut reach = vec![0; graph.blocks.len()];
    // The second round carries what a loop's head needs to the blocks that jump back to it.
    for id in std::iter::repeat_n(reverse_postorder(graph).into_iter().rev(), 2).flatten() {
        let block = graph.block(id);
        let after = block.terminator.edges().iter().map(|edge| reach[edge.block.index()]).min().unwrap_or(0);
        reach[id.index()] = block.instructions.iter().rev().fold(after, |after: u32, instruction| {
            let effect = Effect::of(instruction, effects);
            let own = match instruction.operation {
                Operation::Call(callee) => certain[callee.index()],
                _ => effect.takes,
            };
            if effect.returns && after > 0 {
                own.max((after + effect.takes).saturating_sub(effect.gives))
            } else {
                own
            }
        });
    }
    reach[0]
}

/// Each operation of a dynamic graph, with the least number of cells that are then on the stack.
fn cells_present(graph: &Graph, effects: &[Effect]) -> Vec<(Operation, u32)> {
    let order = reverse_postorder(graph);
    let mut least = vec![None; graph.blocks.len()];
    least[0] = Some(0u32);
    loop {
        let (mut operations, mut changed) = (Vec::new(), false);
        'blocks: for &id in &order {
            let Some(mut present) = least[id.index()] else { continue };
            for instruction in &graph.block(id).instructions {
                operations.push((instruction.operation, present));
                let effect = Effect::of(instruction, effects);
                present = match instruction.operation {
                    _ if !effect.returns => continue 'blocks,
                    Operation::Call(_) | Operation::Execute(_) if effect.dynamic => 0,
                    _ => present.saturating_sub(effect.takes) + effect.gives,
                };
            }
            for edge in graph.block(id).terminator.edges() {
                let known = least[edge.block.index()].get_or_insert(present);
                changed |= present < *known;
                *known = present.min(*known);
            }
        }
        if !changed {
            return operations;
        }
    }
}
