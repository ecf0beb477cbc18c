//! Places code in memory, when the lengths of instructions depend on addresses that depend on those lengths.
//!
//! A back end lists fixed bytes, labels and *items*: instructions that name an address. Each pass encodes every item
//! for the addresses of the pass before, until no length changes. An item may take a longer form for any reason, such
//! as an offset that the hardware forbids. That could go round in circles, so after a few passes no item may shrink;
//! as every item has a longest form, the passes end.

use std::ops::Deref;

use crossforth_ir::{Diagnostic, Mark, SiteId, value};

use crate::{Addresses, Generated, Label, Piece, PieceKind, Reference, Target};

/// Passes in which an item may still become shorter.
const FREE_PASSES: u32 = 6;

enum Entry<T> {
    Begin(PieceKind),
    Site(SiteId),
    Mark(Mark),
    Label(Label),
    Bytes(Vec<u8>),
    Item(T),
    Align { multiple: u32, fill: u8 },
    Origin(u32),
}

/// Code on its way to addresses. `T` is the back end's own kind of item.
pub struct Layout<'a, T> {
    addresses: Addresses<'a>,
    entries: Vec<Entry<T>>,
}

/// Where an item is being encoded. It also gives all [`Addresses`].
pub struct Position<'a> {
    addresses: &'a Addresses<'a>,
    previous_length: u32,
    /// The address of the item's first byte.
    pub address: u32,
    /// The item must take at least so many bytes: it is a length that the item had before, or zero.
    pub least: u32,
}

impl Position<'_> {
    /// How far a destination lies beyond the end of this item, if the item takes `length` bytes.
    pub fn offset(&self, reference: impl Into<Reference>, length: u32) -> i64 {
        let reference = reference.into();
        let distance = i64::from(self.destination(reference).wrapping_sub(self.address) as i32);
        // What follows the item moves with its end.
        let follows = distance >= i64::from(self.previous_length);
        distance - i64::from(if follows { self.previous_length } else { length })
    }
}

impl<'a> Deref for Position<'a> {
    type Target = Addresses<'a>;

    fn deref(&self) -> &Self::Target {
        self.addresses
    }
}

impl<'a, T> Layout<'a, T> {
    /// No code yet; the first will lie at `origin`.
    pub fn new(target: &'a dyn Target, program: &'a value::Program, origin: u32) -> Self {
        let addresses = Addresses { program, target, labels: vec![origin; program.functions.len()] };
        Self { addresses, entries: vec![Entry::Origin(origin)] }
    }

    /// Goes on at another address, with a new piece.
    pub fn origin(&mut self, address: u32) {
        self.entries.push(Entry::Origin(address));
    }

    /// Begins a piece, which lasts until the next. That of a function gives the function its address.
    pub fn begin(&mut self, kind: PieceKind) {
        if let PieceKind::Function(function) = kind {
            self.bind(Label(function.0));
        }
        self.entries.push(Entry::Begin(kind));
    }

    /// Makes `count` labels and gives the first: see [`Label::plus`].
    pub fn labels(&mut self, count: u32) -> Label {
        let first = self.addresses.labels.len();
        self.addresses.labels.resize(first + count as usize, 0);
        Label::new(first)
    }

    /// Puts a label here.
    pub fn bind(&mut self, label: Label) {
        self.entries.push(Entry::Label(label));
    }

    /// Says where the code that follows came from.
    pub fn site(&mut self, site: SiteId) {
        self.entries.push(Entry::Site(site));
    }

    /// Records this address.
    pub fn mark(&mut self, mark: Mark) {
        self.entries.push(Entry::Mark(mark));
    }

    /// Adds bytes that depend on no address.
    pub fn bytes(&mut self, bytes: &[u8]) {
        match self.entries.last_mut() {
            Some(Entry::Bytes(before)) => before.extend_from_slice(bytes),
            _ => self.entries.push(Entry::Bytes(bytes.to_vec())),
        }
    }

    /// Adds an item.
    pub fn item(&mut self, item: T) {
        self.entries.push(Entry::Item(item));
    }

    /// Pads the present piece until the address is a multiple of a number.
    pub fn align(&mut self, multiple: u32, fill: u8) {
        self.entries.push(Entry::Align { multiple, fill });
    }

