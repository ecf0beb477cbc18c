//! Leads an edge past a test whose outcome it decides, by giving it a copy of the block that tests.

use crossforth_ir::flow::Flow;
use crossforth_ir::value::{Block, Graph, Operand, Terminator, Value};
use smallvec::SmallVec;

use super::edit::{Definitions, duplicate, formula};
use super::setting::{Setting, size};
use super::single::restore;

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    if graph.blocks.len() < 3 {
        return false;
    }
    let (flow, definitions) = (Flow::of(graph), Definitions::of(graph));
    let largest = if setting.is_for_speed() { 8 } else { 0 };
    let mut changed = false;
    for &id in &flow.order {
        let incoming = flow.incoming(id);
        // A copy of a loop's header would be another way into the loop.
        if incoming.len() < 2 || incoming.iter().any(|edge| flow.goes_back(edge.from, id)) {
            continue;
        }
        let Terminator::Branch { condition, .. } = graph.block(id).terminator else { continue };
        for &edge in incoming {
            let known_truth = match graph.block(edge.from).terminator {
                Terminator::Branch { condition, .. } => Some((condition, edge.position == 0)),
                _ => None,
            };
            let (block, arguments) = (graph.block(id), &edge.get(graph).arguments);
            let (known, left) = evaluate(block, arguments, setting);
            let tested = resolve(&known, condition);
            let is_inside = definitions.home(condition) == id && tested == condition;
            let outcome = match known_truth {
                Some((earlier, truth)) if earlier == tested && !is_inside => Some(truth),
                _ => tested.as_number().map(|cell| cell != 0),
            };
            // A comparison is cheaper to branch on than to turn into a flag first.
            let is_comparison = !is_inside
                && block.instructions.is_empty()
                && tested != condition
                && definitions.formula(tested).is_some_and(|(binary, ..)| binary.negated().is_some());
            if left > largest || outcome.is_none() && !(is_comparison && setting.is_for_speed()) {
                continue;
            }
            let copy = duplicate(graph, &[id])[&id];
            edge.get_mut(graph).block = copy;
            if let (Some(truth), Terminator::Branch { condition, .. }) =
                (outcome, &mut graph.block_mut(copy).terminator)
            {
                *condition = Operand::number(truth.into());
            }
            changed = true;
        }
    }
    if changed {
        restore(graph);
    }
    changed
}

type Known = SmallVec<[(Value, Operand); 8]>;

fn resolve(known: &Known, operand: Operand) -> Operand {
    known.iter().find(|(value, _)| operand == (*value).into()).map_or(operand, |&(_, source)| source)
}

/// What a block's values are for some arguments, and the size of the instructions that do not fold.
fn evaluate(block: &Block, arguments: &[Operand], setting: Setting) -> (Known, u32) {
    let mut known: Known = block.parameters.iter().copied().zip(arguments.iter().copied()).collect();
    if block.instructions.len() > 16 {
        return (known, u32::MAX);
    }
    let mut left = 0;
    for instruction in &block.instructions {
        let fold = |(binary, a, b)| setting.fold(binary, resolve(&known, a), resolve(&known, b));
        match formula(instruction).and_then(fold) {
            Some(constant) => known.push((instruction.results[0], constant)),
            None => left += size(instruction).max(1),
        }
    }
    (known, left)
}
