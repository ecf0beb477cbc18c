//! How compile time reaches the image: addresses, sections, files, and what abstractions cost.

mod common;

use common::{Folder, LEVELS, Outcome, run};

const FAMILIES: [&str; 5] = ["j1a", "ucore16b", "ucore27", "nige", "t414"];

#[track_caller]
fn prints(source: &str, expected: &str) {
    for (target, level) in FAMILIES.into_iter().flat_map(|target| LEVELS.map(|level| (target, level))) {
        assert_eq!(run(source, target, level).success(), expected, "{target} {level}");
    }
}

fn image(source: &str, target: &str) -> Vec<u8> {
    let folder = Folder::with_main(source);
    folder.crossforth(&["build", "main.fs", "-t", target, "-o", "main.bin"]).success();
    folder.read("main.bin")
}

#[test]
fn a_token_survives_being_moved_by_the_byte() {
    let source = "variable old  variable new  3 cells buffer: odd  :noname 7 . ; old !
        old odd 1+ cell cmove  odd 1+ new cell cmove  odd 3 cells erase  : main new @ execute ;";
    prints(source, "7 ");
}

#[test]
fn a_range_over_several_variables_reaches_them_all() {
    let clear = "variable a  variable b  here first - constant size
        : main 1 a ! 2 b !  first size (hide) erase  a ? b ? ;";
    let hide = "variable hidden volatile  : (hide) hidden ! hidden @ ;";
    prints(&format!("{hide} here constant first {clear}"), "0 0 ");
    prints(&format!("{hide} create first {clear}"), "0 0 ");
    prints(&format!("{hide} variable first {clear}"), "0 0 ");
}

#[test]
fn an_address_that_was_mangled_still_reaches_its_data() {
    prints("variable v  v invert constant key  : main 1 v !  2 key invert !  v ? ;", "2 ");
}

