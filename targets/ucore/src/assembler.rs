//! From the tokens of a `code` word to steps.
//!
//! The assembly is postfix, like Forth: an operand is a literal, unless a jump follows it.

use crossforth_ir::{Assembly, Constant, Diagnostic};
use crossforth_targets::{AssemblyReader, Flow, Label, Reference, Statement};

use crate::board::Core;
use crate::codegen::Step;
use crate::isa::{Op, TABLE};

/// The most copies that `times` makes.
const MOST_COPIES: u32 = 256;

pub(crate) fn assemble(
    core: &Core,
    assembly: &Assembly,
    make_labels: impl FnOnce(u32) -> Label,
) -> Result<Vec<Step>, Diagnostic> {
    let mut reader = AssemblyReader::new(assembly, core.cell, make_labels)?;
    let mut steps = Vec::new();
    while let Some(statement) = reader.statement() {
        match statement {
            Statement::Label(label) => steps.push(Step::Label(label)),
            Statement::Mnemonic("on-pause") => steps.push(Step::PauseHandler),
            Statement::Mnemonic(name) => steps.push(Step::Byte(opcode(core, name, &mut reader)?)),
            Statement::Operand(operand) => steps.extend(use_operand(core, operand, &mut reader)?),
        }
    }
    Ok(steps)
}

fn use_operand(
    core: &Core,
    operand: Reference,
    reader: &mut AssemblyReader,
) -> Result<Vec<Step>, Diagnostic> {
    let number = match operand {
        Reference::Constant(Constant::Number(number)) => Some(number),
        _ => None,
    };
    if let Some(row) = TABLE.iter().find(|row| row.op.takes_destination() && reader.accept(row.mnemonic)) {
        return match operand {
            Reference::Constant(Constant::Data { .. }) => {
                Err(reader.error("a jump cannot go to data memory"))
            }
            _ if number.is_some_and(|address| address > core.program_mask) => {
                Err(reader.error("the destination is outside program memory"))
            }
            _ => Ok(vec![Step::Jump(row.op, operand)]),
        };
    }
    if reader.accept("trap") {
        if let Reference::Constant(Constant::Code(_)) = operand {
            return Ok(vec![Step::Jump(Op::Call, operand)]);
        }
        let trap = number.and_then(|address| core.trap_to(address));
        return Ok(vec![Step::Byte(trap.ok_or_else(|| reader.error("no trap calls that address"))?)]);
    }
    if reader.accept("times") {
        let (Some(copies @ ..=MOST_COPIES), Some(Statement::Mnemonic(name))) = (number, reader.statement())
        else {
            return Err(reader
                .error(format!("`times` stands between a number up to {MOST_COPIES} and an instruction")));
        };
        return Ok(vec![Step::Byte(opcode(core, name, reader)?); copies as usize]);
    }
    Ok(vec![Step::Literal(operand)])
}

fn opcode(core: &Core, name: &str, reader: &mut AssemblyReader) -> Result<u8, Diagnostic> {
    if let Some((_, opcode)) = core.set.added.iter().find(|(added, _)| added == name) {
        return Ok(*opcode);
    }
    match TABLE.iter().find(|row| row.mnemonic == name) {
        Some(row) if core.has(row.op) => Ok(core.opcode(row.op)),
        Some(row) => {
            Err(reader.error(format!("this core lacks `{name}`")).note(format!("it needs {}", row.needs)))
        }
        None if name == "opcode" => Ok(reader.number(0..=0x7F)? as u8),
        None if name == "trap" || name == "times" => {
            Err(reader.error(format!("`{name}` needs a number before it")))
        }
        None => {
            let added = core.set.added.iter().map(|(name, _)| name.as_str());
            Err(reader.unknown(TABLE.iter().map(|row| row.mnemonic).chain(added)))
        }
    }
}

/// Where control goes after a mnemonic, if that is known.
pub(crate) fn flow(mnemonic: &str) -> Option<Flow> {
    TABLE.iter().find(|row| row.mnemonic == mnemonic).map(|row| row.op.flow())
}
