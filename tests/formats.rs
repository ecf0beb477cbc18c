//! The image formats: written, read back, and damaged.

mod common;

use common::{FAMILIES, Folder};

const HELLO: &str = ": main .\" hello\" ;\n";
const READABLE: [&str; 12] = [
    "elf",
    "bin",
    "readmemh",
    "readmemb",
    "ihex",
    "ihex-words",
    "srec",
    "coe",
    "mif",
    "xilinx-mem",
    "lattice-mem",
    "gowin",
];

/// The file that holds the J1 words 1234 and 5678, as `options` say.
fn two_words(options: &str) -> Folder {
    let folder = Folder::empty();
    folder.write("in.bin", [0x34, 0x12, 0x78, 0x56]);
    folder.command(&format!("build in.bin -t j1 {options}")).success();
    folder
}

#[test]
fn layouts_are_as_the_vendors_define_them() {
    for (format, expected) in [
        ("readmemh", "1234\n5678\n"),
        ("readmemb", "0001001000110100\n0101011001111000\n"),
        ("ihex", ":0400000034127856E8\n:00000001FF\n"),
        ("ihex-words", ":020000001234B8\n:0200010056782F\n:00000001FF\n"),
        ("coe", "memory_initialization_radix=16;\nmemory_initialization_vector=\n1234,\n5678;\n"),
        (
            "mif",
            "DEPTH = 2;\nWIDTH = 16;\nADDRESS_RADIX = HEX;\nDATA_RADIX = HEX;\nCONTENT BEGIN\n0 : 1234;\n1 : 5678;\nEND;\n",
        ),
        ("xilinx-mem", "@00000000\n1234\n5678\n"),
        ("lattice-mem", "#Format=Hex\n#Depth=2\n#Width=16\n#AddrRadix=3\n#DataRadix=3\n#Data\n1234\n5678\n"),
        ("gowin", "#File_format=AddrHex\n#Address_depth=2\n#Data_width=16\n0:1234\n1:5678\n"),
    ] {
        assert_eq!(two_words(&format!("-o out --format {format} --depth 2")).text("out"), expected);
    }
    assert!(two_words("-o out.srec").text("out.srec").contains("\nS107000034127856E4\n"));
}

#[test]
fn options_shape_the_memory() {
    for (options, expected) in [
        ("--depth 3 --fill 0xABCD", "1234\n5678\nABCD\n"),
        ("--depth 3 --fill 0xABCD --byte-order big", "3412\n7856\nABCD\n"),
        ("--depth 1 --width 32", "56781234\n"),
        ("--depth 4 --width 8", "34\n12\n78\n56\n"),
    ] {
        assert_eq!(two_words(&format!("-o out.hex {options}")).text("out.hex"), expected, "{options}");
    }
    let folder = two_words("-o out.hex --depth 2 --lanes 2");
    assert_eq!([folder.text("out.0.hex"), folder.text("out.1.hex")], ["34\n78\n", "12\n56\n"]);
    for (options, complaint) in [
        ("--depth 1", "takes 2 words"),
        ("--width 12", "12 bits"),
        ("--lanes 0", "0 lanes"),
        ("--fill 0x10000", "does not fit"),
        ("--depth 0xFFFFFFFFFFFF", "more than a file"),
    ] {
        assert!(
            folder.command(&format!("build in.bin -t j1 -o x.hex {options}")).failure(2).contains(complaint)
        );
    }
}

#[test]
fn defaults_are_what_the_stock_flows_take() {
    let folder = Folder::with_main(HELLO);
    for (target, lines, digits) in [("j1", 8192, 4), ("j1a", 4096, 4), ("j1b", 8192, 8)] {
        folder.command(&format!("build main.fs -t {target} -o nuc.hex")).success();
        assert_eq!(folder.text("nuc.hex").lines().map(str::len).collect::<Vec<_>>(), vec![digits; lines]);
    }

    folder.command("build main.fs -t nige -o SRAM.bin -o SRAM.coe").success();
    assert_eq!(folder.read("SRAM.bin").len() % 4, 0);
    let first = hex::encode_upper(&folder.read("SRAM.bin")[..4]);
    assert_eq!(folder.text("SRAM.coe").lines().nth(2).unwrap(), first + ",");

    folder.write("check.bin", "123456789");
    folder.command("build check.bin -t ucore32 -o program.mem -o program.vhd -o program.eep").success();
    assert_eq!(folder.text("program.mem"), "0000 : 31 32 33 34 35 36 37 38 39 00 00 00 00 00 00 00\r\n");
    assert!(folder.text("program.vhd").contains("WHEN 16#0002# => RETURN \"00110011\";\r\n"));
    // $29B1 is the published check value of this CRC.
    assert_eq!(folder.read("program.eep"), b"\x09\x00123456789\x29\xB1");
}

