//! A chip on its board, and how its memory is shared out.
//!
//! From the lowest address: the chip's own words, four words of the runtime, the inner workspace, data, code, free
//! memory, and at the very top the outer workspace and the data stack. All three stacks grow downwards.

use std::ops::Range;

use crossforth_image::TargetDescription;
use crossforth_targets::{SettingError, Settings};

use crate::isa::{Chip, MIN_INT};

/// The channel words of the four links' outputs.
pub const LINK_OUTPUTS: u32 = MIN_INT;
/// The channel words of their inputs.
pub const LINK_INPUTS: u32 = MIN_INT + 0x10;
/// The channel word of the Event pin.
pub const EVENT: u32 = MIN_INT + 0x20;
/// The heads of the two timer queues, the high priority first.
pub const TIMER_QUEUES: u32 = MIN_INT + 0x24;
/// Where the registers of an interrupted process are kept.
pub const INTERRUPT_SAVE: u32 = MIN_INT + 0x2C;
/// Holds the input channel of the link that leads to the host.
pub const HOST_CHANNEL: u32 = MIN_INT + 0x70;
/// Holds a flag: whether the Event pin's handler may run.
pub const EVENT_ENABLED: u32 = MIN_INT + 0x74;
/// Holds that handler's process while an event waits to be enabled, and otherwise zero.
pub const EVENT_PARKED: u32 = MIN_INT + 0x78;
/// Holds where the empty data stack of the running task points.
pub const STACK_BASE: u32 = MIN_INT + 0x7C;
/// The workspace in on-chip RAM, for a program that is known to fit in it. The word below it is its guard.
pub const INNER_WORKSPACE: Range<u32> = MIN_INT + 0x84..MIN_INT + 0x300;
/// The first instruction of a chip that boots from ROM.
pub const ROM_ENTRY: u32 = MIN_INT - 2;
/// The end of the ROM, which the first instruction can reach, is kept for the jump to start-up.
pub const ROM_VECTOR: u32 = MIN_INT - 16;
/// Words below its workspace pointer in which the hardware keeps a waiting process.
pub const WORDS_BELOW: u32 = 5;
/// Words above the data stack that catch an underflow.
pub const CEILING_WORDS: u32 = 32;

/// What a guard word protects. A program lays one by storing `address ^ Guard::PATTERN ^ kind` at `address`, and
/// takes it away by storing the same with kind 3. The strict emulator watches them; on a chip they are canaries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guard {
    WorkspaceFloor,
    StackFloor,
    StackCeiling,
}

impl Guard {
    pub const PATTERN: u32 = 0x5AFE_C0DC;
    pub const ALL: [Self; 3] = [Self::WorkspaceFloor, Self::StackFloor, Self::StackCeiling];

    /// The word that lays this guard at an address.
    pub fn word_at(self, address: u32) -> u32 {
        address ^ Self::PATTERN ^ self as u32
    }
}

/// What a board file can change.
#[derive(Clone, Copy, Debug)]
pub struct Board {
    pub chip: Chip,
    pub clock_hz: u32,
    /// Bytes of RAM, on and off the chip.
    pub ram_size: u32,
    /// Bytes of ROM; zero for a chip that boots from a link.
    pub rom_size: u32,
    /// The link that leads to the host.
    pub host_link: u32,
    pub stack_cells: u32,
    pub workspace_cells: u32,
}

impl Board {
    pub fn new(chip: Chip, description: &TargetDescription) -> Result<Self, SettingError> {
        let mut settings = Settings::of(description);
        let ram_size = settings.get("memory.size", 1 << 20, 0x800..=1 << 28)?;
        let board = Self {
            chip,
            clock_hz: settings.get("clock_hz", 20_000_000, 1_000_000..=100_000_000)?,
            ram_size,
            rom_size: settings.get("memory.rom_size", 0, 0..=1 << 24)?,
            host_link: settings.get("console.link", 0, 0..=3)?,
            stack_cells: settings.get("stacks.data", ram_size / 64, 8..=1 << 26)?,
            workspace_cells: settings.get("stacks.return", ram_size / 16, 16..=1 << 26)?,
        };
        settings.finish()?;
        for (key, size) in [("memory.size", ram_size), ("memory.rom_size", board.rom_size)] {
            if !size.is_multiple_of(256) {
                return Err(SettingError::about(key, format!("is {size}, but must be a multiple of 256")));
            }
        }
        let stacks = 4 * (board.stack_cells + board.workspace_cells + CEILING_WORDS + 2);
        if INNER_WORKSPACE.end - MIN_INT + stacks >= ram_size {
            let key = if board.stack_cells > board.workspace_cells { "stacks.data" } else { "stacks.return" };
            let message = format!("the stacks take {stacks} bytes, which leaves none of {ram_size}");
            return Err(SettingError { key: key.into(), message });
        }
        Ok(board)
    }

    pub fn boots_from_rom(&self) -> bool {
        self.rom_size != 0
    }

    pub fn rom_start(&self) -> u32 {
        MIN_INT - self.rom_size
    }

    /// The data stack of the main process. Its pointer starts at the end.
    pub fn data_stack(&self) -> Range<u32> {
        let end = MIN_INT + self.ram_size - 4 * CEILING_WORDS;
        end - 4 * self.stack_cells..end
    }

    /// The workspace of a program whose depth is unknown, or too much for the inner one.
    pub fn outer_workspace(&self) -> Range<u32> {
        let end = self.data_stack().start - 4;
        end - 4 * self.workspace_cells..end
    }

    /// What is left for data, and for code if there is no ROM.
    pub fn free_ram(&self) -> Range<u32> {
        INNER_WORKSPACE.end..self.outer_workspace().start - 4
    }

    /// The guard words around the stacks of the main process.
    pub fn guards(&self) -> impl Iterator<Item = (u32, Guard)> + use<> {
        let stack = self.data_stack();
        let floors = [
            (INNER_WORKSPACE.start - 4, Guard::WorkspaceFloor),
            (self.outer_workspace().start - 4, Guard::WorkspaceFloor),
            (stack.start - 4, Guard::StackFloor),
        ];
        floors
            .into_iter()
            .chain((0..CEILING_WORDS).map(move |word| (stack.end + 4 * word, Guard::StackCeiling)))
    }
}
