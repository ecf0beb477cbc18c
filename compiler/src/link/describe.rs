//! The image's segments, symbols and line table.

use crossforth_image::{Image, Line, Marks, Place, Segment, Space, Symbol, SymbolKind};
use crossforth_ir::value::{self, Operation};
use crossforth_ir::{
    Body, Constant, FileId, FunctionId, Inlining, Mark, Object, Origin, Relocation, SiteId, Span,
};
use crossforth_targets::{Generated, Piece, PieceKind};
use rustc_hash::FxHashMap;

use super::fingerprint::fingerprints;
use super::place::{Placed, constants};
use crate::Compiler;
use crate::dictionary::{Behaviour, Dictionary};
use crate::sources::Sources;

/// The image's files and places, as they are asked for.
struct Places<'a> {
    sources: &'a Sources,
    dictionary: &'a Dictionary,
    /// The user's `inline` word that holds each text. Those are inlined before sites are made.
    inline_words: FxHashMap<Span, &'a str>,
    program: &'a value::Program,
    files: Vec<FileId>,
    places: Vec<Place>,
    index: FxHashMap<Place, u32>,
    of_site: FxHashMap<SiteId, Option<u32>>,
}

impl Places<'_> {
    fn place(&mut self, span: Span, word: &str, inlined_at: Option<u32>) -> Option<u32> {
        if span.file == FileId(0) {
            return inlined_at;
        }
        let file = self.files.iter().position(|&file| file == span.file).unwrap_or_else(|| {
            self.files.push(span.file);
            self.files.len() - 1
        });
        let (line, column) = self.sources.line_and_column(span);
        let place = Place { file: file as u32, line, column, word: word.into(), inlined_at };
        Some(*self.index.entry(place).or_insert_with_key(|place| {
            self.places.push(place.clone());
            self.places.len() as u32 - 1
        }))
    }

    fn site(&mut self, id: SiteId) -> Option<u32> {
        if let Some(&place) = self.of_site.get(&id) {
            return place;
        }
        let site = self.program.sites.get(id.index())?;
        let inlined_at = site.inlined_at.and_then(|call| self.site(call));
        let place = match self.inline_words.get(&site.span).copied().filter(|&word| word != &*site.word) {
            Some(word) => {
                let caller = self.dictionary.words.iter().rfind(|caller| caller.name == site.word);
                let call = self.place(caller.map_or(site.span, |caller| caller.span), &site.word, inlined_at);
                self.place(site.span, word, call)
            }
            None => self.place(site.span, &site.word, inlined_at),
        };
        self.of_site.insert(id, place);
        place
    }

    fn symbol(
        &mut self,
        name: &str,
        kind: SymbolKind,
        address: u32,
        size: u32,
        defined: Option<(Origin, Span)>,
    ) -> Symbol {
        Symbol {
            name: name.into(),
            kind,
            address,
            size,
            user: defined.is_some_and(|(origin, _)| origin == Origin::User),
            place: defined.and_then(|(_, span)| self.place(span, name, None)),
            references: Vec::new(),
            pointers: Vec::new(),
            depths: None,
            fingerprint: None,
        }
    }
}

fn inline_words(dictionary: &Dictionary) -> FxHashMap<Span, &str> {
    let mut owners = FxHashMap::default();
    for word in dictionary
        .words
        .iter()
        .filter(|word| word.origin == Origin::User && word.inlining == Inlining::Always)
    {
        let Behaviour::Colon(graph) = &word.behaviour else { continue };
        for block in &graph.blocks {
            owners.extend(
                block.steps.iter().map(|&(_, span)| span).chain([block.span]).map(|span| (span, &*word.name)),
            );
        }
    }
    owners
}

/// What a symbol stands for in the program.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Function(FunctionId),
    Object(usize),
    /// Code or a table that a function uses.
    Of(FunctionId),
    Support,
}

