//! The obligations of a simulation that speak of single states: `init`, the part `exists` of a
//! pointwise relation, and `final` where the relation alone gives it.

use super::events::{Cut, Walk};
use super::gauges;
use super::matching::first_values;
use super::query::{Denial, Precision, Query};
use super::start::{self, AtRest, shared};
use super::stream::{Approximation, Values, fresh_state, given, time_domain};
use super::switches::{Switches, term_parts};
use crate::budget::{Budget, Stop};
use crate::logic::{Formula, Var, holds, throughout};
use crate::model::{Expr, Setting, Symbol, System, Term, TermKind};
use crate::smt::Assertion;

#[derive(Clone, Copy)]
pub struct Ends<'a> {
    pub setting: &'a Setting,
    pub concrete: &'a System,
    pub abstraction: &'a System,
    pub relation: &'a Term,
}

/// What a term says of each state, conjunct by conjunct.
fn in_each_state(name: &str, term: &Term, state: &Values, switches: &Switches) -> Vec<Assertion> {
    let assertion = |(span, part): (Option<_>, Term)| {
        let formula = switches.on(span?).implies(given(throughout(&part), state));
        Some(Assertion::new(name, span, formula))
    };
    term_parts(term).into_iter().filter_map(assertion).collect()
}

impl Ends<'_> {
    fn state(&self, label: &str) -> Values {
        fresh_state(self.concrete.cells().chain(self.abstraction.cells()), label)
    }

    fn denial(&self, cells: &[Symbol], state: &Values, conditions: Vec<Assertion>) -> Denial {
        Denial {
            name: format!("no state of {} is related", self.abstraction.name),
            choices: first_values(cells, state),
            conditions,
            ..Denial::default()
        }
    }

    pub fn init(&self, switches: &Switches, budget: &Budget) -> Result<Query, Stop> {
        let state = self.state("0");
        let rest = AtRest {
            state: &state,
            from: Formula::var(Var::fresh(
                "interval@earlier",
                time_domain(self.setting.time),
            )),
            time: self.setting.time,
            approximation: Approximation::Under,
        };
        let [ours, theirs] =
            [self.concrete, self.abstraction].map(|system| Vec::from_iter(system.cells().cloned()));
        let mut conditions = start::initial(self.abstraction, &theirs, &state, Switches::none());
        conditions.extend(rest.related(self.relation, Switches::none(), budget)?);
        let mut facts = start::constants(self.setting, switches);
        facts.extend(start::initial(self.concrete, &ours, &state, switches));
        let walk = Walk {
            entry: Cut::Start,
            switches: Switches::none(),
            approximation: Approximation::Over,
            budget,
        };
        facts.extend(gauges::at_start(self.concrete, &state, walk)?);
        conditions.extend(gauges::at_start(self.abstraction, &state, walk)?);
        facts.extend(rest.is_not_empty(&conditions));
        let repeats = |part: &&Term| matches!(*part.kind, TermKind::Omega(_));
        let precision = match self.relation.subterms().iter().any(repeats) {
            true => Precision::Approximate,
            false => Precision::Exact,
        };
        let title = format!(
            "an initial state of {} with no related initial state of {}",
            self.concrete.name, self.abstraction.name
        );
        let mut query = Query::new(&title, precision, facts);
        query.denial = Some(self.denial(&theirs, &state, conditions));
        Ok(query)
    }

    /// What is known of every state of a concrete run, without following its processes.
    fn any_state(&self, state: &Values, switches: &Switches) -> Vec<Assertion> {
        let mut facts = start::constants(self.setting, switches);
        facts.push(start::types(
            &self.concrete.name,
            &shared(self.concrete),
            state,
        ));
        for behaviour in &self.concrete.behaviours {
            let name = format!("behaviour {}", behaviour.name);
            facts.extend(in_each_state(&name, &behaviour.term, state, switches));
        }
        facts
    }

    /// If every concrete state has a related abstract one, some abstract stream keeps a pointwise
    /// relation. That is ref1 of Lemma decomp-fs.
    pub fn totality(&self, switches: &Switches) -> Query {
        let state = self.state("now");
        let cells = shared(self.abstraction);
        let mut conditions = vec![start::types(&self.abstraction.name, &cells, &state)];
        conditions.extend(in_each_state(
            "relation",
            self.relation,
            &state,
            Switches::none(),
        ));
        let title = format!(
            "a state of {} with no related state of {}",
            self.concrete.name, self.abstraction.name
        );
        let mut query = Query::new(
            &title,
            Precision::Approximate,
            self.any_state(&state, switches),
        );
        query.denial = Some(self.denial(&cells, &state, conditions));
        query
    }

    /// That the first conditions allow an observation of a state, and the second do not.
    pub fn observes(allowed: [&[Expr]; 2], state: &Values, switches: &Switches) -> Vec<Assertion> {
        let [concrete, abstraction] = allowed;
        let mut all = start::conditions("concrete final", concrete, state, switches);
        let allows = given(Formula::all(abstraction.iter().map(holds)), state);
        let span = abstraction.first().map(|condition| condition.span);
        all.push(Assertion::new("abstract final fails", span, !allows));
        all
    }

    pub fn finals(&self, allowed: [&[Expr]; 2], switches: &Switches) -> Query {
        let state = self.state("now");
        let mut facts = self.any_state(&state, switches);
        facts.push(start::types(
            &self.abstraction.name,
            &shared(self.abstraction),
            &state,
        ));
        facts.extend(in_each_state("relation", self.relation, &state, switches));
        facts.extend(Ends::observes(allowed, &state, switches));
        let title = format!(
            "related states, and an observation that {} allows and {} does not",
            self.concrete.name, self.abstraction.name
        );
        Query::new(&title, Precision::Approximate, facts)
    }
}
