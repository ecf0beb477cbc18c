//! The order of a graph's blocks, their predecessors and their dominators.

use crate::BlockId;
use crate::value::{Edge, Graph};
use smallvec::SmallVec;

const UNREACHED: u32 = u32::MAX;

/// Names an edge by the block that it leaves and its position in that block's terminator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EdgeId {
    /// The block that it leaves.
    pub from: BlockId,
    /// Its position among that block's edges.
    pub position: usize,
}

impl EdgeId {
    /// The edge itself.
    pub fn get(self, graph: &Graph) -> &Edge {
        &graph.block(self.from).terminator.edges()[self.position]
    }

    /// The edge itself, to change it.
    pub fn get_mut(self, graph: &mut Graph) -> &mut Edge {
        &mut graph.block_mut(self.from).terminator.edges_mut()[self.position]
    }
}

/// The edges that leave a block, each with the block that it leads to.
pub fn edges_from(graph: &Graph, from: BlockId) -> impl Iterator<Item = (EdgeId, BlockId)> {
    let edges = graph.block(from).terminator.edges().iter().enumerate();
    edges.map(move |(position, edge)| (EdgeId { from, position }, edge.block))
}

/// The reachable blocks, each after all that lead to it other than round a cycle.
pub fn reverse_postorder(graph: &Graph) -> Vec<BlockId> {
    if graph.blocks.len() == 1 {
        return vec![BlockId(0)];
    }
    let mut seen = vec![false; graph.blocks.len()];
    let mut order = Vec::with_capacity(seen.len());
    let mut path = SmallVec::<[_; 32]>::from_slice(&[(BlockId(0), 0)]);
    while let Some((id, visited)) = path.pop() {
        let Some(edge) = graph.block(id).terminator.edges().iter().nth_back(visited) else {
            order.push(id);
            continue;
        };
        path.push((id, visited + 1));
        if !std::mem::replace(&mut seen[edge.block.index()], true) {
            path.push((edge.block, 0));
        }
    }
    order.reverse();
    order
}

/// Leaves the reachable blocks, in reverse postorder, and tells whether there were others.
pub fn sort_blocks(graph: &mut Graph) -> bool {
    let (order, count) = (reverse_postorder(graph), graph.blocks.len());
    if order.iter().copied().eq(graph.block_ids()) {
        return false;
    }
    let mut moved_to = vec![BlockId(0); count];
    order.iter().enumerate().for_each(|(rank, id)| moved_to[id.index()] = BlockId::new(rank));
    let mut blocks: Vec<_> = graph.blocks.drain(..).map(Some).collect();
    graph.blocks.extend(order.iter().filter_map(|id| blocks[id.index()].take()));
    for edge in graph.blocks.iter_mut().flat_map(|block| block.terminator.edges_mut()) {
        edge.block = moved_to[edge.block.index()];
    }
    graph.blocks.len() < count
}

#[derive(Clone, Default)]
struct Node {
    rank: u32,
    incoming: SmallVec<[EdgeId; 2]>,
    dominator: BlockId,
    /// The blocks that this one dominates have the `dominated` numbers from `number` on.
    number: u32,
    dominated: u32,
}

/// What is known of the reachable blocks of a graph, until an edge changes.
pub struct Flow {
    /// See [`reverse_postorder`].
    pub order: Vec<BlockId>,
    nodes: Vec<Node>,
}

impl Flow {
    /// Analyses a graph.
    pub fn of(graph: &Graph) -> Self {
        let order = reverse_postorder(graph);
        let mut nodes = vec![Node { rank: UNREACHED, ..Node::default() }; graph.blocks.len()];
        for (rank, &id) in order.iter().enumerate() {
            nodes[id.index()].rank = rank as u32;
            edges_from(graph, id).for_each(|(edge, to)| nodes[to.index()].incoming.push(edge));
        }
        let mut flow = Self { order, nodes };
        flow.find_dominators();
        flow.number_dominator_tree();
        flow
    }

    fn find_dominators(&mut self) {
        for &id in &self.order[1..] {
            self.nodes[id.index()].dominator = self.nodes[id.index()].incoming[0].from;
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &id in &self.order[1..] {
                let sources = self.incoming(id).iter().map(|edge| edge.from);
                let dominator = sources.fold(self.dominator(id), |a, b| self.common_dominator(a, b));
                changed |= std::mem::replace(&mut self.nodes[id.index()].dominator, dominator) != dominator;
            }
        }
    }

    fn number_dominator_tree(&mut self) {
        for &id in self.order.iter().rev() {
            self.nodes[id.index()].dominated += 1;
            let Node { dominator, dominated, .. } = self.nodes[id.index()];
            if dominator != id {
                self.nodes[dominator.index()].dominated += dominated;
            }
        }
        let mut used = vec![1; self.nodes.len()];
        for &id in &self.order[1..] {
            let parent = self.dominator(id).index();
            self.nodes[id.index()].number = self.nodes[parent].number + used[parent];
            used[parent] += self.nodes[id.index()].dominated;
        }
    }

    /// The block's position in `order`.
    pub fn rank(&self, id: BlockId) -> u32 {
        self.nodes[id.index()].rank
    }

    /// The edges into a block, by the order of the blocks that they leave.
    pub fn incoming(&self, id: BlockId) -> &[EdgeId] {
        &self.nodes[id.index()].incoming
    }

    /// The nearest other block on every path to this one. For the entry, itself.
    pub fn dominator(&self, id: BlockId) -> BlockId {
        self.nodes[id.index()].dominator
    }

    /// Whether every path to `b` passes `a`, which may be `b`.
    pub fn dominates(&self, a: BlockId, b: BlockId) -> bool {
        let (a, b) = (&self.nodes[a.index()], &self.nodes[b.index()]);
        b.number.wrapping_sub(a.number) < a.dominated
    }

    /// The last block that dominates both.
    pub fn common_dominator(&self, mut a: BlockId, mut b: BlockId) -> BlockId {
        while a != b {
            if self.rank(a) > self.rank(b) { a = self.dominator(a) } else { b = self.dominator(b) }
        }
        a
    }

    /// Whether an edge between these blocks closes a cycle.
    pub fn goes_back(&self, from: BlockId, to: BlockId) -> bool {
        self.rank(to) <= self.rank(from)
    }
}
