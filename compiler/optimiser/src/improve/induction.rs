//! Chooses what each loop counts: a pointer instead of an index, or the turns that are left.
//!
//! Everything that grows evenly from turn to turn is a [`Linear`] form. One form becomes the loop's main counter,
//! which also ends it. Each other form that is needed is computed from that one or gets a counter of its own,
//! whichever is cheaper. Every candidate for the main counter is priced, and the cheapest wins.

use crossforth_ir::loops::Loop;
use crossforth_ir::value::{Graph, Operand, Terminator, Value};
use crossforth_ir::{Binary, BlockId};
use rustc_hash::FxHashMap;

use super::clean;
use super::counters::{Counting, Shape, Test, add_counter};
use super::edit::{Emitter, formula, use_counts};
use super::linear::{Linear, forms};
use super::multiply::cycles_by;
use super::ranges::{Facts, Ranges};
use super::setting::Setting;
use super::variables::pressure;

/// Loops that lie deeper are left as they are, and so are those with more kinds of forms.
const DEEPEST: u32 = 6;
const MOST_GROUPS: usize = 12;
/// The weight of what is done in every turn.
const ALWAYS: u32 = 8;

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, setting: Setting) -> bool {
    if graph.blocks.len() == 1 {
        return false;
    }
    let mut shape = Shape::with_preheaders(graph);
    let deepest = shape.loops.all.iter().map(|each| shape.loops.depth(each.header)).max().unwrap_or(0);
    // An inner loop's start is computed in the loop around it, which is therefore done after it.
    for depth in (1..=deepest.min(DEEPEST)).rev() {
        let (ranges, uses) = (Ranges::local(graph, &shape, setting), use_counts(graph));
        let facts = ranges.with(&shape, setting);
        let loops = shape.counted_loops().filter(|(each, _)| shape.loops.depth(each.header) == depth);
        let plans: Vec<_> =
            loops.filter_map(|(each, counting)| Plan::new(graph, facts, each, counting, &uses)).collect();
        plans.iter().for_each(|plan| plan.apply(graph));
        if depth > 1 {
            clean(graph, setting);
            shape = Shape::with_preheaders(graph);
        }
    }
    deepest > 0
}

/// A value with a form that something other than a form needs.
struct Root {
    value: Value,
    block: BlockId,
    form: Linear,
    weight: u32,
}

/// The test that ends a loop: when `gap` is zero.
struct Ending {
    test: Test,
    gap: Linear,
    /// The most turns that can be done before that, and whether it is always so many.
    repeats: Option<(u32, bool)>,
    is_last: bool,
}

/// A main counter, with the value that it has in the last turn.
struct Choice {
    counter: Linear,
    last: Option<Linear>,
}

struct Plan<'a> {
    setting: Setting<'a>,
    each: &'a Loop,
    /// The roots of a group differ by numbers.
    groups: Vec<Vec<Root>>,
    /// Products of a form and a value that the loop does not change.
    products: Vec<(Root, Operand)>,
    ending: Option<Ending>,
    /// What it costs to keep one more value round the loop.
    upkeep: u32,
    counters: Vec<Linear>,
}

impl<'a> Plan<'a> {
    fn new(
        graph: &Graph,
        facts: Facts<'a>,
        each: &'a Loop,
        counting: &Counting,
        uses: &[u32],
    ) -> Option<Self> {
        let (shape, setting) = (facts.shape, facts.setting);
        let forms = forms(graph, shape, each, counting, setting.cell);
        let is_crowded = pressure(graph, shape, each) >= setting.costs.values_at_hand;
        let mut plan = Self {
            setting,
            each,
            groups: Vec::new(),
            products: Vec::new(),
            ending: counting.test.and_then(|test| Ending::new(graph, facts, each, test, &forms, uses)),
            upkeep: setting.costs.simple * if is_crowded { 4 } else { 2 },
            counters: counting
                .counters
                .iter()
                .filter_map(|counter| forms.get(&counter.value).cloned())
                .collect(),
        };
        plan.find_roots(graph, shape, &forms, uses);
        (!forms.is_empty() && plan.groups.len() <= MOST_GROUPS).then_some(plan)
    }

