//! The statements that do not branch: arithmetic, shuffles and memory.

use crate::generator::Generator;

/// Code, with the cells that it takes and leaves. A `~` marks where a portable program cuts the top cell to 16 bits.
type Snippet = (usize, &'static str, usize);

const BINARY: &[&str] = &[
    "+ ~", "- ~", "and", "or", "xor", "+ ~", "- ~", "and", "* ~", "=", "<>", "<", ">", "u<", "u>", "<=",
    ">=", "min", "max",
];

const UNARY: &[&str] = &[
    "1+ ~", "1- ~", "negate ~", "invert", "2* ~", "2/", "abs ~", "0=", "0<", "0>", "0<>", "255 and", "1 and",
    "offset", "hide",
];

const SHUFFLES: &[Snippet] = &[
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

const MEMORY: &[Snippet] = &[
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

/// Doubles, wrapping and the bytes of a cell, which depend on the target.
const WIDE: &[Snippet] = &[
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
const DYNAMIC: &[Snippet] = &[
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

impl Generator<'_> {
    pub fn snippet(&mut self, (inputs, code, outputs): (usize, &str, usize)) {
        let code = code.replace(" ~", if self.is_portable() { " narrow" } else { "" });
        self.write(inputs, &code, outputs);
    }

    /// Pushes one cell.
    pub fn operand(&mut self) {
        let code = match self.choices.below(12) {
            3..=5 if self.scope.loops > 0 => {
                self.choices.pick(&["i", "i", "j"][..self.scope.loops.min(2) + 1]).into()
            }
            4..=7 if self.locals > 0 => self.local().into(),
            8 | 9 => self.choices.pick(&["va @", "vb @", "speed", "seed @"]).into(),
            10 if self.depth > 0 => "dup".into(),
            11 if self.depth > 1 => "over".into(),
            _ => self.number().to_string(),
        };
        self.write(0, &code, 1);
    }

    pub fn local(&mut self) -> &'static str {
        self.choices.pick(&["la", "lb", "lc", "ld"][..self.locals])
    }

    pub fn operation(&mut self) {
        let snippet = match self.choices.below(24) {
            0..=3 => return self.operand(),
            4..=6 => (2, self.choices.pick(BINARY), 1),
            7..=9 => {
                self.need(1);
                self.operand();
                (2, self.choices.pick(BINARY), 1)
            }
            10 | 11 => (1, self.choices.pick(UNARY), 1),
            12..=14 => self.choices.pick(SHUFFLES),
            15 => return self.shift(),
            16 => return self.division(),
            17 if !self.is_portable() => self.choices.pick(WIDE),
            18 if self.has_room(2) && self.choices.one_in(2) => self.choices.pick(DYNAMIC),
            19 | 20 if self.locals > 0 => {
                let code = format!("to {}", self.local());
                return self.write(1, &code, 0);
            }
            21 if self.scope.index_is_small && self.scope.loops > 0 => self.choices.pick(&[
                (0, "row i cells + @", 1),
                (1, "i cells row + !", 0),
                (0, "text i + c@", 1),
                (1, "text 1+ i + c!", 0),
                (0, "fixed i cells + @", 1),
                (0, "i 5 *", 1),
            ]),
            22 => (3, "within", 1),
            _ => self.choices.pick(MEMORY),
        };
        self.snippet(snippet);
    }

    fn shift(&mut self) {
        let cut = if self.is_portable() { "65535 and " } else { "" };
        let shift =
            self.choices.pick(&["lshift", "rshift", "arshift"][..if self.is_portable() { 2 } else { 3 }]);
        if self.choices.one_in(4) {
            self.snippet((2, &format!("swap {cut}swap 15 and {shift} ~"), 1));
        } else {
            let count = self.choices.below(self.bits() + 2);
            self.snippet((1, &format!("{cut}{count} {shift} ~"), 1));
        }
    }

    /// No divisor is 0 or -1, so that every quotient exists.
    fn division(&mut self) {
        let (word, outputs) = self.choices.pick(&[
            ("/", 1),
            ("mod", 1),
            ("/mod", 2),
            ("swap s>d rot fm/mod", 2),
            ("swap s>d rot sm/rem", 2),
        ]);
        if self.choices.one_in(3) {
            self.write(2, &format!("dup 1+ 2 u< if drop 3 then {word}"), outputs);
        } else {
            let divisor = Some(self.number()).filter(|divisor| !(-1..=0).contains(divisor)).unwrap_or(10);
            let mask = self.choices.pick(&["", "", "255 and ", "32767 and "]);
            self.write(1, &format!("{mask}{divisor} {word}"), outputs);
        }
    }
}
