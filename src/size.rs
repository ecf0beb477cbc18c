//! `crossforth size`

use std::collections::VecDeque;

use crossforth_image::{Image, Symbol, SymbolKind, printable};
use crossforth_targets::CodeSpace;
use serde::Serialize;

use crate::disasm::absent;
use crate::failure::Failure;
use crate::listing::{kind_name, size_in_bytes};
use crate::load::{Input, Loaded};
use crate::output::{self, HEADING};
use crate::report::Sizes;
use crate::symbols::Described;

/// What `size` takes.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossforth size crc.fs -t j1a -Os
  crossforth size crc.elf --why um/mod")]
pub struct Arguments {
    /// Shows the chain of words that brings NAME into the image
    #[arg(long, value_name = "NAME", conflicts_with = "json")]
    why: Option<String>,
    /// Prints JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: Input,
}

#[derive(Serialize)]
struct Totals<'a> {
    #[serde(flatten)]
    sizes: Sizes,
    reserved_bytes: u32,
    free_code_bytes: u32,
    free_data_bytes: u64,
    #[serde(flatten)]
    depths: Depths,
    symbols: Vec<Item<'a>>,
}

#[derive(Serialize)]
struct Item<'a> {
    #[serde(flatten)]
    symbol: Described<'a>,
    #[serde(flatten)]
    depths: Depths,
    needed_by: Option<&'a str>,
}

#[derive(Serialize)]
struct Depths {
    data_stack: Option<u32>,
    return_stack: Option<u32>,
}

impl From<Option<(u32, u32)>> for Depths {
    fn from(depths: Option<(u32, u32)>) -> Self {
        let (data_stack, return_stack) = depths.unzip();
        Self { data_stack, return_stack }
    }
}

/// Runs the command.
pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    let loaded = arguments.input.load()?;
    output::print(match &arguments.why {
        Some(name) => why(&loaded.image, name)?,
        None if arguments.json => output::json(&totals(&loaded)),
        None if loaded.image.symbols.is_empty() => format!("image    {:>7} bytes\n", loaded.image.raw.len()),
        None => table(&loaded) + "\n" + &summary(&loaded),
    })
}

/// The word that calls the entry word.
fn start_up(image: &Image) -> Option<&Symbol> {
    image.word_at(*image.marks.entry_call.first()?)
}

/// The worst case of the words that start-up calls, each with its return address.
fn program_depths(image: &Image) -> Option<(u32, u32)> {
    let referred = start_up(image)?.references.iter().filter_map(|&index| image.symbols.get(index as usize));
    let mut called = referred.filter(|symbol| symbol.kind == SymbolKind::Word);
    let deeper = |(data, returns): (u32, u32), word: &Symbol| {
        word.depths.map(|depths| (data.max(depths.0), returns.max(depths.1 + 1)))
    };
    start_up(image)?.depths.or_else(|| called.try_fold((0, 0), deeper))
}

/// For each symbol, the one before it on a shortest chain from start-up, or else from whatever nothing refers to.
fn referrers(image: &Image) -> Vec<Option<usize>> {
    let symbols = &image.symbols;
    let references = |index: usize| {
        let indices = symbols[index].references.iter().map(|&other| other as usize);
        indices.filter(move |&other| other != index && other < symbols.len())
    };
    let mut is_root = vec![true; symbols.len()];
    (0..symbols.len()).flat_map(references).for_each(|index| is_root[index] = false);
    let first = symbols.iter().position(|symbol| Some(symbol) == start_up(image));
    let (mut referrers, mut seen) = (vec![None; symbols.len()], is_root.clone());
    first.inspect(|&index| seen[index] = true);
    for root in first.into_iter().chain((0..symbols.len()).filter(|&index| is_root[index])) {
        let mut queue = VecDeque::from([root]);
        while let Some(index) = queue.pop_front() {
            for next in references(index).filter(|&next| !std::mem::replace(&mut seen[next], true)) {
                referrers[next] = Some(index);
                queue.push_back(next);
            }
        }
    }
    referrers
}

