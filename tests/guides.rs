//! Runs the examples of the README and the guides.
//!
//! An `irv` block is a spec, with its file's name in its first line and its verdicts in `// expect:` lines.
//! A `console` block is a command, which must give the verdicts shown. Times, methods and traces may vary.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

fn irv<'a>(folder: &Path, arguments: impl IntoIterator<Item = &'a str>) -> Output {
    Command::new(env!("CARGO_BIN_EXE_irv"))
        .current_dir(folder)
        .args(arguments)
        .output()
        .unwrap()
}

/// The lines such as `law seen: proved`, without their times.
fn verdicts(report: &str) -> Vec<Vec<&str>> {
    let lines = report
        .lines()
        .map(|line| line.split_whitespace().take(3).collect::<Vec<_>>());
    lines
        .filter(|words| matches!(words[..], ["system" | "refinement" | "law" | "property", name, _] if name.ends_with(':')))
        .collect()
}

fn check(page: &str) {
    let folder = tempfile::tempdir().unwrap();
    assert!(
        blocks(page, "irv").next().is_some(),
        "the page has no example"
    );
    for spec in blocks(page, "irv") {
        let name = spec
            .lines()
            .next()
            .and_then(|line| line.strip_prefix("// "))
            .expect("a file's name comes first");
        fs::write(folder.path().join(name), spec).unwrap();
        let output = irv(folder.path(), ["test", name]);
        assert!(output.status.success(), "{name}: {output:?}");
    }
    for session in blocks(page, "console") {
        let (command, shown) = session.split_once('\n').unwrap();
        let output = irv(
            folder.path(),
            command
                .strip_prefix("$ irv ")
                .expect("a command comes first")
                .split(' '),
        );
        assert!(
            matches!(output.status.code(), Some(0 | 1)),
            "{command}: {output:?}"
        );
        assert_eq!(
            verdicts(&String::from_utf8_lossy(&output.stdout)),
            verdicts(shown),
            "{command}"
        );
    }
}

#[test]
fn readme() {
    check(include_str!("../README.md"));
}

#[test]
fn tutorial() {
    check(include_str!("../docs/tutorial.md"));
}

#[test]
fn objects() {
    check(include_str!("../docs/objects.md"));
}

#[test]
fn every_n() {
    check(include_str!("../docs/every-n.md"));
}

#[test]
fn real_time() {
    check(include_str!("../docs/real-time.md"));
}

#[test]
fn from_spin_and_tla() {
    check(include_str!("../docs/from-spin-and-tla.md"));
}
