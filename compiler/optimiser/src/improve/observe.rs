//! One round of the survey: what the code does with addresses, given the facts of its values.

use crossforth_ir::flow::edges_from;
use crossforth_ir::value::{Graph, Instruction, Operand, Operation, Terminator};
use crossforth_ir::{Access, Binary, BlockId, CellModel, FunctionId, Inlining, ObjectId, Primitive};
use rustc_hash::FxHashMap;

use super::calls::graph_of;
use super::fact::{Bounds, Fact};
use super::ranges::{Facts, Surroundings};
use super::regions::{Place, Reach, Region};
use super::survey::{Seen, Surveyor};

/// Goes through the functions, callers first.
pub(super) struct Observer {
    pub seen: Seen,
    has_strayed_anywhere: bool,
    /// The facts of each function's arguments.
    arguments: Vec<Option<Vec<Fact>>>,
    /// The regions whose addresses were passed for a parameter.
    passed: FxHashMap<(FunctionId, usize), Vec<ObjectId>>,
}

impl Observer {
    pub fn new(regions: Vec<Region>, functions: usize) -> Self {
        let seen = Seen { regions, lost: Vec::new() };
        Self {
            seen,
            has_strayed_anywhere: false,
            arguments: vec![None; functions],
            passed: FxHashMap::default(),
        }
    }

    /// The facts of a function's parameters, once all its callers are done.
    pub fn take_inputs(&mut self, id: FunctionId) -> Vec<Fact> {
        let inputs = self.arguments[id.index()].take().unwrap_or_default();
        for (position, _) in inputs.iter().enumerate().filter(|(_, fact)| fact.region.is_none()) {
            self.passed
                .remove(&(id, position))
                .into_iter()
                .flatten()
                .for_each(|object| self.escape(Some(object)));
        }
        inputs
    }

    fn escape(&mut self, object: Option<ObjectId>) {
        if let Some(object) = object {
            self.seen.regions[object.index()].escapes = true;
        }
    }

    fn lose(&mut self, object: ObjectId) {
        self.seen.lost.push(object);
    }

    /// An address goes into arithmetic that makes a plain number of it.
    fn mangle(&mut self, object: ObjectId) {
        self.escape(Some(object));
        self.lose(object);
    }

    pub fn graph(&mut self, survey: &Surveyor, id: FunctionId, graph: &Graph, facts: Facts) {
        for &block in &facts.shape.loops.flow.order {
            let region = |operand: Operand| facts.at(operand, block).region;
            graph
                .block(block)
                .instructions
                .iter()
                .for_each(|instruction| self.instruction(survey, instruction, block, facts));
            for (edge, to) in edges_from(graph, block) {
                for (&parameter, &argument) in
                    graph.block(to).parameters.iter().zip(&edge.get(graph).arguments)
                {
                    self.escape(
                        region(argument)
                            .filter(|&object| facts.at(parameter.into(), to).region != Some(object)),
                    );
                }
            }
            let Terminator::Return(results) = &graph.block(block).terminator else { continue };
            for (position, &result) in results.iter().enumerate() {
                let promised = survey.returned(id, position).filter(|_| !survey.calls[id].is_exposed);
                self.escape(
                    region(result).filter(|&object| promised.and_then(|fact| fact.region) != Some(object)),
                );
            }
        }
    }

