//! Checks a core's constants against each other, and works out what follows from them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crossforth_ir::CellModel;
use crossforth_targets::SettingError;

use super::presets::{self, Constants};
use super::{Core, DATA_END, FlagBits, InstructionSet, NO_OPCODE, Registers, StatusBits, refuse};
use crate::isa::{LITERAL, Meaning, NAMED_TRAPS, Needs, SECOND_CYCLES, TABLE, TRAPS};

pub(super) struct Reader<'a>(pub &'a Constants);

impl Reader<'_> {
    fn signed(&self, key: &str, allowed: RangeInclusive<i64>) -> Result<i64, SettingError> {
        match self.0[key] {
            value if allowed.contains(&value) => Ok(value),
            value if allowed.start() == allowed.end() => {
                refuse(key, format!("is {value}, but must be {}", allowed.start()))
            }
            value => refuse(key, format!("is {value}, but must be {} to {}", allowed.start(), allowed.end())),
        }
    }

    fn number(&self, key: &str, allowed: RangeInclusive<u32>) -> Result<u32, SettingError> {
        Ok(self.signed(key, i64::from(*allowed.start())..=i64::from(*allowed.end()))? as u32)
    }

    fn is_on(&self, switch: &str) -> bool {
        self.0[switch] != 0
    }

    /// Refuses two of the keys that have the same value.
    fn distinct(&self, keys: &[&str]) -> Result<(), SettingError> {
        let mut seen = BTreeMap::new();
        for key in keys {
            if let Some(other) = seen.insert(self.0[*key], key) {
                return refuse(key, format!("has the same value as `{other}`"));
            }
        }
        Ok(())
    }

    fn cell(&self) -> Result<CellModel, SettingError> {
        let bits = self.number("data_width", 16..=32)?;
        let units = 1 << self.number("byte_addr_width", 0..=2)?;
        if units > 1 && bits != 8 * units {
            return refuse(
                "byte_addr_width",
                format!("makes {units} bytes a cell, but a cell has {bits} bits"),
            );
        }
        Ok(CellModel { bits, units, big_endian: false })
    }

    fn registers(&self, cell: CellModel) -> Result<Registers, SettingError> {
        let lowest = self.signed("min_registers", -1024..=-8)?;
        let keys = [
            "status_reg",
            "dsp_reg",
            "rsp_reg",
            "int_reg",
            "flag_reg",
            "version_reg",
            "debug_reg",
            "time_reg",
        ];
        self.distinct(&[&keys[..], &["ctrl_reg"]].concat())?;
        let [status, dsp, rsp, int, flags, version, debug, time] =
            keys.map(|key| self.signed(key, lowest..=-1).map(|address| cell.wrap(address)));
        Ok(Registers {
            status: status?,
            dsp: dsp?,
            rsp: rsp?,
            int: int?,
            flags: flags?,
            version: version?,
            debug: debug?,
            time: time?,
            ctrl: cell.wrap(self.signed("ctrl_reg", lowest..=0)?),
            lowest: cell.wrap(lowest),
            window: cell.wrap(-(lowest.unsigned_abs().next_power_of_two() as i64)),
        })
    }

    fn status_bits(&self, cell: CellModel) -> Result<StatusBits, SettingError> {
        let width = self.number("status_width", 10..=cell.bits - 1)?;
        let keys = ["s_c", "s_ovfl", "s_ie", "s_iis", "s_lit", "s_neg", "s_zero", "s_div", "s_den", "s_unfl"];
        self.distinct(&keys)?;
        let mut masks = [0; 10];
        for (mask, key) in masks.iter_mut().zip(keys) {
            *mask = 1 << self.number(key, 0..=width - 1)?;
        }
        let [carry, overflow, enabled, in_service, literal, negative, zero, divisor, dividend, underflow] =
            masks;
        Ok(StatusBits {
            carry,
            overflow,
            enabled,
            in_service,
            literal,
            negative,
            zero,
            divisor,
            dividend,
            underflow,
        })
    }

    fn flag_bits(&self, cell: CellModel) -> Result<FlagBits, SettingError> {
        let mask =
            |key| Ok(1u32.checked_shl(self.signed(key, -1..=i64::from(cell.bits) - 1)? as u32).unwrap_or(0));
        Ok(FlagBits {
            pin: mask("i_ext")?,
            host: mask("f_dsu")?,
            semaphore: mask("f_sema")?,
            bit_out: mask("f_bitout")?,
            ctrl_bit_out: mask("c_bitout")?,
            ctrl: ((1u64 << self.number("ctrl_width", 0..=cell.bits)?) - 1) as u32,
        })
    }

    fn has(&self, needs: Needs, cell: CellModel) -> bool {
        match needs {
            Needs::Nothing => true,
            Needs::Switch(switch) => self.is_on(switch),
            Needs::MultiplierAnd(switch) => {
                self.is_on("with_mult") && (self.is_on(switch) || self.is_on("with_float"))
            }
            Needs::NoMultiplier => !self.is_on("with_mult"),
            Needs::Bytes => cell.units > 1,
            Needs::FourBytes => cell.units == 4,
            Needs::BytesAnd(switch) => cell.units > 1 && self.is_on(switch),
            Needs::OddWidthAnd(switch) => cell.bits % 2 == 1 && self.is_on(switch),
        }
    }

    fn instruction_set(&self, cell: CellModel) -> Result<InstructionSet, SettingError> {
        let first_trap = self.number("op_usr", 0..=0x7F)? as u8 & !(TRAPS as u8 - 1);
        let mut set = InstructionSet {
            opcodes: vec![None; TABLE.len()],
            meanings: [Meaning::Nothing; 256],
            first_trap,
            added: Vec::new(),
        };
        set.meanings[usize::from(LITERAL)..].fill(Meaning::Nibble);
        set.meanings[usize::from(first_trap)..][..TRAPS as usize].fill(Meaning::Trap);
        let is_opcode = |key: &&str| key.starts_with("op_") && *key != "op_usr" && self.0[*key] != NO_OPCODE;
        let keys: Vec<&str> = self.0.keys().map(String::as_str).filter(is_opcode).collect();
        // Of two equal opcodes, blame the one that was changed.
        let stock = presets::preset("ucore32").unwrap_or_default();
        let (kept, changed): (Vec<&str>, _) =
            keys.iter().partition(|key| stock.get(**key) == self.0.get(**key));
        self.distinct(&[kept, changed].concat())?;
        for key in keys {
            let opcode = self.number(key, 0..=0x7F)? as u8;
            let named = |(name, _): &(&str, u8)| *name == key;
            set.meanings[usize::from(opcode)] = match TABLE.iter().find(|row| row.constant == key) {
                Some(row) if self.has(row.needs, cell) => {
                    set.opcodes[row.op as usize] = Some(opcode);
                    Meaning::Op(row.op)
                }
                Some(_) => Meaning::Nothing,
                None if SECOND_CYCLES.iter().any(named) => Meaning::Nothing,
                None if NAMED_TRAPS.iter().any(named) => Meaning::Trap,
                None => {
                    set.added.push((key.to_owned(), opcode));
                    Meaning::Added
                }
            };
        }
        match TABLE.iter().find(|row| self.has(row.needs, cell) && set.opcodes[row.op as usize].is_none()) {
            Some(row) => refuse(row.constant, "is not defined, but this core has that instruction"),
            None => Ok(set),
        }
    }

    pub fn core(&self) -> Result<Core, SettingError> {
        let cell = self.cell()?;
        let byte_bits = cell.units.ilog2();
        self.number("inst_width", 8..=8)?;
        let data_address_bits = self.number("data_addr_width", 8..=cell.bits)?;
        let external = 1 << self.number("cache_addr_width", 8..=data_address_bits.min(24))?;
        let ram_size = self.number("cache_size", 256..=external)?;
        let bank_bits = self.number("tasks_addr_width", 0..=6)?;
        let return_stack_bits = self.number("rs_addr_width", byte_bits + 4..=12)?;
        let (stacks_at, stacks_size) =
            (self.number("addr_rstack", 128..=u32::MAX)?, 1 << (return_stack_bits + bank_bits));
        if stacks_at % stacks_size != 0 {
            return refuse(
                "addr_rstack",
                format!("must be a multiple of {stacks_size}, the size of the return stacks"),
            );
        }
        if u64::from(stacks_at) + u64::from(stacks_size) > u64::from(ram_size) {
            return refuse(
                "addr_rstack",
                "puts the return stacks outside the internal RAM, where crossforth needs them",
            );
        }
        let trap_bits = self.number("trap_width", 3..=6)?;
        let program_bits = self.number("prog_addr_width", trap_bits + 5..=cell.bits.min(20))?;
        let pause = self.number("op_pause", 0..=0x7F)? % TRAPS;
        if pause < 2 {
            return refuse("op_pause", "shares its vector with reset or the interrupt");
        }
        let clocks_per_tick = self.number("clk_frequency", 100_000..=u32::MAX)?
            / (1000 * self.number("ticks_per_ms", 1..=1000)?)
            / if self.is_on("simulation") { 10 } else { 1 };
        Ok(Core {
            constants: self.0.clone(),
            cell,
            exponent_bits: self.number("exp_width", 2..=cell.bits - 4)?,
            multiplier: self.is_on("with_mult"),
            writable_program: self.is_on("simulation"),
            version: cell.wrap(self.0["version"]),
            data_address_bits,
            external,
            ram_size,
            data_end: self.number(DATA_END, 128..=stacks_at + stacks_size - (1 << return_stack_bits))?,
            return_stacks: stacks_at..stacks_at + stacks_size,
            bank_bits,
            data_stack_bits: self.number("ds_addr_width", 4..=(cell.bits - bank_bits).min(12))?,
            return_stack_bits,
            program_mask: (1 << program_bits) - 1,
            program_size: self.number("prog_size", TRAPS << trap_bits..=1 << program_bits)?,
            trap_size: 1 << trap_bits,
            pause_vector: pause << trap_bits,
            interrupts: self.number("interrupts", 0..=cell.bits - 1)?,
            cycles_per_tick: u64::from(clocks_per_tick / self.number("cycles", 1..=1000)?).max(1),
            registers: self.registers(cell)?,
            status: self.status_bits(cell)?,
            flags: self.flag_bits(cell)?,
            set: self.instruction_set(cell)?,
        })
    }
}
