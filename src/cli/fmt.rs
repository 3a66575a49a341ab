//! `irv fmt`: lays specs out in place, or says which are not.

use std::io::{Read, Write};
use std::path::Path;

use super::Status;
use super::args::{Fmt, Format};
use super::console::Console;
use super::input::{find_specs, tell};
use crate::format::format;
use crate::source::{Diagnostic, Source, Span, disk, limits};

const BYTE_ORDER_MARK: &str = "\u{feff}";

pub fn run(arguments: &Fmt, console: &Console) -> Status {
    let (paths, mut errors) = find_specs(&arguments.paths);
    if paths.is_empty() && errors.is_empty() {
        errors.push("nothing to format: there is no .irv file there".to_owned());
    }
    errors.iter().for_each(|error| console.error(error));
    let statuses = paths.iter().map(|path| one(path, arguments, console));
    statuses
        .chain((!errors.is_empty()).then_some(Status::BadInput))
        .max_by_key(|status| *status as u8)
        .unwrap_or(Status::Success)
}

fn one(path: &Path, arguments: &Fmt, console: &Console) -> Status {
    let mut source = Source::new(path.to_string_lossy().into_owned(), String::new());
    lay_out(path, &mut source, arguments, console).unwrap_or_else(|errors| {
        for error in &errors {
            tell(console, Format::Human, &source, error);
        }
        Status::BadInput
    })
}

/// Fills in the source, which the errors speak of.
fn lay_out(
    path: &Path,
    source: &mut Source,
    arguments: &Fmt,
    console: &Console,
) -> Result<Status, Vec<Diagnostic>> {
    let failed = |verb: &str, error: std::io::Error| {
        vec![Diagnostic::error(
            Span::default(),
            format!("cannot {verb} this file: {error}"),
        )]
    };
    let is_piped = path == Path::new("-");
    let bytes = if is_piped {
        read_input()
    } else {
        disk::read(path)
    };
    let bytes = bytes.map_err(|error| failed("read", error))?;
    *source = Source::decode(&source.path, &bytes).map_err(|error| vec![error])?;
    let formatted = format(&source.text)?;
    if arguments.check {
        let Some(line) = first_difference(&source.text, &formatted) else {
            return Ok(Status::Success);
        };
        console.out(&format!("{}:{line}: not formatted\n", source.path));
        return Ok(Status::Failed);
    }
    if is_piped {
        console.out(&saved_like(&bytes, &formatted));
    } else if formatted != source.text {
        replace(path, &saved_like(&bytes, &formatted)).map_err(|error| failed("write", error))?;
    }
    Ok(Status::Success)
}

fn read_input() -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::stdin()
        .take(limits::FILE_SIZE.most as u64 + 1)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The number of the first line that differs.
fn first_difference(old: &str, new: &str) -> Option<usize> {
    let pairs = old.split_inclusive('\n').zip(new.split_inclusive('\n'));
    (old != new).then(|| 1 + pairs.take_while(|(old, new)| old == new).count())
}

/// The text with the byte-order mark and the line endings of the original.
fn saved_like(original: &[u8], text: &str) -> String {
    let has_mark = original.starts_with(BYTE_ORDER_MARK.as_bytes());
    let has_returns = original.windows(2).any(|pair| pair == b"\r\n");
    let mark = if has_mark { BYTE_ORDER_MARK } else { "" };
    mark.to_owned() + &text.replace('\n', if has_returns { "\r\n" } else { "\n" })
}

/// Writes beside the file and then renames, so that a full disk or Ctrl-C leaves the old text
/// whole.
fn replace(path: &Path, text: &str) -> std::io::Result<()> {
    let path = path.canonicalize()?;
    let permissions = path.metadata()?.permissions();
    if permissions.readonly() {
        return Err(std::io::Error::other("it is read-only"));
    }
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    file.write_all(text.as_bytes())?;
    file.as_file().set_permissions(permissions)?;
    file.persist(&path)?;
    Ok(())
}
