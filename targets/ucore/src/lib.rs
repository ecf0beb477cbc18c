//! uCore: a two-stack Harvard machine with byte-wide instructions, whose cell, memories and opcodes are chosen at
//! synthesis. Everything here works from such a configuration; the named targets are only presets.

mod assembler;
mod board;
mod codegen;
mod disassembler;
mod emulator;
mod isa;

use crossforth_image::{Image, TargetDescription};
use crossforth_ir::{Assembly, Diagnostic, Level, Processor, value};
use crossforth_targets::{
    CodeSpace, Decoded, Emulator, EmulatorOptions, Family, Generated, Label, MemoryMap, RawLayout, Room,
    SettingError, Target,
};

use board::Core;
pub use board::{ArchitectureError, read_architecture};

/// This family.
pub const FAMILY: &dyn Family = &Processors;

const LIBRARY: &[(&str, &str)] = &[
    ("runtime.fs", include_str!("../forth/runtime.fs")),
    ("resident/generator.fs", include_str!("../forth/resident/generator.fs")),
    ("tasks/switch.fs", include_str!("../forth/tasks/switch.fs")),
    ("ucore/float.fs", include_str!("../forth/ucore/float.fs")),
    ("ucore/multiply.fs", include_str!("../forth/ucore/multiply.fs")),
];

struct Processors;

impl Family for Processors {
    fn targets(&self) -> &'static [(&'static str, &'static str)] {
        board::TARGETS
    }

    fn open(&self, description: &TargetDescription) -> Result<Box<dyn Target>, SettingError> {
        let core = Core::new(description)?;
        Ok(Box::new(System { description: description.clone(), processor: codegen::processor(&core), core }))
    }
}

struct System {
    description: TargetDescription,
    core: Core,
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
        let low = codegen::LowMemory::of(&self.core);
        MemoryMap {
            data: low.dictionary.into()..self.core.data_end.into(),
            near_data: low.library.into()..low.dictionary.into(),
            code: CodeSpace::Separate(0..self.core.program_size.into()),
        }
    }

    fn raw_layout(&self) -> RawLayout {
        RawLayout { word_bytes: 1, depth: Some(self.core.program_size), big_endian: false }
    }

    fn library(&self) -> &'static [(&'static str, &'static str)] {
        LIBRARY
    }

    fn constants(&self) -> Vec<(String, i64)> {
        let exists = |(name, value): &(String, i64)| !(name.starts_with("op_") && *value == board::NO_OPCODE);
        self.core.constants.clone().into_iter().filter(exists).collect()
    }

    fn check_assembly(&self, assembly: &Assembly) -> Result<(), Diagnostic> {
        assembler::assemble(&self.core, assembly, |_| Label(0)).map(drop)
    }

    fn generate(&self, program: &value::Program, room: &Room, level: Level) -> Result<Generated, Diagnostic> {
        codegen::generate(self, program, room, level)
    }

    fn disassemble(&self, bytes: &[u8], address: u32) -> Decoded {
        disassembler::disassemble(&self.core, bytes, address)
    }

    fn emulator(&self, image: &Image, options: &EmulatorOptions) -> Result<Box<dyn Emulator>, String> {
        self.check_size(&image.raw)?;
        Ok(emulator::start(&self.core, image, options))
    }
}
