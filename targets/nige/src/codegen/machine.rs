//! The processor as the optimiser and the scheduler see it: every way to shuffle and to compute.

use crossforth_ir::{Access, Binary, Constant, Costs, Level, Primitive, Processor, StackDepths, Wide, value};
use crossforth_stack::{Cells, Cost, Form, Machine, Request, Traits};
use crossforth_targets::known_cell;

use super::encode;
use crate::CELL;
use crate::isa::{LOCAL_COUNT, Op};

const COSTS: Costs = Costs {
    literal: 2,
    call: 3,
    switch: 8,
    load: 4,
    store: 3,
    byte_load: 4,
    byte_store: 3,
    shift: 0,
    shift_per_bit: 1,
    multiply: 7,
    wide_multiply: 7,
    divide: 45,
    values_at_hand: 5,
    ..Costs::PLAIN
};

pub fn processor() -> Processor {
    let stack_depths = Some(StackDepths { data: 255, returns: 127 });
    Processor { cell: CELL, values_on_data_stack: true, stack_depths, costs: COSTS }
}

/// An instruction that names no address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    Plain(Op),
    /// The shortest of `#.b`, `#.w` and `#.l`.
    Literal(u32),
}

use Instruction::{Literal, Plain};

impl Instruction {
    pub fn bytes(self) -> Vec<u8> {
        match self {
            Plain(op) => vec![op as u8],
            Literal(cell) => encode::literal(cell, 0),
        }
    }

    pub fn cost(self) -> Cost {
        match self {
            Plain(op) => Cost::new(op.cycles(), 1),
            Literal(_) => Cost::new(Op::LitL.cycles(), self.bytes().len() as u32),
        }
    }
}

type Forms = Vec<Form<Instruction>>;

fn cost_of(code: &[Instruction]) -> Cost {
    code.iter().fold(Cost::default(), |sum, instruction| sum + instruction.cost())
}

fn form(effect: &str, ops: &[Op]) -> Form<Instruction> {
    let code: Vec<_> = ops.iter().copied().map(Plain).collect();
    let cost = cost_of(&code);
    Form::new(effect, code, cost)
}

fn repeated(op: Op, count: u32) -> Form<Instruction> {
    form("a -- x", &vec![op; count as usize])
}

pub struct Selector<'a> {
    pub processor: &'a Processor,
    pub program: &'a value::Program,
    pub level: Level,
}

