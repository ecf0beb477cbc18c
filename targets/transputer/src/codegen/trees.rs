//! Decides which instructions are evaluated where their result is used, so that it never leaves the registers.
//!
//! The operands of one tree may be evaluated in any order. So a load joins a tree only if it passes no store or call
//! on its way there, and a call only if it passes no load either.

use crossforth_ir::flow::Flow;
use crossforth_ir::value::{Block, Graph, Instruction, Operand, Operation, Terminator, Value};
use crossforth_ir::{Access, Binary, Primitive, Wide};
use rustc_hash::FxHashMap;

use super::code::REGISTERS;

/// Keeps the recursion of selection shallow.
const MOST_DEPTH: u32 = 24;

/// What is known of a graph's values.
pub struct Trees<'a> {
    definitions: Vec<Option<&'a Instruction>>,
    uses: Vec<u32>,
    /// Whether a value's instruction is part of the trees that use it.
    folded: Vec<bool>,
    /// No value is greater, as an unsigned number.
    bounds: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    None,
    Reads,
    Any,
}

pub fn effect_of(instruction: &Instruction) -> Effect {
    match instruction.operation {
        Operation::Primitive(Primitive::Binary(_) | Primitive::Wide(_) | Primitive::Opaque) => Effect::None,
        Operation::Primitive(Primitive::Load(_)) => Effect::Reads,
        _ => Effect::Any,
    }
}

/// Where an operand would be evaluated.
#[derive(Clone, Copy)]
struct Use {
    /// The position of the nearest instruction around it that stays in order.
    anchor: usize,
    depth: u32,
    /// Whether arguments wait in the lowest slots meanwhile, where a call would put its own.
    among_arguments: bool,
    count: u32,
    /// Whether every use is the address of a cell, where a small offset is free.
    only_addresses: bool,
}

impl<'a> Trees<'a> {
    pub fn of(graph: &'a Graph, flow: &Flow) -> Self {
        let count = graph.value_count as usize;
        let mut trees = Self {
            definitions: vec![None; count],
            uses: vec![0; count],
            folded: vec![false; count],
            bounds: vec![u32::MAX; count],
        };
        for block in flow.order.iter().map(|&id| graph.block(id)) {
            block.operands().filter_map(Operand::as_value).for_each(|value| trees.uses[value.index()] += 1);
            for instruction in &block.instructions {
                for (position, &result) in instruction.results.iter().enumerate() {
                    trees.definitions[result.index()] = Some(instruction);
                    trees.bounds[result.index()] = trees.bound_of(instruction, position).unwrap_or(u32::MAX);
                }
            }
        }
        trees
    }

    fn bound_of(&self, instruction: &Instruction, result: usize) -> Option<u32> {
        let Operation::Primitive(primitive) = instruction.operation else { return None };
        let (first, last) = (*instruction.operands.first()?, *instruction.operands.last()?);
        let (a, b) = (self.bound(first), self.bound(last));
        match primitive {
            Primitive::Load(Access::Byte) => Some(0xFF),
            Primitive::Binary(Binary::And) => Some(a.min(b)),
            Primitive::Binary(Binary::Or | Binary::Xor) => u32::MAX.checked_shr((a | b).leading_zeros()),
            Primitive::Binary(Binary::Add) => a.checked_add(b),
            Primitive::Binary(Binary::Mul) => a.checked_mul(b),
            Primitive::Binary(Binary::Shl) => a.checked_mul(1u32.checked_shl(b)?),
            Primitive::Binary(Binary::Shr) => a.checked_shr(last.as_number().unwrap_or(0)),
            Primitive::Wide(Wide::UDivMod) => {
                let divisor = last.as_number().filter(|&divisor| divisor != 0)?;
                Some(if result == 0 { divisor - 1 } else { a / divisor })
            }
            _ => None,
        }
    }

    pub fn bound(&self, operand: Operand) -> u32 {
        operand.as_value().map_or(operand.as_number().unwrap_or(u32::MAX), |value| self.bounds[value.index()])
    }

    pub fn limit(&mut self, value: Value, bound: u32) {
        self.bounds[value.index()] = bound;
    }

    pub fn uses(&self, value: Value) -> u32 {
        self.uses[value.index()]
    }

    /// Takes back one use of an operand.
    pub fn release(&mut self, operand: Operand) {
        if let Some(value) = operand.as_value() {
            self.uses[value.index()] -= 1;
        }
    }

