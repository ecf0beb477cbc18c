//! From the files on a command line, source or image, to an image and its target.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crossforth_image::rom::{self, Rom};
use crossforth_image::{Damage, Image, elf};
use crossforth_targets::Target;

use crate::board::{Board, TargetOptions};
use crate::compile::{CompileOptions, compile};
use crate::failure::Failure;
use crate::formats::Format;
use crate::geometry::{RomOptions, lane_paths};
use crate::sources::Sources;
use crate::{families, files};

/// The arguments of a command that takes source files or an image.
#[derive(clap::Args)]
pub struct Input {
    /// Source files, read in order as one program; or one image
    #[arg(required_unless_present = "resident", value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The image's format, where its extension and contents do not tell
    #[arg(long, value_name = "FORMAT", hide_possible_values = true)]
    pub format: Option<Format>,
    #[command(flatten)]
    pub options: LoadOptions,
}

impl Input {
    /// Reads the image, or compiles the source.
    pub fn load(&self) -> Result<Loaded, Failure> {
        self.options.load(&self.files, self.format)
    }
}

/// How to make an image of files.
#[derive(clap::Args, Clone)]
pub struct LoadOptions {
    #[command(flatten)]
    pub target: TargetOptions,
    #[command(flatten)]
    pub compile: CompileOptions,
    #[command(flatten)]
    pub rom: RomOptions,
}

/// An image, and what it runs on.
pub struct Loaded {
    pub target: Box<dyn Target>,
    pub image: Image,
    pub sources: Sources,
    /// Every file that was read, and that no output may replace.
    pub inputs: Vec<PathBuf>,
}

impl LoadOptions {
    /// Reads one image, or compiles source files.
    pub fn load(&self, paths: &[PathBuf], format: Option<Format>) -> Result<Loaded, Failure> {
        let Some((path, format)) =
            paths.iter().find_map(|path| Some((path, format.or_else(|| image_format(path))?)))
        else {
            let Board { target, inputs, .. } = self.target.board()?;
            let mut loaded = Loaded::compile(paths, target, &self.compile)?;
            loaded.inputs.extend(inputs);
            return Ok(loaded);
        };
        if paths.len() > 1 {
            return Err(Failure::Usage(format!("{} is an image, and must be the only file", path.display())));
        }
        if format == Format::Elf { self.read_elf(path) } else { self.read_rom(path, format) }
    }

    fn read_elf(&self, path: &Path) -> Result<Loaded, Failure> {
        let image = elf::read(&files::read(path)?).map_err(|damage| damaged(path, &damage))?;
        let fail = |message| Failure::Usage(format!("{}: {message}", path.display()));
        if self.target.is_given() {
            let asked = self.target.board()?.target.description().clone();
            if asked.base != image.target.base || !asked.settings.is_empty() && asked != image.target {
                return Err(fail(format!(
                    "it was built for another target, `{}`; leave out `-t`",
                    image.target.base
                )));
            }
        }
        let target = families::open(&image.target).map_err(|error| fail(error.message))?;
        let sources = Sources::find(&image, &*target, &[path.with_file_name(""), PathBuf::new()]);
        Ok(Loaded { target, image, sources, inputs: vec![path.to_owned()] })
    }

    fn read_rom(&self, path: &Path, guess: Format) -> Result<Loaded, Failure> {
        let fail = |message| Failure::Usage(format!("{}: {message}", path.display()));
        let Some(layout) = guess.rom().filter(|layout| layout.is_readable()) else {
            return Err(fail(format!(
                "`{}` files are only written; use the ELF file or a memory file",
                guess.name()
            )));
        };
        let Board { target, rom, mut inputs, .. } = self.target.board()?;
        let geometry = self.rom.geometry(&rom, &*target)?;
        let mut lanes = Vec::new();
        for lane in lane_paths(path, geometry.lanes) {
            let bytes = files::read(&lane)?;
            // Several formats share these two extensions.
            let layout = match layout {
                rom::Format::Readmemh | rom::Format::XilinxMem => rom::Format::recognise(&bytes, layout),
                layout => layout,
            };
            lanes.push(rom::read(layout, &bytes, &geometry).map_err(|damage| damaged(&lane, &damage))?);
            inputs.push(lane);
        }
        let image = target.read_raw(Rom::join(lanes, &geometry)).map_err(fail)?;
        Ok(Loaded { target, image, sources: Sources::default(), inputs })
    }
}

impl Loaded {
    /// Compiles source files as one program.
    pub fn compile(
        paths: &[PathBuf],
        target: Box<dyn Target>,
        options: &CompileOptions,
    ) -> Result<Self, Failure> {
        let (linked, inputs) = compile(paths, &*target, options)?;
        Ok(Self { target, image: linked.image, sources: Sources::compiled(linked.sources), inputs })
    }
}

/// What a file holds, unless that is source.
pub fn image_format(path: &Path) -> Option<Format> {
    // Looking into a pipe would use it up.
    let mut start = [0; elf::MAGIC.len()];
    let is_elf = path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == elf::MAGIC;
    if is_elf { Some(Format::Elf) } else { Format::by_extension(path) }
}

fn damaged(path: &Path, damage: &Damage) -> Failure {
    Failure::Usage(format!("{}: {damage}", path.display()))
}
