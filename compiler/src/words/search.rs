//! Finding words, name tokens and the search order.

use std::rc::Rc;
use std::sync::Arc;

use super::{BuiltIn, word};
use crate::Compiler;
use crate::cell::{Cell, WordId};
use crate::dictionary::{Behaviour, FORTH};
use crate::fault::{Fault, Outcome, code};

/// Word lists in the search order; `environment?` gives the same figure.
const LONGEST_ORDER: usize = 64;

pub(super) const WORDS: &[BuiltIn] = &[
    word("find", "c-addr -- c-addr 0 | xt 1 | xt -1", |c| {
        let address = c.pop()?;
        let length = c.memory.fetch_unit(address)?.bits;
        let name = c.read_text(c.memory.offset(address, 1), length)?;
        let found = c.find(&name);
        c.stack.extend(found.is_none().then_some(address));
        c.push_found(found)
    }),
    word("search-wordlist", "c-addr u wid -- 0 | xt 1 | xt -1", |c| {
        c.search_wordlist().and_then(|found| c.push_found(found))
    }),
    word("find-name", "c-addr u -- nt | 0", |c| {
        c.pop_text().and_then(|name| c.push(c.find(&name).map_or(Cell::ZERO, Cell::token)))
    }),
    word("find-name-in", "c-addr u wid -- nt | 0", |c| {
        c.search_wordlist().and_then(|found| c.push(found.map_or(Cell::ZERO, Cell::token)))
    }),
    word("name>string", "nt -- c-addr u", |c| {
        let name = c.pop_name().map(|word| c.dictionary[word].name.clone())?;
        c.literal_text(name.as_bytes()).and_then(|address| c.push_text(address, name.len()))
    }),
    word("name>interpret", "nt -- xt | 0", |c| {
        let word = c.pop_name()?;
        let entry = &c.dictionary[word];
        c.push(if entry.immediate && entry.compile_only {
            Cell::ZERO
        } else {
            Cell::token(c.dictionary.resolve(word))
        })
    }),
    word("name>compile", "nt -- x xt", |c| {
        let word = c.pop_name()?;
        c.push(Cell::token(c.dictionary.resolve(word)))?;
        c.push(Cell::token(c.library_word(if c.dictionary[word].immediate {
            "execute"
        } else {
            "compile,"
        })?))
    }),
    word("immediate?", "nt -- flag", |c| {
        c.pop_name().and_then(|word| c.push_flag(c.dictionary[word].immediate))
    }),
    word("traverse-wordlist", "i*x xt wid -- j*x", |c| {
        let (list, visit) = (c.pop_wordlist()?, c.pop_word()?);
        for word in c.words_in(list)? {
            c.push(Cell::token(word))?;
            c.execute(visit)?;
            if !c.pop_flag()? {
                break;
            }
        }
        Ok(())
    }),
    word("forth-wordlist", "-- wid", |c| c.push(Cell::plain(FORTH))),
    word("wordlist", "-- wid", |c| c.new_wordlist(None).and_then(|list| c.push(Cell::plain(list)))),
    word("vocabulary", "\"name\" --", |c| {
        let (name, span) = c.parse_new_name()?;
        let list = c.new_wordlist(Some(name.clone()))?;
        c.define_as(name, span, Behaviour::Closure(Rc::new(move |c| c.replace_first_list(list)))).map(drop)
    }),
    word("forth", "--", |c| c.replace_first_list(FORTH)),
    word("get-current", "-- wid", |c| c.push(Cell::plain(c.dictionary.order.current))),
    word("set-current", "wid --", |c| c.pop_wordlist().map(|list| c.dictionary.order.current = list)),
    word("get-order", "-- widn ... wid1 n", |c| {
        c.stack.extend(c.dictionary.order.lists.iter().map(|&list| Cell::plain(list)));
        c.push_number(c.dictionary.order.lists.len() as i64)
    }),
    word("set-order", "widn ... wid1 n --", |c| {
        let lists = match c.pop_signed()? {
            ..0 => vec![FORTH, FORTH],
            count => (0..count).map(|_| c.pop_wordlist()).collect::<Outcome<Vec<_>>>()?,
        };
        if lists.len() > LONGEST_ORDER {
            return Err(Fault::throw(
                code::ORDER_OVERFLOW,
                format!("the search order holds at most {LONGEST_ORDER} lists"),
            ));
        }
        c.dictionary.order.lists = lists.into_iter().rev().collect();
        Ok(())
    }),
    word("previous", "--", |c| c.dictionary.order.lists.pop().map(drop).ok_or_else(empty_order)),
    word("order", "--", |c| {
        let order = &c.dictionary.order;
        let name = |&list: &u32| &*c.dictionary.wordlists[(list - FORTH) as usize];
        let searched: Vec<&str> = order.lists.iter().rev().map(name).collect();
        c.print(format!("{}    {} ", searched.join(" "), name(&order.current)).as_bytes())
    }),
    word("words", "--", |c| {
        let words = c.words_in(*c.dictionary.order.lists.last().ok_or_else(empty_order)?)?;
        let names: Vec<&str> = words.iter().map(|&word| &*c.dictionary[word].name).collect();
        c.print((names.join(" ") + "\n").as_bytes())
    }),
    word("see", "\"name\" --", see),
];

