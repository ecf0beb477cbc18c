//! Hides a family's instruction type, so that the scheduler is compiled once and not once a family.

use std::cell::RefCell;

use crossforth_ir::{Binary, Constant, Processor};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{Code, Cost, Form, Item, Machine, Request, Traits};

/// All the code of one form, with what the scheduler needs to know of it once it is written out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Opcode {
    /// A position in a list that only [`Erased`] can read.
    number: u32,
    pub bytes: u16,
    /// How many cells it takes from the return stack, and how many it leaves there.
    pub returns: [u8; 2],
    /// Whether a return after it takes no room.
    pub merges_return: bool,
}

/// Any family's machine.
pub(crate) type AnyMachine<'a> = &'a dyn Machine<Instruction = Opcode>;

type Instructions<M> = SmallVec<[<M as Machine>::Instruction; 2]>;

/// A machine whose forms are numbered as they are first seen.
pub(crate) struct Erased<'a, M: Machine> {
    machine: &'a M,
    numbers: RefCell<FxHashMap<Instructions<M>, u32>>,
    forms: RefCell<Vec<Instructions<M>>>,
}

impl<'a, M: Machine> Erased<'a, M> {
    pub fn new(machine: &'a M) -> Self {
        Self { machine, numbers: RefCell::default(), forms: RefCell::default() }
    }

    /// Puts the family's instructions back.
    pub fn restore(&self, code: Code<Opcode>) -> Code<M::Instruction> {
        let forms = self.forms.borrow();
        let mut items = Vec::with_capacity(code.items.len());
        for (item, site) in code.items {
            match item.without_instruction() {
                Ok(item) => items.push((item, site)),
                Err(opcode) => items.extend(
                    forms[opcode.number as usize].iter().map(|&each| (Item::Instruction(each), site)),
                ),
            }
        }
        Code { items, labels: code.labels }
    }

    fn erase(&self, forms: Vec<Form<M::Instruction>>) -> Vec<Form<Opcode>> {
        let (mut numbers, mut known) = (self.numbers.borrow_mut(), self.forms.borrow_mut());
        let erase = |form: Form<M::Instruction>| {
            let Form { data, returns, code, cost, scratch, begins_with_literal } = form;
            let opcode = code.last().copied().map(|last| Opcode {
                number: *numbers.entry(code).or_insert_with_key(|code| {
                    known.push(code.clone());
                    known.len() as u32 - 1
                }),
                bytes: cost.bytes as u16,
                returns: [returns.takes.len() as u8, returns.leaves.len() as u8],
                merges_return: self.machine.merges_return(last),
            });
            Form { data, returns, code: opcode.into_iter().collect(), cost, scratch, begins_with_literal }
        };
        forms.into_iter().map(erase).collect()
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

    fn stash(&self, cells: u32) -> Option<[Form<Opcode>; 2]> {
        self.erase(self.machine.stash(cells)?.into()).try_into().ok()
    }

    fn shares_code(&self) -> bool {
        self.machine.shares_code()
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
