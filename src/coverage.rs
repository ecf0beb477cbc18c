//! Which of the user's words, lines and branches ran on the target: lcov, and a summary.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;

use crossforth_compiler::{Point, PointKind};
use crossforth_image::printable;

use crate::output::HEADING;

/// How often each point of one definition was passed, by line, column and kind.
type Hits = BTreeMap<(u32, u32, PointKind), u64>;

/// The definitions of each file, by line and name. Runs on several targets add up.
#[derive(Default)]
pub struct Coverage(BTreeMap<PathBuf, BTreeMap<(u32, Arc<str>), Hits>>);

impl Coverage {
    /// Adds the counts of one compiler's points.
    pub fn add(&mut self, points: &[Point], counts: &[u64]) {
        let mut line = 0;
        for (number, point) in points.iter().enumerate().filter(|(_, point)| !point.host_only) {
            line = if point.kind == PointKind::Entry { point.line } else { line };
            let hits =
                self.0.entry(point.path.clone()).or_default().entry((line, point.word.clone())).or_default();
            *hits.entry((point.line, point.column, point.kind.clone())).or_default() +=
                counts.get(number).unwrap_or(&0);
        }
    }

    /// The tracefile that `genhtml` and coverage services read.
    pub fn lcov(&self) -> String {
        let mut text = String::new();
        for (path, words) in &self.0 {
            let path = std::path::absolute(path).unwrap_or_else(|_| path.clone());
            writeln!(text, "TN:\nSF:{}", printable(&path.to_string_lossy())).ok();
            for ((line, name), hits) in words {
                // lcov ends a name at a comma, and wants each name once.
                let is_repeated = words.keys().filter(|(_, other)| other == name).count() > 1;
                let name = printable(name).replace(',', "\u{201A}");
                let name = if is_repeated { format!("{name}@{line}") } else { name };
                writeln!(text, "FN:{line},{name}\nFNDA:{},{name}", calls(hits)).ok();
            }
            let called = words.values().filter(|hits| calls(hits) > 0).count();
            writeln!(text, "FNF:{}\nFNH:{called}", words.len()).ok();
            let (mut all_branches, mut all_lines) = (Vec::new(), BTreeMap::new());
            for (block, (line, counts)) in words.values().flat_map(branches).enumerate() {
                for (way, count) in counts.into_iter().enumerate() {
                    let taken = if counts == [0, 0] { "-".into() } else { count.to_string() };
                    writeln!(text, "BRDA:{line},{block},{way},{taken}").ok();
                    all_branches.push(count);
                }
            }
            let (hit, found) = tally(all_branches);
            writeln!(text, "BRF:{found}\nBRH:{hit}").ok();
            for (line, count) in words.values().flat_map(lines) {
                *all_lines.entry(line).or_insert(0) += count;
            }
            text.extend(all_lines.iter().map(|(line, count)| format!("DA:{line},{count}\n")));
            let (hit, found) = tally(all_lines.into_values());
            writeln!(text, "LF:{found}\nLH:{hit}\nend_of_record").ok();
        }
        text
    }

    /// A row for each word, and their total.
    pub fn summary(&self) -> String {
        let mut text = format!("{HEADING}     calls    lines  branches  word{HEADING:#}\n");
        let (mut all_lines, mut all_branches) = (Vec::new(), Vec::new());
        let shown = |counts: &[u64]| {
            let (hit, found) = tally(counts.iter().copied());
            format!("{hit}/{found}")
        };
        for (path, words) in &self.0 {
            for ((line, name), hits) in words {
                let own_lines: Vec<u64> = lines(hits).into_values().collect();
                let own_branches: Vec<u64> = branches(hits).flat_map(|(_, counts)| counts).collect();
                let figures =
                    format!("{:>10} {:>8} {:>9}", calls(hits), shown(&own_lines), shown(&own_branches));
                writeln!(text, "{figures}  {:<24} {}:{line}", printable(name), path.display()).ok();
                all_lines.extend(own_lines);
                all_branches.extend(own_branches);
            }
        }
        text + &format!("{:>19} {:>9}  in all\n", shown(&all_lines), shown(&all_branches))
    }
}

/// How many counts are not zero, and how many there are.
fn tally(counts: impl IntoIterator<Item = u64>) -> (usize, usize) {
    counts.into_iter().fold((0, 0), |(hit, found), count| (hit + usize::from(count > 0), found + 1))
}

fn calls(hits: &Hits) -> u64 {
    hits.iter().filter(|((.., kind), _)| *kind == PointKind::Entry).map(|(_, count)| count).sum()
}

/// Each line, with the count of its busiest word.
fn lines(hits: &Hits) -> BTreeMap<u32, u64> {
    let mut lines = BTreeMap::new();
    for (&(line, ..), &count) in hits {
        lines.entry(line).and_modify(|most: &mut u64| *most = count.max(*most)).or_insert(count);
    }
    lines
}

/// Each branch's line, and how often it went its true and its false way.
fn branches(hits: &Hits) -> impl Iterator<Item = (u32, [u64; 2])> {
    let true_ways = hits.iter().filter(|((.., kind), _)| *kind == PointKind::Branch(true));
    true_ways.map(|(&(line, column, _), &count)| {
        (line, [count, hits.get(&(line, column, PointKind::Branch(false))).copied().unwrap_or(0)])
    })
}
