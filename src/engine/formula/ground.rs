//! Proofs by Skolemising, and instantiating each universal quantifier on the times that the formula names.
//!
//! Any true counterexample satisfies every instance, so an unsatisfiable set of instances shows that there is none.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::encode::{Body, Encoded, Over, Stream, Values, same, time_domain};
use super::problem::{Problem, unrelated_state};
use crate::budget::{Budget, Stop};
use crate::logic::{Domain, Formula, Var};
use crate::smt::{Script, Solver};
use crate::verdict::{Answer, Certificate, Goal, Method, Proof};

const ROUNDS: usize = 3;
const MOST_TIMES: usize = 250;
const MOST_VALUES: usize = 64;

pub fn prove(goal: &Goal, budget: &Budget) -> Result<Answer, Stop> {
    let problem = Problem::of(goal)?;
    let (mut solver, domain) = (Solver::new(budget), time_domain(goal.setting.time));
    let unrelated = unrelated_state(goal);
    if solver.solve_quantified(unrelated)?.is_some() {
        return Err(Stop::new("some concrete state has no related abstract one"));
    }
    let mut refuted =
        Vec::from_iter((!unrelated.is_false()).then_some(("a state has no related abstract one", unrelated)));
    let end = Formula::var(Var::fresh("end", domain.clone()));
    for (what, end) in [("a finite interval is a counterexample", Some(end)), ("an infinite one is", None)] {
        refuted.push((what, Ground::new(&problem, &domain, budget).contradiction(end, &mut solver)?));
    }
    let certificate = budget.allowance.certificates.then(|| {
        let mut script = Script::titled("The direct formula, with its quantifiers over time instantiated");
        refuted.iter().for_each(|(what, formula)| script.check(what, *formula));
        Certificate::Script(script.take())
    });
    Ok(Answer::Proved(Proof { certificate, ..Proof::new(Method::Formula, "instances over time") }))
}

struct Universal {
    /// Stands for the quantified formula, and implies each instance.
    name: Formula,
    is_cut: bool,
    body: Body,
    done: IndexSet<Formula>,
}

struct Ground<'a> {
    problem: &'a Problem,
    domain: &'a Domain,
    budget: &'a Budget,
    times: IndexSet<Formula>,
    cuts: IndexSet<Formula>,
    states: IndexMap<Formula, Values>,
    /// For a time, one shortly before it from which nothing changes until then.
    lead_ins: IndexMap<Formula, Formula>,
    universals: Vec<Universal>,
    facts: Vec<Formula>,
    /// Equal times have equal states. These are many, and most proofs need none.
    congruences: Vec<Formula>,
}

impl<'a> Ground<'a> {
    fn new(problem: &'a Problem, domain: &'a Domain, budget: &'a Budget) -> Ground<'a> {
        let (times, cuts, states, lead_ins, universals, facts, congruences) = Default::default();
        Ground { problem, domain, budget, times, cuts, states, lead_ins, universals, facts, congruences }
    }

    /// Instances that cannot all hold.
    fn contradiction(mut self, end: Option<Formula>, solver: &mut Solver) -> Encoded {
        self.cuts.extend([Formula::num(0)].into_iter().chain(end));
        self.times.insert(Formula::num(0));
        let problem = self.problem;
        let counterexample = problem.encode(&mut self, end)?;
        self.facts.push(counterexample);
        for _ in 0..ROUNDS {
            self.instantiate(true, self.cuts.clone())?;
            self.instantiate(false, self.times.clone())?;
            for congruences in [&[][..], &self.congruences] {
                let instances = Formula::all(self.facts.iter().chain(congruences).copied());
                if solver.solve(instances)?.is_none() {
                    return Ok(instances);
                }
            }
            self.cuts.extend(&self.times);
        }
        Err(Stop::new("no proof was found among the instances tried"))
    }

    /// Also instantiates the quantifiers that the instances bring.
    fn instantiate(&mut self, cuts: bool, times: IndexSet<Formula>) -> Result<(), Stop> {
        let mut next = 0;
        while let Some(universal) = self.universals.get_mut(next) {
            next += 1;
            let (name, body) = (universal.name, universal.body.clone());
            let new: Vec<_> =
                times.iter().filter(|&&time| universal.is_cut == cuts && universal.done.insert(time)).collect();
            for &time in new {
                self.budget.check()?;
                let instance = body(self, time)?;
                self.facts.push(name.implies(instance));
            }
        }
        Ok(())
    }

    fn fresh_time(&mut self, is_cut: bool) -> Encoded {
        if self.times.len() >= MOST_TIMES {
            return Err(Stop(format!("no proof was found with up to {MOST_TIMES} named times")));
        }
        let time = Formula::var(Var::fresh("t", self.domain.clone()));
        self.times.insert(time);
        self.cuts.extend(is_cut.then_some(time));
        Ok(time)
    }
}

impl Stream for Ground<'_> {
    fn at(&mut self, time: Formula) -> Values {
        if !self.states.contains_key(&time) {
            let (state, typed) = self.problem.fresh_state();
            self.facts.push(typed);
            let pairs = self.states.iter().map(|(&other, there)| time.equals(other).implies(same(&state, there)));
            self.congruences.extend(pairs);
            self.states.insert(time, state);
        }
        self.states[&time].clone()
    }

    fn just_before(&mut self, time: Formula) -> Result<Values, Stop> {
        if !self.lead_ins.contains_key(&time) {
            let from = self.fresh_time(false)?;
            let state = self.at(from);
            let unchanged = move |stream: &mut dyn Stream, now: Formula| {
                Ok(from.le(now).and(now.lt(time)).implies(same(&stream.at(now), &state)))
            };
            let unchanged = self.quantify(true, Over::Instant(from), Rc::new(unchanged))?;
            self.facts.push(from.lt(time).and(unchanged));
            self.lead_ins.insert(time, from);
        }
        Ok(self.at(self.lead_ins[&time]))
    }

    fn quantify(&mut self, universal: bool, over: Over, body: Body) -> Encoded {
        self.budget.check()?;
        let is_cut = matches!(over, Over::Cut);
        match (universal, over) {
            (false, Over::Value(domain)) => body(self, Formula::var(Var::fresh("k", domain))),
            (false, _) => self.fresh_time(is_cut).and_then(|time| body(self, time)),
            (true, Over::Value(domain)) => {
                let instances =
                    domain.values(MOST_VALUES).unwrap_or_default().into_iter().map(|value| body(self, value));
                instances.collect::<Result<Vec<_>, _>>().map(Formula::all)
            }
            (true, _) => {
                let name = Formula::var(Var::fresh("all", Domain::Bool));
                self.universals.push(Universal { name, is_cut, body, done: IndexSet::new() });
                Ok(name)
            }
        }
    }
}
