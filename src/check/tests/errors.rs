//! Bad input gets one message for each fault, at its place, with the cure where one is known.

use super::{errors, load_with, refuses};

fn process(body: &str) -> String {
    format!(
        "system S {{ var x: int; var b: bool; var a: array 0..1 of int; signal s: bool;\nprocess p {{\n{body}\n}} }}"
    )
}

#[test]
fn habits_from_other_languages_get_their_cure() {
    refuses(&[
        (
            process("x = 1"),
            "3:3: expected `:=`, `(`, `[`, `:` or `.`, found `=` (assignment is written `:=`)",
        ),
        (process("x += 1"), "x := x + 1"),
        (process("x++"), "x := x + 1"),
        (process("await x = 1"), "equality is written `==`"),
        (process("if x = 1 then skip fi"), "equality is written `==`"),
        (
            process("do true -> await x = 1 od"),
            "equality is written `==`",
        ),
        (process("await b and b"), "`&&`"),
        (process("await b & b"), "`&&`"),
        (process("await b /\\ b"), "`&&`"),
        (process("await b or b"), "`||`"),
        (process("await not b"), "`!`"),
        (process("await not(b)"), "`!`"),
        (process("await b => b"), "`==>`"),
        (process("await b -> b"), "`==>`"),
        (process("await b <=> b"), "`<==>`"),
        (process("await x <> 1"), "`!=`"),
        (process("await 0 < x < 2"), "do not chain"),
        (process("x := x mod 2"), "`%`"),
        (process("x := a(1)"), "`a[i]`"),
        (process("if b then skip"), "close it with `fi`"),
        (process("do b -> if b then skip od"), "close it with `fi`"),
        (process("if b then skip end"), "close it with `fi`"),
        (process("if b then skip; end"), "`fi`"),
        (process("while b do skip"), "close it with `od`"),
        (process("if :: b -> skip fi"), "separated by `[]`"),
        (
            process("do b -> skip :: !b -> skip od"),
            "separated by `[]`",
        ),
        (
            process("if b -> skip [] else -> skip fi"),
            "a guard of its own",
        ),
        (process("if (b) { skip }"), "if c then S else T fi"),
        (process("while (b) { skip }"), "while c do S od"),
        (
            process("if b then skip elsif b then skip fi"),
            "elif d then",
        ),
        (process("x := 1\nx := 2"), "a `;` may be missing after `1`"),
        (
            "system S { var t: int := 0; }".to_owned(),
            "gives its value with `=`",
        ),
        (process("var t = 0; skip"), "needs a type"),
        (process("skip; var t: int;"), "before its first statement"),
        (process("# note"), "`//`"),
        (process("x <- 1"), "assignment is written `:=`"),
        (
            process("x ← 1"),
            "found `←`, which is U+2190 (assignment is written `:=`)",
        ),
        (process("await x # 1"), "`!=`"),
        (process("await x !== 1"), "`!=`"),
        (process("await b implies b"), "`==>`"),
        (process("await 0 ≤ x ≤ 2"), "do not chain"),
        (process("x := if b then 1 else 0"), "c ? a : b"),
        (process("b -> skip"), "`await c;`"),
        (process("assume b"), "`await c;`"),
        (process("goto start"), "the jumps are"),
        (
            process("for i := 0 to 1 do skip od"),
            "for j in lo..hi do S od",
        ),
        (process("if b: skip"), "if c then S else T fi"),
        (process("if b then { skip } fi"), "no braces"),
        (process("int t = 0; skip"), "var x: int = 0;"),
        (process("var t[3]: int; skip"), "array 0..3 of int"),
        (
            process("var t: array[0..3] of int; skip"),
            "array 0..3 of int",
        ),
    ]);
}

