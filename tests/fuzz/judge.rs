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

/// A character that no program prints.
const MAIN_BEGINS: char = '|';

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

/// The stack that `main` leaves, and what it prints.
type Outcome = Result<(Vec<u32>, String), Mishap>;

pub struct Failure {
    rival: Rival,
    outcome: Outcome,
}

pub fn judge(source: &str, target: &dyn Target, width: Width, levels: &[Level]) -> Verdict {
    let rivals = levels.iter().map(|&level| Rival::Target(level));
    let mut verdict = Verdict::Agreed;
    for rival in rivals.chain((width == Width::Portable).then_some(Rival::Gforth)) {
        match rival.contest(source, target) {
            None => {}
            Some(Contest { outcome: Err(Mishap::TooLarge), .. }) => verdict = Verdict::TooLarge,
            Some(Contest { expected, outcome }) if outcome.is_ok() && outcome == expected => {}
            Some(Contest { outcome, .. }) => return Verdict::Failed(Failure { rival, outcome }),
        }
    }
    verdict
}

impl Failure {
    /// Whether another program goes wrong in the same way.
    pub fn recurs(&self, source: &str, target: &dyn Target) -> bool {
        self.rival.contest(source, target).is_some_and(|again| match (&self.outcome, &again.outcome) {
            (Ok(_), Ok(_)) => again.outcome != again.expected,
            (Err(first), Err(second)) => std::mem::discriminant(first) == std::mem::discriminant(second),
            _ => false,
        })
    }

    pub fn describe(&self, source: &str, target: &dyn Target) -> String {
        let show = |outcome: Outcome| match outcome {
            Err(Mishap::Refused(messages)) => messages,
            other => format!("{other:?}"),
        };
        let Contest { expected, outcome } = self.rival.contest(source, target).expect("it has run before");
        let culprit = match self.rival {
            Rival::Target(level) if self.outcome != Err(Mishap::Panicked) => {
                first_wrong_pass(source, target, level)
            }
            _ => None,
        };
        let (expected, outcome, rival) = (show(expected), show(outcome), self.rival);
        format!("the machine gives {expected}, but {rival:?} gives {outcome}\nfirst wrong pass: {culprit:?}")
    }
}

/// The first pass whose output does not run as the source does, on the compile-time machine.
pub fn first_wrong_pass(source: &str, target: &dyn Target, level: Level) -> Option<Replay> {
    let expected = on_machine(source, target).ok().map(|(stack, _)| stack);
    let mut printed = Vec::new();
    let mut compiler = Compiler::new(target, &mut printed, Options { level, ..Options::default() });
    let replays = load(&mut compiler, source).ok().and_then(|()| compiler.replay_passes().ok());
    let refusal = || vec![Replay { pass: "source".into(), stack: Err("it does not compile".into()) }];
    replays.unwrap_or_else(refusal).into_iter().find(|replay| replay.stack.as_ref().ok() != expected.as_ref())
}

/// What the compile-time machine gives, and what its rival gives.
struct Contest {
    expected: Outcome,
    outcome: Outcome,
}

impl Rival {
    /// `None` if it is not installed.
    fn contest(self, source: &str, target: &dyn Target) -> Option<Contest> {
        let Self::Target(level) = self else {
            return Some(Contest {
                outcome: in_gforth(source, target)?,
                expected: on_machine(source, target),
            });
        };
        let contest = catch_unwind(AssertUnwindSafe(|| {
            let mut outcome = Err(Mishap::Panicked);
            let expected = run_main(source, target, level, |compiler| outcome = on_target(compiler, target));
            Contest { expected, outcome }
        }));
        Some(contest.unwrap_or(Contest { expected: Err(Mishap::Panicked), outcome: Err(Mishap::Panicked) }))
    }
}

fn load(compiler: &mut Compiler, source: &str) -> Result<(), Mishap> {
    compiler
        .load(Path::new("random.fs"), source.as_bytes())
        .map_err(|_| Mishap::Refused(compiler.take_messages(false)))
}

/// What was printed after the words that ran while the source was read.
fn printed_by_main(printed: &[u8]) -> String {
    String::from_utf8_lossy(printed).rsplit(MAIN_BEGINS).next().unwrap_or_default().into()
}

fn on_machine(source: &str, target: &dyn Target) -> Outcome {
    run_main(source, target, Level::Direct, |_| {})
}

/// Runs `main` on the compile-time machine, once `before` has had the loaded source.
fn run_main(source: &str, target: &dyn Target, level: Level, before: impl FnOnce(&mut Compiler)) -> Outcome {
    let mut printed = Vec::new();
    let mut compiler = Compiler::new(target, &mut printed, Options { level, ..Options::default() });
    let loaded = load(&mut compiler, source);
    before(&mut compiler);
    loaded?;
    load(&mut compiler, &format!(".( {MAIN_BEGINS}) main"))?;
    let stack = compiler.stack();
    drop(compiler);
    Ok((stack, printed_by_main(&printed)))
}

fn on_target(compiler: &mut Compiler, target: &dyn Target) -> Outcome {
    let Ok(linked) = compiler.link() else {
        let messages = compiler.take_messages(false);
        return Err(if messages.contains("too large") {
            Mishap::TooLarge
        } else {
            Mishap::Refused(messages)
        });
    };
    let seed = linked.sources.iter().map(|source| source.text.len() as u64).sum();
    let options = EmulatorOptions { strict: true, seed, ..EmulatorOptions::default() };
    let mut session = Session::start(target, &linked.image, &options).unwrap();
    let mut console = MemoryConsole::new(&[]);
    // No warning covers a recursion, whose own cells can fill the smallest stacks.
    let is_shallow = target.processor().stack_depths.is_some_and(|depths| depths.data < 20);
    let recurs = || linked.sources.iter().any(|source| source.text.contains("fuel 1-"));
    let mut may_overflow =
        || is_shallow && recurs() || compiler.take_messages(false).contains("stack may need");
    match session.run(&mut console, CYCLE_LIMIT) {
        End::Exit => Ok((session.stack.unwrap(), printed_by_main(&console.output))),
        End::Fault(fault) if fault.contains("overflow") && may_overflow() => Err(Mishap::TooLarge),
        end => Err(Mishap::Stopped(end)),
    }
}

fn in_gforth(source: &str, target: &dyn Target) -> Option<Outcome> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(source.as_bytes()).unwrap();
    let (mut command, script) = (Command::new("gforth"), format!(".( {MAIN_BEGINS}) main space . bye"));
    let output = command.arg(file.path()).args(["-e", &script]).stdin(Stdio::null()).output().ok()?;
    let printed = printed_by_main(&output.stdout);
    Some(match printed.split_once(' ').map(|(text, result)| (text, result.trim().parse())) {
        Some((text, Ok(result))) => Ok((vec![target.processor().cell.wrap(result)], text.into())),
        _ => Err(Mishap::Refused(String::from_utf8_lossy(&output.stderr).into())),
    })
}