#[test]
fn data_space_goes_on_at_run_time() {
    let source = ": fill-up begin 50 allot again ;  create list 1 ,
        : main 2 , 3 ,  list 2 cells + ?  ['] fill-up catch .  unused 50 u< .  .\" intact\" ;";
    prints(source, "3 -8 -1 intact");
}

#[test]
fn deferred_words_and_bodies_work_at_run_time() {
    let source = "defer d  create x 5 ,  create y 6 ,  create tokens ' x , ' y ,
        : main 2 0 do tokens i cells + @ >body ? loop  ['] negate ['] d defer!  4 d .  action-of d ['] negate = . ;";
    prints(source, "5 6 -4 -1 ");
}

#[test]
fn an_uncaught_abort_prints_its_text() {
    let outcome = run(": main 1 abort\" out of paper\" ;", "j1", "-O2");
    assert_eq!((outcome.status, &*outcome.stdout), (1, "out of paper\n"));
}

#[test]
fn what_is_printed_at_compile_time_goes_to_stderr() {
    let outcome = run(".( early) 1 .  : main 2 . ;  bye  no-such-word", "j1", "-O2");
    assert_eq!((&*outcome.stderr, &*outcome.stdout), ("early1 \n", "2 "));
}

#[test]
fn a_const_costs_no_more_than_a_fetch() {
    for target in FAMILIES {
        let fetched = image("create five 5 ,  : main five @ emit ;", target);
        assert_eq!(
            image(": const create , ['] @ set-does> ;  5 const five  : main five emit ;", target),
            fetched
        );
    }
}

#[test]
fn a_driver_of_ones_own_costs_a_plain_call() {
    let driver = "action-of emit alias serial  : shout toupper serial ;";
    let deferred = format!("{driver} ' shout is emit  : main 'a' emit key emit ;");
    for target in FAMILIES {
        assert_eq!(
            image(&deferred, target),
            image(&format!("{driver} : main 'a' shout key shout ;"), target)
        );
    }
    prints(&format!("{driver} : main .\" ab\" ['] shout is emit .\" cd\" ;"), "abCD");
}

#[test]
fn sections_place_data_where_they_say() {
    let source = "cdata $0000 $27FF section rom  idata $3000 $30FF section ram  udata $3800 $38FF section spare
        10 equ size  size buffer: scratch  4 reserve equ stack
        interpreter  : table: create 0 do i , loop does> swap cells + @ ;
        compiler  : twice postpone 2* ;
        target  cdata 3 table: index  idata variable count  $3080 org  create fixed 9 ,
        : main hex  ['] index >body $2800 < .  2 index twice .  count u. fixed u. fixed ?  scratch u. stack u. ;";
    let folder = Folder::with_main(source);
    let output = folder.crossforth(&["run", "main.fs", "-t", "j1a", "--report", "report.json"]).success();
    assert_eq!(output, "-1 4 3000 3080 9 3800 380A ");
    assert!(folder.json("report.json")["data_bytes"].as_u64().unwrap() < 20);
}

#[test]
fn files_are_read_and_written_at_compile_time() {
    let folder = Folder::with_main(
        r#"s" font.bin" r/o bin open-file throw constant font-file
        create font  font-file file-size throw drop dup allot  font swap font-file read-file throw constant size
        font-file close-file throw
        s" notes.txt" r/o open-file throw constant notes  20 buffer: line
        line 20 notes read-line throw 2drop  line 20 notes read-line throw drop constant length
        s" log.txt" w/o create-file throw constant log  s" built" log write-line throw
        s" gone" r/o open-file nip constant missing
        : main  font size bounds do i c@ . loop  line length type space  missing .  [ s" font.bin" slurp-file ] 2literal + 1- c@ . ;"#,
    );
    folder.write("font.bin", [1, 13, 10, 255]);
    folder.write("notes.txt", "first\r\nsecond\r\n");
    assert_eq!(
        folder.crossforth(&["run", "main.fs", "-t", "ucore16"]).success(),
        "1 13 10 255 second -38 255 "
    );
    assert_eq!(folder.read("log.txt"), b"built\n");
}

#[test]
fn a_defining_word_can_end_in_assembly() {
    let source =
        ": second create , , ;code ( addr -- x ) 4 + fetch.l,rts end-code  1 2 second one  : main one . ;";
    assert_eq!(run(source, "nige", "-O2").success(), "1 ");
}

#[test]
fn the_options_reach_the_source_and_start_up() {
    let folder = Folder::with_main("require part.fs  : start + size + part + ;");
    folder.write("lib/part.fs", "100 constant part");
    let options =
        "run main.fs -t j1 --entry START --push 1 --push 0x10 -D size=$20 -I lib --report report.json";
    folder.crossforth(&options.split(' ').collect::<Vec<_>>()).success();
    assert_eq!(folder.json("report.json")["stack"], serde_json::json!([149]));
}

#[test]
fn the_ir_can_be_shown_after_a_pass() {
    let folder = Folder::with_main(": main 6 7 * emit ;");
    let dump = |pass| folder.crossforth(&["build", "main.fs", "-t", "j1", "--dump-ir", pass]).stderr;
    assert!(dump("source").contains("after source") && !dump("source").contains("42"));
    assert!(dump("final").contains("42"));
}

#[test]
fn the_date_is_that_of_the_build_or_comes_with_a_warning() {
    let folder =
        Folder::with_main("create date  time&date , , , , , ,  : main  6 0 do  date i cells + ?  loop ;");
    let on = |date: &str| {
        Outcome::from(
            folder.process(&["run", "main.fs", "-t", "j1"]).env("SOURCE_DATE_EPOCH", date).output().unwrap(),
        )
    };
    for (seconds, date) in [
        ("0", "1970 1 1 0 0 0 "),
        ("951868799", "2000 2 29 23 59 59 "),
        ("1735648496", "2024 12 31 12 34 56 "),
        ("4107542400", "2100 3 1 0 0 0 "),
    ] {
        let Outcome { stdout, stderr, .. } = on(seconds);
        assert_eq!((&*stdout, &*stderr), (date, ""));
    }
    assert!(on("yesterday").failure(1).contains("SOURCE_DATE_EPOCH is `yesterday`"));
    let today = on("");
    assert!(
        today.stderr.contains("warning: `time&date` reads the clock") && today.stdout.starts_with("20"),
        "{today:?}"
    );
}
