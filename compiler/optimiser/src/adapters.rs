//! Puts a small function in front of each ticked word that `execute` could not call as it is.

use crossforth_ir::value::{
    Block, Function, Graph, Instruction, Operand, Operands, Operation, Program, Terminator, Values,
};
use crossforth_ir::{Body, FunctionId, Inlining, Processor, Signature, Site, SiteId};
use rustc_hash::FxHashMap;

use crate::references::{graphs, map_forth_constants, on_tokens, ticked};

pub(crate) fn add(program: &mut Program, processor: &Processor) {
    let executes_statically = graphs(program)
        .flat_map(|graph| &graph.blocks)
        .flat_map(|block| &block.instructions)
        .any(|instruction| matches!(instruction.operation, Operation::Execute(signature) if !signature.dynamic));
    let tokens_are_dynamic = !processor.values_on_data_stack && !executes_statically;
    let mut adapters = FxHashMap::default();
    for id in ticked(program).collect::<Vec<_>>() {
        let Function { signature, inlining, .. } = *program.function(id);
        let wanted = if tokens_are_dynamic { Signature::DYNAMIC } else { signature };
        // Assembly that is always inlined has no address of its own.
        if wanted != signature || inlining == Inlining::Always {
            adapters.entry(id).or_insert_with(|| adapt(program, id, wanted));
        }
    }
    map_forth_constants(program, on_tokens(|id| adapters.get(&id).copied().unwrap_or(id)));
    for (line, handler) in program.interrupts.clone() {
        let Function { signature, inlining, .. } = *program.function(handler);
        if inlining == Inlining::Always {
            let adapter = adapt(program, handler, signature);
            program.interrupts.insert(line, adapter);
        }
    }
}

/// Adds a function that calls `id`. Its signature is that function's own, or the dynamic one.
fn adapt(program: &mut Program, id: FunctionId, signature: Signature) -> FunctionId {
    let word = program.function(id);
    let Function { span, origin, signature: inner, .. } = *word;
    let name = word.name.clone();
    program.sites.push(Site { span, word: name.clone(), inlined_at: None });
    let site = SiteId::new(program.sites.len() - 1);

    let mut graph = Graph::default();
    let mut inputs: Values = (0..inner.inputs).map(|_| graph.new_value()).collect();
    let results: Values = (0..inner.outputs).map(|_| graph.new_value()).collect();
    let read = |values: &Values| values.iter().map(|&value| Operand::from(value)).collect::<Operands>();
    let mut outputs = read(&results);
    let mut instructions =
        vec![Instruction { operation: Operation::Call(id), operands: read(&inputs), results, site }];
    if signature != inner && !inputs.is_empty() {
        let results = std::mem::take(&mut inputs);
        instructions
            .insert(0, Instruction { operation: Operation::Pop, operands: Operands::new(), results, site });
    }
    if signature != inner && !outputs.is_empty() {
        let operands = std::mem::take(&mut outputs);
        instructions.push(Instruction { operation: Operation::Push, operands, results: Values::new(), site });
    }
    graph.blocks.push(Block {
        parameters: inputs,
        instructions,
        terminator: Terminator::Return(outputs),
        site,
    });
    let body = Body::Graph(graph);
    program.functions.push(Function {
        name,
        span,
        origin,
        comment: None,
        inlining: Inlining::Never,
        signature,
        body,
    });
    FunctionId::new(program.functions.len() - 1)
}
