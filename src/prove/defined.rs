//! The `defined` obligation outside processes: types, initialisers, `init`, `final` and terms.

use super::outcome::{both, fails_before_the_run, trivial};
use super::prover::Prover;
use super::state::never;
use super::variants::frozen;
use super::variants::{no_behaviour, restricted, with_invariants};
use crate::logic::{holds, lower, stored};
use crate::model::{Expr, Quantifier, Symbol, System, Term, TermKind, Type};
use crate::source::Span;
use crate::verdict::{FaultKind, Outcome, Question};

/// An expression in a term that is undefined in some state, whether or not that state can occur.
struct Partial {
    expr: Expr,
    /// Holds on the intervals for which the term evaluates it in such a state.
    undefined: Term,
    /// Whether it is evaluated in actual states only, and mentions no variable that the term binds.
    plain: bool,
}

pub fn is_partial(expr: &Expr) -> bool {
    !lower(expr).defined.is_true()
}

fn partial_in(term: &Term) -> Vec<Partial> {
    let at = |kind| Term::new(kind, term.span);
    let own = term
        .stated()
        .into_iter()
        .filter(|expr| is_partial(expr))
        .map(|expr| {
            let fails =
                |defined: fn(Expr) -> TermKind| at(TermKind::Not(at(defined(expr.evaluates()))));
            let (undefined, plain) = match &*term.kind {
                TermKind::Definitely(_) | TermKind::Possibly(_) => {
                    (fails(TermKind::Definitely), false)
                }
                // Inside a chop, these look at the states of the interval too.
                TermKind::Prev(_) | TermKind::Stable(_) => (
                    at(TermKind::Or(vec![
                        fails(TermKind::Prev),
                        fails(TermKind::Always),
                    ])),
                    true,
                ),
                _ => (fails(TermKind::Always), true),
            };
            Partial {
                expr: expr.clone(),
                undefined,
                plain,
            }
        });
    let lifted = |Partial {
                      expr,
                      undefined,
                      plain,
                  }| match &*term.kind {
        TermKind::Quantified(_, bound, _)
            if undefined.mentions(bound) || matches!(bound.ty, Type::Between(..)) =>
        {
            Partial {
                expr,
                undefined: at(TermKind::Quantified(
                    Quantifier::Exists,
                    bound.clone(),
                    undefined,
                )),
                plain: false,
            }
        }
        // An apparent state may mix values from before the interval with values from within it.
        TermKind::Before(_) => {
            let ending_here = at(TermKind::Before(undefined));
            let anywhere = TermKind::Chop(vec![
                at(TermKind::Finite),
                ending_here,
                at(TermKind::Truth(true)),
            ]);
            Partial {
                expr,
                undefined: at(anywhere),
                plain,
            }
        }
        _ => Partial {
            expr,
            undefined,
            plain,
        },
    };
    own.chain(term.children().into_iter().flat_map(partial_in).map(lifted))
        .collect()
}

/// A run is never empty, so `nonempty` says nothing of it.
fn conjuncts_of_a_run(term: &Term) -> Vec<&Term> {
    match &*term.kind {
        TermKind::NonEmpty(_) | TermKind::And(_) => term
            .children()
            .into_iter()
            .flat_map(conjuncts_of_a_run)
            .collect(),
        _ => vec![term],
    }
}

/// As the source has it. The checked expression has its constants and `def`s expanded.
fn written(prover: &Prover, expr: &Expr) -> String {
    prover.setting.source.quote(expr.span)
}

/// Words the refutation of a derived question in the user's own terms.
fn worded(mut outcome: Outcome, span: Span, message: String) -> Outcome {
    if let Outcome::Refuted(run) = &mut outcome {
        let finding = &mut run.story.finding;
        (finding.span, finding.message, finding.fault) = (span, message, None);
        finding.notes.clear();
    }
    outcome
}

fn each<T>(items: impl IntoIterator<Item = T>, decide: impl Fn(T) -> Outcome) -> Outcome {
    items
        .into_iter()
        .fold(trivial("nothing can fail"), |outcome, item| {
            both(outcome, || decide(item))
        })
}

pub fn declarations_defined(prover: &Prover, system: &System) -> Outcome {
    let inits = system.init.iter().enumerate().map(|(at, condition)| {
        (
            System {
                init: system.init[..at].to_vec(),
                ..frozen(system)
            },
            condition,
        )
    });
    let always = |condition: Expr| Term::new(TermKind::Always(condition.clone()), condition.span);
    let init = || {
        each(inits, |(earlier, condition)| {
            terms_defined(prover, &earlier, [&always(condition.clone())])
        })
    };
    let free = System {
        behaviours: Vec::new(),
        ..system.clone()
    };
    let behaviours = || {
        terms_defined(
            prover,
            &free,
            system.behaviours.iter().map(|behaviour| &behaviour.term),
        )
    };
    let finals = || {
        let (prover, second) = prover.observing_again();
        let condition = system
            .finals
            .iter()
            .map(|condition| second.expr(condition))
            .reduce(|a, b| a.and(&b));
        each(
            condition.into_iter().flat_map(|c| partial_in(&always(c))),
            |partial| defined_along(&prover, system, &partial),
        )
    };
    let declared = both(types_defined(prover, system.cells()), || {
        initialisers_fit(prover, system)
    });
    let goals = || {
        let partial = system
            .reachable
            .iter()
            .flat_map(|c| partial_in(&always(c.clone())));
        each(partial, |partial| defined_along(prover, system, &partial))
    };
    both(both(both(both(declared, init), behaviours), finals), goals)
}

