//! Forth that plays with its stacks: each program prints the same on every family at every level, or is refused.

mod common;

use common::{LEVELS, run};

const FAMILIES: [&str; 4] = ["j1", "ucore32", "nige", "t414"];

#[track_caller]
fn prints(source: &str, expected: &str) {
    for target in FAMILIES {
        for level in LEVELS {
            let outcome = run(source, target, level);
            assert_eq!(
                (outcome.status, outcome.stdout.trim_end()),
                (0, expected),
                "{target} {level}: {}",
                outcome.stderr
            );
        }
    }
}

#[track_caller]
fn fails(source: &str, parts: &[&str]) {
    for level in ["-O0", "-O2"] {
        let message = run(source, "j1", level).failure(1);
        parts.iter().for_each(|part| assert!(message.contains(part), "no `{part}` in:\n{message}"));
    }
}

#[test]
fn a_word_leaves_its_caller() {
    prints(
        ": ?done  if r> drop exit then ;
         : once  ?done 1 . ;  inline
         : outer  once 2 . ;
         : far  r> drop r> drop ;  : near  far 3 . ;  : farther  near 4 . ;
         : main  0 outer  -1 outer  farther 5 . ;",
        "1 2 2 5",
    );
}

#[test]
fn a_word_leaves_its_callers_loop() {
    prints(
        ": ?found ( n flag -- n | )  if r> drop unloop exit then drop ;
         : root ( n -- root )  100 0 do  i over i i * = ?found  loop  -1 ;
         : main  49 root . drop  50 root . drop ;",
        "7 -1",
    );
}

#[test]
fn words_reach_under_their_return_address() {
    prints(
        "variable parked
         : my>r  r> swap >r >r ;  : myr>  r> r> swap >r ;  : my-rdrop  r> r> drop >r ;
         : my-i  r> { back }  r@ back >r ;
         : my2>r  r> parked !  swap >r >r  parked @ >r ;
         : loud>r  r> over . swap >r >r ;
         : main  1 my>r 2 my>r my-rdrop myr> .  4 2 do my-i . loop  4 5 my2>r r> r> . .  6 loud>r r> . ;",
        "1 2 3 4 5 6 6",
    );
}

#[test]
fn a_coroutine_between_known_words() {
    prints(
        ": co  r> r> swap >r >r ;  : bracket  1 . co 3 . ;  : user  bracket 2 . ;  : main  user 4 . ;",
        "1 2 3 4",
    );
}

#[test]
fn a_recursive_word_calls_one_that_leaves_it() {
    prints(
        ": 0exit  dup 0= if r> drop then ;  : down  0exit dup . 1- recurse ;  : main  3 down . ;",
        "3 2 1 0",
    );
}

