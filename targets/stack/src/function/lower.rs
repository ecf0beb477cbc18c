//! Turns instructions into nodes.

use crossforth_ir::value::{self, Graph, Instruction, Operand, Operation, Terminator, Value};
use crossforth_ir::{Binary, Constant, Diagnostic, FunctionId, Inlining, Mark, Primitive, SiteId};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::shape::{distinct_edges, exposes_stack};
use super::{Block, Call, Choice, Edge, End, Footing, Function, Node, Token, Tokens};
use crate::context::Context;
use crate::erased::Opcode;
use crate::price::Price;
use crate::select::{Recipe, Role};
use crate::{Cells, Item, Request};

pub(super) fn lower(
    context: &Context,
    graph: &Graph,
    calls: &dyn Fn(Option<FunctionId>) -> Call,
) -> Result<Function, Diagnostic> {
    let mut uses = vec![0; graph.value_count as usize];
    let mut definitions = vec![None; graph.value_count as usize];
    for block in &graph.blocks {
        block.operands().filter_map(Operand::as_value).for_each(|value| uses[value.index()] += 1);
        for instruction in &block.instructions {
            instruction.results.iter().for_each(|result| definitions[result.index()] = Some(instruction));
        }
    }
    let first_constant = Token::FIRST + graph.value_count;
    let function = Function { blocks: Vec::new(), first_constant, constants: Vec::new(), kin: Vec::new() };
    let mut lowering = Lowering { context, calls, uses, definitions, function, tokens: FxHashMap::default() };
    let blocks = graph.blocks.iter().map(|block| lowering.block(block)).collect::<Result<_, _>>()?;
    Ok(Function { blocks, ..lowering.function })
}

struct Lowering<'a> {
    context: &'a Context<'a>,
    calls: &'a dyn Fn(Option<FunctionId>) -> Call,
    uses: Vec<u32>,
    definitions: Vec<Option<&'a Instruction>>,
    function: Function,
    tokens: FxHashMap<Constant, Token>,
}

/// What a node must keep its order with.
#[derive(Clone, Copy, PartialEq)]
enum Rank {
    Pure,
    /// A load that nothing outside can observe.
    Read,
    Effect,
}

fn token(value: Value) -> Token {
    Token(Token::FIRST + value.0)
}

