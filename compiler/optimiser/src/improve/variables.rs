//! Keeps private variables as values while a loop runs: loaded before it, and stored on each way out.

use crossforth_ir::flow::EdgeId;
use crossforth_ir::loops::Loop;
use crossforth_ir::value::{Graph, Operand, Operation, Value};
use crossforth_ir::{Access, BlockId, Constant, Primitive};
use rustc_hash::FxHashMap;

use super::counters::Shape;
use super::edit::{Emitter, add_forwarder, copy, split_edge};
use super::effects::{Accesses, Effect, Effects, is_load};
use super::ranges::Facts;
use super::regions::Place;
use super::single::restore;
use super::survey::Findings;

/// A variable's accesses in one loop.
struct Variable {
    place: Place,
    accesses: Vec<(BlockId, usize)>,
    is_written: bool,
    /// Roughly how many accesses sixteen turns make.
    weight: u32,
}

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, Findings { facts, accesses, effects }: Findings) -> bool {
    let (shape, setting) = (facts.shape, facts.setting);
    let pays = |variable: &Variable| {
        if setting.is_for_speed() { variable.weight >= 8 } else { variable.accesses.len() as u32 >= 4 }
    };
    let mut remaining = accesses.clone();
    let mut plans = Vec::new();
    // A variable kept round an outer loop takes room in each inner one too.
    let mut kept_around = vec![0; graph.blocks.len()];
    for each in shape.loops.all.iter().rev() {
        let exits = shape.loops.exits(graph, each);
        let mut variables = candidates(graph, facts, each, &remaining, effects);
        let room = setting
            .costs
            .values_at_hand
            .saturating_sub(pressure(graph, shape, each) + kept_around[each.header.index()]);
        variables.sort_by_key(|variable| std::cmp::Reverse(variable.weight));
        // Without a way out, a variable would never be seen to change.
        variables.retain(|variable| pays(variable) && !exits.is_empty());
        variables.truncate(room as usize);
        each.blocks.iter().for_each(|block| kept_around[block.index()] += variables.len() as u32);
        variables
            .iter()
            .flat_map(|variable| &variable.accesses)
            .for_each(|access| _ = remaining.remove(access));
        if !variables.is_empty() {
            plans.push((each, exits, variables));
        }
    }
    let values: Vec<Vec<Value>> = plans
        .iter()
        .map(|(_, _, variables)| variables.iter().map(|variable| keep(graph, variable)).collect())
        .collect();
    // One edge may leave a loop and enter the next. What is put on it later comes first, so the stores do.
    for ((each, _, variables), values) in plans.iter().zip(&values) {
        each.entries.iter().for_each(|&entry| load_on(graph, entry, variables, values));
    }
    for ((_, exits, variables), values) in plans.iter().zip(&values) {
        store_on(graph, exits, variables, values);
    }
    if !plans.is_empty() {
        restore(graph);
    }
    !plans.is_empty()
}

impl Variable {
    fn address(&self) -> Operand {
        Operand::Constant(Constant::Data { object: self.place.object, offset: self.place.start as u32 })
    }
}

fn load_on(graph: &mut Graph, entry: EdgeId, variables: &[Variable], values: &[Value]) {
    let block = split_edge(graph, entry);
    let mut emitter = Emitter::at_end(graph, block);
    for (variable, &value) in variables.iter().zip(values) {
        let loaded = emitter.primitive(Primitive::Load(Access::Cell), &[variable.address()]);
        emitter.define(&[value], &[loaded[0].into()]);
    }
}

/// Exits that lead to the same block share their stores.
fn store_on(graph: &mut Graph, exits: &[EdgeId], variables: &[Variable], values: &[Value]) {
    let mut landings = FxHashMap::default();
    for exit in exits {
        let target = exit.get(graph).block;
        let landing = *landings.entry(target).or_insert_with(|| {
            let landing = add_forwarder(graph, target);
            let mut emitter = Emitter::at_end(graph, landing);
            for (variable, &value) in variables.iter().zip(values) {
                emitter.primitive(Primitive::Store(Access::Cell), &[value.into(), variable.address()]);
            }
            landing
        });
        exit.get_mut(graph).block = landing;
    }
}

/// Turns a variable's loads and stores into copies from and to one value.
fn keep(graph: &mut Graph, variable: &Variable) -> Value {
    let value = graph.new_value();
    for &(block, position) in &variable.accesses {
        let access = &mut graph.block_mut(block).instructions[position];
        let (result, source) =
            if is_load(access) { (access.results[0], value.into()) } else { (value, access.operands[0]) };
        *access = copy(result, source, access.site);
    }
    value
}

/// How many values a loop keeps from turn to turn.
pub(super) fn pressure(graph: &Graph, shape: &Shape, each: &Loop) -> u32 {
    let operands = each.blocks.iter().flat_map(|&block| graph.block(block).operands());
    let mut invariants: Vec<Value> =
        operands.filter(|&operand| shape.is_invariant(each, operand)).filter_map(Operand::as_value).collect();
    invariants.sort_unstable();
    invariants.dedup();
    (invariants.len() + graph.block(each.header).parameters.len()) as u32
}

/// The cells that a loop reads and writes, and that it reaches in no other way than by name.
fn candidates(
    graph: &Graph,
    facts: Facts,
    each: &Loop,
    accesses: &Accesses,
    effects: &Effects,
) -> Vec<Variable> {
    /// A loop with more is not searched any further.
    const MOST: usize = 32;
    let loops = &facts.shape.loops;
    let (mut variables, mut others, mut of_calls) = (Vec::<Variable>::new(), Vec::new(), Effect::default());
    for &block in &each.blocks {
        let likelihood = if each.always_runs(&loops.flow, block) { 16 } else { 4 };
        let weight = likelihood << (2 * (loops.depth(block) - loops.depth(each.header))).min(8);
        for (position, instruction) in graph.block(block).instructions.iter().enumerate() {
            effects.of_call(instruction).into_iter().for_each(|effect| of_calls.extend(effect));
            let Some(target) = accesses.get(&(block, position)) else { continue };
            let (place, is_load) = (target.place, is_load(instruction));
            let is_cell = matches!(
                instruction.operation,
                Operation::Primitive(Primitive::Load(Access::Cell) | Primitive::Store(Access::Cell))
            );
            let is_named = is_cell && place.is_exact(facts.setting.cell, Access::Cell);
            if is_named
                && variables.len() < MOST
                && variables.iter().all(|known| !known.place.overlaps(place))
            {
                variables.push(Variable { place, accesses: Vec::new(), is_written: false, weight: 0 });
            }
            match variables.iter_mut().find(|known| is_named && known.place == place) {
                Some(variable) => {
                    variable.accesses.push((block, position));
                    variable.is_written |= !is_load;
                    variable.weight += weight;
                }
                None => others.push(place),
            }
        }
    }
    variables.retain(|variable| {
        let object = variable.place.object;
        let is_read = variable
            .accesses
            .iter()
            .any(|&(block, position)| is_load(&graph.block(block).instructions[position]));
        is_read
            && variable.is_written
            && !of_calls.touches(object)
            && others.iter().all(|other| !other.overlaps(variable.place))
    });
    variables
}
