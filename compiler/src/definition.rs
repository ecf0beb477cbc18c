//! A definition while it is being compiled.

use crossforth_ir::stack::{Block, Graph, Step, Terminator};
use crossforth_ir::{BlockId, Span};

use crate::cell::{Cell, WordId};

/// What an open control structure is waiting for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Awaits {
    /// `then` begins the block.
    Origin,
    /// `until` or `again` jumps back to the block.
    Destination,
    /// `loop` jumps back to the block, and goes on in this one, as `leave` does.
    Loop(BlockId),
    /// `endcase` begins the block.
    Case,
    /// `endof` begins the block.
    Of,
    /// `endscope` hides the locals declared since.
    Scope,
}

/// An entry of the control-flow stack.
#[derive(Clone)]
pub(crate) struct Control {
    pub awaits: Awaits,
    pub block: BlockId,
    /// The word that opened it.
    pub opener: &'static str,
    pub span: Span,
    /// The locals that were visible there; `None` if it cannot be reached.
    pub locals: Option<Vec<WordId>>,
}

pub(crate) struct Definition {
    pub word: WordId,
    /// The word that `;` makes findable.
    pub reveals: Option<WordId>,
    /// For a quotation, whether the text around it was being compiled.
    pub quotation: Option<bool>,
    pub control: Vec<Control>,
    /// The locals in scope, newest last.
    pub locals: Vec<WordId>,
    pub local_cells: u32,
    /// Whether an error in it was reported.
    pub broken: bool,
    /// Whether control can reach the end of the current block.
    reachable: bool,
    blocks: Vec<Block<Cell>>,
    /// The blocks that were begun, in the order of the text. The last is the current one.
    order: Vec<BlockId>,
    begun: Vec<bool>,
}

impl Definition {
    pub fn new(word: WordId, reveals: Option<WordId>) -> Self {
        let mut definition = Self {
            word,
            reveals,
            quotation: None,
            control: Vec::new(),
            locals: Vec::new(),
            local_cells: 0,
            broken: false,
            reachable: true,
            blocks: Vec::new(),
            order: Vec::new(),
            begun: Vec::new(),
        };
        let entry = definition.new_block();
        definition.begin(entry);
        definition
    }

    pub fn new_block(&mut self) -> BlockId {
        self.blocks.push(Block { steps: Vec::new(), terminator: Terminator::Return, span: Span::default() });
        self.begun.push(false);
        BlockId::new(self.blocks.len() - 1)
    }

    pub fn is_begun(&self, block: BlockId) -> bool {
        self.begun[block.index()]
    }

    fn begin(&mut self, block: BlockId) {
        self.begun[block.index()] = true;
        self.order.push(block);
    }

    fn current(&mut self) -> &mut Block<Cell> {
        &mut self.blocks[self.order[self.order.len() - 1].index()]
    }

    pub fn append(&mut self, step: Step<Cell>, span: Span) {
        self.current().steps.push((step, span));
    }

    /// Ends the current block, and goes on in `next`.
    pub fn end_block(&mut self, terminator: Terminator, span: Span, next: BlockId) {
        let block = self.current();
        (block.terminator, block.span) = (terminator, span);
        self.reachable &= terminator.successors().any(|successor| successor == next);
        self.begin(next);
    }

    /// Ends the current block with a terminator that is made from the new block that follows, and gives that block.
    pub fn split(&mut self, span: Span, terminator: impl FnOnce(BlockId) -> Terminator) -> BlockId {
        let next = self.new_block();
        self.end_block(terminator(next), span, next);
        next
    }

    /// The locals that are visible here; `None` if this cannot be reached.
    pub fn reachable_locals(&self) -> Option<Vec<WordId>> {
        self.reachable.then(|| self.locals.clone())
    }

    /// Hides all locals but these, which are in the order of their declaration.
    pub fn keep_locals(&mut self, kept: &[WordId]) {
        self.locals.retain(|local| kept.binary_search(local).is_ok());
    }

    /// Goes on in the block that `control` jumps forward to. Only locals that both ways declared stay visible.
    pub fn join(&mut self, control: Control, block: BlockId, span: Span) {
        self.end_block(Terminator::Jump(block), span, block);
        match control.locals {
            Some(locals) if self.reachable => self.keep_locals(&locals),
            Some(locals) => (self.locals, self.reachable) = (locals, true),
            None => {}
        }
    }

    /// The graph, with its blocks in the order of the text. `None` if a branch leads nowhere.
    pub fn finish(mut self, span: Span) -> Option<Graph<Cell>> {
        self.current().span = span;
        if self.order.len() != self.blocks.len() {
            return None;
        }
        let mut position = vec![BlockId(0); self.blocks.len()];
        for (index, block) in self.order.iter().enumerate() {
            position[block.index()] = BlockId::new(index);
        }
        let mut blocks = self.blocks;
        for block in &mut blocks {
            block.terminator = block.terminator.retarget(|next| position[next.index()]);
        }
        for at in 0..blocks.len() {
            while let place = position[at].index()
                && place != at
            {
                blocks.swap(at, place);
                position.swap(at, place);
            }
        }
        Some(Graph { blocks, locals: self.local_cells })
    }
}
