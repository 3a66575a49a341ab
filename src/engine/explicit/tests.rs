//! Compiled successors against the exact ones, and whole searches against counts that are known.

use std::collections::BTreeSet;

use super::code::Workspace;
use super::{Search, Space, decide};
use crate::automata::product::{Interleavings, Product};
use crate::budget::{Budget, Reduction};
use crate::replay::replay;
use crate::testing::safety_goal;
use crate::verdict::Answer;

/// In each of the first states of a system, interpreted and native code give what the formulas do.
fn check_code(system: &str) {
    let budget = Budget::ample();
    let product = Product::new(&safety_goal(system), Interleavings::All, &budget).unwrap();
    // Faults are to be compared, not to end the search.
    let faultless = Product::of(
        &Default::default(),
        &product.system,
        &[],
        None,
        Interleavings::All,
        &budget,
    )
    .unwrap();
    let faultless = faultless.completed(&Default::default(), &[]);
    let space = Space::new(&product, None, &budget).unwrap();
    let reachable = Space::new(&faultless, None, &budget).unwrap();
    let mut search = Search::new(&reachable);
    assert_eq!(search.run(300), Ok(None));
    assert!(search.len() > 3, "{system}");
    let mut compared = 0;
    for is_native in [false, true] {
        let mut compiled = BTreeSet::new();
        for mut state in search.ids().map(|id| search.state(id)) {
            for process in 0..space.processes() {
                let moves = space.moves(process, &state);
                if is_native && compiled.insert((process, state[process])) {
                    moves.routine.compile();
                }
                let mut work = Workspace::default();
                let before = state.clone();
                let result = moves.routine.run(&mut state, &mut work);
                assert_eq!(state, before);
                if result.is_err() {
                    assert!(
                        state.iter().any(|word| word.unsigned_abs() > 1 << 30),
                        "{system}: {state:?}"
                    );
                    continue;
                }
                let by_code = work.output.records.iter().map(|record| {
                    let mut next = state.clone();
                    work.output.writes[record.writes.clone()]
                        .iter()
                        .for_each(|write| next[write.slot] = write.word);
                    space.forget(&mut next);
                    (record.edge, next)
                });
                let mut exact = BTreeSet::new();
                for (at, edge) in moves
                    .edges
                    .iter()
                    .enumerate()
                    .filter(|(at, _)| !moves.uncompiled.contains(at))
                {
                    let choices = space.choices(edge, &state).unwrap();
                    exact.extend(
                        choices
                            .iter()
                            .map(|inputs| (at, space.apply(edge, inputs, &state).unwrap())),
                    );
                }
                compared += exact.len();
                assert_eq!(
                    by_code.collect::<BTreeSet<_>>(),
                    exact,
                    "{system}: {state:?}"
                );
            }
        }
    }
    assert!(compared > 0, "{system}");
}

#[test]
fn code_dispatches_and_indexes_as_the_formulas_do() {
    check_code(
        "var at: 0..3 = 0; var a: array 0..4 of 0..5 = 0; var i: 0..6 = 0;
        process p { do true -> atomic {
          if at == 0 && a[i] < 3 -> a[i] := a[i] + 1; at := 1
          [] at == 0 -> i := (i + 2) % 7
          [] at == 1 -> a[a[i]] := i; assert a[0] != 2; at := 2
          [] at == 2 && 6 / (i - 1) > 0 -> i := i + 1; await a[4 - i] == 0; at := 0
          [] i > 0 -> if true -> i := i - 1 [] a[1] == 0 -> at := 3 fi; at := (at + 1) % 4
          fi } od }",
    );
}

#[test]
fn code_chooses_values_as_the_formulas_do() {
    check_code(
        "var b: array 0..5 of bool = false; var m: array 0..1 of array 1..3 of -1..1 = 0; var j: 0..5 = 0;
        process p { var k: 0..1 = 0; do true -> atomic {
          havoc j; await !b[j]; b[j] := j > 1; havoc k;
          if j % 2 == k then havoc m[k][j % 3 + 1] else m[1 - k][j] := -m[k][2] fi } od }
        process q { do true -> b[j] := !b[5 - j] od }",
    );
}

#[test]
fn code_jumps_and_counts_as_the_formulas_do() {
    check_code(
        "var a: array 0..3 of 0..3 = 0; var n: 0..4 = 0; var won: bool = false;
        process p { do true -> atomic {
          n := 0; for j in 0..3 do if a[j] == 3 then break fi; a[j] := (a[j] + j) % 4; n := n + 1 od } od }
        process q { do true -> here: won := cas(a[n], 2, 0) od }
        invariant q@here || n < 9;",
    );
}

#[test]
fn code_overflows_rather_than_wraps() {
    check_code(
        "var x: int = -3; var y: xint = 0;
        process p { var n: 0..7 = 0; do n < 7 -> atomic { n := n + 1; x := x * x - x / -2; y := max(y, x) } od }",
    );
}