fn part_of(constant: Constant) -> Option<Part> {
    match constant {
        Constant::Number(_) => None,
        Constant::Data { object, .. } => Some(Part::Object(object.index())),
        Constant::Code(function) => Some(Part::Function(function)),
    }
}

fn references(program: &value::Program, part: Part) -> Vec<Part> {
    match part {
        Part::Function(id) => {
            let function = program.function(id);
            let blocks = if let Body::Graph(graph) = &function.body { &graph.blocks[..] } else { &[] };
            let calls =
                blocks.iter().flat_map(|block| &block.instructions).filter_map(
                    |instruction| match instruction.operation {
                        Operation::Call(callee) => Some(Part::Function(callee)),
                        _ => None,
                    },
                );
            calls.chain(constants(function).into_iter().filter_map(part_of)).chain([Part::Of(id)]).collect()
        }
        Part::Object(index) => program.objects[index]
            .relocations
            .iter()
            .filter_map(|relocation| part_of(relocation.target))
            .collect(),
        Part::Of(_) | Part::Support => Vec::new(),
    }
}

fn symbols(places: &mut Places, generated: &Generated, fingerprints: &[Option<u32>]) -> Vec<Symbol> {
    let (program, mut found) = (places.program, Vec::new());
    for &Piece { ref kind, address, size } in &generated.pieces {
        let mut of = |id: FunctionId, suffix: &str, kind| {
            let function = program.function(id);
            places.symbol(
                &format!("{}{suffix}", function.name),
                kind,
                address,
                size,
                Some((function.origin, function.span)),
            )
        };
        found.push(match *kind {
            PieceKind::Function(id) => (
                Symbol {
                    depths: generated.depths.get(&id).copied(),
                    fingerprint: fingerprints.get(id.index()).copied().flatten(),
                    ..of(id, "", SymbolKind::Word)
                },
                Part::Function(id),
            ),
            PieceKind::PartOf(id) => (of(id, "/part", SymbolKind::Word), Part::Of(id)),
            PieceKind::TableOf(id) => (of(id, "/table", SymbolKind::Table), Part::Of(id)),
            PieceKind::Support(ref name) => {
                (places.symbol(name, SymbolKind::Word, address, size, None), Part::Support)
            }
            PieceKind::Table(ref name) => {
                (places.symbol(name, SymbolKind::Table, address, size, None), Part::Support)
            }
            PieceKind::Reserved(ref name) => {
                (places.symbol(name, SymbolKind::Reserved, address, size, None), Part::Support)
            }
        });
    }
    for (index, object) in program.objects.iter().enumerate().filter(|(_, object)| object.size > 0) {
        let kind = if object.contents.is_some() { SymbolKind::Data } else { SymbolKind::Reserved };
        let symbol = places.symbol(
            &object.name,
            kind,
            object.address.unwrap_or(0),
            object.size,
            Some((object.origin, object.span)),
        );
        let pointers = object.relocations.iter().map(|relocation| relocation.offset).collect();
        found.push((Symbol { pointers, ..symbol }, Part::Object(index)));
    }
    found.sort_by_key(|(symbol, _)| (symbol.kind.space(), symbol.address, symbol.size));
    let mut index_of: FxHashMap<Part, Vec<u32>> = FxHashMap::default();
    (0..).zip(&found).for_each(|(index, (_, part))| index_of.entry(*part).or_default().push(index));
    let with_references = |(mut symbol, part): (Symbol, Part)| {
        symbol.references = references(program, part)
            .iter()
            .filter_map(|part| index_of.get(part))
            .flatten()
            .copied()
            .collect();
        symbol.references.sort_unstable();
        symbol.references.dedup();
        symbol
    };
    found.into_iter().map(with_references).collect()
}

