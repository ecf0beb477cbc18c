//! Code before it has addresses.

use crossforth_ir::{Constant, Mark, SiteId};
use crossforth_targets::{Label, PieceKind, Reference};

use crate::board::Core;
use crate::isa::{Meaning, Op, nibbles_for};

/// One step. The `noop` that must part a literal from the next is left to the encoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Op(Op),
    /// An instruction of a `code` word, which no peephole touches.
    Byte(u8),
    Literal(Reference),
    /// A relative jump or a call.
    Jump(Op, Reference),
    Label(Label),
    Mark(Mark),
    /// `on-pause`
    PauseHandler,
    /// A byte of a jump table: how far a label lies before it.
    Distance(Label),
    /// A byte of a jump table: the bits of a label's address from this one up.
    AddressByte(Label, u32),
}

pub(super) fn number(cell: u32) -> Step {
    Step::Literal(Constant::Number(cell).into())
}

/// `( x -- x' )`
pub(super) fn shift_left(core: &Core, bits: u32) -> impl Iterator<Item = Step> + use<> {
    [number(bits), Step::Op(Op::MShift)].into_iter().chain(core.multiplier.then_some(Step::Op(Op::Drop)))
}

impl Step {
    /// Whether it takes no room.
    pub(super) fn is_place(self) -> bool {
        matches!(self, Self::Label(_) | Self::Mark(_) | Self::PauseHandler)
    }

    /// Whether a literal just before it would change its meaning.
    pub(super) fn needs_gap(self, core: &Core) -> bool {
        match self {
            Self::Literal(_) | Self::Jump(..) => true,
            Self::Op(op) => op.takes_destination(),
            Self::Byte(byte) => {
                matches!(core.set.meanings[usize::from(byte)], Meaning::Op(op) if op.takes_destination())
            }
            _ => false,
        }
    }

    /// Its bytes without a gap, if an address takes so many nibbles.
    pub(super) fn size(self, core: &Core, address_nibbles: u32) -> u32 {
        match self {
            Self::Literal(Reference::Constant(Constant::Number(cell))) => nibbles_for(core.cell.signed(cell)),
            Self::Literal(_) => address_nibbles,
            Self::Jump(..) => address_nibbles + 1,
            _ => u32::from(!self.is_place()),
        }
    }
}

/// The code of a function, or of something of the back end's own.
#[derive(Clone, Debug)]
pub(super) struct Routine {
    pub kind: PieceKind,
    pub steps: Vec<(Step, Option<SiteId>)>,
}

impl Routine {
    pub fn support(name: &str, steps: impl IntoIterator<Item = Step>) -> Self {
        Self {
            kind: PieceKind::Support(format!("({name})")),
            steps: steps.into_iter().map(|step| (step, None)).collect(),
        }
    }

    /// About how many bytes it will take.
    pub fn estimate(&self, core: &Core) -> u32 {
        let mut after_literal = false;
        let sizes = self.steps.iter().filter(|(step, _)| !step.is_place()).map(|&(step, _)| {
            let gap = std::mem::replace(&mut after_literal, matches!(step, Step::Literal(_)))
                && step.needs_gap(core);
            let is_local = matches!(step, Step::Jump(_, Reference::Label(_)));
            step.size(core, if is_local { 1 } else { 2 }) + u32::from(gap)
        });
        sizes.sum()
    }
}
