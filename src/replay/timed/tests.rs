//! Timed runs are accepted on their boundaries, and refused just past them.

use dashu_ratio::RBig;

use crate::model::{ClaimKind, Sort, State, Value};
use crate::replay::replay;
use crate::replay::tests::{load, step};
use crate::verdict::{Ending, FaultKind, Goal, Question, Segment, Step, Story, Trace};

const FOR_EVER: usize = usize::MAX;

/// A segment: its length, the values of the cells, and each step as its process, its text and how long it lasts.
type Row<'a> = (&'a str, &'a str, &'a [(usize, &'a str, usize)]);

fn number(text: &str) -> RBig {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits: i64 = format!("{whole}{fraction}").parse().unwrap();
    RBig::from(digits) / RBig::from(10_i64.pow(fraction.len() as u32))
}

/// Replays a run of the system with these members. Before it the cells are as in the first row, with rates of 0.
fn run(setting: &str, members: &str, rows: &[Row], ending: Ending) -> Result<Story, String> {
    let text = format!("{setting} system S {{ {members} }}");
    let spec = load(&text);
    let ClaimKind::System(system) = &spec.claims[0].kind else {
        panic!("not a system")
    };
    let state = |values: &str| {
        let each = system.cells().zip(values.split_whitespace());
        State::from_iter(each.map(|(cell, value)| match cell.ty.sort() {
            Sort::Bool => (cell.clone(), Value::Bool(value == "1")),
            _ => (cell.clone(), Value::Num(number(value))),
        }))
    };
    let segment = |(length, values, steps): &Row| Segment {
        length: number(length),
        state: state(values),
        steps: (steps.iter())
            .map(|&(process, statement, lasts)| Step {
                lasts,
                ..step(system, process, statement, &text)
            })
            .collect(),
    };
    let mut initial = state(rows[0].1);
    let rates = initial
        .iter_mut()
        .filter(|(cell, _)| cell.rate_of.is_some());
    rates.for_each(|(_, rate)| *rate = Value::int(0));
    let trace = Trace {
        initial,
        segments: rows.iter().map(segment).collect(),
        ending,
        ..Trace::default()
    };
    let goal = Goal {
        setting: spec.setting.clone(),
        question: Question::Safe {
            system: system.clone(),
            faults: vec![FaultKind::Invariant, FaultKind::Assert, FaultKind::Defined],
        },
    };
    replay(&goal, &trace, &|| false)
}

/// Whether the trace is a behaviour.
fn is_run(setting: &str, members: &str, rows: &[Row], ending: Ending) -> bool {
    run(
        setting,
        &format!("{members} invariant false;"),
        rows,
        ending,
    )
    .is_ok()
}

fn last(rows: &[Row]) -> Ending {
    Ending::RepeatsFrom(rows.len() - 1)
}

fn fault(members: &str, rows: &[Row]) -> Result<String, String> {
    run("", members, rows, last(rows)).map(|story| story.finding.message)
}

#[test]
fn a_step_ends_by_its_deadline_and_begins_after_its_delay() {
    let fits = |setting, body: &str, wait, length| {
        let rows: [Row; 3] = [
            (wait, "0", &[]),
            (length, "1", &[(0, "x := 1", 1)]),
            ("1", "1", &[]),
        ];
        let members = format!("var x: int; process p {{ {body} }}");
        let is_finite = is_run(setting, &members, &rows, Ending::Finite);
        assert_eq!(
            is_finite,
            is_run(setting, &members, &rows, last(&rows)),
            "{body}"
        );
        is_finite
    };
    assert!(fits("", "within 2 do x := 1 od", "1.9", "0.1"));
    assert!(!fits("", "within 2 do x := 1 od", "1.9", "0.11"));
    assert!(fits("", "skip; within 2 do x := 1 od", "100", "1.9"));
    assert!(!fits("", "skip; within 2 do x := 1 od", "100", "2"));
    assert!(fits("", "delay 2; x := 1", "2.01", "1"));
    assert!(!fits("", "delay 2; x := 1", "2", "1"));
    assert!(fits(
        "",
        "within 4 do delay 1; within 1 do x := 1 od od",
        "3.5",
        "0.5"
    ));
    assert!(!fits(
        "",
        "within 4 do delay 1; within 1 do x := 1 od od",
        "3.6",
        "0.5"
    ));
    assert!(fits("time discrete;", "delay 1.5; skip; x := 1", "4", "1"));
    assert!(!fits("time discrete;", "delay 1.5; skip; x := 1", "3", "1"));
}

#[test]
fn a_deadline_rules_out_stalling() {
    let rows: [Row; 1] = [("1", "0", &[])];
    let stalls = |body: &str| {
        is_run(
            "",
            &format!("var x: int; process p {{ {body} }}"),
            &rows,
            last(&rows),
        )
    };
    assert!(!stalls("within 50 do x := 1 od"));
    assert!(stalls("skip; within 1 do x := 1 od"));
    assert!(stalls("every 0.3 do if x > 0 then x := 0 fi od"));
    assert!(!stalls("every 0.3 do if x == 0 then x := 0 fi od"));
}

#[test]
fn each_period_has_its_step() {
    let fits = |rest| {
        let rows: [Row; 3] = [
            ("0.5", "0", &[]),
            ("0.5", "0", &[(0, "x := 0", 1)]),
            (rest, "0", &[]),
        ];
        is_run(
            "",
            "var x: int; process p { every 2 do x := 0 od }",
            &rows,
            Ending::RepeatsFrom(0),
        )
    };
    assert!(fits("1"));
    assert!(!fits("1.1"));
    assert!(!fits("0.9"));
}

#[test]
fn a_long_step_keeps_its_permissions() {
    let fits = |setting, other, lasts| {
        let members = format!("var x, y: int; process p {{ x := 1 }} process q {{ {other} }}");
        let rows: [Row; 4] = [
            ("1", "0 0", &[]),
            ("1", "1 0", &[(0, "x := 1", lasts)]),
            ("1", "1 1", &[(1, other, 1)]),
            ("1", "1 1", &[]),
        ];
        is_run(setting, &members, &rows, last(&rows))
    };
    assert!(fits("", "y := x", 2));
    assert!(fits("", "y := x", FOR_EVER));
    assert!(fits("", "atomic { y := x }", 1));
    assert!(!fits("", "atomic { y := x }", 2));
    assert!(!fits("concurrency interleaved;", "y := x", 2));
}

#[test]
fn a_label_is_left_as_a_step_begins_or_a_delay_ends() {
    let fits = |wait| {
        let members = "var x: int; process p { x := 1; rest: delay 2 } invariant !p@rest;";
        let rows: [Row; 4] = [
            ("1", "0 0", &[]),
            ("1", "1 1", &[(0, "x := 1", 1)]),
            (wait, "1 1", &[]),
            ("1", "1 0", &[]),
        ];
        run("", members, &rows, Ending::Finite).is_ok()
    };
    assert!(fits("2"));
    assert!(!fits("1.9"));
}

#[test]
fn a_path_that_cannot_meet_its_deadline_is_a_fault() {
    let found = |body: &str, x| {
        fault(
            &format!("var x: 0..1; process p {{ {body} }}"),
            &[("1", x, &[])],
        )
    };
    let said = |message: &str| Ok(format!("{message} (in p)"));
    let none = Err("the run has no such fault".to_owned());
    let sampler = "every 1 do if x == 1 then delay 2 fi od";
    assert_eq!(
        found(sampler, "1"),
        said("this path takes more than 2, and cannot meet the period of 1")
    );
    assert_eq!(found(sampler, "0"), none);
    assert_eq!(found("within 2 do delay 2 od", "0"), none);
    assert_eq!(
        found("within 2 do delay 2; skip od", "0"),
        said("this path takes more than 2, and cannot meet the deadline of 2")
    );
    assert_eq!(
        found("every 1 - 1 do skip od", "0"),
        said("the period `1 - 1` of 0 is not positive")
    );
    assert_eq!(found("delay 1 / 0", "0"), said("`1 / 0` divides by zero"));
    assert_eq!(
        found("within 2 do x := x + 1 od", "1"),
        said("`x` is given 2, which is outside its type `0..1`, after reading x = 1")
    );
}

#[test]
fn an_assertion_under_a_deadline_fails_only_with_its_step() {
    let members =
        "var x: int; process p { within 2 do x := 1 od } process q { delay 1.9; assert x == 1 }";
    let rows: [Row; 4] = [
        ("1.95", "0", &[]),
        ("0.01", "0", &[(1, "assert x == 1", 1)]),
        ("0.04", "1", &[(0, "x := 1", 1)]),
        ("1", "1", &[]),
    ];
    assert_eq!(
        fault(members, &rows).unwrap(),
        "the assertion `x == 1` fails when x = 0 (in q)"
    );
    assert!(fault(members, &[("1.96", "0", &[]), rows[2], rows[3]]).is_err());
}

#[test]
fn a_fair_delay_ends() {
    let rows: [Row; 1] = [("1", "0", &[])];
    let is_fair = |process: &str| {
        is_run(
            "",
            &format!("var x: int; behaviour b {{ infinite }} {process}"),
            &rows,
            last(&rows),
        )
    };
    assert!(is_fair("process p { delay 5; x := 1 }"));
    assert!(!is_fair("fair process p { delay 5; x := 1 }"));
    assert!(is_fair("fair process p { delay 5; await x == 1; x := 1 }"));
    assert!(is_fair("fair process p { while true do delay 5 od }"));
}

#[test]
fn an_invariant_is_judged_at_every_real_time() {
    let rows: [Row; 2] = [("1", "0 1", &[]), ("1", "1 -1", &[])];
    let found = |invariant: &str| {
        let members = format!("continuous h: real; invariant {invariant};");
        let finding = run("", &members, &rows, last(&rows))?.finding;
        Ok::<_, String>((finding.message, finding.segment.unwrap(), finding.offset))
    };
    let at = |message: &str, segment, offset| {
        Ok((format!("the invariant {message}"), segment, number(offset)))
    };
    assert!(found("h <= 1").is_err());
    assert_eq!(
        found("h < 1"),
        at("`h < 1` fails at time 1 when h = 1.0", 1, "0")
    );
    assert_eq!(
        found("h <= 0.9"),
        at("`h <= 0.9` fails at time 0.95 when h = 0.95", 0, "0.9")
    );
    assert_eq!(
        found("h != -7"),
        at("`h != -7` fails at time 9 when h = -7.0", 1, "8")
    );
}

#[test]
fn a_continuous_signal_does_not_jump() {
    let members = "continuous h: real; invariant false;";
    let refusal = |rows: &[Row]| run("", members, rows, Ending::RepeatsFrom(0)).err();
    assert_eq!(refusal(&[("1", "0 1", &[]), ("1", "1 -1", &[])]), None);
    assert_eq!(
        refusal(&[("1", "0 1", &[]), ("1", "2 -2", &[])]).unwrap(),
        "`h` jumps at the start of segment 1"
    );
}

#[test]
fn an_evaluation_sees_every_value_that_a_signal_passes() {
    let reads = |statement: &str, step: &str, value: &str| {
        let members = format!("var x: real; continuous a, b: real; process p {{ {statement} }}");
        let after = format!("{value} 2 3 0 0");
        let rows: [Row; 2] = [("2", "0 0 1 1 1", &[]), ("1", &after, &[(0, step, 1)])];
        is_run("", &members, &rows, Ending::Finite)
    };
    assert!(reads("x := a", "x := a", "0"));
    assert!(reads("x := a", "x := a", "1.37"));
    assert!(!reads("x := a", "x := a", "2"));
    assert!(reads("atomic { x := a }", "atomic { x := a }", "2"));
    assert!(!reads("atomic { x := a }", "atomic { x := a }", "1.9"));
    assert!(reads("x := a - b", "x := a - b", "0.9"));
    assert!(!reads("x := a - b", "x := a - b", "1"));
    assert!(reads("await a == 1.5; x := 7", "x := 7", "7"));
    assert!(!reads(
        "await a == 1.5; await a < 1.5; x := 7",
        "x := 7",
        "7"
    ));
    assert!(!reads("await a >= 2; x := 7", "x := 7", "7"));
}

#[test]
fn a_drifting_loop_is_a_run_only_if_every_round_is() {
    let goes_on = |body: &str, step: &str| {
        let members =
            format!("var x: real; continuous h: real; process p {{ every 2 do {body} od }}");
        let rows: [Row; 2] = [("1", "0 0 1", &[]), ("1", "0 1 1", &[(0, step, 1)])];
        is_run("", &members, &rows, Ending::RepeatsFrom(0))
    };
    assert!(goes_on("if h >= 0 then x := 0 fi", "x := 0"));
    assert!(!goes_on("if h <= 50 then x := 0 fi", "x := 0"));
    assert!(!goes_on("x := h", "x := h"));
    assert!(!goes_on("atomic { x := h - 1 }", "atomic { x := h - 1 }"));
    let members = "continuous h: real; process p { every 1 do skip od } invariant h < 10;";
    let rows: [Row; 2] = [("1", "0 2", &[]), ("1", "2 -1", &[])];
    let story = run("", members, &rows, Ending::RepeatsFrom(0)).unwrap();
    assert_eq!(
        story.finding.message,
        "the invariant `h < 10` fails at time 17 when h = 10.0"
    );
}

#[test]
fn a_trace_may_stop_between_two_periods() {
    let stops = |setting, more: &str, last| {
        let members =
            format!("var n: int; signal s: bool; process p {{ every 3 do n := n + 1 od }} {more}");
        let rows: [Row; 3] = [
            ("1", "0 1", &[]),
            ("1", "1 1", &[(0, "n := n + 1", 1)]),
            (last, "1 1", &[]),
        ];
        is_run(setting, &members, &rows, Ending::Open)
    };
    assert!(stops("", "", "1"));
    assert!(!stops("", "", "1.1"));
    assert!(stops("time discrete;", "", "1"));
    let rival = "process q { await !s; every 2 do n := 0 od }";
    assert!(stops("", rival, "1"));
    assert!(!stops("time discrete;", rival, "1"));
    assert!(stops("", "behaviour b { infinite && always(s) }", "1"));
    assert!(!stops("", "behaviour b { always(!s) }", "1"));
    assert!(!stops("", "behaviour b { always(n < 2) }", "1"));
}
