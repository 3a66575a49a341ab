//! Checking terms.

use super::Checker;
use super::checker::Slopes;
use super::scope::Scope;
use crate::model::{Expr, Quantifier, Role, Term, TermKind};
use crate::source::{Diagnostic, Span, limits, suggestion};
use crate::syntax::tree::{self, Connective, Definition, Group, Name, TermKind as Written};

pub const BUILT_IN_TERMS: &[&str] = &[
    "always",
    "before",
    "definitely",
    "empty",
    "finite",
    "infinite",
    "len",
    "nonempty",
    "omega",
    "possibly",
    "prev",
    "sometime",
    "stable",
];

impl Checker<'_> {
    pub(super) fn term(&mut self, term: &tree::Term, scope: &Scope) -> Option<Term> {
        let span = term.span;
        let outside = self.slopes;
        if outside == Slopes::Hidden {
            self.slopes = Slopes::Seen;
        }
        let checked = self.nested(span, |this| {
            let kind = match &*term.kind {
                Written::Call(name, arguments) => {
                    return this.term_call(name, arguments, span, scope);
                }
                Written::Quantified(quantifier, group, body) => {
                    return this.quantified_term(*quantifier, group, body, span, scope);
                }
                Written::Truth(value) => TermKind::Truth(*value),
                Written::Compare(a, op, b) => this.compared_lengths(a, *op, b, scope)?,
                Written::Not(g) => TermKind::Not(this.term(g, scope)?),
                Written::Before(g) => TermKind::Before(this.term(g, scope)?),
                Written::NonEmpty(g) => TermKind::NonEmpty(this.term(g, scope)?),
                Written::Omega(g) => TermKind::Omega(this.term(g, scope)?),
                Written::Binary(connective, g, h) => this.connected(*connective, g, h, scope)?,
            };
            Some(Term::new(kind, span))
        });
        self.slopes = outside;
        checked
    }

    pub(super) fn check_pred(&mut self, pred: &Definition<tree::Term>) {
        if BUILT_IN_TERMS.contains(&pred.name.text.as_str()) {
            self.report(Diagnostic::error(
                pred.name.span,
                format!("`{}` is a built-in term", pred.name.text),
            ));
        }
        self.check_alone(pred, None, Self::term);
    }

    fn connected(
        &mut self,
        connective: Connective,
        g: &tree::Term,
        h: &tree::Term,
        scope: &Scope,
    ) -> Option<TermKind> {
        let pair = |this: &mut Self| this.term(g, scope).zip(this.term(h, scope));
        let list = |this: &mut Self| {
            this.each(operands(connective, g, h), |this, term| {
                this.term(term, scope)
            })
        };
        match connective {
            Connective::Iff => pair(self).map(|(g, h)| TermKind::Iff(g, h)),
            Connective::Implies => pair(self).map(|(g, h)| TermKind::Implies(g, h)),
            Connective::Or => list(self).map(TermKind::Or),
            Connective::And => list(self).map(TermKind::And),
            Connective::Chop => list(self).map(TermKind::Chop),
        }
    }

    /// The bound of the term or the statement with this name.
    pub(super) fn duration(
        &mut self,
        name: &str,
        bound: &tree::Expr,
        scope: &Scope,
    ) -> Option<Expr> {
        let bound = self
            .expr(bound, scope)
            .and_then(|bound| self.numeric(bound))?;
        if bound.mentions(&|symbol| symbol.role == Role::Cell) {
            return self.fail(
                bound.span,
                format!("the bound of `{name}` cannot mention a variable"),
            );
        }
        Some(bound)
    }

    fn quantified_term(
        &mut self,
        quantifier: Quantifier,
        group: &Group,
        body: &tree::Term,
        span: Span,
        scope: &Scope,
    ) -> Option<Term> {
        let mut inner = Scope::inside(scope);
        let symbols = self.parameters(std::slice::from_ref(group), Role::Bound, &mut inner)?;
        self.within(&limits::NESTING, self.depth + symbols.len(), span)?;
        self.depth += symbols.len();
        let body = self.term(body, &inner);
        self.depth -= symbols.len();
        Some(symbols.into_iter().rfold(body?, |body, symbol| {
            Term::new(TermKind::Quantified(quantifier, symbol, body), span)
        }))
    }

    fn term_call(
        &mut self,
        name: &Name,
        arguments: &[tree::Expr],
        span: Span,
        scope: &Scope,
    ) -> Option<Term> {
        let condition = |this: &mut Self| {
            this.arity(name, 1, arguments)
                .and_then(|()| this.condition(&arguments[0], scope))
        };
        let kind = match name.text.as_str() {
            "empty" => self.arity(name, 0, arguments).map(|()| TermKind::Empty),
            "finite" => self.arity(name, 0, arguments).map(|()| TermKind::Finite),
            "infinite" => self.arity(name, 0, arguments).map(|()| TermKind::Infinite),
            "always" => condition(self).map(TermKind::Always),
            "sometime" => condition(self).map(TermKind::Sometime),
            "definitely" => condition(self).map(TermKind::Definitely),
            "possibly" => condition(self).map(TermKind::Possibly),
            "prev" => condition(self).map(TermKind::Prev),
            "stable" if arguments.is_empty() => {
                self.fail(span, "`stable` takes at least one argument")
            }
            "stable" => self
                .each(arguments, |this, each| this.elements(each, scope))
                .map(|all| TermKind::Stable(all.concat())),
            "len" => self.fail(span, "`len` needs a comparison, as in `len <= 3`"),
            _ => return self.pred_call(name, arguments, span, scope),
        };
        Some(Term::new(kind?, span))
    }

    fn pred_call(
        &mut self,
        name: &Name,
        arguments: &[tree::Expr],
        span: Span,
        scope: &Scope,
    ) -> Option<Term> {
        let text = name.text.as_str();
        if let Some(&pred) = self.globals.preds.get(text) {
            self.expand(pred, name, arguments, scope, None, Self::term)
                .map(|body| body.placed(span))
        } else if text == "settles" && !arguments.is_empty() {
            self.arity(name, 1, arguments)?;
            Some(Term::settles(self.condition(&arguments[0], scope)?, span))
        } else if text == "leadsto" && !arguments.is_empty() {
            self.leads_to(arguments, span, scope)
        } else if text == "dur" && !arguments.is_empty() {
            self.fail(span, "`dur` needs a comparison, as in `dur(c) <= 3`")
        } else if scope.get(text).is_some() || self.globals.values.contains_key(text) {
            self.not_a_term(span)
        } else {
            self.unknown("term", name, |this| {
                suggestion(
                    text,
                    this.globals
                        .preds
                        .keys()
                        .chain(BUILT_IN_TERMS)
                        .chain(&["leadsto", "settles"])
                        .copied(),
                )
            })
        }
    }

    fn leads_to(&mut self, arguments: &[tree::Expr], span: Span, scope: &Scope) -> Option<Term> {
        let [cause, effect, bound @ ..] = arguments else {
            return self.fail(span, "`leadsto` takes two conditions");
        };
        if let Some(extra) = bound.get(1) {
            return self.fail(
                extra.span,
                "`leadsto` takes two conditions, and at most one bound",
            );
        }
        let conditions = self
            .condition(cause, scope)
            .zip(self.condition(effect, scope));
        let mut bound = self.each(bound, |this, bound| this.duration("leadsto", bound, scope))?;
        conditions.map(|(cause, effect)| Term::leads_to(cause, effect, bound.pop(), span))
    }

    /// The expression itself, or the cells of an array or a record.
    fn elements(&mut self, expr: &tree::Expr, scope: &Scope) -> Option<Vec<Expr>> {
        let whole = self.expr(expr, scope)?;
        self.cell_values(whole)
    }

    pub(super) fn not_a_term<T>(&mut self, span: Span) -> Option<T> {
        let error = Diagnostic::error(span, "expected a term, found an expression about one state");
        self.reject(error.with_help("say when it holds, with `always(…)` or `sometime(…)`"))
    }
}

/// The operands of a run of one associative connective.
fn operands<'a>(
    connective: Connective,
    mut left: &'a tree::Term,
    right: &'a tree::Term,
) -> Vec<&'a tree::Term> {
    let mut all = vec![right];
    while let Written::Binary(inner, g, h) = &*left.kind
        && *inner == connective
    {
        all.push(h);
        left = g;
    }
    all.push(left);
    all.reverse();
    all
}
