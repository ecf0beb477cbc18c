//! Makes `catch` and `throw` out of calls, returns and branches, so that no back end has to unwind anything.
//!
//! A word that can throw while a `catch` waits is *coded*: it returns one more cell, zero or what was thrown. Its
//! callers test that cell and return at once if they are coded too. Nothing is dropped on the way, so the `catch` finds
//! the data stack as the `throw` left it, and only has to restore its depth. Anywhere else a `throw` calls `(uncaught)`.
//! `execute` cannot tell one token from another, so if one token is coded, all are.

use crossforth_ir::stack::{Block, Function, Graph, Program, Step, Terminator};
use crossforth_ir::{BlockId, Body, Constant, Diagnostic, FunctionId, Inlining, Signature};
use rustc_hash::FxHashMap;

use super::{DROP, DUP, Writer, number, return_depth, steps};
use crate::order::postorder;
use crate::references::{
    Calls, data_constants, graph_of, map_assembly_constants, map_forth_constants, map_roots,
    named_in_assembly, on_tokens, roots, ticked, token,
};
use crate::service;

/// Which words return a code.
struct Plan {
    coded: Vec<bool>,
    tokens_are_coded: bool,
    /// Whether a `catch` has the auxiliary stack to restore.
    uses_auxiliary: bool,
}

pub(crate) fn lower(program: &mut Program) -> Result<(), Diagnostic> {
    let plan = plan(program);
    for index in 0..program.functions.len() {
        let Some(graph) = graph_of(&program.functions[index]) else { continue };
        if plan.coded[index]
            || steps(graph).any(|step| matches!(step, Step::Throw | Step::Catch) || plan.leaves_code(step))
        {
            program.functions[index].body = Body::Graph(rewrite(program, &plan, graph, plan.coded[index])?);
        }
    }

    if plan.tokens_are_coded {
        let plain = ticked(program).filter(|id| !plan.coded[id.index()]).collect();
        let wrappers = wrap(program, plain, |writer| writer.write([number(0)]));
        map_forth_constants(program, on_tokens(|id| wrappers.get(&id).copied().unwrap_or(id)));
    }
    let entered: Vec<_> =
        roots(program).chain(named_in_assembly(program)).filter(|id| plan.coded[id.index()]).collect();
    if !entered.is_empty() {
        let uncaught = service::find(program, service::UNCAUGHT)?;
        let wrappers = wrap(program, entered, |writer| test_code(writer, Some(uncaught), 0));
        let wrapper = |id| wrappers.get(&id).copied().unwrap_or(id);
        map_assembly_constants(program, on_tokens(wrapper));
        map_roots(program, wrapper);
    }
    Ok(())
}

/// The word that `['] word catch` runs, if the step at `index` is that `catch`.
fn caught_by_name(block: &Block, index: usize) -> Option<FunctionId> {
    match block.steps.get(index.checked_sub(1)?..=index)? {
        [(Step::Literal(Constant::Code(word)), _), (Step::Catch, _)] => Some(*word),
        _ => None,
    }
}

fn plan(program: &Program) -> Plan {
    // One more node stands for any token: whoever executes calls it, and it calls every ticked word.
    let any_token = program.functions.len();
    let Calls { mut callees, mut callers } = Calls::of(program);
    let uses_auxiliary =
        program.services.get(service::TO_AUXILIARY).is_some_and(|id| !callers[id.index()].is_empty());
    callees.push(Vec::new());
    callers.push(Vec::new());
    let mut link = |caller: usize, callee: usize| {
        callees[caller].push(callee);
        callers[callee].push(caller);
    };
    data_constants(program).filter_map(token).for_each(|id| link(any_token, id.index()));
    let (mut caught, mut throwers) = (Vec::new(), Vec::new());
    for (function, word) in program.functions.iter().enumerate() {
        for block in graph_of(word).iter().flat_map(|graph| &graph.blocks) {
            for (index, &(step, _)) in block.steps.iter().enumerate() {
                match step {
                    Step::Throw => throwers.push(function),
                    Step::Execute => link(function, any_token),
                    Step::Catch => {
                        caught.push(caught_by_name(block, index).map_or(any_token, FunctionId::index))
                    }
                    Step::Literal(Constant::Code(id)) if caught_by_name(block, index + 1).is_none() => {
                        link(any_token, id.index());
                    }
                    _ => {}
                }
            }
        }
    }

    let closure = |roots: Vec<usize>, edges: &[Vec<usize>]| {
        let mut reached = vec![false; edges.len()];
        postorder(edges.len(), roots, |node| edges[node].iter().copied())
            .into_iter()
            .for_each(|node| reached[node] = true);
        reached
    };
    let (under_catch, throws) = (closure(caught, &callees), closure(throwers, &callers));
    let coded: Vec<_> = under_catch.iter().zip(throws).map(|(&caught, throws)| caught && throws).collect();
    let tokens_are_coded = callees[any_token].iter().any(|&word| coded[word]);
    Plan { coded, tokens_are_coded, uses_auxiliary }
}

