//! An image cut into words and data, and those into rows whose operands have names.

use std::collections::BTreeSet;

use crossforth_image::{Image, Space, Symbol, SymbolKind, printable};
use crossforth_targets::{CodeSpace, Decoded, Flow, Target};

/// Bytes in a row of a table, and of data that is addressed by byte.
const ROW_BYTES: usize = 8;

/// A word or a datum.
pub struct Entry {
    pub symbol: Symbol,
    pub bytes: Vec<u8>,
    pub rows: Vec<Row>,
}

/// An instruction, or a stretch of data.
#[derive(Clone)]
pub struct Row {
    pub address: u32,
    pub bytes: Vec<u8>,
    /// The name that jumps within the word know it by.
    pub label: Option<String>,
    /// Its text, with `{}` for the operand.
    pub template: String,
    pub operand: Option<Operand>,
}

/// A number in a row, and the name of what it points at.
#[derive(Clone)]
pub struct Operand {
    pub value: u32,
    /// Whether control goes there. A literal's name is only a likely reading of it.
    pub is_destination: bool,
    pub name: Option<String>,
}

impl Row {
    /// The row with a name for its operand, so that it reads the same wherever things lie.
    pub fn text(&self) -> String {
        let Some(operand) = &self.operand else { return self.template.clone() };
        if let Some(name) = operand.name.as_ref().filter(|_| !self.template.contains("{}")) {
            return format!("{}  ( {name} )", self.template);
        }
        self.template.replace("{}", &operand.name.clone().unwrap_or_else(|| number(operand.value)))
    }
}

/// Small numbers in decimal, and others in hexadecimal.
pub fn number(value: u32) -> String {
    if value < 256 { value.to_string() } else { format!("${value:X}") }
}

/// What a symbol is, in a word.
pub fn kind_name(kind: SymbolKind) -> &'static str {
    match kind {
        SymbolKind::Word => "word",
        SymbolKind::Table => "table",
        SymbolKind::Data => "data",
        SymbolKind::Reserved => "reserved",
    }
}

/// A symbol's size in bytes.
pub fn size_in_bytes(symbol: &Symbol, target: &dyn Target) -> u32 {
    symbol.size.saturating_mul(unit_bytes(symbol.kind.space(), target))
}

fn unit_bytes(space: Space, target: &dyn Target) -> u32 {
    if space == Space::Code { 1 } else { target.processor().cell.bytes_per_unit() }
}

/// The listing of one image.
pub struct Listing<'a> {
    pub image: &'a Image,
    pub target: &'a dyn Target,
}

