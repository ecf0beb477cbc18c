//! Warns of stack effects in the user's words that are probably not meant.
//!
//! A false alarm costs more than a missed one. So a word is left alone if its effect depends on a token, on a loop or on
//! a word that was already warned of, and a stack comment is given the benefit of every doubt.

mod comment;
mod measure;

use crossforth_ir::stack::{Function, Program};
use crossforth_ir::{Diagnostic, FunctionId, Origin, StackComment, parse_stack_comment};

use self::measure::{Effect, Imbalance, measure};
use crate::references::{Calls, graph_of};

pub(crate) fn check(program: &Program) -> Vec<Diagnostic> {
    let mut effects = vec![Effect::Unknown; program.functions.len()];
    let mut warnings = Vec::new();
    for index in Calls::of(program).bottom_up() {
        let function = &program.functions[index];
        let measured = match graph_of(function) {
            Some(graph) => measure(graph, FunctionId::new(index), &mut effects),
            None => Ok(Effect::from(function.signature)),
        };
        effects[index] = match (function.origin, measured) {
            (Origin::Library, Ok(Effect::Unknown) | Err(_)) => {
                comment_of(function).and_then(parse_stack_comment).map_or(Effect::Unknown, Effect::from)
            }
            (Origin::Library, Ok(effect)) => effect,
            (Origin::User, Err(imbalance)) => {
                warnings.extend(unequal_branches(function, &imbalance));
                Effect::Unknown
            }
            (Origin::User, Ok(effect)) => match wrong_comment(function, effect) {
                Some(warning) => {
                    warnings.push(warning);
                    Effect::Unknown
                }
                None => effect,
            },
        };
    }
    for handler in program.interrupts.values() {
        warnings.extend(unbalanced_handler(program.function(*handler), effects[handler.index()]));
    }
    warnings.sort_by_key(|warning| warning.labels.first().map(|(span, _)| (span.file, span.start)));
    warnings.dedup();
    warnings
}

fn comment_of(function: &Function) -> Option<&str> {
    function.comment.as_ref().map(|(text, _)| &**text)
}

fn cells(count: i64) -> String {
    format!("{count} cell{}", if count == 1 { "" } else { "s" })
}

fn unequal_branches(function: &Function, imbalance: &Imbalance) -> Option<Diagnostic> {
    let declared =
        |text: &str| text.contains('|') || StackComment::parse(text).is_some_and(|comment| comment.is_open());
    if comment_of(function).is_some_and(declared) {
        return None;
    }
    let mut warning =
        Diagnostic::warning(format!("the branches of `{}` have unequal stack effects", function.name)).at(
            imbalance.fork,
            format!("one way from here leaves {} more than the other", cells(imbalance.difference)),
        );
    if let Some(exit) = imbalance.early_exit {
        warning = warning.at(exit, "one of them returns here");
    }
    Some(warning.help("if that is meant, say so in the stack comment, as in `( n -- x true | false )`"))
}

fn wrong_comment(function: &Function, effect: Effect) -> Option<Diagnostic> {
    let (Effect::Fixed { takes, gives }, Some((text, span))) = (effect, &function.comment) else {
        return None;
    };
    let (inputs, outputs) = comment::contradicts(text, takes, gives)?;
    // The comment after `does>` often leaves out the address of the body.
    if function.name.ends_with(".does") && takes > 0 {
        comment::contradicts(text, takes - 1, gives)?;
    }
    let warning =
        Diagnostic::warning(format!("the stack comment of `{}` disagrees with its code", function.name))
            .at(*span, format!("this says that it takes {} and leaves {outputs}", cells(inputs)));
    // The comment may name cells that the code leaves untouched. They are counted in, to compare like with like.
    let untouched = (inputs - takes).max(0);
    Some(warning.note(format!(
        "the code takes {} and leaves {}",
        cells(takes + untouched),
        gives + untouched
    )))
}

fn unbalanced_handler(handler: &Function, effect: Effect) -> Option<Diagnostic> {
    let Effect::Fixed { takes, gives } = effect else { return None };
    ((takes, gives) != (0, 0)).then(|| {
        Diagnostic::warning(format!(
            "the interrupt handler `{}` does not have the effect ( -- )",
            handler.name
        ))
        .at(handler.span, format!("it takes {} and leaves {gives}", cells(takes)))
        .note("the stack belongs to the code that was interrupted")
    })
}
