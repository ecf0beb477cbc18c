//! Drives the binary as a user would.
#![allow(dead_code, reason = "each test file uses a part")]

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

pub const LEVELS: [&str; 4] = ["-O0", "-O1", "-O2", "-Os"];
pub const TARGETS: [&str; 12] = [
    "j1", "j1a", "j1b", "ucore16", "ucore16b", "ucore27", "ucore32", "ucore32b", "ucore32f", "nige", "t414",
    "t800",
];

/// One target of each family.
pub const FAMILIES: [&str; 4] = ["j1a", "ucore32b", "nige", "t800"];

/// How a command ended.
#[derive(Debug)]
pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
    pub stdout_bytes: Vec<u8>,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code().expect("killed by a signal"),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
            stdout_bytes: output.stdout,
        }
    }
}

impl Outcome {
    /// The output of a command that must have succeeded.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, 0, "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    /// The messages of a command that must have ended with `status`.
    #[track_caller]
    pub fn failure(self, status: i32) -> String {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self.stderr
    }
}

/// The absolute path of a file of the repository.
pub fn repository(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// An empty folder to run commands in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder that holds `source` as `main.fs`.
    pub fn with_main(source: &str) -> Self {
        let folder = Self::empty();
        folder.write("main.fs", source);
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    pub fn crossforth(&self, arguments: &[&str]) -> Outcome {
        self.crossforth_with_input(arguments, b"")
    }

    pub fn crossforth_with_input(&self, arguments: &[&str], input: &[u8]) -> Outcome {
        let mut child = self.process(arguments).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.to_vec());
        // The program may end without reading it all.
        std::thread::spawn(move || stdin.write_all(&input).ok());
        child.wait_with_output().unwrap().into()
    }

    /// The command, with pipes, for a test that starts it in its own way.
    pub fn process(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_crossforth"));
        command.args(arguments).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Runs a command whose arguments are separated by single blanks.
    pub fn command(&self, line: &str) -> Outcome {
        self.crossforth(&line.split(' ').collect::<Vec<_>>())
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The output of another program, which must succeed and have nothing to complain of.
    #[track_caller]
    pub fn tool(&self, line: &str) -> String {
        let output = Command::new("sh").args(["-c", line]).current_dir(self.0.path()).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(output.status.success() && stderr.is_empty(), "{line}\n{stdout}{stderr}");
        stdout
    }
}

/// Compiles and runs `source`.
pub fn run(source: &str, target: &str, level: &str) -> Outcome {
    Folder::with_main(source).crossforth(&[
        "run",
        "main.fs",
        "-t",
        target,
        level,
        "--max-cycles",
        "200000000",
    ])
}

/// Whether an outside judge is installed. Without it a test says that it was skipped, and under `CI=true` it fails.
pub fn installed(tool: &str) -> bool {
    let found = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .any(|at| at.join(tool).is_file());
    assert!(found || std::env::var("CI").as_deref() != Ok("true"), "{tool} is not installed");
    if !found {
        // Written past the test harness, which hides what a passing test prints.
        writeln!(std::io::stderr(), "skipped: {tool} is not installed").ok();
    }
    found
}
