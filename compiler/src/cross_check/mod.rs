//! Runs each word of a test a second time, linked, on the emulator, and compares the two runs.

mod target_run;

use std::collections::{BTreeMap, BTreeSet};

use crossforth_ir::stack::Step;
use crossforth_ir::{Diagnostic, Origin};
use crossforth_targets::MemoryConsole;

use crate::Compiler;
use crate::cell::{Cell, DatumId, Provenance, WordId};
use crate::dictionary::Behaviour;
use crate::export::{Purpose, Request};
use crate::fault::{Fault, Kind, Outcome, code};
use crate::memory::{Arena, DatumKind, Journal, Location};
use target_run::Actual;

/// The part of the heap that a test's image holds grows in such steps, so that the image can be used again.
const HEAP_STEP: u32 = 512;

/// What a word's run on the compile-time machine did.
struct Expected {
    stack: Vec<Cell>,
    /// The new contents of the cells that it wrote, where the target must agree.
    written: BTreeMap<Location, Cell>,
    console: MemoryConsole,
}

impl Compiler<'_> {
    /// Interprets a word inside a test.
    pub(crate) fn cross_check(&mut self, word: WordId) -> Outcome {
        let word = self.dictionary.resolve(word);
        if self.tests.console.is_some() || !self.has_code_to_check(word) {
            return self.execute(word);
        }
        self.update_dictionary_pointer()?;
        let stack = self.stack.clone();
        self.memory.start_journal();
        (self.tests.console, self.machine.executed) =
            (Some(MemoryConsole::default()), Some(Default::default()));
        let outcome = self.execute(word).and_then(|()| self.update_dictionary_pointer());
        let (journal, executed) = (self.memory.end_journal(), self.machine.executed.take());
        let console = self.tests.console.take().unwrap_or_default();
        let comparable = !journal.touched_host && stack.iter().all(|&cell| self.memory.can_reach_image(cell));
        let heap_end = self.heap_end(&journal);
        match outcome {
            Err(fault) if fault.kind == Kind::NeedsTarget && comparable => {
                journal.before.iter().for_each(|(&location, &old)| self.memory.poke(location, old));
                self.run_on_target_alone(word, stack, console)
            }
            Ok(()) if comparable && self.stays_in_image(&journal) => {
                let after: Vec<_> =
                    journal.before.keys().map(|&location| (location, self.memory.peek(location))).collect();
                let written =
                    after.iter().copied().filter(|&(location, _)| self.is_compared(location)).collect();
                let expected = Expected { stack: self.stack.clone(), written, console };
                journal.before.iter().for_each(|(&location, &old)| self.memory.poke(location, old));
                let difference =
                    self.compare_with_target(word, stack, Purpose::Test { executed, heap_end }, &expected);
                after.into_iter().for_each(|(location, new)| self.memory.poke(location, new));
                difference.map_or(Ok(()), |difference| self.fail_test(difference))
            }
            outcome => outcome,
        }
    }

    /// Constants and addresses have no code, and most words in Rust have none on the target.
    pub(crate) fn has_code_to_check(&self, word: WordId) -> bool {
        match &self.dictionary[word].behaviour {
            Behaviour::Steps(steps) => !steps.iter().all(|step| matches!(step, Step::Literal(_))),
            Behaviour::Created { does, .. } => does.is_some(),
            Behaviour::Host(_) => self.dictionary[word].on_target.is_some() || word == self.known.to_body,
            Behaviour::Closure(_) | Behaviour::Sequence(_) => false,
            _ => true,
        }
    }

    /// Whether all that the run used and left will be in an image.
    fn stays_in_image(&self, journal: &Journal) -> bool {
        let memory = &self.memory;
        let is_allotted = |&index: &u32| {
            let first = u64::from(memory.address_of(Location::Ram(index)).bits);
            let overlaps = |addresses: std::ops::Range<u64>| {
                addresses.start < first + u64::from(self.model.units) && first < addresses.end
            };
            memory.regions.iter().rev().any(|region| overlaps(region.addresses()))
        };
        let written = journal.before.keys().map(|&location| memory.peek(location));
        journal.ram_used.iter().all(is_allotted)
            && written.chain(self.stack.iter().copied()).all(|cell| memory.can_reach_image(cell))
    }

    /// How far into the heap the run reached.
    fn heap_end(&self, journal: &Journal) -> u32 {
        let Some(heap) = self.memory.settled(Arena::Heap) else { return 0 };
        let offsets = journal
            .ram_used
            .iter()
            .filter_map(|&index| self.memory.address_of(Location::Ram(index)).bits.checked_sub(heap.bits));
        offsets
            .filter(|&offset| offset < self.arena_size(Arena::Heap))
            .max()
            .map_or(0, |last| (last + self.model.units).next_multiple_of(HEAP_STEP))
    }

    /// The library's own variables are its own business, but for those that the user can see.
    fn is_compared(&self, location: Location) -> bool {
        let Location::Datum(datum, _) = location else { return true };
        self.memory.data[datum.index()].origin == Origin::User
            || location == self.known.base
            || datum == self.known.dictionary_pointer
    }

    /// Every cell of the user's data space, but for the arenas.
    fn user_cells(&self) -> BTreeSet<Location> {
        let regions = self.memory.regions.iter().filter(|region| region.arena.is_none() && region.size > 0);
        let units = self.model.units;
        let cells = regions.flat_map(|region| {
            (region.start / units..=(region.start + region.size - 1) / units).map(|cell| cell * units)
        });
        cells.map(|address| self.memory.ram_location(address)).collect()
    }

    fn compare_with_target(
        &mut self,
        word: WordId,
        stack: Vec<Cell>,
        purpose: Purpose,
        expected: &Expected,
    ) -> Option<Diagnostic> {
        let mut watched = self.user_cells();
        watched.extend(expected.written.keys());
        let probes = expected.stack.iter().chain(expected.written.values()).copied().collect();
        let request = Request { purpose, entry: word, pushes: stack, probes };
        let actual = match self.run_on_target(request, &watched, &expected.console) {
            Ok(actual) => actual,
            Err(failure) => return Some(failure),
        };
        let wanted: Vec<u32> = expected.stack.iter().map(|&cell| actual.number_of(cell)).collect();
        let shown = |cells: &[u32]| {
            self.describe(&cells.iter().map(|&number| actual.cell_of(number)).collect::<Vec<_>>())
        };
        let text = |output: &[u8]| format!("{:?}", String::from_utf8_lossy(output));
        let (what, wanted, got) = if wanted != actual.stack {
            ("another stack".into(), shown(&wanted), shown(&actual.stack))
        } else if expected.console.output != actual.output {
            ("other output".into(), text(&expected.console.output), text(&actual.output))
        } else {
            let (location, wanted, got) = actual.cells.iter().find_map(|(&location, &(before, after))| {
                let wanted = expected
                    .written
                    .get(&location)
                    .map_or(before, |&new| self.written_over(before, location, new, &actual));
                (wanted != after).then_some((location, wanted, after))
            })?;
            (format!("another cell at {}", self.name_of_location(location)), shown(&[wanted]), shown(&[got]))
        };
        Some(
            self.failure(word, &format!("leaves {what}"))
                .note(format!("expected {wanted}, as at compile time"))
                .note(format!("actual   {got}")),
        )
    }

    /// What the target's cell must become. Bytes that did not change here may be undefined there.
    fn written_over(&self, before: u32, location: Location, new: Cell, actual: &Actual) -> u32 {
        let old = self.memory.peek(location);
        if !(old.is_final() && new.is_final()) || self.model.units == 1 {
            return actual.number_of(new);
        }
        let allotted = |position: &u32| match location {
            Location::Datum(datum, index) => {
                index * self.model.units + position < self.memory.data[datum.index()].size
            }
            Location::Ram(_) => {
                let address = u64::from(self.memory.address_of(location).bits + position);
                self.memory.regions.iter().rev().any(|region| region.addresses().contains(&address))
            }
        };
        let bytes = (0..self.model.units).map(|position| (position, 0xFF << self.model.unit_shift(position)));
        let mask: u32 = bytes
            .filter(|(position, byte)| allotted(position) || (old.bits ^ new.bits) & byte != 0)
            .map(|(_, byte)| byte)
            .sum();
        before & !mask | new.bits & mask
    }

    fn name_of_location(&self, location: Location) -> String {
        let address = self.memory.address_of(location);
        let holder =
            self.memory.regions.iter().rev().find(|region| region.addresses().contains(&address.bits.into()));
        match (address.provenance(), holder) {
            (Provenance::Datum(datum), _) => format!("`{}`", self.memory.data[datum.index()].name),
            (_, Some(region)) => format!("`{}` + {}", region.name, address.bits - region.start),
            _ => format!("${:X}", address.bits),
        }
    }

    /// For a word that uses a device or assembly: the target's results become the compiler's.
    fn run_on_target_alone(&mut self, word: WordId, stack: Vec<Cell>, console: MemoryConsole) -> Outcome {
        let mut watched = self.user_cells();
        watched.retain(|&location| !self.memory.is_uninitialised(self.memory.address_of(location).bits));
        let data = self.memory.data.iter().enumerate();
        for (index, datum) in
            data.filter(|(_, datum)| datum.origin == Origin::User && datum.kind == DatumKind::Initialised)
        {
            watched
                .extend((0..datum.cells.len() as u32).map(|cell| Location::Datum(DatumId::new(index), cell)));
        }
        let probes = watched.iter().map(|&location| self.memory.peek(location)).chain(stack.iter().copied());
        let probes = probes.filter(|&cell| self.memory.can_reach_image(cell)).collect();
        let request = Request {
            purpose: Purpose::Test { executed: None, heap_end: 0 },
            entry: word,
            pushes: stack,
            probes,
        };
        let actual = self.run_on_target(request, &watched, &console).map_err(|failure| {
            Fault::of(
                Kind::Throw(Cell::plain(code::UNSUPPORTED as u32)),
                Diagnostic { labels: Vec::new(), ..failure },
            )
        })?;
        self.stack = actual.stack.iter().map(|&number| actual.cell_of(number)).collect();
        for (&location, &(_, after)) in actual.cells.iter().filter(|(_, (before, after))| before != after) {
            self.memory.poke(location, actual.cell_of(after));
        }
        self.print(actual.output.get(console.output.len()..).unwrap_or_default())
    }

    fn failure(&self, word: WordId, does: &str) -> Diagnostic {
        let message =
            format!("on {}, `{}` {does}", self.target.description().base, self.dictionary[word].name);
        Diagnostic::error(message).at(self.span(), "this test fails")
    }
}
