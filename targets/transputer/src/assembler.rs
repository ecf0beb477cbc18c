//! From the tokens of a `code` word to items, and what the code around it must know of it.

use crossforth_ir::{Assembly, Constant, Diagnostic, FunctionId};
use crossforth_targets::{AssemblyReader, Flow, Label, Layout, Reference, Statement, assembly_of};

use crate::CELL;
use crate::codegen::encode::{Item, put};
use crate::isa::{Chip, Direct, FpuEntry, Operation};

/// Pushes the address of the table of workspace sizes.
const LOAD_SIZES: &str = "ldsizes";

/// One statement of a `code` word.
enum Line {
    Label(Label),
    Plain(Direct, i32),
    Item(Item),
    LoadSizes,
}

fn parse(
    assembly: &Assembly,
    chip: Chip,
    make_labels: impl FnOnce(u32) -> Label,
) -> Result<Vec<Line>, Diagnostic> {
    let mut reader = AssemblyReader::new(assembly, CELL, make_labels)?;
    let mut lines = Vec::new();
    while let Some(statement) = reader.statement() {
        match statement {
            Statement::Label(label) => lines.push(Line::Label(label)),
            Statement::Mnemonic(name) => parse_instruction(name, &mut reader, chip, &mut lines)?,
            Statement::Operand(_) => {
                let error = reader.error("an operand with no instruction");
                return Err(error.help("the mnemonic comes first, as in `ldl 1`"));
            }
        }
    }
    Ok(lines)
}

fn parse_instruction(
    name: &str,
    reader: &mut AssemblyReader,
    chip: Chip,
    lines: &mut Vec<Line>,
) -> Result<(), Diagnostic> {
    let entry = FpuEntry::named(name);
    lines.extend(entry.map(|entry| Line::Plain(Direct::Ldc, entry as i32)));
    let line = if let Some(operation) = Operation::named(name).or(entry.map(|_| Operation::Fpentry)) {
        if !operation.is_on(chip) {
            return Err(reader.error(format!("the {} has no `{name}`", chip.name())));
        }
        Line::Plain(Direct::Opr, operation as i32)
    } else if let Some(function) = Direct::named(name) {
        parse_operand(function, reader)?
    } else if name == "lend-to" {
        Line::Item(Item::Distance(Operation::Lend, reader.operand()?))
    } else if name == "ldpi-of" {
        Line::Item(Item::Distance(Operation::Ldpi, reader.operand()?))
    } else if name == LOAD_SIZES {
        Line::LoadSizes
    } else {
        let operations = Operation::ALL.iter().filter(|operation| operation.is_on(chip));
        let directs = Direct::ALL.map(Direct::name);
        return Err(reader.unknown(operations.map(|operation| operation.name()).chain(directs)));
    };
    lines.push(line);
    Ok(())
}

fn parse_operand(function: Direct, reader: &mut AssemblyReader) -> Result<Line, Diagnostic> {
    match function {
        Direct::Pfix | Direct::Nfix => return Ok(Line::Plain(function, reader.number(0..=15)? as i32)),
        Direct::Ajw | Direct::Ldl | Direct::Stl | Direct::Ldlp => {
            return Ok(Line::Plain(function, reader.number(-(1 << 20)..=1 << 20)? as i32));
        }
        _ => {}
    }
    Ok(match reader.operand()? {
        operand if function.is_relative() => Line::Item(Item::Relative(function, operand)),
        operand if reader.accept("-") => Line::Item(Item::Difference(function, operand, reader.operand()?)),
        Reference::Constant(Constant::Number(number)) => Line::Plain(function, number as i32),
        operand => Line::Item(Item::Absolute(function, operand)),
    })
}

/// What the code around a `code` word must know of it.
#[derive(Clone, Debug, Default)]
pub struct Needs {
    /// Slots from 0 upwards that it may overwrite.
    pub scratch_slots: u32,
    /// How many words it may move the workspace pointer down by itself.
    pub words: u32,
    pub callees: Vec<FunctionId>,
    pub tokens: Vec<FunctionId>,
    /// Whether it goes to code that it does not name.
    pub calls_unknown: bool,
    pub wants_sizes: bool,
}

/// Checks a `code` word, and finds what it needs.
pub fn survey(assembly: &Assembly, chip: Chip) -> Result<Needs, Diagnostic> {
    use Operation::{Altwt, Gcall, Outbyte, Outword, Taltwt};
    let mut needs = Needs::default();
    let function_in = |reference: Reference| match reference {
        Reference::Constant(Constant::Code(function)) => Some(function),
        _ => None,
    };
    for line in parse(assembly, chip, |_| Label(0))? {
        match line {
            Line::Plain(Direct::Ajw, slots @ ..0) => {
                needs.words = needs.words.saturating_add(slots.unsigned_abs())
            }
            Line::Plain(Direct::Stl | Direct::Ldlp, slot @ 0..) => {
                needs.scratch_slots = needs.scratch_slots.max(slot as u32 + 1);
            }
            Line::Plain(Direct::Opr, code) => match Operation::from_code(code as u32) {
                Some(Outbyte | Outword | Altwt | Taltwt) => needs.scratch_slots = needs.scratch_slots.max(1),
                Some(Gcall) => needs.calls_unknown = true,
                _ => {}
            },
            Line::Item(Item::Relative(function, Reference::Label(_))) => {
                needs.calls_unknown |= function == Direct::Call;
            }
            Line::Item(Item::Relative(_, to)) => match function_in(to) {
                Some(callee) => needs.callees.push(callee),
                None => needs.calls_unknown = true,
            },
            Line::Item(Item::Absolute(_, value) | Item::Distance(_, value)) => {
                needs.tokens.extend(function_in(value))
            }
            Line::Item(Item::Difference(_, to, from)) => {
                needs.tokens.extend([to, from].into_iter().filter_map(function_in));
            }
            Line::LoadSizes => needs.wants_sizes = true,
            _ => {}
        }
    }
    Ok(needs)
}

/// Adds the code of a `code` word. `sizes` is the table of workspace sizes.
pub fn assemble(
    layout: &mut Layout<Item>,
    assembly: &Assembly,
    chip: Chip,
    sizes: Label,
) -> Result<(), Diagnostic> {
    for line in parse(assembly, chip, |count| layout.labels(count))? {
        match line {
            Line::Label(label) => layout.bind(label),
            Line::Plain(function, operand) => put(layout, function, operand),
            Line::Item(item) => layout.item(item),
            Line::LoadSizes => layout.item(Item::Distance(Operation::Ldpi, sizes.into())),
        }
    }
    Ok(())
}

/// Adds assembly of the back end's own.
pub fn assemble_text(layout: &mut Layout<Item>, text: &str, chip: Chip) -> Result<(), Diagnostic> {
    assemble(layout, &assembly_of(text), chip, Label(0))
}

/// Where control goes after a mnemonic, if that is known.
pub fn flow(mnemonic: &str) -> Option<Flow> {
    match mnemonic {
        "ret" => Some(Flow::Return),
        "j" | "altend" | "endp" => Some(Flow::Jump),
        "cj" | "lend" | "lend-to" => Some(Flow::Branch),
        "call" | "gcall" => Some(Flow::Call),
        "stopp" | "stoperr" | "seterr" | "opr" | "pfix" | "nfix" => None,
        _ => Some(Flow::Next),
    }
}
