//! The questions that an editor may ask about a document, and who answers each.

use lsp_types::{Position, TextDocumentSyncKind};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::names::Names;
use super::navigation::Declarations;
use super::session::{Session, uri_in};
use super::transport::{Call, Code, Refusal};
use super::workspace::Workspace;
use super::{completion, formatting, hover, navigation, outline, rename};

pub fn capabilities() -> Json {
    json!({
        "serverInfo": { "name": "irv", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "textDocumentSync": { "openClose": true, "change": TextDocumentSyncKind::FULL, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "referencesProvider": true,
            "renameProvider": { "prepareProvider": true },
            "completionProvider": { "triggerCharacters": [".", "@"] },
            "documentSymbolProvider": true,
            "documentFormattingProvider": true,
            "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
        },
    })
}

struct Question<'a> {
    workspace: &'a Workspace,
    outline: outline::Shape,
    names: Names<'a>,
    parameters: &'a Json,
}

pub fn answer(session: &Session, call: Call) -> Result<Json, Refusal> {
    let answer: fn(&Question) -> Result<Json, Refusal> = match call.method.as_str() {
        "textDocument/hover" => |asked| Ok(hover::hover(&asked.names, asked.offset()?).into()),
        "textDocument/definition" => {
            |asked| Ok(navigation::definition(&asked.names, asked.offset()?).into())
        }
        "textDocument/completion" => {
            |asked| Ok(completion::complete(&asked.names, asked.offset()?))
        }
        "textDocument/documentSymbol" => |asked| Ok(outline::outline(&asked.names, asked.outline)),
        "textDocument/formatting" => {
            |asked| Ok(formatting::edits(&asked.names.document.files[0]).into())
        }
        "textDocument/references" => {
            |asked| {
                let declarations = match asked.parameters["context"]["includeDeclaration"] {
                    Json::Bool(false) => Declarations::LeftOut,
                    _ => Declarations::Included,
                };
                Ok(navigation::references(
                    asked.workspace,
                    &asked.names,
                    asked.offset()?,
                    declarations,
                )
                .into())
            }
        }
        "textDocument/prepareRename" => {
            |asked| rename::prepare(&asked.names, asked.offset()?).map_err(failed)
        }
        "textDocument/rename" => |asked| {
            let new = String::deserialize(&asked.parameters["newName"])?;
            rename::rename(asked.workspace, &asked.names, asked.offset()?, &new).map_err(failed)
        },
        method => {
            return Err(Refusal::new(
                Code::MethodNotFound,
                format!("unknown method `{method}`"),
            ));
        }
    };
    let Some(document) = session.document(&uri_in(&call.parameters)?) else {
        return Ok(Json::Null);
    };
    answer(&Question {
        workspace: &session.workspace,
        outline: session.outline,
        names: Names::new(&document),
        parameters: &call.parameters,
    })
}

fn failed(reason: String) -> Refusal {
    Refusal::new(Code::RequestFailed, reason)
}

impl Question<'_> {
    fn offset(&self) -> Result<usize, Refusal> {
        let position = Position::deserialize(&self.parameters["position"])?;
        Ok(self.names.document.files[0].offset(position))
    }
}
