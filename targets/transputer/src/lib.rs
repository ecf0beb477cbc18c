//! The Inmos T414 and T800 transputers.

mod assembler;
mod board;
mod boot;
mod codegen;
mod disassembler;
mod emulator;
mod isa;

use crossforth_image::{Image, TargetDescription};
use crossforth_ir::{Assembly, CellModel, Diagnostic, Level, Processor, value};
use crossforth_targets::{
    CodeSpace, Decoded, Emulator, EmulatorOptions, Family, Generated, MemoryMap, RawLayout, Room,
    SettingError, Target,
};

use board::Board;
use isa::Chip;

/// This family.
pub const FAMILY: &dyn Family = &Processors;

const CELL: CellModel = CellModel { bits: 32, units: 4, big_endian: false };

const LIBRARY: &[(&str, &str)] = &[
    ("runtime.fs", include_str!("../forth/runtime.fs")),
    ("workspaces.fs", include_str!("../forth/workspaces.fs")),
    ("tasks/switch.fs", include_str!("../forth/tasks/switch.fs")),
    ("resident/generator.fs", include_str!("../forth/resident/generator.fs")),
    ("parallel.fs", include_str!("../forth/parallel.fs")),
    ("parallel/priorities.fs", include_str!("../forth/parallel/priorities.fs")),
    ("parallel/processes.fs", include_str!("../forth/parallel/processes.fs")),
    ("parallel/console.fs", include_str!("../forth/parallel/console.fs")),
    ("parallel/channels.fs", include_str!("../forth/parallel/channels.fs")),
    ("parallel/par.fs", include_str!("../forth/parallel/par.fs")),
    ("parallel/select.fs", include_str!("../forth/parallel/select.fs")),
    ("parallel/named.fs", include_str!("../forth/parallel/named.fs")),
];

struct Processors;

impl Family for Processors {
    fn targets(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("t414", "Inmos T414 transputer: 32 bits, 1 MiB, boots from a link"),
            ("t800", "Inmos T800 transputer: 32 bits with an FPU, 1 MiB, boots from a link"),
        ]
    }

    fn open(&self, description: &TargetDescription) -> Result<Box<dyn Target>, SettingError> {
        let chip = if description.base == Chip::T800.name() { Chip::T800 } else { Chip::T414 };
        let processor = codegen::processor();
        Ok(Box::new(System {
            board: Board::new(chip, description)?,
            description: description.clone(),
            processor,
        }))
    }
}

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
        let ram = self.board.free_ram();
        let code = if self.board.boots_from_rom() {
            CodeSpace::Separate(self.board.rom_start().into()..board::ROM_VECTOR.into())
        } else {
            CodeSpace::AfterData { alias: 0 }
        };
        MemoryMap { data: ram.start.into()..ram.end.into(), near_data: 0..0, code }
    }

    fn raw_layout(&self) -> RawLayout {
        let depth = self.board.boots_from_rom().then_some(self.board.rom_size / 4);
        RawLayout { word_bytes: if depth.is_some() { 4 } else { 1 }, depth, big_endian: false }
    }

    fn library(&self) -> &'static [(&'static str, &'static str)] {
        LIBRARY
    }

    fn constants(&self) -> Vec<(String, i64)> {
        let constants = [
            ("(host-channel)", board::HOST_CHANNEL),
            ("(event-enabled)", board::EVENT_ENABLED),
            ("(event-parked)", board::EVENT_PARKED),
            ("(guard-pattern)", board::Guard::PATTERN),
            ("(stack-base)", board::STACK_BASE),
            ("(main-stack)", self.board.data_stack().end),
            ("(main-workspace)", self.board.outer_workspace().end - 4),
            ("(stack-cells)", self.board.stack_cells),
            ("(workspace-cells)", self.board.workspace_cells),
            ("(memory-size)", self.board.ram_size),
            ("(data-start)", self.board.free_ram().start),
            ("(data-end)", self.board.free_ram().end),
        ];
        constants.into_iter().map(|(name, cell)| (name.into(), CELL.signed(cell))).collect()
    }

    fn check_assembly(&self, assembly: &Assembly) -> Result<(), Diagnostic> {
        assembler::survey(assembly, self.board.chip).map(drop)
    }

    fn generate(&self, program: &value::Program, room: &Room, level: Level) -> Result<Generated, Diagnostic> {
        codegen::generate(self, program, room, level)
    }

    fn read_raw(&self, raw: Vec<u8>) -> Result<Image, String> {
        let segments = boot::segments(&self.board, &raw)?;
        Ok(Image { target: self.description.clone(), raw, segments, ..Image::default() })
    }

    fn disassemble(&self, bytes: &[u8], address: u32) -> Decoded {
        disassembler::disassemble(self.board.chip, bytes, address)
    }

    fn emulator(&self, image: &Image, options: &EmulatorOptions) -> Result<Box<dyn Emulator>, String> {
        Ok(Box::new(emulator::Computer::new(self.board, image, options)?))
    }
}
