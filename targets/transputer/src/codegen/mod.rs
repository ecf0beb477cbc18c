//! The code generator.
//!
//! A, B and C cannot be Forth's stack: a fourth push loses a cell, and `call`, `j` and `lend` lose all three. So they
//! only ever hold the parts of one expression, and every other value has a slot in the workspace, as in occam.
//!
//! A call passes the top three cells in the registers, which `call` stores above the return address, and any more in
//! the caller's lowest slots, which lie just above those. Results come back in the same places.
//!
//! Where calls cannot nest without end, the workspace lies in on-chip RAM, just below the data. A function that is
//! always entered at the same depth then reaches variables as it reaches its own slots.

mod calls;
mod code;
mod conditions;
mod constants;
mod counted;
mod depths;
mod emit;
pub mod encode;
mod expressions;
mod function;
mod liveness;
mod machine;
mod order;
mod peephole;
mod prepare;
mod routine;
mod select;
mod slots;
mod support;
mod trees;

use crossforth_ir::{Body, Diagnostic, FunctionId, Level, value};
use crossforth_targets::{Generated, Label, Layout, Piece, PieceKind, Room, Syntax, ending_warnings};

use crate::assembler::{self, Needs};
use crate::board::{Board, INNER_WORKSPACE, WORDS_BELOW};
use crate::{System, boot};
use calls::{CALL_WORDS, Calls};
use depths::Depths;
use emit::{Compiled, Writer};
use encode::Item;
use function::Compiler;
pub use machine::processor;
use routine::Exit;
use support::EventProcess;

/// About how far below the data a function's workspace pointer is, before that is known.
const TYPICAL_DEPTH: u32 = 4 * 24;

/// A program whose functions are compiled, but not yet placed.
struct Plan<'a> {
    program: &'a value::Program,
    board: &'a Board,
    needs: Vec<Needs>,
    calls: Calls,
    compiled: Vec<Option<Compiled>>,
    depths: Depths,
    /// Just past the jump tables, which come first in the code.
    tables_end: u32,
}

pub fn generate(
    system: &System,
    program: &value::Program,
    room: &Room,
    level: Level,
) -> Result<Generated, Diagnostic> {
    let board = &system.board;
    let plan = Plan::new(program, board, room, level)?;
    let in_rom = board.boots_from_rom();
    let events = event_handler(program)?.map(|handler| {
        EventProcess::new(handler, &plan.depths, if in_rom { room.data } else { plan.tables_end })
    });
    let reserved = events.as_ref().map(|events| events.memory.clone());
    let start = reserved.as_ref().filter(|_| !in_rom).map_or(plan.tables_end, |reserved| reserved.end);
    let layout = plan.write(Layout::new(system, program, room.code), start, events.as_ref())?;

    let (mut generated, addresses) = boot::finish(layout)?;
    if in_rom {
        let (address, vector) = boot::rom_vector(start);
        generated.pieces.push(Piece {
            kind: PieceKind::Support("(reset)".into()),
            address,
            size: vector.len() as u32,
        });
        generated.code.push((address, vector));
        generated.raw = boot::rom(board, &generated.code);
    } else {
        let blocks = addresses.data_bytes().chain(generated.code.iter().cloned());
        generated.raw = boot::boot_file(system, program, board.chip, blocks, start)?;
    }
    generated.data_end = reserved.as_ref().map_or(room.data, |reserved| reserved.end).into();
    generated.pieces.extend(reserved.map(|reserved| Piece {
        kind: PieceKind::Reserved("(event-workspace)".into()),
        address: reserved.start,
        size: reserved.len() as u32,
    }));
    let depths_of = |id: FunctionId| {
        Some((id, (plan.depths.stack[id.index()]?, plan.depths.workspace[id.index()]? + CALL_WORDS)))
    };
    generated.depths = program.function_ids().filter_map(depths_of).collect();
    generated.warnings =
        ending_warnings(program, &Syntax { flow: &assembler::flow, is_postfix: false, exit: "ret" });
    generated.warnings.extend(plan.depth_warning());
    Ok(generated)
}

fn event_handler(program: &value::Program) -> Result<Option<FunctionId>, Diagnostic> {
    match program.interrupts.iter().find(|&(&line, _)| line != 0) {
        Some((line, &handler)) => {
            Err(Diagnostic::error(format!("a transputer has no interrupt line {line}"))
                .at(program.function(handler).span, "its handler")
                .note("line 0, the Event pin, is the only one"))
        }
        None => Ok(program.interrupts.get(&0).copied()),
    }
}

