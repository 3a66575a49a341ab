//! The process of one thread of an object: it makes one call after another.
//!
//! A call is a step that picks the arguments and shows them in the operation's [`Port`], then the body, then a step
//! that shows the result. One more clears the result away, so that an idle thread remembers nothing.

use std::rc::Rc;

use super::Checker;
use super::context::Context;
use super::declared::Instance;
use super::frame::Frame;
use super::part::Part;
use super::procedures::parameters;
use super::scope::{Binding, Scope};
use super::temporaries::Origin;
use crate::model::{
    BinaryOp, Comparison, Expr, Fairness, Phase, Place, Port, Process, Region, RegionKind,
    Statement, StatementKind, Symbol, System, Term, TermKind, Type,
};
use crate::source::Span;
use crate::syntax::tree::{Name, Passing, Procedure};

/// What one thread may do.
#[derive(Clone)]
pub struct Client<'file> {
    /// Of its `threads` line.
    pub span: Span,
    pub limit: Option<usize>,
    pub stopping: Stopping,
    /// Each with the name that asks for it.
    pub operations: Vec<(&'file Name, &'file Procedure)>,
}

/// How a thread stops between calls, short of its limit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stopping {
    /// That takes fewer states, and only a `behaviour` can tell.
    Stalls,
    Ends,
}

/// Which side of a refinement an object stands on.
#[derive(Clone, Copy)]
pub enum Side<'a> {
    Concrete,
    /// Each body is one step, and no call is made until this cell is true.
    Abstract(&'a Symbol),
}

/// One operation of one thread.
pub struct Expanded {
    pub port: Port,
    /// Of the parameters, and then of the result.
    pub types: Vec<Type>,
    pub body: Statement,
    /// What holds the result after the body.
    pub outcome: Option<Expr>,
}

/// A value of the cell's type, for it to have while it is not in use.
pub fn blank(cell: &Symbol) -> Option<Expr> {
    match &cell.ty {
        Type::Between(least, _) => Some(least.clone()),
        ty => Some(Expr::literal(ty.default_value()?, ty.sort(), cell.span)),
    }
}

pub fn set(cell: &Symbol, value: Expr, span: Span) -> Statement {
    Statement::new(
        StatementKind::Assign(Place::Scalar(cell.clone()), value),
        span,
    )
}

pub fn step(all: Vec<Statement>, span: Span) -> Statement {
    Statement::new(StatementKind::Atomic(Statement::sequence(all, span)), span)
}

/// The term of one call. `first` is what its first step does before anything else.
fn call(name: &str, operation: &Expanded, mut first: Vec<Statement>) -> Term {
    let Expanded { port, outcome, .. } = operation;
    let enter = |phase: Phase, span| {
        let value = Expr::literal(phase.value(), port.phase.ty.sort(), span);
        set(&port.phase, value, span)
    };
    let clear = |span| {
        let blanked = |cell| Some(set(cell, blank(cell)?, span));
        let values = port.cells[1..].iter().filter_map(blanked);
        step(values.chain([enter(Phase::Idle, span)]).collect(), span)
    };
    let shown = outcome.iter().flat_map(cells_of).collect::<Vec<_>>();
    let (arguments, results) = port.cells[1..].split_at(port.cells.len() - 1 - shown.len());
    first.push(enter(Phase::Called, port.entry));
    first.extend(arguments.iter().map(|cell| {
        Statement::new(
            StatementKind::Havoc(Place::Scalar(cell.clone())),
            port.entry,
        )
    }));
    let (exit, reset) = if outcome.is_some() {
        let stores = results.iter().zip(shown);
        let stores = stores.map(|(cell, value)| set(cell, value, port.exit));
        let all = stores.chain([enter(Phase::Returned, port.exit)]);
        (step(all.collect(), port.exit), Some(clear(port.reset)))
    } else {
        (clear(port.exit), None)
    };
    let span = port.entry.to(port.exit);
    let label = Region::new(RegionKind::Label(name.into()), port.entry);
    let inside = Statement::sequence(vec![operation.body.clone(), exit], span);
    let mut all = vec![
        step(first, port.entry),
        Statement::new(StatementKind::Region(label, inside), span),
    ];
    all.extend(reset);
    Statement::sequence(all, span).process_term()
}

/// What each cell of a variable with this value would hold.
fn cells_of(value: &Expr) -> Vec<Expr> {
    match value.sort.item_count() {
        0 => vec![value.clone()],
        items => (0..items)
            .flat_map(|position| cells_of(&value.item(position)))
            .collect(),
    }
}

/// Any of the calls, again and again while the condition holds. The choice has no guard, so a thread commits to an
/// operation only as it calls it, and between calls it is in one place.
fn repeated(calls: Vec<Term>, condition: Option<Expr>, stopping: Stopping, span: Span) -> Term {
    let at = |kind| Term::new(kind, span);
    let any = at(TermKind::Chop(vec![
        at(TermKind::Quiet),
        at(TermKind::Or(calls)),
    ]));
    let truth = Expr::truth(true, span);
    let (condition, exit) = match (condition, stopping) {
        (None, Stopping::Stalls) => {
            let always = at(TermKind::Repeat(any));
            return at(TermKind::Chop(vec![always, at(TermKind::Quiet)]));
        }
        (Some(condition), Stopping::Stalls) => (condition.clone(), condition.negated()),
        (condition, Stopping::Ends) => (condition.unwrap_or(truth.clone()), truth),
    };
    let guarded = at(TermKind::Chop(vec![at(TermKind::Eval(condition)), any]));
    let round = vec![at(TermKind::Quiet), at(TermKind::Or(vec![guarded]))];
    at(TermKind::Chop(vec![
        at(TermKind::Omega(at(TermKind::Chop(round)))),
        at(TermKind::Quiet),
        at(TermKind::Eval(exit)),
        at(TermKind::Quiet),
    ]))
}

