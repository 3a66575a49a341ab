//! Source text, places in it, and messages about those places.

mod decode;
pub mod disk;
pub mod limits;
mod quote;

/// Each file has this many offsets to itself, which is more than the longest can decode to.
const ROOM: usize = 1 << 24;

/// A range of bytes in a [`Source`]. Its files lie one after another, with gaps between them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Span {
        Span { start, end }
    }

    pub fn is_imported(self) -> bool {
        self.start >= ROOM
    }

    pub fn shares_file(self, other: Span) -> bool {
        self.start / ROOM == other.start / ROOM
    }

    /// The smallest span that covers both. No span covers two files, so then it is this one.
    pub fn to(self, other: Span) -> Span {
        if !self.shares_file(other) {
            return self;
        }
        Span {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }
}

/// One spec file and those that it imports, decoded, with `\n` as their only line ending.
#[derive(Clone, Debug, Default)]
pub struct Source {
    pub path: String,
    /// Of the spec's own file, whose offsets count from 0.
    pub text: String,
    /// The path and the text of each, in the order of their offsets.
    pub imports: Vec<(String, String)>,
    /// The offset of each `\n` in `text`. A long counterexample asks for the line of every step.
    line_ends: Vec<usize>,
}

/// One of the files of a source.
#[derive(Clone, Copy, Debug)]
pub struct File<'a> {
    pub path: &'a str,
    pub text: &'a str,
    /// The offset that spans give its first byte.
    pub start: usize,
}

fn decoded(bytes: &[u8]) -> String {
    decode::text(bytes)
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

impl Source {
    /// Of text that is already decoded.
    pub fn new(path: String, text: String) -> Source {
        Source {
            path,
            line_ends: text.match_indices('\n').map(|(at, _)| at).collect(),
            text,
            imports: Vec::new(),
        }
    }

    /// Decodes a file as people save it.
    pub fn decode(path: &str, bytes: &[u8]) -> Result<Source, Diagnostic> {
        if bytes.len() > limits::FILE_SIZE.most {
            return Err(limits::FILE_SIZE.passed(Span::default()));
        }
        Ok(Source::new(path.to_owned(), decoded(bytes)))
    }

    /// Adds the file that the `import` at a span names, and gives the offset at which it starts.
    pub fn import(&mut self, path: &str, bytes: &[u8], span: Span) -> Result<usize, Diagnostic> {
        let earlier: usize = self.imports.iter().map(|(_, text)| text.len()).sum();
        if earlier + bytes.len() > limits::IMPORTED_SIZE.most {
            return Err(limits::IMPORTED_SIZE.passed(span));
        }
        self.imports.push((path.to_owned(), decoded(bytes)));
        Ok(self.imports.len() * ROOM)
    }

    /// The file that an offset lies in.
    pub fn file(&self, offset: usize) -> File<'_> {
        let number = offset / ROOM;
        let (path, text) = match number.checked_sub(1) {
            None => (&self.path, &self.text),
            Some(at) => (&self.imports[at].0, &self.imports[at].1),
        };
        File {
            path,
            text,
            start: number * ROOM,
        }
    }

    /// The line of an offset in its own file, counted from 1.
    pub fn line(&self, offset: usize) -> usize {
        let file = self.file(offset);
        match file.start {
            0 => self.line_ends.partition_point(|&end| end < offset) + 1,
            start => file.text[..offset - start].matches('\n').count() + 1,
        }
    }

    /// The line and the column, in characters, of an offset in its own file. Both count from 1.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let file = self.file(offset);
        let before = &file.text[..offset - file.start];
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        (self.line(offset), before[line_start..].chars().count() + 1)
    }

    pub fn slice(&self, span: Span) -> &str {
        let file = self.file(span.start);
        &file.text[span.start - file.start..span.end - file.start]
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
    /// A warning's name.
    pub name: Option<&'static str>,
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
            name: None,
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_ends_with_its_newline_in_the_spec_and_in_an_import() {
        let text = "a\n\né b\n";
        let mut source = Source::new("a.irv".into(), text.into());
        let imported = source.import("b.irv", text.as_bytes(), Span::default());
        for start in [0, imported.unwrap()] {
            let positions = [0, 1, 2, 3, 6, 7, 8].map(|at| source.position(start + at));
            assert_eq!(
                positions,
                [(1, 1), (1, 2), (2, 1), (3, 1), (3, 3), (3, 4), (4, 1)]
            );
        }
    }
}
