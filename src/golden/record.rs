//! A golden record, and its file.

use crossforth_image::Image;
use crossforth_targets::{EmulatorOptions, End, MemoryConsole, Session, Target};

use crate::diff::changes::{self, Item};
use crate::failure::Failure;
use crate::listing::Listing;
use crate::output::HEADING;
use crate::run;

const FIRST_LINE: &str = "crossforth golden record, version 1";
const IMAGE_ROW_BYTES: usize = 32;

/// What is pinned of one program on one target. Each part is a section of the file.
#[derive(Default, PartialEq)]
pub struct Record {
    run: Vec<String>,
    output: Vec<String>,
    listing: Vec<Item>,
    image: Vec<String>,
}

impl Record {
    /// Runs an image, and takes it down.
    pub fn of(image: &Image, target: &dyn Target, input: &[u8], cycle_limit: u64) -> Result<Self, Failure> {
        let options = EmulatorOptions { strict: true, ..Default::default() };
        let mut session = Session::start(target, image, &options).map_err(Failure::Program)?;
        let mut console = MemoryConsole::new(input);
        let end = session.run(&mut console, cycle_limit);
        let mut run =
            vec![format!("stop {}", run::stop_name(&end)), format!("cycles {}", session.emulator.cycles())];
        run.extend(session.entry_cycles.map(|cycles| format!("entry cycles {cycles}")));
        run.extend(session.stack.map(|stack| format!("stack {stack:?}")));
        if matches!(end, End::Fault(_) | End::Uncaught(_)) {
            run.extend(run::complaint(&end, 0).map(|complaint| crossforth_image::printable(&complaint)));
        }
        let quote = |line: &[u8]| format!("\"{}\"", line.escape_ascii());
        let row = |(index, bytes): (usize, &[u8])| {
            format!("{:06X} {}", index * IMAGE_ROW_BYTES, hex::encode_upper(bytes))
        };
        Ok(Self {
            run,
            output: console.output.split_inclusive(|&byte| byte == b'\n').map(quote).collect(),
            listing: Listing { image, target }
                .entries()
                .iter()
                .map(|entry| Item::of(entry, target))
                .collect(),
            image: image.raw.chunks(IMAGE_ROW_BYTES).enumerate().map(row).collect(),
        })
    }

    /// The file.
    pub fn text(&self) -> String {
        let section = |title: &str, rows: &[String]| {
            format!("\n{title}\n") + &rows.iter().map(|row| format!("  {row}\n")).collect::<String>()
        };
        let item =
            |item: &Item| section(&format!("{} {} bytes: {}", item.kind, item.bytes, item.name), &item.rows);
        let listing: String = self.listing.iter().map(item).collect();
        let (run, output) = (section("run", &self.run), section("output", &self.output));
        format!("{FIRST_LINE}\n{run}{output}{listing}{}", section("image", &self.image))
    }

    /// Reads a record, or gives the number of the line at fault.
    pub fn parse(text: &str) -> Result<Self, usize> {
        let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty()).peekable();
        lines.next_if(|&(_, line)| line == FIRST_LINE).ok_or(1usize)?;
        let mut record = Self::default();
        while let Some((number, title)) = lines.next() {
            let row =
                || lines.next_if(|(_, line)| line.starts_with("  ")).map(|(_, line)| line[2..].to_owned());
            let rows = std::iter::from_fn(row).collect();
            match title.splitn(4, ' ').collect::<Vec<_>>()[..] {
                ["run"] => record.run = rows,
                ["output"] => record.output = rows,
                ["image"] => record.image = rows,
                [kind, bytes, "bytes:", name] => {
                    let bytes = bytes.parse().map_err(|_| number)?;
                    record.listing.push(Item { kind: kind.into(), name: name.into(), bytes, rows });
                }
                _ => return Err(number),
            }
        }
        Ok(record)
    }

    /// How `found` differs, for people.
    pub fn difference(&self, found: &Self) -> String {
        let section = |title: &str, old: &[String], new: &[String]| match &changes::lines(old, new)[..] {
            [] => String::new(),
            lines => format!("{HEADING}{title}{HEADING:#}\n{}\n", changes::coloured(lines)),
        };
        // A word that grew only by a longer reach to something else has not changed.
        let same_rows = |old: usize, new: usize| {
            self.listing[old].kind == "word" && self.listing[old].rows == found.listing[new].rows
        };
        let words = changes::text(&changes::between(&self.listing, &found.listing, same_rows), false);
        let code = if words.is_empty() { section("image", &self.image, &found.image) } else { words };
        section("run", &self.run, &found.run) + &section("output", &self.output, &found.output) + &code
    }
}
