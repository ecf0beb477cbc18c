//! Other people's tools read what we write.

mod common;

use common::{FAMILIES, Folder, installed};

/// Its names would end a comment, a string or an element if they were not escaped.
const PROGRAM: &str = "\
variable total
: */\"<&é>\\ ( n -- ) total +! ; noinline
: --`x;y ( -- ) 9 0 do i */\"<&é>\\ loop ; noinline
: main --`x;y total @ . ;
";

/// A folder with the outputs of a J1a build, and the memory's words as lower-case hexadecimal lines.
fn built(outputs: &str) -> (Folder, String) {
    let folder = Folder::with_main(PROGRAM);
    folder.command(&format!("build main.fs -t j1a -o full.bin --depth 4096 {outputs}")).success();
    let word = |bytes: &[u8]| format!("{:02x}{:02x}\n", bytes[1], bytes[0]);
    let words = folder.read("full.bin").chunks(2).map(word).collect();
    (folder, words)
}

#[test]
fn iverilog_loads_the_hex_files_and_the_module() {
    if !installed("iverilog") {
        return;
    }
    let (folder, words) = built("-o rom.hex -o rom.memb -o rom.v");
    folder.write(
        "bench.v",
        r#"module bench;
             reg [15:0] hex [0:4095], binary [0:4095];
             reg clk; reg [11:0] addr; wire [15:0] data; integer i;
             rom unit(.clk(clk), .addr(addr), .data(data));
             initial begin
               $readmemh("rom.hex", hex); $readmemb("rom.memb", binary);
               for (i = 0; i < 4096; i = i + 1) $display("%h", hex[i]);
               for (i = 0; i < 4096; i = i + 1) $display("%h", binary[i]);
               for (i = 0; i < 4096; i = i + 1) begin addr = i; clk = 0; #1 clk = 1; #1 $display("%h", data); end
             end
           endmodule"#,
    );
    assert!(folder.tool("iverilog -Wall -o bench bench.v rom.v && vvp bench") == words.repeat(3));
}

/// A test bench that prints `data` for each of `count` addresses.
fn vhdl_bench(signals: &str, unit: &str, address: &str, count: usize) -> String {
    format!(
        "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all; use std.textio.all;
         entity bench is end;
         architecture test of bench is signal clk : std_logic := '0'; {signals} begin
           unit : entity work.{unit};
           process variable text : line; begin
             for i in 0 to {count} - 1 loop
               addr <= {address}; clk <= '0'; wait for 1 ns; clk <= '1'; wait for 1 ns;
               write(text, to_integer(unsigned(data))); writeline(output, text);
             end loop;
             wait;
           end process;
         end;"
    )
}

#[test]
fn ghdl_runs_the_entities() {
    if !installed("ghdl") {
        return;
    }
    let (folder, words) = built("-o rom.vhd");
    let signals = "signal addr : std_logic_vector(11 downto 0); signal data : std_logic_vector(15 downto 0);";
    let address = "std_logic_vector(to_unsigned(i, 12))";
    folder.write("bench.vhd", vhdl_bench(signals, "rom port map (clk, addr, data)", address, 4096));
    let numbers: String =
        words.lines().map(|word| format!("{}\n", u16::from_str_radix(word, 16).unwrap())).collect();
    assert!(folder.tool("ghdl -a rom.vhd bench.vhd && ghdl --elab-run bench") == numbers);

    folder.command("build main.fs -t ucore32 -o program.bin -o program.vhd").success();
    folder.command("build main.fs -t ucore32 -o ram.vhd --format ucore-ram").success();
    folder.write(
        "package.vhd",
        "library ieee; use ieee.numeric_std.all;
         package architecture_pkg is
           constant prog_addr_width : natural := 13;
           subtype program_addr is unsigned(12 downto 0); subtype inst_bus is unsigned(7 downto 0);
         end;",
    );
    let bytes = folder.read("program.bin");
    let signals =
        "signal addr : unsigned(12 downto 0) := (others => '0'); signal data : unsigned(7 downto 0);";
    for unit in [
        "program_rom port map (addr, data)",
        "internal_program port map (clk, '1', '0', addr, x\"00\", data)",
    ] {
        folder.write("bench.vhd", vhdl_bench(signals, unit, "to_unsigned(i, 13)", bytes.len()));
        let run = "ghdl -a package.vhd program.vhd ram.vhd bench.vhd && ghdl --elab-run bench --ieee-asserts=disable-at-0";
        assert_eq!(folder.tool(run), bytes.iter().map(|byte| format!("{byte}\n")).collect::<String>());
    }
}

