//! Copies of expressions, statements, terms and systems, with some of their parts changed.
//!
//! Nothing here is copied with `..`, so that a new part of the model cannot be passed over in silence.

use std::sync::Arc;

use super::{
    Behaviour, Clients, Counting, Durations, Expr, ExprKind, Gauge, Operation, Place, Port,
    Process, Setting, Statement, StatementKind, Symbol, System, Term, TermKind, Thread, Variable,
    Whole,
};

/// Each method copies one kind of part. One that is overridden may call the function of its name for the rest.
pub trait Rewrite: Sized {
    fn symbol(&mut self, symbol: &Symbol) -> Symbol {
        symbol.clone()
    }

    fn array(&mut self, old: &Arc<Variable>) -> Arc<Variable> {
        array(self, old)
    }

    fn expr(&mut self, old: &Expr) -> Expr {
        expr(self, old)
    }

    fn statement(&mut self, old: &Statement) -> Statement {
        statement(self, old)
    }

    fn term(&mut self, old: &Term) -> Term {
        term(self, old)
    }
}

pub fn symbols(with: &mut impl Rewrite, all: &[Symbol]) -> Vec<Symbol> {
    all.iter().map(|symbol| with.symbol(symbol)).collect()
}

pub fn exprs(with: &mut impl Rewrite, all: &[Expr]) -> Vec<Expr> {
    all.iter().map(|expr| with.expr(expr)).collect()
}

fn terms(with: &mut impl Rewrite, all: &[Term]) -> Vec<Term> {
    all.iter().map(|term| with.term(term)).collect()
}

pub fn array(with: &mut impl Rewrite, old: &Variable) -> Arc<Variable> {
    Arc::new(Variable {
        name: old.name.clone(),
        suffixes: old.suffixes.clone(),
        dimensions: old.dimensions.clone(),
        cells: symbols(with, &old.cells),
    })
}

pub fn place(with: &mut impl Rewrite, old: &Place) -> Place {
    match old {
        Place::Scalar(symbol) => Place::Scalar(with.symbol(symbol)),
        Place::Element(array, indices) => Place::Element(with.array(array), exprs(with, indices)),
        Place::Whole(whole) => Place::Whole(Arc::new(Whole {
            name: whole.name.clone(),
            indices: exprs(with, &whole.indices),
            places: whole.places.iter().map(|one| place(with, one)).collect(),
            cells: symbols(with, &whole.cells),
        })),
    }
}

pub fn expr(with: &mut impl Rewrite, old: &Expr) -> Expr {
    let kind = match &*old.kind {
        ExprKind::Literal(_) => return old.clone(),
        ExprKind::Read(read) => ExprKind::Read(place(with, read)),
        ExprKind::Unary(op, a) => ExprKind::Unary(*op, with.expr(a)),
        ExprKind::Binary(op, a, b) => ExprKind::Binary(*op, with.expr(a), with.expr(b)),
        ExprKind::Compare(op, a, b) => ExprKind::Compare(*op, with.expr(a), with.expr(b)),
        ExprKind::Conditional(c, a, b) => {
            ExprKind::Conditional(with.expr(c), with.expr(a), with.expr(b))
        }
        ExprKind::Quantified {
            quantifier,
            bound,
            lo,
            hi,
            body,
        } => ExprKind::Quantified {
            quantifier: *quantifier,
            bound: with.symbol(bound),
            lo: with.expr(lo),
            hi: with.expr(hi),
            body: with.expr(body),
        },
        ExprKind::Apply(function, arguments) => {
            ExprKind::Apply(function.clone(), exprs(with, arguments))
        }
        ExprKind::Fold {
            fold,
            bound,
            over,
            body,
        } => ExprKind::Fold {
            fold: *fold,
            bound: with.symbol(bound),
            over: with.expr(over),
            body: with.expr(body),
        },
    };
    Expr::new(kind, old.sort.clone(), old.span)
}

