//! Streams with any number of changes, by Skolemising and instantiating.
//!
//! Each existential time gets a constant, and each universal quantifier is instantiated on the times
//! that the formula names, in rounds. The signals have variables at each of those times, which is
//! Ackermann's reduction. Any true counterexample satisfies every instance, so an unsatisfiable set of
//! instances shows that there is none.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::extent::Extent;
use super::matching::Window;
use super::problem::{Problem, Stretch};
use super::query::Kind;
use super::stream::{
    Approximation, Body, Encoded, Moment, Over, Stream, Values, fresh_state, given, same,
    time_domain, typed,
};
use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Var, turning_points};
use crate::model::{Quantifier, Time};
use crate::smt::Assertion;

pub const ROUNDS: usize = 3;
const MOST_TIMES: usize = 250;
const MOST_VALUES: usize = 64;
const MOST_GUESSES: usize = 12;
const PIECES: usize = 2;

struct Universal {
    /// Stands for the quantified formula, and implies each instance.
    name: Formula,
    range: Range,
    body: Body,
    done: IndexSet<Formula>,
}

enum Range {
    Instants,
    /// With those that its lengths name.
    Cuts(Vec<Formula>),
    /// The first instance is at this unknown. The next are where a comparison with it turns.
    Values(Var),
}

pub struct Ground<'a> {
    problem: &'a Problem<'a>,
    budget: &'a Budget,
    rounds: usize,
    times: IndexSet<Formula>,
    cuts: IndexSet<Formula>,
    signals: IndexMap<Formula, Values>,
    states: IndexMap<Formula, Values>,
    /// For a time, one shortly before it from which nothing changes until then.
    lead_ins: IndexMap<Formula, Formula>,
    universals: Vec<Universal>,
    /// The problem's own.
    facts: Vec<Assertion>,
    instances: Vec<Formula>,
    /// Equal times have equal states. These are many, and most proofs need none.
    congruences: Vec<Formula>,
}

impl<'a> Ground<'a> {
    pub fn new(problem: &'a Problem, extent: Extent, budget: &'a Budget) -> Result<Self, Stop> {
        let zero = Formula::num(0);
        let end = (!extent.is_finite.is_false()).then_some(extent.end);
        let events = problem.run.unknowns.iter().filter(|u| u.kind == Kind::Time);
        let steps = problem.run.history.changes().into_keys();
        let mut ground = Ground {
            problem,
            budget,
            rounds: 0,
            times: [zero]
                .into_iter()
                .chain(events.map(|u| Formula::var(u.var)))
                .collect(),
            cuts: [zero].into_iter().chain(end).chain(steps).collect(),
            signals: IndexMap::new(),
            states: IndexMap::new(),
            lead_ins: IndexMap::new(),
            universals: Vec::new(),
            facts: Vec::new(),
            instances: Vec::new(),
            congruences: Vec::new(),
        };
        ground.facts = problem.facts(&mut ground, extent, budget)?.0;
        if matches!(problem.stretch, Stretch::Run) {
            let first = problem.first_signals();
            let rests = move |stream: &mut dyn Stream, time: Formula| {
                let state = stream.state(Moment::At(time))?;
                Ok(time.lt(zero).implies(same(&first, &state)))
            };
            let rests = ground.universal(Range::Instants, Rc::new(rests));
            ground
                .facts
                .push(Assertion::new("at rest before the run", None, rests));
        }
        Ok(ground)
    }

    /// The facts and the instances so far.
    pub fn assertions(&self) -> Vec<Assertion> {
        let instances = Formula::all(self.instances.iter().copied());
        let instances = Assertion::new("instances over time", None, instances);
        [self.facts.clone(), vec![instances]].concat()
    }

    pub fn congruences(&self) -> Assertion {
        let all = Formula::all(self.congruences.iter().copied());
        Assertion::new("equal times have equal states", None, all)
    }

    /// A window from each named time, and what is true of them. A stream keeps its state for a while
    /// after any time, so the windows can be taken to end before the next named one.
    pub fn windows(&self) -> (Vec<Window>, Assertion) {
        let mut windows = Vec::new();
        let mut facts = Vec::new();
        for (&from, state) in &self.signals {
            let to = match self.problem.setting.time {
                Time::Discrete => from + Formula::num(1),
                Time::Dense => Formula::var(Var::fresh("window@end", Domain::Real)),
            };
            facts.push(from.lt(to));
            facts.extend(
                self.signals
                    .keys()
                    .map(|&next| from.lt(next).implies(to.le(next))),
            );
            let state = state.clone();
            windows.push(Window { from, to, state });
        }
        for (&to, &from) in &self.lead_ins {
            let state = self.signals[&from].clone();
            windows.push(Window { from, to, state });
        }
        (
            windows,
            Assertion::new("windows on signals", None, Formula::all(facts)),
        )
    }

