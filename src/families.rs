//! The list of targets.

use std::collections::BTreeMap;
use std::path::Path;

use crossforth_image::TargetDescription;
use crossforth_targets::{Family, SettingError, Target};

use crate::failure::Failure;
use crate::{files, output};

/// Every family.
pub const FAMILIES: [&dyn Family; 4] =
    [crossforth_j1::FAMILY, crossforth_ucore::FAMILY, crossforth_nige::FAMILY, crossforth_transputer::FAMILY];

/// The name of every target.
pub fn names() -> impl Iterator<Item = &'static str> {
    FAMILIES.iter().flat_map(|family| family.targets()).map(|&(name, _)| name)
}

/// Opens a target.
pub fn open(description: &TargetDescription) -> Result<Box<dyn Target>, SettingError> {
    let has_it = |family: &&dyn Family| family.targets().iter().any(|&(name, _)| name == description.base);
    let Some(family) = FAMILIES.into_iter().find(has_it) else {
        let known = names().collect::<Vec<_>>().join(", ");
        let message = format!("there is no target `{}`; the targets are {known}", description.base);
        return Err(SettingError { key: "base".into(), message });
    };
    family.open(description)
}

/// Whether a named target is a uCore, whose stock flow has files of its own.
pub fn is_ucore(base: &str) -> bool {
    crossforth_ucore::FAMILY.targets().iter().any(|&(name, _)| name == base)
}

/// The settings that a uCore's `architecture_pkg.vhd` gives.
pub fn read_architecture(path: &Path, base: &str) -> Result<BTreeMap<String, i64>, Failure> {
    if !is_ucore(base) {
        return Err(Failure::Usage(format!("an architecture file describes a uCore, and `{base}` is none")));
    }
    crossforth_ucore::read_architecture(&files::read(path)?).map_err(|error| {
        let line = error.line.map_or(String::new(), |line| format!(" line {line}:"));
        Failure::Usage(format!("{}:{line} {}", path.display(), error.message))
    })
}

/// `crossforth targets`
pub fn list() -> Result<(), Failure> {
    let targets = FAMILIES.iter().flat_map(|family| family.targets());
    output::print(targets.map(|(name, summary)| format!("{name:<10}{summary}\n")).collect::<String>())
}
