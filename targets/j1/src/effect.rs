//! What ALU instructions do to the stacks, worked out by running them on names in place of numbers.
//!
//! That finds every shuffle that a core has, and every pair of instructions that one instruction can replace.

use std::collections::HashMap;
use std::sync::OnceLock;

use crate::isa::{Actions, Alu, Core, Operation};

/// Enough cells for two instructions.
const CELLS: u8 = 7;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Term {
    Cell(u8),
    Computed(Operation, u8, u8),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Stacks {
    /// With T.
    data: Vec<Term>,
    returns: Vec<Term>,
}

impl Stacks {
    fn new() -> Self {
        let cells = |first: u8| (first..first + CELLS).map(Term::Cell).collect();
        Self { data: cells(b'a'), returns: cells(b'p') }
    }

    /// `None` if the result is undefined, takes two operations, or depends on more than the stacks.
    fn after(mut self, core: Core, alu: Alu) -> Option<Self> {
        if alu.actions.without(Actions::T_TO_N.with(Actions::T_TO_R)) != Actions::NONE {
            return None;
        }
        let t = self.data.pop()?;
        let result = match (alu.operation, *self.data.last()?, t) {
            (Operation::T, ..) => t,
            (Operation::N, n, _) => n,
            (Operation::R, ..) => *self.returns.last()?,
            (Operation::Memory | Operation::Port | Operation::Depth, ..) => return None,
            (operation, Term::Cell(n), Term::Cell(t)) if operation.commutes() => {
                Term::Computed(operation, n.min(t), n.max(t))
            }
            (operation, Term::Cell(n), Term::Cell(t)) if operation.is_binary() => {
                Term::Computed(operation, n, t)
            }
            (operation, _, Term::Cell(t)) if !operation.is_binary() => Term::Computed(operation, t, t),
            _ => return None,
        };
        update(core, &mut self.data, alu.data, alu.actions.has(Actions::T_TO_N).then_some(t))?;
        update(core, &mut self.returns, alu.returns, alu.actions.has(Actions::T_TO_R).then_some(t))?;
        self.data.push(result);
        Some(self)
    }
}

fn update(core: Core, stack: &mut Vec<Term>, delta: i8, written: Option<Term>) -> Option<()> {
    match delta {
        1 if core == Core::J1 => stack.push(written?),
        1 => stack.push(stack[stack.len() - 2]),
        -2 if core != Core::J1 => return None,
        _ => stack.truncate(stack.len() - usize::from(delta.unsigned_abs())),
    }
    if let Some(term) = written {
        *stack.last_mut()? = term;
    }
    Some(())
}

/// The instructions of one core that only compute and move cells, by their effects.
pub struct Effects {
    core: Core,
    instructions: HashMap<Stacks, Alu>,
}

impl Effects {
    /// They are worked out once: `crossforth test` makes thousands of builds.
    pub fn of(core: Core) -> &'static Self {
        static KNOWN: [OnceLock<Effects>; 3] = [const { OnceLock::new() }; 3];
        KNOWN[core as usize].get_or_init(|| Self::work_out(core))
    }

    fn work_out(core: Core) -> Self {
        let mut instructions = HashMap::new();
        let both = Actions::T_TO_N.with(Actions::T_TO_R);
        let actions =
            &[Actions::NONE, Actions::T_TO_N, Actions::T_TO_R, both][..if core == Core::J1 { 4 } else { 3 }];
        let deltas =
            [0, 1, -1, -2].into_iter().flat_map(|data| [0, 1, -1, -2].map(|returns| (data, returns)));
        let fields = actions.iter().flat_map(|&action| deltas.clone().map(move |deltas| (action, deltas)));
        let all = core.operations().flat_map(|operation| {
            fields.clone().map(move |(action, (data, returns))| Alu::new(operation, action, data, returns))
        });
        // Of two instructions with one effect, the one with a name is easier to read.
        for alu in core.mnemonics().map(|entry| entry.1).chain(all) {
            if let Some(effect) = Stacks::new().after(core, alu) {
                instructions.entry(effect).or_insert(alu);
            }
        }
        Self { core, instructions }
    }

    /// The one instruction that does what two do in a row.
    pub fn fuse(&self, first: Alu, second: Alu) -> Option<Alu> {
        self.instructions.get(&Stacks::new().after(self.core, first)?.after(self.core, second)?).copied()
    }

    /// Every instruction that only moves cells, with its stack comments. The order is always the same.
    pub fn shuffles(&self) -> Vec<(String, Alu)> {
        let moving = self.instructions.iter().filter(|entry| *entry.1 != Alu::NOOP);
        let mut shuffles: Vec<_> =
            moving.filter_map(|(effect, &alu)| Some((comment(effect)?, alu))).collect();
        shuffles.sort_by(|a, b| (a.0.len(), &a.0).cmp(&(b.0.len(), &b.0)));
        shuffles
    }
}

fn comment(after: &Stacks) -> Option<String> {
    let names = |terms: &[Term]| -> Option<String> {
        terms
            .iter()
            .map(|term| if let Term::Cell(name) = term { Some(char::from(*name)) } else { None })
            .collect()
    };
    let before = Stacks::new();
    let uses = |term: &Term| after.data.iter().chain(&after.returns).filter(|other| *other == term).count();
    let side = |before: &[Term], after: &[Term]| {
        let untouched =
            before.iter().zip(after).take_while(|(old, new)| old == new && uses(old) == 1).count();
        Some(format!("{} -- {}", names(&before[untouched..])?, names(&after[untouched..])?))
    };
    Some(format!("{} | {}", side(&before.data, &after.data)?, side(&before.returns, &after.returns)?))
}
