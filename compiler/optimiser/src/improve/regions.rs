//! What the program does with each region of data memory.
//!
//! A region is *private* while every address into it is accounted for. Any other memory is treated as a device is:
//! its loads and stores stay as they are, so it matters not whose they alias.

use std::cell::OnceCell;

use crossforth_ir::{Access, Binary, CellModel, Constant, Object, ObjectId};

use super::fact::{Bounds, Fact};
use super::setting::Setting;

/// The address units of one object that an access may touch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub object: ObjectId,
    pub start: i64,
    pub end: i64,
}

impl Place {
    pub fn overlaps(self, other: Self) -> bool {
        self.object == other.object && self.start < other.end && other.start < self.end
    }

    /// Whether an access of this kind can only be at the start.
    pub fn is_exact(self, cell: CellModel, access: Access) -> bool {
        self.end - self.start == width(cell, access)
    }
}

pub(super) fn width(cell: CellModel, access: Access) -> i64 {
    if access == Access::Cell { cell.units.into() } else { 1 }
}

/// What is done with one region.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Region {
    pub escapes: bool,
    /// The first address unit that may be written, and the one after the last.
    pub written: Option<Bounds>,
    /// What is stored by cell, and by byte.
    pub stored: [Option<Fact>; 2],
}

impl Region {
    pub fn after_store(cell: CellModel, access: Access, place: Place, contents: Fact) -> Self {
        let number = if contents.region.is_some() { Fact::any(cell) } else { contents };
        let mut region = Self { written: Some((place.start, place.end)), ..Self::default() };
        let fits = access == Access::Cell || Fact::between(cell, (0, 255)).contains(cell, number);
        region.stored[access as usize] = Some(if fits {
            number
        } else {
            Fact::binary(cell, Binary::And, number, Fact::exactly(cell, 255))
        });
        region
    }

    fn combine(self, other: Self, facts: impl Fn(Fact, Fact) -> Fact) -> Self {
        fn either<T: Copy>(a: Option<T>, b: Option<T>, both: impl Fn(T, T) -> T) -> Option<T> {
            a.zip(b).map(|(a, b)| both(a, b)).or(a).or(b)
        }
        Self {
            escapes: self.escapes || other.escapes,
            written: either(self.written, other.written, |a, b| (a.0.min(b.0), a.1.max(b.1))),
            stored: [0, 1].map(|access| either(self.stored[access], other.stored[access], &facts)),
        }
    }

    pub fn join(self, cell: CellModel, other: Self) -> Self {
        self.combine(other, |a, b| a.join(cell, b))
    }

    /// A join that soon stops growing. Given the region's size, a written part that grows becomes all of it.
    pub fn widen(self, cell: CellModel, other: Self, size: Option<u32>) -> Self {
        let wider = self.combine(other, |a, b| if a.contains(cell, b) { a } else { a.widen(cell, b) });
        let all = size.filter(|_| wider.written != self.written).map(|size| (0, size.into()));
        Self { written: all.or(wider.written), ..wider }
    }

    pub fn covers(self, cell: CellModel, other: Self) -> bool {
        self.widen(cell, other, None) == self
    }
}

/// The regions of a program, with their first contents.
pub(super) struct Memory<'a> {
    objects: &'a [Object],
    setting: Setting<'a>,
    /// The objects that have addresses, in their order.
    placed: Vec<(i64, ObjectId)>,
    first_contents: Vec<[OnceCell<Option<Fact>>; 2]>,
}

/// Where an access leads.
pub(super) enum Reach {
    Inside(Place),
    /// Out of the object that its address began in, to these offsets from it, or to any of the user's data.
    Astray(ObjectId, Option<Bounds>),
    Unknown,
}

impl<'a> Memory<'a> {
    pub fn new(objects: &'a [Object], setting: Setting<'a>) -> Self {
        let addresses = objects
            .iter()
            .enumerate()
            .filter_map(|(index, object)| Some((object.address?.into(), ObjectId::new(index))));
        let mut placed: Vec<(i64, ObjectId)> = addresses.collect();
        placed.sort_unstable_by_key(|&(address, id)| (address, objects[id.index()].size));
        Self { objects, setting, placed, first_contents: vec![Default::default(); objects.len()] }
    }

    pub fn object(&self, id: ObjectId) -> &Object {
        &self.objects[id.index()]
    }

    pub fn reach(&self, regions: &[Region], access: Access, address: Fact) -> Reach {
        let cell = self.setting.cell;
        let Some(object) = address.region else { return Reach::Unknown };
        let (size, (start, last)) = (i64::from(self.object(object).size), address.bounds(cell, true));
        let end = last + width(cell, access);
        if start >= 0 && end <= size {
            Reach::Inside(Place { object, start, end })
        } else if !address.is_loose {
            Reach::Astray(object, Some((start, end)))
        } else if size <= i64::from(cell.units) || start >= size || end <= 0 {
            Reach::Astray(object, None)
        } else if regions[object.index()].escapes && !self.object(object).read_only {
            Reach::Unknown
        } else {
            Reach::Inside(Place {
                object,
                start: start.clamp(0, size - width(cell, access)),
                end: end.clamp(width(cell, access), size),
            })
        }
    }

