//! The J1 family: `j1`, `j1a` and `j1b`.

mod assembler;
mod board;
mod codegen;
mod disassembler;
mod emulator;
mod isa;

use crossforth_image::{Image, TargetDescription};
use crossforth_ir::{Assembly, Diagnostic, Level, Processor, value};
use crossforth_targets::{
    Decoded, Emulator, EmulatorOptions, Family, Generated, Label, MemoryMap, RawLayout, Room, SettingError,
    Target,
};

use board::Board;
use isa::Core;

/// This family.
pub const FAMILY: &dyn Family = &Processors;

const LIBRARY: &[(&str, &str)] = &[
    ("runtime.fs", include_str!("../forth/runtime.fs")),
    ("resident/generator.fs", include_str!("../forth/resident/generator.fs")),
    ("tasks/switch.fs", include_str!("../forth/tasks/switch.fs")),
];

struct Processors;

impl Family for Processors {
    fn targets(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("j1", "the original J1: 16-bit cells, 16 KB (j1eforth's Papilio Pro)"),
            ("j1a", "J1a: 16-bit cells, 8 KB (SwapForth's iCEstick)"),
            ("j1b", "J1b: 32-bit cells, 32 KB (SwapForth's Papilio Duo)"),
        ]
    }

    fn open(&self, description: &TargetDescription) -> Result<Box<dyn Target>, SettingError> {
        let core = match description.base.as_str() {
            "j1" => Core::J1,
            "j1a" => Core::J1a,
            "j1b" => Core::J1b,
            other => {
                return Err(SettingError { key: "base".into(), message: format!("no target `{other}`") });
            }
        };
        let board = Board::new(core, description)?;
        Ok(Box::new(System {
            description: description.clone(),
            processor: codegen::processor(&board),
            board,
        }))
    }
}

/// One core on its board.
struct System {
    description: TargetDescription,
    processor: Processor,
    board: Board,
}

impl Target for System {
    fn description(&self) -> &TargetDescription {
        &self.description
    }

    fn processor(&self) -> &Processor {
        &self.processor
    }

    fn memory_map(&self) -> MemoryMap {
        self.board.memory_map()
    }

    fn raw_layout(&self) -> RawLayout {
        let word_bytes = self.processor.cell.units;
        RawLayout { word_bytes, depth: Some(self.board.memory / word_bytes), big_endian: false }
    }

    fn library(&self) -> &'static [(&'static str, &'static str)] {
        LIBRARY
    }

    fn constants(&self) -> Vec<(String, i64)> {
        let board = &self.board;
        let is = |core: Core| -i64::from(board.core == core);
        let constants = [
            ("(j1?)", is(Core::J1)),
            ("(j1a?)", is(Core::J1a)),
            ("(j1b?)", is(Core::J1b)),
            ("(console-data)", board.console_data.into()),
            ("(console-status)", board.console_status.into()),
            ("(arrived-bit)", board.arrived_bit().into()),
            ("(code-end)", board.code_end.into()),
            ("(clock-hz)", board.clock_hz.into()),
            ("(data-cells)", board.stacks.data.into()),
            ("(return-cells)", board.stacks.returns.into()),
            ("(depth-mask)", board.depth_mask().into()),
        ];
        constants.map(|(name, value)| (name.into(), value)).into()
    }

    fn check_assembly(&self, assembly: &Assembly) -> Result<(), Diagnostic> {
        assembler::assemble(self.board.core, assembly, |_| Label(0), |constant| constant).map(drop)
    }

    fn generate(&self, program: &value::Program, room: &Room, level: Level) -> Result<Generated, Diagnostic> {
        codegen::generate(self, program, room, level)
    }

    fn disassemble(&self, bytes: &[u8], _address: u32) -> Decoded {
        disassembler::disassemble(self.board.core, bytes)
    }

    fn emulator(&self, image: &Image, options: &EmulatorOptions) -> Result<Box<dyn Emulator>, String> {
        self.check_size(&image.raw)?;
        Ok(Box::new(emulator::Computer::new(&self.board, image, options)))
    }
}
