//! The manual says what the product does: its commands run, its links lead somewhere, and its list of words is current.

mod common;

use std::collections::HashSet;
use std::fmt::Write;
use std::path::Path;

use common::{Folder, repository};
use crossforth_compiler::{Compiler, GlossaryEntry, Options};
use crossforth_image::TargetDescription;
use crossforth_targets::Family;

/// Saves each Forth block under the name in its first comment, and runs each console block. `…` stands for any output.
fn follow(page: &str) {
    let folder = Folder::empty();
    for example in ["blink.fs", "crc.fs", "primes.fs"].map(|name| format!("examples/{name}")) {
        folder.write(&example, std::fs::read(repository(&example)).unwrap());
    }
    let mut commands = 0;
    for block in std::fs::read_to_string(repository(page)).unwrap().split("```").skip(1).step_by(2) {
        if let Some(source) = block.strip_prefix("forth\n") {
            folder.write(source.lines().next().unwrap().trim_start_matches("\\ "), source);
        }
        for exchange in block.strip_prefix("console").unwrap_or_default().split("\n$ crossforth ").skip(1) {
            let mut lines = exchange.lines();
            let output = folder.crossforth(&lines.next().unwrap().split(' ').collect::<Vec<_>>()).success();
            let shown: Vec<&str> = lines.collect();
            if shown != ["…"] {
                assert_eq!(
                    output.lines().map(str::trim_end).collect::<Vec<_>>(),
                    shown,
                    "{page}: {exchange}"
                );
            }
            commands += 1;
        }
    }
    assert!(commands > 0);
}

#[test]
fn the_commands_of_the_readme_run() {
    follow("README.md");
}

#[test]
fn the_commands_of_the_tutorial_run() {
    follow("docs/tutorial.md");
}

#[test]
fn the_readme_lists_every_page_and_every_link_leads_to_a_file() {
    let readme = std::fs::read_to_string(repository("README.md")).unwrap();
    let mut pages = vec![String::from("README.md")];
    for folder in ["docs", "docs/targets"] {
        let names = std::fs::read_dir(repository(folder))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap());
        pages.extend(names.filter(|name| name.ends_with(".md")).map(|name| format!("{folder}/{name}")));
    }
    for page in pages {
        assert!(page == "README.md" || readme.contains(&format!("({page})")), "{page} is not in the README");
        let (path, text) = (repository(&page), std::fs::read_to_string(repository(&page)).unwrap());
        let links = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for link in links.filter(|link| !link.contains([':', ' ', '`'])) {
            assert!(Path::new(&path).with_file_name(link).exists(), "{page} links to {link}");
        }
    }
}

fn glossary(family: &dyn Family, base: &str, source: &str) -> Vec<GlossaryEntry> {
    let target = family.open(&TargetDescription { base: base.into(), ..Default::default() }).unwrap();
    let mut printed = Vec::new();
    let mut compiler = Compiler::new(&*target, &mut printed, Options::default());
    assert!(
        compiler.load(Path::new("words.fs"), source.as_bytes()).is_ok(),
        "{}",
        compiler.take_messages(false)
    );
    compiler.glossary()
}

fn table(title: &str, entries: &[&GlossaryEntry], page: &mut String) {
    let cell = |text: &str| format!("`` {} ``", text.replace('|', "\\|"));
    write!(page, "\n## {title}\n\n| Word | Effect | |\n|---|---|---|\n").unwrap();
    for entry in entries {
        assert!(!entry.effect.is_empty(), "`{}` in {} has no stack comment", entry.name, entry.group);
        let kind = if entry.immediate {
            "immediate"
        } else if entry.host_only {
            "host-only"
        } else {
            ""
        };
        writeln!(page, "| {} | {} | {kind} |", cell(&entry.name), cell(&format!("( {} )", entry.effect)))
            .unwrap();
    }
}

#[test]
fn the_list_of_words_is_that_of_the_source() {
    let (j1, ucore, nige, transputer) = (
        crossforth_j1::FAMILY,
        crossforth_ucore::FAMILY,
        crossforth_nige::FAMILY,
        crossforth_transputer::FAMILY,
    );
    let mut page = String::from(
        "# Words\n\nThis page is generated from the dictionary. An *immediate* word runs while a definition is compiled; its effect is\n\
         mostly that of the code that it compiles. A *host-only* word runs at [compile time](language.md) alone.\n",
    );
    let on_j1 = glossary(j1, "j1", "");
    let everywhere: HashSet<String> =
        glossary(transputer, "t414", "").into_iter().map(|entry| entry.name).collect();
    let portable: Vec<&GlossaryEntry> =
        on_j1.iter().filter(|entry| everywhere.contains(&entry.name)).collect();
    for group in portable.chunk_by(|one, next| one.group == next.group) {
        let title = &group[0].group;
        table(
            &if title.ends_with(".fs") { format!("Library: {title}") } else { title.clone() },
            group,
            &mut page,
        );
    }
    let mut add = |title: &str, entries: Vec<GlossaryEntry>, known: &[&GlossaryEntry]| {
        let is_new = |entry: &&GlossaryEntry| {
            !known.iter().any(|old| (&old.name, &old.group) == (&entry.name, &entry.group))
        };
        table(title, &entries.iter().filter(is_new).collect::<Vec<_>>(), &mut page);
    };
    for (family, base) in [(j1, "j1b"), (ucore, "ucore32f"), (nige, "nige"), (transputer, "t800")] {
        add(&format!("On {base}"), glossary(family, base, ""), &portable);
    }
    for (file, family, base) in
        LIBRARIES.map(|(file, base)| (file, if base == "nige" { nige } else { transputer }, base))
    {
        let known = glossary(family, base, "");
        add(
            &format!("`require {file}`, on {base}"),
            glossary(family, base, &format!("require {file}")),
            &known.iter().collect::<Vec<_>>(),
        );
    }
    let path = repository("docs/words.md");
    if std::env::var_os("CROSSFORTH_BLESS").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == page,
        "docs/words.md is out of date: run with CROSSFORTH_BLESS=1"
    );
}

/// Each optional library, with the target that has most of it.
const LIBRARIES: [(&str, &str); 5] = [
    ("rectypes.fs", "nige"),
    ("cell-float.fs", "nige"),
    ("tasks.fs", "nige"),
    ("realtime.fs", "nige"),
    ("parallel.fs", "t800"),
];