#[test]
fn syntax_errors_say_what_was_expected() {
    refuses(&[
        (
            "sytem S {}",
            "1:1: expected a declaration, found `sytem` (did you mean `system`?)",
        ),
        (
            "system S { behavior b { true } }",
            "did you mean `behaviour`?",
        ),
        ("system S {", "found the end of the file"),
        ("system S { var if: bool; }", "`if` is a keyword"),
        ("system S { var x: ; }", "expected a type"),
        ("const N = ;", "expected an expression"),
        ("law l() { }", "expected a term"),
        ("law l() { true } /* open", "1:18: this comment never ends"),
        ("system S { int x = 0; }", "var x: int = 0;"),
        ("process p { skip }", "inside a `system"),
        ("system S { process p(i: 0..1) { skip } }", "`j in lo..hi`"),
    ]);
}

#[test]
fn an_invisible_character_is_named_and_blamed() {
    refuses(&[
        (
            "\u{1}system S {}",
            "1:1: expected a declaration, found the character U+0001 (an editor may not show",
        ),
        ("system S {}\u{1a}", "U+001A (an editor may not show"),
        ("const N = 1\u{ad};", "U+00AD (an editor may not show"),
        (
            "system S {}\0",
            "U+0000 (delete it, or save the file as UTF-8",
        ),
    ]);
}

#[test]
fn a_semicolon_is_suggested_only_where_it_could_help() {
    assert_eq!(errors("42"), ["1:1: expected a declaration, found `42`"]);
    assert_eq!(
        errors("system S {} }"),
        ["1:13: expected a declaration, found `}`"]
    );
    assert_eq!(
        errors("const N = 2^3;"),
        ["1:12: expected `where`, `;` or an operator, found `^`"]
    );
    refuses(&[("const N = 2\nsystem S {}", "a `;` may be missing after `2`")]);
}

#[test]
fn statements_are_checked() {
    refuses(&[
        (process("s := true"), "3:1: `s` is a signal"),
        (process("havoc s"), "`s` is a signal"),
        (
            "system S { var m: array 0..1 of array 0..1 of 0..1; process p { havoc m[m[0][0]] } }"
                .to_owned(),
            "1:73: this `havoc` may change its own index",
        ),
        (
            process("atomic { if b then while b do skip od fi }"),
            "3:20: a loop cannot stand inside `atomic`",
        ),
        (
            process("x := b"),
            "3:6: expected an integer, found a `bool`",
        ),
        (process("x := 1.5"), "found a `real`"),
        (process("x := inf"), "found an `xint`"),
        (process("await x"), "expected a `bool`"),
        (process("await x == b"), "the types do not match"),
        (process("await b < b"), "expected a number"),
        (process("await x < inf + 1"), "no arithmetic"),
        (process("await 1.5 % 2 == 0"), "takes integers"),
        (
            process("a := 0"),
            "expected an `array 0..1 of int`, found an integer (choose an element with an index)",
        ),
        (process("x[0] := 0"), "is not an array"),
        (process("a[0][0] := 0"), "too many indices"),
        (process("x := min(1)"), "takes 2 arguments, not 1"),
        (process("await always(b)"), "speaks of an interval"),
    ]);
}