fn marks(generated: &Generated) -> Marks {
    let of = |wanted: Mark| {
        generated.marks.iter().filter(|&&(mark, _)| mark == wanted).map(|&(_, address)| address).collect()
    };
    let point = |&(mark, address): &(Mark, u32)| {
        if let Mark::Point(number) = mark { Some((number, address)) } else { None }
    };
    Marks {
        entry_call: of(Mark::EntryCall),
        entry_return: of(Mark::EntryReturn),
        exit: of(Mark::Exit),
        uncaught: of(Mark::Uncaught),
        points: generated.marks.iter().filter_map(point).collect(),
    }
}

impl Compiler<'_> {
    /// Gives the image, the file behind each of its names, and the numbers that `probes` resolve to.
    pub(super) fn describe_image(
        &self,
        program: &value::Program,
        placed: Placed,
        probes: &[Relocation],
    ) -> (Image, Vec<FileId>, Vec<u32>) {
        let Placed { generated, free, .. } = placed;
        let mut tokens = vec![0; program.functions.len()];
        for piece in &generated.pieces {
            if let PieceKind::Function(function) = piece.kind {
                tokens[function.index()] = self.target.token_of(piece.address);
            }
        }
        let resolve = |relocation: &Relocation| {
            let number = match relocation.target {
                Constant::Number(number) => number,
                Constant::Data { object, offset } => {
                    program.object(object).address.unwrap_or(0).wrapping_add(offset)
                }
                Constant::Code(function) => tokens[function.index()],
            };
            number.wrapping_add(relocation.addend) & self.model.mask()
        };
        let (files, index, of_site) = Default::default();
        let mut places = Places {
            sources: &self.sources,
            dictionary: &self.dictionary,
            inline_words: inline_words(&self.dictionary),
            program,
            files,
            places: Vec::new(),
            index,
            of_site,
        };
        let fingerprints =
            if self.options.testing { Vec::new() } else { fingerprints(program, self.options.level) };
        let symbols = symbols(&mut places, &generated, &fingerprints);
        let lines = generated
            .lines
            .iter()
            .filter_map(|&(address, site)| Some(Line { address, place: places.site(site)? }));
        let mut lines: Vec<Line> = lines.collect();
        lines.sort_by_key(|line| line.address);
        let marks = marks(&generated);
        let code =
            generated.code.into_iter().map(|(address, bytes)| Segment { space: Space::Code, address, bytes });
        let image = Image {
            target: self.target.description().clone(),
            raw: generated.raw,
            segments: code.chain(self.data_segments(&program.objects, &resolve)).collect(),
            symbols,
            files: places.files.iter().map(|&file| self.sources.portable_name(file)).collect(),
            places: places.places,
            lines,
            marks,
            notes: generated.notes,
            free: (free.0 as u32, free.1 as u32),
        };
        (image, places.files, probes.iter().map(resolve).collect())
    }

    fn data_segments(&self, objects: &[Object], resolve: &dyn Fn(&Relocation) -> u32) -> Vec<Segment> {
        let mut objects: Vec<_> = objects
            .iter()
            .filter_map(|object| Some((object.address?, object, object.contents.clone()?)))
            .collect();
        objects.sort_by_key(|&(address, ..)| address);
        let (width, mut segments) = (self.model.bytes_per_unit() as usize, Vec::<Segment>::new());
        for (address, object, mut contents) in objects.into_iter().filter(|(_, object, _)| object.size > 0) {
            for relocation in &object.relocations {
                for position in 0..self.model.units {
                    contents[(relocation.offset + position) as usize] =
                        self.model.unit_of(resolve(relocation), position);
                }
            }
            let bytes = contents.iter().flat_map(|unit| unit.to_le_bytes().into_iter().take(width));
            match segments
                .last_mut()
                .filter(|last| last.address + (last.bytes.len() / width) as u32 == address)
            {
                Some(last) => last.bytes.extend(bytes),
                None => segments.push(Segment { space: Space::Data, address, bytes: bytes.collect() }),
            }
        }
        segments
    }
}
