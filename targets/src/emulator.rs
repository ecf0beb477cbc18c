//! A processor in software, as the tools drive it.

use std::fmt;

use crossforth_image::Image;

/// How an emulator behaves where the chip may do several things.
#[derive(Clone, Debug, Default)]
pub struct EmulatorOptions {
    /// Be the unkindest legal chip: junk in whatever is undefined, a console that is sometimes busy, and a fault for
    /// every hazard. Otherwise behave as the hardware vectors were recorded.
    pub strict: bool,
    /// Seeds the junk.
    pub seed: u64,
    /// Cycles at which the external interrupt pin is raised, in rising order.
    pub interrupts_at: Vec<u64>,
}

/// The far end of the target's serial line.
pub trait Console {
    /// Takes a byte from the target.
    fn write(&mut self, byte: u8);

    /// The next byte for the target, if one is there now. It stays until [`Console::take`].
    fn ready(&mut self) -> Option<u8>;

    /// Like [`Console::ready`], but waits for the byte. `None` once the input has ended.
    fn wait(&mut self) -> Option<u8>;

    /// Removes the byte that was ready.
    fn take(&mut self);
}

/// Why an emulator stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The instruction at a breakpoint is about to execute.
    Breakpoint,
    /// The cycle limit was reached. The run can go on.
    CycleLimit,
    /// The program can do nothing but wait for a key, and the input has ended.
    InputEnded,
    /// The processor jumps to the same instruction for ever, and nothing can interrupt it.
    Spinning,
    /// The program told its host that it has ended, and whether it ended well.
    Exited(bool),
    /// The program did something that fails on the chip. [`Emulator::pc`] is the instruction that did.
    Fault(String),
}

/// What strict mode says of a stack, in the same words on every processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StackFault {
    /// A cell was taken from the empty data stack.
    DataUnderflow,
    /// The same on the return stack.
    ReturnUnderflow,
    /// The data stack, which holds so many cells, was given one more.
    DataOverflow(u32),
    /// The same on the return stack.
    ReturnOverflow(u32),
}

impl fmt::Display for StackFault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::DataUnderflow => write!(out, "data stack underflow"),
            Self::ReturnUnderflow => write!(out, "return stack underflow"),
            Self::DataOverflow(cells) => write!(out, "data stack overflow: it holds {cells} cells"),
            Self::ReturnOverflow(cells) => write!(out, "return stack overflow: it holds {cells} cells"),
        }
    }
}

impl From<StackFault> for Stop {
    fn from(fault: StackFault) -> Self {
        Self::Fault(fault.to_string())
    }
}

/// Whether an image is a resident system. That reports an underflow of the data stack itself, so strict mode allows it.
pub fn is_resident(image: &Image) -> bool {
    image.notes.contains_key("resident")
}

/// Code addresses to stop at.
#[derive(Clone, Debug)]
pub struct Breakpoints {
    addresses: Vec<u32>,
    /// Rules out nearly every address with one look, since this is asked before each instruction.
    low_bits: Box<[bool; Self::FILTER]>,
}

impl Breakpoints {
    const FILTER: usize = 1 << 14;

    /// Whether to stop at an address.
    #[inline(always)]
    pub fn contains(&self, address: u32) -> bool {
        self.low_bits[address as usize % Self::FILTER] && self.addresses.contains(&address)
    }
}

impl FromIterator<u32> for Breakpoints {
    fn from_iter<I: IntoIterator<Item = u32>>(addresses: I) -> Self {
        let addresses: Vec<u32> = addresses.into_iter().collect();
        let mut low_bits = Box::new([false; Self::FILTER]);
        for &address in &addresses {
            low_bits[address as usize % Self::FILTER] = true;
        }
        Self { addresses, low_bits }
    }
}

/// A running processor. Code addresses count bytes; data addresses are the program's own.
pub trait Emulator {
    /// Runs until something stops it. Breakpoints are looked at before every instruction, the first included.
    fn run(&mut self, console: &mut dyn Console, breakpoints: &Breakpoints, cycle_limit: u64) -> Stop;

    /// Executes one instruction, whatever the breakpoints.
    fn step(&mut self, console: &mut dyn Console) -> Option<Stop>;

    /// The address of the next instruction.
    fn pc(&self) -> u32;

    /// Makes another instruction the next.
    fn set_pc(&mut self, address: u32);

    /// Cycles since reset.
    fn cycles(&self) -> u64;

    /// Instructions since reset.
    fn instructions(&self) -> u64;

    /// The data stack of the running task, top last.
    fn data_stack(&self) -> Vec<u32>;

    /// The return addresses of the calls under way in the running task, innermost last. Only strict mode need know them.
    fn call_stack(&self) -> Vec<u32>;

    /// The cell at a data address, with no effect on any device. `None` outside memory.
    fn read_cell(&self, address: u32) -> Option<u32>;

    /// Sets the cell at a data address. False outside memory.
    fn write_cell(&mut self, address: u32, cell: u32) -> bool;

    /// The byte at a code address. `None` outside memory.
    fn read_code(&self, address: u32) -> Option<u8>;

    /// Sets the byte at a code address. False outside memory.
    fn write_code(&mut self, address: u32, byte: u8) -> bool;
}
