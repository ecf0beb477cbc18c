//! Uses what the survey found: folds known values and unwritten memory, drops needless masks, and picks the cheaper
//! of two operations that agree on the cells that can occur.

use crossforth_ir::Binary::{self, And, Eq, Ge, Lt, Mul, Ne, Or, Sar, Shr, UGe, ULt};
use crossforth_ir::value::{Graph, Instruction, Operand, Operation, Terminator};
use crossforth_ir::{BlockId, CellModel, Constant, Primitive, Wide};

use super::edit::{Emitter, ZERO, formula, is_pure, rewrite};
use super::effects::{Accesses, Target, is_load};
use super::fact::{Fact, extremes};
use super::ranges::Facts;

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, facts: Facts, accesses: &Accesses) -> bool {
    let mut changed = rewrite(graph, |emitter, (block, position), instruction| {
        let narrower = Narrower { facts, block };
        let results = if is_load(instruction) {
            let known = |target: &Target| {
                target
                    .constant
                    .map(Operand::Constant)
                    .or_else(|| narrower.constant(instruction.results[0].into()))
            };
            accesses.get(&(block, position)).and_then(known).map(|constant| vec![constant])
        } else {
            narrower.instruction(emitter, instruction)
        };
        results.map(|results| emitter.define(&instruction.results, &results)).is_some()
    });
    for id in graph.block_ids() {
        let (narrower, block) = (Narrower { facts, block: id }, graph.block_mut(id));
        let mut settle = |operand: &mut Operand| {
            if let Some(constant) = operand.as_value().and_then(|_| narrower.constant(*operand)) {
                *operand = constant;
                changed = true;
            }
        };
        // The copies made above read values that have no facts, but they are the only ones that do.
        block
            .instructions
            .iter_mut()
            .flat_map(|step| &mut step.operands)
            .filter(|operand| facts.knows(**operand))
            .for_each(&mut settle);
        if block.terminator.edges().len() > 1 {
            let condition = &mut block.terminator.operands_mut()[0];
            settle(condition);
        }
        if let Terminator::Branch { condition, .. } = &mut block.terminator
            && condition.as_value().is_some()
            && !narrower.fact(*condition).may_be(facts.setting.cell, 0)
        {
            *condition = Operand::number(1);
            changed = true;
        }
    }
    changed
}

pub(super) fn orders_values(instruction: &Instruction) -> bool {
    matches!(formula(instruction), Some((Lt | Ge | ULt | UGe, _, Operand::Value(_))))
}

/// Compares values by the sign of their difference, where that cannot overflow. It hides what a test proves, so it
/// comes last, and spares the tests that will become tests for equality.
pub(super) fn sign_tests(graph: &mut Graph, facts: Facts) -> bool {
    let tests =
        facts.shape.counted_loops().filter_map(|(each, counting)| Some((each.header, counting.test?)));
    let spared: Vec<Operand> = tests
        .filter(|(header, test)| facts.overshoot(graph, *header, test).is_some())
        .map(|(_, test)| graph.block(test.exit.from).terminator.operands()[0])
        .collect();
    rewrite(graph, |emitter, (block, _), instruction| {
        let narrower = Narrower { facts, block };
        let Some((binary, a, b)) = formula(instruction).filter(|&(binary, a, b)| {
            orders_values(instruction)
                && !spared.contains(&instruction.results[0].into())
                && narrower.are_close(a, b, matches!(binary, Lt | Ge))
        }) else {
            return false;
        };
        let difference = emitter.binary(Binary::Sub, a, b);
        let flag = emitter.binary(if matches!(binary, Lt | ULt) { Lt } else { Ge }, difference, ZERO);
        emitter.define(&instruction.results, &[flag]);
        true
    })
}

#[derive(Clone, Copy)]
struct Narrower<'a> {
    facts: Facts<'a>,
    block: BlockId,
}

