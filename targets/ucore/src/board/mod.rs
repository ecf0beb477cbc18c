//! One core, as it was configured at synthesis.

mod architecture;
mod presets;
mod reader;

use std::ops::Range;

use crossforth_image::TargetDescription;
use crossforth_ir::CellModel;
use crossforth_targets::SettingError;

use crate::isa::{Meaning, Op, TRAPS};
pub use architecture::{ArchitectureError, read_architecture};
use presets::Constants;
pub(crate) use presets::TARGETS;
use reader::Reader;

/// Begins the key of a setting that is only a Forth constant.
const PLAIN_CONSTANT: &str = "constant.";

/// The setting that says where the program's data ends, if not where the return stacks begin.
const DATA_END: &str = "memory.data_end";

/// The opcode of an instruction that a core's sources do not have at all.
pub(crate) const NO_OPCODE: i64 = -1;

/// The addresses of the registers, as cells.
#[derive(Clone, Debug)]
pub(crate) struct Registers {
    pub status: u32,
    pub dsp: u32,
    pub rsp: u32,
    pub int: u32,
    pub flags: u32,
    pub version: u32,
    pub debug: u32,
    pub time: u32,
    /// Zero if there is none.
    pub ctrl: u32,
    /// The lowest that is assigned.
    pub lowest: u32,
    /// The lowest address that does not go to RAM.
    pub window: u32,
}

/// The bits of the status register, as masks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StatusBits {
    pub carry: u32,
    pub overflow: u32,
    pub enabled: u32,
    pub in_service: u32,
    pub literal: u32,
    pub negative: u32,
    pub zero: u32,
    pub divisor: u32,
    pub dividend: u32,
    pub underflow: u32,
}

/// The bits of the flag and control registers, as masks; zero for one that the top level lacks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FlagBits {
    pub pin: u32,
    pub host: u32,
    pub semaphore: u32,
    pub bit_out: u32,
    pub ctrl_bit_out: u32,
    pub ctrl: u32,
}

/// Everything that compiler, disassembler and emulator know of a core.
#[derive(Clone, Debug)]
pub(crate) struct Core {
    pub constants: Constants,
    pub cell: CellModel,
    pub exponent_bits: u32,
    pub multiplier: bool,
    pub writable_program: bool,
    pub version: u32,
    pub data_address_bits: u32,
    /// Where external memory begins, or the address space ends.
    pub external: u32,
    pub ram_size: u32,
    pub data_end: u32,
    pub return_stacks: Range<u32>,
    pub bank_bits: u32,
    pub data_stack_bits: u32,
    /// Counts address units, not cells.
    pub return_stack_bits: u32,
    pub program_mask: u32,
    pub program_size: u32,
    pub trap_size: u32,
    pub pause_vector: u32,
    pub interrupts: u32,
    pub cycles_per_tick: u64,
    pub registers: Registers,
    pub status: StatusBits,
    pub flags: FlagBits,
    pub set: InstructionSet,
}

/// The opcodes of one core.
#[derive(Clone, Debug)]
pub(crate) struct InstructionSet {
    opcodes: Vec<Option<u8>>,
    pub meanings: [Meaning; 256],
    first_trap: u8,
    /// The instructions that the user added, by the names of their constants.
    pub added: Vec<(String, u8)>,
}

fn refuse<T>(key: &str, complaint: impl std::fmt::Display) -> Result<T, SettingError> {
    Err(SettingError::about(key, complaint))
}

impl Core {
    /// The core that a named target's constants and some settings over them describe.
    pub(crate) fn new(description: &TargetDescription) -> Result<Self, SettingError> {
        let Some(mut constants) = presets::preset(&description.base) else {
            return refuse(&description.base, "is no uCore target");
        };
        for (key, &value) in &description.settings {
            let name = match key.strip_prefix(PLAIN_CONSTANT) {
                Some(name) if constants.contains_key(name) || name.starts_with("op_") => {
                    return refuse(key, format!("describes the core: write `{name}` alone"));
                }
                Some(name) => name,
                None if key == "clock_hz" => "clk_frequency",
                None if constants.contains_key(key) || key.starts_with("op_") || key == DATA_END => key,
                None => {
                    let why = "is no setting of uCore; the keys are the constants of architecture_pkg.vhd in lower \
                               case, such as data_width, cache_size, prog_size, with_mult and op_add";
                    return refuse(key, why);
                }
            };
            let is_switch = presets::switches().any(|switch| switch == name);
            constants.insert(name.to_owned(), if is_switch { -i64::from(value != 0) } else { value });
        }
        let return_stacks = constants["addr_rstack"];
        constants.entry(DATA_END.into()).or_insert(return_stacks);
        Reader(&constants).core()
    }

    pub(crate) fn has(&self, op: Op) -> bool {
        self.set.opcodes[op as usize].is_some()
    }

    /// The byte of an instruction that the core has.
    pub(crate) fn opcode(&self, op: Op) -> u8 {
        self.set.opcodes[op as usize].expect("only instructions that the core has are selected")
    }

    /// The trap that calls an address, if there is one.
    pub(crate) fn trap_to(&self, address: u32) -> Option<u8> {
        let number = address / self.trap_size;
        let opcode = (address.is_multiple_of(self.trap_size) && number < TRAPS)
            .then_some(self.set.first_trap | number as u8)?;
        (self.set.meanings[usize::from(opcode)] == Meaning::Trap).then_some(opcode)
    }

    /// The address that a trap calls.
    #[inline(always)]
    pub(crate) fn vector_of(&self, trap: u8) -> u32 {
        u32::from(trap) % TRAPS * self.trap_size
    }

    /// Cells in one bank of the data stack's memory.
    pub(crate) fn data_bank(&self) -> u32 {
        1 << self.data_stack_bits
    }

    /// Cells in one bank of the return stack's memory.
    pub(crate) fn return_bank(&self) -> u32 {
        (1 << self.return_stack_bits) / self.cell.units
    }
}
