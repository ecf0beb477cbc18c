//! The core as the optimiser and the scheduler see it.

use crossforth_ir::{Access, Binary, Constant, Costs, Primitive, Processor, StackDepths, Wide, value};
use crossforth_stack::{Cells, Cost, Form, Machine, Request, Traits};
use crossforth_targets::known_cell;

use super::step::{Step, number};
use crate::System;
use crate::board::Core;
use crate::isa::{Op, nibbles_for};

pub(crate) fn processor(core: &Core) -> Processor {
    let steps = core.cell.bits;
    Processor {
        cell: core.cell,
        values_on_data_stack: true,
        // `depth` reads a pointer that wraps, so the top registers do not count.
        stack_depths: Some(StackDepths { data: core.data_bank(), returns: core.return_bank() + 1 }),
        costs: Costs {
            branch: 3,
            call: 4,
            switch: 7,
            byte_load: 3,
            shift: if core.multiplier { 3 } else { 1 },
            shift_per_bit: u32::from(!core.multiplier),
            multiply: if core.multiplier { 2 } else { steps + 10 },
            wide_multiply: if core.multiplier { 1 } else { steps + 10 },
            divide: steps + 9,
            counts_down: true,
            prefers_signed_order: true,
            prefers_sign_tests: true,
            ..Costs::PLAIN
        },
    }
}

pub(super) struct Selector<'a> {
    pub system: &'a System,
    pub program: &'a value::Program,
}

/// Collects those forms whose instructions the core has.
struct Forms<'a> {
    core: &'a Core,
    forms: Vec<Form<Step>>,
}

fn cycles(op: Op) -> u32 {
    1 + u32::from(matches!(op, Op::Load | Op::CLoad | Op::Fetch | Op::CFetch | Op::Index | Op::RPop))
}

