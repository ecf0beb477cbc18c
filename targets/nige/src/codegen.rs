//! From scheduled code to the image: vectors, start-up, functions, and the return bit.

use crossforth_ir::{Assembly, Body, Constant, Diagnostic, FunctionId, Inlining, Level, Origin, value};
use crossforth_stack::{Code, Item, Slot};
use crossforth_targets::{Addresses, Generated, Label, Layout, Piece, PieceKind, Reference, Room};

use crate::Nige;
use crate::assembler::{self, Part};
use crate::board::{Board, RESET_DIVIDER};
use crate::encode::{self, Pending};
use crate::isa::{self, Op, RETURN, RTI, line};
use crate::machine::{Description, Instruction};
use crate::pauses;

/// The runtime's word that saves a byte from the serial port. It is in the program only if `key` or `key?` is.
const RECEIVER: &str = "(receive)";
/// A longer table holds addresses, since its first branches might not reach their relays.
const MOST_BRANCHES: usize = 1000;

pub fn generate(
    nige: &Nige,
    program: &value::Program,
    room: &Room,
    level: Level,
) -> Result<Generated, Diagnostic> {
    let machine = Description { processor: &nige.processor, program, level };
    let scheduled = crossforth_stack::schedule(&machine, program, level)?;
    let slots = Piece {
        kind: PieceKind::Reserved("(temporaries)".into()),
        address: room.code,
        size: 4 * scheduled.slots,
    };
    let mut layout = Layout::new(nige, program, 0);
    let shared = layout.labels(scheduled.shared.len() as u32);
    let mut emitter = Emitter { layout, machine, shared, slots: slots.address, last: None };
    emitter.support(&nige.board, slots.address + slots.size)?;
    for (id, code) in program.function_ids().zip(&scheduled.functions) {
        match (code, &program.function(id).body) {
            (Some(code), _) => {
                emitter.layout.begin(PieceKind::Function(id));
                emitter.code(code)?;
            }
            (None, Body::Assembly(assembly)) if program.function(id).inlining != Inlining::Always => {
                emitter.layout.begin(PieceKind::Function(id));
                emitter.assembly(assembly)?;
                if assembly.tokens.is_empty() {
                    emitter.layout.bytes(&[RETURN]);
                }
            }
            (None, _) => {}
        }
    }
    for ((host, code), number) in scheduled.shared.iter().zip(0..) {
        emitter.layout.begin(PieceKind::PartOf(*host));
        emitter.layout.bind(shared.plus(number));
        emitter.code(code)?;
    }
    let (mut generated, addresses) = emitter.layout.finish(encode::encode)?;
    if generated.code_end <= nige.board.end.into() {
        generated.raw = raw_image(&generated, &addresses);
    }
    generated.pieces.extend((slots.size > 0).then_some(slots));
    Ok(Generated { depths: scheduled.depths, warnings: scheduled.warnings, ..generated })
}

/// SRAM from address 0, in the whole cells that the boot loader writes.
fn raw_image(generated: &Generated, addresses: &Addresses) -> Vec<u8> {
    let narrow =
        |(address, units): (u32, Vec<u32>)| (address, units.into_iter().map(|unit| unit as u8).collect());
    let mut raw = Vec::new();
    for (address, bytes) in addresses.data().into_iter().map(narrow).chain(generated.code.iter().cloned()) {
        let place = address as usize..address as usize + bytes.len();
        raw.resize(raw.len().max(place.end.next_multiple_of(4)), 0);
        raw[place].copy_from_slice(&bytes);
    }
    raw
}

/// An instruction that is held back, in case it can take the return bit.
#[derive(Clone, Copy)]
enum Held {
    Instruction(Instruction),
    Token(Constant),
}

struct Emitter<'a> {
    layout: Layout<'a, Pending>,
    machine: Description<'a>,
    /// The label of the first shared subroutine.
    shared: Label,
    /// The address of the first static slot.
    slots: u32,
    last: Option<Held>,
}

