//! Gives every variable a slot: one for both ends of a move where that can be, and the busiest the lowest.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Op, REGISTERS, Variable};
use super::liveness;
use super::routine::{Exit, Routine};

/// The slots that an instruction reaches without a prefix.
const NEAR_SLOTS: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Place {
    /// Below the return address.
    Local(u32),
    /// Above it, where `call` puts the registers.
    Argument(u32),
}

impl Place {
    fn next(self) -> Self {
        match self {
            Self::Local(slot) => Self::Local(slot + 1),
            Self::Argument(slot) => Self::Argument(slot + 1),
        }
    }
}

/// The slots of one routine.
pub struct Frame {
    /// Slots below the return address.
    pub size: u32,
    slots: Vec<u32>,
}

impl Frame {
    pub fn slot(&self, variable: Variable) -> i32 {
        self.slots[variable.index()] as i32
    }
}

/// Variables in groups that share a slot. A group is known by its leader.
struct Groups {
    leaders: Vec<Variable>,
    clashes: Vec<FxHashSet<Variable>>,
    weights: Vec<u64>,
    pinned: FxHashMap<Variable, Place>,
    /// The counters of `lend`, each with the count that must lie in the next slot.
    pairs: FxHashMap<Variable, Variable>,
}

impl Groups {
    fn leader(&mut self, mut variable: Variable) -> Variable {
        while self.leaders[variable.index()] != variable {
            self.leaders[variable.index()] = self.leaders[self.leaders[variable.index()].index()];
            variable = self.leaders[variable.index()];
        }
        variable
    }

    fn join(&mut self, a: Variable, b: Variable) {
        let (a, b) = (self.leader(a), self.leader(b));
        let rank = |group: Variable| (self.pinned.contains_key(&group), self.clashes[group.index()].len());
        let (kept, joined) = if rank(a) >= rank(b) { (a, b) } else { (b, a) };
        let is_counter = self.pairs.contains_key(&a) || self.pairs.contains_key(&b);
        if a == b || is_counter || self.pinned.contains_key(&joined) || self.clashes[a.index()].contains(&b) {
            return;
        }
        self.leaders[joined.index()] = kept;
        self.weights[kept.index()] += std::mem::take(&mut self.weights[joined.index()]);
        for other in std::mem::take(&mut self.clashes[joined.index()]) {
            self.clashes[other.index()].remove(&joined);
            self.clashes[other.index()].insert(kept);
            self.clashes[kept.index()].insert(other);
        }
    }

    /// Gives each group the first place that is free for it.
    fn place(
        &self,
        order: &[Variable],
        choices: impl Iterator<Item = Place> + Clone,
    ) -> FxHashMap<Variable, Place> {
        let mut places = self.pinned.clone();
        for &group in order {
            let taken = |group: Variable| -> FxHashSet<Place> {
                self.clashes[group.index()].iter().filter_map(|other| places.get(other).copied()).collect()
            };
            let count = self.pairs.get(&group).copied();
            let (taken, taken_for_count) = (taken(group), count.map(taken));
            let has_room_for_count = |place: Place| {
                let is_slot = place.next() != Place::Argument(REGISTERS as u32);
                taken_for_count.as_ref().is_none_or(|taken| is_slot && !taken.contains(&place.next()))
            };
            if let Some(place) =
                choices.clone().find(|&place| !taken.contains(&place) && has_room_for_count(place))
            {
                places.insert(group, place);
                places.extend(count.map(|count| (count, place.next())));
            }
        }
        places
    }
}

pub fn allocate(routine: &Routine, for_size: bool) -> Frame {
    let variables = || (0..routine.variable_count).map(Variable);
    let mut groups = Groups {
        leaders: variables().collect(),
        clashes: liveness::clashes(routine),
        weights: vec![0; routine.variable_count as usize],
        pinned: routine.arguments.iter().copied().zip((0..).map(Place::Argument)).collect(),
        pairs: FxHashMap::default(),
    };
    let mut moves = Vec::new();
    for block in &routine.blocks {
        let weight = if for_size { 1 } else { block.weight() };
        for op in block.ops() {
            if let Op::Load(variable) | Op::Store(variable) = op {
                groups.weights[variable.index()] += weight;
            }
        }
        if let Exit::Loop { index, count, .. } = block.exit {
            groups.pairs.insert(index, count);
            groups.weights[index.index()] += weight;
        }
        moves.extend(block.moves.iter().map(|each| (block.weight(), each)));
    }
    moves.sort_by_key(|&(weight, _)| std::cmp::Reverse(weight));
    for (_, each) in moves {
        if let Op::Load(from) = each.from {
            groups.join(each.to, from);
        }
    }
    groups.pairs.values().for_each(|count| groups.weights[count.index()] = 0);
    let is_free = |group: &Variable| groups.weights[group.index()] > 0 && !groups.pinned.contains_key(group);
    let mut order: Vec<Variable> = variables().filter(is_free).collect();
    order.sort_by_key(|group| std::cmp::Reverse(groups.weights[group.index()]));

    let size_of = |places: &FxHashMap<Variable, Place>| {
        let ends = places.values().map(|&place| if let Place::Local(slot) = place { slot + 1 } else { 0 });
        ends.fold(routine.reserved_slots, u32::max)
    };
    let (arguments, reserved) = ((0..REGISTERS as u32).map(Place::Argument), routine.reserved_slots);
    let mut places = groups.place(&order, arguments.clone().chain((reserved..).map(Place::Local)));
    // In a large frame, the slots of the arguments are no longer near.
    if size_of(&places) + 1 + REGISTERS as u32 > NEAR_SLOTS {
        let (near, far) =
            ((reserved..NEAR_SLOTS).map(Place::Local), (reserved.max(NEAR_SLOTS)..).map(Place::Local));
        places = groups.place(&order, near.chain(arguments).chain(far));
    }
    let size = size_of(&places);
    let slot_of = |variable| match places.get(&groups.leader(variable)) {
        Some(Place::Local(slot)) => *slot,
        Some(Place::Argument(position)) => size + 1 + position,
        None => 0,
    };
    Frame { size, slots: variables().map(slot_of).collect() }
}
