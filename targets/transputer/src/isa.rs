//! The instruction set of both chips: one table for encoding, decoding, printing and timing.

/// The lowest address, and the mark of an empty queue or an idle channel.
pub const MIN_INT: u32 = 0x8000_0000;

/// Which of the two processors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chip {
    T414,
    T800,
}

impl Chip {
    pub fn name(self) -> &'static str {
        match self {
            Self::T414 => "t414",
            Self::T800 => "t800",
        }
    }

    /// Where a program that comes down a link is put.
    pub fn mem_start(self) -> u32 {
        match self {
            Self::T414 => MIN_INT + 0x48,
            Self::T800 => MIN_INT + 0x70,
        }
    }
}

/// The high nibble of an instruction byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direct {
    J,
    Ldlp,
    Pfix,
    Ldnl,
    Ldc,
    Ldnlp,
    Nfix,
    Ldl,
    Adc,
    Call,
    Cj,
    Ajw,
    Eqc,
    Stl,
    Stnl,
    Opr,
}

impl Direct {
    /// In the order of their codes.
    pub const ALL: [Self; 16] = {
        use Direct::*;
        [J, Ldlp, Pfix, Ldnl, Ldc, Ldnlp, Nfix, Ldl, Adc, Call, Cj, Ajw, Eqc, Stl, Stnl, Opr]
    };

    #[inline(always)]
    pub fn of_byte(byte: u8) -> Self {
        Self::ALL[usize::from(byte >> 4)]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|function| function.name() == name)
    }

    pub fn name(self) -> &'static str {
        let names = [
            "j", "ldlp", "pfix", "ldnl", "ldc", "ldnlp", "nfix", "ldl", "adc", "call", "cj", "ajw", "eqc",
            "stl", "stnl", "opr",
        ];
        names[self as usize]
    }

    /// Cycles of the last byte; for `cj`, when it does not jump.
    #[inline(always)]
    pub fn cycles(self) -> u32 {
        match self {
            Self::Opr => 0,
            Self::Ldnl | Self::Ldl | Self::Cj | Self::Eqc | Self::Stnl => 2,
            Self::J => 3,
            Self::Call => 7,
            _ => 1,
        }
    }

    /// Whether the operand counts bytes from the next instruction.
    pub fn is_relative(self) -> bool {
        matches!(self, Self::J | Self::Cj | Self::Call)
    }
}

/// Defines a set of instructions, each with its number, mnemonic, fewest cycles and perhaps the one chip that has it.
macro_rules! instructions {
    ($(#[$doc:meta])* $set:ident: $($variant:ident $code:literal $name:literal $cycles:literal $($chip:ident)?,)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum $set { $($variant = $code,)* }

        impl $set {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            #[inline(always)]
            pub fn from_code(code: u32) -> Option<Self> {
                match code { $($code => Some(Self::$variant),)* _ => None }
            }

            pub fn named(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|instruction| instruction.name() == name)
            }

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// The cycles that it always takes, prefixes aside. The emulator adds what depends on the operands.
            #[inline(always)]
            pub fn cycles(self) -> u32 {
                match self { $(Self::$variant => $cycles,)* }
            }

            #[inline(always)]
            pub fn is_on(self, chip: Chip) -> bool {
                let only: Option<Chip> = match self { $(Self::$variant => None$(.or(Some(Chip::$chip)))?,)* };
                only.is_none_or(|only| only == chip)
            }
        }
    };
}