impl Checker<'_> {
    /// Adds the process to the system. The scope has the thread's `local`s, whose cells are `locals`.
    pub(super) fn thread(
        &mut self,
        name: String,
        client: &Client,
        side: Side,
        mut locals: Vec<Symbol>,
        system: &mut System,
        scope: &Scope,
    ) -> Option<(Instance, Vec<Expanded>)> {
        let span = client.span;
        self.frame = Frame::new(Some(&system.name), &name, scope.names());
        let operations = self.each(&client.operations, |this, (asked, operation)| {
            this.operation(asked, operation, side, scope)
        });
        let mut first = Vec::new();
        if let Side::Abstract(ready) = side {
            let ready = StatementKind::Await(Expr::symbol(ready, span));
            first.push(Statement::new(ready, span));
        }
        let mut condition = None;
        if let Some(limit) = client.limit {
            let ty = Type::Range(0.into(), limit.into());
            let counter = self.blank_variable(Origin::Process, &Name::new("calls", span), &ty)?;
            let calls = counter.read(span);
            let more = calls.operation(BinaryOp::Add, &calls.number(1));
            first.push(set(&counter.cells()[0], more, span));
            condition = Some(calls.compared(Comparison::Lt, &calls.number(limit)));
        }
        let frame = std::mem::take(&mut self.frame);
        let operations = operations?;
        let named = client.operations.iter().zip(&operations);
        let calls = named.map(|((asked, _), own)| call(&asked.text, own, first.clone()));
        let term = repeated(calls.collect(), condition, client.stopping, span);
        locals.extend(frame.cells);
        system.initialisers.extend(frame.initialisers);
        system.processes.push(Process {
            name: name.clone(),
            fairness: Fairness::Unfair,
            locals,
            term: term.clone(),
        });
        let instance = Instance {
            position: system.processes.len() - 1,
            name,
            term,
            head: Rc::default(),
            labels: Rc::new(frame.labels),
        };
        Some((instance, operations))
    }

    fn blank_variable(&mut self, origin: Origin, name: &Name, ty: &Type) -> Option<Part> {
        let part = self.temporary(origin, name, ty)?;
        // A collection has its initialiser already.
        let scalars = part
            .cells()
            .iter()
            .filter(|cell| cell.ty.sort().is_scalar());
        let blanks = scalars.filter_map(|cell| Some((cell.clone(), blank(cell)?)));
        self.frame.initialisers.extend(blanks);
        Some(part)
    }

    fn operation(
        &mut self,
        asked: &Name,
        operation: &Procedure,
        side: Side,
        scope: &Scope,
    ) -> Option<Expanded> {
        let name = &operation.name;
        let owner = Origin::Procedure(&name.text);
        // The cells of a port are all declared in one place, which lets symmetry move them as one element of an array.
        let shown = |this: &mut Self, text: &str, ty: &Type| {
            this.blank_variable(owner, &Name::new(text, asked.span), ty)
        };
        let phase = shown(self, Phase::CELL, &Type::Enum(Phase::enumeration()))?;
        let declaring = Scope::declaring_cells(scope);
        let arguments = self.each(parameters(operation), |this, (parameter, passing, ty)| {
            if passing == Passing::Cells {
                let message = "an operation takes values, so it has no `var` parameter";
                return this.fail(parameter.span, message);
            }
            let ty = this.shape(ty, &declaring)?;
            shown(this, &parameter.text, &ty)
        })?;
        let result = self.each(&operation.result, |this, ty| {
            let ty = this.shape(ty, &declaring)?;
            shown(this, "(result)", &ty)
        })?;
        let mut inner = Scope::called(name, scope, Some(scope));
        let changed = self.changed(&operation.body, &inner);
        let mut all = Vec::new();
        for ((parameter, ..), argument) in parameters(operation).zip(&arguments) {
            let mut part = argument.clone();
            if changed.contains(parameter.text.as_str()) {
                part = self.temporary(owner, parameter, argument.ty())?;
                all.push(self.assign(&part, argument.read(parameter.span), parameter.span)?);
            }
            self.bind(&mut inner, parameter, Binding::Var(part));
        }
        let span = name.span.to(operation.end);
        let mut outcome = None;
        let body = |this: &mut Self, context: Context| {
            let region = Region::new(RegionKind::Call(name.text.as_str().into()), asked.span);
            let (body, result) = this.procedure_body(operation, region, inner, context)?;
            outcome = result.map(|result| result.read(operation.end));
            all.push(body);
            Some(Statement::sequence(all, span))
        };
        let context = Context::new(&changed);
        let body = match side {
            Side::Concrete => body(self, context),
            Side::Abstract(_) => self.atomically(span, context, body),
        }?;
        let parts = || arguments.iter().chain(&result);
        let cells = [&phase].into_iter().chain(parts()).flat_map(Part::cells);
        Some(Expanded {
            port: Port {
                phase: phase.cells()[0].clone(),
                arguments: arguments.iter().map(|own| own.read(span)).collect(),
                result: result.first().map(|own| own.read(span)),
                cells: cells.cloned().collect(),
                entry: name.span,
                exit: operation.end,
                reset: asked.span,
            },
            types: parts().map(|own| own.ty().clone()).collect(),
            body,
            outcome,
        })
    }
}
