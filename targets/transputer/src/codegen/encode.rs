//! Instructions whose bytes depend on addresses, and the forms that each can take.

use crossforth_targets::{Label, Layout, Position, Reference};

use crate::boot;
use crate::isa::{self, Direct, Operation};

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
            Self::Data => boot::write_blocks(at.data_bytes(), 0, bytes),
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

/// Adds an instruction with a known operand.
pub fn put(layout: &mut Layout<Item>, function: Direct, operand: i32) {
    let mut bytes = Vec::new();
    isa::encode(function, operand, &mut bytes);
    layout.bytes(&bytes);
}
