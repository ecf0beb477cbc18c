//! The File-Access words, which work at compile time. An open file is held in memory, and written whole.

use std::io;
use std::path::{Path, PathBuf};

use super::{BuiltIn, word};
use crate::Compiler;
use crate::cell::Cell;
use crate::fault::{Fault, Outcome, code};
use crate::limits::cost;

/// The bit of an access method that allows writing.
const WRITES: u32 = 2;
/// Files that may be open at once.
const MOST_OPEN: usize = 4096;

pub(crate) struct OpenFile {
    path: PathBuf,
    contents: Vec<u8>,
    position: usize,
    writable: bool,
    changed: bool,
}

pub(super) const WORDS: &[BuiltIn] = &[
    word("include", "i*x \"file\" -- j*x", |c| c.expect_file_name().and_then(|name| c.include(&name, false))),
    word("require", "i*x \"file\" -- j*x", |c| c.expect_file_name().and_then(|name| c.include(&name, true))),
    word("included", "i*x c-addr u -- j*x", |c| c.pop_string().and_then(|name| c.include(&name, false))),
    word("required", "i*x c-addr u -- j*x", |c| c.pop_string().and_then(|name| c.include(&name, true))),
    word("include-file", "i*x fileid -- j*x", |c| {
        let id = c.pop_number()?;
        let file =
            c.open_files.get_mut(id.wrapping_sub(1) as usize).and_then(Option::take).ok_or_else(not_open)?;
        c.include_contents(&file.path, file.contents.get(file.position..).unwrap_or_default())
    }),
    word("open-file", "c-addr u fam -- fileid ior", |c| {
        let method = c.pop_number()?;
        let (path, contents) = c.pop_data_file()?;
        c.push_opened(path, contents, method & WRITES != 0)
    }),
    word("create-file", "c-addr u fam -- fileid ior", |c| {
        let (_, path) = (c.pop()?, c.pop_path()?);
        let created = c.environment.write(&path, &[]).map(|()| Vec::new());
        c.push_opened(path, created, true)
    }),
    word("close-file", "fileid -- ior", |c| {
        let index = c.pop_number()?.wrapping_sub(1) as usize;
        let flushed = c.flush_file(index);
        c.open_files.get_mut(index).and_then(Option::take);
        c.push_status(&flushed)
    }),
    word("flush-file", "fileid -- ior", |c| {
        let index = c.pop_number()?.wrapping_sub(1) as usize;
        let flushed = c.flush_file(index);
        c.push_status(&flushed)
    }),
    word("delete-file", "c-addr u -- ior", |c| {
        let deleted = c.pop_path().map(|path| c.environment.delete(&path))?;
        c.push_status(&deleted)
    }),
    word("rename-file", "c-addr1 u1 c-addr2 u2 -- ior", |c| {
        let (new, old) = (c.pop_path()?, c.pop_path()?);
        let renamed = c.environment.rename(&old, &new);
        c.push_status(&renamed)
    }),
    word("file-status", "c-addr u -- x ior", |c| {
        let found = c.pop_existing_file()?.1;
        c.push(Cell::ZERO).and_then(|()| c.push_status(&found))
    }),
    word("file-size", "fileid -- ud ior", |c| {
        c.pop_file().map(|file| file.contents.len()).and_then(|size| c.push_offset(size))
    }),
    word("file-position", "fileid -- ud ior", |c| {
        c.pop_file().map(|file| file.position).and_then(|at| c.push_offset(at))
    }),
    word("reposition-file", "ud fileid -- ior", |c| {
        let (id, position) = (c.pop_number()?, c.pop_double()?);
        c.file(id)?.position = position as usize;
        c.push(Cell::ZERO)
    }),
    word("resize-file", "ud fileid -- ior", |c| {
        let (id, size) = (c.pop_number()?, c.pop_double()? as usize);
        c.change_file(id, size, |file| file.contents.resize(size, 0))
    }),
    word("read-file", "c-addr u1 fileid -- u2 ior", |c| {
        let (count, _) = c.read_from_file(|rest, most| (rest.len().min(most), 0))?;
        c.push_number(count as i64).and_then(|()| c.push(Cell::ZERO))
    }),
    word("read-line", "c-addr u1 fileid -- u2 flag ior", |c| {
        let (count, had_more) = c.read_from_file(next_line)?;
        c.push_number(count as i64)?;
        c.push_flag(had_more).and_then(|()| c.push(Cell::ZERO))
    }),
    word("write-file", "c-addr u fileid -- ior", |c| c.write_to_file(b"")),
    word("write-line", "c-addr u fileid -- ior", |c| c.write_to_file(b"\n")),
    word("slurp-file", "c-addr1 u1 -- c-addr2 u2", |c| {
        let (path, contents) = c.pop_data_file()?;
        let failed = |error: io::Error| {
            Fault::throw(status_of(&error), format!("cannot read `{}`: {error}", path.display()))
        };
        let contents = contents.map_err(failed)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy().into();
        let datum = c.new_text(name, crate::memory::DatumKind::Initialised, &contents)?;
        c.push_text(Cell::datum(datum), contents.len())
    }),
];

fn not_open() -> Box<Fault> {
    Fault::throw(code::FILE_IO, "this is not an open file")
        .help("check the `ior` of `open-file`, with `throw`")
}

fn status_of(error: &io::Error) -> i32 {
    if error.kind() == io::ErrorKind::NotFound { code::NO_FILE } else { code::FILE_IO }
}

