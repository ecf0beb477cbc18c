//! The user's data space: sections, and the regions that are allotted in them.

use std::ops::Range;
use std::sync::Arc;

use crossforth_ir::Span;

use super::Memory;
use crate::cell::{Cell, Provenance, RegionId};
use crate::fault::{Fault, Outcome, code};

/// How far past `here` a program may use memory as scratch through a plain number.
const SCRATCH_UNITS: u64 = 256;

/// The kinds of section in the draft cross-compiler word set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SectionKind {
    Constant,
    Initialised,
    Uninitialised,
}

/// A range of addresses with its own `here`. Section 0 is the dictionary.
#[derive(Clone)]
pub(crate) struct Section {
    pub kind: SectionKind,
    pub range: Range<u64>,
    pub pointer: u64,
    /// The region that `allot` extends.
    pub region: Option<RegionId>,
}

impl Section {
    pub fn new(kind: SectionKind, range: Range<u64>) -> Self {
        Self { kind, pointer: range.start, range, region: None }
    }
}

/// Memory that gets its address only if the source uses it at compile time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Arena {
    Pad,
    Heap,
}

impl Arena {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pad => "(pad)",
            Self::Heap => "(heap)",
        }
    }
}

/// What one `create` or `variable` began.
#[derive(Clone, Default)]
pub(crate) struct Region {
    pub name: Arc<str>,
    pub span: Span,
    pub section: usize,
    pub arena: Option<Arena>,
    pub start: u32,
    pub size: u32,
    /// Whether its address exists as a plain number.
    pub escapes: bool,
    /// Whether pointers into it may be used to reach its neighbours, so that the optimiser must see them as numbers.
    pub untracked: bool,
    /// The regions from this one up to that position are known to be untracked.
    pub untracked_until: usize,
    /// The last offset at which `here` was taken.
    pub here_offset: Option<u32>,
    pub volatile: bool,
}

impl Region {
    pub fn addresses(&self) -> Range<u64> {
        u64::from(self.start)..u64::from(self.start) + u64::from(self.size)
    }
}

impl Memory {
    fn add_region(&mut self, name: Arc<str>, span: Span, section: usize, start: u64) -> Cell {
        let start = start as u32 & self.model.mask();
        let region = Region { name, span, section, start, ..Region::default() };
        self.regions.push(region);
        Cell::new(start, Provenance::Region(RegionId::new(self.regions.len() - 1)))
    }

    /// Begins a region at a section's pointer, and gives its address.
    pub fn begin_region(&mut self, section: usize, name: Arc<str>, span: Span) -> Cell {
        self.sections[section].region = Some(RegionId::new(self.regions.len()));
        self.add_region(name, span, section, self.sections[section].pointer)
    }

    /// A section's pointer, with the provenance of the region that it extends.
    pub fn pointer(&mut self, section: usize, span: Span) -> Cell {
        let Section { region, pointer, .. } = self.sections[section];
        match region {
            Some(region) => Cell::new(pointer as u32 & self.model.mask(), Provenance::Region(region)),
            None => self.begin_region(section, "(data)".into(), span),
        }
    }

    /// Like [`Self::pointer`], for an address that the program keeps: it may turn out to be that of the next region.
    pub fn here(&mut self, section: usize, span: Span) -> Cell {
        let here = self.pointer(section, span);
        if let Provenance::Region(region) = here.provenance() {
            let region = &mut self.regions[region.index()];
            region.here_offset = Some(region.size);
        }
        here
    }

    /// Aligns a section's pointer.
    pub fn align(&mut self, section: usize, span: Span) -> Outcome {
        let Section { pointer, region, .. } = self.sections[section];
        let padding = pointer.next_multiple_of(self.model.units.into()) - pointer;
        if padding == 0 {
            return Ok(());
        }
        // A `here` from just before, once aligned, is the address of what comes next.
        if let Some(region) = region.map(|region| &mut self.regions[region.index()])
            && region.here_offset == Some(region.size)
        {
            region.untracked = true;
            region.here_offset = Some(region.size + padding as u32);
        }
        self.allot(section, padding as i64, span)
    }

    /// Moves a section's pointer by `units`.
    pub fn allot(&mut self, section: usize, units: i64, span: Span) -> Outcome {
        self.pointer(section, span);
        let Section { ref range, pointer, region, .. } = self.sections[section];
        let Some(new) = pointer.checked_add_signed(units).filter(|&new| new >= range.start) else {
            return Err(Fault::throw(code::DICTIONARY_FULL, "`allot` gives back more than was allotted")
                .note(format!("its operand is {units}, read as a signed {}-bit cell", self.model.bits)));
        };
        if new > range.end {
            self.regions_passed += self.regions.len() as u64;
            return Err(self.does_not_fit(range, new));
        }
        match region {
            Some(region) if units >= 0 => self.regions[region.index()].size += units as u32,
            _ => self.give_back(section, new),
        }
        self.sections[section].pointer = new;
        Ok(())
    }

