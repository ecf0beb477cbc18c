//! What the image's symbols tell of the processes: who called whom, and who waits where.

use std::fmt::Write;

use crossforth_image::{Place, SymbolKind};

use super::Computer;
use super::links::is_external;
use super::scheduler::Wait;
use crate::isa::{self, Direct, Operation};

/// Waiting processes that a deadlock report lists.
const LISTED_PROCESSES: usize = 16;
/// Words that it names for each.
const LISTED_WORDS: usize = 8;

impl Computer {
    /// Slots between the workspace pointer and the return address, when the instruction at `address` is next.
    fn frame_size(&self, address: u32, start: u32) -> Option<i32> {
        let (mut at, mut size, mut before_epilogue) = (start, 0i32, 0);
        while at < address {
            let (function, operand, length) = isa::decode(self.memory.from(at))?;
            let leaves =
                [Operation::Ret, Operation::Gcall].map(|operation| operation as i32).contains(&operand);
            match function {
                Direct::Ajw if operand != 0 => (before_epilogue, size) = (size, size.wrapping_sub(operand)),
                // What follows an early exit has the frame again.
                Direct::J | Direct::Opr if size == 0 && (leaves || function == Direct::J) => {
                    size = before_epilogue
                }
                _ => {}
            }
            at += length;
        }
        Some(size)
    }

    /// The return addresses above a workspace pointer, innermost first.
    pub(super) fn unwind(&self, mut workspace: u32, mut address: u32) -> Vec<u32> {
        let mut returns = Vec::new();
        let mut sizes = rustc_hash::FxHashMap::default();
        let mut size_at = |address: u32, within: u32| {
            *sizes
                .entry(address)
                .or_insert_with(|| self.frame_size(address, self.image.word_at(within)?.address))
        };
        let mut size = size_at(address, address);
        while let Some(slots) = size.filter(|slots| (0..1 << 24).contains(slots)) {
            workspace = workspace.wrapping_add(4 * slots as u32);
            address = self.memory.word(workspace).unwrap_or(0);
            size = size_at(address, address.wrapping_sub(1));
            returns.extend(size.map(|_| address));
            workspace = workspace.wrapping_add(16);
        }
        returns
    }

    pub(super) fn channel_name(&self, channel: u32) -> String {
        if is_external(channel) {
            return self.link_name(channel).into();
        }
        let mut data =
            self.image.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Data && symbol.user);
        match data.find(|symbol| channel.wrapping_sub(symbol.address) < symbol.size) {
            Some(symbol) if symbol.address == channel => format!("`{}`", symbol.name),
            Some(symbol) => format!("`{}` + {}", symbol.name, channel - symbol.address),
            None => format!("the channel at ${channel:X}"),
        }
    }

    /// Names each process that waits, with the words that it is in. The last one's words are left to the backtrace
    /// that follows every fault, so the emulator is left looking at that process.
    pub(super) fn report_deadlock(&mut self) -> String {
        let count = self.scheduler.waiting.len();
        let mut report = match count {
            0 => return "every process has ended".into(),
            1..=LISTED_PROCESSES => "deadlock: every process waits".into(),
            _ => format!("deadlock: all {count} processes wait, and these are the first"),
        };
        for (number, (&workspace, &(address, reason))) in (1..=LISTED_PROCESSES).zip(&self.scheduler.waiting)
        {
            write!(report, "\nprocess {number} {}", self.describe(reason)).ok();
            if number < count.min(LISTED_PROCESSES) {
                report += &self.words_under_way(workspace, address);
            }
            (self.registers.w, self.instruction_start) = (workspace, address);
        }
        report
    }

    fn describe(&self, reason: Wait) -> String {
        match reason {
            Wait::ToSend(channel) => format!("waits to send on {}", self.channel_name(channel)),
            Wait::ToReceive(channel) => format!("waits to receive from {}", self.channel_name(channel)),
            Wait::Alternatives => "waits for one of its guards".into(),
            Wait::Time => "waits for a clock that was never started".into(),
            Wait::Stopped => "is suspended".into(),
        }
    }

    /// One a line, innermost first, and without the library's internal words.
    fn words_under_way(&self, workspace: u32, address: u32) -> String {
        let image = &self.image;
        let calls = self.unwind(workspace, address).into_iter().map(|address| address - 1);
        let inlined_at = |place: &&Place| image.places.get(place.inlined_at? as usize);
        let inlining =
            |address| std::iter::successors(image.place_at(address), inlined_at).take(LISTED_WORDS);
        let mut places: Vec<&Place> = std::iter::once(address).chain(calls).flat_map(inlining).collect();
        places.retain(|place| !place.word.starts_with('('));
        places.dedup_by_key(|place| place.word.clone());
        places.into_iter().take(LISTED_WORDS).fold(String::new(), |mut text, place| {
            let file = image.files.get(place.file as usize).map_or("?", String::as_str);
            write!(text, "\n  in `{}` at {file}:{}:{}", place.word, place.line, place.column).ok();
            text
        })
    }
}
