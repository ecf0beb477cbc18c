//! Chooses the instructions for a tree, within the three registers.

use crossforth_ir::value::{self, Instruction, Operand, Operation as Action};
use crossforth_ir::{Access, Binary, Body, Constant, Inlining, Primitive, Wide};

use super::code::{Code, Op, REGISTERS, Scales, Variable};
use super::routine::Routine;
use super::trees::Trees;
use crate::assembler::Needs;
use crate::isa::Operation::{self, *};
use crate::isa::{Chip, Direct, MIN_INT};

/// Selection for one function.
pub struct Selector<'a> {
    pub program: &'a value::Program,
    /// By function; empty for those that are not assembly.
    pub needs: &'a [Needs],
    pub chip: Chip,
    pub scales: Scales,
    pub trees: Trees<'a>,
    pub routine: Routine,
}

/// One side of a sum, with the instruction that adds it to what is in A.
#[derive(Clone)]
struct Term {
    code: Code,
    adder: Operation,
}

/// The instruction that pushes an operand which is no subtree.
pub fn leaf_of(operand: Operand) -> Op {
    match operand {
        Operand::Value(value) => Op::Load(value),
        Operand::Constant(Constant::Code(function)) => Op::Token(function),
        Operand::Constant(_) => Op::Number(operand.as_number().unwrap_or_default()),
    }
}

