//! How deep the stacks get, over every chain of calls.

use std::collections::BTreeMap;

use crossforth_ir::value::Program;
use crossforth_ir::{Diagnostic, FunctionId, Origin, SiteId, StackDepths};

use super::calls::CallGraph;
use crate::Cells;
use crate::emit::{CallSite, Profile};

/// What a function and its callees take, with its arguments but not its return address.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Depth {
    /// The most, if each cycle of calls is gone round just once and the dynamic stack is empty.
    pub most: Cells,
    /// What some chain of direct calls is sure to reach.
    surely: Cells,
    /// Whether it can take more than `most`.
    is_open: bool,
}

pub(super) struct Depths<'a> {
    program: &'a Program,
    graph: &'a CallGraph,
    profiles: &'a [Profile],
    depths: Vec<Depth>,
    interrupt: Cells,
}

impl<'a> Depths<'a> {
    /// `interrupt` is what taking an interrupt uses.
    pub fn new(
        program: &'a Program,
        graph: &'a CallGraph,
        profiles: &'a [Profile],
        interrupt: Cells,
    ) -> Self {
        let mut this =
            Self { program, graph, profiles, depths: vec![Depth::default(); graph.len()], interrupt };
        for &node in graph.groups.iter().flatten() {
            this.depths[node] = this.measure(node);
        }
        this
    }

    fn measure(&self, node: usize) -> Depth {
        let callees = self.graph.callees(node);
        let is_open =
            callees.iter().any(|&callee| self.depths[callee].is_open || self.graph.leads_back(node, callee));
        let Some(Profile { most, surely, calls, is_open: is_dynamic, .. }) = self.profiles.get(node) else {
            let beyond_arguments = |&callee: &usize| {
                self.above(Cells::default(), Some(FunctionId::new(callee)), |depth| depth.most)
            };
            return Depth {
                most: callees.iter().map(beyond_arguments).fold(Cells::default(), Cells::max),
                surely: Cells::default(),
                is_open,
            };
        };

        let own = Depth { most: *most, surely: *surely, is_open: is_open || *is_dynamic };
        calls.iter().fold(own, |depth, call| Depth {
            most: depth.most.max(self.above(call.height, call.callee, |depth| depth.most)),
            surely: depth.surely.max(self.surely_at(node, call)),
            ..depth
        })
    }

    /// The most that the stacks hold during a call that starts at `height`.
    fn above(&self, height: Cells, callee: Option<FunctionId>, measure: fn(&Depth) -> Cells) -> Cells {
        let inputs = callee.map_or(0, |callee| self.program.function(callee).signature.inputs);
        let own = measure(&self.depths[self.graph.node(callee)]);
        Cells::new(height.data + own.data.saturating_sub(inputs), height.returns + own.returns)
    }

    fn surely_at(&self, caller: usize, call: &CallSite) -> Cells {
        match call.callee {
            Some(callee) if !self.graph.leads_back(caller, callee.index()) => {
                self.above(call.height, call.callee, |depth| depth.surely)
            }
            _ => call.height,
        }
    }

    /// The figures that hold whatever happens, with the function's return address if it has one.
    pub fn known(&self) -> BTreeMap<FunctionId, (u32, u32)> {
        let closed = self.program.function_ids().zip(&self.depths).filter(|(_, depth)| !depth.is_open);
        closed
            .map(|(id, depth)| {
                (id, (depth.most.data, depth.most.returns + u32::from(id != self.program.start)))
            })
            .collect()
    }

    fn handlers(&self, measure: fn(&Depth) -> Cells) -> Cells {
        let each = self
            .program
            .interrupts
            .values()
            .map(|handler| measure(&self.depths[handler.index()]) + self.interrupt);
        each.fold(Cells::default(), Cells::max)
    }

