//! Schedules a whole program: decides what each function may use, and makes the deepest chains of calls fit.

mod calls;
mod depth;
mod effort;
mod rules;
mod share;
mod slots;

use crossforth_ir::{Body, Diagnostic, FunctionId, Level, StackDepths};

use crate::context::Context;
use crate::emit::{Profile, emit};
use crate::erased::Opcode;
use crate::function::Function;
use crate::search::{Effort, Slots, search};
use crate::{Cells, Code, Item, Scheduled};
use depth::Depths;
use rules::{Room, Rules};

pub(crate) fn schedule(context: &Context) -> Result<Scheduled<Opcode>, Diagnostic> {
    let mut scheduler = Scheduler::new(context)?;
    let hardware = context.machine.processor().stack_depths;
    if let Some(hardware) = hardware {
        scheduler.make_fit(hardware)?;
    }
    let warnings = hardware.and_then(|hardware| scheduler.depths().warning(hardware)).into_iter().collect();
    let slots = slots::number_static(&scheduler.rules.entries, &mut scheduler.codes);
    let shared = if context.level == Level::Small && context.machine.shares_code() {
        scheduler.share()
    } else {
        Vec::new()
    };
    // Each call that stashes also takes a cell of the return stack.
    let stashed = scheduler.profiles.iter().map(|profile| profile.stashed).max().unwrap_or(0);
    let stash = stashed * hardware.map_or(0, |hardware| hardware.returns + 1);
    let depths = scheduler.depths().known();
    Ok(Scheduled { functions: scheduler.codes, slots, stash, shared, depths, warnings })
}

/// The lists have an entry for each function.
struct Scheduler<'a> {
    context: &'a Context<'a>,
    rules: Rules<'a>,
    efforts: Vec<Effort>,
    codes: Vec<Option<Code<Opcode>>>,
    profiles: Vec<Profile>,
}

impl<'a> Scheduler<'a> {
    /// Schedules every function as if there were room enough.
    fn new(context: &'a Context<'a>) -> Result<Self, Diagnostic> {
        let program = context.program;
        let at_least = |function: &crossforth_ir::value::Function| {
            let cells = Cells::new(function.signature.inputs.max(function.signature.outputs), 0);
            Profile { most: cells, surely: cells, is_open: function.signature.dynamic, ..Profile::default() }
        };
        let profiles: Vec<_> = program.functions.iter().map(at_least).collect();
        let codes = vec![None; profiles.len()];
        let mut this = Self { context, rules: Rules::new(context), efforts: Vec::new(), codes, profiles };
        let functions: Vec<_> =
            program.function_ids().map(|id| this.lower(id, Room::Ample)).collect::<Result<_, _>>()?;
        this.efforts = effort::efforts(program, &this.rules.calls, &functions, context.level);
        for (id, function) in program.function_ids().zip(functions) {
            function.iter().for_each(|function| this.schedule(id, function, Room::Ample));
            if this.profiles[id.index()].calls.iter().any(|call| this.rules.crowds_recursion(id, call)) {
                this.redo(id, Room::LeftToRecursion)?;
            }
        }
        Ok(this)
    }

    fn lower(&self, id: FunctionId, room: Room) -> Result<Option<Function>, Diagnostic> {
        let Body::Graph(graph) = &self.context.program.function(id).body else { return Ok(None) };
        Function::new(self.context, graph, &|callee| self.rules.call(id, callee, room)).map(Some)
    }

    fn redo(&mut self, id: FunctionId, room: Room) -> Result<(), Diagnostic> {
        self.lower(id, room)?.iter().for_each(|function| self.schedule(id, function, room));
        Ok(())
    }

    fn schedule(&mut self, id: FunctionId, function: &Function, room: Room) {
        let attempt = |slots: Slots| {
            let outcomes =
                search(self.context, function, self.rules.limits(id, slots, room), self.efforts[id.index()]);
            emit(self.context, id, function, &outcomes, slots)
        };
        let in_frame = self.rules.frame(id).and_then(|cells| {
            let (mut code, profile) = attempt(Slots::Frame(cells));
            (slots::number(&mut code, |_| 0) <= cells).then_some((code, profile))
        });
        let (code, profile) = in_frame.unwrap_or_else(|| attempt(self.rules.slots_without_frame(id)));
        (self.codes[id.index()], self.profiles[id.index()]) = (Some(code), profile);
    }

    fn depths(&self) -> Depths<'_> {
        Depths::new(self.context.program, &self.rules.calls, &self.profiles, self.context.traits.interrupt)
    }

    /// Callers run less often than their callees, so they are the first to give up room.
    fn make_fit(&mut self, hardware: StackDepths) -> Result<(), Diagnostic> {
        let mut is_tight = vec![false; self.codes.len()];
        let mut count = 0;
        loop {
            let crowded = self.depths().crowded(hardware).into_iter();
            let batch: Vec<_> = crowded.filter(|id| !is_tight[id.index()]).take(count / 2 + 1).collect();
            if batch.is_empty() {
                return Ok(());
            }
            count += batch.len();
            for id in batch {
                is_tight[id.index()] = true;
                self.redo(id, Room::Tight)?;
            }
        }
    }

    /// Makes subroutines of repeated code, in the functions that can spare a cell for the call.
    fn share(&mut self) -> Vec<(FunctionId, Code<Opcode>)> {
        let mut is_short_of_room = vec![false; self.codes.len()];
        if let Some(hardware) = self.context.machine.processor().stack_depths {
            let less = StackDepths { returns: hardware.returns.saturating_sub(1), ..hardware };
            self.depths().crowded(less).iter().for_each(|id| is_short_of_room[id.index()] = true);
        }
        let shared = share::share(self.context, &mut self.codes, &is_short_of_room);
        for (profile, code) in self.profiles.iter_mut().zip(&self.codes) {
            let mut items = code.iter().flat_map(|code| &code.items);
            profile.most.returns += u32::from(items.any(|(item, _)| matches!(item, Item::CallShared(_))));
        }
        shared
    }
}
