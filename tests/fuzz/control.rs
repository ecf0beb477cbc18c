//! The statements that branch, call and leave.

use crate::generator::{Generator, MOST_WORK, Scope, Word};

impl Generator<'_> {
    pub fn statement(&mut self) {
        let may_nest = self.scope.nesting < 4;
        let may_loop = may_nest
            && self.has_room(2)
            && self.word.work + 8 * self.scope.repeats < MOST_WORK
            && self.scope.repeats <= 16;
        match self.choices.below(44) {
            26..=28 if may_nest => self.conditional(),
            29 if may_nest => self.cases(),
            30..=32 if may_loop => self.counted_loop(),
            33 if may_loop => self.open_loop(),
            34 if may_nest && self.has_room(1) => self.stowed(),
            35 | 36 => self.way_out(),
            37..=39 => self.call(),
            40 if may_loop => self.counted_loop(),
            41 if may_loop => self.loop_on_variable(),
            0..=9 | 42 | 43 if self.scope.recursions > 0 && self.scope.repeats <= 12 => self.recursive_call(),
            _ => self.operation(),
        }
    }

    fn flag(&mut self) {
        self.need(1);
        let number = self.number();
        let test = match self.choices.below(10) {
            9 => format!("dup {number} > over {} < {}", self.number(), self.choices.pick(&["and", "or"])),
            0 => return,
            1 => "dup 1 and".into(),
            2 => self.choices.pick(&["dup 0<", "dup 0=", "dup"]).into(),
            3 | 8 if self.depth > 1 => format!("2dup {}", self.choices.pick(&["<", "=", "u<", ">"])),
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

    fn stowed(&mut self) {
        self.write(1, ">r", 0);
        let depth = self.choices.below(self.depth + 2);
        self.with_return_cell(self.scope.repeats, depth);
        self.write(0, "r>", 1);
    }

    pub fn with_return_cell(&mut self, repeats: usize, depth: usize) {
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
            (3, _) if loops < 2 && self.locals == 0 && !self.scope.in_recursion => {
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

    fn recursive_call(&mut self) {
        let Word { name, inputs, outputs, .. } = self.word.clone();
        self.scope.recursions -= 1;
        self.write(inputs - 1, &format!("fuel 1- {name}"), outputs);
    }

    fn call(&mut self) {
        if self.words.is_empty() {
            return self.operation();
        }
        let Word { name, inputs, outputs, throws, work, returns } = self.choices.pick(&self.words);
        let is_twin = |other: &&Word| {
            (other.inputs, other.outputs) == (inputs, outputs)
                && other.name != name
                && !other.throws
                && other.work <= work
                && other.returns <= returns
        };
        let twin = self.words.iter().find(is_twin).map(|twin| twin.name.clone());
        let catches = throws && (!self.word.throws || self.choices.one_in(2)) || self.choices.one_in(12);
        let returns = returns + 2 * usize::from(catches);
        if !self.has_room(returns) || self.word.work + work * self.scope.repeats > MOST_WORK {
            return self.operation();
        }
        self.word.work += work * self.scope.repeats;
        self.word.returns = self.word.returns.max(self.scope.returns + returns);
        let token = format!("['] {name}{}", self.choices.pick(&["", " hide"]));
        if !catches {
            if let Some(twin) = twin {
                return self.write(
                    inputs + 1,
                    &format!("1 and if {token} else ['] {twin} then execute"),
                    outputs,
                );
            }
            let code = if self.choices.one_in(6) { format!("{token} execute") } else { name };
            return self.write(inputs, &code, outputs);
        }
        // Gforth leaves what was last there in a cell that had been dropped.
        let inputs_left = if self.is_portable() { "drop " } else { "note " }.repeat(inputs);
        let code = format!("{token} catch ?dup if note {inputs_left}{}then", "0 ".repeat(outputs));
        self.write(inputs, &code, outputs);
    }
}
