//! The chip as the optimiser sees it.

use crossforth_ir::{Costs, Processor};

use crate::CELL;

const COSTS: Costs = Costs {
    simple: 2,
    literal: 1,
    branch: 4,
    call: 16,
    switch: 14,
    load: 2,
    store: 2,
    byte_load: 5,
    byte_store: 5,
    shift: 3,
    shift_per_bit: 1,
    // By a small factor: `prod` takes a cycle for each of its bits.
    multiply: 8,
    wide_multiply: 35,
    divide: 37,
    prefers_signed_order: true,
    values_at_hand: 14,
    counts_up: true,
    call_words: 3,
    ..Costs::PLAIN
};

pub fn processor() -> Processor {
    Processor { cell: CELL, values_on_data_stack: false, stack_depths: None, costs: COSTS }
}
