//! The instruction set of the three cores: one table from which instructions are encoded, decoded, printed and read.

/// Which J1 is meant. They share the instruction classes, but not the fields of an ALU instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Core {
    J1,
    J1a,
    J1b,
}

/// What an ALU instruction leaves in T.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    T,
    N,
    Add,
    And,
    Or,
    Xor,
    Invert,
    Equal,
    Less,
    ShiftRight,
    Decrement,
    R,
    Memory,
    ShiftLeft,
    Depth,
    UnsignedLess,
    Halve,
    Double,
    Subtract,
    Port,
}

/// What an ALU instruction does beside its operation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Actions(u8);

impl Actions {
    pub const NONE: Self = Self(0);
    pub const T_TO_N: Self = Self(1);
    pub const T_TO_R: Self = Self(2);
    pub const STORE: Self = Self(4);
    pub const WRITE: Self = Self(8);
    pub const STROBE: Self = Self(16);
    pub const EXIT: Self = Self(32);

    /// Whether it has any of `actions`.
    #[inline(always)]
    pub const fn has(self, actions: Self) -> bool {
        self.0 & actions.0 != 0
    }

    pub const fn with(self, actions: Self) -> Self {
        Self(self.0 | actions.0)
    }

    pub const fn without(self, actions: Self) -> Self {
        Self(self.0 & !actions.0)
    }
}

/// The fields of an ALU instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Alu {
    pub operation: Operation,
    pub actions: Actions,
    /// The data stack's delta, from -2 to 1.
    pub data: i8,
    /// The return stack's delta, likewise.
    pub returns: i8,
}

/// One instruction. `A` is what a literal holds and where a jump goes, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instruction<A> {
    Literal(A),
    Jump(A),
    Branch(A),
    Call(A),
    Alu(Alu),
}

/// The largest number that one instruction pushes.
pub const LARGEST_LITERAL: u32 = 0x7FFF;
/// Just past the last byte that the program counter can reach.
pub const CODE_LIMIT: u32 = 0x4000;
/// On `j1a`, going to an address with this bit set fetches a cell.
pub const FETCH_BIT: u32 = 0x2000;

/// An operation, its field name, its Forth word, and its code on `j1`, `j1a` and `j1b`.
type Row = (Operation, &'static str, &'static str, [Option<u16>; 3]);

const OPERATIONS: [Row; 20] = [
    (Operation::T, "t", "", [Some(0); 3]),
    (Operation::N, "n", "", [Some(1); 3]),
    (Operation::Add, "t+n", "+", [Some(2); 3]),
    (Operation::And, "t&n", "and", [Some(3); 3]),
    (Operation::Or, "t|n", "or", [Some(4); 3]),
    (Operation::Xor, "t^n", "xor", [Some(5); 3]),
    (Operation::Invert, "~t", "invert", [Some(6); 3]),
    (Operation::Equal, "n=t", "=", [Some(7); 3]),
    (Operation::Less, "n<t", "<", [Some(8); 3]),
    (Operation::ShiftRight, "n>>t", "rshift", [Some(9), None, Some(9)]),
    (Operation::Halve, "t2/", "2/", [None, Some(9), None]),
    (Operation::Decrement, "t-1", "1-", [Some(10), None, None]),
    (Operation::Double, "t2*", "2*", [None, Some(10), None]),
    (Operation::ShiftLeft, "n<<t", "lshift", [Some(13), None, Some(10)]),
    (Operation::R, "r", "", [Some(11); 3]),
    (Operation::Memory, "[t]", "@", [Some(12), None, Some(12)]),
    (Operation::Subtract, "n-t", "-", [None, Some(12), None]),
    (Operation::Port, "io[t]", "", [None, Some(13), Some(13)]),
    (Operation::Depth, "dsp", "", [Some(14); 3]),
    (Operation::UnsignedLess, "nu<t", "u<", [Some(15); 3]),
];