impl Forms<'_> {
    fn add(&mut self, effect: &str, ops: &[Op]) {
        self.add_after(effect, None, ops, 0);
    }

    /// A form that may begin with a literal, and may take further cycles.
    fn add_after(&mut self, effect: &str, literal: Option<i64>, ops: &[Op], more_cycles: u32) {
        if !ops.iter().all(|&op| self.core.has(op)) {
            return;
        }
        let nibbles = literal.map_or(0, nibbles_for);
        let cost = Cost::new(
            nibbles + ops.iter().copied().map(cycles).sum::<u32>() + more_cycles,
            nibbles + ops.len() as u32,
        );
        let literal = literal.map(|literal| number(self.core.cell.wrap(literal)));
        let form = Form::new(effect, literal.into_iter().chain(ops.iter().copied().map(Step::Op)), cost);
        let form = form.scratch(u32::from(literal.is_some() || ops.len() > 1), 0);
        self.forms.push(if literal.is_some() { form.begins_with_literal() } else { form });
    }

    fn logic(&mut self, op: Op, keeping: Op) {
        self.add("a b -- x", &[op]);
        self.add("a b -- a b x", &[keeping]);
    }

    fn shift(&mut self, kind: Binary, count: Option<u32>) {
        let op = if kind == Binary::Sar { Op::MAShift } else { Op::MShift };
        let (leftwards, bits) = (kind == Binary::Shl, self.core.cell.bits);
        let (result, extra) =
            if self.core.multiplier { ("x _", 0) } else { ("x", count.unwrap_or(8).saturating_sub(1)) };
        let Some(count) = count.map(i64::from) else {
            let negate: &[Op] = if leftwards { &[] } else { &[Op::SSub] };
            return self.add_after(
                &format!("a b -- {result}"),
                (!leftwards).then_some(0),
                &[negate, &[op]].concat(),
                extra,
            );
        };
        let signed = if leftwards { count } else { -count };
        self.add_after(&format!("a -- {result}"), Some(signed), &[op], extra);
        if self.core.multiplier && count > 0 {
            // The other half of a shift the other way.
            self.add_after("a -- _ x", Some(signed - signed.signum() * i64::from(bits)), &[op], 0);
        }
        match (kind, count) {
            (Binary::Shl, 1) => self.add("a -- x", &[Op::Dup, Op::Add]),
            (Binary::Sar, _) if count == i64::from(bits - 1) => self.add("a -- x", &[Op::ZLess]),
            _ => {}
        }
    }

    /// Whether the operands cannot be the one pair that `<` gets wrong: it finds 0 less than the most negative number.
    fn less_is_right(&self, request: &Request) -> bool {
        request.number(0).is_some_and(|left| left != 0)
            || request.number(1).is_some_and(|right| right != self.core.cell.sign_bit())
    }

    /// `a >= b` with a constant, as `<` with the number next to it.
    fn at_least(&mut self, left: Option<u32>, right: Option<u32>) {
        let cell = self.core.cell;
        let below = right.filter(|&right| right != cell.sign_bit()).map(|right| cell.signed(right) - 1);
        if below.is_some_and(|below| below != 0) {
            self.add_after("a -- x", below, &[Op::Swap, Op::Less], 0);
            self.add_after("a -- a x", below, &[Op::Over, Op::Less], 0);
        }
        if let Some(left) = left.filter(|&left| left != cell.sign_bit() - 1) {
            self.add_after("b -- x", Some(cell.signed(left) + 1), &[Op::Less], 0);
        }
    }

    fn binary(&mut self, binary: Binary, request: &Request) {
        let (left, right, cell) = (request.number(0), request.number(1), self.core.cell);
        match binary {
            Binary::Add => self.logic(Op::Add, Op::PAdd),
            Binary::And => self.logic(Op::And, Op::PAnd),
            Binary::Or => self.logic(Op::Or, Op::POr),
            Binary::Xor if right == Some(cell.mask()) => self.add("a -- x", &[Op::Not]),
            Binary::Xor => self.logic(Op::Xor, Op::PXor),
            Binary::Sub => {
                self.logic(Op::Sub, Op::PSub);
                self.add("b a -- x", &[Op::SSub]);
                self.add("b a -- b a x", &[Op::PSSub]);
                self.add("-- x | a b -- a b", &[Op::Index]);
                if left == Some(cell.mask()) {
                    self.add("b -- x", &[Op::Not]);
                }
            }
            Binary::Mul => self.add("a b -- x _", &[Op::SMult]),
            Binary::Shl | Binary::Shr | Binary::Sar => self.shift(binary, right),
            Binary::Eq if right == Some(0) => self.add("a -- x", &[Op::ZEqu]),
            Binary::Eq => {
                self.add("a b -- x", &[Op::Xor, Op::ZEqu]);
                self.add("a b -- a b x", &[Op::PXor, Op::ZEqu]);
            }
            Binary::Lt if right == Some(0) => self.add("a -- x", &[Op::ZLess]),
            Binary::Lt if self.less_is_right(request) => self.add("a b -- x", &[Op::Less]),
            Binary::Ge => self.add("b a -- x", &[Op::Not, Op::Add, Op::OvflQ, Op::Xor, Op::ZLess]),
            Binary::UGe => {
                self.add("a b -- _ x", &[Op::Sub, Op::CarryQ]);
                self.add("b a -- _ x", &[Op::SSub, Op::CarryQ]);
                self.add("a b -- x", &[Op::Sub, Op::Drop, Op::CarryQ]);
                self.add("b a -- x", &[Op::SSub, Op::Drop, Op::CarryQ]);
                self.add("a b -- a b x", &[Op::PSub, Op::Drop, Op::CarryQ]);
                self.add("b a -- b a x", &[Op::PSSub, Op::Drop, Op::CarryQ]);
            }
            Binary::ULt => {
                self.add("b a -- x", &[Op::Not, Op::Add, Op::Drop, Op::CarryQ]);
                self.add("b a -- _ x", &[Op::Not, Op::Add, Op::CarryQ]);
            }
            Binary::Ne | Binary::Lt => {}
        }
    }

    fn primitive(&mut self, request: &Request) {
        match request.primitive {
            Primitive::Binary(binary) => self.binary(binary, request),
            Primitive::Wide(Wide::UMul) if self.core.multiplier => self.add("a b -- x y", &[Op::UMult]),
            Primitive::Wide(Wide::SMul) => self.add("a b -- x y", &[Op::SMult]),
            Primitive::Load(Access::Cell) | Primitive::PortIn => {
                self.add("a -- x", &[Op::Fetch]);
                self.add("a -- x a", &[Op::Load]);
            }
            Primitive::Load(Access::Byte) => {
                self.add("a -- x", &[Op::CFetch]);
                self.add("a -- x a", &[Op::CLoad]);
            }
            Primitive::Store(Access::Cell) | Primitive::PortOut => self.add("a b -- b", &[Op::Store]),
            Primitive::Store(Access::Byte) => self.add("a b -- b", &[Op::CStore]),
            Primitive::Wide(_) | Primitive::Opaque => {}
        }
    }
}

