//! Large input, under a cap on memory.

use std::process::Command;

use crate::{Folder, Run};

/// Proves a spec within 2 GiB of address space.
fn capped(spec: &str) -> Run {
    let folder = Folder::with(&[("a.irv", spec)]);
    let mut shell = Command::new("sh");
    shell.args([
        "-c",
        r#"ulimit -v 2097152 && exec "$0" prove a.irv --jobs 2"#,
        env!("CARGO_BIN_EXE_irv"),
    ]);
    Run::of(shell.current_dir(&folder.0))
}

#[test]
fn input_past_a_limit_is_refused_by_the_name_of_the_limit() {
    let nested = format!("const N = {}1{};", "(".repeat(200_000), ")".repeat(200_000));
    let doubling: String = (1..64)
        .map(|n| format!("def d{n}(x: int) = d{0}(x) + d{0}(x + 1);\n", n - 1))
        .collect();
    let doubling = format!("def d0(x: int) = x;\n{doubling}law l(x: int) {{ always(d63(x) > 0) }}");
    for spec in [
        &nested,
        "system S { var a: array 0..3999999999 of bool; }",
        &doubling,
    ] {
        capped(spec).exits(2).says("passes the limit of");
    }
}

#[test]
fn a_long_process_is_decided() {
    let spec = |end| {
        format!(
            "system S {{ var x: 0..4294967295 = 0; process p {{ {}assert x == {end} }} }}",
            "x := x + 1; ".repeat(3000)
        )
    };
    capped(&spec(3000)).exits(0);
    capped(&spec(2999)).exits(1).says("x = 3000");
}

#[test]
fn a_wide_range_is_not_listed() {
    capped("system S { var x: 0..4294967295; process p { havoc x; x := x / 2; assert x <= 2147483647 } }").exits(0);
}
