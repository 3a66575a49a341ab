//! Each spec under `specs/` is a test, named by its path, that its `// expect:` lines are met.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use libtest_mimic::{Arguments, Failed, Trial};

/// These take several seconds each. Their names start with `slow::`, so that `--skip slow::` leaves them out.
const SLOW: &[&str] = &[
    "corners/rounding",
    "every_n/bakery",
    "every_n/german",
    "every_n/readers_writers",
    "every_n/szymanski_reads",
    "objects/herlihy_wing",
    "relations/endless_counters",
    "timed/tank",
    "timed/tank_any_marks",
    "timed/thermostat",
];

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("specs");
    let slow = Vec::from_iter(
        SLOW.iter()
            .map(|name| root.join(name).with_extension("irv")),
    );
    let mut all = specs(&root);
    for path in &slow {
        assert!(all.contains(path), "{} is no spec", path.display());
    }
    // They go first, so that no core is left idle while the last of them ends.
    all.sort_by_key(|path| !slow.contains(path));
    let trials = all.into_iter().map(|path| {
        let mark = if slow.contains(&path) { "slow::" } else { "" };
        let name = path.strip_prefix(&root).unwrap().with_extension("");
        let name = format!("{mark}{}", name.display());
        Trial::test(name, move || meets_expectations(&path))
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
