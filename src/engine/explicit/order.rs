//! The search of an order abstraction (see [`crate::automata::order`]), which only proves.
//!
//! A few processes at a time are tried first (see [`crate::automata::localisation`]), since the orders of
//! all their values are many. A counter that stays small is better kept as it is, so the last try keeps a
//! few more values on each side of the constants.

use super::bfs::Search;
use super::coverage::established;
use super::explore::counterexample;
use super::space::Space;
use crate::automata::localisation::localities;
use crate::automata::order::abstract_order;
use crate::automata::product::{Interleavings, Product};
use crate::budget::{Budget, Reduction, Stop};
use crate::verdict::{Answer, Goal, Method, Proof};

pub fn prove_by_order(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let product = || Product::new(goal, Interleavings::Reduced, budget);
    let proved = |detail: String| {
        let detail = format!("{detail}, with unbounded values known by their order");
        Ok(Answer::Proved(Proof::new(Method::Exhaustive, detail)))
    };
    let whole = product()?;
    let widest_margin = whole.machine.processes.len() as i64 + 1;
    if let Some(parts) = localities(&whole).filter(|_| budget.allows(Reduction::Slice)) {
        let total = parts.iter().try_fold(0, |total, part| {
            let mut product = product().ok()?;
            part.confine(&mut product);
            Some(total + states(product, 0, budget).ok()??)
        });
        if let Some((total, most)) = total.zip(parts.iter().map(|part| part.processes.len()).max())
        {
            return proved(format!(
                "{total} states of up to {most} processes at a time"
            ));
        }
    }
    let count = match states(whole, 0, budget)? {
        None => states(product()?, widest_margin, budget)?,
        count => count,
    };
    let reason = "the order of the unbounded values is not enough to prove it";
    proved(format!(
        "{} states",
        count.ok_or_else(|| Stop::Inconclusive(reason.into()))?
    ))
}

