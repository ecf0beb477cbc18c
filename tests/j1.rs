//! The J1 family: its assembler, its code generator's special cases, and its strict emulator.

mod common;

use common::{Folder, LEVELS, run};

const CORES: [&str; 3] = ["j1", "j1a", "j1b"];

#[track_caller]
fn prints(source: &str, cores: &[&str], expected: &str) {
    for core in cores {
        for level in LEVELS {
            assert_eq!(run(source, core, level).success(), expected, "{core} {level}");
        }
    }
}

#[track_caller]
fn fails(source: &str, core: &str, message: &str) {
    let complaint = run(source, core, "-O1").failure(1);
    assert!(complaint.contains(message), "{core}: {complaint}");
}

#[test]
fn hello_world_is_tiny_and_its_hex_fills_the_icestick() {
    let folder = Folder::with_main(": main .\" Hello, world\" cr ;");
    folder.crossforth(&["build", "main.fs", "-t", "j1a", "-Os", "-o", "a.bin", "-o", "a.hex"]).success();
    assert!(folder.read("a.bin").len() <= 160, "{} bytes", folder.read("a.bin").len());
    let hex = String::from_utf8(folder.read("a.hex")).unwrap();
    assert_eq!(hex.lines().count(), 4096);
    assert!(hex.lines().all(|line| line.len() == 4));
    assert_eq!(folder.crossforth(&["run", "a.bin", "-t", "j1a", "--strict"]).success(), "Hello, world\n");
}

#[test]
fn bytes_are_reached_at_every_position_and_leave_their_neighbours() {
    let source = "
        create bytes 8 allot
        variable at  at volatile
        : show  8 0 do  bytes i + c@ .  loop  cr ;
        : main
          8 0 do  i 250 + bytes i + c!  loop  show
          bytes 1+ at !  4 0 do  0 at @ c!  2 at +!  loop  show
          bytes at !  4 0 do  $1AB at @ c!  1 at +!  loop  show
          -2 at !  at @ bytes c!  at @ bytes 1+ c!  at @ bytes 6 + c!  at @ bytes 7 + c!  show
          255 bytes 2 + c!  7 bytes 3 + c!  9 bytes 4 + c!  0 bytes 1+ c!  show
          bytes c@ .  bytes 1+ c@ .  bytes 2 + c@ .  bytes 7 + c@ . ;";
    let expected = "250 251 252 253 254 255 0 1 \n250 0 252 0 254 0 0 0 \n171 171 171 171 254 0 0 0 \n\
        254 254 171 171 254 0 254 254 \n254 0 255 7 9 0 254 254 \n254 0 255 254 ";
    prints(source, &CORES, expected);
}

#[test]
fn the_missing_instructions_are_made_of_others() {
    let source = "
        variable cell0  cell0 volatile
        : ?? ( x -- x )  cell0 ! cell0 @ ;
        : main
          7 ?? 9 ?? - .  100 3 ?? - .  5 ?? negate .  -3 ?? 2 - .  -77 ?? 3 arshift .  -77 ?? 2 ?? arshift .
          -1 ?? cell-bits 1- rshift .  3 ?? 9 ?? lshift .  1000 ?? 3 ?? rshift .  1 ?? cell-bits ?? lshift .  cr
          -123 ?? 45 ?? * .  -123 ?? -45 ?? * .  -7 ?? 2 ?? /mod . .  7 ?? -2 ?? /mod . .  -8 ?? -2 ?? /mod . .  cr
          -1 ?? -1 ?? um* . .  -300 ?? 7 ?? m* . .  1 ?? -2 ?? -1 ?? um/mod . .  -1 ?? -2 ?? u/mod . . ;";
    prints(
        source,
        &CORES,
        "-2 97 -5 -5 -10 -20 1 1536 125 0 \n-5535 5535 -4 1 -4 -1 4 0 \n-2 1 -1 -2100 -1 0 1 1 ",
    );
}

#[test]
fn wide_numbers_on_j1b() {
    let source = ": main  hex $12345678 u. $FFFF8000 u. $80000000 u. $12345678 u. $FFFF u. ;";
    prints(source, &["j1b"], "12345678 FFFF8000 80000000 12345678 FFFF ");
}

