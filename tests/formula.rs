//! The finders that work on formulas over time: on seeded random laws with lengths and integers, on
//! programs, and in the files that `--emit-smt` writes.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use serde_json::Value;

const LAWS: usize = 24;

fn term(rng: &mut Rng, depth: usize) -> String {
    if depth == 0 {
        let condition = rng.choice(["x < y", "x > 0", "x <= 0", "x >= y"]).unwrap();
        return match rng
            .choice([
                "always",
                "sometime",
                "definitely",
                "possibly",
                "prev",
                "",
                "",
            ])
            .unwrap()
        {
            "" => rng
                .choice([
                    "len <= 1",
                    "len == 2",
                    "len > 1",
                    "finite",
                    "empty",
                    "stable(x)",
                ])
                .unwrap()
                .to_owned(),
            modality => format!("{modality}({condition})"),
        };
    }
    match rng
        .choice([";", ";", "&&", "||", "<==>", "!", "before", "nonempty"])
        .unwrap()
    {
        prefix @ ("!" | "before" | "nonempty") => format!("{prefix}({})", term(rng, depth - 1)),
        infix => format!(
            "({}) {infix} ({})",
            term(rng, depth - 1),
            term(rng, depth - 1)
        ),
    }
}

fn claims(spec: &str, finder: &str) -> Vec<Value> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, spec).unwrap();
    let mut irv = Command::new(env!("CARGO_BIN_EXE_irv"));
    irv.args([
        "prove",
        "--format",
        "json",
        "--timeout",
        "1",
        "--finder",
        finder,
    ])
    .arg(file.path());
    let report: Value = serde_json::from_slice(&irv.output().unwrap().stdout).unwrap();
    report["files"][0]["claims"].as_array().unwrap().clone()
}

#[test]
fn no_law_is_both_proved_and_refuted_and_every_witness_replays() {
    let mut rng = Rng::with_seed(7);
    for time in ["dense", "discrete"] {
        let law = |n| {
            format!(
                "law l{n}(x, y: int) {{ ({}) && ({}) ==> {} }}\n",
                term(&mut rng, 1),
                term(&mut rng, 1),
                term(&mut rng, 1)
            )
        };
        let laws: Vec<_> = (0..LAWS).map(law).collect();
        let spec = format!("time {time};\n{}", laws.concat());
        let proofs = claims(&spec, "formula");
        let searches = claims(&spec, "segments");
        assert!(proofs.iter().any(|claim| claim["verdict"] == "proved"));
        assert!(searches.iter().any(|claim| claim["verdict"] == "refuted"));
        for ((law, proof), search) in laws.iter().zip(&proofs).zip(&searches) {
            assert!(
                proof["verdict"] != "proved" || search["verdict"] != "refuted",
                "{time}: {law}"
            );
            // A replay that the deadline stopped says nothing against its trace.
            let count = |words| search.to_string().matches(words).count();
            assert_eq!(
                count("did not replay"),
                count("replay was stopped"),
                "{time}: {law}{search}"
            );
        }
    }
}

fn paper(name: &str) -> String {
    format!("{}/specs/paper/{name}.irv", env!("CARGO_MANIFEST_DIR"))
}

/// The last claim of a spec, as the finders that work on formulas decide it.
fn by_formulas(path: &str, finders: &[&str]) -> Value {
    let mut irv = Command::new(env!("CARGO_BIN_EXE_irv"));
    irv.args(["prove", "--format", "json", "--timeout", "300", path]);
    irv.args(finders.iter().flat_map(|finder| ["--finder", finder]));
    let report: Value = serde_json::from_slice(&irv.output().unwrap().stdout).unwrap();
    let claims = report["files"][0]["claims"].as_array().unwrap();
    claims.last().unwrap().clone()
}

fn verdict_of(spec: &str, finders: &[&str]) -> Value {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, spec).unwrap();
    by_formulas(file.path().to_str().unwrap(), finders)["verdict"].take()
}

