//! Data independence: a few choices of arguments stand for all, if the objects do little with them (`flows`).
//!
//! Values that are only copied can be renamed by any function, and a run of either object stays one. So every history
//! is the image of one in which no two arguments are alike, and it is linearizable if that one is. Values that are
//! tested for equality can be renamed one to one, and those that are compared can be renamed in order. Each reduction
//! adds a guard to the step that picks an argument. See Wolper, "Expressing interesting properties of programs in
//! propositional temporal logic" (1986), and Abdulla, Haziza, Holík, Jonsson and Rezine, "An integrated specification
//! and verification technique for highly concurrent data structures" (2013).

mod classes;
mod flows;
mod restriction;

use std::collections::BTreeMap;
use std::sync::Arc;

use dashu_int::IBig;

use self::classes::{Bounds, Class, classes, scalars, widened};
use self::flows::Use;
pub use self::restriction::any;
use self::restriction::{Restriction, is};
use super::encoding::{Objects, Simulation};
use crate::budget::{Budget, Reduction};
use crate::model::rewrite::{self, Rewrite};
use crate::model::{
    Clients, Collection, Expr, ExprKind, Statement, StatementKind, Symbol, SymbolInfo, System,
    Tokens, Type, UnaryOp,
};
use crate::verdict::{Certificate, Method, Outcome, Proof};

/// A type with at most so many values is reduced only where that is sure to pay.
const FEW_VALUES: usize = 4;
/// Marking doubles the states, and pays once so many shared cells hold the values.
const FEWEST_HOMES: usize = 4;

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
    fn note(proof: &mut Proof) {
        const NOTE: &str = "by data independence";
        let why = "the proof tried only arguments that stand for the others";
        proof.certificate = (proof.certificate.take()).map(|_| Certificate::Withheld(why.into()));
        proof.premises.iter_mut().for_each(|(_, own)| note(own));
        if !(proof.detail.is_empty() || proof.detail.ends_with(NOTE)) {
            proof.detail += &format!(", {NOTE}");
        }
    }
    if let Outcome::Proved(proof) = outcome
        && proof.method != Method::Trivial
    {
        note(proof);
    }
}

/// The concrete object with fewer arguments, and the same runs but for their values. `stated` cannot tell either.
pub fn with_same_runs(objects: Objects, stated: &[Expr], budget: &Budget) -> Option<System> {
    let mut restriction = Restriction::of(objects.concrete, objects.clients);
    for class in reducible(objects, stated, budget) {
        match class.used {
            Use::Copied => restriction.pin(&class, objects.clients),
            _ => _ = restriction.thin_out(&class, objects.clients, None),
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
    /// `None` if no class is limited to a few arguments. With `calls`, it stands only for runs with no more in all.
    pub fn of(objects: Objects, calls: Option<usize>, budget: &Budget) -> Option<Representative> {
        let clients = objects.clients;
        let mut restriction = Restriction::of(objects.concrete, clients);
        let mut types = BTreeMap::<Symbol, Vec<Type>>::new();
        for class in reducible(objects, &[], budget) {
            if class.used != Use::Copied {
                restriction.thin_out(&class, clients, calls);
                continue;
            }
            // Where few cells hold a few values, those have fewer combinations than distinct ones would.
            let pays = |&count: &usize| {
                class.has_more_values_than(FEW_VALUES) || class.homes(objects.concrete) >= count
            };
            let Some(count) = class.most_arguments(clients, calls).filter(pays) else {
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

/// The question, with the unbounded arguments that are only copied pointed out to the finders.
pub fn with_tokens(simulation: &Simulation, objects: Objects, budget: &Budget) -> Simulation {
    let operations = objects.clients.operations();
    let twins = operations.flat_map(|own| own.concrete.cells.iter().zip(&own.abstraction.cells));
    let tokens = |class: Class| {
        (class.used == Use::Copied && class.bounds.1.is_none()).then_some(())?;
        let own = twins
            .clone()
            .filter(|(cell, _)| class.arguments.contains(cell));
        Some(Tokens {
            arguments: own
                .map(|(cell, twin)| [cell.clone(), twin.clone()])
                .collect(),
            spare: class.constants.last()? + IBig::ONE,
            unset: class.unset,
        })
    };
    let classes = reducible(objects, &[], budget).into_iter();
    let mut pointed = simulation.clone();
    Arc::make_mut(&mut pointed.concrete).tokens = classes.filter_map(tokens).collect();
    pointed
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
