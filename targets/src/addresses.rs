//! Where labels, functions and data lie, and so what each constant is worth.

use crossforth_ir::{Constant, FunctionId, Object, value};

crossforth_ir::index_type! {
    /// A place in the code of a [`Layout`](crate::Layout).
    pub Label
}

impl Label {
    /// The label so many after this one, among those that were made together.
    pub fn plus(self, count: u32) -> Self {
        Self(self.0 + count)
    }
}

/// Something that an instruction names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reference {
    /// A place in the code.
    Label(Label),
    /// A number, a data address or a function.
    Constant(Constant),
}

impl From<Label> for Reference {
    fn from(label: Label) -> Self {
        Self::Label(label)
    }
}

impl From<Constant> for Reference {
    fn from(constant: Constant) -> Self {
        Self::Constant(constant)
    }
}

impl From<FunctionId> for Reference {
    fn from(function: FunctionId) -> Self {
        Self::Constant(Constant::Code(function))
    }
}

/// The addresses of one arrangement of the code.
pub struct Addresses<'a> {
    pub(crate) program: &'a value::Program,
    pub(crate) target: &'a dyn crate::Target,
    /// Each function's label has the function's own number.
    pub(crate) labels: Vec<u32>,
}

impl Addresses<'_> {
    /// The code address that a jump or a call goes to.
    pub fn destination(&self, reference: impl Into<Reference>) -> u32 {
        match reference.into() {
            Reference::Label(label) => self.labels[label.index()],
            Reference::Constant(Constant::Code(function)) => self.labels[function.index()],
            plain => self.cell(plain),
        }
    }

    /// The cell that a literal pushes. For a function or a label, that is its token.
    pub fn cell(&self, reference: impl Into<Reference>) -> u32 {
        let cell = match reference.into() {
            Reference::Constant(Constant::Number(number)) => number,
            Reference::Constant(Constant::Data { object, offset }) => {
                self.program.object(object).address.unwrap_or_default().wrapping_add(offset)
            }
            code => self.target.token_of(self.destination(code)),
        };
        cell & self.target.processor().cell.mask()
    }

    /// An object's first value, one entry an address unit, with its relocations applied.
    pub fn contents(&self, object: &Object) -> Option<Vec<u32>> {
        let model = self.target.processor().cell;
        let mut units = object.contents.clone()?;
        for relocation in &object.relocations {
            let cell = self.cell(relocation.target).wrapping_add(relocation.addend) & model.mask();
            let place = units.iter_mut().skip(relocation.offset as usize);
            place.zip(0..model.units).for_each(|(unit, position)| *unit = model.unit_of(cell, position));
        }
        Some(units)
    }

    /// All initialised data, as runs of address units in rising order. Objects that touch make one run.
    pub fn data(&self) -> Vec<(u32, Vec<u32>)> {
        let placed = |object: &Object| Some((object.address?, self.contents(object)?));
        let mut objects: Vec<_> = self.program.objects.iter().filter_map(placed).collect();
        objects.retain(|(_, units)| !units.is_empty());
        objects.sort_by_key(|&(address, _)| address);
        let mut runs: Vec<(u32, Vec<u32>)> = Vec::new();
        for (address, units) in objects {
            match runs.last_mut() {
                Some((start, run)) if (address - *start) as usize == run.len() => run.extend(units),
                _ => runs.push((address, units)),
            }
        }
        runs
    }
}
