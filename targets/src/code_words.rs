//! What can be told of a program's `code` words without knowing their instructions' bytes.

use std::collections::BTreeSet;

use crossforth_ir::value::{self, Operand};
use crossforth_ir::{Assembly, AssemblyToken, Body, Constant, Diagnostic, FunctionId, Inlining};

use crate::Flow;

/// The `inline` words that need no code of their own, as nothing names them but the compiled calls that copy them.
pub fn only_copied(program: &value::Program) -> BTreeSet<FunctionId> {
    let is_copied = |&id: &FunctionId| {
        let function = program.function(id);
        function.inlining == Inlining::Always && matches!(function.body, Body::Assembly(_))
    };
    let mut copied: BTreeSet<FunctionId> = program.function_ids().filter(is_copied).collect();
    let mut keep = |constant: Constant| {
        if let Constant::Code(function) = constant {
            copied.remove(&function);
        }
    };
    program.interrupts.values().chain([&program.start]).for_each(|&entry| keep(Constant::Code(entry)));
    program.objects.iter().flat_map(|object| &object.relocations).for_each(|cell| keep(cell.target));
    for function in &program.functions {
        match &function.body {
            Body::Assembly(assembly) => assembly.tokens.iter().for_each(|(token, _)| {
                if let AssemblyToken::Value(constant) = token {
                    keep(*constant);
                }
            }),
            Body::Graph(graph) => graph.blocks.iter().flat_map(value::Block::operands).for_each(|operand| {
                if let Operand::Constant(constant) = operand {
                    keep(constant);
                }
            }),
        }
    }
    copied
}

/// As much of a family's assembly as it takes to follow control through a word.
pub struct Syntax<'a> {
    /// Where control goes after a mnemonic; `None` for data, and wherever it may or may not go on.
    pub flow: &'a dyn Fn(&str) -> Option<Flow>,
    /// Whether the label of a jump stands before its mnemonic.
    pub is_postfix: bool,
    /// The mnemonic that returns.
    pub exit: &'a str,
}

/// Whether control comes to a place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    /// No, since the instruction before it returns.
    Returned,
    /// No, since the instruction before it jumps.
    Jumped,
    Perhaps,
    Surely,
}

/// Warns of each word that surely runs off its end, and of each `inline` word that surely returns in place of that.
pub fn ending_warnings(program: &value::Program, syntax: &Syntax) -> Vec<Diagnostic> {
    let warning = |function: &value::Function| {
        let Body::Assembly(assembly) = &function.body else { return None };
        let (name, exit) = (&function.name, syntax.exit);
        let end = assembly.tokens.last().map_or(function.span, |&(_, span)| span);
        Some(match (syntax.reach_of_end(assembly), function.inlining == Inlining::Always) {
            (Reach::Surely, false) => Diagnostic::warning(format!("`{name}` ends without a return"))
                .at(end, "from here it runs into whatever lies next in memory")
                .help(format!("end it with `{exit}`, or write `inline` after `end-code`")),
            (Reach::Returned, true) => {
                Diagnostic::warning(format!("`{name}` is `inline`, but ends in a return"))
                    .at(end, "this returns from each word that it is copied into")
                    .help("leave out either the return or `inline`")
            }
            _ => return None,
        })
    };
    program.functions.iter().filter_map(warning).collect()
}

impl Syntax<'_> {
    fn reach_of_end(&self, assembly: &Assembly) -> Reach {
        let name = |index: usize| match assembly.tokens.get(index) {
            Some((AssemblyToken::Name(name), _)) => Some(name.as_str()),
            _ => None,
        };
        let names = || (0..assembly.tokens.len()).filter_map(|index| Some((index, name(index)?)));
        let labels: BTreeSet<&str> = names().filter_map(|(_, name)| name.strip_suffix(':')).collect();
        let jumps = names().filter(|&(_, mnemonic)| {
            !labels.contains(mnemonic) && matches!((self.flow)(mnemonic), Some(Flow::Jump | Flow::Branch))
        });
        let destinations: BTreeSet<&str> = jumps
            .filter_map(|(index, _)| name(if self.is_postfix { index.wrapping_sub(1) } else { index + 1 }))
            .collect();
        let after = |reach: Reach, (index, name): (usize, &str)| match name.strip_suffix(':') {
            Some(label) if destinations.contains(label) => Reach::Surely,
            Some(_) => reach.max(Reach::Perhaps),
            None if reach < Reach::Perhaps || labels.contains(name) => reach,
            None => match (self.flow)(name) {
                Some(Flow::Branch) if self.follows_zero(assembly, index) => Reach::Perhaps,
                Some(Flow::Next | Flow::Branch) => Reach::Surely,
                Some(Flow::Return) => Reach::Returned,
                Some(Flow::Jump) => Reach::Jumped,
                // The callee need not return.
                Some(Flow::Call) | None => Reach::Perhaps,
            },
        };
        names().fold(Reach::Surely, after)
    }

    /// Whether a branch may be one that is always taken, as it is given a zero.
    fn follows_zero(&self, assembly: &Assembly, branch: usize) -> bool {
        match assembly.tokens.get(branch.wrapping_sub(1 + usize::from(self.is_postfix))) {
            Some((AssemblyToken::Value(constant), _)) => *constant == Constant::Number(0),
            Some((AssemblyToken::Name(name), _)) => name == "zero",
            None => false,
        }
    }
}
