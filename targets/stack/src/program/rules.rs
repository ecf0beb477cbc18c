//! What each function may use, given who may run while it does.

use crossforth_ir::{Body, FunctionId};

use super::calls::{AssemblyCalls, CallGraph};
use crate::Cells;
use crate::context::Context;
use crate::emit::CallSite;
use crate::function::Call;
use crate::search::{Limits, Slots};

/// Stacks of no more cells than this are too shallow to spend on temporaries around a recursion.
const SHALLOW: u32 = 64;

/// What a caller of a recursion may hold even so: no more than one `do` loop and its operands would.
const SPARE: Cells = Cells::new(2, 1);

/// How deep a recursion should be able to go on the hardware's stacks alone.
const LEVELS: u32 = 12;

/// How much of the stacks a function may take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Room {
    Ample,
    /// It holds nothing there while a recursion runs.
    LeftToRecursion,
    /// It holds nothing there during any call, and little at other times.
    Tight,
}

pub(super) struct Rules<'a> {
    context: &'a Context<'a>,
    pub calls: CallGraph,
    /// Like `calls`, but with whatever another task may run.
    pub entries: CallGraph,
    /// Whether a function may start between any two instructions of the rest of the program.
    interrupts: Vec<bool>,
    /// Whether another task may run before a function returns.
    may_pause: Vec<bool>,
    reaches_recursion: Vec<bool>,
    is_shallow: bool,
}

impl<'a> Rules<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let program = context.program;
        let calls = CallGraph::new(program, AssemblyCalls::Named);
        let entries = CallGraph::new(program, AssemblyCalls::Anything);
        let handlers = program.interrupts.values().map(|handler| handler.index());
        let has_tokens = !entries.callees(entries.node(None)).is_empty();
        let is_assembly = |node: usize| {
            program.functions.get(node).is_some_and(|function| matches!(function.body, Body::Assembly(_)))
        };
        let hardware = context.machine.processor().stack_depths;
        Self {
            context,
            interrupts: entries.reached_from(handlers.chain(program.preemptive.then(|| entries.node(None)))),
            may_pause: entries.reaching(|node| has_tokens && is_assembly(node)),
            reaches_recursion: calls.reaching(|node| calls.is_recursive(node)),
            is_shallow: hardware.is_some_and(|depths| depths.data.min(depths.returns) <= SHALLOW),
            calls,
            entries,
        }
    }

    /// What a call does to its caller. `callee` is `None` for `execute`.
    pub fn call(&self, caller: FunctionId, callee: Option<FunctionId>, room: Room) -> Call {
        let (caller, callee) = (caller.index(), self.calls.node(callee));
        let recurs = self.calls.leads_back(caller, callee);
        let needs_room = match room {
            Room::Ample => false,
            Room::LeftToRecursion => !recurs && self.reaches_recursion[callee],
            Room::Tight => true,
        };
        Call { reenters: self.entries.leads_back(caller, callee), recurs, needs_room }
    }

    /// Whether a call holds more cells under a recursion than shallow stacks can spare.
    pub fn crowds_recursion(&self, caller: FunctionId, call: &CallSite) -> bool {
        let inputs = call.callee.map_or(0, |callee| self.context.program.function(callee).signature.inputs);
        self.is_shallow
            && self.call(caller, call.callee, Room::LeftToRecursion).needs_room
            && (call.height.data > inputs + SPARE.data || call.height.returns > 1 + SPARE.returns)
    }

    /// The size of the hardware's frame, if a function is better off with that than with static slots.
    pub fn frame(&self, id: FunctionId) -> Option<u32> {
        let is_reentered = self.entries.is_recursive(id.index()) || self.interrupts[id.index()];
        Some(self.context.traits.frame_slots).filter(|&cells| cells > 0 && is_reentered)
    }

    pub fn slots_without_frame(&self, id: FunctionId) -> Slots {
        if self.interrupts[id.index()] { Slots::None } else { Slots::Static }
    }

    pub fn limits(&self, id: FunctionId, slots: Slots, room: Room) -> Limits {
        let recursion_toll = if self.is_shallow { 8 } else { 2 };
        Limits { slots, is_tight: room == Room::Tight, recursion_toll, most_held: self.most_held(id.index()) }
    }

    /// How many cells a function may hold on the stacks across a recursive call.
    fn most_held(&self, node: usize) -> usize {
        // There is one stack in memory: no other task, and no interpreter that resets its stacks, may come between.
        let is_alone = !self.interrupts[node] && !self.may_pause[node] && !self.context.program.open_world;
        let machine = self.context.machine;
        match machine.processor().stack_depths {
            Some(depths) if is_alone && self.calls.is_recursive(node) && machine.stash(1).is_some() => {
                ((depths.data + depths.returns) / LEVELS).saturating_sub(1).max(2) as usize
            }
            _ => usize::MAX,
        }
    }
}
