//! Values that change by the same amount in each turn of a loop.

use crossforth_ir::loops::Loop;
use crossforth_ir::value::{Graph, Operand, Value};
use crossforth_ir::{Binary, CellModel, Constant};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::counters::{Counting, Shape};
use super::edit::{Emitter, ZERO, formula, instructions_of};

/// `pace` times the number of turns done, plus multiples of operands that the loop does not change, plus a number.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Linear {
    pub pace: u32,
    /// In order, and none with a factor of zero.
    pub terms: SmallVec<[(Operand, u32); 2]>,
    pub constant: u32,
}

impl Linear {
    pub fn number(constant: u32) -> Self {
        Self { constant, ..Self::default() }
    }

    pub fn invariant(shape: &Shape, operand: Operand) -> Self {
        let (term, constant) = match operand {
            Operand::Constant(Constant::Number(number)) => return Self::number(number),
            Operand::Constant(Constant::Data { object, offset }) => {
                (Operand::Constant(Constant::Data { object, offset: 0 }), offset)
            }
            _ => shape.definitions.without_offset(operand),
        };
        Self { pace: 0, terms: [(term, 1)][..].into(), constant }
    }

    /// This plus a multiple of another.
    pub fn plus(&self, cell: CellModel, factor: u32, other: &Self) -> Self {
        let add = |a: u32, b: u32| a.wrapping_add(factor.wrapping_mul(b)) & cell.mask();
        let mut terms = self.terms.clone();
        for &(term, times) in &other.terms {
            match terms.binary_search_by_key(&term, |&(term, _)| term) {
                Ok(at) => terms[at].1 = add(terms[at].1, times),
                Err(at) => terms.insert(at, (term, add(0, times))),
            }
        }
        terms.retain(|(_, times)| *times != 0);
        Self { pace: add(self.pace, other.pace), terms, constant: add(self.constant, other.constant) }
    }

    pub fn times(&self, cell: CellModel, factor: u32) -> Self {
        Self::default().plus(cell, factor, self)
    }

    pub fn minus(&self, cell: CellModel, other: &Self) -> Self {
        self.plus(cell, cell.mask(), other)
    }

    /// Whether it differs from another by a number.
    pub fn is_beside(&self, other: &Self) -> bool {
        self.pace == other.pace && self.terms == other.terms
    }

    /// Whether its first value is known only when the program runs.
    pub fn has_values(&self) -> bool {
        self.terms.iter().any(|(term, _)| term.as_value().is_some())
    }

    pub fn starts_at_zero(&self) -> bool {
        self.terms.is_empty() && self.constant == 0
    }

    /// Computes its first value.
    pub fn emit_start(&self, emitter: &mut Emitter, cell: CellModel) -> Operand {
        let (subtracted, added): (Vec<_>, Vec<_>) =
            self.terms.iter().partition(|&&(_, times)| times == cell.mask());
        let mut sum = ZERO;
        for (term, times) in added {
            let product = emitter.with_number(Binary::Mul, term, times);
            sum = emitter.binary(Binary::Add, sum, product);
        }
        sum = subtracted.into_iter().fold(sum, |sum, (term, _)| emitter.binary(Binary::Sub, sum, term));
        emitter.with_number(Binary::Add, sum, self.constant)
    }
}

/// The form of each value of a loop that has one and that changes.
pub(super) fn forms(
    graph: &Graph,
    shape: &Shape,
    each: &Loop,
    counting: &Counting,
    cell: CellModel,
) -> FxHashMap<Value, Linear> {
    /// A longer sum is left as it is.
    const MOST_TERMS: usize = 4;
    let mut forms = FxHashMap::default();
    for counter in &counting.counters {
        if let Some(pace) = counter.step.as_number().filter(|&pace| pace != 0) {
            forms.insert(counter.value, Linear { pace, ..Linear::invariant(shape, counter.start) });
        }
    }
    for instruction in instructions_of(graph, each) {
        let Some((binary, a, b)) = formula(instruction) else { continue };
        let form = |operand: Operand| match operand.as_value().and_then(|value| forms.get(&value)) {
            Some(form) => Some(form.clone()),
            None => shape.is_invariant(each, operand).then(|| Linear::invariant(shape, operand)),
        };
        let Some((first, second)) = form(a).zip(form(b)) else { continue };
        let result = match (binary, b.as_number()) {
            (Binary::Add, _) => first.plus(cell, 1, &second),
            (Binary::Sub, _) => first.minus(cell, &second),
            (Binary::Mul, Some(factor)) => first.times(cell, factor),
            (Binary::Shl, Some(count)) => first.times(cell, Binary::Shl.apply(cell, 1, count)),
            _ => continue,
        };
        if result.pace != 0 && result.terms.len() <= MOST_TERMS {
            forms.insert(instruction.results[0], result);
        }
    }
    forms
}