/// How many states the abstraction has, or `None` if it has a counterexample.
fn states(mut product: Product, margin: i64, budget: &Budget) -> Result<Option<usize>, Stop> {
    let normal_form = abstract_order(&mut product, margin)?;
    let mut space = Space::new(&product, None, budget)?;
    space.normal_form = Some(normal_form);
    let mut search = Search::new(&space);
    match counterexample(&mut search) {
        Ok(None) if space.is_sampled() => {
            let reason = "more than the order matters of some unbounded choice";
            Err(Stop::Inconclusive(reason.into()))
        }
        Ok(found) => Ok(found.is_none().then(|| search.len())),
        Err(stop) => Err(stop.after(established(&search))),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;
    use crate::engine::explicit::decide;
    use crate::logic::testing::seeded;
    use crate::testing::safety_goal;

    fn proves(system: &str) -> bool {
        prove_by_order(&safety_goal(system), &Budget::ample().for_steps(20_000)).is_ok()
    }

    fn ticket_lock(take: &str) -> String {
        format!(
            "var next, owner: nat = 0; var inside: 0..3 = 0; invariant inside <= 1;
            process p(i in 1..3) {{ var mine: nat = 0; do true -> {take}; await owner == mine;
              atomic {{ inside := inside + 1 }}; atomic {{ inside := inside - 1 }}; owner := owner + 1 od }}"
        )
    }

    #[test]
    fn tickets_are_known_by_their_order() {
        assert!(proves(&ticket_lock(
            "atomic { mine := next; next := next + 1 }"
        )));
        assert!(!proves(&ticket_lock("mine := next; next := next + 1")));
    }

    #[test]
    fn a_sequence_number_keeps_its_parity() {
        let seqlock = |check: &str| {
            format!(
                "var version: nat = 0; var a, b: bool = false;
                process w {{ do true -> version := version + 1; a := !a; b := a; version := version + 1 od }}
                process r {{ var seen: nat = 0; var x, y: bool = false;
                  do true -> seen := version; x := a; y := b; if {check} then assert x == y fi od }}"
            )
        };
        assert!(proves(&seqlock("seen % 2 == 0 && seen == version")));
        assert!(!proves(&seqlock("seen == version")));
    }

    #[test]
    fn a_small_counter_beside_a_tag_is_kept_as_it_is() {
        assert!(proves(
            "var tag, users: nat = 0; process p(i in 1..2) { var seen: nat = 0; do true ->
              atomic { users := users + 1; seen := tag; tag := tag + 1 }; atomic { users := users - 1; assert seen < tag } od }"
        ));
    }

    #[test]
    fn a_wide_gap_is_not_taken_for_a_narrow_one() {
        assert!(!proves(
            "var x, y: nat = 0; process p { havoc y; await y > 0; x := x + 1; x := x + 1; x := x + 1; x := x + 1;
              x := x + 1; x := x + 1; x := x + 1; x := x + 1; x := x + 1; x := x + 1; assert x >= y }"
        ));
    }

    #[test]
    fn a_step_may_jump_over_all_the_constants() {
        for leap in ["z := x + 2; assert z != y", "z := y - 2; assert z != x"] {
            assert!(!proves(&format!(
                "var x, y, z: int = 0; process p {{ x := x - 1; y := y + 1; {leap} }}"
            )));
        }
    }

    fn bakery(goes_first: &str) -> String {
        format!(
            "var number: array 1..3 of nat = 0; var inside: array 1..3 of bool = false;
            invariant forall a, b in 1..3 :: a != b ==> !(inside[a] && inside[b]);
            process p(i in 1..3) {{ do true ->
              atomic {{ number[i] := (max j in 1..3 :: number[j]) + 1 }};
              atomic {{ await forall j in 1..3 :: {goes_first}; inside[i] := true }};
              atomic {{ inside[i] := false; number[i] := 0 }} od }}"
        )
    }

    #[test]
    fn a_lock_that_excludes_each_pair_is_proved_pair_by_pair() {
        let goal = safety_goal(&bakery("number[j] == 0 || number[i] <= number[j]"));
        let Ok(Answer::Proved(proof)) = prove_by_order(&goal, &Budget::ample()) else {
            panic!()
        };
        assert!(
            proof.detail.contains("up to 2 processes"),
            "{}",
            proof.detail
        );
        assert!(!proves(&bakery(
            "number[j] == 0 || number[i] <= number[j] || i + j == 5"
        )));
    }

    #[test]
    fn a_process_that_is_left_out_may_still_do_its_harm() {
        let system = |value| {
            format!(
                "var x, y: nat = 0; invariant x != 2;
            process p {{ do true -> x := y od }} process q {{ do true -> y := {value} od }}"
            )
        };
        assert!(!proves(&system("y + 1")));
        assert!(proves(&system("max(y, 2) + 1")));
    }

    fn statement() -> impl Strategy<Value = String> {
        let var = || select(&["x", "y", "z"][..]);
        let term = move || {
            prop_oneof![
                3 => (var(), select(&["", "", " + 1", " + 2", " - 1"][..])).prop_map(|(var, step)| format!("{var}{step}")),
                1 => (var(), var()).prop_map(|(a, b)| format!("max({a}, {b}) + 1")),
                1 => (-1..3).prop_map(|n| format!("({n})")),
            ]
        };
        let test = move || {
            prop_oneof![
                4 => (var(), select(&["<", "<=", "==", "!="][..]), term()).prop_map(|(a, op, b)| format!("{a} {op} {b}")),
                1 => var().prop_map(|var| format!("{var} % 2 == 0")),
            ]
        };
        prop_oneof![
            4 => (var(), term()).prop_map(|(var, term)| format!("{var} := {term}")),
            1 => var().prop_map(|var| format!("havoc {var}")),
            3 => test().prop_map(|test| format!("await {test}")),
            1 => test().prop_map(|test| format!("assert {test}")),
        ]
    }

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn nothing_with_a_fault_is_proved(
            blocks in prop::collection::vec(prop::collection::vec(statement(), 2..5), 2),
            invariant in select(&["x <= y", "x != 5", "!(x < y && y < z)", "z <= 0 || x != z"][..]),
        ) {
            let system = format!(
                "var x, y, z: int = 0; invariant {invariant};
                process p {{ do true -> {} od }} process q {{ do true -> atomic {{ {} }} od }}",
                blocks[0].join("; "), blocks[1].join("; "),
            );
            let found = decide(&safety_goal(&system), &Budget::ample().for_steps(300));
            prop_assert!(!(matches!(found, Ok(Answer::Refuted(_))) && proves(&system)), "{system}");
        }
    }
}
