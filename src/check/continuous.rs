//! Checking continuous signals, their rates, and the arithmetic on both.
//!
//! A stream is piecewise linear. A product of signals would change its truth at irrational times, and a differential
//! equation would have no solution, so both are refused.

use std::sync::Arc;

use super::Checker;
use super::checker::Slopes;
use super::scope::{Binding, Scope};
use crate::model::{
    BinaryOp, Expr, ExprKind, Place, Role, Sort, Symbol, SymbolInfo, System, Time, Type, Value,
    Variable,
};
use crate::source::{Diagnostic, Span, limits};
use crate::syntax::tree::{self, Cells, Name};

fn is_made_of_reals(ty: &Type) -> bool {
    match ty {
        Type::Real => true,
        Type::Array(_, element) => is_made_of_reals(element),
        Type::Record(record) => record.each().all(is_made_of_reals),
        _ => false,
    }
}

/// Whether such a symbol goes into the value. A condition or an index only picks among values.
fn carries(expr: &Expr, test: fn(&Symbol) -> bool) -> bool {
    match &*expr.kind {
        _ if expr.sort == Sort::Bool => false,
        ExprKind::Read(place) => test(&place.cells()[0]),
        _ => expr.children().into_iter().any(|part| carries(part, test)),
    }
}

impl Checker<'_> {
    /// Declares the signals, each with a second one for its rate.
    pub(super) fn continuous_signals(
        &mut self,
        cells: &Cells,
        system: &mut System,
        scope: &mut Scope<'static>,
    ) {
        let first = cells.group.names[0].span;
        if self.setting.time == Time::Discrete {
            let error = Diagnostic::error(first, "a continuous signal needs dense time");
            self.report(error.with_help("declare it with `signal`, or drop `time discrete;`"));
        }
        let declaring = Scope::declaring_cells(scope);
        let ty = self.shape(&cells.group.ty, &declaring);
        if let Some(ty) = ty.filter(|ty| !is_made_of_reals(ty)) {
            let message = format!("a continuous signal is a `real`, not of the type `{ty}`");
            let help = "declare it with `signal` if it changes in steps";
            self.report(Diagnostic::error(first, message).with_help(help));
        }
        self.declares_continuous = true;
        let signals = self.cells(cells, None, Binding::Signal, system, scope);
        self.declares_continuous = false;
        self.cells = self.cells.saturating_add(signals.len());
        self.within(&limits::CELLS, self.cells, first);
        system.signals.extend_from_slice(&signals);
        for signal in signals {
            let name = format!("rate({})", signal.name);
            let owner = signal.system.clone();
            let rate = Symbol::from(SymbolInfo {
                rate_of: Some(signal.clone()),
                ..SymbolInfo::new(name, owner, Type::Real, Role::Cell, signal.span)
            });
            let zero = Expr::literal(Value::int(0), Sort::Real, signal.span);
            system.initialisers.push((rate.clone(), zero));
            system.signals.push(rate.clone());
            self.rates.insert(signal, rate);
        }
    }

    pub(super) fn rate(
        &mut self,
        name: &Name,
        arguments: &[tree::Expr],
        span: Span,
        scope: &Scope,
    ) -> Option<Expr> {
        self.arity(name, 1, arguments)?;
        let signal = self.expr(&arguments[0], scope)?;
        let rate = match &*signal.kind {
            ExprKind::Read(place) if place.cells()[0].is_continuous => self.rate_at(place),
            _ if self.slopes == Slopes::Supposed && signal.sort == Sort::Real => {
                return Some(signal);
            }
            _ => return self.fail(signal.span, "`rate` takes one continuous signal"),
        };
        if self.slopes == Slopes::Hidden {
            let error = Diagnostic::error(span, "only a term may mention `rate`");
            let help = "it may stand in a `behaviour`, a property or a relation";
            return self.reject(error.with_help(help));
        }
        Some(Expr::new(ExprKind::Read(rate?), Sort::Real, span))
    }

    fn rate_at(&mut self, place: &Place) -> Option<Place> {
        let all = place.cells().iter();
        let mut cells: Vec<Symbol> = all
            .map(|cell| self.rates.get(cell).cloned())
            .collect::<Option<_>>()?;
        let Place::Element(array, indices) = place else {
            return cells.pop().map(Place::Scalar);
        };
        self.count_nodes(cells.len(), cells[0].span)?;
        let mut suffixes = array.suffixes.clone();
        suffixes.last_mut()?.push(')');
        let rates = Variable {
            name: format!("rate({}", array.name),
            suffixes,
            dimensions: array.dimensions.clone(),
            cells,
        };
        Some(Place::Element(Arc::new(rates), indices.clone()))
    }

    /// Refuses arithmetic that is not linear in the continuous signals and their rates.
    pub(super) fn linear(&mut self, op: BinaryOp, [a, b]: [&Expr; 2], span: Span) -> Option<()> {
        let flows = |operand| !self.rates.is_empty() && carries(operand, Symbol::flows);
        let what = match op {
            BinaryOp::Multiply if flows(a) && flows(b) => "multiplies two continuous quantities",
            BinaryOp::Divide if flows(b) => "divides by a continuous quantity",
            _ => return Some(()),
        };
        let error = Diagnostic::error(span, format!("this is not linear: it {what}"));
        self.reject(error.with_help("a signal or a rate may be scaled, added and compared"))
    }

    /// Refuses a comparison that ties a rate to the value of a continuous signal.
    pub(super) fn not_differential(&mut self, operands: [&Expr; 2], span: Span) -> Option<()> {
        let has = |test| operands.iter().any(|operand| carries(operand, test));
        if self.rates.is_empty()
            || !has(|symbol| symbol.is_continuous)
            || !has(|symbol| symbol.rate_of.is_some())
        {
            return Some(());
        }
        let message = "a comparison cannot mention both a `rate` and a continuous signal's value";
        let help = "no piecewise linear stream solves a differential equation. Pick the rate by a \
            condition, as in `rate(x) == (x > 5 ? 1 : 2)`";
        self.reject(Diagnostic::error(span, message).with_help(help))
    }
}
