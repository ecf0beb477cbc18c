//! How deep each function goes in the workspace and on the data stack.

use crossforth_ir::{FunctionId, value};

use super::calls::{CALL_WORDS, Calls};
use super::code::Op;
use super::emit::Compiled;
use super::routine::Exit;
use crate::assembler::Needs;

/// By function, where it is known.
pub struct Depths {
    /// Words below the workspace pointer that it is entered with.
    pub workspace: Vec<Option<u32>>,
    /// Cells that it adds to the data stack.
    pub stack: Vec<Option<u32>>,
}

/// The functions that compiled code calls or jumps to, each with the words that its entry lies below this one's.
pub fn entries(compiled: &Compiled) -> Vec<(FunctionId, u32)> {
    let calls = compiled.routine.ops().filter_map(|op| match op {
        Op::Call(callee) | Op::Inline(callee) => Some((callee, compiled.frame.size + CALL_WORDS)),
        _ => None,
    });
    let jumps = compiled.routine.blocks.iter().filter_map(|block| match block.exit {
        Exit::TailCall(callee) => Some((callee, 0)),
        _ => None,
    });
    calls.chain(jumps).collect()
}

impl Depths {
    pub fn of(
        program: &value::Program,
        calls: &Calls,
        needs: &[Needs],
        compiled: &[Option<Compiled>],
    ) -> Self {
        let workspace = calls.sum_up(|id, depths, of_tokens| {
            let (needs, compiled) = (&needs[id.index()], compiled[id.index()].as_ref());
            let own = needs.words.saturating_add(compiled.map_or(0, |compiled| compiled.frame.size));
            let named = needs.callees.iter().map(|&callee| (callee, own + CALL_WORDS));
            let mut entries = compiled.map(entries).unwrap_or_default().into_iter().chain(named);
            let deepest =
                if calls.executes[id.index()] { of_tokens?.checked_add(own + CALL_WORDS)? } else { own };
            entries.try_fold(deepest, |deepest, (callee, words)| {
                Some(if callee == id {
                    deepest
                } else {
                    deepest.max(depths[callee.index()]?.checked_add(words)?)
                })
            })
        });
        let stack = calls.sum_up(|id, depths, of_tokens| {
            if !program.function(id).signature.dynamic {
                return Some(0);
            }
            // Dynamic assembly may push any number of cells.
            let routine = &compiled[id.index()].as_ref()?.routine;
            let executions = routine.ops().filter(|op| matches!(op, Op::Execute(_))).map(|_| of_tokens);
            let callees =
                entries(compiled[id.index()].as_ref()?).into_iter().map(|(callee, _)| depths[callee.index()]);
            callees.chain(executions).try_fold(routine.pushes?, |sum, cells| sum.checked_add(cells?))
        });
        Self { workspace, stack }
    }
}
