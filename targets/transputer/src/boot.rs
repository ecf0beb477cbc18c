//! How a program gets into RAM: the boot file with its loader, or the ROM.
//!
//! Both carry *blocks*: a word with an address, a word with a length, and that many bytes, padded to a word. A block
//! of length zero ends the list; in a boot file its address is where the program starts.

use crossforth_image::{Segment, Space};
use crossforth_ir::{Diagnostic, value};
use crossforth_targets::{Addresses, Generated, Label, Layout, PieceKind, Target};

use crate::assembler::assemble_text;
use crate::board::{Board, LINK_INPUTS, ROM_ENTRY, ROM_VECTOR};
use crate::codegen::encode::{Item, PADDING, put};
use crate::isa::{self, Chip, Direct, MIN_INT, Operation};

/// An address, and what lies there.
pub type Block = (u32, Vec<u8>);

/// What an erased ROM holds.
const ERASED: u8 = 0xFF;

/// Sets all that reset leaves undefined. It uses slots 2 and 3.
const INITIALISE: &str = r"
    clrhalterr  testerr
    mint stlf  mint sthf                    \ Nothing may deschedule before the run queues are empty.
    ldc 0 stl 2  ldc 11 stl 3               \ The words of the links, the Event pin and the timer queues.
    idle:  mint  ldl 2 mint wsub  stnl 0  ldlp 2 lend-to idle
    ldc 0 sttimer
";

/// Reads blocks from the channel in slot 1, and starts the program with that channel in B.
const READ_BLOCKS: &str = r"
    next:  ldlp 2  ldl 1  ldc 8  in
    ldl 3 cj start
    ldl 2  ldl 1  ldl 3  in
    ldc 0 ldl 3 diff ldc 3 and  stl 3       \ The padding.
    ldl 3 cj next  ldlp 2  ldl 1  ldl 3  in  j next
    start:  ldl 1  ldl 2  gcall
";

/// Copies the blocks that A points at.
const COPY_BLOCKS: &str = r"
    stl 1
    next:  ldl 1 ldnl 1 stl 2  ldl 2 cj done
    ldl 1 ldnlp 2  ldl 1 ldnl 0  ldl 2  move
    ldl 2 adc 11 ldc -4 and  ldl 1 bsub  stl 1  j next
    done:
";

fn initialise(layout: &mut Layout<Item>, chip: Chip) -> Result<(), Diagnostic> {
    assemble_text(layout, INITIALISE, chip)?;
    if chip == Chip::T800 {
        put(layout, Direct::Opr, Operation::Fptesterr as i32);
    }
    Ok(())
}

pub fn write_blocks(blocks: impl Iterator<Item = Block>, start: u32, bytes: &mut Vec<u8>) {
    for (address, contents) in blocks.chain([(start, Vec::new())]) {
        bytes.extend([address, contents.len() as u32].map(u32::to_le_bytes).as_flattened());
        bytes.extend(&contents);
        bytes.extend((contents.len()..contents.len().next_multiple_of(4)).map(|_| 0));
    }
}

/// The blocks that make up all of `bytes`, if they do.
fn read_blocks(mut bytes: &[u8]) -> Option<Vec<Block>> {
    let mut blocks = Vec::new();
    loop {
        let (address, rest) = bytes.split_first_chunk()?;
        let (length, rest) = rest.split_first_chunk()?;
        let length = u32::from_le_bytes(*length) as usize;
        if length == 0 {
            return rest.is_empty().then_some(blocks);
        }
        blocks.push((u32::from_le_bytes(*address), rest.get(..length)?.to_vec()));
        bytes = rest.get(length.next_multiple_of(4)..)?;
    }
}

