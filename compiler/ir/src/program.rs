//! A whole program: functions and data, in either form of the IR.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::{Assembly, Primitive, Site, SiteId, Span};

crate::index_type! {
    /// An entry of [`Program::functions`].
    pub FunctionId
}

crate::index_type! {
    /// An entry of [`Program::objects`].
    pub ObjectId
}

crate::index_type! {
    /// A basic block within its function. Block 0 is the entry, and nothing jumps to it.
    pub BlockId
}

/// A cell that is known by the time the image is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Constant {
    /// A plain number.
    Number(u32),
    /// An address in data memory.
    Data {
        /// What it points into.
        object: ObjectId,
        /// Address units from the object's start, wrapping at the cell width.
        offset: u32,
    },
    /// An execution token: never zero, and different for different functions.
    Code(FunctionId),
}

/// Who wrote a function or a datum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The user. So is anything that the optimiser cuts out of the user's code.
    User,
    /// The library or a target's runtime.
    Library,
}

/// Whether calls of a function are replaced by its code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inlining {
    /// Where that pays.
    ByCost,
    /// At every level.
    Always,
    /// Never; nor is the function specialised for its callers or given another signature than its stack effect.
    Never,
}

/// How a function takes and gives cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    /// Cells passed as values.
    pub inputs: u32,
    /// Cells returned as values.
    pub outputs: u32,
    /// Whether it may also use the dynamic stack, which lies under those cells. No temporary of a caller may lie between.
    pub dynamic: bool,
}

impl Signature {
    /// Everything goes by the dynamic stack.
    pub const DYNAMIC: Self = Self { inputs: 0, outputs: 0, dynamic: true };

    /// A static effect.
    pub const fn fixed(inputs: u32, outputs: u32) -> Self {
        Self { inputs, outputs, dynamic: false }
    }
}

/// What a function is made of.
#[derive(Clone, Debug, PartialEq)]
pub enum Body<G> {
    /// Basic blocks.
    Graph(G),
    /// Assembly. It may read and write any data that escapes or that it names, and run any function whose token is taken.
    Assembly(Assembly),
}

/// A word with code.
#[derive(Clone, Debug, PartialEq)]
pub struct Function<G> {
    /// Its name, which need not be unique.
    pub name: Arc<str>,
    /// Its name in its definition.
    pub span: Span,
    /// Who wrote it.
    pub origin: Origin,
    /// The stack comment after its name, without the parentheses.
    pub comment: Option<(Arc<str>, Span)>,
    /// Whether it is inlined.
    pub inlining: Inlining,
    /// Declared for assembly; for a graph, [`Signature::DYNAMIC`] until the effect is inferred.
    pub signature: Signature,
    /// Its code.
    pub body: Body<G>,
}

/// A cell of initialised data that holds an address or a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Relocation {
    /// Address units from the start of the object that holds the cell.
    pub offset: u32,
    /// What the cell holds.
    pub target: Constant,
    /// Added to that.
    pub addend: u32,
}

/// A region of data memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    /// The word that began it, or a description.
    pub name: Arc<str>,
    /// Where it was defined.
    pub span: Span,
    /// Who defined it.
    pub origin: Origin,
    /// Its address, if that is settled. The linker settles the rest before a back end sees them.
    pub address: Option<u32>,
    /// Its length in address units.
    pub size: u32,
    /// Its first value, one entry an address unit, with zero under a relocation. `None` if start-up may leave it undefined.
    pub contents: Option<Vec<u32>>,
    /// The cells of `contents` that hold addresses or tokens.
    pub relocations: Vec<Relocation>,
    /// Whether it is in the image even if nothing refers to it, as the user's dictionary is.
    pub pinned: bool,
    /// Whether an address of unknown origin may point into it, for a reason that the program does not show.
    pub escapes: bool,
    /// Whether a program may not write it: a string literal.
    pub read_only: bool,
    /// Whether something outside the program reads or writes it.
    pub volatile: bool,
}

/// Everything that goes into one image. `G` is the graph of one form of the IR.
#[derive(Clone, Debug, PartialEq)]
pub struct Program<G> {
    /// The functions. The optimiser leaves only those that are reachable.
    pub functions: Vec<Function<G>>,
    /// The data. The optimiser leaves only what is pinned or reachable.
    pub objects: Vec<Object>,
    /// Where each instruction came from.
    pub sites: Vec<Site>,
    /// Runs after reset, with empty stacks, once data memory is set. It calls the entry word and never returns.
    pub start: FunctionId,
    /// The handler of each interrupt line, with the effect `( -- )`.
    pub interrupts: BTreeMap<u32, FunctionId>,
    /// Functions that stand in for the primitives that the processor lacks. For a shift, only where the count varies.
    /// The optimiser uses them up.
    pub routines: BTreeMap<Primitive, FunctionId>,
    /// Library words that passes may insert calls to, by name. The optimiser uses them up.
    pub services: BTreeMap<Arc<str>, FunctionId>,
    /// Whether data memory is looked at or changed from outside between words, so that nothing writable folds.
    pub open_world: bool,
    /// Whether a function whose token is taken may start to run between any two instructions.
    pub preemptive: bool,
}

impl<G> Program<G> {
    /// One function.
    pub fn function(&self, id: FunctionId) -> &Function<G> {
        &self.functions[id.index()]
    }

    /// One object.
    pub fn object(&self, id: ObjectId) -> &Object {
        &self.objects[id.index()]
    }

    /// One site.
    pub fn site(&self, id: SiteId) -> &Site {
        &self.sites[id.index()]
    }

    /// Every function's id.
    pub fn function_ids(&self) -> impl Iterator<Item = FunctionId> + use<G> {
        (0..self.functions.len()).map(FunctionId::new)
    }
}
