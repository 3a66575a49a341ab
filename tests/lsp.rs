//! `irv lsp`, driven over standard input and output as an editor would.

use std::io::BufReader;
use std::process::{Child, ChildStdout, Command, Stdio};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

const URI: &str = "file:///specs/a.irv";
/// In seconds. Work on a claim that cannot be decided ends only if it is cancelled.
const A_YEAR: &str = "31536000";

struct Editor {
    server: Child,
    replies: BufReader<ChildStdout>,
}

impl Editor {
    fn open(text: &str) -> Editor {
        let mut command = Command::new(env!("CARGO_BIN_EXE_irv"));
        let mut server = command
            .args(["lsp", "--timeout", A_YEAR])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut editor = Editor {
            replies: BufReader::new(server.stdout.take().unwrap()),
            server,
        };
        assert_eq!(
            editor.ask("initialize", json!({ "capabilities": {} }))["result"]["capabilities"]["hoverProvider"],
            true
        );
        editor.tell("initialized", json!({}));
        editor.tell(
            "textDocument/didOpen",
            json!({ "textDocument": { "uri": URI, "languageId": "irv", "version": 1, "text": text } }),
        );
        editor
    }

    fn send(&mut self, message: impl Into<Message>) {
        message
            .into()
            .write(self.server.stdin.as_mut().unwrap())
            .unwrap();
    }

    fn tell(&mut self, method: &str, parameters: Value) {
        self.send(Notification::new(method.to_owned(), parameters));
    }

    fn receive(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        let mut messages = std::iter::from_fn(|| Message::read(&mut self.replies).unwrap());
        messages
            .find_map(|message| Some(json!(message)).filter(&wanted))
            .expect("the server has ended")
    }

    fn ask(&mut self, method: &str, parameters: Value) -> Value {
        self.send(Request::new(1.into(), method.to_owned(), parameters));
        self.receive(|message| message["id"] == 1)
    }

    fn ask_at(&mut self, method: &str, line: u32, character: u32) -> Value {
        let parameters = json!({ "textDocument": { "uri": URI }, "position": { "line": line, "character": character } });
        self.ask(method, parameters)["result"].take()
    }

    fn change(&mut self, text: &str) {
        self.tell(
            "textDocument/didChange",
            json!({ "textDocument": { "uri": URI, "version": 2 }, "contentChanges": [{ "text": text }] }),
        );
    }

    /// The next diagnostics that are not an empty list.
    fn diagnostics(&mut self) -> Value {
        self.receive(|message| message["params"]["diagnostics"][0].is_object())["params"]["diagnostics"].take()
    }

    /// Ends the server, which waits for all its work, and gives each list of diagnostics that was still unread.
    fn close(mut self) -> Vec<Value> {
        self.send(Request::new(1.into(), "shutdown".to_owned(), Value::Null));
        self.tell("exit", Value::Null);
        let messages = std::iter::from_fn(|| Message::read(&mut self.replies).unwrap());
        let unread = messages
            .filter_map(|message| json!(message)["params"].get("diagnostics").cloned())
            .collect();
        assert!(self.server.wait().unwrap().success());
        unread
    }
}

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
    editor.tell(
        "textDocument/didSave",
        json!({ "textDocument": { "uri": URI } }),
    );
    assert_eq!(editor.diagnostics()[0]["message"], "`S` is proved");
    editor.close();
}

/// Leaves the server at work on Fermat's last theorem for fifth powers, with another claim still to come.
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
fn bad_messages_do_not_end_the_server() {
    let mut editor = Editor::open("");
    editor.tell("textDocument/didChange", json!(7));
    assert_eq!(
        editor.ask("textDocument/hover", json!({}))["error"]["code"],
        -32602
    );
    assert_eq!(
        editor.ask("textDocument/rename", json!({}))["error"]["code"],
        -32601
    );
    editor.close();
}
