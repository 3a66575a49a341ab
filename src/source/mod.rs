//! Source text, places in it, and messages about those places.

mod decode;
pub mod limits;

/// A range of bytes in [`Source::text`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Span {
        Span { start, end }
    }

    /// The smallest span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }
}

/// One spec file, decoded, with `\n` as its only line ending.
#[derive(Clone, Debug)]
pub struct Source {
    pub path: String,
    pub text: String,
}

impl Source {
    /// Decodes a file as people save it.
    pub fn decode(path: &str, bytes: &[u8]) -> Result<Source, Diagnostic> {
        if bytes.len() > limits::FILE_SIZE.most {
            return Err(limits::FILE_SIZE.passed(Span::default()));
        }
        Ok(Source {
            path: path.to_owned(),
            text: decode::text(bytes)
                .replace("\r\n", "\n")
                .replace('\r', "\n"),
        })
    }

    /// The line and the column, in characters, of a byte offset. Both count from 1.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let before = &self.text[..offset];
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        (
            before.matches('\n').count() + 1,
            before[line_start..].chars().count() + 1,
        )
    }

    pub fn slice(&self, span: Span) -> &str {
        &self.text[span.start..span.end]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Span,
    /// Other places that bear on it.
    pub labels: Vec<(Span, String)>,
    /// The cure, where one is known.
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            message: message.into(),
            span,
            labels: Vec::new(),
            help: None,
        }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Warning,
            ..Diagnostic::error(span, message)
        }
    }

    pub fn with_help(self, help: impl Into<String>) -> Diagnostic {
        Diagnostic {
            help: Some(help.into()),
            ..self
        }
    }
}

/// Asks whether the nearest of the candidates was meant, if any is near.
pub fn suggestion<'a>(
    written: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    const LONGEST: usize = 100;
    let folded = written.to_lowercase();
    let length = written.chars().count();
    let allowed = (length + 1) / 3;
    let comparable = |word: &&str| {
        length <= LONGEST && *word != written && word.chars().count().abs_diff(length) <= allowed
    };
    let scored = candidates
        .into_iter()
        .filter(comparable)
        .map(|word| (strsim::osa_distance(&folded, &word.to_lowercase()), word));
    let (distance, nearest) = scored.min()?;
    (distance <= allowed).then(|| format!("did you mean `{nearest}`?"))
}