/// An action, its name, and its bits on `j1` and on the other two.
const ACTIONS: [(Actions, &str, [Option<u16>; 2]); 6] = [
    (Actions::T_TO_N, "t->n", [Some(0x80), Some(0x10)]),
    (Actions::T_TO_R, "t->r", [Some(0x40), Some(0x20)]),
    (Actions::STORE, "n->[t]", [Some(0x20), Some(0x30)]),
    (Actions::WRITE, "n->io[t]", [None, Some(0x40)]),
    (Actions::STROBE, "iord", [None, Some(0x50)]),
    (Actions::EXIT, "ret", [Some(0x1000), Some(0x80)]),
];

/// On `j1a` and `j1b` these bits hold the number of one action.
const ACTION_FIELD: u16 = 0x70;
const DELTAS: [i8; 4] = [0, 1, -2, -1];

impl Operation {
    /// Whether it reads both T and N.
    pub fn is_binary(self) -> bool {
        use Operation::*;
        matches!(self, Add | And | Or | Xor | Equal | Less | UnsignedLess | ShiftLeft | ShiftRight | Subtract)
    }

    pub fn commutes(self) -> bool {
        matches!(self, Self::Add | Self::And | Self::Or | Self::Xor | Self::Equal)
    }
}

impl Alu {
    pub const NOOP: Self = Self::new(Operation::T, Actions::NONE, 0, 0);
    pub const EXIT: Self = Self::new(Operation::T, Actions::EXIT, 0, -1);
    pub const TO_R: Self = Self::new(Operation::N, Actions::T_TO_R, -1, 1);

    pub const fn new(operation: Operation, actions: Actions, data: i8, returns: i8) -> Self {
        Self { operation, actions, data, returns }
    }

    /// The same instruction followed by `exit`, if one instruction can do both.
    pub fn with_exit(self) -> Option<Self> {
        let leaves_return_stack = self.returns == 0 && !self.actions.has(Actions::T_TO_R.with(Actions::EXIT));
        leaves_return_stack.then_some(Self { actions: self.actions.with(Actions::EXIT), returns: -1, ..self })
    }

    /// The instruction that [`Alu::with_exit`] makes this one of.
    pub fn without_exit(self) -> Option<Self> {
        let plain = Self { actions: self.actions.without(Actions::EXIT), returns: 0, ..self };
        (plain.with_exit() == Some(self)).then_some(plain)
    }
}

const STACK_WORDS: [(&str, Alu); 13] = [
    ("noop", Alu::NOOP),
    ("exit", Alu::EXIT),
    (">r", Alu::TO_R),
    ("dup", Alu::new(Operation::T, Actions::T_TO_N, 1, 0)),
    ("drop", Alu::new(Operation::N, Actions::NONE, -1, 0)),
    ("swap", Alu::new(Operation::N, Actions::T_TO_N, 0, 0)),
    ("over", Alu::new(Operation::N, Actions::T_TO_N, 1, 0)),
    ("nip", Alu::new(Operation::T, Actions::NONE, -1, 0)),
    ("r>", Alu::new(Operation::R, Actions::T_TO_N, 1, -1)),
    ("r@", Alu::new(Operation::R, Actions::T_TO_N, 1, 0)),
    ("rdrop", Alu::new(Operation::T, Actions::NONE, 0, -1)),
    ("dup>r", Alu::new(Operation::T, Actions::T_TO_R, 0, 1)),
    ("depth", Alu::new(Operation::Depth, Actions::T_TO_N, 1, 0)),
];

/// The forms of a word with two operands: a prefix to its name, its action and its delta.
const BINARY_FORMS: [(&str, Actions, i8); 4] = [
    ("", Actions::NONE, -1),
    ("over", Actions::NONE, 0),
    ("tuck", Actions::T_TO_N, 0),
    ("2dup", Actions::T_TO_N, 1),
];
const UNARY_FORMS: [(&str, Actions, i8); 2] = [("", Actions::NONE, 0), ("dup", Actions::T_TO_N, 1)];

