//! The objects of the program, and the constants that point into them.

use std::sync::Arc;

use crossforth_ir::{Constant, Diagnostic, Object, ObjectId, Origin, Relocation, Span};

use super::{ARGUMENTS, Exporter, PROBES, Purpose};
use crate::cell::{Cell, DatumId, Provenance, RegionId};
use crate::fault::Outcome;
use crate::memory::{Arena, DatumKind, Location, Region, SectionKind};
use crate::operands::name_of_text;

/// An object that the linker places, and that starts undefined.
fn unplaced(name: Arc<str>, span: Span, origin: Origin, size: u32) -> Object {
    Object {
        name,
        span,
        origin,
        address: None,
        size,
        contents: None,
        relocations: Vec::new(),
        pinned: false,
        escapes: false,
        read_only: false,
        volatile: false,
    }
}

impl Exporter<'_, '_> {
    /// Adds an object. Its contents will be copied from `source`.
    fn add_object(&mut self, object: Object, source: Option<Cell>) -> ObjectId {
        let id = ObjectId::new(self.objects.len());
        self.objects.push(object);
        self.unfilled.extend(source.map(|source| (id, source)));
        id
    }

    /// All of the user's data is in the image, at the addresses that it was given.
    pub(super) fn add_regions(&mut self) -> Outcome {
        for region in &self.compiler.memory.regions {
            let initialised = self.initialised_size(region)?;
            let parts = [(0, initialised, true), (initialised, region.size - initialised, false)];
            let mut whole = None;
            for (offset, size, has_contents) in parts.into_iter().filter(|&(_, size, _)| size > 0) {
                let object = Object {
                    address: Some(region.start + offset),
                    pinned: true,
                    escapes: region.escapes || region.untracked,
                    volatile: region.volatile,
                    ..unplaced(region.name.clone(), region.span, Origin::User, size)
                };
                whole = Some(self.add_object(object, has_contents.then_some(Cell::plain(region.start))));
            }
            self.object_of_region.push(whole);
        }
        Ok(())
    }

    fn initialised_size(&self, region: &Region) -> Outcome<u32> {
        let (memory, heap_end) = (
            &self.compiler.memory,
            if let Purpose::Test { heap_end, .. } = self.purpose { *heap_end } else { 0 },
        );
        Ok(match region.arena {
            Some(Arena::Pad) => region.size * u32::from(self.is_test()),
            Some(Arena::Heap) => {
                let used = self.compiler.dictionary[self.compiler.library_word("(heap-used)")?]
                    .body()
                    .map(Cell::provenance);
                let Some(Provenance::Datum(used)) = used else { return Ok(region.size) };
                memory.peek(Location::Datum(used, 0)).bits.max(heap_end).min(region.size)
            }
            None => {
                region.size * u32::from(memory.sections[region.section].kind != SectionKind::Uninitialised)
            }
        })
    }

    fn datum(&mut self, id: DatumId) -> ObjectId {
        if let Some(&object) = self.object_of_datum.get(&id) {
            return object;
        }
        let datum = &self.compiler.memory.data[id.index()];
        let has_contents = match datum.kind {
            DatumKind::Initialised | DatumKind::Text => true,
            DatumKind::Scratch => self.is_test() && datum.size > 0,
            DatumKind::Buffer | DatumKind::Host => false,
        };
        let object = Object {
            read_only: datum.kind == DatumKind::Text,
            volatile: datum.volatile,
            ..unplaced(datum.name.clone(), datum.span, datum.origin, datum.size)
        };
        let object = self.add_object(object, has_contents.then_some(Cell::datum(id)));
        self.object_of_datum.insert(id, object);
        object
    }

    /// The address and the size of an arena.
    pub(super) fn arena(&mut self, arena: Arena) -> [Constant; 2] {
        let size = self.compiler.arena_size(arena);
        if let Some(address) = self.compiler.memory.settled(arena) {
            return [address.bits, size].map(Constant::Number);
        }
        let object =
            self.add_object(unplaced(arena.name().into(), Span::default(), Origin::Library, size), None);
        [Constant::Data { object, offset: 0 }, Constant::Number(size)]
    }

    /// The address and the length of a new string.
    pub(super) fn text(&mut self, text: &[u8], span: Span) -> [Constant; 2] {
        let contents = Some(text.iter().map(|&byte| byte.into()).collect());
        let object = Object {
            contents,
            read_only: true,
            ..unplaced(name_of_text(text), span, Origin::Library, text.len() as u32)
        };
        [
            Constant::Data { object: self.add_object(object, None), offset: 0 },
            Constant::Number(text.len() as u32),
        ]
    }

    pub(super) fn add_arguments(&mut self, cells: usize) -> ObjectId {
        let size = cells as u32 * self.compiler.model.units;
        self.add_object(
            Object { volatile: true, ..unplaced(ARGUMENTS.into(), Span::default(), Origin::Library, size) },
            None,
        )
    }

