//! From the value form to an image of SRAM.
//!
//! The shared scheduler makes stack code from the forms in [`machine`], which is lowered and encoded. The vectors lie
//! at address 0. After the data come the scheduler's slots, the entries of the interrupts, start-up and the functions.

pub mod encode;
mod lower;
mod machine;
mod pauses;
mod support;

use crossforth_ir::{Diagnostic, Level, value};
use crossforth_targets::{Generated, Layout, Piece, PieceKind, Room, Syntax, ending_warnings};

use crate::{System, assembler};
use lower::Lowering;
use machine::Selector;
pub use machine::processor;

pub fn generate(
    system: &System,
    program: &value::Program,
    room: &Room,
    level: Level,
) -> Result<Generated, Diagnostic> {
    let selector = Selector { processor: &system.processor, program, level };
    let scheduled = crossforth_stack::schedule(&selector, program, level)?;
    let slots = Piece {
        kind: PieceKind::Reserved("(temporaries)".into()),
        address: room.code,
        size: 4 * scheduled.slots,
    };
    let mut lowering = Lowering::new(selector, Layout::new(system, program, 0), &scheduled, slots.address);
    lowering.support(&system.board, slots.address + slots.size)?;
    lowering.functions(&scheduled)?;

    let (mut generated, addresses) = lowering.layout.finish(encode::encode)?;
    generated.raw = addresses.memory_contents(&generated);
    generated.pieces.extend((slots.size > 0).then_some(slots));
    let syntax = Syntax { flow: &assembler::flow, is_postfix: false, exit: "rts" };
    let warnings = [ending_warnings(program, &syntax), scheduled.warnings].concat();
    Ok(Generated { depths: scheduled.depths, warnings, ..generated })
}
