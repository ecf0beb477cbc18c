//! The transputer.

use crossforth_image::TargetDescription;
use crossforth_targets::{Family, SettingError, Target};

/// This family.
pub const FAMILY: &dyn Family = &Processors;

struct Processors;

impl Family for Processors {
    fn targets(&self) -> &'static [(&'static str, &'static str)] {
        &[]
    }

    fn open(&self, description: &TargetDescription) -> Result<Box<dyn Target>, SettingError> {
        Err(SettingError { key: "base".into(), message: format!("no target `{}`", description.base) })
    }
}
