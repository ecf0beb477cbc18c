//! Whole programs, on every target and at every level, against what Gforth prints.

mod common;

use common::{Folder, LEVELS, TARGETS, repository, run};

fn prints_what_gforth_prints(folder: &str) {
    let entries = std::fs::read_dir(repository(&format!("tests/programs/{folder}"))).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let programs: Vec<_> = paths.filter(|path| path.extension().unwrap() == "fs").collect();
    assert!(!programs.is_empty());
    for program in programs {
        let source = std::fs::read_to_string(&program).unwrap();
        let expected = std::fs::read_to_string(program.with_extension("out")).unwrap();
        for (target, level) in TARGETS.into_iter().flat_map(|target| LEVELS.map(|level| (target, level))) {
            let outcome = run(&source, target, level);
            assert_eq!(outcome.stdout, expected, "{program:?} on {target} at {level}: {}", outcome.stderr);
            assert_eq!(outcome.status, 0, "{program:?} on {target} at {level}: {}", outcome.stderr);
        }
    }
}

#[test]
fn core() {
    prints_what_gforth_prints("core");
}

#[test]
fn language() {
    prints_what_gforth_prints("language");
}

fn example(name: &str, arguments: &[&str], input: &str) -> common::Outcome {
    let path = repository(&format!("examples/{name}.fs"));
    Folder::empty()
        .crossforth_with_input(&[&["run", &path, "--deny-warnings"], arguments].concat(), input.as_bytes())
}

#[test]
fn the_examples_run_on_every_target() {
    for target in TARGETS {
        assert!(example("primes", &["-t", target], "").success().ends_with("  73  79  83  89  97\n"));
        assert_eq!(example("crc", &["-t", target], "").success(), "31C3 \n");
        let dialogue =
            example("monitor", &["-t", target], "add 40\r\nadd x\nadd 2\ntotal\nfrob\nhelp\n").success();
        for answer in ["\nthat needs a number\n", "\n42 \n", "\nfrob? try help\n", "\nhelp echo total add \n"]
        {
            assert!(dialogue.contains(answer), "{target}: {dialogue}");
        }
    }
}

#[test]
fn the_light_counts_the_milliseconds_of_an_icestick() {
    let (folder, blink) = (Folder::empty(), repository("examples/blink.fs"));
    folder
        .crossforth(&["run", &blink, "-t", "j1a", "--entry", "millisecond", "--report", "r.json"])
        .success();
    let cycles = folder.json("r.json")["entry_cycles"].as_u64().unwrap();
    assert!((36_000..60_000).contains(&cycles), "{cycles} cycles, at 48 MHz");
}

#[test]
fn the_light_runs_for_ever() {
    let outcome = example("blink", &["-t", "j1a", "-D", "delay=0", "--max-cycles", "5000"], "");
    assert!(outcome.failure(1).contains("still running"));
}
