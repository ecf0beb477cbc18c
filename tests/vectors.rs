//! The emulators against what the real hardware did.

mod common;

use common::{Folder, repository};
use serde_json::Value;

/// How `crossforth run` differs from a vector, if it does.
fn difference(folder: &Folder, vector: &Value) -> Option<String> {
    let bytes = |key: &str| hex::decode(vector[key].as_str().unwrap_or_default()).unwrap();
    folder.write("image.bin", bytes("image"));
    folder.write("report.json", "null");
    let mut command =
        format!("run image.bin --max-cycles 200000000 --report report.json --stop-at {}", vector["stop_at"]);
    command += &format!(" -t {}", vector["target"].as_str().unwrap());
    for region in vector["memory"].as_array().into_iter().flatten() {
        command += &format!(" --dump {}:{}", region["at"], region["cells"].as_array().unwrap().len());
    }
    let outcome = folder.crossforth_with_input(&command.split(' ').collect::<Vec<_>>(), &bytes("input"));
    let mut report = folder.json("report.json");
    if report["stop"] != "stop-at" {
        return Some(format!("stopped by {}: {}", report["stop"], outcome.stderr));
    }
    report["output"] = hex::encode(outcome.stdout_bytes).into();
    let differs = |key: &&str| vector.get(key).is_some_and(|recorded| *recorded != report[key]);
    let key = ["output", "memory", "cycles", "instructions"].into_iter().find(differs)?;
    Some(format!("{key} is {}, recorded {}", report[key], vector[key]))
}

fn check(family: &str) {
    let text = std::fs::read_to_string(repository(&format!("tests/hardware/{family}.jsonl"))).unwrap();
    let vectors: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let folder = Folder::empty();
    let describe = |vector: &Value| {
        Some(format!("{} {}: {}", vector["target"], vector["name"], difference(&folder, vector)?))
    };
    let differences: Vec<String> = vectors.iter().filter_map(describe).collect();
    assert!(!vectors.is_empty());
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
fn j1() {
    check("j1");
}

#[test]
fn ucore() {
    check("ucore");
}

#[test]
fn nige() {
    check("nige");
}

#[test]
fn transputer() {
    check("transputer");
}