    fn find_roots(&mut self, graph: &Graph, shape: &Shape, forms: &FxHashMap<Value, Linear>, uses: &[u32]) {
        let each = self.each;
        // For each value, its uses that go away, and the weight of the heaviest that stays.
        let mut seen: FxHashMap<Value, (u32, u32)> = forms.keys().map(|&value| (value, (0, 0))).collect();
        let mut note = |operand: Operand, goes: bool, weight: u32| {
            if let Some(entry) = operand.as_value().and_then(|value| seen.get_mut(&value)) {
                *entry = if goes { (entry.0 + 1, entry.1) } else { (entry.0, entry.1.max(weight)) };
            }
        };
        for &id in &each.blocks {
            let (block, weight) = (
                graph.block(id),
                if !self.setting.is_for_speed() || each.always_runs(&shape.loops.flow, id) {
                    ALWAYS
                } else {
                    ALWAYS / 2
                },
            );
            let flag = self
                .ending
                .as_ref()
                .filter(|ending| ending.test.exit.from == id)
                .map(|_| block.terminator.operands()[0]);
            for instruction in &block.instructions {
                let result = instruction.results.first().copied();
                let mut goes =
                    result.is_some_and(|result| forms.contains_key(&result) || flag == Some(result.into()));
                if let (Some(value), Some((Binary::Mul, a, b))) =
                    (result.filter(|_| !goes), formula(instruction))
                {
                    let (varying, fixed) = if shape.is_invariant(each, a) { (b, a) } else { (a, b) };
                    let form = varying
                        .as_value()
                        .and_then(|varying| forms.get(&varying))
                        .filter(|_| shape.is_invariant(each, fixed));
                    if let Some(form) = form.filter(|_| {
                        self.setting.is_for_speed()
                            && self.setting.costs.multiply * weight > 2 * self.counter_cost(2)
                    }) {
                        self.products.push((Root { value, block: id, form: form.clone(), weight }, fixed));
                        goes = true;
                    }
                }
                instruction.operands.iter().for_each(|&operand| note(operand, goes, weight));
            }
            block.terminator.operands().iter().for_each(|&operand| note(operand, flag.is_some(), weight));
            for edge in block.terminator.edges() {
                for (parameter, &argument) in graph.block(edge.block).parameters.iter().zip(&edge.arguments) {
                    let goes = edge.block == each.header && forms.contains_key(parameter);
                    note(argument, goes, if shape.loops.contains(each, edge.block) { weight } else { 0 });
                }
            }
        }
        let mut needed: Vec<_> =
            seen.into_iter().filter(|(value, (gone, _))| *gone < uses[value.index()]).collect();
        needed.sort_unstable();
        for (value, (_, weight)) in needed {
            let root = Root {
                value,
                block: shape.definitions.home(value.into()),
                form: forms[&value].clone(),
                weight,
            };
            match self.groups.iter_mut().find(|group| group[0].form.is_beside(&root.form)) {
                Some(group) => group.push(root),
                None => self.groups.push(vec![root]),
            }
        }
        self.groups.iter_mut().for_each(|group| group.sort_by_key(|root| std::cmp::Reverse(root.weight)));
    }

    fn addition(&self, number: u32) -> u32 {
        let costs = self.setting.costs;
        match self.setting.cell.signed(number).abs() {
            0 => 0,
            1 => costs.simple + costs.literal / 2,
            _ => costs.simple + costs.literal,
        }
    }

    fn counter_cost(&self, pace: u32) -> u32 {
        ALWAYS * (self.addition(pace) + self.upkeep) + self.setup()
    }

    /// The cost of one more operation before the loop.
    fn setup(&self) -> u32 {
        if self.setting.is_for_speed() { 2 } else { 2 * ALWAYS }
    }

    /// The factor that takes one pace to another.
    fn ratio(&self, from: u32, to: u32) -> Option<u32> {
        let cell = self.setting.cell;
        let (from, to) = (cell.signed(from), cell.signed(to));
        (to % from == 0).then(|| cell.wrap(to / from)).filter(|&ratio| {
            self.setting.may_need_routines || ratio.is_power_of_two() || ratio == cell.mask()
        })
    }

    /// What it costs to compute a group from a counter.
    fn derivation_cost(&self, group: &[Root], counter: &Linear) -> Option<u32> {
        let (cell, costs, first) = (self.setting.cell, self.setting.costs, &group[0]);
        let ratio = self.ratio(counter.pace, first.form.pace)?;
        let rest = first.form.minus(cell, &counter.times(cell, ratio));
        let scaling = cycles_by(ratio, self.setting) * first.weight.max(1);
        let (base, origin) = if rest.has_values() {
            let is_new = rest.terms != first.form.terms;
            (
                first.weight * (costs.simple + self.upkeep) + if is_new { self.setup() } else { 0 },
                rest.constant,
            )
        } else {
            (0, 0)
        };
        let offsets = group.iter().map(|root| {
            let offset = root
                .form
                .constant
                .wrapping_sub(first.form.constant)
                .wrapping_add(rest.constant)
                .wrapping_sub(origin);
            let is_address = !rest.has_values() && !rest.terms.is_empty();
            root.weight.max(1)
                * if is_address {
                    costs.simple + costs.address_literal
                } else {
                    self.addition(offset & cell.mask())
                }
        });
        Some(scaling + base + offsets.sum::<u32>())
    }

