//! `parallel.fs` on both transputers.

mod common;

use common::{Folder, repository, run};

const CHIPS_AND_LEVELS: [(&str, &str); 4] =
    [("t414", "-O0"), ("t414", "-O2"), ("t800", "-O0"), ("t800", "-O2")];

fn program(source: &str) -> String {
    format!("require parallel.fs\n{source}")
}

#[track_caller]
fn check(source: &str, output: &str) {
    for (chip, level) in [("t414", "-O0"), ("t800", "-O2")] {
        assert_eq!(run(&program(source), chip, level).success(), output, "{chip} {level}");
    }
}

#[track_caller]
fn check_failure(source: &str, parts: &[&str]) {
    for level in ["-O0", "-O2"] {
        let outcome = run(&program(source), "t800", level);
        let text = outcome.stdout.clone() + &outcome.failure(1);
        assert!(parts.iter().all(|part| text.contains(part)), "{level}: {text}");
    }
}

#[test]
fn the_examples_print_what_is_recorded() {
    for name in ["zoo", "sieve"] {
        let text =
            |extension| std::fs::read_to_string(repository(&format!("examples/parallel/{name}.{extension}")));
        for (chip, level) in CHIPS_AND_LEVELS {
            assert_eq!(
                run(&text("fs").unwrap(), chip, level).success(),
                text("out").unwrap(),
                "{chip} {level}"
            );
        }
    }
}

#[test]
fn channels_carry_cells_characters_and_blocks() {
    check(
        r#"channel c  8 buffer: text
           : send  -5 c channel-!  'x' c channel-c!  s" hello" c channel-send  0 0 c channel-send ;
           : receive  c channel-@ .  c channel-c@ emit  text 5 c channel-receive  text 5 type ;
           : main  par  startp send endp  startp receive endp  endpar ;"#,
        "-5 xhello",
    );
}

#[test]
fn a_link_is_one_name_for_both_directions() {
    // A request to the host to write `A`, and the length of its reply.
    check(
        "create request  8 c, 0 c, 13 c, 1 c, 0 c, 0 c, 0 c, 1 c, 0 c, 'A' c,  8 buffer: reply
         : main  request 10 link0 channel-send  link0 channel-c@  reply 7 link0 channel-receive  . ;",
        "A6 ",
    );
}

#[test]
fn select_takes_the_guard_that_is_ready_and_open() {
    check(
        r#"3 channels c  channel shut
           : serve  select
               false shut ?guard  ." shut "  endguard
               3 0 replicate  i c guard  dup . c channel-@ .  endguard
               false 1 ?timeout  ." early "  endguard
               500 timeout  ." late "  endguard
             endselect ;
           : main  par
               startp  1 shut channel-!  endp
               startp  20 2 c channel-!  5 ms  10 1 c channel-!  endp
               serve serve serve  shut channel-@ .
             endpar ;"#,
        "2 20 1 10 late 1 ",
    );
}

#[test]
fn a_process_can_start_others_to_any_depth_and_memory_comes_back() {
    check(
        "defer tree  variable leaves
         :noname ( depth -- )  ?dup if  1- par  dup 1 :i startp tree endp  1 :i startp tree endp  endpar
           else  1 leaves +!  then ; is tree
         : main  20 0 do  4 tree  loop  leaves ? ;",
        "320 ",
    );
}

