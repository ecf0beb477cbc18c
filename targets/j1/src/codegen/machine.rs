//! A core as the optimiser and the scheduler see it: every way to compute each primitive, with its cost.

use crossforth_ir::{Access, Binary, Constant, Costs, Primitive, Processor, value};
use crossforth_stack::{Cells, Cost, Form, Machine, Request, Traits};
use crossforth_targets::{Label, known_cell};

use super::effect::Effects;
use super::line::{Line, Operand, Symbolic, literal};
use super::routines::{Routine, STORE};
use crate::assembler::assemble_text;
use crate::board::Board;
use crate::isa::{Actions, Alu, Core, FETCH_BIT, Instruction, Operation};

pub fn processor(board: &Board) -> Processor {
    let common = Costs {
        branch: 1,
        call: 1,
        address_literal: 1,
        switch: 7,
        store: 2,
        multiply: 110,
        wide_multiply: 380,
        divide: 260,
        values_at_hand: 5,
        spare_words: if board.core == Core::J1a { 800 } else { 1600 },
        ..Costs::PLAIN
    };
    let costs = match board.core {
        Core::J1 => Costs { load: 1, byte_load: 7, byte_store: 14, ..common },
        Core::J1a => Costs {
            load: 4,
            byte_load: 14,
            byte_store: 20,
            shift: 1,
            shift_per_bit: 1,
            prefers_signed_shift: true,
            ..common
        },
        Core::J1b => Costs { load: 2, byte_load: 8, byte_store: 18, wide_multiply: 760, ..common },
    };
    Processor { cell: board.core.cell(), values_on_data_stack: true, stack_depths: Some(board.stacks), costs }
}

pub struct Selector<'a> {
    pub core: Core,
    pub processor: &'a Processor,
    pub program: &'a value::Program,
    pub effects: &'a Effects,
    /// Whether speed is worth a routine that few places call.
    pub fast: bool,
    /// The data address of the pointer into the stack in memory, which begins just after it.
    pub stash: u32,
}

type Forms = Vec<Form<Symbolic>>;

