//! Infers what each function does to the dynamic stack.
//!
//! Every function starts out as one that never returns, and is looked at again whenever more is learnt of a callee. So
//! a recursive word gets the effect of its base case, which its other paths then confirm or contradict.

use std::collections::VecDeque;

use crossforth_ir::value::{Function, Graph, Instruction, Operation, Program, Terminator};

use super::overreach;
use crate::references::{Calls, graph_of};

/// A function that keeps changing is recursive, and digs deeper with each call.
const MOST_REVISIONS: u32 = 24;
/// Any more cells than this are better left on a stack.
const WIDEST_SIGNATURE: i64 = 24;

/// What some code does to the dynamic stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Effect {
    pub takes: u32,
    pub gives: u32,
    /// Whether the cells cannot be counted. Then it takes and gives none, and needs them all on the stack.
    pub dynamic: bool,
    pub returns: bool,
}

impl Effect {
    const NONE: Self = Self { takes: 0, gives: 0, dynamic: false, returns: true };

    pub fn of(instruction: &Instruction, functions: &[Self]) -> Self {
        match instruction.operation {
            Operation::Push => Self { gives: instruction.operands.len() as u32, ..Self::NONE },
            Operation::Pop => Self { takes: instruction.results.len() as u32, ..Self::NONE },
            Operation::Call(callee) => functions[callee.index()],
            Operation::Execute(signature) => Self { dynamic: signature.dynamic, ..Self::NONE },
            Operation::Mark(mark) => Self { dynamic: mark.exposes_stack(), ..Self::NONE },
            Operation::Depth => Self { dynamic: true, ..Self::NONE },
            Operation::Primitive(_) | Operation::CrossesLimit => Self::NONE,
        }
    }
}

pub(super) fn infer(program: &Program) -> Vec<Effect> {
    let calls = Calls::of(program);
    let mut stays_dynamic = vec![false; program.functions.len()];
    loop {
        let effects = infer_with(program, &calls, &stays_dynamic);
        let overreaching = overreach::find(program, &calls, &effects);
        if overreaching.is_empty() {
            return effects;
        }
        overreaching.into_iter().for_each(|index| stays_dynamic[index] = true);
    }
}

fn infer_with(program: &Program, calls: &Calls, stays_dynamic: &[bool]) -> Vec<Effect> {
    let open_graph = |index: usize| {
        graph_of(&program.functions[index]).filter(|_| program.functions[index].signature.dynamic)
    };
    let mut effects: Vec<_> = program.functions.iter().map(first_guess).collect();
    let mut pending: VecDeque<_> = calls.bottom_up().into();
    let mut is_pending = vec![true; effects.len()];
    let mut revisions = vec![0; effects.len()];
    while let Some(index) = pending.pop_front() {
        is_pending[index] = false;
        let Some(graph) = open_graph(index) else { continue };
        let mut effect = measure(graph, &effects);
        effect.dynamic |= stays_dynamic[index];
        if effect.dynamic || effects[index].dynamic || revisions[index] > MOST_REVISIONS {
            effect = Effect { dynamic: true, returns: effect.returns, ..Effect::NONE };
        }
        if std::mem::replace(&mut effects[index], effect) != effect {
            revisions[index] += 1;
            pending.extend(
                calls.callers[index]
                    .iter()
                    .filter(|&&caller| !std::mem::replace(&mut is_pending[caller], true)),
            );
        }
    }
    effects
}

fn first_guess(function: &Function) -> Effect {
    let Some(graph) = graph_of(function) else {
        return Effect { dynamic: function.signature.dynamic, ..Effect::NONE };
    };
    let has_return = || graph.blocks.iter().any(|block| matches!(block.terminator, Terminator::Return(_)));
    Effect { returns: !function.signature.dynamic && has_return(), ..Effect::NONE }
}

pub(super) fn measure(graph: &Graph, functions: &[Effect]) -> Effect {
    let mut heights = vec![None; graph.blocks.len()];
    heights[0] = Some(0);
    let (mut pending, mut lowest, mut at_return, mut dynamic) = (vec![(0, 0)], 0, None, false);
    'blocks: while let Some((index, mut height)) = pending.pop() {
        let block = &graph.blocks[index];
        for instruction in &block.instructions {
            let effect = Effect::of(instruction, functions);
            dynamic |= effect.dynamic;
            height -= i64::from(effect.takes);
            lowest = lowest.min(height);
            height += i64::from(effect.gives);
            if !effect.returns {
                continue 'blocks;
            }
        }
        if matches!(block.terminator, Terminator::Return(_)) {
            dynamic |= *at_return.get_or_insert(height) != height;
        }
        for edge in block.terminator.edges() {
            match heights[edge.block.index()].replace(height) {
                Some(other) => dynamic |= other != height,
                None => pending.push((edge.block.index(), height)),
            }
        }
    }
    let (takes, gives) = (-lowest, at_return.map_or(0, |height| height - lowest));
    dynamic |= takes.max(gives) > WIDEST_SIGNATURE;
    Effect { takes: takes as u32, gives: gives as u32, dynamic, returns: at_return.is_some() }
}
