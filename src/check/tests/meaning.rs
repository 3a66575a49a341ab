//! Good input gives the model that the language describes.

use super::{last_term, load_with, spec};
use crate::model::{ClaimKind, ExprKind, Place, Type};

#[track_caller]
fn reads_as(text: &str, expected: &str) {
    assert_eq!(last_term(&spec(text)).to_string(), expected);
}

#[test]
fn operators_bind_as_documented() {
    let same = |bare: &str, bracketed: &str| {
        let tree = |term| {
            super::random::shape(&spec(format!(
                "law l(a, b, c: bool, x, y: int) {{ {term} }}"
            )))
        };
        assert_eq!(tree(bare), tree(bracketed), "{bare}");
    };
    same(
        "!empty ; finite && true || false",
        "(((!empty) ; finite) && true) || false",
    );
    same(
        "empty ==> finite ==> true <==> false",
        "(empty ==> (finite ==> true)) <==> false",
    );
    same("!len <= 1 + 2 ; true", "(!(len <= 3)) ; true");
    same(
        "true && exists k: int :: empty || finite",
        "true && (exists k: int :: (empty || finite))",
    );
    same(
        "always(a ==> b ==> c <==> a)",
        "always((a ==> (b ==> c)) == a)",
    );
    same(
        "always(a ? b : c ? a : b <==> c)",
        "always(a ? b : (c ? a : (b <==> c)))",
    );
    same(
        "always(!a == b || c && a)",
        "always(((!a) == b) || (c && a))",
    );
    same(
        "always(-x * y - x - y % 2 < 0)",
        "always(((((-x) * y) - x) - (y % 2)) < 0)",
    );
    same(
        "always(a && forall j in 0..x :: b || c)",
        "always(a && (forall j in 0..x :: (b || c)))",
    );
}

#[test]
fn constants_are_exact_and_division_is_euclidean() {
    let value = |text: &str, expected: &str| {
        reads_as(
            &format!("law l() {{ len == {text} }}"),
            &format!("len == {expected}"),
        )
    };
    value("-7 / 2", "-4");
    value("-7 / -2", "4");
    value("-7 % -2", "1");
    value("7 / 2.0", "3.5");
    value("max(-inf, 007)", "7");
    value("(0 != 0 && 1 / 0 == 1 ? 1 / 0 : 5)", "5");
    value(
        "18446744073709551616 * 18446744073709551616 + 1",
        "340282366920938463463374607431768211457",
    );
}

#[test]
fn folding_keeps_faults_and_mentions_of_cells() {
    reads_as(
        "law l(a: bool) { always(false && a) }",
        "always(false && a)",
    );
    reads_as("law l(x: int) { always(x == 1 / 0) }", "always(x == 1 / 0)");
}

#[test]
fn a_constant_index_names_a_cell_only_if_it_is_in_range() {
    let is_cell = |indices: &str| {
        let spec = spec(format!(
            "law l(a: array 1..2 of array -1..1 of bool) {{ always(a{indices}) }}"
        ));
        let read = last_term(&spec).expressions()[0];
        assert_eq!(read.to_string(), format!("a{indices}"));
        matches!(*read.kind, ExprKind::Read(Place::Scalar(_)))
    };
    assert_eq!(
        ["[1][-1]", "[2][0]", "[1][2]", "[0][0]"].map(is_cell),
        [true, true, false, false]
    );
}

#[test]
fn substitution_captures_nothing() {
    let spec =
        spec("def some(n: int) = exists j in 0..1 :: j == n; law l(j: int) { always(some(j)) }");
    let ClaimKind::Law { parameters, term } = &spec.claims[0].kind else {
        panic!("not a law")
    };
    assert!(term.expressions()[0].mentions(&|symbol| *symbol == parameters[0]));
    reads_as(
        "const N = 1; def f(x: int) = x + N; law l(N: int) { always(f(f(N)) > 0) }",
        "always(N + 1 + 1 > 0)",
    );
}

#[test]
fn arguments_take_the_type_of_their_parameter() {
    reads_as(
        "def half(x: real) = x / 2; law l() { len == half(1) }",
        "len == 0.5",
    );
    reads_as(
        "type Row = array 0..1 of bool; pred held(r: Row) = stable(r) ; always(r[1]); law l(a: array 0..1 of Row) { held(a[1]) }",
        "stable(a[1][0], a[1][1]) ; always(a[1][1])",
    );
}

#[test]
fn words_of_terms_and_declarations_are_also_names() {
    let words = "len empty prev time signal stable before omega always var init final type pred system process in of by min";
    for word in words.split(' ') {
        let quantified = format!("forall {word} in 0..1 :: {word} < 2");
        let text = format!(
            "def d() = {quantified}; pred p() = always({quantified}) ; true;
             system S {{ var {word}: int; init {word} > 0; behaviour b {{ stable({word}) }} process p {{ {word} := {word} }} }}"
        );
        assert!(
            last_term(&spec(text))
                .to_string()
                .contains(&format!("always({word} == "))
        );
    }
}

#[test]
fn declarations_come_in_any_order_and_may_end_in_a_semicolon() {
    let text =
        "refinement r: S refines S; system S { process p(i in 0..N) { x := f(i); }; var x: T; };
                def f(n: T) = n * N; type T = 0..N; const N = M + 1; const M = 1;";
    assert!(last_term(&spec(text)).to_string().contains("eval(4 == "));
}

#[test]
fn a_define_replaces_a_value_or_fixes_a_symbolic_constant() {
    let text = "const N = 1; const K: nat where K > N; law l(x: 0..K) { len == N + K }";
    let symbolic = spec(text);
    let ClaimKind::Law { parameters, .. } = &symbolic.claims[0].kind else {
        panic!("not a law")
    };
    assert!(matches!(parameters[0].ty, Type::Between(..)));
    assert_eq!(symbolic.setting.assumptions[0].to_string(), "K > 1");
    assert_eq!(symbolic.named_constants, ["N", "K"]);

    let fixed = load_with(text, &[("N", "9"), ("N", "2"), ("K", "5")]).unwrap();
    assert_eq!(last_term(&fixed).to_string(), "len == 7");
    assert!(fixed.setting.constants.is_empty() && fixed.setting.assumptions.is_empty());
}

#[test]
fn the_examples_of_the_reference_load() {
    let blocks = include_str!("../../../docs/language.md")
        .split("```irv")
        .skip(1);
    let claims: Vec<_> = blocks
        .map(|block| spec(block.split("```").next().unwrap()).claims.len())
        .collect();
    assert_eq!(claims, [3, 1, 1, 3, 1, 1]);
}
