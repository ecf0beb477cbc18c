//! What holds for `code` words on every family.

mod common;

use common::{Folder, LEVELS, run};

/// The messages of a build of a word `w`, which has this body and is followed by `after`.
fn messages(target: &str, body: &str, after: &str) -> String {
    let source = format!(": other ;\ncode w ( -- )\n{body}\nend-code {after}\n: main  w ;");
    let outcome = Folder::with_main(&source).crossforth(&["build", "main.fs", "-t", target]);
    assert_eq!(outcome.status, 0, "{target} {body}: {}", outcome.stderr);
    outcome.stderr
}

#[test]
fn a_word_that_runs_off_its_end_gets_a_warning_there() {
    let cases = [
        ("j1a", ["1 drop", "5", "top: dup 0branch top", "dup 0branch out exit out:"]),
        ("ucore32", ["1 drop", "5", "top: top next", "dup out 0=branch exit out:"]),
        ("nige", ["zero drop", "jsl [ ' other ] nop", "top: dup beq top", "dup beq out rts out:"]),
        ("t414", ["ldc 1", "call [ ' other ] rev", "top: ldlp 1 lend-to top", "ldl 1 cj out ret out:"]),
    ];
    for (target, bodies) in cases {
        for body in bodies {
            let messages = messages(target, body, "");
            assert!(messages.contains("`w` ends without a return"), "{target} {body}: {messages}");
            assert!(messages.contains("main.fs:3:"), "{target} {body}: {messages}");
        }
        assert!(messages(target, "", "").contains("`w` ends without a return"), "{target}");
        assert_eq!(messages(target, bodies[0], "inline"), "", "{target}");
    }
}

#[test]
fn a_word_that_may_never_come_to_its_end_gets_none() {
    let cases = [
        (
            "j1a",
            [
                "noop,exit",
                "jump fetch",
                "call [ ' other ]",
                "top: 0 0branch top",
                "end drop exit word 5 end:",
            ],
        ),
        (
            "ucore32",
            ["iret", "top: top branch", "[ ' other ] call", "top: 0 top 0=branch", "end drop exit noop end:"],
        ),
        ("nige", ["nop,rts", "jmp", "jsl [ ' other ] dc.l 5", "top: zero beq top", "#.w end rts end:"]),
        ("t414", ["ret", "stopp", "ldl 1 gcall", "top: ldc 0 cj top", "top: ldc end - top ret end:"]),
    ];
    for (target, bodies) in cases {
        bodies.iter().for_each(|body| assert_eq!(messages(target, body, ""), "", "{target} {body}"));
    }
}

#[test]
fn an_inline_word_that_ends_in_a_return_gets_a_warning() {
    for (target, body) in [("j1b", "exit"), ("ucore16", "exit"), ("nige", "nop,rts"), ("t800", "ret")] {
        let messages = messages(target, body, "inline");
        assert!(messages.contains("`w` is `inline`, but ends in a return"), "{target}: {messages}");
    }
    assert_eq!(messages("nige", "jsl part bra out part: rts out:", "inline"), "");
}

#[test]
fn an_inline_word_has_code_of_its_own_only_if_something_names_it() {
    let cases = [
        ("j1a", "1 +", "jump [ ' step ]"),
        ("ucore16", "1 +", "[ ' step ] branch"),
        ("nige", "1+", "bra [ ' step ]"),
        ("t800", "adc 1", "ldl 1 call [ ' step ] ret"),
    ];
    for (target, step, via) in cases {
        let words = format!(
            "code step ( n -- n' ) {step} end-code inline  code via ( n -- n' ) {via} end-code
             variable token  token volatile"
        );
        let named = format!("{words}  ' step token !  : main  1 step .  2 token @ execute .  3 via . ;");
        for level in LEVELS {
            assert_eq!(run(&named, target, level).success(), "2 3 4 ", "{target} {level}");
        }
        let copied = Folder::with_main(&format!("{words}  : main  key step emit ;"));
        let symbols = copied.crossforth(&["symbols", "main.fs", "-t", target]).success();
        assert!(!symbols.contains("step"), "{target}: {symbols}");
    }
}