impl Selector<'_> {
    /// A data address as the number that it is.
    fn settle(&self, constant: Constant) -> Constant {
        known_cell(self.program, constant)
            .map_or(constant, |cell| Constant::Number(cell & self.system.core.cell.mask()))
    }

    fn collect(&self, add: impl FnOnce(&mut Forms)) -> Vec<Form<Step>> {
        let mut forms = Forms { core: &self.system.core, forms: Vec::new() };
        add(&mut forms);
        forms.forms
    }
}

impl Machine for Selector<'_> {
    type Instruction = Step;

    fn processor(&self) -> &Processor {
        &self.system.processor
    }

    fn traits(&self) -> Traits {
        Traits {
            jump: Cost::new(2, 2),
            branch: Cost::new(3, 2),
            count_down: Some(Cost::new(2, 2)),
            call: Cost::new(2, 2),
            exit: Cost::new(2, 1),
            fetch_slot: if self.system.core.has(Op::Fetch) { Cost::new(3, 2) } else { Cost::new(4, 3) },
            store_slot: Cost::new(3, 3),
            literal_gap: Cost::new(1, 1),
            frame_slots: 0,
            return_discards: false,
            // A paused access calls its handler.
            scratch: Cells::new(3, 1),
            interrupt: Cells::new(3, 2),
        }
    }

    fn shares_code(&self) -> bool {
        true
    }

    fn shuffles(&self) -> Vec<Form<Step>> {
        self.collect(|forms| {
            forms.add("a -- a a", &[Op::Dup]);
            forms.add("a --", &[Op::Drop]);
            forms.add("a b -- b a", &[Op::Swap]);
            forms.add("a b -- a b a", &[Op::Over]);
            forms.add("a b c -- b c a", &[Op::Rot]);
            forms.add("a -- | -- a", &[Op::RPush]);
            forms.add("-- a | a --", &[Op::RPop]);
            forms.add("-- a | a -- a", &[Op::RTor]);
            let units = i64::from(forms.core.cell.units);
            forms.add_after("-- a | a b -- a b", Some(units), &[Op::Local, Op::Fetch], 0);
            forms.add_after("-- a | a b c -- a b c", Some(2 * units), &[Op::Local, Op::Fetch], 0);
        })
    }

    fn literal(&self, constant: Constant) -> Cost {
        let nibbles = Step::Literal(self.settle(constant).into()).size(&self.system.core, 2);
        Cost::new(nibbles, nibbles)
    }

    fn forms(&self, request: &Request) -> Vec<Form<Step>> {
        let constants = request.constants.map(|constant| Some(self.settle(constant?)));
        let settled = Request { constants, ..*request };
        self.collect(|forms| {
            forms.primitive(&settled);
            // The scheduler finds these by itself for a number, but not for an address.
            if request.primitive == Primitive::Binary(Binary::Ge) && settled != *request {
                forms.at_least(settled.number(0), settled.number(1));
            }
        })
    }
}
