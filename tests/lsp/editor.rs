//! The editor's side of a session.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

pub const IRV: &str = env!("CARGO_BIN_EXE_irv");
pub const URI: &str = "file:///specs/a.irv";
/// In seconds. Work on a claim that cannot be decided ends only if it is cancelled.
const A_YEAR: &str = "31536000";

pub struct Editor {
    pub server: Child,
    /// Of the buffer in front.
    pub uri: String,
    replies: BufReader<ChildStdout>,
}

impl Editor {
    pub fn start(binary: impl AsRef<Path>) -> Editor {
        let mut server = Command::new(binary.as_ref())
            .args(["lsp", "--stdio", "--timeout", A_YEAR])
            // With one arena, the memory in use does not depend on how threads meet.
            .env("MALLOC_ARENA_MAX", "1")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        Editor {
            replies: BufReader::new(server.stdout.take().unwrap()),
            uri: URI.to_owned(),
            server,
        }
    }

    pub fn initialized(mut self, parameters: Value) -> Editor {
        let answer = self.ask("initialize", parameters);
        assert_eq!(answer["result"]["capabilities"]["hoverProvider"], true);
        self.tell("initialized", json!({}));
        self
    }

    pub fn open(text: &str) -> Editor {
        let mut editor = Editor::start(IRV).initialized(json!({ "capabilities": {} }));
        editor.visit(URI, text);
        editor
    }

    /// Opens a buffer, and brings it to the front.
    pub fn visit(&mut self, uri: &str, text: &str) {
        self.uri = uri.to_owned();
        self.tell(
            "textDocument/didOpen",
            json!({ "textDocument": { "uri": uri, "languageId": "irv", "version": 1, "text": text } }),
        );
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.server
            .stdin
            .as_mut()
            .unwrap()
            .write_all(bytes)
            .unwrap();
    }

    pub fn send(&mut self, body: impl AsRef<[u8]>) {
        self.write(format!("Content-Length: {}\r\n\r\n", body.as_ref().len()).as_bytes());
        self.write(body.as_ref());
    }

    pub fn tell(&mut self, method: &str, parameters: Value) {
        self.send(json!({ "jsonrpc": "2.0", "method": method, "params": parameters }).to_string());
    }

    fn next(&mut self) -> Option<Value> {
        let mut lines = (&mut self.replies).lines().map(Result::unwrap);
        let length = lines
            .next()?
            .strip_prefix("Content-Length: ")
            .unwrap()
            .parse()
            .unwrap();
        assert_eq!(lines.next().unwrap(), "");
        let mut body = vec![0; length];
        self.replies.read_exact(&mut body).unwrap();
        Some(serde_json::from_slice(&body).unwrap())
    }

    pub fn receive(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        std::iter::from_fn(|| self.next())
            .find(wanted)
            .expect("the server has ended")
    }

    pub fn ask(&mut self, method: &str, parameters: Value) -> Value {
        self.send(
            json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": parameters })
                .to_string(),
        );
        self.receive(|message| message["id"] == 1)
    }

    /// The parameters of a question about a place in the buffer in front.
    pub fn place(&self, (line, character): (u32, u32)) -> Value {
        json!({ "textDocument": { "uri": self.uri }, "position": { "line": line, "character": character } })
    }

    #[track_caller]
    pub fn ask_at(&mut self, method: &str, line: u32, character: u32) -> Value {
        let mut answer = self.ask(method, self.place((line, character)));
        assert_eq!(answer.get("error"), None);
        answer["result"].take()
    }

    /// The edits for each URI, or the reason why there are none.
    pub fn rename(&mut self, position: (u32, u32), new: &str) -> Result<Value, String> {
        let mut parameters = self.place(position);
        parameters["newName"] = new.into();
        let mut answer = self.ask("textDocument/rename", parameters);
        match answer["error"]["message"].as_str() {
            Some(reason) => Err(reason.to_owned()),
            None => Ok(answer["result"]["changes"].take()),
        }
    }

    pub fn change(&mut self, text: &str) {
        self.tell(
            "textDocument/didChange",
            json!({ "textDocument": { "uri": self.uri, "version": 2 }, "contentChanges": [{ "text": text }] }),
        );
    }

    pub fn save(&mut self) {
        self.tell(
            "textDocument/didSave",
            json!({ "textDocument": { "uri": self.uri } }),
        );
    }

    /// The next diagnostics of the buffer in front that are not an empty list.
    pub fn diagnostics(&mut self) -> Value {
        self.published(|all| !all.iter().any(has_core))
    }

    /// The same for a list with a core, which comes some time after the verdicts.
    pub fn cores(&mut self) -> Value {
        self.published(|all| all.iter().any(has_core))
    }

    fn published(&mut self, test: fn(&[Value]) -> bool) -> Value {
        let uri = self.uri.clone();
        let is_wanted = |message: &Value| {
            let all = message["params"]["diagnostics"].as_array();
            message["params"]["uri"] == *uri && all.is_some_and(|all| !all.is_empty() && test(all))
        };
        self.receive(is_wanted)["params"]["diagnostics"].take()
    }

    /// Ends the server, which waits for all its work, and gives each list of diagnostics that was
    /// still unread.
    pub fn close(mut self) -> Vec<Value> {
        self.send(r#"{"jsonrpc": "2.0", "id": 1, "method": "shutdown"}"#);
        self.tell("exit", Value::Null);
        let messages = std::iter::from_fn(|| self.next());
        let unread = messages
            .filter_map(|message| message["params"].get("diagnostics").cloned())
            .collect();
        assert!(self.server.wait().unwrap().success());
        unread
    }
}

fn has_core(diagnostic: &Value) -> bool {
    diagnostic["severity"] == 4 && diagnostic["relatedInformation"][0].is_object()
}

/// The line and the column at which the text has `needle` first.
#[track_caller]
pub fn find(text: &str, needle: &str) -> (u32, u32) {
    let before = &text[..text.find(needle).expect("the text has it")];
    let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
    (before.matches('\n').count() as u32, column as u32)
}

/// The line and the column at which a location or an edit starts.
pub fn start(located: &Value) -> (u32, u32) {
    line_and_column(&located["range"]["start"])
}

#[track_caller]
fn line_and_column(position: &Value) -> (u32, u32) {
    let number = |key: &str| position[key].as_u64().expect("there is a position") as u32;
    (number("line"), number("character"))
}

/// The text after edits that come in its order.
pub fn apply(text: &str, edits: &Value) -> String {
    let offset = |position: &Value| {
        let (line, column) = line_and_column(position);
        let before = text.split_inclusive('\n').take(line as usize);
        before.flat_map(str::encode_utf16).count() + column as usize
    };
    let mut units: Vec<u16> = text.encode_utf16().collect();
    for edit in edits.as_array().unwrap().iter().rev() {
        let range = offset(&edit["range"]["start"])..offset(&edit["range"]["end"]);
        units.splice(range, edit["newText"].as_str().unwrap().encode_utf16());
    }
    String::from_utf16(&units).unwrap()
}
