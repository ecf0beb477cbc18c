//! From bytes to the text that the assembler takes.

use crossforth_targets::{Decoded, Flow};

use crate::isa::{Actions, Core, FETCH_BIT, Instruction};

pub fn disassemble(core: Core, bytes: &[u8]) -> Decoded {
    let plain = |text: String| Decoded::plain(2, text);
    let &[low, high, ..] = bytes else {
        return Decoded::plain(1, format!("word ${:04X}", bytes.first().unwrap_or(&0)));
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
