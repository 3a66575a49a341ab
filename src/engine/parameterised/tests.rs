//! What the transition system of a template can do, as its small instances show, and the parts of the
//! search that need no solver. Whole proofs are tested by the specs in `specs/every_n`.

use super::cube::Cube;
use super::ground::{Depth, Grounder, Query};
use super::oracle::{Oracle, Reach};
use super::words::Words;
use crate::automata::parameterised::{Formula, Problem, Var};
use crate::budget::{Budget, Stop};
use crate::model::Template;
use crate::verdict::ObligationKind::{self, Assert, Defined, Init, Invariant, Simulation};

const HEAD: &str = "const N: nat where N >= 1; type Id = 0..N-1;";

fn template(text: &str) -> Template {
    crate::testing::template(&format!("{HEAD} {text}"), "S")
}

fn system(members: &str) -> String {
    format!("system S {{ {members} }}")
}

fn refinement(concrete: &str, abstraction: &str, relation: &str) -> String {
    format!(
        "system C {{ {concrete} }} system A {{ {abstraction} }}
         refinement S: C refines A {{ relation {{ always({relation}) }} }}"
    )
}

/// The least N, up to 3, at which the transition system breaks a goal.
fn least_failure(text: &str, obligation: ObligationKind) -> Option<i64> {
    let Problem { system, goals, .. } = Problem::new(&template(text), obligation).unwrap();
    let reach = Reach {
        size: 3,
        listed: 4_000,
        walked: 500,
    };
    let mut oracle = Oracle::new(&system, reach, &Budget::ample()).unwrap();
    assert!(!oracle.is_empty());
    let cubes = goals
        .iter()
        .flat_map(|goal| Cube::breaking(&system, &goal.formula));
    let sizes = cubes.filter_map(|cube| {
        let witness = oracle.find(&cube.indices, &cube.literals)?;
        Some(oracle.constants_of(&witness)[0].1)
    });
    sizes.min()
}

fn refusal(text: &str, obligation: ObligationKind) -> String {
    match Problem::new(&template(text), obligation) {
        Err(Stop::Unsupported(reason)) => reason,
        _ => panic!("it was not declined"),
    }
}

/// A token goes round, so that one flag is up at every instant.
fn watching_a_token(watcher: &str) -> String {
    system(&format!(
        "var up: array Id of bool = [j in Id :: j == 0]; var seen: bool = false;
         process p(i in Id) {{ do true -> atomic {{ await up[i]; up[i] := false; up[(i + 1) % N] := true }} od }}
         process watcher {{ {watcher} }}
         invariant !seen;"
    ))
}

#[test]
fn a_guard_reads_one_cell_at_a_time_unless_it_is_atomic() {
    let cases = [
        ("await forall j in Id :: !up[j]; seen := true", Some(2)),
        ("seen := forall j in Id :: !up[j]", Some(2)),
        ("seen := (count j in Id :: up[j]) >= 3", Some(3)),
        ("await up[0] && up[N - 1] && N > 1; seen := true", Some(2)),
        (
            "atomic { await forall j in Id :: !up[j] }; seen := true",
            None,
        ),
        (
            "await exists j in Id :: up[j] && !up[j]; seen := true",
            None,
        ),
    ];
    for (watcher, least) in cases {
        assert_eq!(
            least_failure(&watching_a_token(watcher), Invariant),
            least,
            "{watcher}"
        );
    }
}

#[test]
fn a_cell_may_be_read_before_its_index_is() {
    // The cell that `at` picks is up only before `at` picks it.
    let text = system(
        "var up: array Id of bool = [j in Id :: j > 0]; var at: Id = 0; var seen: bool = false;
         process mover { up[N - 1] := false; at := N - 1 }
         process watcher { seen := up[at] }
         invariant !seen;",
    );
    assert_eq!(least_failure(&text, Invariant), Some(2));
}

#[test]
fn an_increment_is_a_read_and_then_a_write() {
    let counting = |increment: &str| {
        system(&format!(
            "var n: int = 0; process p(i in Id) {{ {increment} }}
             invariant (forall j in Id :: ended(p(j))) ==> n == N;"
        ))
    };
    assert_eq!(least_failure(&counting("n := n + 1"), Invariant), Some(2));
    assert_eq!(least_failure(&counting("fetch_add(n, 1)"), Invariant), None);
}