    /// The error for a section whose data would reach to `end`.
    fn does_not_fit(&self, section: &Range<u64>, end: u64) -> Box<Fault> {
        let (excess, room) = (end - section.end, section.end - section.start);
        let unit = if self.model.units == 1 { "cells" } else { "bytes" };
        let message = format!("the data does not fit in its {room} {unit}: it is {excess} {unit} too large");
        let mut regions: Vec<&Region> = self.regions.iter().filter(|region| region.size > 0).collect();
        regions.sort_by_key(|region| std::cmp::Reverse(region.size));
        regions.iter().take(3).fold(Fault::throw(code::DICTIONARY_FULL, message), |fault, region| {
            fault.also(region.span, format!("`{}` takes {} {unit}", region.name, region.size))
        })
    }

    /// Frees a section from `address` to its pointer.
    pub fn give_back(&mut self, section: usize, address: u64) {
        let freed = address..self.sections[section].pointer;
        self.sections[section].pointer = address;
        let regions = self.regions.iter_mut().enumerate().rev().inspect(|_| self.regions_passed += 1);
        let mut last = None;
        for (index, region) in
            regions.filter(|(_, region)| region.section == section && region.arena.is_none())
        {
            let start = u64::from(region.start);
            if start > freed.start {
                // Its word may live on, and now names whatever is allotted there next.
                region.untracked |= start <= freed.end;
                region.size *= u32::from(start > freed.end);
            } else {
                if region.addresses().end >= address {
                    region.size = (address - start) as u32;
                    last = Some(RegionId::new(index));
                }
                break;
            }
        }
        self.sections[section].region = last;
    }

    /// The address of an arena, which takes the top of the dictionary when it is first asked for.
    pub fn settle(&mut self, arena: Arena, size: u32, span: Span) -> Outcome<Cell> {
        if let Some(address) = self.settled(arena) {
            return Ok(address);
        }
        let start = self.take_top(size, &format!("`{}`", arena.name()))?;
        self.arenas.push((arena, RegionId::new(self.regions.len())));
        let address = self.add_region(arena.name().into(), span, 0, start);
        if let Some(region) = self.regions.last_mut() {
            (region.arena, region.size, region.untracked) = (Some(arena), size, true);
        }
        Ok(address)
    }

    /// Takes aligned room for `what` off the top of the dictionary, and gives its address.
    pub fn take_top(&mut self, size: u32, what: &str) -> Outcome<u64> {
        let dictionary = &mut self.sections[0];
        let start = dictionary.range.end.saturating_sub(size.into()) & !u64::from(self.model.units - 1);
        if start < dictionary.pointer {
            return Err(Fault::throw(code::DICTIONARY_FULL, format!("there is no room left for {what}")));
        }
        dictionary.range.end = start;
        Ok(start)
    }

    pub fn settled(&self, arena: Arena) -> Option<Cell> {
        let &(_, region) = self.arenas.iter().find(|&&(settled, _)| settled == arena)?;
        Some(Cell::new(self.regions[region.index()].start, Provenance::Region(region)))
    }

    /// The addresses of each arena that has some.
    pub fn arena_addresses(&self) -> impl Iterator<Item = Range<u64>> {
        self.arenas.iter().map(|(_, region)| self.regions[region.index()].addresses())
    }

    /// Adds a section, out of what the dictionary has not used.
    pub fn add_section(&mut self, kind: SectionKind, range: Range<u64>) -> usize {
        let dictionary = &mut self.sections[0].range;
        dictionary.end = dictionary.end.min(range.start);
        self.sections.push(Section::new(kind, range));
        self.watched |= kind == SectionKind::Uninitialised;
        self.sections.len() - 1
    }

    pub fn has_uninitialised_section(&self) -> bool {
        self.sections.iter().any(|section| section.kind == SectionKind::Uninitialised)
    }

    pub fn is_uninitialised(&self, address: u32) -> bool {
        let holds = |section: &Section| section.range.contains(&address.into());
        self.sections.iter().any(|section| section.kind == SectionKind::Uninitialised && holds(section))
    }

    /// Whether a plain number may well be meant as an address in the program's data.
    pub(super) fn is_near_data(&self, address: u32) -> bool {
        let address = u64::from(address);
        let dictionary = &self.sections[0];
        (dictionary.range.start..dictionary.pointer + SCRATCH_UNITS).contains(&address)
            || self.sections[1..].iter().any(|section| section.range.contains(&address))
            || self.arena_addresses().any(|arena| arena.contains(&address))
    }
}