    /// The objects whose addresses an object holds at first.
    pub fn pointed_at(&self, object: ObjectId) -> impl Iterator<Item = ObjectId> {
        self.object(object).relocations.iter().filter_map(|relocation| match relocation.target {
            Constant::Data { object, .. } => Some(object),
            _ => None,
        })
    }

    /// Whatever an escaped region points at escapes too.
    pub fn spread_escapes(&self, regions: &mut [Region]) {
        let mut pending: Vec<usize> = (0..regions.len()).filter(|&index| regions[index].escapes).collect();
        while let Some(index) = pending.pop() {
            for object in self.pointed_at(ObjectId::new(index)) {
                if !std::mem::replace(&mut regions[object.index()].escapes, true) {
                    pending.push(object.index());
                }
            }
        }
    }

    /// Whether every cell that a place has a part of lies in its object, and is defined from the start.
    pub fn has_whole_cells(&self, place: Place) -> bool {
        let (object, units) = (self.object(place.object), self.setting.cell.units);
        let is_aligned = object.address.is_some_and(|address| address.is_multiple_of(units));
        is_aligned && object.contents.is_some() && (place.end as u32).next_multiple_of(units) <= object.size
    }

    /// The objects that lie at some offsets from one, or all that have addresses.
    pub fn neighbours(&self, object: ObjectId, offsets: Option<Bounds>) -> impl Iterator<Item = ObjectId> {
        let addresses = match (self.object(object).address, offsets) {
            (None, _) => (0, 0),
            (Some(address), Some((start, end))) => (i64::from(address) + start, i64::from(address) + end),
            (Some(_), None) => (0, i64::MAX),
        };
        self.objects_at(addresses)
    }

    /// The objects that hold any address from the first up to the second.
    pub fn objects_at(&self, (start, end): Bounds) -> impl Iterator<Item = ObjectId> {
        let first =
            self.placed.partition_point(|&(address, id)| address + i64::from(self.object(id).size) <= start);
        self.placed[first..].iter().take_while(move |(address, _)| *address < end).map(|&(_, id)| id)
    }

    /// The constant at a place, if nothing writes it.
    pub fn constant(&self, regions: &[Region], access: Access, place: Place) -> Option<Constant> {
        let (cell, object) = (self.setting.cell, self.object(place.object));
        if !place.is_exact(cell, access) || self.is_written(regions, place) {
            return None;
        }
        let unit = i64::from(cell.units);
        let covers = |offset: u32| i64::from(offset) < place.end && place.start < i64::from(offset) + unit;
        let Some(relocation) = object.relocations.iter().find(|relocation| covers(relocation.offset)) else {
            return self.number(object, access, place.start as usize).map(Constant::Number);
        };
        match relocation.target {
            _ if access == Access::Byte || i64::from(relocation.offset) != place.start => None,
            Constant::Data { object, offset } => {
                Some(Constant::Data { object, offset: offset.wrapping_add(relocation.addend) & cell.mask() })
            }
            target => (relocation.addend == 0).then_some(target),
        }
    }

    pub fn is_written(&self, regions: &[Region], place: Place) -> bool {
        let (region, object) = (regions[place.object.index()], self.object(place.object));
        let is_stored_to = region.written.is_some_and(|(start, end)| start < place.end && place.start < end);
        object.volatile || is_stored_to || region.escapes && !object.read_only
    }

    fn number(&self, object: &Object, access: Access, offset: usize) -> Option<u32> {
        let (cell, width) = (self.setting.cell, width(self.setting.cell, access) as usize);
        let units = object.contents.as_ref()?.get(offset..offset + width)?;
        let is_aligned = (object.address.unwrap_or(0) as usize + offset).is_multiple_of(width);
        let whole = || (0..).zip(units).map(|(position, unit)| unit << cell.unit_shift(position)).sum();
        is_aligned.then(|| if width == 1 { units[0] } else { whole() })
    }

    /// What a load from a place may give.
    pub fn contents(&self, regions: &[Region], access: Access, place: Place) -> Option<Fact> {
        let (cell, region, object) =
            (self.setting.cell, regions[place.object.index()], self.object(place.object));
        if let Some(constant) = self.constant(regions, access, place) {
            return Some(self.setting.fact(constant));
        }
        if object.volatile || region.escapes && !object.read_only || !object.relocations.is_empty() {
            return None;
        }
        let at =
            |offset: usize| self.number(object, access, offset).map(|number| Fact::exactly(cell, number));
        let first = if place.is_exact(cell, access) {
            at(place.start as usize)?
        } else {
            let width = width(cell, access) as usize;
            let mut others = (1..object.size as usize / width).map(|index| at(index * width));
            let all = || others.try_fold(at(0)?, |all, one| Some(all.join(cell, one?)));
            (*self.first_contents[place.object.index()][access as usize].get_or_init(all))?
        };
        if !self.is_written(regions, place) {
            return Some(first);
        }
        let (alike, unlike) = (region.stored[access as usize], region.stored[1 - access as usize]);
        alike.filter(|_| unlike.is_none()).map(|stored| first.join(cell, stored))
    }
}
