//! Comments that allow a warning at one place.

use crate::source::{Diagnostic, Source};

const MARK: &str = "// allow:";

/// Whether a comment on the warning's line, or alone on the line above, names it.
pub fn is_allowed(warning: &Diagnostic, source: &Source) -> bool {
    let file = source.file(warning.span.start);
    let (before, after) = file.text.split_at(warning.span.start - file.start);
    warning.name.is_some_and(|name| allows(before, after, name))
}

/// The two texts are a file up to a place, and from there on.
fn allows(before: &str, after: &str, name: &str) -> bool {
    let own = after
        .lines()
        .next()
        .and_then(|line| line.split_once(MARK))
        .map(|(_, names)| names);
    let above = before
        .rsplit('\n')
        .nth(1)
        .and_then(|line| line.trim_start().strip_prefix(MARK));
    let mut words = own
        .into_iter()
        .chain(above)
        .flat_map(|names| names.split([',', ' ', '\t', '\r']));
    words.any(|word| word == name)
}

#[cfg(test)]
mod tests {
    use super::allows;

    #[test]
    fn a_comment_covers_its_own_line_or_the_next() {
        assert!(allows(
            "  ",
            "await x // allow: never-true, deadlock\n",
            "deadlock"
        ));
        assert!(allows(
            "  // allow: deadlock\r\n  ",
            "await x\n",
            "deadlock"
        ));
        assert!(!allows(
            "  await y; // allow: deadlock\n  ",
            "await x\n",
            "deadlock"
        ));
        assert!(!allows("  ", "await x // allow: never-true\n", "deadlock"));
        assert!(!allows("  ", "await x\n// allow: deadlock", "deadlock"));
    }
}
