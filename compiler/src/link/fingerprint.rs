//! A checksum of what each function is, whatever its place. With it, `diff` tells a word that changed from one whose
//! instructions only had to reach further.

use crossforth_image::Symbol;
use crossforth_ir::value::{Operation, Program};
use crossforth_ir::{AssemblyToken, Body, Constant, FunctionId, Level};

/// The fingerprint of each function that is not assembly.
pub(super) fn fingerprints(program: &Program, level: Level) -> Vec<Option<u32>> {
    // The printed program begins each function with a line of its own, and numbers things after `#`.
    let text = format!("\n{program}");
    let unnumbered = |text: &str| -> String {
        text.split('#').map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit())).collect()
    };
    let fingerprint = |(id, text): (FunctionId, &str)| {
        let Body::Graph(graph) = &program.function(id).body else { return None };
        // A back end may put assembly in place of its call.
        let instructions = graph.blocks.iter().flat_map(|block| &block.instructions);
        let assembly = instructions.filter_map(|instruction| match instruction.operation {
            Operation::Call(callee) => assembly_text(program, callee),
            _ => None,
        });
        let (version, assembly) = (env!("CARGO_PKG_VERSION"), assembly.collect::<String>());
        Some(Symbol::fingerprint_of(&format!(
            "{version} {level:?} {} {assembly}",
            unnumbered(text.trim_end())
        )))
    };
    program.function_ids().zip(text.split("\n: ").skip(1)).map(fingerprint).collect()
}

fn assembly_text(program: &Program, function: FunctionId) -> Option<String> {
    let Body::Assembly(assembly) = &program.function(function).body else { return None };
    let text = |token: &AssemblyToken| match *token {
        AssemblyToken::Name(ref name) => format!("{name} "),
        AssemblyToken::Value(Constant::Number(number)) => format!("{number} "),
        AssemblyToken::Value(Constant::Code(function)) => format!("{} ", program.function(function).name),
        AssemblyToken::Value(Constant::Data { object, offset }) => {
            format!("{}+{offset} ", program.object(object).name)
        }
    };
    Some(assembly.tokens.iter().map(|(token, _)| text(token)).collect())
}
