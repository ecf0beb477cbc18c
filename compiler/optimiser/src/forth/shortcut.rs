//! Leads each path straight past a branch whose way it already knows.
//!
//! `?dup if` joins two paths of different depth only to part them again. Once they no longer meet, the depth is static.

use crossforth_ir::stack::{Block, Graph, Program, Step, Terminator};
use crossforth_ir::{Binary, BlockId, CellModel, Constant, Primitive};

use super::{DROP, sort_blocks};
use crate::references::graphs_mut;

/// The most steps that are copied for one shortcut.
const LONGEST: usize = 8;

/// What is known of a cell.
#[derive(Clone, Copy)]
enum Cell {
    Number(u32),
    /// Is zero when the unknown cell of this name is, or else just when that is not.
    Like {
        name: u32,
        inverted: bool,
    },
}

/// What a path knows of the top of the data stack.
#[derive(Clone, Default)]
struct Knowledge {
    stack: Vec<Cell>,
    names: u32,
    /// An unknown cell that was tested, and whether it was other than zero.
    tested: Option<(u32, bool)>,
}

impl Knowledge {
    fn unknown(&mut self) -> Cell {
        self.names += 1;
        Cell::Like { name: self.names, inverted: false }
    }

    fn pop(&mut self) -> Cell {
        self.stack.pop().unwrap_or_else(|| self.unknown())
    }

    fn truth(&self, cell: Cell) -> Option<bool> {
        match cell {
            Cell::Number(number) => Some(number != 0),
            Cell::Like { name, inverted } => {
                self.tested.filter(|test| test.0 == name).map(|test| test.1 != inverted)
            }
        }
    }

    fn pass(&mut self, step: Step, model: CellModel) {
        match step {
            Step::Literal(Constant::Number(number)) => self.stack.push(Cell::Number(number)),
            Step::Shuffle(shuffle) => {
                let taken: Vec<_> = (0..shuffle.inputs).map(|_| self.pop()).collect();
                self.stack
                    .extend(shuffle.outputs().iter().map(|&from| taken[taken.len() - 1 - usize::from(from)]));
            }
            Step::Primitive(Primitive::Binary(binary)) => {
                let result = match (self.pop(), self.pop()) {
                    (Cell::Number(b), Cell::Number(a)) => Cell::Number(binary.apply(model, a, b)),
                    (Cell::Number(0), Cell::Like { name, inverted })
                        if matches!(binary, Binary::Eq | Binary::Ne) =>
                    {
                        Cell::Like { name, inverted: inverted != (binary == Binary::Eq) }
                    }
                    _ => self.unknown(),
                };
                self.stack.push(result);
            }
            Step::ToReturn | Step::SetLocal(_) => drop(self.pop()),
            Step::Literal(_) | Step::FromReturn | Step::CopyReturn(_) | Step::GetLocal(_) => {
                let cell = self.unknown();
                self.stack.push(cell);
            }
            _ => self.stack.clear(),
        }
    }
}

pub(crate) fn known_branches(program: &mut Program, model: CellModel) {
    graphs_mut(program).filter(|graph| graph.blocks.len() > 1).for_each(|graph| shorten(graph, model));
}

fn shorten(graph: &mut Graph, model: CellModel) {
    // A shortcut through the head of a loop would give the loop a second way in.
    let mut heads_loop = vec![false; graph.blocks.len()];
    for (index, block) in graph.blocks.iter().enumerate() {
        block.terminator.successors().for_each(|next| heads_loop[next.index()] |= next.index() <= index);
    }
    for index in 0..heads_loop.len() {
        let mut knowledge = Knowledge::default();
        let block = &mut graph.blocks[index];
        block.steps.iter().for_each(|&(step, _)| knowledge.pass(step, model));
        let mut terminator = block.terminator;
        let mut tests = [None, None].into_iter();
        match terminator {
            Terminator::Jump(_) => {}
            Terminator::Branch { nonzero, zero } => match knowledge.pop() {
                Cell::Like { name, inverted } => {
                    tests = [Some((name, !inverted)), Some((name, inverted))].into_iter()
                }
                Cell::Number(flag) => {
                    block.steps.push((DROP, block.span));
                    terminator = Terminator::Jump(if flag != 0 { nonzero } else { zero });
                }
            },
            _ => continue,
        }
        graph.blocks[index].terminator = terminator.retarget(|next| {
            let knowledge = Knowledge { tested: tests.next().flatten(), ..knowledge.clone() };
            let Some(block) = shortcut(graph, &heads_loop, next, knowledge, model) else { return next };
            graph.blocks.push(block);
            BlockId::new(graph.blocks.len() - 1)
        });
    }
    sort_blocks(graph);
}

/// A copy of the steps from `next` up to a branch that `knowledge` decides, ending in a jump to where that leads.
fn shortcut(
    graph: &Graph,
    heads_loop: &[bool],
    mut next: BlockId,
    mut knowledge: Knowledge,
    model: CellModel,
) -> Option<Block> {
    let mut steps = Vec::new();
    for _ in 0..LONGEST {
        let block = &graph.blocks[next.index()];
        if heads_loop.get(next.index()) == Some(&true) || steps.len() + block.steps.len() > LONGEST {
            return None;
        }
        block.steps.iter().for_each(|&(step, _)| knowledge.pass(step, model));
        steps.extend_from_slice(&block.steps);
        match block.terminator {
            Terminator::Jump(onward) => next = onward,
            Terminator::Branch { nonzero, zero } => {
                let flag = knowledge.pop();
                let terminator = Terminator::Jump(if knowledge.truth(flag)? { nonzero } else { zero });
                steps.push((DROP, block.span));
                return Some(Block { steps, terminator, span: block.span });
            }
            _ => return None,
        }
    }
    None
}