impl Narrower<'_> {
    fn fact(self, operand: Operand) -> Fact {
        self.facts.number_at(operand, self.block)
    }

    fn is_natural(self, operand: Operand) -> bool {
        self.fact(operand).is_natural(self.facts.setting.cell)
    }

    fn constant(self, operand: Operand) -> Option<Operand> {
        let fact = self.facts.at(operand, self.block);
        let offset = fact.single(self.facts.setting.cell)?;
        Some(Operand::Constant(
            fact.region.map_or(Constant::Number(offset), |object| Constant::Data { object, offset }),
        ))
    }

    fn instruction(self, emitter: &mut Emitter, instruction: &Instruction) -> Option<Vec<Operand>> {
        if !is_pure(instruction) {
            return None;
        }
        let constants: Option<Vec<_>> =
            instruction.results.iter().map(|&result| self.constant(result.into())).collect();
        constants.or_else(|| match instruction.operation {
            Operation::Primitive(Primitive::Wide(wide)) => self.wide(emitter, wide, instruction),
            Operation::CrossesLimit => None,
            _ => self.binary(emitter, formula(instruction)?).map(|result| vec![result]),
        })
    }

    fn binary(self, emitter: &mut Emitter, (binary, a, b): (Binary, Operand, Operand)) -> Option<Operand> {
        let (cell, costs) = (self.facts.setting.cell, self.facts.setting.costs);
        let (first, second) = (self.fact(a), self.fact(b));
        let covers = |zeros: u32, ones: u32| zeros | ones == cell.mask();
        let other =
            match binary {
                And if covers(first.zeros, second.ones) => return Some(a),
                And if covers(second.zeros, first.ones) => return Some(b),
                Or if covers(second.zeros, first.ones) => return Some(a),
                Or if covers(first.zeros, second.ones) => return Some(b),
                Ne if b == ZERO && first.is_flag() => return Some(a),
                Sar if !costs.prefers_signed_shift && self.is_natural(a) => Shr,
                Shr if costs.prefers_signed_shift && self.is_natural(a) => Sar,
                Lt | Ge if b == Operand::number(1) && self.is_natural(a) => {
                    return Some(emitter.binary(if binary == Lt { Eq } else { Ne }, a, ZERO));
                }
                ULt | UGe if costs.prefers_signed_order && self.share_sign(first, second) => {
                    if binary == ULt { Lt } else { Ge }
                }
                _ => return None,
            };
        Some(emitter.binary(other, a, b))
    }

    /// Whether the difference of two signed or unsigned numbers is a signed one.
    fn are_close(self, a: Operand, b: Operand, signed: bool) -> bool {
        let cell = self.facts.cell();
        let ([a, b], (least, greatest)) =
            ([a, b].map(|x| self.fact(x).bounds(cell, signed)), extremes(cell, true));
        a.0 - b.1 >= least && a.1 - b.0 <= greatest
    }

    fn share_sign(self, a: Fact, b: Fact) -> bool {
        (a.zeros & b.zeros | a.ones & b.ones) & self.facts.setting.cell.sign_bit() != 0
    }

    fn wide(self, emitter: &mut Emitter, wide: Wide, instruction: &Instruction) -> Option<Vec<Operand>> {
        let (cell, operands) = (self.facts.setting.cell, &instruction.operands);
        let (a, b) = (operands[0], operands[1]);
        if !self.facts.setting.may_need_routines {
            return None;
        }
        let high = self.fact(instruction.results[1].into());
        let unsigned = match wide {
            Wide::UMul | Wide::SMul if high.single(cell) == Some(0) => {
                return Some(vec![emitter.binary(Mul, a, b), ZERO]);
            }
            Wide::SMul if fits_signed(cell, self.fact(a), self.fact(b)) => {
                let low = emitter.binary(Mul, a, b);
                return Some(vec![low, emitter.binary(Lt, low, ZERO)]);
            }
            Wide::UDivMod if self.fact(a).bounds(cell, false).1 < self.fact(b).bounds(cell, false).0 => {
                return Some(vec![a, ZERO]);
            }
            Wide::SMul => Wide::UMul,
            Wide::DivMod => Wide::UDivMod,
            _ => return None,
        };
        let agrees = self.is_natural(a) && self.is_natural(b);
        agrees.then(|| {
            emitter.primitive(Primitive::Wide(unsigned), operands).into_iter().map(Operand::from).collect()
        })
    }
}

/// Whether the product of two signed cells is one.
fn fits_signed(cell: CellModel, a: Fact, b: Fact) -> bool {
    let magnitude = |fact: Fact| fact.bounds(cell, true).1.max(-fact.bounds(cell, true).0);
    magnitude(a) * magnitude(b) < cell.sign_bit().into()
}
