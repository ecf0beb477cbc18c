//! All the ways to compute a primitive: the machine's own forms, and those of the primitives that can stand in for it.

use std::cell::RefCell;
use std::rc::Rc;

use crossforth_ir::{Binary, CellModel, Constant, Primitive};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::erased::{AnyMachine, Opcode};
use crate::{Cells, Cost, Form, Item, Request};

/// What a cell of a recipe holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Operand(u8),
    Constant(Constant),
    Result(u8),
    Junk,
}

type Roles = SmallVec<[Role; 3]>;

/// Code for a primitive. Pairs are the data stack and the return stack.
#[derive(Clone, Debug)]
pub(crate) struct Recipe {
    pub takes: [Roles; 2],
    pub leaves: [Roles; 2],
    pub code: Rc<[Item<Opcode>]>,
    pub cost: Cost,
    pub scratch: Cells,
    pub begins_with_literal: bool,
    /// For a test: the result is zero when the condition holds.
    pub inverts: bool,
}

/// A request, and whether its result is only branched on.
type Wish = (Request, bool);

/// The recipes found so far.
pub(crate) struct Cookbook<'a> {
    machine: AnyMachine<'a>,
    cell: CellModel,
    known: RefCell<FxHashMap<Wish, Rc<[Recipe]>>>,
}

impl<'a> Cookbook<'a> {
    pub fn new(machine: AnyMachine<'a>) -> Self {
        Self { machine, cell: machine.processor().cell, known: RefCell::default() }
    }

    /// The ways to meet a request. If it is `tested`, it is a comparison whose result is only branched on.
    pub fn recipes(&self, request: Request, tested: bool) -> Rc<[Recipe]> {
        let mut known = self.known.borrow_mut();
        known.entry((request, tested)).or_insert_with(|| self.invent(request, tested).into()).clone()
    }

    fn invent(&self, request: Request, tested: bool) -> Vec<Recipe> {
        let roles =
            [0, 1, 2].map(|at| request.constants[usize::from(at)].map_or(Role::Operand(at), Role::Constant));
        match request.primitive {
            Primitive::Opaque => vec![unchanged(roles[0])],
            Primitive::Binary(binary) if tested => self.tests(binary, [roles[0], roles[1]]),
            Primitive::Binary(binary) => self.values(binary, [roles[0], roles[1]]),
            Primitive::Wide(crossforth_ir::Wide::UMul | crossforth_ir::Wide::SMul) => {
                let orders = [[roles[0], roles[1]], [roles[1], roles[0]]];
                orders.iter().flat_map(|roles| self.ask(request.primitive, roles, request.used)).collect()
            }
            primitive => self.ask(primitive, &roles, request.used),
        }
    }

    fn values(&self, binary: Binary, operands: [Role; 2]) -> Vec<Recipe> {
        let mut recipes = self.direct(binary, operands);
        if let Some(opposite) = binary.negated() {
            let opposites = self.direct(opposite, operands);
            if let Some(inverter) = self.inverter() {
                recipes.extend(opposites.into_iter().filter_map(|recipe| then(recipe, &inverter)));
            }
        }
        recipes
    }

    fn tests(&self, comparison: Binary, operands: [Role; 2]) -> Vec<Recipe> {
        let mut recipes = Vec::new();
        for (comparison, inverts) in [(Some(comparison), false), (comparison.negated(), true)] {
            let Some(comparison) = comparison else { continue };
            let mut found = self.values(comparison, operands);
            for (comparison, operands) in self.equivalents(comparison, operands) {
                let forms =
                    self.machine.tests(comparison, &request(Primitive::Binary(comparison), &operands, BOTH));
                found.extend(forms.into_iter().map(|form| recipe(form, &operands)));
            }
            if comparison == Binary::Ne {
                found.extend(self.differences(operands));
            }
            recipes.extend(found.into_iter().map(|recipe| Recipe { inverts, ..recipe }));
        }
        recipes
    }

    /// The ways to get a cell that is zero just when two are equal.
    fn differences(&self, [a, b]: [Role; 2]) -> Vec<Recipe> {
        match (number(a), number(b)) {
            (_, Some(0)) => vec![unchanged(a)],
            (Some(0), _) => vec![unchanged(b)],
            _ => [(Binary::Xor, [a, b]), (Binary::Sub, [a, b]), (Binary::Sub, [b, a])]
                .into_iter()
                .flat_map(|(binary, operands)| self.direct(binary, operands))
                .collect(),
        }
    }

    fn direct(&self, binary: Binary, operands: [Role; 2]) -> Vec<Recipe> {
        let equivalents = self.equivalents(binary, operands).into_iter();
        equivalents
            .flat_map(|(binary, operands)| self.ask(Primitive::Binary(binary), &operands, BOTH))
            .collect()
    }

