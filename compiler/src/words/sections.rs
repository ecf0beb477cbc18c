//! The draft cross-compiler word set: its sections do their jobs, and its scopes are accepted.

use std::rc::Rc;

use super::{BuiltIn, word};
use crate::Compiler;
use crate::cell::DatumId;
use crate::dictionary::Behaviour;
use crate::fault::{Fault, Outcome, code};
use crate::memory::SectionKind;

/// Where new data and words go.
#[derive(Clone)]
pub(crate) struct Placement {
    /// The kind of section that `here` is in.
    pub kind: SectionKind,
    pub variables: SectionKind,
    /// The active section of each kind. All are the dictionary until the source declares its own.
    active: [usize; 3],
    /// The library's latest datum.
    pub library_datum: Option<DatumId>,
    /// Whether `compiler` is in force, which makes new words immediate.
    pub defines_compiler_words: bool,
}

impl Default for Placement {
    fn default() -> Self {
        let kind = SectionKind::Initialised;
        Self { kind, variables: kind, active: [0; 3], library_datum: None, defines_compiler_words: false }
    }
}

impl Placement {
    pub fn section_of(&self, kind: SectionKind) -> usize {
        match self.active[kind as usize] {
            0 => self.active[SectionKind::Initialised as usize],
            section => section,
        }
    }

    /// The section that `here` is in.
    pub fn section(&self) -> usize {
        self.section_of(self.kind)
    }
}

pub(super) const WORDS: &[BuiltIn] = &[
    word("host", "--", |c| scope(c, false)),
    word("interpreter", "--", |c| scope(c, false)),
    word("compiler", "--", |c| scope(c, true)),
    word("target", "--", |c| scope(c, false)),
    word("cdata", "--", |c| choose(c, SectionKind::Constant)),
    word("idata", "--", |c| choose(c, SectionKind::Initialised)),
    word("udata", "--", |c| choose(c, SectionKind::Uninitialised)),
    word("variables", "--", |c| {
        if c.placement.kind == SectionKind::Constant {
            return Err(Fault::throw(code::UNSUPPORTED, "variables cannot be in CDATA"));
        }
        c.placement.variables = c.placement.kind;
        Ok(())
    }),
    word("section", "low high \"name\" --", section),
    word("org", "addr --", org),
    word("reserve", "u -- addr", |c| {
        let (size, span) = (c.pop_number()?, c.span());
        let section = c.placement.section_of(SectionKind::Uninitialised);
        c.memory.align(section, span)?;
        let address = c.memory.begin_region(section, "(reserved)".into(), span);
        c.memory.allot(section, size.into(), span)?;
        c.push(address)
    }),
];

fn scope(compiler: &mut Compiler, defines_compiler_words: bool) -> Outcome {
    compiler.placement.defines_compiler_words = defines_compiler_words;
    Ok(())
}

fn choose(compiler: &mut Compiler, kind: SectionKind) -> Outcome {
    compiler.placement.kind = kind;
    Ok(())
}

/// A section is cut to the data memory that is still free.
fn section(compiler: &mut Compiler) -> Outcome {
    let (high, low) = (u64::from(compiler.pop_number()?), u64::from(compiler.pop_number()?));
    let (kind, memory) = (compiler.placement.kind, &mut compiler.memory);
    let arenas = memory.arena_addresses().map(|arena| arena.start);
    let range =
        low.max(memory.sections[0].pointer)..arenas.fold((high + 1).min(memory.allottable_end()), u64::min);
    let overlapped = memory.sections[1..]
        .iter()
        .find(|other| other.range.start < range.end && range.start < other.range.end);
    let fault = |why: String| {
        Fault::throw(code::BAD_ADDRESS, format!("the section from ${low:X} to ${high:X} {why}"))
    };
    let index = match overlapped {
        Some(other) => return Err(fault(format!("overlaps the one from ${:X}", other.range.start))),
        None if !range.is_empty() => memory.add_section(kind, range),
        // It names program memory, which data words cannot read: its data joins the dictionary.
        None if kind == SectionKind::Constant && low <= high => 0,
        None => {
            let free = format!(
                "data memory is free from ${:X} to ${:X}",
                memory.sections[0].pointer,
                memory.range.end - 1
            );
            return Err(fault("holds no free data memory".into()).note(free));
        }
    };
    let activate = move |compiler: &mut Compiler| {
        compiler.placement.active[kind as usize] = index;
        Ok(())
    };
    activate(compiler)?;
    compiler.define(Behaviour::Closure(Rc::new(activate))).map(drop)
}

fn org(compiler: &mut Compiler) -> Outcome {
    let (address, index) = (u64::from(compiler.pop_number()?), compiler.placement.section());
    let section = &mut compiler.memory.sections[index];
    if !(section.range.start..=section.range.end).contains(&address) {
        let (low, high) = (section.range.start, section.range.end - 1);
        return Err(Fault::throw(
            code::BAD_ADDRESS,
            format!("${address:X} is outside the section from ${low:X} to ${high:X}"),
        ));
    }
    if address < section.pointer {
        return Err(Fault::throw(
            code::BAD_ADDRESS,
            format!("`org` goes back from ${:X} to ${address:X}", section.pointer),
        )
        .help("lay a section out in rising order, or give the lower part a section of its own"));
    }
    (section.pointer, section.region) = (address, None);
    Ok(())
}
