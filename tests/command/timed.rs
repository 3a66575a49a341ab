//! What the reports say of timed counterexamples. A finder may pick any run that fails, so these test only what all
//! such runs have in common.

use serde_json::Value;

use crate::{Folder, run};

/// The signal has only one stream. It turns at time 1/3, and passes its bound at 19/12.
const PEAK: &str = "system Peak {
  continuous h: real;
  init h == 0;
  behaviour plant { (len == 1.0 / 3 && always(rate(h) == 3)) ; always(rate(h) == -2) }
  invariant h <= 7 && 2 * h >= -3;
}
";

const LATE: &str = "system Late {
  var x: 0..1 = 0;
  process p { within 9.5 do delay 7.25; x := 1 od }
  invariant x == 0;
}
";

fn counterexample(spec: &str) -> Value {
    let mut report = run(spec, "prove a.irv --format json").exits(1).json();
    report["files"][0]["claims"][0]["obligations"][0]["counterexample"].take()
}

#[test]
fn the_timeline_tells_slopes_and_the_instant_of_a_crossing() {
    let told = run(PEAK, "prove a.irv")
        .exits(1)
        .says("┴─")
        .says("h rises from 0 at rate 3")
        .says("h falls from 1 at rate -2");
    let line_with = |words: &str| {
        told.err
            .lines()
            .find(|line| line.contains(words))
            .unwrap()
            .trim()
    };
    assert!(line_with("h falls").starts_with("1/3 "), "{}", told.err);
    assert!(
        line_with("✗ it fails here, as h reaches -1.5").starts_with("19/12 "),
        "{}",
        told.err
    );
}

#[test]
fn a_delay_is_told_with_its_end_and_drawn_to_scale() {
    let told = run(LATE, "prove a.irv")
        .exits(1)
        .says("p: delay 7.25  (until 7.25)")
        .says("~ delays");
    let lane = told
        .err
        .lines()
        .find(|line| line.starts_with("   p  "))
        .unwrap();
    // The run is over by 9.5, so the delay fills three quarters of it or more.
    assert!(lane.matches('~').count() >= 40, "{}", told.err);
    assert!(told.err.lines().all(|line| line.chars().count() <= 80));
}

#[test]
fn many_periods_that_are_alike_are_left_out() {
    let spec = "system Slow {
      var x: bool = false;
      process p { delay 40; x := true }
      process q { every 1 do if x then skip fi od }
      invariant !x;
    }";
    let told = run(spec, "prove a.irv").exits(1).says("left out");
    assert!(told.err.lines().count() < 45, "{}", told.err);
}

#[test]
fn json_has_exact_times() {
    let peak = counterexample(PEAK);
    assert_eq!(peak["time"], "19/12");
    let mut segments = peak["segments"].as_array().unwrap().iter();
    let turn = segments.find(|segment| segment["start"] == "1/3").unwrap();
    assert_eq!(turn["state"]["h"], "1.0");
    assert_eq!(turn["state"]["rate(h)"], "-2.0");
    let late = counterexample(LATE);
    assert_eq!(late["lanes"][0]["events"][0]["kind"], "delay");
}

#[test]
fn the_page_plots_a_signal_with_the_bound_that_it_crosses() {
    let folder = Folder::with(&[("a.irv", PEAK)]);
    folder
        .run("prove a.irv --html a.html --itf traces")
        .exits(1);
    let page = folder.read("a.html");
    let (above, _) = page.split_once(r#"<div class="chart">"#).unwrap();
    let (_, curve) = above
        .split_once(r#"<polyline class="curve" points=""#)
        .unwrap();
    assert_eq!(curve.split('"').next().unwrap().split(' ').count(), 3);
    assert!(above.contains(">h = -1.5<") && above.contains(">fails at 19/12<"));
    assert!(!above.contains(">h = 7<"));
    let trace = folder.read("traces/a.Peak.invariant.itf.json");
    let trace: Value = serde_json::from_str(&trace).unwrap();
    let mut states = trace["states"].as_array().unwrap().iter();
    let turn = states
        .find(|state| state["#meta"]["start"] == "1/3")
        .unwrap();
    assert_eq!(turn["rate(h)"]["numerator"]["#bigint"], "-2");
}

#[test]
fn a_fault_at_an_empty_body_is_not_seen_to_pass_it() {
    for (claim, wrong) in [
        ("reachable p@beyond;", "proved"),
        ("invariant !p@beyond;", "refuted"),
        ("reachable ended(p);", "proved"),
    ] {
        let spec =
            format!("system S {{ process p {{ skip; within -1 do od; beyond: idle }} {claim} }}");
        let report = run(&spec, "prove a.irv --format json").json();
        let first = &report["files"][0]["claims"][0]["obligations"];
        let kind = claim.split(' ').next().unwrap();
        let mut all = first.as_array().unwrap().iter();
        let obligation = all.find(|own| own["kind"] == kind).unwrap();
        assert_ne!(obligation["verdict"], wrong, "{claim}");
    }
}
