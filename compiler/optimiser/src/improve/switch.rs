//! Turns a chain of comparisons of one value with constants, as `case` makes, into a jump table or a search.

use crossforth_ir::value::{Edge, Graph, Instruction, Operand, Operands, Terminator, Values};
use crossforth_ir::{Binary, BlockId};

use super::edit::{Definitions, Emitter, ZERO, add_block, formula, use_counts};
use super::fact::Bounds;
use super::ranges::Facts;
use super::setting::Setting;

/// One comparison of a chain.
struct Link {
    selector: Operand,
    key: u32,
    equal: Edge,
    otherwise: Edge,
}

/// A key, as a signed number, with where it leads.
type Case = (i64, Edge);

pub(super) fn compares_with_number(instruction: &Instruction) -> bool {
    matches!(formula(instruction), Some((Binary::Eq | Binary::Ne, _, key)) if key.as_number().is_some())
}

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, facts: Facts) -> bool {
    if graph.blocks.len() < 5 {
        return false;
    }
    let (flow, definitions) = (&facts.shape.loops.flow, &facts.shape.definitions);
    let (setting, uses) = (facts.setting, use_counts(graph));
    let mut is_absorbed = vec![false; graph.blocks.len()];
    let mut changed = false;
    for &first in &flow.order {
        let Some(mut last) = link(graph, definitions, first).filter(|_| !is_absorbed[first.index()]) else {
            continue;
        };
        let mut cases: Vec<Case> = vec![(setting.cell.signed(last.key), last.equal.clone())];
        loop {
            let (id, block) = (last.otherwise.block, graph.block(last.otherwise.block));
            let only_compares = match &block.instructions[..] {
                [only] => {
                    only.results.len() == 1
                        && block.terminator.operands() == [only.results[0].into()]
                        && uses[only.results[0].index()] == 1
                }
                others => others.is_empty(),
            };
            let is_next = only_compares && flow.incoming(id).len() == 1 && block.parameters.is_empty();
            let Some(next) =
                link(graph, definitions, id).filter(|next| is_next && next.selector == last.selector)
            else {
                break;
            };
            is_absorbed[id.index()] = true;
            cases.push((setting.cell.signed(next.key), next.equal.clone()));
            last = next;
        }
        cases.sort_by_key(|case| case.0);
        cases.dedup_by_key(|case| case.0);
        let bounds = facts.number_at(last.selector, first).bounds(setting.cell, true);
        let mut builder =
            Builder { graph, setting, bounds, selector: last.selector, default: last.otherwise, first };
        if builder.suits_table(&cases) || builder.suits_search(&cases) {
            graph.block_mut(first).terminator = Terminator::Jump(builder.dispatch(&cases));
            changed = true;
        }
    }
    changed
}

fn link(graph: &Graph, definitions: &Definitions, id: BlockId) -> Option<Link> {
    let Terminator::Branch { condition, edges } = &graph.block(id).terminator else { return None };
    let (binary, selector, key) = match definitions.formula(*condition) {
        Some(comparison @ (Binary::Eq | Binary::Ne, ..)) => comparison,
        _ => (Binary::Ne, *condition, ZERO),
    };
    let equal = usize::from(binary == Binary::Ne);
    Some(Link {
        selector,
        key: key.as_number()?,
        equal: edges[equal].clone(),
        otherwise: edges[1 - equal].clone(),
    })
}

struct Builder<'a> {
    graph: &'a mut Graph,
    setting: Setting<'a>,
    selector: Operand,
    /// The least and the greatest that the selector can be.
    bounds: Bounds,
    default: Edge,
    first: BlockId,
}

impl Builder<'_> {
    fn suits_table(&self, cases: &[Case]) -> bool {
        let (costs, count) = (self.setting.costs, cases.len() as u32);
        let comparison = costs.branch + costs.literal + 2 * costs.simple;
        let span = cases[cases.len() - 1].0 - cases[0].0 + 1;
        if self.setting.is_for_speed() {
            span <= 4 * i64::from(count) && (count + 1) * comparison > 2 * (costs.switch + comparison)
        } else {
            span + 12 <= 4 * i64::from(count)
        }
    }

    fn suits_search(&self, cases: &[Case]) -> bool {
        self.setting.is_for_speed() && cases.len() >= 7
    }

    /// An edge to code that leads each key to its case.
    fn dispatch(&mut self, cases: &[Case]) -> Edge {
        let Some(((key, edge), rest)) = cases.split_first() else { return self.default.clone() };
        if self.suits_table(cases) {
            return self.table(cases);
        }
        if !self.suits_search(cases) {
            let edges = [edge.clone(), self.dispatch(rest)];
            return self.branch(Binary::Eq, self.selector, *key, edges);
        }
        let (low, high) = cases.split_at(cases.len() / 2);
        let edges = [self.dispatch(low), self.dispatch(high)];
        self.branch(Binary::Lt, self.selector, high[0].0, edges)
    }

    fn table(&mut self, cases: &[Case]) -> Edge {
        // A few more entries may save the test of the range, or the subtraction.
        let keys = (cases[0].0, cases[cases.len() - 1].0);
        let whole = (self.bounds.0.min(keys.0), self.bounds.1.max(keys.1));
        let (least, most) = if whole.1 - whole.0 <= keys.1 - keys.0 + 4 { whole } else { keys };
        let least = if (0..=2).contains(&least) { 0 } else { least };
        let mut edges = vec![self.default.clone(); (most - least + 1) as usize];
        cases.iter().for_each(|(key, edge)| edges[(key - least) as usize] = edge.clone());
        let (count, offset) = (edges.len() as i64, self.setting.cell.wrap(least));
        let index = Emitter::at_end(self.graph, self.first).with_number(Binary::Sub, self.selector, offset);
        let table = self.block(Terminator::Switch { index, edges });
        self.branch(Binary::ULt, index, count, [table, self.default.clone()])
    }

    fn branch(&mut self, binary: Binary, tested: Operand, number: i64, edges: [Edge; 2]) -> Edge {
        let edge = self.block(Terminator::Unreachable);
        let condition = Emitter::at_end(self.graph, edge.block).with_number(
            binary,
            tested,
            self.setting.cell.wrap(number),
        );
        self.graph.block_mut(edge.block).terminator = Terminator::Branch { condition, edges };
        edge
    }

    fn block(&mut self, terminator: Terminator) -> Edge {
        let site = self.graph.block(self.first).site;
        Edge { block: add_block(self.graph, Values::new(), terminator, site), arguments: Operands::new() }
    }
}
