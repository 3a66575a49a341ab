//! Statements, and the interval terms that they stand for.

use std::sync::Arc;

use super::{Expr, Place, Term, TermKind};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: Arc<StatementKind>,
    pub span: Span,
}

/// `skip`, `if … then` and `while` are written in these forms.
#[derive(Debug)]
pub enum StatementKind {
    Await(Expr),
    Assert(Expr),
    Assign(Place, Expr),
    Havoc(Place),
    /// Holds no `Do`.
    Atomic(Statement),
    Sequence(Vec<Statement>),
    If(Vec<(Expr, Statement)>),
    Do(Vec<(Expr, Statement)>),
}

impl Statement {
    pub fn new(kind: StatementKind, span: Span) -> Statement {
        Statement {
            kind: Arc::new(kind),
            span,
        }
    }

    /// The term of a process with this body: `S ; quiet`.
    pub fn process_term(&self) -> Term {
        let mut pieces = Vec::new();
        self.append_to(&mut pieces);
        pieces.push(Term::new(TermKind::Quiet, self.span));
        Term::new(TermKind::Chop(pieces), self.span)
    }

    /// Adds this statement's term to the operands of a chop.
    fn append_to(&self, pieces: &mut Vec<Term>) {
        let term = |kind| Term::new(kind, self.span);
        let quiet = || term(TermKind::Quiet);
        let atomically = |body: &Statement| {
            [
                term(TermKind::NonEmpty(quiet())),
                term(TermKind::Atomic(body.clone())),
            ]
        };
        let choice = |arms: &[(Expr, Statement)]| {
            let arms = arms.iter().map(|(guard, body)| {
                let mut arm = vec![Term::new(TermKind::Eval(guard.clone()), guard.span)];
                body.append_to(&mut arm);
                Term::new(TermKind::Chop(arm), guard.span.to(body.span))
            });
            [quiet(), term(TermKind::Or(arms.collect()))]
        };
        match &*self.kind {
            StatementKind::Await(c) => pieces.extend([quiet(), term(TermKind::Eval(c.clone()))]),
            StatementKind::Assign(x, e) => {
                pieces.extend([quiet(), term(TermKind::Assign(x.clone(), e.clone()))])
            }
            StatementKind::Assert(_) | StatementKind::Havoc(_) => pieces.extend(atomically(self)),
            StatementKind::Atomic(body) => pieces.extend(atomically(body)),
            StatementKind::Sequence(all) => {
                all.iter().for_each(|statement| statement.append_to(pieces))
            }
            StatementKind::If(arms) => pieces.extend(choice(arms)),
            StatementKind::Do(arms) => {
                let none = arms
                    .iter()
                    .map(|(guard, _)| guard.negated())
                    .reduce(|a, b| a.and(&b));
                let none = none.unwrap_or_else(|| Expr::truth(true, self.span));
                let exit = Term::new(TermKind::Eval(none.clone()), none.span);
                pieces.extend([
                    term(TermKind::Omega(term(TermKind::Chop(choice(arms).into())))),
                    quiet(),
                    exit,
                ]);
            }
        }
    }
}
