//! Data independence: a few choices of arguments stand for all, if the objects do little with them (`flows`).
//!
//! Values that are only copied can be renamed by any function, and a run of either object stays one. So every history
//! is the image of one in which no two arguments are alike, and it is linearizable if that one is. Values that are
//! tested for equality can be renamed one to one, and those that are compared can be renamed in order. Each reduction
//! adds a guard to the step that picks an argument. See Wolper, "Expressing interesting properties of programs in
//! propositional temporal logic" (1986), and Abdulla, Haziza, Holík, Jonsson and Rezine, "An integrated specification
//! and verification technique for highly concurrent data structures" (2013).

use std::collections::BTreeMap;

use dashu_int::IBig;

use super::encoding::{Objects, Simulation};
use super::flows::{Bounds, Class, Use, classes, scalars};
use crate::budget::{Budget, Reduction};
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    BinaryOp, Clients, Collection, Comparison, Expr, ExprKind, Place, Role, Sort, Statement,
    StatementKind, Symbol, SymbolInfo, System, Thread, Type, UnaryOp, Value, mentioned,
};
use crate::source::Span;
use crate::verdict::{Certificate, Method, Outcome};

/// With more arguments than this, one value for each is too many.
const MOST_ARGUMENTS: usize = 64;
/// A type with at most so many values is reduced only where that is sure to pay.
const FEW_VALUES: usize = 4;
/// Marking doubles the states, and pays once so many shared cells hold the values.
const FEWEST_HOMES: usize = 4;

fn number(n: &IBig, span: Span) -> Expr {
    Expr::literal(Value::int(n.clone()), Sort::Int, span)
}

fn is(cell: &Symbol, n: &IBig, span: Span) -> Expr {
    Expr::symbol(cell, span).compared(Comparison::Eq, &number(n, span))
}

fn any(all: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    let all = all.into_iter().reduce(|a, b| a.operation(BinaryOp::Or, &b));
    all.unwrap_or_else(|| Expr::truth(false, span))
}

fn between(value: &Expr, least: &Expr, most: &Expr) -> Expr {
    let above = least.compared(Comparison::Le, value);
    above.and(&value.compared(Comparison::Le, most))
}

impl Class {
    fn has_more_values_than(&self, count: usize) -> bool {
        match &self.bounds {
            Bounds(Some(lo), Some(hi)) => hi - lo >= IBig::from(count),
            _ => true,
        }
    }

    /// A value of its type. If that has two, the next one up is another.
    fn plain(&self) -> IBig {
        self.bounds.0.clone().unwrap_or_default()
    }

    /// How many of its arguments a run can have, if that is few.
    fn most_arguments(&self, clients: &Clients) -> Option<usize> {
        let of_thread = |thread: &Thread| {
            let ports = thread.operations.iter().map(|own| &own.concrete.cells);
            let own = |cell: &&Symbol| self.arguments.contains(cell);
            match ports.map(|cells| cells.iter().filter(own).count()).max()? {
                0 => Some(0),
                each => thread.limit?.checked_mul(each),
            }
        };
        let mut all = clients.threads.iter().map(of_thread);
        let total = all.try_fold(0, |total: usize, own| total.checked_add(own?));
        total.filter(|&total| total <= MOST_ARGUMENTS)
    }

    /// How many shared cells of the system hold its values.
    fn homes(&self, system: &System) -> usize {
        let symbols = self.places.iter().map(|(symbol, _)| symbol);
        symbols.filter(|own| system.vars.contains(own)).count()
    }

    /// The first of so many numbers in a row that are none of its constants, such that no place gains one of those by
    /// being given room for them.
    fn spare_numbers(&self, count: usize) -> Option<IBig> {
        let above = self.constants.last()? + IBig::ONE;
        let below = self.constants.first()? - IBig::from(count);
        [above, below].into_iter().find(|first| {
            self.places.iter().all(|(symbol, at)| {
                let old = scalars(&symbol.ty)[*at];
                let [old, new] = [old, &widened(old, first, count)].map(Bounds::of);
                let admits = |own: &Option<Bounds>, n| own.iter().any(|own| own.admits(n));
                (self.constants.iter()).all(|n| admits(&old, n) == admits(&new, n))
            })
        })
    }
}

/// The type, with room for so many numbers from `first` up.
fn widened(ty: &Type, first: &IBig, count: usize) -> Type {
    let last = first + IBig::from(count) - IBig::ONE;
    match ty {
        Type::Range(lo, hi) => Type::Range(lo.min(first).clone(), last.max(hi.clone())),
        Type::Nat if *first < IBig::ZERO => Type::Int,
        _ => ty.clone(),
    }
}

