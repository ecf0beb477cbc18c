//! Cycles and bytes as one number, so that any two pieces of code compare.

use crossforth_ir::Level;

use crate::{Cost, Traits};

/// A cost, weighed for the level.
pub(crate) type Price = i32;

/// What a cycle and a byte are worth, and so the prices of the items that every processor has.
#[derive(Clone, Debug)]
pub(crate) struct Tariff {
    cycle: u32,
    byte: u32,
    pub jump: Price,
    pub fetch: Price,
    pub store: Price,
    pub literal_gap: Price,
}

impl Tariff {
    pub fn new(traits: &Traits, level: Level) -> Self {
        let (cycle, byte) = if level == Level::Small { (1, 16) } else { (16, 1) };
        let rates = Self { cycle, byte, jump: 0, fetch: 0, store: 0, literal_gap: 0 };
        Self {
            jump: rates.price(traits.jump),
            fetch: rates.price(traits.fetch_slot),
            store: rates.price(traits.store_slot),
            literal_gap: rates.price(traits.literal_gap),
            ..rates
        }
    }

    pub fn price(&self, cost: Cost) -> Price {
        (cost.cycles * self.cycle + cost.bytes * self.byte) as Price
    }
}
