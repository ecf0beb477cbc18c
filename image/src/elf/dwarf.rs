//! DWARF for other tools: one unit, an entry for each word, and the line table.

use gimli::write::{
    Address, AttributeValue, DwarfUnit, EndianVec, FileId, LineProgram, LineString, Result, Sections,
};
use gimli::{Encoding, Format, LineEncoding, RunTimeEndian};

use crate::{Image, Symbol, SymbolKind, printable};

const ENCODING: Encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 4 };

/// The debugging sections, by name.
pub fn sections(image: &Image, big_endian: bool) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let words: Vec<_> = image.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Word).collect();
    let text = |text: &str| if text.is_empty() { b"?".to_vec() } else { printable(text).into_bytes() };
    let user_place = words.iter().filter(|word| word.user).find_map(|word| image.place(word.place));
    let name = text(user_place.map_or("", |place| image.file_of(place)));

    let (folder, source) = (LineString::String(b".".to_vec()), LineString::String(name.clone()));
    let mut program = LineProgram::new(ENCODING, LineEncoding::default(), folder, None, source, None);
    let folder = program.default_directory();
    let add_file = |file: &String| program.add_file(LineString::String(text(file)), folder, None);
    let files: Vec<FileId> = image.files.iter().map(add_file).collect();
    for word in &words {
        add_lines(&mut program, &files, image, word);
    }

    let mut dwarf = DwarfUnit::new(ENCODING);
    dwarf.unit.line_program = program;
    let root = dwarf.unit.root();
    let start = words.first().map_or(0, |word| word.address);
    let length = words.last().map_or(0, |word| word.address.wrapping_sub(start) + word.size);
    let mut entries = vec![(root, name, start, length)];
    for word in words {
        entries.push((
            dwarf.unit.add(root, gimli::DW_TAG_subprogram),
            text(&word.name),
            word.address,
            word.size,
        ));
    }
    dwarf.unit.get_mut(root).set(gimli::DW_AT_producer, AttributeValue::String(b"crossforth".to_vec()));
    for (id, name, address, size) in entries {
        let entry = dwarf.unit.get_mut(id);
        entry.set(gimli::DW_AT_name, AttributeValue::String(name));
        entry.set(gimli::DW_AT_low_pc, AttributeValue::Address(Address::Constant(address.into())));
        entry.set(gimli::DW_AT_high_pc, AttributeValue::Udata(size.into()));
    }

    let endian = if big_endian { RunTimeEndian::Big } else { RunTimeEndian::Little };
    let mut sections = Sections::new(EndianVec::new(endian));
    dwarf.write(&mut sections)?;
    let mut named = Vec::new();
    sections.for_each(|id, bytes| {
        named.extend(Some((id.name(), bytes.slice().to_vec())).filter(|(_, bytes)| !bytes.is_empty()));
        Result::Ok(())
    })?;
    Ok(named)
}

/// Adds a word's rows. Inlined code gets a row for each call that it replaced, and its own row last.
fn add_lines(program: &mut LineProgram, files: &[FileId], image: &Image, word: &Symbol) {
    let lines = image.lines_of(word);
    if lines.is_empty() {
        return;
    }
    program.begin_sequence(Some(Address::Constant(word.address.into())));
    for line in lines {
        let places: Vec<_> = image.inlining(image.place(Some(line.place))).collect();
        for place in places.into_iter().rev() {
            let Some(&file) = files.get(place.file as usize) else { continue };
            let row = program.row();
            row.address_offset = (line.address - word.address).into();
            (row.file, row.line, row.column) = (file, place.line.into(), place.column.into());
            program.generate_row();
        }
    }
    program.end_sequence(word.size.into());
}