impl Emitter<'_> {
    /// The vectors at address 0, and what they lead to at `origin`.
    fn support(&mut self, board: &Board, origin: u32) -> Result<(), Diagnostic> {
        let handlers = self.handlers()?;
        let (reset, unused) = (self.layout.labels(1), None);
        let entries: Vec<_> =
            handlers.iter().map(|calls| (!calls.is_empty()).then(|| self.layout.labels(1))).collect();
        self.layout.begin(PieceKind::Support("(vectors)".into()));
        self.table(&[&[Some(reset), unused], &entries[..]].concat());

        self.layout.origin(origin);
        for (calls, (entry, line)) in handlers.iter().zip(entries.into_iter().zip(1..)) {
            let Some(entry) = entry else { continue };
            self.layout.begin(PieceKind::Support(format!("(interrupt-{line})")));
            self.layout.bind(entry);
            // The carry waits on the data stack.
            self.ops(&[Op::Zero, Op::Zero, Op::AddX]);
            calls.iter().for_each(|&handler| self.call(handler));
            self.ops(&[Op::Dec, Op::Drop]);
            self.layout.bytes(&[RTI]);
        }
        self.layout.begin(PieceKind::Support("(reset)".into()));
        self.layout.bind(reset);
        self.set_register(isa::INTERRUPT_MASK, 0);
        if board.divider != RESET_DIVIDER {
            self.set_register(isa::SERIAL_DIVIDER, board.divider);
        }
        self.layout.item(Pending::Jump(self.machine.program.start.into()));
        Ok(())
    }

    /// What each connected line calls, from line 1.
    fn handlers(&self) -> Result<Vec<Vec<FunctionId>>, Diagnostic> {
        let program = self.machine.program;
        let mut handlers = vec![Vec::new(); line::MILLISECOND as usize];
        handlers[line::RECEIVED as usize - 1].extend(program.function_ids().find(|&id| {
            &*program.function(id).name == RECEIVER && program.function(id).origin == Origin::Library
        }));
        for (&line, &handler) in &program.interrupts {
            let calls = handlers.get_mut((line as usize).wrapping_sub(1)).ok_or_else(|| {
                Diagnostic::error(format!("the N.I.G.E. Machine has no interrupt line {line}"))
                    .at(program.function(handler).span, "this is its handler")
                    .note("its lines are 1 (byte received), 2 (byte sent), 3 (keyboard) and 4 (millisecond)")
            })?;
            calls.push(handler);
        }
        Ok(handlers)
    }

    fn set_register(&mut self, register: u32, value: u32) {
        self.push(value);
        self.push(register);
        self.ops(&[Op::StoreL]);
    }

    /// Two bytes for each destination, and then their relays. Where there is none, the entry ends an interrupt.
    fn table(&mut self, destinations: &[Option<Label>]) {
        let count = destinations.len() as u32;
        let (entries, relays) = (self.layout.labels(count), self.layout.labels(count));
        for (destination, index) in destinations.iter().zip(0..) {
            self.layout.bind(entries.plus(index));
            match *destination {
                Some(to) => {
                    self.layout.item(Pending::TableEntry { to: to.into(), relay: relays.plus(index) })
                }
                None => self.layout.bytes(&[RTI, Op::Nop as u8]),
            }
        }
        for (to, index) in destinations.iter().zip(0..).filter_map(|(to, index)| Some(((*to)?, index))) {
            self.layout.bind(relays.plus(index));
            self.layout.item(Pending::Relay { to: to.into(), entry: entries.plus(index) });
        }
    }

    fn code(&mut self, code: &Code<Instruction>) -> Result<(), Diagnostic> {
        let first = self.layout.labels(code.labels);
        let is_label = |item: &&Item<_>| matches!(item, Item::Label(_));
        let mut merged = false;
        for (index, (item, site)) in code.items.iter().enumerate() {
            let rest = code.items[index + 1..].iter().map(|(item, _)| item);
            if std::mem::take(&mut merged) && *item == Item::Return {
                continue;
            }
            self.layout.site(*site);
            self.item(item, first)?;
            (0..pauses::padding(self.machine.program, &code.items, index)).for_each(|_| self.ops(&[Op::Nop]));
            if matches!(item, Item::Mark(_)) && rest.clone().next().is_none_or(|next| is_label(&next)) {
                self.ops(&[Op::Nop]);
            }
            // A return beyond a label stays for those who jump there, and is merged for those who fall in.
            merged = self.last.is_some()
                && self.release(rest.clone().find(|item| !is_label(item)) == Some(&Item::Return));
        }
        if code.items.iter().all(|(item, _)| is_label(&item)) {
            self.layout.bytes(&[RETURN]);
        }
        Ok(())
    }

    fn item(&mut self, item: &Item<Instruction>, first: Label) -> Result<(), Diagnostic> {
        let label = |label: &crossforth_stack::Label| first.plus(label.0);
        match item {
            Item::Instruction(instruction) => self.last = Some(Held::Instruction(*instruction)),
            Item::Literal(constant) => match self.machine.known(*constant) {
                Some(cell) => {
                    let mut code = self.machine.push(cell);
                    self.last = code.pop().map(Held::Instruction);
                    code.iter().for_each(|instruction| self.layout.bytes(&instruction.bytes()));
                }
                None => self.last = Some(Held::Token(*constant)),
            },
            Item::Fetch(slot) => {
                self.push(self.address_of(*slot));
                self.last = Some(Held::Instruction(Instruction::Plain(Op::FetchL)));
            }
            // Never with the return bit, which would make it write the caller's local.
            Item::Store(slot) => {
                self.push(self.address_of(*slot));
                self.ops(&[Op::StoreL]);
            }
            Item::Depth => self.last = Some(Held::Instruction(Instruction::Plain(Op::Depth))),
            Item::Label(here) => self.layout.bind(label(here)),
            Item::Jump(to) => self.layout.item(Pending::Jump(label(to).into())),
            Item::BranchIfZero(to) => self.layout.item(Pending::BranchIfZero(label(to).into())),
            Item::CountDown(_) => {
                return Err(Diagnostic::error("internal error: the processor has no loop counter"));
            }
            Item::Switch(labels) => self.switch(&labels.iter().map(label).collect::<Vec<_>>()),
            Item::Call(function) => self.call(*function),
            Item::CallShared(number) => self.call(self.shared.plus(*number)),
            Item::TailCall(function) => self.layout.item(Pending::Jump((*function).into())),
            Item::Execute => self.ops(&[Op::Jsr]),
            Item::TailExecute => self.ops(&[Op::Jmp]),
            Item::Inline(function) => {
                if let Body::Assembly(assembly) = &self.machine.program.function(*function).body {
                    self.assembly(assembly)?;
                }
            }
            Item::Return => self.layout.bytes(&[RETURN]),
            Item::Mark(mark) => self.layout.mark(*mark),
        }
        Ok(())
    }

    /// Emits the instruction that was held back, and says whether it took the return bit.
    fn release(&mut self, mut returns: bool) -> bool {
        match self.last.take() {
            Some(Held::Instruction(instruction)) => {
                let mut bytes = instruction.bytes();
                returns &= Op::of(bytes[0]).can_return();
                bytes[0] |= if returns { RETURN } else { 0 };
                self.layout.bytes(&bytes);
            }
            Some(Held::Token(token)) => self.layout.item(Pending::Literal { of: token.into(), returns }),
            None => returns = false,
        }
        returns
    }

    fn switch(&mut self, labels: &[Label]) {
        let (table, branches) = (self.layout.labels(1), labels.len() <= MOST_BRANCHES);
        self.ops(if branches { &[Op::Lsl] } else { &[Op::Lsl, Op::Lsl] });
        self.layout.item(Pending::Literal { of: table.into(), returns: false });
        self.ops(if branches { &[Op::Add, Op::Jmp] } else { &[Op::Add, Op::FetchL, Op::Jmp] });
        self.layout.bind(table);
        if branches {
            self.table(&labels.iter().copied().map(Some).collect::<Vec<_>>());
        } else {
            labels.iter().for_each(|&label| self.address(label.into(), 4));
        }
    }

    fn assembly(&mut self, assembly: &Assembly) -> Result<(), Diagnostic> {
        for part in assembler::assemble(assembly, |count| self.layout.labels(count))? {
            match part {
                Part::Label(label) => self.layout.bind(label),
                Part::Bytes(bytes) => self.layout.bytes(&bytes),
                Part::Pending(item) => self.layout.item(item),
            }
        }
        Ok(())
    }

    fn address_of(&self, slot: Slot) -> u32 {
        match slot {
            Slot::Static(number) => self.slots + 4 * number,
            Slot::Frame(number) => isa::LOCALS + 4 * number,
        }
    }

    fn call(&mut self, callee: impl Into<Reference>) {
        self.ops(&[Op::Jsl]);
        self.address(callee.into(), Op::Jsl.operand_bytes());
    }

    fn address(&mut self, of: Reference, bytes: u32) {
        self.layout.item(Pending::Field { of, bytes, span: Default::default() });
    }

    fn push(&mut self, cell: u32) {
        self.machine.push(cell).iter().for_each(|instruction| self.layout.bytes(&instruction.bytes()));
    }

    fn ops(&mut self, ops: &[Op]) {
        ops.iter().for_each(|&op| self.layout.bytes(&[op as u8]));
    }
}