instructions! {
    /// What `opr` does.
    Operation:
    Rev 0x00 "rev" 1,
    Lb 0x01 "lb" 5,
    Bsub 0x02 "bsub" 1,
    Endp 0x03 "endp" 13,
    Diff 0x04 "diff" 1,
    Add 0x05 "add" 1,
    Gcall 0x06 "gcall" 4,
    In 0x07 "in" 19,
    Prod 0x08 "prod" 4,
    Gt 0x09 "gt" 2,
    Wsub 0x0A "wsub" 2,
    Out 0x0B "out" 19,
    Sub 0x0C "sub" 1,
    Startp 0x0D "startp" 12,
    Outbyte 0x0E "outbyte" 23,
    Outword 0x0F "outword" 23,
    Seterr 0x10 "seterr" 1,
    Resetch 0x12 "resetch" 3,
    Csub0 0x13 "csub0" 2,
    Stopp 0x15 "stopp" 11,
    Ladd 0x16 "ladd" 2,
    Stlb 0x17 "stlb" 1,
    Sthf 0x18 "sthf" 1,
    Norm 0x19 "norm" 3,
    Ldiv 0x1A "ldiv" 35,
    Ldpi 0x1B "ldpi" 2,
    Stlf 0x1C "stlf" 1,
    Xdble 0x1D "xdble" 2,
    Ldpri 0x1E "ldpri" 1,
    Rem 0x1F "rem" 37,
    Ret 0x20 "ret" 5,
    Lend 0x21 "lend" 5,
    Ldtimer 0x22 "ldtimer" 2,
    Testerr 0x29 "testerr" 2,
    Testpranal 0x2A "testpranal" 2,
    Tin 0x2B "tin" 4,
    Div 0x2C "div" 39,
    Dist 0x2E "dist" 23,
    Disc 0x2F "disc" 8,
    Diss 0x30 "diss" 4,
    Lmul 0x31 "lmul" 33,
    Not 0x32 "not" 1,
    Xor 0x33 "xor" 1,
    Bcnt 0x34 "bcnt" 2,
    Lshr 0x35 "lshr" 3,
    Lshl 0x36 "lshl" 3,
    Lsum 0x37 "lsum" 3,
    Lsub 0x38 "lsub" 2,
    Runp 0x39 "runp" 10,
    Xword 0x3A "xword" 4,
    Sb 0x3B "sb" 4,
    Gajw 0x3C "gajw" 2,
    Savel 0x3D "savel" 4,
    Saveh 0x3E "saveh" 4,
    Wcnt 0x3F "wcnt" 5,
    Shr 0x40 "shr" 2,
    Shl 0x41 "shl" 2,
    Mint 0x42 "mint" 1,
    Alt 0x43 "alt" 2,
    Altwt 0x44 "altwt" 5,
    Altend 0x45 "altend" 4,
    And 0x46 "and" 1,
    Enbt 0x47 "enbt" 8,
    Enbc 0x48 "enbc" 5,
    Enbs 0x49 "enbs" 3,
    Move 0x4A "move" 8,
    Or 0x4B "or" 1,
    Csngl 0x4C "csngl" 3,
    Ccnt1 0x4D "ccnt1" 3,
    Talt 0x4E "talt" 4,
    Ldiff 0x4F "ldiff" 3,
    Sthb 0x50 "sthb" 1,
    Taltwt 0x51 "taltwt" 15,
    Sum 0x52 "sum" 1,
    Mul 0x53 "mul" 38,
    Sttimer 0x54 "sttimer" 1,
    Stoperr 0x55 "stoperr" 2,
    Cword 0x56 "cword" 5,
    Clrhalterr 0x57 "clrhalterr" 1,
    Sethalterr 0x58 "sethalterr" 1,
    Testhalterr 0x59 "testhalterr" 2,
    Fmul 0x72 "fmul" 35,

    Unpacksn 0x63 "unpacksn" 15 T414,
    Postnormsn 0x6C "postnormsn" 5 T414,
    Roundsn 0x6D "roundsn" 12 T414,
    Ldinf 0x71 "ldinf" 1 T414,
    Cflerr 0x73 "cflerr" 3 T414,

    Dup 0x5A "dup" 1 T800,
    Move2dinit 0x5B "move2dinit" 8 T800,
    Move2dall 0x5C "move2dall" 0 T800,
    Move2dnonzero 0x5D "move2dnonzero" 0 T800,
    Move2dzero 0x5E "move2dzero" 0 T800,
    Crcword 0x74 "crcword" 35 T800,
    Crcbyte 0x75 "crcbyte" 11 T800,
    Bitcnt 0x76 "bitcnt" 2 T800,
    Bitrevword 0x77 "bitrevword" 36 T800,
    Bitrevnbits 0x78 "bitrevnbits" 4 T800,
    Wsubdb 0x81 "wsubdb" 3 T800,
    Fpldnldbi 0x82 "fpldnldbi" 6 T800,
    Fpchkerr 0x83 "fpchkerr" 1 T800,
    Fpstnldb 0x84 "fpstnldb" 3 T800,
    Fpldnlsni 0x86 "fpldnlsni" 4 T800,
    Fpadd 0x87 "fpadd" 6 T800,
    Fpstnlsn 0x88 "fpstnlsn" 2 T800,
    Fpsub 0x89 "fpsub" 6 T800,
    Fpldnldb 0x8A "fpldnldb" 3 T800,
    Fpmul 0x8B "fpmul" 11 T800,
    Fpdiv 0x8C "fpdiv" 16 T800,
    Fpldnlsn 0x8E "fpldnlsn" 2 T800,
    Fpremfirst 0x8F "fpremfirst" 36 T800,
    Fpremstep 0x90 "fpremstep" 32 T800,
    Fpnan 0x91 "fpnan" 2 T800,
    Fpordered 0x92 "fpordered" 3 T800,
    Fpnotfinite 0x93 "fpnotfinite" 2 T800,
    Fpgt 0x94 "fpgt" 4 T800,
    Fpeq 0x95 "fpeq" 3 T800,
    Fpi32tor32 0x96 "fpi32tor32" 8 T800,
    Fpi32tor64 0x98 "fpi32tor64" 8 T800,
    Fpb32tor64 0x9A "fpb32tor64" 8 T800,
    Fptesterr 0x9C "fptesterr" 2 T800,
    Fprtoi32 0x9D "fprtoi32" 7 T800,
    Fpstnli32 0x9E "fpstnli32" 4 T800,
    Fpldzerosn 0x9F "fpldzerosn" 2 T800,
    Fpldzerodb 0xA0 "fpldzerodb" 2 T800,
    Fpint 0xA1 "fpint" 5 T800,
    Fpdup 0xA3 "fpdup" 1 T800,
    Fprev 0xA4 "fprev" 1 T800,
    Fpldnladddb 0xA6 "fpldnladddb" 9 T800,
    Fpldnlmuldb 0xA8 "fpldnlmuldb" 21 T800,
    Fpldnladdsn 0xAA "fpldnladdsn" 8 T800,
    Fpentry 0xAB "fpentry" 1 T800,
    Fpldnlmulsn 0xAC "fpldnlmulsn" 13 T800,
}

