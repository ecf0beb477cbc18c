//! The error for a name that nothing recognizes, with the likeliest cause.

use crossforth_ir::Origin;

use crate::cell::WordId;
use crate::dictionary::{Behaviour, Word};
use crate::fault::{Fault, code};
use crate::{Compiler, numbers};

/// Characters of a name that a message shows.
const LONGEST_SHOWN: usize = 60;
/// Words that newcomers join to what follows them.
const PARSING_WORDS: [&str; 9] = [".\"", "s\"", "s\\\"", "c\"", "abort\"", ".(", "(", "\\", ":"];
const DEFINING_WORDS: [&str; 6] = ["variable", "constant", "create", "value", "defer", "buffer:"];
/// The portable libraries that a program must ask for.
const OPTIONAL_LIBRARIES: [&str; 4] = ["cell-float.fs", "rectypes.fs", "tasks.fs", "realtime.fs"];

impl Compiler<'_> {
    /// The error for the name that was just parsed.
    pub(crate) fn unknown_word(&self, name: &[u8]) -> Box<Fault> {
        let name = String::from_utf8_lossy(name);
        let mut fault = Fault::throw(code::UNKNOWN_WORD, format!("unknown word `{}`", shown(&name)));
        if self.input.file.is_some() {
            fault = fault.at(self.parsed_span(), "not defined");
        }
        if self.machine.catching > 0 { fault } else { self.add_cause(fault, &name) }
    }

    /// Whether the name that was just parsed looks like the start of a new definition.
    pub(crate) fn follows_colon(&self) -> bool {
        self.input.line()[..self.input.parsed.start].trim_ascii() == b":"
    }

    /// The defining word before the name that was just parsed, if the line is laid out as one outside any definition.
    fn defining_word_before(&self, open: &Word) -> Option<&'static str> {
        let before = &self.input.line()[..self.input.parsed.start];
        let is_outer = self.input.file.is_some()
            && (open.span.start as usize) < self.input.line_start()
            && !before.first()?.is_ascii_whitespace();
        let last = before.trim_ascii().rsplit(u8::is_ascii_whitespace).next()?;
        DEFINING_WORDS.into_iter().find(|word| is_outer && word.as_bytes().eq_ignore_ascii_case(last))
    }

    /// The name with a blank where it seems to lack one.
    fn with_blank(&self, name: &str) -> Option<String> {
        let begins =
            |word: &&str| name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        let before_semicolon = name.strip_suffix(';').filter(|word| {
            self.find(word.as_bytes()).is_some() || numbers::parse(word.as_bytes(), 10).is_some()
        });
        let at = PARSING_WORDS.into_iter().find(begins).or(before_semicolon)?.len();
        (at < name.len()).then(|| format!("{} {}", &name[..at], shown(&name[at..])))
    }

    /// Whether a file of the library, or one that it requires, has a line that begins so.
    fn library_has_line(&self, file: &str, start: &str) -> bool {
        let (mut files, mut read) = (vec![file], 0);
        while let Some(&file) = files.get(read) {
            for line in self.library_text(file).unwrap_or_default().lines() {
                if line.starts_with(start) {
                    return true;
                }
                let required = line.strip_prefix("require ").filter(|required| !files.contains(required));
                files.extend(required);
            }
            read += 1;
        }
        false
    }

    /// Names the optional libraries that define a word.
    fn add_libraries(&self, fault: Box<Fault>, name: &str) -> Box<Fault> {
        let start = format!(": {} (", name.to_ascii_lowercase());
        let files = OPTIONAL_LIBRARIES
            .into_iter()
            .filter(|file| !name.starts_with('(') && self.library_has_line(file, &start));
        match &files.map(|file| format!("`require {file}`")).collect::<Vec<_>>()[..] {
            [] => fault,
            phrases => fault.note(format!("{} defines a word of that name", phrases.join(" or "))),
        }
    }

    fn add_cause(&self, fault: Box<Fault>, name: &str) -> Box<Fault> {
        let is_named = |word: &Word| word.name.eq_ignore_ascii_case(name);
        if let Some(definition) = self.definitions.first() {
            let open = &self.dictionary[definition.word];
            if let Some(word) =
                self.follows_colon().then_some(":").or_else(|| self.defining_word_before(open))
            {
                return fault.also(
                    open.span,
                    format!("this definition has no `;`, so the `{word}` is compiled into it"),
                );
            }
            if definition.reveals.is_some_and(|word| is_named(&self.dictionary[word])) {
                return fault.help("a word calls itself with `recurse`");
            }
            let mut since = self.dictionary.words[definition.word.index()..].iter();
            if let Some(local) =
                since.rfind(|word| matches!(word.behaviour, Behaviour::Local { .. }) && is_named(word))
            {
                return fault.also(local.span, "this local is out of scope").note(
                    "a local is visible where every path has passed its declaration, and not inside a quotation",
                );
            }
        }
        let is_hidden = |word: &WordId| {
            self.dictionary[*word].origin == Origin::User && is_named(&self.dictionary[*word])
        };
        let base = self.memory.peek(self.known.base).bits;
        if let Some(word) = self.dictionary.revealed.iter().copied().rfind(is_hidden) {
            fault.also(self.dictionary[word].span, "this one is in a word list outside the search order")
        } else if base != 10 && numbers::parse(name.as_bytes(), 10).is_some() {
            fault.note(format!("`base` is {base}, so this is no number either"))
        } else if name.contains(|c: char| c.is_ascii_digit()) && format!("{name}0").parse::<f64>().is_ok() {
            fault
                .note("there are no floating-point literals")
                .help("`require cell-float.fs` gives floats of one cell")
        } else {
            self.add_spelling(self.add_libraries(fault, name), name)
        }
    }

    fn add_spelling(&self, fault: Box<Fault>, name: &str) -> Box<Fault> {
        let nearest = self.dictionary.nearest(name, self.origin());
        // Many a helper's name is in parentheses, and one that is misspelt is no comment.
        let is_helper = name.starts_with('(') && nearest.is_some_and(|word| word.starts_with('('));
        match (self.with_blank(name).filter(|_| !is_helper), nearest) {
            (Some(spaced), _) => fault.help(format!("only blanks separate words: did you mean `{spaced}`?")),
            (None, Some(nearest)) => fault.help(format!("did you mean `{nearest}`?")),
            (None, None) => fault,
        }
    }
}

fn shown(name: &str) -> String {
    name.chars().take(LONGEST_SHOWN).map(spell_out).collect()
}

/// Spells out a character that would not show, such as a pasted no-break space.
fn spell_out(c: char) -> String {
    let invisible = c.is_control() || c.is_whitespace() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{FEFF}');
    if invisible { c.escape_unicode().to_string() } else { c.to_string() }
}
