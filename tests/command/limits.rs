//! What a run says when its time or its memory ends.

use std::process::Command;

use crate::{Folder, Run, run};

/// It has too many states to list, and an invariant that is true only by number theory.
const ENDLESS: &str = "system S {
  var x, y, z: int = 0;
  process p { do true -> atomic { if true -> x := x + 1 [] true -> y := y - 1 [] true -> z := z + 1 fi } od }
  invariant x * x * x + y * y * y + z * z * z != 33;
}";

fn reason(run: &Run) -> String {
    run.json()["files"][0]["claims"][0]["obligations"][0]["reason"]
        .as_str()
        .unwrap()
        .to_owned()
}

#[test]
fn a_search_that_runs_out_of_memory_says_how_far_it_got_and_what_to_try() {
    let reason = reason(
        &run(
            ENDLESS,
            "prove a.irv --format json --finder search --memory 8 --timeout 600",
        )
        .exits(3),
    );
    assert!(
        reason.contains("out of memory") && reason.contains("try a larger --memory"),
        "{reason}"
    );
}

#[test]
fn a_search_that_runs_out_of_time_says_what_it_covered() {
    let reason = reason(
        &run(
            ENDLESS,
            "prove a.irv --format json --finder search --timeout 3",
        )
        .exits(3),
    );
    for part in [
        "no counterexample in",
        "nor within",
        "the variables with most values: `",
        "try a longer --timeout",
    ] {
        assert!(reason.contains(part), "{reason}");
    }
}

#[test]
fn a_cap_on_the_address_space_gives_unknown() {
    let wide = ENDLESS
        .replace(
            "var x,",
            "var pad: array 0..299 of 0..4294967295 = 4294967295; var x,",
        )
        .replace(
            "!= 33",
            "!= 33 || (exists k in 0..299 :: pad[k] == x * x - 1)",
        );
    let folder = Folder::with(&[("a.irv", &wide)]);
    let script =
        r#"ulimit -v 400000 && exec "$0" prove a.irv --format json --finder search --timeout 600"#;
    let mut shell = Command::new("sh");
    shell
        .args(["-c", script, env!("CARGO_BIN_EXE_irv")])
        .current_dir(&folder.0);
    let reason = reason(&Run::of(&mut shell).exits(3));
    assert!(reason.contains("out of memory"), "{reason}");
}
