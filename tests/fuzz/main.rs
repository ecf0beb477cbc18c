//! Differential testing: a random program must give one result on the compile-time machine, on its target at every
//! level, and in Gforth. `FUZZ_SEEDS=FROM..TO` chooses other seeds, and `FUZZ_TARGETS=A,B` fewer targets;
//! `FUZZ_ONE_LEVEL=1` takes the levels in turn, which gets through more programs.

mod choices;
mod control;
mod definitions;
mod generator;
mod judge;
mod loops;
mod operations;
mod snippets;
mod support;

use std::ops::Range;

use choices::Choices;
use crossforth_ir::Level;
use crossforth_targets::Target;
use generator::Width;
use judge::{Verdict, judge};

/// A long run goes on after a failure, but not for ever.
const MOST_FAILURES: usize = 8;

const LEVELS: [Level; 4] = [Level::Direct, Level::Cheap, Level::Fast, Level::Small];

/// `-O2` has the most passes, so it has two turns.
const TURNS: [Level; 5] = [Level::Fast, Level::Small, Level::Cheap, Level::Fast, Level::Direct];

fn seeds() -> Range<u64> {
    let text = std::env::var("FUZZ_SEEDS").unwrap_or_else(|_| "0..48".into());
    let (from, to) = text.split_once("..").expect("FUZZ_SEEDS is FROM..TO");
    from.parse().unwrap()..to.parse().unwrap()
}

fn chosen_targets() -> Vec<Box<dyn Target>> {
    let mut targets = judge::targets();
    if let Ok(names) = std::env::var("FUZZ_TARGETS") {
        targets.retain(|target| names.split(',').any(|name| name == target.description().base));
    }
    targets
}

#[test]
fn seeded_programs_agree() {
    let targets = chosen_targets();
    let one_level = std::env::var_os("FUZZ_ONE_LEVEL").is_some();
    let (mut agreed, mut too_large, mut failures) = (0, 0, 0);
    for seed in seeds() {
        let (round, turn) = (seed as usize / targets.len(), seed as usize % targets.len());
        let target = &*targets[turn];
        let width = if round % 16 == 0 { Width::Portable } else { Width::Bits(target.processor().cell.bits) };
        let generate = |choices: &mut Choices| generator::program(choices, width);
        let mut choices = Choices::from_seed(seed);
        let levels = if one_level { &TURNS[round % TURNS.len()..][..1] } else { &LEVELS };
        match judge(&generate(&mut choices), target, width, levels) {
            Verdict::Agreed => agreed += 1,
            Verdict::TooLarge => too_large += 1,
            Verdict::Failed(failure) => {
                let source = choices.shrink(generate, |source| failure.recurs(source, target));
                let name = &target.description().base;
                println!("seed {seed} on {name}: {}\n{source}", failure.describe(&source, target));
                failures += 1;
            }
        }
        if failures == MOST_FAILURES {
            break;
        }
        if (seed + 1) % 5000 == 0 {
            println!("up to seed {seed}: {agreed} agreed, {too_large} too large, {failures} failed");
        }
    }
    println!("{agreed} agreed, {too_large} too large, {failures} failed");
    assert_eq!(failures, 0);
    assert!(too_large * 4 < agreed, "too few programs fit their targets");
}

#[test]
fn the_machine_runs_the_output_of_every_pass() {
    // The routines of the J1 are in Forth, so the machine can run them too.
    let target = judge::targets().into_iter().find(|target| target.description().base == "j1b").unwrap();
    for seed in 0..12 {
        let source = generator::program(&mut Choices::from_seed(seed), Width::Bits(32));
        let level = [Level::Fast, Level::Small][seed as usize % 2];
        let wrong = judge::first_wrong_pass(&source, &*target, level);
        assert!(wrong.is_none(), "{wrong:?}\n{source}");
    }
}

#[test]
fn past_finds_agree() {
    let targets = chosen_targets();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fuzz/finds")).unwrap() {
        let path = entry.unwrap().path();
        let source = std::fs::read_to_string(&path).unwrap();
        // The first line is `\ TARGET: what went wrong`.
        let name = source[2..].split_once(':').unwrap().0;
        for target in targets.iter().filter(|target| target.description().base == name) {
            match judge(&source, &**target, Width::Bits(target.processor().cell.bits), &LEVELS) {
                Verdict::Agreed => {}
                Verdict::TooLarge => panic!("{} does not fit", path.display()),
                Verdict::Failed(failure) => {
                    panic!("{}: {}", path.display(), failure.describe(&source, &**target))
                }
            }
        }
    }
}

#[test]
fn a_failure_shrinks_to_a_small_program() {
    let generate = |choices: &mut Choices| generator::program(choices, Width::Bits(16));
    let fails = |source: &str| source.contains("+loop");
    let large = |seed| {
        let mut choices = Choices::from_seed(seed);
        let source = generate(&mut choices);
        (fails(&source) && source.len() > 1500).then_some(choices)
    };
    let small = (0..).find_map(large).unwrap().shrink(generate, fails);
    assert!(fails(&small) && small.len() < 400, "{small}");
}
