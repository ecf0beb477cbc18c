//! The model of the target's data memory, and the data that has no address yet.
//!
//! Memory is kept by the cell, so that a stored pointer keeps its provenance. Byte accesses take cells apart and
//! put them together again through [`Origins`].

mod bulk;
mod origins;
mod space;

use std::ops::Range;
use std::sync::Arc;

use crossforth_ir::{CellModel, Origin, Span};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use origins::Origins;
pub(crate) use space::{Arena, Region, Section, SectionKind};

use crate::cell::{Cell, DatumId, Provenance, RegionId};
use crate::fault::{Fault, Kind, Outcome, code};

/// More memory than this is left to the linker, and cannot be allotted.
const MOST_CELLS: u64 = 1 << 26;

/// What a datum is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DatumKind {
    /// Goes into the image with its contents.
    Initialised,
    /// Starts undefined, unless it is written at compile time.
    Buffer,
    /// Starts undefined, whatever is written at compile time.
    Scratch,
    /// A compiled string: never written, and not aligned.
    Text,
    /// The compiler's own, which no image holds.
    Host,
}

/// Data whose address the linker chooses, or a buffer of the compiler's.
#[derive(Clone)]
pub(crate) struct Datum {
    pub name: Arc<str>,
    pub span: Span,
    pub origin: Origin,
    pub kind: DatumKind,
    pub volatile: bool,
    /// In address units.
    pub size: u32,
    pub cells: Vec<Cell>,
}

/// One cell of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Location {
    Ram(u32),
    Datum(DatumId, u32),
}

/// What a stretch of execution did to memory.
#[derive(Clone, Default)]
pub(crate) struct Journal {
    /// What each cell that was written held before.
    pub before: FxHashMap<Location, Cell>,
    /// The cells of RAM that were read or written.
    pub ram_used: FxHashSet<u32>,
    pub touched_host: bool,
}

#[derive(Clone)]
pub(crate) struct Memory {
    pub model: CellModel,
    /// The addresses of RAM.
    pub range: Range<u64>,
    ram: Vec<u64>,
    /// From address units to cells.
    shift: u32,
    pub data: Vec<Datum>,
    pub regions: Vec<Region>,
    /// What searches have looked at, for the limit on steps.
    pub regions_passed: u64,
    pub sections: Vec<Section>,
    arenas: Vec<(Arena, RegionId)>,
    /// Data that the prompt has given a lasting address.
    pub pinned: Vec<(DatumId, u32)>,
    pub origins: Origins,
    journal: Option<Journal>,
    /// Whether any access needs more than a bounds check.
    watched: bool,
}

impl Memory {
    pub fn new(model: CellModel, range: Range<u64>) -> Self {
        let cells = ((range.end - range.start) / u64::from(model.units)).min(MOST_CELLS);
        let allottable = range.start..range.start + cells * u64::from(model.units);
        Self {
            model,
            sections: vec![Section::new(SectionKind::Initialised, allottable)],
            range,
            ram: vec![0; cells as usize],
            shift: model.units.trailing_zeros(),
            data: Vec::new(),
            regions: Vec::new(),
            regions_passed: 0,
            arenas: Vec::new(),
            pinned: Vec::new(),
            origins: Origins::default(),
            journal: None,
            watched: false,
        }
    }

    /// Just past the RAM that is modelled.
    pub fn allottable_end(&self) -> u64 {
        self.range.start + ((self.ram.len() as u64) << self.shift)
    }

    /// Adds a datum of `size` address units, all zero.
    pub fn add_datum(
        &mut self,
        name: Arc<str>,
        span: Span,
        origin: Origin,
        kind: DatumKind,
        size: u32,
    ) -> DatumId {
        let cells = vec![Cell::ZERO; size.div_ceil(self.model.units) as usize];
        self.data.push(Datum { name, span, origin, kind, volatile: false, size, cells });
        DatumId::new(self.data.len() - 1)
    }

    pub fn resize_datum(&mut self, datum: DatumId, size: u32) {
        let datum = &mut self.data[datum.index()];
        datum.size = size;
        datum.cells.resize(size.div_ceil(self.model.units) as usize, Cell::ZERO);
    }

    /// The address `units` further on.
    pub fn offset(&self, address: Cell, units: u32) -> Cell {
        address.with_bits(address.bits.wrapping_add(units) & self.model.mask())
    }

