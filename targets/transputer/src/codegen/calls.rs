//! What the calls between functions tell: how much workspace each needs, and where the workspace pointer is.

use crossforth_ir::value::{self, Operand, Operation};
use crossforth_ir::{Body, Constant, FunctionId};

use super::expressions::is_inline;
use crate::assembler::Needs;

/// Words that `call` puts in the workspace.
pub const CALL_WORDS: u32 = 4;

/// The calls of a whole program.
pub struct Calls {
    /// By function: those that it calls by name, once for each call.
    pub callees: Vec<Vec<FunctionId>>,
    /// Whether it can call a token.
    pub executes: Vec<bool>,
    /// Whether it can be entered other than by a compiled call.
    pub is_exposed: Vec<bool>,
    /// The functions that a token can name.
    pub ticked: Vec<FunctionId>,
    /// The functions whose calls cannot nest without end, each after all that it can call.
    pub bounded: Vec<FunctionId>,
}

fn function_in(constant: Constant) -> Option<FunctionId> {
    match constant {
        Constant::Code(function) => Some(function),
        _ => None,
    }
}

impl Calls {
    pub fn of(program: &value::Program, needs: &[Needs]) -> Self {
        let count = program.functions.len();
        let relocations = program.objects.iter().flat_map(|object| &object.relocations);
        let mut ticked: Vec<FunctionId> =
            relocations.filter_map(|relocation| function_in(relocation.target)).collect();
        let mut callees: Vec<Vec<FunctionId>> = needs.iter().map(|needs| needs.callees.clone()).collect();
        let mut executes: Vec<bool> = needs.iter().map(|needs| needs.calls_unknown).collect();
        let mut exposed: Vec<FunctionId> =
            callees.iter().flatten().chain(program.interrupts.values()).copied().collect();
        for (index, function) in program.functions.iter().enumerate() {
            // Assembly may start a token that it names as a process, but can only call it by `gcall`.
            let named = if needs[index].calls_unknown { &mut ticked } else { &mut exposed };
            named.extend(&needs[index].tokens);
            let Body::Graph(graph) = &function.body else { continue };
            for block in &graph.blocks {
                ticked.extend(block.operands().filter_map(|operand| match operand {
                    Operand::Constant(constant) => function_in(constant),
                    Operand::Value(_) => None,
                }));
                for instruction in &block.instructions {
                    match instruction.operation {
                        Operation::Call(callee) => callees[index].push(callee),
                        Operation::Execute(_) => executes[index] = true,
                        _ => {}
                    }
                }
            }
        }
        ticked.sort();
        ticked.dedup();
        let mut is_exposed = vec![false; count];
        exposed.iter().chain(&ticked).for_each(|function| is_exposed[function.index()] = true);
        let mut calls = Self { callees, executes, is_exposed, ticked, bounded: Vec::new() };
        calls.bounded = calls.bottom_up(program.open_world);
        calls
    }

    /// Peels off the functions that call nothing which is left. One more node stands for all tokens.
    fn bottom_up(&self, has_unknown_tokens: bool) -> Vec<FunctionId> {
        let tokens = self.callees.len();
        let mut callers = vec![Vec::new(); tokens + 1];
        let mut waits_for = vec![0; tokens + 1];
        for (caller, callees) in self.callees.iter().chain([&self.ticked]).enumerate() {
            let executes = self.executes.get(caller).copied().unwrap_or(has_unknown_tokens);
            for callee in callees.iter().map(|callee| callee.index()).chain(executes.then_some(tokens)) {
                callers[callee].push(caller);
                waits_for[caller] += 1;
            }
        }
        let mut order: Vec<usize> = (0..=tokens).filter(|&node| waits_for[node] == 0).collect();
        let mut position = 0;
        while let Some(&node) = order.get(position) {
            for &caller in &callers[node] {
                waits_for[caller] -= 1;
                order.extend((waits_for[caller] == 0).then_some(caller));
            }
            position += 1;
        }
        order.into_iter().filter(|&node| node != tokens).map(FunctionId::new).collect()
    }

    /// Works out a figure for every bounded function, from the figures so far and the greatest of any token.
    pub fn sum_up(
        &self,
        figure: impl Fn(FunctionId, &[Option<u32>], Option<u32>) -> Option<u32>,
    ) -> Vec<Option<u32>> {
        let mut figures = vec![None; self.callees.len()];
        let mut of_tokens = None;
        for &id in &self.bounded {
            if self.executes[id.index()] && of_tokens.is_none() {
                let greatest = |most: u32, token: &FunctionId| Some(most.max(figures[token.index()]?));
                of_tokens = Some(self.ticked.iter().try_fold(0, greatest));
            }
            figures[id.index()] = figure(id, &figures, of_tokens.flatten());
        }
        figures
    }

    /// For each function, what all its callers agree on, starting from `first` for the start of the program.
    /// `passed` tells what a function passes to each of its callees.
    pub fn agreed<T: Copy + PartialEq>(
        &self,
        program: &value::Program,
        first: Option<T>,
        passed: impl Fn(FunctionId, T) -> Vec<(FunctionId, T)>,
    ) -> Vec<Option<T>> {
        let mut known: Vec<Option<Option<T>>> =
            self.is_exposed.iter().map(|exposed| exposed.then_some(None)).collect();
        let mut is_bounded = vec![false; known.len()];
        self.bounded.iter().for_each(|id| is_bounded[id.index()] = true);
        let unbounded = program.function_ids().filter(|id| !is_bounded[id.index()]);
        unbounded
            .flat_map(|id| &self.callees[id.index()])
            .for_each(|callee| known[callee.index()] = Some(None));
        known[program.start.index()].get_or_insert(first.filter(|_| is_bounded[program.start.index()]));
        for &id in self.bounded.iter().rev() {
            let Some(own) = known[id.index()].flatten() else {
                self.callees[id.index()].iter().for_each(|callee| known[callee.index()] = Some(None));
                continue;
            };
            for (callee, value) in passed(id, own) {
                let place = &mut known[callee.index()];
                *place = Some(Some(value).filter(|&value| place.is_none_or(|before| before == Some(value))));
            }
        }
        known.into_iter().map(Option::flatten).collect()
    }

    /// Whether a function needs code of its own.
    pub fn has_code(&self, program: &value::Program, id: FunctionId) -> bool {
        !is_inline(program.function(id)) || self.is_exposed[id.index()]
    }
}