fn arms(with: &mut impl Rewrite, all: &[(Expr, Statement)]) -> Vec<(Expr, Statement)> {
    let arm = |(guard, body): &(Expr, Statement)| (with.expr(guard), with.statement(body));
    all.iter().map(arm).collect()
}

fn counting(with: &mut impl Rewrite, old: &Counting) -> Counting {
    Counting {
        counter: with.symbol(&old.counter),
        lo: with.expr(&old.lo),
        hi: with.expr(&old.hi),
    }
}

pub fn statement(with: &mut impl Rewrite, old: &Statement) -> Statement {
    let kind = match &*old.kind {
        StatementKind::Await(c) => StatementKind::Await(with.expr(c)),
        StatementKind::Assert(c) => StatementKind::Assert(with.expr(c)),
        StatementKind::Assign(x, e) => StatementKind::Assign(place(with, x), with.expr(e)),
        StatementKind::Havoc(x) => StatementKind::Havoc(place(with, x)),
        StatementKind::Atomic(body) => StatementKind::Atomic(with.statement(body)),
        StatementKind::Sequence(all) => {
            StatementKind::Sequence(all.iter().map(|next| with.statement(next)).collect())
        }
        StatementKind::If(all) => StatementKind::If(arms(with, all)),
        StatementKind::Do(all) => StatementKind::Do(arms(with, all)),
        StatementKind::Region(region, body) => {
            StatementKind::Region(region.clone(), with.statement(body))
        }
        StatementKind::Leave(_) | StatementKind::NoResult(_) => return old.clone(),
        StatementKind::Repeat(body) => StatementKind::Repeat(with.statement(body)),
        StatementKind::For(head, body) => {
            StatementKind::For(counting(with, head), with.statement(body))
        }
        StatementKind::Delay(e) => StatementKind::Delay(with.expr(e)),
        StatementKind::Within(e, body) => StatementKind::Within(with.expr(e), with.statement(body)),
        StatementKind::Every(e, body) => StatementKind::Every(with.expr(e), with.statement(body)),
        StatementKind::Each(counter, over, body) => {
            StatementKind::Each(with.symbol(counter), with.expr(over), with.statement(body))
        }
    };
    Statement::new(kind, old.span)
}

pub fn term(with: &mut impl Rewrite, old: &Term) -> Term {
    let kind = match &*old.kind {
        TermKind::Truth(_)
        | TermKind::Empty
        | TermKind::Finite
        | TermKind::Infinite
        | TermKind::Quiet => return old.clone(),
        TermKind::Length(comparison, e) => TermKind::Length(*comparison, with.expr(e)),
        TermKind::Duration(old) => TermKind::Duration(Durations {
            parts: (old.parts.iter())
                .map(|(factor, c)| (with.expr(factor), with.expr(c)))
                .collect(),
            comparison: old.comparison,
            bound: with.expr(&old.bound),
        }),
        TermKind::Initially(c) => TermKind::Initially(with.expr(c)),
        TermKind::Delay(e) => TermKind::Delay(with.expr(e)),
        TermKind::Within(e, g) => TermKind::Within(with.expr(e), with.term(g)),
        TermKind::Every(e, g) => TermKind::Every(with.expr(e), with.term(g)),
        TermKind::Always(c) => TermKind::Always(with.expr(c)),
        TermKind::Sometime(c) => TermKind::Sometime(with.expr(c)),
        TermKind::Definitely(c) => TermKind::Definitely(with.expr(c)),
        TermKind::Possibly(c) => TermKind::Possibly(with.expr(c)),
        TermKind::Prev(c) => TermKind::Prev(with.expr(c)),
        TermKind::Stable(all) => TermKind::Stable(exprs(with, all)),
        TermKind::Before(g) => TermKind::Before(with.term(g)),
        TermKind::NonEmpty(g) => TermKind::NonEmpty(with.term(g)),
        TermKind::Not(g) => TermKind::Not(with.term(g)),
        TermKind::And(all) => TermKind::And(terms(with, all)),
        TermKind::Or(all) => TermKind::Or(terms(with, all)),
        TermKind::Implies(g, h) => TermKind::Implies(with.term(g), with.term(h)),
        TermKind::Iff(g, h) => TermKind::Iff(with.term(g), with.term(h)),
        TermKind::Chop(all) => TermKind::Chop(terms(with, all)),
        TermKind::Omega(g) => TermKind::Omega(with.term(g)),
        TermKind::Quantified(quantifier, bound, g) => {
            TermKind::Quantified(*quantifier, with.symbol(bound), with.term(g))
        }
        TermKind::Eval(c) => TermKind::Eval(with.expr(c)),
        TermKind::Assign(x, e) => TermKind::Assign(place(with, x), with.expr(e)),
        TermKind::Atomic(body) => TermKind::Atomic(with.statement(body)),
        TermKind::Region(region, g) => TermKind::Region(region.clone(), with.term(g)),
        TermKind::Leave(_) => return old.clone(),
        TermKind::Repeat(g) => TermKind::Repeat(with.term(g)),
        TermKind::For(head, g) => TermKind::For(counting(with, head), with.term(g)),
    };
    Term::new(kind, old.span)
}