    fn own_cost(&self, group: &[Root]) -> u32 {
        self.counter_cost(group[0].form.pace) + self.derivation_cost(group, &group[0].form).unwrap_or(0)
    }

    fn is_derived(&self, group: &[Root], counter: &Linear) -> bool {
        self.derivation_cost(group, counter).is_some_and(|cost| cost <= self.own_cost(group))
    }

    /// What a form is in the last turn, if it is never that before.
    fn last_value(&self, ending: &Ending, form: &Linear) -> Option<Linear> {
        let cell = self.setting.cell;
        let stride = cell.signed(form.pace).unsigned_abs();
        let never_wraps =
            ending.repeats.is_some_and(|(most, _)| u64::from(most) * stride <= cell.mask().into());
        if let Some((turns, true)) = ending.repeats.filter(|_| never_wraps) {
            return Some(Linear { pace: 0, ..form.plus(cell, turns, &Linear::number(form.pace)) });
        }
        let ratio = self.ratio(ending.gap.pace, form.pace).filter(|ratio| ratio % 2 == 1 || never_wraps)?;
        Some(form.minus(cell, &ending.gap.times(cell, ratio)))
    }

    fn counts_down(&self, choice: &Choice) -> bool {
        self.setting.costs.counts_down
            && choice.counter.pace == self.setting.cell.mask()
            && choice.last.as_ref().is_some_and(Linear::starts_at_zero)
            && self.ending.as_ref().is_some_and(|ending| ending.is_last)
    }

    fn counts_up(&self, choice: &Choice) -> bool {
        let is_fixed = |ending: &Ending| ending.is_last && matches!(ending.repeats, Some((_, true)));
        self.setting.costs.counts_up
            && !self.setting.is_for_speed()
            && choice.counter.pace == 1
            && self.ending.as_ref().is_some_and(is_fixed)
    }

    /// What the main counter is compared with, and whether that is after its step.
    fn limit(&self, choice: &Choice) -> Option<(Linear, bool)> {
        let is_after = self.ending.as_ref()?.is_last && !self.counts_down(choice);
        let step = Linear::number(choice.counter.pace);
        Some((choice.last.as_ref()?.plus(self.setting.cell, is_after.into(), &step), is_after))
    }

    fn choices(&self) -> Vec<Choice> {
        let cell = self.setting.cell;
        let forms: Vec<&Linear> =
            self.counters.iter().chain(self.groups.iter().map(|group| &group[0].form)).collect();
        let Some(ending) = &self.ending else {
            return forms.into_iter().map(|form| Choice { counter: form.clone(), last: None }).collect();
        };
        let downward = Linear { pace: cell.mask(), ..Linear::default() };
        let mut choices = Vec::new();
        let mut towards_zero = Vec::new();
        for form in forms.into_iter().chain([&downward]) {
            let Some(last) = self.last_value(ending, form) else { continue };
            let is_tested_after =
                ending.is_last && !(self.setting.costs.counts_down && form.pace == cell.mask());
            let short = Linear::number(form.pace).times(cell, if is_tested_after { cell.mask() } else { 0 });
            towards_zero
                .push(Choice { counter: form.minus(cell, &last).plus(cell, 1, &short), last: Some(short) });
            choices.push(Choice { counter: form.clone(), last: Some(last) });
        }
        // Counting to zero saves a comparison but adds an offset wherever the counter is used.
        if self.setting.is_for_speed() || self.setting.costs.counts_down || self.groups.is_empty() {
            choices.append(&mut towards_zero);
        }
        choices
    }

    fn cost(&self, choice: &Choice) -> u32 {
        let costs = self.setting.costs;
        let limit = self.limit(choice).map(|(limit, _)| limit);
        let test = match &limit {
            Some(limit) if limit.has_values() => 2 * costs.simple + self.upkeep,
            Some(limit) if !limit.terms.is_empty() => 2 * costs.simple + costs.address_literal,
            Some(limit) if limit.constant != 0 => 2 * costs.simple + costs.literal,
            _ => costs.simple,
        };
        let counting = if self.counts_down(choice) || self.counts_up(choice) {
            ALWAYS * self.upkeep / 2
        } else {
            self.counter_cost(choice.counter.pace) + ALWAYS * test
        };
        let operations = |form: &Linear| {
            form.terms
                .iter()
                .filter(|(term, _)| term.as_value().is_some())
                .map(|&(_, times)| {
                    u32::from(times != 1) + u32::from(form.terms.len() > 1 || form.constant != 0)
                })
                .sum::<u32>()
        };
        let setup = self.setup() * (operations(&choice.counter) + limit.as_ref().map_or(0, operations));
        let groups = self.groups.iter().map(|group| {
            self.derivation_cost(group, &choice.counter).unwrap_or(u32::MAX).min(self.own_cost(group))
        });
        counting + setup + groups.sum::<u32>()
    }

