//! Source as people save it, and source that is damaged.

mod common;

use std::path::Path;

use common::{Folder, repository};
use crossforth_compiler::{Compiler, Limits, Options};
use crossforth_image::TargetDescription;

const CLEAN: &str = "\\ Greets.\n( over two\nlines )\n: main ( -- )\n  .\" café €\" cr ;\n";

fn image_of(name: &str, contents: &[u8]) -> Vec<u8> {
    let folder = Folder::empty();
    folder.write(name, contents);
    let outcome = folder.crossforth(&["build", name, "-t", "j1a", "-o", "out.bin"]);
    assert_eq!((outcome.status, &*outcome.stderr), (0, ""), "{name}");
    folder.read("out.bin")
}

#[test]
fn every_way_of_saving_gives_the_same_image() {
    let utf16 = |order: fn(u16) -> [u8; 2], mark: &str| {
        (mark.to_owned() + CLEAN).encode_utf16().flat_map(order).collect()
    };
    let windows = CLEAN.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect();
    let variants: [(&str, Vec<u8>); 14] = [
        ("crlf.fs", CLEAN.replace('\n', "\r\n").into()),
        ("cr.fs", CLEAN.replace('\n', "\r").into()),
        ("tabs.fs", CLEAN.replace("\\ ", "\\\t").replace("  .", "\t.").replace(" cr ", "\tcr\t").into()),
        ("form feed.fs", CLEAN.replace("\n:", "\n\x0C:").into()),
        ("mark.fs", format!("\u{FEFF}{CLEAN}").into()),
        ("utf16le.fs", utf16(u16::to_le_bytes, "\u{FEFF}")),
        ("utf16be.fs", utf16(u16::to_be_bytes, "\u{FEFF}")),
        ("unmarked.fs", utf16(u16::to_le_bytes, "")),
        ("windows.fs", windows),
        ("DOS.F", format!("{CLEAN}\x1A").into()),
        ("no-newline.4th", CLEAN.trim_end().into()),
        ("script", format!("#!/usr/bin/env crossforth\n{CLEAN}").into()),
        ("long.txt", CLEAN.replace("  .", &(" ".repeat(200_000) + "[ parse-name x 2drop ] .")).into()),
        ("mon dossier/été.fs", CLEAN.into()),
    ];
    let clean = image_of("clean.fs", CLEAN.as_bytes());
    for (name, contents) in variants {
        assert!(image_of(name, &contents) == clean, "{name}");
    }
}

#[test]
fn include_looks_beside_the_including_file_first() {
    let folder = Folder::empty();
    folder.write(
        "app/main.fs",
        "include lib\\a.fs  require lib/../lib/b.fs  include \"my part.fs\"  : main a . b . c . ;",
    );
    folder.write("app/lib/a.fs", "variable loads  require b.fs  1 constant a");
    folder.write("app/lib/b.fs", "1 loads +!  loads @ 1+ constant b");
    folder.write("app/my part.fs", "3 constant c");
    folder.write("b.fs", "the wrong file");
    assert_eq!(folder.crossforth(&["run", "app/main.fs", "-t", "j1"]).success(), "1 2 3 ");
}

/// One of the sample programs with words dropped, swapped or replaced by any word of the system.
fn mutated(random: &mut fastrand::Rng, samples: &[String], words: &[String]) -> Vec<u8> {
    let sample = &samples[random.usize(..samples.len())];
    let mut parts: Vec<&str> = sample.split_inclusive([' ', '\n']).collect();
    for _ in 0..random.usize(1..6) {
        let (at, other) = (random.usize(..parts.len()), random.usize(..parts.len()));
        match random.u8(..4) {
            0 => parts[at] = "",
            1 => parts.swap(at, other),
            _ => parts.insert(at, &words[random.usize(..words.len())]),
        }
    }
    let mut bytes = parts.concat().into_bytes();
    if random.u8(..8) == 0 {
        let at = random.usize(..bytes.len());
        bytes[at] = random.u8(..);
    }
    bytes
}

/// Words at random, each line under `catch` so that the next is tried too.
fn soup(random: &mut fastrand::Rng, words: &[String]) -> Vec<u8> {
    let mut source =
        String::from(": try -1 parse ['] evaluate catch drop ; variable v : main v @ execute ;\n");
    for _ in 0..30 {
        source += "try 1 v 2 ' dup s\" dup\" ";
        source.extend((0..random.usize(1..8)).map(|_| &*words[random.usize(..words.len())]));
        source += "\n";
    }
    source.into_bytes()
}

/// `CROSSFORTH_FUZZ_RUNS` and `CROSSFORTH_FUZZ_SEED` make it a longer or another run.
#[test]
fn damaged_source_gives_an_image_or_a_message() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let open = |family: &dyn crossforth_targets::Family, base: &str| {
        family.open(&TargetDescription { base: base.into(), ..Default::default() }).unwrap()
    };
    let targets = [
        open(crossforth_j1::FAMILY, "j1a"),
        open(crossforth_ucore::FAMILY, "ucore27"),
        open(crossforth_nige::FAMILY, "nige"),
    ];
    let folders = ["tests/programs/core", "tests/programs/language", "tests/words", "examples"];
    let mut paths: Vec<_> = folders
        .iter()
        .flat_map(|folder| std::fs::read_dir(repository(folder)).unwrap())
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "fs"));
    paths.sort();
    let samples: Vec<String> = paths.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    let names = Compiler::new(&*targets[0], &mut Vec::new(), Options::default())
        .glossary()
        .into_iter()
        .map(|entry| entry.name);
    let words: Vec<String> = names
        .chain(["0", "1", "-1", "255", "$7FFF", "$8000", "\"", "[[", "end-code"].map(String::from))
        .map(|word| word + " ")
        .collect();

    let first = setting("CROSSFORTH_FUZZ_SEED", 0);
    let (mut images, mut refusals) = (0, 0);
    for seed in first..first + setting("CROSSFORTH_FUZZ_RUNS", 600) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let source = if random.bool() { mutated(random, &samples, &words) } else { soup(random, &words) };
        let compile = || {
            let options = Options {
                limits: Limits { steps: 3_000_000, depth: 8192, megabytes: 8, ..Limits::default() },
                ..Options::default()
            };
            let mut printed = Vec::new();
            let mut compiler = Compiler::new(&*targets[seed as usize % targets.len()], &mut printed, options);
            let linked = compiler.load(Path::new("main.fs"), &source).and_then(|()| compiler.link());
            assert_eq!(
                linked.is_err(),
                compiler.take_messages(false).lines().any(|line| line.starts_with("error"))
            );
            linked.is_ok()
        };
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(compile)) {
            Ok(true) => images += 1,
            Ok(false) => refusals += 1,
            Err(_) => panic!("seed {seed}:\n{}", String::from_utf8_lossy(&source)),
        }
    }
    assert!(images > 0 && refusals > 0);
}