/// The type, with its [`scalars`] taken from the list.
fn rebuilt(ty: &Type, scalars: &mut impl Iterator<Item = Type>) -> Type {
    let mut inner = |ty| rebuilt(ty, scalars);
    match ty {
        Type::Array(indices, element) => Type::Array(indices.clone(), inner(element).into()),
        Type::Record(record) => Type::Record(record.with(Vec::from_iter(record.each().map(inner)))),
        Type::Seq(own) => Type::Seq(Collection::new(inner(&own.element), own.capacity)),
        Type::Set(own) => Type::Set(Collection::new(inner(&own.element), own.capacity)),
        _ => scalars.next().expect("there is one for each"),
    }
}

/// Puts other symbols in the place of some.
struct Retyped(BTreeMap<Symbol, Symbol>);

impl Rewrite for Retyped {
    fn symbol(&mut self, old: &Symbol) -> Symbol {
        self.0.get(old).unwrap_or(old).clone()
    }
}

/// Limits on the arguments of a concrete object.
struct Restriction {
    /// Of the cells that it adds.
    span: Span,
    /// For the cell of an argument, the step that picks it, and what is to follow the choice.
    picks: BTreeMap<Symbol, (Span, Vec<StatementKind>)>,
    system: System,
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
    fn of(system: &System, clients: &Clients) -> Restriction {
        Restriction {
            span: clients.span,
            picks: BTreeMap::new(),
            system: system.clone(),
        }
    }

