//! What ALU instructions do to the stacks, worked out by running them on names in place of numbers.
//!
//! That finds every shuffle that a core has, and every pair of instructions that one instruction can replace.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use crate::isa::{Actions, Alu, Core, Operation};

/// Enough cells for two instructions.
const CELLS: u8 = 7;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Term {
    Cell(u8),
    Computed(Operation, u8, u8),
}

impl Term {
    fn name(&self) -> Option<char> {
        if let Self::Cell(name) = *self { Some(name.into()) } else { None }
    }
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

    fn only_moves(&self) -> bool {
        self.data.iter().chain(&self.returns).all(|term| term.name().is_some())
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
    instructions: FxHashMap<Stacks, Alu>,
    /// Every instruction that only moves cells, with its stack comments. The order is always the same.
    pub shuffles: Vec<(String, Alu)>,
}

impl Effects {
    /// They are worked out once: `crossforth test` makes thousands of builds.
    pub fn of(core: Core) -> &'static Self {
        static KNOWN: [OnceLock<Effects>; 3] = [const { OnceLock::new() }; 3];
        KNOWN[core as usize].get_or_init(|| Self::work_out(core))
    }

    fn work_out(core: Core) -> Self {
        let mut instructions = FxHashMap::default();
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
        let moving = instructions.iter().filter(|(effect, alu)| effect.only_moves() && **alu != Alu::NOOP);
        let mut shuffles: Vec<_> = moving.map(|(effect, &alu)| (comment(effect), alu)).collect();
        shuffles.sort_by(|a, b| (a.0.len(), &a.0).cmp(&(b.0.len(), &b.0)));
        Self { core, instructions, shuffles }
    }

    /// The one instruction that does what two do in a row.
    pub fn fuse(&self, first: Alu, second: Alu) -> Option<Alu> {
        self.instructions.get(&Stacks::new().after(self.core, first)?.after(self.core, second)?).copied()
    }
}

fn comment(after: &Stacks) -> String {
    let names = |terms: &[Term]| terms.iter().filter_map(Term::name).collect::<String>();
    let before = Stacks::new();
    let uses = |term: &Term| after.data.iter().chain(&after.returns).filter(|other| *other == term).count();
    let side = |before: &[Term], after: &[Term]| {
        let untouched =
            before.iter().zip(after).take_while(|(old, new)| old == new && uses(old) == 1).count();
        format!("{} -- {}", names(&before[untouched..]), names(&after[untouched..]))
    };
    format!("{} | {}", side(&before.data, &after.data), side(&before.returns, &after.returns))
}
