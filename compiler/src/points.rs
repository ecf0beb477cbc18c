//! Marks the user's words at every point that a debugger or a coverage report speaks of.
//!
//! A mark emits no code, but there the data stack is as the source left it, whatever the back end does in between.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use crossforth_ir::stack::{Block, Graph, Step, Terminator};
use crossforth_ir::{BlockId, Mark, Origin, Span};
use rustc_hash::FxHashMap;

use crate::Compiler;
use crate::cell::{Cell, WordId};
use crate::dictionary::Behaviour;

/// What is about to happen at a point.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PointKind {
    /// A definition begins.
    Entry,
    /// A word of its source runs.
    Word,
    /// The top of the stack goes into this local.
    Local(Arc<str>),
    /// A branch goes one of its two ways: true for a true flag, or for another turn of a loop.
    Branch(bool),
}

/// A place in one of the user's definitions. [`Marks::points`](crossforth_image::Marks::points) has its addresses.
#[derive(Clone, Debug)]
pub struct Point {
    /// What happens there.
    pub kind: PointKind,
    /// The definition.
    pub word: Arc<str>,
    /// Whether the definition needs the compiler.
    pub host_only: bool,
    /// Its file.
    pub path: PathBuf,
    /// The text of that file.
    pub text: Arc<str>,
    /// The line, from 1.
    pub line: u32,
    /// The column, from 1.
    pub column: u32,
}

#[derive(Default)]
pub(crate) struct Points {
    list: Vec<Point>,
    graphs: FxHashMap<WordId, Rc<Graph<Cell>>>,
}

impl Compiler<'_> {
    /// The points of all the user's definitions so far. A point's number is its position.
    pub fn points(&mut self) -> &[Point] {
        for id in (0..self.dictionary.words.len()).map(WordId::new) {
            let word = &self.dictionary[id];
            if let Behaviour::Colon(graph) = &word.behaviour
                && word.origin == Origin::User
                && !self.points.graphs.contains_key(&id)
            {
                let host_only = word.on_target.is_some() || self.is_host_only(id);
                let mut marker = Marker { compiler: self, word: id, host_only, added: Vec::new() };
                let marked = marker.graph(graph);
                let added = marker.added;
                self.points.list.extend(added);
                self.points.graphs.insert(id, marked.into());
            }
        }
        &self.points.list
    }

    /// A word's graph with its marks, if the image is to have them.
    pub(crate) fn marked_graph(&self, word: WordId) -> Option<Rc<Graph<Cell>>> {
        self.points.graphs.get(&word).filter(|_| self.options.points).cloned()
    }
}

struct Marker<'c, 'a> {
    compiler: &'c Compiler<'a>,
    word: WordId,
    host_only: bool,
    added: Vec<Point>,
}

impl Marker<'_, '_> {
    fn mark(&mut self, kind: PointKind, span: Span) -> (Step<Cell>, Span) {
        let (compiler, number) = (self.compiler, self.compiler.points.list.len() + self.added.len());
        let (file, (line, column)) =
            (compiler.sources.file(span.file), compiler.sources.line_and_column(span));
        let (word, host_only) = (compiler.dictionary[self.word].name.clone(), self.host_only);
        self.added.push(Point {
            kind,
            word,
            host_only,
            path: file.path.clone(),
            text: file.text.clone(),
            line,
            column,
        });
        (Step::Mark(Mark::Point(number as u32)), span)
    }

    fn graph(&mut self, source: &Graph<Cell>) -> Graph<Cell> {
        let mut blocks = source.blocks.clone();
        let entry = self.mark(PointKind::Entry, self.compiler.dictionary[self.word].span);
        for (index, entered_by) in ways_in(source).into_iter().enumerate() {
            let Some(entered_by) = entered_by else { continue };
            let (block, first_new) = (&source.blocks[index], blocks.len());
            blocks[index].steps = self.steps(block, entered_by);
            let (yes, no) = (BlockId::new(first_new), BlockId::new(first_new + 1));
            blocks[index].terminator = match block.terminator {
                Terminator::Branch { .. } => Terminator::Branch { nonzero: yes, zero: no },
                Terminator::Loop { .. } => Terminator::Loop { again: yes, done: no },
                Terminator::PlusLoop { .. } => Terminator::PlusLoop { again: yes, done: no },
                _ => continue,
            };
            for (way, next) in [true, false].into_iter().zip(block.terminator.successors()) {
                let steps = vec![self.mark(PointKind::Branch(way), block.span)];
                blocks.push(Block { steps, terminator: Terminator::Jump(next), span: block.span });
            }
        }
        blocks[0].steps.insert(0, entry);
        Graph { blocks, locals: source.locals }
    }

    /// One word of source may be several steps, and may go on in the block that it branches to.
    fn steps(&mut self, block: &Block<Cell>, mut last: Span) -> Vec<(Step<Cell>, Span)> {
        let mut steps = Vec::new();
        for &(step, span) in &block.steps {
            if std::mem::replace(&mut last, span) != span {
                steps.push(self.mark(PointKind::Word, span));
            }
            if let Step::SetLocal(local) = step {
                steps.push(self.mark(PointKind::Local(self.name_of_local(local)), span));
            }
            steps.push((step, span));
        }
        if last != block.span && !matches!(block.terminator, Terminator::Jump(_)) {
            steps.push(self.mark(PointKind::Word, block.span));
        }
        steps
    }

    /// A definition's locals follow it in the dictionary.
    fn name_of_local(&self, local: u32) -> Arc<str> {
        let name = self.compiler.dictionary.words[self.word.index()..].iter().find_map(|word| {
            match word.behaviour {
                Behaviour::Local { first, .. } if local == first => Some(word.name.clone()),
                Behaviour::Local { first, cells: 2 } if local == first + 1 => {
                    Some(format!("{}(high)", word.name).into())
                }
                _ => None,
            }
        });
        name.unwrap_or_else(|| "?".into())
    }
}

/// For each block that can be reached, the text of a word that leads to it.
fn ways_in(graph: &Graph<Cell>) -> Vec<Option<Span>> {
    let mut ways = vec![None; graph.blocks.len()];
    let mut waiting = vec![(BlockId(0), Span::default())];
    while let Some((id, span)) = waiting.pop() {
        if ways[id.index()].is_none() {
            ways[id.index()] = Some(span);
            let block = &graph.blocks[id.index()];
            waiting.extend(block.terminator.successors().map(|next| (next, block.span)));
        }
    }
    ways
}
