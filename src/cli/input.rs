//! From paths to checked specs, and from `--claim` and `--shard` to the claims to decide.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::args::{Format, Selection};
use super::console::Console;
use crate::model::Spec;
use crate::source::{Diagnostic, Source, Span, disk, suggestion};
use crate::{check, report};

pub struct Input {
    pub source: Source,
    /// Of the file as it was read.
    pub sha256: String,
    /// The same for each file that it imports, by path.
    pub import_hashes: BTreeMap<String, String>,
    pub spec: Result<Spec, Vec<Diagnostic>>,
    /// Positions in the spec's claims.
    pub selected: Vec<usize>,
}

pub struct Inputs {
    pub files: Vec<Input>,
    /// What is wrong with the run as a whole.
    pub errors: Vec<String>,
}

impl Input {
    fn load(path: &Path, defines: &[(String, String)]) -> Input {
        let name = path.to_string_lossy();
        let bytes = disk::read(path).map_err(|error| {
            Diagnostic::error(Span::default(), format!("cannot read this file: {error}"))
        });
        let sha256 = report::sha256(bytes.as_deref().unwrap_or_default());
        let import_hashes = RefCell::new(BTreeMap::new());
        let read = |path: &Path| {
            disk::read_imported(path).inspect(|bytes| {
                let path = path.to_string_lossy().into_owned();
                import_hashes
                    .borrow_mut()
                    .insert(path, report::sha256(bytes));
            })
        };
        let mut source = Source::new(name.to_string(), String::new());
        let spec = match bytes.and_then(|bytes| Source::decode(&name, &bytes)) {
            Ok(decoded) => {
                source = decoded;
                check::load_with_imports(&mut source, defines, &read)
            }
            Err(error) => Err(vec![error]),
        };
        Input {
            source,
            sha256,
            import_hashes: import_hashes.take(),
            spec,
            selected: Vec::new(),
        }
    }

    /// Whether the spec has a claim of this name that the run leaves undecided.
    pub fn passes_over(&self, name: &str) -> bool {
        let claims = self.spec.iter().flat_map(Spec::own_claims);
        let mut claims = claims.enumerate();
        claims.any(|(at, claim)| claim.name == name && !self.selected.contains(&at))
    }

    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.spec.as_ref().err().map_or(&[], Vec::as_slice)
    }
}

/// Finds specs in the same order on every machine, and each once, however links lead to it.
#[derive(Default)]
struct Walk {
    seen: BTreeSet<PathBuf>,
    specs: Vec<PathBuf>,
    errors: Vec<String>,
}

impl Walk {
    fn visit(&mut self, path: &Path) {
        if !self
            .seen
            .insert(path.canonicalize().unwrap_or_else(|_| path.to_owned()))
        {
            return;
        }
        if !path.is_dir() {
            return self.specs.push(path.to_owned());
        }
        let entries = path
            .read_dir()
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let entries: BTreeSet<PathBuf> = entries.unwrap_or_else(|error| {
            self.errors.push(format!(
                "cannot read the folder {}: {error}",
                path.display()
            ));
            BTreeSet::new()
        });
        let is_hidden = |entry: &Path| {
            entry
                .file_name()
                .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
        };
        for entry in entries.iter().filter(|entry| !is_hidden(entry)) {
            if entry.is_dir() || disk::has_spec_extension(entry) {
                self.visit(entry);
            }
        }
    }
}

/// The specs that are at or under these paths, and what went wrong in the search.
pub fn find_specs(paths: &[PathBuf]) -> (Vec<PathBuf>, Vec<String>) {
    let mut walk = Walk::default();
    paths.iter().for_each(|path| walk.visit(path));
    (walk.specs, walk.errors)
}

impl Inputs {
    pub fn load(paths: &[PathBuf], defines: &[(String, String)]) -> Inputs {
        let (specs, errors) = find_specs(paths);
        let files = specs
            .iter()
            .map(|path| Input::load(path, defines))
            .collect();
        let mut inputs = Inputs { files, errors };
        let constants = inputs
            .specs()
            .flat_map(|spec| &spec.named_constants)
            .cloned()
            .collect();
        inputs.require(
            "-D",
            defines.iter().map(|(name, _)| name),
            "constant",
            &constants,
        );
        inputs
    }

    /// Loads the specs and chooses claims. If the run as a whole is at fault, it chooses none.
    pub fn select(selection: &Selection) -> Inputs {
        let mut inputs = Inputs::load(&selection.paths, &selection.defines.pairs);
        let names: BTreeSet<_> = inputs
            .specs()
            .flat_map(Spec::own_claims)
            .map(|claim| claim.name.clone())
            .collect();
        inputs.require("--claim", selection.claims.iter(), "claim", &names);
        if names.is_empty() && !inputs.is_bad() {
            let paths: Vec<_> = selection
                .paths
                .iter()
                .map(|path| path.to_string_lossy())
                .collect();
            match &mut inputs.files[..] {
                [] => inputs.errors.push(format!(
                    "no claim to decide: there is no .irv file in {}",
                    paths.join(", ")
                )),
                files => files.iter_mut().for_each(|file| {
                    let error = Diagnostic::error(Span::default(), "no claim to decide");
                    file.spec = Err(vec![
                        error.with_help("declare a `system`, a `refinement` or a `law`"),
                    ]);
                }),
            }
        }
        if inputs.errors.is_empty() {
            inputs.choose(selection);
        }
        inputs
    }

    fn choose(&mut self, selection: &Selection) {
        let mut dealt = 0..;
        for file in &mut self.files {
            let claims = file
                .spec
                .iter()
                .flat_map(|spec| spec.own_claims().iter().enumerate());
            file.selected = claims
                .filter(|(_, claim)| {
                    selection.claims.is_empty() || selection.claims.contains(&claim.name)
                })
                .filter(|_| {
                    dealt
                        .next()
                        .is_some_and(|position| selection.shard.holds(position))
                })
                .map(|(at, _)| at)
                .collect();
        }
    }

    /// Complains of each name that no spec has, unless it may be in one that could not be read.
    fn require<'a>(
        &mut self,
        option: &str,
        names: impl Iterator<Item = &'a String>,
        what: &str,
        known: &BTreeSet<String>,
    ) {
        if self.files.iter().any(|file| file.spec.is_err()) {
            return;
        }
        for name in names.filter(|name| !known.contains(*name)) {
            let hint =
                suggestion(name, known.iter().map(String::as_str)).map(|hint| format!("; {hint}"));
            self.errors.push(format!(
                "`{option} {name}` names no {what}{}",
                hint.unwrap_or_default()
            ));
        }
    }

    pub fn specs(&self) -> impl Iterator<Item = &Spec> {
        self.files.iter().flat_map(|file| &file.spec)
    }

    pub fn is_bad(&self) -> bool {
        !self.errors.is_empty() || self.files.iter().any(|file| file.spec.is_err())
    }

    pub fn complain(&self, console: &Console, format: Format) {
        for file in &self.files {
            file.diagnostics()
                .iter()
                .for_each(|diagnostic| tell(console, format, &file.source, diagnostic));
        }
        self.errors.iter().for_each(|error| console.error(error));
    }
}

pub fn tell(console: &Console, format: Format, source: &Source, diagnostic: &Diagnostic) {
    console.err(&match format {
        Format::Human => report::diagnostic::long(source, diagnostic, console.err_style),
        Format::Short | Format::Json => report::diagnostic::short(source, diagnostic),
    });
}
