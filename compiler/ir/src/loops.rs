//! The natural loops of a graph. A cycle with several entries is not one, and is left as it is.

use crate::BlockId;
use crate::value::Graph;
use smallvec::SmallVec;

use crate::flow::{EdgeId, Flow, edges_from};

/// A header, and the blocks that lead back to it.
pub struct Loop {
    /// The one block by which it is entered.
    pub header: BlockId,
    /// In reverse postorder, with those of inner loops.
    pub blocks: Vec<BlockId>,
    /// The edges to the header from outside.
    pub entries: SmallVec<[EdgeId; 1]>,
    /// The edges to the header from inside.
    pub latches: SmallVec<[EdgeId; 1]>,
    /// Whether it holds no other loop.
    pub is_innermost: bool,
    parent: Option<usize>,
    depth: u32,
}

impl Loop {
    /// The block that jumps to the header from outside, if the loop has a single entry.
    pub fn preheader(&self) -> BlockId {
        self.entries[0].from
    }

    /// Whether a block of the loop runs in every turn that is completed.
    pub fn always_runs(&self, flow: &Flow, block: BlockId) -> bool {
        self.latches.iter().all(|latch| flow.dominates(block, latch.from))
    }
}

/// All loops of a graph, with the flow that they were found from.
pub struct Loops {
    /// The order of the blocks, and their dominators.
    pub flow: Flow,
    /// Inner loops come before those around them.
    pub all: Vec<Loop>,
    innermost: Vec<Option<usize>>,
}

impl Loops {
    /// Analyses a graph.
    pub fn of(graph: &Graph) -> Self {
        let mut loops =
            Self { flow: Flow::of(graph), all: Vec::new(), innermost: vec![None; graph.blocks.len()] };
        for rank in (0..loops.flow.order.len()).rev() {
            loops.find(loops.flow.order[rank]);
        }
        for index in (0..loops.all.len()).rev() {
            loops.all[index].depth = 1 + loops.all[index].parent.map_or(0, |parent| loops.all[parent].depth);
        }
        for &block in &loops.flow.order {
            let mut around = loops.innermost[block.index()];
            while let Some(index) = around {
                loops.all[index].blocks.push(block);
                around = loops.all[index].parent;
            }
        }
        loops
    }

    fn find(&mut self, header: BlockId) {
        let (latches, entries): (SmallVec<_>, SmallVec<_>) = self
            .flow
            .incoming(header)
            .iter()
            .copied()
            .partition(|edge| self.flow.dominates(header, edge.from));
        if latches.is_empty() {
            return;
        }
        let index = self.all.len();
        let mut is_innermost = true;
        self.innermost[header.index()] = Some(index);
        let mut pending: Vec<EdgeId> = latches.to_vec();
        while let Some(EdgeId { from, .. }) = pending.pop() {
            let Some(mut inner) = self.innermost[from.index()] else {
                self.innermost[from.index()] = Some(index);
                pending.extend(self.flow.incoming(from));
                continue;
            };
            while let Some(parent) = self.all.get(inner).and_then(|inner| inner.parent) {
                inner = parent;
            }
            if inner != index {
                is_innermost = false;
                self.all[inner].parent = Some(index);
                pending.extend(&self.all[inner].entries);
            }
        }
        self.all.push(Loop {
            header,
            blocks: Vec::new(),
            entries,
            latches,
            is_innermost,
            parent: None,
            depth: 0,
        });
    }

    /// The position in `all` of the innermost loop around a block.
    pub fn innermost(&self, block: BlockId) -> Option<usize> {
        self.innermost.get(block.index()).copied().flatten()
    }

    /// The innermost loop around a block.
    pub fn around(&self, block: BlockId) -> Option<&Loop> {
        self.innermost(block).map(|index| &self.all[index])
    }

    /// How many loops are around a block.
    pub fn depth(&self, block: BlockId) -> u32 {
        self.around(block).map_or(0, |around| around.depth)
    }

    /// Whether a block is in a loop, or in one inside that.
    pub fn contains(&self, outer: &Loop, block: BlockId) -> bool {
        let mut around = self.around(block);
        while let Some(inner) = around.filter(|inner| inner.depth > outer.depth) {
            around = inner.parent.map(|parent| &self.all[parent]);
        }
        around.is_some_and(|around| around.header == outer.header)
    }

    /// The edges that leave a loop.
    pub fn exits(&self, graph: &Graph, each: &Loop) -> Vec<EdgeId> {
        let edges = each.blocks.iter().flat_map(|&block| edges_from(graph, block));
        edges.filter(|&(_, to)| !self.contains(each, to)).map(|(edge, _)| edge).collect()
    }
}