    /// The functions that are running when the stacks may overflow, callers first.
    pub fn crowded(&self, hardware: StackDepths) -> Vec<FunctionId> {
        // The most that can lie under each function's arguments.
        let mut bases: Vec<Option<Cells>> = vec![None; self.graph.len()];
        bases[self.program.start.index()] = Some(self.handlers(|depth| depth.most));
        let mut crowded = Vec::new();
        for &node in self.graph.groups.iter().flatten().rev() {
            let Some(base) =
                bases[node].filter(|&base| excess(base + self.depths[node].most, hardware).is_some())
            else {
                continue;
            };
            let mut enter = |callee: usize, height: Cells| {
                let inputs = self.program.functions.get(callee).map_or(0, |callee| callee.signature.inputs);
                let under = Cells::new(
                    (base.data + height.data).saturating_sub(inputs),
                    base.returns + height.returns,
                );
                bases[callee] = Some(under.max(bases[callee].unwrap_or_default()));
            };
            match self.profiles.get(node) {
                Some(profile) => {
                    crowded.push(FunctionId::new(node));
                    profile.calls.iter().for_each(|call| enter(self.graph.node(call.callee), call.height));
                }
                None => self.graph.callees(node).iter().for_each(|&callee| enter(callee, Cells::default())),
            }
        }
        crowded
    }

    /// Warns if a chain of direct calls is sure to take more than the hardware has.
    pub fn warning(&self, hardware: StackDepths) -> Option<Diagnostic> {
        let handlers = self.handlers(|depth| depth.surely);
        let total = self.depths[self.program.start.index()].surely + handlers;
        let (stack, measure, room) = excess(total, hardware)?;
        let needed = measure(total);
        let mut warning = Diagnostic::warning(format!(
            "the {stack} stack may need {needed} cells, but this processor has {room}"
        ));
        let chain = self.deepest_chain(measure);
        let is_users = |id: FunctionId| self.program.function(id).origin == Origin::User;
        let last = self.program.function(
            chain.iter().map(|&(callee, _)| callee).rfind(|&id| is_users(id)).unwrap_or(self.program.start),
        );
        warning = warning.at(last.span, "the stack is deepest while this word runs");
        for pair in chain.windows(2).rev().filter(|pair| is_users(pair[0].0)) {
            let (callee, site) = pair[1];
            let site = self.program.site(site);
            warning = warning
                .at(site.span, format!("`{}` calls `{}`", site.word, self.program.function(callee).name));
        }
        let names: Vec<_> = chain.iter().map(|&(callee, _)| &*self.program.function(callee).name).collect();
        warning = warning.note(format!("the chain of calls is {}", names.join(" > ")));
        if measure(handlers) > 0 {
            warning = warning.note(format!("an interrupt takes {} of those cells", measure(handlers)));
        }
        Some(
            warning.help(
                "nest fewer calls, or pass fewer cells at once: the hardware loses cells without a sign",
            ),
        )
    }

    /// Each function on the way from start-up to the deepest point, with the place that calls it.
    fn deepest_chain(&self, measure: Measure) -> Vec<(FunctionId, SiteId)> {
        let mut chain = Vec::new();
        let mut node = self.program.start.index();
        loop {
            let is_deepest =
                |call: &&CallSite| measure(self.surely_at(node, call)) == measure(self.depths[node].surely);
            let next = self.profiles[node]
                .calls
                .iter()
                .find(is_deepest)
                .and_then(|call| Some((call.callee?, call.site)));
            let Some((callee, site)) =
                next.filter(|(callee, _)| !self.graph.leads_back(node, callee.index()))
            else {
                return chain;
            };
            chain.push((callee, site));
            node = callee.index();
        }
    }
}

type Measure = fn(Cells) -> u32;

/// The stack that is too small, if one is: its name, its part of a pair, and its size.
fn excess(cells: Cells, hardware: StackDepths) -> Option<(&'static str, Measure, u32)> {
    let stacks: [(_, Measure, _); 2] =
        [("data", |cells| cells.data, hardware.data), ("return", |cells| cells.returns, hardware.returns)];
    stacks.into_iter().find(|(_, measure, room)| measure(cells) > *room)
}
