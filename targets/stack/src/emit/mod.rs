//! Writes out what the search found as items, and measures how much of the stacks they take.

mod order;
mod seams;
mod tails;

use crossforth_ir::{FunctionId, SiteId};

use crate::context::Context;
use crate::erased::Opcode;
use crate::function::{Block, End, Footing, Function};
use crate::search::{DATA, Layout, Outcome, RETURNS, Slots, Step, runs_on};
use crate::{Cells, Code, Item, Label, Slot};
use order::Piece;

/// A function's own use of the stacks, with its arguments but not its return address.
#[derive(Clone, Debug, Default)]
pub(crate) struct Profile {
    /// The most that it may take.
    pub most: Cells,
    /// The most that it is sure to take: some literals and jumps need cells for a moment, but not all.
    pub surely: Cells,
    pub calls: Vec<CallSite>,
    /// The most cells that one call puts on the stack in memory.
    pub stashed: u32,
    /// Whether it uses the dynamic stack in ways that are not counted.
    pub is_open: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CallSite {
    /// `None` for `execute`.
    pub callee: Option<FunctionId>,
    /// What is on the stacks as the callee starts, with its arguments and return address.
    pub height: Cells,
    pub site: SiteId,
}

/// The code of a function, whose slots are not yet numbered.
pub(crate) fn emit(
    context: &Context,
    id: FunctionId,
    function: &Function,
    outcomes: &[Outcome],
    slots: Slots,
) -> (Code<Opcode>, Profile) {
    let slot = if slots == Slots::Static { Slot::Static } else { Slot::Frame };
    let counts_dynamic = id == context.program.start && has_plain_dynamic_stack(function);
    let mut dynamic_cells = vec![0; outcomes.len()];
    let mut writer = Writer {
        context,
        function,
        slot,
        profile: Profile {
            is_open: context.program.function(id).signature.dynamic && !counts_dynamic,
            ..Profile::default()
        },
        counts_dynamic,
        dynamic: 0,
        height: Cells::default(),
        items: Vec::new(),
    };
    let mut detours = Vec::new();
    let mut pieces = Vec::with_capacity(outcomes.len());
    for (at, (block, outcome)) in function.blocks.iter().zip(outcomes).enumerate() {
        writer.dynamic = dynamic_cells[at];
        writer.steps(block, &outcome.entry, &outcome.steps);
        let (items, height) = (std::mem::take(&mut writer.items), writer.height);
        let mut ways = Vec::with_capacity(block.edges.len());
        for (edge, exit) in block.edges.iter().zip(&outcome.exits) {
            dynamic_cells[edge.target] = writer.dynamic.max(dynamic_cells[edge.target]);
            let mut way = Label::new(edge.target);
            if !exit.steps.is_empty() {
                writer.steps(block, &exit.layout, &exit.steps);
                detours.push(Piece {
                    items: std::mem::take(&mut writer.items),
                    next: Some(way),
                    weight: edge.weight,
                    runs: edge.weight,
                    site: block.site,
                });
                way = Label::new(outcomes.len() + detours.len() - 1);
            }
            ways.push(way);
        }
        (writer.items, writer.height) = (items, height);
        let onward = (0..ways.len()).find(|&position| runs_on(&block.end, outcome.inverted, position));
        writer.end(block, &ways, onward);
        pieces.push(Piece {
            items: std::mem::take(&mut writer.items),
            next: onward.map(|position| ways[position]),
            runs: block.weight,
            weight: onward.map_or(0.0, |position| block.edges[position].weight),
            site: block.site,
        });
    }
    pieces.append(&mut detours);
    (order::lay_out(context, pieces), writer.profile)
}

/// Whether a function's own nodes, each run at most once, are all that change the dynamic stack.
fn has_plain_dynamic_stack(function: &Function) -> bool {
    function.blocks.iter().enumerate().all(|(at, block)| {
        let is_static = |block: &Block| block.nodes.iter().all(|node| node.footing == Footing::Top);
        block
            .edges
            .iter()
            .all(|edge| edge.target > at || function.blocks[edge.target..=at].iter().all(is_static))
            && !block.nodes.iter().any(|node| node.footing == Footing::Bare && node.call.is_some())
    })
}

struct Writer<'a> {
    /// Start-up begins with empty stacks, so the cells of its dynamic stack can be counted.
    counts_dynamic: bool,
    /// How many of those are part of the height.
    dynamic: u32,
    context: &'a Context<'a>,
    function: &'a Function,
    slot: fn(u32) -> Slot,
    profile: Profile,
    height: Cells,
    items: Vec<(Item<Opcode>, SiteId)>,
}