impl Selector<'_> {
    /// Pushes an operand.
    pub fn push(&mut self, operand: Operand) -> Code {
        let Some(instruction) = self.trees.subtree(operand) else { return Code::leaf(leaf_of(operand)) };
        let above = instruction.results.iter().rev().position(|&result| operand == result.into());
        let code = self.evaluate(instruction);
        match above {
            Some(1) => code.then(Rev),
            Some(2) => {
                let dropped = Op::Store(self.routine.new_variable());
                code.then(dropped).then(Rev)
            }
            _ => code,
        }
        .at(instruction.site)
    }

    /// Pushes up to three cells, the last on top.
    pub fn push_all(&mut self, mut codes: Vec<Code>) -> Code {
        if let [first, second] = &codes[..]
            && second.need == REGISTERS
            && first.need < REGISTERS
        {
            return codes.remove(1).followed_by(1, codes.remove(0)).then(Rev);
        }
        let mut all = Code::default();
        for (_, code) in codes.iter_mut().enumerate().filter(|(held, code)| held + code.need > REGISTERS) {
            let spill = self.routine.new_variable();
            all = all
                .followed_by(0, std::mem::replace(code, Code::leaf(Op::Load(spill))).then(Op::Store(spill)));
        }
        codes.into_iter().enumerate().fold(all, |all, (held, code)| all.followed_by(held, code))
    }

    pub fn push_operands(&mut self, operands: &[Operand]) -> Code {
        let codes = operands.iter().map(|&operand| self.push(operand)).collect();
        self.push_all(codes)
    }

    pub fn ordered(&mut self, left: Code, right: Code, operation: impl Into<Op>) -> Code {
        self.push_all(vec![left, right]).then(operation)
    }

    pub fn commuting(&mut self, left: Code, right: Code, operation: Operation) -> Code {
        if right.need > left.need {
            self.ordered(right, left, operation)
        } else {
            self.ordered(left, right, operation)
        }
    }

    /// Pushes the result of some code twice.
    fn twice(&mut self, code: Code) -> Code {
        if code.is_leaf() {
            return code.clone().followed_by(1, code);
        }
        if self.chip == Chip::T800 {
            return code.then(Dup).needing(2);
        }
        let copy = self.routine.new_variable();
        code.then(Op::Store(copy)).then(Op::Load(copy)).then(Op::Load(copy)).needing(2)
    }

    /// Pushes the results of an instruction, as far as they travel in registers.
    pub fn evaluate(&mut self, instruction: &Instruction) -> Code {
        let operands = &instruction.operands[..];
        let call = match instruction.operation {
            Action::Primitive(primitive) => return self.primitive(primitive, instruction),
            Action::Mark(mark) => return self.push_operands(operands).then(Op::Mark(mark)),
            Action::Call(callee) if is_inline(self.program.function(callee)) => {
                self.reserve(self.needs[callee.index()].scratch_slots as usize);
                Op::Inline(callee)
            }
            Action::Call(callee) => Op::Call(callee),
            Action::Execute(_) => Op::Execute(operands.len() as u32 - 1),
            Action::Push | Action::Pop | Action::Depth | Action::CrossesLimit => {
                unreachable!("{:?} is gone before selection", instruction.operation)
            }
        };
        self.reserve(operands.len().max(instruction.results.len()).saturating_sub(REGISTERS));
        let (in_slots, in_registers) = operands.split_at(operands.len().saturating_sub(REGISTERS));
        let mut code = Code::default();
        for (slot, &operand) in (0..).zip(in_slots.iter().rev()) {
            code = code.followed_by(0, self.push(operand).direct(Direct::Stl, slot));
        }
        code.followed_by(0, self.push_operands(in_registers)).then(call).needing(REGISTERS)
    }

    fn reserve(&mut self, slots: usize) {
        self.routine.reserved_slots = self.routine.reserved_slots.max(slots as u32);
    }

    /// Evaluates an instruction, and keeps those of its results that are used.
    pub fn statement(&mut self, instruction: &Instruction) -> Code {
        let results: Vec<Variable> = instruction.results.iter().rev().copied().collect();
        let (in_registers, in_slots) = results.split_at(results.len().min(REGISTERS));
        let kept =
            in_registers.iter().rposition(|&result| self.trees.uses(result) > 0).map_or(0, |last| last + 1);
        let mut code = self.evaluate(instruction);
        code = in_registers[..kept].iter().fold(code, |code, &result| code.then(Op::Store(result)));
        for (slot, &result) in (0..).zip(in_slots).filter(|&(_, &result)| self.trees.uses(result) > 0) {
            code = code.direct(Direct::Ldl, slot).then(Op::Store(result));
        }
        code.at(instruction.site)
    }

    fn primitive(&mut self, primitive: Primitive, instruction: &Instruction) -> Code {
        let operands = &instruction.operands[..];
        match primitive {
            Primitive::Binary(_) => self.binary(instruction.results[0].into()),
            Primitive::Wide(wide) => self.wide(wide, operands),
            Primitive::Opaque => self.push(operands[0]),
            Primitive::Load(Access::Byte) => self.push(operands[0]).then(Lb),
            Primitive::Store(Access::Byte) => self.push_operands(operands).then(Sb),
            Primitive::Load(Access::Cell) | Primitive::PortIn => {
                let (base, offset) = self.address(operands[0]);
                base.direct(Direct::Ldnl, offset)
            }
            Primitive::Store(Access::Cell) | Primitive::PortOut => {
                let (cell, (base, offset)) = (self.push(operands[0]), self.address(operands[1]));
                self.ordered(cell, base, Op::Direct(Direct::Stnl, offset as i32))
            }
        }
    }

    fn wide(&mut self, wide: Wide, operands: &[Operand]) -> Code {
        let mut codes: Vec<Code> = operands.iter().map(|&operand| self.push(operand)).collect();
        match wide {
            Wide::UmDivMod => codes.swap(0, 1),
            Wide::UMul | Wide::UDivMod => codes.insert(0, Code::number(0)),
            Wide::SMul | Wide::DivMod => unreachable!("the runtime has routines for {wide:?}"),
        }
        // Zero can be slipped under a first operand that needs all the registers.
        let code = if wide != Wide::UmDivMod && codes[1].need == REGISTERS && codes[2].need == 1 {
            codes.remove(1).followed_by(1, codes.remove(0)).then(Rev).followed_by(2, codes.remove(0))
        } else {
            self.push_all(codes)
        };
        if wide == Wide::UMul { code.then(Lmul).then(Rev) } else { code.then(Ldiv) }
    }

    /// A base, and the words to add to it.
    fn address(&mut self, address: Operand) -> (Code, u32) {
        let Some((Binary::Add, base, offset)) = self.trees.binary_subtree(address) else {
            return (self.push(address), 0);
        };
        let Some(offset) = offset.as_number().filter(|offset| offset.is_multiple_of(4)) else {
            return (self.push(address), 0);
        };
        let term = self.term(base);
        let words_from = |origin: u32| (offset.wrapping_sub(origin) as i32 >> 2) as u32;
        let choices = [
            (self.unscaled(term.clone()), words_from(0)),
            (self.add_term(term.clone(), Code::number(offset)), 0),
            (self.add_term(term, Code::number(MIN_INT)), words_from(MIN_INT)),
        ];
        let price =
            |(base, words): &(Code, u32)| self.scales.price(&base.clone().direct(Direct::Ldnl, *words));
        choices.into_iter().min_by_key(price).unwrap_or_default()
    }

    fn term(&mut self, operand: Operand) -> Term {
        let scale = match self.trees.binary_subtree(operand) {
            Some((Binary::Shl, index, places)) => {
                places.as_number().map(|places| (index, 1 << (places & 31)))
            }
            Some((Binary::Mul, index, factor)) => factor.as_number().map(|factor| (index, factor)),
            _ => None,
        };
        match scale {
            Some((index, 8)) if self.chip == Chip::T800 => Term { code: self.push(index), adder: Wsubdb },
            Some((index, factor)) if factor != 0 && factor.is_multiple_of(4) => {
                let index = self.push(index);
                Term { code: self.multiply_by(index, factor / 4), adder: Wsub }
            }
            _ => Term { code: self.push(operand), adder: Bsub },
        }
    }

    fn unscaled(&mut self, term: Term) -> Code {
        match term.adder {
            Wsub => self.multiply_by(term.code, 4),
            Wsubdb => self.multiply_by(term.code, 8),
            _ => term.code,
        }
    }

    fn add_term(&mut self, term: Term, base: Code) -> Code {
        if term.adder == Bsub {
            self.commuting(term.code, base, Bsub)
        } else {
            self.ordered(term.code, base, term.adder)
        }
    }

    pub fn add_number(&mut self, code: Code, number: u32) -> Code {
        if number == 0 {
            return code;
        }
        // `ldnlp` leaves the error flag alone.
        let in_place = match number % 4 {
            0 => code.clone().direct(Direct::Ldnlp, (number as i32 >> 2) as u32),
            _ => code.clone().direct(Direct::Adc, number),
        };
        let pushed = self.commuting(code, Code::number(number), Bsub);
        self.scales.cheapest(in_place, [pushed])
    }

    fn add(&mut self, left: Operand, right: Operand) -> Code {
        let term = self.term(left);
        if let Some(number) = right.as_number() {
            let unscaled = self.unscaled(term.clone());
            let (in_place, pushed) =
                (self.add_number(unscaled, number), self.add_term(term, Code::number(number)));
            return self.scales.cheapest(in_place, [pushed]);
        }
        let other = self.term(right);
        let (term, base) = if term.adder == Bsub { (other, term) } else { (term, other) };
        let base = self.unscaled(base);
        self.add_term(term, base)
    }

    fn negate(&mut self, code: Code) -> Code {
        let inverted = code.clone().then(Not).direct(Direct::Adc, 1);
        if code.need == REGISTERS { inverted } else { self.ordered(Code::number(0), code, Diff) }
    }

    fn multiply_by(&mut self, code: Code, factor: u32) -> Code {
        if factor == 1 {
            return code;
        }
        let by_prod = self.ordered(code.clone(), Code::number(factor), Prod);
        let mut others = Vec::new();
        if factor.is_power_of_two() {
            others.push(self.ordered(code.clone(), Code::number(factor.ilog2()), Shl));
        }
        match factor {
            2 => others.push(self.twice(code).then(Bsub)),
            3 => {
                let doubled = self.twice(code.clone()).then(Bsub);
                others.extend(code.is_leaf().then(|| self.ordered(doubled, code, Bsub)));
            }
            4 => others.push(code.then(Bcnt)),
            5 => others.push(self.twice(code).then(Wsub)),
            9 if self.chip == Chip::T800 => others.push(self.twice(code).then(Wsubdb)),
            16 => others.push(code.then(Bcnt).then(Bcnt)),
            _ if factor > MIN_INT => {
                let product = self.multiply_by(code, factor.wrapping_neg());
                others.push(self.negate(product));
            }
            _ => {}
        }
        self.scales.cheapest(by_prod, others)
    }

    /// Evaluates the operation that defines a value.
    fn binary(&mut self, result: Operand) -> Code {
        let Some((binary, left, right)) = self.trees.binary(result) else {
            return Code::leaf(leaf_of(result));
        };
        if let Some(code) = self.with_flags(binary, left, right) {
            return code;
        }
        let number = right.as_number();
        match binary {
            Binary::Add => return self.add(left, right),
            Binary::Sub if left == Operand::number(0) => {
                let code = self.push(right);
                return self.negate(code);
            }
            _ => {}
        }
        let (a, b) = (self.push(left), self.push(right));
        match (binary, number) {
            (Binary::Mul, Some(factor)) => self.multiply_by(a, factor),
            (Binary::Shl, Some(places @ ..31)) => self.multiply_by(a, 1 << places),
            (Binary::Xor, Some(u32::MAX)) => a.then(Not),
            // `prod` takes a cycle for each bit of A.
            (Binary::Mul, _) if self.trees.bound(left) < self.trees.bound(right) / 2 => {
                self.ordered(b, a, Prod)
            }
            (Binary::Mul, _) => self.ordered(a, b, Prod),
            (Binary::And, _) => self.commuting(a, b, And),
            (Binary::Or, _) => self.commuting(a, b, Or),
            (Binary::Xor, _) => self.commuting(a, b, Xor),
            (Binary::Sub, _) => self.ordered(a, b, Diff),
            (Binary::Shl, _) => self.ordered(a, b, Shl),
            (Binary::Sar, _) if self.trees.bound(left) >= MIN_INT => self.shift_signed(a, b, number),
            _ => self.ordered(a, b, Shr),
        }
    }

    fn shift_signed(&mut self, cell: Code, places: Code, number: Option<u32>) -> Code {
        match number {
            Some(2) => cell.then(Wcnt),
            Some(31) => cell.then(Xdble).then(Rev),
            _ if places.need == 1 => cell.then(Xdble).followed_by(2, places).then(Lshr),
            _ => {
                let spill = self.routine.new_variable();
                places
                    .then(Op::Store(spill))
                    .followed_by(0, cell)
                    .then(Xdble)
                    .then(Op::Load(spill))
                    .then(Lshr)
            }
        }
        .needing(REGISTERS)
    }
}

/// Whether a function is assembly that is copied into its callers.
pub fn is_inline(function: &value::Function) -> bool {
    function.inlining == Inlining::Always && matches!(function.body, Body::Assembly(_))
}
