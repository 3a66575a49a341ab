//! The language server. This file has the life of a session: its start, the dispatch of messages,
//! and its end.

mod completion;
mod document;
mod formatting;
mod hover;
mod names;
mod navigation;
mod outline;
mod rename;
mod requests;
mod session;
mod text;
mod transport;
mod uri;
mod verdicts;
mod workspace;

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::Value as Json;

use self::session::Session;
use self::transport::{Call, Code, Incoming, Refusal};
use self::verdicts::Prover;
use crate::prove::Options;

enum Stage<'scope, 'env> {
    Starting,
    Serving(Session<'scope, 'env>),
    ShutDown,
}

/// Serves one editor until it leaves. Claims are decided on threads with stacks of the given size.
pub fn serve(options: &Options, stack: usize) -> Result<(), &'static str> {
    let mut input = std::io::stdin().lock();
    std::thread::scope(|scope| {
        let prover = Prover {
            options,
            stack,
            scope,
        };
        let mut stage = Stage::Starting;
        while let Some(message) = transport::receive(&mut input) {
            match message {
                Incoming::Request(id, call) => {
                    let answer = guarded(|| stage.answer(call, prover));
                    transport::respond(id, answer);
                }
                Incoming::Notification(call) if call.method == "exit" => break,
                Incoming::Notification(call) => {
                    if let Stage::Serving(session) = &mut stage
                        && let Err(refusal) = guarded(|| session.note(call))
                    {
                        tracing::warn!("ignored a notification: {}", refusal.message);
                    }
                }
                Incoming::Malformed(id, refusal) => transport::respond(id, Err(refusal)),
                Incoming::Response => {}
            }
        }
        match stage {
            Stage::ShutDown => Ok(()),
            _ => Err("the editor left without a `shutdown` request"),
        }
    })
}

/// A fault of irv's own costs one message, and not the session. Documents are immutable, so none is
/// left half changed.
fn guarded<T>(work: impl FnOnce() -> Result<T, Refusal>) -> Result<T, Refusal> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(Refusal::new(
            Code::InternalError,
            "irv has met a fault of its own: see its standard error",
        ))
    })
}

impl<'scope, 'env> Stage<'scope, 'env> {
    fn answer(&mut self, call: Call, prover: Prover<'scope, 'env>) -> Result<Json, Refusal> {
        match (&*self, call.method.as_str()) {
            (Stage::Starting, "initialize") => {
                *self = Stage::Serving(Session::new(&call.parameters, prover));
                Ok(requests::capabilities())
            }
            (Stage::Starting, _) => Err(Refusal::new(
                Code::NotInitialized,
                "`initialize` must come first",
            )),
            (Stage::Serving(_), "initialize") => Err(Refusal::new(
                Code::InvalidRequest,
                "`initialize` has come already",
            )),
            (Stage::Serving(_), "shutdown") => {
                *self = Stage::ShutDown;
                Ok(Json::Null)
            }
            (Stage::Serving(session), _) => requests::answer(session, call),
            (Stage::ShutDown, _) => Err(Refusal::new(
                Code::InvalidRequest,
                "only `exit` may follow `shutdown`",
            )),
        }
    }
}
