//! Lines from the user: edited on a terminal, and bare from a pipe.

use std::io::IsTerminal;
use std::path::PathBuf;

use crossforth_compiler::Halt;
use crossforth_image::decode_text;
use crossforth_targets::Console;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use crate::failure::Failure;
use crate::terminal::Terminal;
use crate::{output, signals};

/// The names that Tab completes.
struct Names(Vec<String>);

impl Completer for Names {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor].rfind([' ', '\t']).map_or(0, |blank| blank + 1);
        let typed = line[start..cursor].to_lowercase();
        let mut names: Vec<_> =
            self.0.iter().filter(|name| name.to_lowercase().starts_with(&typed)).cloned().collect();
        names.sort();
        names.dedup();
        Ok((start, names))
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::Helper for Names {}

/// The console, which the prompt, the debugger and the target share.
pub struct Lines {
    pub terminal: Terminal,
    /// A line that was read for one prompt, and belongs to the next.
    pub unread: Option<String>,
    editor: Option<Editor<Names, DefaultHistory>>,
}

fn history_file() -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(".crossforth_history"))
}

impl Lines {
    /// Takes over stdin.
    pub fn open() -> Self {
        let config = Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
        let mut editor = std::io::stdin().is_terminal().then(|| Editor::with_config(config).ok()).flatten();
        if let (Some(editor), Some(file)) = (&mut editor, history_file()) {
            // There is none the first time.
            editor.load_history(&file).ok();
        }
        Self { terminal: Terminal::default(), unread: None, editor }
    }

    /// Saves the history.
    pub fn close(&mut self) {
        self.terminal.finish_line();
        self.terminal.keyboard.release();
        if let (Some(editor), Some(file)) = (&mut self.editor, history_file()) {
            editor.append_history(&file).ok();
        }
    }

    /// Whether a person is typing.
    pub fn is_interactive(&self) -> bool {
        self.editor.is_some()
    }

    /// Sets the names that Tab completes.
    pub fn complete_with(&mut self, names: Vec<String>) {
        if let Some(editor) = &mut self.editor {
            editor.set_helper(Some(Names(names)));
        }
    }

    /// The next line; none at the end of the input, or after any signal but Ctrl-C.
    pub fn read(&mut self, prompt: &str) -> Option<String> {
        self.terminal.finish_line();
        self.terminal.keyboard.release();
        loop {
            signals::take_interrupt();
            if signals::signalled() {
                return None;
            }
            if let Some(line) = self.unread.take() {
                return Some(line);
            }
            match self.editor.as_mut().map(|editor| editor.readline(prompt)) {
                Some(Err(ReadlineError::Interrupted)) => {}
                Some(line) => return line.ok(),
                None => return self.read_piped(),
            }
        }
    }

    fn read_piped(&mut self) -> Option<String> {
        let mut line = Vec::new();
        while line.last() != Some(&b'\n') {
            match self.terminal.wait() {
                Some(byte) => line.push(byte),
                None if signals::take_interrupt() => continue,
                None if line.is_empty() => return None,
                None => break,
            }
            self.terminal.take();
        }
        Some(decode_text(&line).trim_end_matches('\n').into())
    }

    /// Prints whole lines, after whatever the target has printed.
    pub fn say(&mut self, text: &str) {
        self.terminal.flush();
        let line_break = if std::mem::take(&mut self.terminal.mid_line) { "\n" } else { "" };
        output::print(format_args!("{line_break}{text}")).ok();
    }

    /// Prints why the target did not come back.
    pub fn complain(&mut self, message: String) -> Halt {
        self.terminal.finish_line();
        Failure::Program(message).report();
        Halt::Failed
    }
}
