//! The passes on the stack form. After them the return stack holds only data, at a depth known at every step, and
//! control leaves a word only by returning to its caller.

mod auxiliary;
pub(crate) mod exceptions;
pub(crate) mod expand;
pub(crate) mod return_depth;
pub(crate) mod returns;
pub(crate) mod shortcut;
mod trace;
pub(crate) mod warnings;

use crossforth_ir::stack::{Block, Function, Graph, Program, Shuffle, Step, Terminator};
use crossforth_ir::{BlockId, Constant, FunctionId, Inlining, Span};

use crate::order::{positions, postorder, rearrange};
use crate::references::{Code, graph_of, graphs_mut};

pub(crate) const DROP: Step = Step::Shuffle(Shuffle::DROP);
const DUP: Step = Step::Shuffle(Shuffle::DUP);

pub(crate) const fn number(cell: u32) -> Step {
    Step::Literal(Constant::Number(cell))
}

/// Drops unreachable blocks, and makes `['] word execute` a call, so that neither counts as ticking a word.
pub(crate) fn normalise(program: &mut Program) {
    for graph in graphs_mut(program) {
        sort_blocks(graph);
        for block in &mut graph.blocks {
            block.steps.dedup_by(|(step, _), (before, _)| match (*before, *step) {
                (Step::Literal(Constant::Code(callee)), Step::Execute) => {
                    *before = Step::Call(callee);
                    true
                }
                _ => false,
            });
        }
    }
    let actions: Vec<_> = program.functions.iter().map(action_of).collect();
    let last_action = |callee: FunctionId| {
        std::iter::successors(Some(callee), |word| actions[word.index()])
            .take(actions.len())
            .last()
            .unwrap_or(callee)
    };
    graphs_mut(program).for_each(|graph| graph.map_callees(last_action));
}

/// A deferred word that never changes is one call with no text of its own. It has no frame either, so its callers
/// must call its action themselves: that may be a word that leaves them.
fn action_of(function: &Function) -> Option<FunctionId> {
    let [block] = &graph_of(function)?.blocks[..] else { return None };
    match block.steps[..] {
        [(Step::Call(action), span)] if span == function.span && function.inlining != Inlining::Never => {
            Some(action)
        }
        _ => None,
    }
}

/// Leaves the reachable blocks, in reverse postorder: only an edge that closes a loop leads backwards.
fn sort_blocks(graph: &mut Graph) {
    if graph.blocks.len() == 1 {
        return;
    }
    // The last successor is visited first, so that the first one comes out next to its block.
    let mut order = postorder(graph.blocks.len(), [0], |block| {
        let mut successors = graph.blocks[block].terminator.successors().map(BlockId::index);
        let (first, second) = (successors.next(), successors.next());
        second.into_iter().chain(first)
    });
    order.reverse();
    let places = positions(graph.blocks.len(), &order);
    rearrange(&mut graph.blocks, &order);
    for block in &mut graph.blocks {
        block.terminator = block.terminator.retarget(|old| BlockId::new(places[old.index()]));
    }
}

/// Every step of a graph.
fn steps(graph: &Graph) -> impl Iterator<Item = Step> {
    graph.blocks.iter().flat_map(|block| &block.steps).map(|&(step, _)| step)
}

/// Writes steps at the end of one block of a graph after another.
pub(crate) struct Writer {
    graph: Graph,
    pub current: BlockId,
    /// The text that what is written next comes from.
    pub span: Span,
}

impl Writer {
    /// A graph of empty blocks, with the first one current.
    pub fn new(blocks: usize, locals: u32, span: Span) -> Self {
        let empty = Block { steps: Vec::new(), terminator: Terminator::Return, span };
        Self { graph: Graph { blocks: vec![empty; blocks], locals }, current: BlockId(0), span }
    }

    pub fn new_block(&mut self) -> BlockId {
        self.graph.blocks.push(Block { steps: Vec::new(), terminator: Terminator::Return, span: self.span });
        BlockId::new(self.graph.blocks.len() - 1)
    }

    /// The first of `count` new locals.
    fn new_locals(&mut self, count: u32) -> u32 {
        self.graph.locals += count;
        self.graph.locals - count
    }

    /// Begins an activation whose locals start at `first`.
    fn clear_locals(&mut self, first: u32, count: u32) {
        (first..first + count).for_each(|local| self.write([number(0), Step::SetLocal(local)]));
    }

    pub fn write(&mut self, steps: impl IntoIterator<Item = Step>) {
        let span = self.span;
        self.graph.blocks[self.current.index()].steps.extend(steps.into_iter().map(|step| (step, span)));
    }

    fn last_step(&self) -> Option<Step> {
        self.graph.blocks[self.current.index()].steps.last().map(|&(step, _)| step)
    }

    pub fn end(&mut self, terminator: Terminator) {
        let block = &mut self.graph.blocks[self.current.index()];
        (block.terminator, block.span) = (terminator, self.span);
    }

    /// Pops a flag and goes on where it is not zero. Gives the block for zero.
    pub fn branch(&mut self) -> BlockId {
        let (nonzero, zero) = (self.new_block(), self.new_block());
        self.end(Terminator::Branch { nonzero, zero });
        self.current = nonzero;
        zero
    }

    /// Jumps to a block and goes on there.
    pub fn join(&mut self, block: BlockId) {
        self.end(Terminator::Jump(block));
        self.current = block;
    }

    pub fn finish(mut self) -> Graph {
        sort_blocks(&mut self.graph);
        self.graph
    }
}

/// A step of an inlined word whose locals now start at `first`.
fn shift_local(step: Step, first: u32) -> Step {
    match step {
        Step::GetLocal(local) => Step::GetLocal(first + local),
        Step::SetLocal(local) => Step::SetLocal(first + local),
        _ => step,
    }
}
