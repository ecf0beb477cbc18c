//! Measures a word's effect on the data stack, as its source has it.

use crossforth_ir::stack::{Block, Graph, Step, Terminator};
use crossforth_ir::{Constant, FunctionId, Mark, Signature, Span};

use crate::references::Code;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    Fixed { takes: i64, gives: i64 },
    NeverReturns,
    Unknown,
}

impl From<Signature> for Effect {
    fn from(signature: Signature) -> Self {
        if signature.dynamic {
            Self::Unknown
        } else {
            fixed(signature.inputs.into(), signature.outputs.into())
        }
    }
}

fn fixed(takes: i64, gives: i64) -> Effect {
    Effect::Fixed { takes, gives }
}

/// Two paths that part, and then meet or return with different depths.
pub(super) struct Imbalance {
    pub fork: Span,
    pub difference: i64,
    pub early_exit: Option<Span>,
}

/// `effects` holds what is known of the callees. The word's own entry is used up.
pub(super) fn measure(graph: &Graph, id: FunctionId, effects: &mut [Effect]) -> Result<Effect, Imbalance> {
    if graph.callees().any(|callee| callee == id) {
        // The paths that do not recurse give the effect to try on those that do.
        effects[id.index()] = Effect::NeverReturns;
        effects[id.index()] = walk(graph, effects, true)?;
    }
    // A `throw` on one path alone may have been given a code that is never zero.
    walk(graph, effects, true)
        .or_else(|imbalance| walk(graph, effects, false).map(|_| Effect::Unknown).map_err(|_| imbalance))
}

fn effect_of(block: &Block, index: usize, effects: &[Effect], throws_return: bool) -> Effect {
    let number = match index.checked_sub(1).map(|before| block.steps[before].0) {
        Some(Step::Literal(Constant::Number(number))) => Some(i64::from(number)),
        _ => None,
    };
    match (block.steps[index].0, number) {
        (Step::Literal(_) | Step::Depth | Step::FromReturn | Step::CopyReturn(_) | Step::GetLocal(_), _) => {
            fixed(0, 1)
        }
        (Step::Shuffle(shuffle), _) => fixed(shuffle.inputs.into(), shuffle.outputs().len() as i64),
        (Step::Primitive(primitive), _) => fixed(primitive.effect().0 as i64, primitive.effect().1 as i64),
        (Step::Call(callee), _) => effects[callee.index()],
        (Step::Pick, Some(depth)) => fixed(depth + 2, depth + 2),
        (Step::Roll, Some(depth)) => fixed(depth + 2, depth + 1),
        (Step::Execute | Step::Catch | Step::Pick | Step::Roll, _) => Effect::Unknown,
        (Step::Throw, Some(1..)) | (Step::Mark(Mark::Exit | Mark::Uncaught), _) => Effect::NeverReturns,
        (Step::Throw, None) if !throws_return => Effect::NeverReturns,
        (Step::Throw | Step::ToReturn | Step::SetLocal(_), _) => fixed(1, 0),
        (Step::Mark(_), _) => fixed(0, 0),
    }
}

/// The blocks are sorted, so each is reached by all its forward edges before it is looked at.
fn walk(graph: &Graph, effects: &[Effect], throws_return: bool) -> Result<Effect, Imbalance> {
    // For each block, its depth and the block that it was first reached from.
    let mut arrivals = vec![None; graph.blocks.len()];
    arrivals[0] = Some((0, 0));
    let (mut lowest, mut first_return, mut imbalance) = (0, None, None);
    'blocks: for (index, block) in graph.blocks.iter().enumerate() {
        let Some((mut depth, _)) = arrivals[index] else { continue };
        let tests = matches!(block.terminator, Terminator::Branch { .. } | Terminator::PlusLoop { .. });
        let steps = (0..block.steps.len()).map(|step| effect_of(block, step, effects, throws_return));
        for effect in steps.chain([fixed(tests.into(), 0)]) {
            match effect {
                Effect::Unknown => return Ok(Effect::Unknown),
                Effect::NeverReturns => continue 'blocks,
                Effect::Fixed { takes, gives } => {
                    lowest = lowest.min(depth - takes);
                    depth += gives - takes;
                }
            }
        }
        if block.terminator == Terminator::Return {
            let (other_depth, other) = *first_return.get_or_insert((depth, index));
            if other_depth != depth {
                let early_exit =
                    [graph.blocks[other].span, block.span].into_iter().min_by_key(|span| span.start);
                let fork = fork(graph, &arrivals, index, other);
                imbalance.get_or_insert(Imbalance {
                    fork,
                    difference: (depth - other_depth).abs(),
                    early_exit,
                });
            }
        }
        for next in block.terminator.successors() {
            let (other_depth, other) = *arrivals[next.index()].get_or_insert((depth, index));
            if other_depth != depth && next.index() <= index && imbalance.is_none() {
                // A loop that gathers or uses up cells is a common idiom.
                return Ok(Effect::Unknown);
            }
            if other_depth != depth {
                let fork = fork(graph, &arrivals, index, other);
                imbalance.get_or_insert(Imbalance {
                    fork,
                    difference: (depth - other_depth).abs(),
                    early_exit: None,
                });
            }
        }
    }
    let effect = first_return.map_or(Effect::NeverReturns, |(depth, _)| fixed(-lowest, depth - lowest));
    imbalance.map_or(Ok(effect), Err)
}

/// Where the paths to two blocks parted.
fn fork(graph: &Graph, arrivals: &[Option<(i64, usize)>], mut a: usize, mut b: usize) -> Span {
    while a != b {
        (a, b) = (a.min(b), arrivals[a.max(b)].map_or(0, |(_, from)| from));
    }
    graph.blocks[a].span
}
