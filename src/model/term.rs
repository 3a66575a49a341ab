//! Interval predicates: the one meaning of laws, behaviours, relations and programs.
//!
//! The term of an atomic step holds its statement, so statements are declared here too.

use std::sync::{Arc, LazyLock};

use super::{Comparison, Counting, Expr, Place, Quantifier, Region, Symbol};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Term {
    pub kind: Arc<TermKind>,
    pub span: Span,
    /// Every stage asks this of whole programs, so it is worked out once.
    measures_time: bool,
}

/// A condition that is undefined in a state does not hold there; `defined` reports it.
#[derive(Debug)]
pub enum TermKind {
    Truth(bool),
    Empty,
    Finite,
    Infinite,
    /// The bound is a number or an `xint`, and mentions no cell.
    Length(Comparison, Expr),
    Duration(Durations),
    /// The interval is not empty, and the condition holds at its first instant. Only a condition on a continuous
    /// signal needs it: any other that holds there goes on holding for a while.
    Initially(Expr),
    Always(Expr),
    Sometime(Expr),
    Definitely(Expr),
    Possibly(Expr),
    Prev(Expr),
    /// Each has throughout the value that it had just before. An array is listed by its elements.
    Stable(Vec<Expr>),
    Before(Term),
    NonEmpty(Term),
    Not(Term),
    And(Vec<Term>),
    Or(Vec<Term>),
    Implies(Term, Term),
    Iff(Term, Term),
    /// Of no terms, it is `empty`.
    Chop(Vec<Term>),
    Omega(Term),
    Quantified(Quantifier, Symbol, Term),

    // The rest stand only in the term of a process, and speak of that process.
    Quiet,
    /// `quiet && possibly(c)`.
    Eval(Expr),
    /// `exists k :: eval(e == k) ; nonempty(a step, with always(x == k))`.
    Assign(Place, Expr),
    /// `nonempty(a step)`, in which the cells that the statement assigns hold what it gives on the state just before.
    Atomic(Statement),
    /// The term inside, or a part of it from its start to a `Leave` of this region.
    Region(Region, Term),
    /// `empty`, with nothing more of the region after it.
    Leave(Region),
    /// `omega(g) && infinite`, unless a `Leave` cuts it short.
    Repeat(Term),
    /// The chop of the term's instances, from the lowest value to the highest.
    For(Counting, Term),
    /// `quiet && len >= e`. Here and below, the bound is an integer or a real, and mentions no cell.
    Delay(Expr),
    /// `g && len <= e`. The body neither blocks nor loops, and no jump leaves it.
    Within(Expr, Term),
    /// `infinite && omega(len == e && (g ; quiet))`, with such a body.
    Every(Expr, Term),
}

/// The sum of `coefficient * dur(condition)` over the parts, compared with the bound. `len` is `dur(true)`.
/// The coefficients and the bound are reals, and mention no cell.
#[derive(Clone, Debug)]
pub struct Durations {
    /// Each is a coefficient and a condition.
    pub parts: Vec<(Expr, Expr)>,
    pub comparison: Comparison,
    pub bound: Expr,
}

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
    /// Holds no `Do`, `Repeat` or `For`, and nothing that speaks of time.
    Atomic(Statement),
    Sequence(Vec<Statement>),
    If(Vec<(Expr, Statement)>),
    Do(Vec<(Expr, Statement)>),
    Region(Region, Statement),
    /// Jumps to the end of a region around it. Out of an atomic block, it ends the step.
    Leave(Region),
    /// Runs until a jump leaves it. Each round takes time.
    Repeat(Statement),
    For(Counting, Statement),
    /// A `for` inside an atomic block, over a set of integers that is evaluated first.
    Each(Symbol, Expr, Statement),
    /// The fault of reaching the end of this procedure, which has to give a result.
    NoResult(Arc<str>),
    Delay(Expr),
    Within(Expr, Statement),
    Every(Expr, Statement),
}

impl TermKind {
    fn operands(&self) -> impl DoubleEndedIterator<Item = &Term> {
        let (first, rest) = match self {
            TermKind::Before(g)
            | TermKind::NonEmpty(g)
            | TermKind::Not(g)
            | TermKind::Omega(g)
            | TermKind::Region(_, g)
            | TermKind::Repeat(g)
            | TermKind::For(_, g)
            | TermKind::Within(_, g)
            | TermKind::Every(_, g)
            | TermKind::Quantified(_, _, g) => (Some(g), &[][..]),
            TermKind::Implies(g, h) | TermKind::Iff(g, h) => (Some(g), std::slice::from_ref(h)),
            TermKind::And(terms) | TermKind::Or(terms) | TermKind::Chop(terms) => {
                (None, &terms[..])
            }
            _ => (None, &[][..]),
        };
        first.into_iter().chain(rest)
    }
}

impl Term {
    pub fn new(kind: TermKind, span: Span) -> Term {
        // Half of a program's terms are this one.
        static QUIET: LazyLock<Arc<TermKind>> = LazyLock::new(|| Arc::new(TermKind::Quiet));
        let measures_time = match kind {
            TermKind::Delay(_)
            | TermKind::Within(..)
            | TermKind::Every(..)
            | TermKind::Duration(_) => true,
            _ => kind.operands().any(Term::measures_time),
        };
        Term {
            kind: match kind {
                TermKind::Quiet => QUIET.clone(),
                _ => Arc::new(kind),
            },
            span,
            measures_time,
        }
    }

    /// The same term, at another place in the source.
    pub fn placed(self, span: Span) -> Term {
        Term { span, ..self }
    }

    /// Whether it has a `delay`, a `within`, an `every` or a `dur`.
    pub fn measures_time(&self) -> bool {
        self.measures_time
    }

    pub fn children(&self) -> Vec<&Term> {
        self.kind.operands().collect()
    }

    /// The expressions of this node alone. Those inside an atomic block belong to its statement.
    pub fn expressions(&self) -> Vec<&Expr> {
        match &*self.kind {
            TermKind::Length(_, e)
            | TermKind::Always(e)
            | TermKind::Sometime(e)
            | TermKind::Definitely(e)
            | TermKind::Possibly(e)
            | TermKind::Prev(e)
            | TermKind::Initially(e)
            | TermKind::Delay(e)
            | TermKind::Within(e, _)
            | TermKind::Every(e, _)
            | TermKind::Eval(e) => vec![e],
            TermKind::Duration(Durations { parts, bound, .. }) => {
                let parts = parts.iter().flat_map(|(factor, c)| [factor, c]);
                parts.chain([bound]).collect()
            }
            TermKind::For(Counting { lo, hi, .. }, _) => vec![lo, hi],
            TermKind::Stable(all) => all.iter().collect(),
            TermKind::Assign(place, e) => place.indices().iter().chain([e]).collect(),
            _ => Vec::new(),
        }
    }

    /// The expressions of this node alone, and those in the type that it binds.
    pub fn stated(&self) -> Vec<&Expr> {
        if let TermKind::Quantified(_, bound, _) = &*self.kind {
            bound.ty.expressions()
        } else {
            self.expressions()
        }
    }

    pub fn mentions(&self, symbol: &Symbol) -> bool {
        self.subterms()
            .into_iter()
            .flat_map(Term::stated)
            .any(|expr| expr.mentions(&|other| other == symbol))
    }

    /// This term and all below it, parents first.
    pub fn subterms(&self) -> Vec<&Term> {
        let mut all = Vec::new();
        let mut open = vec![self];
        while let Some(term) = open.pop() {
            all.push(term);
            open.extend(term.kind.operands().rev());
        }
        all
    }
}
