//! Instructions that do the work of several steps, where the scheduler cannot see it.

use crossforth_ir::Constant;
use crossforth_targets::Reference;

use super::step::{Routine, Step};
use crate::board::Core;
use crate::isa::Op;

/// The most steps that a pattern has.
const WINDOW: usize = 6;

/// How many of the last steps to replace, and by what. The replacement is never longer.
fn rewrite(core: &Core, last: &[Step]) -> Option<(usize, Vec<Step>)> {
    use Step::{Jump, Label, Literal};
    let op = Step::Op;
    // `+st` works only on RAM.
    let adds_to = |from, to| {
        from == to
            && matches!(to, Literal(Reference::Constant(Constant::Data { .. })))
            && core.has(Op::PlusSt)
    };
    Some(match *last {
        [.., Jump(Op::QBranch, over), Step::Op(Op::Exit), Label(label)]
            if over == label.into() && core.has(Op::NzExit) =>
        {
            (3, vec![op(Op::NzExit), Label(label)])
        }
        [.., Literal(first), Literal(second)] if first == second => (1, vec![op(Op::Dup)]),
        [.., Step::Op(Op::RPop), Step::Op(Op::RPush)] => (2, Vec::new()),
        [.., Step::Op(Op::Swap), Step::Op(Op::Drop), Step::Op(Op::Drop)] => (3, vec![op(Op::Drop); 2]),
        [.., from, Step::Op(Op::Fetch), Step::Op(Op::Add), to, Step::Op(Op::Store)] if adds_to(from, to) => {
            (5, vec![to, op(Op::PlusSt)])
        }
        [.., from, Step::Op(Op::Fetch), addend @ Literal(_), Step::Op(Op::Add), to, Step::Op(Op::Store)]
            if adds_to(from, to) =>
        {
            (6, vec![addend, to, op(Op::PlusSt)])
        }
        _ => return None,
    })
}

pub(super) fn improve(core: &Core, routine: &mut Routine) {
    let mut improved: Vec<(Step, _)> = Vec::with_capacity(routine.steps.len());
    for &(step, site) in &routine.steps {
        improved.push((step, site));
        let last: Vec<Step> =
            improved[improved.len().saturating_sub(WINDOW)..].iter().map(|&(step, _)| step).collect();
        if let Some((count, replacement)) = rewrite(core, &last) {
            let site = improved[improved.len() - count].1;
            improved.splice(improved.len() - count.., replacement.into_iter().map(|step| (step, site)));
        }
    }
    routine.steps = improved;
}
