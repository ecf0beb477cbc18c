//! From bytes to the text that the assembler takes.

use crossforth_targets::{Decoded, Flow};

use crate::isa::{self, Chip, Direct, FpuEntry, Operation};

/// The longest that an instruction need be.
const LONGEST: usize = 8;

pub fn disassemble(chip: Chip, bytes: &[u8], address: u32) -> Decoded {
    let plain = |length, text: String| Decoded::plain(length, text);
    let Some((function, operand, length)) = isa::decode(&bytes[..bytes.len().min(LONGEST)]) else {
        return plain(1, format!("{} {}", Direct::of_byte(bytes[0]).name(), bytes[0] & 15));
    };
    let with_blank = plain(length, format!("{} {{}}", function.name()));
    let destination = Some(address.wrapping_add(length).wrapping_add_signed(operand));
    let operation = Operation::from_code(operand as u32).filter(|operation| operation.is_on(chip));
    match (function, operation) {
        (Direct::J, _) => Decoded { flow: Flow::Jump, destination, ..with_blank },
        (Direct::Cj, _) => Decoded { flow: Flow::Branch, destination, ..with_blank },
        (Direct::Call, _) => Decoded { flow: Flow::Call, destination, ..with_blank },
        (Direct::Ldc, _) => {
            let rest = &bytes[length as usize..];
            let next = isa::decode(&rest[..rest.len().min(2)]);
            let after = address.wrapping_add(length + 2);
            let follows = |operation: Operation| next == Some((Direct::Opr, operation as i32, 2));
            match FpuEntry::from_code(operand as u32).filter(|entry| entry.is_on(chip)) {
                Some(entry) if follows(Operation::Fpentry) => plain(length + 2, entry.name().into()),
                _ if follows(Operation::Lend) => Decoded {
                    flow: Flow::Branch,
                    destination: Some(after.wrapping_sub(operand as u32)),
                    ..plain(length + 2, "lend-to {}".into())
                },
                _ if follows(Operation::Ldpi) => Decoded {
                    literal: Some(after.wrapping_add_signed(operand)),
                    ..plain(length + 2, "ldpi-of {}".into())
                },
                _ => Decoded { literal: Some(operand as u32), ..with_blank },
            }
        }
        // Data is reached from the lowest address.
        (Direct::Opr, Some(Operation::Mint)) => {
            let rest = &bytes[length as usize..];
            let literal = match isa::decode(&rest[..rest.len().min(LONGEST)]) {
                Some((Direct::Ldnl | Direct::Stnl | Direct::Ldnlp, words, _)) => {
                    Some(isa::MIN_INT.wrapping_add_signed(words.wrapping_mul(4)))
                }
                _ => None,
            };
            Decoded { literal, ..plain(length, Operation::Mint.name().into()) }
        }
        (Direct::Opr, Some(operation)) => {
            let flow = match operation {
                Operation::Ret => Flow::Return,
                Operation::Gcall | Operation::Altend | Operation::Endp => Flow::Jump,
                Operation::Lend => Flow::Branch,
                _ => Flow::Next,
            };
            Decoded { flow, ..plain(length, operation.name().into()) }
        }
        _ => plain(length, format!("{} {operand}", function.name())),
    }
}
