//! The list of targets.

use crossforth_image::TargetDescription;
use crossforth_targets::{Family, SettingError, Target};

use crate::failure::Failure;
use crate::output;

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

/// `crossforth targets`
pub fn list() -> Result<(), Failure> {
    let targets = FAMILIES.iter().flat_map(|family| family.targets());
    output::print(targets.map(|(name, summary)| format!("{name:<10}{summary}\n")).collect::<String>())
}
