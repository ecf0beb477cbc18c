//! From the value form to the image.
//!
//! The shared scheduler makes stack code from the forms in [`machine`]. That is lowered to [`Step`]s, improved by
//! peephole, arranged so that the busiest words lie at trap vectors, and encoded.

mod data;
mod encode;
mod lower;
mod machine;
mod peephole;
mod step;
mod switch;
mod traps;

use crossforth_ir::{Diagnostic, Level, value};
use crossforth_targets::{Generated, Label, PieceKind, Room, Syntax, ending_warnings};

use crate::board::Core;
use crate::isa::Op;
use crate::{System, assembler};
use encode::Encoder;
pub(crate) use machine::processor;
pub(crate) use step::Step;
use step::{Routine, number};

/// The addresses below 64 take one nibble. The compiler's busiest temporaries come first, then the library's busiest
/// variables, and the rest begins the user's dictionary.
#[derive(Clone, Copy)]
pub(crate) struct LowMemory {
    pub library: u32,
    pub dictionary: u32,
}

impl LowMemory {
    pub(crate) fn of(core: &Core) -> Self {
        let units = core.cell.units;
        let (temporaries, variables) = if units == 4 { (6, 4) } else { (8, 8) };
        Self { library: temporaries * units, dictionary: (temporaries + variables) * units }
    }
}

pub(crate) fn generate(
    system: &System,
    program: &value::Program,
    room: &Room,
    level: Level,
) -> Result<Generated, Diagnostic> {
    let core = &system.core;
    let scheduled = crossforth_stack::schedule(&machine::Selector { system, program }, program, level)?;
    let mut encoder = Encoder::new(system, program);
    let slots = lower::Slots::new(core, room, scheduled.slots);
    let mut routines = lower::lower(core, program, &scheduled, slots, &mut encoder)?;
    if level != Level::Direct {
        routines.iter_mut().for_each(|routine| peephole::improve(core, routine));
    }
    let (boot, dispatch) = (encoder.label(), encoder.label());
    let pause_handler = pause_handler(program, &mut routines, &mut encoder)?;
    let dispatcher = dispatcher(core, program, dispatch, &mut encoder)?;

    let vector = |name, step| Routine::support(name, [step]);
    let jump = |label: Label| Step::Jump(Op::Branch, label.into());
    encoder.routine(&vector("reset", jump(boot)));
    encoder.origin(core.trap_size);
    encoder.routine(&vector(
        "interrupt",
        if dispatcher.is_some() { jump(dispatch) } else { Step::Op(Op::IRet) },
    ));
    encoder.origin(core.pause_vector);
    encoder.routine(&vector("pause", pause_handler.map_or(Step::Op(Op::Exit), jump)));
    traps::arrange(core, routines, level, &mut encoder);
    if let Some(dispatcher) = dispatcher {
        encoder.routine(&dispatcher);
    }
    data::start_up(core, program, boot, &mut encoder);

    let mut generated = encoder.finish()?;
    generated.pieces.extend(slots.pieces());
    generated.data_end = slots.end().into();
    generated.depths = scheduled.depths;
    let syntax = Syntax { flow: &assembler::flow, is_postfix: true, exit: "exit" };
    generated.warnings = [ending_warnings(program, &syntax), scheduled.warnings].concat();
    Ok(generated)
}

/// Turns the `on-pause` of a `code` word into a label.
fn pause_handler(
    program: &value::Program,
    routines: &mut [Routine],
    encoder: &mut Encoder,
) -> Result<Option<Label>, Diagnostic> {
    let mut found = None;
    for routine in routines {
        let PieceKind::Function(function) = routine.kind else { continue };
        for (step, _) in routine.steps.iter_mut().filter(|(step, _)| *step == Step::PauseHandler) {
            let (label, span) = (encoder.label(), program.function(function).span);
            *step = Step::Label(label);
            if let Some((_, first)) = found.replace((label, span)) {
                let error = Diagnostic::error("the program has two pause handlers");
                return Err(error.at(span, "`on-pause` is in this word").at(first, "and in this one"));
            }
        }
    }
    Ok(found.map(|(label, _)| label))
}

/// Calls the handler of each line that is pending. The core has saved its status, and `iret` restores it.
fn dispatcher(
    core: &Core,
    program: &value::Program,
    entry: Label,
    encoder: &mut Encoder,
) -> Result<Option<Routine>, Diagnostic> {
    let mut steps = vec![Step::Label(entry)];
    for (&line, &handler) in &program.interrupts {
        if line >= core.interrupts {
            let error = Diagnostic::error(format!("this core has no interrupt line {line}"));
            let note = format!("its `interrupts` is {}, and lines count from 0", core.interrupts);
            return Err(error.at(program.function(handler).span, "the handler of that line").note(note));
        }
        let (call, skip) = (Step::Jump(Op::Call, handler.into()), encoder.label());
        if core.interrupts > 1 {
            steps.extend([number(core.registers.int), Step::Op(Op::Load), Step::Op(Op::Drop)]);
            steps.extend([number(1 << line), Step::Op(Op::And), Step::Jump(Op::QBranch, skip.into())]);
        }
        steps.extend([call, Step::Label(skip)]);
    }
    steps.push(Step::Op(Op::IRet));
    Ok((!program.interrupts.is_empty()).then(|| Routine::support("dispatch", steps)))
}
