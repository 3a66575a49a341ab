//! JSON-RPC messages on standard input and output. No input can end the conversation, except the
//! end of the input.

use std::io::{BufRead, Read, Write};

use serde_json::{Value as Json, json};

/// The protocol's numbers for errors.
#[derive(Clone, Copy, Debug)]
pub enum Code {
    ParseError = -32700,
    InvalidRequest = -32600,
    MethodNotFound = -32601,
    InvalidParams = -32602,
    InternalError = -32603,
    NotInitialized = -32002,
    RequestFailed = -32803,
}

#[derive(Debug)]
pub struct Refusal {
    pub code: Code,
    pub message: String,
}

impl Refusal {
    pub fn new(code: Code, message: impl Into<String>) -> Refusal {
        Refusal {
            code,
            message: message.into(),
        }
    }
}

impl From<serde_json::Error> for Refusal {
    fn from(error: serde_json::Error) -> Refusal {
        Refusal::new(Code::InvalidParams, error.to_string())
    }
}

#[derive(Debug)]
pub enum Incoming {
    Request(Json, Call),
    Notification(Call),
    /// The server asks nothing, so it has no use for an answer.
    Response,
    /// With its id, or null if it has none.
    Malformed(Json, Refusal),
}

#[derive(Debug)]
pub struct Call {
    pub method: String,
    pub parameters: Json,
}

/// `None` at the end of the input.
pub fn receive(input: &mut impl BufRead) -> Option<Incoming> {
    let length = content_length(input)?;
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body).ok()?;
    let body = String::from_utf8_lossy(&body);
    let body = without_lone_surrogates(body.trim_start_matches('\u{feff}'));
    Some(match serde_json::from_str(&body) {
        Ok(message) => classify(message),
        Err(error) => Incoming::Malformed(
            Json::Null,
            Refusal::new(Code::ParseError, error.to_string()),
        ),
    })
}

/// Reads up to the empty line after the next `Content-Length`. What comes before that header, even
/// on its line, is skipped, so a message that was longer than it said does not spoil the next.
fn content_length(input: &mut impl BufRead) -> Option<u64> {
    let mut length = None;
    for line in input.split(b'\n') {
        let line = String::from_utf8_lossy(&line.ok()?).to_lowercase();
        if let Some((_, number)) = line.rsplit_once("content-length:") {
            length = number.trim().parse().ok();
        } else if line.trim().is_empty() && length.is_some() {
            return length;
        }
    }
    None
}

/// An editor's buffer can hold half of a UTF-16 pair, which a Rust string cannot. U+FFFD takes the
/// same one column.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let mut clean = String::with_capacity(json.len());
    let mut rest = json;
    while let Some(at) = rest.find('\\') {
        clean += &rest[..at];
        rest = &rest[at..];
        let length = match (unit(rest), rest.get(6..).and_then(unit)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => 12,
            (Some(0xd800..0xe000), _) => {
                clean.push(char::REPLACEMENT_CHARACTER);
                rest = &rest[6..];
                continue;
            }
            _ if rest.starts_with("\\\\") => 2,
            _ => 1,
        };
        clean += &rest[..length];
        rest = &rest[length..];
    }
    clean + rest
}

fn classify(mut message: Json) -> Incoming {
    let mut take = |key: &str| message.as_object_mut()?.remove(key);
    let id = take("id");
    let is_response = take("result").or(take("error")).is_some();
    let parameters = take("params").unwrap_or_default();
    match (take("method"), id) {
        (Some(Json::String(method)), Some(id)) => {
            Incoming::Request(id, Call { method, parameters })
        }
        (Some(Json::String(method)), None) => Incoming::Notification(Call { method, parameters }),
        (None, Some(_)) if is_response => Incoming::Response,
        (_, id) => Incoming::Malformed(
            id.unwrap_or_default(),
            Refusal::new(
                Code::InvalidRequest,
                "a message must be an object with a `method`",
            ),
        ),
    }
}

pub fn respond(id: Json, answer: Result<Json, Refusal>) {
    let message = match answer {
        Ok(result) => json!({ "jsonrpc": "2.0", "id": id, "result": result }),
        Err(Refusal { code, message }) => {
            json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code as i32, "message": message } })
        }
    };
    send(&message);
}

pub fn notify(method: &str, parameters: Json) {
    send(&json!({ "jsonrpc": "2.0", "method": method, "params": parameters }));
}

/// If this fails the editor has gone, and the input is about to end.
fn send(message: &Json) {
    let body = message.to_string();
    let mut output = std::io::stdout().lock();
    drop(
        write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())
            .and_then(|()| output.flush()),
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lone_surrogates_are_replaced() {
        assert_eq!(
            without_lone_surrogates(r#""\ud83d\ude00 \ud83d \ude00\ud83d\n \\ud83d \u00e9 \é\"#),
            "\"\\ud83d\\ude00 \u{fffd} \u{fffd}\u{fffd}\\n \\\\ud83d \\u00e9 \\é\\"
        );
    }

    #[test]
    fn an_absurd_length_reserves_no_memory() {
        let mut input = &b"Content-Length: 18446744073709551615\r\n\r\n{"[..];
        assert!(matches!(receive(&mut input), Some(Incoming::Malformed(..))));
        assert!(receive(&mut input).is_none());
    }
}
