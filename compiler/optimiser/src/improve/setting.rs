//! What a pass knows besides its graph: the processor, the level, and what code costs.

use std::cell::Cell;

use crossforth_ir::value::{Block, Graph, Instruction, Operand, Operation, Terminator};
use crossforth_ir::{Access, Binary, CellModel, Constant, Costs, Level, Primitive, Wide};

use super::edit::use_counts;

/// Where an object lies, if that is settled and the object is in the image whatever refers to it.
pub(super) type Addresses = [Option<u32>];

/// How much a program may still grow for the sake of speed.
pub(super) struct Allowance(pub Cell<u32>);

impl Allowance {
    /// Takes some of it, if so much is left.
    pub fn spend(&self, size: u32) -> bool {
        self.0.get().checked_sub(size).map(|left| self.0.set(left)).is_some()
    }
}

/// The setting in which one function is improved.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub cell: CellModel,
    pub costs: &'a Costs,
    pub level: Level,
    pub addresses: &'a Addresses,
    /// Whether a later pass still asks what an address points into, so that none may become a plain number.
    pub tracks_regions: bool,
    /// Whether a pass may bring in a primitive that the processor might lack. Not after legalising, and not in a
    /// routine, which could end up calling itself.
    pub may_need_routines: bool,
}

impl Setting<'_> {
    pub fn is_for_speed(self) -> bool {
        self.level == Level::Fast
    }

    /// The cell that an operand is, if that is known already.
    pub fn number(self, operand: Operand) -> Option<u32> {
        match operand {
            Operand::Constant(Constant::Data { object, offset }) => {
                self.addresses[object.index()].map(|address| address.wrapping_add(offset) & self.cell.mask())
            }
            _ => operand.as_number(),
        }
    }

    /// The result of an operation on two constants, if it is one.
    pub fn fold(self, binary: Binary, a: Operand, b: Operand) -> Option<Operand> {
        use Constant::{Code, Data, Number};
        let (Operand::Constant(first), Operand::Constant(second)) = (a, b) else { return None };
        let apply = |a, b| binary.apply(self.cell, a, b);
        Some(Operand::Constant(match (binary, first, second) {
            (_, Number(a), Number(b)) => Number(apply(a, b)),
            (Binary::Add | Binary::Sub, Data { object, offset }, Number(number))
            | (Binary::Add, Number(number), Data { object, offset }) => {
                Data { object, offset: apply(offset, number) }
            }
            (
                Binary::Sub | Binary::Eq | Binary::Ne,
                Data { object, offset },
                Data { object: other, offset: second },
            ) if object == other => Number(apply(offset, second)),
            (Binary::Eq | Binary::Ne, Code(a), Code(b)) => Number(apply(a.0, b.0)),
            (Binary::Eq | Binary::Ne, Code(_), Number(0)) => Number(apply(1, 0)),
            _ if self.tracks_regions && binary.negated().is_none() => return None,
            _ => Number(apply(self.number(a)?, self.number(b)?)),
        }))
    }

    /// The cycles of a shift by a constant.
    pub fn shift_cycles(self, count: u32) -> u32 {
        if count == 0 { 0 } else { self.costs.shift + count * self.costs.shift_per_bit }
    }

    /// The typical cycles of an instruction; of a call, without the callee's.
    pub fn cycles(self, instruction: &Instruction) -> u32 {
        let costs = self.costs;
        let own = match instruction.operation {
            Operation::Primitive(primitive) => match primitive {
                Primitive::Binary(Binary::Mul) => costs.multiply,
                Primitive::Binary(Binary::Shl | Binary::Shr | Binary::Sar) => {
                    return self.shift_cycles(instruction.operands[1].as_number().unwrap_or(8));
                }
                Primitive::Wide(Wide::UMul | Wide::SMul) => costs.wide_multiply,
                Primitive::Wide(_) => costs.divide,
                Primitive::Load(Access::Byte) => costs.byte_load,
                Primitive::Store(Access::Byte) => costs.byte_store,
                Primitive::Load(Access::Cell) | Primitive::PortIn => costs.load,
                Primitive::Store(Access::Cell) | Primitive::PortOut => costs.store,
                Primitive::Binary(_) | Primitive::Opaque => costs.simple,
            },
            Operation::Call(_) | Operation::Execute(_) => costs.call,
            Operation::CrossesLimit => 6 * costs.simple,
            _ => costs.simple,
        };
        own + constants(&instruction.operands) * costs.literal
    }

    /// The typical cycles of a block.
    pub fn block_cycles(self, block: &Block) -> u32 {
        let own: u32 = block.instructions.iter().map(|step| self.cycles(step) + self.costs.simple).sum();
        own + if block.terminator.edges().len() > 1 { self.costs.branch } else { 0 }
    }
}

fn constants(operands: &[Operand]) -> u32 {
    operands.iter().filter(|operand| matches!(operand, Operand::Constant(_))).count() as u32
}

/// The size of an instruction, in units of roughly one word of Forth.
pub(super) fn size(instruction: &Instruction) -> u32 {
    let own = match instruction.operation {
        Operation::CrossesLimit => 6,
        Operation::Push | Operation::Pop | Operation::Mark(_) => 0,
        _ => 1,
    };
    own + constants(&instruction.operands)
}

pub(super) fn block_size(block: &Block) -> u32 {
    let way_out = match &block.terminator {
        Terminator::Return(_) | Terminator::Unreachable => 0,
        terminator => terminator.edges().iter().map(|edge| 1 + constants(&edge.arguments)).sum(),
    };
    block.instructions.iter().map(size).sum::<u32>() + constants(block.terminator.operands()) + way_out
}

/// The size of a graph, with a copy for each use of a value beyond its first.
pub(super) fn graph_size(graph: &Graph) -> u32 {
    let copies: u32 = use_counts(graph).iter().map(|uses| uses.saturating_sub(1)).sum();
    graph.blocks.iter().map(block_size).sum::<u32>() + copies
}
