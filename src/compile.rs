//! From source files to an image, for every command that compiles.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use crossforth_compiler::{Compiler, Limits, Linked, Options, PASSES, WORD_SETS};
use crossforth_ir::Level;
use crossforth_targets::Target;

use crate::failure::Failure;
use crate::host::Host;
use crate::{files, number, output};

/// The options of every command that compiles.
#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Compiling")]
pub struct CompileOptions {
    /// 0: direct translation; 1: cheap passes; 2: fastest; s: smallest
    #[arg(short = 'O', value_name = "LEVEL", default_value = "2", value_parser = parse_level, overrides_with = "level")]
    pub level: Level,
    /// The word that start-up calls [default: main]
    #[arg(long, value_name = "WORD", allow_hyphen_values = true)]
    pub entry: Option<String>,
    /// Start-up pushes N before it calls the entry word; may repeat
    #[arg(long, value_name = "N", value_parser = number::parse::<i64>, allow_hyphen_values = true)]
    pub push: Vec<i64>,
    /// Defines a constant; may repeat
    #[arg(short = 'D', value_name = "NAME=N", value_parser = parse_definition)]
    pub defines: Vec<(String, i64)>,
    /// Adds a folder for `include`; may repeat
    #[arg(short = 'I', value_name = "DIR")]
    pub include_folders: Vec<PathBuf>,
    /// Builds an interactive Forth system that holds the files' words
    #[arg(long)]
    pub resident: bool,
    /// That system's word sets, with commas between [default: all, or `core` in a small memory]
    #[arg(long, value_name = "SETS", value_delimiter = ',', requires = "resident", value_parser = WORD_SETS)]
    pub word_sets: Option<Vec<String>>,
    /// Fails if there is a warning
    #[arg(long)]
    pub deny_warnings: bool,
    /// Prints the IR after a pass, to stderr; may repeat [default: final]
    #[arg(long, value_name = "PASS", num_args = 0..=1, default_missing_value = "final", value_parser = pass_names())]
    pub dump_ir: Vec<String>,
    /// The most steps that the source may take at compile time
    #[arg(long, value_name = "N", default_value_t = Limits::default().steps, value_parser = number::parse::<u64>)]
    pub max_steps: u64,
    /// The most cells on either stack at compile time
    #[arg(long, value_name = "N", default_value_t = Limits::default().depth, value_parser = number::parse::<usize>)]
    pub max_depth: usize,
    /// The most megabytes that the source may define
    #[arg(long, value_name = "MB", default_value_t = Limits::default().megabytes, value_parser = number::parse::<u64>)]
    pub max_memory: u64,
}

fn parse_level(text: &str) -> Result<Level, String> {
    match text {
        "0" => Ok(Level::Direct),
        "1" => Ok(Level::Cheap),
        "2" => Ok(Level::Fast),
        "s" => Ok(Level::Small),
        _ => Err("the levels are -O0, -O1, -O2 and -Os".into()),
    }
}

fn parse_definition(text: &str) -> Result<(String, i64), String> {
    match text.rsplit_once('=') {
        Some((name, value)) if !name.is_empty() && !name.contains(char::is_whitespace) => {
            Ok((name.into(), number::parse(value)?))
        }
        _ => Err("write it as NAME=N".into()),
    }
}

fn pass_names() -> PossibleValuesParser {
    PossibleValuesParser::new(PASSES.iter().chain(&["all"]))
}

impl CompileOptions {
    /// The same, as the compiler takes it.
    pub fn for_compiler(&self) -> Options {
        Options {
            level: self.level,
            entry: self.entry.clone(),
            pushes: self.push.clone(),
            defines: self.defines.clone(),
            include_folders: self.include_folders.clone(),
            dump_after: self.dump_ir.clone(),
            testing: false,
            resident: self.resident,
            word_sets: self.word_sets.clone(),
            points: false,
            limits: Limits {
                steps: self.max_steps,
                depth: self.max_depth,
                megabytes: self.max_memory,
                ..Limits::default()
            },
        }
    }

    /// For a command that keeps the compiler on the host.
    pub fn refuse_resident(&self, command: &str) -> Result<(), Failure> {
        let refusal =
            format!("`{command}` keeps the compiler on the host; use `run --resident` for one on the target");
        if self.resident { Err(Failure::Usage(refusal)) } else { Ok(()) }
    }

    /// Prints the compiler's messages, and refuses its warnings if that was asked for.
    pub fn show_messages(&self, compiler: &mut Compiler) -> Result<(), Failure> {
        let denied = self.deny_warnings && compiler.has_warnings();
        output::note(compiler.take_messages(true));
        if denied {
            Err(Failure::Program("there are warnings, and --deny-warnings was given".into()))
        } else {
            Ok(())
        }
    }
}

/// Reads every file before any runs, so that a misspelt name costs nothing.
pub fn read_all(paths: &[PathBuf]) -> Result<Vec<(PathBuf, Vec<u8>)>, Failure> {
    paths.iter().map(|path| Ok((path.clone(), files::read(path)?))).collect()
}

/// Compiles the files as one program, and prints its diagnostics. Also gives every file that was read.
pub fn compile(
    paths: &[PathBuf],
    target: &dyn Target,
    options: &CompileOptions,
) -> Result<(Linked, Vec<PathBuf>), Failure> {
    let (sources, mut host) = (read_all(paths)?, Host::printing_to_stderr());
    let mut compiler = Compiler::new(target, &mut host, options.for_compiler());
    let linked = sources
        .iter()
        .try_for_each(|(path, contents)| compiler.load(path, contents))
        .and_then(|()| compiler.link());
    let accepted = options.show_messages(&mut compiler);
    let linked = linked.map_err(|_| Failure::Reported)?;
    output::note(&linked.dump);
    accepted.map(|()| (linked, compiler.files_read()))
}
