//! Reading files, and writing them all or not at all.

use std::collections::HashMap;
use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::failure::Failure;

/// No source file, table or image is anywhere near this long, but a device may be.
const LONGEST_FILE: u64 = 1 << 28;

/// The contents of a file.
pub fn contents(path: &Path) -> io::Result<Vec<u8>> {
    let mut contents = Vec::new();
    let length = fs::File::open(path)?.take(LONGEST_FILE).read_to_end(&mut contents)?;
    if (length as u64) < LONGEST_FILE { Ok(contents) } else { Err(io::ErrorKind::FileTooLarge.into()) }
}

/// The same, for a file that the command line names.
pub fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    contents(path).map_err(|error| Failure::Usage(format!("cannot read {}: {error}", path.display())))
}

/// A path's extension in lower case, or nothing.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// A path's name without its folder and its extension.
pub fn stem(path: impl AsRef<Path>) -> String {
    path.as_ref().file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Refuses outputs that are among the inputs, by any spelling or link, or that are Forth source by their names.
pub fn protect<'a>(
    inputs: &[PathBuf],
    outputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), Failure> {
    let inputs: Vec<_> = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
    for output in outputs {
        let Some(existing) = output.canonicalize().ok().filter(|path| path.is_file()) else { continue };
        let what = match &*extension(&existing) {
            "fs" | "f" | "fth" | "4th" | "fr" => "a source file",
            _ if inputs.contains(&existing) => "one of the files that were read",
            _ => continue,
        };
        return Err(Failure::Usage(format!("{} is {what}, and will not be replaced", output.display())));
    }
    Ok(())
}

/// Writes one file.
pub fn write(path: &Path, contents: impl Into<Vec<u8>>) -> Result<(), Failure> {
    write_all(&[(path.to_owned(), contents.into())])
}

/// Writes each file beside its place, and moves them there only when all have been written.
pub fn write_all(files: &[(PathBuf, Vec<u8>)]) -> Result<(), Failure> {
    let failed = |path: &Path, error| Failure::Usage(format!("cannot write {}: {error}", path.display()));
    let mut staged = Vec::new();
    for (path, contents) in files {
        staged.push(stage(path, contents).map_err(|error| failed(path, error))?);
    }
    let mut contents_at = HashMap::new();
    for ((path, contents), staged) in files.iter().zip(&staged) {
        let earlier = staged.as_ref().and_then(|(_, place)| contents_at.insert(place, contents));
        if earlier.is_some_and(|earlier| earlier != contents) {
            return Err(Failure::Usage(format!(
                "two outputs are called {}; give each its own name",
                path.display()
            )));
        }
    }
    for ((path, contents), staged) in files.iter().zip(staged) {
        let written = match staged {
            Some((file, place)) => file.persist(place).map(drop).map_err(|error| error.error),
            None => fs::write(path, contents),
        };
        written.map_err(|error| failed(path, error))?;
    }
    Ok(())
}

/// A finished temporary file and where it belongs. Devices and pipes cannot be replaced, and get none.
fn stage(path: &Path, contents: &[u8]) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    let existing = fs::metadata(path).ok();
    match &existing {
        Some(existing) if existing.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        Some(existing) if !existing.is_file() || path.starts_with("/dev") => return Ok(None),
        Some(existing) if existing.permissions().readonly() => {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        _ => {}
    }
    let place = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let create = |name: &Path| fs::File::create_new(name);
    let mut file = tempfile::Builder::new().make_in(place.parent().unwrap_or(&place), create)?;
    file.write_all(contents)?;
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    Ok(Some((file, place)))
}
