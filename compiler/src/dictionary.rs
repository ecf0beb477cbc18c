//! Words, word lists and the search order.

use std::rc::Rc;
use std::sync::Arc;

use crossforth_ir::stack::{Block, Graph, Step, Terminator};
use crossforth_ir::{FunctionId, Inlining, Origin, Signature, Span};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::Compiler;
use crate::cell::{Cell, WordId};
use crate::fault::Outcome;
use crate::memory::Arena;

/// A word that is written in Rust.
pub(crate) type HostFn = fn(&mut Compiler<'_>) -> Outcome;

/// A word in Rust that has data of its own.
pub(crate) type HostClosure = Rc<dyn Fn(&mut Compiler<'_>) -> Outcome>;

/// A name as it was parsed. Nearly all fit without an allocation.
pub(crate) type Name = SmallVec<[u8; 24]>;

fn lower_case(name: &[u8]) -> Name {
    let mut name = Name::from_slice(name);
    name.make_ascii_lowercase();
    name
}

/// The word list that holds the built-in words.
pub(crate) const FORTH: u32 = 1;

/// About how many words every build begins with.
const LIBRARY_WORDS: usize = 880;

/// A piece of a `code` word.
#[derive(Clone)]
pub(crate) enum AssemblyPiece {
    Name(String),
    Value(Cell),
}

/// What a word does. In a graph, a [`FunctionId`] is the number of a word.
#[derive(Clone)]
pub(crate) enum Behaviour {
    /// Its definition has not ended.
    Unfinished,
    /// Its definition had an error.
    Broken,
    Colon(Rc<Graph<Cell>>),
    /// A primitive or a constant, compiled in place.
    Steps(Rc<[Step<Cell>]>),
    Exit,
    Host(HostFn),
    Closure(HostClosure),
    Created {
        body: Cell,
        does: Option<WordId>,
    },
    Value {
        body: Cell,
        cells: u32,
    },
    Deferred {
        body: Cell,
    },
    Local {
        first: u32,
        cells: u32,
    },
    Assembly(Signature, Rc<[(AssemblyPiece, Span)]>),
    Alias(WordId),
    Arena(Arena),
    /// Recognizers, the last tried first.
    Sequence(Vec<WordId>),
}

#[derive(Clone)]
pub(crate) struct Word {
    pub name: Arc<str>,
    pub span: Span,
    pub origin: Origin,
    pub behaviour: Behaviour,
    pub immediate: bool,
    pub compile_only: bool,
    /// Whether a resident system leaves out its name.
    pub headerless: bool,
    /// Whether only the library sees it.
    pub internal: bool,
    pub wordlist: u32,
    /// What the image holds in its place.
    pub on_target: Option<WordId>,
    /// What `compile,` of it runs.
    pub optimizer: Option<WordId>,
    pub inlining: Inlining,
    /// Whether other code may run between any two instructions once it is linked.
    pub preempts: bool,
    /// Its stack comment.
    pub comment: Option<(Arc<str>, Span)>,
}

impl Word {
    pub fn new(name: Arc<str>, span: Span, origin: Origin, behaviour: Behaviour) -> Self {
        let parenthesised =
            name.len() > 2 && name.starts_with('(') && name.ends_with(')') && &*name != "(local)";
        Self {
            internal: origin == Origin::Library && parenthesised,
            name,
            span,
            origin,
            behaviour,
            immediate: false,
            compile_only: false,
            headerless: false,
            wordlist: 0,
            on_target: None,
            optimizer: None,
            inlining: Inlining::ByCost,
            preempts: false,
            comment: None,
        }
    }

    /// What `>body` gives.
    pub fn body(&self) -> Option<Cell> {
        match self.behaviour {
            Behaviour::Created { body, .. }
            | Behaviour::Value { body, .. }
            | Behaviour::Deferred { body } => Some(body),
            _ => None,
        }
    }

    /// The steps of a small library word that may stand in for a call of it, with no optimiser at work.
    pub fn expansion(&self) -> Option<&[(Step<Cell>, Span)]> {
        let Behaviour::Colon(graph) = &self.behaviour else { return None };
        let [block] = &graph.blocks[..] else { return None };
        if self.origin == Origin::User || self.inlining != Inlining::Always || graph.locals > 0 {
            return None;
        }
        let depth = block.steps.iter().try_fold(0u8, |depth, (step, _)| match step {
            Step::ToReturn => depth.checked_add(1),
            Step::FromReturn => depth.checked_sub(1),
            Step::CopyReturn(position) => (*position < depth).then_some(depth),
            Step::Execute => None,
            _ => Some(depth),
        });
        (depth == Some(0)).then_some(&block.steps)
    }
}

/// The step that calls a word.
pub(crate) fn call(word: WordId) -> Step<Cell> {
    Step::Call(FunctionId(word.0))
}

/// A definition of one block.
pub(crate) fn straight<L>(steps: impl IntoIterator<Item = Step<L>>, span: Span) -> Graph<L> {
    let steps = steps.into_iter().map(|step| (step, span)).collect();
    Graph { blocks: vec![Block { steps, terminator: Terminator::Return, span }], locals: 0 }
}

/// Where names are looked up and defined.
#[derive(Clone)]
pub(crate) struct SearchOrder {
    /// The last is searched first.
    pub lists: Vec<u32>,
    pub current: u32,
}

impl Default for SearchOrder {
    fn default() -> Self {
        Self { lists: vec![FORTH, FORTH], current: FORTH }
    }
}

#[derive(Clone)]
pub(crate) struct Dictionary {
    pub words: Vec<Word>,
    /// The words that can be found, oldest first.
    pub revealed: Vec<WordId>,
    /// The same, by their names in lower case.
    by_name: FxHashMap<Name, SmallVec<[WordId; 4]>>,
    pub order: SearchOrder,
    /// The name of each word list, from [`FORTH`] on.
    pub wordlists: Vec<Arc<str>>,
    /// What `immediate` and `does>` change.
    pub latest: WordId,
    /// What searches have looked at, for the limit on steps.
    pub words_passed: std::cell::Cell<u64>,
}

impl Dictionary {
    pub fn new() -> Self {
        Self {
            words: Vec::with_capacity(LIBRARY_WORDS),
            revealed: Vec::new(),
            by_name: FxHashMap::with_capacity_and_hasher(LIBRARY_WORDS, Default::default()),
            order: SearchOrder::default(),
            wordlists: vec!["forth".into()],
            latest: WordId(0),
            words_passed: Default::default(),
        }
    }

    /// Adds a word that cannot be found yet.
    pub fn add(&mut self, word: Word) -> WordId {
        self.words.push(Word { wordlist: self.order.current, ..word });
        WordId::new(self.words.len() - 1)
    }

    pub fn reveal(&mut self, word: WordId) {
        let namesakes = self.by_name.entry(lower_case(self.words[word.index()].name.as_bytes())).or_default();
        if namesakes.last() != Some(&word) {
            namesakes.push(word);
            self.revealed.push(word);
        }
    }

    /// Hides all but the first `count` words that were revealed.
    pub fn forget(&mut self, count: usize) {
        for word in self.revealed.split_off(count.min(self.revealed.len())) {
            let name = lower_case(self.words[word.index()].name.as_bytes());
            self.by_name.get_mut(&name).and_then(SmallVec::pop);
        }
    }

    /// Whether source of that origin sees a word: the library never sees the user's, nor the user its internals.
    pub fn is_visible(&self, word: WordId, to: Origin) -> bool {
        match to {
            Origin::Library => self[word].origin == Origin::Library,
            Origin::User => !self[word].internal,
        }
    }

    /// Looks a name up in word lists, the last first.
    pub fn search(&self, name: &[u8], lists: &[u32], from: Origin) -> Option<WordId> {
        let namesakes = if name.iter().any(u8::is_ascii_uppercase) {
            self.by_name.get(&lower_case(name))?
        } else {
            self.by_name.get(name)?
        };
        lists.iter().rev().find_map(|&list| {
            namesakes
                .iter()
                .rev()
                .copied()
                .inspect(|_| self.words_passed.update(|passed| passed + 1))
                .find(|&word| self[word].wordlist == list && self.is_visible(word, from))
        })
    }

    /// The word that an alias stands for.
    pub fn resolve(&self, word: WordId) -> WordId {
        match self[word].behaviour {
            Behaviour::Alias(meant) => meant,
            _ => word,
        }
    }

    /// The user's word, or failing that the library's, whose name is most like `name`.
    pub fn nearest(&self, name: &str, from: Origin) -> Option<&str> {
        let name = name.to_ascii_lowercase();
        let tolerance = (name.chars().count() / 3).clamp(1, 3);
        let searched = |word: &&WordId| {
            self.is_visible(**word, from) && self.order.lists.contains(&self[**word].wordlist)
        };
        let names = self.revealed.iter().rev().filter(searched).map(|&word| &*self[word].name);
        names
            .filter(|known| known.len().abs_diff(name.len()) <= tolerance && known.len().max(name.len()) > 2)
            .map(|known| (strsim::osa_distance(&known.to_ascii_lowercase(), &name), known))
            .filter(|&(distance, _)| distance <= tolerance)
            .min_by_key(|&(distance, _)| distance)
            .map(|(_, known)| known)
    }
}

impl std::ops::Index<WordId> for Dictionary {
    type Output = Word;

    fn index(&self, word: WordId) -> &Word {
        &self.words[word.index()]
    }
}

impl std::ops::IndexMut<WordId> for Dictionary {
    fn index_mut(&mut self, word: WordId) -> &mut Word {
        &mut self.words[word.index()]
    }
}
