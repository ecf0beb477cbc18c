//! A function as the search sees it: blocks of nodes, each with the ways that it can be done.

mod flow;
mod lower;
mod shape;

use std::rc::Rc;

use crossforth_ir::{Constant, Diagnostic, FunctionId, SiteId, value};
use smallvec::SmallVec;

use crate::context::Context;
use crate::erased::Opcode;
use crate::price::Price;
use crate::{Cells, Item};

/// What a cell holds: a value or a constant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Token(pub u32);

impl Token {
    /// A cell that nothing reads.
    pub const JUNK: Self = Self(0);
    /// The cell that the block's branch tests.
    pub const CONDITION: Self = Self(1);
    /// The token of the first value. Those of constants follow the values'.
    const FIRST: u32 = 2;

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Some cells, the top one last.
pub(crate) type Tokens = SmallVec<[Token; 4]>;

/// One way to do a node. Pairs are the data stack and the return stack.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub takes: [Tokens; 2],
    pub leaves: [Tokens; 2],
    pub code: Rc<[Item<Opcode>]>,
    pub price: Price,
    pub scratch: Cells,
    pub begins_with_literal: bool,
    /// For a test: the result is zero when the condition holds.
    pub inverts: bool,
}

impl Choice {
    pub fn operands(&self) -> [&[Token]; 2] {
        [&self.takes[0], &self.takes[1]]
    }
}

/// How a node meets the dynamic stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Footing {
    /// It does not: its operands and results are on top of whatever is there.
    Top,
    /// Its operands must be all that the function has on the data stack.
    Bare,
    /// Its results appear under all that the function has on the data stack.
    Beneath,
}

/// An instruction of the value form.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub choices: Vec<Choice>,
    /// What the cheapest choice takes.
    pub operands: Tokens,
    pub results: Tokens,
    /// Whether it is as cheap with its operands in another order.
    pub commutes: bool,
    /// The price of the cheapest choice, with its literals.
    pub least: Price,
    /// The nodes of its block that must come before it.
    pub after: SmallVec<[u32; 4]>,
    /// If it begins to compute an operand of a later node, the operands before that one.
    pub lead: Tokens,
    pub footing: Footing,
    pub call: Option<Call>,
    pub site: SiteId,
}

/// What a call does to its caller's temporaries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Call {
    /// The caller may run again before it returns, and overwrite its static slots.
    pub reenters: bool,
    /// It may recur, so each cell held across it is held many times over.
    pub recurs: bool,
    /// It needs all the room on the stacks that it can get.
    pub needs_room: bool,
}

/// A transfer of control.
#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub target: usize,
    pub arguments: Tokens,
    /// How often it is taken, for each run of the function.
    pub weight: f32,
    /// The values that it carries, by the names that they have before it, in order of token.
    pub needs: Vec<Need>,
}

impl Edge {
    pub fn need(&self, token: Token) -> Option<&Need> {
        find(&self.needs, token)
    }
}

fn find(needs: &[Need], token: Token) -> Option<&Need> {
    needs.binary_search_by_key(&token, |need| need.token).ok().map(|at| &needs[at])
}

/// How a block ends.
#[derive(Clone, Debug)]
pub(crate) enum End {
    Jump,
    /// To the first edge if the condition of [`Token::CONDITION`] holds.
    Branch,
    /// To the first edge, with `next` made, if `counter` is not zero.
    CountDown {
        counter: Token,
        next: Token,
    },
    /// `table` holds positions among the edges.
    Switch {
        index: Token,
        table: Vec<usize>,
    },
    /// With only these cells on the data stack: a return or a tail call.
    Leave {
        cells: Tokens,
        by: Item<Opcode>,
    },
    Unreachable,
}

/// A value that is still needed, as seen from the start of a block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Need {
    pub token: Token,
    /// About how many nodes run before its next use.
    pub distance: u32,
    /// About how many uses it has left.
    pub uses: f32,
}

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub parameters: Tokens,
    pub nodes: Vec<Node>,
    pub end: End,
    pub edges: Vec<Edge>,
    pub site: SiteId,
    /// What must be at hand on entry, parameters included, in order of token.
    pub needs: Vec<Need>,
    pub ways_in: u32,
    /// How often it runs, for each run of the function.
    pub weight: f32,
    /// If it is the header of a loop, all the blocks of that loop, in order.
    pub body: Vec<usize>,
    /// The header of the innermost loop that it is in.
    pub header: Option<usize>,
}

impl Block {
    pub fn need(&self, token: Token) -> Option<&Need> {
        find(&self.needs, token)
    }

    /// What an edge into this block passes for one of its tokens.
    pub fn source(&self, edge: &Edge, token: Token) -> Token {
        self.parameters
            .iter()
            .position(|&parameter| parameter == token)
            .map_or(token, |at| edge.arguments[at])
    }

    /// What its end reads, apart from its edges' arguments.
    pub fn end_operands(&self) -> &[Token] {
        match &self.end {
            End::Branch => &[Token::CONDITION],
            End::CountDown { counter: token, .. } | End::Switch { index: token, .. } => {
                std::slice::from_ref(token)
            }
            End::Leave { cells, .. } => cells,
            End::Jump | End::Unreachable => &[],
        }
    }
}

/// Blocks in reverse postorder. Only the entry and the blocks with several ways in have parameters.
pub(crate) struct Function {
    pub blocks: Vec<Block>,
    first_constant: u32,
    /// With the price of each one's literal.
    constants: Vec<(Constant, Price)>,
    /// For each value, one that stands for all those that edges pass to one another: they had best share a slot.
    kin: Vec<Token>,
}

impl Function {
    /// `calls` tells of a call to a function, or of `execute`.
    pub fn new(
        context: &Context,
        graph: &value::Graph,
        calls: &dyn Fn(Option<FunctionId>) -> Call,
    ) -> Result<Self, Diagnostic> {
        let mut function = lower::lower(context, &shape::reshape(context.program, graph), calls)?;
        flow::analyse(&mut function, context.level);
        Ok(function)
    }

    /// Each callee, `None` for `execute`, with how often that call is made.
    pub fn calls(&self) -> impl Iterator<Item = (Option<FunctionId>, f32)> {
        self.blocks.iter().flat_map(|block| {
            let last = if let End::Leave { by, .. } = &block.end { Some(by) } else { None };
            let calls = block.nodes.iter().filter(|node| node.call.is_some());
            calls.flat_map(|node| node.choices[0].code.iter()).chain(last).filter_map(move |item| match *item
            {
                Item::Call(callee) | Item::TailCall(callee) => Some((Some(callee), block.weight)),
                Item::Execute | Item::TailExecute => Some((None, block.weight)),
                _ => None,
            })
        })
    }

    pub fn token_count(&self) -> usize {
        self.first_constant as usize + self.constants.len()
    }

    /// The constant that a token is, with the price of its literal.
    pub fn constant(&self, token: Token) -> Option<(Constant, Price)> {
        token.0.checked_sub(self.first_constant).map(|at| self.constants[at as usize])
    }

    pub fn is_constant(&self, token: Token) -> bool {
        token.0 >= self.first_constant
    }

    pub fn kin(&self, token: Token) -> Token {
        self.kin.get(token.index()).copied().unwrap_or(token)
    }
}
