//! The finders that work on formulas over time, each alone, on seeded random laws with lengths and integers.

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
            assert!(
                !search.to_string().contains("did not replay"),
                "{time}: {law}{search}"
            );
        }
    }
}
