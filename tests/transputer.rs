//! What is particular to the transputer: its images, its assembly, its stacks and its strict mode.

mod common;

use common::{Folder, LEVELS, Outcome, run};

const CHIPS: [&str; 2] = ["t414", "t800"];
const GREETING: &str = r#"variable n  41 n !  : main  ." hello "  1 n +!  n ?  key emit ;"#;

#[track_caller]
fn check(source: &str, output: &str) {
    for chip in CHIPS {
        for level in LEVELS {
            assert_eq!(run(source, chip, level).success(), output, "{chip} {level}");
        }
    }
}

#[track_caller]
fn assert_fails(outcome: Outcome, status: i32, part: &str) {
    let messages = outcome.failure(status);
    assert!(messages.contains(part), "{messages}");
}

fn on_board(source: &str, settings: &str) -> Folder {
    let folder = Folder::with_main(source);
    folder.write("board.toml", format!("version = 1\nbase = \"t800\"\n{settings}"));
    folder
}

/// Runs a first stage in strict mode.
fn boot(code: &str) -> Outcome {
    let (folder, code) = (Folder::empty(), hex::decode(code.replace(' ', "")).unwrap());
    folder.write("first.bin", [&[code.len() as u8], &code[..]].concat());
    folder.crossforth(&["run", "first.bin", "-t", "t414", "--strict", "--max-cycles", "100000"])
}

#[test]
fn a_boot_file_starts_from_junk_and_ends_through_the_host() {
    let folder = Folder::with_main(GREETING);
    for chip in CHIPS {
        folder.crossforth(&["build", "main.fs", "-t", chip, "-o", "app.btl"]).success();
        let arguments = ["run", "app.btl", "-t", chip, "--strict", "--report", "report.json"];
        assert_eq!(folder.crossforth_with_input(&arguments, b"!").success(), "hello 42 !");
        assert_eq!(folder.json("report.json")["stop"], "exit");
    }
}

#[test]
fn a_boot_file_talks_to_the_link_that_it_came_down() {
    let folder = on_board(GREETING, "[console]\nlink = 2");
    folder.crossforth(&["build", "main.fs", "-t", "t800", "-o", "app.btl"]).success();
    let outcome = folder.crossforth_with_input(&["run", "app.btl", "-t", "board.toml", "--strict"], b"!");
    assert_eq!(outcome.success(), "hello 42 !");
}

#[test]
fn a_boot_file_tells_the_host_of_a_failure() {
    let folder = Folder::with_main(": main 5 throw ;");
    folder.crossforth(&["build", "main.fs", "-t", "t414", "-o", "app.btl"]).success();
    assert_fails(folder.crossforth(&["run", "app.btl", "-t", "t414"]), 1, "failed");
}

#[test]
fn a_rom_starts_at_its_last_two_bytes_and_copies_its_data() {
    let folder = on_board(GREETING, "[memory]\nrom_size = 4096\nsize = 4096\n[console]\nlink = 1");
    folder.crossforth(&["build", "main.fs", "-t", "board.toml", "-o", "rom.bin"]).success();
    let rom = folder.read("rom.bin");
    assert_eq!((rom.len(), &rom[4094..]), (4096, &[0x60, 0x00][..]));
    let outcome = folder.crossforth_with_input(&["run", "rom.bin", "-t", "board.toml", "--strict"], b"!");
    assert_eq!(outcome.success(), "hello 42 !");
}

#[test]
fn a_program_that_does_not_fit_its_rom_is_refused() {
    let folder = on_board("create table 600 allot  : main table 600 type ;", "[memory]\nrom_size = 512");
    folder.crossforth(&["build", "main.fs", "-t", "board.toml", "-o", "rom.bin"]).failure(1);
    assert!(!folder.path("rom.bin").exists());
}

#[test]
fn a_board_that_cannot_be_is_refused() {
    for (settings, part) in [
        ("[memory]\nsize = 5000", "multiple of 256"),
        ("[memory]\nsize = 4096\n[stacks]\nreturn = 1000", "leaves none"),
        ("[console]\nlink = 4", "console.link"),
    ] {
        assert_fails(
            on_board(": main ;", settings).crossforth(&["run", "main.fs", "-t", "board.toml"]),
            2,
            part,
        );
    }
}