#[test]
fn srec_cat_reads_the_record_formats() {
    if !installed("srec_cat") {
        return;
    }
    let (folder, _) = built("-o rom.ihex -o rom.srec -o rom.mif -o rom.hex");
    folder.command("build full.bin -t j1a -o high.ihex -o high.srec --base 0xFFF008").success();
    folder.write("rom.vmem", "@0\n".to_owned() + &folder.text("rom.hex"));
    for input in [
        "rom.ihex -intel",
        "rom.srec",
        "high.ihex -intel -offset -0xFFF008",
        "high.srec -offset -0xFFF008",
        "rom.mif -mif",
        "rom.vmem -vmem -byte-swap",
    ] {
        folder.tool(&format!("srec_cat {input} -o back.bin -binary"));
        assert!(folder.read("back.bin") == folder.read("full.bin"), "{input}");
    }
}

#[test]
fn we_read_what_srec_cat_writes() {
    if !installed("srec_cat") {
        return;
    }
    let (folder, _) = built("-o rom.elf");
    for output in [
        "-o other.hex -intel",
        "-o other.srec",
        "-byte-swap -o other.hex -vmem 16",
        "-byte-swap -o other.mif -mif 2",
        "-byte-swap -o other.mem -lattice_memory_initialization_format 16",
    ] {
        folder.tool(&format!("srec_cat full.bin -binary {output}"));
        let name = output.split(' ').find(|word| word.starts_with("other")).unwrap();
        folder.command(&format!("build {name} -t j1a -o back.bin")).success();
        assert!(folder.read("back.bin") == folder.read("full.bin"), "{output}");
    }
}

#[test]
fn readelf_finds_the_symbols_and_lines() {
    if !installed("readelf") {
        return;
    }
    let folder = Folder::with_main(PROGRAM);
    for target in FAMILIES {
        folder.command(&format!("build main.fs -t {target} -O0")).success();
        let ours: serde_json::Value =
            serde_json::from_str(&folder.command("symbols main.elf --json").success()).unwrap();
        let theirs = folder.tool("readelf --wide --all --debug-dump=info,decodedline main.elf");
        let rows: Vec<Vec<&str>> = theirs.lines().map(|line| line.split_whitespace().collect()).collect();
        for (name, kind) in [("main", "FUNC"), ("--`x;y", "FUNC"), ("total", "OBJECT")] {
            let symbol =
                ours["symbols"].as_array().unwrap().iter().find(|symbol| symbol["name"] == name).unwrap();
            let (address, size) = (symbol["address"].as_u64().unwrap(), symbol["bytes"].to_string());
            let row = rows.iter().find(|row| row.len() == 8 && row[7] == name).unwrap();
            assert_eq!(row[1..4], [&format!("{address:08x}"), &size, kind], "{target}");
        }
        for line in ["2", "3", "4"] {
            assert!(rows.iter().any(|row| row.starts_with(&["main.fs", line])), "{target}: no line {line}");
        }
    }
}

#[test]
fn icebram_takes_our_hex() {
    if !installed("icebram") {
        return;
    }
    let folder = Folder::with_main(": main 42 emit ;");
    folder.command("build main.fs -t j1a -o rom.hex --depth 256").success();
    // One block RAM of 256 words, as synthesis would fill it: 16 words a line, the first on the right.
    let block = |hex: &str| {
        let words: Vec<_> = hex.lines().map(str::to_lowercase).collect();
        words.chunks(16).map(|row| row.iter().rev().cloned().collect::<String>() + "\n").collect::<String>()
    };
    let random = folder.tool("icebram -s 1 -g 16 256");
    folder.write("random.hex", &random);
    folder.write("design.asc", format!(".device 1k\n.ram_data 3 1\n{}", block(&random)));
    assert!(folder.tool("icebram random.hex rom.hex < design.asc").contains(&block(&folder.text("rom.hex"))));
}
