//! Gives the free traps to the most used words.
//!
//! A call of a trap vector takes one byte and one cycle. A word is either placed at a vector, where it may run on over
//! the next ones, or is reached by a jump there, which saves bytes but no time. Nothing depends on the sizes being
//! estimated well: the encoder uses a trap for whatever ends up at a vector.

use std::collections::HashMap;

use crossforth_ir::Level;
use crossforth_targets::{PieceKind, Reference};

use super::encode::Encoder;
use super::step::{Routine, Step};
use crate::board::Core;
use crate::isa::{Op, TRAPS};

/// How many times a loop is taken to run.
const LOOP_WEIGHT: u64 = 8;

/// Whether so many calls save more bytes than are wasted for them. A trap saves two bytes, or one on a near call.
fn pays(calls: u64, wasted: u32) -> bool {
    calls > 1 && 3 * calls > 2 * u64::from(wasted)
}

struct Candidate {
    routine: usize,
    name: Reference,
    weight: u64,
    vectors: u32,
    in_place: bool,
}

/// How often each word is called: by the calls in the code, or with those in loops and recursion counting for more.
fn weights(routines: &[Routine], by_time: bool) -> HashMap<Reference, u64> {
    let mut weights = HashMap::new();
    for routine in routines {
        let mut depth_changes = vec![0i32; routine.steps.len() + 1];
        let mut places = HashMap::new();
        for (position, (step, _)) in routine.steps.iter().enumerate().filter(|_| by_time) {
            match step {
                Step::Label(label) => drop(places.insert(*label, position)),
                Step::Jump(_, Reference::Label(label)) if places.contains_key(label) => {
                    depth_changes[places[label]] += 1;
                    depth_changes[position] -= 1;
                }
                _ => {}
            }
        }
        let mut depth = 0;
        for ((step, _), change) in routine.steps.iter().zip(depth_changes) {
            depth += change;
            if let Step::Jump(Op::Call, callee) = *step {
                let recursion = if by_time && name_of(routine) == Some(callee) { 2 } else { 0 };
                *weights.entry(callee).or_default() += LOOP_WEIGHT.pow((depth as u32 + recursion).min(4));
            }
        }
    }
    weights
}

fn name_of(routine: &Routine) -> Option<Reference> {
    match (&routine.kind, routine.steps.first()) {
        (&PieceKind::Function(function), _) => Some(function.into()),
        (PieceKind::PartOf(_), Some(&(Step::Label(label), _))) => Some(label.into()),
        _ => None,
    }
}

fn choose(core: &Core, routines: &[Routine], level: Level) -> Vec<Candidate> {
    let sizes: Vec<u32> = routines.iter().map(|routine| routine.estimate(core)).collect();
    let by_time = level == Level::Fast && sizes.iter().sum::<u32>() < core.program_size / 4 * 3;
    let weights = weights(routines, by_time);
    let mut candidates: Vec<Candidate> = (0..routines.len())
        .filter_map(|routine| {
            let name = name_of(&routines[routine])?;
            let padding = sizes[routine].next_multiple_of(core.trap_size) - sizes[routine];
            let weight =
                *weights.get(&name).filter(|weight| pays(**weight, if by_time { 0 } else { padding }))?;
            Some(Candidate {
                routine,
                name,
                weight,
                vectors: sizes[routine].div_ceil(core.trap_size),
                in_place: false,
            })
        })
        .collect();
    candidates.sort_by_key(|candidate| std::cmp::Reverse(candidate.weight));

    let mut free = TRAPS - 1 - core.pause_vector / core.trap_size;
    let mut take = |vectors| free.checked_sub(vectors).map(|left| free = left).is_some();
    // The word that comes last needs only one vector, however long it is.
    let mut last = None;
    candidates.retain_mut(|candidate| {
        let may_jump = !by_time && pays(candidate.weight, core.trap_size);
        if candidate.vectors > 2 && last.is_none() && take(1) {
            last = Some(candidate.routine);
            candidate.in_place = true;
            return true;
        }
        candidate.in_place = !may_jump || candidate.vectors == 1;
        take(if candidate.in_place { candidate.vectors } else { 1 })
    });
    for candidate in candidates.iter_mut().filter(|candidate| !candidate.in_place) {
        candidate.in_place = take(candidate.vectors - 1);
    }
    candidates.sort_by_key(|candidate| Some(candidate.routine) == last);
    candidates
}

/// Encodes all the routines, beginning just after the pause vector.
pub(super) fn arrange(core: &Core, routines: Vec<Routine>, level: Level, encoder: &mut Encoder) {
    let chosen = choose(core, &routines, level);
    let mut routines: Vec<Option<Routine>> = routines.into_iter().map(Some).collect();
    for candidate in chosen {
        encoder.pad_to_vector();
        match routines[candidate.routine].take_if(|_| candidate.in_place) {
            Some(routine) => encoder.routine(&routine),
            None => encoder.stub(candidate.name),
        }
    }
    routines.iter().flatten().for_each(|routine| encoder.routine(routine));
}