#[test]
fn cells_beyond_the_three_registers_pass_both_ways() {
    check(
        ": turn ( a b c d e f -- f a b c d e )  >r 2>r 2>r >r r> 2r> 2r> r> 5 roll 5 roll 5 roll 5 roll 5 roll ; noinline
         : spread ( a -- a a+1 a+2 a+3 a+4 )  dup 1+ dup 1+ dup 1+ dup 1+ ; noinline
         : twice ( a b c d e f -- e f a b c d )  turn turn ; noinline
         : main  1 spread 6 twice . . . . . . ;",
        "4 3 2 1 6 5 ",
    );
}

#[test]
fn a_deep_expression_spills_and_calls_keep_their_order() {
    check(
        "variable n  : next ( -- u )  1 n +!  n @ ; noinline
         : deep {: a b c e :}  a b - c e - -  a c - b e - - *  a e + b c + *  a b xor c e or * - - ; noinline
         : main  next next next next deep .  n @ next - .  next n @ next - - . ;",
        "-4 -1 7 ",
    );
}

#[test]
fn values_change_places_round_a_loop() {
    check(": main  1 2 3  7 0 do  rot i +  loop  . . . ;", "10 10 7 ");
}

#[test]
fn counts_that_lend_cannot_take_still_loop() {
    check(
        ": main  0 0 do  i 3 = if leave then  i .  loop  -1 0 do  i 2 = if leave then  i .  loop ;",
        "0 1 2 0 1 ",
    );
}

#[test]
fn blocks_that_overlap_are_copied_without_the_move_instruction() {
    check(
        r#"8 buffer: b  : fresh  s" abcdefgh" b swap move ;  : show  b 8 type space ;
           : main  fresh b b 2 + 6 cmove show  fresh b b 2 + 6 move show  fresh b 2 + b 6 move show
                   fresh b b 0 move  b 1+ 5 '-' fill show ;"#,
        "abababab ababcdef cdefghgh a-----gh ",
    );
}

