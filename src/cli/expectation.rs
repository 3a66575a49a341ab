//! The `// expect: CLAIM VERDICT [OBLIGATION]` lines of a spec, and whether a result meets one.

use unicode_normalization::UnicodeNormalization;

use crate::report::{Decided, Named, OBLIGATIONS, verdict_of};
use crate::source::{Diagnostic, Span, suggestion};
use crate::syntax::lexer::COMMENT_ENDS;
use crate::verdict::Verdict::{self, Proved, Refuted, Unknown, Vacuous};

const FORM: &str = "write `// expect: CLAIM VERDICT [OBLIGATION]`";

/// Each word that may stand for the verdict, with the verdicts that meet it.
const VERDICTS: [(&str, &[Verdict]); 6] = [
    ("proved", &[Proved]),
    ("refuted", &[Refuted]),
    ("vacuous", &[Vacuous]),
    ("unknown", &[Unknown]),
    ("not-proved", &[Refuted, Unknown]),
    ("not-refuted", &[Proved, Vacuous, Unknown]),
];

pub struct Expectation {
    pub span: Span,
    /// A position in the spec's claims.
    pub claim: usize,
    word: &'static str,
    meets: &'static [Verdict],
    obligation: Option<&'static str>,
}

/// The expectations in a file's text, given the names of its claims.
pub fn read(text: &str, claims: &[&str]) -> Result<Vec<Expectation>, Vec<Diagnostic>> {
    let mut found = Vec::new();
    let mut errors = Vec::new();
    let mut start = 0;
    for whole in text.split_inclusive(COMMENT_ENDS) {
        let line = whole.trim_end_matches(COMMENT_ENDS);
        let end = start + line.len();
        let from = |opening| {
            let at = line.find(opening)?;
            Some((&line[at + 2..], Span::new(start + at, end)))
        };
        let exact = from("//").and_then(|(comment, span)| {
            Some((comment.trim_start().strip_prefix("expect:")?, span))
        });
        let mut comments = from("//").into_iter().chain(from("/*"));
        if let Some((words, span)) = exact {
            match Expectation::parse(words, span, claims) {
                Ok(expectation) => found.push(expectation),
                Err(error) => errors.push(error),
            }
        } else if let Some((_, span)) = comments.find(|(text, _)| is_near_miss(text, claims)) {
            let message = "this is nearly an expectation, and would not be checked";
            errors.push(Diagnostic::error(span, message).with_help(FORM));
        }
        start += whole.len();
    }
    if errors.is_empty() {
        Ok(found)
    } else {
        Err(errors)
    }
}

/// Whether a comment starts with a word like `expect`, and goes on as an expectation would and prose would not.
fn is_near_miss(comment: &str, claims: &[&str]) -> bool {
    // It has been switched off on purpose.
    if comment.starts_with(" //") {
        return false;
    }
    let comment: String = comment.nfc().collect();
    let words: Vec<_> = comment
        .split(|c: char| !unicode_ident::is_xid_continue(c) && c != '-')
        .filter(|word| !matches!(*word, "" | "-"))
        .collect();
    let [first, rest @ ..] = &words[..] else {
        return false;
    };
    let is_like = |word: &str, model| strsim::osa_distance(&word.to_lowercase(), model) <= 1;
    let is_verdict = |word: &&str| VERDICTS.iter().any(|(name, _)| is_like(word, name));
    let names_claim = rest.first().is_some_and(|word| claims.contains(word));
    let names_verdict = rest.iter().take(3).any(is_verdict);
    if first.to_lowercase().starts_with("expect") {
        let is_brief = rest.len() <= 3;
        names_claim && names_verdict
            || is_brief && (names_claim || names_verdict || comment.contains(':'))
    } else {
        strsim::osa_distance(&first.to_lowercase(), "expect") <= 2 && names_claim && names_verdict
    }
}

impl Expectation {
    fn parse(words: &str, span: Span, claims: &[&str]) -> Result<Expectation, Diagnostic> {
        let (claim, verdict, obligation) = match words.split_whitespace().collect::<Vec<_>>()[..] {
            [claim, verdict] => (claim, verdict, None),
            [claim, verdict, obligation] => (claim, verdict, Some(obligation)),
            _ => return Err(Diagnostic::error(span, FORM)),
        };
        let find = |word: &str, what: &str, known: &[&str]| {
            known.iter().position(|name| *name == word).ok_or_else(|| {
                let mut error = Diagnostic::error(span, format!("there is no {what} `{word}`"));
                error.help = suggestion(word, known.iter().copied());
                error
            })
        };
        let claim = find(&claim.nfc().collect::<String>(), "claim", claims)?;
        let (word, meets) = VERDICTS[find(verdict, "verdict", &VERDICTS.map(|(name, _)| name))?];
        let kinds: Vec<_> = OBLIGATIONS.iter().map(Named::name).collect();
        let obligation = obligation
            .map(|word| find(word, "obligation", &kinds).map(|at| kinds[at]))
            .transpose()?;
        Ok(Expectation {
            span,
            claim,
            word,
            meets,
            obligation,
        })
    }

    /// How the result differs from what is expected, if it does.
    pub fn mismatch(&self, decided: &Decided) -> Option<String> {
        let name = &decided.claim.name;
        let differs = |subject: String, found: Verdict| {
            let expected = self.word;
            (!self.meets.contains(&found))
                .then(|| format!("{subject} is {}, but {expected} was expected", found.name()))
        };
        if let Some(mismatch) = differs(format!("`{name}`"), decided.result.verdict) {
            return Some(mismatch);
        }
        let kind = self.obligation?;
        let obligations = decided.obligations();
        match obligations.iter().find(|found| found.kind.name() == kind) {
            Some(found) => differs(format!("`{kind}` of `{name}`"), verdict_of(&found.outcome)),
            None => Some(format!("`{name}` has no obligation `{kind}`")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_is_nearly_an_expectation_is_refused() {
        for line in [
            "// expected: S proved",
            "// Expect: S proved",
            "// EXPECT: S refuted invariant",
            "// expect S proved",
            "// expect : S proved",
            "// expects: T holds",
            "// expect - S is not-proved",
            "// exepct: S proved",
            "// except: S proved",
            "/// expect: S proved",
            "/* expect: S proved */",
            "system S { } // Expected: S refuted, since x is 2 in the end",
        ] {
            let errors = read(line, &["S"]).err().unwrap_or_default();
            assert!(
                matches!(&errors[..], [error] if error.message.contains("nearly")),
                "{line}"
            );
        }
    }

    #[test]
    fn a_line_separator_ends_a_comment() {
        let text = "// Prose.\u{2028}// expect: S proved\u{2029}// expect: T refuted";
        assert!(read(text, &["S", "T"]).is_ok_and(|all| all.len() == 2));
    }

    #[test]
    fn prose_is_no_expectation() {
        for line in [
            "// Expect a deadlock when both wait.",
            "// Expected: the lock is free in the end",
            "// except S",
            "// We expect: S proved",
            "// // expect: S proved",
        ] {
            assert!(read(line, &["S"]).is_ok_and(|all| all.is_empty()), "{line}");
        }
    }
}
