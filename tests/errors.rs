//! What every kind of mistake in the source is told. The messages are snapshots: read them when they change.

mod common;

use common::Folder;

/// Each is a name, and the text of `main.fs`.
const MISTAKES: &[(&str, &str)] = &[
    ("unknown word", ": square dup * ;\n: main 3 sqare . ;"),
    (
        "several errors",
        ": one frob ;\n: two 1 if 2 ;\n: three frob nicate ;\n: four\n  nicate ;\n: main one two ;",
    ),
    ("own name", ": fact dup if dup 1- fact * then ;"),
    ("number in another base", "2 base ! 123"),
    ("float", ": main 1e3 ;"),
    ("no-break space", ": main 1\u{a0}2 ;"),
    ("missing blank in a string", ": main .\"Hello\" ;"),
    ("missing blank in a comment", ": main (no result) ;"),
    ("missing blank before a semicolon", ": main 1 .;"),
    ("word of an optional library", ": main pause ;"),
    ("no main", ": start ;"),
    ("then without if", ": main 1 then ;"),
    ("crossed structures", ": main 1 if 3 0 do\n  then loop ;"),
    ("repeat without while", ": main begin 1 repeat ;"),
    ("leave outside a loop", ": main leave ;"),
    ("if outside a definition", "1 if 2 then"),
    ("open definition", ": main 1 2 +\n"),
    ("forgotten semicolon", ": one 1\n: main one ;"),
    ("forgotten semicolon before a variable", ": one 1\nvariable total"),
    ("second semicolon", ": main 1 . ; ;"),
    ("open bracket", ": main [ 1 2 + ;"),
    ("open quotation", ": main [: 1 ;"),
    ("open string", ": main .\" Hello ;"),
    ("open comment", ": main ( a -- b\n  dup ;"),
    ("open skipped conditional", "0 [if]\n: main ;"),
    ("open postponing", ": macro ]] dup ;\n"),
    ("open locals", ": main {: a b ;"),
    ("local out of scope", ": main 1 if 2 { x } then x ;"),
    ("missing name", "5 constant\n"),
    ("underflow", ": average + 2/ ;\n1 average"),
    ("division by zero", ": inverse 1000 swap / ;\n: table, 3 0 do i inverse , loop ;\ntable,"),
    ("wild address", "$7000 @"),
    ("misaligned address", "create bytes 4 allot\nbytes 1+ @"),
    ("wild token", "1234 execute"),
    ("port at compile time", "1 4 io!"),
    ("unbalanced return stack", ": park >r ;\n1 park"),
    ("unset defer", "defer later\nlater"),
    ("to a constant", "5 constant five\n6 to five"),
    ("does without create", ": maker does> @ ;\n: plain ;\nmaker"),
    ("abort with text", ": check abort\" the table is too long\" ;\ntrue check"),
    ("error under evaluate", ": calculate s\" 1 2 pluss\" evaluate ;\ncalculate"),
    ("missing include", "include nowhere.fs"),
    ("circular include", "include main.fs"),
    ("error in an include", "include parts/broken.fs"),
    ("host-only word", ": entry, create , ;\n: register 5 entry, ;\n: main register ;"),
    ("buffer of the compiler", ": main state @ . ;"),
    ("multiplied token in data", ": one 1 ;\ncreate table ' one 2 * ,\n: main table @ execute ;"),
    ("multiplied token in code", "' dup 3 * constant odd\n: main odd . ;"),
    ("token decides a branch", ": low? 100 < if 1 then ;\n' dup low?"),
    ("data too large", "create small 100 allot\ncreate big 8100 allot"),
    ("allot gives back too much", "-2 allot"),
    ("udata at compile time", "udata $3000 $30FF section ram\n4 buffer: count\n0 count !"),
    ("section outside memory", "idata $8000 $80FF section ram"),
    ("assembly without an effect", "code twice dup end-code"),
    ("unknown instruction", "code twice ( n -- n ) frobnicate end-code"),
    ("date at run time", ": main time&date ;"),
    ("endless recursion", ": down recurse 1 ;\ndown"),
    ("endless pushes", ": flood begin 1 again ;\nflood"),
    ("endless evaluate", ": again? s\" again?\" evaluate ;\nagain?"),
    ("endless loop", ": wait begin again ;\nwait"),
    ("endless definitions", ": breed begin s\" : x ;\" evaluate again ;\nbreed"),
];

#[test]
fn every_mistake_has_its_message() {
    let mut messages = String::new();
    for (name, source) in MISTAKES {
        let folder = Folder::with_main(source);
        folder.write("parts/broken.fs", "\\ A part.\n1 0 mod");
        folder.write("out.hex", "the last good image");
        let limits = ["--max-steps", "3000000", "--max-memory", "1"];
        let message = folder
            .crossforth(&[&["build", "main.fs", "-t", "j1a", "-o", "out.hex"][..], &limits].concat())
            .failure(1);
        assert_eq!(folder.read("out.hex"), b"the last good image");
        messages += &format!("=== {name}\n{message}\n");
    }
    insta::assert_snapshot!(messages);
}

#[test]
fn code_that_does_not_fit_gives_the_excess_and_the_biggest_words() {
    let source = ": ports 3000 0 do i postpone literal postpone dup postpone io! loop ; immediate
: huge ports ; noinline\n: main huge ;";
    let message = Folder::with_main(source).crossforth(&["build", "main.fs", "-t", "j1a", "-O1"]).failure(1);
    for part in ["does not fit in j1a", "bytes too large", "main.fs:2:3", "`huge` takes"] {
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn a_literal_too_wide_is_a_warning_that_can_be_denied() {
    let folder = Folder::with_main(": main 70000 . 65535 . -32768 . ;");
    let outcome = folder.crossforth(&["run", "main.fs", "-t", "j1"]);
    assert_eq!(outcome.stderr.matches("warning").count(), 1, "{outcome:?}");
    assert!(outcome.stderr.contains("`70000` does not fit in 16 bits"), "{outcome:?}");
    assert_eq!(outcome.success(), "4464 -1 -32768 ");
    folder.crossforth(&["run", "main.fs", "-t", "j1", "--deny-warnings"]).failure(1);
    folder.crossforth(&["run", "main.fs", "-t", "j1b", "--deny-warnings"]).success();
}

#[test]
fn a_taken_conditional_left_open_is_a_warning() {
    let outcome = Folder::with_main("1 [if]\n: main 1 . ;").crossforth(&["run", "main.fs", "-t", "j1"]);
    assert!(
        outcome.stderr.contains("has no `[then]`") && outcome.stderr.contains("main.fs:1:3"),
        "{outcome:?}"
    );
    assert_eq!(outcome.success(), "1 ");
}

#[test]
fn a_host_only_token_in_data_throws_and_names_the_word() {
    let source = ": definer create ;  create table ' definer ,  : main table @ execute ;";
    let outcome = Folder::with_main(source).crossforth(&["run", "main.fs", "-t", "j1"]);
    assert_eq!(outcome.stdout, "definer works only at compile time\n");
    assert!(outcome.failure(1).contains("-21"));
}

#[test]
fn a_file_that_cannot_be_read_is_wrong_usage() {
    assert!(Folder::empty().crossforth(&["build", "gone.fs", "-t", "j1"]).failure(2).contains("gone.fs"));
}
