//! Whole files, good and bad, through the decoder, the parser and the checker.

mod errors;
mod limits;
mod meaning;
mod objects;
mod random;
mod saved;
mod shadowing;
mod structure;
mod templates;
mod timed;
mod values;

use std::path::Path;

use crate::model::{ClaimKind, Spec, Term};
use crate::source::Source;

/// Loads a file on a stack like the command's. An error reads `line:column: message (help)`.
fn load_with(bytes: impl AsRef<[u8]>, defines: &[(&str, &str)]) -> Result<Spec, Vec<String>> {
    let source = Source::decode("a.irv", bytes.as_ref()).map_err(|error| vec![error.message])?;
    let defines: Vec<_> = defines
        .iter()
        .map(|&(name, value)| (name.to_owned(), value.to_owned()))
        .collect();
    let loaded = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(256 << 20);
        thread
            .spawn_scoped(scope, || super::load(&source, &defines))
            .unwrap()
            .join()
    });
    loaded
        .unwrap_or_else(|_| panic!("panicked on:\n{}", source.text))
        .map_err(|errors| {
            let lines = errors.into_iter().map(|error| {
                assert!(
                    source.text.get(error.span.start..error.span.end).is_some(),
                    "{error:?} is outside the text"
                );
                let (line, column) = source.position(error.span.start);
                let help = error
                    .help
                    .map(|help| format!(" ({help})"))
                    .unwrap_or_default();
                format!("{line}:{column}: {}{help}", error.message)
            });
            lines.collect()
        })
}

#[track_caller]
fn spec(bytes: impl AsRef<[u8]>) -> Spec {
    load_with(bytes, &[]).unwrap()
}

#[track_caller]
fn errors(bytes: impl AsRef<[u8]>) -> Vec<String> {
    load_with(bytes, &[])
        .map(drop)
        .expect_err("the file is bad")
}

/// Checks that each file has one error, which contains the words.
#[track_caller]
fn refuses(cases: &[(impl AsRef<str>, &str)]) {
    let outcomes = cases
        .iter()
        .map(|(text, words)| (text.as_ref(), words, load_with(text.as_ref(), &[]).err()));
    let wrong = outcomes.filter(
        |(_, words, errors)| !matches!(errors.as_deref(), Some([only]) if only.contains(**words)),
    );
    let wrong: Vec<_> = wrong
        .map(|(text, words, errors)| format!("{text:.200}\n  wanted {words}\n  got {errors:?}"))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// The term of the last claim: a law's own, or that of a system's last process.
fn last_term(spec: &Spec) -> &Term {
    match &spec.claims.last().unwrap().kind {
        ClaimKind::Law { term, .. } | ClaimKind::Property { term, .. } => term,
        ClaimKind::System(system) => &system.processes.last().unwrap().term,
        ClaimKind::Refinement { .. } => panic!("the last claim is a refinement"),
    }
}

/// The text of every file under `specs/`, in a fixed order.
fn all_specs() -> Vec<String> {
    let entries = |folder: &Path| {
        std::fs::read_dir(folder)
            .into_iter()
            .flatten()
            .map(|entry| entry.unwrap().path())
    };
    let mut paths: Vec<_> = entries(Path::new("specs"))
        .flat_map(|folder| entries(&folder))
        .collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "irv"));
    paths.sort();
    assert!(!paths.is_empty());
    paths
        .iter()
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect()
}
