//! Removes the functions and objects that nothing reaches, and renumbers the rest.

use crossforth_ir::{Constant, FunctionId, ObjectId, Program};

use crate::order::{positions, rearrange};
use crate::references::{
    Code, assembly_constants, graph_of, graphs_mut, map_assembly_constants, map_forth_constants, map_roots,
    roots,
};

pub(crate) fn run<G: Code>(program: &mut Program<G>) {
    let (functions, objects) = reachable(program);
    let function_places = positions(program.functions.len(), &functions);
    let object_places = positions(program.objects.len(), &objects);
    rearrange(&mut program.functions, &functions);
    rearrange(&mut program.objects, &objects);

    let function = |old: FunctionId| FunctionId::new(function_places[old.index()]);
    let constant = |old| match old {
        Constant::Number(_) => old,
        Constant::Code(id) => Constant::Code(function(id)),
        Constant::Data { object, offset } => {
            Constant::Data { object: ObjectId::new(object_places[object.index()]), offset }
        }
    };
    graphs_mut(program).for_each(|graph| graph.map_callees(function));
    map_forth_constants(program, constant);
    map_assembly_constants(program, constant);
    map_roots(program, function);
}

/// The numbers of the functions and of the objects that are alive, ascending.
pub(crate) fn reachable<G: Code>(program: &Program<G>) -> (Vec<usize>, Vec<usize>) {
    let mut functions = vec![false; program.functions.len()];
    let mut objects = vec![false; program.objects.len()];
    let pinned = (0..objects.len()).filter(|&index| program.objects[index].pinned);
    let mut pending: Vec<_> =
        pinned.map(|index| Constant::Data { object: ObjectId::new(index), offset: 0 }).collect();
    pending.extend(roots(program).map(Constant::Code));
    while let Some(constant) = pending.pop() {
        match constant {
            Constant::Code(id) if !std::mem::replace(&mut functions[id.index()], true) => {
                let function = program.function(id);
                pending.extend(assembly_constants(function));
                if let Some(graph) = graph_of(function) {
                    pending.extend(graph.callees().map(Constant::Code).chain(graph.constants()));
                }
            }
            Constant::Data { object, .. } if !std::mem::replace(&mut objects[object.index()], true) => {
                pending.extend(program.object(object).relocations.iter().map(|relocation| relocation.target));
            }
            _ => {}
        }
    }
    let alive = |flags: Vec<bool>| (0..flags.len()).filter(|&index| flags[index]).collect();
    (alive(functions), alive(objects))
}
