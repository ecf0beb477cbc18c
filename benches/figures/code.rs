//! The speed and size of the generated code, against each processor's peers.

use std::collections::{BTreeMap, BTreeSet};

use crate::command::{PROGRAMS, print_table, report};

const SEED: &str = "1234";

/// Each family, with its processor's own compiler.
const FAMILIES: [(&str, &str); 4] =
    [("j1", "swapforth-cross"), ("ucore", "uforth"), ("nige", "nige-forth"), ("transputer", "c-icc")];

/// A figure of the report, at the level that it is measured at, with its column in the peers' tables.
#[derive(Clone, Copy)]
struct Measure {
    key: &'static str,
    level: &'static str,
    column: usize,
}

const CYCLES: Measure = Measure { key: "entry_cycles", level: "-O2", column: 3 };
const BYTES: Measure = Measure { key: "program_bytes", level: "-Os", column: 4 };

/// Our figure and its ratio to another, by target and then by program.
type Ratios = BTreeMap<String, BTreeMap<String, (f64, f64)>>;

pub fn print() {
    let speeds = FAMILIES.map(|(family, _)| against(family, "assembly", CYCLES));
    let sizes = FAMILIES.map(|(family, peer)| against(family, peer, BYTES));
    let means = |label: &str, families: &[Ratios]| {
        let mean =
            |ratios: &Ratios| format!("{:.2}", geometric_mean(ratios.values().flat_map(BTreeMap::values)));
        std::iter::once(label.to_string()).chain(families.iter().map(mean)).collect()
    };
    print_table(
        "Generated code",
        &["Geometric mean", "J1", "uCore", "N.I.G.E.", "transputer"],
        [
            means("`-O2` cycles over assembly", &speeds),
            means("`-Os` bytes over the processor's own compiler", &sizes),
        ],
    );
    print_by_target("Cycles at `-O2`, and over assembly", speeds.into_iter().flatten().collect());
    print_by_target(
        "Bytes at `-Os`, and over the processor's own compiler",
        sizes.into_iter().flatten().collect(),
    );
    print_by_program("Programs without peers: cycles at `-O2`, and over `-O0`", without_peers(CYCLES));
    print_by_program("Programs without peers: bytes at `-Os`, and over `-O0`", without_peers(BYTES));
}

fn table(name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(format!("{PROGRAMS}/{name}.tsv")).unwrap();
    text.lines().skip(1).map(|line| line.split('\t').map(String::from).collect()).collect()
}

/// One figure, of a run that must give the recorded result.
fn measure(program: &str, target: &str, Measure { key, level, .. }: Measure) -> f64 {
    let source = format!("{PROGRAMS}/{program}.fs");
    let report = report(&["run", &source, "-t", target, level, "--entry", "bench", "--push", SEED]);
    let expected = table("results").into_iter().find(|row| row[..2] == [program, SEED]).unwrap();
    assert_eq!(report["stack"].to_string(), format!("[{}]", expected[2]), "{program} on {target} at {level}");
    report[key].as_f64().unwrap()
}

fn against(family: &str, peer: &str, what: Measure) -> Ratios {
    let mut ratios = Ratios::new();
    for row in table(&format!("peers-{family}")).into_iter().filter(|row| row[2] == peer) {
        let (ours, theirs) = (measure(&row[0], &row[1], what), row[what.column].parse::<f64>().unwrap());
        ratios.entry(row[1].clone()).or_default().insert(row[0].clone(), (ours, ours / theirs));
    }
    ratios
}

fn without_peers(what: Measure) -> Ratios {
    let with_peers = table("peers-j1");
    let mut ratios = Ratios::new();
    for row in table("results")
        .into_iter()
        .filter(|row| row[1] == SEED && with_peers.iter().all(|peer| peer[0] != row[0]))
    {
        for target in ["j1a", "ucore27", "nige", "t800"] {
            let [ours, direct] =
                [what.level, "-O0"].map(|level| measure(&row[0], target, Measure { level, ..what }));
            ratios.entry(target.to_string()).or_default().insert(row[0].clone(), (ours, ours / direct));
        }
    }
    ratios
}

fn geometric_mean<'a>(figures: impl Iterator<Item = &'a (f64, f64)>) -> f64 {
    let logarithms: Vec<f64> = figures.map(|(_, ratio)| ratio.ln()).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}

fn print_by_target(title: &str, ratios: Ratios) {
    let mut rows = grid("Target", &ratios).into_iter();
    print_table(title, &rows.next().unwrap(), rows);
}

fn print_by_program(title: &str, ratios: Ratios) {
    let columns = grid("Program", &ratios);
    let mut rows = (0..columns[0].len()).map(|at| columns.iter().map(|column| column[at].clone()).collect());
    let headings: Vec<String> = rows.next().unwrap();
    print_table(title, &headings, rows);
}

/// The programs' names, and then a line of figures for each target.
fn grid(corner: &str, ratios: &Ratios) -> Vec<Vec<String>> {
    let programs: BTreeSet<&String> = ratios.values().flat_map(BTreeMap::keys).collect();
    let names = [corner.into()].into_iter().chain(programs.iter().copied().cloned()).chain(["Mean".into()]);
    let lines = ratios.iter().map(|(target, figures)| {
        let show = |program: &&String| {
            figures.get(*program).map_or(String::new(), |(ours, ratio)| format!("{ours} ({ratio:.2})"))
        };
        let mean = format!("{:.2}", geometric_mean(figures.values()));
        [format!("`{target}`")].into_iter().chain(programs.iter().map(show)).chain([mean]).collect()
    });
    std::iter::once(names.collect()).chain(lines).collect()
}
