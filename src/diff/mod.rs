//! `crossforth diff`

pub mod changes;
mod movement;

use std::path::PathBuf;

use crossforth_image::Image;

use crate::failure::Failure;
use crate::formats::Format;
use crate::listing::Listing;
use crate::load::{LoadOptions, Loaded};
use crate::output;
use changes::{Difference, Item};

/// What `diff` takes.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossforth diff old.elf new.elf
  crossforth diff released.elf main.fs --stat
  crossforth diff old.hex new.hex -t j1a")]
pub struct Arguments {
    /// An ELF file, a raw image or a source file
    old: PathBuf,
    /// The same, later
    new: PathBuf,
    /// Prints only the names and their byte deltas
    #[arg(long)]
    stat: bool,
    /// Prints JSON
    #[arg(long)]
    json: bool,
    /// The images' format, where their extensions and contents do not tell
    #[arg(long, value_name = "FORMAT", hide_possible_values = true)]
    format: Option<Format>,
    #[command(flatten)]
    options: LoadOptions,
}

/// Runs the command.
pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    let (old, new) = load_both(arguments)?;
    let difference = if old.image.symbols.is_empty() || new.image.symbols.is_empty() {
        compare_raw(&old, &new)?
    } else {
        compare(
            &Listing { image: &old.image, target: &*old.target },
            &Listing { image: &new.image, target: &*new.target },
        )
    };
    output::print(if arguments.json {
        output::json(&difference)
    } else {
        changes::text(&difference, arguments.stat)
    })?;
    if difference.changes.is_empty() { Ok(()) } else { Err(Failure::Reported) }
}

/// Without `-t`, an ELF file on one side names the target of the other.
fn load_both(arguments: &Arguments) -> Result<(Loaded, Loaded), Failure> {
    let is_elf = |path: &PathBuf| crate::load::image_format(path) == Some(Format::Elf);
    let load = |path: &PathBuf, other: Option<&Loaded>| {
        let mut options = arguments.options.clone();
        options.target.described = other.map(|other| other.image.target.clone()).filter(|_| !is_elf(path));
        options.load(std::slice::from_ref(path), arguments.format.filter(|_| !is_elf(path)))
    };
    if is_elf(&arguments.old) {
        let old = load(&arguments.old, None)?;
        let new = load(&arguments.new, Some(&old))?;
        Ok((old, new))
    } else {
        let new = load(&arguments.new, None)?;
        Ok((load(&arguments.old, Some(&new))?, new))
    }
}

fn compare(old: &Listing, new: &Listing) -> Difference {
    let (before, after) = (old.entries(), new.entries());
    let items = |listing: &Listing, entries: &[_]| -> Vec<Item> {
        entries.iter().map(|entry| Item::of(entry, listing.target)).collect()
    };
    let was_edited = movement::was_edited(old.image, new.image);
    let only_moved = |first: usize, second: usize| {
        let (before, after) = (&before[first], &after[second]);
        was_edited && movement::made_alike(&before.symbol, &after.symbol)
            || movement::only_moved((old, before), (new, after))
    };
    changes::between(&items(old, &before), &items(new, &after), only_moved)
}

/// A raw image has no words, so both sides are compared as one run of instructions.
fn compare_raw(old: &Loaded, new: &Loaded) -> Result<Difference, Failure> {
    let unpadded = |image: &Image| image.raw.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    let entries = |loaded: &Loaded| {
        let mut raw = loaded.image.raw.clone();
        if loaded.target.raw_layout().depth.is_some() {
            raw.resize(
                unpadded(&loaded.image)
                    .max(1)
                    .next_multiple_of(loaded.target.raw_layout().word_bytes as usize),
                0,
            );
        }
        let image = loaded.target.read_raw(raw).map_err(Failure::Usage)?;
        Ok(Listing { image: &image, target: &*loaded.target }.entries())
    };
    let (mut before, after) = (entries(old)?, entries(new)?);
    for (before, after) in before.iter_mut().zip(&after) {
        movement::follow_destinations(before, after);
    }
    let items = |loaded: &Loaded, entries: &[_]| -> Vec<Item> {
        entries.iter().map(|entry| Item::of(entry, &*loaded.target)).collect()
    };
    Ok(changes::between(&items(old, &before), &items(new, &after), |_, _| false))
}
