//! What the image's symbols tell of the processes: who called whom, and who waits where.

use std::fmt::Write;

use crossforth_image::SymbolKind;

use super::Transputer;
use super::links::is_external;
use super::scheduler::Wait;
use crate::isa::{self, Direct, Operation};

/// Waiting processes that a deadlock report lists.
const LISTED_PROCESSES: usize = 16;
/// Words that it names for each.
const LISTED_WORDS: usize = 8;

impl Transputer {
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

    /// Names each process that waits, with the words that it is in.
    pub(super) fn deadlock_report(&self) -> String {
        let waiting = &self.scheduler.waiting;
        if waiting.is_empty() {
            return "every process has ended".into();
        }
        let mut report = String::from("deadlock: every process waits");
        for (number, (&process, &(address, reason))) in (1..).zip(waiting).take(LISTED_PROCESSES) {
            let waits = match reason {
                Wait::ToSend(channel) => format!("waits to send on {}", self.channel_name(channel)),
                Wait::ToReceive(channel) => format!("waits to receive from {}", self.channel_name(channel)),
                Wait::Alternatives => "waits for one of its guards".into(),
                Wait::Time => "waits for a clock that was never started".into(),
                Wait::Stopped => "is suspended".into(),
            };
            write!(report, "\n  process {number} {waits}").ok();
            let calls = self.unwind(process & !3, address).into_iter().map(|address| address - 1);
            let places = std::iter::once(address).chain(calls).flat_map(|address| {
                let inlined_at =
                    |place: &&crossforth_image::Place| self.image.places.get(place.inlined_at? as usize);
                std::iter::successors(self.image.place_at(address), inlined_at).take(LISTED_WORDS)
            });
            for place in places.filter(|place| !place.word.starts_with('(')).take(LISTED_WORDS) {
                let file = self.image.files.get(place.file as usize).map_or("?", String::as_str);
                write!(report, "\n    in `{}` at {file}:{}:{}", place.word, place.line, place.column).ok();
            }
        }
        if waiting.len() > LISTED_PROCESSES {
            write!(report, "\n  and {} more", waiting.len() - LISTED_PROCESSES).ok();
        }
        report
    }
}
