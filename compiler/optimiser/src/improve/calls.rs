//! Which functions can run, who calls them, and in what order to visit them.

use crossforth_ir::value::{Graph, Operation, Program, Terminator};
use crossforth_ir::{Binary, Constant, FunctionId, Primitive};

use crate::references::{self, Code, assembly_constants};

pub(super) fn graph_of(program: &Program, id: FunctionId) -> Option<&Graph> {
    references::graph_of(program.function(id))
}

pub(super) fn graph_of_mut(program: &mut Program, id: FunctionId) -> Option<&mut Graph> {
    references::graph_mut(&mut program.functions[id.index()])
}

/// Removes the code of the functions that can no longer run, whose calls need not fit their callees any more.
pub(super) fn empty_unreachable(program: &mut Program, calls: &Calls) {
    for id in program.function_ids().filter(|&id| !calls[id].is_reachable) {
        if let Some(graph) = graph_of_mut(program, id) {
            graph.blocks.truncate(1);
            graph.blocks[0].instructions = Vec::new();
            graph.blocks[0].terminator = Terminator::Unreachable;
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

/// The routines that a function's primitives will become calls of.
fn routines_of(program: &Program, id: FunctionId) -> impl Iterator<Item = FunctionId> {
    let blocks = graph_of(program, id)
        .filter(|_| !program.routines.is_empty())
        .into_iter()
        .flat_map(|graph| &graph.blocks);
    blocks.flat_map(|block| &block.instructions).filter_map(|step| match step.operation {
        Operation::Primitive(Primitive::Binary(Binary::Shl | Binary::Shr | Binary::Sar))
            if step.operands[1].as_number().is_some() =>
        {
            None
        }
        Operation::Primitive(primitive) => program.routines.get(&primitive).copied(),
        _ => None,
    })
}

/// The state of the search for reachable functions.
struct Search<'a> {
    program: &'a Program,
    /// Whether each function is on the path of calls being followed.
    is_open: Vec<bool>,
    is_linked: Vec<bool>,
    /// Addresses and tokens still to be followed.
    named: Vec<Constant>,
    roots: Vec<FunctionId>,
}

/// The call graph.
pub(super) struct Calls {
    /// The reachable functions, each after those that it calls, unless the callee is recursive. Routines and
    /// services that nothing needs yet are left out, so that no pass spends time on them.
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
        roots.extend(program.interrupts.values());
        if program.open_world {
            roots.extend(program.function_ids());
        }
        let mut is_linked = vec![false; program.objects.len()];
        let mut named = Vec::new();
        for (object, linked) in program.objects.iter().zip(&mut is_linked) {
            *linked = object.pinned || program.open_world;
            named.extend(object.relocations.iter().filter(|_| *linked).map(|relocation| relocation.target));
        }
        let mut search =
            Search { program, is_open: vec![false; program.functions.len()], is_linked, named, roots };
        calls.exhaust(&mut search);
        let needed = calls.bottom_up.len();
        search.roots.extend(program.routines.values().chain(program.services.values()));
        let counts: Vec<u32> = calls.usage.iter().map(|usage| usage.calls).collect();
        calls.exhaust(&mut search);
        calls.bottom_up.truncate(needed);
        calls.usage.iter_mut().zip(counts).for_each(|(usage, count)| usage.is_exposed |= usage.calls > count);
        for id in calls.reachable_from(program.routines.values().copied()) {
            calls.usage[id.index()].serves_routine = true;
        }
        calls
    }

    fn exhaust(&mut self, search: &mut Search) {
        loop {
            while let Some(root) = search.roots.pop() {
                self.visit(search, root);
            }
            match search.named.pop() {
                None => return,
                Some(Constant::Code(function)) => {
                    self.usage[function.index()].is_taken = true;
                    search.roots.push(function);
                }
                Some(Constant::Data { object, .. })
                    if !std::mem::replace(&mut search.is_linked[object.index()], true) =>
                {
                    search.named.extend(
                        search.program.object(object).relocations.iter().map(|relocation| relocation.target),
                    );
                }
                Some(_) => {}
            }
        }
    }

    fn visit(&mut self, search: &mut Search, root: FunctionId) {
        let Search { program, is_open, named, roots, .. } = search;
        self.usage[root.index()].is_exposed = true;
        if self[root].is_reachable {
            return;
        }
        let mut path = vec![(root, 0)];
        while let Some((id, position)) = path.pop() {
            let usage = &mut self.usage[id.index()];
            if position == 0 {
                usage.is_reachable = true;
                usage.callees = graph_of(program, id).into_iter().flat_map(Graph::callees).collect();
                let constants = graph_of(program, id).into_iter().flat_map(Graph::constants);
                let constants = constants.chain(assembly_constants(program.function(id)));
                named.extend(constants.filter(|constant| !matches!(constant, Constant::Number(_))));
                roots.extend(routines_of(program, id));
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
