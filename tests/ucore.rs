//! uCore: its code generator, start-up, assembler, strict mode, architecture files and floats.

mod common;

use common::{Folder, LEVELS, Outcome, repository, run};

const CORES: [&str; 6] = ["ucore16", "ucore16b", "ucore27", "ucore32", "ucore32b", "ucore32f"];

fn fixture(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("tests/ucore/{name}"))).unwrap()
}

/// Runs `source` with further arguments, beside the fixture's architecture file and a few board files.
fn run_with(source: &str, arguments: &str, input: &[u8]) -> Outcome {
    command_with(source, &format!("run main.fs --max-cycles 100000000 {arguments}"), input)
}

fn command_with(source: &str, command: &str, input: &[u8]) -> Outcome {
    let folder = Folder::with_main(source);
    folder.write("core.vhd", fixture("architecture_pkg.vhd"));
    folder.write("no-multiplier.toml", "base = \"ucore16b\"\nwith_mult = false\nwith_cfetch = true\n");
    folder.crossforth_with_input(&command.split_whitespace().collect::<Vec<_>>(), input)
}

/// The arguments that choose each preset and each of the odd cores.
fn every_core() -> impl Iterator<Item = String> {
    let odd = ["--arch core.vhd", "-t no-multiplier.toml"].map(String::from);
    CORES.into_iter().map(|core| format!("-t {core}")).chain(odd)
}

