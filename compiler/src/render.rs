//! Draws diagnostics.

use std::fmt::Write;

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};
use crossforth_ir::{Diagnostic, Severity, Span};

use crate::sources::Sources;

/// A longer line is named but not shown.
const WIDEST_LINE: usize = 400;

impl Sources {
    /// The text of a diagnostic, with a final line feed.
    pub(crate) fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let (kind, tint) = match diagnostic.severity {
            Severity::Error => ("error", Color::Red),
            Severity::Warning => ("warning", Color::Yellow),
        };
        let placed = diagnostic.labels.iter().filter(|(span, _)| span.file.0 != 0);
        let (drawn, listed): (Vec<_>, Vec<_>) = placed.partition(|(span, _)| self.can_draw(*span));
        let mut text = match drawn.first() {
            Some(_) => self.draw(diagnostic, ReportKind::Custom(kind, tint), &drawn, colour),
            None => format!("{kind}: {}\n", diagnostic.message),
        };
        // Writing to a string cannot fail.
        for (span, label) in listed {
            let _ = writeln!(text, "  at {}: {label}", self.place(*span));
        }
        for note in &diagnostic.notes {
            let _ = writeln!(text, "  note: {note}");
        }
        if let Some(help) = &diagnostic.help {
            let _ = writeln!(text, "  help: {help}");
        }
        text
    }

    fn can_draw(&self, span: Span) -> bool {
        let text = &self.file(span.file).text;
        let (Some(before), Some(after)) = (text.get(..span.start as usize), text.get(span.start as usize..))
        else {
            return false;
        };
        let line = [before.rsplit('\n').next(), after.split('\n').next()].map(Option::unwrap_or_default);
        let is_odd = |c: char| c.is_control() && c != '\t' || matches!(c, '\u{2028}' | '\u{2029}');
        line[0].len() + line[1].len() <= WIDEST_LINE
            && !line.iter().any(|part| part.contains(is_odd))
            && text.get(span.start as usize..span.end as usize).is_some_and(|word| !word.is_empty())
    }

    fn draw(
        &self,
        diagnostic: &Diagnostic,
        kind: ReportKind,
        labels: &[&(Span, String)],
        colour: bool,
    ) -> String {
        let name = |span: Span| self.file(span.file).path.display().to_string();
        let range = |span: Span| (name(span), span.start as usize..span.end as usize);
        let config = Config::new().with_color(colour).with_index_type(IndexType::Byte);
        let mut report =
            Report::build(kind, range(labels[0].0)).with_config(config).with_message(&diagnostic.message);
        // The fault's file comes first; within a file the labels follow the text.
        let mut ordered: Vec<_> = labels.iter().enumerate().collect();
        let rank = |span: Span| labels.iter().position(|(other, _)| other.file == span.file);
        ordered.sort_by_key(|(_, (span, _))| (rank(*span), span.start));
        for (order, (index, (span, label))) in (0..).zip(ordered) {
            let tint = if index == 0 { Color::Red } else { Color::Blue };
            let label = if label.is_empty() { "here" } else { label };
            report.add_label(Label::new(range(*span)).with_message(label).with_color(tint).with_order(order));
        }
        // ariadne would count these as line ends too, and an editor does not.
        let shown = |span: Span| self.file(span.file).text.replace(['\x0B', '\x0C'], " ");
        let files = labels.iter().map(|(span, _)| (name(*span), shown(*span)));
        let mut drawing = Vec::new();
        // Writing to a vector cannot fail.
        let _ = report.finish().write(ariadne::sources(files), &mut drawing);
        let drawing = String::from_utf8_lossy(&drawing);
        let mut lines: Vec<String> = drawing.lines().map(|line| line.trim_end().to_owned()).collect();
        if !colour {
            // ariadne colours a custom kind whatever it is told.
            lines[0] = format!("{kind}: {}", diagnostic.message);
        }
        lines.join("\n") + "\n"
    }
}
