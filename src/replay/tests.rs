//! The evaluator agrees with known laws, accepts real runs, and refuses forged ones.

use dashu_ratio::RBig;
use fastrand::Rng;

use super::replay;
use crate::model::{
    Claim, ClaimKind, Setting, Spec, State, Symbol, System, TermKind, Time, Type, Value,
};
use crate::source::Source;
use crate::verdict::{Action, Ending, FaultKind, Goal, Question, Segment, Step, Story, Trace};

pub(super) fn load(text: &str) -> Spec {
    crate::check::load(&Source::decode("a.irv", text.as_bytes()).unwrap(), &[]).unwrap()
}

fn value(cell: &Symbol, n: i64) -> Value {
    if matches!(cell.ty, Type::Bool) {
        Value::Bool(n % 2 == 1)
    } else {
        Value::int(n)
    }
}

pub(super) fn random_trace(cells: &[Symbol], time: Time, rng: &mut Rng) -> Trace {
    let state = |rng: &mut Rng| {
        cells
            .iter()
            .map(|cell| (cell.clone(), value(cell, rng.i64(0..4))))
            .collect()
    };
    let parts = RBig::from(if time == Time::Dense { 2 } else { 1 });
    let segment = |rng: &mut Rng| Segment {
        length: RBig::from(rng.u8(1..4)) / &parts,
        state: state(rng),
        steps: Vec::new(),
    };
    let [past, segments] = [2, 5].map(|most| {
        (0..rng.usize(..most))
            .map(|_| segment(rng))
            .collect::<Vec<_>>()
    });
    let ending = if segments.is_empty() || rng.bool() {
        Ending::Finite
    } else {
        Ending::RepeatsFrom(rng.usize(..segments.len()))
    };
    Trace {
        initial: state(rng),
        past,
        segments,
        ending,
        ..Trace::default()
    }
}

/// Whether one of many random traces refutes the law.
fn is_refuted(setting: &Setting, law: &Claim) -> bool {
    let ClaimKind::Law { parameters, term } = &law.kind else {
        panic!("not a law")
    };
    let goal = Goal {
        setting: setting.clone(),
        question: Question::Valid {
            cells: parameters.clone(),
            term: term.clone(),
        },
    };
    let mut rng = Rng::with_seed(7);
    (0..600).any(|_| {
        match replay(
            &goal,
            &random_trace(parameters, setting.time, &mut rng),
            &|| false,
        ) {
            Ok(_) => true,
            Err(why) if why == "the term holds on the trace" => false,
            Err(why) => panic!("{}: {why}", law.name),
        }
    })
}

#[test]
fn random_traces_refute_exactly_the_false_laws() {
    for text in [
        include_str!("../../specs/laws/dense.irv"),
        include_str!("../../specs/laws/discrete.irv"),
    ] {
        let spec = load(text);
        for law in &spec.claims {
            assert_eq!(
                is_refuted(&spec.setting, law),
                text.contains(&format!("expect: {} refuted", law.name)),
                "{}",
                law.name
            );
        }
    }
}

#[test]
fn lengths_repetition_and_quantifiers_are_exact() {
    let cases = [
        ("dense", "len == 1 ==> len == 0.25 ; len == 0.75", true),
        (
            "dense",
            "len == 1 ==> len < 0.5 ; len < 0.5 ; len < 0.5",
            true,
        ),
        ("dense", "len == 1 ==> len < 0.5 ; len <= 0.5", false),
        ("dense", "omega(len < 0.5)", true),
        ("dense", "omega(len == 1)", false),
        ("dense", "infinite ==> omega(len == 1)", true),
        ("dense", "omega(always(a) || always(!a))", true),
        ("dense", "omega(finite && always(a)) ==> always(a)", true),
        ("dense", "before(len == 3)", true),
        ("dense", "prev(a) <==> before(nonempty(always(a)))", true),
        ("discrete", "len != 1 ==> omega(len == 2 || len == 3)", true),
        ("discrete", "omega(len == 2)", false),
        (
            "dense",
            "stable(x) ==> exists k: int :: always(2 * x == k - 7)",
            true,
        ),
        ("dense", "exists k: int :: always(x == k)", false),
        (
            "dense",
            "forall k: real :: always(k <= x || k >= x + 0.1)",
            false,
        ),
    ];
    for (time, term, is_valid) in cases {
        let spec = load(&format!("time {time}; law l(a: bool, x: int) {{ {term} }}"));
        assert_eq!(
            is_refuted(&spec.setting, &spec.claims[0]),
            !is_valid,
            "{term}"
        );
    }
}

