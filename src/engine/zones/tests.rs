use super::*;
use crate::model::ClaimKind;
use crate::testing::{safety_goal, spec};

/// The times of a counterexample come from the solver, which a unit test lacks. `specs/timed` has those replayed.
fn is_proved(goal: &Goal) -> bool {
    matches!(
        decide(goal, &|_| Ok(()), &Budget::ample()),
        Ok(Answer::Proved(_))
    )
}

fn law(text: &str) -> bool {
    let spec = spec(&format!("law l(a, b: bool) {{ {text} }}"));
    let ClaimKind::Law {
        parameters: cells,
        term,
    } = spec.claims[0].kind.clone()
    else {
        panic!("not a law")
    };
    is_proved(&Goal {
        setting: spec.setting,
        question: Question::Valid { cells, term },
    })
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
