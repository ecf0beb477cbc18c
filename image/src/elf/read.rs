//! Reading an ELF file back.

use goblin::elf::Elf;

use super::{CRC, NOTE_OWNER, NOTE_SECTION, NOTE_VERSION, Note, RAW_SECTION};
use crate::{Damage, Image, Segment};

/// The image in an ELF file that [`write`](super::write) made.
pub fn read(file: &[u8]) -> Result<Image, Damage> {
    let elf = parse(file)?;
    let note = read_note(&elf, file)?;
    let contents = |name: &str| {
        let (offset, bytes) = section(&elf, file, name)?;
        if note.checksums.get(name) != Some(&CRC.checksum(bytes)) {
            return Err(Damage::Byte(offset, format!("section {name} is damaged: its checksum is wrong")));
        }
        Ok(bytes.to_vec())
    };
    let segment = |(name, space, address): &_| {
        Ok(Segment { space: *space, address: *address, bytes: contents(String::as_str(name))? })
    };
    let (raw, segments) =
        (contents(RAW_SECTION)?, note.segments.iter().map(segment).collect::<Result<_, _>>()?);
    let Note { target, symbols, files, places, lines, marks, notes, free, .. } = note;
    Ok(Image { target, raw, segments, symbols, files, places, lines, marks, notes, free })
}

fn parse(file: &[u8]) -> Result<Elf<'_>, Damage> {
    if !file.starts_with(super::MAGIC) {
        return Err(Damage::Byte(0, "this is not an ELF file".into()));
    }
    let header = Elf::parse_header(file)
        .map_err(|error| Damage::Byte(0, format!("the ELF header is damaged or cut short: {error}")))?;
    let end = header.e_shoff.saturating_add(u64::from(header.e_shnum) * u64::from(header.e_shentsize));
    if end > file.len() as u64 {
        return Err(Damage::Byte(
            file.len(),
            format!("the file is cut short: its header calls for {end} bytes"),
        ));
    }
    Elf::parse(file).map_err(|error| {
        Damage::Byte(header.e_shoff as usize, format!("the ELF tables are damaged: {error}"))
    })
}

/// A section's offset and contents.
fn section<'a>(elf: &Elf, file: &'a [u8], name: &str) -> Result<(usize, &'a [u8]), Damage> {
    let header =
        elf.section_headers.iter().find(|header| elf.shdr_strtab.get_at(header.sh_name) == Some(name));
    let found = header
        .and_then(|header| header.file_range().or(Some(0..0)))
        .and_then(|range| Some((range.start, file.get(range)?)));
    found.ok_or_else(|| {
        let message =
            format!("there is no section {name}: the file is damaged, or crossforth did not write it");
        Damage::Byte(elf.header.e_shoff as usize, message)
    })
}

fn read_note(elf: &Elf, file: &[u8]) -> Result<Note, Damage> {
    let (offset, _) = section(elf, file, NOTE_SECTION)?;
    let damaged = || Damage::Byte(offset, format!("section {NOTE_SECTION} is damaged"));
    let note = elf.iter_note_sections(file, Some(NOTE_SECTION)).and_then(|mut notes| notes.next()?.ok());
    let note = note.filter(|note| note.name == NOTE_OWNER).ok_or_else(damaged)?;
    if note.n_type != NOTE_VERSION {
        let message = format!(
            "the note has version {}, and this crossforth reads version {}; build the file again",
            note.n_type as u16, NOTE_VERSION as u16
        );
        return Err(Damage::Byte(offset, message));
    }
    let (&checksum, json) = note.desc.split_first_chunk().ok_or_else(damaged)?;
    let intact = u32::from_be_bytes(checksum) == CRC.checksum(json);
    serde_json::from_slice(json).ok().filter(|_| intact).ok_or_else(damaged)
}
