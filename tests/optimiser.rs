//! What the improving passes must keep, and what they must achieve.

mod common;

use common::{Folder, repository};

/// Cells of 16, 27 and 32 bits; by byte in both orders and by cell; with and without a multiplier.
const TARGETS: [&str; 5] = ["j1a", "j1b", "ucore27", "nige", "t414"];

/// The stack that `main` leaves, given a cell that the optimiser never learns.
fn stack(folder: &Folder, target: &str, level: &str, input: &str) -> String {
    folder
        .crossforth(&[
            "run",
            "main.fs",
            "-t",
            target,
            level,
            "--push",
            input,
            "--max-cycles",
            "90000000",
            "--report",
            "run.json",
        ])
        .success();
    folder.json("run.json")["stack"].to_string()
}

#[track_caller]
fn check(source: &str, input: u32, expected: &[u32]) {
    let folder = Folder::with_main(source);
    for target in TARGETS {
        for level in ["-O2", "-Os"] {
            assert_eq!(
                stack(&folder, target, level, &input.to_string()),
                format!("{expected:?}").replace(' ', ""),
                "{target} {level}"
            );
        }
    }
}

/// The final IR of `main`.
fn main_of(source: &str, target: &str, level: &str) -> String {
    let outcome = Folder::with_main(source).crossforth(&[
        "build",
        "main.fs",
        "-t",
        target,
        level,
        "--push",
        "1",
        "--dump-ir",
        "final",
    ]);
    assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    outcome.stderr.split("\n: ").find(|function| function.starts_with("main#")).unwrap().into()
}

#[track_caller]
fn check_ir(source: &str, target: &str, present: &[&str], absent: &[&str]) {
    let ir = main_of(source, target, "-O2");
    present.iter().for_each(|text| assert!(ir.contains(text), "no `{text}` in\n{ir}"));
    absent.iter().for_each(|text| assert!(!ir.contains(text), "`{text}` in\n{ir}"));
}

#[test]
fn memory_that_nothing_writes_folds() {
    let source = "7 value gain  defer shape  : double 2* ;  ' double is shape
        : scaler create , does> @ * ;  3 scaler triple
        : main gain + shape triple ;";
    check_ir(source, "nige", &[], &["@", "call", "execute"]);
    check(source, 1, &[48]);
}

#[test]
fn a_header_folds_beside_written_records() {
    let source = ": records create dup , * allot does> dup @ rot * + cell+ ;  4 2 cells records pair
        : main  dup 3 and  2dup pair !  pair @ + ;";
    check_ir(source, "j1", &[], &["call", "@ &pair"]);
    check(source, 6, &[12]);
}

#[test]
fn memory_that_something_writes_does_not_fold() {
    check(
        "1 value v  : bump v 1+ to v ;  create table ' bump ,  : main 1- cells table + @ execute v ;",
        1,
        &[2],
    );
    check("variable v  1 v !  create pointer v ,  : main pointer @ ! v @ ;", 5, &[5]);
    check("variable v  1 v !  variable w  : main  if v else w then  9 swap !  v @ ;", 1, &[9]);
    check(
        "create buffer 1 , 1 , 1 ,  : main  1 and cells buffer aligned +  4 swap !  buffer cell+ @ ;",
        1,
        &[4],
    );
}

#[test]
fn an_access_that_provably_leaves_its_region_reaches_the_next() {
    let data = "variable a  variable b  variable c  1 a !  2 b !  3 c !\n";
    for (main, expected) in [
        ("a 2 cells + ! c @", 5),
        ("drop a 3 cells erase c @", 0),
        ("3 0 do dup a i cells + ! loop drop c @", 5),
        ("dup 3 - cells a + ! c @", 5),
        ("c cell+ a do dup i ! 1 cells +loop drop b @", 5),
    ] {
        check(&format!("{data}: main {main} ;"), 5, &[expected]);
    }
    check(
        "create a 1 , 2 ,  create b 3 , 4 ,  : main 4 0 do dup a i cells + +! loop drop b cell+ @ ;",
        5,
        &[9],
    );
}