impl Plan {
    fn leaves_code(&self, step: Step) -> bool {
        match step {
            Step::Call(callee) => self.coded[callee.index()],
            Step::Execute => self.tokens_are_coded,
            _ => false,
        }
    }
}

fn rewrite(program: &Program, plan: &Plan, graph: &Graph, coded: bool) -> Result<Graph, Diagnostic> {
    let uncaught = if coded { None } else { Some(service::find(program, service::UNCAUGHT)?) };
    let mut writer = Writer::new(graph.blocks.len(), graph.locals, graph.blocks[0].span);
    let catch_locals = writer.new_locals(if steps(graph).any(|step| step == Step::Catch) { 3 } else { 0 });
    for (id, (block, (mut held, _))) in graph.blocks.iter().zip(return_depth::ranges(graph)).enumerate() {
        writer.current = BlockId::new(id);
        for (index, &(step, span)) in block.steps.iter().enumerate() {
            writer.span = span;
            held += i64::from(step == Step::ToReturn) - i64::from(step == Step::FromReturn);
            match step {
                _ if caught_by_name(block, index + 1).is_some() => {}
                Step::Throw => test_code(&mut writer, uncaught, held),
                Step::Catch => {
                    let run = caught_by_name(block, index).map_or(Step::Execute, Step::Call);
                    write_catch(&mut writer, program, plan, run, catch_locals)?;
                }
                _ => {
                    writer.write([step]);
                    if plan.leaves_code(step) {
                        test_code(&mut writer, uncaught, held);
                    }
                }
            }
        }
        writer.span = block.span;
        if coded && block.terminator == Terminator::Return {
            writer.write([number(0)]);
        }
        writer.end(block.terminator);
    }
    Ok(writer.finish())
}

/// Takes a code. Any but zero goes to `uncaught`, or else is returned, from under `held` cells on the return stack.
fn test_code(writer: &mut Writer, uncaught: Option<FunctionId>, held: i64) {
    let no_throw = if let Some(Step::Literal(Constant::Number(1..))) = writer.last_step() {
        writer.new_block()
    } else {
        writer.write([DUP]);
        writer.branch()
    };
    (0..held).for_each(|_| writer.write([Step::FromReturn, DROP]));
    writer.write(uncaught.map(Step::Call));
    writer.end(Terminator::Return);
    writer.current = no_throw;
    writer.write([DROP]);
}

fn write_catch(
    writer: &mut Writer,
    program: &Program,
    plan: &Plan,
    run: Step,
    locals: u32,
) -> Result<(), Diagnostic> {
    if !plan.leaves_code(run) {
        writer.write([run, number(0)]);
        return Ok(());
    }
    let call = |name| service::find(program, name).map(Step::Call);
    let [token, depth, auxiliary_depth] = [locals, locals + 1, locals + 2];
    if plan.uses_auxiliary {
        writer.write([call(service::AUXILIARY_DEPTH)?, Step::SetLocal(auxiliary_depth)]);
    }
    if run == Step::Execute {
        writer.write([Step::SetLocal(token), Step::Depth, Step::SetLocal(depth), Step::GetLocal(token)]);
    } else {
        writer.write([Step::Depth, Step::SetLocal(depth)]);
    }
    writer.write([run, DUP]);
    let after = writer.branch();
    writer.write([Step::GetLocal(depth), call(service::UNWIND)?]);
    if plan.uses_auxiliary {
        writer.write([Step::GetLocal(auxiliary_depth), call(service::SET_AUXILIARY_DEPTH)?]);
    }
    writer.join(after);
    Ok(())
}

/// Adds, for each of `words`, a function that calls it and then does what `finish` writes.
fn wrap(
    program: &mut Program,
    words: Vec<FunctionId>,
    finish: impl Fn(&mut Writer),
) -> FxHashMap<FunctionId, FunctionId> {
    let mut wrappers = FxHashMap::default();
    for id in words {
        wrappers.entry(id).or_insert_with(|| {
            let word = program.function(id);
            let mut writer = Writer::new(1, 0, word.span);
            writer.write([Step::Call(id)]);
            finish(&mut writer);
            program.functions.push(Function {
                name: word.name.clone(),
                comment: None,
                inlining: Inlining::ByCost,
                signature: Signature::DYNAMIC,
                body: Body::Graph(writer.finish()),
                ..*word
            });
            FunctionId::new(program.functions.len() - 1)
        });
    }
    wrappers
}
