//! Decides which instructions are evaluated where their result is used, so that it never leaves the registers.
//!
//! The operands of one tree may be evaluated in any order. So a load joins a tree only if it passes no store or call
//! on its way there, and a call only if it passes no load either, but for those that wait for its result.

use crossforth_ir::flow::Flow;
use crossforth_ir::value::{Graph, Instruction, Operand, Operation, Terminator, Value};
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Effect {
    None,
    Reads,
    Any,
}

fn effect_of(instruction: &Instruction) -> Effect {
    match instruction.operation {
        Operation::Primitive(Primitive::Binary(_) | Primitive::Wide(_) | Primitive::Opaque) => Effect::None,
        Operation::Primitive(Primitive::Load(_)) => Effect::Reads,
        _ => Effect::Any,
    }
}

/// Where an operand would be evaluated.
#[derive(Clone, Copy)]
struct Place {
    /// How many of the block's last writes and reads are sure to come after it.
    later: Accesses,
    depth: u32,
    /// Whether arguments wait in the lowest slots meanwhile, where a call would put its own.
    among_arguments: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Accesses {
    writes: u32,
    reads: u32,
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
        trees.fold_offsets(graph, flow);
        trees
    }

    /// A small offset is free in the address of a cell, so a sum that serves only as that is made again at each use.
    fn fold_offsets(&mut self, graph: &Graph, flow: &Flow) {
        let mut as_address = vec![0; self.uses.len()];
        let accesses =
            [Primitive::Load(Access::Cell), Primitive::Store(Access::Cell)].map(Operation::Primitive);
        let instructions = flow.order.iter().flat_map(|&id| &graph.block(id).instructions);
        let addresses =
            instructions.filter(|each| accesses.contains(&each.operation)).map(|each| each.operands.last());
        addresses.filter_map(|address| address?.as_value()).for_each(|value| as_address[value.index()] += 1);
        for (value, &count) in (0..).map(Value).zip(&as_address) {
            if let Some((Binary::Add, _, offset)) = self.binary(value.into()) {
                let is_small = offset.as_number().is_some_and(|offset| offset & !0x3C == 0);
                self.folded[value.index()] = is_small && count > 1 && count == self.uses(value);
            }
        }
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
    pub fn roots(&mut self, instructions: &'a [Instruction], evaluated: &[Operand]) -> Vec<&'a Instruction> {
        let mut passed = Accesses::default();
        let at_root = |later| Place { later, depth: 0, among_arguments: false };
        let mut places: FxHashMap<Operand, Place> =
            evaluated.iter().map(|&operand| (operand, at_root(passed))).collect();
        let mut roots = Vec::new();
        for instruction in instructions.iter().rev() {
            let effect = effect_of(instruction);
            let used: Vec<Value> =
                instruction.results.iter().copied().filter(|&result| self.uses(result) > 0).collect();
            if used.is_empty() && effect != Effect::Any {
                instruction.operands.iter().for_each(|&operand| self.release(operand));
                continue;
            }
            let can_go_to = |place: &Place| match effect {
                _ if place.depth >= MOST_DEPTH || instruction.results.len() > REGISTERS => false,
                Effect::None => true,
                Effect::Reads => place.later.writes == passed.writes,
                Effect::Any => place.later == passed && !place.among_arguments,
            };
            let place = match used[..] {
                // What is evaluated more than once reads its own operands from slots.
                [result] if self.folded[result.index()] => continue,
                [result] if self.uses(result) == 1 => places.get(&result.into()).copied().filter(can_go_to),
                _ => None,
            };
            match place {
                Some(_) => self.folded[used[0].index()] = true,
                None => roots.push(instruction),
            }
            let mut inside = place.unwrap_or(at_root(passed));
            for accesses in [&mut passed, &mut inside.later] {
                accesses.writes += u32::from(effect == Effect::Any);
                accesses.reads += u32::from(effect == Effect::Reads);
            }
            inside.depth += 1;
            inside.among_arguments |= instruction.operands.len() > REGISTERS;
            places.extend(instruction.operands.iter().map(|&operand| (operand, inside)));
        }
        roots.reverse();
        roots
    }
}

/// The operands of a terminator that are evaluated in registers.
pub fn evaluated_by(terminator: &Terminator) -> &[Operand] {
    let operands = terminator.operands();
    &operands[operands.len().saturating_sub(REGISTERS)..]
}
