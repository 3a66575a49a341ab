//! Matching agrees with the grid where both apply, and is exact on durations and continuous signals.

use dashu_ratio::RBig;
use fastrand::Rng;

use super::by_matching;
use crate::model::{ClaimKind, State, Symbol, Term, Value};
use crate::replay::context::Context;
use crate::replay::continuous::check_continuity;
use crate::replay::expr::Env;
use crate::replay::term::on_grid;
use crate::replay::tests::{load, random_trace};
use crate::replay::truth::Truth;
use crate::replay::whole::evaluate;
use crate::verdict::{Ending, Segment, Trace};

fn random_term(rng: &mut Rng, depth: usize) -> String {
    let condition = rng
        .choice(["a", "!a", "x > 1", "a && x < 2", "a == (x == 0)"])
        .unwrap();
    let comparison = rng.choice(["<", "<=", "==", "!=", ">=", ">"]).unwrap();
    let form = if depth == 0 {
        rng.u8(..9)
    } else {
        rng.u8(9..19)
    };
    let bound = rng.choice(["0", "0.5", "1", "2"]).unwrap();
    let mut part = || {
        let lower = rng.usize(..depth);
        random_term(rng, lower)
    };
    match form {
        0 => format!("always({condition})"),
        1 => format!("sometime({condition})"),
        2 => format!("possibly({condition})"),
        3 => format!("definitely({condition})"),
        4 => format!("prev({condition})"),
        5 => "stable(x)".to_owned(),
        6 => "finite".to_owned(),
        7 | 8 => format!("len {comparison} {bound}"),
        9 | 10 => format!("!({})", part()),
        11 => format!("nonempty({})", part()),
        12 | 13 => format!("({} && {})", part(), part()),
        14 => format!("({} <==> {})", part(), part()),
        15 => format!("omega({})", part()),
        16 => format!("(finite ; {} ; true)", part()),
        _ => format!("({} ; {})", part(), part()),
    }
}

#[test]
fn it_agrees_with_the_grid() {
    let mut rng = Rng::with_seed(3);
    let mut compared = 0;
    for _ in 0..300 {
        // One `omega` inside another takes long.
        let mut terms = std::iter::repeat_with(|| random_term(&mut rng, 3));
        let text = terms
            .find(|text| text.matches("omega").count() < 2)
            .unwrap();
        let time = rng.choice(["dense", "discrete"]).unwrap();
        let spec = load(&format!("time {time}; law l(a: bool, x: int) {{ {text} }}"));
        let ClaimKind::Law { parameters, term } = &spec.claims[0].kind else {
            panic!("not a law")
        };
        let trace = random_trace(parameters, spec.setting.time, &mut rng);
        let context = Context::new(&spec.setting, &|| false);
        let env = Env {
            context: &context,
            rigid: State::new(),
        };
        let exact = by_matching(term, &trace, &env).definite();
        assert!(exact.is_ok() || text.contains("omega"), "{text}");
        if let (Ok(exact), Ok(sampled)) = (exact, on_grid(term, &trace, &env).definite()) {
            assert_eq!(exact, sampled, "{text} on {trace:?}");
            compared += 1;
        }
    }
    assert!(compared > 280, "{compared}");
}

/// The truth of a term on a stream of `a` and of `h`, which starts at 0. A row has a length, `a` and the rate of `h`.
fn truth(time: &str, term: &str, rows: &[(u32, bool, i32)], ending: Ending) -> Truth {
    let flow = if time == "dense" {
        "continuous"
    } else {
        "signal"
    };
    let spec = load(&format!(
        "time {time}; system S {{ signal a: bool; {flow} h: real; behaviour b {{ {term} }} }}"
    ));
    let ClaimKind::System(system) = &spec.claims[0].kind else {
        panic!("not a system")
    };
    let state = |a: bool, h: i64, rate: i32| {
        let values = [Value::Bool(a), Value::int(h), Value::int(rate)];
        State::from_iter(system.cells().map(Symbol::clone).zip(values))
    };
    let mut height = 0;
    let segment = |&(length, a, rate): &(u32, bool, i32)| {
        let state = state(a, height, rate);
        height += i64::from(length) * i64::from(rate);
        Segment {
            length: RBig::from(length),
            state,
            steps: Vec::new(),
        }
    };
    let trace = Trace {
        initial: state(false, 0, 0),
        segments: rows.iter().map(segment).collect(),
        ending,
        ..Trace::default()
    };
    check_continuity(&trace).unwrap();
    let context = Context::new(&spec.setting, &|| false);
    let env = Env {
        context: &context,
        rigid: State::new(),
    };
    let term: &Term = &system.behaviours[0].term;
    let found = evaluate(term, &trace, &env);
    context.finish(Ok(found)).unwrap()
}

fn check(time: &str, rows: &[(u32, bool, i32)], ending: Ending, cases: &[(&str, bool)]) {
    for &(term, wanted) in cases {
        assert_eq!(
            truth(time, term, rows, ending),
            wanted.into(),
            "{time}: {term}"
        );
    }
}

