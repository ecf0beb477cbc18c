//! Where a program is, in its own words.

use std::fmt::Write;

use crossforth_image::{Image, Place, printable};
use crossforth_targets::Emulator;

use crate::sources::Sources;

/// Frames shown at either end of a longer backtrace.
const KEPT_FRAMES: usize = 12;

/// A place as `file:line:column`.
pub fn position(image: &Image, place: &Place) -> String {
    format!("{}:{}:{}", printable(image.file_of(place)), place.line, place.column)
}

/// The words under way at an address, innermost first.
fn frames_at(image: &Image, sources: &Sources, address: u32) -> Vec<String> {
    let frame = |place: &Place| {
        let line = sources.line(place).filter(|_| !image.is_library(place));
        let line = line.map_or(String::new(), |line| format!("\n      {line}"));
        format!("in `{}` at {}{line}", printable(&place.word), position(image, place))
    };
    let frames: Vec<_> = image.inlining(image.place_at(address)).map(frame).collect();
    match image.word_at(address) {
        Some(word) if frames.is_empty() => vec![format!("in `{}`", printable(&word.name))],
        _ => frames,
    }
}

/// The words under way, innermost first and one a line, the inlined ones included.
pub fn backtrace(image: &Image, sources: &Sources, emulator: &dyn Emulator) -> String {
    let mut frames = frames_at(image, sources, emulator.pc());
    if frames.is_empty() {
        frames.push(format!("at address ${:X}", emulator.pc()));
    }
    // A return address lies just past its call.
    let calls = emulator.call_stack().into_iter().rev();
    frames.extend(calls.flat_map(|address| frames_at(image, sources, address.wrapping_sub(1))));
    // The library's way in and its way out say nothing of the program.
    let is_noise =
        |frame: &String| ["in `(start)`", "in `(uncaught)`"].iter().any(|noise| frame.starts_with(noise));
    if !frames.iter().all(is_noise) {
        frames.retain(|frame| !is_noise(frame));
    }
    let counted = |same: &[String]| match same.len() {
        1 => same[0].clone(),
        count => format!("{}\n  ... {count} times", same[0]),
    };
    let mut frames: Vec<String> = frames.chunk_by(|inner, outer| inner == outer).map(counted).collect();
    if frames.len() > 2 * KEPT_FRAMES + 1 {
        let hidden = KEPT_FRAMES..frames.len() - KEPT_FRAMES;
        frames.splice(hidden.clone(), [format!("... {} more ...", hidden.len())]);
    }
    frames.iter().fold(String::new(), |mut text, frame| {
        write!(text, "\n  {frame}").ok();
        text
    })
}
