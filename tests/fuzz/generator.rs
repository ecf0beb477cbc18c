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

const DEEPEST_STACK: usize = 6;
/// Cells on the return stack, calls included. The smallest hardware must have room left for the library.
const DEEPEST_RETURNS: usize = 8;
/// Statements that one word may execute.
pub const MOST_WORK: usize = 600;

/// A word that later ones can call.
#[derive(Clone, Default)]
pub struct Word {
    pub name: String,
    pub inputs: usize,
    pub outputs: usize,
    pub throws: bool,
    pub work: usize,
    pub returns: usize,
}

/// What the index of a `do` loop is known to be.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Index {
    #[default]
    Any,
    /// Within 0..8.
    Small,
    /// Within 0..24.
    Large,
    CellAddress,
    CharAddress,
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
    /// What `i` and `j` hold.
    pub indices: [Index; 2],
    pub in_recursion: bool,
    /// How many more calls the word may make of itself.
    pub recursions: usize,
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
    /// The code of the word under way, and what must be defined before it.
    pub text: String,
    pub preamble: String,
}

pub fn program(choices: &mut Choices, width: Width) -> String {
    let mut generator = Generator {
        choices,
        width,
        words: Vec::new(),
        word: Word::default(),
        locals: 0,
        scope: Scope::default(),
        depth: 0,
        text: String::new(),
        preamble: String::new(),
    };
    let (mut definitions, mut calls) = (String::new(), String::new());
    while generator.words.len() < 7
        && let Some(part) = generator.choices.more(if generator.words.is_empty() { 1000 } else { 1 })
    {
        definitions += &generator.definition();
        if generator.choices.one_in(12) {
            definitions += &format!(":noname {} ; execute\n", generator.trial());
        }
        for _ in 0..generator.choices.pick(&[1, 1, 2, 2]) {
            calls += &format!("  {}\n", generator.trial());
        }
        generator.choices.end_part(part);
    }
    crate::support::assemble(width, &definitions, &calls)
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
        let longest = self.text.len() + 200;
        while self.text.len() < longest
            && let Some(part) = self.choices.more(odds)
        {
            self.word.work += self.scope.repeats;
            self.statement();
            self.settle(self.depth.min(DEEPEST_STACK));
            self.choices.end_part(part);
        }
        self.settle(depth);
        self.scope = Scope { recursions: outer.recursions.min(self.scope.recursions), ..outer };
    }

    /// Whether so many more cells fit on the return stack.
    pub fn has_room(&self, returns: usize) -> bool {
        self.scope.returns + returns <= DEEPEST_RETURNS
    }
}
