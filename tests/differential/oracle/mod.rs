//! Decides every obligation of a case by brute force. It follows the definition of the language, and shares no code
//! with irv.
//!
//! A claim holds if it does for each value of the symbolic constant and, in dense time, for each length of the run.

mod automaton;
mod evaluate;
mod expand;
mod graph;
mod runs;
mod simulation;
mod step;
mod system;
mod thread;

use std::collections::BTreeSet;

use self::automaton::Automaton;
use self::evaluate::Scope;
pub use self::evaluate::{MOST_CELLS, State};
pub use self::graph::{Graph, all_states};
use self::runs::Behaviours;
use self::simulation::Refinement;
use self::system::{Obligations, shown, unless};
use crate::case::{Case, Declarations, Expr, MOST_CONSTANT, System, Term};
use crate::verdicts::{Fact, Facts, both};

/// How many of the states falsify a condition.
pub fn violations(declarations: &Declarations, states: &[State], condition: &Expr) -> usize {
    states
        .iter()
        .filter(|state| Scope::new(declarations, **state).value(condition) == Some(0))
        .count()
}

/// The states before and during a system's behaviours, nearest first. `None` if it is too large.
pub fn reachable(
    declarations: &Declarations,
    system: &System,
    graph: &Graph,
) -> Option<Vec<State>> {
    let behaviours = Behaviours::new(
        graph,
        &mut Automaton::new(declarations, &system.behaviour, 1),
    )?;
    let mut met = BTreeSet::new();
    let states = behaviours.initial_states().chain(behaviours.states());
    Some(states.filter(|state| met.insert(*state)).collect())
}

/// Takes the graphs of the concrete and the abstract system, for the constant's largest value. `None` if the case is
/// too large, or a system has no behaviour.
pub fn facts(case: &Case, graphs: &[Graph; 2]) -> Option<Facts> {
    let mut facts = Facts::new();
    let mut have_behaviours = [false; 2];
    add_facts(
        case,
        &case.declarations,
        graphs,
        &mut facts,
        &mut have_behaviours,
    )?;
    for constant in (0..MOST_CONSTANT).filter(|_| case.declarations.constant.is_some()) {
        let declarations = case.declarations.with_constant(constant);
        let graphs = [
            Graph::new(&declarations, &case.concrete)?,
            Graph::new(&declarations, &case.abstraction)?,
        ];
        add_facts(
            case,
            &declarations,
            &graphs,
            &mut facts,
            &mut have_behaviours,
        )?;
    }
    (have_behaviours == [true; 2]).then_some(facts)
}

fn add(facts: &mut Facts, name: &str, fact: Fact) {
    let known = facts.entry(name.to_owned()).or_insert(Some(true));
    *known = both(*known, fact);
}

/// The lengths of a finite run to try, in halves. Every bound of `len` is a whole number up to the constant's largest.
fn lengths(case: &Case) -> std::ops::RangeInclusive<i32> {
    1..=if case.measures_dense_time() {
        2 * MOST_CONSTANT + 1
    } else {
        1
    }
}

/// For one value of the constant.
fn add_facts(
    case: &Case,
    declarations: &Declarations,
    graphs: &[Graph; 2],
    facts: &mut Facts,
    have_behaviours: &mut [bool; 2],
) -> Option<()> {
    let mut observations = [BTreeSet::new(), BTreeSet::new()];
    for halves in lengths(case) {
        let obligations = |system, graph| {
            let system: &System = system;
            let mut term = Automaton::new(declarations, &system.behaviour, halves);
            Some(Obligations {
                declarations,
                system,
                behaviours: Behaviours::new(graph, &mut term)?,
                term,
            })
        };
        let concrete = obligations(&case.concrete, &graphs[0])?;
        let abstraction = obligations(&case.abstraction, &graphs[1])?;
        let mut refinement = Refinement {
            case,
            declarations,
            concrete: &concrete.behaviours,
            abstraction: &abstraction.behaviours,
            relation: Automaton::new(declarations, &case.relation, halves),
        };
        add(
            facts,
            "related.simulation",
            Some(refinement.simulation_holds()?),
        );
        add(facts, "related.init", Some(refinement.init_holds()));
        let finals = refinement.final_holds()?;
        add(
            facts,
            "related.final",
            has_total_finals(case, declarations).then_some(finals),
        );
        add(facts, "related.defined", relation_defined(&refinement));
        for name in ["related.defined", "shown.defined"] {
            add(facts, name, concrete.defined());
        }
        for (side, (name, system)) in [("C", &concrete), ("A", &abstraction)]
            .into_iter()
            .enumerate()
        {
            add(facts, &format!("{name}.invariant"), system.invariant());
            add(facts, &format!("{name}.assert"), system.assert());
            add(facts, &format!("{name}.defined"), system.defined());
            have_behaviours[side] |= system.behaviours.states().next().is_some();
            observations[side].extend(system.observations());
        }
    }
    add(
        facts,
        "shown.inclusion",
        Some(observations[0].is_subset(&observations[1])),
    );
    case.law
        .as_ref()
        .map_or(Some(()), |law| add_law(case, declarations, law, facts))
}

/// The language does not say what an undefined `final` allows.
fn has_total_finals(case: &Case, declarations: &Declarations) -> bool {
    let is_total = |system| {
        let mut states = all_states(declarations).into_iter();
        states.all(|state| shown(declarations, system, state).is_some())
    };
    !declarations.has_partial_claims || (is_total(&case.concrete) && is_total(&case.abstraction))
}

fn relation_defined(refinement: &Refinement) -> Fact {
    if !refinement.declarations.has_partial_claims {
        return Some(true);
    }
    let all = all_states(refinement.declarations);
    let fails = |state: State| {
        all.iter()
            .any(|other| !refinement.relation.is_defined([state, *other]))
    };
    // A conjunct may rule out the states in which another is undefined, and a look back needs an abstract start.
    let is_unguarded = !matches!(refinement.case.relation, Term::And(_) | Term::NonEmpty(_))
        && !refinement.relation.looks_back();
    let states: BTreeSet<State> = refinement.concrete.states().collect();
    unless(
        is_unguarded && states.into_iter().any(fails),
        all.iter().copied().any(fails),
    )
}

/// A law holds if its negation has no behaviour from any state, and does not hold on the empty interval.
fn add_law(case: &Case, declarations: &Declarations, law: &Term, facts: &mut Facts) -> Option<()> {
    // The parameters of a law have no first values.
    let mut declarations = declarations.clone();
    for variable in &mut declarations.variables {
        variable.initial = None;
    }
    let declarations = &declarations;
    let free = System {
        init: Expr::Truth(true),
        ..case.concrete.clone()
    };
    let graph = Graph::new(declarations, &free)?;
    let negation = law.clone().negated();
    for halves in lengths(case) {
        let mut term = Automaton::new(declarations, &negation, halves);
        let is_broken = Behaviours::new(&graph, &mut term)?
            .states()
            .next()
            .is_some();
        add(facts, "stated.valid", Some(!is_broken));
    }
    let mut term = Automaton::new(declarations, &negation, 0);
    for state in graph.states() {
        let letter = [state, State::default()];
        let is_broken = term.start(letter).is_some_and(|rest| term.can_end(rest));
        add(facts, "stated.valid", Some(!is_broken));
        add(facts, "stated.defined", Some(term.is_defined(letter)));
    }
    Some(())
}
