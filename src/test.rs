//! `crossforth test`

use std::path::PathBuf;

use crossforth_compiler::{Compiler, Limits, Options, TestCounts};
use crossforth_targets::Target;
use serde::Serialize;

use crate::board::{Board, TargetOptions};
use crate::compile::{CompileOptions, read_all};
use crate::coverage::Coverage;
use crate::failure::Failure;
use crate::host::Host;
use crate::profile::ProfileOptions;
use crate::report::JSON_VERSION;
use crate::{files, number, output};

/// What `test` takes.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossforth test crc.fs crc-tests.fs -t j1a
  crossforth test crc.fs crc-tests.fs -t all -Os")]
pub struct Arguments {
    /// Source files, read in order as one program
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    target: TargetOptions,
    /// Writes the counts as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Fails a test in which one word runs for longer than this on the target
    #[arg(long, value_name = "N", default_value_t = Limits::default().test_cycles, value_parser = number::parse::<u64>)]
    max_cycles: u64,
    /// Writes which lines and branches ran on the target as lcov, and prints a summary by word
    #[arg(long, value_name = "FILE")]
    coverage: Option<PathBuf>,
    #[command(flatten)]
    profile: ProfileOptions,
    #[command(flatten)]
    compile: CompileOptions,
}

/// The counts over all targets.
#[derive(Default, Serialize)]
struct Report {
    version: u32,
    tests: u64,
    failed: u64,
    on_target: u64,
}

/// Runs the command.
pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    arguments.compile.refuse_resident("test")?;
    let (targets, sources) = (arguments.target.open_all()?, read_all(&arguments.files)?);
    let protect = |inputs: &[PathBuf]| {
        let outputs = [&arguments.report, &arguments.coverage, &arguments.profile.flamegraph];
        files::protect(inputs, outputs.into_iter().flatten())
    };
    protect(&arguments.files)?;
    let (mut report, mut host, mut compiled) =
        (Report { version: JSON_VERSION, ..Report::default() }, Host::printing_to_stdout(), true);
    let mut coverage = Coverage::default();
    host.observer.profile = arguments.profile.start();
    for (name, Board { target, inputs, .. }) in &targets {
        let (TestCounts { tests, failed, on_target }, whole, files_read) =
            test(arguments, &sources, &**target, &mut host, &mut coverage);
        protect(inputs).and(protect(&files_read))?;
        let ending = if whole { "" } else { "; an error ended the run" };
        output::print(format!(
            "{name}: {tests} tests, {on_target} on the target, {failed} failed{ending}\n"
        ))?;
        (report.tests, report.failed, report.on_target) =
            (report.tests + tests, report.failed + failed, report.on_target + on_target);
        compiled &= whole;
    }
    if let Some(profile) = &host.observer.profile {
        arguments.profile.finish(profile)?;
    }
    if let Some(path) = &arguments.coverage {
        files::write(path, coverage.lcov())?;
        output::print(coverage.summary())?;
    }
    output::print(format!("{} passed, {} failed\n", report.tests - report.failed, report.failed))?;
    if let Some(path) = &arguments.report {
        files::write(path, output::json(&report))?;
    }
    if compiled && report.failed == 0 { Ok(()) } else { Err(Failure::Reported) }
}

/// Gives the counts, whether the source was read to its end with no error, and the files that were read.
fn test(
    arguments: &Arguments,
    sources: &[(PathBuf, Vec<u8>)],
    target: &dyn Target,
    host: &mut Host,
    coverage: &mut Coverage,
) -> (TestCounts, bool, Vec<PathBuf>) {
    let options = arguments.compile.for_compiler();
    let options = Options {
        testing: true,
        points: arguments.coverage.is_some(),
        limits: Limits { test_cycles: arguments.max_cycles, ..options.limits },
        ..options
    };
    let mut compiler = Compiler::new(target, host, options);
    let loaded = sources.iter().try_for_each(|(path, contents)| compiler.load(path, contents));
    let accepted = arguments.compile.show_messages(&mut compiler).map_err(Failure::report);
    let points = if arguments.coverage.is_some() { compiler.points().to_vec() } else { Vec::new() };
    let (counts, files_read) = (compiler.test_counts(), compiler.files_read());
    coverage.add(&points, &std::mem::take(&mut host.observer.counts));
    (counts, loaded.is_ok() && accepted.is_ok(), files_read)
}
