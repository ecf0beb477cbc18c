//! Which functions can run, who calls them, and in what order to visit them.

use crossforth_ir::value::{Function, Graph, Operand, Operation, Program};
use crossforth_ir::{AssemblyToken, Body, Constant, FunctionId};

pub(super) fn graph_of(program: &Program, id: FunctionId) -> Option<&Graph> {
    match &program.function(id).body {
        Body::Graph(graph) => Some(graph),
        Body::Assembly(_) => None,
    }
}

pub(super) fn graph_of_mut(program: &mut Program, id: FunctionId) -> Option<&mut Graph> {
    match &mut program.functions[id.index()].body {
        Body::Graph(graph) => Some(graph),
        Body::Assembly(_) => None,
    }
}

/// The callee of each call in a graph.
pub(super) fn callees(graph: &Graph) -> impl Iterator<Item = FunctionId> {
    graph.blocks.iter().flat_map(|block| &block.instructions).filter_map(|step| match step.operation {
        Operation::Call(callee) => Some(callee),
        _ => None,
    })
}

/// The addresses and tokens that a function names.
pub(super) fn symbols(function: &Function) -> Vec<Constant> {
    let is_symbol = |constant: &Constant| !matches!(constant, Constant::Number(_));
    match &function.body {
        Body::Graph(graph) => {
            let constant =
                |operand| if let Operand::Constant(constant) = operand { Some(constant) } else { None };
            graph
                .blocks
                .iter()
                .flat_map(|block| block.operands())
                .filter_map(constant)
                .filter(is_symbol)
                .collect()
        }
        Body::Assembly(assembly) => {
            let constant = |(token, _): &(AssemblyToken, _)| match token {
                AssemblyToken::Value(constant) => Some(*constant),
                AssemblyToken::Name(_) => None,
            };
            assembly.tokens.iter().filter_map(constant).filter(is_symbol).collect()
        }
    }
}

/// What is known of one function's callers.
#[derive(Clone, Default)]
pub(super) struct Usage {
    pub is_reachable: bool,
    /// The calls of it in reachable functions.
    pub calls: u32,
    /// Whether its token is in reachable code or data.
    pub is_taken: bool,
    /// Whether it may be entered other than by the calls that the program shows.
    pub is_exposed: bool,
    /// Whether a cycle of calls closes at it. Every cycle has such a function.
    pub is_recursive: bool,
    /// Whether a routine may run it.
    pub serves_routine: bool,
    pub callees: Vec<FunctionId>,
}

/// The call graph.
pub(super) struct Calls {
    /// The reachable functions, each after those that it calls, unless the callee is recursive.
    pub bottom_up: Vec<FunctionId>,
    usage: Vec<Usage>,
}

impl std::ops::Index<FunctionId> for Calls {
    type Output = Usage;

    fn index(&self, id: FunctionId) -> &Usage {
        &self.usage[id.index()]
    }
}

impl Calls {
    pub fn of(program: &Program) -> Self {
        let mut calls =
            Self { bottom_up: Vec::new(), usage: vec![Usage::default(); program.functions.len()] };
        let mut roots = vec![program.start];
        roots.extend(
            program.interrupts.values().chain(program.routines.values()).chain(program.services.values()),
        );
        if program.open_world {
            roots.extend(program.function_ids());
        }
        let mut is_linked = vec![false; program.objects.len()];
        let mut named = Vec::new();
        for (object, linked) in program.objects.iter().zip(&mut is_linked) {
            *linked = object.pinned || program.open_world;
            named.extend(object.relocations.iter().filter(|_| *linked).map(|relocation| relocation.target));
        }
        let mut is_open = vec![false; program.functions.len()];
        roots.into_iter().for_each(|root| calls.visit(program, root, &mut is_open, &mut named));
        while let Some(symbol) = named.pop() {
            match symbol {
                Constant::Code(function) => {
                    calls.usage[function.index()].is_taken = true;
                    calls.visit(program, function, &mut is_open, &mut named);
                }
                Constant::Data { object, .. } if !std::mem::replace(&mut is_linked[object.index()], true) => {
                    named.extend(
                        program.object(object).relocations.iter().map(|relocation| relocation.target),
                    );
                }
                _ => {}
            }
        }
        for id in calls.reachable_from(program.routines.values().copied()) {
            calls.usage[id.index()].serves_routine = true;
        }
        calls
    }

    fn visit(
        &mut self,
        program: &Program,
        root: FunctionId,
        is_open: &mut [bool],
        named: &mut Vec<Constant>,
    ) {
        self.usage[root.index()].is_exposed = true;
        if self[root].is_reachable {
            return;
        }
        let mut path = vec![(root, 0)];
        while let Some((id, position)) = path.pop() {
            let usage = &mut self.usage[id.index()];
            if position == 0 {
                usage.is_reachable = true;
                usage.callees = graph_of(program, id).into_iter().flat_map(callees).collect();
                named.extend(symbols(program.function(id)));
            }
            let next = usage.callees.get(position).copied();
            is_open[id.index()] = next.is_some();
            let Some(callee) = next else {
                self.bottom_up.push(id);
                continue;
            };
            path.push((id, position + 1));
            let usage = &mut self.usage[callee.index()];
            usage.calls += 1;
            usage.is_recursive |= is_open[callee.index()];
            if !usage.is_reachable {
                path.push((callee, 0));
            }
        }
    }

    /// Some functions, and all that they may call by name.
    pub fn reachable_from(&self, roots: impl IntoIterator<Item = FunctionId>) -> Vec<FunctionId> {
        let mut seen = vec![false; self.usage.len()];
        let (mut pending, mut found): (Vec<_>, _) = (roots.into_iter().collect(), Vec::new());
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id.index()], true) {
                found.push(id);
                pending.extend(&self[id].callees);
            }
        }
        found
    }
}