/// What the evaluator says of a law's term on the stream that has these values of `x`, each for one unit of time.
fn on_loop(time: &str, term: &str, values: &[i64]) -> Result<bool, String> {
    let spec = load(&format!("time {time}; law l(x: int) {{ {term} }}"));
    let ClaimKind::Law { parameters, term } = spec.claims[0].kind.clone() else {
        panic!("not a law")
    };
    let state = |n: i64| State::from([(parameters[0].clone(), Value::int(n))]);
    let segment = |n: &i64| Segment {
        length: RBig::ONE,
        state: state(*n),
        steps: Vec::new(),
    };
    let trace = Trace {
        initial: state(0),
        segments: values.iter().map(segment).collect(),
        ending: Ending::RepeatsFrom(0),
        ..Trace::default()
    };
    let goal = Goal {
        setting: spec.setting,
        question: Question::Valid {
            cells: parameters.clone(),
            term,
        },
    };
    match replay(&goal, &trace, &|| false) {
        Ok(_) => Ok(false),
        Err(why) if why == "the term holds on the trace" => Ok(true),
        Err(why) => Err(why),
    }
}

#[test]
fn a_far_cut_is_found_or_excluded() {
    let cases = [
        (
            "(nonempty(finite) && omega(len == 5) && omega(len == 7)) ; true",
            true,
        ),
        (
            "(finite && omega(len == 4) && (len == 1 ; omega(len == 6))) ; true",
            false,
        ),
        (
            "(finite && omega(len == 4)) ; (len == 1 && always(x == 2)) ; true",
            false,
        ),
        (
            "(finite && omega(len == 3)) ; (len == 1 && always(x == 2)) ; true",
            true,
        ),
        (
            "omega(nonempty(finite) && omega(len == 3) && omega(len == 5))",
            true,
        ),
        (
            "omega(finite && (len == 1 ; omega(len == 2)) && prev(x != 1))",
            false,
        ),
        ("before(nonempty(omega(len == 5)) && omega(len == 7))", true),
        (
            "before(omega(len == 4) && (len == 1 ; omega(len == 2)))",
            false,
        ),
        ("finite ; before(len == 9 && always(x > 0))", true),
        ("finite ; before(len == 3 && always(x == 1))", false),
    ];
    for time in ["dense", "discrete"] {
        for (term, truth) in cases {
            assert_eq!(on_loop(time, term, &[1, 2]), Ok(truth), "{time}: {term}");
        }
    }
}

#[test]
fn each_look_back_may_need_a_round_of_its_own() {
    let legs = [
        "(prev(x == 0) && sometime(x == 3))",
        "(prev(x == 2) && sometime(x == 1))",
    ];
    let term = format!("(finite && true ; {}) ; true", legs.repeat(13).join(" ; "));
    assert_eq!(on_loop("discrete", &term, &[0, 1, 2, 3]), Ok(true));
}

#[test]
fn what_cannot_be_covered_is_not_definite() {
    let said = |term| on_loop("discrete", term, &[49]);
    let binder = Err("the evaluator cannot try every value of `k`".to_owned());
    let horizon = Err("the evaluator cannot try every cut of an endless time".to_owned());
    assert_eq!(said("exists k: int :: always(k * k == x)"), binder);
    assert_eq!(said("!exists k: int :: always(k * k == x)"), binder);
    assert_eq!(
        said("finite && exists k: int :: always(k * k == x)"),
        Ok(false)
    );
    assert_eq!(
        said("finite ; before(len > 0 && always(x < 0) && omega(len == 2))"),
        horizon
    );
}

