//! Jump tables. They lie in program memory, just after their function.
//!
//! An entry is one byte: how far back its arm lies. An arm that may be too far is reached by a jump at the function's
//! end. Only if those and the entries are too many do the tables hold whole addresses.

use std::collections::HashMap;

use crossforth_ir::SiteId;
use crossforth_targets::Label;

use super::encode::Encoder;
use super::step::{Step, number, shift_left};
use crate::board::Core;
use crate::isa::{Op, nibbles_for};

const REACH: u32 = u8::MAX as u32;

/// A jump through a table that is to stand at a position among the steps.
pub(super) struct Switch {
    pub position: usize,
    pub arms: Vec<Label>,
    pub site: SiteId,
}

type Steps = Vec<(Step, Option<SiteId>)>;

pub(super) fn expand(core: &Core, steps: &mut Steps, switches: &[Switch], encoder: &mut Encoder) {
    let Some(last) = switches.last() else { return };
    let tables = encoder.labels(switches.len() as u32);
    let with_dispatch = |dispatch: &dyn Fn(&Switch) -> Vec<Step>| {
        let mut steps = steps.clone();
        for (number, switch) in switches.iter().enumerate().rev() {
            let entry =
                [Step::Literal(tables.plus(number as u32).into()), Step::Op(Op::Add), Step::Op(Op::PLoad)];
            let code = entry.into_iter().chain(dispatch(switch)).chain([Step::Op(Op::Branch)]);
            steps.splice(switch.position..switch.position, code.map(|step| (step, Some(switch.site))));
        }
        steps
    };
    let short = with_dispatch(&|_| vec![Step::Op(Op::SSub)]);
    let mut tail = Vec::new();
    if let Some(far) = far_arms(core, &short, switches) {
        *steps = short;
        let jumps: HashMap<Label, Label> = far.iter().map(|&arm| (arm, encoder.label())).collect();
        tail.extend(
            far.iter().flat_map(|&arm| [Step::Label(jumps[&arm]), Step::Jump(Op::Branch, arm.into())]),
        );
        for (number, switch) in (0..).zip(switches) {
            tail.push(Step::Label(tables.plus(number)));
            tail.extend(switch.arms.iter().map(|arm| Step::Distance(*jumps.get(arm).unwrap_or(arm))));
        }
    } else {
        // A row for each byte of the addresses, the most significant first.
        let rows = core.program_mask.count_ones().div_ceil(8);
        *steps = with_dispatch(&|switch| {
            let mut next_row = vec![number(switch.arms.len() as u32)];
            next_row.extend([Op::Add, Op::PLoad, Op::Rot].map(Step::Op));
            next_row.extend(shift_left(core, 8).chain([Op::Rot, Op::Or, Op::Swap].map(Step::Op)));
            [next_row.repeat(rows as usize - 1), vec![Step::Op(Op::Drop)]].concat()
        });
        for (number, switch) in (0..).zip(switches) {
            tail.push(Step::Label(tables.plus(number)));
            tail.extend(
                (0..rows)
                    .rev()
                    .flat_map(|row| switch.arms.iter().map(move |&arm| Step::AddressByte(arm, 8 * row))),
            );
        }
    }
    steps.extend(tail.into_iter().map(|step| (step, Some(last.site))));
}

/// The arms that need a jump to reach them, if all the others and those jumps are surely within reach.
fn far_arms(core: &Core, steps: &Steps, switches: &[Switch]) -> Option<Vec<Label>> {
    let jump_nibbles = nibbles_for(i64::from(core.program_mask));
    let (mut distances, mut distance, mut needs_gap) = (HashMap::new(), 0, true);
    for &(step, _) in steps.iter().rev() {
        if let Step::Label(label) = step {
            distances.insert(label, distance);
        }
        distance += match step {
            // An address with an offset may be any cell.
            Step::Literal(_) => step.size(core, core.cell.bits.div_ceil(7)) + u32::from(needs_gap),
            _ => step.size(core, jump_nibbles),
        };
        needs_gap = step.needs_gap(core) || step.is_place();
    }
    let arms = || switches.iter().flat_map(|switch| &switch.arms);
    let mut far = Vec::new();
    loop {
        let left = REACH.checked_sub(arms().count() as u32 + far.len() as u32 * (jump_nibbles + 1))?;
        match arms().find(|arm| !far.contains(*arm) && distances[*arm] > left) {
            Some(&arm) => far.push(arm),
            None => return Some(far),
        }
    }
}
