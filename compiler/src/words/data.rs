//! Data space at compile time. The library gives these words their run-time code.

use crossforth_ir::Origin;

use super::{BuiltIn, word};
use crate::Compiler;
use crate::cell::{Cell, DatumId};
use crate::dictionary::Behaviour;
use crate::fault::{Fault, Outcome, code};
use crate::memory::{Arena, Location};

/// Characters in `pad`.
const PAD_SIZE: u32 = 256;

/// The default heap is a quarter of data memory, up to this many cells.
const MOST_HEAP_CELLS: u64 = 1 << 20;

pub(super) const WORDS: &[BuiltIn] = &[
    word("here", "-- addr", |c| {
        let here = match c.library_datum() {
            Some(datum) => c.memory.offset(Cell::datum(datum), c.memory.data[datum.index()].size),
            None => c.memory.here(c.placement.section(), c.span()),
        };
        c.push(here)
    }),
    word("allot", "n --", allot),
    word("align", "--", |c| match c.library_datum() {
        Some(datum) => {
            c.memory.resize_datum(datum, c.memory.data[datum.index()].size.next_multiple_of(c.model.units));
            Ok(())
        }
        None => c.memory.align(c.placement.section(), c.span()),
    }),
    word("unused", "-- u", |c| {
        // The target's answer also depends on the size of the code.
        c.memory.touch_host();
        let section = &c.memory.sections[c.placement.section()];
        c.push_number((section.range.end - section.pointer) as i64)
    }),
    word("move", "from to u --", |c| copy(c, |from, to| from.bits < to.bits)),
    word("cmove", "from to u --", |c| copy(c, |_, _| false)),
    word("cmove>", "from to u --", |c| copy(c, |_, _| true)),
    word("fill", "c-addr u char --", |c| {
        let (unit, length, address) = (c.pop_number()?, c.pop_number()?, c.pop()?);
        let filled = c.memory.fill(address, length, unit as u8);
        c.spend_on_units(length, filled)
    }),
    word("set-heap-size", "u --", |c| {
        if c.memory.settled(Arena::Heap).is_some() {
            return Err(Fault::throw(code::UNSUPPORTED, "the heap is in use already")
                .help("set its size before `allocate`"));
        }
        c.requests.heap_size = Some(c.pop_number()? / c.model.units * c.model.units);
        Ok(())
    }),
];

pub(super) fn install(compiler: &mut Compiler) -> Outcome {
    compiler.define_variable("(base)", compiler.known.base);
    compiler.define_variable("(dp)", Location::Datum(compiler.known.dictionary_pointer, 0));
    compiler.define_constant(
        crate::link::DICTIONARY_END,
        "-- addr",
        Cell::datum(compiler.known.dictionary_end),
    );
    compiler.define_constant("(pad-size)", "-- u", Cell::plain(PAD_SIZE));
    let depths = compiler.target.processor().stack_depths;
    compiler.define_constant("(stack-cells)", "-- u", Cell::plain(depths.map_or(0, |depths| depths.data)));
    compiler.define_constant(
        "(return-cells)",
        "-- u",
        Cell::plain(depths.map_or(0, |depths| depths.returns)),
    );
    for arena in [Arena::Pad, Arena::Heap] {
        compiler.define_built_in(arena.name(), "-- addr u", Behaviour::Arena(arena));
    }
    Ok(())
}

impl Compiler<'_> {
    pub(super) fn define_variable(&mut self, name: &str, location: Location) {
        let body = self.memory.address_of(location);
        self.define_built_in(name, "-- a-addr", Behaviour::Created { body, does: None });
    }

    /// In address units.
    pub(crate) fn arena_size(&self, arena: Arena) -> u32 {
        let units = u64::from(self.model.units);
        let cells = ((self.memory.range.end - self.memory.range.start) / 4 / units).min(MOST_HEAP_CELLS);
        match arena {
            Arena::Pad => PAD_SIZE,
            Arena::Heap => self.requests.heap_size.unwrap_or((cells * units) as u32),
        }
    }

    /// What `allot` extends while the library is read.
    fn library_datum(&self) -> Option<DatumId> {
        self.placement.library_datum.filter(|_| self.origin() == Origin::Library)
    }
}

fn allot(compiler: &mut Compiler) -> Outcome {
    let bits = compiler.pop_number()?;
    let signed = compiler.model.signed(bits);
    if let Some(datum) = compiler.library_datum() {
        compiler.memory.resize_datum(
            datum,
            compiler.memory.data[datum.index()].size.saturating_add_signed(signed as i32),
        );
        return Ok(());
    }
    let (section, span) = (compiler.placement.section(), compiler.span());
    // More than half of a small address space looks negative.
    compiler.memory.allot(section, signed, span).or_else(|fault| match signed {
        ..-0x100 if compiler.model.bits == 16 => compiler.memory.allot(section, bits.into(), span),
        _ => Err(fault),
    })
}

fn copy(compiler: &mut Compiler, downwards: fn(Cell, Cell) -> bool) -> Outcome {
    let (length, to, from) = (compiler.pop_number()?, compiler.pop()?, compiler.pop()?);
    let copied = compiler.memory.copy(from, to, length, downwards(from, to));
    compiler.spend_on_units(length, copied)
}
