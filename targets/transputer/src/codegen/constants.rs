//! Keeps long numbers in slots: each prefix costs a byte and a cycle every time.

use std::collections::BTreeMap;

use crossforth_ir::BlockId;
use crossforth_ir::loops::Loops;

use super::code::{Code, Cost, Op, Scales, Step, spell};
use super::routine::{Block, Exit, Routine};
use crate::isa::Direct;

/// The cells that a base in a slot reaches without a prefix.
const REACH: u32 = 64;

/// How a number is used: the number worth keeping, and the access with its offset from there.
fn use_at(steps: &[Step], position: usize) -> Option<(u32, Option<(Direct, u32)>)> {
    let Op::Number(number) = steps[position].op else { return None };
    Some(match steps.get(position + 1).map(|step| step.op) {
        Some(Op::Direct(access @ (Direct::Ldnl | Direct::Stnl), 0)) if number.is_multiple_of(4) => {
            (number - number % REACH, Some((access, number % REACH)))
        }
        _ => (number, None),
    })
}

fn uses(code: &Code) -> impl Iterator<Item = (u32, Option<(Direct, u32)>)> {
    (0..code.steps.len()).filter_map(|position| use_at(&code.steps, position))
}

/// The uses in a block, whichever test of its branch is chosen.
fn certain_uses(block: &Block) -> Vec<(u32, Option<(Direct, u32)>)> {
    let mut all: Vec<_> = uses(&block.body).collect();
    match &block.exit {
        Exit::Branch([(first, _), (second, _)]) => {
            all.extend(uses(first).filter(|&a| uses(second).any(|b| a == b)))
        }
        exit => all.extend(exit.codes().flat_map(uses)),
    }
    all
}

pub fn hoist(routine: &mut Routine, loops: &Loops, scales: Scales) {
    let measure = |cost: Cost| i64::from(if scales.for_size { cost.bytes } else { cost.cycles });
    let spelt = |number, access| measure(Cost::of_spelling(&spell(number, access, scales.workspace)));
    let saving = |(number, access): (u32, Option<(Direct, u32)>)| {
        let from_slot =
            measure(Cost::of(Direct::Ldl, 0)) + access.map_or(0, |(access, _)| measure(Cost::of(access, 0)));
        spelt(number + access.map_or(0, |(_, offset)| offset), access.map(|(access, _)| access)) - from_slot
    };
    let mut candidates: BTreeMap<u32, (i64, BlockId)> = BTreeMap::new();
    for &id in &loops.flow.order {
        let block = &routine.blocks[id.index()];
        let weight = if scales.for_size { 1 } else { block.weight() as i64 };
        for each in certain_uses(block).into_iter().filter(|&each| saving(each) > 0) {
            let (total, home) = candidates.entry(each.0).or_insert((0, id));
            (*total, *home) = (*total + weight * saving(each), loops.flow.common_dominator(*home, id));
        }
    }
    let mut kept = BTreeMap::new();
    let mut definitions = Vec::new();
    for (number, (total, mut home)) in candidates {
        if total > spelt(number, None) + measure(Cost::of(Direct::Stl, 0)) {
            while loops.depth(home) > 0 {
                home = loops.flow.dominator(home);
            }
            let variable = routine.new_variable();
            kept.insert(number, (variable, home));
            definitions.push((home, Code::number(number).then(Op::Store(variable))));
        }
    }
    for &id in &loops.flow.order {
        let block = &mut routine.blocks[id.index()];
        for code in std::iter::once(&mut block.body).chain(block.exit.codes_mut()) {
            for position in 0..code.steps.len() {
                let Some(each) = use_at(&code.steps, position).filter(|&each| saving(each) > 0) else {
                    continue;
                };
                let Some(&(variable, _)) =
                    kept.get(&each.0).filter(|&&(_, home)| loops.flow.dominates(home, id))
                else {
                    continue;
                };
                code.steps[position].op = Op::Load(variable);
                if let Some((access, offset)) = each.1 {
                    code.steps[position + 1].op = Op::Direct(access, offset as i32 / 4);
                }
            }
        }
    }
    for (home, definition) in definitions {
        let block = &mut routine.blocks[home.index()];
        let site = block.body.steps.first().and_then(|step| step.site).unwrap_or(block.site);
        block.body = definition.at(site).followed_by(0, std::mem::take(&mut block.body));
    }
}