impl Writer<'_> {
    fn steps(&mut self, block: &Block, layout: &Layout, steps: &[Step]) {
        self.height = Cells::new(self.dynamic, 0);
        self.change([0, 0], [layout.stacks[DATA].len(), layout.stacks[RETURNS].len()], Cells::default());
        // A shuffle belongs to the node that it prepares for.
        for run in steps.split_inclusive(|step| matches!(step, Step::Node { .. })) {
            let site = match run.last() {
                Some(&Step::Node { node, .. }) => block.nodes[node as usize].site,
                _ => block.site,
            };
            run.iter().for_each(|&step| self.step(block, step, site));
        }
    }

    fn step(&mut self, block: &Block, step: Step, site: SiteId) {
        let none = Cells::default();
        match step {
            Step::Shuffle(index) => {
                let shuffle = &self.context.shuffler.shuffles[usize::from(index)];
                self.items.extend(shuffle.form.code.iter().map(|&opcode| (Item::Instruction(opcode), site)));
                self.change(
                    shuffle.takes.map(|cells| cells as usize),
                    shuffle.leaves.each_ref().map(|cells| cells.len()),
                    shuffle.form.scratch,
                );
            }
            Step::Literal(token) => {
                let (constant, _) = self.function.constant(token).expect("a literal is of a constant");
                self.change([0, 0], [1, 0], none);
                self.push(Item::Literal(constant), site);
            }
            Step::Fetch(home) => {
                self.change([0, 0], [1, 0], none);
                self.push(Item::Fetch((self.slot)(home.0)), site);
            }
            Step::Store(home) => {
                self.push(Item::Store((self.slot)(home.0)), site);
                self.change([1, 0], [0, 0], none);
            }
            Step::Stash(cells) => self.stash(cells, [cells as usize, 0], site),
            Step::Unstash(cells) => self.stash(cells, [0, cells as usize], site),
            Step::Node { node, choice } => {
                let node = &block.nodes[node as usize];
                let choice = &node.choices[usize::from(choice)];
                choice.code.iter().for_each(|item| self.push(item.clone(), site));
                let mut takes = choice.takes.each_ref().map(|cells| cells.len());
                let leaves = choice.leaves.each_ref().map(|cells| cells.len());
                match node.footing {
                    Footing::Bare if self.counts_dynamic => {
                        self.dynamic += std::mem::take(&mut takes[DATA]) as u32
                    }
                    Footing::Beneath => {
                        takes[DATA] = leaves[DATA].min(self.dynamic as usize);
                        self.dynamic -= takes[DATA] as u32;
                    }
                    _ => {}
                }
                self.change(takes, leaves, choice.scratch);
            }
        }
    }

    fn stash(&mut self, cells: u32, [takes, leaves]: [usize; 2], site: SiteId) {
        let forms = self.context.machine.stash(cells).expect("only a machine that can is made to stash");
        let form = &forms[usize::from(takes == 0)];
        self.items.extend(form.code.iter().map(|&opcode| (Item::Instruction(opcode), site)));
        self.change([takes, 0], [leaves, 0], form.scratch);
        self.profile.stashed = self.profile.stashed.max(cells);
    }

    fn end(&mut self, block: &Block, ways: &[Label], onward: Option<usize>) {
        let taken = || ways[1 - onward.unwrap_or(0)];
        let item = match &block.end {
            End::Jump => return self.allow_scratch(),
            End::Unreachable => return,
            End::Branch => Item::BranchIfZero(taken()),
            End::CountDown { .. } => Item::CountDown(taken()),
            End::Switch { table, .. } => Item::Switch(table.iter().map(|&position| ways[position]).collect()),
            End::Leave { by, .. } => by.clone(),
        };
        self.push(item, block.site);
    }

    fn push(&mut self, item: Item<Opcode>, site: SiteId) {
        let Cells { data, returns } = self.height;
        let call = match item {
            Item::Call(callee) => Some((Some(callee), Cells::new(data, returns + 1))),
            Item::TailCall(callee) | Item::Inline(callee) => Some((Some(callee), self.height)),
            Item::Execute => Some((None, Cells::new(data - 1, returns + 1))),
            Item::TailExecute => Some((None, Cells::new(data - 1, returns))),
            _ => None,
        };
        self.profile.calls.extend(call.map(|(callee, height)| CallSite { callee, height, site }));
        if !matches!(item, Item::Instruction(_) | Item::Return | Item::Mark(_) | Item::Inline(_)) {
            self.allow_scratch();
        }
        self.items.push((item, site));
    }

    fn allow_scratch(&mut self) {
        self.profile.most = self.profile.most.max(self.height + self.context.traits.scratch);
    }

    fn change(&mut self, takes: [usize; 2], leaves: [usize; 2], scratch: Cells) {
        let moved = |height: u32, side: usize| height + leaves[side] as u32 - takes[side] as u32;
        let after = Cells::new(moved(self.height.data, DATA), moved(self.height.returns, RETURNS));
        self.profile.surely = self.profile.surely.max(self.height.max(after) + scratch);
        self.profile.most = self.profile.most.max(self.profile.surely);
        self.height = after;
    }
}