    fn instruction(&mut self, survey: &Surveyor, instruction: &Instruction, block: BlockId, facts: Facts) {
        let (cell, operands) = (facts.setting.cell, &instruction.operands);
        let fact = |position: usize| facts.at(operands[position], block);
        let regions = operands.iter().filter_map(|&operand| facts.at(operand, block).region);
        match instruction.operation {
            Operation::Primitive(Primitive::Binary(binary)) => {
                let is_distance = binary == Binary::Sub && fact(0).region == fact(1).region;
                if binary.negated().is_none()
                    && !is_distance
                    && facts.at(instruction.results[0].into(), block).region.is_none()
                {
                    regions.for_each(|object| self.mangle(object));
                }
            }
            Operation::Primitive(Primitive::Wide(_)) => regions.for_each(|object| self.mangle(object)),
            Operation::Primitive(Primitive::Load(access)) => {
                let place = self.access(survey, access, fact(0), cell);
                let constant =
                    place.and_then(|place| survey.memory.constant(&survey.supposed, access, place));
                let loaded = facts.at(instruction.results[0].into(), block).region;
                let is_followed =
                    constant.is_some_and(|constant| facts.setting.fact(constant).region == loaded);
                for object in fact(0)
                    .region
                    .filter(|_| !is_followed)
                    .into_iter()
                    .flat_map(|object| survey.memory.pointed_at(object))
                {
                    self.escape(Some(object));
                }
            }
            Operation::Primitive(Primitive::Store(access)) => {
                self.escape(fact(0).region);
                if let Some(place) = self.access(survey, access, fact(1), cell) {
                    let region = &mut self.seen.regions[place.object.index()];
                    *region = region.join(cell, Region::after_store(cell, access, place, fact(0)));
                }
            }
            Operation::Call(callee) => {
                self.call(survey, callee, (0..operands.len()).map(fact).collect(), cell)
            }
            Operation::CrossesLimit => {}
            _ => regions.for_each(|object| self.escape(Some(object))),
        }
    }

    /// Notes an access, and gives its place if it has one.
    fn access(&mut self, survey: &Surveyor, access: Access, address: Fact, cell: CellModel) -> Option<Place> {
        match survey.memory.reach(&survey.supposed, access, address) {
            Reach::Inside(place) => return Some(place),
            Reach::Astray(object, offsets) => self.stray(survey, object, offsets),
            Reach::Unknown => {
                self.escape(address.region);
                let number = address.single(cell).filter(|_| address.region.is_none()).map(i64::from);
                number
                    .into_iter()
                    .flat_map(|number| survey.memory.objects_at((number, number + 1)))
                    .for_each(|object| self.lose(object));
            }
        }
        None
    }

    fn stray(&mut self, survey: &Surveyor, object: ObjectId, offsets: Option<Bounds>) {
        let is_placed = survey.program.object(object).address.is_some();
        if offsets.is_some() || is_placed && !std::mem::replace(&mut self.has_strayed_anywhere, true) {
            survey.memory.neighbours(object, offsets).for_each(|reached| self.lose(reached));
        }
        self.lose(object);
    }

    fn call(&mut self, survey: &Surveyor, callee: FunctionId, arguments: Vec<Fact>, cell: CellModel) {
        let usage = &survey.calls[callee];
        let is_followed = !usage.is_exposed
            && !usage.is_recursive
            && graph_of(survey.program, callee).is_some()
            && survey.program.function(callee).inlining != Inlining::Never;
        for (position, argument) in arguments.iter().enumerate() {
            let Some(object) = argument.region else { continue };
            if survey.has_loop[callee.index()] {
                self.check_length(survey, object, &arguments[position..], cell);
            }
            if is_followed {
                self.passed.entry((callee, position)).or_default().push(object)
            } else {
                self.escape(Some(object))
            }
        }
        if is_followed {
            let all = &mut self.arguments[callee.index()];
            let joined =
                all.take().map(|all| all.iter().zip(&arguments).map(|(a, &b)| a.join(cell, b)).collect());
            *all = joined.or(Some(arguments));
        }
    }

    /// By Forth's custom the number after an address is a length, as for `fill` and `move`. One that overruns the
    /// region shows that the program means its neighbours too. For a variable, it may be a number of cells.
    fn check_length(&mut self, survey: &Surveyor, object: ObjectId, arguments: &[Fact], cell: CellModel) {
        let size = i64::from(survey.program.object(object).size);
        let Some(length) = arguments.iter().take(3).find(|fact| fact.region.is_none()) else { return };
        let (start, (least, most)) = (arguments[0].bounds(cell, true).0, length.bounds(cell, true));
        let unit = if size <= cell.units.into() && most != size { cell.units.into() } else { 1 };
        let certain = if length.is_loose { least } else { most };
        if certain > 0 && start >= 0 && start + certain * unit > size {
            self.stray(survey, object, Some((start, start + most * unit)));
        }
    }
}