#[test]
fn each_process_has_its_own_stack_base_picture_and_exceptions() {
    check(
        ": digits  0 <# # pause # pause #> type space ;
         : fail  pause 7 throw ;
         : main  1 2 3  par
             9 1 :i startp  depth . drop  hex 171 digits  endp
             startp  1 ms  42 digits  ['] fail catch .  endp
           endpar  depth . 10 . ;",
        "1 AB 42 7 3 10 ",
    );
}

#[test]
fn a_busy_loop_lets_others_run_and_sees_what_they_store() {
    check(
        "variable ready
         : main  par  startp  begin ready @ until 2 .  endp  startp  1 .  true ready !  endp  endpar ;",
        "1 2 ",
    );
    // Both ways out of the inner loop lead backwards.
    check(
        "variable ready  variable seen
         : watch  begin  true seen !  begin ready @ until  again ;  forth-process watcher
         : main  lo-prio ['] watch run watcher  10 ms  seen ? ;",
        "-1 ",
    );
}

#[test]
fn a_named_process_stops_and_is_rerun() {
    check(
        "forth-process worker  variable total
         : counter  begin  1000 0 do  i total +!  loop  stop  again ;
         : main  lo-prio ['] counter run worker  20 ms total ?  ['] worker rerun  20 ms total ? ;",
        "499500 999000 ",
    );
}

#[test]
fn high_priority_comes_first_and_time_is_the_same_at_both() {
    check(
        "forth-process urgent
         : timed  getpriority .  ?ms 30 ms ?ms swap - 30 32 within . ;
         : main  hi-prio ['] timed run urgent  40 ms timed  hi-prio setpriority . getpriority . ;",
        "0 -1 1 -1 1 0 ",
    );
}

#[test]
fn others_print_while_one_waits_for_a_key() {
    let folder = Folder::with_main(&program(
        "channel c
         : main  par  startp  begin key c channel-c! again  endp
                      startp  2 ms '>' emit  begin c channel-c@ 1+ emit again  endp  endpar ;",
    ));
    let outcome =
        folder.crossforth_with_input(&["run", "main.fs", "-t", "t414", "--max-cycles", "9000000"], b"HAL");
    assert_eq!(outcome.success(), ">IBM");
}

#[test]
fn a_deadlock_says_who_waits_where() {
    check_failure(
        "channel ping  channel pong
         : left  ping channel-@ pong channel-! ;
         : right  pong channel-@ ping channel-! ;
         : main  par  startp left endp  startp right endp  endpar ;",
        &[
            "deadlock",
            "receive from `ping`",
            "`left` at main.fs:3",
            "receive from `pong`",
            "`right` at main.fs:4",
        ],
    );
}

#[test]
fn a_process_of_known_depth_takes_less_than_the_default() {
    let crowd = |action| format!("{action}  : main  par  250 0 times startp  act endp  endpar ;");
    check(&crowd(": act  50 ms ;"), "");
    assert_eq!(run(&program(&crowd(": act  50 ms 1 . ;")), "t414", "-O2").success(), "1 ".repeat(250));
    check_failure(&crowd(": act  50 ms  key? if recurse pause then ;"), &["no memory"]);
}

#[test]
fn running_out_of_memory_is_reported() {
    check_failure(
        ": main  par  9999 0 times startp  stop  endp  endpar ;",
        &["no memory left for another process"],
    );
    let deep = ": deep ( n -- n )  dup if  dup 1- recurse over xor *  then ;
                : main  par  400 1 :i startp  deep drop  endp  endpar ;";
    check_failure(deep, &["workspace is used up", "deep"]);
    check(&format!("2000 to process-workspace {deep}"), "");
    check_failure(": main  par  startp  999 0 do i loop  endp  endpar ;", &["data stack overflow"]);
}

#[test]
fn the_chip_itself_finds_an_overflow_when_the_process_ends() {
    let folder = Folder::with_main(&program(": main  par  startp  138 0 do i loop  endp  endpar ;"));
    let outcome =
        folder.crossforth(&["run", "main.fs", "-t", "t800", "--lenient", "--max-cycles", "9000000"]);
    assert!(outcome.stdout.contains("used up its data stack"), "{outcome:?}");
    outcome.failure(1);
}

#[test]
fn misuse_of_a_channel_is_a_fault() {
    check_failure(
        "channel c  : main  par  startp 1 c channel-! endp  startp c channel-c@ drop endp  endpar ;",
        &["`c` disagree"],
    );
    check_failure(
        "channel c  : main  par  2 0 times startp 1 c channel-! endp  endpar ;",
        &["two processes send"],
    );
}

#[test]
fn a_word_out_of_place_is_an_error() {
    check_failure(": main  startp endp ;", &["between `par` and `endpar`"]);
    check_failure(": main  5 timeout ;", &["between `select` and `endselect`"]);
}
