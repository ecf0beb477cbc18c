//! What `test` learns from the runs on the emulator: a profile, and how often each point was passed.

use crossforth_image::Image;
use crossforth_targets::{Console, End, Session, Target};
use rustc_hash::FxHashMap;

use crate::profile::{Profile, Tracker};

/// Adds up the runs of the words under test.
#[derive(Default)]
pub struct Observer {
    pub profile: Option<Profile>,
    /// By the number of the point.
    pub counts: Vec<u64>,
}

impl Observer {
    /// Runs a session that is about to call its entry word.
    pub fn run(
        &mut self,
        session: &mut Session,
        image: &Image,
        target: &dyn Target,
        console: &mut dyn Console,
        limit: u64,
    ) -> End {
        if self.profile.is_none() && image.marks.points.is_empty() {
            return session.run(console, limit);
        }
        let mut passes: FxHashMap<u32, u64> =
            image.marks.points.iter().map(|&(_, address)| (address, 0)).collect();
        let mut tracker = self.profile.as_mut().map(|profile| Tracker::new(profile, image, target));
        let end = session.run_watched(console, limit, &mut |emulator| {
            passes.entry(emulator.pc()).and_modify(|count| *count += 1);
            tracker.iter_mut().for_each(|tracker| tracker.see(emulator));
        });
        tracker.iter_mut().for_each(|tracker| tracker.charge(&*session.emulator));
        for &(number, address) in &image.marks.points {
            self.counts.resize(self.counts.len().max(number as usize + 1), 0);
            self.counts[number as usize] += passes[&address];
        }
        end
    }
}
