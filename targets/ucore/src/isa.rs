//! The instruction set: one table, from which the encoder, the decoder and the printer all work.

use crossforth_targets::Flow;

/// What a core must be built with to have an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Needs {
    Nothing,
    Switch(&'static str),
    /// A multiplier, and either this switch or floating point.
    MultiplierAnd(&'static str),
    NoMultiplier,
    Bytes,
    FourBytes,
    BytesAnd(&'static str),
    OddWidthAnd(&'static str),
}

impl std::fmt::Display for Needs {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Nothing => write!(out, "nothing"),
            Self::Switch(switch) => write!(out, "{switch}"),
            Self::MultiplierAnd(switch) => write!(out, "with_mult, and {switch} or with_float"),
            Self::NoMultiplier => write!(out, "a core without with_mult"),
            Self::Bytes => write!(out, "addressing by byte"),
            Self::FourBytes => write!(out, "four bytes to a cell"),
            Self::BytesAnd(switch) => write!(out, "{switch} and addressing by byte"),
            Self::OddWidthAnd(switch) => write!(out, "{switch} and an odd data_width"),
        }
    }
}

/// One row of the table.
pub(crate) struct Row {
    pub op: Op,
    /// The constant that holds its opcode in `architecture_pkg.vhd`.
    pub constant: &'static str,
    pub mnemonic: &'static str,
    pub stock_opcode: u8,
    /// The cells that it reads from the data stack.
    pub operands: u8,
    pub needs: Needs,
}

macro_rules! instructions {
    ($($op:ident $opcode:literal $constant:literal $mnemonic:literal $operands:literal $needs:expr;)*) => {
        /// An instruction that is neither a literal nor a trap.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Op { $($op),* }

        /// Every instruction, in the order of [`Op`].
        pub(crate) const TABLE: &[Row] = {
            use Needs::*;
            &[$(Row {
                op: Op::$op,
                constant: concat!("op_", $constant),
                mnemonic: $mnemonic,
                stock_opcode: $opcode,
                operands: $operands,
                needs: $needs,
            }),*]
        };
    };
}

instructions! {
    Noop    0x00 "noop"    "noop"      0 Nothing;
    Rot     0x01 "rot"     "rot"       3 Nothing;
    Swap    0x03 "swap"    "swap"      2 Nothing;
    Drop    0x08 "drop"    "drop"      1 Nothing;
    Branch  0x09 "branch"  "branch"    1 Nothing;
    QBranch 0x0A "qbranch" "0=branch"  2 Nothing;
    PLoop   0x0B "ploop"   "(+loop"    1 Switch("with_ploop");
    Less    0x0C "less"    "<"         2 Nothing;
    StSet   0x0D "stset"   "st-set"    1 Nothing;
    NzExit  0x0E "nzexit"  "nz-exit"   1 Switch("with_nzexit");
    Next    0x0F "next"    "next"      1 Nothing;
    Dup     0x10 "dup"     "dup"       1 Nothing;
    Over    0x13 "over"    "over"      2 Nothing;
    OvflQ   0x14 "ovflq"   "ovfl?"     0 Nothing;
    CarryQ  0x15 "carryq"  "carry?"    0 Nothing;
    QDup    0x17 "qdup"    "?dup"      1 Nothing;
    Not     0x18 "not"     "invert"    1 Nothing;
    ZEqu    0x19 "zequ"    "0="        1 Nothing;
    ZLess   0x1A "zless"   "0<"        1 Nothing;
    TimeQ   0x1B "timeq"   "time?"     1 Nothing;
    FlagQ   0x1C "flagq"   "flag?"     1 Switch("with_flagq");
    Norm    0x1D "norm"    "normalize" 2 Switch("with_float");
    MShift  0x20 "mshift"  "mshift"    2 Nothing;
    MAShift 0x21 "mashift" "mashift"   2 Nothing;
    Src     0x22 "src"     "c2/"       1 NoMultiplier;
    Slc     0x23 "slc"     "c2*"       1 NoMultiplier;
    SDivL   0x24 "sdivl"   "sdivl"     3 Switch("with_sdiv");
    UDivL   0x25 "udivl"   "udivl"     3 Nothing;
    MultL   0x26 "multl"   "multl"     2 Nothing;
    FMult   0x27 "fmult"   "*."        2 MultiplierAnd("with_fmult");
    Add     0x28 "add"     "+"         2 Nothing;
    Adc     0x29 "adc"     "+c"        2 Nothing;
    Sub     0x2A "sub"     "-"         2 Nothing;
    SSub    0x2B "ssub"    "swap-"     2 Nothing;
    And     0x2C "and"     "and"       2 Nothing;
    Or      0x2D "or"      "or"        2 Nothing;
    Xor     0x2E "xor"     "xor"       2 Nothing;
    AddSat  0x2F "addsat"  "+sat"      2 Switch("with_addsat");
    PAdd    0x30 "padd"    "2dup+"     2 Switch("with_padd");
    PAdc    0x31 "padc"    "2dup+c"    2 Switch("with_padc");
    PSub    0x32 "psub"    "2dup-"     2 Switch("with_psub");
    PSSub   0x33 "pssub"   "2dupswap-" 2 Switch("with_psub");
    PAnd    0x34 "pand"    "2dupand"   2 Switch("with_pand");
    POr     0x35 "por"     "2dupor"    2 Switch("with_por");
    PXor    0x36 "pxor"    "2dupxor"   2 Switch("with_pxor");
    UMult   0x38 "umult"   "um*"       2 Nothing;
    SMult   0x39 "smult"   "m*"        2 Switch("with_mult");
    Div     0x3A "div"     "div"       3 Nothing;
    SDivS   0x3B "sdivs"   "sdivs"     3 Switch("with_sdiv");
    UDivS   0x3C "udivs"   "udivs"     3 Nothing;
    LogS    0x3D "logs"    "log2s"     2 MultiplierAnd("with_logs");
    SqrtS   0x3E "sqrts"   "sqrts"     3 Switch("with_sqrt");
    Sqrt0   0x3F "sqrt0"   "sqrt0"     3 OddWidthAnd("with_sqrt");
    PlusSt  0x40 "plusst"  "+st"       2 Switch("with_plusst");
    Local   0x44 "local"   "local"     1 Nothing;
    DiPush  0x45 "dipush"  "[di"       0 Nothing;
    Call    0x46 "call"    "call"      1 Nothing;
    RPush   0x47 "rpush"   ">r"        1 Nothing;
    Store   0x48 "store"   "st"        2 Nothing;
    PStore  0x49 "pstore"  "pst"       2 Nothing;
    CStore  0x4A "cstore"  "cst"       2 Bytes;
    Float   0x4B "float"   "(>float"   2 Switch("with_float");
    WStore  0x4D "wstore"  "wst"       2 FourBytes;
    Load    0x50 "load"    "ld"        1 Nothing;
    PLoad   0x51 "pload"   "pld"       1 Nothing;
    CLoad   0x52 "cload"   "cld"       1 Bytes;
    Integ   0x53 "integ"   "float>"    1 Switch("with_float");
    Index   0x54 "index"   "i"         0 Switch("with_index");
    WLoad   0x55 "wload"   "wld"       1 FourBytes;
    RTor    0x57 "rtor"    "r@"        0 Nothing;
    Fetch   0x58 "fetch"   "@"         1 Switch("with_fetch");
    CFetch  0x5A "cfetch"  "c@"        1 BytesAnd("with_cfetch");
    DiPop   0x5C "dipop"   "di]"       0 Nothing;
    Exit    0x5D "exit"    "exit"      0 Nothing;
    IRet    0x5E "iret"    "iret"      1 Nothing;
    RPop    0x5F "rpop"    "r>"        0 Nothing;
}

/// Opcodes that are no instruction of a program's: second cycles, which the core inserts itself.
pub(crate) const SECOND_CYCLES: [(&str, u8); 6] = [
    ("op_prg2nos", 0x06),
    ("op_sum2tos", 0x07),
    ("op_mem2tor", 0x41),
    ("op_mem2tos", 0x42),
    ("op_mem2nos", 0x43),
    ("op_plusst2", 0x4C),
];

/// The traps that have names. The first is the base of them all.
pub(crate) const NAMED_TRAPS: [(&str, u8); 5] =
    [("op_usr", 0x60), ("op_pause", 0x62), ("op_break", 0x63), ("op_does", 0x64), ("op_data", 0x65)];

/// How many traps there are.
pub(crate) const TRAPS: u32 = 32;

/// The bit that makes a byte a nibble of a literal.
pub(crate) const LITERAL: u8 = 0x80;

impl Op {
    pub(crate) fn row(self) -> &'static Row {
        &TABLE[self as usize]
    }

    pub(crate) fn flow(self) -> Flow {
        match self {
            Self::Branch => Flow::Jump,
            Self::QBranch | Self::Next | Self::NzExit => Flow::Branch,
            Self::Call => Flow::Call,
            Self::Exit | Self::IRet => Flow::Return,
            _ => Flow::Next,
        }
    }

    /// Whether it takes a code address, which is relative if a literal comes just before.
    pub(crate) fn takes_destination(self) -> bool {
        matches!(self, Self::Branch | Self::QBranch | Self::Next | Self::Call)
    }
}

/// What a byte of program memory means on one core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Nibble,
    Op(Op),
    Trap,
    /// An instruction that the user added to the core.
    Added,
    /// Unassigned, switched off or a second cycle.
    Nothing,
}

/// The fewest nibbles that hold a signed number.
pub(crate) fn nibbles_for(number: i64) -> u32 {
    (65 - (number ^ number >> 63).leading_zeros()).div_ceil(7)
}

/// Appends a literal of so many nibbles.
pub(crate) fn push_nibbles(bytes: &mut Vec<u8>, number: i64, nibbles: u32) {
    bytes.extend((0..nibbles).rev().map(|nibble| LITERAL | (number >> (7 * nibble)) as u8));
}

/// What the first nibble of a literal pushes.
#[inline(always)]
pub(crate) fn first_nibble(byte: u8) -> u32 {
    ((byte << 1) as i8 >> 1) as u32
}

/// What each further nibble makes of the top of the stack.
#[inline(always)]
pub(crate) fn next_nibble(top: u32, byte: u8) -> u32 {
    top << 7 | u32::from(byte & !LITERAL)
}
