//! Records, arrays, sequences, sets and binders: how they read, and what is wrong with those that are bad.

use super::{last_term, load_with, refuses, spec};

const TYPES: &str =
    "type Id = 0..2; type Colour = {red, green}; type Node = record { value: int, next: Id };";

fn process(body: &str) -> String {
    format!(
        "{TYPES} system S {{ var x: int; var n: Node; var a: array Id of Node; var by: array Colour of int; \
         var s: seq of Id; var t: set of Id; signal r: Node;\nprocess p {{\n{body}\n}} }}"
    )
}

#[track_caller]
fn guard_reads(written: &str, expected: &str) {
    let term = last_term(&spec(process(&format!("await {written}")))).to_string();
    assert_eq!(term, format!("quiet ; eval({expected}) ; quiet"));
}

#[test]
fn values_are_printed_as_they_are_written() {
    for condition in [
        "a[x] == Node(x, n.next)",
        "a[a[x].next].value == by[green]",
        "by != [x, 1]",
        "tail(s) + seq(x) == seq(1, 2)",
        "head(s) in t - (t + set(s[x]))",
        "size(set(j in t :: j > x)) == (count j in s :: j == x)",
        "(max j in 0..x :: j * j) < (sum j in t :: a[j].value)",
        "(x > 0 ? n : a[1]).value == [1, 2][x]",
    ] {
        guard_reads(condition, condition);
    }
}

#[test]
fn constants_of_any_shape_are_evaluated() {
    guard_reads("x == (sum i, j in Id :: i * j)", "x == 9");
    guard_reads("t == set(j in Id :: j != 1)", "t == set(0, 2)");
    guard_reads("x == [j in 1..3 :: Node(j * j, 0)][2].value", "x == 4");
    guard_reads("s == tail(seq(1) + seq(2, 2))", "s == seq(2, 2)");
    guard_reads("x == size(set(1, 1.0, 2) - set(2))", "x == 1");
}

#[test]
fn an_argument_takes_its_parameters_indices_and_sorts() {
    let text =
        "def half(a: array 1..2 of real) = a[2] / 2; law l(x: real) { always(x == half([1, 3])) }";
    assert_eq!(last_term(&spec(text)).to_string(), "always(x == 1.5)");
}

#[test]
fn a_constant_of_any_shape_can_be_replaced() {
    let text = "const START: seq of nat = seq(); law l(x: int) { always(x == size(START)) }";
    let replaced = load_with(text, &[("START", "seq(4, 5)")]).unwrap();
    assert_eq!(last_term(&replaced).to_string(), "always(x == 2)");
    assert!(
        load_with(text, &[("START", "seq(-1)")]).unwrap_err()[0].contains("outside the type `nat`")
    );
}

#[test]
fn bad_expressions_are_refused_at_their_place() {
    refuses(&[
        (process("x := n.valeu"), "3:8: `Node` has no field `valeu`"),
        (process("x := x.value"), "3:8: an integer has no fields"),
        (
            process("x := n"),
            "3:6: expected an integer, found a `Node` record (choose a field",
        ),
        (
            process("n := Node(1)"),
            "3:6: `Node` takes 2 arguments, not 1",
        ),
        (process("n := Node(1, true)"), "3:14: expected an integer"),
        (process("r.value := 1"), "3:1: `r` is a signal"),
        (
            process("by := [1, 2, 3]"),
            "3:7: expected an `array Colour of int`, found an array of 3",
        ),
        (
            process("by := [1, true]"),
            "3:11: expected an integer like those before it",
        ),
        (
            process("by := [j in 0..1 :: j]"),
            "found an `array 0..1 of int`",
        ),
        (process("x := by[0]"), "3:9: expected a member of `Colour`"),
        (
            process("s[0] := 1"),
            "3:1: an element of a sequence cannot be assigned",
        ),
        (process("s := s + 1"), "is written `seq(x)`"),
        (process("s := [1, 2]"), "a sequence is written `seq(a, b)`"),
        (process("s := s - s"), "3:6: sequences have only `+`"),
        (
            process("s := t"),
            "expected a `seq of int`, found a `set of int`",
        ),
        (process("x := head(t)"), "3:11: `head` takes a sequence"),
        (
            process("x := head(seq())"),
            "3:11: this never has an element",
        ),
        (process("x := t[0]"), "is written `x in s`"),
        (process("x := len(s)"), "is written `size(s)`"),
        (process("await s < s"), "expected a number"),
        (
            process("await red in t"),
            "3:7: a member of `Colour` cannot be in a `set of int`",
        ),
        (
            process("await forall j in nat :: j > x"),
            "3:19: `nat` has too many values",
        ),
        (
            process("await forall j in a :: true"),
            "run over the array's indices",
        ),
        (
            process("await forall j, j in Id :: true"),
            "3:17: `j` is declared twice",
        ),
        (
            process("x := sum j in Id :: j > 0"),
            "3:21: expected a number",
        ),
        (
            process("s := seq(j in Id :: j)"),
            "3:6: `seq` takes no binder",
        ),
    ]);
}

