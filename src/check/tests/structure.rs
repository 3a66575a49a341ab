//! Procedures, jumps, labels, `extends` and `import`: what is refused, and what stays a name.

use std::io::ErrorKind;
use std::path::Path;

use super::{refuses, spec};
use crate::check::load_with_imports;
use crate::model::{ClaimKind, Spec};
use crate::source::Source;

fn system(members: &str) -> String {
    format!("system S {{ var x: 0..3; var b: bool; var a: array 0..1 of int;\n{members} }}")
}

fn process(body: &str) -> String {
    system(&format!(
        "procedure f(var v: int, n: int): int {{ return n }} procedure g() {{ skip }} process p {{\n{body} }}"
    ))
}

#[test]
fn a_jump_needs_something_to_leave() {
    refuses(&[
        (process("break"), "3:1: `break` stands outside any loop"),
        (
            process("choose j in 0..1 do continue od"),
            "`continue` stands outside any loop",
        ),
        (
            process("return"),
            "3:1: `return` stands outside any procedure",
        ),
        (
            system("procedure f() { break } process p { do b -> f() od }"),
            "a jump cannot leave a procedure",
        ),
        (system("procedure f() { return 1 }"), "`f` has no result"),
        (
            system("procedure f(): int { return }"),
            "`return` needs a value",
        ),
    ]);
}

#[test]
fn calls_are_checked() {
    refuses(&[
        (process("f(x)"), "`f` takes 2 arguments, not 1"),
        (process("f(1, 1)"), "3:3: `v` is a `var` parameter"),
        (
            process("f(b, 1)"),
            "3:3: `v` stands for a variable that holds an integer",
        ),
        (
            process("f(x, b)"),
            "3:6: expected an integer, found a `bool`",
        ),
        (process("x := g()"), "`g` has no result"),
        (
            process("x := 1 + f(x, 1)"),
            "3:10: `f` is a procedure, and cannot be called here",
        ),
        (
            process("do cas(b, true, false) -> skip od"),
            "cannot be called here",
        ),
        (process("if f(x, 1) then skip fi"), "expected a `bool`"),
        (process("fetch_add(b, true)"), "adds to an integer"),
        (process("fetchadd(x, 1)"), "did you mean `fetch_add`?"),
        (system("def d = 1; process p { d() }"), "is a `def`"),
        (
            "procedure f() { x := 1 } system S { var x: int; process p { f() } }".to_owned(),
            "unknown name `x`",
        ),
    ]);
}

#[test]
fn recursion_is_refused_even_if_nothing_calls_it() {
    refuses(&[
        (
            "procedure f() { f() } system S {}",
            "1:17: `f` is recursive",
        ),
        (
            "system S { procedure f() { g() } procedure g() { f() } process p { f() } }",
            "1:50: `f` is recursive",
        ),
        ("system S { def d = d; }", "`d` is recursive"),
    ]);
}

#[test]
fn doubling_calls_pass_the_limit() {
    let each = (0..60).map(|n| format!("procedure f{n}() {{ f{0}(); f{0}() }}\n", n + 1));
    let text =
        each.collect::<String>() + "procedure f60() { skip } system S { process p { f0() } }";
    refuses(&[(text, "passes the limit of 1000000 nodes")]);
}

#[test]
fn a_step_holds_no_label_and_no_open_loop() {
    refuses(&[
        (
            process("atomic { here: skip }"),
            "3:10: a label cannot stand inside `atomic`",
        ),
        (
            system("procedure f() { while b do skip od } process p { atomic { f() } }"),
            "a loop cannot stand inside `atomic`",
        ),
        (
            process("for j in set(1) do skip od"),
            "runs over a range or a finite type",
        ),
        (process("for j in 0..1 do j := 1 od"), "this is a constant"),
        (process("for j in 1..0 do x := b od"), "expected an integer"),
    ]);
}

#[test]
fn a_variable_lasts_to_the_end_of_its_block() {
    refuses(&[
        (
            process("if b then var tmp := 1 fi; x := tmp"),
            "unknown name `tmp`",
        ),
        (
            process("var t := 1; var t := 2"),
            "3:17: `t` is declared twice",
        ),
        (process("var t := seq()"), "state the type"),
    ]);
}

