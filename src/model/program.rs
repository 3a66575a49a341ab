//! The interval terms that statements stand for.

use std::sync::Arc;

use super::{Expr, ExprKind, Region, RegionKind, Statement, StatementKind, Term, TermKind, Value};
use crate::source::Span;

impl Statement {
    pub fn new(kind: StatementKind, span: Span) -> Statement {
        Statement {
            kind: Arc::new(kind),
            span,
        }
    }

    /// One after another. One alone keeps its own place.
    pub fn sequence(mut all: Vec<Statement>, span: Span) -> Statement {
        match all.len() {
            1 => all.remove(0),
            _ => Statement::new(StatementKind::Sequence(all), span),
        }
    }

    /// `if c then S else T fi`.
    pub fn either(guard: &Expr, body: Statement, otherwise: Statement, span: Span) -> Statement {
        let arms = vec![(guard.clone(), body), (guard.negated(), otherwise)];
        Statement::new(StatementKind::If(arms), span)
    }

    pub fn children(&self) -> Vec<&Statement> {
        match &*self.kind {
            StatementKind::Await(_)
            | StatementKind::Assert(_)
            | StatementKind::Assign(..)
            | StatementKind::Havoc(_)
            | StatementKind::Delay(_)
            | StatementKind::Leave(_)
            | StatementKind::NoResult(_) => Vec::new(),
            StatementKind::Atomic(body)
            | StatementKind::Region(_, body)
            | StatementKind::Repeat(body)
            | StatementKind::For(_, body)
            | StatementKind::Within(_, body)
            | StatementKind::Every(_, body)
            | StatementKind::Each(_, _, body) => vec![body],
            StatementKind::Sequence(all) => all.iter().collect(),
            StatementKind::If(arms) | StatementKind::Do(arms) => {
                arms.iter().map(|(_, body)| body).collect()
            }
        }
    }

    /// The regions around it that its jumps leave.
    pub fn jumps_out(&self) -> Vec<&Region> {
        let mut left: Vec<&Region> = self
            .children()
            .into_iter()
            .flat_map(Statement::jumps_out)
            .collect();
        match &*self.kind {
            StatementKind::Leave(region) => left.push(region),
            StatementKind::Region(own, _) => left.retain(|region| region.id() != own.id()),
            _ => {}
        }
        left.sort_unstable_by_key(|region| region.id());
        left.dedup_by_key(|region| region.id());
        left
    }

    /// Whether control may come out at its end, as far as its form shows.
    pub fn may_finish(&self) -> bool {
        let is_true = |guard: &Expr| matches!(*guard.kind, ExprKind::Literal(Value::Bool(true)));
        match &*self.kind {
            StatementKind::Leave(_)
            | StatementKind::NoResult(_)
            | StatementKind::Repeat(_)
            | StatementKind::Every(..) => false,
            StatementKind::Do(arms) => !arms.iter().any(|(guard, _)| is_true(guard)),
            StatementKind::If(arms) => arms.iter().any(|(_, body)| body.may_finish()),
            StatementKind::Region(own, _) if matches!(own.kind, RegionKind::Call(_)) => true,
            StatementKind::Region(own, body) => {
                body.may_finish()
                    || body
                        .jumps_out()
                        .iter()
                        .any(|region| region.id() == own.id())
            }
            StatementKind::For(..) | StatementKind::Each(..) => true,
            _ => self.children().into_iter().all(Statement::may_finish),
        }
    }

    fn term(&self) -> Term {
        let mut pieces = Vec::new();
        self.append_to(&mut pieces);
        Term::new(TermKind::Chop(pieces), self.span)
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
            StatementKind::Assert(_)
            | StatementKind::Havoc(_)
            | StatementKind::Each(..)
            | StatementKind::NoResult(_) => pieces.extend(atomically(self)),
            StatementKind::Region(region, _) if region.kind == RegionKind::Idle => {
                pieces.push(term(TermKind::Region(region.clone(), quiet())))
            }
            StatementKind::Region(region, body) => {
                pieces.push(term(TermKind::Region(region.clone(), body.term())))
            }
            StatementKind::Leave(region) => pieces.push(term(TermKind::Leave(region.clone()))),
            StatementKind::Repeat(body) => pieces.push(term(TermKind::Repeat(body.term()))),
            StatementKind::For(counting, body) => {
                pieces.push(term(TermKind::For(counting.clone(), body.term())))
            }
            StatementKind::Delay(e) => pieces.push(term(TermKind::Delay(e.clone()))),
            StatementKind::Within(e, body) => {
                pieces.push(term(TermKind::Within(e.clone(), body.term())))
            }
            StatementKind::Every(e, body) => {
                pieces.push(term(TermKind::Every(e.clone(), body.term())))
            }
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