#[test]
fn a_loop_in_a_step_is_summed_up() {
    let text = system(
        "var a: array Id of 0..2 = [j in Id :: j % 2]; var odd, last: int = 0;
         process p { atomic {
           for j in Id do if a[j] == 1 then a[j] := 2; odd := odd + 1 else last := j fi od;
           assert odd == N / 2 && last == (N - 1) / 2 * 2 && (forall j in Id :: a[j] == 2 * (j % 2));
           assert N < 3
         } }",
    );
    assert_eq!(least_failure(&text, Assert), Some(3));
}

#[test]
fn a_loop_whose_rounds_depend_on_each_other_is_declined() {
    for body in [
        "a[j] := a[0] + 1",
        "n := n + a[j]",
        "n := n + 1; a[j] := n",
        "if a[j] == 0 then break fi",
    ] {
        let text = system(&format!(
            "var a: array Id of int = 0; var n: int = 0; process p {{ atomic {{ for j in Id do {body} od }} }}"
        ));
        assert!(refusal(&text, Invariant).contains("`for`"), "{body}");
    }
}

#[test]
fn faults_are_found_where_an_evaluation_reaches_them() {
    let cases = [
        ("a[i + 1] := true", Some(1)),
        ("n := i", Some(3)),
        ("await i + 1 < N && a[i + 1]", None),
        ("await exists j in 0..N :: a[j]", Some(1)),
        ("await exists j in 0..N :: !a[j]", None),
        ("atomic { n := 1 / (1 - i); await false }", Some(2)),
        (
            "for j in 0..N do skip od; for j in 1..i do a[j - 2] := true od",
            Some(2),
        ),
    ];
    for (body, least) in cases {
        let text = system(&format!(
            "var a: array Id of bool = false; var n: 0..1 = 0; process p(i in Id) {{ {body} }}"
        ));
        assert_eq!(least_failure(&text, Defined), least, "{body}");
    }
}

#[test]
fn a_process_is_blocked_only_where_it_cannot_go_on() {
    let waiting = |last: &str| {
        system(&format!(
            "var n: int = 0; process p(i in Id) {{ fetch_add(n, 1); await n == {last} }} invariant !deadlocked;"
        ))
    };
    assert_eq!(least_failure(&waiting("N"), Invariant), None);
    assert_eq!(least_failure(&waiting("min(N, 2)"), Invariant), Some(3));
}

#[test]
fn steps_at_one_instant_need_replies_that_do_not_conflict() {
    let concrete = "var x: array Id of bool = false; process p(i in Id) { x[i] := true }";
    let relation = "forall j in Id :: x[j] == y[j]";
    let failure = |step: &str, setting: &str| {
        let abstraction = format!(
            "var y: array Id of bool = false; var n: int = 0; process p(i in Id) {{ atomic {{ {step} }} }}"
        );
        least_failure(
            &format!("{setting} {}", refinement(concrete, &abstraction, relation)),
            Simulation,
        )
    };
    assert_eq!(failure("y[i] := true", ""), None);
    assert_eq!(failure("y[i] := true; n := 1", ""), Some(2));
    assert_eq!(failure("await y[0] || !y[0]; y[i] := true", ""), Some(2));
    assert_eq!(
        failure("y[i] := true; n := 1", "concurrency interleaved;"),
        None
    );
}

#[test]
fn a_reply_stores_the_value_that_it_was_checked_for() {
    let failure = |condition: &str| {
        let concrete = "var x: int = 0; process p(i in Id) { atomic { x := x + 1 } }";
        let abstraction = format!(
            "var y: int = 0; process p(i in Id) {{ atomic {{ havoc y; await {condition} }} }}"
        );
        least_failure(&refinement(concrete, &abstraction, "x == y"), Simulation)
    };
    assert_eq!(failure("true"), None);
    assert_eq!(failure("y < 2"), Some(2));
}

#[test]
fn init_is_declined_where_control_may_start_between_rounds() {
    let concrete =
        "process p(i in Id) { for j in Id do for k in 1..j do inner: skip od od; after: skip }";
    let text = refinement(concrete, "var y: bool = false;", "y == p(0)@after");
    assert!(refusal(&text, Init).contains("no time"));
}

#[test]
fn the_abstract_system_must_end_when_the_concrete_one_does() {
    let failure = |rest: &str| {
        let abstraction = format!(
            "var y: array Id of bool = false; process p(i in Id) {{ y[i] := true; {rest} }}"
        );
        let concrete = "var x: array Id of bool = false; process p(i in Id) { x[i] := true }";
        least_failure(
            &refinement(concrete, &abstraction, "forall j in Id :: x[j] == y[j]"),
            Simulation,
        )
    };
    assert_eq!(failure("await y[0]"), None);
    assert_eq!(failure("await i == 0"), Some(2));
    assert_eq!(failure("y[i] := false"), Some(1));
}