impl Selector<'_> {
    /// Code that pushes a cell. Literals are unsigned, so a small negative one is shorter, but slower, inverted.
    pub fn push(&self, cell: u32) -> Vec<Instruction> {
        match !cell {
            u32::MAX => vec![Plain(Op::Zero)],
            0 => vec![Plain(Op::Zero), Plain(Op::Invert)],
            ..=0xFFFF if self.level != Level::Fast => vec![Literal(!cell), Plain(Op::Invert)],
            _ => vec![Literal(cell)],
        }
    }

    /// A form that pushes a cell of its own, and then runs `ops`.
    fn with(&self, effect: &str, cell: u32, ops: &[Op]) -> Form<Instruction> {
        let code: Vec<_> = self.push(cell).into_iter().chain(ops.iter().copied().map(Plain)).collect();
        let cost = cost_of(&code);
        Form::new(effect, code, cost).scratch(1, 0)
    }

    fn add_constant(&self, addend: u32) -> Forms {
        match addend as i32 {
            step @ 0..=3 => vec![repeated(Op::Inc, step.unsigned_abs())],
            step @ -3..0 => vec![repeated(Op::Dec, step.unsigned_abs())],
            -0xFFFF..0 => vec![self.with("a -- x", addend.wrapping_neg(), &[Op::Sub])],
            _ => Vec::new(),
        }
    }

    fn shift(&self, shift: Binary, count: u32) -> Forms {
        let step = match shift {
            Binary::Shl => Op::Lsl,
            Binary::Shr => Op::Lsr,
            _ => Op::Asr,
        };
        let long = match (shift, count) {
            (_, ..5) => None,
            (Binary::Shl, _) => Some(self.with("a -- x _", 1 << count, &[Op::MultU])),
            (Binary::Shr, 31) => Some(form("a -- x", &[Op::ZeroLt, Op::Negate])),
            (Binary::Shr, _) => Some(self.with("a -- _ x", 1 << (32 - count), &[Op::MultU])),
            (_, 31) => Some(form("a -- x", &[Op::ZeroLt])),
            _ => Some(self.with("a -- _ x", 1 << (32 - count), &[Op::MultS])),
        };
        [repeated(step, count)].into_iter().chain(long).collect()
    }

    /// Ways that build the constant operand `b` in.
    fn with_second(&self, binary: Binary, b: u32) -> Forms {
        let one = |ops: &[Op]| vec![form("a -- x", ops)];
        match (binary, b as i32) {
            (Binary::Add, _) => self.add_constant(b),
            (Binary::Sub, _) => self.add_constant(b.wrapping_neg()),
            (Binary::Mul, -1) => one(&[Op::Negate]),
            (Binary::Mul, 1..) => shifts_and_adds(b),
            (Binary::Shl | Binary::Shr | Binary::Sar, _) => self.shift(binary, b),
            (Binary::Xor, -1) => one(&[Op::Invert]),
            (Binary::And, -2) => one(&[Op::Lsr, Op::Lsl]),
            (Binary::And, -4) => one(&[Op::Lsr, Op::Lsr, Op::Lsl, Op::Lsl]),
            (Binary::And, i32::MAX) => one(&[Op::Lsl, Op::Lsr]),
            (Binary::Eq, 0) | (Binary::ULt, 1) => one(&[Op::ZeroEq]),
            (Binary::Eq, 1) => one(&[Op::Dec, Op::ZeroEq]),
            (Binary::Eq, -1) => one(&[Op::Invert, Op::ZeroEq]),
            (Binary::Ne, 0) | (Binary::UGe, 1) => one(&[Op::ZeroNe]),
            (Binary::Ne, 1) => one(&[Op::Dec, Op::ZeroNe]),
            (Binary::Ne, -1) => one(&[Op::Invert, Op::ZeroNe]),
            (Binary::Lt, 0) => one(&[Op::ZeroLt]),
            (Binary::ULt, 2) => one(&[Op::Lsr, Op::ZeroEq]),
            (Binary::Ge, 0) => one(&[Op::Invert, Op::ZeroLt]),
            (Binary::Ge, 1) => one(&[Op::ZeroGt]),
            (Binary::Ge, bound) if bound != i32::MIN => vec![self.with("a -- x", b - 1, &[Op::Gt])],
            (Binary::UGe, bound) if bound != 0 => vec![self.with("a -- x", b - 1, &[Op::UGt])],
            _ => Vec::new(),
        }
    }

    /// Ways that build the constant operand `a` in.
    fn with_first(&self, binary: Binary, a: u32) -> Forms {
        let one = |ops: &[Op]| vec![form("b -- x", ops)];
        match (binary, a as i32) {
            (Binary::Sub, 0) => one(&[Op::Negate]),
            (Binary::Sub, 1) => one(&[Op::Negate, Op::Inc]),
            (Binary::Sub, -1) => one(&[Op::Invert]),
            (Binary::Lt, 0) => one(&[Op::ZeroGt]),
            (Binary::ULt, 0) => one(&[Op::ZeroNe]),
            (Binary::Ge, bound) if bound != i32::MAX => {
                vec![self.with("b -- x", a.wrapping_add(1), &[Op::Lt])]
            }
            (Binary::UGe, bound) if bound != -1 => vec![self.with("b -- x", a + 1, &[Op::ULt])],
            _ => Vec::new(),
        }
    }

    fn binary(&self, binary: Binary, request: &Request) -> Forms {
        let simple = |op| vec![form("a b -- x", &[op])];
        let ordered = |op, reversed| vec![form("a b -- x", &[op]), form("b a -- x", &[reversed])];
        let mut forms = match binary {
            Binary::Add => simple(Op::Add),
            Binary::Sub => simple(Op::Sub),
            Binary::Mul => vec![form("a b -- x _", &[Op::MultU])],
            Binary::And => simple(Op::And),
            Binary::Or => simple(Op::Or),
            Binary::Xor => simple(Op::Xor),
            Binary::Eq => simple(Op::Eq),
            Binary::Ne => simple(Op::Ne),
            Binary::Lt => ordered(Op::Lt, Op::Gt),
            Binary::ULt => ordered(Op::ULt, Op::UGt),
            Binary::Ge | Binary::UGe | Binary::Shl | Binary::Shr | Binary::Sar => Vec::new(),
        };
        forms.extend(request.number(1).into_iter().flat_map(|b| self.with_second(binary, b)));
        forms.extend(request.number(0).into_iter().flat_map(|a| self.with_first(binary, a)));
        forms
    }
}

