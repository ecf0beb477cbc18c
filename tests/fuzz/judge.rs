//! Runs one program in every way, and compares.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::process::{Command, Stdio};

use crossforth_compiler::{Compiler, Options, Replay};
use crossforth_image::TargetDescription;
use crossforth_ir::Level;
use crossforth_targets::{EmulatorOptions, End, MemoryConsole, Session, Target};

use crate::generator::Width;

const CYCLE_LIMIT: u64 = 400_000_000;

pub fn targets() -> Vec<Box<dyn Target>> {
    let mut targets = Vec::new();
    for family in [
        crossforth_j1::FAMILY,
        crossforth_ucore::FAMILY,
        crossforth_nige::FAMILY,
        crossforth_transputer::FAMILY,
    ] {
        for &(name, _) in family.targets() {
            targets.push(
                family
                    .open(&TargetDescription { base: name.into(), ..TargetDescription::default() })
                    .unwrap(),
            );
        }
    }
    targets
}

pub enum Verdict {
    Agreed,
    /// Its code or its stacks did not fit at some level, and the compiler said so.
    TooLarge,
    Failed(Failure),
}

/// What is held against the compile-time machine.
#[derive(Clone, Copy, Debug)]
enum Rival {
    Target(Level),
    Gforth,
}

/// How a run ended, if not with a stack.
#[derive(Debug, PartialEq)]
enum Mishap {
    TooLarge,
    Refused(String),
    Stopped(End),
    Panicked,
}

type Outcome = Result<Vec<u32>, Mishap>;

pub struct Failure {
    rival: Rival,
    outcome: Outcome,
}

pub fn judge(source: &str, target: &dyn Target, width: Width) -> Verdict {
    let expected = on_machine(source, target);
    let levels = [Level::Direct, Level::Cheap, Level::Fast, Level::Small].map(Rival::Target);
    let mut verdict = Verdict::Agreed;
    for rival in levels.into_iter().chain((width == Width::Portable).then_some(Rival::Gforth)) {
        match rival.run(source, target) {
            None => {}
            Some(Err(Mishap::TooLarge)) => verdict = Verdict::TooLarge,
            Some(outcome) if outcome.is_ok() && outcome == expected => {}
            Some(outcome) => return Verdict::Failed(Failure { rival, outcome }),
        }
    }
    verdict
}

impl Failure {
    /// Whether another program goes wrong in the same way.
    pub fn recurs(&self, source: &str, target: &dyn Target) -> bool {
        match (&self.outcome, self.rival.run(source, target)) {
            (Ok(_), Some(outcome @ Ok(_))) => outcome != on_machine(source, target),
            (Err(first), Some(Err(again))) => std::mem::discriminant(first) == std::mem::discriminant(&again),
            _ => false,
        }
    }

    pub fn describe(&self, source: &str, target: &dyn Target) -> String {
        let show = |outcome| match outcome {
            Some(Err(Mishap::Refused(messages))) => messages,
            other => format!("{other:?}"),
        };
        let (expected, actual) =
            (show(Some(on_machine(source, target))), show(self.rival.run(source, target)));
        let culprit = match self.rival {
            Rival::Target(level) if self.outcome != Err(Mishap::Panicked) => {
                first_wrong_pass(source, target, level)
            }
            _ => None,
        };
        format!(
            "the machine gives {expected}, but {:?} gives {actual}\nfirst wrong pass: {culprit:?}",
            self.rival
        )
    }
}

/// The first pass whose output does not run as the source does, on the compile-time machine.
pub fn first_wrong_pass(source: &str, target: &dyn Target, level: Level) -> Option<Replay> {
    let expected = on_machine(source, target).ok();
    let mut printed = Vec::new();
    let mut compiler = Compiler::new(target, &mut printed, Options { level, ..Options::default() });
    let replays =
        compiler.load(Path::new("random.fs"), source.as_bytes()).and_then(|()| compiler.replay_passes());
    let refusal = |_| vec![Replay { pass: "source".into(), stack: Err("it does not compile".into()) }];
    replays.unwrap_or_else(refusal).into_iter().find(|replay| replay.stack.as_ref().ok() != expected.as_ref())
}

impl Rival {
    /// `None` if it is not installed.
    fn run(self, source: &str, target: &dyn Target) -> Option<Outcome> {
        match self {
            Self::Target(level) => {
                let run = AssertUnwindSafe(|| on_target(source, target, level));
                Some(catch_unwind(run).unwrap_or(Err(Mishap::Panicked)))
            }
            Self::Gforth => in_gforth(source, target),
        }
    }
}

fn on_machine(source: &str, target: &dyn Target) -> Outcome {
    let mut printed = Vec::new();
    let mut compiler = Compiler::new(target, &mut printed, Options::default());
    match compiler.load(Path::new("random.fs"), format!("{source} main").as_bytes()) {
        Ok(()) => Ok(compiler.stack()),
        Err(_) => Err(Mishap::Refused(compiler.take_messages(false))),
    }
}

fn on_target(source: &str, target: &dyn Target, level: Level) -> Outcome {
    let mut printed = Vec::new();
    let mut compiler = Compiler::new(target, &mut printed, Options { level, ..Options::default() });
    let linked = compiler.load(Path::new("random.fs"), source.as_bytes()).and_then(|()| compiler.link());
    let messages = compiler.take_messages(false);
    let Ok(linked) = linked else {
        return Err(if messages.contains("too large") {
            Mishap::TooLarge
        } else {
            Mishap::Refused(messages)
        });
    };
    let options = EmulatorOptions { strict: true, seed: source.len() as u64, ..EmulatorOptions::default() };
    let mut session = Session::start(target, &linked.image, &options).unwrap();
    match session.run(&mut MemoryConsole::new(&[]), CYCLE_LIMIT) {
        End::Exit => Ok(session.stack.unwrap()),
        End::Fault(fault) if fault.contains("overflow") && messages.contains("stack may need") => {
            Err(Mishap::TooLarge)
        }
        end => Err(Mishap::Stopped(end)),
    }
}

fn in_gforth(source: &str, target: &dyn Target) -> Option<Outcome> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(source.as_bytes()).unwrap();
    let mut command = Command::new("gforth");
    let output = command.arg(file.path()).args(["-e", "main . bye"]).stdin(Stdio::null()).output().ok()?;
    Some(match String::from_utf8_lossy(&output.stdout).trim().parse() {
        Ok(result) => Ok(vec![target.processor().cell.wrap(result)]),
        Err(_) => Err(Mishap::Refused(String::from_utf8_lossy(&output.stderr).into())),
    })
}
