//! The files that `irv prove` writes. Each appears whole or not at all, and none replaces a spec.

use std::collections::BTreeSet;
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::args::Exports;
use super::input::Inputs;
use crate::report::{self, Decided, FileReport, Named};
use crate::source::Source;
use crate::source::disk::has_spec_extension;
use crate::verdict::{Certificate, Outcome, Proof};

pub struct Exporter<'a> {
    exports: &'a Exports,
    /// The identities of the specs of this run, whatever they are called.
    specs: BTreeSet<(u64, u64)>,
    log: Mutex<Log>,
}

#[derive(Default)]
struct Log {
    written: BTreeSet<PathBuf>,
    errors: Vec<String>,
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    path.metadata()
        .ok()
        .filter(fs::Metadata::is_file)
        .map(|file| (file.dev(), file.ino()))
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

impl<'a> Exporter<'a> {
    /// Checks the destinations now, so that a long run is not lost to a wrong path.
    pub fn new(exports: &'a Exports, inputs: &Inputs) -> Result<Exporter<'a>, String> {
        let specs = inputs
            .files
            .iter()
            .filter_map(|file| identity(Path::new(&file.source.path)))
            .collect();
        let exporter = Exporter {
            exports,
            specs,
            log: Mutex::default(),
        };
        if exports.html.is_some() && exports.html == exports.junit {
            return Err("--html and --junit name the same file".to_owned());
        }
        for file in [&exports.html, &exports.junit].into_iter().flatten() {
            exporter
                .admit(file)
                .and_then(|()| fs::create_dir_all(folder_of(file)))
                .map_err(|error| cannot_write(file, &error))?;
        }
        for folder in [&exports.itf, &exports.certificate, &exports.emit_smt]
            .into_iter()
            .flatten()
        {
            fs::create_dir_all(folder).map_err(|error| cannot_write(folder, &error))?;
        }
        Ok(exporter)
    }

    pub fn query(&self, source: &Source, claim: &str, script: &str) {
        if let Some(folder) = &self.exports.emit_smt {
            self.add(folder, source, &[claim, "query"], "smt2", script);
        }
    }

    /// Writes all that needs the results, and gives the errors of the whole run's writing.
    pub fn finish(self, files: &[FileReport], errors: &[String]) -> Vec<String> {
        files
            .iter()
            .flat_map(|file| &file.claims)
            .for_each(|decided| self.evidence(decided));
        if let Some(path) = &self.exports.junit {
            self.write(path, &report::junit(files, errors));
        }
        if let Some(path) = &self.exports.html {
            self.write(path, &report::html(files, errors));
        }
        std::mem::take(&mut self.log().errors)
    }

    fn evidence(&self, decided: &Decided) {
        for obligation in decided.obligations() {
            let words = [decided.claim.name.as_str(), obligation.kind.name()];
            match (
                &obligation.outcome,
                &self.exports.certificate,
                &self.exports.itf,
            ) {
                (Outcome::Proved(proof), Some(folder), _) => {
                    scripts(proof).iter().for_each(|script| {
                        self.add(folder, decided.source, &words, "smt2", script)
                    });
                }
                (Outcome::Refuted(counterexample), _, Some(folder)) => {
                    self.add(
                        folder,
                        decided.source,
                        &words,
                        "itf.json",
                        &report::itf(decided.source, counterexample),
                    );
                }
                _ => {}
            }
        }
    }

    /// Writes `SPEC.WORD.WORD.EXTENSION` in the folder, with a number if this run has used that name.
    fn add(&self, folder: &Path, source: &Source, words: &[&str], extension: &str, text: &str) {
        let spec = Path::new(&source.path)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let plain = |word: &&str| {
            report::clip(word, 30).replace(|c: char| !c.is_alphanumeric() && c != '_', "-")
        };
        let stem = [&*spec]
            .iter()
            .chain(words)
            .map(plain)
            .collect::<Vec<_>>()
            .join(".");
        let mut path = folder.join(format!("{stem}.{extension}"));
        let mut copy = 1;
        while !self.log().written.insert(path.clone()) {
            copy += 1;
            path = folder.join(format!("{stem}.{copy}.{extension}"));
        }
        self.write(&path, text);
    }

    fn write(&self, path: &Path, text: &str) {
        if let Err(error) = self.admit(path).and_then(|()| replace(path, text)) {
            self.log().errors.push(cannot_write(path, &error));
        }
    }

    fn admit(&self, path: &Path) -> io::Result<()> {
        if has_spec_extension(path)
            || path
                .canonicalize()
                .is_ok_and(|target| has_spec_extension(&target))
            || identity(path).is_some_and(|file| self.specs.contains(&file))
        {
            Err(io::Error::other("irv never overwrites a spec"))
        } else if path.is_dir() {
            Err(io::Error::other("it is a folder"))
        } else {
            Ok(())
        }
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The certificates of a proof and of its premises.
fn scripts(proof: &Proof) -> Vec<&str> {
    let own = match &proof.certificate {
        Some(Certificate::Script(script)) => Some(script.as_str()),
        Some(Certificate::Withheld(_)) | None => None,
    };
    own.into_iter()
        .chain(
            proof
                .premises
                .iter()
                .flat_map(|(_, premise)| scripts(premise)),
        )
        .collect()
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    // A device or a pipe must be written to, and not replaced.
    if path.metadata().is_ok_and(|existing| !existing.is_file()) {
        return fs::write(path, text);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut file = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder_of(&target))?;
    file.write_all(text.as_bytes())?;
    file.persist(&target)?;
    Ok(())
}
