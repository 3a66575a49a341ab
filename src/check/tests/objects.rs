//! Objects, and the refinements between them.

use super::{refuses, spec};

const SPEC: &str = "object A { var n: 0..3 = 0; operation get(): 0..3 { return n } operation put(v: 0..3) { n := v } }\n";

fn claim(object: &str, threads: &str) -> String {
    format!("{SPEC}object C {object}\nrefinement r: C refines A {{ {threads} }}")
}

#[test]
fn an_object_is_no_claim() {
    let spec = spec(claim("extends A { }", "threads 2 call get, put limit 3;"));
    let names: Vec<_> = spec.claims.iter().map(|claim| &claim.name).collect();
    assert_eq!(names, ["r"]);
}

#[test]
fn both_sides_have_each_operation_with_one_signature() {
    let calling = |members, names| {
        claim(
            &format!("extends A {{ {members} }}"),
            &format!("threads 1 call {names};"),
        )
    };
    refuses(&[
        (
            claim("{ }", "threads 1 call get;"),
            "3:44: `C` has no operation `get`",
        ),
        (
            calling("operation peek() { skip }", "peek"),
            "3:44: `A` has no operation `peek`",
        ),
        (calling("", "gett"), "did you mean `get`"),
        (calling("", "get, get"), "`get` is declared twice"),
        (
            calling("operation get(): nat { return n }", "get"),
            "2:32: `get(): nat` differs from `get(): 0..3` of `A`",
        ),
        (
            calling("operation put() { skip }", "put"),
            "`put()` differs from `put(0..3)`",
        ),
        (
            calling("operation put(v: 0..3): bool { return true }", "put"),
            "`put(0..3): bool` differs",
        ),
    ]);
}

#[test]
fn threads_and_calls_are_counted_by_known_numbers() {
    let with = |threads| claim("extends A { }", threads);
    refuses(&[
        (
            with("threads 1 / 0 call get;"),
            "the number of threads must be a known constant",
        ),
        (
            with("threads 1 call get limit 1 / 0;"),
            "the number of calls must be a known constant",
        ),
        (with("threads -1 call get;"), "there cannot be -1 threads"),
        (with("threads 0 call get;"), "there is no thread"),
        (with("threads true call get;"), "expected an integer"),
        (with("threads 1000000000 call get;"), "instances"),
    ]);
}

#[test]
fn members_and_claims_suit_their_kind() {
    let beside = |text| format!("{SPEC}system S {{ }}\n{text}");
    refuses(&[
        (
            beside("object O { process p { skip } }"),
            "an object has no processes",
        ),
        (
            beside("system T { operation f() { skip } }"),
            "only an object has operations",
        ),
        (
            beside("system T { local x: int; }"),
            "only an object has `local`s",
        ),
        (beside("object O extends S { }"), "unknown object `S`"),
        (beside("object S { }"), "`S` is declared twice"),
        (
            beside("object O { operation f(var x: int) { skip } }"),
            "no `var` parameter",
        ),
        (
            beside("object O { operation f() { y := 1 } }"),
            "unknown name `y`",
        ),
        (
            beside("object O { local x: int; invariant x == 0; }"),
            "unknown name `x`",
        ),
        (
            beside("object O { invariant self == 0; }"),
            "unknown name `self`",
        ),
        (
            beside("refinement r: A refines A;"),
            "threads have to call it",
        ),
        (
            beside("refinement r: S refines A { threads 1 call get; }"),
            "`S` is a system",
        ),
        (
            beside(
                "object L extends A { operation put(v: 0..3) { while n != v do n := v od } }
                    refinement r: A refines L { threads 1 call put; }",
            ),
            "a loop cannot stand inside `atomic`",
        ),
    ]);
}
