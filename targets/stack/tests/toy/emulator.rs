//! Runs scheduled code on a toy, as unkindly as the rules allow.

use std::collections::HashMap;

use crossforth_ir::FunctionId;
use crossforth_ir::value::Program;
use crossforth_stack::{Cells, Code, Item, Label, Scheduled, Slot};

use crate::machine::{CELL, Instruction, Toy};
use crate::world::{BEDDING, Stopped, World, cell};

pub struct Emulator<'a> {
    pub toy: &'a Toy,
    pub program: &'a Program,
    pub scheduled: &'a Scheduled<Instruction>,
    /// The functions that another task may run.
    pub ticked: &'a [FunctionId],
    pub world: World,
    pub data: Vec<u32>,
    pub returns: Vec<u32>,
    pub stash: Vec<u32>,
    pub slots: Vec<Option<u32>>,
    /// The run stops once there are more events than this.
    pub most_events: usize,
    pub fuel: u32,
    /// How many items have run.
    pub steps: u32,
    pub deepest: Cells,
}

impl<'a> Emulator<'a> {
    pub fn new(toy: &'a Toy, program: &'a Program, scheduled: &'a Scheduled<Instruction>) -> Self {
        Self {
            toy,
            program,
            scheduled,
            ticked: &[],
            world: World::default(),
            data: (0..BEDDING as u32).collect(),
            returns: Vec::new(),
            stash: Vec::new(),
            slots: vec![None; scheduled.slots as usize],
            most_events: usize::MAX,
            fuel: 400,
            steps: 0,
            deepest: Cells::default(),
        }
    }

    pub fn call(&mut self, id: FunctionId) -> Result<(), Stopped> {
        self.returns.push(u32::MAX);
        self.run(id)?;
        assert_eq!(self.returns.pop(), Some(u32::MAX));
        Ok(())
    }

    /// Spoils every static slot that these functions or their callees can write.
    fn spoil(&mut self, mut pending: Vec<FunctionId>) {
        let mut seen = vec![false; self.scheduled.functions.len()];
        while let Some(id) = pending.pop() {
            if std::mem::replace(&mut seen[id.index()], true) {
                continue;
            }
            let Some(code) = &self.scheduled.functions[id.index()] else {
                pending.extend(self.ticked);
                continue;
            };
            let mut items: Vec<_> = code.items.iter().collect();
            while let Some((item, _)) = items.pop() {
                match *item {
                    Item::CallShared(number) => items.extend(&self.scheduled.shared[number as usize].1.items),
                    Item::Store(Slot::Static(slot)) => self.slots[slot as usize] = None,
                    Item::Call(callee) | Item::TailCall(callee) | Item::Inline(callee) => {
                        pending.push(callee)
                    }
                    Item::Execute | Item::TailExecute => pending.extend(self.ticked),
                    _ => {}
                }
            }
        }
    }

    fn run(&mut self, id: FunctionId) -> Result<(), Stopped> {
        self.fuel = self.fuel.checked_sub(1).ok_or(Stopped)?;
        match (self.world.skips_call(), &self.scheduled.functions[id.index()]) {
            (false, Some(code)) => self.run_code(code),
            _ => {
                let signature = self.program.function(id).signature;
                self.data.truncate(self.data.len().saturating_sub(signature.inputs as usize));
                self.data.extend((0..signature.outputs).map(|_| 0));
                self.spoil(vec![id]);
                Ok(())
            }
        }
    }