#[test]
fn the_elements_of_a_quantified_array_are_covered() {
    let said = |body: &str| {
        let term = format!("exists k: array 0..1 of int :: always(forall j in 0..1 :: {body})");
        on_loop("dense", &term, &[7])
    };
    assert_eq!(said("k[j] == 3 * x + j"), Ok(true));
    assert_eq!(said("2 * k[j] == x + j"), Ok(false));
}

#[test]
fn a_quantified_array_that_is_read_whole_is_only_guessed() {
    let said = |value: &str| {
        let term = format!("exists k: array 0..1 of int :: always(k == [x, {value}])");
        on_loop("dense", &term, &[7])
    };
    assert_eq!(said("x"), Ok(true));
    assert!(said("100 * x").is_err_and(|why| why.contains("cannot try every value")));
}

/// A segment: the values of the cells, and each step as its process and the text of its statement.
type Row<'a> = (&'a [i64], &'a [(usize, &'a str)]);

/// Replays a run from the state in which every cell is 0. A step writes the cell that comes before its `:=`.
fn run(text: &str, rows: &[Row], ending: Ending) -> Result<Story, String> {
    let spec = load(text);
    let ClaimKind::System(system) = &spec.claims[0].kind else {
        panic!("not a system")
    };
    let state = |values: &[i64]| {
        system
            .cells()
            .zip(values)
            .map(|(cell, n)| (cell.clone(), value(cell, *n)))
            .collect::<State>()
    };
    let segments = rows.iter().map(|(values, steps)| {
        let steps = steps
            .iter()
            .map(|&(process, statement)| step(system, process, statement, text))
            .collect();
        Segment {
            length: RBig::ONE,
            state: state(values),
            steps,
        }
    });
    let trace = Trace {
        initial: state(&[0; 8]),
        segments: segments.collect(),
        ending,
        ..Trace::default()
    };
    let faults = vec![FaultKind::Invariant, FaultKind::Assert, FaultKind::Defined];
    replay(
        &Goal {
            setting: spec.setting.clone(),
            question: Question::Safe {
                system: system.clone(),
                faults,
            },
        },
        &trace,
        &|| false,
    )
}

pub(super) fn step(system: &System, process: usize, statement: &str, text: &str) -> Step {
    let terms = system.processes[process].term.subterms().into_iter();
    let mut spans = terms
        .filter(|term| matches!(*term.kind, TermKind::Assign(..) | TermKind::Atomic(_)))
        .map(|term| term.span);
    let span = spans
        .find(|span| text[span.start..span.end] == *statement)
        .unwrap();
    let writes = system
        .cells()
        .filter(|cell| statement.contains(&format!("{} :=", cell.name)))
        .cloned()
        .collect();
    Step {
        lasts: 1,
        process,
        span,
        writes,
        havocs: Vec::new(),
    }
}

#[test]
fn a_guard_may_see_a_state_that_never_existed() {
    let text = "system S { var u, v, m: int = 0; invariant m == 0;
                process p { await u == 0 && v == 1; m := 1 } process q { u := 1; v := 1 } }";
    let mut rows: Vec<Row> = vec![
        (&[0, 0, 0], &[]),
        (&[1, 0, 0], &[(1, "u := 1")]),
        (&[1, 0, 0], &[]),
        (&[1, 1, 0], &[(1, "v := 1")]),
        (&[1, 1, 1], &[(0, "m := 1")]),
    ];
    let story = run(text, &rows, Ending::Finite).unwrap();
    assert_eq!(
        (story.finding.message.as_str(), story.finding.segment),
        ("the invariant `m == 0` fails when m = 1", Some(4))
    );
    assert!(matches!(
        story.lanes[0].events[0].action,
        Action::Guard {
            holds: true,
            existed: false,
            ..
        }
    ));

    // In discrete time the guard uses up the tick that the assignment needs for its own evaluation.
    let discrete = format!("time discrete; {text}");
    assert_eq!(
        run(&discrete, &rows, Ending::Finite).unwrap_err(),
        "`p` cannot take its step in segment 4"
    );
    rows.insert(4, (&[1, 1, 0], &[]));
    assert_eq!(
        run(&discrete, &rows, Ending::Finite)
            .unwrap()
            .finding
            .segment,
        Some(5)
    );
}

