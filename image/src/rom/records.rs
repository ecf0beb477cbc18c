//! Formats of checksummed records: Intel HEX and S-records.

use super::memory::{Loader, bytes_of};
use super::{Format, Rom};

const RECORD_BYTES: usize = 16;
const DATA: u8 = 0;
const END: u8 = 1;
const SEGMENT: u8 = 2;
const UPPER_ADDRESS: u8 = 4;

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The bytes in pieces with their addresses. No piece crosses a multiple of the record length, nor thus of 64K.
fn pieces(rom: &Rom) -> Vec<(u32, Vec<u8>)> {
    let bytes = rom.bytes();
    let (head, rest) = bytes.split_at(bytes.len().min(rom.base.wrapping_neg() as usize % RECORD_BYTES));
    let mut address = rom.base;
    let place = |piece: &[u8]| {
        let start = address;
        address = address.wrapping_add(piece.len() as u32);
        (start, piece.to_vec())
    };
    std::iter::once(head)
        .chain(rest.chunks(RECORD_BYTES))
        .filter(|piece| !piece.is_empty())
        .map(place)
        .collect()
}

fn intel_record(address: u16, kind: u8, data: &[u8]) -> String {
    let bytes = [&[data.len() as u8][..], &address.to_be_bytes(), &[kind], data].concat();
    format!(":{}{:02X}\n", hex::encode_upper(&bytes), sum(&bytes).wrapping_neg())
}

fn intel_file(pieces: impl IntoIterator<Item = (u32, Vec<u8>)>) -> String {
    let (mut text, mut upper) = (String::new(), 0);
    for (address, data) in pieces {
        if address >> 16 != upper {
            upper = address >> 16;
            text += &intel_record(0, UPPER_ADDRESS, &(upper as u16).to_be_bytes());
        }
        text += &intel_record(address as u16, DATA, &data);
    }
    text + &intel_record(0, END, &[])
}

pub fn write_ihex(rom: &Rom) -> String {
    intel_file(pieces(rom))
}

pub fn write_ihex_words(rom: &Rom) -> String {
    intel_file((0..).zip(rom.words().map(|word| bytes_of(word, rom.word_bytes, true))))
}

pub fn write_srec(rom: &Rom) -> String {
    let record = |kind: usize, address: &[u8], data: &[u8]| {
        let bytes = [&[(address.len() + data.len() + 1) as u8], address, data].concat();
        format!("S{kind}{}{:02X}\n", hex::encode_upper(&bytes), !sum(&bytes))
    };
    let pieces = pieces(rom);
    let last = pieces.last().map_or(0, |&(address, _)| address);
    let address_bytes = (4 - last.leading_zeros() as usize / 8).max(2);
    let address = |address: u32| bytes_of(address.into(), address_bytes, true);
    let mut text = record(0, &[0, 0], b"crossforth");
    text.extend(pieces.iter().map(|(start, data)| record(address_bytes - 1, &address(*start), data)));
    if let Ok(count) = u16::try_from(pieces.len()) {
        text += &record(5, &count.to_be_bytes(), &[]);
    }
    text + &record(11 - address_bytes, &address(rom.base), &[])
}

/// A record's bytes without its count and checksum. The count leaves out `uncounted` bytes, and all sum to `total`.
fn open_record(digits: &str, uncounted: usize, total: u8) -> Result<Vec<u8>, String> {
    let bytes = hex::decode(digits).map_err(|error| match error {
        hex::FromHexError::InvalidHexCharacter { c, .. } => format!("{c:?} is not a hexadecimal digit"),
        _ => "this record is cut short".into(),
    })?;
    let [count, body @ .., checksum] = &bytes[..] else { return Err("this record is cut short".into()) };
    let stated = usize::from(*count) + uncounted;
    if bytes.len() != stated {
        return Err(format!("this record has {} bytes, but its count calls for {stated}", bytes.len()));
    }
    let wanted = total.wrapping_sub(sum(&bytes[..bytes.len() - 1]));
    if *checksum != wanted {
        return Err(format!("the checksum is {checksum:02X}, but the record's bytes give {wanted:02X}"));
    }
    Ok(body.to_vec())
}

fn records(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, record)| !record.is_empty())
}

/// Whether Intel HEX records would overlap if their addresses counted bytes.
pub fn counts_words(text: &str) -> bool {
    let opened = records(text).filter_map(|(_, record)| open_record(record.strip_prefix(':')?, 5, 0).ok());
    let first: Vec<_> = opened.filter(|record| record[2] == DATA).take(2).collect();
    let [first, second] = &first[..] else { return false };
    first.len() > 4 && big_endian(&second[..2]) == big_endian(&first[..2]) + 1
}

pub fn read_ihex(format: Format, text: &str, loader: &mut Loader) -> Result<(), String> {
    let mut origin = 0;
    for (line, record) in records(text) {
        loader.line = line;
        let record = open_record(record.strip_prefix(':').ok_or("a record begins with `:`")?, 5, 0)?;
        let (address, data) = (origin + big_endian(&record[..2]), &record[3..]);
        match record[2] {
            DATA if format == Format::Ihex => loader.store(loader.offset_of(address)?, data)?,
            DATA => {
                loader.set_width(8 * data.len() as u64)?;
                loader.store_word(address, big_endian(data))?;
            }
            END => return Ok(()),
            SEGMENT if data.len() == 2 => origin = big_endian(data) << 4,
            UPPER_ADDRESS if data.len() == 2 => origin = big_endian(data) << 16,
            // Start addresses.
            3 | 5 => {}
            kind => return Err(format!("there is no record of type {kind:02X} and this length")),
        }
    }
    Err("the file ends without its end record, `:00000001FF`".into())
}

pub fn read_srec(text: &str, loader: &mut Loader) -> Result<(), String> {
    let (mut count, mut closed) = (0, false);
    for (line, record) in records(text) {
        loader.line = line;
        let (kind, address_bytes) = match record.as_bytes() {
            [b'S' | b's', kind @ (b'0' | b'1' | b'5' | b'9'), ..] => (kind - b'0', 2),
            [b'S' | b's', kind @ (b'2' | b'6' | b'8'), ..] => (kind - b'0', 3),
            [b'S' | b's', kind @ (b'3' | b'7'), ..] => (kind - b'0', 4),
            _ => return Err("a record begins with `S` and its type".into()),
        };
        let record = open_record(&record[2..], 1, 0xFF)?;
        let (address, data) = record.split_at_checked(address_bytes).ok_or("this record has no address")?;
        let address = big_endian(address);
        match kind {
            1..=3 => {
                loader.store(loader.offset_of(address)?, data)?;
                count += 1;
            }
            5 | 6 if address != count => {
                return Err(format!("{address} records are stated, but {count} came"));
            }
            _ => {}
        }
        closed = kind >= 5;
    }
    if closed { Ok(()) } else { Err("the file ends without a count or an end record".into()) }
}
