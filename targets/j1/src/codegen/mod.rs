//! From the value form to an image of the memory.
//!
//! The shared scheduler makes stack code from the forms in [`machine`]. That is lowered to lines, improved by peephole,
//! at `-Os` shared and reordered, and encoded.
//!
//! Word 0 jumps to the start-up code. On `j1` and `j1a` the data comes next, then the scheduler's slots, then the code.
//! On `j1b` the code comes next, and the data has the upper part of the memory, which cannot hold code.

mod effect;
mod encode;
pub mod line;
mod lower;
mod machine;
mod order;
mod peephole;
pub mod routines;
mod share;

use crossforth_ir::{Diagnostic, Level, value};
use crossforth_targets::{Generated, Layout, Piece, PieceKind, Room, Syntax, ending_warnings};

use crate::isa::{CODE_LIMIT, Core};
use crate::{System, assembler};
use effect::Effects;
use line::Unit;
use lower::Lowering;
use machine::Selector;
pub use machine::processor;
use share::{DEEPEST_NESTING, share};

pub fn generate(
    system: &System,
    program: &value::Program,
    room: &Room,
    level: Level,
) -> Result<Generated, Diagnostic> {
    let (core, fast) = (system.board.core, level == Level::Fast);
    let cell_bytes = core.cell().units;
    let stash = if core == Core::J1b { room.data.next_multiple_of(4) } else { room.code + core.alias() };
    let selector =
        Selector { core, processor: &system.processor, program, effects: Effects::of(core), fast, stash };
    let scheduled = crossforth_stack::schedule(&selector, program, level)?;
    let stash_bytes = if scheduled.stash > 0 { (scheduled.stash + 1) * cell_bytes } else { 0 };
    let reserved = stash_bytes + scheduled.slots * cell_bytes;

    let mut layout = Layout::new(system, program, 0);
    let mut lowering = Lowering::new(&selector, &mut layout, stash + stash_bytes);
    let mut units = lowering.functions(&scheduled.functions)?;
    let routines = lowering.add_routines(&mut units);
    let mut depths = scheduled.depths;
    if level == Level::Small && is_within_reach(&units) {
        let used = depths.values().map(|depth| depth.1).max().unwrap_or(0);
        let spare = system.board.stacks.returns.saturating_sub(used).min(DEEPEST_NESTING);
        let added = share(core, program, &mut units, spare, || layout.labels(1));
        depths.values_mut().for_each(|depth| depth.1 += added);
        units = order::fall_through(units);
    }

    let origin = if core == Core::J1b { room.code } else { room.code + reserved };
    let mut generated = encode::encode(core, layout, program.start, origin, units, &routines)?;
    let slots = Piece { kind: PieceKind::Reserved("(slots)".into()), address: stash, size: reserved };
    generated.pieces.extend((reserved > 0).then_some(slots));
    let syntax = Syntax { flow: &|name| assembler::flow(core, name), is_postfix: false, exit: "exit" };
    let warnings = [ending_warnings(program, &syntax), scheduled.warnings].concat();
    Ok(Generated { data_end: u64::from(stash) + u64::from(reserved), depths, warnings, ..generated })
}

/// Whether sharing could make the code fit. It takes too long on a program that is far too large.
fn is_within_reach(units: &[Unit]) -> bool {
    units.iter().map(|unit| unit.lines.len()).sum::<usize>() < 2 * CODE_LIMIT as usize
}
