//! The N.I.G.E. Machine: its traps for a code generator, its devices and its assembler.

mod common;

use common::{Folder, LEVELS, repository, run};

fn prints(source: &str, expected: &str) {
    for level in LEVELS {
        assert_eq!(run(source, "nige", level).success(), expected, "{level}");
    }
}

/// Runs assembly in strict mode, and gives the complaint.
fn fault_of(assembly: &str) -> String {
    run(&format!("code trial ( -- )  {assembly}  end-code\n: main  trial 0 . ;"), "nige", "-O0").failure(1)
}

/// Runs two kinds of loop for each length of body, and gives the number of branches that had to become jumps.
fn sweep(lengths: std::ops::Range<usize>) -> usize {
    let padding =
        |length: usize| format!("code pad{length} ( -- ) {} end-code inline\n", "nop ".repeat(length));
    let mut source: String = (0..11).map(|bit| padding(1 << bit)).collect();
    source += "variable rounds  : more? ( -- flag )  1 rounds +!  rounds @ 3 and ; noinline\n";
    for length in lengths.clone() {
        let body: String =
            (0..11).filter(|bit| length >> bit & 1 != 0).map(|bit| format!("pad{} ", 1 << bit)).collect();
        source += &format!(": u{length}  begin {body} more? 0= until ; noinline\n");
        source += &format!(": w{length}  begin more? while {body} repeat ; noinline\n");
    }
    let calls: String = lengths.clone().map(|length| format!("u{length} w{length}\n")).collect();
    source += &format!(": main  {calls} rounds @ . ;");
    let folder = Folder::with_main(&source);
    let printed = folder.crossforth(&["run", "main.fs", "-t", "nige", "-O1"]).success();
    assert_eq!(printed, format!("{} ", 8 * lengths.len()));

    let listing = folder.crossforth(&["disasm", "main.fs", "-t", "nige", "-O1"]).success();
    let is_poisoned = |line: &&str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        words.get(1).is_some_and(|bytes| {
            ["BB", "FB", "BD", "FD"].iter().any(|first| bytes.to_uppercase().starts_with(first))
        }) && words.iter().any(|word| matches!(*word, "beq" | "bra"))
    };
    assert_eq!(listing.lines().find(is_poisoned), None);
    listing.lines().filter(|line| line.ends_with(" jmp")).count()
}

#[test]
fn loops_of_every_length_avoid_the_poisoned_offsets() {
    for lengths in [490..790, 1000..1300] {
        let jumps: usize = lengths.step_by(30).map(|start| sweep(start..start + 30)).sum();
        assert!(jumps >= 2 * 256, "only {jumps} loops were of a poisoned length");
    }
}

#[test]
fn far_branches_and_vectors_reach() {
    let source = format!(
        "create filler 70000 allot  variable ticks  : tick  1 ticks +! ;  ' tick 4 interrupt-handler
         code long ( -- ) {} end-code inline
         : main  4 enable-interrupt  begin  ticks @ 1 and if long then  ticks @ 3 > until  .\" done\" ;",
        "nop ".repeat(9000)
    );
    prints(&source, "done");
}

#[test]
fn strict_mode_names_each_hazard() {
    let cases = [
        ("dc.b $fb dc.b 0", "drops a call frame"),
        ("r> drop,rts", "straight after its frame was dropped"),
        ("zero $3b000 store.l,rts", "caller's local"),
        ("zero dc.b $47", "return bit"),
        ("zero $1b000 store.l rts", "stores to locals and devices overwrite"),
        ("$40001 fetch.l drop rts", "not aligned"),
        ("drop drop rts", "data stack underflow"),
        ("more: zero bra more", "data stack overflow"),
        ("deeper: jsl deeper", "calls nest 127 deep"),
        ("1 throw", "no `catch`"),
        ("65 $3f814 over over store.l store.l rts", "while it was busy"),
    ];
    for (assembly, complaint) in cases {
        let message = fault_of(assembly);
        assert!(message.contains(complaint), "{assembly}: {message}");
    }
}

