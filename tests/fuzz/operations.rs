//! The statements that do not branch: arithmetic, shuffles and memory.

use crate::definitions::LOCALS;
use crate::generator::{Generator, Index};
use crate::snippets::*;

impl Generator<'_> {
    pub fn snippet(&mut self, (inputs, code, outputs): (usize, &str, usize)) {
        let code = code.replace(" ~", if self.is_portable() { " narrow" } else { "" });
        self.write(inputs, &code, outputs);
    }

    /// Pushes one cell.
    pub fn operand(&mut self) {
        let code = match self.choices.below(12) {
            3..=5 if self.scope.loops > 0 => {
                let outer = usize::from(self.scope.loops > 1 && self.choices.one_in(3));
                let name = ["i", "j"][outer];
                match self.scope.indices[outer] {
                    Index::CellAddress => format!("{name} @"),
                    Index::CharAddress => format!("{name} c@"),
                    _ => name.into(),
                }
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
        self.choices.pick(&LOCALS[..self.locals])
    }

    pub fn operation(&mut self) {
        let snippet = match self.choices.below(34) {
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
            21 | 24..=27 if let Some(table) = self.indexed() => self.choices.pick(table),
            27 | 28 => return self.with_constant(),
            29 | 30 => self.choices.pick(VARIABLES),
            31 | 32 if self.has_room(3) => self.choices.pick(INDIRECT),
            24..=26 => (2, self.choices.pick(BINARY), 1),
            22 => (3, "within", 1),
            _ => self.choices.pick(MEMORY),
        };
        self.snippet(snippet);
    }

    /// What can be done with the index of the innermost loop.
    fn indexed(&mut self) -> Option<&'static [Snippet]> {
        match (self.scope.loops, self.scope.indices) {
            (0, _) | (_, [Index::Any, _]) => None,
            (2.., [Index::Small, Index::Small]) if self.choices.one_in(2) => Some(TWO_INDICES),
            (_, [Index::Small, _]) => Some(self.choices.pick(&[SMALL_INDEX, SMALL_INDEX, LARGE_INDEX])),
            (_, [Index::Large, _]) => Some(LARGE_INDEX),
            (_, [Index::CellAddress, _]) => Some(CELL_ADDRESS),
            (_, [Index::CharAddress, _]) => Some(CHAR_ADDRESS),
        }
    }

    /// Gives the optimiser a range or some bits to go by, and an operation that they can simplify.
    fn with_constant(&mut self) {
        let (first, second) = (self.number(), self.number());
        let bound = match self.choices.below(6) {
            0 => String::new(),
            1 => format!("{} and", (1u32 << self.choices.below(self.bits() - 1)) - 1),
            2 => format!("{} max {} min", first.min(second), first.max(second)),
            _ => format!("{first} {}", self.choices.pick(&["and", "or", "min", "max", "+ ~", "* ~"])),
        };
        let (operation, outputs) = match self.choices.below(if self.is_portable() { 4 } else { 6 }) {
            0 => ("* ~", 1),
            4 => (self.choices.pick(&["um*", "m*"]), 2),
            5 => (self.choices.pick(&["1 or u/mod", "1 or 0 swap um/mod"]), 2),
            _ => (self.choices.pick(BINARY), 1),
        };
        let number = self.number();
        self.snippet((1, &format!("{bound} {number} {operation}"), outputs));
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