#[test]
fn forged_runs_are_refused() {
    let text = "system S { var x, y: int = 0; invariant false; process p { x := 1 } process q { atomic { y := x } } }";
    let quiet: Row = (&[0, 0], &[]);
    let p = (0, "x := 1");
    let q = (1, "atomic { y := x }");
    let refusal = |rows: &[Row]| run(text, rows, Ending::Finite).unwrap_err();
    assert!(
        run(
            text,
            &[quiet, (&[1, 0], &[p]), (&[1, 1], &[q])],
            Ending::Finite
        )
        .is_ok()
    );
    assert_eq!(
        refusal(&[quiet, (&[1, 0], &[])]),
        "`x` changes in segment 1 with no writer"
    );
    assert_eq!(
        refusal(&[quiet, (&[2, 0], &[p])]),
        "`p` cannot take its step in segment 1"
    );
    assert_eq!(
        refusal(&[(&[1, 0], &[p])]),
        "`p` cannot take its step in segment 0"
    );
    assert_eq!(
        refusal(&[quiet, (&[1, 0], &[p, q])]),
        "`q` cannot take its step in segment 1"
    );
    assert_eq!(
        refusal(&[quiet, (&[1, 0], &[p]), (&[1, 0], &[q])]),
        "`q` cannot take its step in segment 2"
    );
    assert_eq!(refusal(&[quiet, (&[1, 0], &[p])]), "`q` has not ended");
}

#[test]
fn a_loop_must_also_be_a_run_across_its_seam() {
    let text = "system S { var x: int = 0; invariant x == 0; process p { do true -> x := 1 od } }";
    let rows: [Row; 3] = [(&[0], &[]), (&[1], &[(0, "x := 1")]), (&[1], &[])];
    assert!(run(text, &rows, Ending::RepeatsFrom(1)).is_ok());
    assert!(run(text, &rows[..2], Ending::RepeatsFrom(1)).is_err());
    assert!(run(text, &rows, Ending::RepeatsFrom(0)).is_err());
}

#[test]
fn faults_are_found_without_a_step() {
    let found = |body: &str| {
        let text = format!("system S {{ var x: 0..1 = 0; process p {{ {body} }} }}");
        run(&text, &[(&[0], &[])], Ending::RepeatsFrom(0))
            .map(|story| (story.finding.fault.unwrap(), story.finding.message))
    };
    let undefined = |message: &str| Ok((FaultKind::Defined, message.to_owned()));
    assert_eq!(
        found("await 1 / x == 1"),
        undefined("`1 / x` divides by zero, after reading x = 0 (in p)")
    );
    assert_eq!(
        found("atomic { x := 2; x := 0 }"),
        undefined("`x` is given 2, which is outside its type `0..1` (in p)")
    );
    assert_eq!(
        found("atomic { assert x > 0; await false }"),
        Ok((
            FaultKind::Assert,
            "the assertion `x > 0` fails when x = 0 (in p)".to_owned()
        ))
    );
    assert_eq!(
        found("await x != 0 && 1 / x == 1; assert false"),
        Err("the run has no such fault".to_owned())
    );
}

#[test]
fn a_loop_must_be_fair() {
    let is_fair = |process: &str| {
        let text = format!(
            "system S {{ signal s: bool; invariant false; behaviour b {{ infinite }} {process} }}"
        );
        let rows: [Row; 2] = [(&[0], &[]), (&[1], &[])];
        match run(&text, &rows, Ending::RepeatsFrom(0)) {
            Ok(_) => true,
            Err(why) => {
                assert_eq!(why, "the loop is not fair to `p`");
                false
            }
        }
    };
    assert!(is_fair("process p { assert true }"));
    assert!(!is_fair("fair process p { assert true }"));
    assert!(is_fair("fair process p { idle; assert true }"));
    assert!(is_fair("fair process p { await s; assert true }"));
    assert!(!is_fair("strongly fair process p { await s; assert true }"));
    assert!(is_fair("strongly fair process p { await s; await false }"));
    assert!(is_fair(
        "strongly fair process p { do true -> await s; await !s od }"
    ));
    assert!(!is_fair(
        "strongly fair process p { do true -> await s; assert true od }"
    ));
}
