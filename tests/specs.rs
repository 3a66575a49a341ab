//! Each spec under `specs/` is a test, named by its path, that its `// expect:` lines are met.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use libtest_mimic::{Arguments, Failed, Trial};

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("specs");
    let trials = specs(&root).into_iter().map(|path| {
        let name = path.strip_prefix(&root).unwrap().with_extension("");
        Trial::test(name.to_string_lossy(), move || meets_expectations(&path))
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn specs(path: &Path) -> Vec<PathBuf> {
    if !path.is_dir() {
        return Vec::from_iter(
            path.extension()
                .is_some_and(|extension| extension == "irv")
                .then(|| path.to_owned()),
        );
    }
    let mut found: Vec<_> = path
        .read_dir()
        .unwrap()
        .flat_map(|entry| specs(&entry.unwrap().path()))
        .collect();
    found.sort();
    found
}

/// The time allowed is ample, since this checks verdicts and not speed. A spec that expects only `not-refuted` is
/// content with `unknown`, and its finders may use all the time that they get, so it gets little.
fn meets_expectations(path: &Path) -> Result<(), Failed> {
    let text = std::fs::read_to_string(path)?;
    let mut expectations = text.lines().filter(|line| line.starts_with("// expect:"));
    let needs_a_verdict = expectations.any(|line| !line.ends_with("not-refuted"));
    let seconds = if needs_a_verdict { "300" } else { "5" };
    let output = Command::new(env!("CARGO_BIN_EXE_irv"))
        .args(["test", "--timeout", seconds])
        .arg(path)
        .output()?;
    if output.status.success() {
        Ok(())
    } else {
        Err(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into())
    }
}
