//! The console at compile time. Each target's runtime gives these words their run-time code.

use super::{BuiltIn, word};
use crate::Compiler;
use crate::cell::Cell;
use crate::fault::{Fault, Kind, Outcome};
use crate::limits::cost;

pub(super) const WORDS: &[BuiltIn] = &[
    word("(emit)", "char --", |c| {
        let character = c.pop_number()? as u8;
        c.print(&[character])
    }),
    word("(key)", "-- char", |c| {
        // After the input has ended, `accept` must still return.
        let key = c.environment.next_key(true).unwrap_or(b'\n');
        c.environment.take_key();
        c.tests.console.iter_mut().for_each(|console| console.input.push_back(key));
        c.spend(cost::CHARACTER).and_then(|()| c.push(Cell::plain(key.into())))
    }),
    word("(key?)", "-- flag", |c| {
        // The answer depends on timing, so no run on the target need agree.
        c.memory.touch_host();
        let ready = c.environment.next_key(false).is_some();
        c.spend(cost::CHARACTER).and_then(|()| c.push_flag(ready))
    }),
    word("(shown)", "x -- x", |c| {
        // A token may be printed, although its number is not the one that the target would print.
        let cell = c.pop()?;
        if !cell.is_final() {
            c.memory.touch_host();
        }
        c.push(Cell::plain(cell.bits))
    }),
    word("(halt)", "ok? --", |c| {
        Err(if c.pop_flag()? {
            Fault::new(Kind::Bye, "")
        } else {
            Fault::fatal("the program halts with a failure")
        })
    }),
];

impl Compiler<'_> {
    pub(crate) fn print(&mut self, text: &[u8]) -> Outcome {
        self.environment.print(text);
        self.tests.console.iter_mut().for_each(|console| console.output.extend(text));
        self.spend(cost::CHARACTER * text.len() as u64)
    }
}
