//! Following `import`s. Each file is read once, however many paths lead to it.

use std::io;
use std::path::{Component, Path, PathBuf};

use super::parser::parse_file;
use super::tree::Declaration;
use crate::source::{Diagnostic, Source, Span, limits};

/// Gives the bytes of a file. An editor supplies those that it has not yet saved.
pub type Reader<'a> = &'a dyn Fn(&Path) -> io::Result<Vec<u8>>;

struct Importer<'a> {
    source: &'a mut Source,
    read: Reader<'a>,
    /// The files whose imports are being followed, outermost first: the identity and the path.
    open: Vec<(PathBuf, String)>,
    finished: Vec<PathBuf>,
    declarations: Vec<Declaration>,
    errors: Vec<Diagnostic>,
}

/// The declarations of the source's own file, and then those of all that it imports. The imported
/// files are added to the source, even if they have errors.
pub fn parse_with_imports(
    source: &mut Source,
    read: Reader,
) -> Result<Vec<Declaration>, Vec<Diagnostic>> {
    source.imports.clear();
    let path = source.path.clone();
    let mut importer = Importer {
        source,
        read,
        open: Vec::new(),
        finished: Vec::new(),
        declarations: Vec::new(),
        errors: Vec::new(),
    };
    importer.visit(identity(Path::new(&path)), 0);
    if importer.errors.is_empty() {
        return Ok(importer.declarations);
    }
    importer.errors.truncate(limits::ERRORS);
    Err(importer.errors)
}

/// Tells files apart, through links too.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| tidied(path))
}

/// The path without its `.`s. A `..` stays, since what comes before it may be a link.
fn tidied(path: &Path) -> PathBuf {
    path.components()
        .filter(|part| *part != Component::CurDir)
        .collect()
}

impl Importer<'_> {
    /// Parses the file that starts at an offset of the source.
    fn visit(&mut self, identity: PathBuf, start: usize) {
        let file = self.source.file(start);
        let path = file.path.to_owned();
        let declarations = parse_file(file.text, start).unwrap_or_else(|errors| {
            self.errors.extend(errors);
            Vec::new()
        });
        let folder = Path::new(&path).parent().unwrap_or(Path::new(""));
        let imports: Vec<(PathBuf, Span)> = declarations
            .iter()
            .filter_map(|declaration| match declaration {
                Declaration::Import(other, span) => Some((tidied(&folder.join(other)), *span)),
                _ => None,
            })
            .collect();
        self.declarations.extend(declarations);
        self.open.push((identity, path));
        for (other, span) in imports {
            if self.errors.len() < limits::ERRORS
                && let Err(error) = self.import(&other, span)
            {
                self.errors.push(error);
            }
        }
        self.finished
            .extend(self.open.pop().map(|(identity, _)| identity));
    }

    fn import(&mut self, path: &Path, span: Span) -> Result<(), Diagnostic> {
        let name = path.to_string_lossy();
        let identity = identity(path);
        if let Some(first) = self.open.iter().position(|(open, _)| *open == identity) {
            let cycle: Vec<&str> = self.open[first..]
                .iter()
                .chain([&self.open[first]])
                .map(|(_, path)| path.as_str())
                .collect();
            let message = format!("the imports form a cycle: {}", cycle.join(" imports "));
            return Err(Diagnostic::error(span, message)
                .with_help("move what these files share into one that imports none of them"));
        }
        if self.finished.contains(&identity) {
            return Ok(());
        }
        if self.source.imports.len() >= limits::IMPORTS.most {
            return Err(limits::IMPORTS.passed(span));
        }
        let bytes = (self.read)(path).map_err(|error| {
            Diagnostic::error(span, format!("cannot read `{name}`: {error}"))
                .with_help("the path starts from the folder of the file that has the `import`")
        })?;
        let start = self.source.import(&name, &bytes, span)?;
        self.visit(identity, start);
        Ok(())
    }
}