impl Selector<'_> {
    /// A data address as the number that it is.
    pub fn settle(&self, constant: Constant) -> Constant {
        known_cell(self.program, constant)
            .map_or(constant, |cell| Constant::Number(cell & self.core.cell().mask()))
    }

    fn number(&self, request: &Request, operand: usize) -> Option<u32> {
        match self.settle(request.constants[operand]?) {
            Constant::Number(number) => Some(number),
            _ => None,
        }
    }

    pub fn push(&self, constant: Constant) -> Vec<Symbolic> {
        match self.settle(constant) {
            Constant::Number(cell) => literal(self.core, cell),
            token => vec![Instruction::Literal(Operand::Known(token.into()))],
        }
    }

    /// Assembly for `( -- x )` from a known address.
    pub fn fetch_from(&self, address: u32) -> String {
        match self.core {
            Core::J1a => format!("call {}", FETCH_BIT | address & (FETCH_BIT - 2)),
            core => format!("{address} {}", core.fetch()),
        }
    }

    fn code(&self, text: &str) -> Vec<Symbolic> {
        assemble_text(self.core, text, |_| Label(0)).into_iter().filter_map(Line::instruction).collect()
    }

    /// Typical cycles of a call of a routine, the cells that it adds to the data stack, and the most that it adds to each.
    fn routine(&self, routine: Routine) -> (u32, i32, Cells) {
        let costs = &self.processor.costs;
        let returns = if self.core == Core::J1a { 3 } else { 1 };
        match routine {
            Routine::FetchAndKeep => (4, 1, Cells::new(1, 2)),
            Routine::FetchByte => {
                (costs.byte_load + 1, 0, Cells::new(if self.core == Core::J1a { 1 } else { 2 }, returns))
            }
            Routine::StoreByte if self.core == Core::J1b => (costs.byte_store + 1, -2, Cells::new(3, 3)),
            Routine::StoreByte => (costs.byte_store + 1, -2, Cells::new(1, returns + 1)),
            Routine::StoreThisByte(_) => (costs.byte_store * 3 / 4 + 1, -1, Cells::new(3, returns + 1)),
            Routine::Fetch | Routine::Execute | Routine::Switch | Routine::Doze => (4, 0, Cells::new(0, 2)),
        }
    }

    fn form_of(&self, effect: &str, code: Vec<Symbolic>) -> Form<Symbolic> {
        let (mut cost, mut depths, mut peaks) = (Cost::default(), (0, 0), (0, 0));
        for &instruction in &code {
            let (cycles, deltas, reach) = match instruction {
                Instruction::Alu(alu) => (1, (alu.data.into(), alu.returns.into()), Cells::default()),
                Instruction::Call(Operand::Routine(routine)) => {
                    let (cycles, delta, reach) = self.routine(routine);
                    (cycles, (delta, 0), reach)
                }
                Instruction::Call(_) => (2, (1, 0), Cells::new(1, 1)),
                _ => (1, (1, 0), Cells::default()),
            };
            cost = cost + Cost::new(cycles, 2);
            peaks = (peaks.0.max(depths.0 + reach.data as i32), peaks.1.max(depths.1 + reach.returns as i32));
            depths = (depths.0 + deltas.0, depths.1 + deltas.1);
            peaks = (peaks.0.max(depths.0), peaks.1.max(depths.1));
        }
        let beyond = |peak: i32, end: i32| (peak - end.max(0)) as u32;
        Form::new(effect, code, cost).scratch(beyond(peaks.0, depths.0), beyond(peaks.1, depths.1))
    }

    fn form(&self, effect: &str, text: &str) -> Form<Symbolic> {
        self.form_of(effect, self.code(text))
    }

    /// An operation with two operands can keep either or both.
    fn native(&self, operation: Operation) -> Forms {
        let shapes = [
            ("a b -- x", Actions::NONE, -1),
            ("a b -- a x", Actions::NONE, 0),
            ("a b -- b x", Actions::T_TO_N, 0),
            ("a b -- a b x", Actions::T_TO_N, 1),
        ];
        let form = |(effect, actions, data)| {
            self.form_of(effect, vec![Instruction::Alu(Alu::new(operation, actions, data, 0))])
        };
        shapes.map(form).into()
    }

    /// Code that begins with an operation of one operand can keep that operand for nothing.
    fn unary(&self, operand: char, text: &str) -> Forms {
        let keeping = self.form(&format!("{operand} -- {operand} x"), &format!("dup{text}"));
        vec![self.form(&format!("{operand} -- x"), text), keeping]
    }

    fn binary(&self, binary: Binary, request: &Request) -> Forms {
        let (core, mask, constant) = (self.core, self.core.cell().mask(), self.number(request, 1));
        let (operation, mut forms) = match (binary, constant) {
            (Binary::Add, Some(k)) if k == mask && core == Core::J1 => {
                (Operation::Add, self.unary('a', "1-"))
            }
            (Binary::Add, Some(k)) if k == mask - 1 && core == Core::J1 => {
                (Operation::Add, self.unary('a', "1- 1-"))
            }
            (Binary::Add, Some(k)) if k > 0x8000 && core == Core::J1a => {
                let negated = mask - k + 1;
                let keeping = self.form("a -- a x", &format!("{negated} n-t"));
                (Operation::Add, vec![self.form("a -- x", &format!("{negated} -")), keeping])
            }
            (Binary::Add, _) => (Operation::Add, Vec::new()),
            (Binary::Xor, Some(k)) if k == mask => return self.unary('a', "invert"),
            (Binary::Xor, _) => (Operation::Xor, Vec::new()),
            (Binary::And, _) => (Operation::And, Vec::new()),
            (Binary::Or, _) => (Operation::Or, Vec::new()),
            (Binary::Eq, _) => (Operation::Equal, Vec::new()),
            (Binary::Lt, _) => (Operation::Less, Vec::new()),
            (Binary::ULt, _) => (Operation::UnsignedLess, Vec::new()),
            (Binary::Sub, _) => return self.subtraction(request),
            (Binary::Shl | Binary::Shr | Binary::Sar, _) => return self.shift(binary, constant),
            (Binary::Mul | Binary::Ne | Binary::Ge | Binary::UGe, _) => return Vec::new(),
        };
        forms.extend(self.native(operation));
        forms
    }

    fn subtraction(&self, request: &Request) -> Forms {
        let (core, mask) = (self.core, self.core.cell().mask());
        let mut forms = match core {
            Core::J1a => self.native(Operation::Subtract),
            Core::J1 => {
                vec![self.form("a b -- x", "1- invert +"), self.form("a b -- a x", "1- invert over+")]
            }
            Core::J1b => {
                vec![self.form("a b -- x", "invert + 1 +"), self.form("a b -- a x", "invert over+ 1 +")]
            }
        };
        forms.extend([
            self.form("b a -- x", "invert + invert"),
            self.form("b a -- b x", "invert over+ invert"),
        ]);
        match self.number(request, 0) {
            Some(0) if core == Core::J1 => forms.extend(self.unary('b', "1- invert")),
            Some(k) => forms.extend(self.unary('b', &format!("invert {} +", k.wrapping_add(1) & mask))),
            None => {}
        }
        match self.number(request, 1) {
            Some(1) if core == Core::J1 => forms.extend(self.unary('a', "1-")),
            Some(2) if core == Core::J1 => forms.extend(self.unary('a', "1- 1-")),
            _ => {}
        }
        forms
    }

    fn shift(&self, binary: Binary, count: Option<u32>) -> Forms {
        let (core, cell) = (self.core, self.core.cell());
        match (binary, count) {
            (_, Some(0)) => vec![self.form("a -- x", "noop")],
            (Binary::Sar, Some(count)) if count >= cell.bits - 1 => {
                vec![self.form("a -- x", "0 <"), self.form("a -- a x", "0 n<t")]
            }
            (Binary::Shl, Some(count)) if core == Core::J1a => self.unary('a', &core.shift_up(count)),
            (Binary::Sar, Some(count)) if core == Core::J1a => self.unary('a', &core.shift_down(count)),
            (Binary::Shr, Some(15)) if core == Core::J1a => {
                vec![self.form("a -- x", "0 < 1 and"), self.form("a -- a x", "0 n<t 1 and")]
            }
            (Binary::Shr, Some(count)) if core == Core::J1a => {
                self.unary('a', &format!("{} {} and", core.shift_down(count), cell.mask() >> count))
            }
            _ if core == Core::J1a => Vec::new(),
            (Binary::Shl, _) => self.native(Operation::ShiftLeft),
            (Binary::Shr, _) => self.native(Operation::ShiftRight),
            // A negative number is inverted before and after a logical shift.
            (_, Some(count)) => vec![self.form("a -- x", &format!("0 n<t tuckxor {count} rshift xor"))],
            (_, None) => vec![self.form("a b -- x", ">r 0 n<t tuckxor r> rshift xor")],
        }
    }

    fn load(&self, address: Option<u32>) -> Forms {
        match address {
            Some(address) if self.core == Core::J1a => vec![self.form("-- x", &self.fetch_from(address))],
            _ => vec![
                self.form("a -- x", self.core.fetch()),
                self.form("a -- a x", self.core.fetch_and_keep()),
            ],
        }
    }

    /// On `j1` a store goes to the new T, so that must be the address.
    fn store(&self, action: &str) -> Forms {
        let mut forms = vec![self.form("a b -- b", &format!("t,{action},d-1"))];
        if self.core != Core::J1 {
            forms.push(self.form("a b -- a", &format!("n,{action},d-1")));
        }
        forms.push(self.form("a b -- a b", &format!("t,{action}")));
        forms
    }

    fn call(&self, effect: &str, routine: Routine) -> Form<Symbolic> {
        self.form_of(effect, vec![Instruction::Call(Operand::Routine(routine))])
    }

    fn load_byte(&self, address: Option<u32>) -> Forms {
        let (core, units) = (self.core, self.core.cell().units);
        if let Some(address) = address {
            let position = address % units;
            let mask = if position == units - 1 && core != Core::J1a { "" } else { "255 and" };
            let text =
                format!("{} {} {mask}", self.fetch_from(address - position), core.shift_down(8 * position));
            let mut forms = vec![self.form("-- x", &text)];
            forms.extend(self.is_data(address).then(|| self.call("a -- x", Routine::FetchByte)));
            return forms;
        }
        let mut forms = vec![self.call("a -- x", Routine::FetchByte)];
        forms.extend((core != Core::J1a).then(|| self.form("a -- x", &Routine::FetchByte.body(core))));
        forms
    }

    fn store_byte(&self, byte: Option<u8>, address: Option<u32>) -> Forms {
        let core = self.core;
        let mut forms = Vec::new();
        if address.is_none_or(|address| self.is_data(address)) {
            forms.push(self.call("a b --", Routine::StoreByte));
        }
        match (byte, address) {
            (_, Some(address)) if core == Core::J1 && !self.is_data(address) => {
                forms.extend(self.store("n->[t]"))
            }
            (_, Some(address)) => {
                let position = address % core.cell().units;
                let (fetch, store) =
                    (self.fetch_from(address - position), format!("{} {STORE}", address - position));
                let (up, mask) = (core.shift_up(8 * position), 0xFFu32 << (8 * position));
                forms.push(self.form("a -- _", &format!("{up} {fetch} tuckxor {mask} and xor {store}")));
                forms.extend(byte.map(|byte| {
                    self.form("-- _", &format!("{fetch} {} {store}", core.set_byte(position, byte)))
                }));
            }
            (Some(byte), None) if self.fast => forms.push(self.call("b --", Routine::StoreThisByte(byte))),
            _ => {}
        }
        forms
    }

    /// Whether the routines can reach an address. On `j1` the others are ports, whose neighbours must be left alone.
    fn is_data(&self, address: u32) -> bool {
        match self.core {
            Core::J1 => address < 0x4000,
            Core::J1a => address & FETCH_BIT != 0,
            Core::J1b => true,
        }
    }
}

