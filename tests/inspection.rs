//! `disasm`, `symbols`, `size`, `diff` and `golden`.

mod common;

use common::{FAMILIES, Folder};
use serde_json::{Value, json};

const PROGRAM: &str = "\
variable total
create steps 1 , 2 , 3 ,
: add ( n -- ) total +! ; noinline
: twice ( n -- ) dup add add ; noinline
defer action  ' twice is action
: main 3 0 do steps i cells + @ action loop total @ . ['] add is action ;
";

fn parse(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

fn named<'a>(list: &'a Value, name: &str) -> &'a Value {
    list.as_array()
        .unwrap()
        .iter()
        .find(|item| item["name"] == name)
        .unwrap_or_else(|| panic!("no {name} in {list}"))
}

#[test]
fn the_listing_has_source_lines_and_names() {
    let folder = Folder::with_main(PROGRAM);
    for target in FAMILIES {
        folder
            .command(&format!("build main.fs -t {target} -O0 -o main.elf -o main.lst -o main.map"))
            .success();
        let code_of = |word: &str| {
            let listing = folder.command(&format!("disasm main.elf --word {word}")).success();
            listing.lines().skip(1).filter(|line| !line.contains('\\')).collect::<String>()
        };
        assert!(code_of("twice").contains(" add") && code_of("add").contains(" total"), "{target}");
        assert!(code_of("action").contains("' twice"), "{target}");
        assert!(folder.text("main.lst").contains("main.fs:4  : twice ( n -- ) dup add add ;"));
        assert_eq!(folder.text("main.lst"), folder.command("disasm main.elf").success());
        assert!(folder.text("main.map").starts_with(&folder.command("symbols main.elf").success()));
    }
}

#[test]
fn symbols_and_sizes_agree_with_the_report() {
    let folder = Folder::with_main(PROGRAM);
    for (target, cell_bytes) in [("j1a", 2), ("ucore27", 4), ("nige", 4), ("t414", 4)] {
        folder.command(&format!("build main.fs -t {target} -O0 --report report.json")).success();
        let symbols = parse(&folder.command("symbols main.elf --json").success());
        let steps = named(&symbols["symbols"], "steps");
        assert_eq!(
            [&steps["bytes"], &steps["file"], &steps["line"]],
            [&json!(3 * cell_bytes), &json!("main.fs"), &json!(2)]
        );

        let size = parse(&folder.command("size main.elf --json").success());
        let is_code = |item: &&Value| item["kind"] == "word" || item["kind"] == "table";
        let code = size["symbols"].as_array().unwrap().iter().filter(is_code);
        assert_eq!(
            folder.json("report.json")["code_bytes"],
            code.map(|item| item["bytes"].as_u64().unwrap()).sum::<u64>()
        );
        assert!(size["free_code_bytes"].as_u64().unwrap() > 1000);
        assert!(
            folder.command("size main.elf --why .").success().starts_with("`.`\n  is needed by `main`\n")
        );
    }
    folder.write("main.fs", ": inner 1 2 3 + + drop ; : main inner ;");
    let size = parse(&folder.command("size main.fs -t j1b -O0 --json").success());
    assert!(named(&size["symbols"], "main")["return_stack"].is_u64() && size["data_stack"].is_u64());
}

/// The status and name of each change from `PROGRAM` to `edited`.
fn changes(target: &str, edited: &str) -> Vec<String> {
    let folder = Folder::with_main(PROGRAM);
    folder.write("new.fs", edited);
    folder.command(&format!("build main.fs -t {target} -O0")).success();
    let outcome = folder.command("diff main.elf new.fs -O0 --json");
    let changes = parse(&outcome.stdout)["changes"].as_array().unwrap().clone();
    assert_eq!(outcome.status, i32::from(!changes.is_empty()));
    changes.iter().map(|change| format!("{} {}", change["status"], change["name"]).replace('"', "")).collect()
}

#[test]
fn diff_shows_what_changed_and_not_what_moved() {
    for target in FAMILIES {
        assert_eq!(changes(target, &format!("\\ A comment\n{PROGRAM}")), [""; 0], "{target}");
        let longer = PROGRAM.replace("total +! ;", &format!("{} total +! ;", "1000 xor ".repeat(40)));
        assert_eq!(changes(target, &longer), ["changed add"], "{target}");
        // Where start-up has to fill the data memory, its table changes with the data.
        let own = |changes: Vec<String>| {
            changes.into_iter().filter(|change| !change.contains('(')).collect::<Vec<_>>()
        };
        assert_eq!(own(changes(target, &PROGRAM.replace("2 ,", "7 ,"))), ["changed steps"], "{target}");
        assert_eq!(
            own(changes(target, &format!("create first 20 cells allot\n{PROGRAM}"))),
            ["added first"],
            "{target}"
        );
    }
    let renamed = changes("j1a", &PROGRAM.replace("twice", "double"));
    assert_eq!(renamed, ["added double", "changed action", "removed twice"]);
}

#[test]
fn diff_of_raw_images_follows_moved_code() {
    let folder = Folder::empty();
    folder.write("old.hex", "4003 4003 0002 8005 608C");
    folder.write("new.hex", "4004 8007 4004 0003 8005 608C");
    let outcome = folder.command("diff old.hex new.hex -t j1a");
    let edits: Vec<_> = outcome.stdout.lines().filter(|line| line.starts_with(['+', '-'])).collect();
    assert_eq!((outcome.status, edits), (1, vec!["+      7"]));
    assert_eq!(folder.command("diff old.hex old.hex -t j1a").success(), "");
    assert!(!folder.command("diff old.hex new.hex -t j1a --stat").stdout.contains("call"));
}

#[test]
fn golden_records_compares_and_updates() {
    let source = ": shout ( c -- ) 32 - emit ; noinline\n: main key shout key shout ;\n";
    let folder = Folder::with_main(source);
    folder.write("main.in", "ok");
    let golden =
        |extra: &str| folder.command(format!("golden main.fs -t nige --dir records {extra}").trim_end());
    let missing = golden("");
    assert!(
        missing.status == 1 && missing.stdout.contains("no such record") && !folder.path("records").exists()
    );

    golden("--update").success();
    let record = folder.text("records/main.nige.golden");
    assert!(record.contains("\noutput\n  \"OK\"\n") && record.contains("\n  cycles "), "{record}");
    folder.write("records/main.nige.golden", record.replace('\n', "\r\n"));
    assert_eq!(golden("").success(), "1 passed, 0 failed\n");

    folder.write("main.fs", source.replace("32", "31"));
    let changed = golden("");
    assert_eq!(changed.status, 1);
    assert!(
        changed.stdout.contains("changed word shout") && changed.stdout.contains("+ \"PL\""),
        "{}",
        changed.stdout
    );
    assert!(!changed.stdout.contains("word main"));
    golden("--update").success();
    golden("").success();

    folder.write("records/main.nige.golden", record.replace("version 1", "version 2"));
    assert!(golden("").stdout.contains("line 1 is not part of a record"));
}
