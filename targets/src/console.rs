//! A console with no terminal behind it.

use std::collections::VecDeque;

use crate::Console;

/// A console whose input is all there from the start, and whose output is kept.
#[derive(Clone, Debug, Default)]
pub struct MemoryConsole {
    /// The bytes that the target has yet to take.
    pub input: VecDeque<u8>,
    /// The bytes that the target has written.
    pub output: Vec<u8>,
}

impl MemoryConsole {
    /// A console that offers `input`.
    pub fn new(input: &[u8]) -> Self {
        Self { input: input.iter().copied().collect(), output: Vec::new() }
    }
}

impl Console for MemoryConsole {
    fn write(&mut self, byte: u8) {
        self.output.push(byte);
    }

    fn ready(&mut self) -> Option<u8> {
        self.input.front().copied()
    }

    fn wait(&mut self) -> Option<u8> {
        self.ready()
    }

    fn take(&mut self) {
        self.input.pop_front();
    }
}
