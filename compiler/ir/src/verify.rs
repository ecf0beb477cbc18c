//! Checks that a program in value form is well formed, so that a faulty pass is caught where it ran.

use crate::flow::Flow;
use crate::value::{Graph, Instruction, Operand, Operation, Program, Terminator};
use crate::{BlockId, Body, Constant, Signature};

/// Says what is wrong with the program, if anything is. Unreachable blocks are not looked at.
pub fn verify(program: &Program) -> Result<(), String> {
    for (index, function) in program.functions.iter().enumerate() {
        if let Body::Graph(graph) = &function.body {
            verify_graph(program, graph, function.signature)
                .map_err(|fault| format!("{}#{index}: {fault}", function.name))?;
        }
    }
    Ok(())
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault()) }
}

fn verify_graph(program: &Program, graph: &Graph, signature: Signature) -> Result<(), String> {
    let inputs = graph.blocks.first().ok_or("there is no block")?.parameters.len();
    require(inputs == signature.inputs as usize, || format!("{inputs} parameters for {signature}"))?;
    for edge in graph.blocks.iter().flat_map(|block| block.terminator.edges()) {
        let target = edge.block.index();
        require((1..graph.blocks.len()).contains(&target), || format!("no edge may lead to b{target}"))?;
    }
    let flow = Flow::of(graph);
    for &id in &flow.order {
        verify_block(program, graph, id, signature).map_err(|fault| format!("b{}: {fault}", id.0))?;
    }
    verify_definitions(graph, &flow)
}

fn verify_block(program: &Program, graph: &Graph, id: BlockId, signature: Signature) -> Result<(), String> {
    let block = graph.block(id);
    require(block.site.index() < program.sites.len(), || "no such site".into())?;
    for instruction in &block.instructions {
        let shape = shape(program, instruction).ok_or("no such function")?;
        let counts = (instruction.operands.len() as u32, instruction.results.len() as u32);
        require(counts == (shape.inputs, shape.outputs), || format!("{instruction:?} should be {shape}"))?;
        require(signature.dynamic || !shape.dynamic, || format!("{instruction:?} in a static function"))?;
        require(instruction.site.index() < program.sites.len(), || "no such site".into())?;
    }
    for edge in block.terminator.edges() {
        let fits = edge.arguments.len() == graph.block(edge.block).parameters.len();
        require(fits, || format!("the edge to b{} does not fit it", edge.block.0))?;
    }
    if let Terminator::Return(results) = &block.terminator {
        require(results.len() == signature.outputs as usize, || format!("the return is not {signature}"))?;
    }
    block.operands().try_for_each(|operand| {
        let exists = match operand {
            Operand::Constant(Constant::Code(function)) => function.index() < program.functions.len(),
            Operand::Constant(Constant::Data { object, .. }) => object.index() < program.objects.len(),
            Operand::Constant(Constant::Number(_)) => true,
            Operand::Value(value) => value.0 < graph.value_count,
        };
        require(exists, || format!("there is no {operand:?}"))
    })
}

/// The operands and results that an instruction must have.
fn shape(program: &Program, instruction: &Instruction) -> Option<Signature> {
    let dynamic = |inputs: usize, outputs: usize| Signature {
        inputs: inputs as u32,
        outputs: outputs as u32,
        dynamic: true,
    };
    Some(match instruction.operation {
        Operation::Primitive(primitive) => {
            let (inputs, outputs) = primitive.effect();
            Signature::fixed(inputs as u32, outputs as u32)
        }
        Operation::Call(callee) => program.functions.get(callee.index())?.signature,
        Operation::Execute(signature) => Signature { inputs: signature.inputs + 1, ..signature },
        Operation::Push => dynamic(instruction.operands.len(), 0),
        Operation::Pop => dynamic(0, instruction.results.len()),
        Operation::Depth => dynamic(0, 1),
        Operation::CrossesLimit => Signature::fixed(3, 1),
        Operation::Mark(mark) => Signature { dynamic: mark.exposes_stack(), ..dynamic(mark.inputs(), 0) },
    })
}

/// Every value is defined once, at a point that dominates its uses.
fn verify_definitions(graph: &Graph, flow: &Flow) -> Result<(), String> {
    let mut homes = vec![None; graph.value_count as usize];
    for &id in &flow.order {
        let block = graph.block(id);
        let results = block.instructions.iter().enumerate().map(|(at, step)| (at + 1, &step.results));
        for (at, values) in std::iter::once((0, &block.parameters)).chain(results) {
            for value in values {
                let home = homes.get_mut(value.index()).ok_or_else(|| format!("v{} is too high", value.0))?;
                require(home.replace((id, at)).is_none(), || format!("v{} is defined twice", value.0))?;
            }
        }
    }
    for &id in &flow.order {
        let block = graph.block(id);
        let places = block
            .instructions
            .iter()
            .enumerate()
            .flat_map(|(at, step)| step.operands.iter().map(move |_| at));
        for (operand, at) in block.operands().zip(places.chain(std::iter::repeat(usize::MAX))) {
            let Operand::Value(value) = operand else { continue };
            let dominated = homes[value.index()].is_some_and(|(home, defined_at)| {
                if home == id { defined_at <= at } else { flow.dominates(home, id) }
            });
            require(dominated, || format!("b{}: v{} is used where it may be undefined", id.0, value.0))?;
        }
    }
    Ok(())
}
