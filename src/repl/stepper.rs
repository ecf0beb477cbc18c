//! Runs one word in the emulator, up to the next place where the user wants to look.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use crossforth_compiler::{Point, PointKind};
use crossforth_image::SymbolKind;
use crossforth_targets::{Console, EmulatorOptions, End, MemoryConsole, Session};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::load::Loaded;

/// Start-up that takes longer than this is not going to call the word.
const START_UP_CYCLES: u64 = 100_000_000;

/// Where the user wants to stop.
#[derive(Default)]
pub struct Stops {
    /// Each is a word's name, or `file:line`.
    pub breakpoints: Vec<String>,
    pub watches: Vec<u32>,
    /// Whether the next word stops as soon as it begins.
    pub at_once: bool,
}

impl Stops {
    /// Adds a breakpoint, if there is such a word or such a line of code.
    pub fn add_breakpoint(&mut self, place: &str, is_word: bool, points: &[Point]) -> Result<(), String> {
        if !is_word && points_at(place, points).is_empty() {
            return Err(format!("`{place}` is neither a word nor a FILE:LINE that holds code"));
        }
        self.breakpoints.push(place.into());
        Ok(())
    }
}

/// The numbers of the points at which a definition, or a definition's part of a line, begins.
fn points_at(place: &str, points: &[Point]) -> Vec<usize> {
    let line =
        place.rsplit_once(':').and_then(|(file, line)| Some((Path::new(file), line.parse::<u32>().ok()?)));
    let is_there = |point: &Point| {
        point.word.eq_ignore_ascii_case(place)
            || line.is_some_and(|(file, line)| point.line == line && point.path.ends_with(file))
    };
    let (mut found, mut wanted) = (Vec::new(), true);
    for (number, point) in points.iter().enumerate() {
        wanted |= point.kind == PointKind::Entry;
        if wanted && point.kind == PointKind::Word && is_there(point) {
            found.push(number);
            wanted = false;
        }
    }
    found
}

/// How far to run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    Instruction,
    /// To the next word of source that runs under no more calls than this.
    Word(usize),
    Continue,
}

/// The locals of one activation.
struct Frame {
    depth: usize,
    word: Arc<str>,
    locals: Vec<(Arc<str>, u32)>,
}

/// A word under way.
pub struct Stepper {
    pub loaded: Loaded,
    pub session: Session,
    pub points: Vec<Point>,
    pub pace: Pace,
    /// The last word of source that was reached.
    pub point: Option<usize>,
    /// What the user has yet to be told of watched cells.
    pub news: String,
    points_by_address: FxHashMap<u32, Vec<usize>>,
    breaking_points: FxHashSet<usize>,
    /// The library has no points, so its words are stopped at by address.
    breaking_addresses: Vec<u32>,
    watched: Vec<(u32, Option<u32>)>,
    /// The points at the next instruction that are still to be passed; none before it has been looked at.
    pending: Option<VecDeque<usize>>,
    frames: Vec<Frame>,
}

impl Stepper {
    /// Runs start-up, as far as the call of the entry word.
    pub fn start(loaded: Loaded, points: Vec<Point>) -> Result<Self, String> {
        let options = EmulatorOptions { strict: true, ..Default::default() };
        let mut session = Session::start(&*loaded.target, &loaded.image, &options)?;
        session.stop_at(&loaded.image.marks.entry_call);
        let end = session.run(&mut MemoryConsole::default(), START_UP_CYCLES);
        if end != End::StopAt {
            let complaint = crate::run::complaint(&end, START_UP_CYCLES);
            return Err(complaint.unwrap_or_else(|| "start-up did not call the word".into()));
        }
        let mut points_by_address = FxHashMap::<u32, Vec<usize>>::default();
        for &(number, address) in &loaded.image.marks.points {
            points_by_address.entry(address).or_default().push(number as usize);
        }
        Ok(Self {
            loaded,
            session,
            points,
            pace: Pace::Continue,
            point: None,
            news: String::new(),
            points_by_address,
            breaking_points: FxHashSet::default(),
            breaking_addresses: Vec::new(),
            watched: Vec::new(),
            pending: None,
            frames: Vec::new(),
        })
    }