#[test]
fn variables_are_values_within_a_loop_and_right_after_it() {
    let source = "variable sum  : main  0 sum !  0 do i sum +! loop  sum @ ;";
    check_ir(source, "ucore32", &["! "], &["@"]);
    check(source, 10, &[45]);
    let two_loops =
        "variable v  : main  begin v @ 3 + v ! 1- dup 0= until  begin v @ 2* v ! 1+ dup 3 = until  v @ ;";
    check(two_loops, 4, &[3, 96]);
    check("variable v  : peek v @ ; noinline  : main  0 swap 0 do 1 v +! peek + loop ;", 4, &[10]);
    check(
        "variable v  : count-up 9 0 do 1 v +! v @ over = throw loop ;  : main ['] count-up catch 2drop v @ ;",
        4,
        &[4],
    );
}

#[test]
fn loads_of_devices_and_shared_data_stay() {
    let loop_of =
        |source: &str, level| main_of(source, "nige", level).split_once("b1(").unwrap().1.to_string();
    for level in ["-O1", "-O2", "-Os"] {
        for source in [
            ": main  begin dup @ until ;",
            ": main  begin $3F804 @ until ;",
            "variable ready volatile  : main  begin ready @ until ;",
            "variable ready  : main  ready swap !  begin ready @ until ;",
            "variable ready  : tick -1 ready ! ;  ' tick 1 interrupt-handler  : main  0 ready !  begin ready @ until ;",
        ] {
            assert!(loop_of(source, level).contains("= @ "), "{source} {level}");
        }
        let twice = main_of(": main  dup @ drop  dup @ drop  1 over !  2 swap ! ;", "nige", level);
        assert_eq!((twice.matches("@ ").count(), twice.matches("! ").count()), (2, 2), "{twice}");
        let watched = "variable n  variable m  : tick n @ m ! ;  ' tick 1 interrupt-handler  : main  1 n !  2 n !  0 do 1 n +! loop ;";
        // At `-O2` the turns go in pairs, after an odd one.
        let stores = if level == "-O2" { 2 + 3 } else { 2 + 1 };
        assert_eq!(main_of(watched, "nige", level).matches(", &n#").count(), stores);
    }
}

#[test]
fn a_loop_that_only_waits_is_kept() {
    let folder = Folder::with_main(": main  2000 0 do loop ;");
    for target in TARGETS {
        stack(&folder, target, "-O2", "0");
        assert!(folder.json("run.json")["entry_cycles"].as_u64().unwrap() > 4000, "{target}");
    }
}

#[test]
fn division_by_a_constant_agrees_with_division() {
    for divisors in [[3, 7, 10], [12, 100, 255], [641, 1000, 32767]] {
        let agrees = |divisor| {
            format!(
                "dup {divisor} /mod 2 pick {divisor} slow-signed differs  dup {divisor} u/mod 2 pick {divisor} slow-unsigned differs
                dup 1023 and dup {divisor} /mod rot {divisor} slow-signed differs\n"
            )
        };
        let source = format!(
            "variable errors  : slow-signed /mod ; noinline  : slow-unsigned u/mod ; noinline
            : differs  rot <> -rot <> or errors +! ; noinline
            : try {} drop ; noinline
            : main  300 0 do  i try  i invert try  i -1 1 rshift xor try  i 1 cell-bits 1- lshift + try  5 * 77 + dup try  loop  drop errors @ ;",
            divisors.map(agrees).concat()
        );
        let folder = Folder::with_main(&source);
        TARGETS.iter().for_each(|target| {
            assert_eq!(stack(&folder, target, "-O2", "1"), "[0]", "{target} {divisors:?}")
        });
    }
    check_ir(": main 10 / ;", "ucore32", &["umul"], &["divmod"]);
    check_ir(": main 32767 and 10 / ;", "j1a", &[], &["call", "branch"]);
}

