//! What surrounds the random words: the data that they use, and `main`.

use rustc_hash::FxHashSet;

use crate::generator::Width;

/// Everything that a program may use. Only the lines whose name it mentions are kept.
const SUPPORT: &[(&str, &str)] = &[
    ("narrow", ": narrow ( x -- n )  65535 and 32768 xor 32768 - ;"),
    ("hide", "variable veil  [defined] volatile [if] volatile [then]  : hide  veil ! veil @ ;"),
    ("va", "variable va  3 va !"),
    ("vb", "variable vb  -7 vb !"),
    ("seed", "variable seed  11 seed !"),
    ("speed", "5 value speed"),
    ("row", "create row  1 , -2 , 300 , 4 , 0 , 6 , -700 , 8 ,"),
    ("fixed", "create fixed  9 , 0 , -1 , 255 , 256 , 77 , 2 , -300 ,"),
    ("text", "create text  1 c, 2 c, 200 c, 4 c, 255 c, 6 c, 0 c, 128 c,  9 c, 8 c, 7 c, 6 c,  align"),
    ("target", "variable target  0 , 0 ,"),
    ("pointer", "variable pointer  target pointer !"),
    ("tally", ": counter  create ,  does> dup @ 1+ 255 and tuck swap ! ;  250 counter tally"),
    ("slot", ": array  create 0 do i , loop  does> swap 3 and cells + ;  4 array slot"),
    ("offset", ": adder  create ,  does> @ xor ;  21 adder offset"),
    ("hook", "defer hook  ' invert is hook"),
    ("ways", ": flip 5 xor ;  : halve 2/ ;  create ways  ' flip , ' halve , ' invert , ' 0= ,"),
    ("?done", ": ?done  if r> drop exit then ;"),
    ("?done-loop", ": ?done-loop  if r> drop unloop exit then ;"),
    ("wide", ": spread 0 do i 37 * 300 - , loop ;  create wide  32 spread"),
    ("line", ": spell 0 do i 29 * 255 and c, loop ;  create line  32 spell  align"),
    ("pair", "2variable pair  4 -5 pair 2!"),
    ("chain", "create tail 0 , 7 ,  create link tail , -8 ,  create chain link , 9 ,"),
    ("point", ": field: create dup , cell+ does> @ + ;  0 field: .x field: .y drop  create point 6 , -6 ,"),
    ("total", ": total ( addr n -- x )  0 -rot 0 ?do dup @ rot xor swap cell+ loop drop ;"),
    ("exchange", ": exchange ( addr1 addr2 -- )  over @ over @ swap rot ! swap ! ;"),
    ("toggle", ": toggle ( x addr -- )  tuck @ xor swap ! ;"),
    ("stow", ": stow  r> swap >r >r ;  : fetch  r> r> swap >r ;"),
];

/// How `main` reads the data that a program may have written.
const DIGESTS: &[(&str, &str)] = &[
    ("va", "va @ log"),
    ("vb", "vb @ log"),
    ("speed", "speed log"),
    ("row", "8 0 do row i cells + @ log loop"),
    ("text", "12 0 do text i + c@ log loop"),
    ("wide", "32 0 do wide i cells + @ log loop"),
    ("line", "32 0 do line i + c@ log loop"),
    ("pointer", "3 0 do target i cells + @ log loop"),
    ("slot", "4 0 do i slot @ log loop"),
    ("pair", "pair 2@ log log"),
    ("point", "point 2@ log log"),
];

pub fn assemble(width: Width, definitions: &str, calls: &str) -> String {
    let mut mentioned: FxHashSet<&str> =
        [definitions, calls].into_iter().flat_map(str::split_whitespace).collect();
    if mentioned.contains("pointer") {
        mentioned.insert("target");
    }
    let mut cut = "";
    if width == Width::Portable {
        mentioned.insert("narrow");
        cut = " narrow";
    }
    let lines = |table: &[(&str, &str)], end: &str| -> String {
        table.iter().filter(|(name, _)| mentioned.contains(name)).flat_map(|&(_, line)| [line, end]).collect()
    };
    let (support, digests) = (lines(SUPPORT, "\n"), lines(DIGESTS, " "));
    let note =
        format!("variable trail  0 trail !\n: note ( x -- )  trail @ dup 2* swap 0< - +{cut} trail ! ;");
    // Copies of `note` all over `main` would take most of the compiler's time.
    let log = ": log ( x -- )  note ;  [defined] noinline [if] noinline [then]";
    format!("{support}{note}\n{log}\n{definitions}: main ( -- x )\n{calls}  {digests}trail @ ;\n")
}
