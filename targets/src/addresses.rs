//! Where labels, functions and data lie, and so what each constant is worth.

use crossforth_ir::{Constant, FunctionId, Object, value};

use crate::{CodeSpace, Generated};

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

/// The cell that a number or a data address is. A token has none until the code is placed.
pub fn known_cell(program: &value::Program, constant: Constant) -> Option<u32> {
    match constant {
        Constant::Number(number) => Some(number),
        Constant::Data { object, offset } => {
            Some(program.object(object).address.unwrap_or_default().wrapping_add(offset))
        }
        Constant::Code(_) => None,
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
        let reference = reference.into();
        let known = match reference {
            Reference::Constant(constant) => known_cell(self.program, constant),
            Reference::Label(_) => None,
        };
        let cell = known.unwrap_or_else(|| self.target.token_of(self.destination(reference)));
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

    /// Like [`Addresses::data`], where an address unit is a byte.
    pub fn data_bytes(&self) -> impl Iterator<Item = (u32, Vec<u8>)> + use<> {
        let bytes = |units: Vec<u32>| units.into_iter().map(|unit| unit as u8).collect();
        self.data().into_iter().map(move |(address, units)| (address, bytes(units)))
    }

    /// The raw image of a memory that holds both code and data: whole words from address 0. What lies beyond the
    /// memory is left out, and the linker reports it.
    pub fn memory_contents(&self, generated: &Generated) -> Vec<u8> {
        let layout = self.target.raw_layout();
        let alias = match self.target.memory_map().code {
            CodeSpace::AfterData { alias } => alias,
            CodeSpace::Separate(_) => 0,
        };
        let data = self.data_bytes().map(|(address, bytes)| (address.wrapping_sub(alias), bytes));
        let mut raw = Vec::new();
        for (address, bytes) in generated.code.iter().cloned().chain(data) {
            let place = address as usize..address as usize + bytes.len();
            if place.end <= layout.capacity() {
                raw.resize(raw.len().max(place.end.next_multiple_of(layout.word_bytes as usize)), 0);
                raw[place].copy_from_slice(&bytes);
            }
        }
        raw
    }
}
