//! Polling loops, device registers and data shared with an interrupt survive every level.

mod common;

use common::{Folder, LEVELS};

/// Each family that has an interrupt pin, with the line that the pin raises.
const PINS: [(&str, u32); 3] = [("ucore32", 0), ("nige", 3), ("t414", 0)];

/// `source` defines `tick`, which three interrupts run, and `wait`, whose output is `expected`.
#[track_caller]
fn with_interrupts(source: &str, expected: &str) {
    for (target, line) in PINS {
        let folder = Folder::with_main(&format!(
            "{source}\n' tick {line} interrupt-handler\n: main  {line} enable-interrupt wait ;"
        ));
        for level in LEVELS {
            let pin = ["--interrupt-at", "300000,400000,500000", "--max-cycles", "5000000"];
            let outcome = folder.crossforth(&[&["run", "main.fs", "-t", target, level], &pin[..]].concat());
            assert_eq!(
                (outcome.status, outcome.stdout.trim_end()),
                (0, expected),
                "{target} {level}: {}",
                outcome.stderr
            );
        }
    }
}

#[test]
fn a_loop_sees_what_a_handler_writes() {
    with_interrupts(
        "variable ticks  : tick  1 ticks +! ;  : wait  0 ticks !  begin ticks @ 3 = until  ticks ? ;",
        "3",
    );
    with_interrupts("false value ready  : tick  true to ready ;  : wait  begin ready until  1 . ;", "1");
}

#[test]
fn a_handler_reaches_its_data_indirectly() {
    with_interrupts(
        "create flags 0 c, 0 c, 0 c, align  variable next  flags next !
         : raise  1 next @ c!  1 next +! ;  variable action  ' raise action !
         : tick  action @ execute ;
         : wait  begin flags 2 + c@ until  next @ flags - . ;",
        "3",
    );
}

#[test]
fn a_handler_sees_what_a_loop_writes() {
    with_interrupts(
        "variable beat  variable seen  variable done
         : tick  beat @ seen !  true done ! ;
         : wait  begin 7 beat !  done @ until  0 beat !  seen ? ;",
        "7",
    );
}

/// How many loads and stores are left in `probe`.
fn accesses(source: &str, level: &str) -> (usize, usize) {
    let folder = Folder::with_main(source);
    let outcome = folder.crossforth(&[
        "build",
        "main.fs",
        "-t",
        "nige",
        level,
        "--entry",
        "probe",
        "--dump-ir",
        "final",
    ]);
    assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    let lines = outcome.stderr.lines().skip_while(|line| !line.starts_with(": probe#")).skip(1);
    let words: Vec<_> =
        lines.take_while(|line| !line.starts_with(':')).flat_map(str::split_whitespace).collect();
    let count = |names: [&str; 2]| words.iter().filter(|word| names.contains(word)).count();
    (count(["@", "io@"]), count(["!", "io!"]))
}

#[test]
fn every_access_to_a_device_is_made() {
    let probe = ": probe  1 port !  1 port !  port @ drop  port @ port @ + port !  port @ 0 and port ! ;";
    for level in LEVELS {
        assert_eq!(accesses(&format!("$3F800 constant port  {probe}"), level), (4, 4), "{level}");
        assert_eq!(accesses(&format!("variable port volatile  {probe}"), level), (4, 4), "{level}");
        let through_ports = probe.replace('@', "io@").replace('!', "io!");
        assert_eq!(accesses(&format!("$3F800 constant port  {through_ports}"), level), (4, 4), "{level}");
    }
    assert!(accesses(&format!("variable port  {probe}"), "-O2").0 < 4, "ordinary data is optimised");
}

#[test]
fn a_device_is_polled_on_every_turn() {
    // The millisecond counter, read as plain memory, also through an address that is known only at run time.
    let folder = Folder::with_main(
        "variable clock  : await ( addr -- )  dup @ 2 +  begin  over @ over = until  2drop ;
         : main  $3F828 await  $3F828 clock !  clock @ await  1 . ;",
    );
    for level in LEVELS {
        assert_eq!(
            folder.crossforth(&["run", "main.fs", "-t", "nige", level, "--max-cycles", "5000000"]).success(),
            "1 "
        );
    }
}
