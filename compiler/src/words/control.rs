//! Control structures. The control-flow stack is apart from the data stack.

use crossforth_ir::stack::{Shuffle, Step, Terminator};
use crossforth_ir::{Binary, BlockId, Primitive};

use super::primitives::{DROP, TWO_DUP, TWO_TO_RETURN, UNLOOP};
use super::{BuiltIn, compiling, word};
use crate::Compiler;
use crate::definition::{Awaits, Control};
use crate::fault::{Fault, Outcome, code};
use crate::limits::cost;

/// The memory that a block or an open structure counts as, with the slack of the lists that hold it.
const BLOCK_BYTES: usize = 200;

pub(super) const WORDS: &[BuiltIn] = &[
    compiling("if", "x --", |c| c.branch_forward(Awaits::Origin, "if")),
    compiling("ahead", "--", |c| c.jump_forward("ahead")),
    compiling("else", "--", |c| {
        let origin = c.close("else", Awaits::Origin)?;
        c.jump_forward("else")?;
        c.resolve(origin)
    }),
    compiling("then", "--", |c| c.then("then")),
    compiling("endif", "--", |c| c.then("endif")),
    compiling("begin", "--", |c| {
        let top = c.begin_block()?;
        c.open(Awaits::Destination, top, "begin")
    }),
    compiling("until", "x --", |c| {
        let zero = c.close("until", Awaits::Destination)?.block;
        c.split(|nonzero| Terminator::Branch { nonzero, zero })
    }),
    compiling("again", "--", |c| c.again("again")),
    compiling("while", "x --", |c| {
        let destination = c.close("while", Awaits::Destination)?;
        c.branch_forward(Awaits::Origin, "while")?;
        c.definition()?.control.push(destination);
        Ok(())
    }),
    compiling("repeat", "--", |c| {
        c.again("repeat")?;
        c.then("repeat")
    }),
    compiling("do", "limit first --", |c| c.begin_loop("do", None)),
    compiling("?do", "limit first --", |c| c.begin_loop("?do", Some(Binary::Ne))),
    compiling("+do", "limit first --", |c| c.begin_loop("+do", Some(Binary::Lt))),
    compiling("u+do", "limit first --", |c| c.begin_loop("u+do", Some(Binary::ULt))),
    compiling("loop", "--", |c| c.end_loop("loop", |again, done| Terminator::Loop { again, done })),
    compiling("+loop", "n --", |c| c.end_loop("+loop", |again, done| Terminator::PlusLoop { again, done })),
    compiling("leave", "--", leave),
    compiling("case", "--", |c| {
        let end = c.definition()?.new_block();
        c.open(Awaits::Case, end, "case")
    }),
    compiling("of", "x1 x2 -- | x1", |c| {
        c.append_all(&[Step::Shuffle(Shuffle::OVER), Step::Primitive(Primitive::Binary(Binary::Eq))])?;
        c.branch_forward(Awaits::Of, "of")?;
        c.append(DROP)
    }),
    compiling("endof", "--", end_of),
    compiling("endcase", "x --", |c| {
        let case = c.close("endcase", Awaits::Case)?;
        c.append(DROP)?;
        c.resolve(case)
    }),
    compiling("scope", "--", |c| c.open(Awaits::Scope, BlockId(0), "scope")),
    compiling("endscope", "--", |c| {
        let outer = c.close("endscope", Awaits::Scope)?.locals.unwrap_or_default();
        c.definition()?.keep_locals(&outer);
        Ok(())
    }),
    word("cs-pick", "u --", |c| {
        let position = c.control_position()?;
        let copy = c.definition()?.control[position].clone();
        c.push_control(copy)
    }),
    word("cs-roll", "u --", |c| {
        let position = c.control_position()?;
        let moved = &mut c.definition()?.control[position..];
        moved.rotate_left(1);
        let entries = moved.len() as u64;
        c.spend(cost::ENTRY * entries)
    }),
    word("cs-drop", "--", |c| c.close("cs-drop", Awaits::Destination).map(drop)),
];

/// The words that open and that close a structure.
fn partners(awaits: Awaits) -> (&'static str, &'static str) {
    match awaits {
        Awaits::Origin => ("`if`", "`then`"),
        Awaits::Destination => ("`begin`", "`until`, `again` or `repeat`"),
        Awaits::Loop(_) => ("`do`", "`loop` or `+loop`"),
        Awaits::Case => ("`case`", "`endcase`"),
        Awaits::Of => ("`of`", "`endof`"),
        Awaits::Scope => ("`scope`", "`endscope`"),
    }
}

/// The error for a structure that is still open when `closer` comes.
pub(super) fn still_open(control: &Control, closer: &str) -> Box<Fault> {
    let needed = partners(control.awaits).1;
    Fault::throw(code::CONTROL_MISMATCH, format!("`{closer}` comes while `{}` is still open", control.opener))
        .also(control.span, format!("this needs its {needed} first"))
}

fn without_opener(closer: &str, awaits: Awaits) -> Box<Fault> {
    let opener = if closer == "repeat" && awaits == Awaits::Origin { "`while`" } else { partners(awaits).0 };
    Fault::throw(code::CONTROL_MISMATCH, format!("`{closer}` has no {opener} before it"))
}

const ANY_LOOP: Awaits = Awaits::Loop(BlockId(0));

fn is_kind(awaits: Awaits, wanted: Awaits) -> bool {
    // A user's own kind of `of` is built from `if`.
    std::mem::discriminant(&awaits) == std::mem::discriminant(&wanted)
        || (awaits, wanted) == (Awaits::Origin, Awaits::Of)
}

