//! Makes random, well-formed Forth whose `main` leaves one cell: a digest of all that it computed and stored.

use crate::choices::Choices;

/// The cells that a program is written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    /// Any: each result is cut to 16 bits with its sign, and only what Gforth 0.7.3 defines is used.
    Portable,
    /// This many bits, up to their edges.
    Bits(u32),
}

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
    ("stow", ": stow  r> swap >r >r ;  : fetch  r> r> swap >r ;"),
];

const DEEPEST_STACK: usize = 6;
/// Cells on the return stack, calls included. The smallest hardware must have room left for the library.
const DEEPEST_RETURNS: usize = 8;
/// Statements that one word may execute.
pub const MOST_WORK: usize = 600;

/// A word that later ones can call.
#[derive(Clone)]
pub struct Word {
    pub name: String,
    pub inputs: usize,
    pub outputs: usize,
    pub throws: bool,
    pub work: usize,
    pub returns: usize,
}

/// What is in reach at one place in a definition.
#[derive(Clone, Copy, Default)]
pub struct Scope {
    pub nesting: usize,
    /// How often this place may run for one call.
    pub repeats: usize,
    pub returns: usize,
    /// `do` loops whose parameters lie on top of the return stack.
    pub loops: usize,
    /// Whether `>r` has hidden what lies under them.
    pub covered: bool,
    /// The depth that `leave` must leave.
    pub leave_depth: Option<usize>,
    /// Whether `i` counts within 0..8.
    pub index_is_small: bool,
}

pub struct Generator<'a> {
    pub choices: &'a mut Choices,
    pub width: Width,
    pub words: Vec<Word>,
    /// The word under way.
    pub word: Word,
    pub locals: usize,
    pub scope: Scope,
    pub depth: usize,
    text: String,
}

pub fn program(choices: &mut Choices, width: Width) -> String {
    let word = Word { name: String::new(), inputs: 0, outputs: 0, throws: false, work: 0, returns: 0 };
    let mut generator = Generator {
        choices,
        width,
        words: Vec::new(),
        word,
        locals: 0,
        scope: Scope::default(),
        depth: 0,
        text: String::new(),
    };
    let mut calls = String::new();
    while generator.words.len() < 7
        && let Some(part) = generator.choices.more(if generator.words.is_empty() { 1000 } else { 4 })
    {
        generator.definition();
        let definitions = std::mem::take(&mut generator.text);
        generator.trials();
        calls += &std::mem::replace(&mut generator.text, definitions);
        generator.choices.end_part(part);
    }
    assemble(width, &generator.text, &calls)
}

fn assemble(width: Width, definitions: &str, calls: &str) -> String {
    let mentions = |text: &str, name: &str| text.split_whitespace().any(|word| word == name);
    let digests = [
        ("va", "va @ note"),
        ("vb", "vb @ note"),
        ("speed", "speed note"),
        ("row", "8 0 do row i cells + @ note loop"),
        ("text", "12 0 do text i + c@ note loop"),
        ("pointer", "3 0 do target i cells + @ note loop"),
        ("slot", "4 0 do i slot @ note loop"),
    ];
    let digests: Vec<_> =
        digests.iter().filter(|(name, _)| mentions(definitions, name)).map(|line| line.1).collect();
    let cut = if width == Width::Portable { " narrow" } else { "" };
    let code = format!(
        "variable trail  0 trail !\n: note ( x -- )  trail @ dup 2* swap 0< - +{cut} trail ! ;\n{definitions}: main ( -- x )\n{calls}  {} trail @ ;\n",
        digests.join(" ")
    );
    let support = SUPPORT
        .iter()
        .filter(|(name, _)| mentions(&code, name) || *name == "target" && mentions(&code, "pointer"));
    support.map(|(_, line)| format!("{line}\n")).collect::<String>() + &code
}