fn types_defined<'c>(prover: &Prover, cells: impl IntoIterator<Item = &'c Symbol>) -> Outcome {
    let mut bounds: Vec<&Expr> = cells
        .into_iter()
        .flat_map(|cell| cell.ty.expressions())
        .filter(|bound| is_partial(bound))
        .collect();
    bounds.sort_by_key(|bound| bound.span);
    bounds.dedup_by_key(|bound| lower(bound).defined);
    each(bounds, |bound| {
        let outcome = of_constants(prover, bound.evaluates(), "the type's bounds are defined");
        worded(
            outcome,
            bound.span,
            format!(
                "the bound `{}` is not always defined",
                written(prover, bound)
            ),
        )
    })
}

/// That a condition is defined and true for all values of the constants.
fn of_constants(prover: &Prover, condition: Expr, detail: &str) -> Outcome {
    never(prover, !holds(&condition), detail)
        .map(Outcome::Proved)
        .unwrap_or_else(|| {
            prover.ask(with_invariants(
                &System::default(),
                vec![condition],
                &[FaultKind::Invariant, FaultKind::Defined],
            ))
        })
}

/// An initialiser that mentions a symbolic constant may lie outside its cell's type.
fn initialisers_fit(prover: &Prover, system: &System) -> Outcome {
    let doubtful = system
        .initialisers
        .iter()
        .filter(|(cell, value)| !stored(&cell.ty, value).defined.is_true());
    each(doubtful, |(cell, value)| {
        let outcome = of_constants(
            prover,
            value.has_type(&cell.ty),
            "the initialiser is of its cell's type",
        );
        worded(
            outcome,
            value.span,
            format!(
                "`{}` is not always a value of the type of `{}`",
                written(prover, value),
                cell.name
            ),
        )
    })
}

/// That terms which are to hold of the system are defined in each state that can occur. Only their total
/// conjuncts limit those states: a partial one would hide its own fault, since it does not hold where it has one.
pub fn terms_defined<'t>(
    prover: &Prover,
    system: &System,
    terms: impl IntoIterator<Item = &'t Term>,
) -> Outcome {
    let parts = terms
        .into_iter()
        .flat_map(conjuncts_of_a_run)
        .map(|term| (term, partial_in(term)));
    let (total, partial): (Vec<_>, Vec<_>) = parts.partition(|(_, parts)| parts.is_empty());
    let system = restricted(system, total.into_iter().map(|(term, _)| term.clone()));
    each(partial.iter().flat_map(|(_, parts)| parts), |partial| {
        defined_along(prover, &system, partial)
    })
}

/// That a term is defined on every behaviour of the system, whether or not it holds there.
pub fn property_defined(prover: &Prover, system: &System, term: &Term) -> Outcome {
    each(partial_in(term), |partial| {
        defined_along(prover, system, &partial)
    })
}

pub fn law_defined(prover: &Prover, cells: &[Symbol], law: &Term) -> Outcome {
    let terms = || {
        each(partial_in(law), |partial| {
            unless_total(prover, &partial, || {
                let term = Term::new(TermKind::Not(partial.undefined.clone()), partial.expr.span);
                worded_partial(
                    prover,
                    prover.ask(Question::Valid {
                        cells: cells.to_vec(),
                        term,
                    }),
                    &partial,
                )
            })
        })
    };
    both(types_defined(prover, cells), terms)
}

fn unless_total(prover: &Prover, partial: &Partial, decide: impl FnOnce() -> Outcome) -> Outcome {
    never(
        prover,
        !lower(&partial.expr).defined,
        "defined in every state",
    )
    .map_or_else(decide, Outcome::Proved)
}

/// An invariant is the easier question, but it also asks about the state before the run.
fn defined_along(prover: &Prover, system: &System, partial: &Partial) -> Outcome {
    unless_total(prover, partial, || {
        let as_invariant = || {
            prover.ask(with_invariants(
                system,
                vec![partial.expr.evaluates()],
                &[FaultKind::Defined],
            ))
        };
        match partial.plain.then(as_invariant) {
            Some(outcome)
                if fails_before_the_run(&outcome)
                    && (!system.signals.is_empty() || !system.may_stall()) => {}
            Some(outcome) => return outcome,
            None => {}
        }
        worded_partial(
            prover,
            no_behaviour(prover, &restricted(system, [partial.undefined.clone()])),
            partial,
        )
    })
}

fn worded_partial(
    prover: &Prover,
    mut outcome: Outcome,
    Partial { expr, .. }: &Partial,
) -> Outcome {
    if let Outcome::Refuted(run) = &mut outcome {
        run.story.cells.extend(
            run.trace
                .initial
                .keys()
                .filter(|cell| expr.mentions(&|symbol| symbol == *cell))
                .cloned(),
        );
    }
    let message = format!(
        "`{}` is undefined in a state that occurs, or is apparent, on this stream",
        written(prover, expr)
    );
    worded(outcome, expr.span, message)
}
