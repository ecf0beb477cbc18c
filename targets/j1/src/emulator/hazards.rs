//! What strict mode refuses: whatever goes wrong silently on the chip, or differs between its builds.

use crossforth_targets::{StackFault, Stop};

use super::Computer;
use crate::isa::{Actions, Alu, Core, FETCH_BIT, Instruction, Operation};

/// Notes of an image: where the routines lie through which its code fetches on `j1a`.
pub const FETCH_START_NOTE: &str = "fetch-start";
pub const FETCH_END_NOTE: &str = "fetch-end";

/// The cells that an instruction must find on each stack, and how many it adds.
#[derive(Clone, Copy)]
pub struct Needs {
    pub data: i8,
    returns: i8,
    more_data: i8,
    more_returns: i8,
}

impl Needs {
    pub const NOTHING: Self = Self { data: 0, returns: 0, more_data: 0, more_returns: 0 };
    pub const LITERAL: Self = Self { more_data: 1, ..Self::NOTHING };
    pub const FETCH: Self = Self { returns: 1, ..Self::LITERAL };
    pub const BRANCH: Self = Self { data: 1, ..Self::NOTHING };
    pub const CALL: Self = Self { more_returns: 1, ..Self::NOTHING };

    pub fn of(alu: Alu, core: Core) -> Self {
        let moved = |delta: i8| if core != Core::J1 && delta == -2 { 0 } else { delta };
        let (data, returns, actions) = (moved(alu.data), moved(alu.returns), alu.actions);
        let operands = match alu.operation {
            Operation::T if data == 0 => 0,
            // The last cell may be dropped, though N is no cell then.
            Operation::N if data < 0 => -data,
            Operation::N => 2,
            Operation::R | Operation::Depth | Operation::Port => 1 - data,
            operation => (1 - data).max(if operation.is_binary() { 2 } else { 1 }),
        };
        // A write that pops nothing unlocks `j1a` after reset, when the stack is empty.
        let sent = actions.has(Actions::STORE) || actions.has(Actions::WRITE) && data < 0;
        let overwritten = if actions.has(Actions::T_TO_N) && data < 1 { 2 - data } else { 0 };
        let read = i8::from(actions.has(Actions::T_TO_R.with(Actions::STROBE)));
        let reads_r = alu.operation == Operation::R || actions.has(Actions::EXIT);
        Self {
            data: operands.max(2 * i8::from(sent)).max(overwritten).max(read),
            returns: i8::from(reads_r).max(i8::from(actions.has(Actions::T_TO_R)) - returns),
            more_data: data,
            more_returns: returns,
        }
    }
}

impl Computer {
    #[inline(always)]
    pub(super) fn fits(&self, needs: Needs) -> bool {
        self.data.depth >= needs.data.into()
            && self.returns.depth >= needs.returns.into()
            && self.data.depth + i32::from(needs.more_data) <= self.board.stacks.data as i32
            && self.returns.depth + i32::from(needs.more_returns) <= self.board.stacks.returns as i32
    }

    pub(super) fn require(&mut self, needs: Needs) -> Result<(), Stop> {
        if !self.strict || self.fits(needs) {
            return Ok(());
        }
        let stacks = self.board.stacks;
        let data_fits = self.data.depth + i32::from(needs.more_data) <= stacks.data as i32;
        if self.resident && data_fits {
            return self.lose_return_cell(needs);
        }
        Err(Stop::from(if self.data.depth < needs.data.into() && !self.resident {
            StackFault::DataUnderflow
        } else if self.returns.depth < needs.returns.into() {
            StackFault::ReturnUnderflow
        } else if !data_fits {
            StackFault::DataOverflow(stacks.data)
        } else {
            StackFault::ReturnOverflow(stacks.returns)
        }))
    }

    /// The return stack cannot be emptied, so a resident system lets old cells fall off its end. Only a return to
    /// one of those is a fault.
    fn lose_return_cell(&mut self, needs: Needs) -> Result<(), Stop> {
        let (capacity, more) = (self.board.stacks.returns as i32, i32::from(needs.more_returns));
        let next = self.board.core.decode(self.fetched);
        if matches!(next, Instruction::Alu(alu) if alu.actions.has(Actions::EXIT)) && self.returns.depth == 0
        {
            return Err(StackFault::ReturnOverflow(self.board.stacks.returns).into());
        }
        self.returns.depth = (self.returns.depth + more).clamp(0, capacity) - more;
        Ok(())
    }

    pub(super) fn check_address(&self, address: u32) -> Result<(), Stop> {
        if self.strict && !self.memory.is_fitted(address) {
            let size = self.board.memory;
            return Err(Stop::Fault(format!(
                "the address ${address:04X} is outside the {size} bytes of memory"
            )));
        }
        Ok(())
    }

    /// Whether a fetch of compiled code is about to run an address as code, since that lacks the fetch bit.
    #[inline(always)]
    pub(super) fn fetches_code(&self, core: Core, pc: u32, address: u32) -> bool {
        core == Core::J1a && address & FETCH_BIT == 0 && self.fetch_routines.contains(&pc)
    }
}

pub fn no_data_address(address: u32) -> Stop {
    Stop::Fault(format!("a fetch from ${address:04X}, but data addresses are $2000 to $3FFF"))
}

pub fn fetch_after_store() -> Stop {
    Stop::Fault(
        "a fetch directly after a store gives the old cell on some builds and the new on others".into(),
    )
}

pub fn port_store_hits_memory(address: u32) -> Stop {
    Stop::Fault(format!("this store to a port changes T, so it also overwrites memory at ${address:04X}"))
}

pub fn store_while_locked() -> Stop {
    Stop::Fault(
        "this store is lost: memory is locked until two cycles after the first write to a port".into(),
    )
}

pub fn read_without_strobe() -> Stop {
    Stop::Fault("a port is read without `iord` in the instruction just before".into())
}

pub fn counter_wraps(depth: i32) -> Stop {
    Stop::Fault(format!("data stack overflow: `depth` cannot count {depth} cells"))
}
