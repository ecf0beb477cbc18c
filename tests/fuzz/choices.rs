//! The decisions that make one random program, and how they shrink.
//!
//! Any list of numbers makes a well-formed program, and zero always makes the simplest choice. So a failing program
//! shrinks by cutting and lowering numbers, with no knowledge of Forth.
//!
//! Many faults need one rare thing several times over, as two loops on the same variable. An even choice seldom gives
//! that, so each program has *habits*: at some of the places that choose, it keeps coming back to a few answers.

use std::ops::Range;
use std::panic::Location;

use rustc_hash::FxHashMap;

/// A line of the generator, and the number of answers that it has.
type Question = (&'static Location<'static>, usize);

struct Dice {
    random: fastrand::Rng,
    habits: FxHashMap<Question, Vec<usize>>,
}

impl Dice {
    fn roll(&mut self, question @ (_, bound): Question) -> usize {
        let Self { random, habits } = self;
        let habit = habits.entry(question).or_insert_with(|| {
            let count = if random.bool() { 0 } else { random.usize(1..=bound.min(8)) };
            (0..count).map(|_| random.usize(..bound)).collect()
        });
        if habit.is_empty() || random.u8(..3) == 0 {
            random.usize(..bound)
        } else {
            habit[random.usize(..habit.len())]
        }
    }
}

/// Hands out decisions: recorded ones, and then random ones or zeros.
pub struct Choices {
    made: Vec<u32>,
    position: usize,
    dice: Option<Dice>,
    /// Stretches of `made` that each made one statement or one word.
    parts: Vec<Range<usize>>,
}

impl Choices {
    pub fn from_seed(seed: u64) -> Self {
        let dice = Dice { random: fastrand::Rng::with_seed(seed), habits: FxHashMap::default() };
        Self { dice: Some(dice), ..Self::replay(Vec::new()) }
    }

    fn replay(made: Vec<u32>) -> Self {
        Self { made, position: 0, dice: None, parts: Vec::new() }
    }

    /// A number below `bound`.
    #[track_caller]
    pub fn below(&mut self, bound: usize) -> usize {
        let question = (Location::caller(), bound);
        self.decide(bound, |dice| dice.roll(question))
    }

    fn decide(&mut self, bound: usize, roll: impl FnOnce(&mut Dice) -> usize) -> usize {
        if self.position == self.made.len() {
            self.made.push(self.dice.as_mut().map_or(0, roll) as u32);
        }
        self.made[self.position] %= bound as u32;
        self.position += 1;
        self.made[self.position - 1] as usize
    }

    #[track_caller]
    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    #[track_caller]
    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// Whether a list goes on, as it does `odds` times for once that it ends. If so, where the next part begins.
    pub fn more(&mut self, odds: usize) -> Option<usize> {
        (self.decide(odds + 1, |dice| dice.random.usize(..=odds)) != 0).then(|| self.position - 1)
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
