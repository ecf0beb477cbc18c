//! Writing an ELF file.

use std::error::Error;

use object::write::elf::{FileHeader, ProgramHeader, SectionHeader, Sym, Writer};
use object::{Endian, Endianness, elf};

use super::{CRC, NOTE_OWNER, NOTE_SECTION, NOTE_VERSION, Note, RAW_SECTION, dwarf, section_names};
use crate::{Image, Space, Symbol, SymbolKind, printable};

const ALIGNMENT: u64 = 4;

struct Section {
    name: String,
    kind: elf::SectionType,
    /// Where it is loaded, if it is.
    home: Option<(Space, u32)>,
    bytes: Vec<u8>,
}

/// The ELF file of an image.
pub fn write(image: &Image, big_endian: bool) -> Result<Vec<u8>, String> {
    let endian = if big_endian { Endianness::Big } else { Endianness::Little };
    let file = sections(image, endian).and_then(|sections| lay_out(image, &sections, endian));
    file.map_err(|error| error.to_string())
}

fn sections(image: &Image, endian: Endianness) -> Result<Vec<Section>, Box<dyn Error>> {
    let plain = |name: &str, bytes| Section { name: name.into(), kind: elf::SHT_PROGBITS, home: None, bytes };
    let mut sections = Vec::new();
    for (segment, name) in image.segments.iter().zip(section_names(image)) {
        sections.push(Section {
            home: Some((segment.space, segment.address)),
            ..plain(&name, segment.bytes.clone())
        });
    }
    sections.push(plain(RAW_SECTION, image.raw.clone()));
    let note = note(image, &sections, endian)?;
    sections.push(Section { kind: elf::SHT_NOTE, ..plain(NOTE_SECTION, note) });
    let debugging = dwarf::sections(image, endian.is_big_endian())?;
    sections.extend(debugging.into_iter().map(|(name, bytes)| plain(name, bytes)));
    Ok(sections)
}

fn note(image: &Image, sections: &[Section], endian: Endianness) -> serde_json::Result<Vec<u8>> {
    let Image { target, symbols, files, places, lines, marks, notes, free, .. } = image.clone();
    let checksums =
        sections.iter().map(|section| (section.name.clone(), CRC.checksum(&section.bytes))).collect();
    let home =
        |section: &Section| section.home.map(|(space, address)| (section.name.clone(), space, address));
    let segments = sections.iter().filter_map(home).collect();
    let note = Note { target, checksums, segments, symbols, files, places, lines, marks, notes, free };
    let json = serde_json::to_vec(&note)?;

    let header = [NOTE_OWNER.len() as u32 + 1, json.len() as u32 + 4, NOTE_VERSION];
    let in_order = |word: u32| if endian.is_big_endian() { word.to_be_bytes() } else { word.to_le_bytes() };
    let mut bytes = header.map(in_order).concat();
    for part in [[NOTE_OWNER.as_bytes(), b"\0"], [&CRC.checksum(&json).to_be_bytes(), &json]] {
        bytes.extend(part.concat());
        bytes.resize(bytes.len().next_multiple_of(ALIGNMENT as usize), 0);
    }
    Ok(bytes)
}

/// The position of the section that holds a symbol.
fn section_of(symbol: &Symbol, sections: &[Section]) -> Option<usize> {
    let holds = |section: &Section| {
        section.home.is_some_and(|(space, address)| {
            space == symbol.kind.space()
                && (symbol.address.wrapping_sub(address) as usize) < section.bytes.len()
        })
    };
    sections.iter().position(holds).filter(|_| symbol.kind != SymbolKind::Reserved)
}

