//! Instructions whose bytes depend on addresses, and the forms that each can take.

use crossforth_ir::{Diagnostic, Span};
use crossforth_targets::{Label, Position, Reference};

use crate::isa::{self, BEQ, BRA, Op, RETURN};

/// Code that is encoded once the addresses are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pending {
    /// The shortest instruction that pushes an address or a token.
    Literal { of: Reference, returns: bool },
    /// The low `bytes` of a cell, which must hold it.
    Field { of: Reference, bytes: u32, span: Span },
    /// `bra`, or a literal and `jmp`.
    Jump(Reference),
    /// `beq`, or a `beq` round a jump.
    BranchIfZero(Reference),
    /// A `bra` in a table, which must keep its two bytes. If it cannot reach, it goes to its relay.
    TableEntry { to: Reference, relay: Label },
    /// A jump, if the table's entry needs it; else nothing.
    Relay { to: Reference, entry: Label },
}

/// The instruction that pushes `cell`, among those of at least `least` bytes.
pub fn literal(cell: u32, least: u32) -> Vec<u8> {
    let fits = |op: &Op| {
        cell.checked_shr(8 * op.operand_bytes()).unwrap_or(0) == 0 && op.operand_bytes() + 1 >= least
    };
    let op = [Op::LitB, Op::LitW].into_iter().find(fits).unwrap_or(Op::LitL);
    [&[op as u8], &cell.to_be_bytes()[4 - op.operand_bytes() as usize..]].concat()
}

fn far_jump(destination: u32, least: u32) -> Vec<u8> {
    [literal(destination, least.saturating_sub(1)), vec![Op::Jmp as u8]].concat()
}

/// Gives [`Layout::finish`](crossforth_targets::Layout::finish) an item's bytes.
pub fn encode(item: &Pending, at: &Position, bytes: &mut Vec<u8>) -> Result<(), Diagnostic> {
    let near = |kind, to| isa::branch(kind, at.address, at.destination(to)).filter(|_| at.least <= 2);
    match *item {
        Pending::Literal { of, returns } => {
            bytes.extend(literal(at.cell(of), at.least));
            bytes[0] |= if returns { RETURN } else { 0 };
        }
        Pending::Field { of, bytes: count, span } => {
            bytes.extend(field(at.cell(of), count, span)?);
        }
        Pending::Jump(to) => match near(BRA, to) {
            Some(branch) => bytes.extend(branch),
            None => bytes.extend(far_jump(at.destination(to), at.least)),
        },
        Pending::BranchIfZero(to) => match near(BEQ, to) {
            Some(branch) => bytes.extend(branch),
            None => {
                let jump = far_jump(at.destination(to), at.least.saturating_sub(3));
                bytes.extend([Op::ZeroEq as u8, BEQ, 1 + jump.len() as u8]);
                bytes.extend(jump);
            }
        },
        Pending::TableEntry { to, relay } => {
            let branch = near(BRA, to).or_else(|| near(BRA, relay.into()));
            bytes.extend(branch.ok_or_else(|| Diagnostic::error("a table of jumps is too long"))?);
        }
        Pending::Relay { to, entry } => {
            if at.least > 0 || isa::branch(BRA, at.destination(entry), at.destination(to)).is_none() {
                bytes.extend(far_jump(at.destination(to), at.least));
            }
        }
    }
    Ok(())
}

/// The low `count` bytes of a cell that must have no more.
pub fn field(cell: u32, count: u32, span: Span) -> Result<Vec<u8>, Diagnostic> {
    if cell.checked_shr(8 * count).unwrap_or(0) != 0 {
        let error = Diagnostic::error(format!("${cell:x} does not fit in an operand of {} bits", 8 * count));
        return Err(error.at(span, "this operand").note("operands are unsigned, and `#.l` takes any cell"));
    }
    Ok(cell.to_be_bytes()[4 - count as usize..].to_vec())
}
