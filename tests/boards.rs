//! Board files.

mod common;

use common::{Folder, repository};

const HELLO: &str = ": main .\" hello\" ;\n";

#[test]
fn the_example_board_writes_its_own_outputs() {
    let folder = Folder::with_main(HELLO);
    folder.crossforth(&["build", "main.fs", "-t", &repository("examples/boards/hx8k.toml")]).success();
    assert_eq!(folder.text("nuc.hex").lines().count(), 4096);
    assert_eq!(folder.command("run nuc.elf").success(), "hello");
}

#[test]
fn compiler_and_emulator_obey_the_board() {
    let folder = Folder::with_main(HELLO);
    folder.write(
        "board.toml",
        "\u{FEFF}base = \"j1b\"\r\nmemory.size = 4096\r\nconsole = { data = 0x400, status = 0x200 }\r\n[rom]\r\nfill = 7\r\n",
    );
    folder.command("build main.fs -t board.toml -o a.elf -o a.hex").success();
    assert_eq!(folder.text("a.hex").lines().skip(1023).collect::<Vec<_>>(), ["00000007"]);
    assert_eq!(folder.command("run a.elf").success(), "hello");
    assert_eq!(folder.command("run a.hex -t board.toml").success(), "hello");
    assert_eq!(folder.command("run a.hex -t j1b --max-cycles 100000").stdout, "");

    folder.write("large.fs", "create table 5000 allot : main table . ;");
    folder.command("build large.fs -t j1b").success();
    folder.command("build large.fs -t board.toml").failure(1);

    folder.write("deep.fs", ": nest dup if 1- recurse 1+ then ; : main 20 nest . ;");
    folder.write("shallow.toml", "base = \"j1b\"\nstacks.return = 12\n");
    assert_eq!(folder.command("run deep.fs -t j1b -O0").success(), "20 ");
    assert!(folder.command("run deep.fs -t shallow.toml -O0").failure(1).contains("return stack"));
}

#[test]
fn a_mistake_is_reported_at_its_line() {
    let folder = Folder::with_main(HELLO);
    for (board, complaint) in [
        (
            "base = \"j1a\"\n\n[memory]\nsise = 4096\n",
            "board.toml: line 4: `j1a` has no setting `memory.sise`",
        ),
        ("base = \"j1a\"\nmemory.size = 1\n", "line 2: `memory.size` is 1"),
        ("base = \"j1a\"\ncolour = \"red\"\n", "line 2: `colour`"),
        ("base = \"j1a\"\n[rom]\nwidht = 8\n", "line 3: unknown field `widht`"),
        ("base = \"j1a\"\n[[output]]\nfile = \"a\"\nformat = \"png\"\n", "line 4: there is no format `png`"),
        ("\nbase = \"z80\"\n", "line 2: there is no target `z80`"),
        ("base = \"j1a\"\nversion = 2\n", "line 2: this crossforth reads board files of version 1"),
        ("base = \"j1a\"\nclock_hz =\n", "line 2"),
        ("clock_hz = 1\n", "base = "),
    ] {
        folder.write("board.toml", board);
        let message = folder.command("build main.fs -t board.toml").failure(2);
        assert!(message.contains(complaint), "{message}");
    }
}
