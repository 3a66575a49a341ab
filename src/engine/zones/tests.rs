use fastrand::Rng;

use super::*;
use crate::model::{ClaimKind, State, Value};
use crate::replay::replay;
use crate::testing::{safety_goal, spec};
use crate::verdict::{Ending, Segment};

/// The times of a counterexample come from the solver, which a unit test lacks. `specs/timed` has those replayed.
fn is_proved(goal: &Goal) -> bool {
    matches!(
        decide(goal, &|_| Ok(()), &Budget::ample()),
        Ok(Answer::Proved(_))
    )
}

fn law(text: &str) -> bool {
    is_proved(&law_goal(text))
}

fn law_goal(text: &str) -> Goal {
    let spec = spec(&format!("law l(a, b: bool) {{ {text} }}"));
    let ClaimKind::Law {
        parameters: cells,
        term,
    } = spec.claims[0].kind.clone()
    else {
        panic!("not a law")
    };
    Goal {
        setting: spec.setting,
        question: Question::Valid { cells, term },
    }
}

#[test]
fn a_step_shows_its_write_strictly_before_its_deadline() {
    let after = |delay| {
        is_proved(&safety_goal(&format!(
            "var x: 0..1 = 0; process p {{ within 2 do x := 1 od }} process q {{ delay {delay}; assert x == 1 }}"
        )))
    };
    assert_eq!([after("2"), after("1.9")], [true, false]);
}

#[test]
fn a_late_fault_lifts_a_deadline() {
    let goal = safety_goal(
        "var x, y: bool = false; process p { within 10 do if x then delay 20 else delay 5 fi od }
         process q { delay 8; x := true }",
    );
    assert!(!is_proved(&goal));
}

#[test]
fn a_cut_that_is_denied_is_tried_just_before_a_change() {
    let spaced = "finite && !(true; (len <= 2 && sometime(a) && sometime(b)); true)";
    assert!(law(&format!(
        "{spaced} && len <= 2 ==> !(sometime(a) && sometime(b))"
    )));
    assert!(!law(&format!(
        "{spaced} && len <= 2.1 ==> !(sometime(a) && sometime(b))"
    )));
}

#[test]
fn durations_add_up() {
    assert!(law("finite ==> dur(a) + dur(!a) == len"));
    assert!(!law("finite ==> dur(a && b) < dur(a)"));
}

#[test]
fn a_value_that_is_met_for_one_instant_is_a_fault() {
    let peak = |comparison| {
        is_proved(&safety_goal(&format!(
            "continuous h: real; init h == 0; invariant h {comparison} 1;
             behaviour b {{ (len == 1 && always(rate(h) == 1)) ; always(rate(h) == -1) }}"
        )))
    };
    assert_eq!([peak("<="), peak("<")], [true, false]);
}

#[test]
fn the_size_of_the_bounds_does_not_change_the_graph() {
    let zones = |bound: u32| {
        let goal = safety_goal(&format!(
            "var id: 0..3 = 0;
             process p(i in 1..3) {{ do true -> var asked := false;
               within {bound} do if id == 0 then id := i; asked := true fi od;
               if asked then delay {bound}; if id == i then critical: id := 0 fi fi od }}
             invariant (count j in 1..3 :: p(j)@critical) <= 1;"
        ));
        match decide(&goal, &|_| Ok(()), &Budget::ample()) {
            Ok(Answer::Proved(proof)) => proof.detail,
            _ => panic!("not proved"),
        }
    };
    assert_eq!(zones(10), zones(10_000));
}

/// Chops and their denials in turn, over lengths that are as long as the stream's segments.
fn random_term(random: &mut Rng, depth: u8) -> String {
    let condition = random.choice(["a", "!a"]).unwrap();
    let comparison = random.choice(["<", "<=", "==", ">=", ">"]).unwrap();
    let bound = random.choice([1, 1, 2]).unwrap();
    let form = random.u8(if depth == 0 { 0..8 } else { 8..20 });
    let mut part = || {
        let lower = if random.bool() { depth - 1 } else { 0 };
        random_term(random, lower)
    };
    match form {
        0..3 => format!("len {comparison} {bound}"),
        3 => format!("always({condition})"),
        4 => format!("sometime({condition})"),
        5 => format!("prev({condition})"),
        6 => "true".to_owned(),
        7 => "!empty".to_owned(),
        8..10 => format!("({} ; {})", part(), part()),
        10..13 => format!("!({} ; {})", part(), random_term(random, depth - 1)),
        13..16 => format!(
            "!({} ; {})",
            random_term(random, depth - 1),
            random_term(random, 0)
        ),
        16 => format!("({} && {})", part(), part()),
        17 => format!("!omega({})", part()),
        // The cut has to fall inside the first segment.
        _ => format!(
            "!(!empty ; sometime(!a) && {})",
            random_term(random, depth - 1)
        ),
    }
}

/// The stream on which `a` is false and true in turn, for these lengths, and the term that only it meets.
fn stream(cells: &[Symbol], lengths: &[u8]) -> (Trace, String) {
    let state = |at: usize| {
        State::from_iter(
            cells
                .iter()
                .map(|cell| (cell.clone(), Value::Bool(at % 2 == 1))),
        )
    };
    let segment = |(at, &length): (usize, &u8)| Segment {
        length: length.into(),
        state: state(at),
        steps: Vec::new(),
    };
    let trace = Trace {
        initial: state(0),
        segments: lengths.iter().enumerate().map(segment).collect(),
        ending: Ending::Finite,
        ..Trace::default()
    };
    let piece = |(at, length)| format!("(len == {length} && always(a == {}))", at % 2 == 1);
    let pieces = Vec::from_iter(lengths.iter().enumerate().map(piece));
    (trace, format!("prev(!a) && ({})", pieces.join(" ; ")))
}

#[test]
fn no_term_is_proved_of_a_stream_on_which_the_evaluator_finds_it_false() {
    let cases = std::env::var("IRV_CASES").map_or(100, |text| text.parse().unwrap());
    let mut proved = 0;
    for seed in 0..cases {
        let random = &mut Rng::with_seed(seed);
        let text = random_term(random, 3);
        let lengths = random
            .choice([&[1, 1][..], &[1, 2], &[2, 1], &[1, 1, 1]])
            .unwrap();
        for text in [format!("!({text})"), text] {
            let goal = law_goal(&text);
            let Question::Valid { cells, .. } = &goal.question else {
                unreachable!()
            };
            let (trace, shape) = stream(cells, lengths);
            let is_false = replay(&goal, &trace, &|| false).is_ok();
            let text = format!("{shape} ==> {text}");
            if is_false {
                assert!(!law(&text), "case {seed}: {text}");
            } else if seed % 10 == 0 {
                proved += u64::from(law(&text));
            }
        }
    }
    assert!(proved >= cases / 20, "{proved}");
}