#[test]
fn assembly_takes_its_arguments_as_compiled_code_does() {
    check(
        "variable total
         code add-up ( from count -- )  ldl 1 stl 3
           top:  ldc [ total ] ldnl 0  ldl 2 add  ldc [ total ] stnl 0  ldlp 2 lend-to top  ret  end-code
         code sum3 ( a b c -- sum )  bsub bsub  end-code inline
         code fourth ( a b c d -- a )  ldl 4 ret  end-code
         : main  10 3 add-up total ?  1 2 3 sum3 .  5 6 7 8 fourth .  1 1 1 ['] sum3 execute . ;",
        "33 6 5 3 ",
    );
}

#[test]
fn assembly_reaches_the_t800s_fpu() {
    let source = "code root ( n -- n' )
          ldlp 1 fpi32tor32  fpusqrtfirst fpusqrtstep fpusqrtstep fpusqrtlast
          fpurz fprtoi32  ldlp 1 fpstnli32  ldl 1 ret
        end-code  : main 1000 root . ;";
    assert_eq!(run(source, "t800", "-O2").success(), "31 ");
    assert_fails(run(source, "t414", "-O2"), 1, "the t414 has no `fpi32tor32`");
}

#[test]
fn bad_assembly_is_refused_where_it_stands() {
    for (code, part) in
        [("bsubb", "did you mean `bsub`"), ("1 ldl", "no instruction"), ("cj nowhere", "no label")]
    {
        assert_fails(run(&format!("code w ( -- ) {code} end-code : main w ;"), "t800", "-O2"), 1, part);
    }
}

#[test]
fn a_listing_shows_the_shortest_prefixes() {
    let folder = Folder::with_main("code w ( -- ) ldc -257 adc 53 fpuabs ret end-code  : main w ;");
    let listing = folder.crossforth(&["disasm", "main.fs", "-t", "t800"]).success();
    let has = |bytes, text| listing.lines().any(|line| line.contains(bytes) && line.contains(text));
    assert!(has("21 60 4F", "ldc") && has("23 85", "adc 53") && has("4B 2A FB", "fpuabs"), "{listing}");
}

#[test]
fn strict_mode_loses_the_registers_at_a_jump() {
    let folder = Folder::with_main("code w ( -- x ) ldc 5 j on on: ret end-code  : main w 5 = . ;");
    assert_eq!(folder.crossforth(&["run", "main.fs", "-t", "t414"]).success(), "0 ");
    assert_eq!(folder.crossforth(&["run", "main.fs", "-t", "t414", "--lenient"]).success(), "-1 ");
}

#[test]
fn strict_mode_faults_where_a_chip_would_go_wrong() {
    for (source, part) in [
        (": sink recurse 1 . ; : main sink ;", "workspace is used up"),
        (": main begin 1 again ;", "data stack overflow"),
        (": main drop ;", "data stack underflow"),
        ("create v 0 , 0 ,  : main v key? - 1+ @ . ;", "not aligned"),
        ("code w ( -- ) ldlp 1 ldlp 1 adc 1 ldc 4 move ret end-code : main w ;", "apart"),
    ] {
        assert_fails(run(source, "t414", "-O0"), 1, part);
    }
}

#[test]
fn strict_mode_leaves_the_queues_and_links_undefined() {
    // `ajw 8`, then `stopp`; or a byte out on link 0.
    assert_fails(boot("b8 21f5"), 1, "no memory");
    assert_fails(boot("b8 24f2 40 fe"), 1, "never initialised");
}

#[test]
fn the_event_pin_runs_its_handler_once_enabled() {
    let folder = Folder::with_main(
        "variable events  : tick  1 events +!  '*' emit ;  ' tick 0 interrupt-handler
         : main  2 ms events ?  0 enable-interrupt  begin events @ 2 = until  events ? ;",
    );
    for level in ["-O0", "-O2"] {
        let arguments =
            ["run", "main.fs", "-t", "t800", level, "--interrupt-at", "20000", "--interrupt-at", "90000"];
        assert_eq!(folder.crossforth(&arguments).success(), "0 **2 ");
    }
}

#[test]
fn polling_for_a_key_stops_when_the_input_has_ended() {
    let folder = Folder::with_main(": main  begin  begin key? until  key emit  again ;");
    let arguments = ["run", "main.fs", "-t", "t414", "--max-cycles", "9000000", "--report", "report.json"];
    assert_eq!(folder.crossforth_with_input(&arguments, b"ab").success(), "ab");
    assert_eq!(folder.json("report.json")["stop"], "input");
}

#[test]
fn the_recorded_assembly_takes_the_data_books_cycles() {
    let text = |path| std::fs::read_to_string(common::repository(path)).unwrap();
    let (vectors, peers) =
        (text("tests/hardware/transputer.jsonl"), text("benches/programs/peers-transputer.tsv"));
    let mut compared = 0;
    for line in vectors.lines().filter(|line| line.contains("-bench-")) {
        let vector: serde_json::Value = serde_json::from_str(line).unwrap();
        let (chip, program) = vector["name"].as_str().unwrap().split_once("-bench-").unwrap();
        let row = peers.lines().find(|row| row.starts_with(&format!("{program}\t{chip}\tassembly"))).unwrap();
        let expected: u64 = row.split('\t').nth(3).unwrap().parse().unwrap();
        let folder = Folder::empty();
        folder.write("image.bin", hex::decode(vector["image"].as_str().unwrap()).unwrap());
        let stop = vector["stop_at"].to_string();
        folder
            .crossforth(&["run", "image.bin", "-t", chip, "--stop-at", &stop, "--report", "report.json"])
            .success();
        // The run also counts the loader, and the call's surroundings.
        let around = folder.json("report.json")["cycles"].as_u64().unwrap() - expected;
        assert!((100..300).contains(&around), "{chip} {program}: {around}");
        compared += 1;
    }
    assert_eq!(compared, 16);
}
