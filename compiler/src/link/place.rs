//! Gives addresses to the data that has none, and finds room for the code.

use std::cmp::Reverse;
use std::ops::Range;

use crossforth_ir::value::{self, Operand};
use crossforth_ir::{AssemblyToken, Body, Constant, Diagnostic, Level, Object};
use crossforth_targets::{CodeSpace, Generated, MemoryMap, Room, Target};

use super::{CODE_START, DICTIONARY_END, DICTIONARY_START};

/// The most room that `allot` gets at run time, in address units. Where code follows it, the image spans it too.
const MOST_DICTIONARY_ROOM: u64 = 256 * 1024;

/// Undefined data of more cells than this goes behind the code, where it does not lengthen the image.
const SMALL_CELLS: u32 = 16;

/// What is too large, and by how many address units.
#[derive(Clone, Copy)]
pub(super) enum Overflow {
    Code(u64),
    Data(u64),
    /// Code and data, in the one memory that they share.
    Both(u64),
}

pub(super) struct Placed {
    pub generated: Generated,
    pub overflow: Option<Overflow>,
    /// See [`Image::free`](crossforth_image::Image::free).
    pub free: (u64, u64),
}

/// `run_time_here` is where `allot` goes on at run time. It gets what room there is if `roomy`, else none.
pub(super) fn place(
    program: &mut value::Program,
    target: &dyn Target,
    level: Level,
    run_time_here: Option<u32>,
    roomy: bool,
) -> Result<Placed, Diagnostic> {
    let (map, units) = (target.memory_map(), u64::from(target.processor().cell.units));
    let here = run_time_here.map(u64::from);
    let gaps = gaps(&program.objects, &map.data, here);
    let gap = widest(&gaps, &map);
    place_near(program, &map.near_data, units);
    let after_here = gaps.iter().find(|gap| Some(gap.start) == here).filter(|&after_here| *after_here != gap);
    if let Some(end) = program.objects.iter_mut().find(|object| is_dictionary_end(object)) {
        end.address = after_here.map(|after_here| after_here.end as u32);
    }
    let unplaced = unplaced(&program.objects);
    let mut attempt = |room: u64| {
        let free = place_objects(&mut program.objects, &unplaced, gap.start + room..gap.end, &map, units);
        generate(program, target, level, &map, free)
    };
    let tight = attempt(0)?;
    if !roomy || here != Some(gap.start) || tight.overflow.is_some() {
        return Ok(tight);
    }
    // Higher addresses may take longer instructions.
    for slack in [0, 16, 64, 256, 1024, 4096] {
        let room = tight.free.1.saturating_sub(slack).min(MOST_DICTIONARY_ROOM) / units * units;
        let mut placed = attempt(room)?;
        if placed.overflow.is_none() {
            placed.free.0 += if matches!(map.code, CodeSpace::AfterData { .. }) { room } else { 0 };
            placed.free.1 += room;
            return Ok(placed);
        }
    }
    attempt(0)
}

/// A resident system's dictionary takes all that is left, behind the code, where it does not lengthen the image.
pub(super) fn place_resident(
    program: &mut value::Program,
    target: &dyn Target,
    level: Level,
) -> Result<Placed, Diagnostic> {
    let (map, units) = (target.memory_map(), u64::from(target.processor().cell.units));
    let gap = widest(&gaps(&program.objects, &map.data, None), &map);
    place_near(program, &map.near_data, units);
    let unplaced = unplaced(&program.objects);
    let free = place_objects(&mut program.objects, &unplaced, gap, &map, units);
    // The code names these addresses, and its length may depend on them. They only ever rise.
    let (mut data, mut code) = (free.start, 0);
    loop {
        for (name, address) in
            [(DICTIONARY_START, data), (DICTIONARY_END, free.end / units * units), (CODE_START, code)]
        {
            let bounds =
                program.objects.iter_mut().filter(|object| object.size == 0 && &*object.name == name);
            bounds.for_each(|object| object.address = Some(address as u32));
        }
        let placed = generate(program, target, level, &map, free.clone())?;
        let needed = (
            (free.end - placed.free.1).next_multiple_of(units),
            placed.generated.code_end.next_multiple_of(units),
        );
        if placed.overflow.is_some() || needed.0 <= data && needed.1 <= code {
            return Ok(placed);
        }
        (data, code) = (data.max(needed.0), code.max(needed.1));
    }
}

fn widest(gaps: &[Range<u64>], map: &MemoryMap) -> Range<u64> {
    gaps.iter().max_by_key(|gap| gap.end - gap.start).cloned().unwrap_or(map.data.end..map.data.end)
}

/// The positions of the objects that have no address yet.
fn unplaced(objects: &[Object]) -> Vec<usize> {
    (0..objects.len()).filter(|&index| objects[index].address.is_none()).collect()
}