pub fn process(with: &mut impl Rewrite, old: &Process) -> Process {
    Process {
        name: old.name.clone(),
        fairness: old.fairness,
        locals: symbols(with, &old.locals),
        term: with.term(&old.term),
    }
}

fn gauge(with: &mut impl Rewrite, old: &Gauge) -> Gauge {
    Gauge {
        cell: with.symbol(&old.cell),
        shows: old.shows.clone(),
        process: old.process,
        term: with.term(&old.term),
    }
}

pub fn system(with: &mut impl Rewrite, old: &System) -> System {
    System {
        name: old.name.clone(),
        span: old.span,
        vars: symbols(with, &old.vars),
        signals: symbols(with, &old.signals),
        initialisers: (old.initialisers.iter())
            .map(|(cell, value)| (with.symbol(cell), with.expr(value)))
            .collect(),
        init: exprs(with, &old.init),
        finals: exprs(with, &old.finals),
        invariants: exprs(with, &old.invariants),
        reachable: exprs(with, &old.reachable),
        gauges: old.gauges.iter().map(|own| gauge(with, own)).collect(),
        processes: old.processes.iter().map(|own| process(with, own)).collect(),
        behaviours: (old.behaviours.iter())
            .map(|own| Behaviour {
                name: own.name.clone(),
                span: own.span,
                term: with.term(&own.term),
            })
            .collect(),
        movers: old.movers.clone(),
        // What they vouch for need not be true of the copy.
        tokens: Vec::new(),
    }
}

fn port(with: &mut impl Rewrite, old: &Port) -> Port {
    Port {
        phase: with.symbol(&old.phase),
        arguments: exprs(with, &old.arguments),
        result: old.result.as_ref().map(|own| with.expr(own)),
        cells: symbols(with, &old.cells),
        entry: old.entry,
        exit: old.exit,
        reset: old.reset,
    }
}

fn operation(with: &mut impl Rewrite, old: &Operation) -> Operation {
    Operation {
        name: old.name.clone(),
        concrete: port(with, &old.concrete),
        abstraction: port(with, &old.abstraction),
        effect: with.statement(&old.effect),
        outcome: old.outcome.as_ref().map(|own| with.expr(own)),
    }
}

pub fn clients(with: &mut impl Rewrite, old: &Clients) -> Clients {
    let thread = |old: &Thread| Thread {
        span: old.span,
        limit: old.limit,
        operations: (old.operations.iter().map(|own| operation(with, own))).collect(),
    };
    Clients {
        span: old.span,
        threads: old.threads.iter().map(thread).collect(),
        start: with.statement(&old.start),
        progress: old.progress,
    }
}

pub fn setting(with: &mut impl Rewrite, old: &Setting) -> Setting {
    Setting {
        time: old.time,
        concurrency: old.concurrency,
        constants: symbols(with, &old.constants),
        assumptions: exprs(with, &old.assumptions),
        observables: symbols(with, &old.observables),
        source: old.source.clone(),
    }
}
