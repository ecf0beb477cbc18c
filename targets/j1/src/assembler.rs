//! Turns assembly into lines of code, and instructions back into assembly.

use crossforth_ir::{Assembly, AssemblyToken, Constant, Diagnostic, Span};
use crossforth_targets::{AssemblyReader, Decoded, Flow, Label, Reference, Statement};

use crate::isa::{Actions, Core, FETCH_BIT, Instruction};
use crate::line::{Line, Operand, Symbolic, literal};
use crate::routines::NAMED;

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

/// The lines of assembly that is part of this crate, where numbers are decimal.
pub fn assemble_text(core: Core, text: &str, make_labels: impl FnOnce(u32) -> Label) -> Vec<Line> {
    let token = |word: &str| match word.parse() {
        Ok(number) => AssemblyToken::Value(Constant::Number(number)),
        Err(_) => AssemblyToken::Name(word.into()),
    };
    let assembly =
        Assembly { tokens: text.split_whitespace().map(|word| (token(word), Span::default())).collect() };
    let lines = assemble(core, &assembly, make_labels, |constant| constant)
        .expect("the back end's assembly is valid");
    lines.into_iter().map(|line| line.instruction().map_or(line, Line::Free)).collect()
}

pub fn disassemble(core: Core, bytes: &[u8]) -> Decoded {
    let plain =
        |text: String| Decoded { length: 2, text, flow: Flow::Next, destination: None, literal: None };
    let &[low, high, ..] = bytes else {
        return Decoded { length: 1, ..plain(format!("word ${:04X}", bytes.first().unwrap_or(&0))) };
    };
    let word = u16::from_le_bytes([low, high]);
    let transfer = |name: &str, flow: Flow, address: u32| match core {
        Core::J1a if address >= FETCH_BIT => {
            let flow = if flow == Flow::Jump { Flow::Return } else { Flow::Next };
            Decoded { flow, literal: Some(address), ..plain(format!("{name} {{}}")) }
        }
        _ => Decoded { flow, destination: Some(address), ..plain(format!("{name} {{}}")) },
    };
    match core.decode(word) {
        Instruction::Literal(number) => Decoded { literal: Some(number), ..plain("{}".into()) },
        Instruction::Jump(address) => transfer("jump", Flow::Jump, address),
        Instruction::Branch(address) => transfer("0branch", Flow::Branch, address),
        Instruction::Call(address) => transfer("call", Flow::Call, address),
        Instruction::Alu(alu) => {
            let has_ignored_bits = core.encode(Instruction::Alu(alu)) != Some(word);
            let text = if has_ignored_bits { format!("word ${word:04X}") } else { core.print(alu) };
            Decoded {
                flow: if alu.actions.has(Actions::EXIT) { Flow::Return } else { Flow::Next },
                ..plain(text)
            }
        }
    }
}
