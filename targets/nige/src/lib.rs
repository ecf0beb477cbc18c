//! The N.I.G.E. Machine: 32 bits, big-endian, one byte an instruction, with tasks in hardware.

mod assembler;
mod board;
mod codegen;
mod disassembler;
mod emulator;
mod isa;

use crossforth_image::{Image, TargetDescription};
use crossforth_ir::{Assembly, CellModel, Diagnostic, Level, Processor, value};
use crossforth_targets::{
    CodeSpace, Decoded, Emulator, EmulatorOptions, Family, Generated, Label, MemoryMap, RawLayout, Room,
    SettingError, Target,
};

use board::Board;

/// This family.
pub const FAMILY: &dyn Family = &Processors;

const CELL: CellModel = CellModel { bits: 32, units: 4, big_endian: true };

const LIBRARY: &[(&str, &str)] = &[
    ("runtime.fs", include_str!("../forth/runtime.fs")),
    ("arithmetic.fs", include_str!("../forth/arithmetic.fs")),
    ("resident/generator.fs", include_str!("../forth/resident/generator.fs")),
    ("tasks/preemption.fs", include_str!("../forth/tasks/preemption.fs")),
    ("tasks/ring.fs", include_str!("../forth/tasks/ring.fs")),
    ("tasks/switch.fs", include_str!("../forth/tasks/switch.fs")),
];

struct Processors;

impl Family for Processors {
    fn targets(&self) -> &'static [(&'static str, &'static str)] {
        &[("nige", "N.I.G.E. Machine on the Nexys 4 DDR: 32 bits, 108 KiB, 32 hardware tasks")]
    }

    fn open(&self, description: &TargetDescription) -> Result<Box<dyn Target>, SettingError> {
        let processor = codegen::processor();
        Ok(Box::new(System { board: Board::new(description)?, description: description.clone(), processor }))
    }
}

struct System {
    description: TargetDescription,
    board: Board,
    processor: Processor,
}

impl Target for System {
    fn description(&self) -> &TargetDescription {
        &self.description
    }

    fn processor(&self) -> &Processor {
        &self.processor
    }

    fn memory_map(&self) -> MemoryMap {
        let start = u64::from(self.board.data_start);
        MemoryMap {
            data: start..self.board.end.into(),
            near_data: board::VECTORS_END.into()..start.min(0x50),
            code: CodeSpace::AfterData { alias: 0 },
        }
    }

    fn raw_layout(&self) -> RawLayout {
        RawLayout { word_bytes: 4, depth: Some(self.board.sram_bytes / 4), big_endian: true }
    }

    fn library(&self) -> &'static [(&'static str, &'static str)] {
        LIBRARY
    }

    fn constants(&self) -> Vec<(String, i64)> {
        let constants = [
            ("(serial-received)", isa::SERIAL_RECEIVED),
            ("(serial-send)", isa::SERIAL_SEND),
            ("(serial-status)", isa::SERIAL_STATUS),
            ("(milliseconds)", isa::MILLISECONDS),
            ("(interrupt-mask)", isa::INTERRUPT_MASK),
        ];
        constants.into_iter().map(|(name, value)| (name.into(), value.into())).collect()
    }

    fn check_assembly(&self, assembly: &Assembly) -> Result<(), Diagnostic> {
        assembler::assemble(assembly, |_| Label(0)).map(drop)
    }

    fn generate(&self, program: &value::Program, room: &Room, level: Level) -> Result<Generated, Diagnostic> {
        codegen::generate(self, program, room, level)
    }

    fn disassemble(&self, bytes: &[u8], address: u32) -> Decoded {
        disassembler::disassemble(bytes, address)
    }

    fn emulator(&self, image: &Image, options: &EmulatorOptions) -> Result<Box<dyn Emulator>, String> {
        self.check_size(&image.raw)?;
        Ok(Box::new(emulator::Computer::new(self.board, image, options)))
    }
}
