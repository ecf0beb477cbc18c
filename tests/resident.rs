//! `--resident`, through the target's console.

mod common;

use common::{Folder, TARGETS, repository};

/// The targets that have every word set unless told otherwise.
const ROOMY: [&str; 5] = ["j1", "j1b", "nige", "t414", "t800"];

const APPLICATION: &str = r#"
    variable count0  7 count0 !
    5 value five
    : square ( n -- n*n )  dup * ;
    : array ( u "name" -- )  create cells allot  does> swap cells + ;
    4 array slots  11 2 slots !
    : unless ( flag -- )  postpone 0= postpone if ; immediate
    : times ( u -- )  0 postpone literal postpone do ; immediate
    : later ( x -- )  postpone >r  postpone 1+  postpone r> ; immediate
    : greet ( "name" -- )  parse-name ." hello " type ;
    : secret ( -- n )  42 ; headerless
    : reveal ( -- n )  secret ;
    : apply ( n xt -- n' )  execute 1+ ;
"#;

/// A built system.
struct System {
    folder: Folder,
    target: &'static str,
}

impl System {
    fn build(target: &'static str, source: &str, options: &[&str]) -> Self {
        let folder = Folder::with_main(source);
        let arguments =
            [&["build", "main.fs", "-t", target, "--resident", "--deny-warnings"], options].concat();
        folder.crossforth(&arguments).success();
        Self { folder, target }
    }

    #[track_caller]
    fn typed(&self, input: &str) -> String {
        let arguments = ["run", "main.elf", "--max-cycles", "2000000000"];
        self.folder.crossforth_with_input(&arguments, input.as_bytes()).success()
    }

    /// Each line of `dialogue` is what is typed, then ` => `, then what follows its echo.
    #[track_caller]
    fn holds(&self, dialogue: &str) {
        let lines = dialogue.lines().map(str::trim).filter(|line| !line.is_empty());
        let turns: Vec<_> = lines.map(|line| line.rsplit_once(" =>").expect(line)).collect();
        let output = self.typed(&turns.iter().map(|(typed, _)| format!("{typed}\n")).collect::<String>());
        let mut shown = output.lines().skip(1);
        for (typed, answer) in turns {
            let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
            assert_eq!(
                words(shown.next().unwrap_or("")),
                words(&format!("{typed} {answer}")),
                "{}",
                self.target
            );
        }
    }

    fn holds_file(&self, name: &str) {
        self.holds(&std::fs::read_to_string(repository(&format!("tests/resident/{name}.txt"))).unwrap());
    }
}

#[test]
fn every_target_has_core_and_the_applications_words() {
    for target in TARGETS {
        let system = System::build(target, APPLICATION, &["-Os"]);
        for name in ["core", "application", "errors"] {
            system.holds_file(name);
        }
        let edited = system.typed("1 2x\x08 + .\r\n3 4y\x7f + .\r5 .\n");
        assert_eq!(
            edited.lines().skip(1).map(|line| line.rsplit(". ").next().unwrap()).collect::<Vec<_>>(),
            ["3  ok", "7  ok", "5  ok"]
        );
        if ROOMY.contains(&target) {
            system.holds_file("extensions");
        }
    }
}

#[test]
fn every_level_gives_the_same_system() {
    for level in ["-O0", "-O2"] {
        let system = System::build("nige", APPLICATION, &[level]);
        for name in ["core", "application", "errors", "extensions"] {
            system.holds_file(name);
        }
    }
}

#[test]
fn core_leaves_more_of_an_icestick_free_than_swapforth_does() {
    let output = Folder::empty()
        .crossforth_with_input(&["run", "-t", "j1a", "-Os", "--resident"], b"unused .\n")
        .success();
    let unused: u32 = output.split_whitespace().nth(3).unwrap().parse().unwrap();
    assert!(unused > 3206, "{output}");
}

#[test]
fn the_entry_word_runs_first_and_may_use_the_interpreter() {
    let source = ": start  s\" : cube dup dup * * ; 3 cube .\" evaluate ;  : leaves  1 . quit 2 . ;";
    assert!(
        System::build("j1a", source, &["--entry", "start"])
            .typed("2 cube .\n")
            .starts_with("27 crossforth\n2 cube . 8")
    );
    assert!(System::build("j1a", source, &["--entry", "leaves"]).typed("3 .\n").starts_with("1 3 . 3  ok"));
}

#[test]
fn word_sets_are_chosen_by_option() {
    System::build("j1a", "", &["--word-sets", "exception"]).holds(
        ": risky 5 throw ; => ok
         ' risky catch . => 5 ok
         1. => undefined word: 1.",
    );
    let refusal =
        Folder::empty().crossforth(&["build", "-t", "j1", "--resident", "--word-sets", "blocks"]).failure(2);
    assert!(refusal.contains("core-ext"), "{refusal}");
}

#[test]
fn the_applications_exceptions_and_recognizers_carry_over() {
    let source = "
        : attempt ( xt -- )  catch if  .\" failed\"  else  .\" fine\"  then ;
        : check ( n -- )  0< abort\" negative\" ;
        : rec-percent ( c-addr u -- n translator | 0 )  s\" half\" str= if  50 translate-cell  else  0  then ;
        get-recognizers ' rec-percent swap 1+ set-recognizers";
    System::build("j1b", source, &[]).holds(
        ": good 1 check ; : bad -1 check ; => ok
         ' good attempt ' bad attempt => finefailed ok
         bad => negative
         : whole half half + ; whole . => 100 ok",
    );
}

#[test]
fn words_that_cannot_have_a_header_are_named() {
    let folder = Folder::with_main(": ?leave-caller  if r> drop then ;  : ways  ['] exit ;");
    let complaint = folder.crossforth(&["build", "main.fs", "-t", "j1a", "--resident"]).failure(1);
    assert!(complaint.contains("`?leave-caller` cannot be used at the prompt"), "{complaint}");
    assert!(complaint.contains("the token of `exit`"), "{complaint}");
}

/// Cycles are exact, so this is no timed test.
#[test]
fn typed_benchmarks_take_no_more_cycles_than_in_swapforth() {
    let peers = std::fs::read_to_string(repository("benches/programs/peers-j1.tsv")).unwrap();
    for target in ["j1a", "j1b"] {
        let system = System::build(target, "", &["-Os"]);
        let rows = peers.lines().map(|line| line.split('\t').collect::<Vec<_>>());
        let rows: Vec<_> = rows.filter(|row| row[1..3] == [target, "swapforth"]).collect();
        assert_eq!(rows.len(), 8);
        for row in rows {
            let source =
                std::fs::read_to_string(repository(&format!("benches/programs/{}.fs", row[0]))).unwrap();
            let cycles = |word: &str| {
                let input = format!(
                    "{source}: a 1234 bench {0} - if abort then ; : b {0} {0} - if abort then ;\n{word}\n",
                    row[5]
                );
                let output = system
                    .folder
                    .crossforth_with_input(&["run", "main.elf", "--report", "r.json"], input.as_bytes())
                    .success();
                assert!(output.ends_with(&format!("{word}  ok\n")), "{output}");
                system.folder.json("r.json")["cycles"].as_u64().unwrap()
            };
            let taken = cycles("a") - cycles("b");
            assert!(taken <= row[3].parse().unwrap(), "{target} {}: {taken} cycles", row[0]);
        }
    }
}
