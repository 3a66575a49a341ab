//! Writing one file of a run. It appears whole or not at all, and never replaces a spec.

use std::collections::BTreeSet;
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use super::input::Inputs;
use crate::source::disk::has_spec_extension;

/// A device and an inode: a file, whatever it is called.
pub type Identity = (u64, u64);

pub fn identity(path: &Path) -> Option<Identity> {
    let file = path.metadata().ok().filter(fs::Metadata::is_file)?;
    Some((file.dev(), file.ino()))
}

pub fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

pub struct Output {
    specs: BTreeSet<Identity>,
}

impl Output {
    pub fn sparing(inputs: &Inputs) -> Output {
        let paths = inputs.files.iter().flat_map(|file| {
            let imports = file.source.imports.iter().map(|(path, _)| path);
            imports.chain([&file.source.path]).map(Path::new)
        });
        Output {
            specs: paths.filter_map(identity).collect(),
        }
    }

    /// Makes the file's folder, and checks that the file may be written.
    pub fn prepare(&self, path: &Path) -> Result<(), String> {
        self.admit(path)
            .and_then(|()| fs::create_dir_all(folder_of(path)))
            .map_err(|error| cannot_write(path, &error))
    }

    pub fn write(&self, path: &Path, text: &str) -> Result<(), String> {
        self.prepare(path)?;
        replace(path, text).map_err(|error| cannot_write(path, &error))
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
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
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