instructions! {
    /// What `fpentry` does.
    FpuEntry:
    Sqrtfirst 0x01 "fpusqrtfirst" 27 T800,
    Sqrtstep 0x02 "fpusqrtstep" 42 T800,
    Sqrtlast 0x03 "fpusqrtlast" 8 T800,
    Rp 0x04 "fpurp" 1 T800,
    Rm 0x05 "fpurm" 1 T800,
    Rz 0x06 "fpurz" 1 T800,
    R32tor64 0x07 "fpur32tor64" 3 T800,
    R64tor32 0x08 "fpur64tor32" 6 T800,
    Expdec32 0x09 "fpuexpdec32" 6 T800,
    Expinc32 0x0A "fpuexpinc32" 6 T800,
    Abs 0x0B "fpuabs" 2 T800,
    Noround 0x0D "fpunoround" 2 T800,
    Chki32 0x0E "fpuchki32" 3 T800,
    Chki64 0x0F "fpuchki64" 3 T800,
    Divby2 0x11 "fpudivby2" 6 T800,
    Mulby2 0x12 "fpumulby2" 6 T800,
    Rn 0x22 "fpurn" 1 T800,
    Seterr 0x23 "fpuseterr" 1 T800,
    Clrerr 0x9C "fpuclrerr" 1 T800,
}

/// Bytes in the shortest instruction with this operand.
pub fn length(operand: i32) -> u32 {
    let nibbles = |bits: i32| (32 - bits.leading_zeros()).div_ceil(4);
    if operand < 0 { nibbles(!operand).max(2) } else { nibbles(operand).max(1) }
}

/// Appends the shortest form of an instruction.
pub fn encode(function: Direct, operand: i32, bytes: &mut Vec<u8>) {
    match operand {
        ..0 => encode(Direct::Nfix, !operand >> 4, bytes),
        16.. => encode(Direct::Pfix, operand >> 4, bytes),
        _ => {}
    }
    bytes.push((function as u8) << 4 | operand as u8 & 15);
}

/// The function, operand and length of the instruction that `bytes` begin with, unless they end among its prefixes.
pub fn decode(bytes: &[u8]) -> Option<(Direct, i32, u32)> {
    let mut operand = 0;
    for (length, &byte) in (1..).zip(bytes) {
        operand |= i32::from(byte & 15);
        match Direct::of_byte(byte) {
            Direct::Pfix => operand <<= 4,
            Direct::Nfix => operand = !operand << 4,
            function => return Some((function, operand, length)),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ldc(operand: i32) -> Vec<u8> {
        let mut bytes = Vec::new();
        encode(Direct::Ldc, operand, &mut bytes);
        bytes
    }

    #[test]
    fn prefixes_are_the_data_books() {
        assert_eq!(ldc(0x35), [0x23, 0x45]);
        assert_eq!(ldc(0x987), [0x29, 0x28, 0x47]);
        assert_eq!(ldc(-31), [0x61, 0x41]);
        assert_eq!(ldc(-257), [0x21, 0x60, 0x4F]);
    }

    #[test]
    fn every_length_of_operand_decodes_again() {
        for power in (0..32).map(|bit| 1i32 << bit) {
            for operand in [power, power.wrapping_sub(1), power.wrapping_neg(), !power] {
                assert_eq!(decode(&ldc(operand)), Some((Direct::Ldc, operand, length(operand))));
            }
        }
    }
}
