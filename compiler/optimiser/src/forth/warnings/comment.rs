//! Holds a stack comment against an effect.

use crossforth_ir::{StackComment, parse_stack_comment};

/// If no reading of the comment fits the effect: the cells that it most likely means to take and to leave.
pub(super) fn contradicts(text: &str, takes: i64, gives: i64) -> Option<(i64, i64)> {
    let comment = StackComment::parse(text).filter(|comment| !comment.has_alternatives())?;
    let declared = parse_stack_comment(text)?;
    let ((least_in, most_in), (least_out, most_out)) =
        (widths(&comment.inputs[0]), widths(&comment.outputs[0]));
    let fits = |inputs: i64| (least_out..=most_out).contains(&(inputs - takes + gives));
    (!(least_in.max(takes)..=most_in).any(fits)).then_some((declared.inputs.into(), declared.outputs.into()))
}

/// The fewest and the most cells that some items can stand for.
fn widths(items: &[&str]) -> (i64, i64) {
    items
        .iter()
        .map(|item| width(&item.to_lowercase()))
        .fold((0, 0), |sum, item| (sum.0 + item.0, sum.1 + item.1))
}

fn width(item: &str) -> (i64, i64) {
    let stem = item.trim_start_matches(['+', '-']).split(|c: char| !c.is_alphabetic()).next().unwrap_or(item);
    let is_remark =
        item.starts_with(['<', '"', '\'', '[', '(']) || matches!(stem, "ccc" | "nothing" | "never");
    let is_double =
        matches!(stem, "ud" | "xd") || stem.starts_with('d') && stem.len() <= 2 || stem.starts_with("double");
    let is_pair = matches!(stem, "s" | "str" | "string" | "text" | "name")
        || item.contains(['$', ','])
        || item.contains("addr/");
    (i64::from(!is_remark), 1 + i64::from(is_double || is_pair))
}

#[cfg(test)]
mod tests {
    use super::contradicts;

    #[test]
    fn a_comment_is_wrong_only_if_no_reading_fits() {
        for (text, takes, gives) in [
            ("a b -- a c", 1, 1),
            ("d1 d2 -- d3", 4, 2),
            ("a b c d -- e", 4, 1),
            ("str -- n", 2, 1),
            ("n \"name\" --", 1, 0),
            ("i*x -- j*x", 3, 0),
            ("just a remark", 1, 2),
        ] {
            assert_eq!(contradicts(text, takes, gives), None, "{text}");
        }
        assert_eq!(contradicts("a b -- c", 1, 1), Some((2, 1)));
        assert_eq!(contradicts("n -- n", 2, 2), Some((1, 1)));
        assert_eq!(contradicts("--", 0, 1), Some((0, 0)));
    }
}
