//! What the scheduler knows of the processor, shared by all the functions of a program.

use crossforth_ir::{Diagnostic, Level, value};

use crate::erased::{AnyMachine, Opcode};
use crate::price::{Price, Tariff};
use crate::select::Cookbook;
use crate::shuffle::{Pile, Puzzle, Shuffler};
use crate::{Item, Traits};

/// The shuffles that every processor has, as positions in [`Shuffler::shuffles`].
#[derive(Clone, Copy)]
pub(crate) struct Basics {
    pub dup: u8,
    pub drop: u8,
    pub swap: u8,
    pub to_returns: u8,
    pub from_returns: u8,
}

/// The price of something for a cell at each depth.
#[derive(Clone, Copy)]
pub(crate) struct ByDepth {
    near: [Price; 3],
    further: Price,
}

impl ByDepth {
    pub fn at(&self, depth: usize) -> Price {
        self.near[depth.min(2)] + self.further * depth.saturating_sub(2) as Price
    }
}

/// The prices of getting at a cell of one stack.
pub(crate) struct Access {
    /// Copying it to the top of the data stack.
    pub copy: ByDepth,
    /// Moving it there.
    pub take: ByDepth,
    /// Dropping it.
    pub remove: ByDepth,
}

/// The program and the processor.
pub(crate) struct Context<'a> {
    pub machine: AnyMachine<'a>,
    pub program: &'a value::Program,
    pub level: Level,
    pub traits: Traits,
    pub tariff: Tariff,
    pub shuffler: Shuffler,
    pub cookbook: Cookbook<'a>,
    pub basics: Basics,
    /// For the data stack and the return stack.
    pub access: [Access; 2],
}

impl<'a> Context<'a> {
    pub fn new(
        machine: AnyMachine<'a>,
        program: &'a value::Program,
        level: Level,
    ) -> Result<Self, Diagnostic> {
        let traits = machine.traits();
        let tariff = Tariff::new(&traits, level);
        let shuffler = Shuffler::new(machine.shuffles(), &tariff);
        let find = |effect: &str| {
            shuffler
                .find(effect)
                .ok_or_else(|| Diagnostic::error(format!("this processor cannot do ( {effect} )")))
        };
        let basics = Basics {
            dup: find("a -- a a")?,
            drop: find("a --")?,
            swap: find("a b -- b a")?,
            to_returns: find("a -- | -- a")?,
            from_returns: find("-- a | a --")?,
        };
        let detour = [basics.to_returns, basics.from_returns, basics.swap];
        let further = detour.iter().map(|&shuffle| shuffler.shuffles[usize::from(shuffle)].price).sum();
        let access = [0, 1].map(|side| access(&shuffler, side, further));
        Ok(Self {
            machine,
            program,
            level,
            traits,
            tariff,
            shuffler,
            cookbook: Cookbook::new(machine),
            basics,
            access,
        })
    }

    /// About how much room some items take.
    pub fn bytes<'i>(&self, items: impl IntoIterator<Item = &'i Item<Opcode>>) -> u32 {
        let mut merges_return = false;
        let bytes = |item: &Item<Opcode>| {
            let is_merged = std::mem::replace(
                &mut merges_return,
                matches!(item, Item::Instruction(opcode) if opcode.merges_return),
            );
            match item {
                Item::Instruction(opcode) => u32::from(opcode.bytes),
                Item::Literal(constant) => self.machine.literal(*constant).bytes,
                Item::Fetch(_) | Item::Depth => self.traits.fetch_slot.bytes,
                Item::Store(_) => self.traits.store_slot.bytes,
                Item::Label(_) | Item::Mark(_) => 0,
                Item::Jump(_) | Item::TailCall(_) | Item::TailExecute | Item::Execute => {
                    self.traits.jump.bytes
                }
                Item::BranchIfZero(_) | Item::CountDown(_) => self.traits.branch.bytes,
                Item::Switch(labels) => self.traits.jump.bytes * (labels.len() as u32 + 2),
                Item::Call(_) | Item::CallShared(_) | Item::Inline(_) => self.traits.call.bytes,
                Item::Return if is_merged => 0,
                Item::Return => self.traits.exit.bytes,
            }
        };
        items.into_iter().map(bytes).sum()
    }

    pub fn price_of(&self, shuffle: u8) -> Price {
        self.shuffler.shuffles[usize::from(shuffle)].price
    }
}

fn access(shuffler: &Shuffler, side: usize, further: Price) -> Access {
    const WANTED: u8 = 1;
    let measure = |stays: bool, comes: bool| {
        let near = [0, 1, 2].map(|depth: u8| {
            let bury = |pile: Pile| (0..depth).fold(pile, |pile, other| pile.pushed(other + 2));
            let mut puzzle = Puzzle::default();
            puzzle.start[side] = bury(Pile::default().pushed(WANTED));
            puzzle.goal[side] = if stays { puzzle.start[side] } else { bury(Pile::default()) };
            if comes {
                puzzle.goal[0] = puzzle.goal[0].pushed(WANTED);
            }
            shuffler.solve(puzzle).first().map_or(further * Price::from(depth + 1), |plan| plan.price)
        });
        ByDepth { near, further }
    };
    Access { copy: measure(true, true), take: measure(false, true), remove: measure(false, false) }
}
