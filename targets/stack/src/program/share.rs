//! Makes a subroutine of each run of items that is repeated often enough to pay for the calls.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crossforth_ir::{FunctionId, Origin};
use rustc_hash::FxHashMap;

use crate::context::Context;
use crate::erased::Opcode;
use crate::{Code, Item, Slot};

/// The most items in a subroutine.
const LONGEST: usize = 48;

/// A function, and a position among its items.
type Place = (usize, usize);

/// A run of items, and where it occurs.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Repeat {
    saving: i64,
    length: usize,
    places: Reverse<Vec<Place>>,
}

struct Sharing<'a> {
    context: &'a Context<'a>,
    functions: &'a [Option<Code<Opcode>>],
    /// For each item, whether it is still to be had.
    is_free: Vec<Vec<bool>>,
}

/// Gives the subroutines. It leaves the functions that are `excluded` as they are.
pub(super) fn share(
    context: &Context,
    functions: &mut [Option<Code<Opcode>>],
    excluded: &[bool],
) -> Vec<(FunctionId, Code<Opcode>)> {
    let free = |(code, excluded): (&Option<Code<Opcode>>, &bool)| {
        code.iter().flat_map(|code| &code.items).map(|(item, _)| !excluded && can_move(item)).collect()
    };
    let is_free = functions.iter().zip(excluded).map(free).collect();
    let chosen = Sharing { context, functions, is_free }.choose();
    let (mut cuts, mut subroutines) = (Vec::new(), Vec::new());
    for (Repeat { length, places: Reverse(places), .. }, number) in chosen.iter().zip(0..) {
        // Its bytes count as the user's if any of the code was.
        let is_library =
            |place: &&Place| context.program.function(FunctionId::new(place.0)).origin == Origin::Library;
        let &(host, at) = places.iter().min_by_key(is_library).expect("a repeat occurs somewhere");
        let mut items =
            functions[host].as_ref().map(|code| code.items[at..at + length].to_vec()).unwrap_or_default();
        match items[length - 1] {
            (Item::Call(callee), site) => items[length - 1] = (Item::TailCall(callee), site),
            (_, site) => items.push((Item::Return, site)),
        }
        subroutines.push((FunctionId::new(host), Code { items, labels: 0 }));
        cuts.extend(places.iter().map(|&place| (place, *length, number)));
    }
    cuts.sort_unstable();
    for &((function, at), length, number) in cuts.iter().rev() {
        if let Some(Code { items, .. }) = &mut functions[function] {
            let site = items[at].1;
            items.splice(at..at + length, [(Item::CallShared(number), site)]);
        }
    }
    subroutines
}

fn can_move(item: &Item<Opcode>) -> bool {
    matches!(
        item,
        Item::Instruction(_)
            | Item::Literal(_)
            | Item::Call(_)
            | Item::Fetch(Slot::Static(_))
            | Item::Store(Slot::Static(_))
    )
}

impl<'a> Sharing<'a> {
    fn items(
        &self,
        (function, at): Place,
        length: usize,
    ) -> impl DoubleEndedIterator<Item = &'a Item<Opcode>> + Clone + use<'a> {
        let items = self.functions[function].as_ref().map_or(&[][..], |code| &code.items[at..at + length]);
        items.iter().map(|(item, _)| item)
    }

    /// The best first; one that has lost some of its places to a better goes back in the queue.
    fn choose(mut self) -> Vec<Repeat> {
        let mut queue = self.repeats();
        let mut chosen = Vec::new();
        while let Some(repeat) = queue.pop() {
            let Some(now) = self.judge(&repeat.places.0, repeat.length) else { continue };
            if now.saving < repeat.saving {
                queue.push(now);
                continue;
            }
            now.places
                .0
                .iter()
                .for_each(|&(function, at)| self.is_free[function][at..at + now.length].fill(false));
            chosen.push(now);
        }
        chosen
    }

    /// Splits the places into ever smaller groups, by one more item each time.
    fn repeats(&self) -> BinaryHeap<Repeat> {
        let all = self
            .is_free
            .iter()
            .enumerate()
            .flat_map(|(function, items)| (0..items.len()).map(move |at| (function, at)));
        let mut groups: Vec<(Vec<Place>, usize)> = vec![(all.collect(), 0)];
        let mut repeats = BinaryHeap::new();
        while let Some((places, length)) = groups.pop() {
            let mut longer = FxHashMap::<_, Vec<Place>>::default();
            for (function, at) in places
                .into_iter()
                .filter(|&(function, at)| self.is_free[function].get(at + length) == Some(&true))
            {
                longer.entry(self.items((function, at + length), 1).next()).or_default().push((function, at));
            }
            for (last, places) in longer.into_iter().filter(|(_, places)| places.len() > 1) {
                repeats.extend(self.judge(&places, length + 1));
                // A call may only come last, where it becomes a jump and takes no further cell.
                if length + 1 < LONGEST && !matches!(last, Some(Item::Call(_))) {
                    groups.push((places, length + 1));
                }
            }
        }
        repeats
    }

    /// The repeat with those of its places that can be had, if it pays.
    fn judge(&self, places: &[Place], length: usize) -> Option<Repeat> {
        let items = self.items(places[0], length);
        let mut height = 0;
        for item in items.clone() {
            if let Item::Instruction(Opcode { returns: [takes, leaves], .. }) = *item {
                height = u8::checked_sub(height, takes)? + leaves;
            }
        }
        let mut kept: Vec<Place> = Vec::new();
        for &(function, at) in places {
            let overlaps = kept.last().is_some_and(|&last| last.0 == function && last.1 + length > at);
            if !overlaps && !self.is_free[function][at..at + length].contains(&false) {
                kept.push((function, at));
            }
        }
        let context = self.context;
        let ending = (!matches!(items.clone().next_back(), Some(Item::Call(_)))).then_some(&Item::Return);
        let (bytes, whole) = (context.bytes(items.clone()), context.bytes(items.chain(ending)));
        // Where a call begins with a literal, that may be a long one or need a gap before it.
        let margin = i64::from(context.traits.literal_gap.bytes);
        let saving = kept.len() as i64 * (i64::from(bytes) - i64::from(context.traits.call.bytes) - margin)
            - i64::from(whole);
        (height == 0 && saving > 0).then_some(Repeat { saving, length, places: Reverse(kept) })
    }
}