#[test]
fn the_assembler_refuses_what_does_not_work() {
    let cases = [
        (">r,rts", "does not work with the return bit"),
        ("#.b 256", "does not fit"),
        ("beq nowhere", "`nowhere` is no label"),
        ("a: a: rts", "defined twice"),
        ("fetchl", "did you mean `fetch.l`"),
        ("jsl", "needs an operand"),
    ];
    for (assembly, complaint) in cases {
        let message = fault_of(assembly);
        assert!(message.contains(complaint) && message.contains("main.fs:1"), "{assembly}: {message}");
    }
}

#[test]
fn handlers_keep_the_carry() {
    let source = "variable ticks  : tick  1 ticks +! ;  ' tick 4 interrupt-handler
        code carry-after-wait ( -- carry )
          -1 1 + drop
        wait:
          [ ticks ] fetch.l beq wait
          zero zero addx,rts
        end-code
        : main  4 enable-interrupt  carry-after-wait . ;";
    prints(source, "1 ");
}

#[test]
fn a_busy_program_misses_no_key() {
    let source = "variable sink volatile  : busy  2000 0 do  i sink !  loop ;
        : main  begin  begin busy key? until  key emit  again ;";
    let folder = Folder::with_main(source);
    let arguments = ["run", "main.fs", "-t", "nige", "--max-cycles", "5000000"];
    assert_eq!(folder.crossforth_with_input(&arguments, b"pulse").stdout, "pulse");
}

#[test]
fn a_handler_on_line_one_can_take_the_keys() {
    let source = "variable last  : received  key dup emit last ! ;  ' received 1 interrupt-handler
        : main  1 enable-interrupt  begin  last @ [char] . = until ;";
    let outcome =
        Folder::with_main(source).crossforth_with_input(&["run", "main.fs", "-t", "nige"], b"abc.d");
    assert_eq!(outcome.success(), "abc.");
}

#[test]
fn the_raw_image_is_padded_and_runs_alone() {
    let folder = Folder::with_main(": main  begin  key emit  again ;");
    folder.crossforth(&["build", "main.fs", "-t", "nige", "-o", "SRAM.bin"]).success();
    assert_eq!(folder.read("SRAM.bin").len() % 4, 0);
    let text = "more than the ring holds. ".repeat(20);
    for mode in ["--strict", "--lenient"] {
        let outcome = folder.crossforth_with_input(&["run", "SRAM.bin", "-t", "nige", mode], text.as_bytes());
        assert_eq!(outcome.success(), text, "{mode}");
    }
}

#[test]
fn the_image_stays_below_the_spoiled_memory() {
    assert_eq!(run("create big $1A000 allot  : main  big c@ . ;", "nige", "-O2").success(), "0 ");
    let message = run("create big $1AFA0 allot  : main  big c@ . ;", "nige", "-O2").failure(1);
    assert!(message.contains("fit"), "{message}");
}

#[test]
fn only_connected_lines_take_handlers() {
    let message = run(": idle ;  ' idle 5 interrupt-handler  : main ;", "nige", "-O2").failure(1);
    assert!(message.contains("no interrupt line 5"), "{message}");
}