#[test]
fn exit_is_executed() {
    prints(
        "create ways  ' exit ,  ' 1+ ,
         : way ( n i -- n' )  cells ways + @ execute  10 * ;
         : direct  1 ['] exit execute 1+ ;
         : looped  3 0 do  i ['] 1+ ways ! ways @ execute .  loop ;
         : main  1 0 way .  1 1 way .  direct .  looped ;",
        "1 20 1 1 2 3",
    );
}

#[test]
fn the_return_stack_varies_in_depth() {
    prints(
        ": digits ( u -- )  -1 >r  begin 10 /mod swap >r dup 0= until drop  begin r> dup 0< 0= while . repeat drop ;
         : maybe ( x flag -- x | )  dup if swap >r else nip then  3 0 do i . loop  if r> . then ;
         : kept  7 8 9 3 n>r  0 .  nr> . . . . ;
         : main  123 digits  5 -1 maybe  5 0 maybe  kept ;",
        "1 2 3 0 1 2 5 0 1 2 0 3 9 8 7",
    );
}

#[test]
fn a_users_own_n_to_r() {
    prints(
        "variable back
         : my-n>r  r> back !  dup begin dup while rot >r 1- repeat drop >r  back @ >r ;
         : my-nr>  r> back !  r> dup begin dup while r> rot rot 1- repeat drop  back @ >r ;
         : main  7 8 2 my-n>r  0 .  my-nr> . . . ;",
        "0 2 8 7",
    );
}

#[test]
fn a_throw_leaves_the_stack_as_the_source_had_it() {
    prints(
        ": down  1- dup 0> if recurse else 99 throw then ;
         : more  1+ 7 8 9 5 throw ;
         : fewer  2drop 6 throw ;
         : main  3 ['] down catch . .  1 ['] more catch . .  1 2 ['] fewer catch . depth . 2drop ;",
        "99 0 5 2 6 2",
    );
}

#[test]
fn a_throw_passes_loops_tokens_and_the_auxiliary_stack() {
    prints(
        "defer action  : risky ( n -- )  3 = 4 and throw ;  : calm ( n -- )  . ;
         : each  5 0 do  i >r  1 1 n>r  r@ action  nr> 2drop  r> drop  loop ;
         : inner  ['] each catch dup . throw ;
         : main  9 1 n>r  ['] calm is action inner  ['] risky is action ['] inner catch .  nr> . . ;",
        "0 1 2 3 4 0 4 4 1 9",
    );
}

#[test]
fn counts_known_only_at_run_time() {
    prints(
        "variable n  volatile
         : sum ( x1 .. xn n -- sum )  0 swap 0 ?do + loop ;
         : main  2 n !  10 20 30 n @ pick .  n @ roll .  n @ sum .  depth . ;",
        "10 10 50 0",
    );
}

#[test]
fn a_deep_pick_fits_a_shallow_return_stack() {
    let source =
        "variable n  volatile  : main  1 2 3 4 5 6 7 8 9 10  9 n !  n @ pick .  n @ roll . . depth . ;";
    assert_eq!(run(source, "j1a", "-O2").success(), "1 1 10 8 ");
}

#[test]
fn a_cell_that_only_another_path_needs_may_be_missing() {
    prints("variable flag  volatile  : ?swap  if swap then ;  : main  1 flag @ ?swap . ;", "1");
}

#[test]
fn a_deferred_word_has_no_frame_of_its_own() {
    prints("defer done  : out  r> drop ;  ' out is done  : user  1 . done 2 . ;  : main  user 3 . ;", "1 3");
}

#[test]
fn a_word_calls_the_rest_of_its_caller() {
    prints(
        ": call  >r ;  : hexly  r> base @ >r hex call r> base ! ;  : .hex  hexly . ;  : main  255 .hex 255 . ;",
        "FF 255",
    );
}

#[test]
fn an_uncaught_throw_fails_the_run() {
    fails(": main  42 throw ;", &["42"]);
    fails(": risky  7 throw ;  : main  ['] risky catch 1+ throw ;", &["8"]);
}

#[test]
fn an_unbalanced_return_stack_of_varying_depth_is_caught_as_it_runs() {
    fails("variable n  volatile  : main  n @ 0= if 1 >r then  n @ if r> drop then ;", &["-25"]);
}

#[test]
fn what_cannot_be_followed_is_refused() {
    let leave = ": leave-caller  r> drop ;\n";
    fails(
        &format!("{leave}create table ' leave-caller ,\n: main table @ execute ;"),
        &["`leave-caller`", "token", "main.fs:1"],
    );
    fails(
        ": deep  dup if 1- recurse then r> drop ;\n: user 3 deep ;\n: main user ;",
        &["`deep`", "recursive", "main.fs:1"],
    );
    fails(": inline-data  r> dup cell+ >r @ ;\n: main inline-data . ;", &["used as data", "main.fs:1"]);
    fails(": main\n 5 >r ;", &["not a return address", "main.fs:2"]);
    fails(": main\n 5 0 do exit loop ;", &["`unloop`", "main.fs:2"]);
    fails(": main  r> drop ;", &["`main`", "entry word"]);
}
