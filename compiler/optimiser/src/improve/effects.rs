//! Which private regions each instruction and each function may read and write.

use crossforth_ir::value::{Instruction, Operation, Program};
use crossforth_ir::{BlockId, Constant, FunctionId, ObjectId, Primitive};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::calls::{Calls, graph_of};
use super::regions::Place;

/// Where a load or a store leads, when nothing but the program's own known accesses can change that.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub place: Place,
    /// What is there, if it never changes.
    pub constant: Option<Constant>,
    /// Whether the rest of a byte's cell is private too.
    pub has_whole_cells: bool,
}

/// The targets of a graph's loads and stores, by block and position. One that is missing is volatile.
pub(super) type Accesses = FxHashMap<(BlockId, usize), Target>;

/// Some private regions.
#[derive(Clone, Default)]
pub(super) struct Regions {
    few: SmallVec<[ObjectId; 4]>,
    is_all: bool,
}

impl Regions {
    /// More than this count as all, which keeps the time linear.
    const MOST: usize = 24;

    pub fn contains(&self, object: ObjectId) -> bool {
        self.is_all || self.few.contains(&object)
    }

    fn insert(&mut self, object: ObjectId) {
        if !self.contains(object) {
            self.few.push(object);
            self.is_all = self.few.len() > Self::MOST;
        }
    }

    fn extend(&mut self, other: &Self) {
        self.is_all |= other.is_all;
        other.few.iter().for_each(|&object| self.insert(object));
    }
}

/// What some code may do to private regions.
#[derive(Clone, Default)]
pub(super) struct Effect {
    pub reads: Regions,
    pub writes: Regions,
}

impl Effect {
    pub fn extend(&mut self, other: &Self) {
        self.reads.extend(&other.reads);
        self.writes.extend(&other.writes);
    }

    pub fn touches(&self, object: ObjectId) -> bool {
        self.reads.contains(object) || self.writes.contains(object)
    }
}

/// The effect of each function.
pub(super) struct Effects {
    of_functions: Vec<Effect>,
    /// That of assembly and of tokens, which may switch tasks or unwind, and so run any code at all.
    unknown: Effect,
    /// That of a port, where a program may wait for ever while its memory is looked at.
    waiting: Effect,
}

impl Effects {
    pub fn of(program: &Program, calls: &Calls, accesses: &[Accesses]) -> Self {
        let all = Regions { is_all: true, ..Regions::default() };
        let waiting = Effect { reads: all.clone(), ..Effect::default() };
        let unknown = Effect { reads: all.clone(), writes: all };
        let mut effects =
            Self { of_functions: vec![unknown.clone(); program.functions.len()], unknown, waiting };
        for &id in &calls.bottom_up {
            let Some(graph) = graph_of(program, id) else { continue };
            let mut effect = Effect::default();
            for (&(block, position), target) in &accesses[id.index()] {
                let is_load = is_load(&graph.block(block).instructions[position]);
                if is_load { &mut effect.reads } else { &mut effect.writes }.insert(target.place.object);
            }
            let instructions = graph.blocks.iter().flat_map(|block| &block.instructions);
            instructions.filter_map(|step| effects.of_call(step)).for_each(|other| effect.extend(other));
            effects.of_functions[id.index()] = effect;
        }
        effects
    }

    /// The effect of an instruction that runs other code, or at which memory may be looked at.
    pub fn of_call(&self, instruction: &Instruction) -> Option<&Effect> {
        match instruction.operation {
            Operation::Call(callee) => Some(&self.of_functions[callee.index()]),
            Operation::Execute(_) | Operation::Mark(_) => Some(&self.unknown),
            Operation::Primitive(Primitive::PortIn) => Some(&self.waiting),
            _ => None,
        }
    }
}

pub(super) fn is_load(instruction: &Instruction) -> bool {
    matches!(instruction.operation, Operation::Primitive(Primitive::Load(_)))
}

/// The functions that may run between any two instructions of another. Routines count, as their calls are unseen.
pub(super) fn intruders(program: &Program, calls: &Calls) -> Vec<FunctionId> {
    let handlers = calls.reachable_from(program.interrupts.values().copied());
    let runs_tokens = |&id: &FunctionId| {
        let is_execute = |step: &Instruction| matches!(step.operation, Operation::Execute(_));
        graph_of(program, id)
            .is_none_or(|graph| graph.blocks.iter().flat_map(|block| &block.instructions).any(is_execute))
    };
    let any_token = program.preemptive || handlers.iter().any(runs_tokens);
    let taken = program.function_ids().filter(|&id| any_token && calls[id].is_taken);
    calls.reachable_from(taken.chain(handlers).chain(program.routines.values().copied()))
}