#[track_caller]
fn assert_says(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

#[test]
fn arithmetic_means_what_forth_says() {
    for core in every_core() {
        for level in ["-O0", "-O2", "-Os"] {
            let output = run_with(&fixture("arithmetic.fs"), &format!("{core} {level}"), b"").success();
            assert_eq!(output, "same\n", "{core} {level}");
        }
    }
}

#[test]
fn start_up_sets_all_data_and_packs_it_tightly() {
    let source = "
        : seven 7 ;
        create mixed  -1 , 0 , 300 , ' seven , mixed ,  create zeros 1500 cells allot  zeros 1500 cells erase
        create text  : letters 300 0 do i 26 mod 65 + c, loop ; letters
        : total ( addr u -- n ) 0 -rot over + swap do i c@ + loop ;
        : main  mixed 3 cells + @ execute .  mixed 4 cells + @ mixed - .  mixed 3 0 do dup @ . cell+ loop drop
          zeros 1500 cells total .  text 300 total . ;";
    for core in every_core() {
        assert_eq!(
            run_with(source, &format!("{core} -O0"), b"").success(),
            "7 0 -1 0 300 0 23166 ",
            "{core}"
        );
    }
    let folder = Folder::with_main(source);
    folder.crossforth(&["build", "main.fs", "-t", "ucore32", "-Os", "-o", "main.bin"]).success();
    assert!(folder.read("main.bin").len() < 1000);
}

#[test]
fn data_may_take_the_return_stacks_of_tasks() {
    let source = "require tasks.fs  create big 3100 allot  : idle ;
        : main  big 3100 1 fill  0 begin 0 ['] idle run while drop 1+ repeat . pause  0 3100 0 do big i + @ + loop . ;";
    let folder = Folder::with_main(source);
    folder.write("roomy.toml", "base = \"ucore27\"\n[memory]\ndata_end = 3700\n");
    assert_eq!(folder.crossforth(&["run", "main.fs", "-t", "roomy.toml"]).success(), "2 3100 ");
    folder.crossforth(&["run", "main.fs", "-t", "ucore27"]).failure(1);
}

#[test]
fn jump_tables_reach_near_far_and_very_many_arms() {
    for (arms, padding) in [(8, 0), (8, 12), (300, 0)] {
        let arm = |n: u32| format!("{n} of {} {} endof ", "v @ 1+ v ! ".repeat(padding), n * 7 % 311);
        let source = format!(
            "variable v volatile  : choose case {} -1 swap endcase ;
             : main 0 {arms} 1+ 0 do i choose i xor + loop . ;",
            (0..arms).map(arm).collect::<String>()
        );
        let sum = (0..arms).map(|n| i64::from((n * 7 % 311) ^ n)).sum::<i64>() + !i64::from(arms);
        for core in ["-t ucore32b", "--arch core.vhd"] {
            assert_eq!(run_with(&source, core, b"").success(), format!("{sum} "), "{core} {arms}");
        }
    }
}

#[test]
fn busy_words_are_called_by_traps() {
    let source = ": mix 3 * 1+ ; noinline  : main 1 mix mix mix mix . ;";
    assert_eq!(run(source, "ucore27", "-Os").success(), "121 ");
    let listing = command_with(source, "disasm main.fs -t ucore27 -O2", b"").success();
    assert_eq!(listing.matches("mix trap").count(), 4, "{listing}");
}

#[test]
fn interrupts_may_come_in_any_cycle() {
    // A prime interval meets every instruction of the loop, and every nibble of its literals.
    let cycles: Vec<String> = (0..40).map(|n| (500 + 61 * n).to_string()).collect();
    for core in every_core() {
        for level in ["-O0", "-O2"] {
            let arguments = format!("{core} {level} --interrupt-at {}", cycles.join(","));
            assert_eq!(
                run_with(&fixture("interrupts.fs"), &arguments, b"").success(),
                "right 40 ",
                "{core} {level}"
            );
        }
    }
}

#[test]
fn a_line_that_the_core_lacks_is_refused() {
    let outcome = run(": h ;  ' h 1 interrupt-handler  : main ;", "ucore16", "-O2");
    assert_says(&outcome.failure(1), "no interrupt line 1");
}

#[test]
fn the_console_works_with_and_without_polling() {
    let echo = ": main begin key dup 46 <> while 1+ emit repeat drop ;";
    let polling = ": main begin begin key? until key? 0= throw key dup 46 <> while 1+ emit repeat drop ;";
    for core in every_core() {
        for source in [echo, polling] {
            assert_eq!(run_with(source, &core, b"HAL\0.").success(), "IBM\x01", "{core}");
            assert_eq!(run_with(source, &core, b"HA").success(), "IB", "{core}");
        }
    }
}

#[test]
fn idle_time_is_counted_but_not_run() {
    let folder = Folder::with_main(": main 1000 0 do 1000 ms loop ;");
    folder.crossforth(&["run", "main.fs", "-t", "ucore16", "--report", "report.json"]).success();
    let seconds = folder.json("report.json")["cycles"].as_f64().unwrap() / 25e6;
    assert!((1000.0..1001.0).contains(&seconds), "{seconds}");
}

#[test]
fn strict_mode_faults_where_the_chip_goes_quietly_wrong() {
    let cases = [
        ("code f ( -- ) 131 times carry? exit end-code", "data stack overflow"),
        ("code f ( -- ) drop exit end-code", "data stack underflow"),
        ("code f ( -- ) again: again call end-code", "return stack overflow"),
        ("code f ( -- ) again: r> drop again branch end-code", "return stack underflow"),
        (": f $4000 io@ drop ;", "outside the internal RAM"),
        (": f 1 101 io! ;", "misaligned address $65"),
        (": f -12 io@ drop ;", "no register at address -12"),
        ("code f ( -- ) opcode $2F exit end-code", "$2F is no instruction"),
        ("code f ( -- ) 1 2 pst drop exit end-code", "only while the core boots"),
        ("code f ( -- ) 8000 branch end-code", "outside the program"),
    ];
    for (word, message) in cases {
        assert_says(&run(&format!("{word} : main f ;"), "ucore32b", "-O0").failure(1), message);
    }
    let full = "code f ( -- ) 130 times carry? 130 times drop exit end-code : main f ;";
    run(full, "ucore32b", "-O0").success();
}

#[test]
fn the_assembler_parts_literals_and_sizes_jumps() {
    let source = "
        : double 2* ;
        code f ( -- a b c )
          100 there: -3  far branch  200 times noop
          far: [ ' double ] call  [ ' double ] noop call  0 2 >r again: 5 + again next exit
        end-code
        : main f . . . ;";
    for level in LEVELS {
        assert_eq!(run(source, "ucore16", level).success(), "15 -12 100 ");
    }
}

#[test]
fn the_assembler_explains_what_it_refuses() {
    let cases = [
        ("swp", "did you mean `swap`"),
        ("normalize", "with_float"),
        ("cld", "addressing by byte"),
        ("9 trap", "no trap calls that address"),
        ("9000 branch", "outside program memory"),
        ("3 times", "`times` stands between"),
    ];
    for (code, message) in cases {
        assert_says(
            &run(&format!("code f ( -- ) {code} end-code : main f ;"), "ucore32", "-O2").failure(1),
            message,
        );
    }
}

#[test]
fn an_architecture_file_gives_constants_and_instructions() {
    let source = ": main data_width . LAMP_REG . addr_rstack . with_fetch . -1 u. ;";
    assert_eq!(run_with(source, "--arch core.vhd", b"").success(), "24 -9 3840 0 16777215 ");
    let source = "code f ( -- ) op_blink exit end-code : main f ;";
    assert_says(&command_with(source, "disasm main.fs --arch core.vhd", b"").success(), "op_blink");
    assert_says(&run_with(source, "--arch core.vhd", b"").failure(1), "$64 was added to this core");
}

fn build_for(vhdl: impl AsRef<[u8]>) -> (Folder, Outcome) {
    let folder = Folder::with_main(": main 6 7 * . ;");
    folder.write("core.vhd", vhdl);
    let outcome =
        folder.crossforth(&["build", "main.fs", "--arch", "core.vhd", "-o", "main.elf", "-o", "main.bin"]);
    (folder, outcome)
}

#[test]
fn an_architecture_file_may_have_any_encoding_and_line_ends() {
    let text = fixture("architecture_pkg.vhd");
    let marked = format!("\u{feff}{text}");
    let variants: [Vec<u8>; 6] = [
        text.replace('\n', "\r\n").to_uppercase().into(),
        text.replace('\n', "\r").replace(" : ", ":").replace(" := ", ":=").into(),
        text.chars().map(|character| character as u8).collect(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let (plain, _) = build_for(&text);
    assert_eq!(plain.crossforth(&["run", "main.elf"]).success(), "42 ");
    for variant in variants {
        let (folder, outcome) = build_for(variant);
        outcome.success();
        assert_eq!(folder.read("main.bin"), plain.read("main.bin"));
    }
}

#[test]
fn a_fault_in_an_architecture_file_is_reported_at_its_line() {
    let text = fixture("architecture_pkg.vhd");
    let cases = [
        ("natural := 24;", "natural := width_of(bus);", "`data_width`"),
        ("natural := 24;", "natural := 12;", "must be 16 to 32"),
        ("natural := 24;", "natural := 24", "`;` is missing"),
        ("natural := 24;", "natural := 24 / 0;", "has no value"),
        ("16#3000#", "16#3G00#", "`prog_size`"),
        ("byte := x\"66\"", "byte := x\"08\"", "same value as `op_drop`"),
    ];
    for (right, wrong, message) in cases {
        let line = text.lines().position(|line| line.contains(right)).unwrap() + 1;
        let messages = build_for(text.replace(right, wrong)).1.failure(2);
        assert_says(&messages, message);
        assert_says(&messages, &format!("{line}:"));
    }
    assert_says(&build_for(text.replace("op_ROT", "rot")).1.failure(2), "`op_rot` is not defined");
    assert_says(&build_for(text.replace("DSP_REG", "D")).1.failure(2), "`dsp_reg` is not declared");
    assert_says(&build_for([0x7F, 0xFF, 0, 0xD8]).1.failure(2), "no architecture file");
}

#[test]
fn floats_have_the_same_bits_in_hardware_in_software_and_at_compile_time() {
    let digests = |arguments| {
        let output = run_with(&fixture("floats.fs"), arguments, b"").success();
        let (compile_time, target) = output.trim().split_once(' ').unwrap();
        assert_eq!(compile_time, target, "{arguments}");
        output
    };
    let hardware = digests("-t ucore32f");
    for other in ["-t ucore32f -O0", "-t ucore32b -Os", "-t j1b", "-t nige", "-t t414"] {
        assert_eq!(digests(other), hardware, "{other}");
    }
    digests("-t ucore27");
    digests("--arch core.vhd");
}

#[test]
fn floats_have_the_format_of_the_hardware_and_are_exact_where_they_can_be() {
    let source = "require cell-float.fs
        : main  hex 1 float u. -1 float u. 10 float u.  -3 float 4 float f/ >ieee u.  decimal
          $C0490FDB ieee> mega integer .  5 float -5 float f+ f0= .  1234 float -321 float f* integer .
          5 float f2/ integer .  -5 float f2/ integer .  7 float kilo milli 7 float f- .  -2 float 1 float f< .
          hex 1 float 0 float f/ u. overflow ?  -1000 float fexp u. underflow ? ;";
    for core in ["ucore32f", "ucore32"] {
        assert_eq!(
            run(source, core, "-O0").success(),
            "62 80000061 20000065 BF400000 -3141593 -1 -396114 3 -2 0 -1 7FFFFFFF -1 0 -1 "
        );
    }
    assert_says(&run("require cell-float.fs : main ;", "ucore16", "-O2").failure(1), "24 bits or more");
}

#[test]
fn float_functions_are_accurate() {
    type Function = fn(f64) -> f64;
    let functions: [(&str, Function); 5] = [
        ("fsin", f64::sin),
        ("fcos", f64::cos),
        ("fexp", f64::exp),
        ("fabs fln", |x| x.abs().ln()),
        ("kilo degree fsin", |x| (1000.0 * x).to_radians().sin()),
    ];
    for (words, function) in functions {
        let source = format!(
            "require cell-float.fs : main 50 -49 do i float -8 fscale {words} mega integer . 2 +loop ;"
        );
        let output = run(&source, "ucore32f", "-O2").success();
        assert_eq!(output.split_whitespace().count(), 50);
        for (found, eighths) in output.split_whitespace().zip((-49..).step_by(2)) {
            let (found, exact) = (found.parse::<f64>().unwrap() / 1e6, function(f64::from(eighths) / 8.0));
            let tolerance = if words.contains("degree") { 2e-5 } else { 2e-6 };
            assert!((found - exact).abs() < tolerance * exact.abs().max(1.0), "{eighths}/8 {words}: {found}");
        }
    }
}

#[test]
fn the_thermistor_is_within_three_hundredths_of_a_degree() {
    let example = std::fs::read_to_string(repository("examples/thermistor.fs")).unwrap();
    let source = example + ": sweep 50001 1000 do i r>t dup . t>r . 100 +loop ;";
    for target in ["ucore32f", "ucore27", "j1b"] {
        assert_says(&run(&source, target, "-O2").success(), " 10000   25.00  10000\n");
        let output = run_with(&source, &format!("-t {target} --entry sweep"), b"").success();
        let numbers: Vec<f64> = output.split_whitespace().map(|number| number.parse().unwrap()).collect();
        assert_eq!(numbers.len(), 2 * 491);
        for (pair, ohms) in numbers.chunks(2).zip((1000..).step_by(100).map(f64::from)) {
            let exact = 1.0 / (1.0 / 298.0 + (ohms / 10_000.0).ln() / 3892.0) - 273.0;
            assert!((pair[0] / 100.0 - exact).abs() < 0.03, "{target}: {ohms} ohms gave {}", pair[0]);
            assert!((pair[1] / ohms - 1.0).abs() < 0.001, "{target}: {ohms} ohms came back as {}", pair[1]);
        }
    }
}
