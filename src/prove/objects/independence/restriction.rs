//! Guards that leave a concrete object few choices of arguments.

use std::collections::BTreeMap;

use dashu_int::IBig;

use super::classes::Class;
use super::flows::Use;
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    BinaryOp, Clients, Comparison, Expr, ExprKind, Place, Role, Sort, Statement, StatementKind,
    Symbol, System, Type, Value, mentioned,
};
use crate::source::Span;

fn number(n: &IBig, span: Span) -> Expr {
    Expr::literal(Value::int(n.clone()), Sort::Int, span)
}

pub fn is(cell: &Symbol, n: &IBig, span: Span) -> Expr {
    Expr::symbol(cell, span).compared(Comparison::Eq, &number(n, span))
}

pub fn any(all: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    let all = all.into_iter().reduce(|a, b| a.operation(BinaryOp::Or, &b));
    all.unwrap_or_else(|| Expr::truth(false, span))
}

fn between(value: &Expr, least: &Expr, most: &Expr) -> Expr {
    let above = least.compared(Comparison::Le, value);
    above.and(&value.compared(Comparison::Le, most))
}

/// Limits on the arguments of a concrete object.
pub struct Restriction {
    /// Of the cells that it adds.
    span: Span,
    /// For the cell of an argument, the step that picks it, and what is to follow the choice.
    picks: BTreeMap<Symbol, (Span, Vec<StatementKind>)>,
    pub system: System,
}

impl Rewrite for Restriction {
    fn statement(&mut self, old: &Statement) -> Statement {
        if let StatementKind::Havoc(Place::Scalar(cell)) = &*old.kind
            && self.picks.get(cell).is_some_and(|own| own.0 == old.span)
            && let Some((_, more)) = self.picks.remove(cell)
        {
            let more = more.into_iter().map(|kind| Statement::new(kind, old.span));
            return Statement::sequence([old.clone()].into_iter().chain(more).collect(), old.span);
        }
        rewrite::statement(self, old)
    }
}

impl Restriction {
    pub fn of(system: &System, clients: &Clients) -> Restriction {
        Restriction {
            span: clients.span,
            picks: BTreeMap::new(),
            system: system.clone(),
        }
    }

    /// A new cell that counts from 0.
    pub fn counter(&mut self, most: usize) -> Symbol {
        let ty = Type::Range(IBig::ZERO, most.into());
        let name = format!("(values {})", self.system.vars.len());
        let cell = Symbol::new(name, None, ty, Role::Cell, self.span);
        self.system.vars.push(cell.clone());
        self.start(&cell, &IBig::ZERO);
        cell
    }

    fn start(&mut self, cell: &Symbol, value: &IBig) {
        let first = (cell.clone(), number(value, self.span));
        self.system.initialisers.push(first);
    }

    /// `rule` gives what an argument has to meet. Where the second condition holds, the counter goes up.
    pub fn limit(
        &mut self,
        class: &Class,
        clients: &Clients,
        rule: impl Fn(&Symbol) -> (Expr, Option<(Expr, Symbol)>),
    ) {
        for port in clients.operations().map(|own| &own.concrete) {
            for cell in mentioned(&port.arguments).intersection(&class.arguments) {
                let (guard, counting) = rule(cell);
                let mut more = vec![StatementKind::Await(guard)];
                more.extend(counting.map(|(when, counter)| {
                    let old = Expr::symbol(&counter, self.span);
                    let next = old.operation(BinaryOp::Add, &old.number(1));
                    let new = ExprKind::Conditional(when, next, old);
                    StatementKind::Assign(
                        Place::Scalar(counter),
                        Expr::new(new, Sort::Int, self.span),
                    )
                }));
                self.picks.insert(cell.clone(), (port.entry, more));
            }
        }
    }

    /// Each argument is the next number from `first` up. All unset cells share the one after the last of those.
    pub fn differentiate(&mut self, class: &Class, clients: &Clients, first: &IBig, count: usize) {
        let span = self.span;
        let used = self.counter(count);
        let next = number(first, span).operation(BinaryOp::Add, &Expr::symbol(&used, span));
        self.limit(class, clients, |cell| {
            let guard = Expr::symbol(cell, span).compared(Comparison::Eq, &next);
            (guard, Some((Expr::truth(true, span), used.clone())))
        });
        let junk = first + IBig::from(count);
        class.unset.iter().for_each(|cell| self.start(cell, &junk));
    }

    /// All arguments are the same.
    pub fn pin(&mut self, class: &Class, clients: &Clients) {
        let span = self.span;
        let plain = class.plain();
        self.limit(class, clients, |cell| (is(cell, &plain, span), None));
        class.unset.iter().for_each(|cell| self.start(cell, &plain));
    }

    /// Keeps one choice of arguments for each way in which they can compare, with each other and with the constants.
    pub fn thin_out(
        &mut self,
        class: &Class,
        clients: &Clients,
        calls: Option<usize>,
    ) -> Option<()> {
        let span = self.span;
        let count = class.most_arguments(clients, calls)?;
        let reach = IBig::from(count);
        let ends = [&class.bounds.0, &class.bounds.1].into_iter().flatten();
        let landmarks = Vec::from_iter(class.constants.iter().chain(ends));
        (class.unset.is_empty() && class.has_more_values_than(count + landmarks.len()))
            .then_some(())?;
        let first = class.constants.last()? + IBig::ONE;
        let has_spares = class.bounds.admits(&first) && class.bounds.admits(&(&first + &reach));
        if class.used == Use::Equated && has_spares {
            // A constant, an earlier argument, or the next number that none has been.
            let used = self.counter(count);
            let first = number(&first, span);
            let next = first.operation(BinaryOp::Add, &Expr::symbol(&used, span));
            self.limit(class, clients, |cell| {
                let value = Expr::symbol(cell, span);
                let constants = class.constants.iter().map(|n| is(cell, n, span));
                let guard = any(constants.chain([between(&value, &first, &next)]), span);
                let is_new = value.compared(Comparison::Eq, &next);
                (guard, Some((is_new, used.clone())))
            });
        } else {
            // The arguments above a landmark move down to it, and those below all of them move up.
            let lowest = *landmarks.iter().min()? - &reach;
            self.limit(class, clients, |cell| {
                let near = |n: &IBig| {
                    let [least, most] = [n, &(n + &reach)].map(|end| number(end, span));
                    between(&Expr::symbol(cell, span), &least, &most)
                };
                let starts = landmarks.iter().copied().chain([&lowest]);
                (any(starts.map(near), span), None)
            });
        }
        Some(())
    }

    /// `None` if it limits nothing.
    pub fn finish(mut self) -> Option<System> {
        (!self.picks.is_empty()).then_some(())?;
        let old = std::mem::take(&mut self.system.processes);
        let new = old.iter().map(|own| rewrite::process(&mut self, own));
        self.system.processes = new.collect();
        Some(self.system)
    }
}