    /// The operation, and the others that give the same result.
    fn equivalents(&self, binary: Binary, [a, b]: [Role; 2]) -> SmallVec<[(Binary, [Role; 2]); 4]> {
        let constant = |value: i64| Role::Constant(Constant::Number(self.cell.wrap(value)));
        let least = if matches!(binary, Binary::Lt | Binary::Ge) { self.cell.sign_bit() } else { 0 };
        let greatest = self.cell.wrap(i64::from(least) - 1);
        let other = match (binary, number(a), number(b)) {
            (Binary::Sub, _, Some(k)) => Some((Binary::Add, [a, constant(-i64::from(k))])),
            (Binary::Add, _, Some(k)) => Some((Binary::Sub, [a, constant(-i64::from(k))])),
            (Binary::Add, Some(k), _) => Some((Binary::Sub, [b, constant(-i64::from(k))])),
            (Binary::Lt | Binary::Ge | Binary::ULt | Binary::UGe, first, second) => {
                let mirrored = match (first, second) {
                    (Some(k), _) if k != greatest => Some([b, constant(i64::from(k) + 1)]),
                    (_, Some(k)) if k != least => Some([constant(i64::from(k) - 1), a]),
                    _ => None,
                };
                binary.negated().zip(mirrored)
            }
            _ => None,
        };
        let mut all = SmallVec::new();
        for (binary, [a, b]) in std::iter::once((binary, [a, b])).chain(other) {
            all.push((binary, [a, b]));
            if binary.commutes() {
                all.push((binary, [b, a]));
            }
        }
        all
    }

    /// The cheapest code that turns a flag on top of the stack into its opposite.
    fn inverter(&self) -> Option<Recipe> {
        let flag = Role::Operand(0);
        let ways = [(Binary::Xor, self.cell.mask()), (Binary::Eq, 0)].into_iter().flat_map(|(binary, k)| {
            self.ask(Primitive::Binary(binary), &[flag, Role::Constant(Constant::Number(k))], BOTH)
        });
        let simple = ways.filter(|way| way.leaves[0][..] == [Role::Result(0)] && way.takes[1].is_empty());
        let inverters = simple.filter_map(|way| match way.takes[0][..] {
            _ if !way.leaves[1].is_empty() => None,
            [_] => Some(way),
            [_, Role::Constant(k)] if !way.begins_with_literal => Some(Recipe {
                code: std::iter::once(Item::Literal(k)).chain(way.code.iter().cloned()).collect(),
                cost: way.cost + self.machine.literal(k),
                scratch: Cells::new(way.scratch.data + 1, way.scratch.returns),
                ..way
            }),
            _ => None,
        });
        inverters.min_by_key(|way| way.cost.cycles + way.cost.bytes)
    }

    fn ask(&self, primitive: Primitive, operands: &[Role], used: [bool; 2]) -> Vec<Recipe> {
        let forms = self.machine.forms(&request(primitive, operands, used));
        forms.into_iter().map(|form| recipe(form, operands)).collect()
    }
}

const BOTH: [bool; 2] = [true; 2];

fn number(role: Role) -> Option<u32> {
    match role {
        Role::Constant(Constant::Number(number)) => Some(number),
        _ => None,
    }
}

fn request(primitive: Primitive, operands: &[Role], used: [bool; 2]) -> Request {
    let constants = [0, 1, 2].map(|at| match operands.get(at) {
        Some(&Role::Constant(constant)) => Some(constant),
        _ => None,
    });
    Request { primitive, constants, used }
}

fn recipe(form: Form<Opcode>, operands: &[Role]) -> Recipe {
    let role = |&name: &u8| match name {
        b'a'..=b'c' => operands[usize::from(name - b'a')],
        b'x' | b'y' => Role::Result(name - b'x'),
        _ => Role::Junk,
    };
    Recipe {
        takes: [&form.data, &form.returns].map(|effect| effect.takes.iter().map(role).collect()),
        leaves: [&form.data, &form.returns].map(|effect| effect.leaves.iter().map(role).collect()),
        code: form.code.into_iter().map(Item::Instruction).collect(),
        cost: form.cost,
        scratch: form.scratch,
        begins_with_literal: form.begins_with_literal,
        inverts: false,
    }
}

/// No code: the operand is the result.
fn unchanged(operand: Role) -> Recipe {
    recipe(Form::new("a -- x", [], Cost::default()), &[operand])
}

/// A recipe whose result is then changed by another, if it leaves that result on top.
fn then(first: Recipe, second: &Recipe) -> Option<Recipe> {
    (first.leaves[0].last() == Some(&Role::Result(0))).then(|| Recipe {
        code: first.code.iter().chain(second.code.iter()).cloned().collect(),
        cost: first.cost + second.cost,
        scratch: first.scratch.max(second.scratch),
        ..first
    })
}
