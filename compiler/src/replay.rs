//! Runs the output of each of the optimiser's passes on the compile-time machine, which is their test.

use std::rc::Rc;

use crossforth_ir::stack::{self, Block, Graph, Step};
use crossforth_ir::{Body, Constant, FunctionId, Mark, Object, Span};

use crate::cell::{Cell, WordId};
use crate::dictionary::{Behaviour, Word};
use crate::fault::{Fault, Outcome};
use crate::{Compiler, Failed};

/// Cells that are left free after the user's data, for `allot` at run time.
const ROOM: u32 = 64;

/// What the entry word does as one pass leaves it.
#[derive(Clone, Debug)]
pub struct Replay {
    /// The pass, from [`PASSES`](crate::PASSES).
    pub pass: String,
    /// The stack that the entry word leaves, or why it did not return. The machine runs no assembly and has no devices.
    pub stack: Result<Vec<u32>, String>,
}

impl Compiler<'_> {
    /// Optimises the source that was loaded, and runs its entry word after each pass. This uses up its data.
    pub fn replay_passes(mut self) -> Result<Vec<Replay>, Failed> {
        let request = self.program_request().map_err(|_| Failed)?;
        let program = self.export(&request).map_err(|_| Failed)?.program;
        let stages = crossforth_optimiser::stages(program, self.target.processor(), self.options.level);
        let replay = |(pass, program)| {
            self.stack.clone_from(&request.pushes);
            let outcome = self.install(&program).and_then(|entry| self.execute(entry));
            Replay { pass, stack: outcome.map(|()| self.stack()).map_err(|fault| fault.diagnostic.message) }
        };
        Ok(stages.map_err(|_| Failed)?.into_iter().map(replay).collect())
    }

    /// Makes a nameless word of each function, and puts the data in memory. Gives the entry word.
    fn install(&mut self, program: &stack::Program) -> Outcome<WordId> {
        let (model, first_word) = (self.model, self.dictionary.words.len());
        let placed = program.objects.iter().filter_map(|object| Some(object.address? + object.size));
        let mut free = placed.max().unwrap_or(0).max(self.memory.range.start as u32) + ROOM * model.units;
        let place = |object: &Object| {
            object.address.unwrap_or_else(|| {
                free = free.next_multiple_of(model.units) + object.size;
                free - object.size
            })
        };
        let addresses: Vec<u32> = program.objects.iter().map(place).collect();
        let section = self.placement.section();
        let missing = u64::from(free).saturating_sub(self.memory.sections[section].pointer);
        self.memory.allot(section, missing as i64, Span::default())?;
        let word = |function: FunctionId| WordId::new(first_word + function.index());
        let cell = |constant| match constant {
            Constant::Number(number) => Cell::plain(number),
            Constant::Code(function) => Cell::token(word(function)),
            Constant::Data { object, offset } => {
                Cell::plain(addresses[object.index()].wrapping_add(offset) & model.mask())
            }
        };

        for function in &program.functions {
            let behaviour = match &function.body {
                Body::Assembly(_) => Behaviour::Assembly(function.signature, Rc::new([])),
                Body::Graph(graph) => {
                    let step = |&(step, span): &(Step, _)| match step.map_literal(cell) {
                        Step::Call(callee) => (crate::dictionary::call(word(callee)), span),
                        step => (step, span),
                    };
                    let block = |block: &Block| Block {
                        steps: block.steps.iter().map(step).collect(),
                        terminator: block.terminator,
                        span: block.span,
                    };
                    Behaviour::Colon(Rc::new(Graph {
                        blocks: graph.blocks.iter().map(block).collect(),
                        locals: graph.locals,
                    }))
                }
            };
            self.dictionary.add(Word::new(function.name.clone(), function.span, function.origin, behaviour));
        }
        for (object, &address) in program.objects.iter().zip(&addresses) {
            for (address, &unit) in (address..).zip(object.contents.iter().flatten()) {
                self.memory.store_unit(Cell::plain(address), Cell::plain(unit))?;
            }
            for relocation in &object.relocations {
                let target = cell(relocation.target);
                let held = target.with_bits(target.bits.wrapping_add(relocation.addend) & model.mask());
                self.memory.store(Cell::plain(address + relocation.offset), held)?;
            }
        }
        entry_of(program).map(word).ok_or_else(|| Fault::fatal("start-up calls no entry word"))
    }
}

/// The rest of start-up is for the hardware.
fn entry_of(program: &stack::Program) -> Option<FunctionId> {
    let Body::Graph(start) = &program.function(program.start).body else { return None };
    let steps = start.blocks.iter().flat_map(|block| &block.steps);
    steps.skip_while(|(step, _)| *step != Step::Mark(Mark::EntryCall)).find_map(|(step, _)| match step {
        Step::Call(entry) => Some(*entry),
        _ => None,
    })
}
