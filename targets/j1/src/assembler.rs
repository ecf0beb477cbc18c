//! From the tokens of a `code` word to lines.

use crossforth_ir::{Assembly, Constant, Diagnostic};
use crossforth_targets::{AssemblyReader, Flow, Label, Reference, Statement, assembly_of};

use crate::codegen::line::{Line, Operand, Symbolic, literal};
use crate::codegen::routines::NAMED;
use crate::isa::{Actions, Core, Instruction};

type Transfer = fn(Operand) -> Symbolic;

const TRANSFERS: [(&str, Transfer); 3] =
    [("jump", Instruction::Jump), ("0branch", Instruction::Branch), ("call", Instruction::Call)];

/// The lines of a `code` word. `settle` turns a data address into a number.
pub fn assemble(
    core: Core,
    assembly: &Assembly,
    make_labels: impl FnOnce(u32) -> Label,
    settle: impl Fn(Constant) -> Constant,
) -> Result<Vec<Line>, Diagnostic> {
    let mut reader = AssemblyReader::new(assembly, core.cell(), make_labels)?;
    let settle = |reference| match reference {
        Reference::Constant(constant) => settle(constant).into(),
        label => label,
    };
    let mut lines = Vec::new();
    while let Some(statement) = reader.statement() {
        match statement {
            Statement::Label(label) => lines.push(Line::Label(label)),
            Statement::Operand(reference) => match settle(reference) {
                Reference::Constant(Constant::Number(cell)) => {
                    lines.extend(literal(core, cell).into_iter().map(Line::Fixed))
                }
                other => lines.push(Line::Fixed(Instruction::Literal(Operand::Known(other)))),
            },
            Statement::Mnemonic("word") => match settle(reader.operand()?) {
                Reference::Constant(Constant::Number(cell)) if cell > 0xFFFF => {
                    return Err(reader.error("`word` takes sixteen bits"));
                }
                reference => lines.push(Line::Word(reference)),
            },
            Statement::Mnemonic(name) => {
                lines.push(Line::Fixed(instruction(core, name, &mut reader, settle)?))
            }
        }
    }
    Ok(lines)
}

fn instruction(
    core: Core,
    name: &str,
    reader: &mut AssemblyReader,
    settle: impl Fn(Reference) -> Reference,
) -> Result<Symbolic, Diagnostic> {
    if let Some((_, transfer)) = TRANSFERS.iter().find(|entry| entry.0 == name) {
        if let Some(&(_, routine)) = NAMED.iter().find(|entry| reader.accept(entry.0)) {
            return Ok(transfer(Operand::Routine(routine)));
        }
        return match settle(reader.operand()?) {
            Reference::Constant(Constant::Number(address))
                if core.encode(Instruction::Jump(address)).is_none() =>
            {
                Err(reader.error(format!("`{name}` takes an even address below $4000")))
            }
            reference => Ok(transfer(Operand::Known(reference))),
        };
    }
    match core.parse(name) {
        Some(alu) => alu.map(Instruction::Alu).map_err(|message| reader.error(message)),
        None => {
            let known = core.mnemonics().map(|entry| entry.0.concat());
            let error = reader.unknown(known.chain(TRANSFERS.map(|entry| entry.0.into())));
            Err(match name {
                "@" => error.help(format!("this core fetches with `{}`", core.fetch())),
                "!" => error.help("a store pops only one cell: write `t,n->[t],d-1 drop`"),
                _ => error,
            })
        }
    }
}

/// The lines of assembly that is part of this crate, which the peephole may change.
pub fn assemble_text(core: Core, text: &str, make_labels: impl FnOnce(u32) -> Label) -> Vec<Line> {
    let lines = assemble(core, &assembly_of(text), make_labels, |constant| constant)
        .expect("the back end's assembly is valid");
    lines.into_iter().map(|line| line.instruction().map_or(line, Line::Free)).collect()
}

/// Where control goes after a mnemonic, if that is known.
pub fn flow(core: Core, name: &str) -> Option<Flow> {
    match name {
        "jump" => Some(Flow::Jump),
        "0branch" => Some(Flow::Branch),
        "call" => Some(Flow::Call),
        _ => Some(if core.parse(name)?.ok()?.actions.has(Actions::EXIT) { Flow::Return } else { Flow::Next }),
    }
}
