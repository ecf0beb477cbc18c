//! The short routines that compiled code calls where an instruction is missing, in assembly.

use crate::board::{CLOCK_PORT, CYCLES_LOW_PORT};
use crate::isa::Core;

/// A routine, which is only in the image if something calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Routine {
    /// `( address -- x )`, on `j1a`.
    Fetch,
    /// `( address -- address x )`, on `j1a`.
    FetchAndKeep,
    /// `( token -- )`
    Execute,
    /// `( index -- )`: goes to that one of the jumps which follow the call.
    Switch,
    /// `( address -- byte )`
    FetchByte,
    /// `( byte address -- )`
    StoreByte,
    /// `( address -- )`: stores one particular byte.
    StoreThisByte(u8),
    /// `( deadline -- )`: waits until the cycle counter of `j1b` gets there.
    Doze,
}

/// The routines that assembly can call by name.
pub const NAMED: [(&str, Routine); 7] = [
    ("fetch", Routine::Fetch),
    ("dup-fetch", Routine::FetchAndKeep),
    ("execute", Routine::Execute),
    ("switch", Routine::Switch),
    ("c-fetch", Routine::FetchByte),
    ("c-store", Routine::StoreByte),
    ("doze", Routine::Doze),
];

/// Cycles of one turn of [`Routine::Doze`], whose second instruction latches the counter.
pub const DOZE_CYCLES: u64 = 11;

/// `( x address -- address )` on every core.
pub const STORE: &str = "t,n->[t],d-1";

impl Routine {
    pub fn name(self) -> String {
        match self {
            Self::StoreThisByte(byte) => format!("(c-store-{byte})"),
            _ => NAMED.iter().filter(|entry| entry.1 == self).map(|entry| format!("({})", entry.0)).collect(),
        }
    }

    /// Its code. Without a branch it can also be copied to where it is needed.
    pub fn body(self, core: Core) -> String {
        match self {
            Self::Fetch if core == Core::J1a => ">r".into(),
            Self::FetchAndKeep if core == Core::J1a => "dup>r".into(),
            Self::Fetch => core.fetch().into(),
            Self::FetchAndKeep => core.fetch_and_keep().into(),
            Self::Execute => ">r".into(),
            Self::Doze if core == Core::J1b => {
                let now = format!("{CLOCK_PORT} t,n->io[t] drop {CYCLES_LOW_PORT} t,iord io[t]");
                format!("again: {now} invert over+ 0 < 0branch again drop")
            }
            Self::Doze => "drop".into(),
            Self::Switch => format!("{} r> + >r", core.double()),
            Self::FetchByte if core == Core::J1a => {
                let (fetch, down) = (core.fetch(), core.shift_down(8));
                format!("1 overand 0branch even {fetch} {down} 255 and exit  even: {fetch} 255 and")
            }
            // The shifter looks only at the low bits of its count, which are the byte's position.
            Self::FetchByte => format!("{} swap 3 lshift rshift 255 and", core.fetch_and_keep()),
            Self::StoreByte if core == Core::J1b => {
                let changed_bits = "swap over r@ 3 lshift dup>r rshift xor 255 and r> lshift";
                format!("dup>r [t] {changed_bits} xor r> {STORE} drop")
            }
            Self::StoreByte => {
                let (start, end) = (format!("dup>r {}", core.fetch()), format!("r> {STORE} drop"));
                let odd = format!("{start} 255 and swap {} or {end}", core.shift_up(8));
                format!("1 overand 0branch even {odd} exit  even: {start} tuckxor 255 and xor {end}")
            }
            Self::StoreThisByte(0) if core == Core::J1b => {
                format!("255 over 3 lshift lshift invert swap dup>r [t] and r> {STORE} drop")
            }
            Self::StoreThisByte(byte) if core == Core::J1b => {
                let changed_bits = format!("r@ 3 lshift 2duprshift {byte} xor 255 and swap lshift");
                format!("dup>r [t] {changed_bits} xor r> {STORE} drop")
            }
            Self::StoreThisByte(byte) => {
                let store = |position: u32| {
                    format!("{} {} swap {STORE} drop", core.fetch_and_keep(), core.set_byte(position, byte))
                };
                format!("1 overand 0branch even {} exit  even: {}", store(1), store(0))
            }
        }
    }
}

/// Assembly for what the cores do differently.
impl Core {
    /// `( address -- x )`
    pub fn fetch(self) -> &'static str {
        match self {
            Self::J1 => "@",
            Self::J1a => "call fetch",
            Self::J1b => "noop [t]",
        }
    }

    /// `( address -- address x )`
    pub fn fetch_and_keep(self) -> &'static str {
        match self {
            Self::J1 => "dup@",
            Self::J1a => "call dup-fetch",
            Self::J1b => "dup [t]",
        }
    }

    /// `( x -- 2x )`
    pub fn double(self) -> &'static str {
        if self == Self::J1a { "2*" } else { "dup +" }
    }

    /// `( x -- x' )`
    pub fn shift_up(self, bits: u32) -> String {
        match self {
            Self::J1a => "2* ".repeat(bits as usize),
            _ if bits == 0 => String::new(),
            _ => format!("{bits} lshift"),
        }
    }

    /// `( x -- x' )`, with zeros or copies of the sign in the top bits.
    pub fn shift_down(self, bits: u32) -> String {
        match self {
            Self::J1a => "2/ ".repeat(bits as usize),
            _ if bits == 0 => String::new(),
            _ => format!("{bits} rshift"),
        }
    }

    /// `( x -- x' )`: replaces the byte at a position within a cell.
    pub fn set_byte(self, position: u32, byte: u8) -> String {
        let (mask, bits) = (0xFF << (8 * position), u32::from(byte) << (8 * position));
        let clear = format!("{} and", !mask & self.cell().mask());
        match byte {
            0 => clear,
            0xFF => format!("{mask} or"),
            // Where the byte's mask is a literal and its inverse is none, this saves the `invert`.
            _ if mask <= 0x7FFF => format!("{mask} or {} xor", mask ^ bits),
            _ => format!("{clear} {bits} or"),
        }
    }
}
