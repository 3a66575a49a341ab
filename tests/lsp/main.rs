//! `irv lsp`, driven over standard input and output as an editor would.

mod editor;
mod imports;
mod names;
mod survival;

use serde_json::{Value, json};

use self::editor::{Editor, URI};

fn range(line: u32, start: u32, end: u32) -> Value {
    json!({ "start": { "line": line, "character": start }, "end": { "line": line, "character": end } })
}

#[test]
fn errors_follow_typing_and_count_columns_in_utf16() {
    let mut editor = Editor::open("system S {");
    assert!(
        editor.diagnostics()[0]["message"]
            .as_str()
            .unwrap()
            .contains("found the end of the file")
    );
    editor.change("const size = 1;\r\n/* é😀 */ const B = szie;");
    let error = &editor.diagnostics()[0];
    assert_eq!(
        error["message"],
        "unknown name `szie`\ndid you mean `size`?"
    );
    assert_eq!(error["range"], range(1, 20, 24));
    editor.close();
}

#[test]
fn verdicts_come_on_open_and_on_save() {
    let counter = |bound: u8| {
        format!("system S {{ var x: 0..3 = 0; process p {{ x := 1 }}\ninvariant x <= {bound}; }}")
    };
    let mut editor = Editor::open(&counter(0));
    let refuted = &editor.diagnostics()[0];
    assert!(
        refuted["message"]
            .as_str()
            .unwrap()
            .starts_with("`S` is refuted (invariant)"),
        "{refuted}"
    );
    assert_eq!(
        (&refuted["severity"], &refuted["range"]),
        (&json!(1), &range(1, 10, 16))
    );
    editor.change(&counter(1));
    editor.save();
    assert_eq!(editor.diagnostics()[0]["message"], "`S` is proved");
    editor.close();
}

#[test]
fn a_proved_claim_links_to_what_it_rests_on() {
    let mut editor =
        Editor::open("system S { var x, y: int; process p {\ny := 7;\nx := 3; assert x == 3 } }");
    let related = &editor.cores()[0]["relatedInformation"];
    assert_eq!(related[0]["message"], "no proof needs `y := 7`");
    assert_eq!(related[1]["message"], "`x := 3` is needed for assert");
    assert_eq!(related[1]["location"]["range"], range(2, 0, 6));
    editor.close();
}

/// Leaves the server at work on Fermat's last theorem for fifth powers, with another claim still to
/// come.
fn busy_editor() -> Editor {
    let mut editor = Editor::open(
        "def fifth(n: int) = n * n * n * n * n;
         law first() { true }
         law endless(x, y, z: nat) { always(x * y > 0 ==> fifth(x) + fifth(y) != fifth(z)) }
         law last() { true }",
    );
    assert_eq!(editor.diagnostics()[0]["message"], "`first` is proved");
    editor
}

#[test]
fn typing_cancels_stale_work_and_its_verdicts_never_come() {
    let mut editor = busy_editor();
    editor.change("law other() { true }");
    assert_eq!(editor.close(), [json!([])]);
}

#[test]
fn closing_a_file_cancels_its_work() {
    let mut editor = busy_editor();
    editor.tell(
        "textDocument/didClose",
        json!({ "textDocument": { "uri": URI } }),
    );
    assert_eq!(editor.close(), [json!([])]);
}

#[test]
fn names_have_types_definitions_and_an_outline() {
    let mut editor = Editor::open(
        "const N = 2;\nsystem S { var a: array 1..N of bool;\nprocess p { /*😀*/ await a[N] } }\nrefinement r: S refines S;",
    );
    let hover = editor.ask_at("textDocument/hover", 2, 25);
    assert_eq!(
        hover["contents"]["value"],
        "```irv\nvar a: array 1..2 of bool\n```\n```irv\n// in p\nquiet ; eval(a[2])\n```"
    );
    assert_eq!(
        editor.ask_at("textDocument/definition", 2, 25)["range"],
        range(1, 15, 16)
    );
    assert_eq!(
        editor.ask_at("textDocument/definition", 2, 27)["range"],
        range(0, 6, 7)
    );
    assert_eq!(
        editor.ask_at("textDocument/definition", 3, 14)["range"],
        range(1, 7, 8)
    );
    assert_eq!(editor.ask_at("textDocument/hover", 99, 99), Value::Null);
    let symbols = editor.ask(
        "textDocument/documentSymbol",
        json!({ "textDocument": { "uri": URI } }),
    );
    let names: Vec<_> = symbols["result"]
        .as_array()
        .unwrap()
        .iter()
        .map(|symbol| &symbol["name"])
        .collect();
    assert_eq!(names, ["N", "S", "a", "p", "r"]);
    editor.close();
}

#[test]
fn formatting_changes_only_white_space_and_keeps_line_endings() {
    let text = "const N=1;\r\nsystem S {\r\nvar é:int ; // 😀\r\n}";
    let mut editor = Editor::open(text);
    let parameters = json!({ "textDocument": { "uri": URI }, "options": { "tabSize": 8, "insertSpaces": false } });
    let edits = editor.ask("textDocument/formatting", parameters.clone())["result"].take();
    assert_eq!(
        editor::apply(text, &edits),
        "const N = 1;\r\nsystem S {\r\n  var é: int; // 😀\r\n}\r\n"
    );
    assert_eq!(edits[0], json!({ "range": range(0, 7, 7), "newText": " " }));
    editor.change("const N=;");
    assert_eq!(
        editor
            .ask("textDocument/formatting", parameters)
            .get("result"),
        Some(&Value::Null)
    );
    editor.close();
}