    /// Instantiates each quantifier on what has been named so far.
    pub fn next_round(&mut self) -> Result<(), Stop> {
        let is_later = self.rounds > 0;
        if is_later {
            self.cuts.extend(&self.times);
        }
        self.rounds += 1;
        let facts = Formula::all(self.assertions().iter().map(|fact| fact.formula));
        let cuts = self.cuts.clone();
        let is_dense = self.problem.setting.time == Time::Dense;
        self.instantiate(&|range| match range {
            Range::Instants => Vec::new(),
            Range::Cuts(named) => {
                let named = named
                    .iter()
                    .filter(|cut| is_later && (is_dense || cut.is_integer()));
                cuts.iter().chain(named).copied().collect()
            }
            Range::Values(probe) => {
                let turning = turning_points(facts, *probe, &|var| var == *probe);
                let turning = turning.into_iter().take(MOST_GUESSES);
                [Formula::var(*probe)].into_iter().chain(turning).collect()
            }
        })?;
        let times = Vec::from_iter(self.times.clone());
        self.instantiate(&|range| match range {
            Range::Instants => times.clone(),
            Range::Cuts(_) | Range::Values(_) => Vec::new(),
        })
    }

    /// Also instantiates the quantifiers that the instances bring.
    fn instantiate(&mut self, points: &dyn Fn(&Range) -> Vec<Formula>) -> Result<(), Stop> {
        let mut next = 0;
        while let Some(universal) = self.universals.get_mut(next) {
            next += 1;
            let name = universal.name;
            let body = universal.body.clone();
            let mut new = points(&universal.range);
            new.retain(|&point| universal.done.insert(point));
            for point in new {
                self.budget.check()?;
                let instance = body(self, point)?;
                self.instances.push(name.implies(instance));
            }
        }
        Ok(())
    }

    fn universal(&mut self, range: Range, body: Body) -> Formula {
        let name = format!("forall@{}", self.universals.len() + 1);
        let name = Formula::var(Var::fresh(name, Domain::Bool));
        self.universals.push(Universal {
            name,
            range,
            body,
            done: IndexSet::new(),
        });
        name
    }

    fn fresh_time(&mut self) -> Encoded {
        if self.times.len() >= MOST_TIMES {
            return Err(Stop::Inconclusive(format!(
                "no proof was found with up to {MOST_TIMES} named times"
            )));
        }
        let name = format!("time@{}", self.times.len());
        let time = Formula::var(Var::fresh(name, time_domain(self.problem.setting.time)));
        self.times.insert(time);
        Ok(time)
    }

    fn at(&mut self, time: Formula) -> Values {
        if !self.states.contains_key(&time) {
            let cells = &self.problem.system.signals;
            let label = time.as_var().map(|var| var.name.replace('@', "."));
            let mut state = fresh_state(cells, label.as_deref().unwrap_or("time.0"));
            self.instances.push(given(typed(cells), &state));
            let pairs = self.signals.iter();
            let pairs =
                pairs.map(|(&other, there)| time.equals(other).implies(same(&state, there)));
            self.congruences.extend(pairs);
            self.signals.insert(time, state.clone());
            state.extend(self.problem.run.history.state(Moment::At(time)));
            self.states.insert(time, state);
        }
        self.states[&time].clone()
    }

    fn just_before(&mut self, time: Formula) -> Result<Values, Stop> {
        if !self.lead_ins.contains_key(&time) {
            let from = self.fresh_time()?;
            let state = self.at(from);
            let unchanged = move |stream: &mut dyn Stream, now: Formula| {
                let inside = from.le(now).and(now.lt(time));
                Ok(inside.implies(same(&state, &stream.state(Moment::At(now))?)))
            };
            let unchanged = self.universal(Range::Instants, Rc::new(unchanged));
            self.instances.push(from.lt(time).and(unchanged));
            self.lead_ins.insert(time, from);
        }
        Ok(self.at(self.lead_ins[&time]))
    }

    fn for_all_values(&mut self, domain: Domain, body: Body) -> Encoded {
        if let Some(all) = domain.values(MOST_VALUES) {
            let instances: Result<Vec<_>, _> = all.into_iter().map(|k| body(self, k)).collect();
            return instances.map(Formula::all);
        }
        let probe = Var::fresh("k", domain);
        let typed =
            move |stream: &mut dyn Stream, k| Ok(probe.domain.admits(k).implies(body(stream, k)?));
        Ok(self.universal(Range::Values(probe), Rc::new(typed)))
    }
}

impl Stream for Ground<'_> {
    fn state(&mut self, moment: Moment) -> Result<Values, Stop> {
        match moment {
            Moment::At(time) => Ok(self.at(time)),
            Moment::Before(time) => self.just_before(time),
        }
    }

    fn quantify(&mut self, quantifier: Quantifier, over: Over, body: Body) -> Encoded {
        self.budget.check()?;
        match (quantifier, over) {
            (Quantifier::Exists, Over::Value(domain)) => {
                body(self, Formula::var(Var::fresh("k", domain)))
            }
            (Quantifier::Exists, over) => {
                let time = self.fresh_time()?;
                self.cuts
                    .extend(matches!(over, Over::Cut(_)).then_some(time));
                body(self, time)
            }
            (Quantifier::Forall, Over::Value(domain)) => self.for_all_values(domain, body),
            (Quantifier::Forall, Over::Cut(named)) => Ok(self.universal(Range::Cuts(named), body)),
            (Quantifier::Forall, Over::Instant(_)) => Ok(self.universal(Range::Instants, body)),
        }
    }

    fn approximation(&self) -> Approximation {
        Approximation::Over
    }

    fn pieces(&self) -> usize {
        PIECES
    }
}
