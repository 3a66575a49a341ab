//! The folders of certificates, traces and queries: what a run puts there, and what it clears away.
//!
//! After a run, a folder holds nothing about a decided claim that this run did not write. Each file states its
//! [`Origin`], and only a file that does so is ever removed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::args::Exports;
use super::input::{Input, Inputs};
use super::output::{Output, cannot_write, identity};
use crate::model::Claim;
use crate::prove::Statement;
use crate::report::{self, Decided, Evidence, Named, Origin};
use crate::smt::Listing;
use crate::verdict::{Certificate, Outcome, Proof};

pub struct Exporter<'a> {
    exports: &'a Exports,
    output: &'a Output,
    defines: BTreeMap<String, String>,
    log: Mutex<Log>,
}

#[derive(Default)]
struct Log {
    /// The names that this run has used, each in its folder's canonical path.
    written: BTreeSet<PathBuf>,
    errors: Vec<String>,
}

const KINDS: [Evidence; 3] = [Evidence::Certificate, Evidence::Query, Evidence::Trace];

fn extension(kind: Evidence) -> &'static str {
    match kind {
        Evidence::Certificate | Evidence::Query => "smt2",
        Evidence::Trace => "itf.json",
    }
}

/// One part of a file's name.
fn plain(word: &str) -> String {
    report::clip(word, 30).replace(|c: char| !c.is_alphanumeric() && c != '_', "-")
}

fn stem(input: &Input) -> String {
    let stem = Path::new(&input.source.path).file_stem();
    plain(&stem.unwrap_or_default().to_string_lossy())
}

/// Two options may spell one folder in two ways.
fn canonical(folder: &Path) -> PathBuf {
    folder.canonicalize().unwrap_or_else(|_| folder.to_owned())
}

