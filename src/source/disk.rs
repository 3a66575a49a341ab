//! Reading specs from disk.

use std::fs::File;
use std::io::{Error, Read, Result};
use std::path::Path;

use super::limits;

/// Reads just enough of an endless file for decoding to refuse it.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(limits::FILE_SIZE.most as u64 + 1)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Reads a file that a spec names. A pipe or a device could keep us waiting for ever.
pub fn read_imported(path: &Path) -> Result<Vec<u8>> {
    if !path.metadata()?.is_file() {
        return Err(Error::other("it is not a file"));
    }
    read(path)
}

pub fn has_spec_extension(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("irv"))
}
