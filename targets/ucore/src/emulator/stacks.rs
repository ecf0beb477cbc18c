//! The two stacks. Their pointers wrap within a bank, so the depths are counted beside them.
//!
//! When a program sets a pointer, the last position of the bank stands for an empty stack, as it does after reset.

use crossforth_targets::StackFault;

use super::Computer;
use crate::board::Core;

/// What lies under the two top registers.
pub(super) struct DataStack {
    cells: Vec<u32>,
    pointer: u32,
    position_mask: u32,
    /// With the top registers.
    pub depth: i32,
}

pub(super) struct ReturnStack {
    pub top: u32,
    /// In cells, although the register counts address units.
    pointer: u32,
    position_mask: u32,
    /// Where the stacks begin in RAM, in cells.
    base: u32,
    /// With the top register.
    pub depth: i32,
    /// For each value of the pointer, whether the top register was then given a return address.
    calls: Vec<bool>,
}

/// Moves a pointer within its bank.
#[inline(always)]
fn moved(pointer: u32, by: u32, position_mask: u32) -> u32 {
    pointer & !position_mask | pointer.wrapping_add(by) & position_mask
}

impl DataStack {
    pub fn new(core: &Core, cells: Vec<u32>) -> Self {
        Self { pointer: cells.len() as u32 - 1, cells, position_mask: core.data_bank() - 1, depth: 0 }
    }

    /// The third item.
    #[inline(always)]
    pub fn third(&mut self) -> &mut u32 {
        &mut self.cells[self.pointer as usize]
    }

    pub fn pointer(&self) -> u32 {
        self.pointer
    }

    pub fn set_pointer(&mut self, cell: u32) {
        self.pointer = cell % self.cells.len() as u32;
        self.depth = ((self.pointer + 1) & self.position_mask) as i32;
    }

    pub fn contents(&self, registers: [u32; 2]) -> Vec<u32> {
        let below = (0..=self.position_mask).rev();
        let cells = below
            .map(|back| self.cells[moved(self.pointer, back.wrapping_neg(), self.position_mask) as usize]);
        let mut cells: Vec<u32> = cells.chain(registers).collect();
        cells.split_off(cells.len().saturating_sub(self.depth.max(0) as usize))
    }
}

impl ReturnStack {
    pub fn new(core: &Core, top: u32) -> Self {
        let cells = core.return_bank() << core.bank_bits;
        Self {
            top,
            pointer: cells - 1,
            position_mask: core.return_bank() - 1,
            base: core.return_stacks.start / core.cell.units,
            depth: 0,
            calls: vec![false; cells as usize],
        }
    }

    pub fn pointer(&self) -> u32 {
        self.pointer
    }

    pub fn set_pointer(&mut self, cells: u32) {
        self.pointer = cells % self.calls.len() as u32;
        self.depth = (!self.pointer & self.position_mask) as i32;
    }

    /// The cell of RAM that holds the second item.
    #[inline(always)]
    pub fn second(&self) -> usize {
        (self.base + self.pointer) as usize
    }
}

impl<const STRICT: bool> Computer<STRICT> {
    #[inline(always)]
    pub(super) fn push(&mut self, cell: u32) {
        let data = &mut self.data;
        data.pointer = moved(data.pointer, 1, data.position_mask);
        *data.third() = self.second;
        (self.second, self.top) = (self.top, cell);
        data.depth = data.depth.wrapping_add(1);
        if STRICT && data.depth > data.position_mask as i32 + 3 {
            self.fault(StackFault::DataOverflow(self.core.data_bank() + 2));
        }
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> u32 {
        let (data, cell) = (&mut self.data, self.top);
        (self.second, self.top) = (*data.third(), self.second);
        data.pointer = moved(data.pointer, u32::MAX, data.position_mask);
        data.depth = data.depth.wrapping_sub(1);
        cell
    }

    #[inline(always)]
    pub(super) fn push_return(&mut self, cell: u32, is_call: bool) {
        let returns = &mut self.returns;
        returns.pointer = moved(returns.pointer, u32::MAX, returns.position_mask);
        self.ram[returns.second()] = std::mem::replace(&mut returns.top, cell);
        if STRICT {
            returns.calls[returns.pointer as usize] = is_call;
            returns.depth += 1;
            if returns.depth > returns.position_mask as i32 + 2 {
                self.fault(StackFault::ReturnOverflow(self.core.return_bank() + 1));
            }
        }
    }

    /// Pops the return stack, which takes a second cycle.
    #[inline(always)]
    pub(super) fn pop_return(&mut self) -> u32 {
        self.need_returns(1);
        let returns = &mut self.returns;
        let below = self.ram[returns.second()];
        returns.pointer = moved(returns.pointer, 1, returns.position_mask);
        if STRICT {
            returns.depth -= 1;
        }
        self.second_cycle();
        std::mem::replace(&mut self.returns.top, below)
    }

    #[inline(always)]
    pub(super) fn need_returns(&mut self, cells: i32) {
        if STRICT && self.returns.depth < cells {
            self.fault(StackFault::ReturnUnderflow);
        }
    }

    /// The address of a place on the return stack, so many address units from the top.
    pub(super) fn local(&self, offset: u32) -> u32 {
        let units = self.core.cell.units;
        let position_mask = (1 << self.core.return_stack_bits) - 1;
        self.core.return_stacks.start
            + moved(self.returns.pointer * units, offset.wrapping_sub(units), position_mask)
    }

    pub(super) fn return_addresses(&self) -> Vec<u32> {
        let returns = &self.returns;
        let pointer = |below: u32| moved(returns.pointer, below, returns.position_mask);
        let cell = |below| {
            if below == 0 { returns.top } else { self.ram[(returns.base + pointer(below - 1)) as usize] }
        };
        let depth = (returns.depth.max(0) as u32).min(returns.position_mask + 1);
        (0..depth).rev().filter(|&below| returns.calls[pointer(below) as usize]).map(cell).collect()
    }
}
