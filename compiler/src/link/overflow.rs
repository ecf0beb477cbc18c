//! The error for a program that is too large.

use std::cmp::Reverse;

use crossforth_ir::{Diagnostic, Level, value};
use crossforth_targets::PieceKind;

use super::place::{Overflow, Placed};
use crate::Compiler;

/// Words and data that the error for too large a program points at.
const BIGGEST_SHOWN: usize = 5;

impl Compiler<'_> {
    pub(super) fn does_not_fit(
        &self,
        program: &value::Program,
        placed: &Placed,
        overflow: Overflow,
    ) -> Diagnostic {
        let data_unit = if self.model.units == 1 { "cells" } else { "bytes" };
        let (what, excess, unit) = match overflow {
            Overflow::Code(excess) => ("code", excess, "bytes"),
            Overflow::Data(excess) => ("data", excess, data_unit),
            Overflow::Both(excess) => ("program", excess, "bytes"),
        };
        let words = placed.generated.pieces.iter().filter_map(|piece| match piece.kind {
            PieceKind::Function(id) if !matches!(overflow, Overflow::Data(_)) => {
                Some((piece.size, &program.function(id).name, program.function(id).span))
            }
            _ => None,
        });
        let data = program.objects.iter().filter(|_| !matches!(overflow, Overflow::Code(_)));
        let mut parts: Vec<_> =
            words.chain(data.map(|object| (object.size, &object.name, object.span))).collect();
        parts.sort_by_key(|&(size, ..)| Reverse(size));
        let target = &self.target.description().base;
        let mut error = Diagnostic::error(format!(
            "the {what} does not fit in {target}: it is {excess} {unit} too large"
        ));
        for (size, name, span) in parts.into_iter().take(BIGGEST_SHOWN) {
            let label = format!("`{name}` takes {size} {unit}");
            error = if self.sources.is_library(span) {
                error.note(format!("the library's {label}"))
            } else {
                error.at(span, label)
            };
        }
        match self.options.level {
            Level::Direct | Level::Cheap => error.help("-Os makes smaller code"),
            _ => error,
        }
    }
}
