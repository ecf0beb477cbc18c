//! From the tokens of a `code` word to its parts.

use crossforth_ir::{Assembly, Constant, Diagnostic};
use crossforth_targets::{AssemblyReader, Flow, Label, Reference, Statement};

use crate::CELL;
use crate::codegen::encode::{self, Pending};
use crate::isa::{Op, RETURN, RTI};

const OTHER_MNEMONICS: [&str; 7] = ["rts", "rti", "beq", "bra", "dc.b", "dc.w", "dc.l"];

/// A part of a word in assembly.
pub enum Part {
    Label(Label),
    Bytes(Vec<u8>),
    Pending(Pending),
}

/// Turns a word into its parts. `make_labels` is as for [`AssemblyReader::new`].
pub fn assemble(
    assembly: &Assembly,
    make_labels: impl FnOnce(u32) -> Label,
) -> Result<Vec<Part>, Diagnostic> {
    let mut reader = AssemblyReader::new(assembly, CELL, make_labels)?;
    let mut parts = Vec::new();
    while let Some(statement) = reader.statement() {
        let part = match statement {
            Statement::Label(label) => Part::Label(label),
            Statement::Operand(of) => Part::Pending(Pending::Literal { of, returns: false }),
            Statement::Mnemonic("rts") => Part::Bytes(vec![RETURN]),
            Statement::Mnemonic("rti") => Part::Bytes(vec![RTI]),
            Statement::Mnemonic("bra") => Part::Pending(Pending::Jump(reader.operand()?)),
            Statement::Mnemonic("beq") => Part::Pending(Pending::BranchIfZero(reader.operand()?)),
            Statement::Mnemonic("dc.b") => field(&mut reader, 1)?,
            Statement::Mnemonic("dc.w") => field(&mut reader, 2)?,
            Statement::Mnemonic("dc.l") => field(&mut reader, 4)?,
            Statement::Mnemonic(name) => {
                let byte = opcode(&reader, name)?;
                parts.push(Part::Bytes(vec![byte]));
                match Op::of(byte).operand_bytes() {
                    0 => continue,
                    bytes => field(&mut reader, bytes)?,
                }
            }
        };
        parts.push(part);
    }
    Ok(parts)
}

fn opcode(reader: &AssemblyReader, mnemonic: &str) -> Result<u8, Diagnostic> {
    let (name, return_bit) = mnemonic.strip_suffix(",rts").map_or((mnemonic, 0), |name| (name, RETURN));
    let mut named = Op::ALL.into_iter().filter(|op| !op.name().is_empty());
    let Some(op) = named.clone().find(|op| op.name() == name) else {
        return Err(reader.unknown(named.by_ref().map(Op::name).chain(OTHER_MNEMONICS)));
    };
    if return_bit != 0 && !op.can_return() {
        let error = reader.error(format!("`{name}` does not work with the return bit"));
        return Err(error.help(format!("write `{name} rts`")));
    }
    Ok(op as u8 | return_bit)
}

fn field(reader: &mut AssemblyReader, bytes: u32) -> Result<Part, Diagnostic> {
    Ok(match reader.operand()? {
        Reference::Constant(Constant::Number(cell)) => {
            Part::Bytes(encode::field(cell, bytes, reader.span())?)
        }
        of => Part::Pending(Pending::Field { of, bytes, span: reader.span() }),
    })
}

/// Where control goes after a mnemonic, if that is known.
pub fn flow(mnemonic: &str) -> Option<Flow> {
    match mnemonic {
        "rts" | "rti" => Some(Flow::Return),
        _ if mnemonic.ends_with(",rts") => Some(Flow::Return),
        "bra" | "jmp" | "trap" => Some(Flow::Jump),
        "beq" => Some(Flow::Branch),
        "jsl" | "jsr" | "catch" => Some(Flow::Call),
        "throw" | "pause" | "dc.b" | "dc.w" | "dc.l" => None,
        _ => Some(Flow::Next),
    }
}
