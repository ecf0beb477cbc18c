//! The named targets, as the constants of their architecture files.

use std::collections::BTreeMap;

use crate::isa::{NAMED_TRAPS, SECOND_CYCLES, TABLE};

/// Constants by their names in lower case.
pub(crate) type Constants = BTreeMap<String, i64>;

pub(crate) const TARGETS: &[(&str, &str)] = &[
    ("ucore16", "uCore, 16-bit cells, addressed by cell"),
    ("ucore16b", "uCore, 16-bit cells, addressed by byte"),
    ("ucore27", "uCore, 27-bit cells, addressed by cell"),
    ("ucore32", "uCore, 32-bit cells, addressed by cell"),
    ("ucore32b", "uCore, 32-bit cells, addressed by byte"),
    ("ucore32f", "uCore, 32-bit cells, with floating point and the extended instructions"),
];

/// What differs between the targets, in the order of [`TARGETS`].
const WIDTHS: [(&str, [i64; 6]); 7] = [
    ("data_width", [16, 16, 27, 32, 32, 32]),
    ("byte_addr_width", [0, 1, 0, 0, 2, 0]),
    ("data_addr_width", [13, 14, 12, 13, 14, 13]),
    ("cache_addr_width", [13, 14, 12, 12, 14, 12]),
    ("cache_size", [0x2000, 0x4000, 0x1000, 0x1000, 0x4000, 0x1000]),
    ("addr_rstack", [0x1C00, 0x3800, 0xC00, 0xC00, 0x3000, 0xC00]),
    ("rs_addr_width", [7, 8, 7, 7, 9, 7]),
];

/// What every architecture file must say.
const COMMON: [(&str, i64); 35] = [
    ("version", 2500),
    ("clk_frequency", 25_000_000),
    ("cycles", 1),
    ("ticks_per_ms", 4),
    ("exp_width", 8),
    ("inst_width", 8),
    ("prog_addr_width", 13),
    ("prog_size", 0x2000),
    ("boot_addr_width", 6),
    ("trap_width", 3),
    ("tasks_addr_width", 3),
    ("ds_addr_width", 7),
    ("interrupts", 1),
    ("flag_width", 4),
    ("min_registers", -9),
    ("status_reg", -1),
    ("dsp_reg", -2),
    ("rsp_reg", -3),
    ("int_reg", -4),
    ("flag_reg", -5),
    ("version_reg", -6),
    ("debug_reg", -7),
    ("time_reg", -8),
    ("status_width", 10),
    ("s_c", 0),
    ("s_ovfl", 1),
    ("s_ie", 2),
    ("s_iis", 3),
    ("s_lit", 4),
    ("s_neg", 5),
    ("s_zero", 6),
    ("s_div", 7),
    ("s_den", 8),
    ("s_unfl", 9),
    ("umbilical_rate", 115_200),
];

/// What belongs to the stock top level, and which a user may have removed: each with its stock value, and the value
/// that stands for its absence.
pub(crate) const BOARD: [(&str, i64, i64); 7] = [
    ("ctrl_reg", -9, 0),
    ("ctrl_width", 1, 0),
    ("i_ext", 0, 0),
    ("f_dsu", 1, -1),
    ("f_sema", 2, -1),
    ("f_bitout", 3, -1),
    ("c_bitout", 0, -1),
];

const ALWAYS_ON: [&str; 4] = ["with_mult", "with_index", "with_ploop", "with_fetch"];
const NEVER_ON: [&str; 4] = ["with_cfetch", "simulation", "coldboot", "with_up_download"];
const EXTENSIONS: [&str; 15] = [
    "with_float",
    "with_plusst",
    "with_nzexit",
    "with_addsat",
    "with_padd",
    "with_padc",
    "with_psub",
    "with_pand",
    "with_por",
    "with_pxor",
    "with_sdiv",
    "with_sqrt",
    "with_flagq",
    "with_logs",
    "with_fmult",
];

/// The constants that are true or false.
pub(crate) fn switches() -> impl Iterator<Item = &'static str> {
    ALWAYS_ON.into_iter().chain(NEVER_ON).chain(EXTENSIONS)
}

/// The numbers without which a core is not described.
pub(crate) fn required_numbers() -> impl Iterator<Item = &'static str> {
    let numbers = WIDTHS.iter().map(|(name, _)| *name).chain(COMMON.iter().map(|(name, _)| *name));
    numbers.filter(|name| *name != "umbilical_rate").chain(["op_usr", "op_pause"])
}

/// The constants of a named target.
pub(crate) fn preset(name: &str) -> Option<Constants> {
    let column = TARGETS.iter().position(|(target, _)| *target == name)?;
    let is_on = |switch| ALWAYS_ON.contains(&switch) || (name == "ucore32f" && EXTENSIONS.contains(&switch));
    let opcodes =
        TABLE.iter().map(|row| (row.constant, row.stock_opcode)).chain(SECOND_CYCLES).chain(NAMED_TRAPS);
    let constants = WIDTHS
        .map(|(name, values)| (name, values[column]))
        .into_iter()
        .chain(COMMON)
        .chain(BOARD.map(|(name, stock, _)| (name, stock)))
        .chain(switches().map(|switch| (switch, -i64::from(is_on(switch)))))
        .chain(opcodes.map(|(name, opcode)| (name, i64::from(opcode))));
    Some(constants.map(|(name, value)| (name.to_owned(), value)).collect())
}