    fn apply(&self, graph: &mut Graph) {
        let (cell, each) = (self.setting.cell, self.each);
        let Some(choice) = self.choices().into_iter().min_by_key(|choice| self.cost(choice)) else { return };
        let start = |graph: &mut Graph, form: &Linear| {
            form.emit_start(&mut Emitter::at_end(graph, each.preheader()), cell)
        };
        let counter_for = |graph: &mut Graph, form: &Linear| {
            let first = start(graph, form);
            add_counter(graph, each, first, Operand::number(form.pace))
        };
        let main = counter_for(graph, &choice.counter);
        for group in &self.groups {
            let first = &group[0].form;
            let (source, form) = if self.is_derived(group, &choice.counter) {
                (main, &choice.counter)
            } else {
                (counter_for(graph, first), first)
            };
            let ratio = self.ratio(form.pace, first.pace).unwrap_or(1);
            let base = start(graph, &first.minus(cell, &form.times(cell, ratio)));
            for root in group {
                redefine(graph, root, |emitter| {
                    let scaled = emitter.with_number(Binary::Mul, source, ratio);
                    let sum = emitter.binary(Binary::Add, scaled, base);
                    emitter.with_number(
                        Binary::Add,
                        sum,
                        root.form.constant.wrapping_sub(first.constant) & cell.mask(),
                    )
                });
            }
        }
        for (root, factor) in &self.products {
            let first = start(graph, &root.form);
            let mut emitter = Emitter::at_end(graph, each.preheader());
            let (first, step) = (
                emitter.binary(Binary::Mul, first, *factor),
                emitter.with_number(Binary::Mul, *factor, root.form.pace),
            );
            let product = add_counter(graph, each, first, step);
            redefine(graph, root, |_| product);
        }
        if let (Some(ending), Some((limit, is_after))) = (&self.ending, self.limit(&choice)) {
            let (limit, exit) = (start(graph, &limit), ending.test.exit);
            let mut emitter = Emitter::at_end(graph, exit.from);
            let tested =
                emitter.with_number(Binary::Add, main, if is_after { choice.counter.pace } else { 0 });
            let flag =
                emitter.binary(if exit.position == 0 { Binary::Eq } else { Binary::Ne }, tested, limit);
            graph.block_mut(exit.from).terminator.operands_mut()[0] = flag;
        }
    }
}

impl Ending {
    fn new(
        graph: &Graph,
        facts: Facts,
        each: &Loop,
        test: Test,
        forms: &FxHashMap<Value, Linear>,
        uses: &[u32],
    ) -> Option<Self> {
        let (cell, shape) = (facts.setting.cell, facts.shape);
        let Terminator::Branch { condition, .. } = graph.block(test.exit.from).terminator else {
            return None;
        };
        let flag = condition.as_value()?;
        let is_private = forms.contains_key(&flag)
            || uses[flag.index()] == 1 && shape.definitions.home(condition) == test.exit.from;
        let tested = forms.get(&test.counter.value).filter(|_| is_private)?;
        let overshoot = facts.overshoot(graph, each.header, &test)?;
        let gap = tested
            .plus(cell, 1, &Linear::number(test.offset.wrapping_sub(overshoot)))
            .minus(cell, &Linear::invariant(shape, test.limit));
        let repeats = facts.repeats(each.header).map(|(least, most)| (most as u32, least == most));
        Some(Self { test, gap, repeats, is_last: each.latches[..] == [test.onward()] })
    }
}

/// Defines a root anew where it was defined. The old definition gets a name that nothing reads.
fn redefine(graph: &mut Graph, root: &Root, compute: impl FnOnce(&mut Emitter) -> Operand) {
    let unread = graph.new_value();
    let block = graph.block_mut(root.block);
    let position = block.instructions.iter().position(|step| step.results.contains(&root.value));
    let names = position.map_or(&mut block.parameters, |position| &mut block.instructions[position].results);
    names.iter_mut().filter(|name| **name == root.value).for_each(|name| *name = unread);
    let rest = block.instructions.split_off(position.unwrap_or(0));
    let mut emitter = Emitter::at_end(graph, root.block);
    emitter.site = rest.first().map_or(emitter.site, |step| step.site);
    let source = compute(&mut emitter);
    emitter.define(&[root.value], &[source]);
    emitter.instructions.extend(rest);
}
