//! What refers to functions and objects, in either form of the IR.

use crossforth_ir::stack::Step;
use crossforth_ir::value::{Operand, Operation};
use crossforth_ir::{AssemblyToken, Body, Constant, Function, FunctionId, Program, stack, value};

use crate::order::postorder;

/// A graph of either form.
pub(crate) trait Code {
    /// The functions that it calls by name, with repeats.
    fn callees(&self) -> impl Iterator<Item = FunctionId>;

    /// The constants that it reads.
    fn constants(&self) -> impl Iterator<Item = Constant>;

    /// Changes whom it calls.
    fn map_callees(&mut self, change: impl Fn(FunctionId) -> FunctionId);

    /// Changes its constants.
    fn map_constants(&mut self, change: impl Fn(Constant) -> Constant);
}

impl Code for stack::Graph {
    fn callees(&self) -> impl Iterator<Item = FunctionId> {
        self.blocks.iter().flat_map(|block| &block.steps).filter_map(|(step, _)| match step {
            Step::Call(callee) => Some(*callee),
            _ => None,
        })
    }

    fn constants(&self) -> impl Iterator<Item = Constant> {
        self.blocks.iter().flat_map(|block| &block.steps).filter_map(|(step, _)| match step {
            Step::Literal(constant) => Some(*constant),
            _ => None,
        })
    }

    fn map_callees(&mut self, change: impl Fn(FunctionId) -> FunctionId) {
        for (step, _) in self.blocks.iter_mut().flat_map(|block| &mut block.steps) {
            if let Step::Call(callee) = step {
                *callee = change(*callee);
            }
        }
    }

    fn map_constants(&mut self, change: impl Fn(Constant) -> Constant) {
        for (step, _) in self.blocks.iter_mut().flat_map(|block| &mut block.steps) {
            if let Step::Literal(constant) = step {
                *constant = change(*constant);
            }
        }
    }
}

impl Code for value::Graph {
    fn callees(&self) -> impl Iterator<Item = FunctionId> {
        let instructions = self.blocks.iter().flat_map(|block| &block.instructions);
        instructions.filter_map(|instruction| match instruction.operation {
            Operation::Call(callee) => Some(callee),
            _ => None,
        })
    }

    fn constants(&self) -> impl Iterator<Item = Constant> {
        self.blocks.iter().flat_map(value::Block::operands).filter_map(|operand| match operand {
            Operand::Constant(constant) => Some(constant),
            Operand::Value(_) => None,
        })
    }

    fn map_callees(&mut self, change: impl Fn(FunctionId) -> FunctionId) {
        for instruction in self.blocks.iter_mut().flat_map(|block| &mut block.instructions) {
            if let Operation::Call(callee) = &mut instruction.operation {
                *callee = change(*callee);
            }
        }
    }

    fn map_constants(&mut self, change: impl Fn(Constant) -> Constant) {
        for block in &mut self.blocks {
            block.map_operands(|operand| match operand {
                Operand::Constant(constant) => Operand::Constant(change(constant)),
                Operand::Value(_) => operand,
            });
        }
    }
}

/// A function's graph, unless it is assembly.
pub(crate) fn graph_of<G>(function: &Function<G>) -> Option<&G> {
    match &function.body {
        Body::Graph(graph) => Some(graph),
        Body::Assembly(_) => None,
    }
}

/// A function's graph, to change it.
pub(crate) fn graph_mut<G>(function: &mut Function<G>) -> Option<&mut G> {
    match &mut function.body {
        Body::Graph(graph) => Some(graph),
        Body::Assembly(_) => None,
    }
}

/// Every graph of a program.
pub(crate) fn graphs<G>(program: &Program<G>) -> impl Iterator<Item = &G> {
    program.functions.iter().filter_map(graph_of)
}

/// Every graph of a program, to change them.
pub(crate) fn graphs_mut<G>(program: &mut Program<G>) -> impl Iterator<Item = &mut G> {
    program.functions.iter_mut().filter_map(graph_mut)
}

/// The constants in a function's assembly.
pub(crate) fn assembly_constants<G>(function: &Function<G>) -> impl Iterator<Item = Constant> {
    let tokens = match &function.body {
        Body::Assembly(assembly) => &assembly.tokens[..],
        Body::Graph(_) => &[],
    };
    tokens.iter().filter_map(|(token, _)| match token {
        AssemblyToken::Value(constant) => Some(*constant),
        AssemblyToken::Name(_) => None,
    })
}