    /// How far into its datum a provisional address points.
    pub fn datum_offset(&self, address: Cell) -> u32 {
        address.bits.wrapping_sub(Cell::DATUM_BASE) & self.model.mask()
    }

    pub fn ram_location(&self, address: u32) -> Location {
        Location::Ram(address.wrapping_sub(self.range.start as u32) >> self.shift)
    }

    pub fn address_of(&self, location: Location) -> Cell {
        match location {
            Location::Ram(index) => Cell::plain(self.range.start as u32 + (index << self.shift)),
            Location::Datum(datum, index) => self.offset(Cell::datum(datum), index << self.shift),
        }
    }

    /// Reads a cell without a trace in the journal.
    #[inline]
    pub fn peek(&self, location: Location) -> Cell {
        match location {
            Location::Ram(index) => Cell::unpack(self.ram[index as usize]),
            Location::Datum(datum, index) => self.data[datum.index()].cells[index as usize],
        }
    }

    /// Writes a cell without a trace in the journal.
    #[inline]
    pub fn poke(&mut self, location: Location, cell: Cell) {
        match location {
            Location::Ram(index) => self.ram[index as usize] = cell.pack(),
            Location::Datum(datum, index) => self.data[datum.index()].cells[index as usize] = cell,
        }
    }

    pub fn start_journal(&mut self) {
        self.journal = Some(Journal::default());
        self.watched = true;
    }

    pub fn end_journal(&mut self) -> Journal {
        self.watched = self.has_uninitialised_section();
        self.journal.take().unwrap_or_default()
    }

    /// Whether a cell means anything on the target.
    pub fn can_reach_image(&self, cell: Cell) -> bool {
        match cell.provenance() {
            Provenance::Plain | Provenance::Region(_) | Provenance::Token(_) => true,
            Provenance::Datum(datum) => self.data[datum.index()].kind != DatumKind::Host,
            _ => false,
        }
    }

    /// Records that what runs has used the compiler itself.
    pub fn touch_host(&mut self) {
        if let Some(journal) = &mut self.journal {
            journal.touched_host = true;
        }
    }

    #[inline(always)]
    pub fn fetch(&mut self, address: Cell) -> Outcome<Cell> {
        self.check_aligned(address)?;
        let location = self.locate(address, false)?;
        Ok(self.peek(location))
    }

    #[inline(always)]
    pub fn store(&mut self, address: Cell, cell: Cell) -> Outcome {
        self.check_aligned(address)?;
        let location = self.locate(address, true)?;
        self.poke(location, cell);
        Ok(())
    }

    /// `c@`
    #[inline(always)]
    pub fn fetch_unit(&mut self, address: Cell) -> Outcome<Cell> {
        let location = self.locate(address, false)?;
        let (cell, position) = (self.peek(location), address.bits & (self.model.units - 1));
        if cell.is_plain() {
            return Ok(Cell::plain(self.model.unit_of(cell.bits, position)));
        }
        Ok(if self.model.units == 1 { cell } else { self.byte_of(cell, self.model.unit_shift(position) / 8) })
    }

    /// `c!`, but where memory is addressed by cell it stores all of one.
    #[inline(always)]
    pub fn store_unit(&mut self, address: Cell, unit: Cell) -> Outcome {
        let location = self.locate(address, true)?;
        let (old, shift) =
            (self.peek(location), self.model.unit_shift(address.bits & (self.model.units - 1)));
        let bits = old.bits & !(0xFF << shift) | (unit.bits & 0xFF) << shift;
        let new = match self.model.units {
            1 => unit,
            _ if old.is_plain() && unit.is_plain() => Cell::plain(bits),
            _ => self.with_byte(old, shift / 8, unit).with_bits(bits),
        };
        self.poke(location, new);
        Ok(())
    }

    #[inline(always)]
    fn check_aligned(&self, address: Cell) -> Outcome {
        if address.bits & (self.model.units - 1) == 0 { Ok(()) } else { Err(self.misaligned(address)) }
    }

    #[cold]
    fn misaligned(&self, address: Cell) -> Box<Fault> {
        if !address.is_final() && !matches!(address.provenance(), Provenance::Datum(_)) {
            return self.not_an_address(address);
        }
        Fault::throw(
            code::MISALIGNED,
            format!("a cell is read or written at ${:X}, which is not aligned", address.bits),
        )
        .help("use `align` after `c,` or an odd `allot`, and `aligned` on a computed address")
    }

