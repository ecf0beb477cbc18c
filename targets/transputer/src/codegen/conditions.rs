//! Comparisons. The chip has only `gt` and `eqc`, its true is 1, and it jumps only on zero.

use crossforth_ir::Binary;
use crossforth_ir::value::Operand;

use super::code::{Code, REGISTERS};
use super::expressions::Selector;
use crate::isa::Operation::*;
use crate::isa::{Direct, MIN_INT};

/// Code that gives zero exactly when something does not hold.
#[derive(Clone)]
pub struct Sense {
    pub code: Code,
    /// Whether it otherwise gives 1.
    is_bit: bool,
}

impl Sense {
    fn bit(code: Code) -> Self {
        Self { code, is_bit: true }
    }

    fn any(code: Code) -> Self {
        Self { code, is_bit: false }
    }

    pub fn opposite(&self) -> Self {
        Self::bit(self.code.clone().direct(Direct::Eqc, 0))
    }
}

/// The best code for a condition, and for its opposite.
pub struct Test {
    pub holds: Sense,
    pub fails: Sense,
}

impl Test {
    fn of(holds: Sense) -> Self {
        Self { fails: holds.opposite(), holds }
    }

    fn negated(self) -> Self {
        Self { holds: self.fails, fails: self.holds }
    }

    /// Gives 1 if the condition holds, and otherwise 0.
    fn bit(&self) -> Code {
        if self.holds.is_bit { self.holds.code.clone() } else { self.fails.opposite().code }
    }

    /// Gives a Forth flag.
    fn flag(self) -> Code {
        self.negated().bit().direct(Direct::Adc, u32::MAX)
    }
}

impl Selector<'_> {
    /// Whether an operand is a subtree that gives a well-formed flag.
    fn is_flag(&self, operand: Operand) -> bool {
        self.trees
            .binary_subtree(operand)
            .is_some_and(|(binary, left, right)| self.gives_flag(binary, left, right))
    }

    fn gives_flag(&self, binary: Binary, left: Operand, right: Operand) -> bool {
        match binary {
            Binary::And | Binary::Or => self.is_flag(left) && self.is_flag(right),
            Binary::Xor => right == Operand::number(u32::MAX) && self.is_flag(left),
            _ => binary.negated().is_some(),
        }
    }

    /// Evaluates an operation that gives a flag, or that is better served by a bit in the place of one.
    pub fn with_flags(&mut self, binary: Binary, left: Operand, right: Operand) -> Option<Code> {
        Some(match binary {
            _ if self.gives_flag(binary, left, right) => self.compare(binary, left, right).flag(),
            Binary::And if right == Operand::number(1) && self.is_flag(left) => self.test(left).bit(),
            Binary::Sub if left == Operand::number(0) && self.is_flag(right) => self.test(right).bit(),
            Binary::Sub if self.is_flag(right) => {
                let (cell, bit) = (self.push(left), self.test(right).bit());
                self.commuting(cell, bit, Bsub)
            }
            _ => return None,
        })
    }

    /// Tests whether an operand is not zero.
    pub fn test(&mut self, operand: Operand) -> Test {
        match (self.trees.subtree(operand), self.trees.binary_subtree(operand)) {
            (Some(instruction), Some((binary, left, right))) if self.gives_flag(binary, left, right) => {
                let mut test = self.compare(binary, left, right);
                for sense in [&mut test.holds, &mut test.fails] {
                    sense.code = std::mem::take(&mut sense.code).at(instruction.site);
                }
                test
            }
            _ => Test::of(Sense { code: self.push(operand), is_bit: self.trees.bound(operand) <= 1 }),
        }
    }

    fn compare(&mut self, binary: Binary, left: Operand, right: Operand) -> Test {
        match binary {
            Binary::Ne => self.differs(left, right),
            Binary::Eq => self.differs(left, right).negated(),
            Binary::Lt => self.less(left, right),
            Binary::Ge => self.less(left, right).negated(),
            Binary::ULt => self.below(left, right),
            Binary::UGe => self.below(left, right).negated(),
            Binary::Xor => self.test(left).negated(),
            Binary::Or => {
                let (left, right) = (self.test(left), self.test(right));
                self.either(left, right)
            }
            _ => {
                let (left, right) = (self.test(left).negated(), self.test(right).negated());
                self.either(left, right).negated()
            }
        }
    }

    fn either(&mut self, left: Test, right: Test) -> Test {
        let are_bits = left.holds.is_bit && right.holds.is_bit;
        let operation = if are_bits { Bsub } else { Or };
        let holds = Sense::any(self.commuting(left.holds.code.clone(), right.holds.code.clone(), operation));
        let neither = self.commuting(left.negated().bit(), right.negated().bit(), And);
        Test { fails: Sense::bit(self.scales.cheapest(holds.opposite().code, [neither])), holds }
    }

    fn differs(&mut self, left: Operand, right: Operand) -> Test {
        if right == Operand::number(0) {
            return self.test(left);
        }
        let code = self.push(left);
        let Some(number) = right.as_number() else {
            let other = self.push(right);
            return Test::of(Sense::any(self.commuting(code, other, Diff)));
        };
        let equal = code.clone().direct(Direct::Eqc, number);
        let pushed = self.commuting(code.clone(), Code::number(number), Diff);
        let added = self.add_number(code, number.wrapping_neg());
        let holds = Sense::any(self.scales.cheapest(added, [pushed]));
        Test { fails: Sense::bit(self.scales.cheapest(equal, [holds.opposite().code])), holds }
    }

    fn less(&mut self, left: Operand, right: Operand) -> Test {
        let (a, b) = (self.push(left), self.push(right));
        let holds = Sense::bit(self.ordered(b.clone(), a.clone(), Gt));
        let step = |operand: Operand, step| {
            (operand.as_number()? as i32).checked_add(step).map(|sum| Code::number(sum as u32))
        };
        let fails = match (step(left, 1), step(right, -1)) {
            (_, Some(smaller)) => Some(self.ordered(a, smaller, Gt)),
            (Some(larger), _) => Some(self.ordered(larger, b, Gt)),
            _ => None,
        };
        let fails = Sense::bit(self.scales.cheapest(holds.opposite().code, fails));
        Test { holds: Sense::bit(self.scales.cheapest(holds.code, [fails.opposite().code])), fails }
    }

    fn below(&mut self, left: Operand, right: Operand) -> Test {
        if self.trees.bound(left) < MIN_INT && self.trees.bound(right) < MIN_INT {
            return self.less(left, right);
        }
        let (a, b) = (self.push(left), self.push(right));
        let holds = self.borrow(a.clone(), b.clone(), 0);
        let fails = self.borrow(b, a, 1);
        let holds = self.scales.cheapest(holds, [Sense::bit(fails.clone()).opposite().code]);
        Test {
            fails: Sense::bit(self.scales.cheapest(fails, [holds.clone().direct(Direct::Eqc, 0)])),
            holds: Sense::bit(holds),
        }
    }

    /// Gives 1 if taking `right` and `borrow` from `left` borrows.
    fn borrow(&mut self, left: Code, right: Code, borrow: u32) -> Code {
        let borrow = Code::number(borrow);
        let operands = if right.need == 1 {
            self.push_all(vec![borrow, left]).followed_by(2, right)
        } else if left.need == 1 {
            self.push_all(vec![borrow, right]).followed_by(2, left).then(Rev)
        } else {
            self.push_all(vec![borrow, left, right])
        };
        operands.then(Ldiff).then(Rev).needing(REGISTERS)
    }
}