#[test]
fn bad_declarations_are_refused_at_their_place() {
    refuses(&[
        (
            "type R = record { a: int, a: bool };",
            "1:27: `a` is declared twice",
        ),
        (
            "type R = record { next: seq of R };",
            "1:32: `R` is defined in terms of itself",
        ),
        (
            "type T = array bool of int;",
            "1:16: expected a range, the name of one, or an enumeration",
        ),
        ("type T = array 4 of int;", "as in `0..3`"),
        (
            "const N = 4; type T = array N of int;",
            "as in `0..3` or `0..N-1`",
        ),
        (
            "system S { var s: set of 1..2 = set(1, 3); }",
            "1:33: 3 is outside the type `1..2`",
        ),
        (
            "system S { var a: array 0..1 of nat = [0, -1]; }",
            "-1 is outside the type `nat`",
        ),
        ("const C = seq(1)[1];", "a constant cannot be undefined"),
    ]);
}

#[test]
fn types_written_as_in_other_languages_get_their_cure() {
    let declared = |text: &str| format!("const N = 4; system S {{ {text} }}");
    let arrays = [
        "int a[4];",
        "byte a[N] = 0;",
        "var a[4]: int;",
        "var a: int[4];",
        "var a: int[];",
        "var a: 0..3[N];",
        "var a: [int; 4];",
        "var a: [4]int;",
        "var a: [0..3 -> int];",
        "var a \\in [0..3 -> int];",
        "var a: array[0..3] of int;",
        "var a: array<int, 4>;",
        "var a: array of int;",
    ];
    refuses(&arrays.map(|text| (declared(text), "array 0..3 of int")));
    refuses(&[
        (
            declared("var a: array 0..3 of int = {0, 1, 2, 3};"),
            "`[a, b]`",
        ),
        (
            declared("var a: array 0..3 of int = [j \\in 0..3 |-> 0];"),
            "`[j in 0..3 :: e]`",
        ),
        (declared("var s: Seq(int);"), "seq of int"),
        (declared("var s: SUBSET 0..3;"), "set of 0..3"),
        (declared("var s: seq of int = <<1>>;"), "`seq(a, b)`"),
        (declared("var b: byte;"), "0..255"),
        (declared("var s: seq of int = [];"), "`seq()`"),
        (
            declared("var m: array 0..1, 0..1 of int;"),
            "an array of arrays",
        ),
        (
            declared("chan c = [2] of { int };"),
            "a channel is a sequence",
        ),
        ("def f(a: int[4]) = 1;".to_owned(), "array 0..3 of int"),
    ]);
}

#[test]
fn types_and_constants_that_double_are_refused_at_once() {
    let doubling = |first: &str, next: &dyn Fn(usize) -> String| {
        (1..60).fold(first.to_owned(), |text, level| text + &next(level))
    };
    let records = doubling("type R0 = bool;", &|n| {
        format!("type R{n} = record {{ a, b: R{} }};", n - 1)
    });
    let arrays = doubling("const A0 = 0;", &|n| {
        format!("const A{n} = [A{0}, A{0}];", n - 1)
    });
    let sequences = doubling("const S0 = seq(0);", &|n| {
        format!("const S{n} = S{0} + S{0};", n - 1)
    });
    let nested = format!("system S {{ var s: {}bool; }}", "seq of ".repeat(40));
    refuses(&[records, arrays, sequences, nested].map(|text| (text, "passes the limit")));
}
