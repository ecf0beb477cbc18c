//! Rewrites what a back end is promised not to see: `CrossesLimit`, shifts by the width or more, and primitives that
//! the processor does by a routine.

use std::collections::BTreeMap;

use crossforth_ir::value::{Graph, Instruction, Operand, Operands, Operation, Program, Value, Values};
use crossforth_ir::{Binary, CellModel, Diagnostic, FunctionId, Primitive, Signature, SiteId};
use rustc_hash::FxHashSet;

use crate::references::graphs_mut;

pub(crate) fn run(program: &mut Program, cell: CellModel) -> Result<(), Diagnostic> {
    let routines = std::mem::take(&mut program.routines);
    program.services.clear();
    for (&primitive, &id) in &routines {
        let (routine, (inputs, outputs)) = (program.function(id), primitive.effect());
        let wanted = Signature::fixed(inputs as u32, outputs as u32);
        if routine.signature != wanted {
            return Err(Diagnostic::error(format!(
                "the target's `{}` must have the effect {wanted}",
                routine.name
            ))
            .at(routine.span, format!("its effect is {}", routine.signature)));
        }
    }
    for graph in graphs_mut(program) {
        let small = small_counts(graph, cell);
        for index in 0..graph.blocks.len() {
            let instructions = std::mem::take(&mut graph.blocks[index].instructions);
            let written = Vec::with_capacity(instructions.len());
            let mut writer = Writer { graph, cell, written, site: SiteId(0) };
            instructions.into_iter().for_each(|instruction| writer.legalise(instruction, &routines, &small));
            graph.blocks[index].instructions = writer.written;
        }
    }
    Ok(())
}

/// The values that a mask keeps below the cell width.
fn small_counts(graph: &Graph, cell: CellModel) -> FxHashSet<Value> {
    let masks = |instruction: &&Instruction| {
        instruction.operation == Operation::Primitive(Primitive::Binary(Binary::And))
            && instruction
                .operands
                .iter()
                .any(|operand| operand.as_number().is_some_and(|mask| mask < cell.bits))
    };
    graph
        .blocks
        .iter()
        .flat_map(|block| &block.instructions)
        .filter(masks)
        .map(|mask| mask.results[0])
        .collect()
}

struct Writer<'a> {
    graph: &'a mut Graph,
    cell: CellModel,
    written: Vec<Instruction>,
    site: SiteId,
}

impl Writer<'_> {
    fn binary(&mut self, binary: Binary, a: Operand, b: Operand) -> Operand {
        let result = self.graph.new_value();
        self.written.push(Instruction {
            operation: Operation::Primitive(Primitive::Binary(binary)),
            operands: Operands::from_slice(&[a, b]),
            results: Values::from_slice(&[result]),
            site: self.site,
        });
        result.into()
    }

    fn legalise(
        &mut self,
        mut instruction: Instruction,
        routines: &BTreeMap<Primitive, FunctionId>,
        small: &FxHashSet<Value>,
    ) {
        self.site = instruction.site;
        let (before, operands) = (self.written.len(), &instruction.operands);
        match instruction.operation {
            Operation::CrossesLimit => self.crosses_limit(operands[0], operands[1], operands[2]),
            Operation::Primitive(
                primitive @ Primitive::Binary(shift @ (Binary::Shl | Binary::Shr | Binary::Sar)),
            ) => match (operands[1].as_number(), routines.get(&primitive)) {
                (Some(count), _) if count >= self.cell.bits => self.shift_out(shift, operands[0]),
                (Some(_), _) => {}
                (None, Some(&routine)) => instruction.operation = Operation::Call(routine),
                (None, None) if operands[1].as_value().is_some_and(|count| small.contains(&count)) => {}
                (None, None) => self.guard_shift(shift, operands[0], operands[1]),
            },
            Operation::Primitive(primitive) => {
                if let Some(&routine) = routines.get(&primitive) {
                    instruction.operation = Operation::Call(routine);
                }
            }
            _ => {}
        }
        // The last instruction of a replacement takes over the result.
        match self.written[before..].last_mut() {
            Some(last) => last.results = instruction.results,
            None => self.written.push(instruction),
        }
    }

    fn crosses_limit(&mut self, index: Operand, limit: Operand, step: Operand) {
        let before = self.binary(Binary::Sub, index, limit);
        match step.as_number().map(|step| self.cell.signed(step)) {
            // Going up, the line is crossed when the distance from the limit carries; going down, when it borrows.
            Some(1..) => {
                let after = self.binary(Binary::Add, before, step);
                self.binary(Binary::ULt, after, step)
            }
            Some(down) => self.binary(Binary::ULt, before, Operand::number(self.cell.wrap(-down))),
            None => {
                let after = self.binary(Binary::Add, before, step);
                let (changed, opposed) =
                    (self.binary(Binary::Xor, before, after), self.binary(Binary::Xor, before, step));
                let both = self.binary(Binary::And, changed, opposed);
                self.binary(Binary::Lt, both, Operand::number(0))
            }
        };
    }

    fn shift_out(&mut self, shift: Binary, cell: Operand) {
        self.binary(if shift == Binary::Sar { Binary::Lt } else { Binary::And }, cell, Operand::number(0));
    }

    /// Too large a count becomes the largest for `arshift`. For the others it becomes zero, and so does the result.
    fn guard_shift(&mut self, shift: Binary, cell: Operand, count: Operand) {
        let in_range = self.binary(Binary::ULt, count, Operand::number(self.cell.bits));
        if shift == Binary::Sar {
            let largest = Operand::number(self.cell.bits - 1);
            let difference = self.binary(Binary::Xor, count, largest);
            let difference = self.binary(Binary::And, difference, in_range);
            let count = self.binary(Binary::Xor, difference, largest);
            self.binary(shift, cell, count);
        } else {
            let count = self.binary(Binary::And, count, in_range);
            let shifted = self.binary(shift, cell, count);
            self.binary(Binary::And, shifted, in_range);
        }
    }
}
