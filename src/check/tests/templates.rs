//! Templates: what stands for arrays and processes of symbolic size.

use super::spec;
use crate::model::{ClaimKind, System, Template};
use crate::testing::template;

const SIZES: &str = "const N, M: nat where N >= 1 && M >= 1; type Id = 0..N-1;";

fn checked(members: &str) -> (Template, System) {
    let template = template(&format!("{SIZES} system S {{ {members} }}"), "S");
    let ClaimKind::System(system) = template.claim.clone() else {
        panic!("not a system")
    };
    (template, System::clone(&system))
}

#[test]
fn each_field_is_a_column_with_its_axes_and_its_first_value() {
    let text = format!(
        "{SIZES} type Node = record {{ next: Id, mark: bool }};
        system S {{
          var node: array Id of Node = [k in Id :: Node((k + 1) % N, false)];
          var grid: array 1..M of array Id of int = [k in Id :: k];
          process p(i in Id) {{ var own: Id = i; skip }}
        }}"
    );
    let template = template(&text, "S");
    let ClaimKind::System(system) = &template.claim else {
        panic!("not a system")
    };
    let described = system.initialisers.iter().map(|(cell, value)| {
        let ends = template
            .axes
            .of_cell(cell)
            .iter()
            .map(|axis| axis.hi.to_string());
        format!(
            "{} = {value} to {}",
            cell.name,
            Vec::from_iter(ends).join(", ")
        )
    });
    let expected = [
        "node[j].next = (j + 1) % N to N - 1",
        "node[j].mark = false to N - 1",
        "grid[j][j'] = j' to M, N - 1",
        "p(i).own = i to N - 1",
    ];
    assert_eq!(Vec::from_iter(described), expected);
}

#[test]
fn a_claim_sees_any_instance_of_a_family() {
    let seen = "forall a in Id :: p(a)@here && !ended(p(a)) ==> p(a).seen[0] && p(a).t > 0";
    let (template, system) = checked(&format!(
        "process p(i in Id) {{ var seen: array 0..1 of bool; var t: int; here: seen[0] := t > 0 }} invariant {seen};"
    ));
    assert_eq!(
        system.invariants[0].to_string(),
        seen.replace("Id", "0..N - 1")
    );
    assert!(template.axes.of_process(&system, 0).is_some());
    let ranks = system
        .vars
        .iter()
        .map(|cell| template.axes.of_cell(cell).len());
    assert_eq!(Vec::from_iter(ranks), [2, 1, 1, 1]);
}

#[test]
fn whole_arrays_are_compared_index_by_index() {
    let (_, system) = checked("var a, b: array Id of bool; invariant a == b;");
    let text = system.invariants[0].to_string();
    assert_eq!(text, "forall j in 0..N - 1 :: a[j] == b[j]");
}

#[test]
fn any_other_use_of_a_whole_array_leaves_no_template() {
    let uses = [
        "process p { a := b }",
        "process p { havoc a }",
        "process p { var c := a }",
        "process p { if cas(a, b, b) then skip fi }",
        "invariant [j in Id :: true][0];",
        "invariant (true ? a : b)[0];",
        "behaviour w { stable(a) }",
        "behaviour w { exists c: array Id of bool :: always(c[0]) }",
        "var s: seq of array Id of bool = seq();",
        "process p(i in Id) { var c: array 0..i of bool; skip }",
    ];
    for member in uses {
        let spec = spec(format!(
            "{SIZES} system S {{ var a, b: array Id of bool; {member} }}"
        ));
        let template = &spec.sizing.as_ref().unwrap().templates[0];
        assert!(matches!(template, Some(Err(_))), "{member}");
    }
}

#[test]
fn a_claim_with_no_array_keeps_its_symbolic_constant() {
    let spec = spec(format!(
        "{SIZES} system S {{ var a: array Id of bool; }} system T {{ var x: 0..N = N; }}"
    ));
    let ClaimKind::System(system) = &spec.claims[1].kind else {
        panic!("not a system")
    };
    assert!(spec.sizing.as_ref().unwrap().templates[1].is_none());
    assert_eq!(system.initialisers[0].1.to_string(), "N");
}
