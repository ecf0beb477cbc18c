//! From the scheduler's items to bytes and pending items. A return is merged into the instruction before it.

use crossforth_ir::{Assembly, Body, Constant, Diagnostic, FunctionId, Inlining};
use crossforth_stack::{Code, Item, Scheduled, Slot};
use crossforth_targets::{Label, Layout, PieceKind, Reference, known_cell, only_copied};

use super::encode::Pending;
use super::machine::{Instruction, Selector};
use super::pauses;
use crate::assembler::{self, Part};
use crate::isa::{self, Op, RETURN, RTI};

/// A longer table holds addresses, since its first branches might not reach their relays.
const MOST_BRANCHES: usize = 1000;

/// An instruction that is held back, in case it can take the return bit.
#[derive(Clone, Copy)]
enum Held {
    Instruction(Instruction),
    Token(Constant),
}

pub struct Lowering<'a> {
    pub layout: Layout<'a, Pending>,
    pub selector: Selector<'a>,
    /// The label of the first shared subroutine.
    shared: Label,
    /// The address of the first static slot.
    slots: u32,
    last: Option<Held>,
}

impl<'a> Lowering<'a> {
    /// `slots` is the address of the first static slot.
    pub fn new(
        selector: Selector<'a>,
        mut layout: Layout<'a, Pending>,
        scheduled: &Scheduled<Instruction>,
        slots: u32,
    ) -> Self {
        let shared = layout.labels(scheduled.shared.len() as u32);
        Self { layout, selector, shared, slots, last: None }
    }

    /// Adds every function and shared subroutine.
    pub fn functions(&mut self, scheduled: &Scheduled<Instruction>) -> Result<(), Diagnostic> {
        let program = self.selector.program;
        let copied = only_copied(program);
        for (id, code) in
            program.function_ids().zip(&scheduled.functions).filter(|(id, _)| !copied.contains(id))
        {
            self.function(id, code.as_ref())?;
        }
        for ((host, code), number) in scheduled.shared.iter().zip(0..) {
            self.layout.begin(PieceKind::PartOf(*host));
            self.layout.bind(self.shared.plus(number));
            self.code(code)?;
        }
        Ok(())
    }

    fn function(&mut self, id: FunctionId, code: Option<&Code<Instruction>>) -> Result<(), Diagnostic> {
        let function = self.selector.program.function(id);
        self.layout.begin(PieceKind::Function(id));
        if let Body::Assembly(assembly) = &function.body {
            self.assembly(assembly)?;
            if function.inlining == Inlining::Always || assembly.tokens.is_empty() {
                self.layout.bytes(&[RETURN]);
            }
        }
        code.map_or(Ok(()), |code| self.code(code))
    }

    /// Two bytes for each destination, and then their relays. Where there is none, the entry ends an interrupt.
    pub fn table(&mut self, destinations: &[Option<Label>]) {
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
            (0..pauses::padding(self.selector.program, &code.items, index))
                .for_each(|_| self.ops(&[Op::Nop]));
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
            Item::Literal(constant) => match known_cell(self.selector.program, *constant) {
                Some(cell) => {
                    let mut code = self.selector.push(cell);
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
                if let Body::Assembly(assembly) = &self.selector.program.function(*function).body {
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

    pub fn call(&mut self, callee: impl Into<Reference>) {
        self.ops(&[Op::Jsl]);
        self.address(callee.into(), Op::Jsl.operand_bytes());
    }

    fn address(&mut self, of: Reference, bytes: u32) {
        self.layout.item(Pending::Field { of, bytes, span: Default::default() });
    }

    pub fn push(&mut self, cell: u32) {
        self.selector.push(cell).iter().for_each(|instruction| self.layout.bytes(&instruction.bytes()));
    }

    pub fn ops(&mut self, ops: &[Op]) {
        ops.iter().for_each(|&op| self.layout.bytes(&[op as u8]));
    }
}