impl Compiler<'_> {
    /// Opens a control structure.
    fn open(&mut self, awaits: Awaits, block: BlockId, opener: &'static str) -> Outcome {
        let (span, locals) = (self.span(), self.definition()?.reachable_locals());
        self.push_control(Control { awaits, block, opener, span, locals })
    }

    fn push_control(&mut self, control: Control) -> Outcome {
        let locals = control.locals.as_deref().map_or(0, size_of_val);
        self.definition()?.control.push(control);
        self.use_memory(BLOCK_BYTES + locals)
    }

    /// Takes the innermost open structure, which must be of the kind that `closer` ends.
    fn close(&mut self, closer: &str, wanted: Awaits) -> Outcome<Control> {
        let control = &mut self.definition()?.control;
        if let Some(innermost) = control.pop_if(|innermost| is_kind(innermost.awaits, wanted)) {
            return Ok(innermost);
        }
        Err(match control.last() {
            Some(innermost) if control.iter().any(|open| is_kind(open.awaits, wanted)) => {
                still_open(innermost, closer)
            }
            Some(innermost) => without_opener(closer, wanted).also(innermost.span, "this is what is open"),
            None => without_opener(closer, wanted),
        })
    }

    fn control_position(&mut self) -> Outcome<usize> {
        let below = self.pop_number()? as usize;
        let open = self.definition()?.control.len();
        open.checked_sub(below + 1).ok_or_else(|| {
            Fault::throw(
                code::CONTROL_MISMATCH,
                format!("the control-flow stack has {open} entries, so none at {below}"),
            )
        })
    }

    pub(crate) fn split(&mut self, terminator: impl FnOnce(BlockId) -> Terminator) -> Outcome {
        let span = self.span();
        self.definition()?.split(span, terminator);
        self.use_memory(BLOCK_BYTES)
    }

    /// Begins a block that a loop can jump back to.
    fn begin_block(&mut self) -> Outcome<BlockId> {
        let span = self.span();
        Ok(self.definition()?.split(span, Terminator::Jump))
    }

    pub(super) fn branch_forward(&mut self, awaits: Awaits, opener: &'static str) -> Outcome {
        let zero = self.definition()?.new_block();
        self.open(awaits, zero, opener)?;
        self.split(|nonzero| Terminator::Branch { nonzero, zero })
    }

    fn jump_forward(&mut self, opener: &'static str) -> Outcome {
        let later = self.definition()?.new_block();
        self.open(Awaits::Origin, later, opener)?;
        self.split(|_| Terminator::Jump(later))
    }

    /// Makes a forward branch lead here.
    fn resolve(&mut self, control: Control) -> Outcome {
        let block = match control.awaits {
            Awaits::Loop(after) => after,
            _ => control.block,
        };
        let (span, definition) = (self.span(), self.definition()?);
        if definition.is_begun(block) {
            return Err(Fault::throw(
                code::CONTROL_MISMATCH,
                format!("this `{}` was resolved already", control.opener),
            )
            .also(control.span, "a forward branch has one destination"));
        }
        definition.join(control, block, span);
        Ok(())
    }

    pub(super) fn then(&mut self, closer: &str) -> Outcome {
        let origin = self.close(closer, Awaits::Origin)?;
        self.resolve(origin)
    }

    fn again(&mut self, closer: &str) -> Outcome {
        let top = self.close(closer, Awaits::Destination)?.block;
        self.split(|_| Terminator::Jump(top))
    }

    /// `guard` compares the first index with the limit, and skips the loop if that fails.
    fn begin_loop(&mut self, opener: &'static str, guard: Option<Binary>) -> Outcome {
        let after = self.definition()?.new_block();
        if let Some(comparison) = guard {
            self.append_all(&[
                TWO_DUP,
                Step::Shuffle(Shuffle::SWAP),
                Step::Primitive(Primitive::Binary(comparison)),
            ])?;
            self.branch_forward(Awaits::Origin, opener)?;
            let skip = self.close(opener, Awaits::Origin)?;
            self.jump_forward(opener)?;
            self.resolve(skip)?;
            self.append_all(&[DROP, DROP])?;
            self.split(|_| Terminator::Jump(after))?;
            self.then(opener)?;
        }
        self.append_all(&TWO_TO_RETURN)?;
        let body = self.begin_block()?;
        self.open(Awaits::Loop(after), body, opener)
    }

    fn end_loop(&mut self, closer: &str, terminator: fn(BlockId, BlockId) -> Terminator) -> Outcome {
        let control = self.close(closer, ANY_LOOP)?;
        self.split(|done| terminator(control.block, done))?;
        self.append_all(&UNLOOP)?;
        self.resolve(control)
    }
}

fn leave(compiler: &mut Compiler) -> Outcome {
    let entries = compiler.definition()?.control.len() as u64;
    compiler.spend(cost::ENTRY * entries)?;
    let mut open = compiler.definition()?.control.iter().rev().map(|control| control.awaits);
    let Some(Awaits::Loop(after)) = open.find(|&awaits| is_kind(awaits, ANY_LOOP)) else {
        return Err(without_opener("leave", ANY_LOOP));
    };
    compiler.append_all(&UNLOOP)?;
    compiler.split(|_| Terminator::Jump(after))
}

fn end_of(compiler: &mut Compiler) -> Outcome {
    let of = compiler.close("endof", Awaits::Of)?;
    let case = compiler.close("endof", Awaits::Case)?;
    compiler.split(|_| Terminator::Jump(case.block))?;
    compiler.definition()?.control.push(case);
    compiler.resolve(of)
}
