//! Memories in Verilog and VHDL, with their contents inline.

use super::{Names, Rom};

fn address_bits(rom: &Rom) -> u32 {
    rom.depth().next_power_of_two().ilog2().max(1)
}

/// One line a word, under a comment for each word of the program that starts in it.
fn rows(rom: &Rom, names: &Names, comment: &str, row: impl Fn(usize, String) -> String) -> String {
    let mut starts = names.words.iter().peekable();
    let mut text = String::new();
    for (index, word) in rom.hex_words().enumerate() {
        while let Some((_, name)) = starts.next_if(|(offset, _)| offset / rom.stride <= index) {
            // Plain ASCII between brackets can neither end the comment nor be taken for a tool's directive.
            let spell =
                |c: char| if c.is_ascii_graphic() { c.to_string() } else { c.escape_unicode().to_string() };
            text += &format!("    {comment} ( {} )\n", name.chars().map(spell).collect::<String>());
        }
        text += &format!("    {}\n", row(index, word));
    }
    text
}

pub fn write_verilog(rom: &Rom, names: &Names) -> String {
    let (module, width) = (&names.module, rom.width());
    let (top_address, top_bit, last) = (address_bits(rom) - 1, width - 1, rom.depth().max(1) - 1);
    let rows = rows(rom, names, "//", |index, word| format!("words[{index}] = {width}'h{word};"));
    format!(
        "\
// Written by crossforth. The data follows the address by one clock.
module {module} (
  input wire clk,
  input wire [{top_address}:0] addr,
  output reg [{top_bit}:0] data
);
  reg [{top_bit}:0] words [0:{last}];

  always @(posedge clk) data <= words[addr];

  initial begin
{rows}  end
endmodule
"
    )
}

pub fn write_vhdl(rom: &Rom, names: &Names) -> String {
    let (entity, top_bit) = (&names.module, rom.width() - 1);
    let (top_address, last) = (address_bits(rom) - 1, (1u64 << address_bits(rom)) - 1);
    let rows = rows(rom, names, "--", |index, word| format!("{index} => x\"{word}\","));
    format!(
        "\
-- Written by crossforth. The data follows the address by one clock.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity {entity} is
  port (
    clk : in std_logic;
    addr : in std_logic_vector({top_address} downto 0);
    data : out std_logic_vector({top_bit} downto 0)
  );
end entity;

architecture rtl of {entity} is
  type word_array is array (0 to {last}) of std_logic_vector({top_bit} downto 0);
  constant words : word_array := (
{rows}    others => (others => '0')
  );
begin
  process (clk)
  begin
    if rising_edge(clk) then
      data <= words(to_integer(unsigned(addr)));
    end if;
  end process;
end architecture;
"
    )
}

const UCORE_CONTEXT: &str = "\
-- Written by crossforth.
LIBRARY ieee;
USE ieee.std_logic_1164.ALL;
USE ieee.numeric_std.ALL;
USE work.architecture_pkg.ALL;
";

pub fn write_ucore_rom(rom: &Rom) -> String {
    let arm =
        |(address, byte): (usize, &u8)| format!("      WHEN 16#{address:04X}# => RETURN \"{byte:08b}\";\n");
    let arms: String = rom.bytes().iter().enumerate().map(arm).collect();
    let text = format!(
        "{UCORE_CONTEXT}
ENTITY program_rom IS
  PORT (addr : IN program_addr; data : OUT inst_bus);
END program_rom;

ARCHITECTURE sim_model OF program_rom IS
  FUNCTION instruction_at(address : NATURAL) RETURN inst_bus IS
  BEGIN
    CASE address IS
{arms}      WHEN OTHERS => RETURN \"--------\";
    END CASE;
  END instruction_at;
BEGIN
  data <= instruction_at(to_integer(unsigned(addr)));
END sim_model;
"
    );
    text.replace('\n', "\r\n")
}

pub fn write_ucore_ram(rom: &Rom) -> String {
    let bytes: String = rom.bytes().iter().map(|byte| format!("    \"{byte:08b}\",\n")).collect();
    let text = format!(
        "{UCORE_CONTEXT}
ENTITY internal_program IS
  PORT (
    clk, en, we : IN std_logic;
    addr : IN program_addr;
    di : IN inst_bus;
    do : OUT inst_bus
  );
END internal_program;

ARCHITECTURE rtl OF internal_program IS
  TYPE byte_array IS ARRAY (0 TO 2**prog_addr_width - 1) OF inst_bus;
  SIGNAL bytes : byte_array := (
{bytes}    OTHERS => (OTHERS => '0')
  );
BEGIN
  PROCESS (clk)
  BEGIN
    IF rising_edge(clk) AND en = '1' THEN
      do <= bytes(to_integer(unsigned(addr)));
      IF we = '1' THEN
        bytes(to_integer(unsigned(addr))) <= di;
        do <= di;
      END IF;
    END IF;
  END PROCESS;
END rtl;
"
    );
    text.replace('\n', "\r\n")
}
