//! Programs fit the stack processors' stacks, or the user is told why not.

mod common;

use common::{Folder, LEVELS, run};

fn check(source: &str, expected: &str) {
    for target in ["j1", "j1a", "ucore16", "nige"] {
        for level in LEVELS {
            assert_eq!(run(source, target, level).success(), expected, "{target} {level}");
        }
    }
}

#[test]
fn locals_survive_a_deep_recursion() {
    let source = "
        variable moves
        : hanoi {: n a b c -- :}  n if  n 1- a c b recurse  a b + 1+ moves +!  n 1- c b a recurse  then ;
        : tak {: x y z -- r :}
          y x < if  x 1- y z recurse  y 1- z x recurse  z 1- x y recurse  recurse  else  z  then ;
        : main  10 1 2 3 hanoi moves @ .  9 6 3 tak . ;";
    check(source, "5115 6 ");
}

#[test]
fn no_constant_waits_under_a_recursive_call() {
    let source = "
        variable levels volatile  12 levels !
        : nest  dup if  1- recurse 1+  then ;
        : main  levels @ 0 do  i  loop  levels @ nest  levels @ 0 do  +  loop  . ;";
    check(source, "78 ");
}

#[test]
fn locals_of_nested_words_go_to_memory() {
    let word = |at: u32| {
        format!(": w{at} {{: a b c d -- x :}}  d c b a 1+ w{} a + b + c + d + ; noinline\n", at - 1)
    };
    let words: String = (1..=10).map(word).collect();
    check(&format!(": w0  + + + ; noinline\n{words}: main  1 2 3 4 w10 . ;"), "165 ");
}

#[test]
fn calls_that_nest_too_deeply_are_named() {
    let words: String = (1..=20).map(|at| format!(": w{at}  w{} 1+ ; noinline\n", at - 1)).collect();
    let folder = Folder::with_main(&format!(": w0  key ; noinline\n{words}: main  w20 emit ;"));
    let warning = folder.command("build main.fs -t j1a --deny-warnings").failure(1);
    assert!(
        warning.contains("the return stack may need") && warning.contains("main > w20 > w19"),
        "{warning}"
    );
    folder.command("build main.fs -t j1b --deny-warnings").success();
}

#[test]
fn a_depth_that_cannot_be_counted_is_left_to_the_emulator() {
    let folder = Folder::with_main(
        "variable veil volatile  : hide  veil ! veil @ ;
        : six  1 2 3 4 5 6 ;  : none ;
        : main  ['] none hide execute  3 0 do  ['] six hide execute  loop  depth . ;",
    );
    let size = folder.command("size main.fs -t j1a --deny-warnings").success();
    assert!(size.contains("data stack:   unbounded or unknown"), "{size}");
    assert!(folder.command("run main.fs -t j1a").failure(1).contains("data stack overflow"));
    assert_eq!(folder.command("run main.fs -t j1b").success(), "18 ");
}
