//! Leaves in the registers what one statement stores only for the next to load.

use super::code::{Code, Op, Step, Variable};
use super::routine::{Exit, Routine};
use crate::isa::{Chip, Operation};

pub fn run(routine: &mut Routine, chip: Chip) {
    let mut loads = vec![0u32; routine.variable_count as usize];
    for op in routine.ops() {
        if let Op::Load(variable) = op {
            loads[variable.index()] += 1;
        }
    }
    for block in &mut routine.blocks {
        // Nothing comes between the body and such an exit, so the two can be looked at together.
        if let (Exit::Return(code), []) = (&mut block.exit, &block.moves[..]) {
            block.body.steps.append(&mut code.steps);
        }
        tidy(&mut block.body, &loads, chip);
    }
}

fn tidy(code: &mut Code, loads: &[u32], chip: Chip) {
    let loaded = |variable: Variable, times| loads[variable.index()] == times;
    let mut kept: Vec<Step> = Vec::with_capacity(code.steps.len());
    for step in code.steps.drain(..) {
        kept.push(step);
        let back = |distance: usize| kept.len().checked_sub(distance).map(|position| kept[position].op);
        let (length, replacement) = match [4, 3, 2, 1].map(back) {
            [_, _, Some(Op::Store(a)), Some(Op::Load(b))] if a == b && loaded(a, 1) => (2, None),
            [_, Some(Op::Store(a)), Some(Op::Load(b)), Some(Op::Load(c))]
                if a == b && a == c && loaded(a, 2) && chip == Chip::T800 =>
            {
                (3, Some(Operation::Dup))
            }
            [Some(Op::Store(a)), Some(Op::Store(b)), Some(Op::Load(c)), Some(Op::Load(d))]
                if (a, b) == (c, d) && loaded(a, 1) && loaded(b, 1) =>
            {
                (4, Some(Operation::Rev))
            }
            [_, _, Some(Op::Operate(Operation::Rev)), Some(Op::Operate(Operation::Rev))] => (2, None),
            _ => continue,
        };
        kept.truncate(kept.len() - length);
        kept.extend(replacement.map(|operation| Step { op: operation.into(), ..step }));
    }
    code.steps = kept;
}
