//! Replaces calls by the callee's code, where that pays.
//!
//! Callees are done before their callers, so each is weighed as it will really be. A call with constant arguments
//! is weighed by trying them out on a copy of the callee.

use crossforth_ir::loops::Loops;
use crossforth_ir::value::{Block, Graph, Instruction, Operand, Operation, Program, Terminator, Value};
use crossforth_ir::{BlockId, Body, FunctionId, Inlining, Level, Origin, Primitive, Site, SiteId};
use rustc_hash::FxHashMap;

use super::calls::{Calls, empty_unreachable, graph_of, graph_of_mut};
use super::edit::{Substitution, jump, rename, split_at};
use super::setting::{Allowance, Setting, graph_size, size};
use super::{World, clean};

/// A function grows no further than this, which bounds the time of every later pass.
const LARGEST_CALLER: u32 = 1200;
/// The largest function that is moved into its only caller, and into a loop of that.
const LARGEST_MOVED: u32 = 150;
const LARGEST_MOVED_TO_LOOP: u32 = 400;
/// The largest function that is copied into a loop, for speed.
const LARGEST_COPIED: u32 = 70;
/// The largest function on which constant arguments are tried out.
const LARGEST_TRIED: u32 = 100;
/// How many levels of inlining an instruction's site remembers.
const DEEPEST_SITE: usize = 12;

/// Tells whether anything was inlined.
pub(super) fn run(program: &mut Program, world: &World) -> bool {
    let calls = Calls::of(program);
    let mut inliner = Inliner {
        is_repeated: repeated_functions(program, &calls),
        sizes: vec![0; program.functions.len()],
        allowance: &world.allowance,
        calls: &calls,
    };
    let mut changed = false;
    for &id in &calls.bottom_up {
        let Some(mut graph) = graph_of_mut(program, id).map(std::mem::take) else { continue };
        let setting = world.setting(&calls, id);
        let chosen = inliner.choose(program, id, &graph, setting);
        if !chosen.is_empty() {
            // From the back, so that the positions of the other calls stay valid.
            for &(block, position, callee) in chosen.iter().rev() {
                let Program { functions, sites, .. } = program;
                if let Body::Graph(callee) = &functions[callee.index()].body {
                    splice(&mut graph, block, position, callee, sites);
                }
            }
            clean(&mut graph, setting);
            changed = true;
        }
        inliner.sizes[id.index()] = graph_size(&graph);
        program.functions[id.index()].body = Body::Graph(graph);
    }
    if changed {
        empty_unreachable(program, &Calls::of(program));
    }
    changed
}

/// Which functions are likely to run many times: those that a loop, a recursion or a token leads to.
pub(super) fn repeated_functions(program: &Program, calls: &Calls) -> Vec<bool> {
    let mut is_repeated = vec![false; program.functions.len()];
    for &id in calls.bottom_up.iter().rev() {
        is_repeated[id.index()] |= calls[id].is_recursive || calls[id].is_taken || calls[id].serves_routine;
        let Some(graph) = graph_of(program, id).filter(|_| !calls[id].callees.is_empty()) else { continue };
        let loops = Loops::of(graph);
        for (block, _, callee) in call_sites(graph) {
            is_repeated[callee.index()] |= is_repeated[id.index()] || loops.depth(block) > 0;
        }
    }
    is_repeated
}

/// Each call's block, position and callee, in order.
pub(super) fn call_sites(graph: &Graph) -> impl Iterator<Item = (BlockId, usize, FunctionId)> {
    graph.block_ids().flat_map(|id| {
        let instructions = graph.block(id).instructions.iter().enumerate();
        instructions.filter_map(move |(position, instruction)| match instruction.operation {
            Operation::Call(callee) => Some((id, position, callee)),
            _ => None,
        })
    })
}

struct Inliner<'a> {
    calls: &'a Calls,
    is_repeated: Vec<bool>,
    sizes: Vec<u32>,
    allowance: &'a Allowance,
}

