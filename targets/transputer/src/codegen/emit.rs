//! Writes a routine out, now that its slots and the order of its blocks are known.

use crossforth_ir::{BlockId, Body, Diagnostic, value};
use crossforth_targets::{Label, Layout, Reference};

use super::code::{Code, Cost, Op, Scales, spell};
use super::encode::{Item, put};
use super::routine::{Block, Exit, Move, Routine};
use super::slots::Frame;
use crate::assembler::assemble;
use crate::isa::{Chip, Direct, Operation};

/// A function that is ready to be written.
pub struct Compiled {
    pub routine: Routine,
    pub frame: Frame,
    pub order: Vec<BlockId>,
    pub scales: Scales,
}

/// The code of all functions, and what they ask of the support code.
pub struct Writer<'a> {
    pub layout: Layout<'a, Item>,
    pub program: &'a value::Program,
    pub chip: Chip,
    /// The table of workspace sizes.
    pub sizes: Label,
    /// What `execute` calls, by the number of arguments in front of the token.
    pub executors: std::collections::BTreeMap<u32, Label>,
}

/// One function while it is written.
struct Context<'a> {
    compiled: &'a Compiled,
    first_label: Label,
    /// By block, its position in the row.
    positions: Vec<usize>,
    workspace: Option<u32>,
}

impl Context<'_> {
    fn label(&self, block: BlockId) -> Label {
        self.first_label.plus(block.0)
    }
}

