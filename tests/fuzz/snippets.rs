//! Pieces of code that are right whatever cells they are given.

/// Code, with the cells that it takes and leaves. A `~` marks where a portable program cuts the top cell to 16 bits.
pub type Snippet = (usize, &'static str, usize);

pub const BINARY: &[&str] = &[
    "+ ~", "- ~", "and", "or", "xor", "+ ~", "- ~", "and", "* ~", "=", "<>", "<", ">", "u<", "u>", "<=",
    ">=", "min", "max",
];

pub const UNARY: &[&str] = &[
    "1+ ~", "1- ~", "negate ~", "invert", "2* ~", "2/", "abs ~", "0=", "0<", "0>", "0<>", "255 and", "1 and",
    "offset", "hide",
];

pub const SHUFFLES: &[Snippet] = &[
    (1, "dup", 2),
    (2, "swap", 2),
    (2, "over", 3),
    (3, "rot", 3),
    (3, "-rot", 3),
    (2, "tuck", 3),
    (2, "nip", 1),
    (2, "2dup", 4),
    (4, "2swap", 4),
    (4, "2over", 6),
    (3, "2 pick", 4),
    (5, "4 pick", 6),
    (4, "3 roll", 4),
    (2, "2>r 2r@ xor 2r>", 3),
    (1, "dup note", 1),
    (1, "note", 0),
];

pub const MEMORY: &[Snippet] = &[
    (1, "va !", 0),
    (1, "vb !", 0),
    (1, "va @ + ~ va !", 0),
    (1, "to speed", 0),
    (1, "7 and cells row + @", 1),
    (2, "7 and cells row + !", 0),
    (1, "row 2 cells + !", 0),
    (0, "row 2 cells + @", 1),
    (1, "7 and cells fixed + @", 1),
    (0, "fixed 3 cells + @", 1),
    (1, "7 and text + c@", 1),
    (2, "7 and text + c!", 0),
    (1, "text 3 + c!", 0),
    (0, "text 3 + c@", 1),
    (1, "3 and slot @", 1),
    (2, "slot !", 0),
    (0, "tally", 1),
    (0, "pointer @ @", 1),
    (1, "pointer @ !", 0),
    (1, "1 and cells target + pointer !", 0),
    (0, "target cell+ @", 1),
    (1, "target !", 0),
    (1, "if va else vb then @", 1),
    (2, "if va else row then !", 0),
    (1, "3 and cells row + pointer !", 0),
    (0, "vb pointer !", 0),
    (1, "3 and cells row + 2@", 2),
    (3, "3 and cells row + 2!", 0),
    (2, "3 and text 2 + swap rot fill", 0),
    (1, "3 and text + text 2 + 4 move", 0),
    (1, "row 8 cells + row do dup i @ xor i ! 1 cells +loop", 1),
    (1, "text 8 + text do i c@ xor loop", 1),
    (1, "8 0 do dup fixed i cells + @ = if drop i leave then loop", 1),
    (1, "7 and 0 swap 0 ?do row i cells + @ max loop", 1),
    (1, "text 1+ swap 7 and 0 ?do count note loop c@", 1),
    (1, "8 2 do dup text i + c! loop", 1),
    (1, "7 and text text 1+ rot cmove", 0),
    (1, "3 and cells row + row cell+ 2 cells move", 0),
];

/// Just the variables and values, which loops keep on the stacks.
pub const VARIABLES: &[Snippet] = &[
    (1, "va !", 0),
    (1, "vb !", 0),
    (0, "va @", 1),
    (0, "vb @ note", 0),
    (1, "va @ + ~ va !", 0),
    (1, "vb @ xor vb !", 0),
    (0, "va @ 1+ ~ va !", 0),
    (0, "va @ vb @ va ! vb !", 0),
    (0, "seed @ 5 * 3 + ~ dup seed !", 1),
    (1, "speed max to speed", 0),
];

/// Addresses that pass through words and data, and indices that only a test keeps in range.
pub const INDIRECT: &[Snippet] = &[
    (1, "dup 8 u< if cells row + @ then", 1),
    (2, "dup 0< 0= over 8 < and if cells row + ! else xor note then", 0),
    (1, "0 max 7 min cells fixed + @", 1),
    (2, "12 mod text + c!", 0),
    (1, "dup 0 32 within if line + c@ then", 1),
    (1, "7 and row swap total", 1),
    (1, "3 and wide 2 cells + swap total", 1),
    (0, "va vb exchange", 0),
    (2, "7 and cells row + swap 7 and cells row + exchange", 0),
    (1, "31 and cells wide + va exchange", 0),
    (1, "va toggle", 0),
    (1, "row 2 cells + toggle", 0),
    (1, "point .y toggle", 0),
    (0, "point .x @", 1),
    (1, "point .x !", 0),
    (2, "pair 2!", 0),
    (0, "pair 2@", 2),
    (0, "pair cell+ @", 1),
    (1, "chain begin ?dup while tuck cell+ @ xor swap @ repeat", 1),
    (1, "chain @ cell+ !", 0),
    (1, "3 and s\" word\" drop + c@", 1),
    (1, "7 and line + 3 text 3 compare", 1),
    (1, "7 and line line 2 + rot cmove>", 0),
    (1, "7 and cells wide cell+ swap erase", 0),
    (1, "line 16 rot fill", 0),
    (1, "pad ! pad @", 1),
    (1, "here swap , @ -1 cells allot", 1),
    (1, "['] va >body !", 0),
    (1, "15 and 65 + emit", 0),
];

/// With `i` within 0..8.
pub const SMALL_INDEX: &[Snippet] = &[
    (0, "row i cells + @", 1),
    (1, "i cells row + !", 0),
    (0, "text i + c@", 1),
    (1, "text 1+ i + c!", 0),
    (0, "fixed i cells + @", 1),
    (0, "i 5 *", 1),
    (1, "row 7 i - cells + !", 0),
    (0, "wide i 3 * cells + @", 1),
    (1, "line i 2* + c!", 0),
    (1, "i lshift ~", 1),
];

/// With `i` within 0..24.
pub const LARGE_INDEX: &[Snippet] = &[
    (0, "wide i cells + @", 1),
    (1, "wide i cells + !", 0),
    (0, "wide i 1+ cells + @", 1),
    (1, "wide i 2 + cells + !", 0),
    (0, "wide i cells + 2@", 2),
    (0, "wide 31 i - cells + @", 1),
    (0, "line i + c@", 1),
    (1, "line i + c!", 0),
    (1, "dup line i + c!", 1),
    (0, "0 line i + c!", 0),
    (0, "line i + 1+ c@", 1),
    (0, "i line 3 + i + c!", 0),
    (0, "i i *", 1),
    (0, "i 7 mod", 1),
];

/// With both `i` and `j` within 0..8.
pub const TWO_INDICES: &[Snippet] = &[
    (0, "wide j 3 * i + cells + @", 1),
    (1, "wide i 3 * j + cells + !", 0),
    (1, "line i + j + c!", 0),
    (0, "row j cells + @", 1),
    (1, "row j cells + !", 0),
    (0, "i j -", 1),
];

pub const CELL_ADDRESS: &[Snippet] = &[(0, "i @", 1), (1, "i !", 0), (0, "i cell+ @", 1), (2, "i 2!", 0)];

pub const CHAR_ADDRESS: &[Snippet] = &[(0, "i c@", 1), (1, "i c!", 0), (0, "i 1+ c@", 1), (1, "dup i c!", 1)];

/// Doubles, wrapping and the bytes of a cell, which depend on the target.
pub const WIDE: &[Snippet] = &[
    (2, "um*", 2),
    (2, "m*", 2),
    (2, "um* nip", 1),
    (2, "m* drop", 1),
    (4, "d+", 2),
    (4, "d-", 2),
    (2, "dnegate", 2),
    (4, "d<", 1),
    (2, "d2*", 2),
    (3, "m+", 2),
    (1, "s>d", 2),
    (2, "d2/", 2),
    (2, "dabs", 2),
    (4, "du<", 1),
    (4, "dmax", 2),
    (2, "127 and 1000 */", 1),
    (2, "63 and -100 */mod", 2),
    (1, "10 um* 7 0 d+", 2),
    (2, "1 or u/mod", 2),
    (3, "1 or tuck u/mod drop swap um/mod", 2),
    (2, "1 or 0 swap um/mod", 2),
    (2, "lshift", 1),
    (2, "63 and rshift", 1),
    (2, "63 and arshift", 1),
    (1, "va +!", 0),
    (1, "va c!", 0),
    (0, "vb c@", 1),
    (1, "7 and row + c@", 1),
    (2, "7 and row + c!", 0),
    (0, "text @", 1),
    (1, "text !", 0),
    (2, "7 and cells row + +!", 0),
    (1, "pointer @ +!", 0),
];

/// The effect depends on data, or at least looks as if it did.
pub const DYNAMIC: &[Snippet] = &[
    (1, "hook", 1),
    (0, "['] 0< is hook", 0),
    (2, "3 and cells ways + @ execute", 1),
    (2, "if ['] invert else ['] 2/ then execute", 1),
    (3, "if ['] xor else ['] nip then execute", 1),
    (2, "if ['] dup else ['] s>d then hide execute", 2),
    (3, "1 and pick", 3),
    (3, "1 and roll", 2),
    (1, "depth >r ?dup depth r> - if xor 1+ then", 1),
    (2, "3 and dup >r 0 ?do dup i xor loop r> 0 ?do - ~ loop", 1),
    (2, "3 and dup begin dup while dup >r 1- repeat drop begin dup while swap r> + ~ swap 1- repeat drop", 1),
    (2, "dup if swap >r then dup if r> xor else xor then", 1),
    (2, "stow 2/ fetch xor", 1),
];