impl Inliner<'_> {
    fn choose(
        &self,
        program: &Program,
        caller: FunctionId,
        graph: &Graph,
        setting: Setting,
    ) -> Vec<(BlockId, usize, FunctionId)> {
        if self.calls[caller].callees.is_empty() {
            return Vec::new();
        }
        let loops = Loops::of(graph);
        let mut total = graph_size(graph);
        let mut chosen: Vec<_> = call_sites(graph).collect();
        chosen.retain(|&(block, position, callee)| {
            let (function, usage) = (program.function(callee), &self.calls[callee]);
            let is_allowed = function.inlining != Inlining::Never && !usage.is_recursive;
            let Some(body) = graph_of(program, callee).filter(|_| is_allowed) else { return false };
            let call = &graph.block(block).instructions[position];
            let whole = self.sizes[callee.index()];
            let here = if whole <= LARGEST_TRIED { size_with(body, &call.operands, setting) } else { None };
            let growth = here.unwrap_or(whole).saturating_sub(size(call) + setting.costs.call_words - 1);
            // The library's code stays apart when size matters, so that a word's bytes are its own.
            let stays = usage.is_exposed
                || setting.level == Level::Small
                    && function.origin == Origin::Library
                    && program.function(caller).origin == Origin::User;
            let largest = if loops.depth(block) > 0 { LARGEST_MOVED_TO_LOOP } else { LARGEST_MOVED };
            let freed =
                if stays || whole > largest { 0 } else { (whole + setting.costs.call_words) / usage.calls };
            let is_hot = loops.depth(block) > 0 || self.is_repeated[caller.index()];
            let is_cold = graph.block(block).terminator == Terminator::Unreachable;
            let pays = function.inlining == Inlining::Always
                || growth == 0
                || total + growth <= LARGEST_CALLER
                    && (growth <= freed
                        || setting.is_for_speed()
                            && !is_cold
                            && self.buys_speed(body, growth - freed, is_hot, here.is_some()));
            total += if pays { growth } else { 0 };
            pays
        });
        chosen
    }

    fn buys_speed(&self, callee: &Graph, growth: u32, is_hot: bool, has_constants: bool) -> bool {
        // A loop dwarfs the cost of the call unless it is short, but may gain much from knowing its bounds and data.
        let has_loop = callee
            .block_ids()
            .any(|id| callee.block(id).terminator.edges().iter().any(|edge| edge.block <= id));
        let mut instructions = callee.blocks.iter().flat_map(|block| &block.instructions);
        let polls = instructions.any(|step| step.operation == Operation::Primitive(Primitive::PortIn));
        let limit = match (has_loop, is_hot) {
            (true, _) if has_constants => LARGEST_COPIED / 2,
            (true, true) if !polls => LARGEST_COPIED / 3,
            (true, _) => 0,
            (false, true) => LARGEST_COPIED,
            (false, false) => 3,
        };
        growth <= limit && (growth <= 3 || self.allowance.spend(growth))
    }
}

/// The size of a function's code for some arguments, if any of them is a constant.
fn size_with(callee: &Graph, arguments: &[Operand], setting: Setting) -> Option<u32> {
    let mut constants = Substitution::default();
    let mut pairs = callee.blocks[0]
        .parameters
        .iter()
        .zip(arguments)
        .filter(|(_, cell)| cell.as_value().is_none())
        .peekable();
    pairs.peek()?;
    pairs.for_each(|(&parameter, &argument)| constants.set(parameter, argument));
    let mut trial = callee.clone();
    constants.apply(&mut trial);
    clean(&mut trial, setting);
    // A load whose address has become known, as in a `does>` part, is likely to fold.
    let known_loads = |graph: &Graph| {
        let is_known_load = |step: &&Instruction| {
            matches!(step.operation, Operation::Primitive(Primitive::Load(_)))
                && step.operands[0].as_value().is_none()
        };
        graph.blocks.iter().flat_map(|block| &block.instructions).filter(is_known_load).count() as u32
    };
    Some(graph_size(&trial) - known_loads(&trial).saturating_sub(known_loads(callee)))
}

/// Replaces the call at a position of a block by a copy of its callee.
pub(super) fn splice(graph: &mut Graph, id: BlockId, position: usize, callee: &Graph, sites: &mut Vec<Site>) {
    let (first_value, entry) = (graph.value_count, BlockId::new(graph.blocks.len() + 1));
    graph.value_count += callee.value_count;
    let (call, after) = split_at(graph, id, position);
    graph.block_mut(id).terminator = jump(entry, call.operands);
    let mut moved = MovedSites { sites, call: call.site, known: FxHashMap::default() };
    for original in &callee.blocks {
        let mut block: Block = original.clone();
        rename(&mut block, |value| Value(value.0 + first_value));
        block.instructions.iter_mut().for_each(|step| step.site = moved.site(step.site, 0));
        block.site = moved.site(block.site, 0);
        block.terminator.edges_mut().iter_mut().for_each(|edge| edge.block.0 += entry.0);
        if let Terminator::Return(results) = block.terminator {
            block.terminator = jump(after, results);
        }
        graph.blocks.push(block);
    }
}

/// The sites of a callee's instructions, as seen from one call.
struct MovedSites<'a> {
    sites: &'a mut Vec<Site>,
    call: SiteId,
    known: FxHashMap<SiteId, SiteId>,
}

impl MovedSites<'_> {
    fn site(&mut self, original: SiteId, depth: usize) -> SiteId {
        if let Some(&moved) = self.known.get(&original) {
            return moved;
        }
        let mut site = self.sites[original.index()].clone();
        site.inlined_at = Some(match site.inlined_at {
            Some(outer) if depth < DEEPEST_SITE => self.site(outer, depth + 1),
            _ => self.call,
        });
        self.sites.push(site);
        let moved = SiteId::new(self.sites.len() - 1);
        self.known.insert(original, moved);
        moved
    }
}
