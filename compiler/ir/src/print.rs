//! Both forms of the IR as text, for people to read.

use std::fmt::{self, Display, Formatter};

use crate::{Access, Body, Constant, FunctionId, Primitive, Program, stack, value};

/// Something of a program that needs the program's names to be shown.
struct Named<'a, G, T>(&'a Program<G>, T);

impl<G> Display for Named<'_, G, FunctionId> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let name = self.0.functions.get(self.1.index()).map_or("?", |function| &function.name);
        write!(out, "{name}#{}", self.1.0)
    }
}

impl<G> Display for Named<'_, G, Constant> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self.1 {
            Constant::Number(cell) if cell > 0xFFF => write!(out, "${cell:X}"),
            Constant::Number(cell) => write!(out, "{cell}"),
            Constant::Code(function) => write!(out, "'{}", Named(self.0, function)),
            Constant::Data { object, offset } => {
                let name = self.0.objects.get(object.index()).map_or("?", |object| &object.name);
                write!(out, "&{name}#{}", object.0)?;
                if offset == 0 { Ok(()) } else { write!(out, "+{offset}") }
            }
        }
    }
}

impl Display for Primitive {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Binary(binary) => out.write_str(&format!("{binary:?}").to_lowercase()),
            Self::Wide(wide) => out.write_str(&format!("{wide:?}").to_lowercase()),
            Self::Load(Access::Cell) => out.write_str("@"),
            Self::Load(Access::Byte) => out.write_str("c@"),
            Self::Store(Access::Cell) => out.write_str("!"),
            Self::Store(Access::Byte) => out.write_str("c!"),
            Self::PortIn => out.write_str("io@"),
            Self::PortOut => out.write_str("io!"),
            Self::Opaque => out.write_str("opaque"),
        }
    }
}

impl Display for crate::Signature {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let rest = if self.dynamic { ".. " } else { "" };
        write!(out, "( {rest}{} -- {rest}{} )", self.inputs, self.outputs)
    }
}

fn write_functions<G>(
    out: &mut Formatter,
    program: &Program<G>,
    write_graph: fn(&mut Formatter, &Program<G>, &G) -> fmt::Result,
) -> fmt::Result {
    for id in program.function_ids() {
        let function = program.function(id);
        writeln!(out, ": {} {}", Named(program, id), function.signature)?;
        match &function.body {
            Body::Graph(graph) => write_graph(out, program, graph)?,
            Body::Assembly(_) => writeln!(out, "  assembly")?,
        }
    }
    Ok(())
}

impl Display for stack::Program {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write_functions(out, self, write_stack_graph)
    }
}

fn write_stack_graph(out: &mut Formatter, program: &stack::Program, graph: &stack::Graph) -> fmt::Result {
    use stack::{Step, Terminator};
    for (index, block) in graph.blocks.iter().enumerate() {
        write!(out, "  b{index}: ")?;
        for (step, _) in &block.steps {
            match *step {
                Step::Literal(constant) => write!(out, "{} ", Named(program, constant))?,
                Step::Shuffle(shuffle) => {
                    let letter = |position: u8| char::from(b'a' + position);
                    let inputs: String = (0..shuffle.inputs).map(letter).collect();
                    let outputs: String = shuffle.outputs().iter().copied().map(letter).collect();
                    write!(out, "({inputs}-{outputs}) ")?;
                }
                Step::Primitive(primitive) => write!(out, "{primitive} ")?,
                Step::Call(callee) => write!(out, "{} ", Named(program, callee))?,
                Step::ToReturn => write!(out, ">r ")?,
                Step::FromReturn => write!(out, "r> ")?,
                other => write!(out, "{} ", format!("{other:?}").to_lowercase())?,
            }
        }
        match block.terminator {
            Terminator::Jump(next) => writeln!(out, "jump b{}", next.0)?,
            Terminator::Branch { nonzero, zero } => writeln!(out, "if b{} else b{}", nonzero.0, zero.0)?,
            Terminator::Loop { again, done } => writeln!(out, "loop b{} then b{}", again.0, done.0)?,
            Terminator::PlusLoop { again, done } => writeln!(out, "+loop b{} then b{}", again.0, done.0)?,
            Terminator::Return => writeln!(out, "exit")?,
            Terminator::ReturnFromCaller => writeln!(out, "exit the caller")?,
        }
    }
    Ok(())
}

impl Display for value::Program {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write_functions(out, self, write_value_graph)
    }
}

fn write_value_graph(out: &mut Formatter, program: &value::Program, graph: &value::Graph) -> fmt::Result {
    use value::{Edge, Operand, Operation, Terminator, Value};
    let operands = |operands: &[Operand]| {
        let show = |operand: &Operand| match *operand {
            Operand::Value(value) => format!("v{}", value.0),
            Operand::Constant(constant) => Named(program, constant).to_string(),
        };
        operands.iter().map(show).collect::<Vec<_>>().join(", ")
    };
    let values = |values: &[Value]| operands(&values.iter().map(|&value| value.into()).collect::<Vec<_>>());
    let edge = |edge: &Edge| format!("b{}({})", edge.block.0, operands(&edge.arguments));
    for (index, block) in graph.blocks.iter().enumerate() {
        writeln!(out, "  b{index}({}):", values(&block.parameters))?;
        for instruction in &block.instructions {
            let operation = match instruction.operation {
                Operation::Primitive(primitive) => primitive.to_string(),
                Operation::Call(callee) => format!("call {}", Named(program, callee)),
                Operation::Execute(signature) => format!("execute {signature}"),
                other => format!("{other:?}").to_lowercase(),
            };
            let equals = if instruction.results.is_empty() { "" } else { " = " };
            let line = format!(
                "{}{equals}{operation} {}",
                values(&instruction.results),
                operands(&instruction.operands)
            );
            writeln!(out, "    {}", line.trim_end())?;
        }
        let name = match block.terminator {
            Terminator::Jump(_) => "jump",
            Terminator::Branch { .. } => "branch",
            Terminator::Switch { .. } => "switch",
            Terminator::Return(_) => "return",
            Terminator::Unreachable => "unreachable",
        };
        let mut words = vec![name.to_string(), operands(block.terminator.operands())];
        words.extend(block.terminator.edges().iter().map(edge));
        words.retain(|word| !word.is_empty());
        writeln!(out, "    {}", words.join(" "))?;
    }
    Ok(())
}