impl Core {
    fn rows(self) -> impl Iterator<Item = &'static Row> {
        OPERATIONS.iter().filter(move |row| row.3[self as usize].is_some())
    }

    pub fn operations(self) -> impl Iterator<Item = Operation> {
        self.rows().map(|row| row.0)
    }

    fn actions(self) -> impl Iterator<Item = (Actions, &'static str, u16)> {
        let column = usize::from(self != Self::J1);
        ACTIONS.iter().filter_map(move |&(action, name, bits)| Some((action, name, bits[column]?)))
    }

    /// The instruction's word, if the core has it and its operand fits.
    pub fn encode(self, instruction: Instruction<u32>) -> Option<u16> {
        let transfer = |class: u16, address: u32| {
            (address < CODE_LIMIT && address.is_multiple_of(2)).then_some(class | (address / 2) as u16)
        };
        match instruction {
            Instruction::Literal(number) => (number <= LARGEST_LITERAL).then_some(0x8000 | number as u16),
            Instruction::Jump(address) => transfer(0, address),
            Instruction::Branch(address) => transfer(0x2000, address),
            Instruction::Call(address) => transfer(0x4000, address),
            Instruction::Alu(alu) => {
                let code = self.rows().find(|row| row.0 == alu.operation)?.3[self as usize]?;
                let delta = |delta: i8| delta as u16 & 3;
                let fields = 0x6000 | code << 8 | delta(alu.returns) << 2 | delta(alu.data);
                let actions = self.actions().filter(|action| alu.actions.has(action.0));
                let word = actions.fold(fields, |word, action| word | action.2);
                (self.decode_alu(word) == alu).then_some(word)
            }
        }
    }

    pub fn decode(self, word: u16) -> Instruction<u32> {
        let address = u32::from(word & 0x1FFF) * 2;
        match word >> 13 {
            0 => Instruction::Jump(address),
            1 => Instruction::Branch(address),
            2 => Instruction::Call(address),
            3 => Instruction::Alu(self.decode_alu(word)),
            _ => Instruction::Literal(u32::from(word) & LARGEST_LITERAL),
        }
    }

    pub fn decode_alu(self, word: u16) -> Alu {
        let row = OPERATIONS.iter().find(|row| row.3[self as usize] == Some(word >> 8 & 15));
        let present = self.actions().filter(|&(_, _, bits)| {
            let field = if self != Self::J1 && bits & ACTION_FIELD != 0 { ACTION_FIELD } else { bits };
            word & field == bits
        });
        Alu {
            operation: row.map_or(Operation::T, |row| row.0),
            actions: present.fold(Actions::NONE, |all, action| all.with(action.0)),
            data: DELTAS[usize::from(word & 3)],
            returns: DELTAS[usize::from(word >> 2 & 3)],
        }
    }

    /// The instructions that are named after the Forth that they do, each name in two parts.
    pub fn mnemonics(self) -> impl Iterator<Item = ([&'static str; 2], Alu)> {
        // On `j1b` the memory operation is only the second half of `@`.
        let named = move |row: &&Row| !row.2.is_empty() && (self, row.0) != (Self::J1b, Operation::Memory);
        let computing = self.rows().filter(named).flat_map(|&(operation, _, word, _)| {
            let forms: &[_] = if operation.is_binary() { &BINARY_FORMS } else { &UNARY_FORMS };
            // `over -` would subtract the other way round.
            let exists =
                move |form: &&(&str, Actions, i8)| operation.commutes() || !matches!(form.0, "over" | "tuck");
            let forms = forms.iter().filter(exists);
            forms.map(move |&(prefix, actions, data)| ([prefix, word], Alu::new(operation, actions, data, 0)))
        });
        STACK_WORDS.into_iter().map(|(name, alu)| (["", name], alu)).chain(computing)
    }

    /// An ALU instruction as one token: a mnemonic or an operation, then its other fields after commas.
    pub fn print(self, alu: Alu) -> String {
        let mnemonic = |alu: Alu| self.mnemonics().find(|entry| entry.1 == alu).map(|entry| entry.0.concat());
        if let Some(name) = mnemonic(alu).or_else(|| Some(mnemonic(alu.without_exit()?)? + ",exit")) {
            return name;
        }
        let plain = alu.without_exit().unwrap_or(alu);
        let operation = self.rows().filter(|row| row.0 == alu.operation).map(|row| row.1);
        let actions = self.actions().filter(|action| plain.actions.has(action.0)).map(|action| action.1);
        let mut fields: Vec<String> = operation.chain(actions).map(String::from).collect();
        fields.extend((plain.data != 0).then(|| format!("d{:+}", plain.data)));
        fields.extend((plain.returns != 0).then(|| format!("r{:+}", plain.returns)));
        fields.extend((plain != alu).then(|| "exit".into()));
        fields.join(",")
    }

    /// Reads what [`Core::print`] writes. `None` if the first field is unknown; an error for any other fault.
    pub fn parse(self, token: &str) -> Option<Result<Alu, String>> {
        let mut fields = token.split(',');
        let first = fields.next()?;
        let named = self.mnemonics().find(|([prefix, word], _)| first.strip_prefix(prefix) == Some(word));
        let bare = || self.rows().find(|row| row.1 == first).map(|row| Alu { operation: row.0, ..Alu::NOOP });
        let alu = named.map(|entry| entry.1).or_else(bare)?;
        Some(fields.try_fold(alu, |alu, field| self.with_field(alu, field)).and_then(|alu| {
            let refusal = || format!("one instruction of this core cannot do all of `{token}`");
            self.encode(Instruction::Alu(alu)).map(|_| alu).ok_or_else(refusal)
        }))
    }

    fn with_field(self, alu: Alu, field: &str) -> Result<Alu, String> {
        let delta =
            |stack: char| field.strip_prefix(stack)?.parse().ok().filter(|delta| DELTAS.contains(delta));
        if field == "exit" {
            alu.with_exit()
                .ok_or_else(|| "an instruction that changes the return stack cannot also exit".into())
        } else if let Some((action, ..)) = self.actions().find(|action| action.1 == field) {
            Ok(Alu { actions: alu.actions.with(action), ..alu })
        } else if let Some(data) = delta('d') {
            Ok(Alu { data, ..alu })
        } else if let Some(returns) = delta('r') {
            Ok(Alu { returns, ..alu })
        } else {
            let actions: Vec<_> = self.actions().map(|action| action.1).collect();
            Err(format!(
                "`{field}` is no field; there are {} exit d+1 d-1 d-2 r+1 r-1 r-2",
                actions.join(" ")
            ))
        }
    }
}

