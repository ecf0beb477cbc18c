//! The code and tables that the back end adds to a program's own.

use std::ops::Range;

use crossforth_ir::{Diagnostic, FunctionId};
use crossforth_targets::PieceKind;

use super::calls::CALL_WORDS;
use super::depths::Depths;
use super::emit::Writer;
use super::encode::{Item, put};
use crate::assembler::assemble_text;
use crate::board::{EVENT, EVENT_ENABLED, EVENT_PARKED, Guard, HOST_CHANNEL, STACK_BASE, WORDS_BELOW};
use crate::isa::{Direct, MIN_INT, Operation};

/// For a handler whose depths are unknown.
const HANDLER_WORDS: u32 = 256;
const HANDLER_CELLS: u32 = 64;

/// The number that reaches one of the lowest words from `mint`.
fn low(address: u32) -> u32 {
    (address - MIN_INT) / 4
}

/// The process that serves the Event pin. From the lowest address: a guard, its data stack, a guard, its workspace.
pub struct EventProcess {
    handler: FunctionId,
    pub memory: Range<u32>,
    stack_base: u32,
}

impl EventProcess {
    pub fn new(handler: FunctionId, depths: &Depths, address: u32) -> Self {
        let cells = depths.stack[handler.index()].unwrap_or(HANDLER_CELLS);
        let words = depths.workspace[handler.index()].unwrap_or(HANDLER_WORDS) + WORDS_BELOW + CALL_WORDS + 2;
        let stack_base = address.saturating_add(4 * (1 + cells));
        Self { handler, memory: address..stack_base.saturating_add(4 * words), stack_base }
    }
}

impl Writer<'_> {
    fn text(&mut self, text: &str) -> Result<(), Diagnostic> {
        assemble_text(&mut self.layout, text, self.chip)
    }

    /// What follows the loader, which leaves the host's channel in B. It runs on into the program's start.
    pub fn start_up(
        &mut self,
        workspace: u32,
        stack: u32,
        events: Option<&EventProcess>,
    ) -> Result<(), Diagnostic> {
        self.text(&format!("rev mint stnl {}", low(HOST_CHANNEL)))?;
        self.number(workspace, None, None);
        self.text(&format!("gajw  ldc 0 mint stnl {}", low(EVENT_PARKED)))?;
        self.number(stack, None, None);
        self.number(STACK_BASE, Some(Direct::Stnl), None);
        events.map_or(Ok(()), |events| self.start_event_process(events))
    }

    fn start_event_process(&mut self, events: &EventProcess) -> Result<(), Diagnostic> {
        for (address, guard) in
            [(events.memory.start, Guard::StackFloor), (events.stack_base, Guard::WorkspaceFloor)]
        {
            self.text(&format!("ldc {} ldc {address} stnl 0", guard.word_at(address)))?;
        }
        let [serve, onwards] = [self.layout.labels(1), self.layout.labels(1)];
        let (workspace, enabled) = (events.memory.end - 4, low(EVENT_ENABLED));
        self.layout.item(Item::Distance(Operation::Ldpi, serve.into()));
        self.text(&format!("ldc {workspace} stnl -1  ldc 0 mint stnl {enabled}  ldc {workspace} runp"))?;
        self.layout.item(Item::Relative(Direct::J, onwards.into()));
        self.layout.bind(serve);
        self.text(&format!(
            "ldlp 0  mint ldnlp {}  ldc 4  in
             mint ldnl {enabled}  eqc 0 cj run  ldlp 0 mint stnl {}  stopp
             run:  ldc {}",
            low(EVENT),
            low(EVENT_PARKED),
            events.stack_base,
        ))?;
        self.layout.item(Item::Relative(Direct::Call, events.handler.into()));
        self.layout.item(Item::Relative(Direct::J, serve.into()));
        self.layout.bind(onwards);
        Ok(())
    }

    /// `execute` calls one of these, so that the token's code sees an ordinary frame.
    pub fn executors(&mut self) {
        for (arguments, label) in std::mem::take(&mut self.executors) {
            self.layout.begin(PieceKind::Support(format!("(execute-{arguments})")));
            self.layout.bind(label);
            put(&mut self.layout, Direct::Ldl, arguments as i32 + 1);
            put(&mut self.layout, Direct::Opr, Operation::Gcall as i32);
        }
    }

    /// Three words for each token whose workspace is bounded: the token, its words of workspace, and its cells of
    /// data stack or -1. A zero ends the table.
    pub fn size_table(&mut self, ticked: &[FunctionId], depths: &Depths) {
        self.layout.begin(PieceKind::Table("(workspace-sizes)".into()));
        self.layout.align(4, 0);
        self.layout.bind(self.sizes);
        for &token in ticked {
            let Some(words) = depths.workspace[token.index()] else { continue };
            self.layout.item(Item::Word(token.into()));
            let cells = depths.stack[token.index()].unwrap_or(u32::MAX);
            self.layout.bytes([words, cells].map(u32::to_le_bytes).as_flattened());
        }
        self.layout.bytes(&[0; 4]);
    }
}