    /// A new cell that counts from 0.
    fn counter(&mut self, most: usize) -> Symbol {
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
    fn limit(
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
    fn differentiate(&mut self, class: &Class, clients: &Clients, first: &IBig, count: usize) {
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
    fn pin(&mut self, class: &Class, clients: &Clients) {
        let span = self.span;
        let plain = class.plain();
        self.limit(class, clients, |cell| (is(cell, &plain, span), None));
        class.unset.iter().for_each(|cell| self.start(cell, &plain));
    }

    /// Keeps one choice of arguments for each way in which they can compare, with each other and with the constants.
    fn thin_out(&mut self, class: &Class, clients: &Clients) -> Option<()> {
        let span = self.span;
        let count = class.most_arguments(clients)?;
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
    fn finish(mut self) -> Option<System> {
        (!self.picks.is_empty()).then_some(())?;
        let old = std::mem::take(&mut self.system.processes);
        let new = old.iter().map(|own| rewrite::process(&mut self, own));
        self.system.processes = new.collect();
        Some(self.system)
    }
}

/// The classes that may be reduced. A certificate has to cover every state as it stands, if there can be one.
fn reducible(objects: Objects, stated: &[Expr], budget: &Budget) -> Vec<Class> {
    if !budget.allows(Reduction::Data) {
        return Vec::new();
    }
    let mut all = classes(objects, stated);
    all.retain(|class| {
        class.has_more_values_than(1)
            && (class.bounds.1.is_none() || !budget.allowance.certificates)
    });
    all
}

/// Says of a proof that it was for fewer arguments.
pub fn note_independence(outcome: &mut Outcome) {
    const NOTE: &str = "by data independence";
    if let Outcome::Proved(proof) = outcome
        && proof.method != Method::Trivial
        && !proof.detail.ends_with(NOTE)
    {
        let comma = if proof.detail.is_empty() { "" } else { ", " };
        proof.detail += &format!("{comma}{NOTE}");
        let why = "the proof tried only arguments that stand for the others";
        proof.certificate = (proof.certificate.take()).map(|_| Certificate::Withheld(why.into()));
    }
}

/// The concrete object with fewer arguments, and the same runs but for their values. `stated` cannot tell either.
pub fn with_same_runs(objects: Objects, stated: &[Expr], budget: &Budget) -> Option<System> {
    let mut restriction = Restriction::of(objects.concrete, objects.clients);
    for class in reducible(objects, stated, budget) {
        match class.used {
            Use::Copied => restriction.pin(&class, objects.clients),
            _ => _ = restriction.thin_out(&class, objects.clients),
        }
    }
    restriction.finish()
}

/// Objects that are linearizable only if the real ones are.
pub struct Representative {
    concrete: System,
    abstraction: System,
    clients: Clients,
    /// Whether every type is as it was, so that its runs are real.
    pub is_real: bool,
}

impl Representative {
    /// `None` if no class is limited to a few arguments.
    pub fn of(objects: Objects, budget: &Budget) -> Option<Representative> {
        let clients = objects.clients;
        let mut restriction = Restriction::of(objects.concrete, clients);
        let mut types = BTreeMap::<Symbol, Vec<Type>>::new();
        for class in reducible(objects, &[], budget) {
            if class.used != Use::Copied {
                restriction.thin_out(&class, clients);
                continue;
            }
            // Where few cells hold a few values, those have fewer combinations than distinct ones would.
            let pays = |&count: &usize| {
                class.has_more_values_than(FEW_VALUES) || class.homes(objects.concrete) >= count
            };
            let Some(count) = class.most_arguments(clients).filter(pays) else {
                continue;
            };
            let Some(first) = class.spare_numbers(count + 1) else {
                continue;
            };
            restriction.differentiate(&class, clients, &first, count);
            for (symbol, at) in &class.places {
                let old = scalars(&symbol.ty);
                let new = widened(old[*at], &first, count + 1);
                if Bounds::of(&new) != Bounds::of(old[*at]) {
                    let all = types.entry(symbol.clone());
                    all.or_insert_with(|| old.into_iter().cloned().collect())[*at] = new;
                }
            }
        }
        let concrete = restriction.finish()?;
        let retyped = |(old, all): (Symbol, Vec<Type>)| {
            let ty = rebuilt(&old.ty, &mut all.into_iter());
            let new = SymbolInfo {
                record: old.record.clone(),
                is_temporary: old.is_temporary,
                ..SymbolInfo::new(old.name.clone(), old.system.clone(), ty, old.role, old.span)
            };
            (old, Symbol::from(new))
        };
        let mut with = Retyped(types.into_iter().map(retyped).collect());
        Some(Representative {
            concrete: rewrite::system(&mut with, &concrete),
            abstraction: rewrite::system(&mut with, objects.abstraction),
            clients: rewrite::clients(&mut with, clients),
            is_real: with.0.is_empty(),
        })
    }

    pub fn objects(&self) -> Objects<'_> {
        Objects {
            concrete: &self.concrete,
            abstraction: &self.abstraction,
            clients: &self.clients,
        }
    }
}

/// Whether a step has at most one outcome.
fn is_deterministic(statement: &Statement) -> bool {
    let denies = |other: &Expr, guard: &Expr| {
        matches!(&*other.kind, ExprKind::Unary(UnaryOp::Not, denied)
            if other.span == guard.span && denied.to_string() == guard.to_string())
    };
    let has_no_choice = match &*statement.kind {
        StatementKind::Havoc(_) => false,
        StatementKind::If(arms) => match &arms[..] {
            [(guard, _), (other, _)] => denies(other, guard),
            arms => arms.len() <= 1,
        },
        _ => true,
    };
    has_no_choice && statement.children().into_iter().all(is_deterministic)
}

/// The guess that each call takes effect as it returns, with all copied arguments alike but at most one.
///
/// If the abstract operations have no choices, a history has just one abstract run, and that copies the same arguments
/// to the same results whatever their values. A wrong result is then a copy of the wrong source, which shows once one
/// of the two is marked. Unset cells are all marked, or none.
pub fn with_one_marked(
    guess: &Simulation,
    objects: Objects,
    budget: &Budget,
) -> Option<Simulation> {
    let clients = objects.clients;
    let span = clients.span;
    let effects = clients.operations().map(|own| &own.effect);
    (effects.chain([&clients.start]).all(is_deterministic)).then_some(())?;
    let mut all = reducible(objects, &[], budget);
    all.retain(|class| {
        class.used == Use::Copied
            && (class.has_more_values_than(2) || class.homes(objects.concrete) >= FEWEST_HOMES)
    });
    let mut restriction = Restriction::of(&guess.concrete, clients);
    let marks = restriction.counter(1);
    let mut starts = [(); 2].map(|()| Expr::truth(true, span));
    for class in &all {
        let values = [class.plain(), class.plain() + IBig::ONE];
        restriction.limit(class, clients, |cell| {
            let is_marked = is(cell, &values[1], span);
            let is_first = is_marked.and(&is(&marks, &IBig::ZERO, span));
            let guard = any([is(cell, &values[0], span), is_first], span);
            (guard, Some((is_marked, marks.clone())))
        });
        for (start, value) in starts.iter_mut().zip(&values) {
            let each = class.unset.iter().map(|cell| is(cell, value, span));
            *start = each.fold(start.clone(), |all, next| all.and(&next));
        }
    }
    restriction.system.init.push(any(starts, span));
    let mut marked = guess.clone();
    marked.concrete = restriction.finish()?.into();
    Some(marked)
}
