//! Turns traffic on the dynamic stack into values, and gives each function whose effect is static its signature.
//!
//! It can run again whenever a pass has made a call or a count known. Signatures only ever grow, downwards: the cells
//! that a function used to pop and push become further inputs and outputs, under those that it already had.

mod cache;
mod effects;
mod overreach;
mod reach;
mod tokens;

use crossforth_ir::Body;
use crossforth_ir::value::Program;

pub(crate) fn run(program: &mut Program) {
    reach::fold_constant_depths(program);
    loop {
        let effects = effects::infer(program);
        for (function, effect) in program.functions.iter_mut().zip(&effects) {
            if let (Body::Graph(graph), true) = (&mut function.body, function.signature.dynamic) {
                cache::rewrite(graph, *effect, &effects);
                function.signature.inputs += effect.takes;
                function.signature.outputs += effect.gives;
                function.signature.dynamic = effect.dynamic;
            }
        }
        let folded = reach::fold_constant_depths(program);
        if !tokens::fix_signatures(program, &effects) && !folded {
            return;
        }
    }
}
