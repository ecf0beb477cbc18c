//! Removes loads of private memory whose contents are at hand or unused, and stores that are overwritten unread.

use crossforth_ir::value::{Graph, Operand, Operation};
use crossforth_ir::{Access, Binary, BlockId, CellModel, Primitive};

use super::edit::{Definitions, Substitution, compute, copy, use_counts};
use super::regions::{Place, width};
use super::survey::Findings;

/// Only so many cells are remembered, which keeps the time linear and the stacks shallow.
const MOST_REMEMBERED: usize = 12;

/// An address, as far as it can be compared with another.
#[derive(Clone, Copy, PartialEq)]
struct Location {
    place: Place,
    access: Access,
    base: Operand,
    offset: u32,
}

impl Location {
    fn new(definitions: &Definitions, place: Place, access: Access, address: Operand) -> Self {
        let (base, offset) = definitions.address(address);
        Self { place, access, base, offset }
    }

    fn is(self, other: Self) -> bool {
        (self.place.object, self.base, self.offset, self.access)
            == (other.place.object, other.base, other.offset, other.access)
    }

    fn may_overlap(self, other: Self, cell: CellModel) -> bool {
        let gap = cell.signed(other.offset.wrapping_sub(self.offset) & cell.mask());
        let is_beside =
            self.base == other.base && (gap >= width(cell, self.access) || -gap >= width(cell, other.access));
        self.place.overlaps(other.place) && !is_beside
    }
}

/// What a location holds.
#[derive(Clone, Copy)]
struct Known {
    location: Location,
    contents: Operand,
    /// The store that put it there, while nothing can have read it.
    unread_store: Option<(BlockId, usize)>,
}

/// Tells whether anything changed.
pub(super) fn run(graph: &mut Graph, Findings { facts, accesses, effects }: Findings) -> bool {
    if accesses.is_empty() {
        return false;
    }
    let (flow, cell, uses) = (&facts.shape.loops.flow, facts.setting.cell, use_counts(graph));
    let mut at_end: Vec<Vec<Known>> = vec![Vec::new(); graph.blocks.len()];
    let (mut same, mut dead_stores, mut changed) = (Substitution::default(), Vec::new(), false);
    for &id in &flow.order {
        let mut known =
            if let [edge] = flow.incoming(id) { at_end[edge.from.index()].clone() } else { Vec::new() };
        for (position, instruction) in graph.block_mut(id).instructions.iter_mut().enumerate() {
            if let Some(effect) = effects.of_call(instruction) {
                // Keeping a cell across a call costs more than loading it again.
                known.retain(|one| {
                    one.contents.as_value().is_none() && !effect.writes.contains(one.location.place.object)
                });
                known.iter_mut().for_each(|one| one.unread_store = None);
            }
            let (Operation::Primitive(primitive), Some(target)) =
                (instruction.operation, accesses.get(&(id, position)))
            else {
                continue;
            };
            let locate = |access, address| {
                Location::new(&facts.shape.definitions, target.place, access, same.resolve(address))
            };
            match primitive {
                Primitive::Load(access) => {
                    let (location, result) =
                        (locate(access, instruction.operands[0]), instruction.results[0]);
                    let contents = known.iter().find(|one| one.location.is(location)).map(|one| one.contents);
                    if let Some(contents) =
                        contents.or((uses[result.index()] == 0).then_some(Operand::number(0)))
                    {
                        *instruction = if access == Access::Byte {
                            compute(result, (Binary::And, contents, Operand::number(255)), instruction.site)
                        } else {
                            same.set(result, contents);
                            copy(result, contents, instruction.site)
                        };
                        changed = true;
                        continue;
                    }
                    known
                        .iter_mut()
                        .filter(|one| one.location.may_overlap(location, cell))
                        .for_each(|one| one.unread_store = None);
                    known.push(Known { location, contents: result.into(), unread_store: None });
                }
                Primitive::Store(access) => {
                    let location = locate(access, instruction.operands[1]);
                    let overwritten =
                        known.iter().find(|one| one.location.is(location)).and_then(|one| one.unread_store);
                    dead_stores.extend(overwritten.filter(|store| store.0 == id));
                    known.retain(|one| !one.location.may_overlap(location, cell));
                    known.push(Known {
                        location,
                        contents: instruction.operands[0],
                        unread_store: Some((id, position)),
                    });
                }
                _ => {}
            }
            if known.len() > MOST_REMEMBERED {
                known.remove(0);
            }
        }
        at_end[id.index()] = known;
    }
    dead_stores.sort_unstable();
    for &(id, position) in dead_stores.iter().rev() {
        graph.block_mut(id).instructions.remove(position);
    }
    changed || !dead_stores.is_empty()
}
