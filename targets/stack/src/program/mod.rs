//! Schedules a whole program: decides what each function may use, and makes the deepest chains of calls fit.

mod calls;
mod depth;
mod share;
mod slots;

use crossforth_ir::value::Graph;
use crossforth_ir::{Body, Diagnostic, FunctionId, Level, StackDepths};

use crate::context::Context;
use crate::emit::{Profile, emit};
use crate::erased::Opcode;
use crate::function::{Call, Function};
use crate::search::{Effort, Limits, Slots, search};
use crate::{Cells, Code, Item, Scheduled};
use calls::{AssemblyCalls, CallGraph};
use depth::Depths;

/// Stacks of no more cells than this are too shallow to spend on temporaries around a recursion.
const SHALLOW: u32 = 64;

pub(crate) fn schedule(context: &Context) -> Result<Scheduled<Opcode>, Diagnostic> {
    let program = context.program;
    let scheduler = Scheduler::new(context);
    let all = program.function_ids().map(|id| scheduler.function(id, false));
    let (mut functions, mut profiles): (Vec<_>, Vec<_>) = all.collect::<Result<_, _>>()?;
    let hardware = context.machine.processor().stack_depths;
    let mut is_tight = vec![false; functions.len()];
    let mut batch = 1;
    loop {
        let depths = Depths::new(program, &scheduler.calls, &profiles, context.traits.interrupt);
        // Callers run less often than their callees, so they are the first to give up room.
        let crowded = hardware.map(|hardware| depths.crowded(hardware)).unwrap_or_default();
        let next: Vec<_> =
            crowded.into_iter().filter(|id| !is_tight[id.index()]).take(batch / 2 + 1).collect();
        if next.is_empty() {
            let warnings = hardware.and_then(|hardware| depths.warning(hardware)).into_iter().collect();
            let slots = slots::number_static(&scheduler.entries, &mut functions);
            let shared = scheduler.share(&depths, &mut functions);
            for (profile, code) in profiles.iter_mut().zip(&functions) {
                let calls_shared = code
                    .iter()
                    .flat_map(|code| &code.items)
                    .any(|(item, _)| matches!(item, Item::CallShared(_)));
                profile.most.returns += u32::from(calls_shared);
            }
            let depths = Depths::new(program, &scheduler.calls, &profiles, context.traits.interrupt).known();
            return Ok(Scheduled { functions, slots, shared, depths, warnings });
        }
        batch += next.len();
        for id in next {
            is_tight[id.index()] = true;
            (functions[id.index()], profiles[id.index()]) = scheduler.function(id, true)?;
        }
    }
}

struct Scheduler<'a> {
    context: &'a Context<'a>,
    calls: CallGraph,
    /// Like `calls`, but with whatever another task may run.
    entries: CallGraph,
    /// Whether a function may start between any two instructions of the rest of the program.
    interrupts: Vec<bool>,
    reaches_recursion: Vec<bool>,
    is_shallow: bool,
    /// The number of instructions in the program.
    size: usize,
}

impl<'a> Scheduler<'a> {
    fn new(context: &'a Context<'a>) -> Self {
        let program = context.program;
        let calls = CallGraph::new(program, AssemblyCalls::Named);
        let entries = CallGraph::new(program, AssemblyCalls::Anything);
        let handlers = program.interrupts.values().map(|handler| handler.index());
        let interrupts = entries.reached_from(handlers.chain(program.preemptive.then(|| entries.node(None))));
        let is_shallow = context
            .machine
            .processor()
            .stack_depths
            .is_some_and(|depths| depths.data.min(depths.returns) <= SHALLOW);
        let sizes = program.functions.iter().map(|function| match &function.body {
            Body::Graph(graph) => graph.blocks.iter().map(|block| block.instructions.len() + 1).sum(),
            Body::Assembly(_) => 0,
        });
        Self {
            context,
            reaches_recursion: calls.reaches_recursion(),
            calls,
            entries,
            interrupts,
            is_shallow,
            size: sizes.sum(),
        }
    }

    fn function(
        &self,
        id: FunctionId,
        is_tight: bool,
    ) -> Result<(Option<Code<Opcode>>, Profile), Diagnostic> {
        let function = self.context.program.function(id);
        let Body::Graph(graph) = &function.body else {
            let cells = Cells::new(function.signature.inputs.max(function.signature.outputs), 0);
            return Ok((None, Profile { most: cells, surely: cells, calls: Vec::new() }));
        };
        let (code, profile) = self.graph(id, graph, is_tight)?;
        Ok((Some(code), profile))
    }

    fn graph(
        &self,
        id: FunctionId,
        graph: &Graph,
        is_tight: bool,
    ) -> Result<(Code<Opcode>, Profile), Diagnostic> {
        let (context, node) = (self.context, id.index());
        let call = |callee: Option<FunctionId>| {
            let callee = self.calls.node(callee);
            let recurs = self.calls.leads_back(node, callee);
            let needs_room = is_tight || (self.is_shallow && !recurs && self.reaches_recursion[callee]);
            Call { reenters: self.entries.leads_back(node, callee), recurs, needs_room }
        };
        let function = Function::new(context, graph, &call)?;
        let is_reentered = self.entries.is_recursive(node);
        let without_frame = if self.interrupts[node] { Slots::None } else { Slots::Static };
        let frame = context.traits.frame_slots;
        let attempt = |slots: Slots| {
            let limits = Limits { slots, is_tight, recursion_toll: if self.is_shallow { 8 } else { 2 } };
            emit(context, &function, &search(context, &function, limits, self.effort()), slots)
        };
        if frame > 0 && (is_reentered || self.interrupts[node]) {
            let (mut code, profile) = attempt(Slots::Frame(frame));
            if slots::number(&mut code, |_| 0) <= frame {
                return Ok((code, profile));
            }
        }
        Ok(attempt(without_frame))
    }

    /// Makes subroutines of repeated code, in the functions that can spare a cell for the call.
    fn share(
        &self,
        depths: &Depths,
        functions: &mut [Option<Code<Opcode>>],
    ) -> Vec<(FunctionId, Code<Opcode>)> {
        if self.context.level != Level::Small || !self.context.machine.shares_code() {
            return Vec::new();
        }
        let mut is_short_of_room = vec![false; functions.len()];
        if let Some(hardware) = self.context.machine.processor().stack_depths {
            let less = StackDepths { returns: hardware.returns.saturating_sub(1), ..hardware };
            depths.crowded(less).iter().for_each(|id| is_short_of_room[id.index()] = true);
        }
        share::share(self.context, functions, &is_short_of_room)
    }

    /// A large program gets a narrower search, so that the time to build it stays in proportion.
    fn effort(&self) -> Effort {
        match (self.context.level, self.size) {
            (Level::Direct | Level::Cheap, _) => Effort { sketch_width: 1, final_width: 0, trial_nodes: 100 },
            (_, 0..=2000) => Effort { sketch_width: 3, final_width: 16, trial_nodes: 1500 },
            (_, 0..=8000) => Effort { sketch_width: 2, final_width: 4, trial_nodes: 400 },
            _ => Effort { sketch_width: 1, final_width: 0, trial_nodes: 100 },
        }
    }
}
