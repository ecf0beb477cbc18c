//! How fast crossforth itself is: its builds, its compile-time machine and its emulators.

use std::fmt::Write;
use std::process::Command;
use std::time::Instant;

use tempfile::TempDir;

use crate::command::{PROGRAMS, crossforth, print_table, report};

const TARGETS: [&str; 4] = ["j1b", "ucore32", "nige", "t800"];

pub fn print() {
    let folder = tempfile::tempdir().unwrap();
    print_builds(&folder);
    print_compile_time_machine(&folder);
    print_emulators(&folder);
}

/// The least wall time of some runs, in milliseconds; none if the command cannot be started.
fn milliseconds(command: &mut Command, runs: usize) -> Option<f64> {
    let mut least = f64::INFINITY;
    for _ in 0..runs {
        let start = Instant::now();
        let output = command.output().ok()?;
        least = least.min(start.elapsed().as_secs_f64() * 1e3);
        assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    }
    Some(least)
}

/// The peak of resident memory in megabytes, if GNU time is there to tell.
fn megabytes(command: &Command) -> Option<f64> {
    let output = Command::new("time")
        .args(["-f", "%M"])
        .arg(command.get_program())
        .args(command.get_args())
        .output()
        .ok()?;
    Some(String::from_utf8_lossy(&output.stderr).lines().last()?.parse::<f64>().ok()? / 1024.0)
}

fn show(figure: Option<f64>) -> String {
    figure.map_or("not measured".into(), |figure| format!("{figure:.*}", usize::from(figure < 100.0)))
}

fn write(folder: &TempDir, name: &str, text: &str) -> String {
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    path.to_str().unwrap().into()
}

/// A program that uses all of its definitions: arithmetic, branches, loops and variables, in a tree of calls.
fn many_definitions(count: usize) -> String {
    let mut source = String::from("variable total\n");
    for index in (1..=count).rev() {
        let calls: String = [2 * index, 2 * index + 1]
            .iter()
            .filter(|&&callee| callee <= count)
            .map(|callee| format!("w{callee} "))
            .collect();
        let body = match index % 4 {
            0 => format!("dup {index} + xor"),
            1 => format!("dup 1 and if {index} + else 2/ then"),
            2 => "dup 3 and 0 ?do i + loop".into(),
            _ => "dup total +! total @ xor".into(),
        };
        writeln!(source, ": w{index} ( x -- y ) {calls}{body} ;").unwrap();
    }
    source + ": bench ( x -- y ) w1 ;\n"
}

fn print_builds(folder: &TempDir) {
    let image = folder.path().join("image.elf");
    let build = |source: &str, target: &str| {
        crossforth(&[
            "build",
            source,
            "-t",
            target,
            "--entry",
            "bench",
            "--push",
            "1",
            "-o",
            image.to_str().unwrap(),
        ])
    };
    let row = |label: String, figure: &dyn Fn(&str) -> String| {
        [label].into_iter().chain(TARGETS.map(figure)).collect::<Vec<_>>()
    };
    let hello = write(folder, "hello.fs", ": bench  .\" Hello, world\" cr ;\n");
    let small = [
        ("Hello, world", hello),
        ("`sieve.fs`", format!("{PROGRAMS}/sieve.fs")),
        ("`defining.fs`", format!("{PROGRAMS}/defining.fs")),
    ];
    let mut rows: Vec<_> = small
        .iter()
        .map(|(name, source)| {
            row(format!("{name}, ms"), &|target| show(milliseconds(&mut build(source, target), 30)))
        })
        .collect();
    for count in [500, 1000, 2000, 4000] {
        let source = write(folder, "many.fs", &many_definitions(count));
        rows.push(row(format!("{count} definitions, ms (MB)"), &|target| {
            let mut command = build(&source, target);
            if !command.output().unwrap().status.success() {
                return "does not fit".into();
            }
            format!("{} ({})", show(milliseconds(&mut command, 3)), show(megabytes(&command)))
        }));
    }
    print_table("Builds at `-O2`", &[&["Program"][..], &TARGETS].concat(), rows);
}

fn print_compile_time_machine(folder: &TempDir) {
    let rows = [("sieve", 3000), ("fib", 10000), ("bubble", 3000)].map(|(program, times)| {
        let source = format!("{PROGRAMS}/{program}.fs");
        let repeat = write(
            folder,
            "repeat.fs",
            &format!(": repeated {times} 0 do i bench drop loop ;  repeated\n: main ;\n"),
        );
        let image = folder.path().join("image.elf");
        let ours = milliseconds(crossforth(&["build", &source, &repeat, "-t", "t800", "-o"]).arg(image), 5);
        let gforth = milliseconds(Command::new("gforth").args([&source, &repeat, "-e", "bye"]), 5);
        vec![
            format!("`{program}.fs`, {times} times"),
            show(ours),
            show(gforth),
            show(ours.zip(gforth).map(|(ours, gforth)| ours / gforth)),
        ]
    });
    print_table("The compile-time machine", &["Program", "crossforth, ms", "Gforth, ms", "Ratio"], rows);
}

fn print_emulators(folder: &TempDir) {
    let rows = TARGETS.map(|target| {
        let repeat = write(folder, "repeat.fs", ": main  3000 0 do i bench drop loop ;\n");
        let image = folder.path().join("image.elf").to_str().unwrap().to_string();
        report(&["build", &format!("{PROGRAMS}/bubble.fs"), &repeat, "-t", target, "-o", &image]);
        let instructions = report(&["run", &image])["instructions"].as_f64().unwrap();
        let rate = |mode: &str| {
            show(
                milliseconds(&mut crossforth(&["run", &image, mode]), 5)
                    .map(|time| instructions / time / 1e3),
            )
        };
        vec![format!("`{target}`"), rate("--strict"), rate("--lenient")]
    });
    print_table("Emulators, in millions of instructions a second", &["Target", "Strict", "Lenient"], rows);
}
