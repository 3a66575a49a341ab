//! Questions about single states.

use rustc_hash::FxHashSet;

use super::prover::Prover;
use crate::budget::Stop;
use crate::logic::{Formula, Point, Var, assumed, well_typed, witnesses};
use crate::model::{Symbol, Term, TermKind};
use crate::smt::{Script, Solver};
use crate::verdict::{Certificate, Method, Proof};

/// A formula that is unsatisfiable, or values that satisfy it.
pub enum Decided {
    Never(Proof),
    At(Point),
}

/// Whether the formula can hold, given the setting and the types of the symbols in it.
pub fn decide_state(
    prover: &Prover,
    formula: impl Into<Query>,
    claim: &str,
) -> Result<Decided, Stop> {
    let Query { stated, helped } = formula.into();
    if let Some(point) = example(prover, in_context(prover, helped))? {
        return Ok(Decided::At(point));
    }
    let certificate = prover.budget.allowance.certificates.then(|| {
        let mut script = Script::titled("A direct formula. The check-sat must be unsat.");
        script.check(claim, in_context(prover, stated()));
        Certificate::Script(script.take())
    });
    Ok(Decided::Never(Proof {
        certificate,
        ..Proof::new(Method::Formula, claim)
    }))
}

pub fn never(prover: &Prover, formula: impl Into<Query>, claim: &str) -> Option<Proof> {
    match decide_state(
        &prover.within(prover.budget.remaining() / 2),
        formula,
        claim,
    ) {
        Ok(Decided::Never(proof)) => Some(proof),
        _ => None,
    }
}

pub fn is_satisfiable(prover: &Prover, formula: Formula) -> Result<bool, Stop> {
    Ok(example(prover, in_context(prover, formula))?.is_some())
}

/// Trying a few values usually settles it, and then no solver is started.
fn example(prover: &Prover, formula: Formula) -> Result<Option<Point>, Stop> {
    let vars = formula.vars();
    let tried = witnesses(formula, &vars, &[], 64);
    let guess = tried.found.iter().find(|(_, rest)| rest.is_true());
    if guess.is_none() && !(tried.complete && tried.found.is_empty()) {
        return Solver::new(&prover.budget).solve(formula);
    }
    Ok(guess.map(|(values, _)| vars.into_iter().zip(values.iter().copied()).collect()))
}

fn in_context(prover: &Prover, formula: Formula) -> Formula {
    let typed = formula
        .vars()
        .into_iter()
        .filter_map(|var| var.symbol.as_ref().map(well_typed));
    Formula::all([formula, assumed(&prover.setting)].into_iter().chain(typed))
}

/// A formula as a certificate states it, and one that means the same and is easier.
pub struct Query {
    /// Made only on request: with a quantifier for each cell, it may take long.
    stated: Box<dyn FnOnce() -> Formula>,
    helped: Formula,
}

impl From<Formula> for Query {
    fn from(formula: Formula) -> Query {
        Query {
            stated: Box::new(move || formula),
            helped: formula,
        }
    }
}

/// That the premise holds and, for one of the conditions, no values of these cells satisfy it. The instances that
/// can be guessed spare the solver the quantifier, or at least help it.
pub fn for_no(premise: Formula, cells: &[&Symbol], conditions: &[Formula]) -> Query {
    let typed = Formula::all(cells.iter().map(|cell| well_typed(cell)));
    let own: FxHashSet<Var> = cells.iter().flat_map(|cell| Var::of(cell)).collect();
    let with_vars = |&condition: &Formula| {
        let condition = typed.and(condition);
        let mut vars = condition.vars();
        vars.retain(|var| own.contains(var));
        (condition, vars)
    };
    let conditions: Vec<(Formula, Vec<Var>)> = conditions.iter().map(with_vars).collect();
    let unmet = |(condition, vars): &(Formula, Vec<Var>)| {
        let each = vars.iter();
        each.fold(!*condition, |body, &var| Formula::forall(var, body))
    };
    let helped = Formula::any(conditions.iter().map(|one @ (condition, vars)| {
        let tried = witnesses(*condition, vars, &[], 256);
        let instances = !Formula::any(tried.found.iter().map(|(_, rest)| *rest));
        if tried.complete {
            instances
        } else {
            instances.and(unmet(one))
        }
    }));
    Query {
        stated: Box::new(move || premise.and(Formula::any(conditions.iter().map(unmet)))),
        helped: premise.and(helped),
    }
}

/// Whether the term's truth may depend on more than its own interval.
pub fn looks_back(term: &Term) -> bool {
    term.subterms().iter().any(|g| {
        matches!(
            *g.kind,
            TermKind::Prev(_) | TermKind::Stable(_) | TermKind::Before(_)
        )
    })
}
