//! Assembly: from the tokens of a `code` word to items, and from items to bytes.

use crossforth_ir::{Assembly, AssemblyToken, Constant, Diagnostic, FunctionId, Span};
use crossforth_targets::{AssemblyReader, Label, Layout, Position, Reference, Statement};

use crate::CELL;
use crate::isa::{self, Chip, Direct, FpuEntry, Operation};

/// Pushes the address of the table of workspace sizes.
const LOAD_SIZES: &str = "ldsizes";
/// `pfix 0`, which changes nothing in front of another instruction.
pub const PADDING: u8 = 0x20;

/// Bytes that depend on addresses.
#[derive(Clone, Debug)]
pub enum Item {
    /// An instruction whose operand is an address, a token or a number.
    Absolute(Direct, Reference),
    /// An instruction whose operand is the distance from its end.
    Relative(Direct, Reference),
    /// An instruction whose operand is the first less the second.
    Difference(Direct, Reference, Reference),
    /// `ldc` of a distance, and the `lend` or `ldpi` that it leads from.
    Distance(Operation, Reference),
    /// Goes to the label that A chooses, through a row of jumps.
    Jumps(Vec<Label>),
    /// A word in a table.
    Word(Reference),
    /// All initialised data, in blocks.
    Data,
}

/// Appends an instruction that has been padded to `length` bytes.
fn encode_padded(function: Direct, operand: i32, length: u32, bytes: &mut Vec<u8>) {
    bytes.extend((isa::length(operand)..length).map(|_| PADDING));
    isa::encode(function, operand, bytes);
}

/// Appends an instruction whose operand depends on its own length.
fn encode_fitting(function: Direct, operand: impl Fn(u32) -> i32, least: u32, bytes: &mut Vec<u8>) {
    let length = (least.max(1)..8).find(|&length| isa::length(operand(length)) <= length).unwrap_or(8);
    encode_padded(function, operand(length), length, bytes);
}

impl Item {
    pub fn encode(&self, at: &Position, bytes: &mut Vec<u8>) {
        match *self {
            Self::Absolute(function, value) => {
                encode_padded(function, at.cell(value) as i32, at.least, bytes)
            }
            Self::Difference(function, to, from) => {
                encode_padded(function, at.cell(to).wrapping_sub(at.cell(from)) as i32, at.least, bytes);
            }
            Self::Relative(function, to) => {
                encode_fitting(function, |length| at.offset(to, length) as i32, at.least, bytes);
            }
            Self::Distance(operation, to) => {
                let sign = if operation == Operation::Lend { -1 } else { 1 };
                let distance = |length| (sign * at.offset(to, length + 2)) as i32;
                encode_fitting(Direct::Ldc, distance, at.least.saturating_sub(2), bytes);
                isa::encode(Direct::Opr, operation as i32, bytes);
            }
            Self::Jumps(ref labels) => encode_jumps(labels, at, bytes),
            Self::Word(value) => bytes.extend(at.cell(value).to_le_bytes()),
            Self::Data => crate::boot::write_blocks(crate::boot::data_blocks(at), 0, bytes),
        }
    }
}

fn encode_jumps(labels: &[Label], at: &Position, bytes: &mut Vec<u8>) {
    const DISPATCH_BYTES: u32 = 6;
    let count = labels.len() as u32;
    let total = |width: u32| DISPATCH_BYTES + width * count;
    let offsets = |width: u32| {
        let after = (0..count).rev().map(move |later| i64::from(later * width));
        labels.iter().zip(after).map(move |(&label, after)| (at.offset(label, total(width)) + after) as i32)
    };
    let fits =
        |&width: &u32| total(width) >= at.least && offsets(width).all(|offset| isa::length(offset) <= width);
    let width = (1..8).find(fits).unwrap_or(8);
    let operate = |operation: Operation| (Direct::Opr, operation as i32);
    let dispatch = [
        (Direct::Ldc, width as i32),
        operate(Operation::Prod),
        (Direct::Adc, 1),
        operate(Operation::Ldpi),
        operate(Operation::Gcall),
    ];
    dispatch.into_iter().for_each(|(function, operand)| isa::encode(function, operand, bytes));
    offsets(width).for_each(|offset| encode_padded(Direct::J, offset, width, bytes));
}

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

/// Adds an instruction with a known operand.
pub fn put(layout: &mut Layout<Item>, function: Direct, operand: i32) {
    let mut bytes = Vec::new();
    isa::encode(function, operand, &mut bytes);
    layout.bytes(&bytes);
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

/// Adds assembly of the back end's own, in which `\` begins a comment.
pub fn assemble_text(layout: &mut Layout<Item>, text: &str, chip: Chip) -> Result<(), Diagnostic> {
    let words = text.lines().flat_map(|line| line.split_whitespace().take_while(|&word| word != "\\"));
    let token = |word: &str| match word.parse::<i64>() {
        Ok(number) => AssemblyToken::Value(Constant::Number(number as u32)),
        Err(_) => AssemblyToken::Name(word.into()),
    };
    let assembly = Assembly { tokens: words.map(|word| (token(word), Span::default())).collect() };
    assemble(layout, &assembly, chip, Label(0))
}
