//! Who may call whom.

use crossforth_ir::value::{Operand, Operation, Program};
use crossforth_ir::{AssemblyToken, Body, Constant, FunctionId};

/// The functions, and one more node for a call through a token: it leads to every function whose token is taken.
pub(crate) struct CallGraph {
    callees: Vec<Vec<usize>>,
    /// Sets of nodes that can all reach one another, each after those that it calls.
    pub groups: Vec<Vec<usize>>,
    group_of: Vec<usize>,
}

/// What assembly is taken to call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum AssemblyCalls {
    /// The functions that it names.
    Named,
    /// Any token: it may switch to another task.
    Anything,
}

impl CallGraph {
    pub fn new(program: &Program, assembly: AssemblyCalls) -> Self {
        let by_token = program.functions.len();
        let mut callees = vec![Vec::new(); by_token + 1];
        let mut taken: Vec<Constant> =
            program.objects.iter().flat_map(|object| &object.relocations).map(|cell| cell.target).collect();
        for (function, callees) in program.functions.iter().zip(&mut callees) {
            match &function.body {
                Body::Graph(graph) => {
                    for block in &graph.blocks {
                        taken.extend(block.operands().filter_map(|operand| match operand {
                            Operand::Constant(constant @ Constant::Code(_)) => Some(constant),
                            _ => None,
                        }));
                        callees.extend(block.instructions.iter().filter_map(|step| match step.operation {
                            Operation::Call(callee) => Some(callee.index()),
                            Operation::Execute(_) => Some(by_token),
                            _ => None,
                        }));
                    }
                }
                Body::Assembly(text) => {
                    for (token, _) in &text.tokens {
                        if let AssemblyToken::Value(constant @ Constant::Code(callee)) = *token {
                            taken.push(constant);
                            callees.push(callee.index());
                        }
                    }
                    callees.extend((assembly == AssemblyCalls::Anything).then_some(by_token));
                }
            }
        }
        if program.open_world && assembly == AssemblyCalls::Anything {
            // Code that is compiled later may call any word.
            taken.extend(program.function_ids().filter(|&id| id != program.start).map(Constant::Code));
        }
        callees[by_token].extend(taken.into_iter().filter_map(|constant| match constant {
            Constant::Code(function) => Some(function.index()),
            _ => None,
        }));
        for callees in &mut callees {
            callees.sort_unstable();
            callees.dedup();
        }
        let (groups, group_of) = strong_components(&callees);
        Self { callees, groups, group_of }
    }

    pub fn len(&self) -> usize {
        self.callees.len()
    }

    /// The node of a function, or that of a call through a token.
    pub fn node(&self, callee: Option<FunctionId>) -> usize {
        callee.map_or(self.len() - 1, FunctionId::index)
    }

    pub fn callees(&self, node: usize) -> &[usize] {
        &self.callees[node]
    }

    /// Whether a call from one node to another may lead back.
    pub fn leads_back(&self, caller: usize, callee: usize) -> bool {
        self.group_of[caller] == self.group_of[callee]
    }

    pub fn is_recursive(&self, node: usize) -> bool {
        self.callees[node].iter().any(|&callee| self.leads_back(node, callee))
    }

    /// For each node, whether it is one of the roots or can be reached from them.
    pub fn reached_from(&self, roots: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let mut reached = vec![false; self.len()];
        let mut pending: Vec<usize> = roots.into_iter().collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut reached[node], true) {
                pending.extend(&self.callees[node]);
            }
        }
        reached
    }

    /// For each node, whether it is or can reach one that is sought.
    pub fn reaching(&self, is_sought: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut reaches = vec![false; self.len()];
        for group in &self.groups {
            let does = group
                .iter()
                .any(|&node| is_sought(node) || self.callees[node].iter().any(|&callee| reaches[callee]));
            group.iter().for_each(|&node| reaches[node] = does);
        }
        reaches
    }
}

/// Tarjan's algorithm, without recursion: a chain of calls may be thousands long.
fn strong_components(edges: &[Vec<usize>]) -> (Vec<Vec<usize>>, Vec<usize>) {
    const NONE: usize = usize::MAX;
    let (mut groups, mut group_of) = (Vec::new(), vec![NONE; edges.len()]);
    let (mut height, mut lowest) = (vec![NONE; edges.len()], vec![NONE; edges.len()]);
    let mut open = Vec::new();
    let mut path: Vec<(usize, usize)> = (0..edges.len()).rev().map(|root| (root, 0)).collect();
    while let Some((node, done)) = path.pop() {
        if done == 0 {
            if height[node] != NONE {
                continue;
            }
            (height[node], lowest[node]) = (open.len(), open.len());
            open.push(node);
        } else if group_of[edges[node][done - 1]] == NONE {
            lowest[node] = lowest[node].min(lowest[edges[node][done - 1]]);
        }
        if let Some(&next) = edges[node].get(done) {
            path.extend([(node, done + 1), (next, 0)]);
        } else if lowest[node] == height[node] {
            let group = open.split_off(height[node]);
            group.iter().for_each(|&member| group_of[member] = groups.len());
            groups.push(group);
        }
    }
    (groups, group_of)
}
