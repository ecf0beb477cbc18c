//! From a graph to a routine: trees become statements, and edges become moves.

use crossforth_ir::loops::Loops;
use crossforth_ir::value::{self, Graph, Instruction, Operand, Operation as Action, Terminator};
use crossforth_ir::{BlockId, FunctionId, Level};
use rustc_hash::FxHashMap;

use super::code::{Code, Op, REGISTERS, Variable};
use super::counted::{self, Counted};
use super::expressions::{Selector, is_inline, leaf_of};
use super::routine::{Block, Exit, Move, Routine};
use super::trees::evaluated_by;
use crate::isa::{Direct, Operation};

/// What selection needs besides expressions.
pub struct Blocks<'a, 'b> {
    pub selector: Selector<'a>,
    pub graph: &'a Graph,
    pub loops: &'a Loops,
    pub level: Level,
    /// The address of the next jump table.
    pub next_table: &'b mut u32,
}

/// Code that leaves nothing in the registers.
struct Statement {
    code: Code,
    /// The block parameter that its result is passed to, with that result.
    feeds: Option<(Variable, Variable)>,
}

impl Statement {
    /// Whether it must keep its order with others that do.
    fn touches_memory(&self) -> bool {
        self.code.ops().any(|op| match op {
            Op::Direct(function, _) => matches!(function, Direct::Ldnl | Direct::Stnl),
            Op::Operate(operation) => matches!(operation, Operation::Lb | Operation::Sb),
            Op::Call(_) | Op::Execute(_) | Op::Inline(_) | Op::Mark(_) => true,
            Op::Load(_) | Op::Store(_) | Op::Number(_) | Op::Token(_) => false,
        })
    }
}

