//! The code that the back end adds to a program's own: vectors, the entries of interrupts, and start-up.

use crossforth_ir::{Diagnostic, FunctionId, Origin};
use crossforth_targets::PieceKind;

use super::encode::Pending;
use super::lower::Lowering;
use crate::board::{Board, RESET_DIVIDER};
use crate::isa::{self, Op, RTI, line};

/// The runtime's word that saves a byte from the serial port. It is in the program only if `key` or `key?` is.
const RECEIVER: &str = "(receive)";

impl Lowering<'_> {
    /// The vectors at address 0, and what they lead to at `origin`.
    pub fn support(&mut self, board: &Board, origin: u32) -> Result<(), Diagnostic> {
        let handlers = self.handlers()?;
        let (reset, trap) = (self.layout.labels(1), None);
        let entries: Vec<_> =
            handlers.iter().map(|calls| (!calls.is_empty()).then(|| self.layout.labels(1))).collect();
        self.layout.begin(PieceKind::Support("(vectors)".into()));
        self.table(&[&[Some(reset), trap], &entries[..]].concat());

        self.layout.origin(origin);
        for (calls, (entry, line)) in handlers.iter().zip(entries.into_iter().zip(1..)) {
            let Some(entry) = entry else { continue };
            self.layout.begin(PieceKind::Support(format!("(interrupt-{line})")));
            self.layout.bind(entry);
            // The carry waits on the data stack.
            self.ops(&[Op::Zero, Op::Zero, Op::AddX]);
            calls.iter().for_each(|&handler| self.call(handler));
            self.ops(&[Op::Dec, Op::Drop]);
            self.layout.bytes(&[RTI]);
        }
        self.layout.begin(PieceKind::Support("(reset)".into()));
        self.layout.bind(reset);
        self.set_register(isa::INTERRUPT_MASK, 0);
        if board.divider != RESET_DIVIDER {
            self.set_register(isa::SERIAL_DIVIDER, board.divider);
        }
        self.layout.item(Pending::Jump(self.selector.program.start.into()));
        Ok(())
    }

    /// What each connected line calls, from line 1.
    fn handlers(&self) -> Result<Vec<Vec<FunctionId>>, Diagnostic> {
        let program = self.selector.program;
        let mut handlers = vec![Vec::new(); line::MILLISECOND as usize];
        handlers[line::RECEIVED as usize - 1].extend(program.function_ids().find(|&id| {
            &*program.function(id).name == RECEIVER && program.function(id).origin == Origin::Library
        }));
        for (&line, &handler) in &program.interrupts {
            let calls = handlers.get_mut((line as usize).wrapping_sub(1)).ok_or_else(|| {
                Diagnostic::error(format!("the N.I.G.E. Machine has no interrupt line {line}"))
                    .at(program.function(handler).span, "this is its handler")
                    .note("its lines are 1 (byte received), 2 (byte sent), 3 (keyboard) and 4 (millisecond)")
            })?;
            calls.push(handler);
        }
        Ok(handlers)
    }

    fn set_register(&mut self, register: u32, value: u32) {
        self.push(value);
        self.push(register);
        self.ops(&[Op::StoreL]);
    }
}
