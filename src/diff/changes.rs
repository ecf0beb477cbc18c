//! What was added, removed and changed between two lists of words, and how that is shown.

use std::collections::HashMap;
use std::fmt::Write;
use std::time::{Duration, Instant};

use anstyle::Style;
use crossforth_image::printable;
use crossforth_targets::Target;
use serde::Serialize;
use similar::{Algorithm, ChangeTag, DiffOp};

use crate::listing::{self, Entry};
use crate::output::{BAD, GOOD, HEADING};
use crate::report::JSON_VERSION;

const CONTEXT_ROWS: usize = 3;
/// After this long, two large and unrelated images get a coarser diff.
const PATIENCE: Duration = Duration::from_secs(3);

/// A word or a datum as text that does not depend on addresses.
#[derive(PartialEq, Eq)]
pub struct Item {
    pub kind: String,
    pub name: String,
    pub bytes: u32,
    pub rows: Vec<String>,
}

impl Item {
    /// The text of a listing's entry.
    pub fn of(entry: &Entry, target: &dyn Target) -> Self {
        let row = |(row, count): (&listing::Row, usize)| {
            let label = row.label.as_ref().map_or(String::new(), |label| format!("{label}:"));
            format!(
                "{label:<4} {}{}",
                row.text(),
                if count > 1 { format!("  ({count} times)") } else { String::new() }
            )
        };
        Self {
            kind: listing::kind_name(entry.symbol.kind).into(),
            name: printable(&entry.symbol.name),
            bytes: listing::size_in_bytes(&entry.symbol, target),
            rows: listing::runs(&entry.rows).into_iter().map(row).collect(),
        }
    }
}

/// How two builds differ.
#[derive(Serialize)]
pub struct Difference {
    version: u32,
    pub changes: Vec<Change>,
    /// In bytes, over all. A word that only moved may have grown, too.
    delta: i64,
}

/// What happened to one word or datum.
#[derive(Serialize)]
pub struct Change {
    name: String,
    kind: String,
    status: &'static str,
    old_bytes: u32,
    new_bytes: u32,
    delta: i64,
    /// Rows that begin with a blank, `-` or `+`, and `...` for those left out.
    lines: Vec<String>,
}

impl Change {
    fn new(item: &Item, old: Option<&Item>, new: Option<&Item>) -> Self {
        let [before, after] = [old, new].map(|item| item.map_or(&[][..], |item| &item.rows));
        let [old_bytes, new_bytes] = [old, new].map(|item| item.map_or(0, |item| item.bytes));
        Self {
            name: item.name.clone(),
            kind: item.kind.clone(),
            status: old.map_or("added", |_| new.map_or("removed", |_| "changed")),
            old_bytes,
            new_bytes,
            delta: i64::from(new_bytes) - i64::from(old_bytes),
            lines: lines(before, after),
        }
    }
}

/// The edits that make one list of rows of another.
pub fn operations(old: &[String], new: &[String]) -> Vec<DiffOp> {
    similar::capture_diff_slices_deadline(Algorithm::Patience, old, new, Some(Instant::now() + PATIENCE))
}

/// The rows that differ, among some that do not.
pub fn lines(old: &[String], new: &[String]) -> Vec<String> {
    let hunk = |group: Vec<DiffOp>| {
        let changes = group.iter().flat_map(|operation| operation.iter_changes(old, new));
        let sign = |tag| {
            if tag == ChangeTag::Equal {
                ' '
            } else if tag == ChangeTag::Insert {
                '+'
            } else {
                '-'
            }
        };
        changes.map(|change| format!("{} {}", sign(change.tag()), change.value())).collect::<Vec<_>>()
    };
    let hunks: Vec<_> =
        similar::group_diff_ops(operations(old, new), CONTEXT_ROWS).into_iter().map(hunk).collect();
    hunks.join(&"  ...".to_owned())
}

/// The changes from `old` to `new`. `only_moved` may excuse a pair, given by its positions, whose text differs.
pub fn between(old: &[Item], new: &[Item], only_moved: impl Fn(usize, usize) -> bool) -> Difference {
    let mut unmatched: HashMap<(&str, &str), Vec<usize>> = HashMap::new();
    for (index, item) in old.iter().enumerate() {
        unmatched.entry((&item.kind, &item.name)).or_default().push(index);
    }
    // A name may stand several times, so pairs that are the same are taken out first.
    let mut differing = Vec::new();
    for (index, item) in new.iter().enumerate() {
        let namesakes = unmatched.entry((&item.kind, &item.name)).or_default();
        match namesakes.iter().position(|&earlier| old[earlier] == *item || only_moved(earlier, index)) {
            Some(position) => _ = namesakes.remove(position),
            None => differing.push(item),
        }
    }
    let mut changes = Vec::new();
    for item in differing {
        let namesakes = unmatched.entry((&item.kind, &item.name)).or_default();
        let earlier = (!namesakes.is_empty()).then(|| &old[namesakes.remove(0)]);
        changes.push(Change::new(item, earlier, Some(item)));
    }
    let mut removed: Vec<usize> = unmatched.into_values().flatten().collect();
    removed.sort_unstable();
    changes.extend(removed.into_iter().map(|index| Change::new(&old[index], Some(&old[index]), None)));
    let bytes = |items: &[Item]| items.iter().map(|item| i64::from(item.bytes)).sum::<i64>();
    Difference { version: JSON_VERSION, changes, delta: bytes(new) - bytes(old) }
}

/// The lines of a diff, in colour.
pub fn coloured(lines: &[String]) -> String {
    let style = |line: &str| {
        if line.starts_with('+') {
            GOOD
        } else if line.starts_with('-') {
            BAD
        } else {
            Style::new()
        }
    };
    lines.iter().map(|line| format!("{0}{line}{0:#}\n", style(line))).collect()
}

/// The changes for people; nothing if there are none.
pub fn text(Difference { changes, delta, .. }: &Difference, names_only: bool) -> String {
    let mut text = String::new();
    for Change { name, kind, status, old_bytes, new_bytes, delta, lines } in changes {
        let sizes = format!("{old_bytes} -> {new_bytes} bytes ({delta:+})");
        if names_only {
            writeln!(text, "{status:<8}{kind:<9}{name:<24} {sizes}").ok();
        } else {
            writeln!(text, "{HEADING}{status} {kind} {name}{HEADING:#}: {sizes}\n{}", coloured(lines)).ok();
        }
    }
    if !changes.is_empty() {
        let count = |status| changes.iter().filter(|change| change.status == status).count();
        let [added, removed, changed] = ["added", "removed", "changed"].map(count);
        writeln!(text, "{added} added, {removed} removed, {changed} changed; {delta:+} bytes").ok();
    }
    text
}