#[test]
fn loops_end_where_the_standard_says() {
    let largest = "-1 1 rshift";
    for (limits, step, turns) in [
        ("10 0", "3", 4),
        ("9 0", "3", 3),
        ("0 9", "-3", 4),
        ("0 0", "-1", 1),
        ("dup 8 + over", "4", 2),
        ("dup 9 + over", "4", 3),
        ("100 over 7 and", "over 7 and 1+", 16),
        (&format!("{largest} dup 9 -"), "4", 3),
        (&format!("{largest} 6 + {largest} 5 -"), "2", 6),
        ("0 0", "1 cell-bits 3 - lshift", 8),
    ] {
        check(&format!(": main  {limits} 0 -rot do 1+ {step} +loop nip ;"), 5, &[turns]);
    }
}

#[test]
fn a_while_loop_ends_where_its_comparison_says() {
    let (largest, smallest) = ("-1 1 rshift", "-1 1 rshift invert");
    // The input is 5.
    for (limit, start, goes_on, step, turns) in [
        ("dup 4 +", "over 4 -", ">", "1+", 8),
        ("dup", "dup", ">", "1+", 0),
        ("dup", "over 3 +", ">", "1+", 0),
        ("dup", "0", "< 0=", "1+", 6),
        ("dup 7 and", "0", "< 0=", "1+", 6),
        ("dup 7 and", "9", "> 0=", "1-", 5),
        ("dup negate", "2", "<", "1-", 7),
        ("dup negate", "2", "u<", "1-", 0),
        (largest, "2dup swap -", ">", "1+", 5),
        (smallest, "2dup +", "<", "1-", 5),
        (&format!("{smallest} 1+"), &format!("{largest} 2 pick -"), "u>", "1+", 7),
    ] {
        let body = format!("begin 2dup {goes_on} while  {step}  1 n +!  repeat");
        check(&format!("variable n  : main  0 n !  {limit} {start}  {body}  2drop drop n @ ;"), 5, &[turns]);
    }
    let source = "variable n  : main  0 begin 2dup > while  dup n @ xor 2* n !  1+ repeat 2drop ;";
    assert!(!main_of(source, "ucore32", "-O2").split_once("b2(").unwrap().1.contains(" = lt "));
}

#[test]
fn turns_go_in_pairs_whether_their_number_is_odd_or_even() {
    let source = ": up  0 swap 0 ?do 2* i xor loop ; noinline
        : down  0 swap 4 * 3 swap 3 + do 2* i + -4 +loop ; noinline
        : main  0 do i up i down + loop ;";
    let sum = |count: u32| {
        (0..count).fold(0, |x, i| (2 * x) ^ i) + (0..=count).rev().fold(0, |x, i| 2 * x + 4 * i + 3)
    };
    check(source, 6, &(0..6).map(sum).collect::<Vec<_>>());
    let ir = main_of(": main  0 swap 0 do 2* i xor loop ;", "nige", "-O2");
    assert_eq!(ir.matches("= shl ").count(), 2, "{ir}");
    let ir = main_of(": show  emit ; noinline  : main  0 do i show loop ;", "nige", "-O2");
    assert_eq!(ir.matches("call show").count(), 1, "{ir}");
}

#[test]
fn a_short_inner_loop_gets_fixed_addresses() {
    let source = "create t 16 cells allot  t 16 cells erase
        : main  0 do  8 0 do  t i 2* cells +  dup cell+ @ j + i +  2dup swap !  dup 3 and if  swap cell+ !  else  2drop  then  loop  loop
          t 15 cells + @ ;";
    check_ir(source, "ucore32", &["@ &t#0+15"], &[]);
    check(source, 2, &[15]);
}

