//! The prompt's own commands. They are in no dictionary, so a file reads the same here as in a build.

use crossforth_ir::Origin;

use super::Order;
use crate::Compiler;
use crate::cell::Cell;
use crate::dictionary::HostFn;
use crate::fault::{Fault, Outcome};

/// Lines of a definition that `locate` shows, at most.
const LOCATED_LINES: usize = 16;

const COMMANDS: [(&str, HostFn); 10] = [
    (".s", show_stack),
    ("see", see),
    ("locate", locate),
    ("break", set_breakpoint),
    ("watch", |c| {
        let address = c.pop().and_then(|address| c.number_on_target(address))?;
        c.order(Order::Watch(address))
    }),
    ("unbreak", |c| c.order(Order::Unbreak)),
    ("debug", |c| {
        let word = c.expect_word()?;
        c.order(Order::Step).and_then(|()| c.run_typed(word))
    }),
    ("cycles", |c| c.order(Order::Cycles)),
    // The library's would end the program.
    ("quit", |c| {
        c.skip_line();
        Ok(())
    }),
    ("help", |c| c.order(Order::Help)),
];

pub(super) fn names() -> impl Iterator<Item = String> {
    COMMANDS.iter().map(|(name, _)| name.to_string())
}

impl Compiler<'_> {
    /// Carries out the name that was just parsed, if it is a command. The user's own words come first, so a command
    /// may also be spelled with `/` before it.
    pub(super) fn command(&mut self) -> Option<Outcome> {
        let name = self.parsed();
        let is_taken = self.find(name).is_some_and(|word| self.dictionary[word].origin == Origin::User);
        let name = name.strip_prefix(b"/").unwrap_or(name);
        let &(_, action) =
            COMMANDS.iter().find(|(command, _)| command.as_bytes().eq_ignore_ascii_case(name))?;
        (self.is_typed() && !is_taken).then(|| action(self))
    }

    fn order(&mut self, order: Order) -> Outcome {
        self.prompt()?.obey(order).map_err(Fault::fatal)
    }
}

/// Runs here, since a stack that fills the target's leaves no room there to print it.
fn show_stack(compiler: &mut Compiler) -> Outcome {
    let stack = compiler.stack.clone();
    let numbers = stack.iter().map(|&cell| compiler.number_on_target(cell).map(Cell::plain));
    compiler.stack = numbers.collect::<Outcome<_>>()?;
    let outcome = compiler.run_library(".s");
    compiler.stack = stack;
    outcome
}

fn see(compiler: &mut Compiler) -> Outcome {
    let word = compiler.expect_word()?;
    let word = compiler.dictionary.resolve(word);
    let name = compiler.dictionary[compiler.dictionary[word].on_target.unwrap_or(word)].name.clone();
    if compiler.is_host_only(word) {
        return Err(Fault::fatal(format!("`{name}` needs the compiler, and has no machine code"))
            .help(format!("`locate {name}` shows its source")));
    }
    let product = compiler.link_typed(word, Vec::new())?;
    let program = compiler.linked(product);
    compiler.order(Order::See(&name, program.into()))
}

fn locate(compiler: &mut Compiler) -> Outcome {
    let word = compiler.expect_word()?;
    let (entry, lines) = (&compiler.dictionary[word], compiler.defining_lines(word));
    let text = if lines.is_empty() {
        format!("`{}` is built in\n", entry.name)
    } else {
        let lines = lines.iter().take(LOCATED_LINES).map(|(number, line)| format!("{number:>4}  {line}\n"));
        format!("{}\n{}", compiler.sources.place(entry.span), lines.collect::<String>())
    };
    compiler.print(text.as_bytes())
}

fn set_breakpoint(compiler: &mut Compiler) -> Outcome {
    let name = compiler.expect_name()?;
    let (is_word, points) = (compiler.find(name.as_bytes()).is_some(), compiler.points().to_vec());
    compiler.order(Order::Break(&name, is_word, &points))
}
