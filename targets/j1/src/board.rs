//! A core with its memory, stacks and devices, as the stock board has them or as a board file changes them.

use std::ops::Range;

use crossforth_image::TargetDescription;
use crossforth_ir::{CellModel, StackDepths};
use crossforth_targets::{CodeSpace, MemoryMap, SettingError, Settings};

use crate::isa::{CODE_LIMIT, Core, FETCH_BIT};

/// On `j1b`: reads as the clock rate. A write latches the cycle counter.
pub const CLOCK_PORT: u32 = 0x1010;
pub const CYCLES_LOW_PORT: u32 = 0x1014;

/// The deepest stack that a board may have.
pub const DEEPEST_STACK: u32 = 129;

/// Everything that differs between two J1 systems.
#[derive(Clone, Debug)]
pub struct Board {
    pub core: Core,
    /// Bytes of RAM.
    pub memory: u32,
    /// The data addresses that the linker may use. But for `j1b`, the code follows the data among them.
    pub data: Range<u32>,
    /// On `j1b`, where the code must end.
    pub code_end: u32,
    pub stacks: StackDepths,
    pub console_data: u32,
    pub console_status: u32,
    pub baud: u32,
    pub clock_hz: u32,
}

impl Board {
    pub fn new(core: Core, description: &TargetDescription) -> Result<Self, SettingError> {
        let mut settings = Settings::of(description);
        let (memory, largest, stacks, console, baud, clock_hz) = match core {
            Core::J1 => (0x4000, 0x4000, (33, 32), (0xF000, 0xF001), 115_200, 64_000_000),
            Core::J1a => (0x2000, 0x2000, (17, 18), (0x1000, 0x2000), 460_800, 48_000_000),
            Core::J1b => (0x8000, 0x10_0000, (34, 33), (0x1000, 0x2000), 921_600, 80_000_000),
        };
        let memory = settings.get("memory.size", memory, 64..=largest)?;
        let (alias, cell) = (core.alias(), core.cell().units);
        let (lowest, code_end) = match core {
            Core::J1b => {
                let half = (memory / 8 * 4).min(CODE_LIMIT);
                let code_end = settings.get("memory.code_end", half, 4..=memory.min(CODE_LIMIT))?;
                (code_end, code_end)
            }
            _ => (alias + cell, memory),
        };
        let start = settings.get("memory.data_start", lowest, lowest..=alias + memory)?;
        let end = settings.get("memory.data_end", alias + memory, start..=alias + memory)?;
        let ports = if core == Core::J1 { 0x4000..=0xFFFF } else { 1..=0xFFFF };
        let board = Self {
            core,
            memory,
            data: start..end,
            code_end,
            stacks: StackDepths {
                data: settings.get("stacks.data", stacks.0, 8..=DEEPEST_STACK)?,
                returns: settings.get("stacks.return", stacks.1, 8..=DEEPEST_STACK)?,
            },
            console_data: settings.get("console.data", console.0, ports.clone())?,
            console_status: settings.get("console.status", console.1, ports)?,
            baud: settings.get("console.baud", baud, 1..=u32::MAX)?,
            clock_hz: settings.get("clock_hz", clock_hz, 1000..=u32::MAX)?,
        };
        settings.finish()?;
        board.check()?;
        Ok(board)
    }

    fn check(&self) -> Result<(), SettingError> {
        let aligned = |address: u32| address.is_multiple_of(self.core.cell().units);
        let circular = |cells: u32| self.core != Core::J1 || cells.is_power_of_two();
        let rules = [
            ("memory.size", aligned(self.memory), "be a whole number of cells"),
            ("memory.code_end", aligned(self.code_end), "be aligned to a cell"),
            ("memory.data_start", aligned(self.data.start), "be aligned to a cell"),
            ("memory.data_end", aligned(self.data.end), "be aligned to a cell"),
            ("stacks.data", circular(self.stacks.data - 1), "be a power of two, plus one for T"),
            ("stacks.return", circular(self.stacks.returns), "be a power of two"),
            ("console.status", self.console_status != self.console_data, "differ from `console.data`"),
        ];
        match rules.into_iter().find(|rule| !rule.1) {
            Some((key, _, rule)) => Err(SettingError::about(key, format!("must {rule}"))),
            None => Ok(()),
        }
    }

    /// The bits of the data stack's counter. It is as wide as on the stock core unless the stack is deeper.
    pub fn depth_mask(&self) -> u32 {
        let stock = if self.core == Core::J1a { 15 } else { 31 };
        match self.core {
            Core::J1 => self.stacks.data - 2,
            _ => ((self.stacks.data - 2).next_power_of_two() - 1).max(stock),
        }
    }

    /// The status bit that says that a byte has arrived. The other of the low two is the transmitter's.
    pub fn arrived_bit(&self) -> u32 {
        if self.core == Core::J1 { 1 } else { 2 }
    }

    pub fn memory_map(&self) -> MemoryMap {
        let code = match self.core {
            Core::J1b => CodeSpace::Separate(4..u64::from(self.code_end)),
            core => CodeSpace::AfterData { alias: core.alias() },
        };
        MemoryMap { data: self.data.start.into()..self.data.end.into(), near_data: 0..0, code }
    }
}

impl Core {
    pub fn cell(self) -> CellModel {
        let bits = if self == Self::J1b { 32 } else { 16 };
        CellModel { bits, units: bits / 8, big_endian: false }
    }

    /// How much higher a byte's data address is than its code address. Stores ignore the bit that a fetch needs.
    pub fn alias(self) -> u32 {
        if self == Self::J1a { FETCH_BIT } else { 0 }
    }
}
