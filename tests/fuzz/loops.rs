//! The statements that loop. Each ends by itself, whatever its body does.

use crate::generator::{Generator, Index, Scope};

/// A `do` loop: the cells that it takes, its two ends, and what its index is.
type Counted = (usize, String, String, Index);

impl Generator<'_> {
    pub fn counted_loop(&mut self) {
        let (inputs, head, tail, index) = match self.choices.below(6) {
            2 if self.scope.repeats <= 2 => self.long_count(),
            3 => self.count_of_addresses(),
            4 | 5 if !self.is_portable() && self.choices.one_in(2) => self.count_at_the_edges(),
            _ => self.short_count(),
        };
        self.write(inputs, &head, 0);
        let Scope { repeats, returns, loops, indices, .. } = self.scope;
        let scope = Scope {
            repeats: repeats * if index == Index::Large { 18 } else { 6 },
            returns: returns + 2,
            loops: loops + 1,
            leave_depth: Some(self.depth),
            indices: [index, indices[0]],
            ..self.scope
        };
        self.body(scope, self.depth);
        self.write(0, &tail, 0);
    }

    fn turns_and_stride(&mut self) -> (i64, i64) {
        (1 + self.choices.below(8) as i64, self.choices.pick(&[1, 2, 3, 4]))
    }

    fn short_count(&mut self) -> Counted {
        let (turns, stride) = self.turns_and_stride();
        let (up, down) = (format!("{stride} +loop"), format!("-{stride} +loop"));
        let is_nested = self.scope.loops > 0 && self.scope.indices[0] == Index::Small;
        match self.choices.below(10) {
            2 | 3 => {
                let head = self.choices.pick(&[
                    "7 and 0 ?do",
                    "7 and 1+ 0 do",
                    "7 and 8 swap do",
                    "0 max 8 min 0 ?do",
                ]);
                (1, head.into(), "loop".into(), Index::Small)
            }
            4 => (1, self.choices.pick(&["7 and 0 swap do", "7 and 7 do"]).into(), down, Index::Small),
            5 => (1, "7 and 0 ?do".into(), self.choices.pick(&[up, "i 1 and 1+ +loop".into()]), Index::Small),
            6 => (0, format!("{} -3 do", turns * stride - 3), up, Index::Any),
            7 => (0, format!("{} 2 do", 2 - turns * stride), format!("-{stride} hide +loop"), Index::Any),
            8 | 9 if is_nested => {
                let head = self.choices.pick(&["i 0 ?do", "8 i 1+ ?do", "7 i - 0 ?do", "8 i do"]);
                (0, head.into(), self.choices.pick(&["loop".into(), up, "j 1+ +loop".into()]), Index::Small)
            }
            _ => {
                let first = self.choices.below(2).min(turns as usize - 1);
                (0, format!("{turns} {first} do"), "loop".into(), Index::Small)
            }
        }
    }

    /// Long enough to be unrolled in part.
    fn long_count(&mut self) -> Counted {
        let (first, limit) = (self.choices.pick(&[0, 0, 1, 2, 4]), 9 + self.choices.below(16));
        let stride = self.choices.pick(&[1, 1, 1, 2, 3, 4]);
        let up = if stride == 1 { "loop".into() } else { format!("{stride} +loop") };
        let (inputs, head, tail) = match self.choices.below(5) {
            2 => (0, format!("{first} {} do", limit - 1), format!("-{stride} +loop")),
            3 => (1, format!("15 and {} + {first} ?do", self.choices.pick(&[4, 5, 9])), up),
            4 => (1, format!("7 and {limit} swap do"), up),
            _ => (0, format!("{limit} {first} do"), up),
        };
        (inputs, head, tail, Index::Large)
    }

    fn count_of_addresses(&mut self) -> Counted {
        let (inputs, head, tail, index) = self.choices.pick(&[
            (0, "row 7 cells + row do", "1 cells +loop", Index::CellAddress),
            (0, "wide 12 cells + wide do", "2 cells +loop", Index::CellAddress),
            (0, "row row 6 cells + do", "-1 cells +loop", Index::CellAddress),
            (1, "7 and cells wide + wide ?do", "1 cells +loop", Index::CellAddress),
            (0, "text 9 + text 1+ do", "loop", Index::CharAddress),
            (1, "7 and line 3 + swap bounds ?do", "loop", Index::CharAddress),
            (1, "7 and line + line swap do", "-1 +loop", Index::CharAddress),
            (0, "line 20 + line do", "3 +loop", Index::CharAddress),
        ]);
        (inputs, head.into(), tail.into(), index)
    }

    /// The index may cross zero or the sign.
    fn count_at_the_edges(&mut self) -> Counted {
        let (turns, stride) = self.turns_and_stride();
        let up = self.choices.pick(&["loop".into(), format!("{stride} +loop")]);
        let (inputs, head, tail) = match self.choices.below(4) {
            0 => (0, format!("{} dup {} + swap do", self.number(), turns * self.choices.pick(&[1, 2])), up),
            1 => (1, format!("dup {turns} + swap ?do"), up),
            2 => (1, format!("dup {turns} - swap do"), format!("-{stride} +loop")),
            _ => {
                let eighth = 1i64 << (self.bits() - 3);
                let step = eighth * self.choices.pick(&[1, -1, 3, -4]) + self.choices.pick(&[0, 1]);
                (2, "do".into(), format!("{step}{} +loop", self.choices.pick(&["", " hide"])))
            }
        };
        (inputs, head, tail, Index::Any)
    }

    /// The counter lies on the data stack at the ends of the loop, and on the return stack within.
    pub fn open_loop(&mut self) {
        let (head, tail) = self.choices.pick(&[
            ("7 and begin dup while >r", "r> 1- repeat drop"),
            ("7 and 1+ begin >r", "r> 1- dup 0= until drop"),
            ("7 and begin ?dup while 1- >r", "r> repeat"),
            ("63 and begin >r", "r> 2/ ?dup 0= until"),
            ("7 and begin dup 7 < while >r", "r> 2 + repeat note"),
            ("7 and begin dup while dup 3 <> while >r", "r> 1- repeat invert then note"),
            ("7 and begin dup 0< 0= while >r row r@ cells + @ note", "r> 1- repeat note"),
            ("7 and begin >r", "r@ text + c@ note r> 1+ dup 7 > until note"),
            ("31 and 1+ begin dup 100 u< while >r", "r> 3 * repeat note"),
            ("255 and begin dup while >r", "r> dup 1- and repeat drop"),
        ]);
        self.write(1, head, 0);
        self.with_return_cell(self.scope.repeats * 5, self.depth);
        self.write(0, tail, 0);
    }

    /// The counter is a variable of the loop's own, which a recursive call would spoil.
    pub fn loop_on_variable(&mut self) {
        let counter = format!("n{}-{}", self.words.len(), self.preamble.len());
        self.preamble += &format!("variable {counter}  ");
        let (head, tail) = self.choices.pick(&[
            ("7 and # ! begin # @ while", "-1 # +! repeat"),
            ("7 and # ! begin", "# @ 1+ dup # ! 7 > until # @ note"),
            ("7 and cells row + # ! begin # @ row 8 cells + u< while # @ @ note", "1 cells # +! repeat"),
            ("7 and line + # ! begin # @ c@ 5 xor # @ c!", "1 # +! # @ line 8 + = until"),
        ]);
        self.write(1, &head.replace('#', &counter), 0);
        self.body(Scope { repeats: self.scope.repeats * 5, recursions: 0, ..self.scope }, self.depth);
        self.write(0, &tail.replace('#', &counter), 0);
    }
}
