//! What a board file may change.

use crossforth_image::TargetDescription;
use crossforth_targets::{SettingError, Settings};

/// The vectors and their relays lie below this address.
pub const VECTORS_END: u32 = 0x2C;
/// The value of the serial divider after reset.
pub const RESET_DIVIDER: u32 = 1736;

const SRAM_BYTES: u32 = 0x2_0000;
/// A store to a local or a device also writes the top of SRAM, so much of it.
const SPOILED_BYTES: u32 = 0x5000;

/// One build of the machine.
#[derive(Clone, Copy, Debug)]
pub struct Board {
    pub clock_hz: u32,
    /// A power of two.
    pub sram_bytes: u32,
    /// Where the user's dictionary begins.
    pub data_start: u32,
    /// Just past the memory that code and data may use.
    pub end: u32,
    /// A bit on the serial line lasts one cycle more than this.
    pub divider: u32,
}

impl Board {
    pub fn new(description: &TargetDescription) -> Result<Self, SettingError> {
        let mut settings = Settings::of(description);
        let clock_hz = settings.get("clock_hz", 100_000_000, 1_000_000..=1_000_000_000)?;
        let sram_bytes = settings.get("memory.size", SRAM_BYTES, 0x8000..=SRAM_BYTES)?;
        if !sram_bytes.is_power_of_two() {
            return Err(SettingError::about("memory.size", "must be a power of two"));
        }
        let sound = sram_bytes - SPOILED_BYTES;
        let end = settings.get("memory.code_end", sound, 0x100..=sound)?;
        let data_start = settings.get("memory.data_start", 0x50, VECTORS_END..=end - 4)?;
        if data_start % 4 != 0 {
            return Err(SettingError::about("memory.data_start", "must be a multiple of 4"));
        }
        let divider = clock_hz / settings.get("console.baud", 57_600, 300..=clock_hz / 16)?;
        settings.finish()?;
        Ok(Self { clock_hz, sram_bytes, data_start, end, divider })
    }

    /// Just past the SRAM that keeps what is stored in it.
    pub fn sound_bytes(&self) -> u32 {
        self.sram_bytes - SPOILED_BYTES
    }

    /// The cycles between two steps of the millisecond counter, which runs one cycle slow.
    pub fn millisecond(&self) -> u64 {
        u64::from(self.clock_hz / 1000 + 1)
    }
}
