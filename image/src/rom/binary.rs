//! uCore's EEPROM image: a length, the bytes and a CRC.

use crc::{CRC_16_IBM_3740, Crc};

use crate::Damage;

/// Polynomial $1021, starting from $FFFF.
const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

pub fn write_eeprom(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let length = u16::try_from(bytes.len()).map_err(|_| "an EEPROM image holds 65535 bytes at most")?;
    Ok([&length.to_le_bytes(), bytes, &CRC.checksum(bytes).to_be_bytes()].concat())
}

pub fn read_eeprom(file: &[u8]) -> Result<&[u8], Damage> {
    let cut = || Damage::Byte(file.len(), "the file ends before the length that it states".into());
    let (&length, rest) = file.split_first_chunk().ok_or_else(cut)?;
    let (bytes, rest) = rest.split_at_checked(u16::from_le_bytes(length).into()).ok_or_else(cut)?;
    let (stated, found) = (u16::from_be_bytes(*rest.first_chunk().ok_or_else(cut)?), CRC.checksum(bytes));
    if stated != found {
        let message = format!("the CRC is ${stated:04X}, but the bytes give ${found:04X}");
        return Err(Damage::Byte(2 + bytes.len(), message));
    }
    Ok(bytes)
}
