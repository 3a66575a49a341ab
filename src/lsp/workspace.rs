//! The files that the editor works on: its buffers, and for the rest the disk.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::text::{Text, identity};
use super::uri::uri_of;
use crate::source::{disk, limits};
use crate::syntax::skeleton::Skeleton;

/// How many entries of folders a search for specs looks at. A workspace may be a whole home folder.
const MOST_ENTRIES: usize = 100_000;

#[derive(Clone, Default)]
pub struct Workspace {
    pub folders: Vec<PathBuf>,
    buffers: FxHashMap<PathBuf, Arc<Text>>,
}

/// An `import`: the piece of its path, and the file that it names.
pub fn imports(text: &Text, skeleton: &Skeleton) -> Vec<(usize, PathBuf)> {
    let import = |at: usize| {
        let written = skeleton.text(at).strip_prefix('"')?.strip_suffix('"')?;
        let path = text.path.parent()?.join(written);
        (skeleton.text(at - 1) == "import").then(|| (at, identity(path)))
    };
    (1..skeleton.pieces.len()).filter_map(import).collect()
}

impl Workspace {
    pub fn open(&mut self, text: Arc<Text>) {
        self.buffers.insert(text.path.clone(), text);
    }

    pub fn close(&mut self, text: &Text) {
        self.buffers.remove(&text.path);
    }

    pub fn read(&self, path: &Path) -> std::io::Result<Arc<Text>> {
        if let Some(buffer) = self.buffers.get(path) {
            return Ok(buffer.clone());
        }
        Ok(Arc::new(Text::decode(
            uri_of(path),
            &disk::read_imported(path)?,
        )))
    }

    /// The text, and then all that it imports, directly or not, and that can be read.
    pub fn with_imports(&self, text: Arc<Text>) -> Vec<Arc<Text>> {
        let mut texts = vec![text];
        let mut next = 0;
        while let Some(text) = texts.get(next).cloned() {
            for (_, path) in imports(&text, &Skeleton::new(&text.content)) {
                if texts.len() <= limits::IMPORTS.most
                    && texts.iter().all(|known| known.path != path)
                {
                    texts.extend(self.read(&path));
                }
            }
            next += 1;
        }
        texts
    }

    /// Every buffer and every spec under the folders that is one of these files, or imports one.
    pub fn dependents(&self, paths: &[&Path]) -> Vec<Arc<Text>> {
        let mut specs = self.saved_specs();
        specs.extend(self.buffers.keys().cloned());
        specs.extend(paths.iter().map(|path| path.to_path_buf()));
        specs.sort();
        specs.dedup();
        let depends = |text: &Arc<Text>| {
            let files = self.with_imports(text.clone());
            files
                .iter()
                .any(|file| paths.contains(&file.path.as_path()))
        };
        let texts = specs.iter().filter_map(|path| self.read(path).ok());
        texts.filter(depends).collect()
    }

    /// The nearest first. It follows no link to a folder, and enters no hidden one.
    fn saved_specs(&self) -> Vec<PathBuf> {
        let mut folders = VecDeque::from(self.folders.clone());
        let mut specs = Vec::new();
        let mut budget = MOST_ENTRIES;
        while let Some(folder) = folders.pop_front() {
            for entry in folder
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .take(budget)
            {
                budget -= 1;
                if entry.file_name().as_encoded_bytes().starts_with(b".") {
                    continue;
                }
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    folders.push_back(entry.path());
                } else if disk::has_spec_extension(&entry.path()) {
                    specs.push(identity(entry.path()));
                }
            }
        }
        specs
    }
}
