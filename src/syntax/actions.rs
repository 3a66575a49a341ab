//! What the grammar's actions call to build a part of the tree, or to refuse it.

use super::token::ParseError;
use super::tree::{Constructor, Expr, ExprKind, Group, Name, Nested, Node, StatementKind};
use crate::source::{Diagnostic, Span, limits};

/// The parser cannot tell a name from the start of a longer expression until it has read on.
pub fn plain_name<'text>(expr: Expr) -> Result<Name, ParseError<'text>> {
    match *expr.kind {
        ExprKind::Name(name) => Ok(name),
        _ => Err(Diagnostic::error(expr.span, "expected a name").into()),
    }
}

/// `var x: T := e`.
pub fn declaration<'text>(group: Group, value: Expr) -> Result<StatementKind, ParseError<'text>> {
    match <[Name; 1]>::try_from(group.names) {
        Ok([name]) => Ok(StatementKind::Declare(name, Some(group.ty), value)),
        Err(names) => Err(
            Diagnostic::error(names[1].span, "`:=` gives one variable its value")
                .with_help("declare each on its own, or at the head of the process with `=`")
                .into(),
        ),
    }
}

/// The word before an `of` in a type.
pub fn collection<'text>(word: Name) -> Result<Constructor, ParseError<'text>> {
    match word.text.as_str() {
        "seq" => Ok(Constructor::Sequence(word.span)),
        "set" => Ok(Constructor::Set(word.span)),
        other => {
            let message = format!("expected `seq`, `set` or `array`, found `{other}`");
            Err(Diagnostic::error(word.span, message).into())
        }
    }
}

pub fn node<'text, Kind: Nested>(
    start: usize,
    kind: Kind,
    end: usize,
) -> Result<Node<Kind>, ParseError<'text>> {
    let depth = kind.depth_below();
    parenthesised(
        start,
        Node {
            kind: Box::new(kind),
            span: Span::default(),
            depth,
        },
        end,
    )
}

/// The node one level deeper, with a new span.
pub fn parenthesised<'text, Kind>(
    start: usize,
    inner: Node<Kind>,
    end: usize,
) -> Result<Node<Kind>, ParseError<'text>> {
    if inner.depth >= limits::NESTING.most {
        return Err(limits::NESTING.passed(Span::new(start, start)).into());
    }
    Ok(Node {
        kind: inner.kind,
        span: Span::new(start, end),
        depth: inner.depth + 1,
    })
}
