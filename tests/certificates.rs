//! Another solver accepts a certificate, and rejects it once its invariant is weakened.

use std::fs;
use std::path::Path;
use std::process::Command;

/// `x >= 0` is not inductive: the proof must find `y >= 0`.
const SUMS: &str = "system Sums {
  var x, y: int;
  init x >= 0 && y >= 0;
  process p { do true -> atomic { x := x + y; y := y + 1 } od }
  invariant x >= 0;
}";

/// What the first solver that is installed says to each `check-sat`.
fn answers(folder: &Path, script: &str) -> Option<Vec<String>> {
    let path = folder.join("checked.smt2");
    fs::write(&path, script).unwrap();
    let solvers = [("cvc5", "--incremental"), ("z3", "-smt2")];
    let output = solvers.iter().find_map(|(solver, flag)| Command::new(solver).arg(flag).arg(&path).output().ok())?;
    Some(String::from_utf8(output.stdout).unwrap().lines().map(str::to_owned).collect())
}

/// Puts `true` for each lower bound on `y`, before a move and after it.
fn without_bounds_on_y(script: &str) -> String {
    let y = script.split_whitespace().find(|word| word.starts_with("y!")).unwrap();
    [1, 2].iter().fold(script.to_owned(), |script, n| script.replace(&format!("(not (<= {y} (- {n})))"), "true"))
}

#[test]
fn a_weakened_invariant_is_rejected() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("sums.irv"), SUMS).unwrap();
    let arguments = ["prove", "sums.irv", "--certificate", "."];
    assert!(
        Command::new(env!("CARGO_BIN_EXE_irv")).args(arguments).current_dir(folder).output().unwrap().status.success()
    );
    let script = fs::read_to_string(folder.join("sums.Sums.invariant.smt2")).unwrap();
    let weakened = without_bounds_on_y(&script);
    assert_ne!(weakened, script);

    let Some(accepted) = answers(folder, &script) else {
        assert!(std::env::var_os("CI").is_none(), "neither cvc5 nor z3 is installed");
        return eprintln!("not checked: neither cvc5 nor z3 is installed");
    };
    assert_eq!(accepted, vec!["unsat"; script.matches("(check-sat)").count()]);
    assert!(answers(folder, &weakened).unwrap().contains(&"sat".to_owned()));
}