impl<'a> Plan<'a> {
    fn new(
        program: &'a value::Program,
        board: &'a Board,
        room: &Room,
        level: Level,
    ) -> Result<Self, Diagnostic> {
        let needs_of = |function: &value::Function| match &function.body {
            Body::Assembly(assembly) => assembler::survey(assembly, board.chip),
            Body::Graph(_) => Ok(Needs::default()),
        };
        let needs = program.functions.iter().map(needs_of).collect::<Result<Vec<_>, _>>()?;
        let calls = Calls::of(program, &needs);
        // A function with one caller is all but sure to be entered at one depth.
        let from_here =
            |id: FunctionId, _| calls.callees[id.index()].iter().map(|&callee| (callee, id)).collect();
        let sole_callers = calls.agreed(program, (!program.open_world).then_some(program.start), from_here);
        let mut compiler = Compiler { program, board, needs: &needs, level, next_table: room.code };
        let mut compile = |id: FunctionId| {
            let workspace = sole_callers[id.index()].map(|_| INNER_WORKSPACE.end - TYPICAL_DEPTH);
            calls.has_code(program, id).then(|| compiler.compile(id, workspace)).flatten()
        };
        let compiled: Vec<Option<Compiled>> = program.function_ids().map(&mut compile).collect();
        let (tables_end, depths) = (compiler.next_table, Depths::of(program, &calls, &needs, &compiled));
        Ok(Self { program, board, needs, calls, compiled, depths, tables_end })
    }

    /// The bytes of workspace that the whole program needs.
    fn workspace_bytes(&self) -> Option<u64> {
        self.depths.workspace[self.program.start.index()]
            .map(|words| 4 * (u64::from(words) + u64::from(CALL_WORDS + WORDS_BELOW)))
    }

    fn depth_warning(&self) -> Option<Diagnostic> {
        let room = self.board.outer_workspace().len().max(INNER_WORKSPACE.len());
        let needed = self.workspace_bytes().filter(|&needed| needed > room as u64)?;
        let warning =
            Diagnostic::warning(format!("calls may need {needed} bytes of workspace, and there are {room}"));
        Some(warning.help("raise `stacks.return` in a board file"))
    }

    fn write(
        &self,
        mut layout: Layout<'a, Item>,
        start: u32,
        events: Option<&EventProcess>,
    ) -> Result<Layout<'a, Item>, Diagnostic> {
        let (program, chip) = (self.program, self.board.chip);
        let fits_inside = self.workspace_bytes().is_some_and(|bytes| bytes <= INNER_WORKSPACE.len() as u64);
        let is_inside = fits_inside && !program.open_world;
        let workspace =
            if is_inside { INNER_WORKSPACE.end } else { self.board.outer_workspace().end } - 4 * CALL_WORDS;
        let mut entered_with = self.calls.agreed(program, is_inside.then_some(workspace), |id, workspace| {
            let entries = self.compiled[id.index()].as_ref().map(depths::entries).unwrap_or_default();
            entries.into_iter().map(|(callee, words)| (callee, workspace - 4 * words)).collect()
        });
        // Start-up knows the data stack's addresses too, but `ldl` would reach them unseen by a strict emulator.
        entered_with[program.start.index()] = None;
        let block_count = |compiled: &Option<Compiled>| {
            compiled.as_ref().map_or(0, |compiled| compiled.routine.blocks.len())
        };
        let labels: Vec<Label> =
            self.compiled.iter().map(|compiled| layout.labels(block_count(compiled) as u32)).collect();
        self.write_tables(&mut layout, &labels);

        let [sizes, data] = [layout.labels(1), layout.labels(1)];
        let mut writer = Writer { layout, program, chip, sizes, executors: Default::default() };
        writer.layout.origin(start);
        writer.layout.begin(PieceKind::Support("(start-up)".into()));
        if self.board.boots_from_rom() {
            boot::start_from_rom(&mut writer.layout, self.board, data)?;
        }
        writer.start_up(workspace, self.board.data_stack().end, events)?;
        let others =
            program.function_ids().filter(|&id| id != program.start && self.calls.has_code(program, id));
        for id in std::iter::once(program.start).chain(others) {
            writer.layout.begin(PieceKind::Function(id));
            match (&self.compiled[id.index()], &program.function(id).body) {
                (Some(compiled), _) => {
                    writer.function(compiled, labels[id.index()], entered_with[id.index()])?
                }
                (None, Body::Assembly(assembly)) => {
                    assembler::assemble(&mut writer.layout, assembly, chip, sizes)?
                }
                (None, Body::Graph(_)) => {}
            }
        }
        writer.executors();
        if self.needs.iter().any(|needs| needs.wants_sizes) {
            writer.size_table(&self.calls.ticked, &self.depths);
        }
        if self.board.boots_from_rom() {
            boot::add_rom_data(&mut writer.layout, data);
        }
        Ok(writer.layout)
    }

    /// Writes the jump tables in the order in which they were given their addresses.
    fn write_tables(&self, layout: &mut Layout<Item>, labels: &[Label]) {
        for (id, compiled) in self.program.function_ids().zip(&self.compiled) {
            let blocks = compiled.iter().flat_map(|compiled| &compiled.routine.blocks);
            let mut tables: Vec<_> = blocks
                .filter_map(|block| match &block.exit {
                    Exit::Switch { table: Some(address), blocks, .. } => Some((address, blocks)),
                    _ => None,
                })
                .collect();
            tables.sort();
            for (_, blocks) in tables {
                layout.begin(PieceKind::TableOf(id));
                blocks
                    .iter()
                    .for_each(|block| layout.item(Item::Word(labels[id.index()].plus(block.0).into())));
            }
        }
    }
}