#[test]
fn every_format_reads_back_and_runs() {
    for target in FAMILIES {
        let folder = Folder::with_main(HELLO);
        folder.command(&format!("build main.fs -t {target}")).success();
        let own: &[&str] = match target {
            "ucore32b" => &["ucore-mem", "ucore-eeprom"],
            "t800" => &["btl"],
            _ => &[],
        };
        for format in READABLE.iter().chain(own) {
            folder.command(&format!("build main.elf -o out --format {format}")).success();
            let run = format!("run out -t {target} --format {format} --max-cycles 10000000");
            assert_eq!(folder.command(&run).success(), "hello", "{target} {format}");
        }
    }
}

#[test]
fn contents_tell_the_formats_of_one_extension_apart() {
    for (name, formats) in [
        ("out.hex", &["readmemh", "ihex", "ihex-words"][..]),
        ("out.mem", &["readmemh", "readmemb", "xilinx-mem", "lattice-mem"]),
    ] {
        for format in formats {
            let folder = two_words(&format!("-o {name} --format {format} --depth 2"));
            folder.command(&format!("build {name} -t j1 -o back.bin")).success();
            assert_eq!(folder.read("back.bin"), folder.read("in.bin"), "{format}");
        }
    }
    assert!(two_words("-o x.bin").command("build in.bin -t j1 -o out.mem").failure(2).contains("--format"));
}

#[test]
fn the_options_that_wrote_a_file_read_it() {
    for options in
        ["--lanes 2", "--byte-order big", "--width 32 --lanes 2 --byte-order big", "--base 0x1FFFE"]
    {
        for format in ["hex", "srec", "ihex", "mif"] {
            let folder = two_words(&format!("-o out.{format} {options}"));
            let listing = folder.command(&format!("disasm out.{format} -t j1 {options}")).success();
            assert!(listing.contains("0000  1234") && listing.contains("0002  5678"), "{format} {options}");
        }
    }
}

#[test]
fn files_of_other_tools_are_read() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for (name, text) in [
        ("a.hex", "// Größe\n@1 56_78 /* two\nlines */ @0\t1234"),
        ("a.hex", ":020000040000FA\n:0400000034127856e8\n\n:00000001FF\n"),
        (
            "a.coe",
            "; note\nMEMORY_INITIALIZATION_RADIX = 10; note\nmemory_initialization_vector = 4660 22136;\n; end",
        ),
        ("a.coe", "memory_initialization_radix=16;memory_initialization_vector=1234,5678,\n;"),
        (
            "a.mif",
            "-- note\nwidth=16; depth=2; % note %\naddress_radix=uns; data_radix=dec;\ncontent\nbegin [0..1] : -1; 0 : 4660 22136; end;",
        ),
        ("a.mem", "#Format=AddrHex\n#Depth=4\n#Width=16\n#Data\n0 : 1234 5678\n"),
        ("a.mi", "#File_format=Hex\n#Address_depth=2\n#Data_width=16\n1234\n5678\n"),
    ] {
        let crlf = text.replace('\n', "\r\n");
        let marked = format!("\u{FEFF}{crlf}");
        for saved in [
            text.into(),
            text.replace('\n', "\r").into(),
            (crlf + "\x1A").into(),
            utf16(&marked),
            marked.into(),
        ] {
            let folder = Folder::empty();
            folder.write(name, &saved);
            folder.command(&format!("build {name} -t j1 -o back.bin")).success();
            assert_eq!(folder.read("back.bin"), [0x34, 0x12, 0x78, 0x56], "{text}");
        }
    }
}

