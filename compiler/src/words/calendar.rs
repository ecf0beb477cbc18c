//! The date at compile time. No target has a calendar, so it is host-only.

use crossforth_ir::Diagnostic;

use super::{BuiltIn, word};
use crate::Compiler;
use crate::fault::{Fault, Outcome, code};

/// The end of the year 9999, in seconds since 1970.
const LAST_SECOND: u64 = 253_402_300_799;

pub(super) const WORDS: &[BuiltIn] =
    &[word("time&date", "-- second minute hour day month year", time_and_date)];

fn time_and_date(compiler: &mut Compiler) -> Outcome {
    let seconds = match compiler.environment.source_date() {
        Some(text) => {
            text.trim().parse().ok().filter(|&seconds| seconds <= LAST_SECOND).ok_or_else(|| {
                Fault::fatal(format!("SOURCE_DATE_EPOCH is `{text}`, which is no date"))
                    .help("set it to the seconds since 1970, as `date +%s` prints them")
            })?
        }
        None => read_clock(compiler)?,
    };
    let (year, month, day) = date_of(seconds / 86_400);
    // The years are counted off one by one.
    compiler.spend(year - 1970)?;
    let fields = [seconds % 60, seconds / 60 % 60, seconds / 3600 % 24, day, month, year];
    fields.into_iter().try_for_each(|field| compiler.push_number(field as i64))
}

fn read_clock(compiler: &mut Compiler) -> Outcome<u64> {
    let warning =
        Diagnostic::warning("`time&date` reads the clock, so the next build may give another image");
    compiler.report(
        warning.at(compiler.span(), "here").help("set SOURCE_DATE_EPOCH to the date that it should give"),
    );
    compiler.environment.clock().ok_or_else(|| Fault::throw(code::UNSUPPORTED, "there is no clock to read"))
}

/// The year, month and day that lie so many days after the first of January 1970.
fn date_of(mut days: u64) -> (u64, u64, u64) {
    let leap_day = |year: u64| u64::from(year.is_multiple_of(if year.is_multiple_of(100) { 400 } else { 4 }));
    let (mut year, mut month) = (1970, 0);
    while days >= 365 + leap_day(year) {
        days -= 365 + leap_day(year);
        year += 1;
    }
    let lengths = [31, 28 + leap_day(year), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    while days >= lengths[month] {
        days -= lengths[month];
        month += 1;
    }
    (year, month as u64 + 1, days + 1)
}