    /// Settles every address. `encode` fills an empty buffer with an item's shortest form that has at least
    /// [`Position::least`] bytes; its errors count only once the addresses are settled.
    ///
    /// The result has its `code` (one run for each origin), `pieces`, `lines`, `marks` and `code_end`.
    pub fn finish(
        mut self,
        mut encode: impl FnMut(&T, &Position, &mut Vec<u8>) -> Result<(), Diagnostic>,
    ) -> Result<(Generated, Addresses<'a>), Diagnostic> {
        let is_item = |entry: &&Entry<T>| matches!(entry, Entry::Item(_));
        let mut encodings = vec![vec![0]; self.entries.iter().filter(is_item).count()];
        for pass in 0.. {
            let starts = self.place(&encodings);
            let items = self.entries.iter().filter_map(|entry| match entry {
                Entry::Item(item) => Some(item),
                _ => None,
            });
            let (mut settled, mut outcome) = (true, Ok(()));
            for ((item, bytes), address) in items.zip(&mut encodings).zip(starts) {
                let previous_length = bytes.len() as u32;
                let least = if pass < FREE_PASSES { 0 } else { previous_length };
                let position = Position { addresses: &self.addresses, previous_length, address, least };
                bytes.clear();
                if let Err(error) = encode(item, &position, bytes) {
                    bytes.resize(previous_length as usize, 0);
                    outcome = outcome.and(Err(error));
                }
                if bytes.len() < least as usize {
                    return Err(Diagnostic::error(
                        "internal error: an instruction shrank while code was placed",
                    ));
                }
                settled &= bytes.len() == previous_length as usize;
            }
            if settled {
                outcome?;
                break;
            }
        }
        Ok((collect(self.entries, encodings), self.addresses))
    }

    /// Gives the labels their addresses, and returns those of the items.
    fn place(&mut self, encodings: &[Vec<u8>]) -> Vec<u32> {
        let (mut address, mut starts) = (0u32, Vec::with_capacity(encodings.len()));
        for entry in &self.entries {
            match entry {
                Entry::Origin(origin) => address = *origin,
                Entry::Label(label) => self.addresses.labels[label.index()] = address,
                Entry::Bytes(bytes) => address = address.wrapping_add(bytes.len() as u32),
                Entry::Align { multiple, .. } => address = address.wrapping_add(padding(address, *multiple)),
                Entry::Item(_) => {
                    let length = encodings[starts.len()].len() as u32;
                    starts.push(address);
                    address = address.wrapping_add(length);
                }
                Entry::Begin(_) | Entry::Site(_) | Entry::Mark(_) => {}
            }
        }
        starts
    }
}

fn padding(address: u32, multiple: u32) -> u32 {
    (multiple - address % multiple) % multiple
}

fn collect<T>(entries: Vec<Entry<T>>, encodings: Vec<Vec<u8>>) -> Generated {
    let mut generated = Generated::default();
    let mut encodings = encodings.into_iter();
    let (mut address, mut site, mut recorded) = (0u32, None, None);
    for entry in entries {
        let bytes = match entry {
            Entry::Bytes(bytes) => bytes,
            Entry::Item(_) => encodings.next().unwrap_or_default(),
            Entry::Align { multiple, fill } => vec![fill; padding(address, multiple) as usize],
            Entry::Origin(origin) => {
                address = origin;
                generated.code.push((origin, Vec::new()));
                continue;
            }
            Entry::Begin(kind) => {
                (site, recorded) = (None, None);
                generated.pieces.push(Piece { kind, address, size: 0 });
                continue;
            }
            Entry::Site(next) => {
                site = Some(next);
                continue;
            }
            Entry::Mark(mark) => {
                generated.marks.push((mark, address));
                continue;
            }
            Entry::Label(_) => continue,
        };
        if !bytes.is_empty() && std::mem::replace(&mut recorded, site) != site {
            generated.lines.extend(site.map(|site| (address, site)));
        }
        address = address.wrapping_add(bytes.len() as u32);
        if let Some(piece) = generated.pieces.last_mut() {
            piece.size += bytes.len() as u32;
        }
        if let Some((_, run)) = generated.code.last_mut() {
            run.extend(bytes);
        }
    }
    let ends = generated.code.iter().map(|(start, run)| u64::from(*start) + run.len() as u64);
    generated.code_end = ends.max().unwrap_or_default();
    generated.code.retain(|(_, run)| !run.is_empty());
    generated
}