#[test]
fn damage_is_reported_with_its_place() {
    let folder = Folder::with_main(HELLO);
    for (name, text, complaint) in [
        ("a.hex", "1234\n5678\n9G12\n", "a.hex: line 3: `9G12` is not a number"),
        ("a.hex", "1234\n5678\n9A", "line 3: the last word, `9A`, is cut short"),
        ("a.hex", "1\n12345\n", "line 2: `12345` does not fit"),
        ("a.hex", "1234\n/* open", "line 2: this comment is never closed"),
        ("a.hex", "", "no words"),
        ("a.hex", ":0400000034127856E9\n", "line 1: the checksum is E9, but the record's bytes give E8"),
        ("a.hex", ":0400000034127856E8\n", "without its end record"),
        ("a.srec", "S107000034127856E4\nS5030002FA\n", "line 2: 2 records are stated, but 1 came"),
        (
            "a.coe",
            "memory_initialization_radix=16;\nmemory_initialization_vector=\n1234,\n",
            "line 3: the file ends",
        ),
        ("a.mif", "DEPTH = 1;\nCONTENT BEGIN\n1 : 0;\nEND;\n", "line 3: these addresses"),
        ("a.mi", "#File_format=Hex\n#Address_depth=2\n#Data_width=16\n1234\n", "after 1 of its 2 words"),
        ("a.eep", "\x01\0ABC", "byte 3: the CRC is"),
        ("a.v", "module rom;", "only written"),
    ] {
        folder.write(name, text);
        let message = folder.command(&format!("run {name} -t j1")).failure(2);
        assert!(message.contains(complaint), "{message}");
    }

    folder.command("build main.fs -t j1").success();
    let mut elf = folder.read("main.elf");
    folder.write("cut.elf", &elf[..200]);
    assert!(folder.command("run cut.elf").failure(2).contains("byte 200: the file is cut short"));
    let code = u32::from_le_bytes(elf[56..60].try_into().unwrap()) as usize;
    elf[code] ^= 1;
    folder.write("bent.elf", &elf);
    assert!(folder.command("run bent.elf").failure(2).contains(&format!("byte {code}: section")));
    assert!(folder.command("run main.elf -t nige").failure(2).contains("another target"));
}

#[test]
fn the_folder_leaves_no_trace() {
    let names = ["a.elf", "a.hex", "a.srec", "a.v", "a.vhd", "a.map", "a.lst"];
    let build = |place: &str, absolute: bool| {
        let folder = Folder::empty();
        folder.write(&format!("{place}main.fs"), "include parts/greet.fs\n: main greet ;\n");
        folder.write(&format!("{place}parts/greet.fs"), ": greet 3 0 do i . loop ;\n");
        let source = format!("{place}main.fs");
        let source = if absolute { folder.path(source).display().to_string() } else { source };
        let outputs = names.iter().flat_map(|name| ["-o", name]);
        folder
            .crossforth(&["build", &source, "-t", "j1b"].into_iter().chain(outputs).collect::<Vec<_>>())
            .success();
        names.map(|name| folder.read(name))
    };
    assert!(build("", false) == build("else where/é/", true));
}

#[test]
fn a_write_is_all_or_nothing_and_spares_sources() {
    let folder = Folder::with_main("include part.hex\n: main part ;\n");
    folder.write("part.hex", ": part ;\n");
    folder.write("good.hex", "old");
    for outputs in
        ["-o missing/a.bin", "-o a.mem", "-o part.hex", "-o ./main.fs --format bin", "--report main.fs"]
    {
        folder.command(&format!("build main.fs -t j1 -o good.hex {outputs}")).failure(2);
        assert_eq!([folder.text("good.hex"), folder.text("part.hex")], ["old", ": part ;\n"], "{outputs}");
        assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
    }
    folder.write("main.fs", ": main nonsense ;\n");
    folder.command("build main.fs -t j1 -o good.hex").failure(1);
    assert_eq!(folder.text("good.hex"), "old");
}

#[test]
fn no_file_that_was_read_is_replaced() {
    let folder = Folder::with_main("s\" font.bin\" slurp-file 2drop  include part.txt  : main ;");
    let inputs = [("font.bin", "glyphs"), ("part.txt", "1 constant one"), ("board.toml", "base = \"j1\"")];
    inputs.iter().for_each(|(name, contents)| folder.write(name, contents));
    for (name, contents) in inputs {
        for command in ["build", "run", "test"] {
            let message =
                folder.command(&format!("{command} main.fs -t board.toml --report {name}")).failure(2);
            assert!(message.contains("will not be replaced") && folder.text(name) == contents, "{message}");
        }
    }
}

#[test]
fn two_outputs_of_one_name_are_refused() {
    let folder = Folder::with_main(HELLO);
    let message = folder.command("build main.fs -t j1 --format readmemh --format ihex-words").failure(2);
    assert!(
        message.contains("two outputs are called main.hex") && !folder.path("main.hex").exists(),
        "{message}"
    );
}
