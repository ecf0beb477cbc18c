//! Whole words, and the calls that try them.

use crate::generator::{Generator, Scope, Word};

pub const LOCALS: [&str; 5] = ["la", "lb", "lc", "ld", "le"];

impl Generator<'_> {
    pub fn definition(&mut self) -> String {
        let name = format!("w{}", self.words.len());
        let [inputs, outputs] = [(); 2].map(|()| self.choices.pick(&[0, 1, 2, 3, 0, 1, 2, 3, 1, 2, 4, 5]));
        let throws = self.choices.one_in(6);
        self.word = Word { name: name.clone(), inputs, outputs, throws, work: 1, returns: 1 };
        (self.depth, self.locals, self.scope) =
            (inputs, 0, Scope { repeats: 1, returns: 1, ..Scope::default() });
        let marks: &[&str] =
            if self.is_portable() { &[""] } else { &["", "", "", " noinline", " noinline", " inline"] };
        let mark = self.choices.pick(marks);
        let (head, tail) = match self.choices.below(14) {
            8 => {
                self.write(0, "@", 1);
                self.plain_body();
                (format!(": make-{name} create , does>"), format!(";  {} make-{name} {name}", self.number()))
            }
            9 => {
                self.plain_body();
                (format!("defer {name}  :noname"), format!("; is {name}"))
            }
            10 if inputs > 0 => {
                self.counted_recursion();
                (format!("defer {name}  :noname"), format!("; is {name}"))
            }
            kind => {
                match kind {
                    11 if inputs > 0 => self.linear_recursion(),
                    12 | 13 if inputs > 0 => self.counted_recursion(),
                    _ => self.plain_body(),
                }
                self.text = self.text.replace(&format!("1- {name} "), "1- recurse ");
                (format!(": {name}"), format!(";{mark}"))
            }
        };
        self.words.push(self.word.clone());
        format!("{}{head} {}{tail}\n", std::mem::take(&mut self.preamble), std::mem::take(&mut self.text))
    }

    fn declare_locals(&mut self) {
        if self.choices.one_in(3) {
            let count = 1 + self.choices.below(LOCALS.len());
            self.write(count, &format!("{{ {} }}", LOCALS[..count].join(" ")), 0);
            self.locals = count;
        }
    }

    fn plain_body(&mut self) {
        self.declare_locals();
        self.body(self.scope, self.word.outputs);
    }

    /// The top input counts the calls down, and waits on the return stack.
    fn linear_recursion(&mut self) {
        let Word { inputs, outputs, .. } = self.word;
        let scope = Scope { repeats: 3, returns: 6, covered: true, nesting: 1, ..self.scope };
        self.write(1, "3 and 2 min dup if 1- >r", 0);
        self.body(scope, inputs - 1);
        self.write(inputs - 1, "r> recurse", outputs);
        if self.choices.one_in(2) {
            self.body(scope, outputs);
        }
        self.write(0, "else", 0);
        self.depth = inputs;
        self.body(scope, outputs);
        self.write(0, "then", 0);
    }

    /// The top input counts the calls down in a local, and they may stand anywhere, in a loop too.
    fn counted_recursion(&mut self) {
        let scope = Scope { repeats: 2, returns: 5, in_recursion: true, ..self.scope };
        self.write(1, "3 and 2 min { fuel }", 0);
        self.declare_locals();
        let before = self.depth;
        self.write(0, "fuel 0= if", 0);
        self.body(Scope { nesting: 2, ..scope }, self.word.outputs);
        self.write(0, "exit then", 0);
        self.depth = before;
        self.body(Scope { recursions: 2, ..scope }, self.word.outputs);
        self.word.work *= 8;
    }

    /// Calls the latest word with any cells, and logs what it leaves.
    pub fn trial(&mut self) -> String {
        let Word { name, inputs, outputs, throws, .. } = self.word.clone();
        let mut text = String::new();
        for _ in 0..inputs {
            text += &format!("{}{} ", self.number(), self.choices.pick(&["", " hide", " hide", " hide"]));
        }
        let (logs, drops) = ("log ".repeat(outputs), "drop ".repeat(inputs));
        if throws {
            format!("{text}['] {name} catch ?dup if log {drops}else {logs}then")
        } else {
            format!("{text}{name} {logs}")
        }
    }
}
