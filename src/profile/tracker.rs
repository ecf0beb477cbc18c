//! Following one run, to charge each cycle to the chain of words that the source would be in.
//!
//! The emulator knows the real calls. The line table adds the words that were inlined, and a jump to another word is
//! remembered as the call that it replaced.

use crossforth_image::{Image, Place};
use crossforth_targets::{Emulator, Flow, Target};
use rustc_hash::FxHashMap;

use super::Profile;
use crate::listing::Listing;

/// What is known of an instruction before it runs.
#[derive(Default)]
struct Instruction {
    /// The word that holds it, and then the words inlined there, outermost first.
    words: Vec<usize>,
    /// For each of the inlined words, which copy this is, and whether the copy begins with this instruction.
    copies: Vec<(u32, bool)>,
    word_start: u32,
    /// The following address, unless the instruction may call or return.
    next: Option<u32>,
}

/// A call under way.
struct Frame {
    return_address: u32,
    /// The chain that made the call.
    caller: Option<usize>,
    /// Each word that has gone on to another by a jump: its start, and the chain at the jump.
    jumps: Vec<(u32, usize)>,
    /// The last instruction that ran in it.
    last: Option<usize>,
}

impl Frame {
    fn base(&self) -> Option<usize> {
        self.jumps.last().map(|&(_, chain)| chain).or(self.caller)
    }
}

/// Adds one run to a profile.
pub struct Tracker<'a> {
    profile: &'a mut Profile,
    /// The first stands for code that runs before any word.
    instructions: Vec<Instruction>,
    by_address: FxHashMap<u32, usize>,
    frames: Vec<Frame>,
    /// The chain that is being charged, and since when.
    running: Option<(usize, u64)>,
}

impl<'a> Tracker<'a> {
    /// Prepares to follow a run of `image`.
    pub fn new(profile: &'a mut Profile, image: &Image, target: &dyn Target) -> Self {
        let mut instructions =
            vec![Instruction { words: vec![profile.word("(loader)")], ..Default::default() }];
        let (mut by_address, mut first_places) = (FxHashMap::default(), FxHashMap::<u32, &Place>::default());
        let entries = Listing { image, target }.entries();
        for entry in entries.iter().filter(|entry| entry.symbol.kind == crossforth_image::SymbolKind::Word) {
            for row in &entry.rows {
                let innermost = image.place_at(row.address);
                let mut words = vec![profile.word(&entry.symbol.name)];
                let mut copies = Vec::new();
                for place in image.inlining(innermost).collect::<Vec<_>>().into_iter().rev() {
                    let (Some(copy), Some(innermost)) = (place.inlined_at, innermost) else { continue };
                    words.push(profile.word(&place.word));
                    copies.push((copy, *first_places.entry(copy).or_insert(innermost) == innermost));
                }
                let stays =
                    matches!(target.disassemble(&row.bytes, row.address).flow, Flow::Next | Flow::Branch);
                let next = stays.then(|| row.address.wrapping_add(row.bytes.len() as u32));
                // Some processors run each prefix byte as an instruction of its own.
                by_address
                    .extend((0..row.bytes.len() as u32).map(|byte| (row.address + byte, instructions.len())));
                instructions.push(Instruction { words, copies, word_start: entry.symbol.address, next });
            }
        }
        let frames = vec![Frame { return_address: 0, caller: None, jumps: Vec::new(), last: None }];
        Self { profile, instructions, by_address, frames, running: None }
    }

    /// Takes note of the instruction that is about to run.
    pub fn see(&mut self, emulator: &dyn Emulator) {
        let pc = emulator.pc();
        let current = self.instruction_at(pc);
        // The J1a fetches data by running it.
        if current == 0 && self.running.is_some() {
            return;
        }
        let last = self.frame().last.map(|last| &self.instructions[last]);
        let straight_on = last.filter(|last| last.next == Some(pc) && last.word_start != pc);
        let Instruction { words, copies, word_start, .. } = &self.instructions[current];
        if straight_on.is_some_and(|last| {
            last.word_start == *word_start && (&last.words, &last.copies) == (words, copies)
        }) {
            self.frame_mut().last = Some(current);
            return;
        }
        self.charge(emulator);
        self.follow_calls(&emulator.call_stack());
        self.arrive(current, pc);
        let chain = self.extend(self.frame().base(), current);
        self.running = Some((chain, emulator.cycles()));
    }

    /// Charges the cycles that have passed. The end of a run needs this once more.
    pub fn charge(&mut self, emulator: &dyn Emulator) {
        if let Some((chain, since)) = self.running.take() {
            self.profile.nodes[chain].cycles += emulator.cycles() - since;
        }
    }

    fn frame(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    fn frame_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the first frame is never removed")
    }

    fn instruction_at(&self, address: u32) -> usize {
        self.by_address.get(&address).copied().unwrap_or(0)
    }

    fn extend(&mut self, chain: Option<usize>, instruction: usize) -> usize {
        let words = &self.instructions[instruction].words;
        let first = self.profile.child(chain, words[0]);
        words[1..].iter().fold(first, |chain, &word| self.profile.child(Some(chain), word))
    }

    /// Makes the frames agree with the emulator, after any calls, returns, throws and task switches.
    fn follow_calls(&mut self, returns: &[u32]) {
        let kept = self.frames[1..]
            .iter()
            .zip(returns)
            .take_while(|(frame, to)| frame.return_address == **to)
            .count();
        self.frames.truncate(1 + kept);
        for &return_address in &returns[kept..] {
            // An interrupt returns to an instruction that has not run, so the last one that did is the better caller.
            let call = self.frame().last.unwrap_or(self.instruction_at(return_address.wrapping_sub(1)));
            let caller = Some(self.extend(self.frame().base(), call));
            self.frames.push(Frame { return_address, caller, jumps: Vec::new(), last: None });
        }
    }

    /// Counts the words that begin here.
    fn arrive(&mut self, current: usize, pc: u32) {
        let (start, last) = (self.instructions[current].word_start, self.frame_mut().last.replace(current));
        let left = last.filter(|&last| self.instructions[last].word_start != start);
        if let Some(left) = left {
            let (from, chain) = (self.instructions[left].word_start, self.extend(self.frame().base(), left));
            let jumps = &mut self.frame_mut().jumps;
            match jumps.iter().position(|&(earlier, _)| earlier == start) {
                Some(position) => jumps.truncate(position),
                None if pc == start => jumps.push((from, chain)),
                None => jumps.clear(),
            }
        }
        let Instruction { words, copies, .. } = &self.instructions[current];
        if pc == start && (last.is_none() || left.is_some()) {
            self.profile.calls[words[0]] += 1;
        }
        let before = last.map_or(&[][..], |last| &self.instructions[last].copies);
        for (&word, &(copy, begins)) in words[1..].iter().zip(copies) {
            self.profile.calls[word] +=
                u64::from(begins && before.iter().all(|&(earlier, _)| earlier != copy));
        }
    }
}
