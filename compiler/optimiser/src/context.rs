//! What every pass is given besides the program.

use std::fmt::{Display, Write};

use crossforth_ir::{stack, value};

use crate::improve::Driver;
use crate::{Log, Options, promote, restack};

/// The setting of one run of the optimiser.
pub(crate) struct Context<'a> {
    pub options: &'a Options,
    pub log: &'a mut Log,
    /// Collects the program after each pass, if that is wanted.
    pub stages: Option<&'a mut Vec<(String, stack::Program)>>,
}

impl Context<'_> {
    /// Prints the program if that was asked for after this pass.
    fn dump(&mut self, pass: &str, program: &impl Display) {
        if self.options.dump_after.iter().any(|wanted| wanted == pass || wanted == "all") {
            // Writing to a string cannot fail.
            let _ = write!(self.log.dump, "\\ after {pass}\n{program}\n");
        }
    }

    /// Ends a pass on the stack form.
    pub fn after_stack_pass(&mut self, pass: &str, program: &stack::Program) {
        self.dump(pass, program);
        if let Some(stages) = &mut self.stages {
            stages.push((pass.into(), program.clone()));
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
        if let Some(stages) = &mut self.stages {
            stages.push((pass.into(), restack::program(program)));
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
