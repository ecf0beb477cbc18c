//! Execution tokens that stay the same while the code moves.
//!
//! Wherever the user's code or any data holds a token, it gets the word's *handle* instead: a number made from the
//! word's place in the dictionary, in a range where no target has code. `execute` and `catch` look the handle up first.
//! Tokens that the library or assembly names stay real, because the hardware may be given them.

use std::collections::BTreeSet;

use crossforth_ir::stack::Step;
use crossforth_ir::{Body, CellModel, Constant, FunctionId, Inlining, Span};

use crate::cell::WordId;
use crate::export::{Exported, look_up_graph, support};
use crate::sources::Sources;

fn first_handle(model: CellModel) -> u32 {
    model.sign_bit() / 4 * 3
}

pub(super) fn handle(model: CellModel, word: WordId) -> u32 {
    model.wrap(i64::from(first_handle(model)) + i64::from(word.0))
}

/// The word whose handle a number would be.
pub(super) fn word_of(model: CellModel, number: u32) -> WordId {
    WordId(number.wrapping_sub(first_handle(model)) & model.mask())
}

/// Puts handles in place of tokens, and gives the words that have one.
pub(super) fn use_handles(exported: &mut Exported, model: CellModel, sources: &Sources) -> BTreeSet<WordId> {
    let Exported { program, words, .. } = exported;
    let (look_up, mut ticked) = (FunctionId::new(program.functions.len()), BTreeSet::new());
    let mut handle_of = |function: FunctionId| {
        ticked.insert(function);
        handle(model, words[function.index()])
    };
    for object in &mut program.objects {
        let Some(contents) = &mut object.contents else { continue };
        object.relocations.retain(|relocation| {
            let Constant::Code(function) = relocation.target else { return true };
            let number = handle_of(function);
            (0..model.units)
                .for_each(|unit| contents[(relocation.offset + unit) as usize] = model.unit_of(number, unit));
            false
        });
    }
    // What has no source at all, such as start-up's pushes, stands for the user.
    let is_users = |span: Span| span.file.0 == 0 || !sources.is_library(span);
    let runs_token = |step: Step| matches!(step, Step::Execute | Step::Catch);
    for function in &mut program.functions {
        let Body::Graph(graph) = &mut function.body else { continue };
        for block in &mut graph.blocks {
            let mut source = std::mem::take(&mut block.steps).into_iter().peekable();
            while let Some((step, span)) = source.next() {
                match step {
                    Step::Literal(Constant::Code(function)) => match source
                        .next_if(|&(next, _)| runs_token(next))
                    {
                        Some(next) => block.steps.extend([(step, span), next]),
                        None if is_users(span) => {
                            block.steps.push((Step::Literal(Constant::Number(handle_of(function))), span));
                        }
                        None => block.steps.push((step, span)),
                    },
                    _ if runs_token(step) => block.steps.extend([(Step::Call(look_up), span), (step, span)]),
                    _ => block.steps.push((step, span)),
                }
            }
        }
    }
    let pair = |&function: &FunctionId| {
        (Constant::Number(handle(model, words[function.index()])), Constant::Code(function))
    };
    program.functions.push(support("(token-of)", look_up_graph(ticked.iter().map(pair), &[])));
    program.functions[look_up.index()].inlining = Inlining::Never;
    ticked.into_iter().map(|function| words[function.index()]).collect()
}