    /// Takes the user's breakpoints and watches as they are now.
    pub fn arm(&mut self, stops: &Stops) {
        let image = &self.loaded.image;
        self.breaking_points =
            stops.breakpoints.iter().flat_map(|place| points_at(place, &self.points)).collect();
        let library = image.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Word && !symbol.user);
        let named =
            library.filter(|word| stops.breakpoints.iter().any(|name| name.eq_ignore_ascii_case(&word.name)));
        self.breaking_addresses = named.map(|word| word.address).collect();
        self.watched = stops.watches.iter().map(|&at| (at, self.session.emulator.read_cell(at))).collect();
        let addresses =
            self.points_by_address.keys().chain(&self.breaking_addresses).chain(&image.marks.entry_return);
        self.session.stop_at(&addresses.copied().collect::<Vec<_>>());
    }

    /// Whether the word has returned.
    pub fn has_returned(&self) -> bool {
        self.session.stack.is_some()
    }

    /// The number of calls under way.
    pub fn depth(&self) -> usize {
        self.session.emulator.call_stack().len()
    }

    /// The locals of the definition that was last reached.
    pub fn locals(&self) -> &[(Arc<str>, u32)] {
        let word = self.point.map(|point| &self.points[point].word);
        self.frames.iter().rfind(|frame| Some(&frame.word) == word).map_or(&[], |frame| &frame.locals)
    }

    /// Runs on. [`End::StopAt`] means a pause, or the word's return.
    pub fn advance(&mut self, console: &mut dyn Console, cycle_limit: u64) -> End {
        loop {
            while let Some(point) = self.pending.as_mut().and_then(VecDeque::pop_front) {
                if self.pass(point) {
                    return End::StopAt;
                }
            }
            if self.session.emulator.cycles() >= cycle_limit {
                return End::CycleLimit;
            }
            if self.pending.take().is_some()
                && let Some(end) = self.session.step(console)
            {
                return end;
            }
            // With no cycles to spend, a run only looks at the marks of the next instruction.
            let singly = self.pace == Pace::Instruction || !self.watched.is_empty();
            let end = if singly {
                self.session.run_watched(console, 0, &mut |_| {})
            } else {
                self.session.run(console, cycle_limit)
            };
            if self.has_returned() || end != End::StopAt && !(singly && end == End::CycleLimit) {
                return end;
            }
            self.look_at_watches();
            let pc = self.session.emulator.pc();
            self.pending = Some(self.points_by_address.get(&pc).cloned().unwrap_or_default().into());
            if self.pace == Pace::Instruction || self.breaking_addresses.contains(&pc) {
                self.pace = Pace::Instruction;
                for point in self.pending.replace(VecDeque::new()).unwrap_or_default() {
                    self.pass(point);
                }
                return End::StopAt;
            }
        }
    }

    /// A change stops the run at the next word of source, where the stack means something.
    fn look_at_watches(&mut self) {
        let cell = self.loaded.target.processor().cell;
        for (address, known) in &mut self.watched {
            let now = self.session.emulator.read_cell(*address);
            if let (Some(old), Some(new)) = (std::mem::replace(known, now), now)
                && old != new
            {
                let (old, new) = (cell.signed(old), cell.signed(new));
                self.news += &format!("the cell at ${address:X} changed from {old} to {new}\n");
                self.pace = if self.pace == Pace::Instruction { self.pace } else { Pace::Word(usize::MAX) };
            }
        }
    }

    /// Takes note of a point, and says whether to pause there.
    fn pass(&mut self, number: usize) -> bool {
        let (depth, Point { kind, word, .. }) = (self.depth(), &self.points[number]);
        let is_own = |frame: &Frame| frame.depth == depth && frame.word == *word;
        self.frames.retain(|frame| frame.depth <= depth && !(*kind == PointKind::Entry && is_own(frame)));
        match kind {
            PointKind::Entry => self.frames.push(Frame { depth, word: word.clone(), locals: Vec::new() }),
            PointKind::Local(name) => {
                let value = self.session.emulator.data_stack().pop().unwrap_or(0);
                if let Some(frame) = self.frames.iter_mut().rfind(|frame| is_own(frame)) {
                    match frame.locals.iter_mut().find(|(known, _)| known == name) {
                        Some(local) => local.1 = value,
                        // A declaration takes its last name first.
                        None => frame.locals.insert(0, (name.clone(), value)),
                    }
                }
            }
            PointKind::Word => {
                self.point = Some(number);
                if self.breaking_points.contains(&number) && self.pace != Pace::Instruction {
                    self.pace = Pace::Word(usize::MAX);
                }
                return matches!(self.pace, Pace::Word(deepest) if depth <= deepest);
            }
            PointKind::Branch(_) => {}
        }
        false
    }
}
