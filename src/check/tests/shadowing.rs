//! An inner name hides an outer one, unless that leaves the meaning in doubt.

use super::{last_term, refuses, spec};
use crate::model::{ClaimKind, Evidence, Role, Term};

/// Each way for a file to declare `n`.
const OUTER: [&str; 5] = [
    "const n = 1;",
    "const n: int;",
    "observable n: int;",
    "def n = 1;",
    "type T = {n, m};",
];

fn mentions_n_as(term: &Term, role: Role) -> bool {
    let mut expressions = term.subterms().into_iter().flat_map(Term::expressions);
    expressions
        .any(|expr| expr.mentions(&|symbol| symbol.role == role && symbol.name.ends_with('n')))
}

#[test]
fn every_inner_name_hides_every_outer_one() {
    let inner = [
        (
            "system S { var n: bool; process p { await n } }",
            Role::Cell,
        ),
        (
            "system S { signal n: bool; process p { await n } }",
            Role::Cell,
        ),
        (
            "system S { process p { var n: bool; await n } }",
            Role::Cell,
        ),
        ("law l(n: bool) { always(n) }", Role::Cell),
        ("law l() { exists n: bool :: always(n) }", Role::Bound),
        (
            "law l(x: int) { always(forall n in 0..1 :: x < n) }",
            Role::Bound,
        ),
    ];
    for outer in OUTER {
        for (claim, role) in inner {
            assert!(
                mentions_n_as(last_term(&spec(format!("{outer} {claim}"))), role),
                "{outer} {claim}"
            );
        }
        let instance = spec(format!(
            "{outer} system S {{ var x: int; process p(n in 7..7) {{ await x == n }} }}"
        ));
        assert!(
            last_term(&instance).to_string().contains("x == 7"),
            "{outer}"
        );
    }
}

#[test]
fn a_variable_hides_a_name_in_a_relation_too() {
    for outer in OUTER {
        let spec = spec(format!(
            "{outer} system A {{}} system C {{ var n: bool; }} refinement r: C refines A {{ relation {{ always(n) }} }}"
        ));
        let ClaimKind::Refinement {
            evidence: Evidence::Relation(term),
            ..
        } = &spec.claims[2].kind
        else {
            panic!("not a relation")
        };
        assert!(mentions_n_as(term, Role::Cell), "{outer}");
    }
}

#[test]
fn definitions_and_calls_still_see_the_outer_name() {
    let spec = spec(
        "const n = 1; def f(k: int) = k + n;
         system S { var n, f: int; process p { await f(n) == f } }",
    );
    assert!(last_term(&spec).to_string().contains("n + 1 == f"));
}

#[test]
fn types_and_initialisers_see_past_cells_in_any_order() {
    for cells in [
        "var n: 0..n = n; var x: 0..n = n;",
        "var x: 0..n = n; var n: 0..n = n;",
    ] {
        let spec = spec(format!(
            "const n = 2; system S {{ {cells} process p {{ var t: 0..n = n; skip }} }}"
        ));
        let ClaimKind::System(system) = &spec.claims[0].kind else {
            panic!("not a system")
        };
        let declared: Vec<_> = system
            .initialisers
            .iter()
            .map(|(cell, value)| format!("{} = {value}", cell.ty))
            .collect();
        assert_eq!(declared, ["0..2 = 2"; 3]);
    }
}

#[test]
fn init_and_final_do_not_choose_between_a_cell_and_an_observable() {
    let system = |member| format!("observable M: int; system S {{ var M: int;\n{member} }}");
    refuses(&[
        (
            system("final S.M == M;"),
            "2:14: `M` could be the variable or the observable",
        ),
        (
            system("init M == 0;"),
            "2:6: `M` could be the variable or the observable",
        ),
    ]);
    let spec = spec(system("init S.M == 0;"));
    let ClaimKind::System(system) = &spec.claims[0].kind else {
        panic!("not a system")
    };
    assert!(system.init[0].mentions(&|symbol| symbol.role == Role::Cell));
}
