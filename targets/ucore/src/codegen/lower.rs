//! From the scheduler's items to steps.

use crossforth_ir::{Body, Diagnostic, FunctionId, Inlining, SiteId, value};
use crossforth_stack::{Code, Item, Scheduled, Slot};
use crossforth_targets::{Label, Piece, PieceKind, Room, only_copied};

use super::LowMemory;
use super::encode::Encoder;
use super::step::{Routine, Step, number};
use super::switch::{self, Switch};
use crate::assembler::assemble;
use crate::board::Core;
use crate::isa::Op;

/// Where the static slots lie: the busiest at the bottom of memory, the rest after the program's data.
#[derive(Clone, Copy)]
pub(super) struct Slots {
    near: u32,
    far: u32,
    far_start: u32,
    units: u32,
}

impl Slots {
    pub fn new(core: &Core, room: &Room, count: u32) -> Self {
        let units = core.cell.units;
        let near = count.min(LowMemory::of(core).library / units);
        let far_start = if count > near { room.data.next_multiple_of(units) } else { room.data };
        Self { near, far: count - near, far_start, units }
    }

    fn address(self, slot: Slot) -> Step {
        match slot {
            Slot::Static(slot) if slot < self.near => number(slot * self.units),
            Slot::Static(slot) => number(self.far_start + (slot - self.near) * self.units),
            Slot::Frame(_) => unreachable!("this machine offers no frame slots"),
        }
    }

    pub fn end(self) -> u32 {
        self.far_start + self.far * self.units
    }

    pub fn pieces(self) -> impl Iterator<Item = Piece> {
        let runs = [(0, self.near), (self.far_start, self.far)].into_iter().filter(|&(_, cells)| cells > 0);
        runs.map(move |(address, cells)| Piece {
            kind: PieceKind::Reserved("(temporaries)".into()),
            address,
            size: cells * self.units,
        })
    }
}

struct Lowering<'a, 'e> {
    core: &'a Core,
    program: &'a value::Program,
    slots: Slots,
    /// The label of the first shared subroutine.
    shared: Label,
    encoder: &'a mut Encoder<'e>,
}

pub(super) fn lower(
    core: &Core,
    program: &value::Program,
    scheduled: &Scheduled<Step>,
    slots: Slots,
    encoder: &mut Encoder,
) -> Result<Vec<Routine>, Diagnostic> {
    let shared = encoder.labels(scheduled.shared.len() as u32);
    let mut lowering = Lowering { core, program, slots, shared, encoder };
    let mut routines = Vec::new();
    let copied = only_copied(program);
    for (id, code) in program.function_ids().zip(&scheduled.functions).filter(|(id, _)| !copied.contains(id))
    {
        let mut steps = match code {
            Some(code) => lowering.code(code)?,
            None => lowering.assembly(id)?.into_iter().map(|step| (step, None)).collect(),
        };
        if code.is_none() && program.function(id).inlining == Inlining::Always {
            steps.push((Step::Op(Op::Exit), None));
        }
        // Tokens must differ, and a label at the end must lie within the function.
        if steps.last().is_none_or(|(step, _)| step.is_place()) {
            steps.push((Step::Op(Op::Noop), None));
        }
        routines.push(Routine { kind: PieceKind::Function(id), steps });
    }
    for ((host, code), number) in scheduled.shared.iter().zip(0..) {
        let steps =
            [(Step::Label(shared.plus(number)), None)].into_iter().chain(lowering.code(code)?).collect();
        routines.push(Routine { kind: PieceKind::PartOf(*host), steps });
    }
    Ok(routines)
}

impl Lowering<'_, '_> {
    fn assembly(&mut self, id: FunctionId) -> Result<Vec<Step>, Diagnostic> {
        match &self.program.function(id).body {
            Body::Assembly(assembly) => assemble(self.core, assembly, |count| self.encoder.labels(count)),
            Body::Graph(_) => Err(Diagnostic::error("internal error: a word was not scheduled")),
        }
    }

    fn fetch(&self, address: Step) -> Vec<Step> {
        let ops: &[Op] = if self.core.has(Op::Fetch) { &[Op::Fetch] } else { &[Op::Load, Op::Drop] };
        [address].into_iter().chain(ops.iter().copied().map(Step::Op)).collect()
    }

    fn code(&mut self, code: &Code<Step>) -> Result<Vec<(Step, Option<SiteId>)>, Diagnostic> {
        let first = self.encoder.labels(code.labels);
        let label = |label: &crossforth_stack::Label| first.plus(label.0);
        let (mut steps, mut switches) = (Vec::new(), Vec::new());
        for (item, site) in &code.items {
            let lowered = match item {
                Item::Instruction(step) => vec![*step],
                Item::Literal(constant) => vec![Step::Literal((*constant).into())],
                Item::Fetch(slot) => self.fetch(self.slots.address(*slot)),
                Item::Store(slot) => vec![self.slots.address(*slot), Step::Op(Op::Store), Step::Op(Op::Drop)],
                Item::Depth => {
                    let position = [number(self.core.data_bank() - 1), Step::Op(Op::And)];
                    [&self.fetch(number(self.core.registers.dsp))[..], &position].concat()
                }
                // A jump must not seem to pass the mark.
                Item::Label(place) if matches!(steps.last(), Some((Step::Mark(_), _))) => {
                    vec![Step::Op(Op::Noop), Step::Label(label(place))]
                }
                Item::Label(place) => vec![Step::Label(label(place))],
                Item::Jump(place) => vec![Step::Jump(Op::Branch, label(place).into())],
                Item::BranchIfZero(place) => vec![Step::Jump(Op::QBranch, label(place).into())],
                Item::CountDown(place) => vec![Step::Jump(Op::Next, label(place).into())],
                Item::Switch(arms) => {
                    switches.push(Switch {
                        position: steps.len(),
                        arms: arms.iter().map(label).collect(),
                        site: *site,
                    });
                    continue;
                }
                Item::Call(callee) => vec![Step::Jump(Op::Call, (*callee).into())],
                Item::CallShared(number) => vec![Step::Jump(Op::Call, self.shared.plus(*number).into())],
                Item::TailCall(callee) => vec![Step::Jump(Op::Branch, (*callee).into())],
                Item::Execute => vec![Step::Op(Op::Call)],
                Item::TailExecute => vec![Step::Op(Op::Branch)],
                Item::Inline(callee) => self.assembly(*callee)?,
                Item::Return => vec![Step::Op(Op::Exit)],
                Item::Mark(mark) => vec![Step::Mark(*mark)],
            };
            steps.extend(lowered.into_iter().map(|step| (step, Some(*site))));
        }
        switch::expand(self.core, &mut steps, &switches, self.encoder);
        Ok(steps)
    }
}