    /// The operation and operands that define a value, wherever that is.
    pub fn binary(&self, operand: Operand) -> Option<(Binary, Operand, Operand)> {
        let instruction = self.definitions[operand.as_value()?.index()]?;
        let Operation::Primitive(Primitive::Binary(binary)) = instruction.operation else { return None };
        let (left, right) = (instruction.operands[0], instruction.operands[1]);
        Some(match (binary, right.as_number()) {
            (Binary::Sub, Some(number)) => (Binary::Add, left, Operand::number(number.wrapping_neg())),
            _ if binary.commutes() && left.as_number().is_some() => (binary, right, left),
            _ => (binary, left, right),
        })
    }

    /// The instruction that is to be evaluated in the place of an operand.
    pub fn subtree(&self, operand: Operand) -> Option<&'a Instruction> {
        let value = operand.as_value()?;
        self.definitions[value.index()].filter(|_| self.folded[value.index()])
    }

    /// Like [`Trees::binary`], for an operand that is a subtree.
    pub fn binary_subtree(&self, operand: Operand) -> Option<(Binary, Operand, Operand)> {
        self.subtree(operand).and(self.binary(operand))
    }

    /// Forms the trees of a block, and gives their roots in order. Blocks that use a value must come before the one
    /// that defines it. `evaluated` are the operands that the exit evaluates in registers.
    pub fn roots(&mut self, block: &'a Block, count: usize, evaluated: &[Operand]) -> Vec<&'a Instruction> {
        let root_use =
            |anchor| Use { anchor, depth: 0, among_arguments: false, count: 1, only_addresses: false };
        let mut wanted = FxHashMap::default();
        evaluated.iter().for_each(|&operand| note(&mut wanted, operand, root_use(count)));
        // The nearest later instructions that read memory, and that may write it.
        let (mut next_access, mut next_write) = (count, count);
        let mut roots = Vec::new();
        for (position, instruction) in block.instructions[..count].iter().enumerate().rev() {
            let effect = effect_of(instruction);
            let used: Vec<Value> =
                instruction.results.iter().copied().filter(|&result| self.uses(result) > 0).collect();
            if used.is_empty() && effect != Effect::Any {
                instruction.operands.iter().for_each(|&operand| self.release(operand));
                continue;
            }
            let barrier = [count, next_write, next_access][effect as usize];
            let place = match used[..] {
                [result] => wanted.get(&result).copied().filter(|place: &Use| {
                    let in_order =
                        place.anchor <= barrier && !(effect == Effect::Any && place.among_arguments);
                    in_order && place.depth < MOST_DEPTH && self.can_fold(instruction, result, place)
                }),
                _ => None,
            };
            match place {
                Some(_) => self.folded[used[0].index()] = true,
                None => roots.push(instruction),
            }
            let around = place.unwrap_or(root_use(position));
            let inside = Use {
                anchor: if effect == Effect::Any { position } else { around.anchor },
                depth: around.depth + 1,
                among_arguments: around.among_arguments || instruction.operands.len() > REGISTERS,
                // What is evaluated more than once reads its own operands from slots.
                count: if around.count > 1 { 0 } else { 1 },
                only_addresses: false,
            };
            for (index, &operand) in instruction.operands.iter().enumerate() {
                note(&mut wanted, operand, Use { only_addresses: is_address(instruction, index), ..inside });
            }
            next_access = if effect >= Effect::Reads { position } else { next_access };
            next_write = if effect == Effect::Any { position } else { next_write };
        }
        roots.reverse();
        roots
    }

    fn can_fold(&self, instruction: &Instruction, result: Value, place: &Use) -> bool {
        let is_small_offset = || match self.binary(result.into()) {
            Some((Binary::Add, _, offset)) => offset.as_number().is_some_and(|offset| offset & !0x3C == 0),
            _ => false,
        };
        let can_repeat = place.count == 1 || place.only_addresses && is_small_offset();
        place.count == self.uses(result) && can_repeat && instruction.results.len() <= REGISTERS
    }
}

fn note(wanted: &mut FxHashMap<Value, Use>, operand: Operand, place: Use) {
    let Some(value) = operand.as_value() else { return };
    let merge = |known: &mut Use| {
        known.count += place.count;
        known.only_addresses &= place.only_addresses;
    };
    wanted.entry(value).and_modify(merge).or_insert(place);
}

fn is_address(instruction: &Instruction, operand: usize) -> bool {
    let accesses = [Primitive::Load(Access::Cell), Primitive::Store(Access::Cell)].map(Operation::Primitive);
    accesses.contains(&instruction.operation) && operand + 1 == instruction.operands.len()
}

/// The operands of a terminator that are evaluated in registers.
pub fn evaluated_by(terminator: &Terminator) -> &[Operand] {
    let operands = terminator.operands();
    &operands[operands.len().saturating_sub(REGISTERS)..]
}