impl<A> Instruction<A> {
    pub fn map<B>(self, change: impl FnOnce(A) -> B) -> Instruction<B> {
        match self {
            Self::Literal(operand) => Instruction::Literal(change(operand)),
            Self::Jump(operand) => Instruction::Jump(change(operand)),
            Self::Branch(operand) => Instruction::Branch(change(operand)),
            Self::Call(operand) => Instruction::Call(change(operand)),
            Self::Alu(alu) => Instruction::Alu(alu),
        }
    }

    pub fn operand(self) -> Option<A> {
        match self {
            Self::Literal(operand) | Self::Jump(operand) | Self::Branch(operand) | Self::Call(operand) => {
                Some(operand)
            }
            Self::Alu(_) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_alu_instruction_reads_back_as_it_prints() {
        for core in [Core::J1, Core::J1a, Core::J1b] {
            for alu in (0x6000..0x8000).map(|word| core.decode_alu(word)) {
                assert_eq!(core.parse(&core.print(alu)), Some(Ok(alu)), "{core:?} {}", core.print(alu));
            }
        }
    }

    #[test]
    fn mnemonics_have_the_words_that_the_cores_own_compilers_give_them() {
        let words = [
            ("dup", 0x6081, 0x6011),
            ("over", 0x6181, 0x6111),
            (">r", 0x6147, 0x6127),
            ("r>", 0x6B8D, 0x6B1D),
            ("exit", 0x700C, 0x608C),
            ("+,exit", 0x720F, 0x628F),
            ("t,n->[t],d-1", 0x6023, 0x6033),
        ];
        for (text, j1, others) in words {
            for (core, word) in [(Core::J1, j1), (Core::J1a, others), (Core::J1b, others)] {
                assert_eq!(core.print(core.decode_alu(word)), text);
            }
        }
    }
}