impl<'a> Exporter<'a> {
    /// Checks the destinations now, so that a long run is not lost to a wrong path.
    pub fn new(
        exports: &'a Exports,
        output: &'a Output,
        defines: &[(String, String)],
    ) -> Result<Exporter<'a>, String> {
        let exporter = Exporter {
            exports,
            output,
            defines: defines.iter().cloned().collect(),
            log: Mutex::default(),
        };
        if exports.html.is_some() && exports.html == exports.junit {
            return Err("--html and --junit name the same file".to_owned());
        }
        for file in [&exports.html, &exports.junit].into_iter().flatten() {
            output.prepare(file)?;
        }
        for folder in KINDS.into_iter().filter_map(|kind| exporter.folder(kind)) {
            fs::create_dir_all(folder).map_err(|error| cannot_write(folder, &error))?;
        }
        Ok(exporter)
    }

    fn folder(&self, kind: Evidence) -> Option<&'a Path> {
        match kind {
            Evidence::Certificate => self.exports.certificate.as_deref(),
            Evidence::Query => self.exports.emit_smt.as_deref(),
            Evidence::Trace => self.exports.itf.as_deref(),
        }
    }

    /// Writes an obligation's files, each of which starts with what it is and what settled it.
    pub fn query(&self, input: &Input, claim: &Claim, statement: &Statement) {
        let Statement {
            path,
            outcome,
            listings,
        } = statement;
        let words: Vec<&str> = path.iter().map(|kind| kind.name()).collect();
        let mut heading = Listing::default();
        heading.place(claim.span);
        heading.comment(&format!("The obligation: {}.", words.join(", its part ")));
        let how = report::human::how(outcome);
        heading.comment(&format!("irv's verdict: {}, {how}.", outcome.name()));
        if listings.is_empty() {
            heading.comment("There is no query for a solver to check.");
            heading.declare(&[]);
        } else if listings.len() > 1 {
            heading.comment(&format!(
                "It has {} files, and needs them all.",
                listings.len()
            ));
        }
        let empty = [Listing::default()];
        for listing in if listings.is_empty() {
            &empty[..]
        } else {
            listings
        } {
            let text = heading.render(&input.source) + &listing.render(&input.source);
            self.add(Evidence::Query, input, &claim.name, &words, |origin| {
                origin.stamp(&text)
            });
        }
    }

    /// Writes a claim's certificates and traces.
    pub fn evidence(&self, input: &Input, decided: &Decided) {
        let claim = &decided.claim.name;
        for obligation in decided.obligations() {
            let words = [obligation.kind.name()];
            match &obligation.outcome {
                Outcome::Reached(_) | Outcome::Unreachable(_)
                    if report::is_itemised(obligation) => {}
                Outcome::Reached(run) => {
                    self.add(Evidence::Trace, input, claim, &words, |origin| {
                        report::itf(origin, run)
                    });
                }
                Outcome::Proved(proof) | Outcome::Unreachable(proof) => {
                    for script in scripts(proof) {
                        self.add(Evidence::Certificate, input, claim, &words, |origin| {
                            origin.stamp(script)
                        });
                    }
                }
                Outcome::Refuted(counterexample) if !report::is_itemised(obligation) => {
                    self.add(Evidence::Trace, input, claim, &words, |origin| {
                        report::itf(origin, counterexample)
                    });
                }
                Outcome::Refuted(_) | Outcome::Unknown(_) => {}
            }
        }
    }

    /// Writes `SPEC.CLAIM.WORD.EXTENSION` if this kind is wanted, with a number if this run has used that name.
    fn add(
        &self,
        kind: Evidence,
        input: &Input,
        claim: &str,
        words: &[&str],
        text: impl FnOnce(&Origin) -> String,
    ) {
        let Some(folder) = self.folder(kind) else {
            return;
        };
        let mut start = stem(input);
        for word in [claim].iter().chain(words) {
            start += &format!(".{}", plain(word));
        }
        let extension = extension(kind);
        let mut name = format!("{start}.{extension}");
        let mut copy = 1;
        while !self.log().written.insert(canonical(folder).join(&name)) {
            copy += 1;
            name = format!("{start}.{copy}.{extension}");
        }
        let origin = Origin {
            kind,
            source: input.source.path.clone(),
            claim: claim.to_owned(),
            sha256: input.sha256.clone(),
            imports: input.import_hashes.clone(),
            defines: self.defines.clone(),
        };
        let written = self.output.write(&folder.join(name), &text(&origin));
        self.log().errors.extend(written.err());
    }

    /// Removes what earlier runs left that is no longer true, and gives the errors of all the writing.
    pub fn finish(self, inputs: &Inputs) -> Vec<String> {
        for kind in KINDS {
            let Some(folder) = self.folder(kind).map(canonical) else {
                continue;
            };
            for entry in folder.read_dir().into_iter().flatten().flatten() {
                let path = entry.path();
                if entry.file_type().is_ok_and(|found| found.is_file())
                    && !self.log().written.contains(&path)
                    && is_stale(&path, kind, inputs)
                    && let Err(error) = fs::remove_file(&path)
                {
                    let error = format!("cannot remove {}: {error}", path.display());
                    self.log().errors.push(error);
                }
            }
        }
        std::mem::take(&mut self.log().errors)
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Whether a file is one that irv wrote, about a claim that this run has decided or that its spec has lost.
fn is_stale(path: &Path, kind: Evidence, inputs: &Inputs) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let start = name.strip_suffix(&format!(".{}", extension(kind)));
    let words: Vec<_> = start.unwrap_or_default().split('.').collect();
    let [spec, claim, rest @ ..] = &words[..] else {
        return false;
    };
    // A copy that the user has put aside under another name is the user's.
    let is_ours = |word: &&str| {
        *word == "query"
            || word.parse::<usize>().is_ok()
            || report::OBLIGATIONS.iter().any(|kind| kind.name() == *word)
    };
    let namesakes: Vec<_> = inputs
        .files
        .iter()
        .filter(|input| stem(input) == *spec)
        .collect();
    if namesakes.is_empty() || rest.is_empty() || !rest.iter().all(is_ours) {
        return false;
    }
    let origin = fs::read_to_string(path).ok();
    let Some(origin) = origin.as_deref().and_then(Origin::of) else {
        return false;
    };
    // If the path that it gives leads nowhere, the spec has moved or the earlier run was in another folder.
    let named = identity(Path::new(&origin.source));
    let mut specs = namesakes
        .into_iter()
        .filter(|input| named.is_none() || named == identity(Path::new(&input.source.path)))
        .peekable();
    origin.kind == kind
        && plain(&origin.claim) == *claim
        && specs.peek().is_some()
        && specs.all(|input| !input.passes_over(&origin.claim))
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
