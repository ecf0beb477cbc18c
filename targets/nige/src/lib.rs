//! The N.I.G.E. Machine: 32 bits, big-endian, one byte an instruction, with tasks in hardware.

mod assembler;
mod board;
mod codegen;
mod emulator;
mod encode;
mod isa;
mod machine;
mod pauses;

use crossforth_image::{Image, Segment, Space, TargetDescription};
use crossforth_ir::{Assembly, CellModel, Costs, Diagnostic, Level, Processor, StackDepths, value};
use crossforth_targets::{
    CodeSpace, Decoded, Emulator, EmulatorOptions, Family, Generated, Label, MemoryMap, RawLayout, Room,
    SettingError, Target,
};

use board::Board;

/// This family.
pub const FAMILY: &dyn Family = &Processors;

const CELL: CellModel = CellModel { bits: 32, units: 4, big_endian: true };

const COSTS: Costs = Costs {
    literal: 2,
    call: 3,
    switch: 8,
    load: 4,
    store: 3,
    byte_load: 4,
    byte_store: 3,
    shift: 0,
    shift_per_bit: 1,
    multiply: 7,
    wide_multiply: 7,
    divide: 45,
    values_at_hand: 5,
    ..Costs::PLAIN
};

struct Processors;

impl Family for Processors {
    fn targets(&self) -> &'static [(&'static str, &'static str)] {
        &[("nige", "N.I.G.E. Machine on the Nexys 4 DDR: 32 bits, 108 KiB, 32 hardware tasks")]
    }

    fn open(&self, description: &TargetDescription) -> Result<Box<dyn Target>, SettingError> {
        let stack_depths = Some(StackDepths { data: 255, returns: 127 });
        let processor = Processor { cell: CELL, values_on_data_stack: true, stack_depths, costs: COSTS };
        Ok(Box::new(Nige { board: Board::new(description)?, description: description.clone(), processor }))
    }
}

struct Nige {
    description: TargetDescription,
    board: Board,
    processor: Processor,
}

impl Nige {
    fn check_length(&self, raw: &[u8]) -> Result<(), String> {
        if raw.len() > self.board.sram_bytes as usize {
            return Err(format!(
                "the image has {} bytes, but SRAM holds {}",
                raw.len(),
                self.board.sram_bytes
            ));
        }
        Ok(())
    }
}

impl Target for Nige {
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
        &[
            ("runtime.fs", include_str!("../forth/runtime.fs")),
            ("arithmetic.fs", include_str!("../forth/arithmetic.fs")),
            ("resident/generator.fs", include_str!("../forth/resident/generator.fs")),
            ("tasks/preemption.fs", include_str!("../forth/tasks/preemption.fs")),
            ("tasks/ring.fs", include_str!("../forth/tasks/ring.fs")),
            ("tasks/switch.fs", include_str!("../forth/tasks/switch.fs")),
        ]
    }

    fn constants(&self) -> Vec<(String, i64)> {
        let constants = [
            ("(serial-received)", isa::SERIAL_RECEIVED),
            ("(serial-send)", isa::SERIAL_SEND),
            ("(serial-status)", isa::SERIAL_STATUS),
            ("(cycle-counter)", isa::CYCLE_COUNTER),
            ("(milliseconds)", isa::MILLISECONDS),
            ("(interrupt-mask)", isa::INTERRUPT_MASK),
            ("(cycles/ms)", self.board.clock_hz / 1000),
        ];
        constants.into_iter().map(|(name, value)| (name.into(), value.into())).collect()
    }

    fn check_assembly(&self, assembly: &Assembly) -> Result<(), Diagnostic> {
        assembler::assemble(assembly, |_| Label(0)).map(drop)
    }

    fn generate(&self, program: &value::Program, room: &Room, level: Level) -> Result<Generated, Diagnostic> {
        codegen::generate(self, program, room, level)
    }

    fn read_raw(&self, raw: Vec<u8>) -> Result<Image, String> {
        self.check_length(&raw)?;
        let segments = vec![Segment { space: Space::Code, address: 0, bytes: raw.clone() }];
        Ok(Image { target: self.description.clone(), raw, segments, ..Image::default() })
    }

    fn disassemble(&self, bytes: &[u8], address: u32) -> Decoded {
        isa::decode(bytes, address)
    }

    fn emulator(&self, image: &Image, options: &EmulatorOptions) -> Result<Box<dyn Emulator>, String> {
        self.check_length(&image.raw)?;
        Ok(Box::new(emulator::Machine::new(self.board, image, options)))
    }
}