fn empty_order() -> Box<Fault> {
    Fault::throw(code::ORDER_UNDERFLOW, "the search order is empty")
}

impl Compiler<'_> {
    fn new_wordlist(&mut self, name: Option<Arc<str>>) -> Outcome<u32> {
        let list = FORTH + self.dictionary.wordlists.len() as u32;
        if list > self.model.mask() {
            return Err(Fault::throw(code::OUT_OF_RANGE, "there are more word lists than a cell can count"));
        }
        self.dictionary.wordlists.push(name.unwrap_or_else(|| format!("#{list}").into()));
        self.use_memory(64).map(|()| list)
    }

    fn pop_wordlist(&mut self) -> Outcome<u32> {
        let list = self.pop_number()?;
        let exists = (list.wrapping_sub(FORTH) as usize) < self.dictionary.wordlists.len();
        if exists {
            Ok(list)
        } else {
            Err(Fault::throw(code::WRONG_TYPE, format!("{list} is not a word list")))
        }
    }

    fn replace_first_list(&mut self, list: u32) -> Outcome {
        self.dictionary.order.lists.pop();
        self.dictionary.order.lists.push(list);
        Ok(())
    }

    fn search_wordlist(&mut self) -> Outcome<Option<WordId>> {
        let (list, name) = (self.pop_wordlist()?, self.pop_text()?);
        Ok(self.dictionary.search(&name, &[list], self.origin()))
    }

    fn push_found(&mut self, found: Option<WordId>) -> Outcome {
        let Some(word) = found else { return self.push(Cell::ZERO) };
        self.push(Cell::token(self.dictionary.resolve(word)))?;
        self.push_number(if self.dictionary[word].immediate { 1 } else { -1 })
    }

    /// The lines of source that defined a word, with their numbers.
    pub(crate) fn defining_lines(&self, word: WordId) -> Vec<(u32, &str)> {
        let (span, graph) = (self.dictionary[word].span, self.graph_of(word));
        let ends = graph.iter().flat_map(|graph| &graph.blocks).map(|block| block.span);
        let end = ends.filter(|end| end.file == span.file).max_by_key(|end| end.start).unwrap_or(span);
        let [first, last] = [span, end].map(|span| self.sources.line_and_column(span).0);
        let lines = (first..).zip(self.sources.lines_from(span));
        lines.take(last.saturating_sub(first) as usize + 1).collect()
    }

    /// Newest first.
    fn words_in(&mut self, list: u32) -> Outcome<Vec<WordId>> {
        self.spend(self.dictionary.revealed.len() as u64)?;
        let listed = |&word: &WordId| {
            self.dictionary[word].wordlist == list && self.dictionary.is_visible(word, self.origin())
        };
        Ok(self.dictionary.revealed.iter().rev().copied().filter(listed).collect())
    }
}

/// Prints the lines of source that defined a word.
fn see(compiler: &mut Compiler) -> Outcome {
    let word = compiler.expect_word()?;
    let text = match &compiler.defining_lines(word)[..] {
        [] => format!("`{}` is built in\n", compiler.dictionary[word].name),
        lines => lines.iter().map(|(_, line)| format!("{line}\n")).collect(),
    };
    compiler.print(text.as_bytes())
}