#[test]
fn a_relation_sees_control_leave_a_guard_after_the_guard_has_ceased_to_hold() {
    let concrete = "var open: bool = true;
        process door { open := false }
        process p(i in Id) { await open; passed: await false }";
    let abstraction = "var ajar: bool = true; var through: array Id of bool = false;
        process door { ajar := false }
        process q(i in Id) { atomic { await ajar; through[i] := true }; await false }";
    let relation = "ajar == open && (forall j in Id :: through[j] == p(j)@passed)";
    let text = refinement(concrete, abstraction, relation);
    let Problem { system, .. } = Problem::new(&template(&text), Simulation).unwrap();
    let moves = system.transitions.iter().filter_map(|own| own.mover);
    assert!(
        moves
            .filter(|own| own.process == 1 && own.from == 0)
            .all(|own| {
                system.processes[1].locations[own.to as usize]
                    .shows
                    .is_empty()
            })
    );
    assert_eq!(least_failure(&text, Simulation), Some(1));
}

#[test]
fn a_simulation_is_declined_where_the_abstract_system_is_not_free_to_follow() {
    let concrete = "var x: bool = false; process p(i in Id) { x := true }";
    let cases = [
        ("time discrete;", "process", "discrete time"),
        ("", "fair process", "fair"),
        ("", "behaviour b { finite } process", "behaviour"),
    ];
    for (setting, declaration, reason) in cases {
        let abstraction = format!("var y: bool = false; {declaration} p(i in Id) {{ y := true }}");
        let text = format!("{setting} {}", refinement(concrete, &abstraction, "x == y"));
        assert!(refusal(&text, Simulation).contains(reason), "{reason}");
    }
}

/// The problem of these invariants over some flags and tickets.
fn stating(invariants: &str) -> (Template, Problem) {
    let template = template(&system(&format!(
        "var flag: array Id of bool; var ticket: array Id of int; process p(i in Id) {{ here: flag[i] := true }} {invariants}"
    )));
    let problem = Problem::new(&template, Invariant).unwrap();
    (template, problem)
}

#[test]
fn a_lemma_is_printed_in_the_words_of_the_spec() {
    let (template, Problem { system, goals, .. }) = stating(
        "invariant forall x, y in Id :: p(x)@here && flag[y] ==> ticket[x] < ticket[y];
         invariant (count j in Id :: flag[j]) <= 1;",
    );
    let words = Words {
        system: &system,
        source: &template.setting.source,
    };
    let cubes = goals
        .iter()
        .flat_map(|goal| Cube::breaking(&system, &goal.formula));
    assert_eq!(
        Vec::from_iter(cubes.map(|cube| words.lemma(&cube))),
        [
            "forall a, b in 0..N-1 :: p(a)@here && flag[b] ==> ticket[a] < ticket[b]",
            "forall a, b in 0..N-1 :: a != b && flag[a] ==> !flag[b]",
        ]
    );
}

#[test]
fn a_cube_covers_one_with_stronger_literals_at_other_indices() {
    let (_, Problem { system, goals, .. }) = stating(
        "invariant forall x, y in Id :: ticket[x] <= ticket[y];
         invariant forall x, y in Id :: flag[x] ==> ticket[y] <= ticket[x] + 1;",
    );
    let [wide, narrow] = [0, 1].map(|at| Cube::breaking(&system, &goals[at].formula).remove(0));
    assert!(wide.covers(&narrow));
    assert!(!narrow.covers(&wide));
}

#[test]
fn a_hypothesis_is_instantiated_at_its_own_witnesses_only_in_depth() {
    let (_, Problem { system, goals, .. }) =
        stating("invariant exists x in Id :: flag[x]; invariant forall x in Id :: ticket[x] > 0;");
    let query = Query {
        formula: true.into(),
        indices: vec![Formula::from(Var::fresh())],
        hypotheses: goals.into_iter().map(|goal| goal.formula).collect(),
        counts: Vec::new(),
    };
    let mut grounder = Grounder::new(&system);
    for (depth, terms) in [(Depth::Shallow, 1), (Depth::Deep, 2)] {
        let ground = grounder.ground(&query, depth).unwrap();
        assert_eq!(ground.terms.len(), terms);
        assert_eq!(ground.hypotheses[1].conjuncts().len(), terms);
        assert!(!ground.hypotheses.iter().any(Formula::has_binder));
    }
}
