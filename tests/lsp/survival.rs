//! What editors and their users do to a server.

use serde_json::{Value, json};

use crate::editor::{Editor, IRV, URI, find, start};
use crate::range;

const SPEC: &str = "const N = 1; const M = N;";

fn error_code(editor: &mut Editor) -> Value {
    editor.receive(|message| message["error"].is_object())["error"]["code"].take()
}

#[track_caller]
fn still_serves(mut editor: Editor) {
    editor.change(SPEC);
    assert_eq!(
        editor.ask_at("textDocument/definition", 0, 23)["range"],
        range(0, 6, 7)
    );
    editor.close();
}

#[test]
fn a_uri_comes_back_as_it_was_sent() {
    let mut editor = Editor::open("");
    for uri in [
        "file:///my specs/[1] é 100%.irv",
        "file:///c%3A/a%20b.irv",
        "untitled:Untitled-1",
    ] {
        editor.visit(uri, "const N = 1; const M = N + K;");
        assert_eq!(editor.diagnostics()[0]["range"], range(0, 27, 28));
        assert_eq!(editor.ask_at("textDocument/definition", 0, 23)["uri"], uri);
        editor.change(SPEC);
        assert_eq!(
            editor.rename((0, 6), "K").unwrap()[uri][1]["range"],
            range(0, 23, 24)
        );
    }
    editor.close();
}