/// How many characters `read-line` takes, and the length of the line end after them.
fn next_line(rest: &[u8], most: usize) -> (usize, usize) {
    match rest.iter().take(most).position(|byte| matches!(byte, b'\n' | b'\r')) {
        Some(length) => (length, if rest[length..].starts_with(b"\r\n") { 2 } else { 1 }),
        None => (rest.len().min(most), 0),
    }
}

impl Compiler<'_> {
    /// A name, or text in quotes.
    fn expect_file_name(&mut self) -> Outcome<String> {
        let name = self.expect_name()?;
        if !name.starts_with('"') {
            return Ok(name);
        }
        self.set_position(self.input.parsed.start + 1);
        Ok(String::from_utf8_lossy(&self.expect_text(b'"')?).into_owned())
    }

    fn pop_path(&mut self) -> Outcome<PathBuf> {
        self.spend(cost::FILE)?;
        Ok(self.pop_string()?.replace('\\', "/").into())
    }

    /// Looks in the working folder, then beside the source.
    fn pop_existing_file(&mut self) -> Outcome<(PathBuf, io::Result<Vec<u8>>)> {
        let path = self.pop_path()?;
        let beside = self.source_folder().join(&path);
        Ok(match self.read_file(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                (beside.clone(), self.read_file(&beside))
            }
            found => (path, found),
        })
    }

    pub(crate) fn read_file(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        let contents = self.environment.read(path);
        self.charge_for_file(contents.as_ref().map_or(0, Vec::len));
        contents
    }

    /// Like [`Self::pop_existing_file`], for a file whose contents the program takes.
    fn pop_data_file(&mut self) -> Outcome<(PathBuf, io::Result<Vec<u8>>)> {
        let (path, contents) = self.pop_existing_file()?;
        self.data_files.extend(contents.is_ok().then(|| path.clone()));
        Ok((path, contents))
    }

    fn push_status<T>(&mut self, result: &io::Result<T>) -> Outcome {
        self.push_number(result.as_ref().map_or_else(status_of, |_| 0).into())
    }

    fn push_offset(&mut self, offset: usize) -> Outcome {
        self.push_double(offset as i64).and_then(|()| self.push(Cell::ZERO))
    }

    fn push_opened(&mut self, path: PathBuf, contents: io::Result<Vec<u8>>, writable: bool) -> Outcome {
        let free = self.open_files.iter().position(Option::is_none).unwrap_or(self.open_files.len());
        let contents = if free < MOST_OPEN { contents } else { Err(io::ErrorKind::QuotaExceeded.into()) };
        self.push_number(if contents.is_ok() { free as i64 + 1 } else { 0 })?;
        self.push_status(&contents)?;
        let Ok(contents) = contents else { return Ok(()) };
        self.use_memory(contents.len())?;
        self.open_files.resize_with(self.open_files.len().max(free + 1), || None);
        self.open_files[free] = Some(OpenFile { path, contents, position: 0, writable, changed: false });
        Ok(())
    }

    fn file(&mut self, id: u32) -> Outcome<&mut OpenFile> {
        self.open_files.get_mut(id.wrapping_sub(1) as usize).and_then(Option::as_mut).ok_or_else(not_open)
    }

    fn pop_file(&mut self) -> Outcome<&mut OpenFile> {
        let id = self.pop_number()?;
        self.file(id)
    }

    /// `( c-addr u fileid -- )`. Gives the count of characters read, and whether the file had not ended.
    fn read_from_file(&mut self, take: fn(&[u8], usize) -> (usize, usize)) -> Outcome<(usize, bool)> {
        let (id, most, address) = (self.pop_number()?, self.pop_number()?, self.pop()?);
        let file = self.file(id)?;
        let rest = file.contents.get(file.position..).unwrap_or_default();
        let (count, skipped) = take(rest, most as usize);
        let (text, had_more) = (rest[..count].to_vec(), !rest.is_empty());
        file.position += count + skipped;
        let written = self.memory.write_text(address, &text);
        self.spend_on_units(count as u32, written).map(|()| (count, had_more))
    }

    fn write_to_file(&mut self, ending: &[u8]) -> Outcome {
        let (id, text) = (self.pop_number()?, [&self.pop_text()?[..], ending].concat());
        let end = self.file(id)?.position.saturating_add(text.len());
        self.change_file(id, end, |file| {
            file.contents.resize(file.contents.len().max(end), 0);
            file.contents[file.position..end].copy_from_slice(&text);
            file.position = end;
        })
    }

    /// Makes a change that leaves the file at least `size` long, and pushes its `ior`.
    fn change_file(&mut self, id: u32, size: usize, change: impl FnOnce(&mut OpenFile)) -> Outcome {
        let growth = size.saturating_sub(self.file(id)?.contents.len());
        self.use_memory(growth.min(isize::MAX as usize))?;
        let file = self.file(id)?;
        if !file.writable {
            return self.push_number(code::FILE_IO.into());
        }
        change(file);
        file.changed = true;
        self.push(Cell::ZERO)
    }

    fn flush_file(&mut self, index: usize) -> io::Result<()> {
        let file =
            self.open_files.get_mut(index).and_then(Option::as_mut).ok_or(io::ErrorKind::InvalidInput)?;
        if !std::mem::take(&mut file.changed) {
            return Ok(());
        }
        let (written, bytes) = (self.environment.write(&file.path, &file.contents), file.contents.len());
        self.charge_for_file(bytes);
        written
    }

    /// Writes the files that the source left open.
    pub(crate) fn flush_files(&mut self) -> Outcome {
        for index in 0..self.open_files.len() {
            if let (Err(error), Some(file)) = (self.flush_file(index), &self.open_files[index]) {
                return Err(Fault::fatal(format!("cannot write `{}`: {error}", file.path.display())));
            }
        }
        Ok(())
    }
}
