//! The word sets, at compile time and on every target, and `crossforth test` itself.

mod common;

use common::{Folder, repository};

fn passes_everywhere(name: &str) {
    let folder = Folder::empty();
    let file = repository(&format!("tests/words/{name}.fs"));
    folder.crossforth(&["test", &file, "-t", "all", "--report", "report.json"]).success();
    let report = folder.json("report.json");
    let written = std::fs::read_to_string(&file).unwrap().matches("t{ ").count();
    assert_eq!(report["tests"], 12 * written);
    assert!(report["on_target"].as_u64().unwrap() as usize >= 6 * written, "{report}");
}

macro_rules! word_sets {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            passes_everywhere(stringify!($name));
        }
    )*};
}

word_sets!(core double exceptions locals memory strings xchars tools extensions);

fn failing(source: &str) -> String {
    let outcome = Folder::with_main(source).crossforth(&["test", "main.fs", "-t", "j1b"]);
    assert_eq!(outcome.status, 1, "{outcome:?}");
    outcome.stdout
}

#[test]
fn a_wrong_result_gives_place_target_expected_and_actual() {
    let output = failing("t{ 1 1 + -> 2 }t\nt{ 2 2 + -> 5 }t\nt{ #errors @ -> 1 }t");
    for part in ["main.fs:2:1", "j1b", "expected ( 5 )", "actual   ( 4 )"] {
        assert!(output.contains(part), "{output}");
    }
    assert!(output.ends_with("\n2 passed, 1 failed\n"), "{output}");
}

#[test]
fn stack_output_and_data_must_agree_with_the_target() {
    for (on_target, complaint) in [
        ("1 v ! 'a' emit 3", "leaves another stack"),
        ("1 v ! 'b' emit 2", "leaves other output"),
        ("9 v ! 'a' emit 2", "leaves another cell at `v` + 0"),
        ("1 v ! 1 w ! 'a' emit 2", "leaves another cell at `w` + 0"),
        ("7 throw 2", "throws 7"),
    ] {
        let source =
            format!("variable v variable w : f 1 v ! 'a' emit 2 ; :target f {on_target} ; t{{ f -> 2 }}t");
        let output = failing(&source);
        assert!(output.contains(&format!("on j1b, `f` {complaint}")), "{output}");
    }
}

#[test]
fn a_throw_fails_only_its_own_test() {
    let output = failing("t{ 1 0 / -> 0 }t\nt{ nonesuch\n -> }t\nt{ 1 -> 1 }t");
    assert!(output.contains("division by zero") && output.contains("unknown word `nonesuch`"), "{output}");
    assert!(output.ends_with("\n1 passed, 2 failed\n"), "{output}");
}

#[test]
fn the_test_words_can_be_compiled_and_need_not_pair_up() {
    let source =
        ": check ( n -- ) >r t{ r@ r@ + -> r> 2* }t ;  3 check 4 check  t{ 5 drop  t{ 1 -> 1 }t  2 -> 2 }t
        true verbose ! testing aloud";
    let output = Folder::with_main(source).crossforth(&["test", "main.fs", "-t", "j1"]).success();
    assert!(output.contains("testing aloud") && output.ends_with("\n4 passed, 0 failed\n"), "{output}");
}

#[test]
fn both_runs_get_the_same_keys() {
    let folder = Folder::with_main("9 buffer: line  t{ line 9 accept line c@ key -> 2 'a' 'z' }t");
    let output = folder.crossforth_with_input(&["test", "main.fs", "-t", "j1a"], b"abx\x08\rz").success();
    assert!(output.contains("1 on the target"), "{output}");
}

#[test]
fn a_word_that_uses_a_device_runs_on_the_emulator_alone() {
    let folder = Folder::with_main(
        "variable sent  : send ( char -- 1 ) $1000 io!  1 sent +!  1 ;\nt{ 'Q' send sent @ -> 1 1 }t",
    );
    let output = folder.crossforth(&["test", "main.fs", "-t", "j1b"]).success();
    assert!(output.starts_with('Q') && output.ends_with("\n1 passed, 0 failed\n"), "{output}");
}

#[test]
fn tests_do_not_run_on_a_resident_system() {
    let message = Folder::with_main("").crossforth(&["test", "main.fs", "-t", "j1", "--resident"]).failure(2);
    assert!(message.contains("run --resident"), "{message}");
}

#[test]
fn a_failed_test_stops_a_build() {
    let message =
        Folder::with_main("t{ 1 -> 2 }t : main ;").crossforth(&["build", "main.fs", "-t", "j1"]).failure(1);
    assert!(message.contains("wrong result"), "{message}");
}
