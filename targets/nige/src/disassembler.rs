//! From bytes to the text that the assembler takes.

use crossforth_targets::{Decoded, Flow};

use crate::isa::{BEQ, BRA, Op, PC_MASK, RETURN, RTI, branch_destination};

pub fn disassemble(bytes: &[u8], address: u32) -> Decoded {
    let (first, op) = (bytes[0], Op::of(bytes[0]));
    let plain = |text: String, flow| Decoded { flow, ..Decoded::plain(1, text) };
    let length = if first >= BEQ { 2 } else { 1 + op.operand_bytes() };
    let operand = bytes.get(1..length as usize);
    match (first, operand) {
        (BEQ.., Some(&[second])) => {
            let (text, flow) = if first >= BRA { ("bra {}", Flow::Jump) } else { ("beq {}", Flow::Branch) };
            let destination = Some(branch_destination(address, first, second));
            Decoded { length, destination, ..plain(text.into(), flow) }
        }
        (RETURN, _) => plain("rts".into(), Flow::Return),
        (RTI, _) => plain("rti".into(), Flow::Return),
        (_, Some(operand)) if !op.name().is_empty() => {
            let number = operand.iter().fold(0, |number, &byte| number << 8 | u32::from(byte));
            let (suffix, flow) = match op {
                _ if first >= RETURN => (",rts", Flow::Return),
                Op::Jmp | Op::Trap => ("", Flow::Jump),
                Op::Jsl | Op::Jsr | Op::Catch => ("", Flow::Call),
                _ => ("", Flow::Next),
            };
            let text = format!("{}{suffix}{}", op.name(), if operand.is_empty() { "" } else { " {}" });
            let destination = (op == Op::Jsl).then_some(number & PC_MASK);
            let literal = (op != Op::Jsl && !operand.is_empty()).then_some(number);
            Decoded { length, text, flow, destination, literal }
        }
        _ => plain(format!("dc.b ${first:02x}"), Flow::Next),
    }
}
