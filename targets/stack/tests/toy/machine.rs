//! Two made-up processors that between them have every trait a real one has.

use crossforth_ir::{Binary, CellModel, Constant, Costs, Primitive, Processor, StackDepths};
use crossforth_stack::{Cells, Cost, Form, Machine, Request, Traits};

pub const CELL: CellModel = CellModel { bits: 16, units: 1, big_endian: false };

/// An instruction does just what its effect says. Operands that it does not take are built in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instruction {
    pub effect: &'static str,
    pub primitive: Option<Primitive>,
    pub built_in: [Option<Constant>; 3],
}

pub struct Toy {
    /// A roomy toy has `rot`, a counted loop and frames. The other has fused operations and shallow stacks.
    pub is_roomy: bool,
    processor: Processor,
}

const ONE: Cost = Cost::new(1, 1);

impl Toy {
    pub fn new(is_roomy: bool) -> Self {
        let cells = if is_roomy { 128 } else { 17 };
        let stack_depths = Some(StackDepths { data: cells, returns: cells });
        Self {
            is_roomy,
            processor: Processor {
                cell: CELL,
                values_on_data_stack: true,
                stack_depths,
                costs: Costs::PLAIN,
            },
        }
    }
}

impl Machine for Toy {
    type Instruction = Instruction;

    fn processor(&self) -> &Processor {
        &self.processor
    }

    fn traits(&self) -> Traits {
        Traits {
            jump: ONE,
            branch: ONE,
            count_down: self.is_roomy.then_some(ONE),
            call: ONE,
            exit: ONE,
            fetch_slot: ONE * 2,
            store_slot: ONE * 3,
            literal_gap: ONE * u32::from(self.is_roomy),
            frame_slots: if self.is_roomy { 3 } else { 0 },
            return_discards: self.is_roomy,
            scratch: Cells::default(),
            interrupt: Cells::new(0, 1),
        }
    }

    fn stash(&self, cells: u32) -> Option<[Form<Instruction>; 2]> {
        let form = |effect| {
            Form::new(
                "",
                (0..cells).map(|_| Instruction { effect, primitive: None, built_in: [None; 3] }),
                ONE * cells,
            )
        };
        (!self.is_roomy).then(|| [form("stash"), form("unstash")])
    }

    fn shares_code(&self) -> bool {
        true
    }

    fn shuffles(&self) -> Vec<Form<Instruction>> {
        let common =
            ["a -- a a", "a --", "a b -- b a", "a b -- a b a", "a -- | -- a", "-- a | a --", "-- a | a -- a"];
        let own: &[_] = match self.is_roomy {
            true => &["a b c -- b c a"],
            false => {
                &["a b -- b", "| a --", "a -- a | -- a", "a -- b | b -- a", "a b c -- a b a c", "a b -- a a"]
            }
        };
        let form =
            |&effect| Form::new(effect, [Instruction { effect, primitive: None, built_in: [None; 3] }], ONE);
        common.iter().chain(own).map(form).collect()
    }

    fn literal(&self, constant: Constant) -> Cost {
        if matches!(constant, Constant::Number(0..64)) { ONE } else { ONE * 3 }
    }

    fn forms(&self, request: &Request) -> Vec<Form<Instruction>> {
        let mut effects = match request.primitive {
            Primitive::Binary(Binary::Ne | Binary::Ge | Binary::ULt) => vec![],
            Primitive::Binary(Binary::Add) if self.is_roomy => vec!["a b -- x", "b -- | a -- x"],
            Primitive::Binary(Binary::Sub) if self.is_roomy => vec!["b a -- x"],
            Primitive::Binary(_) if self.is_roomy => vec!["a b -- x"],
            Primitive::Binary(_) => vec!["a b -- x", "a b -- a x", "a b -- b x", "a b -- a b x"],
            Primitive::Wide(wide) if wide.inputs() == 3 => vec!["a b c -- x y"],
            Primitive::Wide(_) if request.used[1] => vec!["a b -- x y"],
            Primitive::Wide(_) => vec!["a b -- x _"],
            Primitive::Load(_) | Primitive::PortIn => vec!["a -- x", "a -- x a"],
            Primitive::Store(_) | Primitive::PortOut => vec!["a b -- b"],
            Primitive::Opaque => vec![],
        };
        if effects.contains(&"a b -- x") && request.number(1) == Some(1) {
            effects.push("a -- x");
        }
        let (primitive, built_in) = (Some(request.primitive), request.constants);
        effects
            .into_iter()
            .map(|effect| Form::new(effect, [Instruction { effect, primitive, built_in }], ONE))
            .collect()
    }
}
