//! Work at compile time counts against the limits in proportion, so that no endless loop outlasts them.
//!
//! Each program here ends by itself, and its words take only a part of the limit. So it is the work behind those words
//! that reaches the limit, or must not.

mod common;

use common::{Folder, Outcome};

/// `times` runs a token, and `repeated` evaluates a string, so many times.
const HELPERS: &str = r#"
: times ( xt u -- )  0 do  dup >r execute r>  loop  drop ;
: repeated ( c-addr u1 u2 -- )  0 do  2dup 2>r evaluate 2r>  loop  2drop ;
"#;

fn build(source: &str) -> Outcome {
    let folder = Folder::with_main(&format!("{HELPERS}{source}\n: main ;"));
    folder.write("empty.fs", "");
    folder.write("blanks.fs", " ".repeat(100_000));
    folder.command("build main.fs -t j1b --max-steps 5000000 --max-memory 8")
}

#[track_caller]
fn reaches(flag: &str, source: &str) {
    let message = build(source).failure(1);
    assert!(message.contains(flag), "{source}\n{message}");
}

#[test]
fn files_count_by_their_number_and_their_length() {
    for source in [
        r#"s" include empty.fs" 1000 repeated"#,
        r#"s" require blanks.fs" 200 repeated"#,
        r#":noname  s" blanks.fs" file-status 2drop ;  150 times"#,
        r#"s" log" w/o create-file throw constant log
           :noname  s" line" log write-line throw  log flush-file throw ;  1000 times"#,
    ] {
        reaches("--max-steps", source);
    }
}

#[test]
fn searches_count_what_they_pass() {
    for source in [
        r#"vocabulary first  also first  s" : x ; x" 3000 repeated"#,
        r#": many  s" 0 {: x :}" 2500 repeated ; immediate  : user  many ;"#,
        r#"s" marker m  4 allot create x  m" 3000 repeated"#,
        ": many  3000 0 do  ]] 0 if leave [[  loop  3000 0 do  postpone then  loop ; immediate
         : user  0 0 do many loop ;",
    ] {
        reaches("--max-steps", source);
    }
}

#[test]
fn text_counts_each_time_that_it_is_read() {
    let comment = "-".repeat(10_000);
    reaches(
        "--max-steps",
        &format!("variable n  : back  1 n +!  n @ 1000 < if 0 >in ! then ;\n( {comment} ) back"),
    );
}

#[test]
fn work_that_ends_in_a_throw_counts_too() {
    let text = "x".repeat(10_000);
    reaches(
        "--max-steps",
        &format!(r#":noname  s" {text}" 1+ ['] find-name catch drop 2drop ;  1000 times"#),
    );
}

#[test]
fn whatever_grows_counts_as_memory() {
    for source in [
        ": many  [: ]] ahead then [[ ;] 40000 times ; immediate  : user  many ;",
        ": many  [: postpone exit ;] 60000 times ; immediate  : user  many ;",
        "variable x  :noname  ['] drop set-does>  x @ execute ; x !  create y  latestxt x @ swap x !  80000 times",
    ] {
        reaches("--max-memory", source);
    }
}

#[test]
fn giving_memory_back_costs_no_more_after_many_variables() {
    build(r#"s" variable v" 2000 repeated  :noname  4 allot -4 allot ;  20000 times"#).success();
}

#[test]
fn messages_are_counted_once_there_are_too_many_to_read() {
    let numbers: String = (0..150).map(|index| format!("{} drop\n", (1u64 << 40) + index)).collect();
    let message = build(&format!("{numbers} frobnicate")).failure(1);
    assert_eq!(message.matches("does not fit").count(), 100);
    assert!(message.contains("`frobnicate`") && message.contains("50 more messages"), "{message}");
}

#[test]
fn only_so_many_files_are_open_at_once() {
    let folder = Folder::with_main(r#": flood  begin  s" main.fs" r/o open-file throw drop  again ;  flood"#);
    assert!(folder.command("build main.fs -t j1").failure(1).contains("-37"));
}

#[test]
fn no_flag_lets_nesting_overflow_the_compilers_own_stack() {
    for source in [r#": f  s" f" evaluate ;  f"#, "defer f  :noname  ['] f catch throw ; is f  f"] {
        let outcome = Folder::with_main(source).command("build main.fs -t j1 --max-depth 4000000000");
        assert!(outcome.failure(1).contains("nest more than 100000 deep"));
    }
}