#[test]
fn an_index_that_runs_down_to_its_start_stays_in_its_region() {
    let source = "create t 40 cells allot  variable hole  : at  cells t + ;
        : main  40 0 do  i hole !
          begin  hole @ 0> if  dup hole @ 1- at @ <  else  0  then while  hole @ 1- at @  hole @ at !  -1 hole +!  repeat
          dup hole @ at !  5 * 255 and  loop  drop  0 at @ ;";
    // Only in a private region is the key that was compared not loaded again.
    assert_eq!(main_of(source, "ucore32", "-O2").matches("= @ ").count(), 2);
    check(source, 201, &[std::iter::successors(Some(201), |x| Some(x * 5 % 256)).take(40).min().unwrap()]);
}

#[test]
fn a_comparison_subtracts_only_where_that_cannot_overflow() {
    check_ir(": main  dup 255 and 100 -  swap 8 rshift 255 and < ;", "ucore32", &["sub"], &[]);
    let source = ": main  >r  r@ 6 - 1 rshift  r@ 1 and negate  2dup < 1 and  -rot > 1 and
        r@ 1 and  r> negate u< 1 and ;";
    check(source, 5, &[0, 1, 1]);
}

#[test]
fn a_carry_that_shrinks_in_each_turn_is_known_to_stay_positive() {
    let source = ": main  0 swap 0 do  i 255 and + 10 /  loop ;";
    check_ir(source, "nige", &["umul"], &["= lt "]);
    check(source, 200, &[(0..200).fold(0, |carry, i| (carry + i) / 10)]);
}

#[test]
fn flags_count_without_a_branch() {
    let source = ": main  >r  r@ dup 3 and 1 = if 1+ then  r@ dup 9 < if 1- then  r@ dup 5 > if 1+ then
        r@ 3 < if 2 else 3 then  r@ r> 5 = 1 and + ;";
    check_ir(source, "ucore32", &[], &["branch"]);
    check(source, 5, &[6, 4, 5, 3, 6]);
    check(source, 2, &[2, 1, 2, 2, 2]);
}

#[test]
fn two_comparisons_are_branched_on_apart() {
    for (logic, expected) in [("and", [9, 9, 9, 5]), ("or", [9, 5, 5, 5])] {
        let test = format!("dup 1 and 0<>  swap 1 > {logic} if 5 else 9 then");
        assert_eq!(main_of(&format!(": main {test} ;"), "ucore32", "-O2").matches("branch").count(), 2);
        check(&format!(": pick-one {test} ; noinline  : main  0 do i pick-one loop ;"), 4, &expected);
    }
}

#[test]
fn an_index_becomes_a_pointer() {
    let source =
        "create table 64 cells allot  : main  63 and 0 ?do  7 table i cells + !  loop  table 20 cells + @ ;";
    check_ir(source, "ucore32b", &[], &["shl", "mul"]);
    check(source, 21, &[7]);
}

#[test]
fn bytes_keep_their_order_when_they_share_a_cell() {
    let source = "create bytes 24 allot  bytes 24 erase
        : main  22 1 do  dup i + bytes i + c!  loop  drop  0  24 0 do  2* bytes i + c@ + 1021 mod  loop ;";
    let expected = (0..24).fold(0, |sum, index| {
        (2 * sum + if (1..22).contains(&index) { (250 + index) % 256 } else { 0 }) % 1021
    });
    check(source, 250, &[expected]);
    check_ir("create bytes 64 allot  : main  bytes 64 1 fill ;", "j1", &["! "], &["c!"]);
}

#[test]
fn a_dense_case_becomes_a_table() {
    let arms: String = [3, 4, 5, 7, 8, 9, 10, 4]
        .iter()
        .enumerate()
        .map(|(arm, key)| format!("{key} of {arm} endof "))
        .collect();
    let select = format!("case {arms} 9 swap endcase");
    check_ir(&format!(": main {select} ;"), "j1b", &["switch"], &[]);
    check(
        &format!(
            ": main  dup 2 - {select}  over {select}  2 pick 2 + {select}  3 pick 6 + {select}  4 pick negate {select} ;"
        ),
        4,
        &[4, 9, 1, 9, 6, 9],
    );
}

