//! Random laws are all decided, and as the direct evaluator of terms decides them.

use std::time::Duration;

use dashu_ratio::RBig;
use fastrand::Rng;

use super::by_values;
use crate::budget::{Allowance, Budget};
use crate::model::{ClaimKind, State, Symbol, Value};
use crate::replay::replay;
use crate::source::Source;
use crate::verdict::{Answer, Ending, Goal, Question, Segment, Trace};

const TIMES: [&str; 2] = ["dense", "discrete"];

fn goal(time: &str, law: &str) -> Goal {
    let text = format!("time {time}; law l(a, b: bool) {{ {law} }}");
    let spec = crate::check::load(&Source::decode("a.irv", text.as_bytes()).unwrap(), &[]).unwrap();
    let ClaimKind::Law { parameters, term } = spec.claims[0].kind.clone() else {
        panic!("not a law")
    };
    Goal {
        setting: spec.setting,
        question: Question::Valid {
            cells: parameters,
            term,
        },
    }
}

fn decide(goal: &Goal) -> Result<Answer, String> {
    let budget = Budget::new(
        Allowance {
            memory: 1 << 30,
            ..Allowance::default()
        },
        Duration::from_secs(600),
    );
    by_values(goal, &budget).map_err(|stop| stop.to_string())
}

/// `leaves` are offered besides the operators on conditions.
fn random_term(depth: usize, unary: &[&str], leaves: &[&str], rng: &mut Rng) -> String {
    if depth == 0 {
        let operator = rng
            .choice(["always", "sometime", "definitely", "possibly", "prev"])
            .unwrap();
        let condition = rng
            .choice(["a", "!a", "b", "a && b", "a || !b", "a == b"])
            .unwrap();
        return if rng.u8(..4) == 0 {
            (*rng.choice(leaves).unwrap()).to_owned()
        } else {
            format!("{operator}({condition})")
        };
    }
    let first = random_term(depth - 1, unary, leaves, rng);
    match rng.choice([";", ";", "&&", "||", "", "", ""]).unwrap() {
        "" => format!("{}({first})", rng.choice(unary).unwrap()),
        operator => format!(
            "({first} {operator} {})",
            random_term(depth - 1, unary, leaves, rng)
        ),
    }
}

/// Every past state, with every interval of up to `most` segments, finite or repeating.
fn short_traces(cells: &[Symbol], most: u32) -> Vec<Trace> {
    let state = |bits: usize| -> State {
        cells
            .iter()
            .enumerate()
            .map(|(at, cell)| (cell.clone(), Value::Bool(bits >> at & 1 == 1)))
            .collect()
    };
    let mut traces = Vec::new();
    for length in 0..=most {
        for word in 0..4_usize.pow(length + 1) {
            let segment = |at| Segment {
                length: RBig::ONE,
                state: state(word >> (2 * at)),
                steps: Vec::new(),
            };
            let trace = Trace {
                initial: state(word),
                segments: (1..=length).map(segment).collect(),
                ..Trace::default()
            };
            traces.extend((0..length as usize).map(|at| Trace {
                ending: Ending::RepeatsFrom(at),
                ..trace.clone()
            }));
            traces.push(trace);
        }
    }
    traces
}

/// Whether the law is proved. A witness must replay, and a proof must survive every short trace.
fn is_proved(time: &str, law: &str) -> bool {
    let goal = goal(time, law);
    let Question::Valid { cells, .. } = &goal.question else {
        unreachable!()
    };
    let refutes = |trace: &Trace| replay(&goal, trace, &|| false).map(drop);
    match decide(&goal) {
        Ok(Answer::Refuted(trace)) => {
            assert_eq!(refutes(&trace), Ok(()), "{time}: {law}: {trace:?}");
            false
        }
        Ok(Answer::Proved(_)) => {
            for trace in short_traces(cells, 2) {
                assert_eq!(
                    refutes(&trace),
                    Err("the term holds on the trace".to_owned()),
                    "{time}: {law}: {trace:?}"
                );
            }
            true
        }
        other => panic!("{time}: {law}: {other:?}"),
    }
}

/// Checks random implications, each also on infinite intervals alone, where a finite witness would hide a fault.
fn check_random(time: &str, count: usize, depth: usize, unary: &[&str], leaves: &[&str]) {
    let mut rng = Rng::with_seed(2013);
    let mut proved = 0;
    for _ in 0..count {
        let [g, h] = [(); 2].map(|()| random_term(depth, unary, leaves, &mut rng));
        proved += usize::from(is_proved(time, &format!("{g} ==> {h}")));
        is_proved(time, &format!("infinite && {g} ==> {h}"));
    }
    assert!(0 < proved && proved < count, "{proved} of {count} proved");
}

#[test]
fn random_laws_agree_with_brute_force() {
    let leaves = ["empty", "finite", "infinite", "true", "stable(a)"];
    for time in TIMES {
        check_random(time, 200, 3, &["!", "omega", "nonempty"], &leaves);
    }
}

#[test]
fn random_laws_about_the_past_agree_with_brute_force() {
    for time in TIMES {
        check_random(
            time,
            60,
            2,
            &["!", "omega", "before"],
            &["empty", "stable(a)"],
        );
    }
}

#[test]
fn random_laws_about_lengths_agree_with_brute_force() {
    check_random(
        "discrete",
        60,
        2,
        &["!", "omega"],
        &["len == 1", "len <= 2", "len > 1"],
    );
}

#[test]
fn infinitely_many_pieces_are_told_from_finitely_many() {
    let often = "omega(finite && sometime(a))";
    let from_then_on = "((finite ; always(!a)) && infinite)";
    for time in TIMES {
        assert!(is_proved(
            time,
            &format!("infinite ==> ({often} <==> !{from_then_on})")
        ));
        assert!(!is_proved(
            time,
            &format!("infinite && sometime(a) ==> {often}")
        ));
    }
}

#[test]
fn a_law_that_needs_a_past_that_was_once_constant_is_not_proved() {
    for time in TIMES {
        let law = "before(!before(sometime(a))) || before(!before(sometime(!a)))";
        assert!(decide(&goal(time, law)).is_err_and(|why| why.contains("once constant")));
        assert!(is_proved(
            time,
            "before(before(sometime(a))) ==> before(sometime(a))"
        ));
    }
    assert!(is_proved("discrete", "before(len == 5)"));
    let never_alternated = "before(true ; (len == 2 && (always(a) || always(!a))) ; true)";
    assert!(
        decide(&goal("discrete", never_alternated)).is_err_and(|why| why.contains("once constant"))
    );
}
