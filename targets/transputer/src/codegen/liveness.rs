//! Which variables cannot share a slot.

use rustc_hash::FxHashSet;

use super::code::{Code, Op, Variable};
use super::routine::{Block, Exit, Routine};

type Variables = FxHashSet<Variable>;

/// Walks a block from its end. `live` goes from what is read after it to what is read from its start on, and
/// `clash` hears of each variable that is set while another is live.
fn walk_back(block: &Block, live: &mut Variables, clash: &mut impl FnMut(Variable, Variable)) {
    let mut walk = |code: &Code, live: &mut Variables| {
        for op in code.ops().rev() {
            match op {
                Op::Load(variable) => _ = live.insert(variable),
                Op::Store(variable) => {
                    live.remove(&variable);
                    live.iter().for_each(|&other| clash(variable, other));
                }
                _ => {}
            }
        }
    };
    match &block.exit {
        Exit::Return(_) | Exit::TailCall(_) => live.extend(block.moves.iter().map(|each| each.to)),
        Exit::Loop { index, count, .. } => live.extend([index, count]),
        _ => {}
    }
    let after = live.clone();
    for code in block.exit.codes() {
        let mut before = after.clone();
        walk(code, &mut before);
        live.extend(before);
    }
    let mut moved = Vec::new();
    for each in &block.moves {
        let others = live.iter().copied().chain(block.moves.iter().map(|other| other.to));
        let is_set = |variable| block.moves.iter().any(|other| other.to == variable);
        let holds_the_same = |other: Variable| each.from == Op::Load(other) && !is_set(other);
        moved.extend(
            others.filter(|&other| other != each.to && !holds_the_same(other)).map(|other| (each.to, other)),
        );
    }
    block.moves.iter().for_each(|each| _ = live.remove(&each.to));
    live.extend(block.moves.iter().filter_map(|each| match each.from {
        Op::Load(variable) => Some(variable),
        _ => None,
    }));
    walk(&block.body, live);
    moved.into_iter().for_each(|(to, other)| clash(to, other));
}

/// For each variable, those that it cannot share a slot with.
pub fn clashes(routine: &Routine) -> Vec<Variables> {
    let mut order: Vec<usize> = (0..routine.blocks.len()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse(routine.blocks[index].rank));
    let mut live_in = vec![Variables::default(); routine.blocks.len()];
    let live_out = |block: &Block, live_in: &[Variables]| -> Variables {
        block.exit.successors().into_iter().flat_map(|next| &live_in[next.index()]).copied().collect()
    };
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &index in &order {
            let mut live = live_out(&routine.blocks[index], &live_in);
            walk_back(&routine.blocks[index], &mut live, &mut |_, _| {});
            changed |= live.len() != live_in[index].len();
            live_in[index] = live;
        }
    }
    let mut clashes = vec![Variables::default(); routine.variable_count as usize];
    let mut clash = |a: Variable, b: Variable| {
        clashes[a.index()].insert(b);
        clashes[b.index()].insert(a);
    };
    for block in &routine.blocks {
        walk_back(block, &mut live_out(block, &live_in), &mut clash);
    }
    clashes
}