#[test]
fn masks_go_only_where_nothing_sees_them() {
    check_ir(": main  15 and 2* 255 and ;", "nige", &["and v0, 15"], &["255"]);
    check(": main  20 0 do  5 * 13 + 255 and  loop ;", 1, &[(0..20).fold(1, |x, _| (x * 5 + 13) & 255)]);
    check(
        ": main  20 0 do  5 * 13 + 255 and 1 rshift  loop ;",
        99,
        &[(0..20).fold(99, |x, _| ((x * 5 + 13) & 255) >> 1)],
    );
}

#[test]
fn tail_recursion_needs_no_return_stack() {
    check(": down  dup if  swap 1+ swap 1- recurse  then ;  : main  0 swap down ;", 500, &[500, 0]);
}

#[test]
fn equal_words_share_code_but_not_tokens() {
    let source = ": a  dup 3 * swap 7 and xor 5 + dup 2/ or ;  : b  dup 3 * swap 7 and xor 5 + dup 2/ or ;
        : main  a b a b  ['] a ['] b = ;";
    let ir = main_of(source, "t414", "-Os");
    assert!(ir.contains("call a#") != ir.contains("call b#"), "{ir}");
    let step = |x: u32| ((x * 3) ^ (x & 7)) + 5;
    check(source, 1, &[(0..4).fold(1, |x, _| step(x) | step(x) >> 1), 0]);
}

fn table(name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(repository(&format!("benches/programs/{name}.tsv"))).unwrap();
    text.lines().skip(1).map(|line| line.split('\t').map(String::from).collect()).collect()
}

/// The report of a benchmark's run, which must give its result.
fn bench(program: &str, target: &str, level: &str, seed: &str, result: &str) -> serde_json::Value {
    let (folder, source) = (Folder::empty(), repository(&format!("benches/programs/{program}.fs")));
    folder
        .crossforth(&[
            "run", &source, "-t", target, level, "--entry", "bench", "--push", seed, "--report", "run.json",
        ])
        .success();
    let report = folder.json("run.json");
    assert_eq!(report["stack"].to_string(), format!("[{result}]"), "{program} {target} {level}");
    report
}

#[test]
fn benchmarks_give_their_results() {
    for (turn, row) in table("results").iter().enumerate() {
        let target = ["j1b", "ucore16", "nige", "t800", "ucore32b"][turn % 5];
        for level in ["-O2", "-Os"] {
            bench(&row[0], target, level, &row[1], &row[2]);
        }
    }
}

#[test]
fn code_is_close_to_assembly_and_smaller_than_the_peers() {
    for (family, target, most_cycles, peer) in [
        ("j1", "j1b", 2.0, "swapforth-cross"),
        ("ucore", "ucore27", 1.6, "uforth"),
        ("nige", "nige", 1.7, "nige-forth"),
        ("transputer", "t800", 1.4, "c-icc"),
    ] {
        let mean = |peer: &str, level: &str, key: &str, column: usize| {
            let rows = table(&format!("peers-{family}"))
                .into_iter()
                .filter(|row| row[1] == target && row[2] == peer);
            let ratio = |row: Vec<String>| {
                bench(&row[0], target, level, "1234", &row[5])[key].as_f64().unwrap()
                    / row[column].parse::<f64>().unwrap()
            };
            let ratios: Vec<f64> = rows.map(ratio).collect();
            ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64)
        };
        let (cycles, bytes) =
            (mean("assembly", "-O2", "entry_cycles", 3), mean(peer, "-Os", "program_bytes", 4));
        assert!(
            cycles <= most_cycles && bytes <= 0.9,
            "{target}: {cycles:.2} of the cycles, {bytes:.2} of the bytes"
        );
    }
}
