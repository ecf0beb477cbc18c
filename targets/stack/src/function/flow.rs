//! Finds a function's loops, how often its blocks run, and what each of them needs.

use crossforth_ir::Level;

use super::{Block, End, Function, Need, Token};

/// How many times a loop is taken to turn. Where bytes count, every block counts nearly alike.
fn turns(level: Level) -> f32 {
    if level == Level::Small { 1.0 } else { 8.0 }
}

/// Makes a use after a loop seem further off than any within it.
const LOOP_DISTANCE: u32 = 1000;

/// More uses than this are not told apart.
const MANY_USES: f32 = 4.0;

pub(super) fn analyse(function: &mut Function, level: Level) {
    let loops = find_loops(&mut function.blocks);
    weigh(&mut function.blocks, &loops, turns(level));
    find_needs(function, &loops);
    find_kin(function);
    function.blocks.iter_mut().zip(&loops.0).for_each(|(block, &header)| block.header = header);
    if level == Level::Small {
        flatten_weights(&mut function.blocks, &loops);
    }
}

/// For each block, the header of the innermost loop that holds it.
struct Loops(Vec<Option<usize>>);

impl Loops {
    fn is_left(&self, blocks: &[Block], from: usize, to: usize) -> bool {
        self.0[from].is_some_and(|header| blocks[header].body.binary_search(&to).is_err())
    }
}

fn find_loops(blocks: &mut [Block]) -> Loops {
    let mut sources = vec![Vec::new(); blocks.len()];
    for (at, block) in blocks.iter().enumerate() {
        block.edges.iter().for_each(|edge| sources[edge.target].push(at));
    }
    let mut innermost = vec![None; blocks.len()];
    let mut seen_for = vec![usize::MAX; blocks.len()];
    for (header, block) in blocks.iter_mut().enumerate() {
        block.ways_in = sources[header].len() as u32;
        let mut pending: Vec<_> =
            sources[header].iter().copied().filter(|&source| source >= header).collect();
        if pending.is_empty() {
            continue;
        }
        let mut body = vec![header];
        seen_for[header] = header;
        while let Some(at) = pending.pop_if(|at| *at >= header) {
            if std::mem::replace(&mut seen_for[at], header) != header {
                body.push(at);
                pending.extend(&sources[at]);
            }
        }
        // A cycle with a second way in is no loop: its blocks are treated as any others.
        if pending.is_empty() {
            body.sort_unstable();
            body.iter().for_each(|&at| innermost[at] = Some(header));
            block.body = body;
        }
    }
    Loops(innermost)
}

fn weigh(blocks: &mut [Block], loops: &Loops, turns: f32) {
    blocks[0].weight = 1.0;
    for at in 0..blocks.len() {
        let factor = if blocks[at].body.is_empty() { 1.0 } else { turns };
        let weight = (blocks[at].weight * factor).clamp(1.0 / 64.0, 1e6);
        blocks[at].weight = weight;
        let odds = |target: usize| match blocks[target].end {
            End::Unreachable if blocks[target].nodes.len() < 8 => 1.0 / 64.0,
            _ if loops.is_left(blocks, at, target) => 1.0 / (turns - 1.0).max(1.0),
            _ => 1.0,
        };
        let odds: Vec<f32> = blocks[at].edges.iter().map(|edge| odds(edge.target)).collect();
        let total: f32 = odds.iter().sum();
        for (position, odds) in odds.into_iter().enumerate() {
            let edge = &mut blocks[at].edges[position];
            edge.weight = weight * odds / total;
            let (target, weight) = (edge.target, edge.weight);
            if target > at {
                blocks[target].weight += weight;
            }
        }
    }
}

/// Code takes the same room however seldom it runs. Loops only break ties.
fn flatten_weights(blocks: &mut [Block], loops: &Loops) {
    for at in 0..blocks.len() {
        blocks[at].weight = if loops.0[at].is_some() { 1.05 } else { 1.0 };
        for position in 0..blocks[at].edges.len() {
            let leaves = loops.is_left(blocks, at, blocks[at].edges[position].target);
            blocks[at].edges[position].weight = if leaves { 1.0 } else { blocks[at].weight };
        }
    }
}

fn find_needs(function: &mut Function, loops: &Loops) {
    let goes_back = |(at, block): (usize, &Block)| block.edges.iter().any(|edge| edge.target <= at);
    let has_cycle = function.blocks.iter().enumerate().any(goes_back);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for at in (0..function.blocks.len()).rev() {
            for position in 0..function.blocks[at].edges.len() {
                let needs = edge_needs(function, loops, at, position);
                function.blocks[at].edges[position].needs = needs;
            }
            let needs = block_needs(function, &function.blocks[at]);
            changed |= has_cycle && needs.len() != function.blocks[at].needs.len();
            function.blocks[at].needs = needs;
        }
    }
}

fn edge_needs(function: &Function, loops: &Loops, at: usize, position: usize) -> Vec<Need> {
    let edge = &function.blocks[at].edges[position];
    let target = &function.blocks[edge.target];
    let detour = if loops.is_left(&function.blocks, at, edge.target) { LOOP_DISTANCE } else { 1 };
    let carry = |need: &Need| Need {
        token: target.source(edge, need.token),
        distance: need.distance.saturating_add(detour),
        uses: need.uses,
    };
    summed(target.needs.iter().map(carry).filter(|need| !function.is_constant(need.token)).collect())
}

fn block_needs(function: &Function, block: &Block) -> Vec<Need> {
    let mut all = Vec::new();
    let reads = block.nodes.iter().map(|node| &node.operands[..]).chain([block.end_operands()]);
    for (operands, distance) in reads.zip(0..) {
        all.extend(operands.iter().map(|&token| Need { token, distance, uses: 1.0 }));
    }
    for edge in &block.edges {
        all.extend(edge.needs.iter().map(|need| Need {
            token: need.token,
            distance: need.distance.saturating_add(block.nodes.len() as u32),
            uses: need.uses * edge.weight / block.weight,
        }));
    }
    let mut made: Vec<Token> = block.nodes.iter().flat_map(|node| &node.results).copied().collect();
    if let End::CountDown { next, .. } = block.end {
        made.push(next);
    }
    made.sort_unstable();
    all.retain(|need| !function.is_constant(need.token) && made.binary_search(&need.token).is_err());
    summed(all)
}

/// One need for each token.
fn summed(mut needs: Vec<Need>) -> Vec<Need> {
    needs.sort_by_key(|need| (need.token, need.distance));
    needs.dedup_by(|later, first| {
        let same = later.token == first.token;
        if same {
            first.uses = (first.uses + later.uses).min(MANY_USES);
        }
        same
    });
    needs
}

fn find_kin(function: &mut Function) {
    let mut kin: Vec<Token> = (0..function.first_constant).map(Token).collect();
    let root = |kin: &mut [Token], mut token: Token| {
        while kin[token.index()] != token {
            kin[token.index()] = kin[kin[token.index()].index()];
            token = kin[token.index()];
        }
        token
    };
    for edge in function.blocks.iter().flat_map(|block| &block.edges) {
        let target = &function.blocks[edge.target];
        for (&parameter, &argument) in target.parameters.iter().zip(&edge.arguments) {
            // An argument that lives on beside the parameter cannot share its slot.
            if !function.is_constant(argument) && (argument == parameter || target.need(argument).is_none()) {
                let (a, b) = (root(&mut kin, parameter), root(&mut kin, argument));
                kin[b.index()] = a;
            }
        }
    }
    function.kin = (0..function.first_constant).map(|token| root(&mut kin, Token(token))).collect();
}
