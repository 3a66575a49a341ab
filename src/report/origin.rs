//! What an exported file says about where it came from, written and read back.
//!
//! A reader learns from it which text a proof or a trace is about, and a later run learns which files are its own.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

const COMMENT: &str = "; irv ";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Evidence {
    Certificate,
    Query,
    Trace,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    pub kind: Evidence,
    /// The spec's path, as it was given.
    pub source: String,
    pub claim: String,
    /// Of the spec's bytes, as `sha256sum` prints it.
    pub sha256: String,
    /// The same for each file that it imports, by path.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub imports: BTreeMap<String, String>,
    /// The constants that `-D` gave another value.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub defines: BTreeMap<String, String>,
}

pub fn sha256(bytes: &[u8]) -> String {
    let digest = hmac_sha256::Hash::hash(bytes);
    digest.map(|byte| format!("{byte:02x}")).concat()
}

impl Origin {
    pub(super) fn to_json(&self) -> serde_json::Value {
        serde_json::json!(self)
    }

    /// An SMT-LIB script with this as a comment in its first line. As JSON, no path can break out of that line.
    pub fn stamp(&self, script: &str) -> String {
        format!("{COMMENT}{}\n{script}", self.to_json())
    }

    /// Reads it from a stamped script or an ITF trace.
    pub fn of(text: &str) -> Option<Origin> {
        #[derive(Deserialize)]
        struct Trace {
            #[serde(rename = "#meta")]
            meta: Origin,
        }
        match text.strip_prefix(COMMENT) {
            Some(rest) => serde_json::from_str(rest.lines().next()?).ok(),
            None => Some(serde_json::from_str::<Trace>(text).ok()?.meta),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stamp_is_one_comment_whatever_the_path() {
        let origin = Origin {
            kind: Evidence::Certificate,
            source: "a\n(assert false)\r.irv".to_owned(),
            claim: "S".to_owned(),
            sha256: sha256(b"abc"),
            imports: BTreeMap::new(),
            defines: BTreeMap::new(),
        };
        let script = origin.stamp("(check-sat)");
        assert_eq!(script.split(['\n', '\r']).count(), 2);
        assert!(
            script.contains("ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad")
        );
        assert_eq!(Origin::of(&script), Some(origin));
        assert_eq!(Origin::of("; mine\n(check-sat)"), None);
    }
}
