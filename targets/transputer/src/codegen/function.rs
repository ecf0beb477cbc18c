//! The steps from one function's graph to code that is ready to be written.

use crossforth_ir::loops::Loops;
use crossforth_ir::value::{self, Block, Graph, Instruction, Operation, Terminator, Values};
use crossforth_ir::{Body, FunctionId, Level, SiteId};

use super::code::Scales;
use super::emit::Compiled;
use super::expressions::{Selector, is_inline};
use super::prepare::{self, DataStack};
use super::routine::Routine;
use super::select::Blocks;
use super::trees::Trees;
use super::{constants, order, peephole, slots};
use crate::assembler::Needs;
use crate::board::Board;

/// What is the same for all functions.
pub struct Compiler<'a> {
    pub program: &'a value::Program,
    pub board: &'a Board,
    pub needs: &'a [Needs],
    pub level: Level,
    /// The address of the next jump table.
    pub next_table: u32,
}

impl Compiler<'_> {
    /// Gives nothing for assembly that stands by itself. `workspace` is about where the workspace pointer will be.
    pub fn compile(&mut self, id: FunctionId, workspace: Option<u32>) -> Option<Compiled> {
        let (program, level, function) = (self.program, self.level, self.program.function(id));
        let mut graph = match &function.body {
            Body::Graph(graph) => graph.clone(),
            Body::Assembly(_) if is_inline(function) => caller_of(id, function),
            Body::Assembly(_) => return None,
        };
        let pushes = most_pushed(&graph, program);
        let is_start = id == program.start;
        prepare::settle_operands(&mut graph, program);
        if level != Level::Small {
            prepare::copy_returns(&mut graph);
        }
        if function.signature.dynamic || is_start {
            let reads_dropped = is_start || level == Level::Direct;
            let base = self.board.data_stack().end;
            prepare::thread_stack_pointer(
                &mut graph,
                &DataStack { program, base, starts_empty: is_start, reads_dropped },
            );
        }
        prepare::split_edges(&mut graph);
        prepare::separate_entry(&mut graph);

        let loops = Loops::of(&graph);
        let scales = Scales { for_size: level == Level::Small, workspace, in_loop: false };
        let (trees, routine) = (Trees::of(&graph, &loops.flow), Routine { pushes, ..Routine::default() });
        let selector = Selector { program, needs: self.needs, chip: self.board.chip, scales, trees, routine };
        let blocks =
            Blocks { selector, graph: &graph, loops: &loops, level, next_table: &mut self.next_table };
        let mut routine =
            blocks.select(function.signature.outputs as usize + usize::from(function.signature.dynamic));
        if level != Level::Direct {
            constants::hoist(&mut routine, &loops, scales);
        }
        peephole::run(&mut routine, self.board.chip);
        let frame = slots::allocate(&routine, scales.for_size);
        order::skip_empty_blocks(&mut routine, &frame);
        let order = order::arrange(&routine, scales);
        Some(Compiled { routine, frame, order, scales })
    }
}

/// A graph that does nothing but call a function: the body that inline assembly has when its token is taken.
fn caller_of(id: FunctionId, function: &value::Function) -> Graph {
    let mut graph = Graph::default();
    let mut values = |count| -> Values { (0..count).map(|_| graph.new_value()).collect() };
    let (parameters, results) = (values(function.signature.inputs), values(function.signature.outputs));
    let operands = |values: &Values| values.iter().map(|&value| value.into()).collect();
    let (site, terminator) = (SiteId::default(), Terminator::Return(operands(&results)));
    let call = Instruction { operation: Operation::Call(id), operands: operands(&parameters), results, site };
    graph.blocks.push(Block { parameters, instructions: vec![call], terminator, site });
    graph
}

/// All the cells that a graph pushes, unless it may push or make a dynamic call more than once.
fn most_pushed(graph: &Graph, program: &value::Program) -> Option<u32> {
    let instructions = || graph.blocks.iter().flat_map(|block| &block.instructions);
    let is_push = |instruction: &&Instruction| instruction.operation == Operation::Push;
    let grows = instructions().any(|each| is_push(&each) || prepare::is_dynamic_call(each, program));
    let has_cycle = || {
        let flow = crossforth_ir::flow::Flow::of(graph);
        flow.order.iter().any(|&id| flow.incoming(id).iter().any(|edge| flow.goes_back(edge.from, id)))
    };
    (!grows || !has_cycle())
        .then(|| instructions().filter(is_push).map(|push| push.operands.len() as u32).sum())
}
