//! Between URIs and paths.
//!
//! Editors differ in what they escape, and match answers to buffers by spelling. So a URI is never
//! parsed strictly, and goes back exactly as it came.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

/// `None` for what is not a file of this machine, such as `untitled:Untitled-1`.
pub fn path_of(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file:")?;
    let rest = match rest.strip_prefix("//") {
        Some(host_and_path) => host_and_path.trim_start_matches("localhost"),
        None => rest,
    };
    let mut rest = rest.starts_with('/').then_some(rest.as_bytes())?;
    let mut bytes = Vec::new();
    while let [first, after @ ..] = rest {
        let digit = |at: usize| char::from(*after.get(at)?).to_digit(16);
        let (byte, length) = match (first, digit(0), digit(1)) {
            (b'%', Some(high), Some(low)) => ((high * 16 + low) as u8, 3),
            _ => (*first, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    Some(OsString::from_vec(bytes).into())
}

/// The path is absolute.
pub fn uri_of(path: &Path) -> String {
    let escaped = path.as_os_str().as_bytes().iter().map(|&byte| {
        match byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02X}"),
        }
    });
    format!("file://{}", escaped.collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn raw_and_escaped_spellings_name_one_path() {
        let path = Path::new("/my specs/[é] 100%.irv");
        let escaped = uri_of(path);
        assert_eq!(escaped, "file:///my%20specs/%5B%C3%A9%5D%20100%25.irv");
        for uri in [
            &escaped,
            "file:///my specs/[é] 100%.irv",
            "file:/my specs/%5b%c3%a9] 100%.irv",
            "file://localhost/my specs/[é] 100%.irv",
        ] {
            assert_eq!(path_of(uri).as_deref(), Some(path), "{uri}");
        }
        assert_eq!(path_of("untitled:Untitled-1"), None);
        assert_eq!(path_of("file://elsewhere/a.irv"), None);
    }
}
