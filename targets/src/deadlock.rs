//! Who waits where, when no task can go on.
//!
//! The libraries of tasks find the deadlock. Each stuck task then fills a record and calls a word that does nothing,
//! and a [`Session`](crate::Session) stops there to read the record and the task's calls.

use crossforth_image::{Image, Symbol, SymbolKind};
use crossforth_ir::CellModel;

use crate::{Emulator, Target};

const POINT: &str = "(stuck-point)";
const FACTS: &str = "(stuck-facts)";

pub(crate) struct DeadlockReport {
    /// The code address at which a task reports.
    pub point: u32,
    facts: u32,
    cell: CellModel,
    image: Image,
    /// The token of each of the image's symbols.
    tokens: Vec<u32>,
    lines: Vec<String>,
}

impl DeadlockReport {
    /// `None` if the program has no tasks that can wait.
    pub fn new(target: &dyn Target, image: &Image) -> Option<Self> {
        let find = |name| image.symbols.iter().find(|symbol| !symbol.user && symbol.name == name);
        Some(Self {
            point: find(POINT)?.address,
            facts: find(FACTS)?.address,
            cell: target.processor().cell,
            image: image.clone(),
            tokens: image.symbols.iter().map(|symbol| target.token_of(symbol.address)).collect(),
            lines: Vec::new(),
        })
    }

    /// Takes the report of the task that has come to the point.
    pub fn note(&mut self, emulator: &dyn Emulator) {
        let fact =
            |index: usize| emulator.read_cell(self.facts + index as u32 * self.cell.units).unwrap_or(0);
        let [task, word, object, holder, is_caller, are_named] = std::array::from_fn(fact);
        let name = |task: u32| match self.datum(task) {
            Some(symbol) if are_named != 0 && symbol.user => format!("task `{}`", symbol.name),
            _ if are_named != 0 => "the main task".into(),
            _ => format!("task {task}"),
        };
        let mut line = name(task);
        let words = self.image.symbols.iter().zip(&self.tokens);
        let mut words = words.filter(|(symbol, token)| symbol.kind == SymbolKind::Word && **token == word);
        if let Some((symbol, _)) = words.next().filter(|_| word != 0) {
            line += &format!(" (`{}`)", symbol.name);
        }
        line += &match self.datum(object) {
            _ if object == 0 => " is asleep".into(),
            Some(symbol) if symbol.address == object => format!(" waits for `{}`", symbol.name),
            Some(symbol) => format!(" waits for `{}` + {}", symbol.name, object - symbol.address),
            None => format!(" waits for ${object:X}"),
        };
        if holder != self.cell.mask() {
            line += &format!(", which {} holds,", name(holder));
        }
        let place = self.user_place(emulator).filter(|_| is_caller != 0).unwrap_or_default();
        self.lines.push(format!("{line}{place}").trim_end_matches(',').into());
    }

    /// The whole message, if any task has reported.
    pub fn message(&self) -> Option<String> {
        let mut lines = self.lines.clone();
        lines.sort();
        (!lines.is_empty()).then(|| format!("deadlock: no task can go on\n  {}", lines.join("\n  ")))
    }

    fn datum(&self, address: u32) -> Option<&Symbol> {
        let is_data = |symbol: &&Symbol| matches!(symbol.kind, SymbolKind::Data | SymbolKind::Reserved);
        self.image
            .symbols
            .iter()
            .filter(is_data)
            .find(|symbol| address.wrapping_sub(symbol.address) < symbol.size)
    }

    /// The innermost call under way that is in one of the user's files.
    fn user_place(&self, emulator: &dyn Emulator) -> Option<String> {
        let image = &self.image;
        let place_of = |index: u32| image.places.get(index as usize);
        let definitions =
            image.symbols.iter().filter(|symbol| symbol.user).filter_map(|symbol| place_of(symbol.place?));
        let files: Vec<u32> = definitions.map(|place| place.file).collect();
        let inlining = |address: u32| {
            std::iter::successors(image.place_at(address.wrapping_sub(1)), |place| {
                place_of(place.inlined_at?)
            })
            .take(image.places.len())
        };
        let place = emulator
            .call_stack()
            .into_iter()
            .rev()
            .flat_map(inlining)
            .find(|place| files.contains(&place.file))?;
        Some(format!(
            " in `{}` at {}:{}:{}",
            place.word,
            image.files.get(place.file as usize)?,
            place.line,
            place.column
        ))
    }
}
