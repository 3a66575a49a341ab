use super::*;
use crate::model::ClaimKind;
use crate::replay::replay;
use crate::testing::{safety_goal, spec};

/// `Some(true)` if it is proved, and `Some(false)` if it is refuted by a trace that replays.
fn verdict(goal: &Goal) -> Option<bool> {
    let judge = |trace: &Trace| replay(goal, trace, &|| false).map(drop);
    decide(goal, &judge, &Budget::ample())
        .ok()
        .map(|answer| matches!(answer, Answer::Proved(_)))
}

fn law(text: &str) -> Option<bool> {
    let spec = spec(&format!("law l(a, b: bool) {{ {text} }}"));
    let ClaimKind::Law {
        parameters: cells,
        term,
    } = spec.claims[0].kind.clone()
    else {
        panic!("not a law")
    };
    verdict(&Goal {
        setting: spec.setting,
        question: Question::Valid { cells, term },
    })
}

#[test]
fn a_step_shows_its_write_strictly_before_its_deadline() {
    let after = |delay| {
        verdict(&safety_goal(&format!(
            "var x: 0..1 = 0; process p {{ within 2 do x := 1 od }} process q {{ delay {delay}; assert x == 1 }}"
        )))
    };
    assert_eq!([after("2"), after("1.9")], [Some(true), Some(false)]);
}

#[test]
fn a_late_fault_lifts_a_deadline() {
    let goal = safety_goal(
        "var x, y: bool = false; process p { within 10 do if x then delay 20 else delay 5 fi od }
         process q { delay 8; x := true }",
    );
    assert_eq!(verdict(&goal), Some(false));
}

#[test]
fn a_cut_that_is_denied_is_tried_just_before_a_change() {
    let spaced = "finite && !(true; (len <= 2 && sometime(a) && sometime(b)); true)";
    assert_eq!(
        law(&format!(
            "{spaced} && len <= 2 ==> !(sometime(a) && sometime(b))"
        )),
        Some(true)
    );
    assert_eq!(
        law(&format!(
            "{spaced} && len <= 2.1 ==> !(sometime(a) && sometime(b))"
        )),
        Some(false)
    );
}

#[test]
fn durations_add_up() {
    assert_eq!(law("finite ==> dur(a) + dur(!a) == len"), Some(true));
    assert_eq!(law("finite ==> dur(a && b) < dur(a)"), Some(false));
}

#[test]
fn a_value_that_is_met_for_one_instant_is_a_fault() {
    let peak = |comparison| {
        verdict(&safety_goal(&format!(
            "continuous h: real; init h == 0; invariant h {comparison} 1;
             behaviour b {{ (len == 1 && always(rate(h) == 1)) ; always(rate(h) == -1) }}"
        )))
    };
    assert_eq!([peak("<="), peak("<")], [Some(true), Some(false)]);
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