#[test]
fn malformed_messages_get_errors() {
    let mut editor = Editor::open("");
    let deep = "[".repeat(100_000);
    let bodies: [(&[u8], i32); 7] = [
        (b"{\"id\": 1, ", -32700),
        (b"", -32700),
        (b"\xff\xfe", -32700),
        (deep.as_bytes(), -32700),
        (b"[1, 2]", -32600),
        (b"{\"id\": 9, \"method\": 7}", -32600),
        (
            b"{\"id\": 9007199254740991, \"method\": \"nonsense\"}",
            -32601,
        ),
    ];
    for (body, code) in bodies {
        editor.send(body);
        assert_eq!(error_code(&mut editor), code);
    }
    editor.tell("textDocument/didChange", json!(7));
    editor.send(r#"{"id": 5, "result": null}"#);
    assert_eq!(
        editor.ask("textDocument/hover", json!({}))["error"]["code"],
        -32602
    );
    still_serves(editor);
}

#[test]
fn malformed_headers_are_skipped() {
    let mut editor = Editor::open("");
    editor.write(b"noise\r\n\r\nContent-Length: many\r\n\r\n{}");
    editor.write(b"content-length:3\nContent-Type: text\n\n{\"longer\": \"than it said\"}");
    assert_eq!(error_code(&mut editor), -32700);
    still_serves(editor);
}

#[test]
fn requests_out_of_their_turn_get_errors() {
    let mut editor = Editor::start(IRV);
    editor.visit(URI, "early");
    let place = editor.place((0, 0));
    assert_eq!(
        editor.ask("textDocument/hover", place.clone())["error"]["code"],
        -32002
    );
    let mut editor = editor.initialized(json!({}));
    assert_eq!(editor.ask("initialize", json!({}))["error"]["code"], -32600);
    assert_eq!(
        editor.ask("shutdown", Value::Null).get("result"),
        Some(&Value::Null)
    );
    assert_eq!(
        editor.ask("textDocument/hover", place)["error"]["code"],
        -32600
    );
    editor.visit(URI, "late");
    assert_eq!(editor.close(), [] as [Value; 0]);
}

#[test]
fn leaving_without_shutdown_ends_the_server_with_status_1() {
    let mut editor = Editor::open("");
    editor.write(b"Content-Length: 99\r\n\r\n{");
    assert_eq!(editor.server.wait().unwrap().code(), Some(1));
}

#[test]
fn a_byte_order_mark_may_start_the_stream_a_message_or_a_buffer() {
    let mut editor = Editor::start(IRV);
    editor.write("\u{feff}".as_bytes());
    editor.send("\u{feff}{\"id\": 2, \"method\": \"initialize\"}");
    assert!(editor.receive(|message| message["id"] == 2)["result"].is_object());
    editor.visit(URI, "\u{feff}const N = 1; const M = N + K;");
    assert_eq!(editor.diagnostics()[0]["range"], range(0, 28, 29));
    assert_eq!(
        editor.ask_at("textDocument/definition", 0, 25)["range"],
        range(0, 7, 8)
    );
    editor.close();
}

#[test]
fn half_a_surrogate_pair_takes_one_column() {
    let mut editor = Editor::open("");
    let parameters = json!({ "textDocument": { "uri": URI }, "contentChanges": [{ "text": "/*HALF*/ const N = K;" }] });
    let message = json!({ "method": "textDocument/didChange", "params": parameters });
    editor.send(message.to_string().replace("HALF", "\\ud83d"));
    assert_eq!(editor.diagnostics()[0]["range"], range(0, 16, 17));
    editor.close();
}

#[test]
fn a_line_or_paragraph_separator_ends_a_comment() {
    for separator in ['\u{2028}', '\u{2029}'] {
        let mut editor = Editor::open(&format!("// a{separator}const N = K;"));
        assert_eq!(editor.diagnostics()[0]["range"], range(0, 15, 16));
        editor.close();
    }
}

#[test]
fn names_resolve_beside_any_syntax_error() {
    let mut editor = Editor::open("");
    for broken in [
        "x := ",
        "x := (1 + ",
        "if x > 0 then skip",
        "atomic {",
        "x = 1 fi od )",
        "x := 1 x := 2",
        "#",
    ] {
        let text = format!(
            "const N = 3;
             system Other {{ var x: bool; }}
             system S {{
               var x: 0..N = 0;
               process p {{ {broken} }}
               process q(i in 0..1) {{ await x < N + i }}
             }}
             /* never closed"
        );
        editor.change(&text);
        for (used, declared) in [("x < N", "x: 0..N"), ("N + i", "N = 3"), ("i }", "i in")] {
            let (line, column) = find(&text, used);
            let definition = editor.ask_at("textDocument/definition", line, column);
            assert_eq!(
                start(&definition),
                find(&text, declared),
                "{used} beside {broken}"
            );
        }
        let (line, column) = find(&text, "x < N");
        let hover = editor.ask_at("textDocument/hover", line, column);
        assert_eq!(hover["contents"]["value"], "```irv\nvar x: 0..N = 0\n```");
    }
    editor.close();
}

/// A panic in the server would come back as an error, which `ask_at` refuses.
#[test]
fn every_question_has_an_answer_while_a_spec_is_typed() {
    let text = crate::names::STRUCTURED;
    let mut editor = Editor::open("");
    for (end, _) in text.char_indices().step_by(3) {
        let typed = format!("{}‸", &text[..end]);
        let (line, column) = find(&typed, "‸");
        editor.change(&text[..end]);
        for question in [
            "hover",
            "definition",
            "references",
            "completion",
            "documentSymbol",
            "formatting",
        ] {
            editor.ask_at(&format!("textDocument/{question}"), line, column);
        }
    }
    editor.close();
}

#[cfg(target_os = "linux")]
#[test]
fn the_solver_starts_after_the_binary_has_been_replaced() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let binary = folder.path().join("irv");
    std::fs::hard_link(IRV, &binary).unwrap();
    let mut editor = Editor::start(&binary).initialized(json!({}));
    std::fs::remove_file(&binary).unwrap();
    std::fs::write(&binary, "not a program").unwrap();
    editor.visit(URI, "law l(x, y: real) { len > 1 && always(3 * x < y && 0 < x) ==> len > 0.5 && sometime(x < y) }");
    assert_eq!(editor.diagnostics()[0]["message"], "`l` is proved");
    editor.close();
}

/// The formulas of one version take over 100 kB, so keeping them would cost twice the allowance.
#[cfg(target_os = "linux")]
#[test]
fn memory_stays_flat_over_edits_and_saves() {
    let mut editor = Editor::open("");
    let mut kilobytes = Vec::<u64>::new();
    for version in 0..40 {
        editor.change(&format!(
            "system S {{
               var a: array 0..19 of 0..{version} + 1 = 0;
               process p {{ a[0] := {version}; a[1] := a[0] + 1 }}
               invariant forall j in 0..19 :: a[j] + j <= {version} + 99;
             }}"
        ));
        editor.save();
        editor.diagnostics();
        let status = std::fs::read_to_string(format!("/proc/{}/status", editor.server.id()));
        let line = status.as_ref().unwrap().split("RssAnon:").nth(1).unwrap();
        kilobytes.push(line.split_whitespace().next().unwrap().parse().unwrap());
    }
    let early = kilobytes[2..10].iter().max().unwrap();
    let late = kilobytes[35..].iter().min().unwrap();
    assert!(*late < early + 1_250, "{kilobytes:?}");
    editor.close();
}