#[test]
fn formula_alone_proves_the_programs_of_the_paper() {
    for name in ["running_example", "running_example_discrete", "split_reads"] {
        let claim = by_formulas(&paper(name), &["formula"]);
        let simulation = &claim["obligations"][1];
        assert_eq!(claim["verdict"], "proved", "{name}: {claim}");
        assert_eq!(simulation["method"], "formula", "{name}");
        assert_eq!(simulation["parts"][1]["verdict"], "proved", "{name}");
    }
}

#[test]
fn models_refute_its_faulty_versions() {
    for (name, failing) in [
        ("weak_init", 0),
        ("swapped_branches", 1),
        ("unbounded_u", 1),
        ("wrong_final", 2),
    ] {
        let claim = by_formulas(&paper(name), &["formula", "segments"]);
        assert_eq!(
            claim["obligations"][failing]["verdict"], "refuted",
            "{name}: {claim}"
        );
    }
}

#[test]
fn an_abstract_havoc_of_any_number_is_matched() {
    let spec = |choice: &str| {
        format!(
            "system A {{ var x: int = 0; process p {{ var k: {choice}; havoc k; x := k }} }}
             system C {{ var x: int = 0; var n: int; process p {{ skip; x := 2 * n + 1 }} }}
             refinement r: C refines A {{ relation {{ always(A.x == C.x) }} }}"
        )
    };
    assert_eq!(verdict_of(&spec("int"), &["formula"]), "proved");
    assert_eq!(
        verdict_of(&spec("nat"), &["formula", "segments"]),
        "refuted"
    );
}

#[test]
fn a_signal_may_have_another_value_before_each_cut() {
    let spec = |condition: &str| {
        format!(
            "system A {{ var y: bool = false; process p {{ y := true }} }}
             system C {{ signal s: bool; var x: bool = false; process p {{ x := true }} }}
             refinement r: C refines A {{ relation {{
               always(x == y) && (finite && sometime(x) ==> nonempty(true) ; prev({condition}))
             }} }}"
        )
    };
    assert_eq!(verdict_of(&spec("s != x"), &["formula"]), "unknown");
    assert_eq!(verdict_of(&spec("s || x"), &["formula"]), "proved");
}

#[test]
fn the_iteration_rule_proves_loops_in_lockstep_and_no_more() {
    let spec = |step: &str| {
        format!(
            "const K: nat;
             system A {{ var n: int = 0; process p {{ while n < K do n := n + 1 od }} }}
             system C {{ var x: int = 0; process p {{ var t: int; while x < 2 * K do t := x; x := t + {step} od }} }}
             refinement r: C refines A {{ relation {{ always(x == 2 * n) }} }}"
        )
    };
    assert_eq!(verdict_of(&spec("2"), &["formula"]), "proved");
    assert_eq!(verdict_of(&spec("4"), &["formula"]), "unknown");
}

#[test]
fn the_iteration_rule_infers_an_invariant() {
    let spec = |claim: &str| {
        format!(
            "const K: nat;
             system S {{ var i: int = 0; process p {{ while i < K do i := i + 1 od; assert {claim} }} }}"
        )
    };
    assert_eq!(verdict_of(&spec("i == K"), &["formula"]), "proved");
    assert_eq!(verdict_of(&spec("i > 0"), &["formula"]), "unknown");
}

/// The files that `--emit-smt` writes for a spec, by their names.
fn emitted(path: &str) -> (tempfile::TempDir, BTreeMap<String, String>) {
    let folder = tempfile::tempdir().unwrap();
    let mut irv = Command::new(env!("CARGO_BIN_EXE_irv"));
    irv.args(["prove", "--timeout", "300", path, "--emit-smt"]);
    irv.arg(folder.path()).output().unwrap();
    let read = |entry: std::io::Result<std::fs::DirEntry>| {
        let entry = entry.unwrap();
        let name = entry.file_name().into_string().unwrap();
        (name, std::fs::read_to_string(entry.path()).unwrap())
    };
    let files = folder.path().read_dir().unwrap().map(read).collect();
    (folder, files)
}