/// Horner's rule over the factor's binary digits, with runs of ones as a subtraction, where that can beat `multu`.
fn shifts_and_adds(factor: u32) -> Forms {
    const MOST_STEPS: usize = 9;
    // Built from the last step backwards. The multiplicand stays under the sum.
    let (mut steps, mut rest) = (Vec::new(), factor);
    while rest > 1 {
        rest = match rest % 4 {
            0 | 2 => {
                steps.push(Op::Lsl);
                rest / 2
            }
            3 if rest > 3 => {
                steps.extend([Op::Sub, Op::Over]);
                rest + 1
            }
            _ => {
                steps.extend([Op::Add, Op::Over]);
                rest - 1
            }
        };
    }
    steps.push(Op::Dup);
    steps.reverse();
    if steps.len() > MOST_STEPS {
        return Vec::new();
    }
    let keeping = form("a -- a x", &steps).scratch(1, 0);
    match steps.iter().rposition(|&op| op == Op::Over) {
        Some(last) if steps[last + 1] == Op::Sub => steps[last] = Op::Swap,
        last => drop(steps.remove(last.unwrap_or(0))),
    }
    vec![keeping, form("a -- x", &steps).scratch(2, 0)]
}

impl Machine for Selector<'_> {
    type Instruction = Instruction;

    fn processor(&self) -> &Processor {
        self.processor
    }

    fn traits(&self) -> Traits {
        Traits {
            jump: Cost::new(2, 2),
            branch: Cost::new(2, 2),
            count_down: None,
            call: Cost::new(2, 4),
            exit: Cost::new(2, 1),
            fetch_slot: Cost::new(6, 5),
            store_slot: Cost::new(5, 5),
            literal_gap: Cost::default(),
            // The resident system marks frames in the last one.
            frame_slots: LOCAL_COUNT as u32 - 1,
            return_discards: true,
            scratch: Cells::new(1, 0),
            interrupt: Cells::new(2, 2),
        }
    }

    fn shares_code(&self) -> bool {
        true
    }

    fn merges_return(&self, instruction: Instruction) -> bool {
        Op::of(instruction.bytes()[0]).can_return()
    }

    fn shuffles(&self) -> Forms {
        let shuffles = [
            ("a --", Op::Drop),
            ("a -- a a", Op::Dup),
            ("a b -- b a", Op::Swap),
            ("a b -- a b a", Op::Over),
            ("a b -- b", Op::Nip),
            ("a b c -- b c a", Op::Rot),
            ("a -- | -- a", Op::ToR),
            ("-- a | a -- a", Op::RFetch),
            ("-- a | a --", Op::RFrom),
        ];
        shuffles.into_iter().map(|(effect, op)| form(effect, &[op])).collect()
    }

    fn literal(&self, constant: Constant) -> Cost {
        known_cell(self.program, constant).map_or(Cost::new(2, 3), |cell| cost_of(&self.push(cell)))
    }

    fn forms(&self, request: &Request) -> Forms {
        let (effect, op) = match request.primitive {
            Primitive::Binary(binary) => return self.binary(binary, request),
            Primitive::Wide(Wide::UMul) => ("a b -- x y", Op::MultU),
            Primitive::Wide(Wide::SMul) => ("a b -- x y", Op::MultS),
            Primitive::Wide(Wide::UDivMod) => ("a b -- x y", Op::DivU),
            Primitive::Load(Access::Cell) | Primitive::PortIn => ("a -- x", Op::FetchL),
            Primitive::Load(Access::Byte) => ("a -- x", Op::FetchB),
            Primitive::Store(Access::Cell) | Primitive::PortOut => ("a b --", Op::StoreL),
            Primitive::Store(Access::Byte) => ("a b --", Op::StoreB),
            Primitive::Wide(Wide::UmDivMod | Wide::DivMod) | Primitive::Opaque => return Vec::new(),
        };
        vec![form(effect, &[op])]
    }

    fn tests(&self, comparison: Binary, request: &Request) -> Forms {
        match (comparison, request.number(1)) {
            (Binary::Ne, Some(b)) => self.add_constant(b.wrapping_neg()),
            (Binary::UGe, Some(b @ (1 | 2 | 4 | 8))) => vec![repeated(Op::Lsr, b.ilog2())],
            _ => Vec::new(),
        }
    }
}
