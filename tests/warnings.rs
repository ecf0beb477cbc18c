//! Warnings about the stack effects in the source.

mod common;

use common::{Folder, repository};

/// The messages of a build that must succeed.
fn messages(source: &str) -> String {
    let outcome = Folder::with_main(source).crossforth(&["build", "main.fs", "-t", "t414", "-O1"]);
    assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    outcome.stderr
}

#[track_caller]
fn warns_once(source: &str, parts: &[&str]) {
    let messages = messages(source);
    assert_eq!(messages.to_lowercase().matches("warning:").count(), 1, "{messages}");
    parts.iter().for_each(|part| assert!(messages.contains(part), "no `{part}` in:\n{messages}"));
}

#[test]
fn a_wrong_stack_comment_is_reported_but_not_its_callers() {
    warns_once(
        ": mean ( a b -- c )  over + 2/ ;\n: main ( -- )  1 2 mean . ;",
        &["stack comment of `mean`", "main.fs:1", "the code takes 2 cells and leaves 2"],
    );
    warns_once(": show ( n -- )  dup . cr .\" done\" ;\n: main  1 show ;", &["`show`"]);
    warns_once(": down ( n -- )  dup if 1- recurse then ;\n: main  3 down ;", &["`down`"]);
}

#[test]
fn unequal_branches_are_reported_where_they_part() {
    warns_once(
        ": sign ( n -- n )\n  dup 0< if\n drop then ;\n: main  1 sign . ;",
        &["branches of `sign`", "main.fs:2", "1 cell more"],
    );
    warns_once(
        ": safe/ ( a b -- c )\n  dup 0= if exit then\n / ;\n: main  4 2 safe/ . ;",
        &["`safe/`", "returns here"],
    );
}

#[test]
fn idioms_raise_no_alarm() {
    let source = r#"
        : find-it ( n -- n true | false )  dup if true else drop false then ;
        : report ( n -- )  find-it if . then ;
        : tested ( n -- )  ?dup if . then ;
        : counted ( n -- )  begin ?dup while 1- repeat ;
        : checked ( a b -- c )  dup 0= if 1 2 3 -10 throw then / ;
        : given-up ( a b -- c )  dup 0= if abort then  dup 0< abort" negative"  + ;
        : passed-on ( x code -- )  dup if nip throw else 2drop then ;
        : gathered ( u -- )  -1 swap begin 10 /mod dup 0= until drop  begin dup 0< 0= while . repeat drop ;
        : double ( d1 -- d2 )  2dup d+ ;
        : third ( a b c -- a b c a )  2 pick ;
        : apply ( x xt -- x' )  execute ;
        : chosen ( n -- n' )  case 1 of 10 endof 2 of 20 endof dup endcase ;
        : array ( n "name" -- )  create cells allot  does> ( i -- addr )  swap cells + ;  3 array row
        : field ( n "name" -- )  create ,  does> ( addr1 body -- addr2 )  @ + ;  2 field second
        : main ( -- )
          1 report  1 tested  2 counted  4 2 checked .  1 2 given-up .  1 0 passed-on  12 gathered  1. double d.
          1 2 3 third . . . .  1 ['] 1+ apply .  1 chosen .  1 row second drop ;"#;
    assert_eq!(messages(source), "");
}

#[test]
fn the_repositorys_own_programs_raise_no_alarm() {
    let mut count = 0;
    for (folder, options) in [
        ("benches/programs", &["--entry", "bench", "--push", "1"][..]),
        ("tests/programs/core", &[]),
        ("tests/programs/language", &[]),
    ] {
        for entry in std::fs::read_dir(repository(folder)).unwrap() {
            let path = entry.unwrap().path().display().to_string();
            if path.ends_with(".fs") {
                let arguments = [&["build", &path, "-t", "t414", "-O0", "--deny-warnings"], options].concat();
                Folder::empty().crossforth(&arguments).success();
                count += 1;
            }
        }
    }
    assert!(count >= 15);
}

#[test]
fn warnings_can_be_denied() {
    let folder = Folder::with_main(": main ( -- )  1 ;");
    folder.crossforth(&["build", "main.fs", "-t", "t414", "--deny-warnings", "-o", "out.elf"]).failure(1);
    assert!(!folder.path("out.elf").exists());
}
