//! Runs the binary, and prints tables.

use std::borrow::Borrow;
use std::process::{Command, Stdio};

pub const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/programs");

pub fn crossforth(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_crossforth"));
    command.args(arguments).stdin(Stdio::null());
    command
}

/// The report of a run that must succeed.
pub fn report(arguments: &[&str]) -> serde_json::Value {
    let file = tempfile::NamedTempFile::new().unwrap();
    let output = crossforth(arguments).arg("--report").arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&std::fs::read(file.path()).unwrap()).unwrap()
}

/// Prints a table in Markdown, with its figures to the right.
pub fn print_table(title: &str, columns: &[impl Borrow<str>], rows: impl IntoIterator<Item = Vec<String>>) {
    println!("### {title}\n\n| {} |\n|---|{}", columns.join(" | "), "--:|".repeat(columns.len() - 1));
    rows.into_iter().for_each(|row| println!("| {} |", row.join(" | ")));
    println!();
}
