//! Trades branches against arithmetic on flags, in whichever direction is cheaper, and shortens their arms.

use crossforth_ir::Binary::{Add, And, Or, Sub};
use crossforth_ir::BlockId;
use crossforth_ir::flow::Flow;
use crossforth_ir::value::{Edge, Graph, Instruction, Operand, Operands, Terminator, Values};

use super::edit::{Definitions, Emitter, Substitution, ZERO, add_block, formula, use_counts};
use super::setting::Setting;

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    if graph.blocks.len() == 1 {
        return false;
    }
    let (flow, definitions, uses) = (Flow::of(graph), Definitions::of(graph), use_counts(graph));
    let branches = Branches { setting, flow: &flow, definitions: &definitions, uses: &uses };
    let mut same = Substitution::default();
    let mut changed = false;
    for &id in &flow.order {
        changed |= branches.share_beginnings(graph, id, &mut same)
            || branches.count_by_flag(graph, id)
            || branches.test_apart(graph, id);
    }
    same.apply(graph);
    changed
}

struct Branches<'a> {
    setting: Setting<'a>,
    flow: &'a Flow,
    definitions: &'a Definitions,
    uses: &'a [u32],
}

impl Branches<'_> {
    /// Whether an edge is the only way into its block.
    fn is_arm(&self, edge: &Edge) -> bool {
        self.flow.incoming(edge.block).len() == 1 && edge.arguments.is_empty()
    }

    fn is_comparison(&self, flag: Operand) -> bool {
        self.definitions.formula(flag).is_some_and(|(binary, ..)| binary.negated().is_some())
    }

    fn is_read_once(&self, operand: Operand) -> bool {
        operand.as_value().is_some_and(|value| self.uses[value.index()] == 1)
    }

    /// What both arms compute first is computed before the branch, which may leave one of them empty.
    fn share_beginnings(&self, graph: &mut Graph, id: BlockId, same: &mut Substitution) -> bool {
        let Terminator::Branch { edges, .. } = &graph.block(id).terminator else { return false };
        let arms = [edges[0].block, edges[1].block];
        let [Some(one), Some(other)] = arms.map(|arm| graph.block(arm).instructions.first()) else {
            return false;
        };
        let is_shared = formula(one).is_some() && formula(one) == formula(other);
        if !is_shared || !edges.iter().all(|edge| self.is_arm(edge)) {
            return false;
        }
        let [one, other] = arms.map(|arm| graph.block_mut(arm).instructions.remove(0));
        same.set(other.results[0], one.results[0].into());
        graph.block_mut(id).instructions.push(one);
        true
    }

    /// Where an edge leads, past an arm that at most computes one of the arguments that it passes on.
    fn past_arm(&self, graph: &Graph, edge: &Edge) -> Edge {
        let arm = graph.block(edge.block);
        let is_passed =
            |onward: &Edge, result: Operand| onward.arguments.contains(&result) && self.is_read_once(result);
        match (&arm.instructions[..], &arm.terminator) {
            _ if !self.is_arm(edge) => edge,
            ([], Terminator::Jump(onward)) => onward,
            ([only], Terminator::Jump(onward))
                if formula(only).is_some() && is_passed(onward, only.results[0].into()) =>
            {
                onward
            }
            _ => edge,
        }
        .clone()
    }

    /// `if 1+ then` subtracts the flag, and `if 1- then` adds it.
    fn count_by_flag(&self, graph: &mut Graph, id: BlockId) -> bool {
        let Terminator::Branch { condition, edges } = &graph.block(id).terminator else { return false };
        let (flag, [taken, mut other]) =
            (*condition, edges.each_ref().map(|edge| self.past_arm(graph, edge)));
        if !self.is_comparison(flag) || taken.block != other.block {
            return false;
        }
        let mut differing =
            (0..taken.arguments.len()).filter(|&at| taken.arguments[at] != other.arguments[at]);
        let (Some(position), None) = (differing.next(), differing.next()) else { return false };
        let parts = |edge: &Edge| match edge.arguments[position].as_number() {
            Some(number) => (ZERO, number),
            None => self.definitions.without_offset(edge.arguments[position]),
        };
        let ((base, if_true), (other_base, if_false)) = (parts(&taken), parts(&other));
        let cell = self.setting.cell;
        let binary = match cell.signed(if_true.wrapping_sub(if_false) & cell.mask()) {
            1 if base == other_base => Sub,
            -1 if base == other_base => Add,
            _ => return false,
        };
        let mut emitter = Emitter::at_end(graph, id);
        let start = emitter.with_number(Add, base, if_false);
        other.arguments[position] = emitter.binary(binary, start, flag);
        graph.block_mut(id).terminator = Terminator::Jump(other);
        true
    }

    /// A branch on `and` or `or` of two comparisons becomes a branch on each.
    fn test_apart(&self, graph: &mut Graph, id: BlockId) -> bool {
        let Terminator::Branch { condition, mut edges } = graph.block(id).terminator.clone() else {
            return false;
        };
        let Some((binary @ (And | Or), first, second)) = self.definitions.formula(condition) else {
            return false;
        };
        let defines = |flag: Operand| {
            move |step: &Instruction| formula(step).is_some() && flag == step.results[0].into()
        };
        let is_own = |flag| self.is_read_once(flag) && graph.block(id).instructions.iter().any(defines(flag));
        if ![first, second].into_iter().all(|flag| self.is_comparison(flag) && is_own(flag))
            || !is_own(condition)
        {
            return false;
        }
        let block = graph.block_mut(id);
        block.instructions.retain(|step| !defines(condition)(step));
        let (later, site) =
            (block.instructions.extract_if(.., |step| defines(second)(step)).collect(), block.site);
        let rest = Terminator::Branch { condition: second, edges: edges.clone() };
        let rest = add_block(graph, Values::new(), rest, site);
        graph.block_mut(rest).instructions = later;
        edges[usize::from(binary == Or)] = Edge { block: rest, arguments: Operands::new() };
        graph.block_mut(id).terminator = Terminator::Branch { condition: first, edges };
        true
    }
}
