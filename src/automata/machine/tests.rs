//! What the reductions of a machine save, and that they keep its faults.

use crate::automata::product::{Interleavings, Product};
use crate::budget::{Budget, Reduction};
use crate::engine::explicit;
use crate::replay::replay;
use crate::testing::safety_goal;
use crate::verdict::Answer;

fn product(system: &str, without: &[Reduction]) -> Product {
    let budget = Budget::ample_without(without);
    Product::new(&safety_goal(system), Interleavings::Reduced, &budget).unwrap()
}

/// The number of states, or `None` if there is a fault. Its trace must replay. The state before the first
/// guard of a loop counts as one more.
fn states(system: &str, without: &[Reduction]) -> Option<usize> {
    let goal = safety_goal(system);
    let without = [without, &[Reduction::Symmetry, Reduction::Stubborn]].concat();
    match explicit::decide(&goal, &Budget::ample_without(&without)).unwrap() {
        Answer::Proved(proof) => Some(proof.detail.split(' ').next().unwrap().parse().unwrap()),
        Answer::Refuted(trace) => {
            replay(&goal, &trace, &|| false).unwrap();
            None
        }
    }
}

#[test]
fn a_variable_that_an_atomic_block_writes_before_it_reads_is_dead() {
    let system = |own: &str, shared: &str| {
        format!(
            "var x: 0..11 = 0; {shared} invariant x != 11;
            process p(i in 1..2) {{ {own}
              do true -> atomic {{ if x + i <= 10 then j := x + i; x := j else x := 0 fi }} od }}"
        )
    };
    let scratch = "var j: 0..11 = 0;";
    assert_eq!(states(&system(scratch, ""), &[]), Some(1 + 11));
    assert_eq!(states(&system("", scratch), &[]), Some(1 + 11));
    assert!(states(&system(scratch, ""), &[Reduction::Dead, Reduction::Unread]) > Some(50));
}

#[test]
fn a_variable_that_only_some_paths_write_is_kept() {
    let system = "var x: 0..3 = 0; invariant x != 3;
        process p { var j: 0..3 = 0; do true -> atomic { if x == 0 then j := 3; x := 1 else x := j fi } od }";
    assert_eq!(states(system, &[]), None);
}

#[test]
fn a_finite_variable_that_nothing_depends_on_is_forgotten() {
    let system = |invariant| {
        format!(
            "var x, log: 0..9 = 0; invariant {invariant};
            process p {{ do true -> atomic {{ x := (x + 1) % 2; log := (log + x) % 10 }} od }}"
        )
    };
    assert_eq!(states(&system("x != 2"), &[]), Some(1 + 2));
    assert_eq!(
        states(&system("x != 2"), &[Reduction::Unread]),
        Some(1 + 20)
    );
    assert_eq!(states(&system("log != 9"), &[]), None);
}

#[test]
fn an_arm_says_nothing_of_the_other_arms() {
    let size = |count: usize| {
        let arms =
            (0..count).map(|k| format!("x == {k} && a[y] > {k} -> a[{}] := x; x := y", k % 8));
        let arms = arms.collect::<Vec<_>>().join(" [] ");
        let system = format!(
            "var x: 0..99 = 0; var y: 0..7 = 0; var a: array 0..7 of 0..99 = 0;
            process p {{ atomic {{ if {arms} fi }} }}"
        );
        let product = product(&system, &[]);
        let formulas = product.machine.edges().flat_map(|edge| edge.formulas());
        formulas
            .map(|formula| formula.subformulas().len())
            .sum::<usize>()
    };
    assert!(size(64) < 3 * size(32));
}

/// `w` makes one cell true after another, and each false again before the next. `last` is how many it reaches.
fn sweep(guard: &str, last: usize) -> String {
    format!(
        "var a, b: array 1..5 of bool = false; var ok: bool = false; invariant !ok;
        process w {{ var k: 1..5 = 1; do true -> atomic {{
          a[k] := false; b[k] := false; havoc k; await k <= {last}; if true -> a[k] := true [] true -> b[k] := k != 2 fi }} od }}
        process r {{ {guard} }}"
    )
}

#[test]
fn a_wide_guard_has_few_locations() {
    let locations = |guard, without| product(&sweep(guard, 5), without).machine.processes[1].len();
    let all = "await forall j in 1..5 :: a[j]; ok := true";
    assert_eq!(locations(all, &[]), 4);
    assert!(locations(all, &[Reduction::Marks]) > 30);
    let stored = "var a: array 1..12 of bool = false; var ok: bool = false;
        process r { ok := forall j in 1..12 :: a[j] } process w { havoc a }";
    assert!(product(stored, &[]).machine.processes[0].len() < 12 * 12);
}

#[test]
fn marks_pass_a_guard_just_when_locations_do() {
    let cases = [
        ("await forall j in 1..5 :: a[j]; ok := true", 5, true),
        ("await forall j in 1..5 :: a[j]; ok := true", 4, false),
        ("await forall j in 1..5 :: b[j]; ok := true", 5, false),
        (
            "await forall j in 1..5 :: b[j] || a[j]; ok := true",
            5,
            true,
        ),
        (
            "await exists j in 2..5 :: a[j] && b[j]; ok := true",
            3,
            true,
        ),
        (
            "await exists j in 2..5 :: a[j] && b[j]; ok := true",
            2,
            false,
        ),
        ("ok := forall j in 1..5 :: a[j]", 5, true),
        ("ok := forall j in 1..5 :: a[j]", 4, false),
    ];
    for (guard, last, passes) in cases {
        for without in [
            &[][..],
            &[Reduction::Marks],
            &[Reduction::Priority, Reduction::Dead],
        ] {
            let is_refuted = states(&sweep(guard, last), without).is_none();
            assert_eq!(
                is_refuted, passes,
                "{guard} up to {last}, without {without:?}"
            );
        }
    }
}

#[test]
fn marks_do_not_last_from_one_evaluation_to_the_next() {
    let system = "var a: array 1..5 of bool = true; var n: 0..2 = 0; invariant n < 2;
        process w { await n == 1; atomic { a[1] := false; a[2] := true; a[3] := true; a[4] := true; a[5] := true } }
        process r { do true -> await forall j in 1..5 :: a[j]; n := n + 1; await !a[1] od }";
    assert!(states(system, &[]).is_some());
}
