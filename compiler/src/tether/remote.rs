//! Running one typed word on the target, and taking over what it did.

use std::ops::Range;

use crossforth_image::{Image, Space, SymbolKind};
use crossforth_ir::{Level, Origin};
use crossforth_targets::CodeSpace;

use super::{Halt, tokens};
use crate::Compiler;
use crate::cell::{Cell, DatumId, Provenance, WordId};
use crate::export::{Purpose, Request};
use crate::fault::{Fault, Kind, Outcome};
use crate::link::Product;
use crate::memory::{Arena, DatumKind, Location};

/// Library words that lay data down. They work as in a file, so that the data keeps its sections and provenance.
const LAYING_WORDS: [&str; 6] = ["here", "allot", "align", "unused", ",", "c,"];

impl From<Halt> for Box<Fault> {
    fn from(halt: Halt) -> Self {
        Fault::new(if halt == Halt::Bye { Kind::Bye } else { Kind::Reported }, "")
    }
}

impl Compiler<'_> {
    /// Interprets a typed word: on the target, unless it or its operands need the compiler.
    pub(crate) fn run_typed(&mut self, word: WordId) -> Outcome {
        let word = self.dictionary.resolve(word);
        let entry = &self.dictionary[word];
        let is_library = |names: &[&str]| entry.origin == Origin::Library && names.contains(&&*entry.name);
        let operand =
            self.stack.last().and_then(|top| top.as_token()).filter(|_| is_library(&["execute", "catch"]));
        let needs_host = !self.has_code_to_check(word)
            || is_library(&LAYING_WORDS)
            || [word].into_iter().chain(operand).any(|word| self.is_host_only(word))
            || !self.stack.iter().all(|&cell| self.memory.can_reach_image(cell));
        if needs_host { self.execute(word) } else { self.run_remotely(word) }
    }

    fn run_remotely(&mut self, word: WordId) -> Outcome {
        let (level, debugging) = (self.options.level, self.prompt()?.is_debugging());
        (self.options.level, self.options.points) =
            (if debugging { Level::Direct } else { level }, debugging);
        let product = self.link_typed(word, self.stack.clone());
        (self.options.level, self.options.points) = (level, false);
        let program = self.linked(product?);
        let foreign = self.foreign_ranges(&program.image);
        let is_ours = |address: &u32| !foreign.iter().any(|range| range.contains(&u64::from(*address)));
        let memory = self.memory.range.start..self.memory.allottable_end();
        let addresses = memory.step_by(self.model.units as usize).map(|address| address as u32);
        let kept = self.tether.written.iter().copied().filter(is_ours);
        let kept: Vec<_> =
            kept.map(|address| (address, self.memory.peek(self.location_of(address)))).collect();
        let points = if debugging { self.points().to_vec() } else { Vec::new() };

        let link = self.prompt()?.link();
        link.load(program, &points)?;
        for (address, cell) in kept.into_iter().filter(|(_, cell)| cell.is_final()) {
            link.write(address, cell.bits);
        }
        let before: Vec<u32> = addresses.clone().map(|address| link.read(address)).collect();
        let stack = link.call()?;
        let after = addresses.map(|address| (address, link.read(address))).zip(before);
        let changed: Vec<_> = after.filter(|&((_, new), old)| new != old).map(|(cell, _)| cell).collect();

        self.stack = stack.into_iter().map(|number| self.cell_of_number(number)).collect();
        self.take_over(changed.into_iter().filter(|(address, _)| is_ours(address)))
    }

    /// Links a word, with every datum that it uses pinned.
    pub(super) fn link_typed(&mut self, entry: WordId, pushes: Vec<Cell>) -> Outcome<Product> {
        self.update_dictionary_pointer()?;
        let purpose = Purpose::Test { executed: None, heap_end: 0 };
        let mut request = Request { purpose, entry, pushes, probes: Vec::new() };
        loop {
            let pinned = self.memory.pinned.iter().map(|&(datum, _)| Cell::datum(datum));
            request.probes = self.tether.ticked.iter().map(|&word| Cell::token(word)).chain(pinned).collect();
            let mut exported = self.export(&request)?;
            self.tether.ticked = tokens::use_handles(&mut exported, self.model, &self.sources);
            let mut loose = Vec::new();
            for &(datum, object) in &exported.data {
                let object = &mut exported.program.objects[object.index()];
                object.address = self.pinned_address(datum);
                object.pinned = object.address.is_some();
                loose.extend((!object.pinned).then_some(datum));
            }
            exported.program.objects.iter_mut().for_each(|object| object.escapes |= object.address.is_some());
            // The code keeps as far from `here` as it can, so that the memory in between is the user's.
            exported.run_time_here = Some(self.memory.peek(self.here_location()).bits);
            let product = self.link_exported(exported, true)?;
            if !self.pin_what_is_in(&product.image, &loose)? {
                return Ok(product);
            }
        }
    }

    /// Pins the data that the optimiser kept. False if there was none.
    fn pin_what_is_in(&mut self, image: &Image, loose: &[DatumId]) -> Outcome<bool> {
        let data = || image.symbols.iter().filter(|symbol| symbol.kind.space() == Space::Data);
        let is_kept = |name: &str, size: u32| data().any(|symbol| symbol.name == name && symbol.size == size);
        let end = self.memory.sections[0].range.end;
        for &id in loose {
            let datum = &self.memory.data[id.index()];
            if is_kept(&datum.name, datum.size) {
                self.pin(id)?;
            }
        }
        for arena in [Arena::Pad, Arena::Heap] {
            let (size, span) = (self.arena_size(arena), self.span());
            if is_kept(arena.name(), size) {
                self.memory.settle(arena, size, span)?;
            }
        }
        Ok(self.memory.sections[0].range.end != end)
    }

    fn pinned_address(&self, datum: DatumId) -> Option<u32> {
        self.memory.pinned.iter().find(|&&(pinned, _)| pinned == datum).map(|&(_, address)| address)
    }

    /// A datum's lasting address, which comes off the top of the dictionary.
    pub(super) fn pin(&mut self, id: DatumId) -> Outcome<u32> {
        if let Some(address) = self.pinned_address(id) {
            return Ok(address);
        }
        let datum = &self.memory.data[id.index()];
        let start = self.memory.take_top(datum.size, &datum.describe())?;
        self.memory.pinned.push((id, start as u32));
        Ok(start as u32)
    }

    /// The data addresses at which this image has code, or the back end's own data.
    fn foreign_ranges(&self, image: &Image) -> Vec<Range<u64>> {
        let range = |start: u32, size: usize| u64::from(start)..u64::from(start) + size as u64;
        let own = image
            .symbols
            .iter()
            .filter(|symbol| symbol.kind == SymbolKind::Reserved && symbol.place.is_none());
        let own =
            own.filter(|symbol| !symbol.user && self.memory.unpinned(Cell::plain(symbol.address)).is_plain());
        let mut ranges: Vec<_> = own.map(|symbol| range(symbol.address, symbol.size as usize)).collect();
        if let CodeSpace::AfterData { alias } = self.target.memory_map().code {
            let code = image.segments.iter().filter(|segment| segment.space == Space::Code);
            ranges
                .extend(code.map(|segment| range(segment.address.wrapping_add(alias), segment.bytes.len())));
        }
        ranges
    }

    fn here_location(&self) -> Location {
        Location::Datum(self.known.dictionary_pointer, 0)
    }

    fn location_of(&self, address: u32) -> Location {
        let pointer = self.memory.unpinned(Cell::plain(address));
        match pointer.provenance() {
            Provenance::Datum(datum) => {
                Location::Datum(datum, self.memory.datum_offset(pointer) / self.model.units)
            }
            _ => self.memory.ram_location(address),
        }
    }

    fn cell_of_number(&self, number: u32) -> Cell {
        let word = tokens::word_of(self.model, number);
        if self.tether.ticked.contains(&word) { Cell::token(word) } else { Cell::plain(number) }
    }

    /// Makes the compiler's memory, and its `here`, what the target's have become.
    fn take_over(&mut self, changed: impl Iterator<Item = (u32, u32)>) -> Outcome {
        let here = self.memory.peek(self.here_location()).bits;
        for (address, number) in changed {
            let (location, cell) = (self.location_of(address), self.cell_of_number(number));
            match location {
                Location::Ram(_) => _ = self.tether.written.insert(address),
                Location::Datum(datum, _) if self.memory.data[datum.index()].kind == DatumKind::Buffer => {
                    self.memory.data[datum.index()].kind = DatumKind::Initialised;
                }
                Location::Datum(..) => {}
            }
            self.memory.poke(location, cell);
        }
        let (section, span) = (self.placement.section(), self.span());
        match i64::from(self.memory.peek(self.here_location()).bits) - i64::from(here) {
            0 => Ok(()),
            allotted => self.memory.allot(section, allotted, span),
        }
    }
}
