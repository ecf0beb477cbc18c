//! `run` and its report, backtraces, profiles and coverage, and the command line's manners.

mod common;

use std::io::{Read, Write};

use common::{FAMILIES, Folder, Outcome, installed};
use serde_json::json;

#[test]
fn the_report_says_why_a_run_stopped() {
    for (source, status, stop) in [
        (": main ;", 0, "exit"),
        (": main bye 1 throw ;", 0, "exit"),
        (": main begin key emit again ;", 0, "input"),
        (": main begin again ;", 1, "max-cycles"),
        ("variable v : main begin 1 v +! v @ . again ;", 1, "max-cycles"),
        (": main 5 throw ;", 1, "fault"),
    ] {
        for target in FAMILIES {
            let folder = Folder::with_main(source);
            let outcome =
                folder.command(&format!("run main.fs -t {target} --max-cycles 100000 --report r.json"));
            assert_eq!(
                (outcome.status, &folder.json("r.json")["stop"]),
                (status, &json!(stop)),
                "{target} {source}"
            );
        }
    }
}

#[test]
fn a_dump_without_a_report_is_pointed_out() {
    let outcome = Folder::with_main(": main ;").command("run main.fs -t j1 --dump 2:1");
    assert!(outcome.status == 0 && outcome.stderr.contains("without `--report"), "{}", outcome.stderr);
}

#[test]
fn the_report_has_the_stack_and_memory() {
    let folder = Folder::with_main("create v 7 , 8 , : main ( n -- a n ) v ! v -1 ;");
    folder.command("run main.fs -t j1 --push $10 --report r.json").success();
    let report = folder.json("r.json");
    let address = &report["stack"][0];
    assert!(report["stack"][1] == 65535 && report["entry_cycles"].as_u64() < report["cycles"].as_u64());
    let traced =
        folder.command(&format!("run main.fs -t j1 --push 16 --dump {address}:2 --report r.json --trace"));
    assert_eq!(folder.json("r.json")["memory"], json!([{ "at": address, "cells": [16, 8] }]));
    assert_eq!(report["instructions"], traced.stderr.lines().count());
    assert!(traced.stderr.lines().any(|line| line.contains(" main ") && line.ends_with("( 16 )")));
}

#[test]
fn a_backtrace_has_the_words_that_were_inlined() {
    let source = ": check ( n -- n ) dup 3 = if 42 throw then ;\n: each 5 0 do i check . loop ; noinline\n: main each cr ;\n";
    for target in FAMILIES {
        for level in ["-O0", "-O2"] {
            let message = common::run(source, target, level).failure(1);
            let frames: Vec<_> = message.lines().filter(|line| line.contains(" at main.fs")).collect();
            let expected =
                ["  in `check` at main.fs:1:34", "  in `each` at main.fs:2:17", "  in `main` at main.fs:3:8"];
            assert_eq!(frames, expected, "{target} {level}: {message}");
            assert!(message.contains("uncaught throw 42") && message.contains(": main each cr ;"));
        }
    }
}

/// Own cycles, inclusive cycles and calls.
fn row(profile: &str, word: &str) -> [u64; 3] {
    let mut rows = profile.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    let row =
        rows.find(|row| row.len() == 6 && row[5] == word).unwrap_or_else(|| panic!("no {word} in {profile}"));
    [0, 2, 4].map(|column| row[column].parse().unwrap())
}

#[test]
fn a_profile_accounts_for_every_cycle() {
    let source = "\
variable v volatile
: poke ( n -- ) v @ xor v ! ;
: bump ( -- ) 1 v +! ; inline
: <a;&b> ( n -- ) dup poke 1+ poke ; noinline
: last ( -- ) bump 3 <a;&b> ; noinline
: main 99 0 do i <a;&b> loop last ;
T{ 1 <a;&b> -> }T
";
    let folder = Folder::with_main(source);
    for target in FAMILIES {
        let profile = folder
            .command(&format!("run main.fs -t {target} --profile --flamegraph f.svg --report r.json"))
            .stderr;
        let [main, last, odd, poke, bump] =
            ["main", "last", "<a;&b>", "poke", "bump"].map(|word| row(&profile, word));
        assert_eq!([main[2], last[2], odd[2], poke[2], bump[2]], [1, 1, 100, 200, 1], "{target}: {profile}");
        assert_eq!(
            (odd[1], main[1]),
            (odd[0] + poke[1], main[0] + last[0] + bump[0] + odd[1]),
            "{target}: {profile}"
        );
        assert!(profile.ends_with(&format!(" {} in all\n", folder.json("r.json")["cycles"])), "{profile}");
        assert!(folder.text("f.svg").contains("<title>&lt;a\u{37E}&amp;b&gt; ("));
    }
    assert_eq!(row(&folder.command("test main.fs -t j1b --profile").stderr, "poke")[2], 2);
}