/// The detail of the proof.
fn states(system: &str, budget: &Budget) -> String {
    match decide(&safety_goal(system), budget) {
        Ok(Answer::Proved(proof)) => proof.detail,
        other => panic!("{other:?}"),
    }
}

#[test]
fn numbers_go_on_exactly_past_a_word() {
    let system = "var x: int = 1; process p { do true -> atomic { await x < 1267650600228229401496703205376; x := 2 * x } od }
        invariant x % 3 != 0;";
    assert_eq!(states(system, &Budget::ample()), "102 states");
}

#[test]
fn every_first_state_is_listed() {
    let system = "var a: array 0..5 of 0..5; invariant a[0] + a[1] + a[2] + a[3] + a[4] + a[5] != 31 - a[0] * a[1] / 26;";
    assert_eq!(states(system, &Budget::ample()), "46656 states");
}

#[test]
fn a_first_value_that_an_equation_fixes_need_not_be_a_word() {
    for start in [
        "var r: real; init 2 * r == n;",
        "var r: int; init r == n * 4611686018427387904;",
    ] {
        let system = format!("var n: 0..3; {start} invariant r >= 0;");
        assert_eq!(states(&system, &Budget::ample()), "4 states");
    }
}

#[test]
fn the_states_do_not_depend_on_the_threads() {
    let system = "var x, y: 0..149 = 0;
        process p { do true -> atomic { x := (x + y + 1) % 150 } od }
        process q { do true -> atomic { y := (y + 1) % 150 } od }
        invariant x * y != 151;";
    let [one, three] = [1, 3].map(|cores| states(system, &Budget::ample().with_cores(cores)));
    assert_eq!(one, three);
    assert!(
        one.split(' ').next().unwrap().parse::<usize>().unwrap() >= 150 * 150,
        "{one}"
    );
}

fn count(system: &str, without: &[Reduction]) -> usize {
    states(system, &Budget::ample_without(without))
        .split(' ')
        .next()
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn independent_pairs_of_processes_are_not_interleaved() {
    let pair = |x: &str| {
        format!(
            "var {x}: 0..9 = 0; process {x}1 {{ {x} := {x} % 9 + 1; {x} := 9 - {x} }} process {x}2 {{ {x} := {x} / 2; assert {x} * {x} != 2 }}"
        )
    };
    let system = ["x", "y", "z"].map(pair).concat();
    assert!(10 * count(&system, &[]) < count(&system, &[Reduction::Stubborn]));
}

#[test]
fn a_ring_is_searched_up_to_rotation() {
    let ring = "var a: array 0..5 of 0..2 = 0;
        process p(i in 0..5) { do true -> atomic { a[i] := (a[(i + 1) % 6] + 1) % 3; assert a[i] * a[i] != 2 } od }";
    assert!(3 * count(ring, &[]) < count(ring, &[Reduction::Symmetry]));
}

#[test]
fn faults_are_found_and_replay_under_the_reductions() {
    let systems = [
        // Two processes spin for ever beside the one that fails.
        "var x: 0..99 = 0; var y: 0..40 = 0;
        process a { do true -> x := (x + 1) % 100 od } process b { do true -> x := 99 - x od }
        process c { do y < 40 -> y := y + 1 od } process d { assert y != 39 }",
        "var a: array 0..4 of 0..3 = 0; var last: 0..4 = 0;
        process p(i in 0..4) { do true -> atomic { await last != i; a[i] := min(a[(i + 1) % 5] + 1, 3); last := i } od }
        invariant exists k in 0..4 :: a[k] != 3;",
        // Of the array, only one element is kept.
        "var done: array 0..3 of bool = false; var c: 0..12 = 0; init !done[0];
        process p(i in 0..3) { atomic { c := c + 1 }; done[i] := true; atomic { c := c + 1 }; atomic { c := c + 1 } }
        invariant c != 12;",
        "var x: 0..20 = 0; process p(i in 1..20) { atomic { x := x + 1 } } invariant x < 20;",
    ];
    for system in systems {
        let goal = safety_goal(system);
        let Ok(Answer::Refuted(trace)) = decide(&goal, &Budget::ample()) else {
            panic!("{system}")
        };
        assert!(replay(&goal, &trace, &|| false).is_ok(), "{system}");
    }
}

#[test]
fn a_constant_that_no_run_reads_is_tried_at_one_value() {
    let search = |head: &str, invariant: &str| {
        let spec = crate::testing::spec(&format!(
            "{head} system S {{ var x: 0..3 = 0; invariant {invariant}; process p {{ x := 1; x := x + 1 }} }}"
        ));
        decide(&crate::testing::safety_of(spec), &Budget::ample())
    };
    for head in ["const N: nat where N > 3;", "const N: int; const K: 0..N;"] {
        assert!(
            matches!(search(head, "x < 3"), Ok(Answer::Proved(_))),
            "{head}"
        );
    }
    // Only a `K` of 2 breaks this, and so only an `N` of 2 or more.
    let tied = search("const N: 0..9; const K: 0..N;", "x + K < 4");
    assert!(matches!(tied, Ok(Answer::Refuted(_))));
}
