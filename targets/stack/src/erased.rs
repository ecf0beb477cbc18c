//! Hides a family's instruction type, so that the scheduler is compiled once and not once a family.

use std::cell::RefCell;

use crossforth_ir::{Binary, Constant, Processor};

use crate::{Code, Cost, Form, Item, Machine, Request, Traits};

/// An instruction, as a position in a list that only [`Erased`] can read.
pub(crate) type Opcode = u32;

/// Any family's machine.
pub(crate) type AnyMachine<'a> = &'a dyn Machine<Instruction = Opcode>;

/// A machine whose instructions are numbered as they are first seen.
pub(crate) struct Erased<'a, M: Machine> {
    machine: &'a M,
    numbers: RefCell<rustc_hash::FxHashMap<M::Instruction, Opcode>>,
    instructions: RefCell<Vec<M::Instruction>>,
}

impl<'a, M: Machine> Erased<'a, M> {
    pub fn new(machine: &'a M) -> Self {
        Self { machine, numbers: RefCell::default(), instructions: RefCell::default() }
    }

    /// Puts the family's instructions back.
    pub fn restore(&self, code: Code<Opcode>) -> Code<M::Instruction> {
        let instructions = self.instructions.borrow();
        let restore = |item: Item<Opcode>| item.map(|opcode| instructions[opcode as usize]);
        let items = code.items.into_iter().map(|(item, site)| (restore(item), site)).collect();
        Code { items, labels: code.labels }
    }

    fn erase(&self, forms: Vec<Form<M::Instruction>>) -> Vec<Form<Opcode>> {
        let (mut numbers, mut instructions) = (self.numbers.borrow_mut(), self.instructions.borrow_mut());
        let mut number = |instruction| {
            *numbers.entry(instruction).or_insert_with(|| {
                instructions.push(instruction);
                instructions.len() as Opcode - 1
            })
        };
        forms.into_iter().map(|form| form.map(&mut number)).collect()
    }
}

impl<M: Machine> Machine for Erased<'_, M> {
    type Instruction = Opcode;

    fn processor(&self) -> &Processor {
        self.machine.processor()
    }

    fn traits(&self) -> Traits {
        self.machine.traits()
    }

    fn shuffles(&self) -> Vec<Form<Opcode>> {
        self.erase(self.machine.shuffles())
    }

    fn literal(&self, constant: Constant) -> Cost {
        self.machine.literal(constant)
    }

    fn forms(&self, request: &Request) -> Vec<Form<Opcode>> {
        self.erase(self.machine.forms(request))
    }

    fn tests(&self, comparison: Binary, request: &Request) -> Vec<Form<Opcode>> {
        self.erase(self.machine.tests(comparison, request))
    }
}