impl<'a> Blocks<'a, '_> {
    /// `outputs` counts the results, with the stack pointer.
    pub fn select(mut self, outputs: usize) -> Routine {
        let (graph, flow) = (self.graph, &self.loops.flow);
        let routine = &mut self.selector.routine;
        routine.variable_count = graph.value_count;
        routine.arguments = graph.blocks[0].parameters.iter().rev().copied().collect();
        while routine.arguments.len() < outputs.max(REGISTERS) {
            let unused = routine.new_variable();
            routine.arguments.push(unused);
        }
        let counted = self.counted_loops();
        let mut destinations = FxHashMap::default();
        for edge in flow.order.iter().flat_map(|&id| graph.block(id).terminator.edges()) {
            let pairs = edge.arguments.iter().zip(&graph.block(edge.block).parameters);
            destinations
                .extend(pairs.filter_map(|(argument, &parameter)| Some((argument.as_value()?, parameter))));
        }
        let unreached = |block: &value::Block| Block {
            body: Code::default(),
            moves: Vec::new(),
            exit: Exit::Unreachable,
            site: block.site,
            depth: 0,
            rank: u32::MAX,
        };
        let mut blocks: Vec<Block> = graph.blocks.iter().map(unreached).collect();
        for &id in flow.order.iter().rev() {
            blocks[id.index()] = self.block(id, counted.get(&id), &destinations);
        }
        for (&id, each) in counted.iter().filter(|&(&id, each)| id == each.tester) {
            let Exit::Loop { count, .. } = blocks[id.index()].exit else { continue };
            let moves = &mut blocks[each.entry.index()].moves;
            moves.push(Move { to: count, from: Op::Number(each.turns) });
        }
        Routine { blocks, ..self.selector.routine }
    }

    /// The loops that `lend` counts, by their testers and by their latches.
    fn counted_loops(&mut self) -> FxHashMap<BlockId, Counted> {
        let trees = &mut self.selector.trees;
        let found: Vec<Counted> = self
            .loops
            .all
            .iter()
            .filter_map(|each| counted::find(self.graph, self.loops, trees, each))
            .collect();
        for each in &found {
            trees.release(self.graph.block(each.tester).terminator.operands()[0]);
            trees.release(each.next.into());
            if let Some(last) = each.start.checked_add(each.turns - 1).filter(|_| each.is_read) {
                trees.limit(each.counter, last);
            }
        }
        found.into_iter().flat_map(|each| [(each.tester, each), (each.latch, each)]).collect()
    }

    /// The function that a block's last instruction calls, if it can jump there instead.
    fn tail_callee(&self, block: &value::Block) -> Option<FunctionId> {
        let (Some(call), Terminator::Return(results)) = (block.instructions.last(), &block.terminator) else {
            return None;
        };
        let Action::Call(callee) = call.operation else { return None };
        let most_arguments = match self.level {
            Level::Direct => return None,
            Level::Small => 1,
            _ => self.selector.routine.arguments.len(),
        };
        let returns_results = results.iter().copied().eq(call.results.iter().map(|&result| result.into()));
        let can_jump =
            call.operands.len() <= most_arguments && !is_inline(self.selector.program.function(callee));
        (returns_results && can_jump).then_some(callee)
    }

    fn block(
        &mut self,
        id: BlockId,
        counted: Option<&Counted>,
        destinations: &FxHashMap<Variable, Variable>,
    ) -> Block {
        let block = self.graph.block(id);
        let depth = self.loops.depth(id);
        self.selector.scales.in_loop = depth > 0;
        let tail_callee = self.tail_callee(block);
        let count = block.instructions.len() - usize::from(tail_callee.is_some());
        let moves = self.moves(block, tail_callee.and(block.instructions.last()), counted);
        let is_replaced = tail_callee.is_some() || counted.is_some();
        let evaluated = if is_replaced { &[] } else { evaluated_by(&block.terminator) };
        let roots = self.selector.trees.roots(&block.instructions[..count], evaluated);
        let statement = |root: &Instruction| {
            let feeds = root.results.first().and_then(|&result| Some((*destinations.get(&result)?, result)));
            Statement {
                code: self.selector.statement(root),
                feeds: feeds.filter(|_| root.results.len() == 1),
            }
        };
        let mut statements: Vec<Statement> = roots.into_iter().map(statement).collect();
        delay_updates(&mut statements);
        let body = statements.into_iter().fold(Code::default(), |body, next| body.followed_by(0, next.code));
        let mut exit = match (tail_callee, counted) {
            (Some(callee), _) => Exit::TailCall(callee),
            (_, Some(each)) if each.tester == id => {
                let count = self.selector.routine.new_variable();
                Exit::Loop { index: each.counter, count, again: each.latch, done: each.done }
            }
            _ => self.exit(id),
        };
        exit.codes_mut().for_each(|code| *code = std::mem::take(code).at(block.site));
        let site = tail_callee.map_or(block.site, |_| block.instructions[count].site);
        Block { body, moves, exit, site, depth, rank: self.loops.flow.rank(id) }
    }

    fn moves(
        &mut self,
        block: &value::Block,
        tail_call: Option<&Instruction>,
        counted: Option<&Counted>,
    ) -> Vec<Move> {
        let arguments = self.selector.routine.arguments.iter().copied();
        let pairs: Vec<(Variable, Operand)> = match (tail_call, &block.terminator) {
            (Some(call), _) => arguments.zip(call.operands.iter().rev().copied()).collect(),
            (_, Terminator::Return(results)) => {
                arguments.zip(results.iter().rev().copied()).skip(REGISTERS).collect()
            }
            (_, Terminator::Jump(edge)) => {
                let trees = &mut self.selector.trees;
                let mut pairs: Vec<_> = self
                    .graph
                    .block(edge.block)
                    .parameters
                    .iter()
                    .copied()
                    .zip(edge.arguments.clone())
                    .collect();
                pairs.retain(|&(to, _)| counted.is_none_or(|each| to != each.counter));
                pairs.retain(|&(to, from)| {
                    let is_used = trees.uses(to) > 0;
                    if !is_used {
                        trees.release(from);
                    }
                    is_used
                });
                pairs
            }
            _ => Vec::new(),
        };
        pairs.into_iter().map(|(to, from)| Move { to, from: leaf_of(from) }).collect()
    }

    fn exit(&mut self, id: BlockId) -> Exit {
        let terminator = &self.graph.block(id).terminator;
        match terminator {
            Terminator::Jump(edge) => Exit::Jump(edge.block),
            Terminator::Unreachable => Exit::Unreachable,
            Terminator::Return(_) => Exit::Return(self.selector.push_operands(evaluated_by(terminator))),
            Terminator::Branch { condition, edges: [nonzero, zero] } => {
                let mut test = self.selector.test(*condition);
                // A loop will go round by `cj`: the other test must not bring long numbers of its own.
                if self.leads_back(id, nonzero.block) {
                    test.holds.code = same_numbers(test.holds.code, test.fails.opposite().code);
                } else if self.leads_back(id, zero.block) {
                    test.fails.code = same_numbers(test.fails.code, test.holds.opposite().code);
                }
                Exit::Branch([(test.fails.code, nonzero.block), (test.holds.code, zero.block)])
            }
            Terminator::Switch { index, edges } => {
                let blocks = edges.iter().map(|edge| edge.block).collect();
                let code = self.selector.push(*index);
                // A row of jumps is shorter than a table, and lets other processes have their turn.
                if self.level == Level::Small || self.selector.program.preemptive {
                    return Exit::Switch { code, table: None, blocks };
                }
                let table = *self.next_table;
                *self.next_table = table.wrapping_add(4 * edges.len() as u32);
                let code =
                    self.selector.ordered(code, Code::number(table), Operation::Wsub).direct(Direct::Ldnl, 0);
                Exit::Switch { code, table: Some(table), blocks }
            }
        }
    }

    fn leads_back(&self, from: BlockId, to: BlockId) -> bool {
        let through = match &self.graph.block(to).terminator {
            Terminator::Jump(edge) if self.graph.block(to).instructions.is_empty() => edge.block,
            _ => to,
        };
        self.loops.flow.goes_back(from, through)
    }
}

/// The first of two equal tests, unless it has a number that the second lacks.
fn same_numbers(own: Code, derived: Code) -> Code {
    let is_new = |op| matches!(op, Op::Number(_)) && !derived.ops().any(|other| other == op);
    if own.ops().any(is_new) { derived } else { own }
}

/// Moves the statement that makes a parameter's next value behind the last that reads the present one, so that the
/// two can share a slot.
fn delay_updates(statements: &mut [Statement]) {
    for position in (0..statements.len()).rev() {
        let (update, later) = (&statements[position], &statements[position + 1..]);
        let Some((parameter, next)) = update.feeds else { continue };
        let Some(last) = later.iter().rposition(|other| other.code.reads(parameter)) else { continue };
        let keeps_order = update.touches_memory();
        let is_in_the_way = |other: &Statement| {
            keeps_order && other.touches_memory()
                || other.code.reads(next)
                || other.feeds.is_some_and(|(parameter, _)| update.code.reads(parameter))
        };
        if !later[..=last].iter().any(is_in_the_way) {
            statements[position..=position + 1 + last].rotate_left(1);
        }
    }
}