#[test]
fn long_division_and_shifts_agree_with_the_host() {
    let mut random = fastrand::Rng::with_seed(6);
    let edges =
        [1, 2, 0xFFFF, 0x1_0000, 0x7FFF_FFFF, 0x8000_0000, 0x8000_FFFF, 0xFFFF_0000, u32::MAX - 1, u32::MAX];
    let mut cell = || {
        if random.bool() { edges[random.usize(..edges.len())] } else { random.u32(..) >> random.u32(..32) }
    };
    let (mut table, mut expected) = (String::new(), String::new());
    for _ in 0..1500 {
        let (low, divisor) = (cell(), cell().max(1));
        let (high, count) = (cell() % divisor, cell() % 34);
        table += &format!("{low} , {high} , {divisor} , {count} ,\n");
        let dividend = u64::from(high) << 32 | u64::from(low);
        let (signed, by) = (i64::from(low as i32), i64::from(divisor as i32));
        let floored = (signed as f64 / by as f64).floor() as i64;
        let results = [
            (dividend / u64::from(divisor)) as u32,
            (dividend % u64::from(divisor)) as u32,
            floored as u32,
            (signed - floored * by) as u32,
            low.checked_shl(count).unwrap_or(0),
            low.checked_shr(count).unwrap_or(0),
            (signed >> count) as u32,
        ];
        expected += &results.map(|result| format!("{result} ")).concat();
    }
    let source = format!(
        "create cases {table} here constant end
         : case. {{: low high divisor count :}}  low high divisor um/mod u. u.  low divisor /mod u. u.
           low count lshift u.  low count rshift u.  low count arshift u. ;
         : main  end cases do  i @ i cell+ @ i 2 cells + @ i 3 cells + @ case.  4 cells +loop ;"
    );
    assert_eq!(run(&source, "nige", "-O2").success(), expected);
}

#[test]
fn a_board_file_sets_the_baud_rate() {
    let folder = Folder::with_main(": main ;");
    folder.write("fast.toml", "base = \"nige\"\n[console]\nbaud = 1000000\n");
    folder.crossforth(&["build", "main.fs", "-t", "fast.toml", "-o", "fast.bin"]).success();
    let sets_divider = [0x34, 100, 0x36, 0x00, 0x03, 0xF8, 0x18, 0x2E];
    assert!(folder.read("fast.bin").windows(8).any(|code| code == sets_divider));
}

#[test]
fn typed_benchmarks_take_no_more_cycles_than_in_the_stock_forth() {
    let folder = Folder::with_main("");
    folder.crossforth(&["build", "main.fs", "-t", "nige", "--resident"]).success();
    let read = |name: &str| std::fs::read_to_string(repository(&format!("benches/programs/{name}"))).unwrap();
    let peers = read("peers-nige.tsv");
    let rows = peers.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let rows: Vec<_> = rows.filter(|row| row[2] == "nige-forth").collect();
    assert_eq!(rows.len(), 8);
    for row in rows {
        let timing = ": timed  $3F824 @ >r  1234 bench  $3F824 @ r> -  cr . . cr ;\ntimed\n";
        let input = read(&format!("{}.fs", row[0])) + timing;
        let output = folder.crossforth_with_input(&["run", "main.elf"], input.as_bytes()).success();
        let figures: Vec<&str> = output.lines().nth_back(1).unwrap().split_whitespace().collect();
        assert_eq!(figures[1], row[5], "{output}");
        assert!(figures[0].parse::<u32>().unwrap() <= row[3].parse().unwrap(), "{}: {figures:?}", row[0]);
    }
}

#[test]
fn typed_code_divides_by_literals_and_avoids_the_poisoned_offsets() {
    let mut input = String::from("variable wrong  : agree ( x y -- )  <> if 1 wrong +! then ;\n");
    for divisor in [2, 3, 7, 10, 64, 129, 255] {
        input += &format!("variable by  {divisor} by !  : try  dup {divisor} / over by @ / agree\n");
        input += &format!("dup {divisor} mod swap by @ mod agree ;\n");
        input += ": all  600 -300 do  i try  $7FFFFFFF i - try  loop ;  all\n";
    }
    input += ": pad, 0 do postpone 1+ loop ;\n";
    for length in (500..780).chain(1010..1290).step_by(7) {
        input += &format!("marker m  : u  0 3 0 do [ {length} pad, ] loop ;  u {length} 3 * agree  m\n");
    }
    let folder = Folder::with_main("");
    let arguments = ["run", "main.fs", "-t", "nige", "--resident"];
    let output =
        folder.crossforth_with_input(&arguments, (input + "wrong @ . depth .\n").as_bytes()).success();
    assert!(output.matches("agree  m  ok").count() == 80 && output.ends_with(" 0 0  ok\n"), "{output}");
}
