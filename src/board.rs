//! Choosing the target: by name, or by a board file.

use crossforth_image::TargetDescription;
use crossforth_targets::Target;

use crate::failure::Failure;
use crate::families;

/// The options that choose a target.
#[derive(clap::Args, Clone)]
pub struct TargetOptions {
    /// A name from `crossforth targets`, or a board file (.toml)
    #[arg(short, long, value_name = "TARGET")]
    pub target: Option<String>,
}

impl TargetOptions {
    /// Opens the one target that was asked for.
    pub fn open(&self) -> Result<Box<dyn Target>, Failure> {
        let Some(name) = &self.target else {
            return Err(Failure::Usage("choose a target with `-t`; `crossforth targets` lists them".into()));
        };
        open(&TargetDescription { base: name.clone(), ..Default::default() })
    }

    /// Opens every target for `-t all`, and else the one. Each comes with the name to show.
    pub fn open_all(&self) -> Result<Vec<(String, Box<dyn Target>)>, Failure> {
        let names: Vec<Option<String>> = match self.target.as_deref() {
            Some("all") => families::names().map(|name| Some(name.into())).collect(),
            _ => vec![self.target.clone()],
        };
        let open = |target: Option<String>| Ok((target.clone().unwrap_or_default(), Self { target }.open()?));
        names.into_iter().map(open).collect()
    }
}

/// Opens a described target.
pub fn open(description: &TargetDescription) -> Result<Box<dyn Target>, Failure> {
    families::open(description).map_err(|error| Failure::Usage(error.message))
}
