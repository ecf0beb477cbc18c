//! The prompt and the debugger, driven by scripts.

mod common;

use common::{FAMILIES, Folder, Outcome};

const PROGRAM: &str = "\
variable total
: add ( n -- ) total +! ;
: mean {: a b -- n :}
  a b + {: sum :}
  sum add
  sum 2/ ;
: dive ( -- ) 1 >r recurse r> drop ;
";

fn session(target: &str, script: &str) -> Outcome {
    let outcome = Folder::with_main(PROGRAM)
        .crossforth_with_input(&["repl", "main.fs", "-t", target], script.as_bytes());
    assert_eq!(outcome.status, 0, "{target}: {}", outcome.stderr);
    outcome
}

/// Runs a script that has no mistakes on each family.
#[track_caller]
fn check(script: &str, expected: &str) {
    for target in FAMILIES {
        let Outcome { stdout, stderr, .. } = session(target, script);
        assert_eq!((&*stdout, &*stderr), (expected, ""), "{target}");
    }
}

#[test]
fn the_stack_and_memory_last_from_line_to_line() {
    check("6 7\n*\ndup add 1 add\n. total @ .\n255 hex\n.\nbye\n1 .", "42 43 FF ");
    check(
        "9 here 40 + !\n: far here 40 + @ ;\nfar .\n5 pad !\n100 allocate drop 6 over !\n@ . pad @ .",
        "9 6 5 ",
    );
}

#[test]
fn defining_and_immediate_words_work_as_in_a_file() {
    let script = "\
: array create cells allot does> swap cells + ;
3 array row  8 1 row !
: unless postpone 0= postpone if ; immediate
: show ( flag -- )
  unless 1 row @ . then ( a comment
  over two lines ) ;
0 show
: squares 4 0 do i i * , loop ;  create table squares  variable after
table 3 cells + @ . after table - 1 cells / .
include main.fs 2 4 mean .
";
    check(script, "8 9 4 3 ");
}

#[test]
fn tokens_and_strings_that_the_target_made_stay_good() {
    let script = "\
defer greet  2variable text
: hello .\" hello \" ;  : choose ['] hello is greet s\" 2 3 +\" text 2! ;
choose
: longer 100 0 do i total +! loop greet ;
longer  text 2@ type space  text 2@ evaluate .
action-of greet ' hello = .  ' hello catch .
";
    check(script, "hello 2 3 + 5 -1 hello 0 ");
}

#[test]
fn words_run_on_the_target() {
    for (target, code) in [
        ("j1a", "code twice ( n -- n ) 2* exit end-code"),
        ("nige", "code twice ( n -- n ) lsl rts end-code"),
    ] {
        let output = session(target, &format!("{code}\n21 twice\ncycles .")).stdout;
        let (cycles, rest) = output.split_once(" cycles\n").unwrap();
        assert!((1..10).contains(&cycles.parse::<u32>().unwrap()) && rest == "42 ", "{output}");
    }
    check("key\nA\nemit", "A");
}

#[test]
fn an_error_leaves_the_state_as_it_was() {
    let script = "\
1 2 5 total !
: fails 9 total ! 77 throw ;
drop 6 total ! : lost ; nonsense
fails
drop drop drop
: broken if ;
lost
.s total @ .
";
    for target in FAMILIES {
        let Outcome { stdout, stderr, .. } = session(target, script);
        assert_eq!(stdout, "<2> 1 2 5 ", "{target}: {stderr}");
        for complaint in
            ["unknown word `nonsense`", "uncaught throw 77", "in `fails`", "underflow", "unknown word `lost`"]
        {
            assert!(stderr.contains(complaint), "{target}: {stderr}");
        }
    }
}

#[test]
fn words_can_be_looked_at() {
    for target in FAMILIES {
        let code = session(target, "see add").stdout;
        assert!(
            code.starts_with("add:  word at")
                && code.contains("main.fs:2  : add")
                && code.lines().count() > 3,
            "{code}"
        );
        assert!(session(target, "65 total c! total 1 dump").stdout.contains("41"));
        assert!(session(target, "words").stdout.contains("mean"));
    }
    check("locate add", "main.fs:2:3\n   2  : add ( n -- ) total +! ;\n");
    check(": cycles 7 ;\n/cycles cycles .", "0 cycles\n7 ");
}

/// The first line of each stop.
fn stops(target: &str, script: &str) -> Vec<String> {
    let Outcome { stdout, stderr, .. } = session(target, script);
    assert_eq!(stderr, "");
    stdout.lines().filter(|line| !line.starts_with("  ")).map(|line| line.replace("main.fs:", "")).collect()
}

#[test]
fn stepping_shows_the_stack_and_the_locals() {
    for target in FAMILIES {
        assert_eq!(
            stops(target, "9 2 4 debug mean\ns\n\n\nn\nn\nn\ns\nfinish\nc\n. ."),
            [
                "in `mean` at 3:8  ( 9 2 4 )",
                "in `mean` at 4:3  ( 9 )  a=2  b=4",
                "in `mean` at 4:5  ( 9 2 )  a=2  b=4",
                "in `mean` at 4:7  ( 9 2 4 )  a=2  b=4",
                "in `mean` at 4:9  ( 9 6 )  a=2  b=4",
                "in `mean` at 5:3  ( 9 )  sum=6  a=2  b=4",
                "in `mean` at 5:7  ( 9 6 )  sum=6  a=2  b=4",
                "in `add` at 2:16  ( 9 6 )",
                "in `mean` at 6:3  ( 9 )  sum=6  a=2  b=4",
                "3 9 ",
            ],
            "{target}"
        );
    }
}

#[test]
fn breakpoints_and_watches_stop_a_word() {
    for target in FAMILIES {
        assert_eq!(
            stops(target, "break add break main.fs:6\n2 4 mean\nc\nabort\nunbreak 2 6 mean . total @ ."),
            ["in `add` at 2:16  ( 6 )", "in `mean` at 6:3  ( )  sum=6  a=2  b=4", "4 8 "],
        );
        let watched = stops(target, "total watch 2 4 mean\nprint total\nc");
        assert!(
            watched[0].ends_with("changed from 0 to 6") && watched[1].starts_with("in `add` at 2:25"),
            "{watched:?}"
        );
        assert!(watched[2].ends_with(": 6"), "{watched:?}");

        let output = session(target, "break add\n2 4 mean\nbt\nsi\nsi").stdout;
        assert!(output.contains("in `mean` at main.fs:5:7\n      sum add"), "{output}");
        let cycles = output
            .lines()
            .rev()
            .take(2)
            .map(|line| line.split_whitespace().next().unwrap().parse::<u64>().unwrap());
        assert!(cycles.is_sorted_by(|later, earlier| later > earlier), "{output}");
        assert!(session(target, "break main.fs:1").stderr.contains("neither a word nor"));
    }
}

#[test]
fn a_fault_lands_in_the_debugger() {
    for target in FAMILIES {
        let Outcome { stdout, stderr, .. } = session(target, "5\ndive\nbt\n1 + .");
        assert!(
            stderr.contains("overflow") && stdout.contains("in `dive` at main.fs:7"),
            "{target}: {stdout}{stderr}"
        );
        assert!(stdout.ends_with("\n6 "), "{target}: {stdout}");
    }
}