fn is_dictionary_end(object: &Object) -> bool {
    object.size == 0 && &*object.name == DICTIONARY_END
}

/// The stretches of data memory that the user's data leaves free. None reaches across `here`.
fn gaps(objects: &[Object], memory: &Range<u64>, here: Option<u64>) -> Vec<Range<u64>> {
    let taken =
        objects.iter().filter_map(|object| Some((u64::from(object.address?), u64::from(object.size))));
    let mut taken: Vec<_> = taken.chain(here.map(|here| (here, 0))).chain([(memory.end, 0)]).collect();
    taken.sort_unstable();
    let (mut gaps, mut start) = (Vec::new(), memory.start);
    for (address, size) in taken {
        if address > start {
            gaps.push(start..address);
        }
        start = start.max(address + size);
    }
    gaps
}

/// Every constant in a function's code.
pub(super) fn constants(function: &value::Function) -> Vec<Constant> {
    match &function.body {
        Body::Graph(graph) => {
            let operands = graph.blocks.iter().flat_map(value::Block::operands);
            operands
                .filter_map(
                    |operand| if let Operand::Constant(constant) = operand { Some(constant) } else { None },
                )
                .collect()
        }
        Body::Assembly(assembly) => {
            let tokens = assembly.tokens.iter().map(|(token, _)| token);
            tokens
                .filter_map(
                    |token| if let AssemblyToken::Value(constant) = token { Some(*constant) } else { None },
                )
                .collect()
        }
    }
}

/// Gives the cheap addresses to the variables that the code names most.
fn place_near(program: &mut value::Program, near: &Range<u64>, units: u64) {
    if near.is_empty() {
        return;
    }
    let mut uses = vec![0u32; program.objects.len()];
    for constant in program.functions.iter().flat_map(constants) {
        if let Constant::Data { object, .. } = constant {
            uses[object.index()] += 1;
        }
    }
    let is_variable =
        |object: &Object| object.address.is_none() && u64::from(object.size) == units && !object.read_only;
    let mut variables: Vec<_> =
        program.objects.iter_mut().zip(uses).filter(|(object, _)| is_variable(object)).collect();
    variables.sort_by_key(|&(_, uses)| Reverse(uses));
    for ((object, _), address) in variables.into_iter().zip(near.clone().step_by(units as usize)) {
        object.address = Some(address as u32);
    }
}

/// Places objects at either end of `free`, and gives what is left. That runs backwards if they do not fit.
fn place_objects(
    objects: &mut [Object],
    unplaced: &[usize],
    mut free: Range<u64>,
    map: &MemoryMap,
    units: u64,
) -> Range<u64> {
    let mut order = unplaced.to_vec();
    order.sort_by_key(|&index| {
        let object = &objects[index];
        (!is_dictionary_end(object), object.contents.is_none(), object.read_only)
    });
    // No cell is shared with the user's data.
    free.start = free.start.next_multiple_of(units);
    let code_follows = matches!(map.code, CodeSpace::AfterData { .. });
    for index in order {
        let object = &mut objects[index];
        let size = u64::from(object.size);
        if code_follows
            && object.contents.is_none()
            && size > u64::from(SMALL_CELLS) * units
            && size <= free.end
        {
            free.end = (free.end - size) / units * units;
            object.address = Some(free.end as u32);
        } else {
            let address = if object.read_only { free.start } else { free.start.next_multiple_of(units) };
            object.address = Some(address as u32);
            free.start = address + size;
        }
    }
    free.start.next_multiple_of(units)..free.end
}

fn generate(
    program: &value::Program,
    target: &dyn Target,
    level: Level,
    map: &MemoryMap,
    free: Range<u64>,
) -> Result<Placed, Diagnostic> {
    let data = free.start as u32;
    let code = match &map.code {
        CodeSpace::Separate(code) => code.start as u32,
        CodeSpace::AfterData { alias } => data.wrapping_sub(*alias),
    };
    let generated = if free.start > free.end {
        Generated::default()
    } else {
        target.generate(program, &Room { code, data }, level)?
    };
    let excess = |end: u64, limit: u64| end.checked_sub(limit).filter(|&excess| excess > 0);
    let (overflow, free) = match &map.code {
        CodeSpace::Separate(code) => {
            let data_end = generated.data_end.max(free.start);
            let overflow =
                excess(data_end, free.end)
                    .map(Overflow::Data)
                    .or(excess(generated.code_end, code.end).map(Overflow::Code));
            (overflow, (code.end.saturating_sub(generated.code_end), free.end.saturating_sub(data_end)))
        }
        CodeSpace::AfterData { alias } => {
            let end = (generated.code_end + u64::from(*alias)).max(free.start);
            (
                excess(end, free.end).map(Overflow::Both),
                (free.end.saturating_sub(end), free.end.saturating_sub(end)),
            )
        }
    };
    Ok(Placed { generated, overflow, free })
}
