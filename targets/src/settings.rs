//! Reading what a board file changes.

use std::ops::RangeInclusive;

use crossforth_image::TargetDescription;

use crate::SettingError;

/// A description's settings. A family asks for each key that it has, and then [finishes](Self::finish).
pub struct Settings<'a> {
    description: &'a TargetDescription,
    known: Vec<&'static str>,
}

impl<'a> Settings<'a> {
    /// The settings of `description`.
    pub fn of(description: &'a TargetDescription) -> Self {
        Self { description, known: Vec::new() }
    }

    /// The value of `key`, which must lie in `allowed`, or else `default`.
    pub fn get(
        &mut self,
        key: &'static str,
        default: u32,
        allowed: RangeInclusive<u32>,
    ) -> Result<u32, SettingError> {
        self.known.push(key);
        let Some(&value) = self.description.settings.get(key) else { return Ok(default) };
        u32::try_from(value).ok().filter(|value| allowed.contains(value)).ok_or_else(|| {
            let (base, least, most) = (&self.description.base, allowed.start(), allowed.end());
            SettingError::about(key, format!("is {value}, but `{base}` takes {least} to {most}"))
        })
    }

    /// Refuses any key that was not asked for.
    pub fn finish(self) -> Result<(), SettingError> {
        let Some(key) = self.description.settings.keys().find(|key| !self.known.contains(&key.as_str()))
        else {
            return Ok(());
        };
        let message =
            format!("`{}` has no setting `{key}`; it has {}", self.description.base, self.known.join(", "));
        Err(SettingError { key: key.clone(), message })
    }
}