    #[inline(always)]
    fn locate(&mut self, address: Cell, writing: bool) -> Outcome<Location> {
        let index = address.bits.wrapping_sub(self.range.start as u32) >> self.shift;
        if matches!(address.provenance(), Provenance::Region(_))
            && (index as usize) < self.ram.len()
            && !self.watched
        {
            return Ok(Location::Ram(index));
        }
        self.locate_with_care(address, writing)
    }

    /// The same address, as the compiler knows it: a plain number may point into a pinned datum.
    pub fn unpinned(&self, address: Cell) -> Cell {
        let inside = self.pinned.iter().filter(|_| address.is_plain()).find_map(|&(datum, start)| {
            let offset =
                address.bits.checked_sub(start).filter(|&offset| offset < self.data[datum.index()].size)?;
            Some(self.offset(Cell::datum(datum), offset))
        });
        inside.unwrap_or(address)
    }

    fn locate_with_care(&mut self, address: Cell, writing: bool) -> Outcome<Location> {
        let address = self.unpinned(address);
        let location = match address.provenance() {
            Provenance::Plain | Provenance::Region(_) => self.locate_in_ram(address)?,
            Provenance::Datum(datum) => self.locate_in_datum(datum, self.datum_offset(address), writing)?,
            _ => return Err(self.not_an_address(address)),
        };
        if self.journal.is_some() {
            self.record(location, writing);
        }
        Ok(location)
    }

    fn record(&mut self, location: Location, writing: bool) {
        let old = self.peek(location);
        let has_no_target_value = !self.can_reach_image(old);
        let Some(journal) = &mut self.journal else { return };
        journal.touched_host |= has_no_target_value;
        match location {
            Location::Ram(index) => drop(journal.ram_used.insert(index)),
            Location::Datum(datum, _) => {
                journal.touched_host |= self.data[datum.index()].kind == DatumKind::Host
            }
        }
        if writing {
            journal.before.entry(location).or_insert(old);
        }
    }

    fn locate_in_ram(&self, address: Cell) -> Outcome<Location> {
        let (at, location) = (address.bits, self.ram_location(address.bits));
        if location >= Location::Ram(self.ram.len() as u32) || address.is_plain() && !self.is_near_data(at) {
            let message = format!("the address ${at:X} is in none of the program's data");
            let help = "devices and other memory exist only at run time: use them inside a definition that the \
                        entry word calls";
            return Err(Fault::new(Kind::NeedsTarget, message).help(help));
        }
        if self.is_uninitialised(at) {
            return Err(Fault::new(Kind::NeedsTarget, "UDATA cannot be read or written at compile time")
                .help("put data that has a first value in IDATA or CDATA"));
        }
        Ok(location)
    }

    fn locate_in_datum(&mut self, id: DatumId, offset: u32, writing: bool) -> Outcome<Location> {
        let datum = &mut self.data[id.index()];
        if offset >= datum.size {
            let message =
                format!("this access falls outside {}, whose size is {}", datum.describe(), datum.size);
            return Err(Fault::throw(code::BAD_ADDRESS, message));
        }
        match datum.kind {
            DatumKind::Text if writing => {
                return Err(Fault::throw(code::READ_ONLY, "a compiled string cannot be written")
                    .help("copy it into a buffer first"));
            }
            DatumKind::Buffer if writing => datum.kind = DatumKind::Initialised,
            _ => {}
        }
        Ok(Location::Datum(id, offset >> self.shift))
    }

    fn not_an_address(&self, cell: Cell) -> Box<Fault> {
        match cell.provenance() {
            Provenance::Token(_) => {
                Fault::throw(code::BAD_ADDRESS, "an execution token is not a data address")
                    .help("`>body` gives the data of a word that `create` made")
            }
            Provenance::Return(_) => {
                Fault::throw(code::BAD_ADDRESS, "a return address is not a data address")
                    .note("code is not in data memory, so a word cannot read what follows its call")
            }
            _ => self.origins.meaningless(cell, "is used as an address"),
        }
    }
}

impl Datum {
    /// For a message.
    pub fn describe(&self) -> String {
        if self.name.contains(' ') { self.name.to_string() } else { format!("`{}`", self.name) }
    }
}
