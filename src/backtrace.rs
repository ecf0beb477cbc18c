//! Where a program is, in its own words.

use std::fmt::Write;

use crossforth_image::{Image, Place};
use crossforth_targets::Emulator;

/// Frames shown at either end of a longer backtrace.
const KEPT_FRAMES: usize = 12;

/// A place, and then each call that it was inlined at.
pub fn inlining<'a>(image: &'a Image, place: Option<&'a Place>) -> impl Iterator<Item = &'a Place> {
    std::iter::successors(place, |place| image.places.get(place.inlined_at? as usize))
        .take(image.places.len())
}

/// A place as `file:line:column`.
pub fn position(image: &Image, place: &Place) -> String {
    let file = image.files.get(place.file as usize).map_or("?", String::as_str);
    format!("{file}:{}:{}", place.line, place.column)
}

/// The words under way, innermost first and one a line, the inlined ones included.
pub fn backtrace(image: &Image, emulator: &dyn Emulator) -> String {
    // A return address lies just past its call.
    let calls = emulator.call_stack().into_iter().rev().map(|address| address.wrapping_sub(1));
    let mut frames = Vec::new();
    for address in std::iter::once(emulator.pc()).chain(calls) {
        let before = frames.len();
        let places = inlining(image, image.place_at(address));
        frames.extend(places.map(|place| format!("in `{}` at {}", place.word, position(image, place))));
        match image.word_at(address) {
            Some(word) if frames.len() == before => frames.push(format!("in `{}`", word.name)),
            None if before == 0 => frames.push(format!("at address ${address:X}")),
            _ => {}
        }
    }
    if frames.len() > 2 * KEPT_FRAMES + 1 {
        let hidden = KEPT_FRAMES..frames.len() - KEPT_FRAMES;
        frames.splice(hidden.clone(), [format!("... {} more ...", hidden.len())]);
    }
    frames.iter().fold(String::new(), |mut text, frame| {
        write!(text, "\n  {frame}").ok();
        text
    })
}
