//! The registers and the four stacks that each task has.

use crossforth_targets::StackFault;

use super::Computer;
use crate::isa::{LOCAL_COUNT, PC_MASK};

/// The data stack holds two cells more than its RAM: the top two are registers.
pub const DATA_CELLS: i32 = 258;
pub const RETURN_CELLS: i32 = 128;
pub const FRAMES: i32 = 128;
pub const CATCHES: i32 = 16;

/// The hardware's pointers wrap. These do not, so that strict mode sees the true depths; they wrap when they are used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Registers {
    pub pc: u32,
    pub top: u32,
    pub second: u32,
    pub depth: i32,
    pub returns: i32,
    pub frames: i32,
    pub catches: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    pub return_address: u32,
    /// The depth of the return stack before the call.
    pub returns: i32,
    pub locals: [u32; LOCAL_COUNT],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Catch {
    pub frames: i32,
    pub handler: u32,
    pub depth: i32,
    pub environment: [u32; 8],
}

pub struct Stacks {
    data: [u32; 256],
    returns: [u32; RETURN_CELLS as usize],
    frames: [Frame; FRAMES as usize],
    catches: [Catch; CATCHES as usize],
}

/// What a program can still see of a task.
#[derive(Debug, PartialEq, Eq)]
pub struct LiveState {
    registers: Registers,
    data: Vec<u32>,
    returns: Vec<u32>,
    frames: Vec<Frame>,
    catches: [Catch; CATCHES as usize],
}

#[inline(always)]
fn wrapped<T, const N: usize>(stack: &mut [T; N], pointer: i32) -> &mut T {
    &mut stack[pointer as usize % N]
}

impl Stacks {
    pub fn new(undefined: &mut impl FnMut() -> u32) -> Box<Self> {
        let frame =
            Frame { return_address: undefined() & PC_MASK, returns: 0, locals: [undefined(); LOCAL_COUNT] };
        let catch =
            Catch { frames: 0, handler: undefined() & PC_MASK, depth: 0, environment: [undefined(); 8] };
        Box::new(Self {
            data: std::array::from_fn(|_| undefined()),
            returns: std::array::from_fn(|_| undefined()),
            frames: [frame; _],
            catches: [catch; _],
        })
    }

    /// The data stack, top last.
    pub fn data_cells(&self, registers: &Registers) -> Vec<u32> {
        let depth = if (0..=DATA_CELLS).contains(&registers.depth) {
            registers.depth
        } else {
            registers.depth & 0xFF
        };
        let cell = |below_top: i32| match below_top {
            0 => registers.top,
            1 => registers.second,
            _ => self.data[(depth + 2 - below_top) as usize % self.data.len()],
        };
        (0..depth).rev().map(cell).collect()
    }

    /// The frame of the top level, and those of the calls under way.
    pub fn live_frames(&self, registers: &Registers) -> impl Iterator<Item = &Frame> {
        self.frames[..=registers.frames as usize % self.frames.len()].iter()
    }

    pub fn live_state(&self, registers: &Registers) -> LiveState {
        let whole = !(0..RETURN_CELLS).contains(&registers.returns);
        LiveState {
            registers: *registers,
            data: self.data_cells(registers),
            returns: self.returns[..if whole { self.returns.len() } else { registers.returns as usize + 1 }]
                .to_vec(),
            frames: self.live_frames(registers).copied().collect(),
            catches: self.catches,
        }
    }
}

impl Computer {
    #[inline(always)]
    pub(super) fn third(&mut self) -> &mut u32 {
        wrapped(&mut self.stacks.data, self.registers.depth)
    }

    #[inline(always)]
    pub(super) fn top_return(&mut self) -> &mut u32 {
        wrapped(&mut self.stacks.returns, self.registers.returns)
    }

    #[inline(always)]
    pub(super) fn frame(&mut self) -> &mut Frame {
        wrapped(&mut self.stacks.frames, self.registers.frames)
    }

    pub(super) fn catch(&mut self) -> &mut Catch {
        wrapped(&mut self.stacks.catches, self.registers.catches)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, cell: u32) {
        self.registers.depth = self.registers.depth.wrapping_add(1);
        *self.third() = self.registers.second;
        (self.registers.second, self.registers.top) = (self.registers.top, cell);
        if self.registers.depth > DATA_CELLS {
            self.hazard(StackFault::DataOverflow(DATA_CELLS as u32));
        }
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> u32 {
        let cell = self.registers.top;
        (self.registers.top, self.registers.second) = (self.registers.second, *self.third());
        self.registers.depth = self.registers.depth.wrapping_sub(1);
        cell
    }

    #[inline(always)]
    pub(super) fn push_return(&mut self, cell: u32) {
        self.registers.returns = self.registers.returns.wrapping_add(1);
        *self.top_return() = cell;
        if self.registers.returns > RETURN_CELLS {
            self.hazard(StackFault::ReturnOverflow(RETURN_CELLS as u32));
        }
    }

    /// Lowers the return stack. Taking a call's own return address also ends the call.
    #[inline(always)]
    pub(super) fn drop_return(&mut self) {
        self.registers.returns = self.registers.returns.wrapping_sub(1);
        let (returns, frames) = (self.registers.returns, self.registers.frames);
        if self.frame().returns.wrapping_sub(returns) % RETURN_CELLS == 0 && frames % FRAMES != 0 {
            self.stale_return = (self.instructions + 1, self.frame().return_address);
            self.registers.frames = frames.wrapping_sub(1);
        }
    }

    #[inline(always)]
    pub(super) fn call(&mut self, return_address: u32, destination: u32) {
        self.registers.frames = self.registers.frames.wrapping_add(1);
        if self.registers.frames >= FRAMES {
            self.hazard("return stack overflow: calls nest 127 deep at most");
        }
        *self.frame() = Frame { return_address, returns: self.registers.returns, locals: [0; LOCAL_COUNT] };
        self.push_return(return_address);
        self.jump(destination);
    }

    /// Ends a call, and gives its return address.
    #[inline(always)]
    pub(super) fn drop_frame(&mut self) -> u32 {
        if self.registers.frames == 0 {
            self.hazard("return stack underflow: there is no call to return from");
        }
        let &mut Frame { return_address, returns, .. } = self.frame();
        (self.registers.returns, self.registers.frames) = (returns, self.registers.frames.wrapping_sub(1));
        return_address
    }
}
