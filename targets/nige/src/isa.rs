//! The instruction set, as one table, and the addresses that the hardware fixes.

macro_rules! opcodes {
    ($($variant:ident $name:literal $takes:literal $cycles:literal,)*) => {
        /// The low six bits of an instruction that is no branch.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Op { $($variant,)* }

        impl Op {
            pub const ALL: [Self; 64] = [$(Self::$variant,)*];
            const NAMES: [&'static str; 64] = [$($name,)*];
            const TAKES: [u8; 64] = [$($takes,)*];
            const CYCLES: [u8; 64] = [$($cycles,)*];
        }
    };
}

// In the order of their numbers: the mnemonic, the cells read from the data stack, and the cycles.
opcodes! {
    Nop "nop" 0 1,          Drop "drop" 1 1,        Dup "dup" 1 1,          Swap "swap" 2 1,
    Over "over" 2 1,        Nip "nip" 2 1,          Rot "rot" 3 1,          ToR ">r" 1 1,
    RFetch "r@" 0 1,        RFrom "r>" 0 1,         Depth "psp@" 0 1,       Catch "catch" 1 2,
    ResetSp "resetsp" 0 1,  Throw "throw" 1 3,      Add "+" 2 1,            Sub "-" 2 1,
    Negate "negate" 1 1,    Inc "1+" 1 1,           Dec "1-" 1 1,           Asr "2/" 1 1,
    AddX "addx" 2 1,        SubX "subx" 2 1,        Eq "=" 2 1,             Ne "<>" 2 1,
    Lt "<" 2 1,             Gt ">" 2 1,             ULt "u<" 2 1,           UGt "u>" 2 1,
    ZeroEq "0=" 1 1,        ZeroNe "0<>" 1 1,       ZeroLt "0<" 1 1,        ZeroGt "0>" 1 1,
    Zero "zero" 0 1,        And "and" 2 1,          Or "or" 2 1,            Invert "invert" 1 1,
    Xor "xor" 2 1,          Lsl "lsl" 1 1,          Lsr "lsr" 1 1,          XByte "xbyte" 1 1,
    XWord "xword" 1 1,      MultS "mults" 2 6,      MultU "multu" 2 6,      DivS "divs" 2 45,
    DivU "divu" 2 44,       FetchL "fetch.l" 1 4,   StoreL "store.l" 2 3,   FetchW "fetch.w" 1 4,
    StoreW "store.w" 2 3,   FetchB "fetch.b" 1 4,   StoreB "store.b" 2 3,   IfDup "?dup" 1 2,
    LitB "#.b" 0 2,         LitW "#.w" 0 2,         LitL "#.l" 0 2,         Jmp "jmp" 1 2,
    Jsl "jsl" 0 2,          Jsr "jsr" 1 2,          Trap "trap" 0 2,        Retrap "" 0 2,
    Unblock "" 0 1,         Pause "pause" 0 2,      Spare3E "" 0 1,         Spare3F "" 0 1,
}

/// Added to an opcode, it makes the instruction return too.
pub const RETURN: u8 = 0x40;
/// The top bits of a branch that is taken on zero.
pub const BEQ: u8 = 0x80;
/// The top bits of a branch that is always taken.
pub const BRA: u8 = 0xC0;
/// Returns, and lets the next interrupt in.
pub const RTI: u8 = RETURN | Op::Unblock as u8;
/// The program counter has 20 bits.
pub const PC_MASK: u32 = 0xF_FFFF;

/// The cells that each call has to itself.
pub const LOCALS: u32 = 0x3_B000;
pub const LOCAL_COUNT: usize = 10;
pub const SERIAL_RECEIVED: u32 = 0x3_F810;
pub const SERIAL_SEND: u32 = 0x3_F814;
pub const SERIAL_DIVIDER: u32 = 0x3_F818;
pub const SERIAL_STATUS: u32 = 0x3_F81C;
pub const CYCLE_COUNTER: u32 = 0x3_F824;
pub const MILLISECONDS: u32 = 0x3_F828;
pub const INTERRUPT_MASK: u32 = 0x3_F82C;

/// The interrupt lines that are connected.
pub mod line {
    pub const RECEIVED: u32 = 1;
    pub const SENT: u32 = 2;
    pub const KEYBOARD: u32 = 3;
    pub const MILLISECOND: u32 = 4;

    /// The address of a line's two bytes of code.
    pub const fn vector(line: u32) -> u32 {
        2 + 2 * line
    }
}

impl Op {
    #[inline(always)]
    pub fn of(byte: u8) -> Self {
        Self::ALL[usize::from(byte & 0x3F)]
    }

    /// Empty for an opcode that is broken or spare.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    #[inline(always)]
    pub fn takes(self) -> i32 {
        Self::TAKES[self as usize].into()
    }

    #[inline(always)]
    pub fn cycles(self) -> u32 {
        Self::CYCLES[self as usize].into()
    }

    /// The bytes that follow the opcode.
    pub fn operand_bytes(self) -> u32 {
        match self {
            Self::LitB => 1,
            Self::LitW => 2,
            Self::Jsl => 3,
            Self::LitL => 4,
            _ => 0,
        }
    }

    /// Whether, with the return bit, it does its job and then returns.
    #[inline(always)]
    pub fn can_return(self) -> bool {
        use Op::*;
        !matches!(self, ToR | Pause | Jmp | Jsl | Jsr | Catch | ResetSp | Trap | Retrap)
    }
}

/// Whether the processor also obeys a branch's first byte as an opcode, which breaks the frames or the tasks.
#[inline(always)]
pub fn is_poisoned(first: u8) -> bool {
    matches!(Op::of(first), Op::Retrap | Op::Pause)
}

/// The branch at `address` that goes to `destination`, if it reaches and is sound.
pub fn branch(kind: u8, address: u32, destination: u32) -> Option<[u8; 2]> {
    let offset = i64::from(destination) - i64::from(address) - 1;
    let bytes = [kind | (offset >> 8) as u8 & 0x3F, offset as u8];
    ((-0x2000..0x2000).contains(&offset) && !is_poisoned(bytes[0])).then_some(bytes)
}

/// Where the branch at `address` goes.
#[inline(always)]
pub fn branch_destination(address: u32, first: u8, second: u8) -> u32 {
    let offset = i32::from(i16::from_be_bytes([first, second]) << 2 >> 2);
    (address + 1).wrapping_add_signed(offset) & PC_MASK
}