#[test]
fn declarations_are_checked() {
    refuses(&[
        (
            "system S { var count: int; init cuont > 0; }",
            "1:33: unknown name `cuont` (did you mean `count`?)",
        ),
        ("system S { var x: boo; }", "did you mean `bool`?"),
        ("system S { var x: 3..2; }", "1:19: the range 3..2 is empty"),
        ("system S { process p(i in 1..0) { skip } }", "is empty"),
        (
            "system S { process p(i in 0..1) { i := 1 } }",
            "only a `var`",
        ),
        (
            "system S { var x: 0..2 = 3; }",
            "3 is outside the type `0..2`",
        ),
        ("system S { var x: nat = -1; }", "outside the type `nat`"),
        (
            "system S { var x: int; var y: int = x; }",
            "cannot mention a variable",
        ),
        (
            "system S { var x: int; var y: 0..x; }",
            "cannot mention a variable",
        ),
        ("system S { var x, x: int; }", "1:19: `x` is declared twice"),
        (
            "system S { process p { skip } process p { skip } }",
            "declared twice",
        ),
        ("system S {} law S() { true }", "declared twice"),
        ("time dense; time discrete;", "declared twice"),
        ("time continuous;", "`dense` or `discrete`"),
        (
            "observable M: int; system S { invariant M > 0; }",
            "only `init` and `final`",
        ),
        (
            "observable M: int; def f() = M > 0; system S { invariant f(); }",
            "only `init` and `final`",
        ),
        (
            "system S { invariant t > 0; process p { var t: int; skip } }",
            "visible only to it",
        ),
        (
            "const K: bool; system S { var a: array 0..(K ? 1 : 2) of bool; }",
            "only numbers and integer constants",
        ),
        ("const A = B; const B = A;", "in terms of itself"),
        ("type T = array 0..1 of T;", "in terms of itself"),
        ("const A = 1 / 0;", "divide by zero"),
        ("def f(n: int) = f(n);", "recursive"),
        ("def f(n: int) = n + y;", "pass them as arguments"),
        (
            "def f(n: int) = 0; const A = f(true);",
            "expected an integer",
        ),
        ("pred always(c: bool) = true;", "built-in"),
        (
            "type A = {a}; type B = {b}; const C = a == b;",
            "the types do not match",
        ),
        ("law l(a: bool) { a }", "with `always(…)`"),
        ("law l(x: int) { x < 2 }", "with `always(…)`"),
        ("law l(a: bool) { allways(a) }", "did you mean `always`?"),
        ("law l(x: int) { len <= x }", "cannot mention a variable"),
    ]);
}

#[test]
fn refinements_are_checked() {
    let with = |claims: &str| {
        format!(
            "system A {{ var x: int; }} system B {{ var x: int; }} system C {{}}\nrefinement ba: B refines A; refinement cb: C refines B;\n{claims}"
        )
    };
    refuses(&[
        (
            with("refinement r: B refines A { relation { always(x == 0) } }"),
            "write `A.x` or `B.x`",
        ),
        (
            with("refinement r: B refines A { relation { always(C.x == 0) } }"),
            "unknown name `C.x`",
        ),
        (
            with("refinement r: A refines A { relation { true } }"),
            "from itself",
        ),
        (with("refinement r: B refines Z;"), "unknown system `Z`"),
        (
            with("refinement r: C refines A { by cb, bx }"),
            "did you mean `ba`?",
        ),
        (
            with("refinement r: C refines A { by ba, cb }"),
            "from the concrete end",
        ),
        (with("refinement r: C refines A { by cb }"), "ends at `B`"),
        (with("refinement r: C refines A { by r }"), "circular"),
    ]);
    let mutual = errors(with(
        "refinement r: C refines A { by s } refinement s: C refines A { by r }",
    ));
    assert!(mutual.len() == 2 && mutual.iter().all(|error| error.contains("circular")));
}

#[test]
fn one_run_reports_several_errors_in_order() {
    let places = |text| {
        errors(text)
            .iter()
            .map(|error| error.split(": ").next().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        places("system S { process p(i in 0..9) {\nu := v;\nawait 1 } }\nconst N = w;"),
        ["2:1", "2:6", "3:7", "4:11"]
    );
    assert_eq!(
        places("const A = ;\nsystem S { var }\nconst B = 1;\nlaw l( { true }"),
        ["1:11", "2:16", "4:8"]
    );
}

#[test]
fn a_bad_define_is_an_error_at_its_constant() {
    let error = |value| {
        load_with("const K: nat where K != 2;", &[("K", value)])
            .unwrap_err()
            .concat()
    };
    assert_eq!(error("1 +"), "1:7: in `-D K=1 +`: this is not a value");
    assert_eq!(
        error("true"),
        "1:7: in `-D K=true`: expected an integer, found a `bool`"
    );
    assert_eq!(
        error("-1"),
        "1:7: in `-D K=-1`: -1 is outside the type `nat`"
    );
    assert_eq!(
        error("2"),
        "1:20: the values of the constants break this `where` clause"
    );
}