impl Generator<'_> {
    pub fn is_portable(&self) -> bool {
        self.width == Width::Portable
    }

    pub fn bits(&self) -> usize {
        if let Width::Bits(bits) = self.width { bits as usize } else { 16 }
    }

    /// Writes code with the given effect, after literals for any operands that are missing.
    pub fn write(&mut self, inputs: usize, code: &str, outputs: usize) {
        self.need(inputs);
        self.text += code;
        self.text.push(' ');
        self.depth = self.depth - inputs + outputs;
    }

    pub fn need(&mut self, cells: usize) {
        while self.depth < cells {
            self.operand();
        }
    }

    /// Brings the stack to a depth without losing sight of any cell.
    pub fn settle(&mut self, depth: usize) {
        self.need(depth);
        while self.depth > depth {
            match self.choices.below(4) {
                0 | 1 if self.depth > 1 => self.write(2, "xor", 1),
                3 => self.write(1, "drop", 0),
                _ => self.write(1, "note", 0),
            }
        }
    }

    pub fn number(&mut self) -> i64 {
        let top = 1i64 << (self.bits() - 1);
        let near = self.choices.pick(&[0, -1, 1]);
        let number = match self.choices.below(8) {
            0..=2 => self.choices.below(11) as i64,
            3 => -(self.choices.below(11) as i64),
            4 => (1 << self.choices.below(self.bits())) + near,
            5 => top + near,
            6 => self.choices.below(300) as i64,
            _ => (self.choices.below(1 << 16) << 16 | self.choices.below(1 << 16)) as i64,
        };
        (number + top).rem_euclid(2 * top) - top
    }

    /// Statements that end at the given depth.
    pub fn body(&mut self, scope: Scope, depth: usize) {
        let outer = std::mem::replace(&mut self.scope, Scope { nesting: scope.nesting + 1, ..scope });
        self.word.returns = self.word.returns.max(scope.returns);
        let odds = if scope.nesting == 0 { 9 } else { 3 };
        let longest = self.text.len() + 240;
        while self.text.len() < longest
            && let Some(part) = self.choices.more(odds)
        {
            self.word.work += self.scope.repeats;
            self.statement();
            self.settle(self.depth.min(DEEPEST_STACK));
            self.choices.end_part(part);
        }
        self.settle(depth);
        self.scope = outer;
    }

    /// Whether so many more cells fit on the return stack.
    pub fn has_room(&self, returns: usize) -> bool {
        self.scope.returns + returns <= DEEPEST_RETURNS
    }

    fn definition(&mut self) {
        let name = format!("w{}", self.words.len());
        let (inputs, outputs, throws) =
            (self.choices.below(4), self.choices.below(4), self.choices.one_in(5));
        self.word = Word { name: name.clone(), inputs, outputs, throws, work: 1, returns: 1 };
        (self.depth, self.locals, self.scope) =
            (inputs, 0, Scope { repeats: 1, returns: 1, ..Scope::default() });
        self.write(0, &format!(": {name}"), 0);
        if inputs > 0 && !throws && self.choices.one_in(8) {
            self.recursion();
        } else {
            if self.choices.one_in(3) {
                let count = 1 + self.choices.below(4);
                self.write(count, &format!("{{ {} }}", ["la", "lb", "lc", "ld"][..count].join(" ")), 0);
                self.locals = count;
            }
            self.body(self.scope, outputs);
        }
        let marks: &[&str] =
            if self.is_portable() { &[""] } else { &["", "", "", " noinline", " noinline", " inline"] };
        self.text += &format!(";{}\n", self.choices.pick(marks));
        self.words.push(self.word.clone());
    }

    /// The top input counts the calls down, and waits on the return stack.
    fn recursion(&mut self) {
        let Word { inputs, outputs, .. } = self.word;
        let scope = Scope { repeats: 3, returns: 6, covered: true, nesting: 1, ..self.scope };
        self.write(1, "3 and 2 min dup if 1- >r", 0);
        self.body(scope, inputs - 1);
        self.write(inputs - 1, "r> recurse", outputs);
        self.body(scope, outputs);
        self.write(0, "else", 0);
        self.depth = inputs;
        self.body(scope, outputs);
        self.write(0, "then", 0);
    }

    /// What `main` does with the latest word.
    fn trials(&mut self) {
        let word = self.word.clone();
        for _ in 0..self.choices.pick(&[1, 1, 2, 3]) {
            self.text += "  ";
            self.depth = 0;
            for _ in 0..word.inputs {
                let (number, hide) = (self.number(), self.choices.pick(&["", " hide", " hide", " hide"]));
                self.write(0, &format!("{number}{hide}"), 1);
            }
            let notes = |count| "note ".repeat(count);
            self.text += &if word.throws {
                let lost = "drop ".repeat(word.inputs);
                format!("['] {} catch ?dup if note {lost}else {}then\n", word.name, notes(word.outputs))
            } else {
                format!("{} {}\n", word.name, notes(word.outputs))
            };
        }
    }
}