/// Each installed solver reads the file with no options, and gives this answer.
fn assert_answer(file: &Path, answer: &str) {
    for solver in ["z3", "cvc5"] {
        match Command::new(solver).arg(file).output() {
            Ok(output) => {
                let printed = String::from_utf8_lossy(&output.stdout);
                assert_eq!(printed.trim(), answer, "{solver} on {}", file.display());
            }
            Err(_) => eprintln!("not checked: {solver} is not installed"),
        }
    }
}

#[test]
fn each_obligation_is_a_file_that_people_and_solvers_read() {
    let (folder, files) = emitted(&paper("running_example"));
    for obligation in ["init", "simulation.exists", "simulation.implies", "final"] {
        let name = format!("running_example.uv.{obligation}.smt2");
        let text = &files[&name];
        for wanted in [
            "(set-logic ",
            ":named ",
            "Concrete.u@",
            "running_example.irv:25:",
            "unsat means proved",
        ] {
            assert!(text.contains(wanted), "{name} lacks {wanted}:\n{text}");
        }
        assert_eq!(text.contains("(forall"), obligation != "final", "{name}");
        assert_answer(&folder.path().join(name), "unsat");
    }
    let name = "running_example.uv.defined.smt2";
    assert!(files[name].contains("nothing can fail"));
    assert_answer(&folder.path().join(name), "");
}

#[test]
fn an_invariant_is_a_file_too_and_a_false_claim_is_satisfiable() {
    let specs = tempfile::tempdir().unwrap();
    let path = specs.path().join("a.irv");
    let spec = "const exp: nat;
        system Sums { var and, größe: int = 0;
          process p(i in 0..1) { while true do atomic { and := and + größe; größe := größe + exp } od }
          invariant and >= 0; }
        system Wrong { var x: real = 0.5; process p { x := x + exp } invariant x < 9; }";
    std::fs::write(&path, spec).unwrap();
    let (folder, _) = emitted(path.to_str().unwrap());
    assert_answer(&folder.path().join("a.Sums.invariant.smt2"), "unsat");
    assert_answer(&folder.path().join("a.Wrong.invariant.smt2"), "sat");
}

/// Specs with many kinds of claim, value and proof.
const SAMPLE: &[&str] = &[
    "corners/real_against_int",
    "corners/rounding",
    "laws/lengths",
    "paper/weak_init",
    "plain/ticket",
    "progress/termination",
    "relations/observations",
    "relations/scaled",
    "semantics/big_numbers",
    "semantics/division",
    "structure/new_words",
    "structure/records",
    "values/wholes",
];

/// Z3 has no option only to read a file, so it gets the file without its checks.
fn assert_readable(name: &str, text: &str) {
    let file = tempfile::Builder::new().suffix(".smt2").tempfile().unwrap();
    let unchecked = text.lines().filter(|line| !line.starts_with("(check-sat"));
    std::fs::write(&file, Vec::from_iter(unchecked).join("\n")).unwrap();
    for (solver, options) in [("z3", &[][..]), ("cvc5", &["--parse-only"])] {
        match Command::new(solver).args(options).arg(file.path()).output() {
            Ok(output) => {
                let printed = [output.stdout, output.stderr].concat();
                let printed = String::from_utf8_lossy(&printed);
                assert!(
                    output.status.success() && printed.is_empty(),
                    "{solver} on {name}: {printed}"
                );
            }
            Err(_) => {
                assert!(
                    std::env::var_os("CI").is_none(),
                    "{solver} is not installed"
                );
                eprintln!("not checked: {solver} is not installed");
            }
        }
    }
}

#[test]
fn both_solvers_read_every_file() {
    let mut with_formulas = 0;
    for spec in SAMPLE {
        let (_, files) = emitted(&format!("{}/specs/{spec}.irv", env!("CARGO_MANIFEST_DIR")));
        with_formulas += files
            .values()
            .filter(|text| text.contains("(assert"))
            .count();
        files
            .iter()
            .for_each(|(name, text)| assert_readable(name, text));
    }
    assert!(with_formulas > SAMPLE.len());
}
