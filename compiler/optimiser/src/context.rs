//! What every pass is given besides the program.

use std::fmt::{Display, Write};

use crossforth_ir::value;

use crate::improve::Driver;
use crate::{Log, Options, promote};

/// The setting of one run of the optimiser.
pub(crate) struct Context<'a> {
    pub options: &'a Options,
    pub log: &'a mut Log,
}

impl Context<'_> {
    /// Prints the program if that was asked for after this pass.
    pub fn dump(&mut self, pass: &str, program: &impl Display) {
        if self.options.dump_after.iter().any(|wanted| wanted == pass || wanted == "all") {
            // Writing to a string cannot fail.
            let _ = write!(self.log.dump, "\\ after {pass}\n{program}\n");
        }
    }

    /// Ends a pass on the value form: prints the program if asked, and verifies it in a debug build.
    pub fn after(&mut self, pass: &str, program: &value::Program) {
        self.dump(pass, program);
        if cfg!(debug_assertions)
            && let Err(fault) = crossforth_ir::verify(program)
        {
            panic!("{program}\nafter `{pass}`: {fault}");
        }
    }
}

impl Driver for Context<'_> {
    fn promote(&mut self, program: &mut value::Program) {
        promote::run(program);
    }

    fn passed(&mut self, pass: &str, program: &value::Program) {
        self.after(pass, program);
    }
}