/// The boot file: the loader, which the chip reads by itself, and the blocks that the loader reads.
pub fn boot_file(
    target: &dyn Target,
    program: &value::Program,
    chip: Chip,
    blocks: impl Iterator<Item = Block>,
    start: u32,
) -> Result<Vec<u8>, Diagnostic> {
    let mut layout = Layout::new(target, program, chip.mem_start());
    // The slots below the workspace are the loader's own tail, and C holds the boot link's channel.
    assemble_text(&mut layout, "ajw 8  stl 0  stl 0  stl 1", chip)?;
    initialise(&mut layout, chip)?;
    assemble_text(&mut layout, READ_BLOCKS, chip)?;
    let mut file: Vec<u8> = finish(layout)?.0.code.into_iter().flat_map(|(_, bytes)| bytes).collect();
    file.insert(0, file.len() as u8);
    write_blocks(blocks, start, &mut file);
    Ok(file)
}

pub fn finish(layout: Layout<'_, Item>) -> Result<(Generated, Addresses<'_>), Diagnostic> {
    layout.finish(|item, at, bytes| {
        item.encode(at, bytes);
        Ok(())
    })
}

/// Adds what a ROM does in the place of the loader. Like the loader, it leaves the host's channel in B.
pub fn start_from_rom(layout: &mut Layout<Item>, board: &Board, data: Label) -> Result<(), Diagnostic> {
    assemble_text(layout, "ajw 32", board.chip)?;
    initialise(layout, board.chip)?;
    layout.item(Item::Distance(Operation::Ldpi, data.into()));
    assemble_text(layout, COPY_BLOCKS, board.chip)?;
    let channel = (LINK_INPUTS - MIN_INT) / 4 + board.host_link;
    assemble_text(layout, &format!("mint ldnlp {channel}  ldc 0"), board.chip)
}

/// Adds the first value of the data to a ROM.
pub fn add_rom_data(layout: &mut Layout<Item>, data: Label) {
    layout.begin(PieceKind::Table("(data)".into()));
    layout.align(4, 0);
    layout.bind(data);
    layout.item(Item::Data);
}

/// The end of a ROM: its first instruction, and the longer jump that this reaches.
pub fn rom_vector(start: u32) -> Block {
    let mut bytes = Vec::new();
    let offset = start.wrapping_sub(ROM_ENTRY) as i32;
    isa::encode(Direct::J, offset, &mut bytes);
    bytes.splice(..0, (ROM_VECTOR + bytes.len() as u32..ROM_ENTRY).map(|_| PADDING));
    isa::encode(Direct::J, ROM_VECTOR.wrapping_sub(MIN_INT) as i32, &mut bytes);
    (ROM_VECTOR, bytes)
}

/// The whole ROM. Code that does not fit is left out: the linker reports it.
pub fn rom(board: &Board, code: &[Block]) -> Vec<u8> {
    let mut rom = vec![ERASED; board.rom_size as usize];
    for (address, bytes) in code {
        let place = rom.iter_mut().skip(address.wrapping_sub(board.rom_start()) as usize);
        place.zip(bytes).for_each(|(place, &byte)| *place = byte);
    }
    rom
}

/// What can be told of a raw image without running it.
pub fn segments(board: &Board, raw: &[u8]) -> Result<Vec<Segment>, String> {
    let blocks = match raw.split_first() {
        _ if board.boots_from_rom() && raw.len() != board.rom_size as usize => {
            return Err(format!("it has {} bytes, but the ROM has {}", raw.len(), board.rom_size));
        }
        _ if board.boots_from_rom() => vec![(board.rom_start(), raw.to_vec())],
        Some((&length, rest)) if usize::from(length) <= rest.len() => {
            let (loader, body) = rest.split_at(length.into());
            // Another tool's loader may put the rest anywhere; it is shown as if it followed.
            let start = board.chip.mem_start();
            match read_blocks(body) {
                Some(blocks) => [(start, loader.to_vec())].into_iter().chain(blocks).collect(),
                None => vec![(start, rest.to_vec())],
            }
        }
        _ => return Err("it is no boot file: it ends within its first stage".into()),
    };
    Ok(blocks.into_iter().map(|(address, bytes)| Segment { space: Space::Code, address, bytes }).collect())
}