    /// An object that takes no memory, whose relocations the linker resolves for its caller.
    pub(super) fn add_probes(&mut self, probes: &[Cell]) -> Outcome {
        if probes.is_empty() {
            return Ok(());
        }
        let units = self.compiler.model.units;
        let mut object =
            unplaced(PROBES.into(), Span::default(), Origin::Library, probes.len() as u32 * units);
        (object.pinned, object.contents) = (true, Some(vec![0; object.size as usize]));
        for (index, &probe) in (0..).zip(probes) {
            object.relocations.push(Relocation {
                offset: index * units,
                target: self.stored(probe, object.span)?,
                addend: 0,
            });
        }
        self.add_object(object, None);
        Ok(())
    }

    /// A cell in code.
    pub(super) fn literal(&mut self, cell: Cell, span: Span) -> Outcome<Constant> {
        let constant = match cell.as_token() {
            Some(word) => self.token(word, true),
            None => self.stored(cell, span)?,
        };
        if let Constant::Data { object, .. } = constant {
            self.mentioned.insert(object);
        }
        Ok(constant)
    }

    /// A cell in data.
    pub(super) fn stored(&mut self, cell: Cell, span: Span) -> Outcome<Constant> {
        let memory = &self.compiler.memory;
        Ok(match cell.provenance() {
            Provenance::Plain => Constant::Number(cell.bits & memory.model.mask()),
            Provenance::Region(region) => self.region_address(region, cell.bits),
            Provenance::Token(word) => {
                let unused = matches!(self.purpose, Purpose::Test { executed: Some(executed), .. } if !executed.contains(&word));
                self.token(word, !unused)
            }
            Provenance::Datum(_) if self.host_buffer(cell).is_some() => Constant::Number(0),
            Provenance::Datum(datum) => {
                Constant::Data { object: self.datum(datum), offset: memory.datum_offset(cell) }
            }
            _ if self.is_test() => Constant::Number(0),
            _ => return Err(memory.origins.meaningless(cell, "reaches the image").at(span, "this holds it")),
        })
    }

    /// The optimiser is told which region an address is in only where that is beyond doubt.
    fn region_address(&mut self, id: RegionId, address: u32) -> Constant {
        let region = &self.compiler.memory.regions[id.index()];
        let offset = address.wrapping_sub(region.start) & self.compiler.model.mask();
        let may_be_the_next = offset == region.size && region.here_offset == Some(offset);
        match self.object_of_region[id.index()] {
            _ if region.arena.is_some() => {}
            Some(_) if may_be_the_next => self.escaping_from = self.escaping_from.min(id.index()),
            Some(_) if offset <= region.size && region.untracked => {}
            Some(object) if offset <= region.size => return Constant::Data { object, offset },
            _ => self.escaping_from = 0,
        }
        Constant::Number(address)
    }

    /// Copies an object's contents from memory.
    pub(super) fn fill(&mut self, id: ObjectId, start: Cell) -> Outcome {
        let (memory, model) = (&self.compiler.memory, self.compiler.model);
        let Object { size, span, .. } = self.objects[id.index()];
        let (mut contents, mut relocations) = (Vec::with_capacity(size as usize), Vec::new());
        while contents.len() < size as usize {
            let offset = contents.len() as u32;
            let position = start.bits.wrapping_add(offset) % model.units;
            let mut cell = memory.peek(match start.provenance() {
                Provenance::Datum(datum) => Location::Datum(datum, offset / model.units),
                _ => memory.ram_location(start.bits + offset),
            });
            let units = position..model.units.min(position + size - offset);
            if !cell.is_plain() {
                self.dangling.extend(self.host_buffer(cell).map(|buffer| (id, buffer)));
                cell = Cell::plain(match self.stored(cell, span)? {
                    Constant::Number(number) => number,
                    target if units.len() == model.units as usize => {
                        relocations.push(Relocation { offset, target, addend: 0 });
                        0
                    }
                    _ if cell.is_final() || self.is_test() => cell.bits,
                    _ => {
                        return Err(memory
                            .origins
                            .meaningless(cell, "is cut short")
                            .at(span, "this holds it"));
                    }
                });
            }
            contents.extend(units.map(|position| model.unit_of(cell.bits & model.mask(), position)));
        }
        let object = &mut self.objects[id.index()];
        (object.contents, object.relocations) = (Some(contents), relocations);
        Ok(())
    }

    /// Marks the regions that plain numbers may reach. Gives the target's `here`, if the program can use it.
    pub(super) fn settle_escapes(&mut self) -> Option<u32> {
        for object in self.object_of_region.iter().skip(self.escaping_from).flatten() {
            self.objects[object.index()].escapes = true;
        }
        let pointer = self.compiler.known.dictionary_pointer;
        self.object_of_datum.get(&pointer)?;
        Some(self.compiler.memory.peek(Location::Datum(pointer, 0)).bits)
    }

    pub(super) fn dangling_warnings(&self) -> Vec<Diagnostic> {
        let mut used: Vec<_> =
            self.dangling.iter().filter(|(object, _)| self.mentioned.contains(object)).collect();
        used.sort();
        let warning = |(object, buffer): (&ObjectId, &DatumId)| {
            let (object, buffer) =
                (&self.objects[object.index()], self.compiler.memory.data[buffer.index()].describe());
            Diagnostic::warning(format!(
                "`{}` holds an address in {buffer}, which exists only at compile time",
                object.name
            ))
            .at(object.span, "that cell is zero in the image")
            .help("copy the text into the dictionary, as with `string,`")
        };
        used.into_iter().map(warning).collect()
    }
}