#[test]
fn assembly_has_labels_tokens_and_data() {
    let source = "
        variable total  5 total !
        : twice ( n -- 2n )  2* ;
        code lowest-bit ( x -- bit )  dupinvert 1 + and  end-code inline
        code sum ( u -- n )
          [ total ] call fetch swap
          again: dup 0branch done  tuck+ swap -1 + jump again
          done: drop jump [ ' twice ]
        end-code
        : main  40 lowest-bit .  4 sum . ;";
    prints(source, &CORES, "8 30 ");
}

#[test]
fn bad_assembly_is_explained() {
    let code = |body: &str| format!("code w ( -- ) {body} end-code  : main w ;");
    fails(&code("swpa"), "j1", "did you mean `swap`?");
    fails(&code("@"), "j1a", "call fetch");
    fails(&code("t,t->n,t->r"), "j1b", "cannot do all of");
    fails(&code(">r,exit"), "j1", "cannot also exit");
    fails(&code("jump $4000"), "j1", "even address below $4000");
    fails(&code("jump nowhere"), "j1", "`nowhere` is no label");
}

#[test]
fn strict_mode_stops_at_what_fails_on_the_chip() {
    let code = |body: &str| format!("variable v  code w ( -- ) {body} exit end-code  : main w ;");
    for core in CORES {
        fails(&code("drop"), core, "data stack underflow");
        fails(&code("more: 1 jump more"), core, "data stack overflow");
        fails(&code("more: call more"), core, "return stack overflow");
        fails(&code("less: rdrop jump less"), core, "return stack underflow");
    }
    fails(&code("1 [ v ] t,n->[t],d-1 @ drop"), "j1", "directly after a store");
    fails(&code("1 [ v ] t,n->[t],d-1 [t] drop"), "j1b", "directly after a store");
    fails(&code("65 $F000 n,n->[t],d-1 drop"), "j1", "also overwrites memory");
    fails(&code("$2000 io[t] drop"), "j1b", "without `iord`");
    fails(": main  65 $1000 io!  66 $1000 io! ;", "j1a", "transmitter may be busy");
    fails(": main  $F000 io@ drop ;", "j1", "before its status showed a byte");
    fails("variable v  v volatile  : main  v @ @ . ;", "j1a", "data addresses are $2000 to $3FFF");
}

#[test]
fn a_store_before_the_first_port_write_is_a_fault_on_j1a() {
    let words: [u16; 5] = [0x0001, 0x8005, 0x8100, 0x6033, 0x0004];
    let folder = Folder::empty();
    folder.write("a.bin", words.map(u16::to_le_bytes).concat());
    assert!(
        folder.crossforth(&["run", "a.bin", "-t", "j1a", "--strict"]).failure(1).contains("memory is locked")
    );
}

#[test]
fn a_run_ends_when_the_program_waits_for_input_that_has_ended() {
    let folder = Folder::with_main(": main  begin  key 1+ emit  again ;");
    for core in CORES {
        let arguments = ["run", "main.fs", "-t", core, "--max-cycles", "100000", "--report", "r.json"];
        assert_eq!(folder.crossforth_with_input(&arguments, b"HAL").success(), "IBM");
        assert_eq!(folder.json("r.json")["stop"], "input");
    }
    prints(": main  100 0 do  key? if  leave  then  loop  .\" nobody\" ;", &CORES, "nobody");
}

#[test]
fn idle_time_on_j1b_is_skipped_but_counted() {
    let folder = Folder::with_main(": main  30000 ms ;");
    folder.crossforth(&["run", "main.fs", "-t", "j1b", "--report", "r.json"]).success();
    let cycles = folder.json("r.json")["entry_cycles"].as_u64().unwrap();
    assert!((2_400_000_000..2_400_010_000).contains(&cycles), "{cycles}");
}

#[test]
fn a_task_switch_keeps_a_return_stack_that_is_deeper_than_the_stock_one() {
    let folder = Folder::with_main(
        "require tasks.fs
         : nest ( n -- n )  dup if  1- recurse 2 +  else  pause  then ;
         : other  45 nest . ;
         : main  0 ['] other run 2drop  40 nest .  pause ;",
    );
    for core in CORES {
        folder.write("deep.toml", format!("base = \"{core}\"\nstacks.return = 64\n"));
        assert_eq!(folder.command("run main.fs -t deep.toml -O0").success(), "80 90 ", "{core}");
    }
}
