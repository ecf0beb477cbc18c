//! Mutated and random input for the image readers, the disassemblers and the emulators: no panic and no hang.
//!
//! `CROSSFORTH_FUZZ_RUNS=100000 cargo test --test hostile_images` searches for longer.

mod common;

use common::{Folder, repository};
use crossforth_image::rom::{self, Format, Geometry, Names, Rom};
use crossforth_image::{TargetDescription, elf};
use crossforth_targets::{EmulatorOptions, Family, MemoryConsole, Session, Target};
use fastrand::Rng;

/// Runs `round` with each seed, and names the seed that fails.
fn fuzz(round: impl Fn(&mut Rng)) {
    let rounds = std::env::var("CROSSFORTH_FUZZ_RUNS").map_or(150, |rounds| rounds.parse().unwrap());
    for seed in 0..rounds {
        let outcome =
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| round(&mut Rng::with_seed(seed))));
        assert!(outcome.is_ok(), "seed {seed}");
    }
}

fn mutate(bytes: &[u8], rng: &mut Rng) -> Vec<u8> {
    const PIECES: [&str; 14] =
        ["\n", " ", ":", ";", "@", "/*", "%", "[0..FFFFFFFF]", "FFFFFFFFFFFFFFFF", "-", "é", "=", "#", "00"];
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..=bytes.len());
        let end = bytes.len().min(at + rng.usize(1..9));
        match rng.u8(..8) {
            0 => bytes.truncate(at),
            1 => drop(bytes.drain(at..end)),
            2 | 3 => drop(bytes.splice(at..at, rng.choice(PIECES).unwrap().bytes())),
            4 => rng.fill(&mut bytes[at..end]),
            _ => bytes.iter_mut().skip(at).take(1).for_each(|byte| *byte ^= 1 << rng.u8(..8)),
        }
    }
    bytes
}

#[test]
fn memory_files_read_back_and_survive_mutation() {
    fuzz(|rng| {
        let word_bytes = rng.choice([1, 2, 4, 8]).unwrap();
        let (big_endian, swapped, base) = (rng.bool(), rng.bool(), rng.u32(..0x20000));
        let geometry = Geometry {
            word_bytes,
            big_endian,
            swapped,
            capacity: None,
            depth: None,
            fill: 0,
            lanes: 1,
            base,
        };
        let raw: Vec<u8> = (0..16 * word_bytes).map(|_| rng.u8(..)).collect();
        for &(format, ..) in rom::FORMATS.iter().filter(|(format, ..)| format.is_readable()) {
            let file = rom::write(format, &raw, &geometry, &Names::default()).unwrap().remove(0);
            assert_eq!(
                Rom::join(vec![rom::read(format, &file, &geometry).unwrap()], &geometry),
                raw,
                "{format:?}"
            );
            let file = mutate(&file, rng);
            for format in [format, Format::recognise(&file, Format::XilinxMem)] {
                rom::read(format, &file, &geometry).ok();
            }
        }
    });
}

#[test]
fn a_mutated_elf_file_is_refused_or_gives_the_same_image() {
    let folder = Folder::with_main("variable v : main v @ . ;");
    folder.command("build main.fs -t nige").success();
    let file = folder.read("main.elf");
    let image = elf::read(&file).unwrap();
    fuzz(|rng| assert!(elf::read(&mutate(&file, rng)).ok().is_none_or(|read| read == image)));
}

#[test]
fn a_mutated_board_file_gets_a_message() {
    let folder = Folder::empty();
    folder.write("image.bin", [0, 0]);
    let board = std::fs::read(repository("examples/boards/hx8k.toml")).unwrap();
    fuzz(|rng| {
        folder.write("board.toml", mutate(&board, rng));
        let outcome = folder.command("run image.bin -t board.toml --strict --max-cycles 100");
        assert!(
            outcome.status == 1 || outcome.status == 2 && outcome.stderr.contains("board.toml"),
            "{outcome:?}"
        );
    });
}

fn run_anything(target: &dyn Target, raw: Vec<u8>, rng: &mut Rng) {
    for start in 0..raw.len().min(64) {
        assert!(target.disassemble(&raw[start..], rng.u32(..)).length > 0);
    }
    let Ok(image) = target.read_raw(raw) else { return };
    for strict in [false, true] {
        let options = EmulatorOptions { strict, seed: rng.u64(..), interrupts_at: vec![rng.u64(..500)] };
        let Ok(mut session) = Session::start(target, &image, &options) else { continue };
        session.run(&mut MemoryConsole::new(b"keys"), 20_000);
        let emulator = &session.emulator;
        let _ = (
            emulator.data_stack(),
            emulator.call_stack(),
            emulator.read_cell(rng.u32(..)),
            emulator.read_code(rng.u32(..)),
        );
    }
}

fn fuzz_family(family: &dyn Family, name: &str) {
    let text = std::fs::read_to_string(repository(&format!("tests/hardware/{name}.jsonl"))).unwrap();
    let vectors: Vec<serde_json::Value> =
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    fuzz(|rng| {
        let vector = rng.choice(&vectors).unwrap();
        let description =
            TargetDescription { base: vector["target"].as_str().unwrap().into(), ..Default::default() };
        let target = family.open(&description).unwrap();
        let image = hex::decode(vector["image"].as_str().unwrap()).unwrap();
        run_anything(&*target, mutate(&image, rng), rng);
        run_anything(&*target, (0..rng.usize(..600)).map(|_| rng.u8(..)).collect(), rng);
    });
}

#[test]
fn j1_runs_anything() {
    fuzz_family(crossforth_j1::FAMILY, "j1");
}

#[test]
fn ucore_runs_anything() {
    fuzz_family(crossforth_ucore::FAMILY, "ucore");
}

#[test]
fn nige_runs_anything() {
    fuzz_family(crossforth_nige::FAMILY, "nige");
}

#[test]
fn transputer_runs_anything() {
    fuzz_family(crossforth_transputer::FAMILY, "transputer");
}
