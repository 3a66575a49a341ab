//! Delays, deadlines, durations and continuous signals.

use super::{errors, last_term, refuses, spec};
use crate::model::ClaimKind;

fn process(body: &str) -> String {
    format!(
        "const K: real; system S {{ var x: 0..1 = 0; continuous h: real;
         procedure waits() {{ atomic {{ await x == 1 }} }}
         procedure pause(d: real) {{ if d > 0 then return fi; skip }}
         process p {{ {body} }} }}"
    )
}

fn member(text: &str) -> String {
    format!(
        "system S {{ var k: 0..1 = 0; continuous h: real; continuous a: array 0..1 of real; {text} }}"
    )
}

#[test]
fn timed_statements_have_their_terms() {
    for (body, term) in [
        ("delay 1.5", "(quiet && len >= 1.5) ; quiet"),
        (
            "within K + 1 do skip od",
            "(len <= K + 1 && (quiet ; eval(true))) ; quiet",
        ),
        (
            "every 2 do skip od",
            "(infinite && omega(len == 2 && (quiet ; eval(true) ; quiet))) ; quiet",
        ),
    ] {
        assert_eq!(last_term(&spec(process(body))).to_string(), term);
    }
}

#[test]
fn a_body_may_branch_count_wait_and_call() {
    spec(process(
        "every K do
           for j in 1..2 do if h > j then break fi; delay j od;
           within 1 do pause(1); cas(x, 0, 1); havoc x; assert x < 2 od
         od",
    ));
}

#[test]
fn a_body_may_not_block_loop_or_be_left() {
    let cases = [
        (
            "within 1 do await x == 1 od",
            "`await` cannot stand in the body of `within`",
        ),
        (
            "every 1 do atomic { await true } od",
            "`await` cannot stand in the body of `every`",
        ),
        ("within 1 do waits() od", "2:39: `await` cannot stand"),
        (
            "within 1 do if x == 0 -> skip fi od",
            "`if … ->` cannot stand",
        ),
        (
            "within 1 do choose j in 0..1 do skip od od",
            "`choose` cannot stand",
        ),
        ("within 1 do do false -> skip od od", "`do` cannot stand"),
        (
            "within 1 do while false do skip od od",
            "`while` cannot stand",
        ),
        ("within 1 do l: idle od", "`idle` cannot stand"),
        ("within 1 do every 1 do skip od od", "`every` cannot stand"),
        (
            "while true do within 1 do break od od",
            "`break` cannot leave the body of `within`",
        ),
        (
            "for j in 0..1 do every 1 do atomic { continue } od od",
            "`continue` cannot leave",
        ),
        ("atomic { delay 1 }", "`delay` cannot stand inside `atomic`"),
        (
            "atomic { within 1 do skip od }",
            "`within` cannot stand inside `atomic`",
        ),
        (
            "atomic { every 1 do skip od }",
            "`every` cannot stand inside `atomic`",
        ),
        ("delay x", "the bound of `delay` cannot mention a variable"),
        (
            "every h do skip od",
            "the bound of `every` cannot mention a variable",
        ),
        ("delay true", "expected a number"),
        ("within inf do skip od", "not an `xint`"),
        ("h := 1", "`h` is a signal"),
        ("await rate(h) > 0", "only a term may mention `rate`"),
    ];
    refuses(&cases.map(|(body, words)| (process(body), words)));
    refuses(&[(
        "procedure f() { within 1 do return od }",
        "`return` cannot leave",
    )]);
}

#[test]
fn arithmetic_on_continuous_signals_is_linear() {
    spec(member(
        "def slope = rate(h);
         behaviour b { always(slope == (h > 5 ? k : -1) && k * h / 2 <= a[k] && rate(a[k]) > slope) }",
    ));
    spec(format!(
        "pred rises(x: real) = always(rate(x) > 0); {}",
        member("behaviour b { rises(h) }")
    ));
    let cases = [
        (
            "invariant h * a[0] > 1;",
            "multiplies two continuous quantities",
        ),
        (
            "behaviour b { always(1 / rate(h) > 1) }",
            "divides by a continuous quantity",
        ),
        ("behaviour b { always(rate(h) == -h) }", "both a `rate` and"),
        (
            "behaviour b { always(rate(h) == (k > 0 ? a[1] : 1)) }",
            "both a `rate` and",
        ),
        (
            "behaviour b { always(rate(k) == 1) }",
            "`rate` takes one continuous signal",
        ),
        (
            "behaviour b { always(rate(h + 1) == 1) }",
            "`rate` takes one continuous signal",
        ),
        ("invariant rate(h) == 0;", "only a term may mention `rate`"),
        (
            "def slope = rate(h); init slope == 0;",
            "only a term may mention `rate`",
        ),
        ("continuous n: int;", "a continuous signal is a `real`"),
    ];
    refuses(&cases.map(|(text, words)| (member(text), words)));
    assert_eq!(
        errors("time discrete; system S { continuous h: real; }"),
        [
            "1:38: a continuous signal needs dense time (declare it with `signal`, or drop `time discrete;`)"
        ]
    );
}

#[test]
fn each_continuous_signal_has_a_rate_that_starts_at_zero() {
    let spec = spec(member(""));
    let ClaimKind::System(system) = &spec.claims[0].kind else {
        panic!("not a system")
    };
    let rates = system.initialisers.iter().filter_map(|(cell, value)| {
        Some(format!(
            "{} of {} is {value}",
            cell.name,
            cell.rate_of.as_ref()?.name
        ))
    });
    assert_eq!(
        Vec::from_iter(rates),
        [
            "rate(h) of h is 0.0",
            "rate(a[0]) of a[0] is 0.0",
            "rate(a[1]) of a[1] is 0.0"
        ]
    );
}

#[test]
fn durations_are_gathered_into_one_sum() {
    let law = |term: &str| format!("const K: int; law l(a, b: bool, x: int) {{ {term} }}");
    for (written, gathered) in [
        ("dur(a) <= len / 20", "dur(a) <= len / 20"),
        ("20 * dur(a) - 1 < len", "20 * dur(a) < len + 1"),
        (
            "dur(a) + dur(b) == 2 * (len - dur(a && b))",
            "dur(a) + dur(b) + 2 * dur(a && b) == 2 * len",
        ),
        ("len >= dur(a) * 1.5", "len >= 1.5 * dur(a)"),
        ("len <= 7 / 2", "len <= 3"),
    ] {
        assert_eq!(last_term(&spec(law(written))).to_string(), gathered);
    }
    let cases = [
        ("dur(a) <= dur(b) * len", "not linear in `len` and `dur`"),
        ("dur(a) <= K / len", "not linear in `len` and `dur`"),
        (
            "dur(a) <= x",
            "the bound of `dur` cannot mention a variable",
        ),
        ("dur(x) <= 1", "expected"),
        ("dur(a)", "`dur` needs a comparison"),
        ("always(dur(a) < 1)", "`dur` speaks of an interval"),
        ("x + 1 <= 2", "expected a term"),
    ];
    refuses(&cases.map(|(term, words)| (law(term), words)));
}

#[test]
fn no_word_is_reserved() {
    let loaded = spec(
        "const len = 4;
         def rate(n: int) = n + 1;
         procedure delay(n: int) { skip }
         system continuous {
           var every, dur, continuous: int = 0;
           var within: array 0..1 of int = 0;
           process p { delay(every); every := rate(dur); within[0] := continuous; within: skip }
         }
         law l(a: bool) { dur(a) <= len }",
    );
    assert_eq!(last_term(&loaded).to_string(), "dur(a) <= 4");
}