impl Machine for Selector<'_> {
    type Instruction = Symbolic;

    fn processor(&self) -> &Processor {
        self.processor
    }

    fn traits(&self) -> Traits {
        let one = Cost::new(1, 2);
        let fetch_slot = match self.core {
            Core::J1 => one * 2,
            Core::J1a => Cost::new(2, 2),
            Core::J1b => one * 3,
        };
        Traits {
            jump: one,
            branch: one,
            count_down: None,
            call: one,
            exit: one,
            fetch_slot,
            store_slot: one * 3,
            literal_gap: Cost::default(),
            frame_slots: 0,
            return_discards: false,
            scratch: Cells::new(1, 1),
            interrupt: Cells::default(),
        }
    }

    fn stash(&self, cells: u32) -> Option<[Form<Symbolic>; 2]> {
        let (core, cell) = (self.core, self.core.cell());
        let down =
            if core == Core::J1a { "2 -".into() } else { format!("{} +", cell.wrap(-i64::from(cell.units))) };
        let steps = [format!("{STORE} {} + ", cell.units), format!("{down} {} swap ", core.fetch_and_keep())];
        let (fetch, pointer) = (self.fetch_from(self.stash), self.stash);
        Some(steps.map(|step| {
            self.form("", &format!("{fetch} {} {pointer} {STORE} drop", step.repeat(cells as usize)))
        }))
    }

    fn shuffles(&self) -> Forms {
        let form = |(effect, alu): &(String, Alu)| self.form_of(effect, vec![Instruction::Alu(*alu)]);
        self.effects.shuffles.iter().map(form).collect()
    }

    fn literal(&self, constant: Constant) -> Cost {
        Cost::new(1, 2) * self.push(constant).len() as u32
    }

    fn forms(&self, request: &Request) -> Forms {
        let (core, first) = (self.core, self.number(request, 0));
        match request.primitive {
            Primitive::Binary(binary) => self.binary(binary, request),
            Primitive::Load(Access::Byte)
                if core == Core::J1 && first.is_some_and(|port| !self.is_data(port)) =>
            {
                vec![self.form("a -- x", "@ 255 and")]
            }
            Primitive::Load(Access::Byte) => self.load_byte(first),
            Primitive::Load(Access::Cell) => self.load(first),
            Primitive::Store(Access::Byte) => {
                self.store_byte(first.map(|cell| cell as u8), self.number(request, 1))
            }
            Primitive::Store(Access::Cell) => self.store("n->[t]"),
            Primitive::PortIn if core == Core::J1 => self.load(None),
            Primitive::PortOut if core == Core::J1 => self.store("n->[t]"),
            Primitive::PortIn => {
                vec![self.form("a -- x", "t,iord io[t]"), self.form("a -- a x", "t,iord io[t],t->n,d+1")]
            }
            Primitive::PortOut => self.store("n->io[t]"),
            Primitive::Wide(_) | Primitive::Opaque => Vec::new(),
        }
    }
}
