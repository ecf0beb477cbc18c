//! The statements that branch, loop, call and leave.

use crate::generator::{Generator, MOST_WORK, Scope, Word};

impl Generator<'_> {
    pub fn statement(&mut self) {
        let may_nest = self.scope.nesting < 4;
        let may_loop = may_nest
            && self.has_room(2)
            && self.word.work + 8 * self.scope.repeats < MOST_WORK
            && self.scope.repeats <= 16;
        match self.choices.below(40) {
            26..=28 if may_nest => self.conditional(),
            29 if may_nest => self.cases(),
            30..=32 if may_loop => self.counted_loop(),
            33 if may_loop => self.open_loop(),
            34 if may_nest && self.has_room(1) => self.stowed(),
            35 | 36 => self.way_out(),
            37..=39 => self.call(),
            _ => self.operation(),
        }
    }

    fn flag(&mut self) {
        self.need(1);
        let number = self.number();
        let test = match self.choices.below(8) {
            0 => return,
            1 => "dup 1 and".into(),
            2 => self.choices.pick(&["dup 0<", "dup 0=", "dup"]).into(),
            3 if self.depth > 1 => format!("2dup {}", self.choices.pick(&["<", "=", "u<", ">"])),
            4 => format!("dup {number} {} within", self.number()),
            _ => format!("dup {number} {}", self.choices.pick(&["<", ">", "=", "u<", "<>", "and", "u>"])),
        };
        self.write(1, &test, 2);
    }

    fn conditional(&mut self) {
        self.flag();
        let keeps_flag = self.choices.one_in(6);
        self.write(1, if keeps_flag { "?dup if" } else { "if" }, 0);
        let before = self.depth;
        let has_else = self.choices.one_in(2);
        let after = if has_else { (before + self.choices.below(3)).saturating_sub(1) } else { before };
        self.depth += usize::from(keeps_flag);
        self.body(self.scope, after);
        if has_else {
            self.write(0, "else", 0);
            self.depth = before;
            self.body(self.scope, after);
        }
        self.write(0, "then", 0);
    }

    fn cases(&mut self) {
        let mask = self.choices.pick(&["7 and ", "7 and ", "15 and ", ""]);
        self.write(1, &format!("{mask}case"), 0);
        let (before, mut label) = (self.depth, self.choices.pick(&[0, 1, -2]));
        let after = before + self.choices.below(2);
        for _ in 0..1 + self.choices.below(7) {
            self.write(0, &format!("{label} of"), 0);
            self.body(Scope { nesting: 3.max(self.scope.nesting), ..self.scope }, after);
            self.write(0, "endof", 0);
            self.depth = before;
            label += self.choices.pick(&[1, 1, 1, 1, 2, 0]);
        }
        self.write(0, if after > before { "dup endcase" } else { "endcase" }, after - before);
    }

    fn counted_loop(&mut self) {
        let turns = 1 + self.choices.below(8) as i64;
        let stride = self.choices.pick(&[1, 2, 3, 4]);
        let (mut index_is_small, mut inputs) = (false, 0);
        let (head, tail) = match self.choices.below(if self.is_portable() { 8 } else { 12 }) {
            0 | 1 => {
                index_is_small = true;
                (format!("{turns} {} do", self.choices.below(2).min(turns as usize - 1)), "loop".into())
            }
            2 | 3 => {
                (index_is_small, inputs) = (true, 1);
                (
                    self.choices.pick(&["7 and 0 ?do", "7 and 1+ 0 do", "7 and 8 swap do"]).into(),
                    "loop".into(),
                )
            }
            4 => {
                (index_is_small, inputs) = (true, 1);
                (self.choices.pick(&["7 and 0 swap do", "7 and 7 do"]).into(), format!("-{stride} +loop"))
            }
            5 => {
                (index_is_small, inputs) = (true, 1);
                (
                    "7 and 0 ?do".into(),
                    self.choices.pick(&[format!("{stride} +loop"), "i 1 and 1+ +loop".into()]),
                )
            }
            6 => (format!("{} -3 do", turns * stride - 3), format!("{stride} +loop")),
            7 => (format!("{} 2 do", 2 - turns * stride), format!("-{stride} hide +loop")),
            // From here on the index may cross zero or the sign.
            8 => (format!("{} dup {turns} + swap do", self.number()), "loop".into()),
            9 => {
                inputs = 1;
                (
                    format!("dup {turns} + swap ?do"),
                    self.choices.pick(&["loop".into(), format!("{stride} +loop")]),
                )
            }
            10 => {
                inputs = 1;
                (format!("dup {turns} - swap do"), format!("-{stride} +loop"))
            }
            _ => {
                inputs = 2;
                let step = (1i64 << (self.bits() - 3)) * self.choices.pick(&[1, -1, 3, -4])
                    + self.choices.pick(&[0, 1]);
                ("do".into(), format!("{step}{} +loop", self.choices.pick(&["", " hide"])))
            }
        };
        self.write(inputs, &head, 0);
        let Scope { repeats, returns, loops, .. } = self.scope;
        let leave_depth = Some(self.depth);
        let scope = Scope {
            repeats: repeats * 6,
            returns: returns + 2,
            loops: loops + 1,
            leave_depth,
            index_is_small,
            ..self.scope
        };
        self.body(scope, self.depth);
        self.write(0, &tail, 0);
    }

    /// The counter lies on the data stack at the ends of the loop, and on the return stack within.
    fn open_loop(&mut self) {
        let (head, tail) = self.choices.pick(&[
            ("7 and begin dup while >r", "r> 1- repeat drop"),
            ("7 and 1+ begin >r", "r> 1- dup 0= until drop"),
            ("7 and begin ?dup while 1- >r", "r> repeat"),
            ("63 and begin >r", "r> 2/ ?dup 0= until"),
            ("7 and begin dup 7 < while >r", "r> 2 + repeat note"),
            ("7 and begin dup while dup 3 <> while >r", "r> 1- repeat invert then note"),
        ]);
        self.write(1, head, 0);
        self.with_return_cell(self.scope.repeats * 5, self.depth);
        self.write(0, tail, 0);
    }

    fn stowed(&mut self) {
        self.write(1, ">r", 0);
        let depth = self.choices.below(self.depth + 2);
        self.with_return_cell(self.scope.repeats, depth);
        self.write(0, "r>", 1);
    }

    fn with_return_cell(&mut self, repeats: usize, depth: usize) {
        if self.choices.one_in(2) {
            self.write(0, "r@", 1);
        }
        let returns = self.scope.returns + 1;
        self.body(
            Scope { repeats, returns, loops: 0, covered: true, leave_depth: None, ..self.scope },
            depth,
        );
    }

    /// A conditional `leave`, `throw` or return.
    fn way_out(&mut self) {
        let Scope { loops, covered, leave_depth, .. } = self.scope;
        let (outputs, unloop) = (self.word.outputs, "unloop ".repeat(loops));
        let (depth, way) = match (self.choices.below(6), leave_depth) {
            (0 | 1, Some(depth)) => (depth, "leave".into()),
            (0..=3, _) if self.word.throws => {
                if self.choices.one_in(3) {
                    return self.write(1, "1 and throw", 0);
                }
                (self.choices.below(5), format!("{} throw", self.choices.pick(&[7, -4, 1])))
            }
            _ if covered => return,
            (3, _) if loops < 2 && self.locals == 0 => {
                self.settle(outputs + 1);
                return self.write(1, ["1 and ?done", "1 and ?done-loop"][loops], 0);
            }
            (4, _) if !self.is_portable() && loops == 0 => {
                self.settle(outputs + 1);
                return self.write(1, "1 and if ['] exit else ['] noop then execute", 0);
            }
            _ => (outputs, format!("{unloop}exit")),
        };
        self.flag();
        self.write(1, "if", 0);
        let before = self.depth;
        self.settle(depth);
        self.write(0, &format!("{way} then"), 0);
        self.depth = before;
    }

    fn call(&mut self) {
        if self.words.is_empty() {
            return self.operation();
        }
        let Word { name, inputs, outputs, throws, work, returns } = self.choices.pick(&self.words);
        let catches = throws && (!self.word.throws || self.choices.one_in(2)) || self.choices.one_in(12);
        let returns = returns + 2 * usize::from(catches);
        if !self.has_room(returns) || self.word.work + work * self.scope.repeats > MOST_WORK {
            return self.operation();
        }
        self.word.work += work * self.scope.repeats;
        self.word.returns = self.word.returns.max(self.scope.returns + returns);
        let token = format!("['] {name}{}", self.choices.pick(&["", " hide"]));
        if !catches {
            let code = if self.choices.one_in(6) { format!("{token} execute") } else { name };
            return self.write(inputs, &code, outputs);
        }
        // Gforth leaves what was last there in a cell that had been dropped.
        let inputs_left = if self.is_portable() { "drop " } else { "note " }.repeat(inputs);
        let code = format!("{token} catch ?dup if note {inputs_left}{}then", "0 ".repeat(outputs));
        self.write(inputs, &code, outputs);
    }
}
