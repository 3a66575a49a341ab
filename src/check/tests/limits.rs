//! Input past a limit is refused by that limit's name, and large input within the limits loads.

use super::{last_term, refuses, spec};
use crate::source::limits::{FILE_SIZE, NESTING};

fn wrapped(open: &str, middle: &str, close: &str, depth: usize) -> String {
    [open.repeat(depth), middle.to_owned(), close.repeat(depth)].concat()
}

/// One line for each level, in which `#` is its number and `@` that of the level below.
fn tower(base: &str, level: &str, height: usize) -> String {
    let levels = (1..=height).map(|n| {
        level
            .replace('#', &n.to_string())
            .replace('@', &(n - 1).to_string())
    });
    levels.fold(base.to_owned(), |text, line| text + "\n" + &line)
}

#[test]
fn deep_nesting_is_refused() {
    const LIMIT: &str = "limit of 4000 levels of nesting";
    let depth = NESTING.most + 1;
    refuses(&[
        (
            format!("const N = {};", wrapped("(", "1", ")", 200_000)),
            LIMIT,
        ),
        (
            format!("const N = {};", wrapped("-", "1", "", depth)),
            LIMIT,
        ),
        (
            format!("const N = {};", wrapped("", "1", "+1", depth)),
            LIMIT,
        ),
        (
            format!("law l() {{ {} }}", wrapped("omega(", "true", ")", depth)),
            LIMIT,
        ),
        (
            format!(
                "system S {{ process p {{ {} }} }}",
                wrapped("if true -> ", "skip", " fi", depth)
            ),
            LIMIT,
        ),
        (
            format!("type T = {};", wrapped("array 0..0 of ", "bool", "", depth)),
            LIMIT,
        ),
        (tower("", "const C@ = C#;", depth), LIMIT),
        (tower("", "type T@ = T#;", depth), LIMIT),
        (tower("", "def f@(x: int) = f#(x);", depth), LIMIT),
    ]);
}

#[test]
fn nesting_is_refused_where_it_passes_the_limit_even_if_never_closed() {
    for opener in ["(", "-"] {
        refuses(&[(
            format!("const N =\n{}", opener.repeat(200_000)),
            "2:4001: this passes the limit of 4000 levels",
        )]);
    }
}

#[test]
fn doubling_is_refused() {
    const LIMIT: &str = "limit of 1000000 nodes";
    refuses(&[
        (
            tower("def f0(x: int) = x;", "def f#(x: int) = f@(x) + f@(x);", 60),
            LIMIT,
        ),
        (
            tower("pred p0() = empty;", "pred p#() = p@() ; p@();", 60),
            LIMIT,
        ),
        (tower("const C0: int;", "const C# = C@ + C@;", 60), LIMIT),
        (
            tower("const C0 = 2;", "const C# = C@ * C@;", 60),
            "limit of 2000 digits",
        ),
    ]);
}

#[test]
fn sheer_size_is_refused() {
    refuses(&[
        (" ".repeat(FILE_SIZE.most + 1), "limit of 4194304 bytes"),
        (
            "system S { var a: array 0..4294967295 of bool; }".to_owned(),
            "limit of 100000 cells",
        ),
        (
            format!(
                "law l(a: {}bool) {{ true }}",
                "array 0..65535 of ".repeat(8)
            ),
            "limit of 100000 cells",
        ),
        (
            "system S { process p(i in 0..99999999999999999999) { skip } }".to_owned(),
            "limit of 1000 process instances",
        ),
        (
            format!("const N = {};", "9".repeat(2001)),
            "limit of 2000 digits",
        ),
        (
            format!("const {} = 1;", "n".repeat(251)),
            "limit of 250 characters",
        ),
    ]);
}

#[test]
fn large_input_within_the_limits_loads() {
    let long = spec(format!(
        "system S {{ var x: 0..4294967295; process p {{ {} }} }}",
        "x := x + 1; ".repeat(30_000)
    ));
    assert_eq!(last_term(&long).children().len(), 60_001);
    let deep = spec(format!(
        "law l() {{ len == {} }}",
        wrapped("min(1, ", "1", ")", NESTING.most - 2)
    ));
    assert_eq!(last_term(&deep).to_string(), "len == 1");
}