/// Changes the constants in all assembly.
pub(crate) fn map_assembly_constants<G>(program: &mut Program<G>, change: impl Fn(Constant) -> Constant) {
    for function in &mut program.functions {
        let Body::Assembly(assembly) = &mut function.body else { continue };
        for (token, _) in &mut assembly.tokens {
            if let AssemblyToken::Value(constant) = token {
                *constant = change(*constant);
            }
        }
    }
}

/// Changes the constants in all graphs and all data.
pub(crate) fn map_forth_constants<G: Code>(program: &mut Program<G>, change: impl Fn(Constant) -> Constant) {
    graphs_mut(program).for_each(|graph| graph.map_constants(&change));
    for relocation in program.objects.iter_mut().flat_map(|object| &mut object.relocations) {
        relocation.target = change(relocation.target);
    }
}

/// Makes a change of functions into a change of their tokens.
pub(crate) fn on_tokens(change: impl Fn(FunctionId) -> FunctionId) -> impl Fn(Constant) -> Constant {
    move |constant| token(constant).map_or(constant, |function| Constant::Code(change(function)))
}

/// The function whose token a constant is.
pub(crate) fn token(constant: Constant) -> Option<FunctionId> {
    match constant {
        Constant::Code(function) => Some(function),
        _ => None,
    }
}

/// The constants in all data.
pub(crate) fn data_constants<G>(program: &Program<G>) -> impl Iterator<Item = Constant> {
    program.objects.iter().flat_map(|object| &object.relocations).map(|relocation| relocation.target)
}

/// The functions whose tokens occur in a graph or in data, with repeats.
pub(crate) fn ticked<G: Code>(program: &Program<G>) -> impl Iterator<Item = FunctionId> {
    graphs(program).flat_map(G::constants).chain(data_constants(program)).filter_map(token)
}

/// The functions that assembly names, with repeats.
pub(crate) fn named_in_assembly<G>(program: &Program<G>) -> impl Iterator<Item = FunctionId> {
    program.functions.iter().flat_map(assembly_constants).filter_map(token)
}

/// The functions that the program's own tables name.
pub(crate) fn roots<G>(program: &Program<G>) -> impl Iterator<Item = FunctionId> {
    let tables =
        program.interrupts.values().chain(program.routines.values()).chain(program.services.values());
    std::iter::once(&program.start).chain(tables).copied()
}

/// Changes the functions that the program's own tables name.
pub(crate) fn map_roots<G>(program: &mut Program<G>, change: impl Fn(FunctionId) -> FunctionId) {
    let tables = program
        .interrupts
        .values_mut()
        .chain(program.routines.values_mut())
        .chain(program.services.values_mut());
    std::iter::once(&mut program.start).chain(tables).for_each(|function| *function = change(*function));
}

/// Who calls whom by name.
pub(crate) struct Calls {
    /// For each function, those that it calls.
    pub callees: Vec<Vec<usize>>,
    /// For each function, those that call it.
    pub callers: Vec<Vec<usize>>,
}

impl Calls {
    pub fn of<G: Code>(program: &Program<G>) -> Self {
        let mut callers = vec![Vec::new(); program.functions.len()];
        let mut callees = Vec::new();
        for (caller, function) in program.functions.iter().enumerate() {
            let mut called: Vec<_> =
                graph_of(function).into_iter().flat_map(G::callees).map(FunctionId::index).collect();
            called.sort_unstable();
            called.dedup();
            called.iter().for_each(|&callee| callers[callee].push(caller));
            callees.push(called);
        }
        Self { callees, callers }
    }

    /// Every function, each after those that it calls unless they call it back.
    pub fn bottom_up(&self) -> Vec<usize> {
        let count = self.callees.len();
        postorder(count, 0..count, |function| self.callees[function].iter().copied())
    }
}

/// The same program in another form: `graphs` holds a new graph for each that it has, in order.
pub(crate) fn replace_graphs<G, H>(program: Program<G>, graphs: Vec<H>) -> Program<H> {
    let mut graphs = graphs.into_iter();
    let convert = |Function { name, span, origin, comment, inlining, signature, body }| {
        let body = match body {
            Body::Graph(_) => Body::Graph(graphs.next().expect("one new graph for each old one")),
            Body::Assembly(assembly) => Body::Assembly(assembly),
        };
        Function { name, span, origin, comment, inlining, signature, body }
    };
    let Program { functions, objects, sites, start, interrupts, routines, services, open_world, preemptive } =
        program;
    let functions = functions.into_iter().map(convert).collect();
    Program { functions, objects, sites, start, interrupts, routines, services, open_world, preemptive }
}
