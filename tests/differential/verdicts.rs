//! Runs irv, and compares its verdicts with what is known.

use std::collections::BTreeMap;
use std::process::Command;

use serde_json::{Value, json};

/// Whether an obligation holds. `None` where the language leaves it open, or the oracle does.
pub type Fact = Option<bool>;
/// By a name such as `C.invariant`.
pub type Facts = BTreeMap<String, Fact>;

pub fn both(a: Fact, b: Fact) -> Fact {
    if a == Some(false) || b == Some(false) {
        Some(false)
    } else {
        a.and(b)
    }
}

fn irv_prove() -> Command {
    let mut command = Command::new(
        std::env::var_os("IRV_BINARY").unwrap_or_else(|| env!("CARGO_BIN_EXE_irv").into()),
    );
    command.arg("prove");
    command
}

/// The values that the help lists for an option, so that new ones are tested unasked.
pub fn possible_values(option: &str) -> Vec<String> {
    let help = String::from_utf8(irv_prove().arg("-h").output().unwrap().stdout).unwrap();
    let (_, rest) = help.split_once(option).unwrap();
    let (_, values) = rest.split_once("values:").unwrap();
    values
        .split_once(']')
        .unwrap()
        .0
        .split(',')
        .map(|name| name.trim().to_owned())
        .collect()
}

/// What irv says of one obligation.
pub struct Verdict {
    pub name: String,
    /// `None` is unknown.
    pub holds: Option<bool>,
    /// Whether irv may leave it open: the claim is refuted anyway, or the search has met its limit on moves.
    is_excused: bool,
    reason: String,
    pub has_crashed: bool,
    /// Whether a finder offered a false counterexample.
    is_rejected: bool,
}

impl Verdict {
    fn new(claim: &Value, obligation: &Value) -> Verdict {
        let reason = obligation["reason"].to_string();
        let text = obligation.to_string();
        // A replay that ran out of time, or cannot tell, says nothing against its trace.
        let count = |words| text.matches(words).count();
        Verdict {
            name: format!(
                "{}.{}",
                claim["name"].as_str().unwrap(),
                obligation["kind"].as_str().unwrap()
            ),
            holds: (obligation["verdict"] != "unknown").then(|| obligation["verdict"] == "proved"),
            is_excused: claim["verdict"] == "refuted" || reason.contains("too many moves"),
            has_crashed: text.contains("internal error"),
            is_rejected: count("did not replay")
                > count("replay was stopped") + count("evaluator cannot try"),
            reason,
        }
    }

    /// Whether it speaks of the obligation with this name.
    pub fn covers(&self, name: &str) -> bool {
        name == self.name || self.name.ends_with('.') && name.starts_with(&self.name)
    }

    /// Why it is unknown, unless it is decided or excused.
    pub fn gap(&self) -> Option<String> {
        (self.holds.is_none() && !self.is_excused)
            .then(|| format!("{} is undecided: {}", self.name, self.reason))
    }

    /// What is wrong with this verdict, if anything.
    pub fn fault(&self, expected: Fact) -> Option<String> {
        self.breakdown().or_else(|| self.contradiction(expected))
    }

    /// What went wrong with a finder, if anything.
    pub fn breakdown(&self) -> Option<String> {
        (self.has_crashed || self.is_rejected)
            .then(|| format!("{} broke a finder: {}", self.name, self.reason))
    }

    /// How the verdict differs from the fact, if it does.
    pub fn contradiction(&self, expected: Fact) -> Option<String> {
        match (self.holds?, expected?) {
            (true, false) => Some(format!("{} is proved, but fails", self.name)),
            (false, true) => Some(format!("{} is refuted, but holds", self.name)),
            _ => None,
        }
    }
}

/// The verdicts on each of the specs.
pub fn prove(flags: &str, specs: &[String]) -> Vec<Vec<Verdict>> {
    if specs.is_empty() {
        return Vec::new();
    }
    let folder = tempfile::tempdir().unwrap();
    let mut command = irv_prove();
    command
        .args(["--format", "json"])
        .args(flags.split_whitespace());
    for (number, spec) in specs.iter().enumerate() {
        let path = folder.path().join(format!("{number:06}.irv"));
        std::fs::write(&path, spec).unwrap();
        command.arg(path);
    }
    let output = command.output().unwrap();
    assert!(
        matches!(output.status.code(), Some(0 | 1 | 3)),
        "{flags}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let files = report["files"].as_array().unwrap();
    assert_eq!(files.len(), specs.len());
    files
        .iter()
        .map(|file| {
            file["claims"]
                .as_array()
                .unwrap()
                .iter()
                .flat_map(verdicts)
                .collect()
        })
        .collect()
}

fn verdicts(claim: &Value) -> Vec<Verdict> {
    let obligations = claim["obligations"].as_array().unwrap();
    if obligations.is_empty() && claim["verdict"] == "unknown" {
        // It overran its time and was interrupted. The empty kind stands for all that it would have had.
        let all = json!({"kind": "", "verdict": "unknown", "reason": claim["reason"]});
        return vec![Verdict::new(claim, &all)];
    }
    let verdicts = obligations.iter().map(|own| Verdict::new(claim, own));
    verdicts.collect()
}