impl Lowering<'_> {
    fn operand(&mut self, operand: Operand) -> Token {
        match operand {
            Operand::Value(value) => token(value),
            Operand::Constant(constant) => *self.tokens.entry(constant).or_insert_with(|| {
                let price = self.context.tariff.price(self.context.machine.literal(constant));
                self.function.constants.push((constant, price));
                Token(self.function.token_count() as u32 - 1)
            }),
        }
    }

    fn operands(&mut self, operands: &[Operand]) -> Tokens {
        operands.iter().map(|&operand| self.operand(operand)).collect()
    }

    fn block(&mut self, block: &value::Block) -> Result<Block, Diagnostic> {
        let (end, absorbed) = self.end(block);
        let mut nodes = Vec::with_capacity(block.instructions.len() + 1);
        let mut ranks = Vec::with_capacity(nodes.capacity());
        for (_, instruction) in block.instructions.iter().enumerate().filter(|(at, _)| Some(*at) != absorbed)
        {
            nodes.push(self.node(instruction)?);
            ranks.push(self.rank(instruction));
        }
        if let (End::Branch, Terminator::Branch { condition, .. }) = (&end, &block.terminator) {
            nodes.push(self.test(*condition, absorbed.map(|at| &block.instructions[at]), block.site)?);
            ranks.push(Rank::Pure);
        }
        order(&mut nodes, &ranks);
        self.find_leads(&mut nodes);
        let edge = |edge: &value::Edge| Edge {
            target: edge.block.index(),
            arguments: self.operands(&edge.arguments),
            weight: 0.0,
            needs: Vec::new(),
        };
        let is_tail_call = matches!(end, End::Leave { .. });
        Ok(Block {
            edges: distinct_edges(&block.terminator).into_iter().map(edge).collect(),
            parameters: block.parameters.iter().copied().map(token).collect(),
            site: absorbed.filter(|_| is_tail_call).map_or(block.site, |at| block.instructions[at].site),
            nodes,
            end,
            needs: Vec::new(),
            ways_in: 0,
            weight: 0.0,
            body: Vec::new(),
            header: None,
        })
    }

    fn find_leads(&self, nodes: &mut [Node]) {
        // For each result that has one use, the first node of those that serve only to make it.
        let mut starts = FxHashMap::<Token, usize>::default();
        for at in 0..nodes.len() {
            let node = &nodes[at];
            let first = node
                .operands
                .iter()
                .enumerate()
                .find_map(|(position, token)| Some((position, *starts.get(token)?)));
            let start =
                node.operands.iter().filter_map(|token| starts.get(token).copied()).min().unwrap_or(at);
            if let [result] = node.results[..]
                && result.0.checked_sub(Token::FIRST).is_some_and(|value| self.uses[value as usize] == 1)
            {
                starts.insert(result, start);
            }
            if let Some((position @ 1.., start)) = first
                && !node.commutes
                && node.choices[0].takes[1].is_empty()
            {
                let lead: Tokens = node.operands[..position].into();
                nodes[start].lead.insert_from_slice(0, &lead);
            }
        }
    }

    /// The end, and the instruction that has become part of it.
    fn end(&mut self, block: &value::Block) -> (End, Option<usize>) {
        match &block.terminator {
            Terminator::Jump(_) => (End::Jump, None),
            Terminator::Unreachable => (End::Unreachable, None),
            Terminator::Branch { condition, edges } => match self.decrement(block, *condition, &edges[0]) {
                Some(at) => {
                    let next = token(block.instructions[at].results[0]);
                    (End::CountDown { counter: self.operand(*condition), next }, Some(at))
                }
                None => (End::Branch, self.comparison(block, *condition)),
            },
            Terminator::Switch { index, edges } => {
                let distinct = distinct_edges(&block.terminator);
                let position = |edge: &value::Edge| {
                    distinct.partition_point(|other| {
                        (other.block, &other.arguments) < (edge.block, &edge.arguments)
                    })
                };
                (
                    End::Switch { index: self.operand(*index), table: edges.iter().map(position).collect() },
                    None,
                )
            }
            Terminator::Return(results) => {
                match block.instructions.last().and_then(|last| self.tail(last, results)) {
                    Some(end) => (end, Some(block.instructions.len() - 1)),
                    None => (End::Leave { cells: self.operands(results), by: Item::Return }, None),
                }
            }
        }
    }

    fn tail(&mut self, last: &Instruction, returned: &[Operand]) -> Option<End> {
        let by = match last.operation {
            Operation::Call(callee) if !self.is_copied(callee) => Item::TailCall(callee),
            Operation::Execute(_) => Item::TailExecute,
            _ => return None,
        };
        let passes_on = returned.iter().copied().eq(last.results.iter().map(|&result| result.into()));
        passes_on.then(|| End::Leave { cells: self.operands(&last.operands), by })
    }

    fn is_copied(&self, callee: FunctionId) -> bool {
        let callee = self.context.program.function(callee);
        callee.inlining == Inlining::Always && matches!(callee.body, crossforth_ir::Body::Assembly(_))
    }

    /// The instruction that makes one less than `counter` for the edge alone, if the processor can count down.
    fn decrement(&self, block: &value::Block, counter: Operand, edge: &value::Edge) -> Option<usize> {
        self.context.traits.count_down?;
        let minus_one = Operand::number(self.context.machine.processor().cell.mask());
        block.instructions.iter().position(|step| {
            let decrements = match step.operation {
                Operation::Primitive(Primitive::Binary(Binary::Sub)) => {
                    step.operands[..] == [counter, Operand::number(1)]
                }
                Operation::Primitive(Primitive::Binary(Binary::Add)) => {
                    step.operands[..] == [counter, minus_one]
                }
                _ => false,
            };
            decrements
                && self.uses[step.results[0].index()] == 1
                && edge.arguments.contains(&step.results[0].into())
        })
    }

    /// The comparison that makes `condition`, if nothing else reads it.
    fn comparison(&self, block: &value::Block, condition: Operand) -> Option<usize> {
        let condition = condition.as_value().filter(|value| self.uses[value.index()] == 1)?;
        block.instructions.iter().rposition(|step| {
            matches!(step.operation, Operation::Primitive(Primitive::Binary(binary)) if binary.negated().is_some())
                && step.results[0] == condition
        })
    }

    fn test(
        &mut self,
        condition: Operand,
        comparison: Option<&Instruction>,
        site: SiteId,
    ) -> Result<Node, Diagnostic> {
        let results = smallvec![Token::CONDITION];
        match comparison {
            Some(Instruction { operation: Operation::Primitive(primitive), operands, site, .. }) => {
                self.primitive(*primitive, operands, results, *site)
            }
            _ => {
                self.primitive(Primitive::Binary(Binary::Ne), &[condition, Operand::number(0)], results, site)
            }
        }
    }

    fn node(&mut self, instruction: &Instruction) -> Result<Node, Diagnostic> {
        let Instruction { operation, site, .. } = *instruction;
        let result = |&value: &Value| if self.uses[value.index()] == 0 { Token::JUNK } else { token(value) };
        let mut results: Tokens = instruction.results.iter().map(result).collect();
        let (item, call) = match operation {
            Operation::Primitive(primitive) => {
                return self.primitive(primitive, &instruction.operands, results, site);
            }
            Operation::Call(callee) if self.is_copied(callee) => {
                (Some(Item::Inline(callee)), Some(Some(callee)))
            }
            Operation::Call(callee) => (Some(Item::Call(callee)), Some(Some(callee))),
            Operation::Execute(_) => (Some(Item::Execute), Some(None)),
            Operation::Push | Operation::Pop => (None, None),
            Operation::Depth => (Some(Item::Depth), None),
            Operation::Mark(mark) => (Some(Item::Mark(mark)), None),
            Operation::CrossesLimit => return Err(self.unsupported("+loop", site)),
        };
        if operation == Operation::Mark(Mark::Uncaught) {
            results.push(Token::JUNK);
        }
        let footing = match operation {
            Operation::Pop => Footing::Beneath,
            _ if exposes_stack(self.context.program, operation) => Footing::Bare,
            _ => Footing::Top,
        };
        let operands = self.operands(&instruction.operands);
        let choice = plain_choice(item, &operands, &results);
        let least = self.literals(&choice);
        let call = call.map(self.calls);
        Ok(Node {
            choices: vec![choice],
            operands,
            results,
            commutes: false,
            least,
            after: smallvec![],
            lead: smallvec![],
            footing,
            call,
            site,
        })
    }

    fn primitive(
        &mut self,
        primitive: Primitive,
        operands: &[Operand],
        results: Tokens,
        site: SiteId,
    ) -> Result<Node, Diagnostic> {
        let constants = [0, 1, 2].map(|at| match operands.get(at) {
            Some(&Operand::Constant(constant)) => Some(constant),
            _ => None,
        });
        let used = [0, 1].map(|at| results.len() < 2 || results[at] != Token::JUNK);
        let tested = results[..] == [Token::CONDITION];
        let recipes = self.context.cookbook.recipes(Request { primitive, constants, used }, tested);
        let mut choices: Vec<_> =
            recipes.iter().map(|recipe| self.choice(recipe, operands, &results)).collect();
        choices.sort_by_cached_key(|choice| choice.price + self.literals(choice));
        let mut distinct: Vec<Choice> = Vec::with_capacity(choices.len());
        for choice in choices {
            // Only what the cheapest choice takes is sure to be at hand.
            let is_at_hand = |token: &Token| {
                self.function.is_constant(*token)
                    || distinct
                        .first()
                        .is_none_or(|best| best.takes.iter().any(|takes| takes.contains(token)))
            };
            let is_possible = choice.takes.iter().flatten().all(is_at_hand);
            if is_possible && !distinct.iter().any(|cheaper| self.is_alike(cheaper, &choice)) {
                distinct.push(choice);
            }
        }
        let best = distinct.first().ok_or_else(|| self.unsupported(&primitive.to_string(), site))?;
        let operands: Tokens = best.takes.iter().rev().flatten().copied().collect();
        let reverses =
            |other: &Choice| other.price == best.price && other.takes[0].iter().rev().eq(&best.takes[0]);
        Ok(Node {
            commutes: distinct.iter().any(reverses),
            least: best.price + self.literals(best),
            choices: distinct,
            operands,
            results,
            after: smallvec![],
            lead: smallvec![],
            footing: Footing::Top,
            call: None,
            site,
        })
    }

    /// Whether the dearer of two choices can never be the better.
    fn is_alike(&self, cheaper: &Choice, dearer: &Choice) -> bool {
        let same = |a: &Tokens, b: &Tokens| {
            let alike = |(&a, &b): (&Token, &Token)| {
                a == b || self.function.is_constant(a) && self.function.is_constant(b)
            };
            a.len() == b.len() && a.iter().zip(b).all(alike)
        };
        let shapes = cheaper.takes.iter().zip(&dearer.takes).chain(cheaper.leaves.iter().zip(&dearer.leaves));
        cheaper.inverts == dearer.inverts && shapes.into_iter().all(|(a, b)| same(a, b))
    }

    fn literals(&self, choice: &Choice) -> Price {
        choice
            .takes
            .iter()
            .flatten()
            .filter_map(|&token| self.function.constant(token))
            .map(|(_, price)| price)
            .sum()
    }

    fn choice(&mut self, recipe: &Recipe, operands: &[Operand], results: &[Token]) -> Choice {
        let mut cast = |role: &Role| match *role {
            Role::Operand(at) => self.operand(operands[usize::from(at)]),
            Role::Constant(constant) => self.operand(Operand::Constant(constant)),
            Role::Result(at) => results[usize::from(at)],
            Role::Junk => Token::JUNK,
        };
        Choice {
            takes: recipe.takes.each_ref().map(|roles| roles.iter().map(&mut cast).collect()),
            leaves: recipe.leaves.each_ref().map(|roles| roles.iter().map(&mut cast).collect()),
            code: recipe.code.clone(),
            price: self.context.tariff.price(recipe.cost),
            scratch: recipe.scratch,
            begins_with_literal: recipe.begins_with_literal,
            inverts: recipe.inverts,
        }
    }

    fn rank(&self, instruction: &Instruction) -> Rank {
        match instruction.operation {
            Operation::Primitive(Primitive::Binary(_) | Primitive::Wide(_) | Primitive::Opaque) => Rank::Pure,
            Operation::Primitive(Primitive::Load(_)) if self.is_private(instruction.operands[0]) => {
                Rank::Read
            }
            _ => Rank::Effect,
        }
    }

    /// Whether an address is in data that nothing can change between two loads.
    fn is_private(&self, address: Operand) -> bool {
        let program = self.context.program;
        let is_plain = |operand: &Operand| matches!(*operand, Operand::Constant(Constant::Data { object, .. }) if !program.object(object).volatile);
        let definition = address.as_value().and_then(|value| self.definitions[value.index()]);
        let sum =
            definition.filter(|step| step.operation == Operation::Primitive(Primitive::Binary(Binary::Add)));
        let known = is_plain(&address) || sum.is_some_and(|sum| sum.operands.iter().any(is_plain));
        known && program.interrupts.is_empty() && !program.preemptive
    }

    fn unsupported(&self, what: &str, site: SiteId) -> Diagnostic {
        let span = self.context.program.site(site).span;
        Diagnostic::error(format!("this processor has no code for `{what}`")).at(span, "needed here")
    }
}

fn plain_choice(item: Option<Item<Opcode>>, operands: &Tokens, results: &Tokens) -> Choice {
    Choice {
        takes: [operands.clone(), Tokens::new()],
        leaves: [results.clone(), Tokens::new()],
        begins_with_literal: matches!(item, Some(Item::Call(_) | Item::Execute)),
        code: item.into_iter().collect(),
        price: 0,
        scratch: Cells::default(),
        inverts: false,
    }
}

/// Says of each node which must come before it.
fn order(nodes: &mut [Node], ranks: &[Rank]) {
    let mut makers = FxHashMap::default();
    let (mut last_effect, mut reads) = (None, Vec::new());
    for ((node, rank), at) in nodes.iter_mut().zip(ranks).zip(0..) {
        node.after.extend(node.operands.iter().filter_map(|operand| makers.get(operand).copied()));
        makers.extend(node.results.iter().map(|&result| (result, at)));
        node.after.extend(last_effect.filter(|_| *rank != Rank::Pure));
        match rank {
            Rank::Pure => {}
            Rank::Read => reads.push(at),
            Rank::Effect => {
                node.after.extend(reads.drain(..));
                last_effect = Some(at);
            }
        }
    }
}
