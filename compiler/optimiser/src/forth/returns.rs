//! Gives the return stack to the back end, by taking from the program every use that it makes of return addresses.
//!
//! A word that reaches beyond its own frame cannot be called as other words are. It is *bound* to its callers: each of
//! them [traces](super::trace) it in place. That may bind the caller in turn. A bound word that has no caller to be
//! traced in, as when it is ticked, is refused.

use crossforth_ir::stack::{Graph, Program, Step, Terminator};
use crossforth_ir::{Body, CellModel, Constant, Diagnostic, FunctionId, Span};

use super::return_depth::{self, Use};
use super::trace::{Failure, Precision, Setting, trace};
use super::{Writer, auxiliary, number, steps};
use crate::references::{Calls, Code, graph_of, graphs, named_in_assembly, roots, ticked};
use crate::sweep;

/// What executing the token of `exit` throws where there is nothing to return to.
const RETURN_STACK_IMBALANCE: i64 = -25;

pub(crate) fn resolve(program: &mut Program, cell: CellModel) -> Result<(), Diagnostic> {
    let exit = program.function_ids().find(|&id| {
        graph_of(program.function(id))
            .is_some_and(|graph| graph.blocks[0].terminator == Terminator::ReturnFromCaller)
    });
    let exit_is_ticked = exit.is_some() && ticked(program).any(|id| Some(id) == exit);
    let mut setting = Setting { program, exit, exit_is_ticked, bound: vec![None; program.functions.len()] };

    let calls = Calls::of(program);
    let mut traced = vec![None; program.functions.len()];
    let mut pending = calls.bottom_up();
    pending.reverse();
    let mut is_pending = vec![true; pending.len()];
    while let Some(index) = pending.pop() {
        is_pending[index] = false;
        if setting.bound[index].is_some() {
            continue;
        }
        traced[index] = resolve_word(&setting, FunctionId::new(index));
        if let Some(Err(Failure::LeavesFrame(span))) = traced[index] {
            setting.bound[index] = Some(span);
            traced[index] = None;
            pending.extend(
                calls.callers[index]
                    .iter()
                    .filter(|&&caller| !std::mem::replace(&mut is_pending[caller], true)),
            );
        }
    }
    refuse_unbindable(program, &setting.bound)?;

    let mut failures = Vec::new();
    for (index, outcome) in traced.into_iter().enumerate() {
        let graph = match outcome {
            None => continue,
            Some(Ok((graph, Precision::Exact))) => graph,
            Some(Ok((graph, Precision::Uncounted))) => auxiliary::move_return_stack(program, &graph)?,
            Some(Err(failure)) => {
                failures.push((index, failure));
                continue;
            }
        };
        program.functions[index].body = Body::Graph(graph);
    }
    // A word such as `: call >r ;` fails alone, but is no longer needed if each caller traced it with an address.
    let (alive, _) = sweep::reachable(program);
    if let Some((index, failure)) = failures.into_iter().find(|(index, _)| alive.binary_search(index).is_ok())
    {
        return Err(explain(program, FunctionId::new(index), failure));
    }
    if let Some(exit) = exit {
        let function = &mut program.functions[exit.index()];
        let mut writer = Writer::new(1, 0, function.span);
        writer.write([number(cell.wrap(RETURN_STACK_IMBALANCE)), Step::Throw]);
        function.body = Body::Graph(writer.finish());
    }
    Ok(())
}

/// The word's new code, if it needs any.
fn resolve_word(setting: &Setting, id: FunctionId) -> Option<Result<(Graph, Precision), Failure>> {
    let graph = graph_of(setting.program.function(id)).filter(|_| Some(id) != setting.exit)?;
    let calls_bound_word = graph.callees().any(|callee| setting.bound[callee.index()].is_some());
    let may_exit = steps(graph).any(|step| match step {
        Step::Call(callee) => Some(callee) == setting.exit,
        Step::Execute => setting.exit_is_ticked,
        _ => false,
    });
    let attempt = |precision| trace(setting, id, precision).map(|graph| (graph, precision));
    Some(match return_depth::classify(graph) {
        Use::Balanced if !calls_bound_word && !may_exit => return None,
        Use::Varying => attempt(Precision::Uncounted),
        _ => match attempt(Precision::Exact) {
            Err(Failure::TooManyPaths) => attempt(Precision::Uncounted),
            outcome => outcome,
        },
    })
}

/// A bound word must be reached by calls alone.
fn refuse_unbindable(program: &Program, bound: &[Option<Span>]) -> Result<(), Diagnostic> {
    let is_bound = |id: &FunctionId| bound[id.index()].is_some();
    let refusal = |id: FunctionId, problem: &str| {
        let function = program.function(id);
        Diagnostic::error(format!("`{}` uses its return address, {problem}", function.name))
            .at(
                bound[id.index()].unwrap_or(function.span),
                "this reaches beyond the word's own cells on the return stack",
            )
            .note("such a word is compiled into each of its callers, so they must all be known")
    };
    if let Some(id) = ticked(program).chain(named_in_assembly(program)).find(is_bound) {
        let mut error = refusal(id, "so its execution token cannot be taken");
        if let Some(span) = place_of_tick(program, id) {
            error = error.at(span, "its token is taken here");
        }
        return Err(error.help("call it by name, or let it return a flag for its caller to test"));
    }
    if let Some(id) =
        graph_of(program.function(program.start)).and_then(|graph| graph.callees().find(is_bound))
    {
        return Err(refusal(id, "but as the entry word it has no caller"));
    }
    roots(program).find(is_bound).map_or(Ok(()), |id| Err(refusal(id, "but no Forth word calls it")))
}

fn place_of_tick(program: &Program, id: FunctionId) -> Option<Span> {
    let token = Constant::Code(id);
    let mut all_steps = graphs(program).flat_map(|graph| &graph.blocks).flat_map(|block| &block.steps);
    let in_code = all_steps.find(|(step, _)| *step == Step::Literal(token)).map(|&(_, span)| span);
    let holder =
        program.objects.iter().find(|object| object.relocations.iter().any(|cell| cell.target == token));
    in_code.or(holder.map(|object| object.span))
}

fn explain(program: &Program, id: FunctionId, failure: Failure) -> Diagnostic {
    let function = program.function(id);
    let name = &function.name;
    match failure {
        Failure::Refused(diagnostic) => diagnostic.at(function.span, format!("while compiling `{name}`")),
        Failure::LeavesFrame(_) | Failure::TooManyPaths => {
            Diagnostic::error(format!("the return addresses in `{name}` cannot be followed"))
                .at(function.span, "too many paths through this word leave them in different places")
        }
    }
}