fn lay_out(image: &Image, sections: &[Section], endian: Endianness) -> Result<Vec<u8>, Box<dyn Error>> {
    // ELF wants the local symbols first; the library's are the local ones.
    let mut symbols: Vec<_> = image.symbols.iter().map(|symbol| (symbol, printable(&symbol.name))).collect();
    symbols.sort_by_key(|(symbol, _)| symbol.user);
    let mut file = Vec::new();
    let mut writer = Writer::new(endian, false, &mut file);

    writer.reserve_file_header();
    writer.reserve_program_headers(image.segments.len() as u32);
    let mut reserved = Vec::new();
    for section in sections {
        let offset = writer.reserve(section.bytes.len() as u64, ALIGNMENT);
        reserved.push((
            writer.reserve_section_index(),
            writer.add_section_name(section.name.as_bytes()),
            offset,
        ));
    }
    writer.reserve_null_symbol_index();
    let mut entries = Vec::new();
    for (symbol, name) in &symbols {
        let section = section_of(symbol, sections).map(|position| reserved[position].0);
        writer.reserve_symbol_index(section);
        entries.push((symbol, section, writer.add_string(name.as_bytes())));
    }
    writer.reserve_symtab_section_index();
    writer.reserve_symtab();
    writer.reserve_strtab_section_index();
    writer.reserve_strtab()?;
    writer.reserve_shstrtab_section_index();
    writer.reserve_shstrtab()?;
    writer.reserve_section_headers();

    let code = image.segments.iter().find(|segment| segment.space == Space::Code);
    writer.write_file_header(&FileHeader {
        os_abi: elf::ELFOSABI_NONE,
        abi_version: 0,
        e_type: elf::ET_EXEC,
        e_machine: elf::EM_NONE,
        e_entry: code.map_or(0, |segment| segment.address.into()),
        e_flags: Default::default(),
    })?;
    writer.write_align_program_headers();
    for (section, &(_, _, offset)) in sections.iter().zip(&reserved) {
        program_header(section, offset).inspect(|header| writer.write_program_header(header));
    }
    for (section, &(_, _, offset)) in sections.iter().zip(&reserved) {
        writer.pad_until(offset);
        writer.write(&section.bytes);
    }
    writer.write_null_symbol();
    for (symbol, section, name) in entries {
        let binding = if symbol.user { elf::STB_GLOBAL } else { elf::STB_LOCAL };
        let kind = if symbol.kind == SymbolKind::Word { elf::STT_FUNC } else { elf::STT_OBJECT };
        writer.write_symbol(&Sym {
            section: section.map(|section| section.0),
            st_name: writer.string_offset(Some(name)),
            st_info: elf::SymbolInfo::new(binding, kind),
            st_other: Default::default(),
            st_shndx: elf::SHN_ABS,
            st_value: symbol.address.into(),
            st_size: symbol.size.into(),
        });
    }
    writer.write_strtab();
    writer.write_shstrtab();
    writer.write_null_section_header();
    for (section, &(_, name, offset)) in sections.iter().zip(&reserved) {
        writer.write_section_header(&section_header(section, writer.section_name_offset(Some(name)), offset));
    }
    writer.write_symtab_section_header(1 + symbols.iter().filter(|(symbol, _)| !symbol.user).count() as u32);
    writer.write_strtab_section_header();
    writer.write_shstrtab_section_header();
    Ok(file)
}

fn program_header(section: &Section, offset: u64) -> Option<ProgramHeader> {
    let (space, address) = section.home?;
    Some(ProgramHeader {
        p_type: elf::PT_LOAD,
        p_flags: elf::PF_R | if space == Space::Code { elf::PF_X } else { elf::PF_W },
        p_offset: offset,
        p_vaddr: address.into(),
        p_paddr: address.into(),
        p_filesz: section.bytes.len() as u64,
        p_memsz: section.bytes.len() as u64,
        p_align: 1,
    })
}

fn section_header(section: &Section, name: u32, offset: u64) -> SectionHeader {
    SectionHeader {
        sh_name: name,
        sh_type: section.kind,
        sh_flags: match section.home {
            Some((Space::Code, _)) => elf::SHF_ALLOC | elf::SHF_EXECINSTR,
            Some((Space::Data, _)) => elf::SHF_ALLOC | elf::SHF_WRITE,
            None => Default::default(),
        },
        sh_addr: section.home.map_or(0, |(_, address)| address.into()),
        sh_offset: offset,
        sh_size: section.bytes.len() as u64,
        sh_link: 0,
        sh_info: 0,
        sh_addralign: if section.kind == elf::SHT_NOTE { ALIGNMENT } else { 1 },
        sh_entsize: 0,
    }
}
