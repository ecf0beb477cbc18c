//! From source files to an image, for every command that compiles.

use std::path::PathBuf;

use crossforth_image::Image;
use crossforth_targets::Target;

use crate::failure::Failure;
use crate::number;

/// The options of every command that compiles.
#[derive(clap::Args, Clone)]
pub struct CompileOptions {
    /// The word that start-up calls [default: main]
    #[arg(long, value_name = "WORD")]
    pub entry: Option<String>,
    /// Start-up pushes N before it calls the entry word; may repeat
    #[arg(long, value_name = "N", value_parser = number::parse::<i64>, allow_hyphen_values = true)]
    pub push: Vec<i64>,
}

/// Compiles the files as one program, and prints its diagnostics.
pub fn compile(
    _files: &[PathBuf],
    _target: &dyn Target,
    _options: &CompileOptions,
) -> Result<Image, Failure> {
    Err(Failure::Usage("there is no compiler".into()))
}