const LEAKS: [(u32, bool, i32); 4] = [(1, true, 0), (3, false, 0), (1, true, 0), (5, false, 0)];

#[test]
fn durations_add_up_on_every_subinterval() {
    let cases = [
        ("dur(a) == 2", true),
        ("dur(a) < len / 5", false),
        ("5 * dur(a) <= len", true),
        ("dur(a) + dur(!a) == len", true),
        ("true ; (len >= 5 && dur(a) >= 0.4 * len) ; true", true),
        ("true ; (len >= 5 && dur(a) > 0.4 * len) ; true", false),
        ("omega(dur(a) == 1)", true),
        ("dur(a) <= 1 / 0", false),
    ];
    for time in ["dense", "discrete"] {
        check(time, &LEAKS, Ending::Finite, &cases);
    }
    let halves = "dur(a) == 0.5 ; dur(a) == 1.5";
    check("dense", &LEAKS, Ending::Finite, &[(halves, true)]);
    check("discrete", &LEAKS, Ending::Finite, &[(halves, false)]);
}

#[test]
fn durations_may_be_infinite() {
    for time in ["dense", "discrete"] {
        let cases = [
            ("dur(a) > 1000", true),
            ("dur(a) == len", true),
            ("dur(a) < len", false),
            ("dur(false) == 0", true),
            ("(finite && dur(a) > 7) ; true", true),
            ("(finite && len >= 11 && dur(a) > 0.3 * len) ; true", false),
        ];
        check(time, &LEAKS, Ending::RepeatsFrom(0), &cases);
        let cases = [
            ("dur(a) == 2", true),
            ("dur(a) < len - 1000", true),
            ("finite ; dur(a) > 2", false),
        ];
        check(time, &LEAKS, Ending::RepeatsFrom(3), &cases);
    }
}

#[test]
fn a_condition_may_hold_at_one_instant() {
    let peak = [(1, false, 1), (1, false, -1)];
    let cases = [
        ("always(h <= 1)", true),
        ("always(h < 1)", false),
        ("sometime(h == 0.3)", true),
        ("true ; nonempty(always(h == 1)) ; true", false),
        ("always(h < 1) ; sometime(h == 1)", true),
        ("always(h <= 0.5) ; always(h > 0.5) ; true", true),
        (
            "nonempty(always(h <= 0.5)) ; nonempty(always(h > 0.5)) ; true",
            false,
        ),
        ("true ; prev(h == 1) ; true", false),
        ("true ; nonempty(stable(h)) ; true", false),
        ("len == 1 ; stable(rate(h))", false),
        ("possibly(h == 1 && rate(h) == 1)", true),
        ("sometime(h == 1 && rate(h) == 1)", false),
        ("definitely(h <= 1)", true),
        ("(len == 1 && definitely(h < 1)) ; true", true),
        ("leadsto(h == 0.25, h == 0.75, 0.5)", false),
    ];
    check("dense", &peak, Ending::Finite, &cases);
    let cases = [
        ("leadsto(h == 0, h >= 0.5, 0.5)", true),
        ("leadsto(h == 0, h > 0.5, 0.5)", false),
        ("leadsto(h == 1, h == 0)", true),
        (
            "omega((len == 1 && always(rate(h) == 1)) ; (len == 1 && always(rate(h) == -1)))",
            true,
        ),
        ("omega(len == 1 && always(rate(h) == 1))", false),
    ];
    check("dense", &peak, Ending::RepeatsFrom(0), &cases);
}

#[test]
fn a_last_piece_goes_on_in_a_straight_line() {
    let cases = [
        ("always(h > -1000)", false),
        ("always(h <= 1)", true),
        ("settles(h < -500)", true),
        ("possibly(h == -77)", true),
        ("leadsto(h == 1, h <= -99, 100)", true),
        ("leadsto(h == 1, h < -99, 100)", false),
        ("dur(h >= 0) == 2", true),
    ];
    check(
        "dense",
        &[(1, false, 1), (1, false, -1)],
        Ending::RepeatsFrom(1),
        &cases,
    );
}

#[test]
fn large_bounds_cost_nothing() {
    let rows = [(1, false, 0), (1_000_000, true, 0), (3, false, 0)];
    let cases = [
        ("leadsto(a, !a, 1000000)", true),
        ("leadsto(a, !a, 999999.999)", false),
    ];
    check("dense", &rows, Ending::RepeatsFrom(2), &cases);
    check("discrete", &rows, Ending::RepeatsFrom(2), &cases);
}

#[test]
fn a_loop_may_drift() {
    let cases = [
        ("always(h < 40)", false),
        ("always(h >= 0)", true),
        ("settles(h > 40)", true),
        ("dur(h < 2) == 2.5", true),
        ("leadsto(h == 0, h == 10, 17)", true),
        ("leadsto(h == 0, h == 10, 16.9)", false),
    ];
    check(
        "dense",
        &[(1, false, 2), (1, false, -1)],
        Ending::RepeatsFrom(0),
        &cases,
    );
}