#[test]
fn coverage_counts_lines_and_both_ways_of_a_branch() {
    let source = "\
: sign,of ( n -- n )
  dup 0< if
    drop -1 exit then
  0> 1 and ;
: sum ( n -- n ) 0 swap 0 do i + loop ;
: untested ( f -- n ) if 1 else 2 then ;
T{ 5 sign,of 0 sign,of -> 1 0 }T
T{ 4 sum -> 6 }T
";
    let folder = Folder::with_main(source);
    for target in FAMILIES {
        for level in ["-O0", "-O2"] {
            let summary =
                folder.command(&format!("test main.fs -t {target} {level} --coverage c.info")).success();
            assert!(summary.contains("2      3/4       1/2  sign,of"), "{summary}");
            let lcov = folder.text("c.info");
            let rows = |key: &str| {
                lcov.lines().filter_map(|line| line.strip_prefix(key)).collect::<Vec<_>>().join(" ")
            };
            assert_eq!(rows("DA:"), "1,2 2,2 3,0 4,2 5,4 6,0", "{target} {level}");
            assert_eq!(rows("BRDA:"), "2,0,0,0 2,0,1,2 5,1,0,3 5,1,1,1 6,2,0,- 6,2,1,-", "{target} {level}");
        }
    }
    if installed("genhtml") {
        let report = folder.tool("genhtml --branch-coverage -o html c.info");
        assert!(report.contains("(2 of 3 functions)") && report.contains("(3 of 6 branches)"), "{report}");
    }
}

fn spawn(folder: &Folder, line: &str) -> std::process::Child {
    folder.process(&line.split(' ').collect::<Vec<_>>()).spawn().unwrap()
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let folder = Folder::with_main(": main begin 42 . again ;");
    for line in [
        "run main.fs -t nige",
        "disasm main.fs -t j1",
        "size main.fs -t j1",
        "test main.fs -t j1",
        "completions bash",
    ] {
        let mut child = spawn(&folder, line);
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            (output.status.code(), &*String::from_utf8_lossy(&output.stderr)),
            (Some(0), ""),
            "{line}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn output_that_is_lost_is_an_error() {
    let folder = Folder::with_main(": main 42 . ;");
    let full = std::fs::File::create("/dev/full").unwrap();
    let outcome =
        Outcome::from(folder.process(&["run", "main.fs", "-t", "j1"]).stdout(full).output().unwrap());
    assert!(outcome.failure(2).contains("cannot write to stdout"));
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_a_word_and_the_prompt_goes_on() {
    let folder = Folder::with_main("variable v volatile : spin 42 emit begin 1 v +! again ;");
    let mut child = spawn(&folder, "repl main.fs -t nige");
    child.stdin.take().unwrap().write_all(b"7\nspin\n.\n").unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    folder.tool(&format!("kill -INT {}", child.id()));
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(0), &b"7 "[..]));
    assert!(String::from_utf8_lossy(&output.stderr).contains("interrupted\n  in `spin`"));
}

#[test]
fn help_has_examples_and_pipes_have_no_colour() {
    let folder = Folder::with_main(": main nonsense ;");
    for command in
        ["build", "run", "test", "repl", "disasm", "symbols", "size", "diff", "golden", "completions"]
    {
        assert!(
            folder
                .command(&format!("{command} --help"))
                .success()
                .contains(&format!("\n  crossforth {command} "))
        );
    }
    assert!(folder.command("completions zsh").success().contains("--max-cycles"));
    assert!(!folder.command("build main.fs -t j1").failure(1).contains('\x1B'));
    assert_eq!(
        folder
            .command("targets")
            .success()
            .lines()
            .filter_map(|line| line.split(' ').next())
            .collect::<Vec<_>>(),
        common::TARGETS
    );
}