impl Listing<'_> {
    /// Every symbol, code first. An image without symbols has one entry for each segment.
    pub fn entries(&self) -> Vec<Entry> {
        let mut symbols = self.image.symbols.clone();
        if symbols.is_empty() {
            symbols.extend(self.image.segments.iter().map(|segment| Symbol {
                name: "(image)".into(),
                kind: if segment.space == Space::Code { SymbolKind::Word } else { SymbolKind::Data },
                address: segment.address,
                size: segment.bytes.len() as u32 / unit_bytes(segment.space, self.target),
                user: true,
                place: None,
                references: Vec::new(),
                pointers: Vec::new(),
                depths: None,
                fingerprint: None,
            }));
        }
        symbols.sort_by_key(|symbol| (symbol.kind.space(), symbol.address));
        symbols.into_iter().map(|symbol| self.entry(symbol)).collect()
    }

    /// The rows of a symbol.
    pub fn entry(&self, symbol: Symbol) -> Entry {
        let bytes = self.bytes_of(&symbol);
        let rows = match symbol.kind {
            SymbolKind::Word => self.instructions(&symbol, &bytes),
            _ => self.data(&symbol, &bytes),
        };
        Entry { symbol, bytes, rows }
    }

    fn bytes_of(&self, symbol: &Symbol) -> Vec<u8> {
        let space = symbol.kind.space();
        let unit = unit_bytes(space, self.target) as usize;
        let mut segments = self.image.segments.iter().filter(|segment| segment.space == space);
        let bytes = segments.find_map(|segment| {
            let rest = segment.bytes.get(symbol.address.checked_sub(segment.address)? as usize * unit..)?;
            Some(&rest[..rest.len().min(symbol.size as usize * unit)]).filter(|bytes| !bytes.is_empty())
        });
        bytes.filter(|_| symbol.kind != SymbolKind::Reserved).unwrap_or_default().to_vec()
    }

    fn instructions(&self, word: &Symbol, mut bytes: &[u8]) -> Vec<Row> {
        let (mut rows, mut address, mut jumped_to) = (Vec::new(), word.address, BTreeSet::new());
        while !bytes.is_empty() {
            let decoded = self.target.disassemble(bytes, address);
            let length = (decoded.length as usize).clamp(1, bytes.len());
            jumped_to
                .extend(decoded.destination.filter(|&to| to != word.address || decoded.flow != Flow::Call));
            rows.push(Row {
                bytes: bytes[..length].to_vec(),
                ..self.instruction(Some(word), address, decoded)
            });
            (bytes, address) = (&bytes[length..], address.wrapping_add(length as u32));
        }
        if self.image.symbols.is_empty() {
            return rows;
        }
        let labels: Vec<u32> =
            rows.iter().map(|row| row.address).filter(|at| jumped_to.contains(at)).collect();
        let label = |address: u32| labels.binary_search(&address).ok().map(|index| format!("L{}", index + 1));
        for row in &mut rows {
            row.label = label(row.address);
            if let Some(operand) = row.operand.as_mut().filter(|operand| operand.is_destination) {
                operand.name = label(operand.value).or(operand.name.take());
            }
        }
        rows
    }

    /// One instruction of a word, without its bytes.
    pub fn instruction(&self, word: Option<&Symbol>, address: u32, decoded: Decoded) -> Row {
        let operand = match (decoded.destination, decoded.literal) {
            (Some(value), _) => {
                let name = self.image.word_at(value).map(|symbol| offset_name(symbol, value));
                Some(Operand { value, is_destination: true, name })
            }
            (None, literal) => literal.map(|value| self.literal(word, value)),
        };
        Row { address, bytes: Vec::new(), label: None, template: decoded.text, operand }
    }

    /// The address by which a program knows the start of a symbol.
    pub fn pointer_to(&self, symbol: &Symbol) -> u32 {
        match (symbol.kind, self.target.memory_map().code) {
            (SymbolKind::Word, _) => self.target.token_of(symbol.address),
            (SymbolKind::Table, CodeSpace::AfterData { alias }) => symbol.address.wrapping_add(alias),
            _ => symbol.address,
        }
    }

    /// The symbols that one refers to.
    pub fn references<'a>(&'a self, symbol: &'a Symbol) -> impl Iterator<Item = &'a Symbol> {
        symbol.references.iter().filter_map(|&index| self.image.symbols.get(index as usize))
    }

    /// Names a number after something that its holder refers to.
    fn literal(&self, holder: Option<&Symbol>, value: u32) -> Operand {
        let name = holder.into_iter().flat_map(|holder| self.references(holder)).find_map(|symbol| {
            let offset = value.wrapping_sub(self.pointer_to(symbol));
            match symbol.kind {
                SymbolKind::Word => (offset == 0).then(|| format!("' {}", printable(&symbol.name))),
                _ => (offset < symbol.size).then(|| offset_name(symbol, symbol.address.wrapping_add(offset))),
            }
        });
        Operand { value, is_destination: false, name }
    }

    /// Cells where the symbol holds pointers or is addressed by cell, and else bytes.
    fn data(&self, symbol: &Symbol, bytes: &[u8]) -> Vec<Row> {
        let cell = self.target.processor().cell;
        let unit = unit_bytes(symbol.kind.space(), self.target) as usize;
        let pointers: BTreeSet<usize> =
            symbol.pointers.iter().map(|&offset| offset as usize * unit).collect();
        let (mut rows, mut offset) = (Vec::new(), 0);
        while offset < bytes.len() {
            let is_pointer = pointers.contains(&offset);
            let next = pointers.range(offset + 1..).next().copied().unwrap_or(usize::MAX);
            let length =
                if is_pointer { unit * cell.units as usize } else { (ROW_BYTES * unit).min(next - offset) };
            let bytes = &bytes[offset..bytes.len().min(offset + length)];
            let (template, operand) = if is_pointer {
                ("{} ,".into(), Some(self.literal(Some(symbol), value_of(bytes, cell.big_endian))))
            } else {
                (units_text(bytes, unit), None)
            };
            let address = symbol.address.wrapping_add((offset / unit) as u32);
            rows.push(Row { address, bytes: bytes.to_vec(), label: None, template, operand });
            offset += bytes.len();
        }
        rows
    }
}

/// The number that some bytes make.
pub fn value_of(bytes: &[u8], big_endian: bool) -> u32 {
    let append = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}

/// Address units in hexadecimal, and as text if they look like it.
fn units_text(bytes: &[u8], unit: usize) -> String {
    let units: Vec<u32> = bytes.chunks(unit).map(|bytes| value_of(bytes, false)).collect();
    let digits = units.iter().map(|unit| format!("{unit:02X}")).collect::<Vec<_>>().join(" ");
    let text: String =
        units.iter().map(|&unit| if (32..127).contains(&unit) { unit as u8 as char } else { '.' }).collect();
    if 2 * text.matches('.').count() < text.len() { format!("{digits}  \"{text}\"") } else { digits }
}

fn offset_name(symbol: &Symbol, address: u32) -> String {
    match address.wrapping_sub(symbol.address) {
        0 => printable(&symbol.name),
        offset => format!("{}+{offset}", printable(&symbol.name)),
    }
}

/// Each row with the number of times that it stands in a row. Only long runs without labels are gathered.
pub fn runs(rows: &[Row]) -> Vec<(&Row, usize)> {
    const SHORTEST_RUN: usize = 16;
    let alike = |first: &Row, next: &Row| {
        first.bytes == next.bytes && first.text() == next.text() && next.label.is_none()
    };
    let mut runs = Vec::new();
    for run in rows.chunk_by(alike) {
        if run.len() < SHORTEST_RUN {
            runs.extend(run.iter().map(|row| (row, 1)));
        } else {
            runs.push((&run[0], run.len()));
        }
    }
    runs
}
