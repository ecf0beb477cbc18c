//! The linker: optimises the exported program, places its data, has the back end make its code, and describes it all.

mod describe;
mod fingerprint;
mod overflow;
mod place;

use std::path::PathBuf;
use std::sync::Arc;

use crossforth_image::Image;
use crossforth_ir::{Diagnostic, FileId, Level, Relocation, stack, value};
use crossforth_optimiser::{Log, optimise};

use crate::cell::{Cell, WordId};
use crate::export::{Exported, PROBES, Purpose, Request};
use crate::fault::{Fault, Kind, Outcome};
use crate::{Compiler, Failed};
use place::Placed;

/// The name of the object that lies just past the room for `allot` at run time.
pub(crate) const DICTIONARY_END: &str = "(dictionary-end)";

/// In a resident system, the names of the objects that lie at the first free data address and code address.
pub(crate) const DICTIONARY_START: &str = "(dictionary-start)";
pub(crate) const CODE_START: &str = "(code-start)";

/// A file that an image names.
#[derive(Clone, Debug)]
pub struct Source {
    /// Where it was read; `None` for the library.
    pub path: Option<PathBuf>,
    /// Its text.
    pub text: Arc<str>,
}

/// An image, and what went into it.
#[derive(Clone, Debug)]
pub struct Linked {
    /// The image.
    pub image: Image,
    /// The file behind each of [`Image::files`].
    pub sources: Vec<Source>,
    /// The IR that [`Options::dump_after`](crate::Options::dump_after) asked for.
    pub dump: String,
}

/// What one run of the linker gives.
pub(crate) struct Product {
    pub image: Image,
    files: Vec<FileId>,
    /// The final number of each probe.
    pub probes: Vec<u32>,
    log: Log,
}

impl Compiler<'_> {
    /// Makes the image of the source that was loaded.
    pub fn link(&mut self) -> Result<Linked, Failed> {
        self.conclude(Ok(()))?;
        let product = self.program_request().and_then(|request| self.link_request(&request));
        let mut product = match product {
            Ok(product) => product,
            Err(fault) => return self.conclude(Err(fault)).and(Err(Failed)),
        };
        std::mem::take(&mut product.log.warnings).into_iter().for_each(|warning| self.report(warning));
        Ok(self.linked(product))
    }

    pub(crate) fn linked(&self, Product { image, files, log, .. }: Product) -> Linked {
        let source = |file: FileId| {
            let file = self.sources.file(file);
            Source { path: (!file.library).then(|| file.path.clone()), text: file.text.clone() }
        };
        Linked { image, sources: files.into_iter().map(source).collect(), dump: log.dump }
    }

    /// The user's files that were read, as source or as data.
    pub fn files_read(&self) -> Vec<PathBuf> {
        let sources = self.sources.files.iter().filter(|file| !file.library).map(|file| &file.path);
        sources.chain(&self.data_files).cloned().collect()
    }

    pub(crate) fn program_request(&mut self) -> Outcome<Request> {
        self.update_dictionary_pointer()?;
        let prompt = self.options.resident.then(|| self.add_resident_system()).transpose()?;
        let entry = prompt.filter(|_| self.options.entry.is_none()).map_or_else(|| self.entry_word(), Ok)?;
        let purpose = prompt.map_or(Purpose::Program, Purpose::Resident);
        let pushes = self.options.pushes.clone().into_iter().map(|number| {
            self.check_width(number.into(), 1, &format!("--push {number}"));
            Cell::plain(self.model.wrap(number))
        });
        Ok(Request { purpose, entry, pushes: pushes.collect(), probes: Vec::new() })
    }

    fn entry_word(&self) -> Outcome<WordId> {
        let (name, user) = (self.options.entry.as_deref().unwrap_or("main"), crossforth_ir::Origin::User);
        let every_list: Vec<u32> = (1..=self.dictionary.wordlists.len() as u32).collect();
        let found = [&self.dictionary.order.lists, &every_list]
            .map(|lists| self.dictionary.search(name.as_bytes(), lists, user));
        found[0].or(found[1]).ok_or_else(|| {
            let fault = Fault::fatal(format!("there is no word `{name}` for start-up to call"));
            match (&self.options.entry, self.dictionary.nearest(name, user)) {
                (Some(_), Some(nearest)) => fault.help(format!("did you mean --entry {nearest}?")),
                (Some(_), None) => fault.help("--entry names a word that the source defines"),
                (None, _) => fault.help("define `main`, or name another word with --entry"),
            }
        })
    }

    pub(crate) fn link_request(&mut self, request: &Request) -> Outcome<Product> {
        let exported = self.export(request)?;
        self.link_exported(exported, matches!(request.purpose, Purpose::Program))
    }

    /// `roomy` gives `allot` at run time all the memory that is left.
    pub(crate) fn link_exported(&self, exported: Exported, roomy: bool) -> Outcome<Product> {
        let Exported { program, run_time_here, warnings, .. } = exported;
        // A resident system is of no use without room for new words.
        let wanted_room = if self.resident.is_some() { self.code_room() / 2 } else { 0 };
        let is_cramped = |placed: &Placed| placed.overflow.is_some() || placed.free.0 < wanted_room;
        let level = match self.options.level {
            Level::Fast if self.resident.is_some() && self.is_small() => Level::Small,
            level => level,
        };
        let smaller = (level == Level::Fast).then(|| program.clone());
        let mut built = self.build(program, level, run_time_here, roomy);
        if let Some(program) = smaller.filter(|_| built.as_ref().is_ok_and(|built| is_cramped(&built.1))) {
            built = self.build(program, Level::Small, run_time_here, roomy);
        }
        let (program, mut placed, probes, mut log) = built.map_err(|error| Fault::of(Kind::Fatal, error))?;
        placed.generated.notes.extend(self.resident.as_ref().map(|_| ("resident".into(), 1)));
        if let Some(overflow) = placed.overflow {
            return Err(Fault::of(Kind::Fatal, self.does_not_fit(&program, &placed, overflow)));
        }
        log.warnings.splice(0..0, warnings);
        log.warnings.append(&mut placed.generated.warnings);
        let (image, files, probes) = self.describe_image(&program, placed, &probes);
        Ok(Product { image, files, probes, log })
    }

    fn build(
        &self,
        program: stack::Program,
        level: Level,
        run_time_here: Option<u32>,
        roomy: bool,
    ) -> Result<(value::Program, Placed, Vec<Relocation>, Log), Diagnostic> {
        let (options, mut log) = (
            crossforth_optimiser::Options { level, dump_after: self.options.dump_after.clone() },
            Log::default(),
        );
        let mut program = optimise(program, self.target.processor(), &options, &mut log)?;
        let probes = program.objects.iter_mut().find(|object| object.pinned && &*object.name == PROBES).map(
            |object| {
                (object.size, object.contents) = (0, None);
                std::mem::take(&mut object.relocations)
            },
        );
        let placed = match self.resident {
            Some(_) => place::place_resident(&mut program, self.target, level)?,
            None => place::place(&mut program, self.target, level, run_time_here, roomy)?,
        };
        Ok((program, placed, probes.unwrap_or_default(), log))
    }
}