impl Writer<'_> {
    /// `entered_with` is the workspace pointer at the function's entry, if that is always the same.
    pub fn function(
        &mut self,
        compiled: &Compiled,
        first_label: Label,
        entered_with: Option<u32>,
    ) -> Result<(), Diagnostic> {
        let mut positions = vec![0; compiled.routine.blocks.len()];
        compiled.order.iter().enumerate().for_each(|(position, id)| positions[id.index()] = position);
        let workspace = entered_with.map(|workspace| workspace - 4 * compiled.frame.size);
        let context = Context { compiled, first_label, positions, workspace };
        self.layout.site(compiled.routine.blocks[0].site);
        self.adjust_workspace(-(compiled.frame.size as i32));
        for (position, &id) in compiled.order.iter().enumerate() {
            let block = &compiled.routine.blocks[id.index()];
            self.layout.bind(context.label(id));
            self.code(&block.body, &context)?;
            self.layout.site(block.site);
            self.moves(&block.moves, &context)?;
            self.exit(block, position, &context)?;
        }
        Ok(())
    }

    fn put(&mut self, function: Direct, operand: i32) {
        put(&mut self.layout, function, operand);
    }

    fn operate(&mut self, operation: Operation) {
        self.put(Direct::Opr, operation as i32);
    }

    fn transfer(&mut self, function: Direct, to: impl Into<Reference>) {
        self.layout.item(Item::Relative(function, to.into()));
    }

    fn adjust_workspace(&mut self, slots: i32) {
        if slots != 0 {
            self.put(Direct::Ajw, slots);
        }
    }

    pub fn number(&mut self, number: u32, access: Option<Direct>, workspace: Option<u32>) {
        spell(number, access, workspace)
            .into_iter()
            .flatten()
            .for_each(|(function, operand)| self.put(function, operand));
    }

    fn code(&mut self, code: &Code, context: &Context) -> Result<(), Diagnostic> {
        let mut steps = code.steps.iter().peekable();
        while let Some(step) = steps.next() {
            step.site.into_iter().for_each(|site| self.layout.site(site));
            match (step.op, steps.peek().map(|next| next.op)) {
                (Op::Number(address), Some(Op::Direct(access @ (Direct::Ldnl | Direct::Stnl), 0))) => {
                    self.number(address, Some(access), context.workspace);
                    steps.next();
                }
                (op, next) => {
                    self.op(op, context)?;
                    // No jump may land on a mark.
                    if matches!(op, Op::Mark(_)) && matches!(next, None | Some(Op::Inline(_))) {
                        self.put(Direct::Ajw, 0);
                    }
                }
            }
        }
        Ok(())
    }

    fn op(&mut self, op: Op, context: &Context) -> Result<(), Diagnostic> {
        match op {
            Op::Load(variable) => self.put(Direct::Ldl, context.compiled.frame.slot(variable)),
            Op::Store(variable) => self.put(Direct::Stl, context.compiled.frame.slot(variable)),
            Op::Number(number) => self.number(number, None, context.workspace),
            Op::Token(function) => self.layout.item(Item::Distance(Operation::Ldpi, function.into())),
            Op::Direct(function, operand) => self.put(function, operand),
            Op::Operate(operation) => self.operate(operation),
            Op::Call(callee) => self.transfer(Direct::Call, callee),
            Op::Execute(arguments) => {
                let executor = *self.executors.entry(arguments).or_insert_with(|| self.layout.labels(1));
                self.transfer(Direct::Call, executor);
            }
            Op::Inline(function) => {
                if let Body::Assembly(assembly) = &self.program.function(function).body {
                    assemble(&mut self.layout, assembly, self.chip, self.sizes)?;
                }
            }
            Op::Mark(mark) => self.layout.mark(mark),
        }
        Ok(())
    }

    /// Does moves as if all at once. A ring of them is broken by holding one cell in a register.
    fn moves(&mut self, moves: &[Move], context: &Context) -> Result<(), Diagnostic> {
        let slot = |variable| context.compiled.frame.slot(variable);
        let reads = |each: &Move, place: i32| matches!(each.from, Op::Load(from) if slot(from) == place);
        let mut pending = moves.to_vec();
        let mut held: Option<Move> = None;
        loop {
            let is_free = |each: &Move| !pending.iter().any(|other| reads(other, slot(each.to)));
            if let Some(each) = held.take_if(|each| is_free(each)) {
                self.put(Direct::Stl, slot(each.to));
            } else if let Some(position) = pending.iter().position(is_free) {
                let each = pending.remove(position);
                self.op(each.from, context)?;
                self.put(Direct::Stl, slot(each.to));
            } else if let Some(each) = pending.pop() {
                self.op(each.from, context)?;
                held = Some(each);
            } else {
                return Ok(());
            }
        }
    }

    fn go_to(&mut self, block: BlockId, position: usize, context: &Context) {
        if context.positions[block.index()] != position + 1 {
            self.transfer(Direct::J, context.label(block));
        }
    }

    fn exit(&mut self, block: &Block, position: usize, context: &Context) -> Result<(), Diagnostic> {
        let frame = &context.compiled.frame;
        match &block.exit {
            Exit::Jump(next) => self.go_to(*next, position, context),
            Exit::Branch([first, second]) => {
                let price = |jumps, goes_on| self.branch_price(jumps, goes_on, position, context);
                let ((test, on_zero), (_, otherwise)) = if price(first, second) <= price(second, first) {
                    (first, second)
                } else {
                    (second, first)
                };
                self.code(test, context)?;
                self.layout.site(block.site);
                self.branch(*on_zero, *otherwise, position, context);
            }
            Exit::Loop { index, again, done, .. } => {
                self.put(Direct::Ldlp, frame.slot(*index));
                self.layout.item(Item::Distance(Operation::Lend, context.label(*again).into()));
                self.go_to(*done, position, context);
            }
            Exit::Switch { code, table, blocks } => {
                self.code(code, context)?;
                match table {
                    Some(_) => self.operate(Operation::Gcall),
                    None => {
                        self.layout.item(Item::Jumps(blocks.iter().map(|&to| context.label(to)).collect()))
                    }
                }
            }
            Exit::Return(results) => {
                self.code(results, context)?;
                self.layout.site(block.site);
                self.adjust_workspace(frame.size as i32);
                self.operate(Operation::Ret);
            }
            Exit::TailCall(callee) => {
                self.adjust_workspace(frame.size as i32);
                self.transfer(Direct::J, *callee);
            }
            // No two functions may have one address.
            Exit::Unreachable if context.compiled.routine.ops().next().is_none() => {
                self.operate(Operation::Stopp)
            }
            Exit::Unreachable => {}
        }
        Ok(())
    }

    fn branch(&mut self, on_zero: BlockId, otherwise: BlockId, position: usize, context: &Context) {
        if self.must_yield(on_zero, position, context) {
            let detour = self.layout.labels(1);
            self.transfer(Direct::Cj, detour);
            self.transfer(Direct::J, context.label(otherwise));
            self.layout.bind(detour);
            self.transfer(Direct::J, context.label(on_zero));
        } else {
            self.transfer(Direct::Cj, context.label(on_zero));
            self.go_to(otherwise, position, context);
        }
    }

    /// Whether a block must be reached by `j`: a loop without one would keep other processes from their turn.
    fn must_yield(&self, block: BlockId, position: usize, context: &Context) -> bool {
        self.program.preemptive && context.positions[block.index()] <= position
    }

    /// What it costs to reach one block by `cj`, and the other by going on.
    fn branch_price(
        &self,
        jumps: &(Code, BlockId),
        goes_on: &(Code, BlockId),
        position: usize,
        context: &Context,
    ) -> u64 {
        let Compiled { routine, scales, .. } = context.compiled;
        let is_behind = |block: BlockId| context.positions[block.index()] <= position;
        if self.must_yield(jumps.1, position, context) {
            return u64::MAX;
        }
        let weight =
            |block: BlockId| if scales.for_size { 1 } else { routine.blocks[block.index()].weight() };
        let taken = Cost { bytes: 0, cycles: 2 + u32::from(is_behind(jumps.1)) };
        let falls_through = context.positions[goes_on.1.index()] == position + 1;
        let jump = if falls_through { Cost::default() } else { Cost::of(Direct::J, -1) };
        let path = |block, cost| weight(block) * u64::from(scales.price(&jumps.0) + scales.weigh(cost));
        path(jumps.1, taken)
            + path(goes_on.1, jump)
            + u64::from(scales.for_size) * u64::from(scales.weigh(jump))
    }
}
