//! The decisions that make one random program, and how they shrink.
//!
//! Any list of numbers makes a well-formed program, and zero always makes the simplest choice. So a failing program
//! shrinks by cutting and lowering numbers, with no knowledge of Forth.

use std::ops::Range;

/// Hands out decisions: recorded ones, and then random ones or zeros.
pub struct Choices {
    made: Vec<u32>,
    position: usize,
    random: Option<fastrand::Rng>,
    /// Stretches of `made` that each made one statement or one word.
    parts: Vec<Range<usize>>,
}

impl Choices {
    pub fn from_seed(seed: u64) -> Self {
        Self { random: Some(fastrand::Rng::with_seed(seed)), ..Self::replay(Vec::new()) }
    }

    fn replay(made: Vec<u32>) -> Self {
        Self { made, position: 0, random: None, parts: Vec::new() }
    }

    /// A number below `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        if self.position == self.made.len() {
            self.made.push(self.random.as_mut().map_or(0, |random| random.u32(..bound as u32)));
        }
        self.made[self.position] %= bound as u32;
        self.position += 1;
        self.made[self.position - 1] as usize
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// Whether a list goes on, as it does `odds` times for once that it ends. If so, where the next part begins.
    pub fn more(&mut self, odds: usize) -> Option<usize> {
        (self.below(odds + 1) != 0).then(|| self.position - 1)
    }

    pub fn end_part(&mut self, start: usize) {
        self.parts.push(start..self.position);
    }

    /// The shortest program that can be found for which `fails` still holds.
    pub fn shrink(mut self, generate: impl Fn(&mut Self) -> String, fails: impl Fn(&str) -> bool) -> String {
        self = Self::replay(self.made);
        let mut source = generate(&mut self);
        let mut attempt = |current: &mut Self, made: Vec<u32>| {
            let mut candidate = Self::replay(made);
            let text = generate(&mut candidate);
            let is_better = text.len() < source.len() && fails(&text);
            if is_better {
                candidate.made.truncate(candidate.position);
                (*current, source) = (candidate, text);
            }
            is_better
        };
        let mut improved = true;
        while std::mem::take(&mut improved) {
            for part in (0..self.parts.len()).rev() {
                let Some(part) = self.parts.get(part).cloned() else { continue };
                let made = [&self.made[..part.start], &self.made[part.end..]].concat();
                improved |= attempt(&mut self, made);
            }
            for position in 0..self.made.len() {
                if improved || self.made.get(position).is_none_or(|&choice| choice == 0) {
                    continue;
                }
                let mut made = self.made.clone();
                made[position] = 0;
                attempt(&mut self, made);
            }
        }
        source
    }
}
