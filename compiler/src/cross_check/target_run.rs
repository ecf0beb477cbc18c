//! Links one word of a test, and runs it on the emulator.
//!
//! Tests mostly run one word many times. So the image holds neither the word's arguments nor the numbers in the user's
//! data: they are set when start-up is about to call it, and the image is kept for the next time.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crossforth_image::Image;
use crossforth_ir::{Constant, Diagnostic, stack};
use crossforth_targets::{EmulatorOptions, End, MemoryConsole, Session};

use crate::Compiler;
use crate::cell::Cell;
use crate::export::{ARGUMENTS, Request};
use crate::fault::Outcome;
use crate::link::Product;
use crate::memory::Location;

const MOST_IMAGES_KEPT: usize = 64;

/// Addresses, each with the cell to set there.
type Settings = Vec<(u32, u32)>;

/// What a word's run on the emulator did.
pub(super) struct Actual {
    pub stack: Vec<u32>,
    /// For each cell that was watched, its contents before and after.
    pub cells: BTreeMap<Location, (u32, u32)>,
    pub output: Vec<u8>,
    /// The final numbers of provisional cells.
    numbers: Vec<(Cell, u32)>,
}

impl Actual {
    pub fn number_of(&self, cell: Cell) -> u32 {
        self.numbers.iter().find(|(known, _)| *known == cell).map_or(cell.bits, |&(_, number)| number)
    }

    /// A cell that came back keeps the provenance that it went in with.
    pub fn cell_of(&self, number: u32) -> Cell {
        self.numbers
            .iter()
            .find(|&&(_, known)| known == number)
            .map_or(Cell::plain(number), |&(cell, _)| cell)
    }
}

impl Compiler<'_> {
    pub(super) fn run_on_target(
        &mut self,
        mut request: Request,
        watched: &BTreeSet<Location>,
        recorded: &MemoryConsole,
    ) -> Result<Actual, Diagnostic> {
        request.probes.extend(watched.iter().map(|&location| self.memory.address_of(location)));
        request.probes.retain(|cell| !cell.is_final());
        let (product, settings) = self.link_test(&request).map_err(|fault| {
            let Diagnostic { message, labels, notes, help, .. } = self.explain(*fault);
            let mut failure = self.failure(request.entry, &format!("cannot be linked: {message}"));
            failure.labels.extend(labels);
            Diagnostic { notes, help, ..failure }
        })?;
        self.tests.ran_on_target();
        let numbers = request.probes.iter().copied().zip(product.probes.iter().copied()).collect();
        let mut actual = Actual { stack: Vec::new(), cells: BTreeMap::new(), output: Vec::new(), numbers };
        let addresses: Vec<u32> =
            watched.iter().map(|&location| actual.number_of(self.memory.address_of(location))).collect();
        let read = |session: &Session| -> Vec<u32> {
            addresses.iter().map(|&address| session.emulator.read_cell(address).unwrap_or(0)).collect()
        };

        let (image, limit) = (&product.image, self.options.limits.test_cycles);
        let mut console = MemoryConsole { input: recorded.input.clone(), output: Vec::new() };
        let mut session = self
            .start_up(image, &settings, &mut console)
            .map_err(|problem| self.failure(request.entry, &problem))?;
        let before = read(&session);
        session.stop_at(&image.marks.entry_return);
        let end = self.environment.run(&mut session, (image, self.target), &mut console, limit);
        arrived(end, image, &session).map_err(|problem| self.failure(request.entry, &problem))?;

        actual.cells = watched.iter().copied().zip(before.into_iter().zip(read(&session))).collect();
        (actual.stack, actual.output) = (session.stack.unwrap_or_default(), console.output);
        Ok(actual)
    }

    fn link_test(&mut self, request: &Request) -> Outcome<(Rc<Product>, Settings)> {
        let (mut exported, key) = (self.export(request)?, (request.entry, request.pushes.len()));
        let mut settings = self.take_numbers(&mut exported.program);
        let product = match self.tests.linked.get(&key) {
            Some((program, product)) if *program == exported.program => product.clone(),
            _ => {
                if self.tests.linked.len() >= MOST_IMAGES_KEPT {
                    self.tests.linked.clear();
                }
                let (program, product) =
                    (exported.program.clone(), Rc::new(self.link_exported(exported, false)?));
                self.tests.linked.insert(key, (program, product.clone()));
                product
            }
        };
        if let Some(arguments) =
            product.image.symbols.iter().find(|symbol| !symbol.user && symbol.name == ARGUMENTS)
        {
            let addresses = (arguments.address..).step_by(self.model.units as usize);
            settings.extend(addresses.zip(request.pushes.iter().map(|cell| cell.bits)));
        }
        Ok((product, settings))
    }

    /// Clears the user's data of all that does not depend on the linker. Any of it may then point anywhere.
    fn take_numbers(&self, program: &mut stack::Program) -> Settings {
        let is_placed: Vec<bool> = program.objects.iter().map(|object| object.address.is_some()).collect();
        let (units, mut settings) = (self.model.units, Vec::new());
        for object in &mut program.objects {
            let Some(start) = object.address else { continue };
            object.escapes = true;
            let Some(contents) = &mut object.contents else { continue };
            contents.fill(0);
            object.relocations.retain(|relocation| !matches!(relocation.target, Constant::Data { object, .. } if is_placed[object.index()]));
            let addresses = (start / units..=(start + object.size - 1) / units).map(|cell| cell * units);
            let cells =
                addresses.map(|address| (address, self.memory.peek(self.memory.ram_location(address))));
            settings.extend(
                cells.filter(|(_, cell)| cell.is_final()).map(|(address, cell)| (address, cell.bits)),
            );
        }
        settings
    }

    /// The emulator, about to call the word.
    fn start_up(
        &self,
        image: &Image,
        settings: &Settings,
        console: &mut MemoryConsole,
    ) -> Result<Session, String> {
        let options =
            EmulatorOptions { strict: true, seed: self.test_counts().tests, ..EmulatorOptions::default() };
        let mut session = Session::start(self.target, image, &options)?;
        session.stop_at(&image.marks.entry_call);
        arrived(session.run(console, self.options.limits.test_cycles), image, &session)?;
        for &(address, cell) in settings {
            session.emulator.write_cell(address, cell & self.model.mask());
        }
        Ok(session)
    }
}

/// What the word did instead, unless the run stopped where it should.
fn arrived(end: End, image: &Image, session: &Session) -> Result<(), String> {
    let problem = match end {
        End::StopAt => return Ok(()),
        End::Exit => "ends the program".into(),
        End::CycleLimit => format!(
            "is still running after {} cycles; --max-cycles sets the limit",
            session.emulator.cycles()
        ),
        End::InputEnded => "waits for a key".into(),
        End::Spinning => "never returns".into(),
        End::Uncaught(code) => format!("throws {code}"),
        End::Fault(message) => format!("faults: {message}"),
    };
    Err(match image.place_at(session.emulator.pc()) {
        Some(place) => format!("{problem}, in `{}` at {}:{}", place.word, image.file_of(place), place.line),
        None => problem,
    })
}
