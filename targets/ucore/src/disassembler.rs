//! From bytes to the text that the assembler takes.

use crossforth_targets::{Decoded, Flow};

use crate::board::Core;
use crate::isa::{LITERAL, Meaning, first_nibble, next_nibble};

/// Decodes one instruction. A literal is one instruction with all its nibbles, and with a jump that follows it.
pub(crate) fn disassemble(core: &Core, bytes: &[u8], address: u32) -> Decoded {
    let plain = |text: String, flow| Decoded { flow, ..Decoded::plain(1, text) };
    let byte = bytes[0];
    match core.set.meanings[usize::from(byte)] {
        Meaning::Nibble => literal(core, bytes, address),
        Meaning::Op(op) => plain(op.row().mnemonic.into(), op.flow()),
        Meaning::Trap => {
            Decoded { destination: Some(core.vector_of(byte)), ..plain("{} trap".into(), Flow::Call) }
        }
        Meaning::Added | Meaning::Nothing => {
            let name =
                core.set.added.iter().find(|(_, opcode)| *opcode == byte).map(|(name, _)| name.clone());
            plain(name.unwrap_or_else(|| format!("opcode ${byte:02X}")), Flow::Next)
        }
    }
}

fn literal(core: &Core, bytes: &[u8], address: u32) -> Decoded {
    let nibbles = bytes.iter().take_while(|byte| **byte & LITERAL != 0).count();
    let cell = bytes[1..nibbles].iter().fold(first_nibble(bytes[0]), |top, &byte| next_nibble(top, byte));
    let length = nibbles as u32;
    match bytes.get(nibbles).map(|&byte| core.set.meanings[usize::from(byte)]) {
        Some(Meaning::Op(op)) if op.takes_destination() => Decoded {
            length: length + 1,
            text: format!("{{}} {}", op.row().mnemonic),
            flow: op.flow(),
            destination: Some(address.wrapping_add(length + 1).wrapping_add(cell) & core.program_mask),
            literal: None,
        },
        _ => Decoded { literal: Some(cell & core.cell.mask()), ..Decoded::plain(length, "{}") },
    }
}
