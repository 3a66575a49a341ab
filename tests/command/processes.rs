//! Solvers that die, solvers whose parent dies, and Ctrl-C.

use std::fs;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::{BAD, Folder, GOOD, HARD, Run};

/// The state and the parent of a process.
fn stat(process: i32) -> Option<(String, u32)> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
    Some((fields.next()?.to_owned(), fields.next()?.parse().ok()?))
}

fn has_ended(process: i32) -> bool {
    stat(process).is_none_or(|(state, _)| state == "Z")
}

fn solvers(irv: &Child) -> Vec<i32> {
    let processes = fs::read_dir("/proc")
        .unwrap()
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    processes
        .filter(|&process| stat(process).is_some_and(|(_, parent)| parent == irv.id()))
        .collect()
}

fn signal(process: i32, signal: i32) {
    // SAFETY: `kill` touches no memory.
    unsafe { libc::kill(process, signal) };
}

#[track_caller]
fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    for _ in 0..3000 {
        if holds() {
            return;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    panic!("it never happened that {what}");
}

#[test]
fn a_killed_solver_costs_only_its_own_claim() {
    let folder = Folder::with(&[("a.irv", HARD), ("b.irv", GOOD)]);
    let mut irv = folder
        .command("prove a.irv b.irv --format json --timeout 20")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut diagnostics = std::io::BufReader::new(irv.stderr.take().unwrap());
    let first_verdict =
        std::thread::spawn(move || std::io::BufRead::skip_until(&mut diagnostics, b'\n'));
    eventually("the hard claim was given up", || {
        let victims = solvers(&irv);
        let is_given_up = first_verdict.is_finished();
        victims
            .into_iter()
            .filter(|_| !is_given_up)
            .for_each(|solver| signal(solver, libc::SIGKILL));
        is_given_up
    });
    let output = irv.wait_with_output().unwrap();
    let run = Run {
        status: output.status.code(),
        out: String::from_utf8(output.stdout).unwrap(),
        err: String::new(),
    };
    assert_eq!(
        run.exits(3).prints("the solver died").verdicts(),
        ["a.irv hard unknown", "b.irv Good proved"]
    );
}

#[test]
fn no_solver_outlives_its_parent() {
    for death in [libc::SIGTERM, libc::SIGKILL] {
        let folder = Folder::with(&[("a.irv", HARD)]);
        let mut irv = folder
            .command("prove a.irv")
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let mut orphans = Vec::new();
        eventually("a solver started", || {
            orphans = solvers(&irv);
            !orphans.is_empty()
        });
        signal(irv.id() as i32, death);
        irv.wait().unwrap();
        eventually("the solvers ended", || {
            orphans.iter().all(|&solver| has_ended(solver))
        });
    }
}

#[test]
fn ctrl_c_writes_every_report_and_leaves_no_child() {
    let folder = Folder::with(&[("a.irv", &[BAD, HARD, GOOD].concat()), ("b.irv", GOOD)]);
    let reports = "--format json --junit j.xml --html a.html --itf traces";
    let mut command = folder.command(&format!("prove a.irv b.irv --timeout 600 {reports}"));
    command.stdout(Stdio::piped()).stderr(Stdio::null());
    let irv = command.spawn().unwrap();
    let mut children = Vec::new();
    eventually("the second claim had a solver", || {
        let has_begun = folder.path("traces/a.Bad.invariant.itf.json").exists();
        children = solvers(&irv);
        has_begun && !children.is_empty()
    });
    signal(irv.id() as i32, libc::SIGINT);
    let output = irv.wait_with_output().unwrap();
    let run = Run {
        status: output.status.code(),
        out: String::from_utf8(output.stdout).unwrap(),
        err: String::new(),
    };
    let verdicts = [
        "a.irv Bad refuted",
        "a.irv hard unknown",
        "a.irv Good unknown",
        "b.irv Good unknown",
    ];
    assert_eq!(run.exits(1).prints("interrupted").verdicts(), verdicts);
    assert!(folder.read("j.xml").contains(r#"failures="1" errors="3""#));
    assert!(folder.read("a.html").contains("1 refuted, 3 unknown"));
    eventually("the solvers ended", || {
        children.iter().all(|&solver| has_ended(solver))
    });
}

#[test]
fn passing_the_memory_allowed_costs_one_claim() {
    let cells = "var x, y, z: int = 0; invariant x * x * x + y * y * y + z * z * z != 33;";
    let endless = format!(
        "system Endless {{ {cells} process p {{ do true -> x := x + 1 [] true -> y := y - 1 od }} }}"
    );
    for (spec, finder) in [(HARD, "formula"), (&endless, "search")] {
        let run = crate::run(
            &[spec, GOOD].concat(),
            &format!("prove a.irv --memory 4M --finder search,{finder} --format json"),
        );
        let run = run.exits(3).prints("memory");
        assert_eq!(run.verdicts()[1], "a.irv Good proved");
    }
}
