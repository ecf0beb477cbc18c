//! From the files on a command line, source or image, to an image and its target.

use std::path::PathBuf;

use crossforth_image::Image;
use crossforth_targets::Target;

use crate::board::TargetOptions;
use crate::compile::{CompileOptions, compile};
use crate::failure::Failure;
use crate::files;

/// The arguments of a command that takes source files or an image.
#[derive(clap::Args)]
pub struct Input {
    /// Source files, read in order as one program; or one image
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub target: TargetOptions,
    #[command(flatten)]
    pub compile: CompileOptions,
}

/// An image, and what it runs on.
pub struct Loaded {
    pub target: Box<dyn Target>,
    pub image: Image,
}

impl Input {
    /// Reads the image, or compiles the source.
    pub fn load(&self) -> Result<Loaded, Failure> {
        let target = self.target.open()?;
        let image = match &self.files[..] {
            [path] if ["bin", "btl"].contains(&&*files::extension(path)) => target
                .read_raw(files::read(path)?)
                .map_err(|message| Failure::Usage(format!("{}: {message}", path.display())))?,
            sources => compile(sources, &*target, &self.compile)?,
        };
        Ok(Loaded { target, image })
    }
}
