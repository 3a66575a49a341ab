//! Another solver accepts a certificate, and rejects it once its invariant is changed.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

/// `x >= 0` is not inductive: the proof must find `y >= 0`.
const SUMS: &str = "system S {
  var x, y: int;
  init x >= 0 && y >= 0;
  process p { do true -> atomic { x := x + y; y := y + 1 } od }
  invariant x >= 0;
}";

/// Finite, so its invariant is its reachable set.
const STEPS: &str = "system S {
  var x: 0..3 = 0;
  process p { do true -> atomic { x := 2 - x % 3 } od }
  invariant x != 1;
}";

struct Certificate {
    folder: TempDir,
    script: String,
}

impl Certificate {
    fn of(spec: &str) -> Certificate {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("a.irv"), spec).unwrap();
        let mut irv = Command::new(env!("CARGO_BIN_EXE_irv"));
        let output = irv
            .args(["prove", "a.irv", "--certificate", "."])
            // These finders prove by an invariant.
            .args(["--finder", "infer,search"])
            .current_dir(&folder)
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        Certificate {
            script: fs::read_to_string(folder.path().join("a.S.invariant.smt2")).unwrap(),
            folder,
        }
    }

    /// The kinds of check that the first installed solver finds `sat`, once each case's definition is edited.
    fn failures(&self, edit: impl Fn(&str) -> String) -> Option<Vec<&str>> {
        let path = self.folder.path().join("checked.smt2");
        let line = |line: &str| if line.starts_with("(define-fun") { edit(line) } else { line.to_owned() } + "\n";
        fs::write(&path, self.script.lines().map(line).collect::<String>()).unwrap();
        let solvers = [("cvc5", "--incremental"), ("z3", "-smt2")];
        let output = solvers
            .iter()
            .find_map(|(name, flag)| Command::new(name).arg(flag).arg(&path).output().ok());
        assert!(
            output.is_some() || std::env::var_os("CI").is_none(),
            "neither cvc5 nor z3 is installed"
        );
        let answers = String::from_utf8(output?.stdout).unwrap();
        let kind = |line: &str| {
            ["initiation", "consecution", "safety"]
                .into_iter()
                .find(|kind| line.starts_with(&format!("; {kind}")))
        };
        let kinds: Vec<&str> = self.script.lines().filter_map(kind).collect();
        assert_eq!(
            answers
                .lines()
                .filter(|answer| answer.ends_with("sat"))
                .count(),
            kinds.len(),
            "{answers}"
        );
        let mut failed: Vec<&str> = kinds
            .into_iter()
            .zip(answers.lines())
            .filter(|(_, answer)| *answer == "sat")
            .map(|(kind, _)| kind)
            .collect();
        failed.dedup();
        Some(failed)
    }
}

fn with_body(definition: &str, body: &str) -> String {
    format!(
        "{}) Bool {body})",
        definition.split_once(") Bool ").unwrap().0
    )
}

#[test]
fn a_changed_invariant_is_rejected() {
    for certificate in [SUMS, STEPS].map(Certificate::of) {
        let Some(failures) = certificate.failures(str::to_owned) else {
            return eprintln!("not checked: neither cvc5 nor z3 is installed");
        };
        assert_eq!(failures, [""; 0]);
        assert_eq!(
            certificate
                .failures(|case| with_body(case, "true"))
                .unwrap(),
            ["safety"]
        );
        assert_eq!(
            certificate
                .failures(|case| with_body(case, "false"))
                .unwrap(),
            ["initiation"]
        );
    }
}

/// The first is true but not inductive, and the second leaves out a reachable state.
#[test]
fn an_invariant_that_a_move_leaves_is_rejected() {
    for (spec, comparison, failing) in [(SUMS, ">=", "safety"), (STEPS, "=", "consecution")] {
        let certificate = Certificate::of(spec);
        let x = certificate
            .script
            .split([' ', '('])
            .find(|word| word.starts_with("x!"))
            .unwrap();
        if let Some(failures) =
            certificate.failures(|case| with_body(case, &format!("({comparison} {x} 0)")))
        {
            assert_eq!(failures, [failing]);
        }
    }
}

#[test]
fn a_law_has_a_certificate_or_is_said_to_have_none() {
    let folder = TempDir::new().unwrap();
    let laws = "law direct(a: bool) { always(a) ; always(a) ==> always(a) }
law listed(a, b: bool) { omega(always(a) ; always(b)) <==> always(a || b) }
law withheld(x: int) { before(true) && omega(always(x > 0) ; always(x < 0)) <==> always(x != 0) }";
    fs::write(folder.path().join("a.irv"), laws).unwrap();
    let mut irv = Command::new(env!("CARGO_BIN_EXE_irv"));
    let output = irv
        .args(["prove", "a.irv", "--certificate", "."])
        .current_dir(&folder)
        .output()
        .unwrap();
    let script = |law| {
        fs::read_to_string(folder.path().join(format!("a.{law}.valid.smt2"))).unwrap_or_default()
    };
    assert!(
        output.status.success() && script("direct").contains("direct formula"),
        "{output:?}"
    );
    assert!(script("listed").contains("reachable set") && script("withheld").is_empty());
    // On a busy machine the last law is proved in two halves, and each says so.
    let report = String::from_utf8(output.stdout).unwrap();
    let (certified, withheld) = report.split_once("law withheld").unwrap();
    assert!(!certified.contains("no certificate"), "{report}");
    assert!(withheld.contains("no certificate: `before`"), "{report}");
}