    fn run_code(&mut self, code: &Code<Instruction>) -> Result<(), Stopped> {
        let find =
            |label: Label| code.items.iter().position(|(item, _)| *item == Item::Label(label)).unwrap();
        let (mut at, base, mut frame) = (0, self.returns.len(), [None; 3]);
        loop {
            self.step()?;
            let item = &code.items.get(at).ok_or(Stopped)?.0;
            at += 1;
            match *item {
                Item::Instruction(Instruction { effect: "stash", .. }) => {
                    self.stash.extend(self.data.pop());
                    assert!(self.stash.len() <= self.scheduled.stash as usize || self.returns.len() > 17);
                }
                Item::Instruction(Instruction { effect: "unstash", .. }) => {
                    self.data.push(self.stash.pop().unwrap())
                }
                Item::Instruction(instruction) => self.perform(instruction),
                Item::Literal(constant) => self.data.push(cell(constant)),
                Item::Fetch(slot) => {
                    let cell = self.slot(&mut frame, slot).expect("a slot is read before it is written");
                    self.data.push(cell);
                }
                Item::Store(slot) => *self.slot(&mut frame, slot) = Some(self.pop()),
                Item::Depth => self.data.push(self.data.len() as u32),
                Item::Label(_) => {}

                Item::CallShared(number) => {
                    self.returns.push(u32::MAX);
                    self.run_code(&self.scheduled.shared[number as usize].1)?;
                    assert_eq!(self.returns.pop(), Some(u32::MAX));
                }
                Item::Jump(label) => at = find(label),
                Item::BranchIfZero(label) => at = if self.pop() == 0 { find(label) } else { at },
                Item::CountDown(label) => {
                    if let Some(next) = self.returns.pop().unwrap().checked_sub(1) {
                        self.returns.push(next);
                        at = find(label);
                    }
                }
                Item::Switch(ref labels) => at = find(labels[self.pop() as usize]),
                Item::Call(callee) => self.call(callee)?,
                Item::Inline(callee) => self.run(callee)?,
                Item::Execute => self.token().and_then(|callee| self.call(callee))?,
                Item::Mark(mark) => self.world.mark(mark, &self.data),
                Item::Return | Item::TailCall(_) | Item::TailExecute => return self.leave(item, base),
            }
            assert!(self.returns.len() >= base);
        }
    }

    fn step(&mut self) -> Result<(), Stopped> {
        self.steps += 1;
        self.deepest.data = self.deepest.data.max(self.data.len().saturating_sub(BEDDING) as u32);
        self.deepest.returns = self.deepest.returns.max(self.returns.len() as u32);
        if self.steps.is_multiple_of(7) {
            let tasks = self.ticked.iter().filter(|_| self.program.preemptive);
            self.spoil(self.program.interrupts.values().chain(tasks).copied().collect());
        }
        if self.world.events.len() > self.most_events || self.steps > 100_000 || self.data.is_empty() {
            Err(Stopped)
        } else {
            Ok(())
        }
    }

    fn leave(&mut self, item: &Item<Instruction>, base: usize) -> Result<(), Stopped> {
        if *item == Item::Return && self.toy.is_roomy {
            self.returns.truncate(base);
        }
        assert_eq!(self.returns.len(), base, "cells are left on the return stack");
        match *item {
            Item::TailCall(callee) => self.run(callee),
            Item::TailExecute => self.token().and_then(|callee| self.run(callee)),
            _ => Ok(()),
        }
    }

    fn slot<'s>(&'s mut self, frame: &'s mut [Option<u32>], slot: Slot) -> &'s mut Option<u32> {
        match slot {
            Slot::Static(number) => &mut self.slots[number as usize],
            Slot::Frame(number) => &mut frame[number as usize],
        }
    }

    fn pop(&mut self) -> u32 {
        self.data.pop().unwrap()
    }

    fn token(&mut self) -> Result<FunctionId, Stopped> {
        Ok(FunctionId(self.pop() - 1))
    }

    fn perform(&mut self, Instruction { effect, primitive, built_in }: Instruction) {
        let (data, returns) = effect.split_once('|').unwrap_or((effect, ""));
        let effects = [data, returns].map(|effect| effect.split_once("--").unwrap_or_default());
        let mut cells: HashMap<_, _> =
            ["a", "b", "c"].into_iter().zip(built_in.map(|k| k.map_or(0, cell))).collect();
        for (stack, (takes, _)) in [&mut self.data, &mut self.returns].into_iter().zip(effects) {
            cells.extend(takes.split_whitespace().rev().map(|name| (name, stack.pop().unwrap_or_default())));
        }
        if let Some(primitive) = primitive {
            let results = self.world.compute(primitive, &["a", "b", "c"].map(|name| cells[name]));
            cells.extend(["x", "y"].into_iter().zip(results).chain([("_", CELL.mask() / 3)]));
        }
        for (stack, (_, leaves)) in [&mut self.data, &mut self.returns].into_iter().zip(effects) {
            stack.extend(leaves.split_whitespace().map(|name| cells[name]));
        }
    }
}
