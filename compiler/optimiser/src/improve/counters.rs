//! Recognises the counters of a loop, and the test on one of them that ends it.

use crossforth_ir::flow::EdgeId;
use crossforth_ir::loops::{Loop, Loops};
use crossforth_ir::value::{Graph, Operand, Operation, Terminator, Value};
use crossforth_ir::{Binary, BlockId};

use super::edit::{Definitions, Emitter, ZERO, add_preheaders};

/// A parameter of a loop's header that every turn adds the same amount to.
#[derive(Clone, Copy)]
pub(super) struct Counter {
    pub value: Value,
    pub start: Operand,
    pub step: Operand,
}

/// When a loop goes on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Condition {
    /// While the tested cell is not the limit.
    Differs,
    /// As with `+loop`.
    DoesNotCross,
    /// While the tested cell is on one side of the limit, or at it if `inclusive`.
    Ordered { signed: bool, below: bool, inclusive: bool },
}

/// A test that is made in every turn, of a counter plus `offset` against a limit that the loop does not change.
#[derive(Clone, Copy)]
pub(super) struct Test {
    pub counter: Counter,
    pub offset: u32,
    pub limit: Operand,
    pub condition: Condition,
    pub exit: EdgeId,
}

impl Test {
    /// The edge that stays in the loop.
    pub fn onward(&self) -> EdgeId {
        EdgeId { position: 1 - self.exit.position, ..self.exit }
    }
}

/// The counters of one loop.
#[derive(Default)]
pub(super) struct Counting {
    pub counters: Vec<Counter>,
    pub test: Option<Test>,
}

/// A graph's loops with their counters, and its definitions.
pub(super) struct Shape {
    pub loops: Loops,
    pub definitions: Definitions,
    /// One for each loop.
    pub countings: Vec<Counting>,
}

impl Shape {
    pub fn of(graph: &Graph) -> Self {
        Self::new(graph, Loops::of(graph))
    }

    /// The shape once each loop has a preheader.
    pub fn with_preheaders(graph: &mut Graph) -> Self {
        let loops = add_preheaders(graph);
        Self::new(graph, loops)
    }

    fn new(graph: &Graph, loops: Loops) -> Self {
        let mut shape = Self { loops, definitions: Definitions::of(graph), countings: Vec::new() };
        shape.countings = shape.loops.all.iter().map(|each| shape.counting(graph, each)).collect();
        shape
    }

    pub fn counted_loops(&self) -> impl Iterator<Item = (&Loop, &Counting)> {
        self.loops.all.iter().zip(&self.countings)
    }

    /// The counters of the loop that has this header.
    pub fn counting_at(&self, header: BlockId) -> Option<&Counting> {
        self.loops
            .innermost(header)
            .filter(|&index| self.loops.all[index].header == header)
            .map(|index| &self.countings[index])
    }

    /// Whether an operand is defined outside a loop.
    pub fn is_invariant(&self, each: &Loop, operand: Operand) -> bool {
        !self.loops.contains(each, self.definitions.home(operand))
    }

    fn counting(&self, graph: &Graph, each: &Loop) -> Counting {
        let [entry] = each.entries[..] else { return Counting::default() };
        let counter = |(position, &value): (usize, &Value)| {
            let mut steps = each.latches.iter().map(|latch| {
                match self.definitions.formula(latch.get(graph).arguments[position])? {
                    (Binary::Add, a, step) | (Binary::Add, step, a) if a == value.into() => Some(step),
                    _ => None,
                }
            });
            let step = steps.next()?.filter(|&step| self.is_invariant(each, step))?;
            steps.all(|other| other == Some(step)).then(|| Counter {
                value,
                start: entry.get(graph).arguments[position],
                step,
            })
        };
        let counters: Vec<_> =
            graph.block(each.header).parameters.iter().enumerate().filter_map(counter).collect();
        let mut certain =
            each.blocks.iter().rev().filter(|&&block| each.always_runs(&self.loops.flow, block));
        let test = certain.find_map(|&block| self.test(graph, each, &counters, block));
        Counting { counters, test }
    }

    fn test(&self, graph: &Graph, each: &Loop, counters: &[Counter], from: BlockId) -> Option<Test> {
        let block = graph.block(from);
        let Terminator::Branch { condition: flag, edges } = &block.terminator else { return None };
        let position = edges.iter().position(|edge| !self.loops.contains(each, edge.block))?;
        let test = |tested: Operand, limit: Operand, condition: Condition| {
            let (value, offset) = self.definitions.without_offset(tested);
            let &counter = counters.iter().find(|counter| value == counter.value.into())?;
            self.is_invariant(each, limit).then_some(Test {
                counter,
                offset,
                limit,
                condition,
                exit: EdgeId { from, position },
            })
        };
        let crossing = block
            .instructions
            .iter()
            .find(|step| step.operation == Operation::CrossesLimit && *flag == step.results[0].into());
        if let Some(crossing) = crossing {
            let test = test(crossing.operands[0], crossing.operands[1], Condition::DoesNotCross)?;
            return (position == 0 && test.counter.step == crossing.operands[2]).then_some(test);
        }
        self.readings(*flag, position != 0)
            .find_map(|(tested, limit, condition)| test(tested, limit, condition))
    }

    /// The ways to read a flag's being true or false as a condition on a tested cell and a limit.
    pub fn readings(
        &self,
        flag: Operand,
        truth: bool,
    ) -> impl Iterator<Item = (Operand, Operand, Condition)> {
        let comparison = self.definitions.formula(flag).filter(|(binary, ..)| binary.negated().is_some());
        let (binary, a, b) = comparison.unwrap_or((Binary::Ne, flag, ZERO));
        let holds = binary.negated().filter(|_| !truth).unwrap_or(binary);
        let (signed, is_less) =
            (matches!(holds, Binary::Lt | Binary::Ge), matches!(holds, Binary::Lt | Binary::ULt));
        let condition = move |is_swapped: bool| match holds {
            Binary::Ne => Condition::Differs,
            _ => Condition::Ordered { signed, below: is_less != is_swapped, inclusive: !is_less },
        };
        [(a, b, condition(false)), (b, a, condition(true))].into_iter().filter(move |_| holds != Binary::Eq)
    }
}

/// Gives a loop with one entry another counter.
pub(super) fn add_counter(graph: &mut Graph, each: &Loop, start: Operand, step: Operand) -> Operand {
    let counter = graph.new_value();
    graph.block_mut(each.header).parameters.push(counter);
    each.entries[0].get_mut(graph).arguments.push(start);
    for latch in &each.latches {
        let next = Emitter::at_end(graph, latch.from).binary(Binary::Add, counter.into(), step);
        latch.get_mut(graph).arguments.push(next);
    }
    counter.into()
}
