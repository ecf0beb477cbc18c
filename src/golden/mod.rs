//! `crossforth golden`

mod record;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crossforth_image::decode_text;
use crossforth_targets::Target;

use crate::board::TargetOptions;
use crate::compile::{CompileOptions, compile};
use crate::failure::Failure;
use crate::output::{self, BAD, GOOD};
use crate::{files, number};
use record::Record;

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
        for (name, board) in &targets {
            let path = arguments.dir.join(format!("{}.{name}.golden", files::stem(program)));
            match check(arguments, program, &*board.target, &path) {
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
