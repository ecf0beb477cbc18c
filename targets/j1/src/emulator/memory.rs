//! The RAM, which holds code and data.

use crossforth_targets::Junk;

use super::plan::Plan;
use crate::board::Board;
use crate::isa::{CODE_LIMIT, Core, FETCH_BIT};

const CODE_WORDS: usize = CODE_LIMIT as usize / 2;

pub struct Memory {
    /// A power of two of them.
    words: Vec<u16>,
    /// How many of them the board has.
    fitted: usize,
    sum: u64,
    /// For each address that the program counter can have.
    plans: [Plan; CODE_WORDS],
}

impl Memory {
    /// What the image does not fill is junk, or else zero.
    pub fn new(board: &Board, raw: &[u8], junk: Option<&mut Junk>) -> Self {
        let stock =
            if board.core == Core::J1a { FETCH_BIT } else { CODE_LIMIT * board.core.cell().units / 2 };
        let mut bytes = vec![0; board.memory.next_power_of_two().max(stock) as usize];
        junk.into_iter().for_each(|junk| junk.fill(&mut bytes));
        bytes.iter_mut().zip(raw).for_each(|(byte, loaded)| *byte = *loaded);
        let words = bytes.chunks(2).map(|pair| u16::from_le_bytes([pair[0], pair[1]])).collect();
        Self { words, fitted: board.memory as usize / 2, sum: 0, plans: [Plan::UNKNOWN; _] }
    }

    /// The memory repeats through the addresses.
    #[inline(always)]
    fn index(&self, address: u32) -> usize {
        (address as usize / 2) & (self.words.len() - 1)
    }

    /// Whether the board has memory at an address, or at one that it repeats.
    #[inline(always)]
    pub fn is_fitted(&self, address: u32) -> bool {
        self.index(address) < self.fitted
    }

    #[inline(always)]
    pub fn word(&self, address: u32) -> u16 {
        self.words[self.index(address)]
    }

    #[inline(always)]
    pub fn load(&self, core: Core, address: u32) -> u32 {
        match core {
            Core::J1b => u32::from(self.word(address & !2)) | u32::from(self.word(address | 2)) << 16,
            _ => self.word(address).into(),
        }
    }

    /// Gives the cell that was replaced.
    #[inline(always)]
    pub fn store(&mut self, core: Core, address: u32, cell: u32) -> u32 {
        let old = self.load(core, address);
        let index = self.index(if core == Core::J1b { address & !2 } else { address });
        self.set_word(index, cell as u16);
        if core == Core::J1b {
            self.set_word(index | 1, (cell >> 16) as u16);
        }
        let change = u64::from(cell).wrapping_sub(old.into());
        self.sum = self.sum.wrapping_add(change.wrapping_mul(scramble(index as u64 + 1)));
        old
    }

    #[inline(always)]
    fn set_word(&mut self, index: usize, word: u16) {
        self.words[index] = word;
        if let Some(plan) = self.plans.get_mut(index) {
            *plan = Plan::UNKNOWN;
        }
    }

    #[inline(always)]
    pub fn plan(&mut self, pc: u32) -> &mut Plan {
        &mut self.plans[pc as usize / 2 % CODE_WORDS]
    }

    /// Whether a store at one address can change the word at another.
    #[inline(always)]
    pub fn may_share_cell(&self, first: u32, second: u32) -> bool {
        self.index(first) | 1 == self.index(second) | 1
    }

    /// A hash of the contents.
    pub fn sum(&self) -> u64 {
        self.sum
    }
}

#[inline(always)]
pub fn scramble(number: u64) -> u64 {
    let product = number.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    product ^ product >> 29
}
