//! Runs of instructions over variables that have no slots yet, and what they cost.

use crossforth_ir::{FunctionId, Mark, SiteId};

use crate::isa::{self, Direct, MIN_INT, Operation};

/// A cell in the workspace. The values of a graph keep their numbers.
pub use crossforth_ir::value::Value as Variable;

/// The registers A, B and C.
pub const REGISTERS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Load(Variable),
    Store(Variable),
    /// Pushes a number in whichever way is shortest.
    Number(u32),
    Token(FunctionId),
    Direct(Direct, i32),
    Operate(Operation),
    Call(FunctionId),
    /// Calls the token that follows so many arguments.
    Execute(u32),
    /// The assembly of this function.
    Inline(FunctionId),
    Mark(Mark),
}

impl From<Operation> for Op {
    fn from(operation: Operation) -> Self {
        Self::Operate(operation)
    }
}

/// An instruction, and where it came from once that is known.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub op: Op,
    pub site: Option<SiteId>,
}

/// Instructions that push their results on whatever is in the registers.
#[derive(Clone, Debug, Default)]
pub struct Code {
    pub steps: Vec<Step>,
    /// How many registers they use. With all three, they may also leave junk under their results.
    pub need: usize,
}

impl Code {
    /// One instruction that pushes a cell.
    pub fn leaf(op: Op) -> Self {
        Self { steps: vec![Step { op, site: None }], need: 1 }
    }

    pub fn number(number: u32) -> Self {
        Self::leaf(Op::Number(number))
    }

    pub fn is_leaf(&self) -> bool {
        self.steps.len() == 1 && self.need == 1
    }

    pub fn then(mut self, op: impl Into<Op>) -> Self {
        self.steps.push(Step { op: op.into(), site: None });
        self
    }

    pub fn direct(self, function: Direct, operand: u32) -> Self {
        self.then(Op::Direct(function, operand as i32))
    }

    /// Goes on with other code while `held` cells stay in the registers.
    pub fn followed_by(mut self, held: usize, other: Self) -> Self {
        self.need = self.need.max(held + other.need);
        self.steps.extend(other.steps);
        self
    }

    pub fn needing(self, need: usize) -> Self {
        Self { need: self.need.max(need), ..self }
    }

    /// Gives a site to the instructions that have none.
    pub fn at(mut self, site: SiteId) -> Self {
        self.steps.iter_mut().for_each(|step| step.site = step.site.or(Some(site)));
        self
    }

    pub fn ops(&self) -> impl DoubleEndedIterator<Item = Op> {
        self.steps.iter().map(|step| step.op)
    }

    pub fn reads(&self, variable: Variable) -> bool {
        self.ops().any(|op| op == Op::Load(variable))
    }
}

/// Up to three instructions that stand for a number, and perhaps for the `ldnl` or `stnl` after it.
pub type Spelling = [Option<(Direct, i32)>; 3];

/// The shortest way to push a number; with an `access`, to load from or store at that address. `workspace` is the
/// workspace pointer, where that is known.
pub fn spell(number: u32, access: Option<Direct>, workspace: Option<u32>) -> Spelling {
    let from = |base: u32| number.wrapping_sub(base) as i32;
    let mint = Some((Direct::Opr, Operation::Mint as i32));
    let accessed = access.map(|access| (access, 0));
    let is_aligned = number.is_multiple_of(4);
    let plain = [Some((Direct::Ldc, number as i32)), accessed, None];
    let near_mint = match access {
        None if number == MIN_INT => Some([mint, None, None]),
        _ if is_aligned => Some([mint, Some((access.unwrap_or(Direct::Ldnlp), from(MIN_INT) >> 2)), None]),
        _ if number > MIN_INT => Some([mint, Some((Direct::Adc, from(MIN_INT))), accessed]),
        _ => (number == !MIN_INT).then_some([mint, Some((Direct::Opr, Operation::Not as i32)), accessed]),
    };
    let near_workspace = workspace.map(|workspace| {
        let slot = from(workspace) >> 2;
        match access {
            _ if !is_aligned => {
                [Some((Direct::Ldlp, slot)), Some((Direct::Adc, number as i32 & 3)), accessed]
            }
            None => [Some((Direct::Ldlp, slot)), None, None],
            Some(Direct::Ldnl) => [Some((Direct::Ldl, slot)), None, None],
            Some(_) => [Some((Direct::Stl, slot)), None, None],
        }
    });
    let spellings = [Some(plain), near_mint, near_workspace].into_iter().flatten();
    spellings.min_by_key(|spelling| Cost::of_spelling(spelling).bytes).unwrap_or(plain)
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub bytes: u32,
    pub cycles: u32,
}

impl std::iter::Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::default(), |a, b| Self { bytes: a.bytes + b.bytes, cycles: a.cycles + b.cycles })
    }
}

impl Cost {
    pub fn of(function: Direct, operand: i32) -> Self {
        let operation = Operation::from_code(operand as u32).filter(|_| function == Direct::Opr);
        let bytes = isa::length(operand);
        Self { bytes, cycles: bytes - 1 + operation.map_or(function.cycles(), Operation::cycles) }
    }

    pub fn of_spelling(spelling: &Spelling) -> Self {
        spelling.iter().flatten().map(|&(function, operand)| Self::of(function, operand)).sum()
    }
}

/// Weighs code for one function.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    pub for_size: bool,
    /// About where the workspace pointer will be, if it is expected to be known.
    pub workspace: Option<u32>,
    /// Whether long numbers will be kept in slots here.
    pub in_loop: bool,
}

impl Scales {
    /// Bytes and cycles as one figure.
    pub fn weigh(self, cost: Cost) -> u32 {
        if self.for_size { 32 * cost.bytes + cost.cycles } else { cost.bytes + 4 * cost.cycles }
    }

    pub fn price(self, code: &Code) -> u32 {
        let mut number = 0;
        let cost_of = |op| {
            let before = std::mem::take(&mut number);
            let mut cost = self.cost_of(op);
            match op {
                Op::Number(pushed) => number = pushed,
                Op::Operate(Operation::Shl | Operation::Shr) => cost.cycles += before.min(32),
                Op::Operate(Operation::Prod) => cost.cycles += before.checked_ilog2().unwrap_or(0),
                _ => {}
            }
            cost
        };
        self.weigh(code.ops().map(cost_of).sum())
    }

    fn cost_of(self, op: Op) -> Cost {
        let load = Cost::of(Direct::Ldl, 0);
        match op {
            Op::Number(number) => {
                let spelt = Cost::of_spelling(&spell(number, None, self.workspace));
                if self.in_loop && !self.for_size && spelt.cycles > load.cycles { load } else { spelt }
            }
            Op::Store(_) => Cost::of(Direct::Stl, 0),
            Op::Direct(function, operand) => Cost::of(function, operand),
            Op::Operate(operation) => Cost::of(Direct::Opr, operation as i32),
            // The rest occur alike in all alternatives that are compared.
            _ => load,
        }
    }

    /// The first of the cheapest.
    pub fn cheapest(self, first: Code, others: impl IntoIterator<Item = Code>) -> Code {
        others
            .into_iter()
            .fold(first, |best, other| if self.price(&other) < self.price(&best) { other } else { best })
    }
}
