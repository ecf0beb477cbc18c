//! `crossforth golden`

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crossforth_image::{Image, decode_text};
use crossforth_targets::{EmulatorOptions, End, MemoryConsole, Session, Target};

use crate::board::TargetOptions;
use crate::compile::{CompileOptions, compile};
use crate::diff::changes::{self, Item};
use crate::failure::Failure;
use crate::listing::Listing;
use crate::output::{self, BAD, GOOD, HEADING};
use crate::{files, number, run};

const FIRST_LINE: &str = "crossforth golden record, version 1";
const IMAGE_ROW_BYTES: usize = 32;

/// What `golden` takes.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossforth golden tests/*.fs -t all --dir tests/golden --update   records
  crossforth golden tests/*.fs -t all --dir tests/golden            compares")]
pub struct Arguments {
    /// Programs, each one file. NAME.in beside NAME.fs is its console input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The folder of the records
    #[arg(long, value_name = "DIR")]
    dir: PathBuf,
    /// Rewrites the records that differ or are missing
    #[arg(long)]
    update: bool,
    /// Stops each run after N cycles
    #[arg(long, value_name = "N", default_value = "200000000", value_parser = number::parse::<u64>)]
    max_cycles: u64,
    #[command(flatten)]
    target: TargetOptions,
    #[command(flatten)]
    compile: CompileOptions,
}

/// What is pinned of one program on one target. Each part is a section of the file.
#[derive(Default, PartialEq)]
struct Record {
    run: Vec<String>,
    output: Vec<String>,
    listing: Vec<Item>,
    image: Vec<String>,
}

/// Runs the command.
pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    let mut stems = HashSet::new();
    if let Some(path) = arguments.files.iter().find(|path| !stems.insert(files::stem(path))) {
        let name = files::stem(path);
        return Err(Failure::Usage(format!(
            "two programs are called `{name}`, and would share their records"
        )));
    }
    let targets = arguments.target.open_all()?;
    let mut failed = 0;
    for program in &arguments.files {
        for (name, target) in &targets {
            let path = arguments.dir.join(format!("{}.{name}.golden", files::stem(program)));
            match check(arguments, program, &**target, &path) {
                Err(usage @ Failure::Usage(_)) => return Err(usage),
                Err(failure) => {
                    failure.report();
                    output::print(format_args!("{BAD}FAILED{BAD:#} {} on {name}\n", program.display()))?;
                    failed += 1;
                }
                Ok(()) => {}
            }
        }
    }
    let passed = arguments.files.len() * targets.len() - failed;
    output::print(format_args!("{passed} passed, {failed} failed\n"))?;
    if failed == 0 { Ok(()) } else { Err(Failure::Reported) }
}

fn check(arguments: &Arguments, program: &Path, target: &dyn Target, path: &Path) -> Result<(), Failure> {
    let (linked, _) = compile(&[program.to_owned()], target, &arguments.compile)?;
    let input = program.with_extension("in");
    let input = if input.is_file() { files::read(&input)? } else { Vec::new() };
    let found = Record::of(&linked.image, target, &input, arguments.max_cycles)?;
    let text = path.exists().then(|| files::read(path)).transpose()?.map(|bytes| decode_text(&bytes));
    let recorded = text.as_deref().map(Record::parse);
    let complaint = match recorded {
        Some(Ok(recorded)) if recorded == found => return Ok(()),
        _ if arguments.update => {
            std::fs::create_dir_all(&arguments.dir).ok();
            files::write(path, found.text())?;
            return output::print(format_args!("{GOOD}recorded{GOOD:#} {}\n", path.display()));
        }
        None => "there is no such record; `--update` makes it\n".into(),
        Some(Err(line)) => {
            format!("line {line} is not part of a record of version 1; `--update` rewrites it\n")
        }
        Some(Ok(recorded)) => {
            format!("the build differs; `--update` accepts it\n{}", recorded.difference(&found))
        }
    };
    output::print(format_args!("{}: {complaint}", path.display()))?;
    Err(Failure::Reported)
}

impl Record {
    fn of(image: &Image, target: &dyn Target, input: &[u8], cycle_limit: u64) -> Result<Self, Failure> {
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

    fn text(&self) -> String {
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
    fn parse(text: &str) -> Result<Self, usize> {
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

    fn difference(&self, found: &Self) -> String {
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
