//! The error for a name that nothing recognizes, with the likeliest cause.

use crossforth_ir::Origin;

use crate::cell::WordId;
use crate::dictionary::{Behaviour, Word};
use crate::fault::{Fault, code};
use crate::{Compiler, numbers};

/// Characters of a name that a message shows.
const LONGEST_SHOWN: usize = 60;

impl Compiler<'_> {
    /// The error for the name that was just parsed.
    pub(crate) fn unknown_word(&self, name: &[u8]) -> Box<Fault> {
        let name = String::from_utf8_lossy(name);
        let shown: String = name.chars().take(LONGEST_SHOWN).map(spell_out).collect();
        let mut fault = Fault::throw(code::UNKNOWN_WORD, format!("unknown word `{shown}`"));
        if self.input.file.is_some() {
            fault = fault.at(self.parsed_span(), "not defined");
        }
        if self.machine.catching > 0 { fault } else { self.add_cause(fault, &name) }
    }

    /// Whether the name that was just parsed looks like the start of a new definition.
    pub(crate) fn follows_colon(&self) -> bool {
        self.input.line()[..self.input.parsed.start].trim_ascii() == b":"
    }

    fn add_cause(&self, fault: Box<Fault>, name: &str) -> Box<Fault> {
        let is_named = |word: &Word| word.name.eq_ignore_ascii_case(name);
        if let Some(definition) = self.definitions.first() {
            let open = &self.dictionary[definition.word];
            if self.follows_colon() {
                return fault.also(open.span, "this definition has no `;`, so the `:` is compiled into it");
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
        } else if let Some(nearest) = self.dictionary.nearest(name, self.origin()) {
            fault.help(format!("did you mean `{nearest}`?"))
        } else {
            fault
        }
    }
}

/// Spells out a character that would not show, such as a pasted no-break space.
fn spell_out(c: char) -> String {
    let invisible = c.is_control() || c.is_whitespace() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{FEFF}');
    if invisible { c.escape_unicode().to_string() } else { c.to_string() }
}
