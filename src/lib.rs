//! A refinement verifier for truly concurrent programs.

mod automata;
mod budget;
mod check;
mod cli;
mod engine;
mod evidence;
mod format;
mod lint;
mod logic;
mod lsp;
mod model;
mod portfolio;
mod prove;
mod replay;
mod report;
mod smt;
mod source;
mod syntax;
#[cfg(test)]
mod testing;
mod verdict;

pub use cli::run;

/// Decodes, parses and checks a file, and gives the line and column of each error.
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub fn error_positions(bytes: &[u8]) -> Vec<(usize, usize)> {
    let Ok(source) = source::Source::decode("fuzzed.irv", bytes) else {
        return vec![(1, 1)];
    };
    let Err(errors) = check::load(&source, &[]) else {
        return Vec::new();
    };
    assert!(!errors.is_empty(), "a file was refused with no message");
    errors
        .iter()
        .map(|error| source.position(error.span.start))
        .collect()
}