fn why(image: &Image, name: &str) -> Result<String, Failure> {
    let referrers = referrers(image);
    let chain = |index: usize| {
        let chain = std::iter::successors(Some(index), |&index| referrers[index]);
        let names: Vec<_> =
            chain.map(|index| format!("`{}`", printable(&image.symbols[index].name))).collect();
        match &names[..] {
            [name] => format!("{name} is a root: start-up, a handler, or part of the dictionary\n"),
            names => names.join("\n  is needed by ") + "\n",
        }
    };
    let named =
        (0..image.symbols.len()).filter(|&index| image.symbols[index].name.eq_ignore_ascii_case(name));
    Some(named.map(chain).collect::<String>()).filter(|text| !text.is_empty()).ok_or_else(|| absent(name))
}

/// The positions of the symbols, the largest first.
fn by_size(loaded: &Loaded) -> Vec<usize> {
    let mut order: Vec<usize> = (0..loaded.image.symbols.len()).collect();
    order.sort_by_key(|&index| {
        std::cmp::Reverse(size_in_bytes(&loaded.image.symbols[index], &*loaded.target))
    });
    order
}

fn totals(loaded: &Loaded) -> Totals<'_> {
    let Loaded { image, target, .. } = loaded;
    let referrers = referrers(image);
    let item = |index: usize| Item {
        symbol: Described::new(&image.symbols[index], loaded),
        depths: image.symbols[index].depths.into(),
        needed_by: referrers[index].map(|referrer| image.symbols[referrer].name.as_str()),
    };
    let reserved = image.symbols.iter().filter(|symbol| symbol.kind == SymbolKind::Reserved);
    Totals {
        sizes: Sizes::of(image),
        reserved_bytes: reserved.map(|symbol| size_in_bytes(symbol, &**target)).sum(),
        free_code_bytes: image.free.0,
        free_data_bytes: u64::from(image.free.1) * u64::from(target.processor().cell.bytes_per_unit()),
        depths: program_depths(image).into(),
        symbols: by_size(loaded).into_iter().map(item).collect(),
    }
}

fn table(loaded: &Loaded) -> String {
    let (symbols, referrers) = (&loaded.image.symbols, referrers(&loaded.image));
    let mut text = format!("{HEADING} bytes  kind      stacks  {:<24} needed by{HEADING:#}\n", "name");
    for index in by_size(loaded) {
        let symbol = &symbols[index];
        let depths = match symbol.depths {
            Some((data, returns)) => format!("{data}/{returns}"),
            None => if symbol.kind == SymbolKind::Word { "?" } else { "" }.into(),
        };
        let (bytes, kind) = (size_in_bytes(symbol, &*loaded.target), kind_name(symbol.kind));
        let referrer = referrers[index].map_or(String::new(), |referrer| printable(&symbols[referrer].name));
        text += format!("{bytes:>6}  {kind:<9} {depths:<7} {:<24} {referrer}", printable(&symbol.name))
            .trim_end();
        text.push('\n');
    }
    text
}

/// What is used and what is free.
pub fn summary(loaded: &Loaded) -> String {
    let Totals { sizes, reserved_bytes, free_code_bytes, free_data_bytes, depths, .. } = totals(loaded);
    let Sizes { code_bytes, data_bytes, program_bytes, .. } = sizes;
    let free = match loaded.target.memory_map().code {
        CodeSpace::Separate(_) => format!("{free_code_bytes:>7} bytes of code, {free_data_bytes} of data"),
        CodeSpace::AfterData { .. } => {
            format!("{free_code_bytes:>7} bytes for code, or {free_data_bytes} for data")
        }
    };
    let limits = loaded.target.processor().stack_depths;
    let depth = |depth: Option<u32>, limit: Option<u32>| {
        let limit = limit.map_or(String::new(), |limit| format!(" of {limit}"));
        depth.map_or("unbounded or unknown".into(), |depth| format!("at most {depth}{limit} cells"))
    };
    format!(
        "code     {code_bytes:>7} bytes, {program_bytes} of them the program's own words\n\
         data     {data_bytes:>7} bytes initialised, {reserved_bytes} reserved\n\
         free     {free}\n\
         data stack:   {}\n\
         return stack: {}\n",
        depth(depths.data_stack, limits.map(|limits| limits.data)),
        depth(depths.return_stack, limits.map(|limits| limits.returns)),
    )
}