#[test]
fn only_claims_see_into_a_process() {
    let seen = |member: &str| {
        system(&format!(
            "process p(i in 0..1) {{ var t: int; here: var u := 1 }}\n{member}"
        ))
    };
    refuses(&[
        (
            seen("process q { await p(0)@here }"),
            "3:19: only an `invariant`",
        ),
        (seen("init p(0).t == 0;"), "only an `invariant`"),
        (
            seen("behaviour c { always(!deadlocked) }"),
            "only an `invariant`",
        ),
        (
            seen("invariant p(0)@hear;"),
            "3:16: `p(0)` has no label `hear`",
        ),
        (seen("invariant p(2)@here;"), "there is no process `p(2)`"),
        (seen("invariant p@here;"), "`p` takes 1 argument, not 0"),
        (seen("invariant ended(other);"), "unknown process `other`"),
        (
            seen("invariant p(0).u == 1;"),
            "declares no `u` at its head",
        ),
        (
            seen(
                "} system T { process p { skip } } refinement r: S refines T { relation { always(ended(p)) }",
            ),
            "write `S.p` or `T.p`",
        ),
    ]);
}

#[test]
fn an_heir_is_checked_with_its_replacements() {
    refuses(&[
        ("system S extends T {}", "unknown system `T`"),
        ("system S extends S {}", "`S` extends itself"),
        (
            "system S { var x: int; } system T extends S { var x: int; }",
            "`x` is declared twice",
        ),
        (
            "system S { def d = true; invariant d; } system T extends S { def d = 1; }",
            "1:36: expected a `bool`",
        ),
        (
            "system S { def d = 1; procedure d() { skip } }",
            "`d` is declared twice",
        ),
    ]);
}

#[test]
fn the_words_of_statements_stay_names() {
    spec("system S { var return, elif: array 0..1 of int; var for: bool; procedure break(n: int) { skip }
          procedure f(): int { if for then return (elif[0]) elif elif[1] == 0 then return (1) else return -1 fi }
          process p { return[0] := f(); break(1); continue: for := true; do for -> for := false od } }");
}

#[test]
fn a_line_separator_ends_a_comment() {
    assert_eq!(
        spec("// one\u{2028}system S {} // two\u{2029}system T {}")
            .claims
            .len(),
        2
    );
}

/// Loads the first of the files. An error reads `path:line: message`.
fn load_files(files: &[(&str, &str)]) -> Result<Spec, Vec<String>> {
    let mut source = Source::decode(files[0].0, files[0].1.as_bytes()).unwrap();
    let read = |path: &Path| {
        let found = files.iter().find(|(name, _)| Path::new(name) == path);
        found
            .map(|(_, text)| text.as_bytes().to_vec())
            .ok_or(ErrorKind::NotFound.into())
    };
    load_with_imports(&mut source, &[], &read).map_err(|errors| {
        let place = |at| format!("{}:{}", source.file(at).path, source.position(at).0);
        let line = |error: crate::source::Diagnostic| {
            format!("{}: {}", place(error.span.start), error.message)
        };
        errors.into_iter().map(line).collect()
    })
}

#[test]
fn a_file_is_imported_once_and_its_claims_are_not_decided() {
    let spec = load_files(&[
        (
            "in/a.irv",
            "import \"lib/b.irv\"; import \"./lib/c.irv\"; time discrete; system A extends C {}",
        ),
        ("in/lib/b.irv", "import \"c.irv\"; system B {}"),
        ("in/lib/c.irv", "time discrete; system C { var x: bool; }"),
    ])
    .unwrap();
    let [own] = spec.own_claims() else {
        panic!("{:?}", spec.own_claims());
    };
    assert!(
        matches!(&own.kind, ClaimKind::System(system) if system.name == "A" && system.vars.len() == 1)
    );
}

#[test]
fn faults_of_imports_are_placed_in_their_files() {
    let error = |other| {
        load_files(&[
            ("in/a.irv", "\nimport \"b.irv\"; time dense;"),
            ("in/b.irv", other),
        ])
        .unwrap_err()
    };
    assert_eq!(
        error("\n\nimport \"c.irv\";"),
        ["in/b.irv:3: cannot read `in/c.irv`: entity not found"]
    );
    assert_eq!(
        error("import \"a.irv\";"),
        ["in/b.irv:1: the imports form a cycle: in/a.irv imports in/b.irv imports in/a.irv"]
    );
    assert_eq!(
        error("\nconst N = ;"),
        ["in/b.irv:2: expected an expression, found `;`"]
    );
    assert_eq!(error("const N = M;"), ["in/b.irv:1: unknown name `M`"]);
    assert_eq!(
        error("time discrete;"),
        ["in/a.irv:2: an imported file has another `time`"]
    );
}
